package stepsize

import (
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"

	. "github.com/stepsize/stepsize/internal/testkit"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func cloneResult(r Result) Result {
	r.X = slices.Clone(r.X)
	r.Grad = slices.Clone(r.Grad)
	return r
}

func TestGradGetsAZeroedBuffer(t *testing.T) {
	all := Must(BestDominant(30)).All()
	x0 := []float64{3, 4, 5}
	stores := Bowl(1, 2, 0.1, 0)
	want := requireDescend(t, Problem{Grad: stores, L: 2}, x0, all)

	adds := func(grad, x []float64) {
		grad[0] += 2 * (x[0] - 1)
		grad[1] += 0.1 * (x[1] - 1)
		grad[2] += 0
	}
	assert.Equal(t, want, requireDescend(t, Problem{Grad: adds, L: 2}, x0, all))

	skipsAnElement := Bowl(1, 2, 0.1)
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
	requireDescend(t, p, []float64{0}, Must(BestDominant(100)).All())
	assert.Greater(t, calls, 101)
}

// Were the penalty to move the probes, both sides of the kink would seem to be blocked.
func TestAPenaltyDoesNotBlockTheLook(t *testing.T) {
	const at, lambda = 1e4, 100
	for _, unit := range []float64{1, 1e12} { // of f
		p := Problem{L: 1.02 * unit}
		p.Grad = Scalar(func(x float64) float64 { return unit * (x - at - lambda + math.Copysign(0.5, x-at)) })
		_, err := DescendProx(p, L1(unit*lambda).Prox, []float64{at + 1}, Must(BestDominant(100)).All())
		assertBlamesAJump(t, err)
	}
}

// descendInside fails the test if Grad is called outside.
func TestGradIsCalledOnlyInsideTheConstraint(t *testing.T) {
	r := Seeded(52)
	looked := 0
	for i := range Effort(600) {
		dim := 1 + r.IntN(6)
		n := 1 + r.IntN(300)
		constraints := []Penalty{Box(0, 1), Box(0.5, 0.51), Ball(RandomPow10(r, -1, 1)), Simplex()}
		c := constraints[i%len(constraints)]

		// The centre of f is near the feasible set, and half of the starts are near the centre.
		centre := c.ProxOf(Gaussian(r, dim), 1)
		x0 := c.ProxOf(Gaussian(r, dim), 1)
		spread := RandomPow10(r, -3, 0)
		centre = AddScaled(centre, spread, Gaussian(r, dim))
		if r.IntN(2) == 0 {
			spread = RandomPow10(r, -4, -1)
			x0 = c.ProxOf(AddScaled(centre, spread, Gaussian(r, dim)), 1)
		}
		exact := func(grad, x []float64) {
			for j := range x {
				grad[j] = (x[j] - centre[j]) / float64(1+j)
			}
		}

		// Rounding makes the checks look around, whatever they then decide.
		for _, bits := range []int{8, 11, 24} {
			coarse := RoundingX(bits, exact)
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

		// An exact gradient and a true L need no look. The padding keeps a step from landing on a gradient of 0.
		var gradCalls, proxCalls int
		p := Problem{L: 1.02, Grad: func(grad, x []float64) {
			gradCalls++
			exact(grad, x)
		}}
		prox := func(x []float64, t float64) {
			proxCalls++
			c.Prox(x, t)
		}
		requireDescendProx(t, p, prox, x0, Must(BestDominant(n)).All())
		require.Equal(t, n+2, gradCalls)
		require.Equal(t, n+1, proxCalls)
	}
	assert.Greater(t, looked, Effort(600)/3)
}

// The checks look along a line that ends on the wall, where from + (to - from) is 0.09999999999999998.
func TestTheEndOfALineDoesNotRoundPastAWall(t *testing.T) {
	lowest := Inf
	p := Problem{L: 1.02, Grad: Scalar(func(x float64) float64 {
		lowest = min(lowest, x)
		return x - 0.5 + math.Copysign(0.001, x-0.5)
	})}

	_, _ = DescendProx(p, Box(0.1, Inf).Prox, []float64{1.1}, Must(BestDominant(10)).All())

	assert.Equal(t, 0.1, lowest)
}

// The kink is so large that the checks look far off, along a line that ends on the wall.
func TestGradIsCalledOnlyInsideABoxToTheBit(t *testing.T) {
	r := Seeded(58)
	reached := 0 // the runs in which that line reached the wall
	for i := range Effort(2000) {
		centre := SignedPow2(r, -8, 8)
		kink := math.Abs(centre) * RandomPow2(r, -10, -7)
		wall := centre * RandomPow2(r, -8, -1)
		lo, hi := wall, Inf
		if centre < 0 {
			lo, hi = -Inf, wall
		}
		onTheWall := false
		p := Problem{L: 1.02, Grad: Scalar(func(x float64) float64 {
			if x < lo || x > hi {
				t.Fatalf("problem %d: Grad was called at %v, want %v to %v", i, x, lo, hi)
			}
			if x == wall && onTheRay() { // the other probes are projected, and cannot round past it
				onTheWall = true
			}
			return x - centre + math.Copysign(kink, x-centre)
		})}

		_, err := DescendProx(p, Box(lo, hi).Prox, []float64{2 * centre}, Must(BestDominant(10)).All())

		if err != nil {
			assertBlamesAJump(t, err)
		}
		if onTheWall {
			reached++
		}
	}
	assert.Greater(t, reached, Effort(2000)/10)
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
	noisy := RoundingX(24, Bowl(100.1, 1))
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
	_, _, _ = descendCounting(p, prox, []float64{100.1001}, Must(BestDominant(30)).All())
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

// f is (x - 3)²/2, and Grad works out x - 3 in place.
func TestAGradMayChangeX(t *testing.T) {
	p := Problem{L: 1.02, Grad: func(grad, x []float64) {
		x[0] -= 3
		grad[0] = x[0]
	}}
	s := Must(BestDominant(1000))

	end := requireDescend(t, p, []float64{0}, s.All())

	assert.InDelta(t, 3, end.X[0], 1e-14)
	assert.Equal(t, s.Rate(), end.Rate)
}

// runSpoiling runs a seeded problem, which may be noisy or wrong. If spoil is set, each callback
// fills with NaNs its arguments and the slice that was x0. It also returns what Stop was given.
func runSpoiling(seed uint64, spoil bool) (end Result, seen []Result, err error) {
	r := Seeded(seed)
	f := randomRegression(r, seed%2 == 0)
	grad := f.grad(Pick(r, rounding{}, rounding{x: ToFloat32}, rounding{x: ToHalf}))
	x0 := slices.Clone(Pick(r, f.x0, f.x0, f.star))
	L := Pick(r, 0.9, 1, 1.02)
	steps := toNextRate(r.IntN(100)+1, Must(StronglyConvex(min(L, f.mu*Pick(r, 0, 1, 2.0)), L)))

	fill := func(vectors ...[]float64) {
		for _, v := range vectors {
			if spoil {
				copy(v, slices.Repeat([]float64{math.NaN()}, len(v)))
			}
		}
	}
	p := Problem{L: L}
	p.Grad = func(g, x []float64) {
		grad(g, x)
		fill(x, x0)
	}
	p.Stop = func(r Result) bool {
		seen = append(seen, cloneResult(r))
		fill(r.X, r.Grad, x0)
		return false
	}
	end, _, err = descendCounting(p, f.prox, x0, slices.Values(steps))
	return end, seen, err
}

func TestCallbacksMayWriteToTheirArgumentsAndToX0(t *testing.T) {
	for seed := range uint64(Effort(400)) {
		want, wantSeen, wantErr := runSpoiling(seed, false)
		got, seen, err := runSpoiling(seed, true)
		require.Equal(t, want, got, "seed %d", seed)
		require.Equal(t, wantSeen, seen, "seed %d", seed)
		require.Equal(t, wantErr, err, "seed %d", seed)
	}
}

// A prox may divide by t.
func TestProjectGivesProxATinyPositiveT(t *testing.T) {
	for _, L := range []float64{1e-200, 1, math.MaxFloat64} {
		var given float64
		e := evaluator{L: L, prox: func(_ []float64, t float64) { given = t }}

		e.project([]float64{1})

		assert.Positive(t, given, "L = %v", L)
		assert.Less(t, given*L, 1e-15, "L = %v", L)
	}
}
