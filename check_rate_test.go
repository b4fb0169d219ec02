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

// At 1e4 from the origin the kink is no larger than the rounding of float32.
func TestASmallKinkWeakensTheRate(t *testing.T) {
	for _, offset := range []float64{0, 1e4} {
		for _, n := range []int{1000, 10_000} {
			g := scalar(func(x float64) float64 { return x - offset + math.Copysign(1e-3, x-offset) })
			s := must(BestDominant(n))
			end, _, err := trial{g, 1.02, []float64{offset + 1}, n}.run(t)
			require.NoError(t, err)
			z := math.Abs(end.X[0] - offset)
			gap := z*z/2 + 1e-3*z
			if offset == 0 || n > 1000 {
				assert.Greater(t, gap, 10*s.ObjectiveBound(1.02, 1), "the schedule's own rate is false")
			}
			assert.Less(t, gap, end.Rate*1.02/2)
		}
	}
}

// With L = 1.001, the kink is found in a first step that overshoots the minimum.
func TestTheNoiseRateFollowsItsFormula(t *testing.T) {
	for L, n := range map[float64]int{1.001: 70, 1.02: 1000} {
		end, _, err := trial{scalar(func(x float64) float64 { return x + math.Copysign(1e-3, x) }), L, []float64{1}, n}.run(t)
		require.NoError(t, err)
		noise, travelled := 4*2e-3/L, 1.001/L+math.Abs(end.X[0]-1)
		e, steep := noise/(travelled-noise), 3*end.Grad[0]/L/(travelled-noise)
		assert.InEpsilon(t, max(e*(1+must(BestDominant(n)).Sum()*e), steep*steep), end.Rate, 0.01, "L = %v", L)
	}
}

// With an exact L, the long steps throw x further from the minimum than it began.
func TestLongStepsAmplifyAKink(t *testing.T) {
	end, _, err := trial{scalar(func(x float64) float64 { return x + math.Copysign(1e-3, x) }), 1, []float64{1}, 1000}.run(t)
	require.NoError(t, err)
	z, e := math.Abs(end.X[0]), 4*2e-3/2
	needed := z*z + 2e-3*z
	assert.Greater(t, needed, 10*e*(1+must(BestDominant(1000)).Sum()*e), "the cost along a flat direction does not cover it")
	assert.Less(t, needed, end.Rate)
}

// Along the flat direction, noise carries x much further than the minimum is.
func TestDriftDoesNotCountAsTheWayTravelled(t *testing.T) {
	for seed := range uint64(10) {
		r, star, exact := seeded(seed), []float64{1e4, 1e4}, bowl(1e4, 1, 1e-6)
		noisy := func(grad, x []float64) { exact(grad, x); grad[1] += 3e-3 * r.NormFloat64() }
		end, _, err := trial{noisy, 1.02, []float64{1e4 + 1, 1e4}, 20_000}.run(t)
		require.NoError(t, err)
		assert.LessOrEqual(t, square(plus(end.X, -1, star))*1e-6, end.Rate*1.02, "seed %d", seed)
		assert.Greater(t, end.Rate, 1.0, "seed %d: the noise is large beside the distance of 1", seed)
	}
}

func TestWhatNoiseDoesToTheRate(t *testing.T) {
	own := func(n int) float64 { return must(BestDominant(n)).Rate() }
	kink := scalar(func(x float64) float64 { return x + math.Copysign(1e-5, x) })
	chosenByX := scalar(func(x float64) float64 { return x - 1 + 1e-4*seeded(math.Float64bits(x)).NormFloat64() })
	stairs := scalar(func(x float64) float64 { return math.Floor(x) + 0.5 })
	edged := scalar(func(x float64) float64 { return x - 1 + math.Copysign(1e-9, x-1) + 0*math.Sqrt(x-1+3e-8) })
	for name, c := range map[string]struct {
		trial
		least, most float64
	}{
		"a short run keeps its rate beside a small kink":  {trial{kink, 2, []float64{1}, 100}, own(100), own(100)},
		"harmless rounding keeps the rate":                {trial{rounded(24, bowl(128.1, 1)), 1.02, []float64{128.2}, 10_000}, own(10_000), own(10_000)},
		"NaN gradients just past the end change nothing":  {trial{edged, 2, []float64{2}, 100}, own(100), own(100)},
		"repeatable noise far above rounding weakens it":  {trial{chosenByX, 1.02, []float64{0}, 1000}, 10 * own(1000), inf},
		"stairs as large as the start leave nothing":      {trial{stairs, 1.02, []float64{1}, 200}, 1, inf},
		"from the minimum, a finite rate would promise 0": {trial{rounded(8, bowl(100.03, 1)), 1.02, []float64{100.03}, 100}, inf, inf},
	} {
		end, extra, err := c.run(t)
		require.NoError(t, err, name)
		assert.Positive(t, extra, "%s: the noise was seen", name)
		assert.True(t, c.least <= end.Rate && end.Rate <= c.most, "%s: the rate is %v", name, end.Rate)
	}
}

func TestFineRoundingIsRecognisedFromOneSide(t *testing.T) {
	for x0, r := range map[float64]penalty{128.2: box(128.09998, inf), 128: box(0, 128.10002)} {
		end := must(descendInside(t, Problem{Grad: rounded(24, bowl(128.1, 1)), L: 1.02}, r, []float64{x0}, 10_000))
		assert.Less(t, end.Rate, 1e-3, "the noise rate is 1e-2")
	}
}

func TestStopSeesTheStepsOwnRate(t *testing.T) {
	var seen Result
	end := must(Descend(Problem{
		L:    1.02,
		Grad: scalar(func(x float64) float64 { return x + math.Copysign(1e-3, x) }),
		Stop: func(r Result) bool { seen = r; return r.Rate < 1e-4 },
	}, []float64{1}, Anytime()))
	assert.Equal(t, first(end.Steps, Anytime())[end.Steps-1].Rate, seen.Rate)
	assert.Greater(t, end.Rate, 100*seen.Rate)
}

func TestCoarseStairsInABoxWeakenTheRate(t *testing.T) {
	g := func(x float64) float64 { return math.Floor(x/10) - 5.5 }
	end, err := descendInside(t, Problem{Grad: scalar(g), L: 1.02}, box(0, 100), []float64{50}, 100)
	require.NoError(t, err)
	require.InDelta(t, 60, end.X[0], 10)
	gap := math.Abs(end.X[0]-60) / 2
	assert.Greater(t, gap, must(BestDominant(100)).ObjectiveBound(1.02, 10), "the schedule's own rate is false")
	assert.Less(t, gap, end.Rate*1.02*100/2)
	assert.Less(t, end.Rate, inf)
}

// A flawed function is a valley whose true L is 1, plus a term that may have kinks.
type flawed struct {
	valley
	L     float64                         // what Descend is given: exact, or padded
	grad  func(grad, x []float64)         // what Descend is given
	kinks func(grad, z []float64) float64 // at z = x - star; adds its gradient to grad
	z     []float64                       // room for z
}

// randomFlawed returns a problem with no flaw yet. Its start is cold or warm.
func randomFlawed(r *rand.Rand) *flawed {
	dim := 1 + r.IntN(4)
	f := &flawed{valley: valley{axes: rotation(r, dim), curvature: []float64{1}, width: inf}, z: make([]float64, dim)}
	for range dim - 1 {
		f.curvature = append(f.curvature, power(r, -6, 0))
	}
	f.star = times(power(r, 0, 3), rotation(r, dim)[0])
	f.x0 = [][]float64{make([]float64, dim), plus(f.star, power(r, -1, 0), rotation(r, dim)[0])}[r.IntN(2)]
	f.L = []float64{1, 1.002, 1.02}[r.IntN(3)]
	f.kinks = func(_, _ []float64) float64 { return 0 }
	f.grad = func(grad, x []float64) { f.gap(grad, x) }
	return f
}

func (f *flawed) gap(grad, x []float64) float64 {
	for i := range x {
		f.z[i] = x[i] - f.star[i]
	}
	return f.valley.gap(grad, x) + f.kinks(grad, f.z)
}

// addLosses adds weight*max(v, least*v) for each v = row·z + residual: an absolute
// loss if least is -1, and a hinge if it is 0. A tilt keeps the minimum at z = 0.
func (f *flawed) addLosses(weight, least float64, rows [][]float64, residuals []float64) {
	slope := func(v float64) float64 { return max(least, math.Copysign(1, v)) }
	f.kinks = func(grad, z []float64) (sum float64) {
		for k, row := range rows {
			v, tilt := dot(row, z)+residuals[k], slope(residuals[k])
			if residuals[k] == 0 {
				tilt = 0.3
			}
			sum += weight * (slope(v) - tilt) * v
			for i, a := range row {
				grad[i] += weight * (slope(v) - tilt) * a
			}
		}
		return sum
	}
}

func (f *flawed) addRandomLosses(r *rand.Rand, least float64) {
	rows := gaussianRows(r, 5+r.IntN(10), len(f.star))
	residuals := gaussian(r, len(rows))
	clear(residuals[:len(f.star)]) // as at the minimum of a fit
	f.addLosses(power(r, -5, -2), least, rows, residuals)
}

// run takes the steps of s in the given units, and converts the result back.
func (f *flawed) run(s Schedule, unit [2]float64) (Result, error) {
	length, stiffness := unit[0], unit[1]
	y := make([]float64, len(f.x0))
	end, err := Descend(Problem{L: f.L * stiffness, Grad: func(grad, x []float64) {
		for i, v := range x {
			y[i] = v / length
		}
		f.grad(grad, y)
		for i := range grad {
			grad[i] *= stiffness * length
		}
	}}, times(length, f.x0), s.All())
	end.X = times(1/length, end.X)
	return end, err
}

func TestANilErrorComesWithARateThatHolds(t *testing.T) {
	for name, spoil := range map[string]func(r *rand.Rand, f *flawed){
		"an L1 term": func(r *rand.Rand, f *flawed) {
			f.addLosses(power(r, -6, -2), -1, rotation(r, len(f.star)), make([]float64, len(f.star)))
		},
		"an absolute loss": func(r *rand.Rand, f *flawed) { f.addRandomLosses(r, -1) },
		"a hinge loss":     func(r *rand.Rand, f *flawed) { f.addRandomLosses(r, 0) },
		"random noise": func(r *rand.Rand, f *flawed) {
			size, exact, own := power(r, -5, -2), f.grad, seeded(r.Uint64())
			f.grad = func(grad, x []float64) {
				exact(grad, x)
				for i := range grad {
					grad[i] += size * own.NormFloat64()
				}
			}
		},
		"x to 24 bits": func(_ *rand.Rand, f *flawed) { f.grad = rounded(24, f.grad) },
		"x to 11 bits": func(_ *rand.Rand, f *flawed) { f.grad = rounded(11, f.grad) },
		"x to 8 bits":  func(_ *rand.Rand, f *flawed) { f.grad = rounded(8, f.grad) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r, runs, mended := seeded(50), effort(100), 0
			for i := range runs {
				f, d := randomFlawed(r), must(BestDominant(int(power(r, 1.5, 5))))
				spoil(r, f)
				grad, unit := make([]float64, len(f.x0)), units[i%len(units)]
				if end, err := f.run(d, unit); err == nil {
					needed := 2 * f.gap(grad, end.X) / (f.L * square(plus(f.x0, -1, f.star)))
					require.LessOrEqual(t, needed, 1.1*end.Rate, "objective, problem %d", i)
					if needed > d.Rate() {
						mended++
					}
				}
				if end, err := f.run(d.Reverse(), unit); err == nil {
					gap := f.gap(grad, f.x0)
					clear(grad)
					f.gap(grad, end.X)
					require.LessOrEqual(t, square(grad)/(2*f.L*gap), 1.1*end.Rate, "gradient, problem %d", i)
				}
			}
			t.Logf("the schedule's own rate was false in %d of %d runs", mended, runs)
			assert.GreaterOrEqual(t, mended, runs/20)
		})
	}
}

// A penalty can balance a large gradient, which then says nothing of the distance to the minimum.
func TestTheNoiseRateBesideAHeavyPenalty(t *testing.T) {
	const at, lambda, kink = 10, 1000, 1e-3
	p := Problem{L: 1.02, Grad: scalar(func(x float64) float64 { return x - at - lambda + math.Copysign(kink, x-at) })}
	s := must(BestDominant(1000))
	end := must(DescendProx(p, l1(lambda).prox, []float64{at + 1}, s.All()))
	z := math.Abs(end.X[0] - at)
	needed := (z*z + 2*kink*z) / p.L
	assert.Greater(t, needed, 10*s.Rate(), "the schedule's own rate is false")
	assert.Less(t, needed, end.Rate)
}

func TestFloat32EndsALinearRate(t *testing.T) {
	grad := rounded(24, bowl(1.0/3, 1, 0.01))
	steps := first(575, must(StronglyConvex(0.01, 1.02)))
	end := must(Descend(Problem{Grad: grad, L: 1.02}, []float64{0, 0}, slices.Values(steps)))
	z := plus(end.X, -1.0/3, []float64{1, 1})
	needed := (z[0]*z[0] + z[1]*z[1]/100) / (1.02 * 2 / 9)
	assert.Greater(t, needed, 1000*steps[574].Rate, "the step's own rate is false")
	assert.Less(t, needed, end.Rate)
	assert.Less(t, end.Rate, 1e-13, "about the square of float32's precision")
}

// The large element starts on the stair that holds its minimum, and never moves.
func TestAStairThatTheRunNeverCrosses(t *testing.T) {
	star := []float64{1e4 + 1.0/3, 1.0 / 3}
	x0 := []float64{toFloat32(star[0]), 0}
	grad := func(grad, x []float64) { grad[0], grad[1] = toFloat32(x[0])-x0[0], toFloat32(x[1])-star[1] }
	end := must(Descend(Problem{Grad: grad, L: 1.02}, x0, slices.Values(first(575, must(StronglyConvex(0.01, 1.02))))))
	assert.Less(t, square(plus(end.X, -1, star)), end.Rate*1.02*square(plus(x0, -1, star)))
}

// The penalty keeps the gradient large, and so its rounding too. Along the steep element,
// those stairs fall in step with the float32 values of x.
func TestAFloat32GradientBesideAPenalty(t *testing.T) {
	r := seeded(54)
	for range 20 {
		lambda := 0.25 + r.Float64()/4
		f := regression{
			rows: [][]float64{{1, 0}, {0, 0.01}}, residual: []float64{0, 0}, tilt: []float64{-lambda, -lambda},
			star: []float64{1 + r.Float64(), 0.3}, x0: []float64{0, 0}, lambda: lambda, prox: l1(lambda).prox,
		}
		end, noisy, err := f.run(rounding{result: toFloat32}, 1, upToRate(must(StronglyConvex(1e-4, 1)), 1e-20))
		require.NoError(t, err)
		require.True(t, noisy)
		assert.Less(t, f.neededRate(end.X, 1), end.Rate)
	}
}

// A regression is |A(x - star) + residual|²/2 + <tilt, x>, with a largest curvature of 1. The
// tilt makes star its minimum with a penalty too, and the gap can be had without cancellation.
type regression struct {
	rows                     [][]float64 // of A
	residual, tilt, star, x0 []float64
	mu, lambda               float64 // the least curvature, and the weight of any L1 term
	prox                     func(x []float64, t float64)
}

// randomRegression has its minimum up to 1e4 from the origin, and a cold or a warm start.
func randomRegression(r *rand.Rand, penalised bool) regression {
	dim := 1 + r.IntN(5)
	f := regression{mu: 1, star: times(power(r, 0, 4), rotation(r, dim)[0]), tilt: make([]float64, dim)}
	mix, axes, aligned := rotation(r, dim+3), rotation(r, dim), r.IntN(4) == 0
	f.rows = slices.Repeat([][]float64{make([]float64, dim)}, dim+3)
	for k, axis := range axes {
		if aligned { // each unknown has a curvature and a size of its own
			clear(axis)
			axis[k], f.star[k] = 1, f.star[k]*power(r, -3, 0)
		}
		curvature := power(r, -4*float64(min(k, 1)), 0)
		f.mu = min(f.mu, curvature)
		for i, row := range f.rows {
			f.rows[i] = plus(row, math.Sqrt(curvature)*mix[k][i], axis)
		}
	}
	f.residual = times(power(r, -2, 1)*norm(f.star), mix[dim])
	if penalised {
		f.penalise(r)
	}
	f.x0 = [][]float64{make([]float64, dim), plus(f.star, power(r, -1, 0), rotation(r, dim)[0])}[r.IntN(2)]
	return f
}

// penalise adds an L1 term, or the constraint x >= 0. Either holds some unknowns at 0.
func (f *regression) penalise(r *rand.Rand) {
	size := power(r, -3, 1)
	f.prox = box(0, inf).prox
	if r.IntN(2) == 0 {
		f.lambda, f.prox = size, l1(size).prox
	}
	for i, v := range f.star {
		f.star[i], f.tilt[i] = math.Abs(v), -f.lambda
		if i > 0 && r.IntN(3) == 0 {
			f.star[i], f.tilt[i] = 0, size*r.Float64()
		}
	}
}

// neededRate returns the least rate that is true at x.
func (f regression) neededRate(x []float64, L float64) float64 {
	z, gap := plus(x, -1, f.star), 0.0
	for _, row := range f.rows {
		gap += dot(row, z) * dot(row, z) / 2
	}
	for i, v := range x {
		gap += float64(f.lambda*math.Abs(v)) + float64(f.tilt[i]*v)
	}
	return 2 * gap / (L * square(plus(f.x0, -1, f.star)))
}

// A rounding says what a gradient does to each of its numbers. nil keeps it in float64.
type rounding struct{ x, residual, sum, result func(float64) float64 }

func (f regression) grad(round rounding) func(grad, x []float64) {
	apply := func(round func(float64) float64, v float64) float64 {
		if round == nil {
			return v
		}
		return round(v)
	}
	z := make([]float64, len(f.star))
	return func(grad, x []float64) {
		for i, v := range x {
			z[i] = apply(round.x, v) - f.star[i]
		}
		for k, row := range f.rows {
			residual := apply(round.residual, dot(row, z)+f.residual[k])
			for i, a := range row {
				grad[i] = apply(round.sum, grad[i]+float64(residual*a))
			}
		}
		for i, g := range grad {
			grad[i] = apply(round.result, g+f.tilt[i])
		}
	}
}

// run returns the result of the steps, and whether the run saw noise.
func (f regression) run(round rounding, L float64, steps []Step) (end Result, noisy bool, err error) {
	end, extra, err := countedRun(Problem{L: L, Grad: f.grad(round)}, f.prox, f.x0, slices.Values(steps))
	return end, extra > 1, err // one extra call is for a gradient that is 0 at x0
}

func toFloat32(v float64) float64 { return float64(float32(v)) }

// cancelling returns a rounding that adds a large number and takes it away again.
func cancelling(r *rand.Rand) func(float64) float64 {
	large := power(r, 3, 8)
	return func(v float64) float64 { return (v + large) - large }
}

var roundedRuns = flag.Int("rounded", 800, "the runs for each kind of fine rounding")

func TestWhatFineRoundingCosts(t *testing.T) {
	kinds := map[string]func(r *rand.Rand) rounding{
		"float32 x":            func(*rand.Rand) rounding { return rounding{x: toFloat32} },
		"float32 sums":         func(*rand.Rand) rounding { return rounding{toFloat32, toFloat32, toFloat32, nil} },
		"float32 result":       func(*rand.Rand) rounding { return rounding{result: toFloat32} },
		"cancelling residuals": func(r *rand.Rand) rounding { return rounding{residual: cancelling(r)} },
		"cancelling sums":      func(r *rand.Rand) rounding { return rounding{sum: cancelling(r)} },
	}
	var allRuns, allUnseen atomic.Int64
	t.Cleanup(func() {
		if runs := int(allRuns.Load()); runs == len(kinds)*(*roundedRuns) { // the share is of every kind, at the full count
			assert.InDelta(t, 0.018, float64(allUnseen.Load())/float64(runs), 0.005, "false rates with no noise seen")
		}
	})
	for name, rounding := range kinds {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r, runs := seeded(53), effort(*roundedRuns)
			var refused, mended, unseen int
			lost := map[float64]int{} // true rates that were weakened, by L
			for i := range runs {
				f, L := randomRegression(r, i%2 == 1), []float64{1, 1.02}[i/2%2]
				steps := slices.Collect(must(BestDominant(int(power(r, 1.5, 4.5)))).All())
				if i/4%2 == 1 {
					steps = upToRate(must(StronglyConvex(f.mu*power(r, -1, 0), L)), power(r, -30, -3))
				}
				end, noisy, err := f.run(rounding(r), L, steps)
				own, needed := steps[len(steps)-1].Rate, f.neededRate(end.X, L)
				switch {
				case err != nil:
					refused++
				case !noisy:
					require.Equal(t, own, end.Rate, "problem %d", i)
					if needed > own*(1+1e-6) {
						unseen++
					}
				case needed > own:
					assert.LessOrEqual(t, needed, end.Rate, "problem %d", i)
					mended++
				case end.Rate > own:
					lost[L]++
				}
			}
			t.Logf("%d runs: %d refused, %d false rates mended, %d false with no noise seen; true rates weakened: %d with L exact, %d padded",
				runs, refused, mended, unseen, lost[1], lost[1.02])
			allRuns.Add(int64(runs))
			allUnseen.Add(int64(unseen))
			assert.LessOrEqual(t, refused, runs/200)
			assert.Positive(t, mended)
			if !testing.Short() { // a share needs the full count
				assert.LessOrEqual(t, lost[1.02], runs/2/8)
				assert.LessOrEqual(t, lost[1], runs/2/5)
			}
		})
	}
}

// The gradient's bound is relative to the initial gap, which a flat direction hardly adds to.
func TestFineRoundingAndTheGradientBound(t *testing.T) {
	r, mended := seeded(55), 0
	for i := range effort(300) {
		f, s := randomRegression(r, false), must(BestGBounded(int(power(r, 1.5, 4.5))))
		end, noisy, err := f.run(rounding{x: toFloat32}, 1, slices.Collect(s.All()))
		require.NoError(t, err)
		grad := make([]float64, len(f.x0))
		f.grad(rounding{})(grad, end.X)
		needed := square(grad) / (f.neededRate(f.x0, 1) * square(plus(f.x0, -1, f.star)))
		if noisy && needed > s.Rate() {
			require.LessOrEqual(t, needed, end.Rate, "problem %d", i)
			mended++
		}
	}
	assert.Positive(t, mended)
}
