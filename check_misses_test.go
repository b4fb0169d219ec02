package stepsize

// How often the checks let a false rate through, for the table in docs/checks.md.

import (
	"errors"
	"flag"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var missRuns = flag.Int("misses", 300, "the runs for each count of what the checks miss")

func TestWhatTheChecksMissInHalfPrecision(t *testing.T) {
	skipIfShort(t)
	tests := []struct {
		name     string
		rounding rounding

		// The minimiser is rounded too, so the gradient can be exactly 0 at the wrong point.
		roundsMinimiser bool
	}{
		{name: "x", rounding: rounding{x: toHalf}},
		{name: "x and sums", rounding: rounding{x: toHalf, residual: toHalf, sum: toHalf}},
		{name: "x and minimiser", rounding: rounding{x: toHalf}, roundsMinimiser: true},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			r := seeded(56)
			runs := *missRuns
			var refused, falseUnseen, falseSeen int
			for i := range runs {
				penalised := i%2 == 1
				f := randomRegression(r, penalised)
				L := 1.0
				if i/2%2 == 1 {
					L = 1.02
				}
				s := must(BestDominant(int(randomPow10(r, 1, 3))))
				given := f
				if tt.roundsMinimiser {
					given.star = nil
					for _, v := range f.star {
						given.star = append(given.star, toHalf(v))
					}
				}

				end, noisy, err := given.descend(tt.rounding, L, slices.Collect(s.All()))

				switch {
				case err != nil:
					refused++
				case f.neededRate(end.X, L) <= end.Rate*(1+1e-6): // the rate is true
				case noisy:
					falseSeen++
				default:
					falseUnseen++
				}
			}
			t.Logf("%d runs: %d refused; false rates: %d with noise seen, %d with none",
				runs, refused, falseSeen, falseUnseen)
			assert.LessOrEqual(t, refused, runs/100)
			assert.LessOrEqual(t, falseSeen, runs/100)
			if tt.roundsMinimiser {
				assert.Greater(t, falseUnseen, runs/50)
			} else {
				assert.LessOrEqual(t, falseUnseen, runs/50)
			}
		})
	}
}

// onTheRay reports whether jumpsOnRay is among the callers.
func onTheRay() bool {
	var callers [100]uintptr
	n := runtime.Callers(0, callers[:])
	for _, pc := range callers[:n] {
		if strings.HasSuffix(runtime.FuncForPC(pc-1).Name(), ".jumpsOnRay") {
			return true
		}
	}
	return false
}

// The residuals are up to the size of the minimiser, as in a fit, so kinks lie all along the ray.
func TestWhatTheChecksMissOfKinks(t *testing.T) {
	skipIfShort(t)
	type tally struct{ passed, falseRates int }
	var byTheRay, otherwise tally
	refused := 0

	losses := []kinkedLoss{absoluteLoss, hingeLoss, quantileLoss}
	r := seeded(57)
	runs := *missRuns
	for i := range runs {
		f := randomFlawed(r)
		s := must(BestDominant(int(randomPow10(r, 0, 3))))
		rows := gaussianRows(r, int(randomPow10(r, 1, 2)), f.dim())
		spread := randomPow10(r, -2, 0) * norm(f.valley.star)
		residuals := times(spread, gaussian(r, len(rows)))
		clear(residuals[:f.dim()])
		weight := randomPow10(r, -3, 0)
		f.addLosses(weight, losses[i%len(losses)], rows, residuals)

		looked := false
		grad := f.grad
		f.grad = func(g, x []float64) {
			looked = looked || onTheRay()
			grad(g, x)
		}
		end, err := f.descend(s, plainUnits)
		if err != nil {
			refused++
			continue
		}

		count := &otherwise
		if looked { // without that look, the run would have been refused
			count = &byTheRay
		}
		count.passed++
		if f.neededRate(end.X) > end.Rate*(1+1e-6) {
			count.falseRates++
		}
	}
	t.Logf("%d runs: %d refused; by the ray %+v; otherwise %+v", runs, refused, byTheRay, otherwise)
	assert.Positive(t, byTheRay.passed, "onTheRay never found its caller")
	assert.InDelta(t, 0.12, float64(byTheRay.passed)/float64(byTheRay.passed+refused), 0.06)
	assert.LessOrEqual(t, byTheRay.falseRates+otherwise.falseRates, runs/100)
}

func TestHowFarTheRayReaches(t *testing.T) {
	var seen []float64
	p := Problem{L: 1, Grad: func(_, x []float64) { seen = append(seen, x[0]) }}
	in := inspection{
		evaluator: evaluator{Problem: p},
		stride:    stride{to: point{x: []float64{1}}},
		size:      bfloat16Stair, // the largest excess at which the ray is looked at
	}

	in.jumpsOnRay(1, behind)
	in.jumpsOnRay(1, ahead)

	assert.InDelta(t, -0.55, slices.Min(seen), 0.005)
	assert.InDelta(t, 2.55, slices.Max(seen), 0.005)
}

// The loop is that of ExampleSmoothnessError. f is steep only within 1 of its minimum,
// and the steps leap over that part.
func TestRaisingLUntilARunPassesDoesNotProveIt(t *testing.T) {
	f := Huber{L: 1, Width: 1}
	p := Problem{Grad: f.Grad, L: 0.005}
	s := must(BestDominant(5))

	start := []float64{50}
	end, err := Descend(p, start, s.All())
	var tooLow *SmoothnessError
	for errors.As(err, &tooLow) && !math.IsInf(tooLow.Observed, 1) {
		p.L = 1.1 * tooLow.Observed
		start = end.X
		end, err = Descend(p, start, s.All())
	}

	require.NoError(t, err)
	assert.Equal(t, s.Rate(), end.Rate)
	assert.InDelta(t, 0.0293, p.L, 0.00005)
	assert.InDelta(t, 51.5, f.Func(end.X), 0.05)
	assert.InDelta(t, 1.76, s.ObjectiveBound(p.L, norm(start)), 0.005)
}

// f is (x - 1)²/2, and Grad works out x - 1 in place.
func TestAGradThatChangesXIsNotSeen(t *testing.T) {
	p := Problem{L: 1.02, Grad: func(grad, x []float64) {
		x[0] -= 1
		grad[0] = x[0]
	}}
	s := must(BestDominant(100))

	end, err := Descend(p, []float64{5}, s.All())

	require.NoError(t, err)
	assert.Equal(t, s.Rate(), end.Rate)
	assert.Greater(t, math.Abs(end.X[0]-1), 1.0)
}

// Each Grad is linear and 0 at the origin. f is the quadratic that a user would take it to belong to.
func TestAGradThatIsNoGradientIsNotSeen(t *testing.T) {
	tests := []struct {
		name string
		grad func(grad, x []float64)
		f    func(x []float64) float64
	}{
		{
			name: "preconditioned",
			grad: bowl(0, 1, 1e-4),
			f:    func(x []float64) float64 { return squaredNorm(x) / 2 },
		},
		{
			name: "unsymmetric",
			grad: func(grad, x []float64) { copy(grad, times(0.01, []float64{x[0] + 5*x[1], x[1] - 5*x[0]})) },
			f:    func(x []float64) float64 { return 0.01 * squaredNorm(x) / 2 },
		},
	}
	const L = 1.02
	s := must(BestDominant(100))
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			end := requireDescend(t, Problem{Grad: tt.grad, L: L}, []float64{0, 1}, s.All())

			assert.Equal(t, s.Rate(), end.Rate)
			assert.Greater(t, tt.f(end.X), 10*s.ObjectiveBound(L, 1))
		})
	}
}

// f is x²/2. Clipped, its gradient is that of a Huber function, and is 1 at every iterate.
func TestAClippedGradientIsNotSeen(t *testing.T) {
	const L, dist = 1.02, 100
	clipped := scalar(func(x float64) float64 { return max(-1, min(x, 1)) })
	s := must(BestDominant(10))

	end := requireDescend(t, Problem{Grad: clipped, L: L}, []float64{dist}, s.All())

	gap := squaredNorm(end.X) / 2
	assert.Equal(t, s.Rate(), end.Rate)
	assert.InEpsilon(t, dist-s.Sum()/L, end.X[0], 1e-14)
	assert.InDelta(t, 2997, gap, 0.5)
	assert.InDelta(t, 108, s.ObjectiveBound(L, dist), 0.5)
}

// f is |x - (3, 0)|²/2 on 0 <= x[0] <= x[1] <= 1. Each prox is exact for its own constraint.
func TestTwoProxesInARowAreNotSeen(t *testing.T) {
	const L = 1.02
	centre := []float64{3, 0}
	star := []float64{1, 1}
	x0 := []float64{0, 0}
	p := Problem{L: L, Grad: func(grad, x []float64) { copy(grad, minus(x, centre)) }}
	s := must(BestDominant(1000))
	clip := box(0, 1).prox
	order := func(x []float64, _ float64) {
		if x[0] > x[1] {
			mean := (x[0] + x[1]) / 2
			x[0], x[1] = mean, mean
		}
	}
	inARow := func(a, b func([]float64, float64)) func([]float64, float64) {
		return func(x []float64, t float64) {
			a(x, t)
			b(x, t)
		}
	}

	right := requireDescendProx(t, p, inARow(order, clip), x0, s.All())
	wrong := requireDescendProx(t, p, inARow(clip, order), x0, s.All())

	assert.Equal(t, star, right.X)
	assert.Equal(t, []float64{0.5, 0.5}, wrong.X)
	assert.Equal(t, s.Rate(), wrong.Rate)
	assert.Equal(t, 0.75, exactGap(centre, wrong.X, exactAll(star)))
	assert.InDelta(t, 6.6e-5, s.ObjectiveBound(L, distance(x0, star)), 0.05e-5)
}

func TestAFunctionWithNoMinimumIsNotSeen(t *testing.T) {
	flipped := scalar(func(x float64) float64 { return -math.Tanh(x) })
	s := must(BestDominant(1000))

	end := requireDescend(t, Problem{Grad: flipped, L: 1.02}, []float64{7}, s.All())

	assert.Equal(t, s.Rate(), end.Rate)
	assert.InDelta(t, 7573, end.X[0], 0.5)
}
