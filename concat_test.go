package stepsize

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestBestSchedulesAgainstBigFloat(t *testing.T) {
	r := newRecomputation(t)
	for n := MaxSteps; n > 0; n = n / 7 * 4 {
		r.requirePrimitive(must(BestPrimitive(n)).root())
		r.requireDominant(must(BestDominant(n)).root())
	}
}

func TestLopsidedJoinsAgainstBigFloat(t *testing.T) {
	r := newRecomputation(t)
	lengths := []int{0, 1, 5, 1000, 1_000_000, MaxSteps/2 - 1}
	for _, m := range lengths {
		for _, n := range lengths {
			a := must(BestPrimitive(m))
			b := must(BestPrimitive(n))
			d := must(BestDominant(n))
			r.requirePrimitive(ConPP(a, b).root())
			sum := r.requireDominant(ConPD(a, d).root())

			// ConGP has the sum and the joining step of that ConPD.
			step := widePsi(r.requirePrimitive(a.root()), r.requireDominant(d.root()))
			g := ConGP(d.Reverse(), a)
			assert.InEpsilon(t, sum.narrow(), g.Sum(), 2e-15, "the sum of ConGP of %d and %d steps", n, m)
			assert.InEpsilon(t, step.narrow(), g.At(n), 2e-15, "the joining step of ConGP of %d and %d steps", n, m)
		}
	}
}

// FuzzJoins runs a program of joins, reversals and conversions on three
// schedules, and the same program on plain slices.
func FuzzJoins(f *testing.F) {
	f.Add([]byte{0, 0, 1, 4, 5, 3, 7, 6, 2, 4, 8, 5, 9, 4})
	f.Add([]byte{0, 1, 0, 0, 2, 0, 0, 1, 0, 2, 0, 0, 0, 1, 4, 5, 3, 6, 4})
	f.Fuzz(func(t *testing.T, program []byte) {
		var (
			p          Primitive
			d          Dominant
			g          GBounded
			ps, ds, gs []float64 // the steps that each should have
		)
		joined := func(a []float64, step float64, b []float64) []float64 {
			return slices.Concat(a, []float64{step}, b)
		}
		for _, op := range program[:min(len(program), 200)] {
			if max(len(ps), len(ds), len(gs)) > 10_000 {
				break
			}
			x := p.Sum()
			switch op % 10 {
			case 0:
				ps = joined(ps, phi(x, x), ps)
				p = ConPP(p, p)
			case 1:
				ps = joined(ps, phi(x, 0), nil)
				p = ConPP(p, Primitive{})
			case 2:
				ps = joined(reversed(ps), phi(x, x), ps)
				p = ConPP(p.Reverse(), p)
			case 3:
				ps = reversed(ps)
				p = p.Reverse()
			case 4:
				ds = joined(ps, psi(x, d.Sum()), ds)
				d = ConPD(p, d)
			case 5:
				gs = joined(gs, psi(x, g.Sum()), ps)
				g = ConGP(g, p)
			case 6:
				ds, gs = reversed(gs), reversed(ds)
				d, g = g.Reverse(), d.Reverse()
			case 7:
				ds = ps
				d = p.Dominant()
			case 8:
				gs = ps
				g = p.GBounded()
			case 9:
				p = must(BestPrimitive(int(op) / 10))
				ps = p.Sizes()
			}
		}
		requireSteps(t, ps, p)
		requireSteps(t, ds, d)
		requireSteps(t, gs, g)
	})
}

// widePhi is the paper's φ as it prints it, (-x - y + √((x+y+2)² + 4(x+1)(y+1))) / 2.
func widePhi(x, y precise) precise {
	sum := x.plus(y)
	product := x.plus(one).times(y.plus(one))
	root := sum.plus(two).squared().plus(four.times(product)).root()
	return root.minus(sum).over(two)
}

// widePsi is the paper's ψ as it prints it, (3 - 2y + √((2y+1)(2y+8x+9))) / 4.
func widePsi(x, y precise) precise {
	twoY := two.times(y)
	second := twoY.plus(exact(8).times(x)).plus(exact(9))
	root := twoY.plus(one).times(second).root()
	return exact(3).minus(twoY).plus(root).over(four)
}

// A recomputation redoes every join of a tree, and checks each step and sum to 2e-15.
type recomputation struct {
	t    *testing.T
	sums map[*node]precise // of the nodes that are done
}

func newRecomputation(t *testing.T) recomputation {
	return recomputation{t: t, sums: map[*node]precise{}}
}

// requirePrimitive checks a primitive tree, and returns its sum.
func (r recomputation) requirePrimitive(s *node) precise {
	return r.redo(s, widePhi, r.requirePrimitive)
}

// requireDominant checks a dominant tree, and returns its sum.
func (r recomputation) requireDominant(s *node) precise {
	return r.redo(s, widePsi, r.requireDominant)
}

func (r recomputation) redo(s *node, joining func(x, y precise) precise, requireRight func(*node) precise) precise {
	if s.len == 0 {
		return zero
	}
	if sum, done := r.sums[s]; done {
		return sum
	}
	x := r.requirePrimitive(s.left)
	y := requireRight(s.right)
	step := joining(x, y)
	sum := x.plus(step).plus(y)
	require.InEpsilon(r.t, step.narrow(), s.step, 2e-15, "the step that joins %d and %d steps", s.left.len, s.right.len)
	require.InEpsilon(r.t, sum.narrow(), s.sum, 2e-15, "the sum of a join of %d and %d steps", s.left.len, s.right.len)
	r.sums[s] = sum
	return sum
}
