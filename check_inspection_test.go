package stepsize

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// Exact halves of an even staircase can hold equally many stairs six times in a
// row, and so look like a slope that is too steep.
func TestNoAlarmOnAnEvenStaircase(t *testing.T) {
	r := seeded(15)
	for range effort(2000) {
		trial{scalar(func(x float64) float64 { return float64(float32(x) - 100) }), 1, []float64{100 + 0.01*r.Float64()}, 10}.
			requirePasses(t, "float32")
	}
}

// Where part of a gradient is rounded more coarsely than the rest, the rest alone
// changes between two jumps. From close up, that can look too steep or not convex.
func TestNoAlarmOnASawtooth(t *testing.T) {
	r := seeded(17)
	for i := range effort(500) {
		a, b := 100+r.Float64(), 1e-3*r.Float64()
		for name, c := range map[string]trial{
			"float32 unknowns of unlike sizes": {func(grad, x []float64) {
				u, v := float64(float32(x[0]))-a, float64(float32(x[1]))-b
				grad[0], grad[1] = u+0.9*v, 0.9*u+v
			}, 2, []float64{a + r.NormFloat64(), r.NormFloat64()}, 300},
			"a float32 term less a float64 one": {
				scalar(func(x float64) float64 { return 2*float64(float32(x)) - x - a }), 1.5, []float64{a + r.NormFloat64()}, 300},
			"cancellation in float64": {
				scalar(func(x float64) float64 { return 2*((x+1e6)-1e6) - x - b }), 1.5, []float64{r.NormFloat64()}, 300},
		} {
			c.requirePasses(t, fmt.Sprint(name, ", trial ", i))
		}
	}
}

// A slope that is too steep may be one tooth of a saw, but only if a large enough jump is within 1e-3 of the scale.
func TestASlopeIsBlamedOnLUnlessAJumpIsNear(t *testing.T) {
	for c, blamed := range map[struct{ away, jump float64 }]bool{{5, 5}: false, {20, 5}: true, {5, 0.2}: true} {
		g := func(x float64) float64 { return x - 1e4 + (math.Copysign(c.jump, x-1e4+c.away)-c.jump)/2 }
		end, _, err := trial{scalar(g), 0.9, []float64{1e4 + 0.004}, 10}.run(t)
		require.Equal(t, blamed, strings.Contains(fmt.Sprint(err), "too low"), "%+v: %v", c, err)
		require.Equal(t, inf, end.Rate, "%+v: either way, nothing is promised", c)
	}
}

// The first step runs into the wall, so the look ahead is blocked.
func TestALowLAgainstAWall(t *testing.T) {
	for _, upper := range []float64{100, 0.0005} {
		_, err := descendInside(t, Problem{Grad: bowl(-1, 1), L: 0.9}, box(0, upper), []float64{0.0005}, 100)
		require.ErrorContains(t, err, "L = 0.9 is too low")
		require.InDelta(t, 1, smoothnessError(t, err).Observed, 1e-9)
	}
}

// Here too the look ahead is blocked, but there is a jump behind.
func TestNoAlarmOnASawtoothAgainstAWall(t *testing.T) {
	r := seeded(18)
	for range 200 {
		wall := 100 + r.Float64()
		saw := scalar(func(x float64) float64 { return 2*float64(float32(x)) - x - 99 })
		end, err := descendInside(t, Problem{Grad: saw, L: 1.5}, box(wall, inf), []float64{wall + power(r, -9, -5)}, 10)
		require.NoError(t, err)
		require.Equal(t, []float64{wall}, end.X)
	}
}
