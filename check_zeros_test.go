package stepsize

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	. "github.com/stepsize/stepsize/internal/testkit"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// givingUp returns a Grad that writes nothing in the calls from first to last, counted from 0.
func givingUp(first, last int, exact func(grad, x []float64)) func(grad, x []float64) {
	calls := -1
	return func(grad, x []float64) {
		calls++
		if calls < first || calls > last {
			exact(grad, x)
		}
	}
}

func TestAGradThatGivesUpIsAnError(t *testing.T) {
	outages := []struct {
		name  string
		calls int
	}{
		{name: "once", calls: 1},
		{name: "for a while", calls: 10},
		{name: "for good", calls: 1 << 30},
	}
	runs := []struct {
		name  string
		prox  func([]float64, float64)
		extra int // the steps that Steps does not count
	}{
		{name: "plain"},
		{name: "with a penalty", prox: L1(1e-6).Prox, extra: 1},
		{name: "held in a corner", prox: Box(5, 6).Prox, extra: 1},
	}
	x0 := []float64{3, 4}
	steps := slices.Collect(Must(BestDominant(1000)).All())
	for _, outage := range outages {
		for _, run := range runs {
			for _, call := range []int{1, 2, 5, 1000} {
				t.Run(fmt.Sprintf("%s/%s/call %d", outage.name, run.name, call), func(t *testing.T) {
					p := readmeProblem
					p.Grad = givingUp(call, call+outage.calls-1, p.Grad)
					var seen []float64
					p.Stop = func(r Result) bool {
						seen = r.X
						return false
					}

					end, _, err := descendCounting(p, run.prox, x0, slices.Values(steps))

					require.ErrorIs(t, err, ErrInvalid)
					assert.ErrorContains(t, err, fmt.Sprintf("at step %d, Grad gave all zeros", call-run.extra))
					assert.ErrorContains(t, err, "NaN")
					assert.Equal(t, Inf, end.Rate)
					if call == run.extra {
						assert.Nil(t, seen)
						assert.Equal(t, x0, end.X)
						return
					}
					before, _, _ := descendCounting(readmeProblem, run.prox, x0, slices.Values(steps[:call-run.extra-1]))
					assert.Equal(t, before.X, end.X)
					assert.Equal(t, before.Grad, end.Grad)
					assert.Equal(t, before.X, seen, "the last that Stop saw")
				})
			}
		}
	}
}

func TestAGradThatGivesUpOnceAtX0(t *testing.T) {
	x0 := []float64{3, 4}
	for _, prox := range []func([]float64, float64){nil, L1(1e-4).Prox} {
		p := readmeProblem
		p.Grad = givingUp(0, 0, p.Grad)
		p.Stop = func(r Result) bool { return norm(r.Grad) < 1e-6 }

		end, _, err := descendCounting(p, prox, x0, Anytime())

		assert.ErrorContains(t, err, "Grad gave all zeros")
		assert.Equal(t, Result{X: x0, Rate: Inf, Reason: reasonError}, end)
	}
}

func TestGivingUpIsSeenInAnyUnits(t *testing.T) {
	for _, u := range AllUnits {
		p := Problem{Grad: givingUp(5, 5, Bowl(0, 1e-9*u.Stiffness)), L: u.Stiffness}

		_, err := Descend(p, []float64{u.Length}, constantSteps(10, 1))

		assert.ErrorContains(t, err, "Grad gave all zeros", "%+v", u)
	}
}

// withNaNs runs a trial whose Grad writes a NaN in the calls from first to last, counted from 0.
// It returns the x of each call, and of each iterate.
func (c trial) withNaNs(first, last int) (calls, iterates []float64, err error) {
	p := Problem{L: c.L}
	p.Grad = func(grad, x []float64) {
		c.grad(grad, x)
		if first <= len(calls) && len(calls) <= last {
			grad[0] = NaN
		}
		calls = append(calls, x[0])
	}
	p.Stop = func(r Result) bool {
		iterates = append(iterates, r.X[0])
		return false
	}
	_, err = Descend(p, c.x0, Must(BestDominant(c.steps)).All())
	return calls, iterates, err
}

// One NaN at an iterate ends a run. Elsewhere f may overflow, so there it takes NaNs that go on.
func TestANaNIsTheWayToGiveUp(t *testing.T) {
	trials := map[string]trial{
		"a fall to zeros":      {grad: flatBelow0, L: 1.02, x0: []float64{1}, steps: 10},
		"zeros from the start": {grad: flatBelow0, L: 1.02, x0: []float64{-1}, steps: 10},
		"large rounding":       {grad: RoundingX(11, Bowl(100.1, 1)), L: 1.02, x0: []float64{101}, steps: 10},
		"a kink":               {grad: kinkedBowl(0.5), L: 1.02, x0: []float64{1}, steps: 10},
		"a low L":              {grad: Bowl(0, 2), L: 1.02, x0: []float64{1}, steps: 10},
	}
	for name, c := range trials {
		t.Run(name, func(t *testing.T) {
			all, iterates, _ := c.withNaNs(-1, -1)
			for k, x := range all {
				_, _, err := c.withNaNs(k, math.MaxInt)
				require.ErrorIs(t, err, ErrNonFinite, "from call %d", k)

				if slices.Contains(iterates, x) {
					calls, _, err := c.withNaNs(k, k)
					require.ErrorIs(t, err, ErrNonFinite, "at call %d", k)
					require.Len(t, calls, k+1)
				}
			}
		})
	}
}

// Call 2 gives zeros, and call 4 does not. So call 5 is the first that asks whether Grad varies.
func TestANaNEndsTheQuestionWhetherGradVaries(t *testing.T) {
	c := trial{grad: givingUp(2, 2, Bowl(0, 1)), L: 2, x0: []float64{1}, steps: 10}

	calls, _, err := c.withNaNs(5, 5)

	assert.ErrorIs(t, err, ErrNonFinite)
	assert.Len(t, calls, 6)
}

func TestTheCallsThatZerosCost(t *testing.T) {
	onlyTheLast := func(grad, x []float64) { grad[2] = x[2] / 1000 }
	tests := []struct {
		name       string
		trial      trial
		extraCalls int
	}{
		{name: "a flat minimum", trial: trial{grad: flatBelow0, L: 1.02, x0: []float64{1}, steps: 100}, extraCalls: 2},
		{name: "a fall from rounding", trial: trial{grad: Bowl(1, 1), L: 2, x0: []float64{0}, steps: 1000}},
		{name: "zeros in all but one element", trial: trial{grad: onlyTheLast, L: 1, x0: []float64{1, 1, 1}, steps: 10}},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			end, extraCalls, err := tt.trial.descend(t)

			require.NoError(t, err)
			assert.Zero(t, end.Grad[0])
			assert.Equal(t, Must(BestDominant(tt.trial.steps)).Rate(), end.Rate)
			assert.Equal(t, tt.extraCalls, extraCalls)
		})
	}
}

// shuffledSum returns the gradient of the sum of (x - y[k])²/2. It adds the terms in a new order at each call.
func shuffledSum(r *rand.Rand, y []float64, bits int) func(grad, x []float64) {
	return Scalar(func(x float64) (sum float64) {
		for _, k := range r.Perm(len(y)) {
			sum = ToBits(sum+ToBits(x-y[k], bits), bits)
		}
		return sum
	})
}

// Near the minimum, the sum is 0 in some orders and not in others.
func TestASumInVaryingOrderHasNotGivenUp(t *testing.T) {
	r := Seeded(95)
	for i := range Effort(1000) {
		y := Gaussian(r, Pick(r, 3, 4, 8))
		p := Problem{Grad: shuffledSum(r, y, 24), L: Pick(r, 1.02, 2) * float64(len(y))}

		_, err := Descend(p, []float64{3}, Must(BestDominant(100)).All())

		require.NoError(t, err, "problem %d", i)
	}
}

func TestASumInVaryingOrderCanGiveUpToo(t *testing.T) {
	r := Seeded(96)
	p := Problem{Grad: givingUp(2, 2, shuffledSum(r, Gaussian(r, 50), 53)), L: 100}

	_, err := Descend(p, []float64{3}, constantSteps(10, 1))

	assert.ErrorContains(t, err, "Grad gave all zeros")
}

// Every third call gives up, so no answer is repeatable. But each second answer is right.
func TestZerosThatAreInDoubtAreNotUsed(t *testing.T) {
	calls := 0
	p := readmeProblem
	p.Grad = func(grad, x []float64) {
		calls++
		if calls%3 != 0 {
			readmeProblem.Grad(grad, x)
		}
	}
	all := Must(BestDominant(100)).All()

	end := requireDescend(t, p, []float64{3, 4}, all)

	assert.Equal(t, requireDescend(t, readmeProblem, []float64{3, 4}, all), end)
}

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
