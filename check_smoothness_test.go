package stepsize

import (
	"fmt"
	"math"
	"slices"
	"testing"

	. "github.com/stepsize/stepsize/internal/testkit"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestSmoothnessCheckInAnyUnits(t *testing.T) {
	s := Must(BestDominant(1000))

	// descend runs on a quadratic whose largest curvature is steepest, with L as given. Both are in the units u.
	descend := func(u Units, steepest, L float64) error {
		k := steepest * u.Stiffness
		p := Problem{Grad: Bowl(u.Length, k, 0.3*k, 0.01*k), L: L * u.Stiffness}
		_, err := Descend(p, Times(u.Length, []float64{2, -1, 3}), s.All())
		return err
	}
	for _, u := range AllUnits {
		t.Run(fmt.Sprintf("%+v", u), func(t *testing.T) {
			assert.NoError(t, descend(u, 1, 1))

			for _, low := range []float64{1e-12, 0.5, 0.99, 0.999} {
				plain := asSmoothnessError(t, descend(PlainUnits, 1, low))
				e := asSmoothnessError(t, descend(u, 1, low))
				assert.Equal(t, plain.Step, e.Step)
				assert.Greater(t, e.Observed, low*u.Stiffness)
				assert.LessOrEqual(t, e.Observed, u.Stiffness*(1+1e-12))
			}

			concave := asSmoothnessError(t, descend(u, -1, 1))
			assert.Equal(t, 1, concave.Step)
			assert.Equal(t, Inf, concave.Observed)
			assert.ErrorContains(t, concave, "no convex function")
		})
	}
}

func TestNoAlarmLongAfterConvergence(t *testing.T) {
	s := Must(BestDominant(100_000))
	for _, centre := range []float64{0, 0.1, 1e9} {
		for _, L := range []float64{3, 3.06, 5} {
			end, err := Descend(Problem{Grad: Bowl(centre, 3, 1.1, 0.7), L: L}, []float64{1, 2, -3}, s.All())
			require.NoError(t, err)
			assert.InDelta(t, centre, end.X[2], 1e-9*(1+centre))
		}
	}
}

func TestNoAlarmOnARestartAmongSubnormals(t *testing.T) {
	for _, L := range []float64{1e-3, 1.01, 1e3} {
		for x := 1e-305; x > 0; x /= 3 {
			_, err := Descend(Problem{Grad: Bowl(0, L), L: L}, []float64{x}, Must(BestDominant(20)).All())
			require.NoError(t, err, "L = %v, x = %v", L, x)
		}
	}
}

// Least squares in float32, for |ax - b|²/2. The terms of the gradient nearly cancel.
func TestNoAlarmOnFloat32(t *testing.T) {
	shapes := []struct {
		rows    int
		padding float64 // of L
	}{
		{rows: 16, padding: 1},
		{rows: 1000, padding: 1},
		{rows: 10_000, padding: 1},
		{rows: 10_000, padding: 1.02},
	}
	r := Seeded(16)
	for i := range len(shapes) + Effort(16) {
		shape := shapes[i%len(shapes)]
		a := Gaussian(r, shape.rows)
		b := Gaussian(r, shape.rows)
		grad := Scalar(func(x float64) float64 {
			var sum float32
			for k := range a {
				residual := float32(float32(a[k])*float32(x)) - float32(b[k])
				sum += float32(residual * float32(a[k]))
			}
			return float64(sum)
		})
		end, _, err := trial{grad: grad, L: shape.padding * SquaredNorm(a), x0: []float64{0}, steps: 1000}.descend(t)
		require.NoError(t, err, "fit %d", i)
		assert.InEpsilon(t, Dot(a, b)/SquaredNorm(a), end.X[0], 0.02, "fit %d", i)
	}
}

func TestLowLIsAnError(t *testing.T) {
	// beside has the slope g in one unknown, and a quadratic far from the origin in another.
	beside := func(g func(float64) float64, centre, curvature float64) func(grad, x []float64) {
		return func(grad, x []float64) {
			grad[0] = g(x[0])
			grad[1] = curvature * (x[1] - centre)
		}
	}
	linear := func(x float64) float64 { return x }
	inFloat32 := Scalar(func(x float64) float64 { return float64(float32(x) - 100) })
	tests := []struct {
		name  string
		trial trial
		trueL float64
	}{
		{
			name:  "beside an offset",
			trial: trial{grad: beside(linear, 1e5, 1), L: 0.99, x0: []float64{1, 1e5}, steps: 200},
			trueL: 1,
		},
		{
			name:  "tanh beside an offset",
			trial: trial{grad: beside(math.Tanh, 1e7, 0.25), L: 0.5, x0: []float64{0.05, 1e7}, steps: 200},
			trueL: 1,
		},
		{
			name:  "where the look beyond the step overflows",
			trial: trial{grad: beside(math.Sinh, 1e7, 0.25), L: 0.5, x0: []float64{0.05, 1e7}, steps: 200},
			trueL: math.Cosh(0.1),
		},
		{
			name:  "by a hair, in a long run",
			trial: trial{grad: Bowl(0, 1), L: 1 - 3e-6, x0: []float64{1}, steps: 400_000},
			trueL: 1,
		},
		{
			name:  "by a hair, in a short run",
			trial: trial{grad: Bowl(0, 1), L: 1 - 9e-6, x0: []float64{1}, steps: 1000},
			trueL: 1,
		},
		{
			name:  "in the twelfth digit",
			trial: trial{grad: Bowl(0, 1), L: 1 - 1e-12, x0: []float64{1}, steps: 1},
			trueL: 1,
		},
		{
			name:  "a billion times, on tanh",
			trial: trial{grad: Scalar(math.Tanh), L: 1e-9, x0: []float64{1}, steps: 100},
			trueL: 1,
		},
		{
			name:  "by 1%, in float32",
			trial: trial{grad: inFloat32, L: 0.99, x0: []float64{101}, steps: 200},
			trueL: 1.001,
		},
		{
			name:  "by 4%, in a float32 sum",
			trial: trial{grad: float32Intercept(400, 1000), L: 0.23, x0: []float64{0}, steps: 100},
			trueL: 0.25,
		},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			end, _, err := tt.trial.descend(t)
			e := asSmoothnessError(t, err)
			assert.ErrorContains(t, err, "is too low")
			assert.Greater(t, e.Observed, tt.trial.L)
			assert.LessOrEqual(t, e.Observed, tt.trueL*(1+1e-9))
			assert.Equal(t, Inf, end.Rate)
		})
	}
}

func TestAnLThatIsLowInTheEighthDigit(t *testing.T) {
	_, err := Descend(Problem{Grad: Bowl(0, 1.0000003), L: 1}, []float64{1}, Must(BestDominant(10)).All())
	assert.ErrorContains(t, err, "L = 1 is too low: step 1 needs L >= 1.0000003;")
}

func TestTheNeededLPrintsAsMoreThanL(t *testing.T) {
	tests := []struct {
		L, observed float64
		printed     string
	}{
		{L: 1, observed: 1.23456789, printed: "1.234568"},
		{L: 1, observed: 1.00000051, printed: "1.000001"},
		{L: 1, observed: 1.00000049, printed: "1.0000005"},
		{L: 1.00000012, observed: 1.00000014, printed: "1.00000014"},
		{L: 3e-20, observed: 3.000000012e-20, printed: "3.00000001e-20"},
		{L: 1, observed: 1 + 0x1p-52, printed: "1.0000000000000002"},
	}
	for _, tt := range tests {
		err := &SmoothnessError{Step: 1, Observed: tt.observed, seen: evidence{L: tt.L}}
		assert.ErrorContains(t, err, "needs L >= "+tt.printed+";")
	}
}

func TestAHugeGradientMeansALowL(t *testing.T) {
	p := Problem{L: 1, Grad: Scalar(func(x float64) float64 { return math.Exp(x) - 379 })}
	_, err := Descend(p, []float64{0}, Must(BestGBounded(8)).All())
	assert.ErrorContains(t, err, "L = 1 is too low")
}

// The first step ends where the gradient is finite, but within a few powers of ten of overflow.
func TestAGradientNearOverflowMeansALowL(t *testing.T) {
	for _, dim := range []int{1, 4} {
		for _, L := range []float64{1e-6, 1, 1e6} {
			for end := 690.0; end < 709.4; end += 0.25 {
				p := Problem{L: L, Grad: func(grad, x []float64) {
					for i, v := range x {
						grad[i] = math.Exp(v) - 1 - end*L
					}
				}}
				_, plain := Descend(p, make([]float64, dim), constantSteps(1, 1))
				_, proximal := DescendProx(p, identityProx, make([]float64, dim), constantSteps(1, 1))
				for _, err := range []error{plain, proximal} {
					require.ErrorContains(t, err, "is too low", "%d unknowns, L = %v, a step to %v", dim, L, end)
					require.InEpsilon(t, math.Exp(end)/end, asSmoothnessError(t, err).Observed, 1e-6)
				}
			}
		}
	}
}

// The least L is 1e310.
func TestAnObservedLThatOverflows(t *testing.T) {
	p := Problem{L: 1e3, Grad: Scalar(func(x float64) float64 { return 1e300*(1e10*x) - 1 })}
	_, err := Descend(p, []float64{0}, constantSteps(1, 1))
	assert.Equal(t, math.MaxFloat64, asSmoothnessError(t, err).Observed)
}

// Every element is finite, but the norm of the gradient is not.
func TestNormsThatOverflow(t *testing.T) {
	const dim = 9
	tests := []struct {
		name             string
		curvature, start float64
	}{
		{name: "a huge curvature", curvature: 1e308, start: 1},
		{name: "a large curvature and start", curvature: 1e154, start: 1e154},
		{name: "the norm of x overflows too", curvature: 1, start: 1e308},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			grad := Bowl(0, slices.Repeat([]float64{tt.curvature}, dim)...)
			x0 := slices.Repeat([]float64{tt.start}, dim)

			_, err := Descend(Problem{Grad: grad, L: tt.curvature}, x0, constantSteps(3, 1))
			assert.NoError(t, err)

			_, err = Descend(Problem{Grad: grad, L: 0.9 * tt.curvature}, x0, constantSteps(3, 1))
			e := asSmoothnessError(t, err)
			assert.InEpsilon(t, tt.curvature, e.Observed, 1e-12)
			assert.Equal(t, 1, e.Step)
		})
	}
}

func TestWithALowLANilErrorKeepsTheBound(t *testing.T) {
	t.Parallel()
	r := Seeded(10)
	var passed, refused int
	for range Effort(20_000) {
		v := randomValley(r)
		trueL := v.curvature[0]
		L := trueL * (1 - math.Pow(10, -7*r.Float64()))
		n := int(math.Pow(5000, r.Float64()))
		if L < 0.75*trueL {
			v.width = Inf // or a step can leap the steep part: see docs/checks.md
		}

		end, _, err := trial{grad: v.grad, L: L, x0: v.x0, steps: n}.descend(t)
		if err != nil {
			require.ErrorContains(t, err, "is too low")
			refused++
			continue
		}
		passed++
		bound := end.Rate * L * SquaredNorm(Minus(v.x0, v.star)) / 2
		rounding := L * math.Pow(1e-13*norm(v.star), 2)
		require.LessOrEqual(t, v.gap(end.X), 1.1*bound+rounding, "%+v, L = %v, n = %d", v, L, n)
	}
	t.Logf("%d runs passed and %d were refused", passed, refused)
	assert.Greater(t, min(passed, refused), (passed+refused)/10)
}

func TestExactGradientsNeedNoExtraCall(t *testing.T) {
	r := Seeded(11)
	for range Effort(1000) {
		v := randomValley(r)
		L := v.curvature[0] * Pick(r, 1, 1.02, 10)
		n := int(math.Pow(5000, r.Float64()))
		_, extraCalls, err := trial{grad: v.grad, L: L, x0: v.x0, steps: n}.descend(t)
		require.NoError(t, err, "%+v", v)
		require.Zero(t, extraCalls, "%+v", v)
	}
}

// The elements are equal, so the errors in the sums of their squares add up.
// With mu = 0 two such errors cancel, and with a tiny mu they do not.
func TestAnExactLInManyUnknowns(t *testing.T) {
	const dim = 100_000
	r := Seeded(25)
	for range 10 {
		L := 1 + r.Float64()
		c := trial{grad: Bowl(0, slices.Repeat([]float64{L}, dim)...), L: L, steps: 7}
		c.x0 = slices.Repeat([]float64{r.Float64()}, dim)
		tinyMu := toNextRate(c.steps, Must(StronglyConvex(1e-9, L)))

		_, extraCalls, err := c.descend(t)
		_, extraWithMu, errWithMu := descendCounting(Problem{Grad: c.grad, L: L}, nil, c.x0, slices.Values(tinyMu))

		require.NoError(t, err)
		require.Zero(t, extraCalls)
		require.NoError(t, errWithMu)
		require.Zero(t, extraWithMu)
	}
}

// Where the ones are nearly half, the start is so near the minimum that the
// rounding is up to a tenth of the first gradient.
func TestNoAlarmOnAFloat32Intercept(t *testing.T) {
	fit := func(ones, rows int, x0 float64) {
		c := trial{grad: float32Intercept(ones, rows), L: 0.255, x0: []float64{x0}, steps: 100}
		c.requireNoAlarm(t, fmt.Sprintf("%d of %d, from %v", ones, rows, x0))
	}
	fit(400, 1000, 0)
	for _, rows := range []int{100, 1000, 2049, 2999, 3000} {
		half := rows / 2
		counts := []int{half - 10, half - 3, half - 1, half, half + 1, half + 2}
		for ones := 1; ones < rows; ones += rows/Effort(40) + 1 {
			counts = append(counts, ones)
		}
		for _, ones := range counts {
			minimum := math.Log(float64(ones) / float64(rows-ones))
			fit(ones, rows, 0)
			fit(ones, rows, minimum+0.003)
		}
	}
}

func TestNoAlarmOnNoisyGradients(t *testing.T) {
	for seed := range uint64(Effort(20)) {
		r := Seeded(seed)

		// The mean of 200 centred values, summed in float32.
		values := Gaussian(r, 200)
		values = AddScaled(values, -SumOf(values)/200, slices.Repeat([]float64{1}, 200))
		mean := Scalar(func(x float64) float64 {
			var sum float32
			for _, v := range values {
				sum += float32(x) - float32(v)
			}
			return float64(sum / 200)
		})
		exactL := trial{grad: mean, L: 1, x0: []float64{0.003}, steps: 100}
		exactL.requireNoAlarm(t, fmt.Sprint("a float32 mean, seed ", seed))
		paddedL := trial{grad: mean, L: 1.02, x0: []float64{0.003}, steps: 1000}
		paddedL.requireNoAlarm(t, fmt.Sprint("a float32 mean, padded, seed ", seed))

		// Least squares, by forward differences.
		y := Gaussian(r, 30)
		rows := GaussianRows(r, 30, 3)
		loss := func(x []float64) (sum float64) {
			for i, row := range rows {
				residual := Dot(row, x) - y[i]
				sum += residual * residual / 2
			}
			return sum
		}
		for _, h := range []float64{1e-6, 1e-8, 1e-10} {
			differences := func(grad, x []float64) {
				for i := range x {
					moved := slices.Clone(x)
					moved[i] += h
					grad[i] = (loss(moved) - loss(x)) / h
				}
			}
			c := trial{grad: differences, L: SquaredNorm(slices.Concat(rows...)), x0: make([]float64, 3), steps: 300}
			c.requireNoAlarm(t, fmt.Sprintf("forward differences of %v, seed %d", h, seed))
		}
	}
}

func TestNoAlarmOnManyFloat32Unknowns(t *testing.T) {
	r := Seeded(12)
	n := Effort(100_000)
	hundred := slices.Repeat([]float64{100}, n)
	centre := AddScaled(hundred, 1, Gaussian(r, n))
	warm := AddScaled(centre, 1e-4, Gaussian(r, n))
	grad := func(grad, x []float64) {
		for i, v := range x {
			grad[i] = float64(float32(v) - float32(centre[i]))
		}
	}
	trial{grad: grad, L: 1, x0: hundred, steps: 100}.requireNoAlarm(t, "from 100")
	trial{grad: grad, L: 1, x0: warm, steps: 100}.requireNoAlarm(t, "from near the minimum")
}

func TestAStepThatFitsTakesTheQuickPath(t *testing.T) {
	r := run{eval: evaluator{grad: Bowl(0, 1, 1), L: 1, scratch: make([]float64, 2)}}
	r.smoothness = smoothnessCheck{eval: &r.eval, ruler: &r.ruler}
	require.NoError(t, r.begin([]float64{2, 1}))

	err := r.take(1, Step{Size: 1.5})

	require.NoError(t, err)
	assert.Zero(t, r.smoothness.tolerance, "only the careful path sets it")
}

// The step goes from 1 to -1, over a hole in the domain.
func TestANonFiniteGradientBetweenIterates(t *testing.T) {
	holed := Scalar(func(x float64) float64 {
		root := math.Sqrt(math.Abs(x) - 0.5) // NaN within 0.5 of the origin
		return x * root / root
	})
	_, err := Descend(Problem{Grad: holed, L: 0.5}, []float64{1}, constantSteps(1, 1))
	assert.ErrorIs(t, err, ErrNonFinite)
}
