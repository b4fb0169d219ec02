package stepsize

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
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
