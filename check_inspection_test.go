package stepsize

import (
	"fmt"
	"strings"
	"testing"

	. "github.com/stepsize/stepsize/internal/testkit"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// Exact halves of an even staircase can hold equally many stairs six times in a
// row, and so look like a slope that is too steep.
func TestNoAlarmOnAnEvenStaircase(t *testing.T) {
	r := Seeded(15)
	stairs := Scalar(func(x float64) float64 { return float64(float32(x) - 100) })
	for range Effort(2000) {
		x0 := []float64{100 + 0.01*r.Float64()}
		trial{grad: stairs, L: 1, x0: x0, steps: 10}.requireNoAlarm(t, fmt.Sprint("from ", x0))
	}
}

// Where part of a gradient is rounded more coarsely than the rest, the rest alone
// changes between two jumps. From close up, that can look too steep or not convex.
func TestNoAlarmOnASawtooth(t *testing.T) {
	r := Seeded(17)
	for i := range Effort(500) {
		large := 100 + r.Float64()
		small := 1e-3 * r.Float64()

		unlike := trial{L: 2, steps: 300}
		unlike.x0 = AddScaled([]float64{large, 0}, 1, Gaussian(r, 2))
		unlike.grad = func(grad, x []float64) {
			u := ToFloat32(x[0]) - large
			v := ToFloat32(x[1]) - small
			grad[0] = u + 0.9*v
			grad[1] = 0.9*u + v
		}
		unlike.requireNoAlarm(t, fmt.Sprint("float32 unknowns of unlike sizes, trial ", i))

		mixed := trial{L: 1.5, steps: 300}
		mixed.x0 = []float64{large + r.NormFloat64()}
		mixed.grad = Scalar(func(x float64) float64 { return 2*ToFloat32(x) - x - large })
		mixed.requireNoAlarm(t, fmt.Sprint("a float32 term less a float64 one, trial ", i))

		cancelled := trial{L: 1.5, steps: 300}
		cancelled.x0 = []float64{r.NormFloat64()}
		cancelled.grad = Scalar(func(x float64) float64 { return 2*((x+1e6)-1e6) - x - small })
		cancelled.requireNoAlarm(t, fmt.Sprint("cancellation in float64, trial ", i))
	}
}

// A slope that is too steep may be one tooth of a saw, but only if a large enough jump is
// within 1e-3 of the scale. The scale here is 1e4.
func TestASlopeIsBlamedOnLUnlessAJumpIsNear(t *testing.T) {
	const centre = 1e4
	tests := []struct {
		name       string
		away, jump float64
		blamesL    bool
	}{
		{name: "a near jump", away: 5, jump: 5, blamesL: false},
		{name: "a far jump", away: 20, jump: 5, blamesL: true},
		{name: "a small jump", away: 5, jump: 0.2, blamesL: true},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			grad := Scalar(func(x float64) float64 {
				z := x - centre
				if z < -tt.away {
					return z - tt.jump
				}
				return z
			})
			end, _, err := trial{grad: grad, L: 0.9, x0: []float64{centre + 0.004}, steps: 10}.descend(t)
			assert.Equal(t, tt.blamesL, strings.Contains(fmt.Sprint(err), "too low"), "%v", err)
			assert.Equal(t, Inf, end.Rate, "either way, nothing is promised")
		})
	}
}

// The first step runs into the wall, so the look ahead is blocked.
func TestALowLAgainstAWall(t *testing.T) {
	c := trial{grad: Bowl(-1, 1), L: 0.9, x0: []float64{0.0005}, steps: 100}
	for _, upper := range []float64{100, 0.0005} {
		_, err := c.descendInside(t, Box(0, upper))
		require.ErrorContains(t, err, "L = 0.9 is too low")
		require.InDelta(t, 1, asSmoothnessError(t, err).Observed, 1e-9)
	}
}

// Here too the look ahead is blocked, but there is a jump behind.
func TestNoAlarmOnASawtoothAgainstAWall(t *testing.T) {
	r := Seeded(18)
	saw := Scalar(func(x float64) float64 { return 2*ToFloat32(x) - x - 99 })
	for range 200 {
		wall := 100 + r.Float64()
		x0 := []float64{wall + RandomPow10(r, -9, -5)}
		end, err := trial{grad: saw, L: 1.5, x0: x0, steps: 10}.descendInside(t, Box(wall, Inf))
		require.NoError(t, err)
		require.Equal(t, []float64{wall}, end.X)
	}
}

// inspectionOf returns one of a function of one unknown, with L = 1.
func inspectionOf(grad func(grad, x []float64)) inspection {
	return inspection{eval: &evaluator{grad: grad, L: 1, scratch: []float64{0}}, L: 1, scale: 1}
}
