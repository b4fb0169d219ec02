package stepsize

import (
	"math"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestGradGetsAZeroedBuffer(t *testing.T) {
	all := must(BestDominant(30)).All()
	x0 := []float64{3, 4, 5}
	stores := bowl(1, 2, 0.1, 0)
	want := requireDescend(t, Problem{Grad: stores, L: 2}, x0, all)

	adds := func(grad, x []float64) {
		grad[0] += 2 * (x[0] - 1)
		grad[1] += 0.1 * (x[1] - 1)
		grad[2] += 0
	}
	assert.Equal(t, want, requireDescend(t, Problem{Grad: adds, L: 2}, x0, all))

	skipsAnElement := bowl(1, 2, 0.1)
	assert.Equal(t, want, requireDescend(t, Problem{Grad: skipsAnElement, L: 2}, x0, all))
}

func TestTheCallsThatNoiseBringsOnGetAZeroedBuffer(t *testing.T) {
	noisy := float32Intercept(400, 1000)
	calls := 0
	p := Problem{L: 0.255, Grad: func(grad, x []float64) {
		require.Zero(t, grad[0])
		calls++
		noisy(grad, x)
	}}
	requireDescend(t, p, []float64{0}, must(BestDominant(100)).All())
	assert.Greater(t, calls, 101)
}

// Each gradient is zero at x0 = (3, 4).
func TestGradThatIsZero(t *testing.T) {
	negativeZero := math.Copysign(0, -1)
	tests := []struct {
		name       string
		grad       func(grad, x []float64)
		extraCalls int
		nanCalls   int // those in which grad arrives full of NaNs
	}{
		{name: "stores 0", grad: func(grad, x []float64) { clear(grad) }, extraCalls: 1},
		{
			name:       "stores -0",
			grad:       func(grad, x []float64) { copy(grad, []float64{negativeZero, negativeZero}) },
			extraCalls: 1,
		},
		{name: "stores one 0", grad: func(grad, x []float64) { grad[1] = 0 }, extraCalls: 1},
		{name: "adds 0", grad: func(grad, x []float64) { grad[0] += x[0] - 3 }, extraCalls: 1},
		{name: "adds -0", grad: func(grad, x []float64) { grad[0] += -(3 - x[0]) }, extraCalls: 3},
		{name: "subtracts 0", grad: func(grad, x []float64) { grad[0] -= 3 - x[0] }, extraCalls: 3},
		{
			name:       "subtracts 0 at any point",
			grad:       func(grad, x []float64) { grad[0] -= x[0] - x[0]*1 },
			extraCalls: 8,
			nanCalls:   1,
		},
	}
	s := must(BestDominant(5))
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			nanCalls := 0
			grad := func(grad, x []float64) {
				if grad[0] != 0 {
					nanCalls++
				}
				tt.grad(grad, x)
			}

			end, extraCalls, err := trial{grad: grad, L: 1, x0: []float64{3, 4}, steps: s.Len()}.descend(t)

			assert.NoError(t, err)
			assert.Equal(t, Result{X: []float64{3, 4}, Grad: []float64{0, 0}, Steps: 5, Rate: 1}, end)
			assert.Equal(t, tt.extraCalls, extraCalls)
			assert.Equal(t, tt.nanCalls, nanCalls)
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
	requireDescendProx(t, p, l1(1).prox, []float64{0}, Anytime())
}

// byAxpy returns the gradient of |Dx - Dy|²/2, where D has the given rows. Like
// BLAS's axpy, it does not touch grad to add a multiple of 0.
func byAxpy(y []float64, rows ...[]float64) func(grad, x []float64) {
	return func(grad, x []float64) {
		for _, row := range rows {
			if residual := dot(row, minus(x, y)); residual != 0 {
				copy(grad, addScaled(grad, residual, row))
			}
		}
	}
}

func TestAGradWithNothingToAddUntilProxMovesX(t *testing.T) {
	y := []float64{1, 0}
	p := Problem{L: 1.02, Grad: byAxpy(y, []float64{1, 0}, []float64{0, 1})}

	end, extraCalls, err := descendCounting(p, l1(0.25).prox, y, must(BestDominant(50)).All())

	require.NoError(t, err)
	assert.Equal(t, 50, end.Steps)
	assert.InDeltaSlice(t, []float64{0.75, 0}, end.X, 1e-3)
	assert.Equal(t, 1, extraCalls, "as for any gradient that is 0 at x0")
}

// Each run starts at a minimum, and never leaves it.
func TestAGradWithNothingToAddAtX0(t *testing.T) {
	y := []float64{1, 0}
	level := []float64{0, 0}
	residuals := byAxpy(y, []float64{1, 0}, []float64{0, 1})
	wideMinimum := func(grad, x []float64) {
		if x[0] < -20 {
			grad[0] += x[0] + 20
		}
	}
	tests := []struct {
		name  string
		trial trial
	}{
		{name: "residuals", trial: trial{grad: residuals, L: 2, x0: y, steps: 50}},
		{name: "differences", trial: trial{grad: byAxpy(y, []float64{1, -1}), L: 2, x0: y, steps: 50}},
		{name: "a wide set of minima", trial: trial{grad: wideMinimum, L: 2, x0: y, steps: 50}},
		{
			name:  "a difference that equal shifts would leave at 0",
			trial: trial{grad: byAxpy(level, []float64{1, -1}), L: 2, x0: level, steps: 5},
		},
		{
			name:  "with no step, the last call is still at x0",
			trial: trial{grad: residuals, L: 2, x0: y, steps: 0},
		},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			s := must(BestDominant(tt.trial.steps))
			end, _, err := tt.trial.descend(t)
			assert.NoError(t, err)
			assert.Equal(t, Result{X: tt.trial.x0, Grad: []float64{0, 0}, Steps: s.Len(), Rate: 1}, end)
		})
	}
}

func TestAGradWithNothingToAddAtACornerOfTheConstraint(t *testing.T) {
	y := []float64{1, 0}
	s := must(BestDominant(50))
	c := trial{grad: byAxpy(y, []float64{1, 0}, []float64{0, 1}), L: 1.02, x0: y, steps: s.Len()}
	for _, constraint := range []penalty{box(0, 1), ball(1), simplex()} {
		end, err := c.descendInside(t, constraint)
		require.NoError(t, err)
		assert.Equal(t, Result{X: y, Grad: []float64{0, 0}, Steps: s.Len(), Rate: 1}, end)
	}
}

func TestGradThatWritesNothing(t *testing.T) {
	nothing := func(_, _ []float64) {}
	x0 := []float64{1, 0}

	end, err := Descend(Problem{Grad: nothing, L: 1}, x0, constantSteps(5, 1))
	assert.ErrorIs(t, err, ErrInvalid)
	assert.ErrorContains(t, err, "Grad wrote nothing at x0")
	assert.Equal(t, Result{X: x0, Rate: inf}, end)

	for _, constraint := range []penalty{box(-inf, inf), box(0, 1), ball(1), simplex()} {
		end, err := trial{grad: nothing, L: 1, x0: x0, steps: 50}.descendInside(t, constraint)
		assert.ErrorIs(t, err, ErrInvalid)
		assert.ErrorContains(t, err, "Grad wrote nothing at x0")
		assert.Equal(t, Result{X: x0, Rate: inf}, end)
	}
}

// The flat region reaches past every point that is tried.
func TestTheCureForAGradThatRightlyWritesNothing(t *testing.T) {
	adds := func(grad, x []float64) {
		if x[0] > 1000 {
			grad[0] += x[0] - 1000
		}
	}
	clearsFirst := func(grad, x []float64) {
		clear(grad)
		adds(grad, x)
	}
	x0 := []float64{0}
	s := must(BestDominant(5))
	for _, prox := range []func([]float64, float64){nil, l1(1).prox} {
		_, _, err := descendCounting(Problem{Grad: adds, L: 1}, prox, x0, s.All())
		require.ErrorIs(t, err, ErrInvalid)
		assert.Regexp(t, `wrote nothing.*; if the gradient really is 0 there, call clear\(grad\) first$`, err.Error())

		end, _, err := descendCounting(Problem{Grad: clearsFirst, L: 1}, prox, x0, s.All())
		assert.NoError(t, err)
		assert.Equal(t, Result{X: x0, Grad: []float64{0}, Steps: s.Len(), Rate: 1}, end)
	}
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
		{name: "adds -0", write: func(grad []float64, x float64) { grad[0] += -(1 - x) }},
		{name: "subtracts 0", write: func(grad []float64, x float64) { grad[0] -= 1 - x }},
		{name: "subtracts -0", write: func(grad []float64, x float64) { grad[0] -= -(x - 1) }},
	}
	s := must(BestDominant(5))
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

			end, err := DescendProx(p, box(2, inf).prox, []float64{1}, s.All())

			assert.NoError(t, err)
			assert.Equal(t, Result{X: []float64{2}, Grad: []float64{0}, Steps: s.Len(), Rate: s.Rate()}, end)
		})
	}
}

// Were the penalty to move the probes, both sides of the kink would seem to be blocked.
func TestAPenaltyDoesNotBlockTheLook(t *testing.T) {
	const at, lambda = 1e4, 100
	for _, unit := range []float64{1, 1e12} { // of f
		p := Problem{L: 1.02 * unit}
		p.Grad = scalar(func(x float64) float64 { return unit * (x - at - lambda + math.Copysign(0.5, x-at)) })
		_, err := DescendProx(p, l1(unit*lambda).prox, []float64{at + 1}, must(BestDominant(100)).All())
		assertBlamesAJump(t, err)
	}
}

// descendInside fails the test if Grad is called outside.
func TestGradIsCalledOnlyInsideTheConstraint(t *testing.T) {
	r := seeded(52)
	looked := 0
	for i := range effort(600) {
		dim := 1 + r.IntN(6)
		n := 1 + r.IntN(300)
		constraints := []penalty{box(0, 1), box(0.5, 0.51), ball(randomPow10(r, -1, 1)), simplex()}
		c := constraints[i%len(constraints)]

		// The centre of f is near the feasible set, and half of the starts are near the centre.
		centre := c.proxOf(gaussian(r, dim), 1)
		x0 := c.proxOf(gaussian(r, dim), 1)
		spread := randomPow10(r, -3, 0)
		centre = addScaled(centre, spread, gaussian(r, dim))
		if r.IntN(2) == 0 {
			spread = randomPow10(r, -4, -1)
			x0 = c.proxOf(addScaled(centre, spread, gaussian(r, dim)), 1)
		}
		exact := func(grad, x []float64) {
			for j := range x {
				grad[j] = (x[j] - centre[j]) / float64(1+j)
			}
		}

		// Rounding makes the checks look around, whatever they then decide.
		for _, bits := range []int{8, 11, 24} {
			coarse := roundingX(bits, exact)
			calls := 0
			counted := func(grad, x []float64) {
				calls++
				coarse(grad, x)
			}
			_, _ = trial{grad: counted, L: 1.02, x0: x0, steps: n}.descendInside(t, c)
			if calls > n+2 {
				looked++
			}
		}

		// So does a low L.
		_, err := trial{grad: exact, L: 0.9, x0: x0, steps: n}.descendInside(t, c)
		if err != nil {
			require.ErrorContains(t, err, "is too low")
		}

		// An exact gradient and a true L need no look.
		var gradCalls, proxCalls int
		p := Problem{L: 1, Grad: func(grad, x []float64) {
			gradCalls++
			exact(grad, x)
		}}
		prox := func(x []float64, t float64) {
			proxCalls++
			c.prox(x, t)
		}
		requireDescendProx(t, p, prox, x0, must(BestDominant(n)).All())
		require.Equal(t, n+2, gradCalls)
		require.Equal(t, n+1, proxCalls)
	}
	assert.Greater(t, looked, effort(600)/3)
}

// The checks look along a line that ends on the wall, where from + (to - from) is 0.09999999999999998.
func TestTheEndOfALineDoesNotRoundPastAWall(t *testing.T) {
	lowest := inf
	p := Problem{L: 1.02, Grad: scalar(func(x float64) float64 {
		lowest = min(lowest, x)
		return x - 0.5 + math.Copysign(0.001, x-0.5)
	})}

	_, _ = DescendProx(p, box(0.1, inf).prox, []float64{1.1}, must(BestDominant(10)).All())

	assert.Equal(t, 0.1, lowest)
}

// The kink is so large that the checks look far off, along a line that ends on the wall.
func TestGradIsCalledOnlyInsideABoxToTheBit(t *testing.T) {
	r := seeded(58)
	reached := 0 // the runs in which that line reached the wall
	for i := range effort(2000) {
		centre := signedPow2(r, -8, 8)
		kink := math.Abs(centre) * randomPow2(r, -10, -7)
		wall := centre * randomPow2(r, -8, -1)
		lo, hi := wall, inf
		if centre < 0 {
			lo, hi = -inf, wall
		}
		onTheWall := false
		p := Problem{L: 1.02, Grad: scalar(func(x float64) float64 {
			if x < lo || x > hi {
				t.Fatalf("problem %d: Grad was called at %v, want %v to %v", i, x, lo, hi)
			}
			if x == wall && onTheRay() { // the other probes are projected, and cannot round past it
				onTheWall = true
			}
			return x - centre + math.Copysign(kink, x-centre)
		})}

		_, err := DescendProx(p, box(lo, hi).prox, []float64{2 * centre}, must(BestDominant(10)).All())

		if err != nil {
			assertBlamesAJump(t, err)
		}
		if onTheWall {
			reached++
		}
	}
	assert.Greater(t, reached, effort(2000)/10)
}

// callsOfARun returns the callbacks that a noisy run calls, in order. The call with the
// number panicAt, counted from 1, panics.
func callsOfARun(proximal bool, panicAt int) (calls []string, panicked bool) {
	defer func() { panicked = recover() != nil }()
	called := func(name string) {
		calls = append(calls, name)
		if len(calls) == panicAt {
			panic(name)
		}
	}
	noisy := roundingX(24, bowl(100.1, 1))
	p := Problem{L: 1.02}
	p.Grad = func(grad, x []float64) {
		called("Grad")
		noisy(grad, x)
	}
	p.Stop = func(Result) bool {
		called("Stop")
		return false
	}
	prox := func(_ []float64, _ float64) { called("prox") }
	if !proximal {
		prox = nil
	}
	_, _, _ = descendCounting(p, prox, []float64{100.1001}, must(BestDominant(30)).All())
	return calls, false
}

func TestARunCallsNothingAfterAPanic(t *testing.T) {
	for _, proximal := range []bool{false, true} {
		all, panicked := callsOfARun(proximal, 0)
		require.False(t, panicked)
		require.Contains(t, all, "Stop")
		require.Greater(t, len(all), 2*32, "the run looked into its noise")

		for panicAt := 1; panicAt <= len(all); panicAt++ {
			calls, panicked := callsOfARun(proximal, panicAt)
			require.True(t, panicked, "at call %d", panicAt)
			require.Equal(t, panicAt, len(calls), "the calls, if %s panics; proximal: %v", all[panicAt-1], proximal)
		}
	}
}

// onTheRay reports whether jumpsOnRay is among the callers.
func onTheRay() bool {
	var callers [100]uintptr
	n := runtime.Callers(0, callers[:])
	for _, pc := range callers[:n] {
		if strings.HasSuffix(runtime.FuncForPC(pc-1).Name(), ".jumpsOnRay") {
			return true
		}
	}
	return false
}
