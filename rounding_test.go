package stepsize

// What the docs say of rounding: where the guarantees end, and how much to allow.

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The tolerances in the docs of ObjectiveBound and GradientBound.
func objectiveTolerance(L, dist float64, x0 []float64) float64 {
	return 1e-15 * L * dist * (dist + norm(x0))
}

func gradientTolerance(L float64, steps int, x0, star []float64) float64 {
	return 1e-15 * L * math.Sqrt(float64(steps+1)) * (norm(x0) + norm(star))
}

func TestTheWorstCaseEndsOverItsBoundByRounding(t *testing.T) {
	over, x0 := 0, []float64{1}
	for n := 1; n <= 200; n++ {
		s := must(BestDominant(n))
		f := s.WorstCase(1, 1)
		excess := f.Func(must(Descend(Problem{Grad: f.Grad, L: 1}, x0, s.All())).X) - s.ObjectiveBound(1, 1)
		require.LessOrEqual(t, excess, objectiveTolerance(1, 1, x0))
		if excess > 0 {
			over++
		}
	}
	assert.Equal(t, 108, over)
}

// With the exact L, a quadratic attains both bounds too. The minimum is at the origin, or far from it.
func TestTheTolerancesOfTheBounds(t *testing.T) {
	r := seeded(60)
	for i := range effort(500) {
		d, dim := must(BestDominant(int(power(r, 0, 4)))), 1+r.IntN(3)
		L, unit := power(r, -3, 3), power(r, -3, 3)
		star := times(unit*power(r, -2, 11)*float64(i%2), rotation(r, dim)[0])
		x0 := plus(star, unit, rotation(r, dim)[0])
		dist, g := distance(x0, star), d.Reverse()
		run := func(f Huber, s Schedule) Result {
			return must(Descend(Problem{L: L, Grad: func(grad, x []float64) { f.Grad(grad, plus(x, -1, star)) }}, x0, s.All()))
		}
		for _, f := range []Huber{d.WorstCase(L, dist), g.WorstCase(L, dist), {L, inf}} {
			gap := func(x []float64) float64 { return f.Func(plus(x, -1, star)) }
			require.LessOrEqual(t, gap(run(f, d).X), d.ObjectiveBound(L, dist)+objectiveTolerance(L, dist, x0), "problem %d", i)
			require.LessOrEqual(t, norm(run(f, g).Grad), g.GradientBound(L, gap(x0))+gradientTolerance(L, g.Len(), x0, star), "problem %d", i)
		}
	}
}

// An intercept is fitted to rows in pairs of opposite sign, so its minimum is exactly 0.
func TestALongSumNeedsMoreThanTheTolerance(t *testing.T) {
	r, s, x0, over := seeded(61), must(BestDominant(10)), []float64{0.01}, map[float64]int{}
	for range 20 {
		y := times(100, gaussian(r, 500))
		y = append(y, times(-1, y)...)
		grad := leastSquares([][]float64{slices.Repeat([]float64{1}, 1000)}, y)
		for _, L := range []float64{1000, 1020} {
			x := must(Descend(Problem{Grad: grad, L: L}, x0, s.All())).X[0]
			if 1000*x*x/2 > s.ObjectiveBound(L, x0[0])+objectiveTolerance(L, x0[0], x0) {
				over[L]++
			}
		}
	}
	assert.Positive(t, over[1000], "with the exact L, the bound has no room")
	assert.Zero(t, over[1020])
}

func TestNoRateHoldsBelowTheRoundingOfX(t *testing.T) {
	const star = 1e6
	s, x0 := must(BestDominant(100_000)), []float64{star + 1e-4}
	end := must(Descend(Problem{Grad: bowl(star, 1), L: 1}, x0, s.All()))
	dist, gap := x0[0]-star, math.Pow(end.X[0]-star, 2)/2
	assert.InDelta(t, 9.3e-16, end.Rate*dist*dist/2, 0.05e-16)
	assert.InDelta(t, 2.4e-15, gap, 0.05e-15)
	assert.Less(t, gap, objectiveTolerance(1, dist, x0))
}

// The minimum, 1/3, is no float64. The nearest one is a third of 2^-54 away.
func TestLinearRatesFallAfterFloat64HasStopped(t *testing.T) {
	p := Problem{Grad: scalar(func(x float64) float64 { return math.FMA(3, x, -1) }), L: 3.06}
	end := must(Descend(p, []float64{0}, slices.Values(upToRate(must(StronglyConvex(0.03, p.L)), 1e-100))))
	gap := end.Grad[0] * end.Grad[0] / 6
	assert.LessOrEqual(t, end.Rate, 1e-100)
	assert.GreaterOrEqual(t, gap, 0x1p-108/6)
	assert.Less(t, gap, objectiveTolerance(p.L, 1.0/3, nil))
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
