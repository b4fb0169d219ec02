package stepsize_test

// The advice of docs/fitting.md: when to stop, and what to do about an intercept.

import (
	"iter"
	"math"
	"testing"

	"github.com/stepsize/stepsize"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// slope and stopAt are the page's recipe.
func slope(r stepsize.Result, L float64) float64 { return length(r.Grad) + 0x1p-52*L*length(r.X) }

func stopAt(L, tol float64, limit int) func(stepsize.Result) bool {
	return func(r stepsize.Result) bool {
		return slope(r, L) <= tol || r.Steps >= limit && !math.IsInf(r.Rate, 1)
	}
}

func strongSteps(t *testing.T, mu, L float64) iter.Seq[stepsize.Step] {
	t.Helper()
	steps, err := stepsize.StronglyConvex(mu, L)
	require.NoError(t, err)
	return steps
}

// Each problem is the sum of (w*a + b - y)²/2 over two rows, plus ridge*w²/2.
func TestAnInterceptByTheManualsAdvice(t *testing.T) {
	for name, c := range map[string]struct {
		a, y             [2]float64
		ridge, eps, w, b float64
	}{
		"a mean far from 0": {[2]float64{10, 11}, [2]float64{0, 1}, 1, 1e-3, 1.0 / 3, -3},
		"a heavy ridge":     {[2]float64{1, -1}, [2]float64{1, 1}, 1e7, 1e-6, 0, 1},
	} {
		t.Run(name, func(t *testing.T) {
			f := func(w, b float64) float64 {
				return (math.Pow(w*c.a[0]+b-c.y[0], 2) + math.Pow(w*c.a[1]+b-c.y[1], 2) + c.ridge*w*w) / 2
			}
			whole := func(grad, x []float64) {
				first, second := x[0]*c.a[0]+x[1]-c.y[0], x[0]*c.a[1]+x[1]-c.y[1]
				grad[0], grad[1] = first*c.a[0]+second*c.a[1]+c.ridge*x[0], first+second
			}
			L := 1.02*(inner(c.a[:], c.a[:])+2) + c.ridge
			fit := func(grad func(grad, x []float64), x0 []float64, mu, tol float64) []float64 {
				result, err := stepsize.Descend(stepsize.Problem{Grad: grad, L: L, Stop: stopAt(L, tol, 1e6)}, x0, strongSteps(t, mu, L))
				require.NoError(t, err)
				return result.X
			}
			certifying := math.Sqrt(2 * c.ridge * c.eps)
			x := fit(whole, []float64{0, 0}, c.ridge, certifying)
			assert.Greater(t, f(x[0], x[1])-f(c.w, c.b), 10*c.eps, "the ridge weight is no mu here")

			meanA, meanY := (c.a[0]+c.a[1])/2, (c.y[0]+c.y[1])/2
			centred := func(grad, w []float64) {
				grad[0] = c.ridge * w[0]
				for i, a := range c.a {
					grad[0] += (w[0]*(a-meanA) - (c.y[i] - meanY)) * (a - meanA)
				}
			}
			w := fit(centred, []float64{0}, c.ridge, certifying)[0]
			assert.LessOrEqual(t, f(w, meanY-w*meanA)-f(c.w, c.b), c.eps, "after centring it is one")
			w = fit(centred, []float64{0}, c.ridge, 1e-9)[0]
			assert.InDeltaSlice(t, []float64{c.w, c.b}, []float64{w, meanY - w*meanA}, 1e-7, "centred")

			assert.InDeltaSlice(t, []float64{c.w, c.b}, fit(whole, []float64{0, 0}, 0, 1e-6), 1e-3, "with mu = 0, which is slower")
			x, err := minimise(whole, nil, []float64{0, 0}, 1e-6)
			require.NoError(t, err)
			assert.InDeltaSlice(t, []float64{c.w, c.b}, x, 1e-4, "by minimise")
		})
	}
}

// Step 4096 is a long one, and multiplies what rounding has left in the gradient.
func TestTheLimitWaitsForARate(t *testing.T) {
	const limit = 4096
	run := func(stop func(stepsize.Result) bool) stepsize.Result {
		p := stepsize.Problem{L: 1.02, Stop: stop, Grad: func(grad, x []float64) { grad[0] = float64(float32(x[0])) - 1.0/3 }}
		result, err := stepsize.Descend(p, []float64{0}, strongSteps(t, 1e-6, p.L))
		require.NoError(t, err)
		return result
	}
	waited, cut := run(stopAt(1.02, 0, limit)), run(func(r stepsize.Result) bool { return r.Steps == limit })
	assert.Equal(t, 2*limit-1, waited.Steps)
	assert.Greater(t, length(cut.Grad), 100*length(waited.Grad))
}

// A step of 1/L is too short to change x[1], so prox seems to take away nothing, and Grad reads 0.
func TestTheCertificateCountsWhatRoundingHides(t *testing.T) {
	const mu, L, lambda, tol = 1, 1.02e16, 0.5, 1e-6
	grad := func(grad, x []float64) { grad[0], grad[1] = 1e16*x[0], x[1]-1 }
	gap := func(x []float64) float64 { return (1e16*x[0]*x[0]+(x[1]-0.5)*(x[1]-0.5))/2 + lambda*math.Abs(x[0]) }
	run := func(stop func(stepsize.Result) bool) stepsize.Result {
		result, err := stepsize.DescendProx(stepsize.Problem{Grad: grad, L: L, Stop: stop}, softThreshold(lambda), []float64{0, 1}, strongSteps(t, mu, L))
		require.NoError(t, err)
		return result
	}
	fooled := run(func(r stepsize.Result) bool { return length(r.Grad) <= tol })
	assert.Equal(t, []float64{0, 0}, fooled.Grad)
	assert.Equal(t, 0.125, gap(fooled.X))

	run(func(r stepsize.Result) bool {
		require.LessOrEqual(t, gap(r.X), slope(r, L)*slope(r, L)/(2*mu), "step %d", r.Steps)
		return stopAt(L, tol, 1000)(r)
	})

	for _, x0 := range [][]float64{{0, 1}, {1, 1}} {
		x, err := minimise(grad, softThreshold(lambda), x0, tol)
		require.NoError(t, err)
		assert.InDeltaSlice(t, []float64{0, 0.5}, x, tol, "from %v", x0)
	}
}
