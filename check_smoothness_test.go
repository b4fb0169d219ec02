package stepsize

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// A trial is a run of BestDominant(n).
type trial struct {
	grad func(grad, x []float64)
	L    float64
	x0   []float64
	n    int
}

// run also returns the calls of Grad beyond n+1. It checks that Stop, and a
// successful return, follow a call at the iterate.
func (c trial) run(t *testing.T) (end Result, extra int, err error) {
	t.Helper()
	last := make([]float64, len(c.x0))
	end, extra, err = countedRun(Problem{
		L:    c.L,
		Grad: func(grad, x []float64) { copy(last, x); c.grad(grad, x) },
		Stop: func(r Result) bool { return !slices.Equal(last, r.X) },
	}, nil, c.x0, must(BestDominant(c.n)).All())
	if err == nil {
		require.Equal(t, c.n, end.Steps, "the last call of Grad was not at the iterate")
		require.True(t, slices.Equal(last, end.X))
	}
	return end, extra, err
}

// requirePasses checks that a noisy problem runs to the end at little cost, with
// the iterates of a plain loop.
func (c trial) requirePasses(t *testing.T, name string) {
	t.Helper()
	end, extra, err := c.run(t)
	require.NoError(t, err, name)
	require.LessOrEqual(t, extra, 400, name)
	x, grad := slices.Clone(c.x0), make([]float64, len(c.x0))
	for step := range must(BestDominant(c.n)).All() {
		c.grad(grad, x)
		x = plus(x, -step.Size/c.L, grad)
	}
	require.True(t, slices.Equal(x, end.X), name)
}

func TestSmoothnessCheckInAnyUnits(t *testing.T) {
	s := must(BestDominant(1000))
	run := func(length, stiffness, sign, factor float64) error {
		k := sign * stiffness
		_, err := Descend(Problem{Grad: bowl(length, k, 0.3*k, 0.01*k), L: factor * stiffness},
			times(length, []float64{2, -1, 3}), s.All())
		return err
	}
	for _, u := range units {
		t.Run(fmt.Sprint(u), func(t *testing.T) {
			assert.NoError(t, run(u[0], u[1], 1, 1))
			for _, factor := range []float64{1e-12, 0.5, 0.99, 0.999} {
				e := smoothnessError(t, run(u[0], u[1], 1, factor))
				assert.Equal(t, smoothnessError(t, run(1, 1, 1, factor)).Step, e.Step)
				assert.Greater(t, e.Observed, factor*u[1])
				assert.LessOrEqual(t, e.Observed, u[1]*(1+1e-12))
			}
			e := smoothnessError(t, run(u[0], u[1], -1, 1))
			assert.Equal(t, 1, e.Step)
			assert.Equal(t, inf, e.Observed)
			assert.ErrorContains(t, e, "check the sign of Grad")
		})
	}
}

func TestNoAlarmLongAfterConvergence(t *testing.T) {
	s := must(BestDominant(100_000))
	for _, centre := range []float64{0, 0.1, 1e9} {
		for _, L := range []float64{3, 3.06, 5} {
			end, err := Descend(Problem{Grad: bowl(centre, 3, 1.1, 0.7), L: L}, []float64{1, 2, -3}, s.All())
			require.NoError(t, err)
			assert.InDelta(t, centre, end.X[2], 1e-9*(1+centre))
		}
	}
}

func TestNoAlarmOnARestartAmongSubnormals(t *testing.T) {
	for _, L := range []float64{1e-3, 1.01, 1e3} {
		for x := 1e-305; x > 0; x /= 3 {
			_, err := Descend(Problem{Grad: bowl(0, L), L: L}, []float64{x}, must(BestDominant(20)).All())
			require.NoError(t, err, "L = %v, x = %v", L, x)
		}
	}
}

// Least squares in float32. The terms of the gradient nearly cancel, and L is exact or padded.
func TestNoAlarmOnFloat32(t *testing.T) {
	r := seeded(16)
	for i := range 4 + effort(16) {
		rows, padding := []int{16, 1000, 10_000, 10_000}[i%4], []float64{1, 1, 1, 1.02}[i%4]
		a, b := gaussian(r, rows), gaussian(r, rows)
		grad := scalar(func(x float64) float64 {
			var sum float32
			for k := range a {
				sum += float32((float32(float32(a[k])*float32(x)) - float32(b[k])) * float32(a[k]))
			}
			return float64(sum)
		})
		end, _, err := trial{grad, padding * square(a), []float64{0}, 1000}.run(t)
		require.NoError(t, err, "fit %d", i)
		assert.InEpsilon(t, dot(a, b)/square(a), end.X[0], 0.02, "fit %d", i)
	}
}

func TestLowLIsAnError(t *testing.T) {
	for name, c := range map[string]struct {
		trial
		trueL float64
	}{
		"beside an offset": {trial{func(g, x []float64) { g[0], g[1] = x[0], x[1]-1e5 }, 0.99, []float64{1, 1e5}, 200}, 1},
		"tanh beside an offset": {trial{func(g, x []float64) { g[0], g[1] = math.Tanh(x[0]), (x[1]-1e7)/4 },
			0.5, []float64{0.05, 1e7}, 200}, 1},
		"where the look beyond the step overflows": {trial{func(g, x []float64) { g[0], g[1] = math.Sinh(x[0]), (x[1]-1e7)/4 },
			0.5, []float64{0.05, 1e7}, 200}, math.Cosh(0.1)},
		"by a hair, in a long run": {trial{bowl(0, 1), 1 - 3e-6, []float64{1}, 400_000}, 1},
		"a billion times, on tanh": {trial{scalar(math.Tanh), 1e-9, []float64{1}, 100}, 1},
		"by 1%, in float32":        {trial{scalar(func(x float64) float64 { return float64(float32(x) - 100) }), 0.99, []float64{101}, 200}, 1.001},
		"by 4%, in a float32 sum":  {trial{intercept(400, 1000), 0.23, []float64{0}, 100}, 0.25},
	} {
		t.Run(name, func(t *testing.T) {
			end, _, err := c.run(t)
			e := smoothnessError(t, err)
			assert.ErrorContains(t, err, "is too low")
			assert.Greater(t, e.Observed, c.L)
			assert.LessOrEqual(t, e.Observed, c.trueL*(1+1e-9))
			assert.Equal(t, inf, end.Rate)
		})
	}
}

// The first step ends where the gradient is finite, but within a few powers of ten of overflow.
func TestAHugeGradientMeansALowL(t *testing.T) {
	_, err := Descend(Problem{Grad: scalar(func(x float64) float64 { return math.Exp(x) - 379 }), L: 1}, []float64{0}, must(BestGBounded(8)).All())
	assert.ErrorContains(t, err, "L = 1 is too low")

	for _, dim := range []int{1, 4} {
		for _, L := range []float64{1e-6, 1, 1e6} {
			for end := 690.0; end < 709.4; end += 0.25 {
				p := Problem{L: L, Grad: func(grad, x []float64) {
					for i, v := range x {
						grad[i] = math.Exp(v) - 1 - end*L
					}
				}}
				_, plain := Descend(p, make([]float64, dim), constant(1, 1))
				_, proximal := DescendProx(p, identity, make([]float64, dim), constant(1, 1))
				for _, err := range []error{plain, proximal} {
					require.ErrorContains(t, err, "is too low", "%d unknowns, L = %v, a step to %v", dim, L, end)
					require.InEpsilon(t, math.Exp(end)/end, smoothnessError(t, err).Observed, 1e-6)
				}
			}
		}
	}

	// Here the least L is 1e310.
	_, err = Descend(Problem{Grad: scalar(func(x float64) float64 { return 1e300*(1e10*x) - 1 }), L: 1e3}, []float64{0}, constant(1, 1))
	assert.Equal(t, math.MaxFloat64, smoothnessError(t, err).Observed)
}

// Every element is finite, but the norm of the gradient is not, and in the last case nor is that of x.
func TestNormsThatOverflow(t *testing.T) {
	for _, c := range []struct{ curvature, start float64 }{{1e308, 1}, {1e154, 1e154}, {1, 1e308}} {
		run := func(grad func(grad, x []float64), L float64) error {
			_, err := Descend(Problem{Grad: grad, L: L}, slices.Repeat([]float64{c.start}, 9), constant(3, 1))
			return err
		}
		quadratic := bowl(0, slices.Repeat([]float64{c.curvature}, 9)...)
		assert.NoError(t, run(quadratic, c.curvature), "%v", c)
		e := smoothnessError(t, run(quadratic, 0.9*c.curvature))
		assert.InEpsilon(t, c.curvature, e.Observed, 1e-12, "%v", c)
		assert.Equal(t, 1, e.Step, "%v", c)
	}
}

// rotation returns the rows of a random orthogonal matrix.
func rotation(r *rand.Rand, n int) (rows [][]float64) {
	for range n {
		row := gaussian(r, n)
		for _, other := range slices.Concat(rows, rows) { // twice, for full precision
			row = plus(row, -dot(row, other), other)
		}
		rows = append(rows, times(1/norm(row), row))
	}
	return rows
}

// A valley is a sum of Huber functions along orthogonal axes, in random units, with
// a start one unit from a minimum that is up to 1e7 from the origin. Its true L
// is curvature[0].
type valley struct {
	axes            [][]float64
	curvature, star []float64
	width           float64
	x0              []float64
}

func randomValley(r *rand.Rand) valley {
	dim, unit, stiffness := 1+r.IntN(4), power(r, -30, 30), power(r, -30, 30)
	v := valley{axes: rotation(r, dim), curvature: []float64{stiffness}, width: unit * []float64{inf, power(r, -2, 0)}[r.IntN(2)]}
	for range dim - 1 {
		v.curvature = append(v.curvature, stiffness*[]float64{power(r, -5, 0), 1 - power(r, -4, 0)}[r.IntN(2)])
	}
	v.star = times(unit*power(r, -1, 7), rotation(r, dim)[0])
	away := make([]float64, dim)
	for _, axis := range v.axes {
		away = plus(away, power(r, -2, 0)*r.NormFloat64(), axis)
	}
	v.x0 = plus(v.star, unit/norm(away), away)
	return v
}

// gap returns f(x) - f*, and adds the gradient to grad.
func (v valley) gap(grad, x []float64) (gap float64) {
	for k, axis := range v.axes {
		z := 0.0
		for i, a := range axis {
			z += a * (x[i] - v.star[i])
		}
		slope := max(-v.width, min(z, v.width))
		gap += v.curvature[k] * slope * (z - slope/2)
		for i, a := range axis {
			grad[i] += v.curvature[k] * slope * a
		}
	}
	return gap
}

func (v valley) trial(L float64, n int) trial {
	return trial{func(grad, x []float64) { v.gap(grad, x) }, L, v.x0, n}
}

func TestWithALowLANilErrorKeepsTheBound(t *testing.T) {
	r, passed, refused := seeded(10), 0, 0
	for range effort(20_000) {
		v := randomValley(r)
		L, n := v.curvature[0]*(1-math.Pow(10, -7*r.Float64())), int(math.Pow(5000, r.Float64()))
		if L < 0.75*v.curvature[0] {
			v.width = inf // or a step can leap the steep part: see TestTheCheckCannotProveL
		}
		end, _, err := v.trial(L, n).run(t)
		if err != nil {
			require.ErrorContains(t, err, "is too low")
			refused++
			continue
		}
		passed++
		bound := must(BestDominant(n)).ObjectiveBound(L, distance(v.x0, v.star))
		rounding := L * math.Pow(1e-13*norm(v.star), 2)
		require.LessOrEqual(t, v.gap(make([]float64, len(end.X)), end.X), 1.1*bound+rounding, "%+v, L = %v, n = %d", v, L, n)
	}
	t.Logf("%d runs passed and %d were refused", passed, refused)
	assert.Greater(t, min(passed, refused), (passed+refused)/10)
}

func TestExactGradientsNeedNoExtraCall(t *testing.T) {
	r := seeded(11)
	for range effort(1000) {
		v := randomValley(r)
		L := v.curvature[0] * []float64{1, 1.02, 10}[r.IntN(3)]
		_, extra, err := v.trial(L, int(math.Pow(5000, r.Float64()))).run(t)
		require.NoError(t, err, "%+v", v)
		require.Zero(t, extra, "%+v", v)
	}

	xs, y := longley()
	for name, c := range map[string]trial{
		"terms that cancel at the minimum": {leastSquares(xs, y), longleyL, make([]float64, len(xs)), 50_000},
		"an L right to seven digits":       {bowl(1, 1.00000049, 0.1), 1, []float64{3, 4}, 1000},
		"the error of a long float64 sum":  {scalar(func(x float64) float64 { return x - 1 + math.Copysign(0x1p-46, x-1) }), 1.5, []float64{1.001}, 1000},
	} {
		_, extra, err := c.run(t)
		require.NoError(t, err, name)
		assert.Zero(t, extra, name)
	}
}

// Where the ones are nearly half, the start is so near the minimum that the
// rounding is up to a tenth of the first gradient.
func TestNoAlarmOnAFloat32Intercept(t *testing.T) {
	trial{intercept(400, 1000), 0.255, []float64{0}, 100}.requirePasses(t, "400 of 1000")
	for _, rows := range []int{100, 1000, 2049, 2999, 3000} {
		counts := []int{rows/2 - 10, rows/2 - 3, rows/2 - 1, rows / 2, rows/2 + 1, rows/2 + 2}
		for ones := 1; ones < rows; ones += rows/effort(40) + 1 {
			counts = append(counts, ones)
		}
		for _, ones := range counts {
			name := fmt.Sprintf("%d of %d", ones, rows)
			trial{intercept(ones, rows), 0.255, []float64{0}, 100}.requirePasses(t, name)
			minimum := math.Log(float64(ones) / float64(rows-ones))
			trial{intercept(ones, rows), 0.255, []float64{minimum + 0.003}, 100}.requirePasses(t, name+", from near the minimum")
		}
	}
}

func TestNoAlarmOnNoisyGradients(t *testing.T) {
	for seed := range uint64(effort(20)) {
		r := seeded(seed)
		values := gaussian(r, 200)
		values = plus(values, -sumOf(values)/200, slices.Repeat([]float64{1}, 200))
		mean := scalar(func(x float64) float64 {
			var sum float32
			for _, v := range values {
				sum += float32(x) - float32(v)
			}
			return float64(sum / 200)
		})

		y, rows := gaussian(r, 30), gaussianRows(r, 30, 3)
		L := square(slices.Concat(rows...))
		loss := func(x []float64) (sum float64) {
			for i, row := range rows {
				sum += (dot(row, x) - y[i]) * (dot(row, x) - y[i]) / 2
			}
			return sum
		}
		forward := func(h float64) func(grad, x []float64) {
			return func(grad, x []float64) {
				for i := range x {
					moved := slices.Clone(x)
					moved[i] += h
					grad[i] = (loss(moved) - loss(x)) / h
				}
			}
		}
		for name, c := range map[string]trial{
			"a float32 mean":             {mean, 1, []float64{0.003}, 100},
			"a float32 mean, padded":     {mean, 1.02, []float64{0.003}, 1000},
			"forward differences, 1e-6":  {forward(1e-6), L, make([]float64, 3), 300},
			"forward differences, 1e-8":  {forward(1e-8), L, make([]float64, 3), 300},
			"forward differences, 1e-10": {forward(1e-10), L, make([]float64, 3), 300},
		} {
			c.requirePasses(t, fmt.Sprint(name, ", seed ", seed))
		}
	}
}

func TestNoAlarmOnManyFloat32Unknowns(t *testing.T) {
	r, n := seeded(12), effort(100_000)
	hundred := slices.Repeat([]float64{100}, n)
	centre := plus(hundred, 1, gaussian(r, n))
	grad := func(grad, x []float64) {
		for i, v := range x {
			grad[i] = float64(float32(v) - float32(centre[i]))
		}
	}
	trial{grad, 1, hundred, 100}.requirePasses(t, "from 100")
	trial{grad, 1, plus(centre, 1e-4, gaussian(r, n)), 100}.requirePasses(t, "from near the minimum")
}

// Only the careful path sets the noise.
func TestAStepThatFitsTakesTheQuickPath(t *testing.T) {
	c := smoothnessCheck{evaluator: evaluator{Problem: Problem{L: 1}}, ruler: newRuler([]float64{1}, []float64{1}, 1)}
	require.NoError(t, c.gradientStep(&stride{1, 1.5, point{[]float64{1}, []float64{1}}, point{[]float64{-0.5}, []float64{-0.5}}}, 1.5))
	assert.Zero(t, c.noise)
}

func TestANonFiniteGradientBetweenIterates(t *testing.T) {
	holed := scalar(func(x float64) float64 { return x * math.Sqrt(math.Abs(x)-0.5) / math.Sqrt(math.Abs(x)-0.5) })
	_, err := Descend(Problem{Grad: holed, L: 0.5}, []float64{1}, constant(1, 1))
	assert.ErrorIs(t, err, ErrNonFinite)
}

// The docs give this as what the check cannot see. The first step flies from the
// steep side to the flat one, and no pair of gradients shows the steepness.
func TestTheCheckCannotProveL(t *testing.T) {
	end, extra, err := trial{scalar(math.Expm1), 1, []float64{6}, 20}.run(t)
	require.NoError(t, err)
	assert.Zero(t, extra)
	assert.Greater(t, math.Expm1(end.X[0])-end.X[0], 100*must(BestDominant(20)).ObjectiveBound(1, 6))
}
