package stepsize

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"testing"

	. "github.com/stepsize/stepsize/internal/testkit"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestDescendEqualsAPlainLoop(t *testing.T) {
	const L = 3
	s := Must(BestDominant(20))
	f := Bowl(1, 3, 0.1)
	gradAt := func(x []float64) []float64 {
		grad := make([]float64, len(x))
		f(grad, x)
		return grad
	}

	x := []float64{5, -2}
	want := []Result{{X: x, Grad: gradAt(x), Steps: 0, Rate: 1}}
	for step := range s.All() {
		x = AddScaled(x, -step.Size/L, gradAt(x))
		want = append(want, Result{X: x, Grad: gradAt(x), Steps: len(want), Rate: step.Rate, Reason: reasonNoRate})
	}
	want[20].Reason = ""

	var calledAt [][]float64
	var seen []Result
	p := Problem{L: L}
	p.Grad = func(grad, x []float64) {
		calledAt = append(calledAt, slices.Clone(x))
		f(grad, x)
	}
	p.Stop = func(r Result) bool {
		assert.Equal(t, r.X, calledAt[len(calledAt)-1], "the last call of Grad")
		seen = append(seen, r)
		return false
	}
	x0 := []float64{5, -2}
	end := requireDescend(t, p, x0, s.All())

	assert.Equal(t, want, seen)
	assert.Equal(t, want[20], end)
	assert.Len(t, calledAt, 21)
	assert.Equal(t, []float64{5, -2}, x0)
}

func TestStop(t *testing.T) {
	for _, at := range []int{0, 1, 5} {
		pulled := 0
		halving := func(yield func(Step) bool) {
			for {
				pulled++
				if !yield(Step{Size: 0.5, Rate: Inf}) {
					return
				}
			}
		}
		p := Problem{Grad: Bowl(0, 1), L: 1, Stop: func(r Result) bool { return r.Steps == at }}
		x0 := []float64{1}

		end := requireDescend(t, p, x0, halving)

		assert.Equal(t, at, pulled)
		assert.Equal(t, []float64{math.Ldexp(1, -at)}, end.X)
		assert.NotSame(t, &x0[0], &end.X[0])
	}
}

func TestAResumedRunHasTheSchedulesGuarantee(t *testing.T) {
	const star = -0.05
	p := Problem{L: 4, Grad: Scalar(func(x float64) float64 { return (x - 1000) + (x + 1000.1) })}
	x0 := []float64{5}
	s := Must(BestDominant(1000))
	steps := slices.Collect(s.All())

	unbroken := requireDescend(t, p, x0, s.All())
	checkpoint := requireDescend(t, p, x0, slices.Values(steps[:500]))
	resumed := requireDescend(t, p, checkpoint.X, slices.Values(steps[500:]))

	assert.Equal(t, unbroken.X, resumed.X)
	assert.Equal(t, s.Rate(), unbroken.Rate)
	gap := math.Pow(resumed.X[0]-star, 2)
	assert.Less(t, gap, s.ObjectiveBound(p.L, x0[0]-star))
	assert.Equal(t, Inf, resumed.Rate)
}

// spoiledBelow8 returns the gradient of x²/2, except that below 8 it heads straight for the given value at 4.
func spoiledBelow8(at4 float64) func(grad, x []float64) {
	return Scalar(func(x float64) float64 {
		if x >= 8 {
			return x
		}
		return 8 + (at4-8)*(8-x)/4
	})
}

// From 16, one step of 1/2 leads to 8, and a second would lead to 4.
func TestFailureKeepsTheLastGoodIterate(t *testing.T) {
	tests := []struct {
		name    string
		size    float64 // of the second step
		gradAt4 float64
		wraps   error // nil for a SmoothnessError
		message string
	}{
		{name: "negative size", size: -1, gradAt4: 4, wraps: ErrInvalid, message: "step 2 has Size = -1"},
		{name: "NaN size", size: NaN, gradAt4: 4, wraps: ErrInvalid, message: "step 2 has Size = NaN"},
		{name: "infinite size", size: Inf, gradAt4: 4, wraps: ErrInvalid, message: "step 2 has Size = +Inf"},
		{name: "x overflows", size: 1e308, gradAt4: 4, wraps: ErrNonFinite, message: "x[0] = -Inf after step 2"},
		{name: "NaN grad", size: 0.5, gradAt4: NaN, wraps: ErrNonFinite, message: "grad[0] = NaN after step 2"},
		{name: "infinite grad", size: 0.5, gradAt4: Inf, wraps: ErrNonFinite, message: "grad[0] = +Inf after step 2"},
		{name: "too steep", size: 0.5, gradAt4: 0, message: "L = 1 is too low: step 2 needs L >= 2;"},
		{name: "not convex", size: 0.5, gradAt4: 9, message: "at step 2 the gradients fit no convex function"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			x0 := []float64{16}
			steps := []Step{{Size: 0.5, Rate: 0.5}, {Size: tt.size, Rate: 0.1}}

			end, err := Descend(Problem{Grad: spoiledBelow8(tt.gradAt4), L: 1}, x0, slices.Values(steps))

			require.ErrorContains(t, err, tt.message)
			assert.Regexp(t, "^stepsize: ", err.Error())
			if tt.wraps != nil {
				assert.ErrorIs(t, err, tt.wraps)
			} else {
				assert.Equal(t, 2, asSmoothnessError(t, err).Step)
			}
			assert.Equal(t, Result{X: []float64{8}, Grad: []float64{8}, Steps: 1, Rate: Inf, Reason: reasonError}, end)
			assert.Equal(t, []float64{16}, x0)
		})
	}
}

func TestFailureAtX0(t *testing.T) {
	end, err := Descend(Problem{Grad: spoiledBelow8(NaN), L: 1}, []float64{4}, constantSteps(1, 1))
	assert.ErrorIs(t, err, ErrNonFinite)
	assert.ErrorContains(t, err, "grad[0] = NaN at x0")
	assert.Equal(t, Result{X: []float64{4}, Rate: Inf, Reason: reasonError}, end)
}

func TestTheVectorsThatARunKeeps(t *testing.T) {
	const dim = 1 << 16
	const vectorBytes = 8 * dim
	p := Problem{Grad: Bowl(1, 1, 0.5), L: 1}
	prox := L1(0.1).Prox
	x0 := make([]float64, dim)
	all := Must(BestDominant(50)).All()

	plain := bytesAllocated(func() { requireDescend(t, p, x0, all) })
	assert.InDelta(t, 6, float64(plain)/vectorBytes, 0.1, "Descend")

	proximal := bytesAllocated(func() { requireDescendProx(t, p, prox, x0, all) })
	assert.InDelta(t, 8, float64(proximal)/vectorBytes, 0.1, "DescendProx")
}

// The second unknown is so flat that it is still moving at the last step.
func TestARunAllocatesNothingPerStep(t *testing.T) {
	tests := []struct {
		name string
		unit float64 // of x
	}{
		{name: "in plain units", unit: 1},
		{name: "where every step needs the careful arithmetic", unit: 1e-200},
	}
	short := Must(BestDominant(10)).All()
	long := Must(BestDominant(manyTurns)).All()
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			p := Problem{Grad: Bowl(tt.unit, 1, 1e-6), L: 1}
			prox := L1(1e-7 * tt.unit).Prox
			x0 := []float64{3 * tt.unit, 4 * tt.unit}

			few := bytesAllocated(func() { requireDescend(t, p, x0, short) })
			many := bytesAllocated(func() { requireDescend(t, p, x0, long) })
			assert.Less(t, many, few+runtimeBytes, "Descend")

			few = bytesAllocated(func() { requireDescendProx(t, p, prox, x0, short) })
			many = bytesAllocated(func() { requireDescendProx(t, p, prox, x0, long) })
			assert.Less(t, many, few+runtimeBytes, "DescendProx")
		})
	}
}

func bytesInUse() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// peakVectors runs c with many unknowns that stay at 0. It returns the most vectors in use at a call of Grad.
func peakVectors(c trial, prox func([]float64, float64)) (peak float64) {
	const dim = 1 << 15
	const vectorBytes = 8 * dim
	x0 := make([]float64, dim)
	copy(x0, c.x0)
	all := Must(BestDominant(c.steps)).All()

	runtime.GC() // what earlier tests left in a sync.Pool takes two collections to go
	before := bytesInUse()
	p := Problem{L: c.L, Stop: func(Result) bool { return false }}
	p.Grad = func(grad, x []float64) {
		c.grad(grad, x)
		peak = max(peak, (bytesInUse()-before)/vectorBytes)
	}
	_, _, _ = descendCounting(p, prox, x0, all)
	runtime.KeepAlive(x0)
	return peak
}

func TestTheVectorsThatTheChecksAdd(t *testing.T) {
	saw := Scalar(func(x float64) float64 { return 2*ToFloat32(x) - x - 100.1 })
	tests := []struct {
		name  string
		trial trial
		added float64
	}{
		{name: "an exact gradient", trial: trial{grad: Bowl(0, 1), L: 1.02, x0: []float64{1}, steps: 3}, added: 0},
		{name: "a fall to zero", trial: trial{grad: flatBelow0, L: 1, x0: []float64{1}, steps: 3}, added: 1},
		{name: "a low L", trial: trial{grad: Bowl(0, 1), L: 0.9, x0: []float64{1}, steps: 3}, added: 6},
		{name: "a slope that leads to a jump", trial: trial{grad: saw, L: 1.5, x0: []float64{ToFloat32(100.1) + 1e-6}, steps: 2}, added: 10},
	}
	const margin = 0.25
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			assert.InDelta(t, 6+tt.added, peakVectors(tt.trial, nil), margin, "Descend")
			assert.InDelta(t, 8+tt.added, peakVectors(tt.trial, identityProx), margin, "DescendProx")
		})
	}
}

func TestDescendProxEqualsAPlainLoop(t *testing.T) {
	const L = 3
	s := Must(BestDominant(20))
	f := Bowl(1, 3, 0.1)
	r := L1(0.2)
	gradAt := func(x []float64) []float64 {
		grad := make([]float64, len(x))
		f(grad, x)
		return grad
	}

	var want []Result
	x := []float64{5, -2}
	extraStep := Step{Size: 1, Rate: 1}
	for i, step := range slices.Concat([]Step{extraStep}, slices.Collect(s.All())) {
		t := step.Size / L
		moved := AddScaled(x, -t, gradAt(x))
		x = r.ProxOf(moved, t)
		subgradient := Times(1/t, Minus(moved, x))
		want = append(want, Result{X: x, Grad: AddScaled(gradAt(x), 1, subgradient), Steps: i, Rate: step.Rate})
	}

	var calledAt [][]float64
	var seen []Result
	p := Problem{L: L}
	p.Grad = func(grad, x []float64) {
		calledAt = append(calledAt, slices.Clone(x))
		f(grad, x)
	}
	p.Stop = func(r Result) bool {
		assert.Equal(t, r.X, calledAt[len(calledAt)-1], "the last call of Grad")
		seen = append(seen, r)
		return false
	}
	proxCalls := 0
	prox := func(x []float64, t float64) {
		proxCalls++
		r.Prox(x, t)
	}
	x0 := []float64{5, -2}
	end := requireDescendProx(t, p, prox, x0, s.All())

	require.Len(t, seen, len(want))
	for i := range want {
		assert.Equal(t, want[i].X, seen[i].X)
		assert.InDeltaSlice(t, want[i].Grad, seen[i].Grad, 1e-12)
		assert.Equal(t, want[i].Steps, seen[i].Steps)
		assert.Equal(t, want[i].Rate, seen[i].Rate)
	}
	assert.Equal(t, seen[20], end)
	assert.Len(t, calledAt, 22)
	assert.Equal(t, 21, proxCalls)
	assert.Equal(t, []float64{5, -2}, x0)
}

func TestWithNoPenaltyTheIteratesAreThoseOfDescend(t *testing.T) {
	p := Problem{Grad: Bowl(1, 3, 0.1, 0.001), L: 3.1}
	x0 := []float64{5, -2, 7}
	afterTheExtraStep := requireDescend(t, p, x0, constantSteps(1, 1)).X
	for _, n := range []int{0, 1, 7, 300} {
		all := Must(BestDominant(n)).All()
		want := requireDescend(t, p, afterTheExtraStep, all)
		got := requireDescendProx(t, p, identityProx, x0, all)
		assert.Equal(t, want, got, "n = %d", n)
	}
}

func TestDescendProxStopsAtIterateZero(t *testing.T) {
	p := Problem{Grad: Bowl(-1, 1, 1), L: 2, Stop: func(Result) bool { return true }}
	end := requireDescendProx(t, p, Box(0, Inf).Prox, []float64{-3, 3}, Anytime())
	assert.Equal(t, Result{X: []float64{0, 1}, Grad: []float64{-3, 2}, Steps: 0, Rate: 1}, end)
}

func TestAProximalStepOfSizeZeroChangesNothing(t *testing.T) {
	p := Problem{Grad: Bowl(1, 0.5), L: 1}
	prox := func(x []float64, t float64) { x[0] /= 1 + t/t*t } // NaN for t = 0
	descend := func(sizes ...float64) Result {
		var steps []Step
		for _, size := range sizes {
			steps = append(steps, Step{Size: size, Rate: Inf})
		}
		return requireDescendProx(t, p, prox, []float64{5}, slices.Values(steps))
	}
	want := descend(1.5, 1)
	want.Steps = 5
	assert.Equal(t, want, descend(0, 1.5, 0, 1, 0))
}

func TestAProximalStepWhoseReciprocalOverflows(t *testing.T) {
	p := Problem{Grad: Bowl(1, 1), L: 1}

	end := requireDescendProx(t, p, Box(0, Inf).Prox, []float64{3}, constantSteps(1, 1e-310))

	assert.Equal(t, Result{X: []float64{1}, Grad: []float64{0}, Steps: 1, Rate: Inf, Reason: reasonNoRate}, end)
}

// f is x, so the extra step leads from 1 to 0, where any move shows.
func TestATinyProximalStepIsTakenIfItCanBe(t *testing.T) {
	p := Problem{Grad: Scalar(func(float64) float64 { return 1 }), L: 1}

	end := requireDescendProx(t, p, Box(-1, 1).Prox, []float64{1}, constantSteps(1, 1e-308))

	assert.Equal(t, []float64{-1e-308}, end.X)
}

// Each run is compared with a loop that takes every step.
func TestProximalStepsMayDecayToZero(t *testing.T) {
	var steps []Step
	for size := 1.0; size > 0; size *= 0.3 {
		steps = append(steps, Step{Size: size})
	}
	r := Seeded(35)
	for i := range Effort(200) {
		L := Pick(r, 1e-20, 1, 1e20, 1e300)
		penalty := Pick(r, Box(0, 1), Ball(10), Simplex(), L1(0.1*L))
		p := Problem{Grad: Bowl(20*r.NormFloat64(), L, 0.3*L, 0.01*L), L: L}
		x0 := Gaussian(r, 3)

		end := requireDescendProx(t, p, penalty.Prox, x0, slices.Values(steps))

		want := handWritten(p, penalty.Prox, x0, slices.Concat([]float64{1}, sizesOf(steps)))
		require.InDeltaSlice(t, want, end.X, 1e-12, "problem %d", i)
		require.Equal(t, len(steps), end.Steps, "problem %d", i)
	}
}

// The constraint is that x sums to 1000. Its projection moves even its own result, by one
// rounding, and that overflows when it is divided by a tiny t.
func TestTinyStepsWithAProjectionThatNeverSettles(t *testing.T) {
	const L = 1.02
	centre := []float64{1827, 612.1, 410.5}
	p := Problem{L: L, Grad: func(grad, x []float64) { copy(grad, Minus(x, centre)) }}
	plane := Constraint(func(x []float64) {
		excess := (SumOf(x) - 1000) / 3
		for i := range x {
			x[i] -= excess
		}
	})
	x0 := []float64{0, 0, 0}
	var steps []Step
	for size := 1.0; size > 0; size /= 2 {
		steps = append(steps, Step{Size: size})
	}

	end := requireDescendProx(t, p, plane.Prox, x0, slices.Values(steps))

	want := handWritten(p, plane.Prox, x0, slices.Concat([]float64{1}, sizesOf(steps)))
	assert.InDeltaSlice(t, want, end.X, 1e-10)
	assert.Equal(t, len(steps), end.Steps)
	assert.NotEqual(t, end.X, plane.ProxOf(end.X, 1), "the projection has settled")
}

// L is so large that 1/t overflows. f is L*x²/4 and r is L*|x|/16, so a step of size h
// takes x to x - h*(x/2 + 1/16). The extra step leads from 1 to 7/16.
func TestNoRealProximalStepIsDroppedForALargeL(t *testing.T) {
	const L, iterate0 = math.MaxFloat64, 7.0 / 16
	p := Problem{Grad: Bowl(0, L/2), L: L}
	for _, size := range []float64{1e-6, 0.5, 1} {
		end := requireDescendProx(t, p, L1(L/16).Prox, []float64{1}, constantSteps(1, size))

		want := iterate0 - size*(iterate0/2+1.0/16)
		assert.InEpsilon(t, want, end.X[0], 1e-14, "size %v", size)
		assert.InEpsilon(t, L*(want/2+1.0/16), end.Grad[0], 1e-8, "size %v", size)
	}
}

// Each step halves x, until prox fails.
func TestAProxThatIsNotFinite(t *testing.T) {
	tests := []struct {
		badStep int
		want    Result
	}{
		{badStep: 0, want: Result{X: []float64{16}, Grad: nil, Steps: 0, Rate: Inf, Reason: reasonError}},
		{badStep: 1, want: Result{X: []float64{8}, Grad: []float64{8}, Steps: 0, Rate: Inf, Reason: reasonError}},
		{badStep: 2, want: Result{X: []float64{4}, Grad: []float64{4}, Steps: 1, Rate: Inf, Reason: reasonError}},
	}
	for _, tt := range tests {
		for _, value := range []float64{NaN, Inf, -Inf} {
			t.Run(fmt.Sprintf("%v at step %d", value, tt.badStep), func(t *testing.T) {
				p := Problem{L: 2, Grad: func(grad, x []float64) {
					requireFinite(t, x)
					grad[0] = x[0]
				}}
				step := 0
				prox := func(x []float64, _ float64) {
					if step == tt.badStep {
						x[0] = value
					}
					step++
				}

				end, err := DescendProx(p, prox, []float64{16}, constantSteps(5, 1))

				assert.ErrorIs(t, err, ErrNonFinite)
				assert.ErrorContains(t, err, fmt.Sprintf("prox returned x[0] = %v after step %d", value, tt.badStep))
				assert.Equal(t, tt.want, end)
			})
		}
	}
}

// The extra step leads from 16 to 8. The box would turn the overflow that follows into its edge.
func TestAProximalStepThatOverflows(t *testing.T) {
	p := Problem{Grad: Bowl(0, 1), L: 2}

	end, err := DescendProx(p, Box(-20, 20).Prox, []float64{16}, constantSteps(1, 1e308))

	assert.ErrorIs(t, err, ErrNonFinite)
	assert.ErrorContains(t, err, "non-finite value: x[0] = -Inf after step 1")
	assert.Equal(t, Result{X: []float64{8}, Grad: []float64{8}, Steps: 0, Rate: Inf, Reason: reasonError}, end)
}

func TestDescendProxChecksL(t *testing.T) {
	all := Must(BestDominant(200)).All()
	end, err := DescendProx(Problem{Grad: Bowl(0, 1), L: 0.5}, identityProx, []float64{3}, all)
	assert.Equal(t, 0, asSmoothnessError(t, err).Step)
	assert.Equal(t, Result{X: []float64{3}, Rate: Inf, Reason: reasonError}, end)

	// The first steps are along the soft direction.
	_, err = DescendProx(Problem{Grad: Bowl(1e5, 1, 0.1), L: 0.99}, L1(0.01).Prox, []float64{1e5, 1e5 + 100}, all)
	assert.Positive(t, asSmoothnessError(t, err).Step)
	assert.ErrorContains(t, err, "is too low")

	_, err = DescendProx(Problem{Grad: float32Intercept(400, 1000), L: 0.255}, L1(0.01).Prox, []float64{0}, all)
	assert.NoError(t, err)
}
