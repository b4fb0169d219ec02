package stepsize

// The figures that the package's documentation gives to users.

import (
	"iter"
	"math/big"
	"testing"

	"github.com/stretchr/testify/assert"
)

// growth returns the factor by which the steps multiply x on f = x²/2, when they
// are given L in place of 1.
func growth(steps iter.Seq[Step], L float64) float64 {
	x := wide(1)
	for step := range steps {
		move := wide(0).Mul(x, wide(step.Size))
		x.Sub(x, move.Quo(move, wide(L)))
	}
	return narrow(new(big.Float).Abs(x))
}

func TestALowLIsRuinous(t *testing.T) {
	all := must(BestDominant(1000)).All()
	assert.Greater(t, growth(all, 0.99), 1e8)
	assert.Less(t, growth(constant(1000, 1), 0.6), 1e-100)
}

// With the exact L a quadratic attains the bound too, so it shows what rounding
// the steps to float64 costs.
func TestRoundedStepsMissTheRateByLittle(t *testing.T) {
	for _, n := range []int{1, 1000, 100_000} {
		s := must(BestDominant(n))
		x := growth(s.All(), 1)
		assert.InEpsilon(t, s.Rate(), x*x, 3e-16*float64(n))
		x = growth(s.All(), 1+1e-15)
		assert.Less(t, x*x, s.Rate())
	}
}

func TestPaddingHelpsOnLongley(t *testing.T) {
	xs, y := longley()
	v := gaussian(seeded(8), len(xs))
	for range 200 { // power iteration, until L is exact
		leastSquares(xs, times(0, y))(v, times(1/norm(v), v))
	}
	run := func(padding float64, steps iter.Seq[Step]) Result {
		return must(Descend(Problem{Grad: leastSquares(xs, y), L: padding * norm(v)}, make([]float64, len(xs)), steps))
	}
	star, all := run(1.1, must(BestDominant(40_000)).All()).X, must(BestDominant(10_000)).All()
	gap := func(r Result) float64 { return dot(r.Grad, plus(r.X, -1, star)) / 2 }
	assert.InDelta(t, 1e-4, gap(run(1, constant(10_000, 1))), 0.5e-4)
	assert.InDelta(t, 2e-6, gap(run(1, all)), 0.5e-6)
	assert.InDelta(t, 8e-13, gap(run(1.02, all)), 0.5e-13)
}
