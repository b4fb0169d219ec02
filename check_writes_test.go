package stepsize

import (
	"math"
	"testing"

	. "github.com/stepsize/stepsize/internal/testkit"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// requireStays checks that a run has stayed at x0, and so has the rate 1.
func requireStays(t *testing.T, c trial, end Result, cause string) {
	t.Helper()
	require.Equal(t, cause, causesIn(end.Reason))
	end.Reason = ""
	require.Equal(t, Result{X: c.x0, Grad: make([]float64, len(c.x0)), Steps: c.steps, Rate: 1}, end)
}

// Each gradient is zero at x0 = (1, 0), so the run never leaves it.
func TestGradThatIsZero(t *testing.T) {
	x0 := []float64{1, 0}
	negativeZero := math.Copysign(0, -1)
	tests := []struct {
		name       string
		grad       func(grad, x []float64)
		extraCalls int
	}{
		{name: "stores 0", grad: func(grad, x []float64) { clear(grad) }, extraCalls: 1},
		{name: "stores -0", grad: func(grad, x []float64) { grad[0], grad[1] = negativeZero, negativeZero }, extraCalls: 1},
		{name: "stores one 0", grad: func(grad, x []float64) { grad[1] = 0 }, extraCalls: 1},
		{name: "adds 0", grad: func(grad, x []float64) { grad[0] += x[0] - 1 }, extraCalls: 1},
		{name: "adds -0", grad: func(grad, x []float64) { grad[0] += -(1 - x[0]) }, extraCalls: 3},
		{name: "subtracts 0", grad: func(grad, x []float64) { grad[0] -= 1 - x[0] }, extraCalls: 3},
		{name: "skips residuals of 0", grad: byAxpy(x0, []float64{1, 0}, []float64{0, 1}), extraCalls: 3},
		{name: "skips a difference that equal shifts leave at 0", grad: byAxpy(x0, []float64{1, -1}), extraCalls: 3},
		{name: "a wide set of minima", grad: func(grad, x []float64) { grad[0] -= max(0, -20-x[0]) }, extraCalls: 6},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			c := trial{grad: tt.grad, L: 2, x0: x0, steps: 5}

			end, extraCalls, err := c.descend(t)

			require.NoError(t, err)
			requireStays(t, c, end, "moved only")
			assert.Equal(t, tt.extraCalls, extraCalls)
		})
	}
}

func TestStopReadsTheObjectiveAtAZeroGradient(t *testing.T) {
	var f float64
	p := Problem{L: 2}
	p.Grad = func(grad, x []float64) {
		grad[0] += 2 * x[0]
		f = grad[0] * x[0] / 2
	}
	p.Stop = func(Result) bool {
		assert.Zero(t, f)
		return true
	}
	requireDescend(t, p, []float64{0}, Anytime())
	requireDescendProx(t, p, L1(1).Prox, []float64{0}, Anytime())
}

// byAxpy returns the gradient of |Dx - Dy|²/2, where D has the given rows. Like
// BLAS's axpy, it does not touch grad to add a multiple of 0.
func byAxpy(y []float64, rows ...[]float64) func(grad, x []float64) {
	return func(grad, x []float64) {
		for _, row := range rows {
			if residual := Dot(row, Minus(x, y)); residual != 0 {
				copy(grad, AddScaled(grad, residual, row))
			}
		}
	}
}

func TestAGradWithNothingToAddUntilProxMovesX(t *testing.T) {
	y := []float64{1, 0}
	p := Problem{L: 1.02, Grad: byAxpy(y, []float64{1, 0}, []float64{0, 1})}

	end, extraCalls, err := descendCounting(p, L1(0.25).Prox, y, Must(BestDominant(50)).All())

	require.NoError(t, err)
	assert.Equal(t, 50, end.Steps)
	assert.InDeltaSlice(t, []float64{0.75, 0}, end.X, 1e-3)
	assert.Equal(t, 1, extraCalls, "as for any gradient that is 0 at x0")
}

func TestWithNoStepTheLastCallIsStillAtX0(t *testing.T) {
	y := []float64{1, 0}
	c := trial{grad: byAxpy(y, []float64{1, 0}, []float64{0, 1}), L: 2, x0: y, steps: 0}

	end, _, err := c.descend(t)

	assert.NoError(t, err)
	assert.Equal(t, Result{X: y, Grad: []float64{0, 0}, Rate: 1}, end)
}

func TestAGradWithNothingToAddAtACornerOfTheConstraint(t *testing.T) {
	y := []float64{1, 0}
	c := trial{grad: byAxpy(y, []float64{1, 0}, []float64{0, 1}), L: 1.02, x0: y, steps: 50}
	for _, constraint := range []Penalty{Box(0, 1), Ball(1), Simplex()} {
		end, err := c.descendInside(t, constraint)
		require.NoError(t, err)
		requireStays(t, c, end, "moved only")
	}
}

// The start is feasible, and so is every point that is tried around it.
func TestGradThatWritesNothing(t *testing.T) {
	feasibility := func(grad, x []float64) {
		require.True(t, allZero(grad), "grad arrives as %v", grad)
		if v := x[0] + x[1] - 5000; v > 0 {
			grad[0] += v
			grad[1] += v
		}
	}
	for _, steps := range []int{0, 100} {
		c := trial{grad: feasibility, L: 2.04, x0: []float64{0, 0}, steps: steps}

		end, extraCalls, err := c.descend(t)

		require.NoError(t, err)
		requireStays(t, c, end, "wrote nothing")
		assert.Equal(t, 6, extraCalls)
		assert.Contains(t, end.Reason, "copy(grad, g)")
		assert.Contains(t, end.Reason, "clear(grad)")

		c.x0 = []float64{1, 0}
		for _, constraint := range []Penalty{Box(-Inf, Inf), Box(0, 1), Ball(1), Simplex()} {
			end, err := c.descendInside(t, constraint)
			require.NoError(t, err)
			requireStays(t, c, end, "wrote nothing")
		}
	}
}

// The penalty moves x from 1 to 0, and every gradient on the way is 0.
func TestTheRateOfARunThatOnlyProxMoves(t *testing.T) {
	hingeAt := func(edge float64) func(grad, x []float64) {
		return func(grad, x []float64) { flatBelow0(grad, []float64{x[0] - edge}) }
	}
	clearsFirst := func(grad, x []float64) {
		clear(grad)
		hingeAt(1e6)(grad, x)
	}
	s := Must(BestDominant(5))
	descend := func(grad func(grad, x []float64)) Result {
		return requireDescendProx(t, Problem{Grad: grad, L: 1}, L1(1).Prox, []float64{1}, s.All())
	}

	assert.Equal(t, s.Rate(), descend(hingeAt(100)).Rate, "the look around reaches the edge")
	assert.Equal(t, Inf, descend(hingeAt(1e6)).Rate)
	assert.Equal(t, reasonSilent, descend(hingeAt(1e6)).Reason)
	assert.Equal(t, s.Rate(), descend(clearsFirst).Rate)
}

// Each is the gradient of (1-x)²/2 for x <= 1, and of 0 beyond. So it writes only outside
// the constraint, and there only a zero.
func TestAGradThatWritesOnlyAtX0(t *testing.T) {
	tests := []struct {
		name  string
		write func(grad []float64, x float64)
	}{
		{name: "stores 0", write: func(grad []float64, x float64) { grad[0] = x - 1 }},
		{name: "adds 0", write: func(grad []float64, x float64) { grad[0] += x - 1 }},
		{name: "subtracts -0", write: func(grad []float64, x float64) { grad[0] -= -(x - 1) }},
	}
	s := Must(BestDominant(5))
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			var last float64
			p := Problem{L: 1.02}
			p.Grad = func(grad, x []float64) {
				last = x[0]
				if x[0] <= 1 {
					tt.write(grad, x[0])
				}
			}
			p.Stop = func(r Result) bool {
				assert.Equal(t, r.X[0], last, "the last call of Grad")
				return false
			}

			end, err := DescendProx(p, Box(2, Inf).Prox, []float64{1}, s.All())

			assert.NoError(t, err)
			assert.Equal(t, Result{X: []float64{2}, Grad: []float64{0}, Steps: s.Len(), Rate: s.Rate()}, end)
		})
	}
}
