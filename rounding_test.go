package stepsize

// What the docs say of rounding: where the guarantees end, and how much to allow.

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The allowances of the overview's section "Rounding".
func objectiveAllowance(L, dist float64, x0 []float64) float64 {
	return 1e-15 * L * dist * (dist + norm(x0))
}

func gradientAllowance(L float64, steps int, x0, star []float64) float64 {
	return 1e-15 * L * math.Sqrt(float64(steps+1)) * (norm(x0) + norm(star))
}

// An overrun is by how much a run ends over its bound, and that bound, in units of the allowance.
type overrun struct{ over, bound float64 }

// overrunOf runs a dominant or a g-bounded schedule on f, with its minimum moved to star.
func overrunOf(s Schedule, f Huber, L float64, x0, star []float64) overrun {
	end := must(Descend(Problem{L: L, Grad: func(grad, x []float64) { f.Grad(grad, plus(x, -1, star)) }}, x0, s.All()))
	of := func(got, bound, allowance float64) overrun {
		return overrun{(got - bound) / allowance, bound / allowance}
	}
	if g, ok := s.(GBounded); ok {
		return of(norm(end.Grad), g.GradientBound(L, f.Func(plus(x0, -1, star))), gradientAllowance(L, g.Len(), x0, star))
	}
	dist := distance(x0, star)
	return of(f.Func(plus(end.X, -1, star)), s.(Dominant).ObjectiveBound(L, dist), objectiveAllowance(L, dist, x0))
}

// The functions are those that attain a bound. The minimum is at the origin, or far from it.
func TestTheAllowancesHoldWithAPaddedL(t *testing.T) {
	r, needed := seeded(60), 0
	for i := range effort(500) {
		n, dim, L, unit := int(power(r, 0, 4)), 1+r.IntN(3), power(r, -3, 3), power(r, -3, 3)
		random, _ := randomDominant(r, n, r.IntN(n))
		d := pick(r, must(BestDominant(n)), random, ConPD(chain(n), Dominant{}), chain(n).Reverse().Dominant(), dominantChain(n))
		star := times(unit*power(r, -2, 14)*float64(i%2), rotation(r, dim)[0])
		x0 := plus(star, unit, rotation(r, dim)[0])
		for _, f := range []Huber{d.WorstCase(L, 1.02*unit), d.Reverse().WorstCase(L, 1.02*unit), {L, inf}} {
			for _, s := range []Schedule{d, d.Reverse()} {
				o := overrunOf(s, f, 1.02*L, x0, star)
				require.True(t, o.over <= 1 || o.bound < 1, "problem %d: %+v", i, o)
				if o.over > 0 && o.bound >= 1 {
					needed++
				}
			}
		}
	}
	assert.True(t, needed > 0 || testing.Short(), "some runs end over the bare bound")
}

// On a quadratic, the steps of a chain are close to 2/L, and hardly damp what rounding adds.
func TestTheAllowancesNeedBothConditions(t *testing.T) {
	skipIfShort(t)
	const n = 1_000_000
	d, g, quadratic := ConPD(chain(n-1), Dominant{}), dominantChain(n).Reverse(), Huber{1, inf}
	for _, L := range []float64{1, 1.02} {
		for star, s := range map[float64]Schedule{1e5: d, 1e7: g} {
			o := overrunOf(s, quadratic, L, []float64{star + 1}, []float64{star})
			assert.Greater(t, o.bound, 1.0)
			assert.Equal(t, L == 1, o.over > 1, "L = %v: %+v", L, o)
		}
	}
	objective := overrunOf(ConPD(chain(1000), Dominant{}), quadratic, 1.02, []float64{1e6 + 1e-8}, []float64{1e6})
	assert.Less(t, objective.bound, 1.0)
	assert.Greater(t, objective.over, 1.0, "with a padded L, but a bound below its allowance")
}

// f is x²/2 + 100, and is rounded to half of 2^-46.
func TestTheErrorOfFComesOnTop(t *testing.T) {
	over, x0 := 0, []float64{1}
	for _, s := range must(DominantFamily(100))[1:] {
		x := must(Descend(Problem{Grad: bowl(0, 1), L: 1}, x0, s.All())).X[0]
		excess := (x*x/2 + 100) - 100 - s.ObjectiveBound(1, 1) - objectiveAllowance(1, 1, x0)
		require.Less(t, excess, 0x1p-47)
		if excess > 0 {
			over++
		}
	}
	assert.Equal(t, 34, over)
}

// An intercept is fitted to rows in pairs of opposite sign, so its minimum is exactly 0.
func TestTheErrorOfALongSumComesOnTop(t *testing.T) {
	y, s, x0 := times(100, gaussian(seeded(61), 500)), must(BestDominant(100)), []float64{1e-15}
	grad := leastSquares([][]float64{slices.Repeat([]float64{1}, 1000)}, append(y, times(-1, y)...))
	x := must(Descend(Problem{Grad: grad, L: 1020}, x0, s.All())).X[0]
	assert.Greater(t, 1000*x*x/2, s.ObjectiveBound(1020, x0[0])+objectiveAllowance(1020, x0[0], x0))
}

// f is 1e8 + x²/2.
func TestALargeLeastValueHidesTheGap(t *testing.T) {
	const least, L = 1e8, 1.02
	x0 := []float64{1e-4}
	g := must(BestGBounded(10))
	end := must(Descend(Problem{Grad: bowl(0, 1), L: L}, x0, g.All()))
	slope := math.Abs(end.Grad[0])

	direct := x0[0] * x0[0] / 2
	subtracted := (least + direct) - least
	assert.Zero(t, g.GradientBound(L, subtracted))
	assert.Greater(t, slope, gradientAllowance(L, g.Len(), x0, nil))
	assert.Less(t, slope, g.GradientBound(L, direct))
}

// exactGap returns f(x) - f(star), for f = |x - centre|²/2.
func exactGap(centre, x []float64, star []precise) float64 {
	gap := zero
	for i, c := range exactAll(centre) {
		gap = gap.plus(exact(x[i]).minus(c).squared())
		gap = gap.minus(star[i].minus(c).squared())
	}
	return gap.over(two).narrow()
}

// On the unit ball, the nearest point to (8, 15) is (8, 15)/17, and the gradient there has the norm 16.
func TestAConstraintAddsToTheAllowance(t *testing.T) {
	const L, gradNorm, starNorm = 1.02, 16, 1
	centre := []float64{8, 15}
	star := []precise{exact(8).over(exact(17)), exact(15).over(exact(17))}
	x0 := []float64{0.470589, 0.882353}
	s := must(BestDominant(1000))
	p := Problem{L: L, Grad: func(grad, x []float64) { copy(grad, plus(x, -1, centre)) }}

	end := must(DescendProx(p, ball(1).prox, x0, s.All()))

	nearest := []float64{star[0].narrow(), star[1].narrow()}
	require.Equal(t, nearest, end.X)
	gap := exactGap(centre, end.X, star)
	dist := distance(x0, nearest)
	bound := s.ObjectiveBound(L, dist)
	allowance := objectiveAllowance(L, dist, x0)
	assert.Greater(t, bound, allowance)
	assert.Greater(t, gap, 10*(bound+allowance))
	assert.Less(t, gap, bound+allowance+0x1p-52*gradNorm*starNorm)
}

// The gradient is large, so each step lands far from the simplex, and the projection
// back is rounded as coarsely as that far point.
func TestTheErrorOfProxComesOnTop(t *testing.T) {
	const L, far = 1.02, 1e4
	star := []float64{0.25, 0.75}
	centre := []float64{far + 0.25, far + 0.75}
	p := Problem{L: L, Grad: func(grad, x []float64) { copy(grad, plus(x, -1, centre)) }}
	x0 := []float64{0.25 + 1e-6, 0.75 - 1e-6}
	dist := distance(x0, star)
	allowance := objectiveAllowance(L, dist, x0) + 0x1p-52*distance(star, centre)*norm(star)

	worst := 0.0
	for _, s := range must(DominantFamily(50)) {
		end := must(DescendProx(p, simplex().prox, x0, s.All()))
		over := exactGap(centre, end.X, exactAll(star)) - s.ObjectiveBound(L, dist)
		worst = max(worst, over)
		infeasibility := math.Abs(end.X[0] + end.X[1] - 1)
		assert.Less(t, over, allowance+1.01*far*infeasibility, "n = %d", s.Len())
	}
	assert.Greater(t, worst, 100*allowance)
}

// The mean is small beside the numbers, so near it the gradient is mostly the rounding of their sum.
func TestARefitInFloat64CanGetAWeakerRate(t *testing.T) {
	ones := slices.Repeat([]float64{1}, 1000)
	y := gaussian(seeded(62), 1000)
	y = plus(y, 1e-3-sumOf(y)/1000, ones)
	p := Problem{Grad: leastSquares([][]float64{ones}, y), L: 1020}
	s := must(BestDominant(1000))

	fit := must(Descend(p, []float64{1}, s.All()))
	refit := must(Descend(p, fit.X, s.All()))

	assert.Equal(t, s.Rate(), fit.Rate)
	assert.Greater(t, refit.Rate, 1.0)
}

// The minimum, 1/3, is no float64.
func TestLinearRatesFallAfterFloat64HasStopped(t *testing.T) {
	p := Problem{Grad: scalar(func(x float64) float64 { return math.FMA(3, x, -1) }), L: 3.06}
	end := must(Descend(p, []float64{0}, slices.Values(upToRate(must(StronglyConvex(0.03, p.L)), 1e-100))))
	gap := end.Grad[0] * end.Grad[0] / 6
	assert.LessOrEqual(t, end.Rate, 1e-100)
	assert.Greater(t, gap, end.Rate*p.L/9/2, "the bound that the rate gives, from a distance of 1/3")
	assert.Less(t, gap, objectiveAllowance(p.L, 1.0/3, nil))
}

// The gradient of f is near -100, so it is rounded far more coarsely than x, which is near 0.5.
func TestAProximalGradHidesTheRoundingOfTheGradient(t *testing.T) {
	const centre, lambda, L = 100.50202114573032, 100, 1.432990872529483
	end := must(DescendProx(Problem{Grad: bowl(centre, 1), L: L}, l1(lambda).prox, []float64{1}, must(BestDominant(88)).All()))
	slope := math.Abs(end.X[0] - (float64(centre) - lambda)) // both subtractions are exact
	assert.Zero(t, end.Grad[0])
	assert.InDelta(t, 1.6e-16, 0x1p-52*L*end.X[0], 0.05e-16)
	assert.InDelta(t, 1.4e-14, slope, 0.05e-14)
	assert.Less(t, slope, 0x1p-52*(L*end.X[0]+centre))
}

// Only the steps are rounded. The functions are the two that attain the bound.
func TestStepsInLowerPrecision(t *testing.T) {
	overBound := func(n, bits int, L float64) float64 {
		s := must(BestDominant(n))
		steps := slices.Collect(s.All())
		for i := range steps {
			steps[i].Size = toBits(steps[i].Size, bits)
		}
		worst := 0.0
		for _, f := range []Huber{s.WorstCase(L, 1), {1, inf}} {
			end := must(Descend(Problem{Grad: f.Grad, L: L}, []float64{1}, slices.Values(steps)))
			worst = max(worst, f.Func(end.X)/s.ObjectiveBound(L, 1))
		}
		return worst
	}
	worst := max(overBound(10_000, 24, 1), overBound(effort(1_000_000), 24, 1))
	for n := range effort(1000) {
		worst = max(worst, overBound(n+1, 24, 1))
	}
	t.Logf("float32: at most %.9f times the bound", worst)
	assert.Less(t, worst, 1+1e-6)
	assert.InDelta(t, 3.5, overBound(1000, 8, 1), 0.05)
	assert.InDelta(t, 210, overBound(10_000, 8, 1), 0.5)
	assert.InDelta(t, 1.0003, overBound(10_000, 8, 1.02), 0.00005)
}
