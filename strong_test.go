package stepsize

import (
	"encoding/json"
	"iter"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestStronglyConvexRejects(t *testing.T) {
	for message, c := range map[string][2]float64{
		"mu = 2 is greater than L = 1; .*L includes mu.*mu is scaled.*swapped": {2, 1},
		"mu = 1 is greater than L = 0; .*swapped":                              {1, 0},
		"mu = -1, want ":   {-1, 1},
		"mu = NaN, want ":  {nan, 1},
		"mu = .Inf, want ": {inf, 1},
		"L = 0, want ":     {0, 0},
		"L = -1, want ":    {1, -1},
		"L = NaN, want ":   {1, nan},
		"L = .Inf, want ":  {1, inf},
	} {
		steps, err := StronglyConvex(c[0], c[1])
		assert.Nil(t, steps)
		assert.ErrorIs(t, err, ErrInvalid)
		assert.Regexp(t, "^stepsize: invalid argument: "+message, err)
	}
}

func TestStronglyConvexAtItsEnds(t *testing.T) {
	var silver []Schedule
	for k := 1; k <= 16; k++ {
		silver = append(silver, must(BestPrimitive(1<<k-1)))
	}
	requireStart(t, stepsOf(silver), must(StronglyConvex(0, 3)))

	// The joins keep those bits at lengths that are too long to range over.
	block := discounted{P: 1}
	for n := 1; n < MaxSteps; n = 2*n + 1 {
		var step float64
		step, block = strongConPP(0, block, block)
		want := must(BestPrimitive(n))
		require.Equal(t, Step{want.At(n / 2), want.Rate()}, Step{step, block.rate()}, "n = %d", n)
	}
	requireStart(t, slices.Repeat([]Step{{1, 0x1p-1022}}, 100), must(StronglyConvex(3, 3)))
}

func TestEqualHalvesGiveAltschulerAndParrilosSteps(t *testing.T) {
	h := sizesOf(first(4, must(StronglyConvex(0.1, 3.2))))
	assert.InEpsilonSlice(t, []float64{1.4049464135448684, 1.9679307285674321, 1.4049464135448684, 3.2763043151922684}, h, 4e-16)
}

func TestRatesEqualTheExactWorstCases(t *testing.T) {
	var file struct {
		Convex, StronglyConvex []struct {
			Steps                                          []float64
			MuOverL, Objective, ReversedGradient, Proximal float64
		}
	}
	require.NoError(t, json.Unmarshal(must(os.ReadFile("testdata/worst-cases.json")), &file))
	require.Len(t, file.Convex, 6)
	require.Len(t, file.StronglyConvex, 12)
	const accuracy = 1e-5 // of the semidefinite programs

	for _, row := range file.Convex {
		d := must(FromSizes[Dominant](row.Steps))
		assert.InEpsilon(t, must(BestDominant(d.Len())).Rate(), d.Rate(), 1e-15)
		assert.InEpsilonSlice(t, row.Steps, d.Sizes(), 1e-15)
		assert.InEpsilon(t, row.Objective, d.Rate(), accuracy)
		assert.InEpsilon(t, row.ReversedGradient, d.Reverse().Rate(), accuracy)
		assert.LessOrEqual(t, row.Proximal, d.Rate())
	}
	for _, row := range file.StronglyConvex {
		steps := first(len(row.Steps), must(StronglyConvex(row.MuOverL, 1)))
		rate := steps[len(steps)-1].Rate
		assert.InEpsilonSlice(t, row.Steps, sizesOf(steps), 1e-15)
		assert.InEpsilon(t, row.Objective, rate, accuracy)
		assert.LessOrEqual(t, row.Proximal, rate)
	}
}

// The worst case is q*x²/2 plus 1-q times the Huber function of width Rate.
func TestTheWorstCaseAttainsEachRate(t *testing.T) {
	for _, kappa := range []float64{1.01, 2, 4, 10, 1000, 1e5, 1e8} {
		steps, q, least := must(StronglyConvex(1, kappa)), 1/kappa, 1e-100
		if kappa >= 1e5 {
			least = 1e-11 / float64(effort(10)) // millions of steps
		}
		taken := upToRate(steps, least)
		for n, step := range taken {
			if step.Rate == inf {
				continue
			}
			x := 1.0
			for _, s := range taken[:n+1] {
				x -= s.Size * (q*x + (1-q)*max(-step.Rate, min(x, step.Rate)))
			}
			f := q*x*x/2 + (1-q)*Huber{1, step.Rate}.Func([]float64{x})
			require.InEpsilon(t, step.Rate/2, f, 1e-7, "L/mu = %v, step %d", kappa, n+1)
		}
	}
}

// wideJoin joins two schedules, given as H and P, in 200-bit arithmetic.
func wideJoin(q precise, a, b [2]precise) (alpha precise, joined [2]precise) {
	alpha = claimedAlpha(q, a[0].plus(a[1]), a[1], b[0].plus(b[1]), b[1])
	k := one.minus(q.times(alpha))
	return alpha, [2]precise{a[0].plus(a[1].times(alpha.plus(k.times(b[0])))), a[1].times(k).times(b[1])}
}

func TestStronglyConvexAgainstBigFloat(t *testing.T) {
	for _, q := range []float64{1e-300, 1e-100, 1e-17, 1e-12, 1e-8, 1e-6, 1e-4, 0.01, 0.1, 0.3, 0.5, 0.99, 1 - 1e-12, 1} {
		sofar := [2]precise{zero, one}
		block := sofar
		var blockSizes, want []float64 // want is what is left of the present join
		var rate float64
		n, floors, last := 0, 0, 1.0
		for step := range must(StronglyConvex(q, 1)) {
			if len(want) == 0 {
				var alpha precise
				alpha, sofar = wideJoin(exact(q), sofar, block)
				want = append([]float64{alpha.narrow()}, blockSizes...)
				H, P := sofar[0], sofar[1]
				rate = P.squared().over(H.plus(H.plus(P).times(P))).narrow()
				if q*block[0].plus(block[1]).narrow() < 0.5 {
					block, blockSizes = sofar, append(blockSizes, want...)
				}
			}
			n++
			if !near(want[0], step.Size, 4e-15) || (step.Rate < inf) != (len(want) == 1) {
				t.Fatalf("q = %v, step %d: got %v, want size %v and %d more before a rate", q, n, step, want[0], len(want)-1)
			}
			if want = want[1:]; len(want) > 0 {
				continue
			}
			// Each block adds a few roundings, and shrinks the rate.
			rate = max(rate, 0x1p-1022)
			require.InEpsilon(t, rate, step.Rate, 1e-15*(4-math.Log(rate)), "q = %v, step %d", q, n)
			require.LessOrEqual(t, step.Rate, last)
			if last = step.Rate; last == 0x1p-1022 {
				floors++
			}
			if floors == 20 || n >= effort(1_000_000) {
				break
			}
		}
	}
}

// lastingBlock returns the block at which the sequence stops doubling.
func lastingBlock(q float64) (block discounted, length int64) {
	for block.P = 1; q*block.U() < 0.5; length = 2*length + 1 {
		_, block = strongConPP(q, block, block)
	}
	return block, length
}

func TestTheBlockThatStays(t *testing.T) {
	// factor returns what one more block does to the rate, in the long run.
	factor := func(q float64, block discounted) float64 {
		before, after := block, block
		for range 20 {
			before = after
			_, after = strongConPP(q, before, block)
		}
		return after.rate() / before.rate()
	}
	for kappa := 1.1; kappa < 1e12; kappa *= 1.02 {
		q := 1 / kappa
		block, length := lastingBlock(q)
		require.Less(t, float64(length), 1.5*math.Pow(kappa, 0.787))
		require.LessOrEqual(t, factor(q, block), 1.0/9)
		longer := block
		for periods := 2.0; periods <= 4; periods *= 2 {
			if _, longer = strongConPP(q, longer, longer); longer.P > 1e-6 { // or factor would underflow
				require.Less(t, math.Log(factor(q, longer))/math.Log(factor(q, block))/periods, 1.03)
			}
		}
	}
}

// restart returns the g-bounded schedule whose repeats give the best guarantee.
func restart(mu, L float64) GBounded { return must(BestGBounded(must(StepsFor(0.28 * mu / L)))) }

func TestStepsToARateOf1e12(t *testing.T) {
	for _, c := range []struct {
		kappa                     float64
		steps, constant, restarts int
	}{{100, 319, 1100, 1300}, {1e4, 10_239, 92_000, 56_000}, {1e6, 327_679, 6_900_000, 2_400_000}} {
		assert.Len(t, upToRate(must(StronglyConvex(1, c.kappa)), 1e-12), c.steps)

		// Constant steps have P = (1-q)^n, and so the rate q/(1/P² - 1 + q).
		q := 1 / c.kappa
		assert.InEpsilon(t, c.constant, math.Log(q/1e-12+1-q)/(-2*math.Log1p(-q)), 0.05)

		// Each repeat multiplies |g|² by Rate/q, and the rate is |g|²/(q|g0|²).
		s := restart(1, c.kappa)
		repeats := math.Ceil(math.Log(1e-12*q) / math.Log(s.Rate()/q))
		assert.InEpsilon(t, c.restarts, repeats*float64(s.Len()), 0.05)
	}
}

func TestRidgeAndElasticNetOnLongley(t *testing.T) {
	xs, y := longley()
	x0 := make([]float64, len(xs))
	for _, mu := range []float64{0.1, 1e-2, 1e-3, 1e-4} {
		for _, lambda := range []float64{0, 0.001, 0.05} {
			want := coordinateDescent(xs, y, func(v float64) float64 { return shrink(lambda)(v) / (1 + mu) })
			p := Problem{L: longleyL + mu, Grad: ridge(mu, leastSquares(xs, y))}
			p.Stop = func(r Result) bool { return norm(r.Grad)/mu <= 1e-9 || r.Steps == 1e6 } // bounds |x - x*|
			fit := func(steps iter.Seq[Step]) Result {
				if lambda == 0 {
					return must(Descend(p, x0, steps))
				}
				return must(DescendProx(p, l1(lambda).prox, x0, steps))
			}
			end := fit(must(StronglyConvex(mu, p.L)))
			assert.InDeltaSlice(t, want, end.X, 1e-8, "mu = %v, λ = %v", mu, lambda)

			// On real data, restarts need about as many steps, and constant ones far more.
			repeats := slices.Repeat(slices.Collect(restart(mu, p.L).All()), 100)
			assert.InDelta(t, 1.05, float64(end.Steps)/float64(fit(slices.Values(repeats)).Steps), 0.2)
			assert.Greater(t, fit(constant(4*end.Steps, 1)).Steps, 3*end.Steps)
		}
	}
}

// The rates go on falling long after rounding has ended the progress.
func TestNoAlarmLongAfterLinearConvergence(t *testing.T) {
	xs, y := longley()
	const mu = 1e-3
	p := Problem{ridge(mu, leastSquares(xs, y)), longleyL + mu, func(r Result) bool { return r.Rate < 1e-60 }}
	steps, x0 := must(StronglyConvex(mu, p.L)), make([]float64, len(xs))
	assert.Less(t, must(Descend(p, x0, steps)).Rate, 1e-60)
	assert.Less(t, must(DescendProx(p, l1(0.01).prox, x0, steps)).Rate, 1e-60)
}

func TestAHighMuIsNotSeen(t *testing.T) {
	p := Problem{bowl(0, 1e-3), 1, func(r Result) bool { return r.Rate < 1e-6 }}
	end := must(Descend(p, []float64{1}, must(StronglyConvex(0.1, 1))))
	assert.Greater(t, 1e-3*end.X[0]*end.X[0], 100*end.Rate)
}

func TestARaisedLNeedsNewSteps(t *testing.T) {
	const mu, low = 0.01, 0.5
	p, x0 := Problem{bowl(0, 1, mu), low, func(r Result) bool { return r.Rate < 1e-12 }}, []float64{1, 1}
	old := must(StronglyConvex(mu, low))
	_, err := Descend(p, x0, old)
	assert.ErrorContains(t, err, "if the steps come from StronglyConvex, call it again with the new L")

	p.L = 1.1
	overBound := func(steps iter.Seq[Step]) float64 {
		end := must(Descend(p, x0, steps))
		return dot(end.Grad, end.X) / (end.Rate * p.L * square(x0))
	}
	assert.Greater(t, overBound(old), 100.0)
	assert.Less(t, overBound(must(StronglyConvex(mu, p.L))), 1.0)
}

// randomJoins returns a random tree of n steps, with parts of unequal lengths.
func randomJoins(r *rand.Rand, q float64, n int) (discounted, []float64) {
	if n == 0 {
		return discounted{P: 1}, nil
	}
	k := r.IntN(n)
	a, before := randomJoins(r, q, k)
	b, after := randomJoins(r, q, n-1-k)
	alpha, joined := strongConPP(q, a, b)
	return joined, slices.Concat(before, []float64{alpha}, after)
}

// neededRate returns the least rate that is true for the steps h from x, beyond
// rounding. The distance is measured from c.start.
func (c composite) neededRate(x, h []float64) float64 {
	for _, size := range h {
		x = c.step(x, size)
	}
	return 2 * (c.gap(x) - 1e-13) / square(plus(c.start, -1, c.star))
}

func TestTheStrongBoundHolds(t *testing.T) {
	r, closest := seeded(61), 0.0
	for range effort(2000) {
		q := power(r, -4, 0)
		plain, penalised := unpenalised(r).strengthened(q), randomComposite(r).strengthened(q)
		check := func(h []float64, rate float64) {
			needed := max(plain.neededRate(plain.start, h), penalised.neededRate(penalised.step(penalised.start, 1), h))
			require.LessOrEqual(t, needed, rate, "q = %v, steps %v", q, h)
			closest = max(closest, needed/rate)
		}
		tree, h := randomJoins(r, q, r.IntN(16))
		check(h, tree.rate())

		steps := upToRate(must(StronglyConvex(q, 1)), power(r, -3, 0))
		check(sizesOf(steps), steps[len(steps)-1].Rate)
	}
	assert.Greater(t, closest, 0.99, "the problems are hard enough")
}

func TestLongerStepsBreakTheStrongBound(t *testing.T) {
	r := seeded(62)
	c := unpenalised(r).strengthened(1)
	for range 200 {
		q := 0.2 * power(r, -3, 0)
		tree, h := randomJoins(r, q, 1+r.IntN(8))
		require.Greater(t, c.neededRate(c.start, times(1.1, h)), tree.rate())
	}
}
