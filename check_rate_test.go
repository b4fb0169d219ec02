package stepsize

import (
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// f is z²/2 + kink*|z|, for z = x - offset. At 1e4 from the origin the kink is no larger
// than the rounding of float32.
func TestASmallKinkWeakensTheRate(t *testing.T) {
	const kink, L = 1e-3, 1.02
	tests := []struct {
		name           string
		offset         float64
		steps          int
		ownRateIsFalse bool // by a factor of ten
	}{
		{name: "at the origin, short", offset: 0, steps: 1000, ownRateIsFalse: true},
		{name: "at the origin, long", offset: 0, steps: 10_000, ownRateIsFalse: true},
		{name: "far off, short", offset: 1e4, steps: 1000},
		{name: "far off, long", offset: 1e4, steps: 10_000, ownRateIsFalse: true},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			grad := scalar(func(x float64) float64 { return x - tt.offset + math.Copysign(kink, x-tt.offset) })
			end, _, err := trial{grad: grad, L: L, x0: []float64{tt.offset + 1}, steps: tt.steps}.descend(t)
			require.NoError(t, err)

			z := math.Abs(end.X[0] - tt.offset)
			gap := z*z/2 + kink*z
			if tt.ownRateIsFalse {
				assert.Greater(t, gap, 10*must(BestDominant(tt.steps)).ObjectiveBound(L, 1))
			}
			assert.Less(t, gap, end.Rate*L/2)
		})
	}
}

// The formula is that of docs/checks.md, and f is x²/2 + kink*|x|.
func TestTheNoiseRateFollowsItsFormula(t *testing.T) {
	const kink = 1e-3
	tests := []struct {
		name  string
		L     float64
		steps int
	}{
		{name: "the kink is found in a first step that overshoots", L: 1.001, steps: 70},
		{name: "a padded L", L: 1.02, steps: 1000},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			end, _, err := trial{grad: kinkedBowl(kink), L: tt.L, x0: []float64{1}, steps: tt.steps}.descend(t)
			require.NoError(t, err)

			excess := 2 * kink / tt.L
			noise := 4 * excess
			firstStep := (1 + kink) / tt.L
			d := firstStep + math.Abs(end.X[0]-1) - noise
			e := noise / d
			H := must(BestDominant(tt.steps)).Sum()
			steep := 3 * end.Grad[0] / (tt.L * d)
			assert.InEpsilon(t, max(e*(1+H*e), steep*steep), end.Rate, 0.01)
		})
	}
}

// With an exact L, the long steps throw x further from the minimum than it began.
func TestLongStepsAmplifyAKink(t *testing.T) {
	const kink, n = 1e-3, 1000
	end, _, err := trial{grad: kinkedBowl(kink), L: 1, x0: []float64{1}, steps: n}.descend(t)
	require.NoError(t, err)

	z := math.Abs(end.X[0])
	needed := z*z + 2*kink*z
	e := 4 * (2 * kink) / 2 // four times the jump, over a distance of about 2
	flatCost := e * (1 + must(BestDominant(n)).Sum()*e)
	assert.Greater(t, needed, 10*flatCost, "the cost along a flat direction does not cover it")
	assert.Less(t, needed, end.Rate)
}

// Along the flat direction, noise carries x much further than the minimum is.
func TestDriftDoesNotCountAsTheWayTravelled(t *testing.T) {
	const (
		centre = 1e4
		flat   = 1e-6
		L      = 1.02
	)
	exact := bowl(centre, 1, flat)
	for seed := range uint64(10) {
		r := seeded(seed)
		noisy := func(grad, x []float64) {
			exact(grad, x)
			grad[1] += 3e-3 * r.NormFloat64()
		}
		end, _, err := trial{grad: noisy, L: L, x0: []float64{centre + 1, centre}, steps: 20_000}.descend(t)
		require.NoError(t, err)

		away := minus(end.X, []float64{centre, centre})
		assert.LessOrEqual(t, squaredNorm(away)*flat, end.Rate*L, "seed %d", seed)
		assert.Greater(t, end.Rate, 1.0, "seed %d: the noise is large beside the distance of 1", seed)
	}
}

func TestHarmlessNoiseKeepsTheRate(t *testing.T) {
	edged := scalar(func(x float64) float64 { return x - 1 + math.Copysign(1e-9, x-1) + 0*math.Sqrt(x-1+3e-8) })
	tests := []struct {
		name  string
		trial trial
	}{
		{
			name:  "a short run beside a small kink",
			trial: trial{grad: kinkedBowl(1e-5), L: 2, x0: []float64{1}, steps: 100},
		},
		{
			name:  "x in float32",
			trial: trial{grad: roundingX(24, bowl(128.1, 1)), L: 1.02, x0: []float64{128.2}, steps: 10_000},
		},
		{
			name:  "NaN gradients just past the end",
			trial: trial{grad: edged, L: 2, x0: []float64{2}, steps: 100},
		},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			end, extraCalls, err := tt.trial.descend(t)
			require.NoError(t, err)
			assert.Positive(t, extraCalls, "the noise was seen")
			assert.Equal(t, must(BestDominant(tt.trial.steps)).Rate(), end.Rate)
		})
	}
}

func TestLargerNoiseWeakensTheRate(t *testing.T) {
	chosenByX := scalar(func(x float64) float64 { return x - 1 + 1e-4*seeded(math.Float64bits(x)).NormFloat64() })
	stairs := scalar(func(x float64) float64 { return math.Floor(x) + 0.5 })
	tests := []struct {
		name      string
		trial     trial
		leastRate float64
	}{
		{
			name:      "repeatable noise far above rounding",
			trial:     trial{grad: chosenByX, L: 1.02, x0: []float64{0}, steps: 1000},
			leastRate: 10 * must(BestDominant(1000)).Rate(),
		},
		{
			name:      "stairs as large as the start",
			trial:     trial{grad: stairs, L: 1.02, x0: []float64{1}, steps: 200},
			leastRate: 1,
		},
		{
			name:      "from the minimum, where a finite rate would promise 0",
			trial:     trial{grad: roundingX(8, bowl(100.03, 1)), L: 1.02, x0: []float64{100.03}, steps: 100},
			leastRate: inf,
		},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			end, extraCalls, err := tt.trial.descend(t)
			require.NoError(t, err)
			assert.Positive(t, extraCalls, "the noise was seen")
			assert.GreaterOrEqual(t, end.Rate, tt.leastRate)
		})
	}
}

func TestFineRoundingIsRecognisedFromOneSide(t *testing.T) {
	tests := []struct {
		name       string
		x0         float64
		constraint penalty
	}{
		{name: "a wall below", x0: 128.2, constraint: box(128.09998, inf)},
		{name: "a wall above", x0: 128, constraint: box(0, 128.10002)},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			c := trial{grad: roundingX(24, bowl(128.1, 1)), L: 1.02, x0: []float64{tt.x0}, steps: 10_000}
			end, err := c.descendInside(t, tt.constraint)
			require.NoError(t, err)
			assert.Less(t, end.Rate, 1e-3, "the noise rate is 1e-2")
		})
	}
}

func TestStopSeesTheStepsOwnRate(t *testing.T) {
	var seen Result
	p := Problem{L: 1.02, Grad: kinkedBowl(1e-3)}
	p.Stop = func(r Result) bool {
		seen = r
		return r.Rate < 1e-4
	}

	end := requireDescend(t, p, []float64{1}, Anytime())

	lastStep := first(end.Steps, Anytime())[end.Steps-1]
	assert.Equal(t, lastStep.Rate, seen.Rate)
	assert.Greater(t, end.Rate, 100*seen.Rate)
}

// The minimum is at 60, and within 10 of it f is |x - 60|/2.
func TestCoarseStairsInABoxWeakenTheRate(t *testing.T) {
	const (
		L    = 1.02
		dist = 10
		n    = 100
	)
	stairs := scalar(func(x float64) float64 { return math.Floor(x/10) - 5.5 })
	end, err := trial{grad: stairs, L: L, x0: []float64{50}, steps: n}.descendInside(t, box(0, 100))
	require.NoError(t, err)
	require.InDelta(t, 60, end.X[0], 10)

	gap := math.Abs(end.X[0]-60) / 2
	assert.Greater(t, gap, must(BestDominant(n)).ObjectiveBound(L, dist), "the schedule's own rate is false")
	assert.Less(t, gap, end.Rate*L*dist*dist/2)
	assert.Less(t, end.Rate, inf)
}

func addL1Term(r *rand.Rand, f *flawed) {
	weight := randomPow10(r, -6, -2)
	axes := rotation(r, f.dim())
	f.addLosses(weight, absoluteLoss, axes, make([]float64, f.dim()))
}

func addLossOverRows(r *rand.Rand, f *flawed, loss kinkedLoss) {
	rows := gaussianRows(r, 5+r.IntN(10), f.dim())
	residuals := gaussian(r, len(rows))
	clear(residuals[:f.dim()]) // as at the minimum of a fit
	weight := randomPow10(r, -5, -2)
	f.addLosses(weight, loss, rows, residuals)
}

func addGaussianNoise(r *rand.Rand, f *flawed) {
	size := randomPow10(r, -5, -2)
	own := seeded(r.Uint64())
	exact := f.grad
	f.grad = func(grad, x []float64) {
		exact(grad, x)
		for i := range grad {
			grad[i] += size * own.NormFloat64()
		}
	}
}

// Each problem is a random quadratic with one flaw. A run may refuse it, but may not return a false rate.
func TestANilErrorComesWithARateThatHolds(t *testing.T) {
	tests := []struct {
		name  string
		spoil func(r *rand.Rand, f *flawed)
	}{
		{name: "an L1 term", spoil: addL1Term},
		{name: "an absolute loss", spoil: func(r *rand.Rand, f *flawed) { addLossOverRows(r, f, absoluteLoss) }},
		{name: "a hinge loss", spoil: func(r *rand.Rand, f *flawed) { addLossOverRows(r, f, hingeLoss) }},
		{name: "random noise", spoil: addGaussianNoise},
		{name: "x to 24 bits", spoil: func(_ *rand.Rand, f *flawed) { f.grad = roundingX(24, f.grad) }},
		{name: "x to 11 bits", spoil: func(_ *rand.Rand, f *flawed) { f.grad = roundingX(11, f.grad) }},
		{name: "x to 8 bits", spoil: func(_ *rand.Rand, f *flawed) { f.grad = roundingX(8, f.grad) }},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			t.Parallel()
			r := seeded(50)
			runs := effort(100)
			mended := 0
			for i := range runs {
				f := randomFlawed(r)
				d := must(BestDominant(int(randomPow10(r, 1.5, 5))))
				tt.spoil(r, f)
				u := allUnits[i%len(allUnits)]

				if end, err := f.descend(d, u); err == nil {
					needed := f.neededRate(end.X)
					require.LessOrEqual(t, needed, 1.1*end.Rate, "objective, problem %d", i)
					if needed > d.Rate() {
						mended++
					}
				}
				if end, err := f.descend(d.Reverse(), u); err == nil {
					require.LessOrEqual(t, f.neededGradientRate(end.X), 1.1*end.Rate, "gradient, problem %d", i)
				}
			}
			t.Logf("the schedule's own rate was false in %d of %d runs", mended, runs)
			assert.GreaterOrEqual(t, mended, runs/20)
		})
	}
}

// A penalty can balance a large gradient, which then says nothing of the distance to the minimum.
func TestTheNoiseRateBesideAHeavyPenalty(t *testing.T) {
	const (
		star   = 10
		lambda = 1000
		kink   = 1e-3
	)
	p := Problem{L: 1.02}
	p.Grad = scalar(func(x float64) float64 { return x - star - lambda + math.Copysign(kink, x-star) })
	s := must(BestDominant(1000))

	end := requireDescendProx(t, p, l1(lambda).prox, []float64{star + 1}, s.All())

	z := math.Abs(end.X[0] - star)
	needed := (z*z + 2*kink*z) / p.L
	assert.Greater(t, needed, 10*s.Rate(), "the schedule's own rate is false")
	assert.Less(t, needed, end.Rate)
}

func TestFloat32EndsALinearRate(t *testing.T) {
	const mu, L = 0.01, 1.02
	star := []float64{1.0 / 3, 1.0 / 3}
	p := Problem{Grad: roundingX(24, bowl(1.0/3, 1, mu)), L: L}
	steps := first(575, must(StronglyConvex(mu, L)))

	end := requireDescend(t, p, []float64{0, 0}, slices.Values(steps))

	z := minus(end.X, star)
	needed := (z[0]*z[0] + mu*z[1]*z[1]) / (L * squaredNorm(star))
	assert.Greater(t, needed, 1000*steps[574].Rate, "the step's own rate is false")
	assert.Less(t, needed, end.Rate)
	assert.Less(t, end.Rate, 1e-13, "about the square of float32's precision")
}

// The large element starts on the stair that holds its minimum, and never moves.
func TestAStairThatTheRunNeverCrosses(t *testing.T) {
	star := []float64{1e4 + 1.0/3, 1.0 / 3}
	x0 := []float64{toFloat32(star[0]), 0}
	p := Problem{L: 1.02, Grad: func(grad, x []float64) {
		grad[0] = toFloat32(x[0]) - x0[0]
		grad[1] = toFloat32(x[1]) - star[1]
	}}
	steps := first(575, must(StronglyConvex(0.01, p.L)))

	end := requireDescend(t, p, x0, slices.Values(steps))

	gap := squaredNorm(minus(end.X, star)) / 2
	assert.Less(t, gap, end.Rate*p.L*squaredNorm(minus(x0, star))/2)
}

// The penalty keeps the gradient large, and so its rounding too. Along the steep element,
// those stairs fall in step with the float32 values of x.
func TestAFloat32GradientBesideAPenalty(t *testing.T) {
	const L = 1
	r := seeded(54)
	steps := upToRate(must(StronglyConvex(1e-4, L)), 1e-20)
	for range 20 {
		lambda := 0.25 + r.Float64()/4
		f := regression{
			rows:     [][]float64{{1, 0}, {0, 0.01}},
			residual: []float64{0, 0},
			tilt:     []float64{-lambda, -lambda},
			star:     []float64{1 + r.Float64(), 0.3},
			x0:       []float64{0, 0},
			lambda:   lambda,
			prox:     l1(lambda).prox,
		}
		end, noisy, err := f.descend(rounding{result: toFloat32}, L, steps)
		require.NoError(t, err)
		require.True(t, noisy)
		assert.Less(t, f.neededRate(end.X, L), end.Rate)
	}
}

// cancelling returns a rounding that adds a large number and takes it away again.
func cancelling(r *rand.Rand) func(float64) float64 {
	large := randomPow10(r, 3, 8)
	return func(v float64) float64 { return (v + large) - large }
}

// roundingCosts counts what became of the runs on one kind of rounding.
type roundingCosts struct {
	refused        int
	mended         int // the step's rate was false, and the run returned a true one
	falseUnseen    int // the step's rate was false, and the run saw no noise
	weakenedExact  int // the step's rate was true, and the run weakened it, with the exact L
	weakenedPadded int // the same, with a padded L
}

// countRoundingCosts runs random regressions with every mix of a penalty, a padded L and linear
// rates. It checks that a run which saw noise returns a true rate, and any other the step's own.
func countRoundingCosts(t *testing.T, runs int, draw func(r *rand.Rand) rounding) (costs roundingCosts) {
	r := seeded(53)
	for i := range runs {
		penalised := i%2 == 1
		padded := i/2%2 == 1
		linear := i/4%2 == 1

		f := randomRegression(r, penalised)
		L := 1.0
		if padded {
			L = 1.02
		}
		n := int(randomPow10(r, 1.5, 4.5))
		var steps []Step
		if linear {
			mu := f.mu * randomPow10(r, -1, 0)
			steps = upToRate(must(StronglyConvex(mu, L)), randomPow10(r, -30, -3))
		} else {
			steps = slices.Collect(must(BestDominant(n)).All())
		}

		end, noisy, err := f.descend(draw(r), L, steps)
		if err != nil {
			costs.refused++
			continue
		}

		own := steps[len(steps)-1].Rate
		needed := f.neededRate(end.X, L)
		switch {
		case !noisy:
			require.Equal(t, own, end.Rate, "problem %d", i)
			if needed > own*(1+1e-6) {
				costs.falseUnseen++
			}
		case needed > own:
			assert.LessOrEqual(t, needed, end.Rate, "problem %d", i)
			costs.mended++
		case end.Rate > own && padded:
			costs.weakenedPadded++
		case end.Rate > own:
			costs.weakenedExact++
		}
	}
	return costs
}

var roundedRuns = flag.Int("rounded", 800, "the runs for each kind of fine rounding")

func TestWhatFineRoundingCosts(t *testing.T) {
	tests := []struct {
		name string
		draw func(r *rand.Rand) rounding
	}{
		{name: "float32 x", draw: func(*rand.Rand) rounding { return rounding{x: toFloat32} }},
		{name: "float32 sums", draw: func(*rand.Rand) rounding {
			return rounding{x: toFloat32, residual: toFloat32, sum: toFloat32}
		}},
		{name: "float32 result", draw: func(*rand.Rand) rounding { return rounding{result: toFloat32} }},
		{name: "cancelling residuals", draw: func(r *rand.Rand) rounding { return rounding{residual: cancelling(r)} }},
		{name: "cancelling sums", draw: func(r *rand.Rand) rounding { return rounding{sum: cancelling(r)} }},
	}
	var allRuns, allUnseen atomic.Int64
	t.Cleanup(func() { // after the parallel subtests
		runs := int(allRuns.Load())
		if runs == len(tests)*(*roundedRuns) { // the share is of every kind, at the full count
			assert.InDelta(t, 0.018, float64(allUnseen.Load())/float64(runs), 0.005, "false rates with no noise seen")
		}
	})
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			t.Parallel()
			runs := effort(*roundedRuns)
			costs := countRoundingCosts(t, runs, tt.draw)
			t.Logf("%d runs: %+v", runs, costs)
			allRuns.Add(int64(runs))
			allUnseen.Add(int64(costs.falseUnseen))

			assert.LessOrEqual(t, costs.refused, runs/200)
			assert.Positive(t, costs.mended)
			if !testing.Short() { // a share needs the full count
				runsForEachL := runs / 2
				assert.LessOrEqual(t, costs.weakenedPadded, runsForEachL/8)
				assert.LessOrEqual(t, costs.weakenedExact, runsForEachL/5)
			}
		})
	}
}

// The gradient's bound is relative to the initial gap, which a flat direction hardly adds to.
func TestFineRoundingAndTheGradientBound(t *testing.T) {
	const L = 1
	r := seeded(55)
	mended := 0
	for i := range effort(300) {
		f := randomRegression(r, false)
		s := must(BestGBounded(int(randomPow10(r, 1.5, 4.5))))
		end, noisy, err := f.descend(rounding{x: toFloat32}, L, slices.Collect(s.All()))
		require.NoError(t, err)

		exact := f.grad(rounding{})
		grad := make([]float64, len(f.x0))
		exact(grad, end.X)
		needed := squaredNorm(grad) / (2 * L * f.gap(f.x0))
		if noisy && needed > s.Rate() {
			require.LessOrEqual(t, needed, end.Rate, "problem %d", i)
			mended++
		}
	}
	assert.Positive(t, mended)
}
