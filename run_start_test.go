package stepsize

// No callback can harm a run.

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// f is (x - 3)²/2, and Grad works out x - 3 in place.
func TestAGradMayChangeX(t *testing.T) {
	p := Problem{L: 1.02, Grad: func(grad, x []float64) {
		x[0] -= 3
		grad[0] = x[0]
	}}
	s := must(BestDominant(1000))

	end := requireDescend(t, p, []float64{0}, s.All())

	assert.InDelta(t, 3, end.X[0], 1e-14)
	assert.Equal(t, s.Rate(), end.Rate)
}

// runSpoiling runs a seeded problem, which may be noisy or wrong. If spoil is set, each callback
// fills with NaNs its arguments and the slice that was x0. It also returns what Stop was given.
func runSpoiling(seed uint64, spoil bool) (end Result, seen []Result, err error) {
	r := seeded(seed)
	f := randomRegression(r, seed%2 == 0)
	grad := f.grad(pick(r, rounding{}, rounding{x: toFloat32}, rounding{x: toHalf}))
	x0 := slices.Clone(pick(r, f.x0, f.x0, f.star))
	L := pick(r, 0.9, 1, 1.02)
	steps := toNextRate(r.IntN(100)+1, must(StronglyConvex(min(L, f.mu*pick(r, 0, 1, 2.0)), L)))

	fill := func(vectors ...[]float64) {
		for _, v := range vectors {
			if spoil {
				copy(v, slices.Repeat([]float64{math.NaN()}, len(v)))
			}
		}
	}
	p := Problem{L: L}
	p.Grad = func(g, x []float64) {
		grad(g, x)
		fill(x, x0)
	}
	p.Stop = func(r Result) bool {
		seen = append(seen, cloneResult(r))
		fill(r.X, r.Grad, x0)
		return false
	}
	end, _, err = descendCounting(p, f.prox, x0, slices.Values(steps))
	return end, seen, err
}

func TestCallbacksMayWriteToTheirArgumentsAndToX0(t *testing.T) {
	for seed := range uint64(effort(400)) {
		want, wantSeen, wantErr := runSpoiling(seed, false)
		got, seen, err := runSpoiling(seed, true)
		require.Equal(t, want, got, "seed %d", seed)
		require.Equal(t, wantSeen, seen, "seed %d", seed)
		require.Equal(t, wantErr, err, "seed %d", seed)
	}
}
