package claims

import (
	"fmt"
	"testing"

	. "github.com/stepsize/stepsize"
	"github.com/stretchr/testify/assert"
)

// If a function is inlined, its last product can fuse with what the caller adds. Then a
// result less its own value is not 0. The arguments let the compiler drop the checks of the
// domain, which would keep the two apart. .ci/run runs this in the builds that fuse.
func TestResultsKeepTheirBitsInASum(t *testing.T) {
	for n := 1; n <= 26; n++ {
		p, _ := BestPrimitive(n)
		d, _ := BestDominant(n)
		g := d.Reverse()
		x := []float64{float64(n), 0.1}
		grad := make([]float64, 2)
		tests := []struct {
			name string
			plus func(c float64) float64 // the result, plus c
		}{
			{name: "Sum", plus: func(c float64) float64 { return d.Sum() + c }},
			{name: "Rate", plus: func(c float64) float64 { return d.Rate() + c }},
			{name: "At", plus: func(c float64) float64 { return d.At(n/2) + c }},
			{name: "ObjectiveBound", plus: func(c float64) float64 { return d.ObjectiveBound(1.02, 5) + c }},
			{name: "GradientBound", plus: func(c float64) float64 { return g.GradientBound(1.02, 5) + c }},
			{name: "Dominant.WorstCase", plus: func(c float64) float64 { return d.WorstCase(1.02, 5).Width + c }},
			{name: "GBounded.WorstCase", plus: func(c float64) float64 { return g.WorstCase(1.02, 5).Width + c }},
			{name: "Huber.Func", plus: func(c float64) float64 {
				return Huber{L: 1.02, Width: 3}.Func(x) + c
			}},
			{name: "Huber.Grad", plus: func(c float64) float64 {
				Huber{L: 1.02, Width: 3}.Grad(grad, x)
				return grad[1] + c
			}},
			{name: "AsymptoticRate", plus: func(c float64) float64 { return AsymptoticRate(max(n, 1)) + c }},
			{name: "DynamicConstant", plus: func(c float64) float64 { return DynamicConstant(p) + c }},
			{name: "Nu", plus: func(c float64) float64 {
				nu, _ := Nu(n / 2)
				return nu + c
			}},
			{name: "lo of PrimitiveEnvelope", plus: func(c float64) float64 {
				lo, _ := PrimitiveEnvelope(max(n, 0))
				return lo + c
			}},
			{name: "hi of PrimitiveEnvelope", plus: func(c float64) float64 {
				_, hi := PrimitiveEnvelope(max(n, 0))
				return hi + c
			}},
			{name: "lo of DominantEnvelope", plus: func(c float64) float64 {
				lo, _ := DominantEnvelope(max(n, 0))
				return lo + c
			}},
			{name: "hi of DominantEnvelope", plus: func(c float64) float64 {
				_, hi := DominantEnvelope(max(n, 0))
				return hi + c
			}},
			{name: "the last Size of All", plus: func(c float64) (sum float64) {
				for step := range d.All() {
					sum = step.Size + c
				}
				return sum
			}},
			{name: "the last Rate of All", plus: func(c float64) (sum float64) {
				for step := range d.All() {
					sum = step.Rate + c
				}
				return sum
			}},
		}
		for _, tt := range tests {
			t.Run(fmt.Sprintf("%s/n=%d", tt.name, n), func(t *testing.T) {
				value := tt.plus(0)
				assert.Zero(t, tt.plus(-value))
			})
		}
	}
}
