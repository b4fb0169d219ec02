package stepsize_test

// The models that the tests of fitting use, and Newton's method for them.

import (
	"math"
	"math/rand/v2"

	"github.com/stepsize/stepsize"
)

// A family is the loss of a generalised linear model, for a row with the linear
// predictor z and the response y.
type family struct {
	name             string
	slope, curvature func(z, y float64) float64
	bend             func(z, y, dz float64) float64 // by how much the loss at z+dz is above its tangent at z
	draw             func(r *rand.Rand, z float64) float64
}

func sigmoid(z float64) float64 { return 1 / (1 + math.Exp(-z)) }

var (
	logistic = family{"logistic",
		func(z, y float64) float64 { return sigmoid(z) - y },
		func(z, _ float64) float64 { return sigmoid(z) * sigmoid(-z) },
		func(z, _, dz float64) float64 { return math.Log1p(sigmoid(z)*math.Expm1(dz)) - sigmoid(z)*dz },
		func(r *rand.Rand, z float64) float64 { return math.Floor(sigmoid(z) + r.Float64()) }}
	poisson = family{"Poisson",
		func(z, y float64) float64 { return math.Exp(z) - y },
		func(z, _ float64) float64 { return math.Exp(z) },
		func(z, _, dz float64) float64 { return math.Exp(z) * (math.Expm1(dz) - dz) },
		func(r *rand.Rand, z float64) (count float64) {
			for t, mean := r.ExpFloat64(), math.Exp(z); t < mean; t += r.ExpFloat64() {
				count++
			}
			return count
		}}
	gamma = family{"Gamma",
		func(z, y float64) float64 { return 1 - y*math.Exp(-z) },
		func(z, y float64) float64 { return y * math.Exp(-z) },
		func(z, y, dz float64) float64 { return y * math.Exp(-z) * (math.Expm1(-dz) + dz) },
		func(r *rand.Rand, z float64) float64 { return math.Exp(z) * r.ExpFloat64() }}
	gaussian = family{"least squares",
		func(z, y float64) float64 { return z - y },
		func(_, _ float64) float64 { return 1 },
		func(_, _, dz float64) float64 { return dz * dz / 2 },
		func(r *rand.Rand, z float64) float64 { return z + r.NormFloat64() }}

	families = []family{logistic, poisson, gamma, gaussian}
)

// A model is scale times the sum of a mean loss, ridge*|w|²/2 and lambda*|w|₁.
// Its unknowns are an intercept and then the weights w, so each row starts with 1.
type model struct {
	family
	rows                 [][]float64
	y                    []float64
	ridge, lambda, scale float64
	gradients            int // the calls of grad so far
}

// randomModel has 100 rows of 6 correlated features, whose means are 1, 2 and 3 times
// the offset. The further they are from 0, the worse the conditioning. Only the
// first three features bear on y.
func randomModel(f family, seed uint64, lambda, offset float64) *model {
	r, m := rand.New(rand.NewPCG(seed, 0)), &model{family: f, ridge: 1e-3, lambda: lambda, scale: 1}
	for range 100 {
		row, shared := []float64{1}, r.NormFloat64()
		for j := range 6 {
			row = append(row, offset*float64(j%3+1)+shared+r.NormFloat64()/2)
		}
		m.rows, m.y = append(m.rows, row), append(m.y, f.draw(r, row[1]+row[2]-row[3]))
	}
	return m
}

var inner, along, softThreshold = stepsize.Dot, stepsize.Plus, stepsize.Shrink

func length(x []float64) float64 { return math.Sqrt(inner(x, x)) }

func (m *model) start() []float64 { return make([]float64, len(m.rows[0])) }

func (m *model) grad(grad, x []float64) {
	m.gradients++
	for i, row := range m.rows {
		slope := m.scale * m.slope(inner(row, x), m.y[i]) / float64(len(m.rows))
		for j, a := range row {
			grad[j] += slope * a
		}
	}
	for j := 1; j < len(x); j++ {
		grad[j] += m.scale * m.ridge * x[j]
	}
}

func (m *model) gradient(x []float64) []float64 {
	grad := m.start()
	m.grad(grad, x)
	return grad
}

func (m *model) prox(x []float64, t float64) { softThreshold(m.scale*m.lambda)(x[1:], t) }

// hessian returns that of the smooth part, for a scale of 1.
func (m *model) hessian(x []float64) (sum [][]float64) {
	for j := range x {
		sum = append(sum, m.start())
		for i, row := range m.rows {
			w := m.curvature(inner(row, x), m.y[i]) * row[j] / float64(len(m.rows))
			for k, a := range row {
				sum[j][k] += w * a
			}
		}
		sum[j][j] += float64(min(j, 1)) * m.ridge
	}
	return sum
}

// newton is the independent method: damped Newton steps, each of which minimises
// a quadratic model by coordinate descent. It needs a scale of 1.
func (m *model) newton() []float64 {
	x := m.start()
	for moved := 1.0; moved > 1e-11; {
		grad, hessian, move := m.gradient(x), m.hessian(x), m.start()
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
