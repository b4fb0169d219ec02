package stepsize_test

// The example's minimise, on problems in any units and on wrong ones.

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// A conversion gives a model other units, with the same minimum. It returns
// the way from the new unknowns back to the old, and the gradient's new unit.
type conversion func(m *model) (back func(x []float64), unit float64)

func lossTimes(c float64) conversion {
	return func(m *model) (func([]float64), float64) {
		m.scale = c
		return func([]float64) {}, c
	}
}

// featuresTimes scales the column of ones too, or it would change the conditioning.
func featuresTimes(c float64) conversion {
	return func(m *model) (func([]float64), float64) {
		for _, row := range m.rows {
			multiply(row, c)
		}
		m.ridge, m.lambda = m.ridge*c*c, m.lambda*c
		return func(x []float64) { multiply(x, c) }, c
	}
}

// responsesTimes moves only the intercept of a Poisson or a Gamma model. A Poisson loss grows with it.
func responsesTimes(c float64) conversion {
	return func(m *model) (func([]float64), float64) {
		unit := map[string]float64{poisson.name: c, gamma.name: 1}[m.name]
		multiply(m.y, c)
		m.ridge, m.lambda = m.ridge*unit, m.lambda*unit
		return func(x []float64) { x[0] -= math.Log(c) }, unit
	}
}

func multiply(x []float64, c float64) {
	for i := range x {
		x[i] *= c
	}
}

// proxOrNil is what a user would pass to minimise.
func (m *model) proxOrNil() func(x []float64, t float64) {
	if m.lambda == 0 {
		return nil
	}
	return m.prox
}

func TestMinimiseAgreesWithNewtonsMethod(t *testing.T) {
	for _, f := range families {
		conversions := map[string]conversion{
			"as it is": lossTimes(1), "f/1e24": lossTimes(1e-24), "f*1e24": lossTimes(1e24), "f/1e200": lossTimes(1e-200), "f*1e200": lossTimes(1e200),
			"f/1e3": lossTimes(1e-3), "f*1e3": lossTimes(1e3),
			"features/1e10": featuresTimes(1e-10), "features*1e10": featuresTimes(1e10),
		}
		if f.name == poisson.name || f.name == gamma.name {
			conversions["y/1e8"], conversions["y*1e8"] = responsesTimes(1e-8), responsesTimes(1e8)
		}
		for _, lambda := range []float64{0, 0.05} {
			want := randomModel(f, 1, lambda, 1).newton()
			for units, convert := range conversions {
				m, name := randomModel(f, 1, lambda, 1), fmt.Sprintf("%s, λ = %v, %s", f.name, lambda, units)
				back, unit := convert(m)
				got, err := minimise(m.grad, m.proxOrNil(), m.start(), 1e-9*unit)
				require.NoError(t, err, name)
				back(got)
				assert.InDeltaSlice(t, want, got, 1e-6, name)
				assert.Equal(t, lambda > 0, slices.Contains(got, 0), "%s: only an L1 term makes exact zeros", name)
				assert.Less(t, m.gradients, 20_000, name)
			}
		}
	}
}

// At these starts the curvature is up to 1e30 or so, and differs from row to row by as much.
func TestMinimiseFromSteepStarts(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 0))
	for _, f := range []family{logistic, poisson, gamma} {
		for _, lambda := range []float64{0, 0.05} {
			m := randomModel(f, 2, lambda, 1)
			want := m.newton()
			for range 3 {
				x0 := m.start()
				for j := range x0 {
					x0[j] = 5 * r.NormFloat64()
				}
				m.gradients = 0
				got, err := minimise(m.grad, m.proxOrNil(), x0, 1e-9)
				require.NoError(t, err, "%s from %v", f.name, x0)
				assert.InDeltaSlice(t, want, got, 1e-6, "%s from %v", f.name, x0)
				assert.Less(t, m.gradients, 20_000, "%s from %v", f.name, x0)
			}
		}
	}
}

func oneUnknown(slope func(x float64) float64) func(grad, x []float64) {
	return func(grad, x []float64) { grad[0] = slope(x[0]) }
}

func TestMinimiseOnAnExponential(t *testing.T) {
	for _, c := range []struct{ count, x0 float64 }{{1e6, 0}, {1, 6}, {1, 20}} {
		x, err := minimise(oneUnknown(func(x float64) float64 { return math.Exp(x) - c.count }), nil, []float64{c.x0}, 1e-8*c.count)
		require.NoError(t, err, "%v", c)
		assert.InDelta(t, math.Log(c.count), x[0], 2e-8, "%v", c)
	}
}

func TestMinimiseStartsGently(t *testing.T) {
	const y = 1e7
	for name, c := range map[string]struct {
		grad     func(grad, x []float64)
		prox     func(x []float64, t float64)
		x0, want []float64
		tol      float64
	}{
		"a log": {oneUnknown(func(x float64) float64 { return x + 1 - 1/x }), nil, []float64{2}, []float64{math.Phi - 1}, 1e-8},
		"a log, with NaN outside its domain": {oneUnknown(func(x float64) float64 { return x + 100 - 1/x + 0*math.Sqrt(x) }),
			nil, []float64{2}, []float64{math.Sqrt(2501) - 50}, 1e-8},
		"a tiny f with a penalty": {oneUnknown(func(x float64) float64 { return 1e-17 * (x - 1) }),
			softThreshold(0.5e-17), []float64{1}, []float64{0.5}, 1e-25},
		"large Gamma responses": {func(grad, x []float64) {
			p, q := 1-y*math.Exp(-x[0]-x[1]), 1-2*y*math.Exp(-x[0]+x[1])
			grad[0], grad[1] = p+q, p-q
		}, nil, []float64{0, 0}, []float64{math.Log(math.Sqrt2 * y), -math.Ln2 / 2}, 1e-8},
		"a tiny f":       {oneUnknown(func(x float64) float64 { return 1e-24 * (x - 1) }), nil, []float64{0}, []float64{1}, 1e-30},
		"a narrow Huber": {oneUnknown(func(x float64) float64 { return 1e10 * max(-1, min(1e10*x-3, 1)) }), nil, []float64{0}, []float64{3e-10}, 100},
		"a large count":  {oneUnknown(func(x float64) float64 { return math.Exp(x) - 1e6 }), nil, []float64{0}, []float64{math.Log(1e6)}, 1e-2},
		"a steep start":  {oneUnknown(func(x float64) float64 { return math.Exp(x) - 2 }), nil, []float64{20}, []float64{math.Ln2}, 1e-8},
	} {
		calls := 0
		got, err := minimise(func(grad, x []float64) { calls++; c.grad(grad, x) }, c.prox, c.x0, c.tol)
		require.NoError(t, err, name)
		assert.InEpsilonSlice(t, c.want, got, 1e-6, name)
		assert.Less(t, calls, 300, name)
	}
}

func TestMinimiseAlwaysEnds(t *testing.T) {
	for name, c := range map[string]struct {
		slope   func(x float64) float64
		tol     float64
		message string
		lo, hi  float64 // where the last good point is
	}{
		"a wrong sign":       {func(x float64) float64 { return -x }, 1e-8, "check the sign of Grad", 1, 1.01},
		"a kink":             {func(x float64) float64 { return x + math.Copysign(0.5, x) }, 1e-8, "the gradient jumps", -0.9, 0.9},
		"a small kink":       {func(x float64) float64 { return x + math.Copysign(1e-6, x) }, 1e-8, "the gradient jumps|may still be", -1e-3, 1e-3},
		"a NaN at the start": {func(float64) float64 { return math.NaN() }, 1e-8, "NaN at x0", 1, 1},
		"+Inf at the start":  {func(float64) float64 { return math.Inf(1) }, 1e-8, "Inf at x0", 1, 1},
		"a NaN on the way":   {func(x float64) float64 { return x + 0*math.Sqrt(x-0.5) }, 1e-8, "NaN|may still be", 0.5, 0.51},
		"no minimum":         {func(float64) float64 { return 1 }, 1e-8, "may still be 1,", -math.MaxFloat64, -1e9},
		"a tol out of reach": {func(x float64) float64 { return float64(float32(x)) - 1.0/3 }, 1e-12, "may still be .* above tol = 1e-12", 0.33, 0.34},
		"a tol that is NaN":  {func(x float64) float64 { return x - 2 }, math.NaN(), "tol = NaN", 1, 1},
		"a tol of 0":         {func(x float64) float64 { return x - 2 }, 0, "tol = 0", 1, 1},
	} {
		t.Run(name, func(t *testing.T) {
			calls := 0
			x, err := minimise(func(grad, x []float64) {
				if calls++; calls > 4_000_000 {
					t.Fatal("the limit on the steps did not end it")
				}
				grad[0] = c.slope(x[0])
			}, nil, []float64{1}, c.tol)
			require.Error(t, err)
			assert.Regexp(t, c.message, err.Error())
			assert.True(t, c.lo <= x[0] && x[0] <= c.hi, "x = %v", x)
		})
	}
}

// This model holds its weights, and works out its gradient in their place.
func TestMinimiseDoesNotDependOnWhatBecomesOfX0(t *testing.T) {
	w := []float64{5}
	grad := func(grad, x []float64) {
		w[0] = math.Exp(x[0])
		grad[0] = w[0] - 2
	}
	want, err := minimise(grad, nil, []float64{5}, 1e-8)
	require.NoError(t, err)

	w[0] = 5
	got, err := minimise(grad, nil, w, 1e-8)
	require.NoError(t, err)
	assert.Equal(t, want, got)
}
