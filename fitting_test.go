package stepsize_test

// The advice for models with an intercept: centring, and the example's minimise.
// docs/fitting.md has the counts.

import (
	"fmt"
	"iter"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stepsize/stepsize"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// A family is the loss of a generalised linear model. With z the linear predictor
// of a row, the loss has the slope mean(z) - y and the curvature variance(z).
type family struct {
	name           string
	mean, variance func(z float64) float64
	most           float64 // the largest variance
	draw           func(r *rand.Rand, mean float64) float64
}

func sigmoid(z float64) float64 { return 1 / (1 + math.Exp(-z)) }

var families = []family{
	{"logistic", sigmoid, func(z float64) float64 { return sigmoid(z) * sigmoid(-z) }, 0.25,
		func(r *rand.Rand, mean float64) float64 { return math.Floor(mean + r.Float64()) }},
	{"Poisson", math.Exp, math.Exp, math.Inf(1),
		func(r *rand.Rand, mean float64) (count float64) {
			for t := r.ExpFloat64(); t < mean; t += r.ExpFloat64() {
				count++
			}
			return count
		}},
	{"least squares", func(z float64) float64 { return z }, func(float64) float64 { return 1 }, 1,
		func(r *rand.Rand, mean float64) float64 { return mean + r.NormFloat64() }},
}

// A model is scale times the sum of a mean loss, ridge*|w|²/2 and lambda*|w|₁.
// Its unknowns are an intercept and then the weights w, so each row starts with 1.
type model struct {
	family
	rows                 [][]float64
	y                    []float64
	ridge, lambda, scale float64
	gradients            int // the calls of grad so far
}

// randomModel has 100 rows of 6 correlated features, whose means are not 0.
// Only the first three features bear on y.
func randomModel(f family, seed uint64, lambda, scale float64) *model {
	r, m := rand.New(rand.NewPCG(seed, 0)), &model{family: f, ridge: 1e-3, lambda: lambda, scale: scale}
	for range 100 {
		row, shared := []float64{1}, r.NormFloat64()
		for j := range 6 {
			row = append(row, float64(j%3+1)+shared+r.NormFloat64()/2)
		}
		m.rows, m.y = append(m.rows, row), append(m.y, f.draw(r, f.mean(row[1]+row[2]-row[3])))
	}
	return m
}

func inner(a, b []float64) (sum float64) {
	for i := range a {
		sum += a[i] * b[i]
	}
	return sum
}

func length(x []float64) float64 { return math.Sqrt(inner(x, x)) }

func (m *model) start() []float64 { return make([]float64, len(m.rows[0])) }

func (m *model) grad(grad, x []float64) {
	m.gradients++
	for i, row := range m.rows {
		slope := m.scale * (m.mean(inner(row, x)) - m.y[i]) / float64(len(m.rows))
		for j, a := range row {
			grad[j] += slope * a
		}
	}
	for j := 1; j < len(x); j++ {
		grad[j] += m.scale * m.ridge * x[j]
	}
}

func (m *model) prox(x []float64, t float64) {
	for j := 1; j < len(x); j++ {
		x[j] -= max(-t*m.scale*m.lambda, min(x[j], t*m.scale*m.lambda))
	}
}

// gram returns the mean over the rows a of weight(a)*a*aᵀ.
func (m *model) gram(weight func(row []float64) float64) (sum [][]float64) {
	for j := range m.start() {
		sum = append(sum, m.start())
		for _, row := range m.rows {
			w := weight(row) * row[j] / float64(len(m.rows))
			for k, a := range row {
				sum[j][k] += w * a
			}
		}
	}
	return sum
}

// newton is the independent method: damped Newton steps, each of which minimises
// a quadratic model by coordinate descent. It needs a scale of 1.
func (m *model) newton() []float64 {
	x := m.start()
	for moved := 1.0; moved > 1e-11; {
		grad, move := m.start(), m.start()
		m.grad(grad, x)
		hessian := m.gram(func(row []float64) float64 { return m.variance(inner(row, x)) })
		for j := 1; j < len(x); j++ {
			hessian[j][j] += m.ridge
		}
		for range 1000 {
			for j, row := range hessian {
				v, threshold := x[j]+move[j]-(grad[j]+inner(row, move))/row[j], float64(min(j, 1))*m.lambda/row[j]
				move[j] = math.Copysign(max(math.Abs(v)-threshold, 0), v) - x[j]
			}
		}
		moved = length(move)
		for j := range x {
			x[j] += move[j] / max(1, moved)
		}
	}
	return x
}

// derivedL follows the table in the manual, with power iteration and 2% added.
func (m *model) derivedL() float64 {
	gram, v := m.gram(func([]float64) float64 { return 1 }), m.rows[0]
	for range 100 {
		var next []float64
		for _, row := range gram {
			next = append(next, inner(row, v)/length(v))
		}
		v = next
	}
	return m.scale * (1.02*m.most*length(v) + m.ridge)
}

// stopAt is the manual's Stop.
func stopAt(tol float64, limit int) func(stepsize.Result) bool {
	return func(r stepsize.Result) bool {
		return length(r.Grad) <= tol || r.Steps >= limit && !math.IsInf(r.Rate, 1)
	}
}

// fista runs Beck and Teboulle's method until its gradient mapping is at most tol.
// That test needs no extra gradient.
func (m *model) fista(L, tol float64) {
	x, y := m.start(), m.start()
	for t, mapping := 1.0, math.Inf(1); mapping > tol; {
		next, nextT := m.start(), (1+math.Sqrt(1+4*t*t))/2
		m.grad(next, y)
		for j := range next {
			next[j] = y[j] - next[j]/L
		}
		m.prox(next, 1/L)
		mapping = 0
		for j := range y {
			mapping = math.Hypot(mapping, L*(y[j]-next[j]))
			y[j] = next[j] + (t-1)/nextT*(next[j]-x[j])
		}
		x, t = next, nextT
	}
}

func TestMinimiseAgreesWithNewtonsMethod(t *testing.T) {
	for _, f := range families {
		for _, lambda := range []float64{0, 0.05} {
			want := randomModel(f, 1, lambda, 1).newton()
			for _, scale := range []float64{1e-3, 1, 1e3} {
				m, name := randomModel(f, 1, lambda, scale), fmt.Sprintf("%s, λ = %v, times %v", f.name, lambda, scale)
				prox := m.prox
				if lambda == 0 {
					prox = nil
				}
				got, err := minimise(m.grad, prox, m.start(), 1e-9*scale)
				require.NoError(t, err, name)
				assert.InDeltaSlice(t, want, got, 1e-6, name)
				assert.Equal(t, lambda > 0, slices.Contains(got, 0), "%s: only an L1 term makes exact zeros", name)
			}
		}
	}
}

// The first step overflows, or flies far out to where the loss is flat.
func TestMinimiseFromASteepStart(t *testing.T) {
	for _, c := range []struct{ count, x0 float64 }{{1e6, 0}, {1, 6}, {1, 20}} {
		x, err := minimise(func(g, x []float64) { g[0] = math.Exp(x[0]) - c.count }, nil, []float64{c.x0}, 1e-8*c.count)
		require.NoError(t, err, "%v", c)
		assert.InDelta(t, math.Log(c.count), x[0], 2e-8, "%v", c)
	}
}

func TestMinimiseAlwaysEnds(t *testing.T) {
	for name, c := range map[string]struct {
		slope   func(x float64) float64
		tol     float64
		message string
	}{
		"a wrong sign":       {func(x float64) float64 { return -x }, 1e-8, "check the sign of Grad"},
		"a kink":             {func(x float64) float64 { return x + math.Copysign(0.5, x) }, 1e-8, "the gradient jumps"},
		"a small kink":       {func(x float64) float64 { return x + math.Copysign(1e-6, x) }, 1e-8, "the gradient jumps|norm is still"},
		"a NaN at the start": {func(float64) float64 { return math.NaN() }, 1e-8, "NaN at x0"},
		"a NaN on the way":   {func(x float64) float64 { return x + 0*math.Sqrt(x-0.5) }, 1e-8, "NaN|norm is still"},
		"no minimum":         {func(float64) float64 { return 1 }, 1e-8, "norm is still 1,"},
		"a tol out of reach": {func(x float64) float64 { return float64(float32(x)) - 1.0/3 }, 1e-12, "norm is still .* above tol = 1e-12"},
		"a tol that is NaN":  {func(x float64) float64 { return x - 2 }, math.NaN(), "above tol = NaN"},
	} {
		t.Run(name, func(t *testing.T) {
			calls := 0
			x, err := minimise(func(grad, x []float64) {
				if calls++; calls > 4_000_000 {
					t.Fatal("the limit on the steps did not end it")
				}
				grad[0] = c.slope(x[0])
			}, nil, []float64{1}, c.tol)
			assert.Nil(t, x)
			require.Error(t, err)
			assert.Regexp(t, c.message, err.Error())
		})
	}
}

// Each count is a mean over five data sets. With -v, this prints the page's table.
func TestTheCountsOfGradients(t *testing.T) {
	if testing.Short() {
		t.Skip("takes about a second")
	}
	const tol = 1e-6
	descend := func(m *model, steps iter.Seq[stepsize.Step]) {
		result, err := stepsize.DescendProx(stepsize.Problem{Grad: m.grad, L: m.derivedL(), Stop: stopAt(tol, 1e6)}, m.prox, m.start(), steps)
		require.NoError(t, err)
		require.LessOrEqual(t, length(result.Grad), tol)
	}
	methods := []func(m *model){
		func(m *model) { _, err := minimise(m.grad, m.prox, m.start(), tol); require.NoError(t, err) },
		func(m *model) { descend(m, slices.Values(slices.Repeat([]stepsize.Step{{Size: 1}}, 100_000))) },
		func(m *model) { descend(m, strongSteps(t, m.ridge, m.derivedL())) },
		func(m *model) { m.fista(m.derivedL(), tol) },
	}
	page, err := os.ReadFile("docs/fitting.md")
	require.NoError(t, err)
	for _, f := range families {
		for _, lambda := range []float64{0, 0.05} {
			label, counts := fmt.Sprintf("| %s | %v |", f.name, lambda), []float64{}
			for _, fit := range methods {
				sum := 0
				for seed := range uint64(5) {
					m := randomModel(f, seed, lambda, 1)
					fit(m)
					sum += m.gradients
				}
				counts = append(counts, float64(sum/5))
				if math.IsInf(f.most, 1) { // the other methods need an L
					break
				}
			}
			t.Log(label, counts)

			_, row, _ := strings.Cut(strings.ReplaceAll(string(page), ",", ""), label)
			for i, count := range counts {
				documented, err := strconv.ParseFloat(strings.TrimSpace(strings.Split(row, "|")[i]), 64)
				assert.NoError(t, err)
				assert.InEpsilon(t, documented, count, 0.05, label)
			}
		}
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
				result, err := stepsize.Descend(stepsize.Problem{Grad: grad, L: L, Stop: stopAt(tol, 1e6)}, x0, strongSteps(t, mu, L))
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
	waited, cut := run(stopAt(0, limit)), run(func(r stepsize.Result) bool { return r.Steps == limit })
	assert.Equal(t, 2*limit-1, waited.Steps)
	assert.Greater(t, length(cut.Grad), 100*length(waited.Grad))
}
