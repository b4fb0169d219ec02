package stepsize

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestWorstCaseAttainsTheBound(t *testing.T) {
	r := seeded(2)
	for _, n := range []int{0, 1, 2, 7, 100, 1000} {
		p, d := must(BestPrimitive(n)), must(BestDominant(n))
		for _, dim := range []int{1, 2, 10} {
			for _, L := range []float64{1e-3, 7.5} {
				x0 := times(3, gaussian(r, dim))
				dist := math.Sqrt(dot(x0, x0))
				for _, s := range []Dominant{d, p.Dominant(), ConPD(p, d)} {
					objective := overrunOf(s, s.WorstCase(L, dist), L, x0, make([]float64, dim))
					gradient := overrunOf(s.Reverse(), s.Reverse().WorstCase(L, dist), L, x0, make([]float64, dim))
					require.InDelta(t, 0, objective.over/objective.bound, 1e-11, "%v", s)
					require.InDelta(t, 0, gradient.over/gradient.bound, 1e-9, "%v", s.Reverse())
				}
			}
		}
	}
}

func TestBoundsByHand(t *testing.T) {
	d := must(BestDominant(1)) // [3/2], rate 1/4
	g := d.Reverse()
	assert.Equal(t, 9.0, d.ObjectiveBound(8, 3))
	assert.InEpsilon(t, 6, g.GradientBound(8, 9), 1e-15)
	assert.Equal(t, Huber{8, 2.5}, d.WorstCase(8, 10))
	assert.Equal(t, Huber{8, 4}, g.WorstCase(8, 10))
	assert.Zero(t, d.ObjectiveBound(8, 0))
	assert.Zero(t, g.GradientBound(8, 0))
	for _, u := range []float64{1e-200, 1e200} {
		assert.InEpsilon(t, 9*u, d.ObjectiveBound(8/u, 3*u), 1e-15)
		assert.InEpsilon(t, 6*u, g.GradientBound(8*u, 9*u), 1e-15)
	}
}

func TestHuber(t *testing.T) {
	for _, u := range []float64{1, 1e-200, 1e200} { // the unit of x
		for name, c := range map[string]struct{ width, value, slope float64 }{
			"quadratic":   {inf, 25, 2},
			"inside":      {10, 25, 2},
			"on the edge": {5, 25, 2},
			"outside":     {1, 9, 0.4},
			"flat":        {0, 0, 0},
		} {
			t.Run(name, func(t *testing.T) {
				h, x, grad := Huber{2 / u, c.width * u}, []float64{3 * u, -4 * u}, make([]float64, 2)
				assert.InDelta(t, c.value, h.Func(x)/u, 1e-14)
				h.Grad(grad, x)
				assert.InDeltaSlice(t, []float64{3 * c.slope, -4 * c.slope}, grad, 1e-14)
				h.Grad(grad, []float64{0, 0})
				assert.Equal(t, []float64{0, 0}, grad)
			})
		}
	}
	far := []float64{1e200}
	Huber{2, 1e-200}.Grad(far, far)
	assert.Equal(t, []float64{2e-200}, far)
	assert.PanicsWithValue(t, "stepsize: Huber.Grad: len(grad) = 2, want len(x) = 1",
		func() { Huber{1, 1}.Grad(make([]float64, 2), make([]float64, 1)) })
}

func TestBoundsOutsideTheirDomain(t *testing.T) {
	d, g := must(BestDominant(3)), must(BestGBounded(3))
	for _, c := range [][2]float64{{0, 1}, {-1, 1}, {nan, 1}, {1, -1}, {1, nan}, {-1, -1}} {
		L, size, x, grad := c[0], c[1], []float64{1}, []float64{0}
		Huber{L, size}.Grad(grad, x)
		for i, v := range []float64{
			d.ObjectiveBound(L, size), g.GradientBound(L, size), Huber{L, size}.Func(x), grad[0],
			d.WorstCase(L, size).L, d.WorstCase(L, size).Width, g.WorstCase(L, size).L, g.WorstCase(L, size).Width,
		} {
			assert.True(t, math.IsNaN(v), "value %d for L = %v and size = %v is %v", i, L, size, v)
		}
	}
}
