package stepsize_test

import (
	"testing"

	"github.com/stepsize/stepsize"
	"github.com/stretchr/testify/assert"
)

// If a function is inlined, its last product can fuse with what the caller adds. Then a
// result less its own value is not 0. The arguments let the compiler drop the checks of the
// domain, which would keep the two apart. .ci/run runs this in the builds that fuse.
func TestResultsKeepTheirBitsInASum(t *testing.T) {
	for n := 1; n <= 26; n++ {
		p, _ := stepsize.BestPrimitive(n)
		d, _ := stepsize.BestDominant(n)
		g, x, grad := d.Reverse(), []float64{float64(n), 0.1}, make([]float64, 2)
		for name, plus := range map[string]func(c float64) float64{
			"Sum":               func(c float64) float64 { return d.Sum() + c },
			"Rate":              func(c float64) float64 { return d.Rate() + c },
			"At":                func(c float64) float64 { return d.At(n/2) + c },
			"ObjectiveBound":    func(c float64) float64 { return d.ObjectiveBound(1.02, 5) + c },
			"GradientBound":     func(c float64) float64 { return g.GradientBound(1.02, 5) + c },
			"WorstCase of d":    func(c float64) float64 { return d.WorstCase(1.02, 5).Width + c },
			"WorstCase of g":    func(c float64) float64 { return g.WorstCase(1.02, 5).Width + c },
			"Huber.Func":        func(c float64) float64 { return stepsize.Huber{L: 1.02, Width: 3}.Func(x) + c },
			"Huber.Grad":        func(c float64) float64 { stepsize.Huber{L: 1.02, Width: 3}.Grad(grad, x); return grad[1] + c },
			"AsymptoticRate":    func(c float64) float64 { return stepsize.AsymptoticRate(max(n, 1)) + c },
			"DynamicConstant":   func(c float64) float64 { return stepsize.DynamicConstant(p) + c },
			"Nu":                func(c float64) float64 { nu, _ := stepsize.Nu(n / 2); return nu + c },
			"the primitive low": func(c float64) float64 { lo, _ := stepsize.PrimitiveEnvelope(max(n, 0)); return lo + c },
			"the primitive top": func(c float64) float64 { _, hi := stepsize.PrimitiveEnvelope(max(n, 0)); return hi + c },
			"the dominant low":  func(c float64) float64 { lo, _ := stepsize.DominantEnvelope(max(n, 0)); return lo + c },
			"the dominant top":  func(c float64) float64 { _, hi := stepsize.DominantEnvelope(max(n, 0)); return hi + c },
			"a Step of All": func(c float64) (sum float64) {
				for step := range d.All() {
					sum = [...]float64{step.Size + c, step.Rate + c}[n%2]
				}
				return sum
			},
		} {
			assert.Zero(t, plus(-plus(0)), "%s, n = %d", name, n)
		}
	}
}
