package stepsize

// The 200-bit arithmetic in which the tests work out expected values.

import (
	"math/big"
	"testing"

	"github.com/stretchr/testify/require"
)

// A precise is a 200-bit number, with arithmetic that reads from left to right.
type precise struct{ *big.Float }

var (
	zero = exact(0)
	one  = exact(1)
	two  = exact(2)
	four = exact(4)
)

func exact(x float64) precise { return precise{Float: new(big.Float).SetPrec(200).SetFloat64(x)} }

func exactAll(x []float64) (all []precise) {
	for _, v := range x {
		all = append(all, exact(v))
	}
	return all
}

func (a precise) plus(b precise) precise  { return precise{Float: exact(0).Add(a.Float, b.Float)} }
func (a precise) minus(b precise) precise { return precise{Float: exact(0).Sub(a.Float, b.Float)} }
func (a precise) times(b precise) precise { return precise{Float: exact(0).Mul(a.Float, b.Float)} }
func (a precise) over(b precise) precise  { return precise{Float: exact(0).Quo(a.Float, b.Float)} }
func (a precise) root() precise           { return precise{Float: exact(0).Sqrt(a.Float)} }
func (a precise) squared() precise        { return a.times(a) }

// within returns the nearest number to a from lo to hi.
func (a precise) within(lo, hi precise) precise {
	switch {
	case a.Cmp(lo.Float) < 0:
		return lo
	case a.Cmp(hi.Float) > 0:
		return hi
	}
	return a
}

// narrow returns the nearest float64.
func (a precise) narrow() float64 {
	f, _ := a.Float64()
	return f
}

// requireNear checks that got is within a relative tolerance of want.
func requireNear(t *testing.T, want precise, got, tolerance float64) {
	t.Helper()
	require.InEpsilon(t, want.narrow(), got, tolerance)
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
