package stepsize

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
)

// Powers of two scale 3, 4 and 5 exactly, from the least number to nearly the most.
func TestNormsAtEveryScale(t *testing.T) {
	for exponent := -1074; exponent <= 1021; exponent++ {
		u := math.Ldexp(1, exponent)
		assert.Equal(t, 5*u, norm([]float64{3 * u, 0, -4 * u}), "2^%d", exponent)
		assert.Equal(t, 5*u, distance([]float64{u, 2 * u}, []float64{4 * u, -2 * u}), "2^%d", exponent)
	}
	for u := 1e-300; u < 1e300; u *= 7 {
		assert.InEpsilon(t, 5*u, norm([]float64{3 * u, 4 * u}), 1e-15)
	}
	assert.Zero(t, norm(nil))
}
