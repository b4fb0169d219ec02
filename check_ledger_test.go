package stepsize

import (
	"iter"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	. "github.com/stepsize/stepsize/internal/testkit"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// A source draws steps that end on a rate, for a curvature from mu to L.
type source struct {
	name        string
	forGradient bool // its rate is for the gradient
	draw        func(r *rand.Rand, n int, mu, L float64) []Step
}

// toNextRate returns n steps, and as many more as lead to a rate.
func toNextRate(n int, steps iter.Seq[Step]) (taken []Step) {
	for step := range steps {
		taken = append(taken, step)
		if len(taken) >= n && step.Rate < Inf {
			break
		}
	}
	return taken
}

var sources = []source{
	{name: "BestDominant", draw: func(_ *rand.Rand, n int, _, _ float64) []Step {
		return slices.Collect(Must(BestDominant(n)).All())
	}},
	{name: "BestGBounded", forGradient: true, draw: func(_ *rand.Rand, n int, _, _ float64) []Step {
		return slices.Collect(Must(BestGBounded(n)).All())
	}},
	{name: "random joins", draw: func(r *rand.Rand, n int, _, _ float64) []Step {
		return slices.Collect(randomDominant(r, n, r.IntN(n+1)).All())
	}},
	{name: "DynamicPP", draw: func(r *rand.Rand, n int, _, _ float64) []Step {
		return toNextRate(n, DynamicPP(randomPrimitive(r, r.IntN(9)), randomPrimitive(r, r.IntN(9))))
	}},
	{name: "DynamicGP", forGradient: true, draw: func(r *rand.Rand, n int, _, _ float64) []Step {
		return toNextRate(n, DynamicGP(Must(BestGBounded(r.IntN(9))), randomPrimitive(r, r.IntN(9))))
	}},
	{name: "Anytime", draw: func(_ *rand.Rand, n int, _, _ float64) []Step { return toNextRate(n, Anytime()) }},
	{name: "StronglyConvex", draw: func(r *rand.Rand, n int, mu, L float64) []Step {
		return toNextRate(n, Must(StronglyConvex(mu*Pick(r, 0, 0.3, 1, 1), L)))
	}},
	{name: "constant steps", draw: func(_ *rand.Rand, n int, _, _ float64) (steps []Step) {
		for i := range n {
			steps = append(steps, Step{Size: 1, Rate: 1 / float64(2*i+3)})
		}
		return steps
	}},
}

func TestALongRunKeepsItsRate(t *testing.T) {
	tests := []struct {
		name  string
		steps iter.Seq[Step]
		q     float64
	}{
		{name: "short steps", steps: DynamicPP(Primitive{}, Primitive{})},
		{name: "a tiny mu", steps: Must(StronglyConvex(1e-17, 1)), q: 1e-17},
		{name: "a small mu", steps: Must(StronglyConvex(1e-9, 1)), q: 1e-9},
		{name: "far past the least rate", steps: Must(StronglyConvex(0.01, 1)), q: 0.01},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			l := newLedger()
			left := Effort(20_000_000)
			for step := range tt.steps {
				l.enter(step, tt.q)
				left--
				if left == 0 {
					break
				}
			}
			assert.Empty(t, l.mismatch)
		})
	}
}

// There 1 - q*Size cancels, so the ledger knows it to only a few digits.
func TestAMuCloseToLKeepsItsRate(t *testing.T) {
	for gap := 1.0; gap > 1e-18; gap /= 3 {
		mu := 1 - gap
		steps := toNextRate(200, Must(StronglyConvex(mu, 1)))

		end := requireDescend(t, Problem{Grad: Bowl(3, 1), L: 1}, []float64{0}, slices.Values(steps))

		assert.Equal(t, max(steps[len(steps)-1].Rate, 2e-15), end.Rate, "mu = 1 - %v", gap)
	}
}

func TestLongerStepsEarnNoRate(t *testing.T) {
	steps := slices.Collect(Must(BestDominant(1000)).All())
	for i := range steps {
		steps[i].Size *= 1.05
	}

	end := requireDescend(t, readmeProblem, []float64{3, 4}, slices.Values(steps))

	assert.Greater(t, math.Abs(end.X[0]), 1e29)
	assert.Equal(t, Inf, end.Rate)
}

// The function is so flat that no change of the steps shows in its gradients.
func TestChangedStepsEarnNoRate(t *testing.T) {
	resize := func(steps []Step, by func(i int, size float64) float64) []Step {
		for i := range steps {
			steps[i].Size = by(i, steps[i].Size)
		}
		return steps
	}
	changes := []struct {
		name  string
		apply func(steps []Step) []Step
	}{
		{name: "capped", apply: func(s []Step) []Step {
			most := 0.99 * slices.Max(sizesOf(s))
			return resize(s, func(_ int, size float64) float64 { return min(size, most) })
		}},
		{name: "a little shorter", apply: func(s []Step) []Step {
			return resize(s, func(_ int, size float64) float64 { return size * (1 - 3e-9) })
		}},
		{name: "a little longer", apply: func(s []Step) []Step {
			return resize(s, func(_ int, size float64) float64 { return size * (1 + 3e-9) })
		}},
		{name: "warmed up", apply: func(s []Step) []Step {
			return resize(s, func(i int, size float64) float64 { return size * min(1, float64(i+1)/3) })
		}},
		{name: "one skipped", apply: func(s []Step) []Step { return slices.Delete(s, 1, 2) }},
		{name: "one repeated", apply: func(s []Step) []Step { return slices.Insert(s, 1, s[1]) }},
		{name: "all repeated", apply: func(s []Step) []Step { return slices.Repeat(s, 2) }},
		{name: "resumed", apply: func(s []Step) []Step { return s[len(s)/2:] }},
		{name: "a false rate on the way", apply: func(s []Step) []Step {
			s[0].Rate = 1e-3
			return s
		}},
	}
	const mu = 1e-4
	p := Problem{Grad: Bowl(0, mu), L: 1}
	for _, change := range changes {
		t.Run(change.name, func(t *testing.T) {
			r := Seeded(91)
			for _, from := range sources {
				steps := from.draw(r, 4+r.IntN(100), mu, p.L)
				unchanged := requireDescend(t, p, []float64{1}, slices.Values(steps))
				require.Less(t, unchanged.Rate, Inf, from.name)

				steps = change.apply(steps)
				end := requireDescend(t, p, []float64{1}, slices.Values(steps))

				assert.Equal(t, len(steps), end.Steps, from.name)
				assert.Equal(t, Inf, end.Rate, from.name)
				assert.Contains(t, end.Reason, "do not add up", from.name)
			}
		})
	}
}

func TestStepsForAnotherLEarnNoRate(t *testing.T) {
	tests := []struct {
		name       string
		grad       func(grad, x []float64)
		mu, madeAt float64 // the arguments of StronglyConvex
		L          float64
	}{
		{name: "raised", grad: readmeProblem.Grad, mu: 1e-3, madeAt: 1.02, L: 10.2},
		{name: "raised a little", grad: readmeProblem.Grad, mu: 1e-3, madeAt: 1.02, L: 1.02001},
		{name: "lowered", grad: readmeProblem.Grad, mu: 1e-3, madeAt: 10.2, L: 1.02},
		{name: "raised from mu, where every rate is the least", grad: Bowl(0, 1, 1), mu: 1, madeAt: 1, L: 10},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			p := Problem{Grad: tt.grad, L: tt.L, Stop: func(r Result) bool { return r.Rate <= 1e-12 }}

			end := requireDescend(t, p, []float64{3, 4}, Must(StronglyConvex(tt.mu, tt.madeAt)))

			assert.Equal(t, Inf, end.Rate)
			assert.Contains(t, end.Reason, "StronglyConvex with another L")
		})
	}
}

func TestRebuiltStepsLoseTheirMu(t *testing.T) {
	var rebuilt []Step
	for _, step := range toNextRate(100, Must(StronglyConvex(1e-3, readmeProblem.L))) {
		rebuilt = append(rebuilt, Step{Size: step.Size, Rate: step.Rate})
	}

	end := requireDescend(t, readmeProblem, []float64{3, 4}, slices.Values(rebuilt))

	assert.Equal(t, Inf, end.Rate)
	assert.Contains(t, end.Reason, "rebuilt")
}

// Step 3 is halved. The blocks end at the even steps.
func TestStopIsToldFromTheFirstStepThatDoesNotAddUp(t *testing.T) {
	steps := First(8, DynamicPP(Primitive{}, Must(BestPrimitive(1))))
	steps[2].Size /= 2
	var seen []Result
	p := readmeProblem
	p.Stop = func(r Result) bool {
		seen = append(seen, r)
		return false
	}

	requireDescend(t, p, []float64{3, 4}, slices.Values(steps))

	require.Len(t, seen, 9)
	assert.Empty(t, seen[0].Reason)
	assert.Contains(t, seen[1].Reason, "carries no rate")
	assert.Empty(t, seen[2].Reason)
	assert.Contains(t, seen[3].Reason, "carries no rate")
	for n := 4; n <= 8; n++ {
		assert.Equal(t, steps[n-1].Rate, seen[n].Rate, "step %d", n)
		assert.Contains(t, seen[n].Reason, "do not add up to the Rate of step 4,", "step %d", n)
	}
}

func TestImpossibleRateIsNotReported(t *testing.T) {
	for _, rate := range []float64{0, -1, NaN} {
		steps := []Step{{Size: 1, Rate: rate}}
		end := requireDescend(t, Problem{Grad: Bowl(0, 1), L: 2}, []float64{1}, slices.Values(steps))
		assert.Equal(t, Inf, end.Rate)
	}
}
