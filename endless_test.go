package stepsize

import (
	"iter"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// stepsOf returns the steps of the last schedule, with a rate wherever one of
// the schedules ends.
func stepsOf(growing []Schedule) []Step {
	steps := slices.Collect(growing[len(growing)-1].All())
	for _, s := range growing {
		if s.Len() > 0 {
			steps[s.Len()-1].Rate = s.Rate()
		}
	}
	return steps
}

// requireStart checks that an endless sequence starts with want, can be left
// at any early step, and starts afresh each time.
func requireStart(t *testing.T, want []Step, got iter.Seq[Step]) {
	t.Helper()
	for n := 1; n < min(len(want), 40); n++ {
		require.Equal(t, want[:n], first(n, got))
	}
	require.True(t, slices.Equal(want, first(len(want), got)))
}

func TestDynamicEqualsRepeatedJoins(t *testing.T) {
	for _, headLen := range []int{0, 1, 12, 3000} {
		for _, blockLen := range []int{0, 1, 5, 3000} {
			p, g := must(BestPrimitive(headLen)), must(BestGBounded(headLen))
			block := must(BestPrimitive(blockLen)).Reverse()
			pp, gp := DynamicPP(p, block), DynamicGP(g, block)
			ps, gs := []Schedule{p}, []Schedule{g}
			for p.Len() < 15_000 {
				p, g = ConPP(p, block), ConGP(g, block)
				ps, gs = append(ps, p), append(gs, g)
			}
			requireStart(t, stepsOf(ps), pp)
			requireStart(t, stepsOf(gs), gp)
		}
	}
}

func TestAnytimeEqualsItsDefinition(t *testing.T) {
	assert.InDeltaSlice(t, []float64{1.601232, 1.414214, 2.260578}, sizesOf(first(3, Anytime())), sixDecimals)
	var p Primitive
	var growing []Schedule
	for j := 1; j <= 7; j++ {
		silver := must(BestPrimitive(1<<j - 1))
		for range int(2 * math.Pow(1+math.Sqrt2, float64(j))) {
			p = ConPP(p, silver)
			growing = append(growing, p)
		}
	}
	requireStart(t, stepsOf(growing), Anytime())
}

// Step 9 begins a block. A Huber function shows that 1/(2*Sum+1) is false there.
func TestAnytimePromisesNothingWithinABlock(t *testing.T) {
	steps := first(9, Anytime())
	sum, worst := sumOf(sizesOf(steps)), 0.0
	for width := 0.001; width < 1; width += 0.001 {
		f := Huber{1, width}
		worst = max(worst, 2*f.Func(must(Descend(Problem{Grad: f.Grad, L: 1}, []float64{1}, slices.Values(steps))).X))
	}
	assert.Greater(t, worst, 1.5/(2*sum+1))
	assert.Equal(t, inf, steps[8].Rate)
}

func TestDynamicLimit(t *testing.T) {
	assert.Equal(t, 0.25, DynamicConstant(Primitive{}))
	assert.InEpsilon(t, 1/(2*(math.Sqrt2+1)), DynamicConstant(must(BestPrimitive(1))), 1e-15)
	for _, m := range []int{0, 1, 6, 15} {
		block, n := must(BestPrimitive(m)), 9+50_000*(m+1)
		for _, steps := range []iter.Seq[Step]{DynamicPP(must(BestPrimitive(9)), block), DynamicGP(must(BestGBounded(9)), block)} {
			assert.InEpsilon(t, DynamicConstant(block), float64(n)*first(n, steps)[n-1].Rate, 3e-4)
		}
		assert.LessOrEqual(t, DynamicConstant(block),
			(1+1e-15)*float64(m+1)/(4*(math.Sqrt2-1)*math.Pow(float64(m+2), SilverExponent)))
	}
}

// Solving each recursion for the sum S before a step h gives
// 2-h = (h²-2)/S for DynamicPP and 2-h = h(2h-3)/(2S) for DynamicGP.
// Their right sides do not cancel.
func TestShortStepsKeepTheirDistanceFromTwo(t *testing.T) {
	for name, c := range map[string]struct {
		steps    iter.Seq[Step]
		printed  func(sum float64) float64
		distance func(h, sum float64) float64
	}{
		"DynamicPP": {DynamicPP(Primitive{}, Primitive{}), func(s float64) float64 { return printedPhi(s, 0) },
			func(h, s float64) float64 { return (h*h - 2) / s }},
		"DynamicGP": {DynamicGP(GBounded{}, Primitive{}), func(s float64) float64 { return printedPsi(0, s) },
			func(h, s float64) float64 { return h * (2*h - 3) / (2 * s) }},
	} {
		t.Run(name, func(t *testing.T) {
			var n int
			var sum, ours, printed float64
			for step := range c.steps {
				n++
				if n > 4_000_000 {
					want := c.distance(step.Size, sum)
					ours = max(ours, math.Abs((2-step.Size)/want-1))
					printed = max(printed, math.Abs((2-c.printed(sum))/want-1))
				}
				sum += step.Size
				if n == 4_001_000 {
					break
				}
			}
			t.Logf("relative error in 2-h: %.1e, printed formula %.1e", ours, printed)
			assert.Less(t, ours, 1e-8)
			assert.Greater(t, printed, 1e-4)
		})
	}
}

func TestEndlessRunsInConstantMemory(t *testing.T) {
	for _, block := range []Primitive{{}, must(BestPrimitive(1)), must(BestPrimitive(3000)), chain(5000)} {
		for _, steps := range []iter.Seq[Step]{DynamicPP(block, block), DynamicGP(block.GBounded(), block)} {
			assert.Equal(t, allocsToDescend(steps, 20_000), allocsToDescend(steps, 100_000), "%v", block)
		}
	}
	strong := must(StronglyConvex(1e-9, 1))
	assert.Equal(t, allocsToDescend(strong, 10), allocsToDescend(strong, 100_000))
	// Anytime makes one node for each size of block.
	assert.LessOrEqual(t, allocsToDescend(Anytime(), 200_000), allocsToDescend(Anytime(), 100)+16)
}

func TestStopAtTheFirstGuaranteeAfterTheBudget(t *testing.T) {
	const budget = 100
	block, x0 := must(BestPrimitive(7)), []float64{3, 4}
	for name, c := range map[string]struct {
		steps    iter.Seq[Step]
		end      int
		gradient bool
	}{
		"DynamicPP": {DynamicPP(Primitive{}, block), 13 * 8, false},
		"DynamicGP": {DynamicGP(GBounded{}, block), 13 * 8, true},
		"Anytime":   {Anytime(), 4*2 + 11*4 + 6*8, false},
	} {
		t.Run(name, func(t *testing.T) {
			rate := first(c.end, c.steps)[c.end-1].Rate
			f := Huber{2, 5 * rate}
			if c.gradient {
				f.Width = 5 * 2 / (1/rate + 1)
			}
			end := must(Descend(Problem{f.Grad, f.L, func(r Result) bool { return r.Steps >= budget && r.Rate < inf }}, x0, c.steps))
			assert.Equal(t, c.end, end.Steps)
			if c.gradient {
				assert.InEpsilon(t, 2*f.L*end.Rate*f.Func(x0), dot(end.Grad, end.Grad), 1e-10)
			} else {
				assert.InEpsilon(t, end.Rate*f.L*25/2, f.Func(end.X), 1e-10)
			}
		})
	}
}
