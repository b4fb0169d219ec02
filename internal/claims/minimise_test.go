package claims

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
		m.ridge = m.ridge * c * c
		m.lambda *= c
		return func(x []float64) { multiply(x, c) }, c
	}
}

// responsesTimes moves only the intercept of a Poisson or a Gamma model. A Poisson loss grows with it.
func responsesTimes(c float64) conversion {
	return func(m *model) (func([]float64), float64) {
		unit := 1.0
		if m.name == poisson.name {
			unit = c
		}
		multiply(m.y, c)
		m.ridge *= unit
		m.lambda *= unit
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
	tests := []struct {
		units        string
		convert      conversion
		needsLogLink bool // as the Poisson and Gamma models have
	}{
		{units: "as it is", convert: lossTimes(1)},
		{units: "f*1e-3", convert: lossTimes(1e-3)},
		{units: "f*1e3", convert: lossTimes(1e3)},
		{units: "f*1e-24", convert: lossTimes(1e-24)},
		{units: "f*1e24", convert: lossTimes(1e24)},
		{units: "f*1e-200", convert: lossTimes(1e-200)},
		{units: "f*1e200", convert: lossTimes(1e200)},
		{units: "features*1e-10", convert: featuresTimes(1e-10)},
		{units: "features*1e10", convert: featuresTimes(1e10)},
		{units: "y*1e-8", convert: responsesTimes(1e-8), needsLogLink: true},
		{units: "y*1e8", convert: responsesTimes(1e8), needsLogLink: true},
	}
	const seed, offset = 1, 1
	for _, f := range families {
		hasLogLink := f.name == poisson.name || f.name == gamma.name
		for _, lambda := range []float64{0, 0.05} {
			want := randomModel(f, seed, lambda, offset).newton()
			for _, tt := range tests {
				if tt.needsLogLink && !hasLogLink {
					continue
				}
				t.Run(fmt.Sprintf("%s,λ=%v,%s", f.name, lambda, tt.units), func(t *testing.T) {
					m := randomModel(f, seed, lambda, offset)
					back, unit := tt.convert(m)

					got, err := minimise(m.grad, m.proxOrNil(), m.start(), 1e-9*unit)

					require.NoError(t, err)
					back(got)
					assert.InDeltaSlice(t, want, got, 1e-6)
					assert.Equal(t, lambda > 0, slices.Contains(got, 0), "only an L1 term makes exact zeros")
					assert.Less(t, m.gradients, 20_000)
				})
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
	tests := []struct{ count, x0 float64 }{
		{count: 1e6, x0: 0},
		{count: 1, x0: 6},
		{count: 1, x0: 20},
	}
	for _, tt := range tests {
		grad := oneUnknown(func(x float64) float64 { return math.Exp(x) - tt.count })
		x, err := minimise(grad, nil, []float64{tt.x0}, 1e-8*tt.count)
		require.NoError(t, err, "%+v", tt)
		assert.InDelta(t, math.Log(tt.count), x[0], 2e-8, "%+v", tt)
	}
}

func TestMinimiseStartsGently(t *testing.T) {
	const y = 1e7
	tests := []struct {
		name string
		grad func(grad, x []float64)
		prox func(x []float64, t float64)
		x0   []float64
		tol  float64
		want []float64
	}{
		{
			name: "a log",
			grad: oneUnknown(func(x float64) float64 { return x + 1 - 1/x }),
			x0:   []float64{2},
			tol:  1e-8,
			want: []float64{math.Phi - 1},
		},
		{
			name: "a log, with NaN outside its domain",
			grad: oneUnknown(func(x float64) float64 { return x + 100 - 1/x + 0*math.Sqrt(x) }),
			x0:   []float64{2},
			tol:  1e-8,
			want: []float64{math.Sqrt(2501) - 50},
		},
		{
			name: "a tiny f with a penalty",
			grad: oneUnknown(func(x float64) float64 { return 1e-17 * (x - 1) }),
			prox: softThreshold(0.5e-17),
			x0:   []float64{1},
			tol:  1e-25,
			want: []float64{0.5},
		},
		{
			name: "large Gamma responses",
			grad: func(grad, x []float64) {
				p := 1 - y*math.Exp(-x[0]-x[1])
				q := 1 - 2*y*math.Exp(-x[0]+x[1])
				grad[0] = p + q
				grad[1] = p - q
			},
			x0:   []float64{0, 0},
			tol:  1e-8,
			want: []float64{math.Log(math.Sqrt2 * y), -math.Ln2 / 2},
		},
		{
			name: "a tiny f",
			grad: oneUnknown(func(x float64) float64 { return 1e-24 * (x - 1) }),
			x0:   []float64{0},
			tol:  1e-30,
			want: []float64{1},
		},
		{
			name: "a narrow Huber",
			grad: oneUnknown(func(x float64) float64 { return 1e10 * max(-1, min(1e10*x-3, 1)) }),
			x0:   []float64{0},
			tol:  100,
			want: []float64{3e-10},
		},
		{
			name: "a large count",
			grad: oneUnknown(func(x float64) float64 { return math.Exp(x) - 1e6 }),
			x0:   []float64{0},
			tol:  1e-2,
			want: []float64{math.Log(1e6)},
		},
		{
			name: "a steep start",
			grad: oneUnknown(func(x float64) float64 { return math.Exp(x) - 2 }),
			x0:   []float64{20},
			tol:  1e-8,
			want: []float64{math.Ln2},
		},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			calls := 0
			counted := func(grad, x []float64) {
				calls++
				tt.grad(grad, x)
			}
			got, err := minimise(counted, tt.prox, tt.x0, tt.tol)
			require.NoError(t, err)
			assert.InEpsilonSlice(t, tt.want, got, 1e-6)
			assert.Less(t, calls, 300)
		})
	}
}

// Each starts at 1.
func TestMinimiseAlwaysEnds(t *testing.T) {
	tests := []struct {
		name    string
		slope   func(x float64) float64
		tol     float64
		message string  // a regular expression
		lo, hi  float64 // where the last good point is
	}{
		{
			name:  "a wrong sign",
			slope: func(x float64) float64 { return -x },
			tol:   1e-8, message: "no convex function", lo: 1, hi: 1.01,
		},
		{
			name:  "a kink",
			slope: func(x float64) float64 { return x + math.Copysign(0.5, x) },
			tol:   1e-8, message: "the gradient jumps", lo: -0.9, hi: 0.9,
		},
		{
			name:  "a small kink",
			slope: func(x float64) float64 { return x + math.Copysign(1e-6, x) },
			tol:   1e-8, message: "the gradient jumps|may still be", lo: -1e-3, hi: 1e-3,
		},
		{
			name:  "a NaN at the start",
			slope: func(float64) float64 { return math.NaN() },
			tol:   1e-8, message: "NaN at x0", lo: 1, hi: 1,
		},
		{
			name:  "+Inf at the start",
			slope: func(float64) float64 { return math.Inf(1) },
			tol:   1e-8, message: "Inf at x0", lo: 1, hi: 1,
		},
		{
			name:  "a NaN on the way",
			slope: func(x float64) float64 { return x + 0*math.Sqrt(x-0.5) },
			tol:   1e-8, message: "NaN|may still be", lo: 0.5, hi: 0.51,
		},
		{
			name:  "no minimum",
			slope: func(float64) float64 { return 1 },
			tol:   1e-8, message: "may still be 1,", lo: -math.MaxFloat64, hi: -1e9,
		},
		{
			name:  "a tol out of reach",
			slope: func(x float64) float64 { return float64(float32(x)) - 1.0/3 },
			tol:   1e-12, message: "may still be .* above tol = 1e-12", lo: 0.33, hi: 0.34,
		},
		{
			name:  "a tol that is NaN",
			slope: func(x float64) float64 { return x - 2 },
			tol:   math.NaN(), message: "tol = NaN", lo: 1, hi: 1,
		},
		{
			name:  "a tol of 0",
			slope: func(x float64) float64 { return x - 2 },
			tol:   0, message: "tol = 0", lo: 1, hi: 1,
		},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			calls := 0
			grad := func(grad, x []float64) {
				calls++
				if calls > 4_000_000 {
					t.Fatal("the limit on the steps did not end it")
				}
				grad[0] = tt.slope(x[0])
			}
			x, err := minimise(grad, nil, []float64{1}, tt.tol)
			require.Error(t, err)
			require.Regexp(t, tt.message, err.Error())
			assert.GreaterOrEqual(t, x[0], tt.lo)
			assert.LessOrEqual(t, x[0], tt.hi)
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

func TestMinimiseLetsGradChangeX(t *testing.T) {
	grad := func(grad, x []float64) {
		x[0] = math.Log(x[0]) // outside the domain, if it were kept
		grad[0] = x[0] + 1
	}

	x, err := minimise(grad, nil, []float64{0.5}, 1e-9)

	require.NoError(t, err)
	assert.InDelta(t, 1/math.E, x[0], 1e-8)
}
