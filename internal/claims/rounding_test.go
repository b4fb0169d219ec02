package claims

// What the docs say of rounding.

import (
	"flag"
	"iter"
	"math"
	"slices"
	"testing"

	. "github.com/stepsize/stepsize"
	. "github.com/stepsize/stepsize/internal/testkit"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// With the exact L a quadratic attains the bound too, so it shows what rounding
// the steps to float64 costs.
func TestRoundedStepsMissTheRateByLittle(t *testing.T) {
	for _, n := range []int{1, 1000, 100_000} {
		s := Must(BestDominant(n))
		x := growth(s.All(), 1)
		assert.InEpsilon(t, s.Rate(), x*x, 3e-16*float64(n))
		x = growth(s.All(), 1+1e-15)
		assert.Less(t, x*x, s.Rate())
	}
}

// Solving each recursion for the sum S before a step h gives
// 2-h = (h²-2)/S for DynamicPP and 2-h = h(2h-3)/(2S) for DynamicGP.
// Their right sides do not cancel.
func TestShortStepsKeepTheirDistanceFromTwo(t *testing.T) {
	tests := []struct {
		name     string
		steps    iter.Seq[Step]
		printed  func(sum float64) float64 // h, by the paper's formula
		distance func(h, sum float64) float64
	}{
		{
			name:     "DynamicPP",
			steps:    DynamicPP(Primitive{}, Primitive{}),
			printed:  func(sum float64) float64 { return PrintedPhi(sum, 0) },
			distance: func(h, sum float64) float64 { return (h*h - 2) / sum },
		},
		{
			name:     "DynamicGP",
			steps:    DynamicGP(GBounded{}, Primitive{}),
			printed:  func(sum float64) float64 { return PrintedPsi(0, sum) },
			distance: func(h, sum float64) float64 { return h * (2*h - 3) / (2 * sum) },
		},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			n := 0
			sum := 0.0
			var ourError, printedError float64
			for step := range tt.steps {
				n++
				if n > 4_000_000 {
					want := tt.distance(step.Size, sum)
					ourError = max(ourError, math.Abs((2-step.Size)/want-1))
					printedError = max(printedError, math.Abs((2-tt.printed(sum))/want-1))
				}
				sum += step.Size
				if n == 4_001_000 {
					break
				}
			}
			t.Logf("relative error in 2-h: %.1e, printed formula %.1e", ourError, printedError)
			assert.Less(t, ourError, 1e-8)
			assert.Greater(t, printedError, 1e-4)
		})
	}
}

// An overrun compares a run with the bound from its rate.
type overrun struct {
	needed, rate float64 // the least rate that is true, and the run's
	floor        float64
}

// A movedHuber is a Huber function with its minimum moved to star, a start, and the L to run with.
type movedHuber struct {
	f        Huber
	star, x0 []float64
	L        float64
}

func (m movedHuber) gap(x []float64) float64 { return m.f.Func(Minus(x, m.star)) }

func (m movedHuber) descend(t *testing.T, s Schedule) Result {
	p := Problem{L: m.L, Grad: func(grad, x []float64) { m.f.Grad(grad, Minus(x, m.star)) }}
	return requireDescend(t, p, m.x0, s.All())
}

func (m movedHuber) floor(end Result) float64 {
	grad := make([]float64, len(m.x0))
	m.f.Grad(grad, Minus(m.x0, m.star))
	return FloorAt(end.X, m.x0, Norm(grad)/m.L, nil, 0)
}

func (m movedHuber) objectiveOverrun(t *testing.T, d Dominant) overrun {
	end := m.descend(t, d)
	needed := 2 * m.gap(end.X) / (m.L * SquaredNorm(Minus(m.x0, m.star)))
	return overrun{needed: needed, rate: end.Rate, floor: m.floor(end)}
}

func (m movedHuber) gradientOverrun(t *testing.T, g GBounded) overrun {
	end := m.descend(t, g)
	needed := SquaredNorm(end.Grad) / (2 * m.L * m.gap(m.x0))
	return overrun{needed: needed, rate: end.Rate, floor: m.floor(end)}
}

var worstCases = flag.Int("worst", 500, "the schedules to run on functions that attain their bounds")

// The functions are those that attain a bound. The minimum is at the origin, or up to 1e10 times
// as far from it as from the start.
func TestAWorstCaseEndsWithinTheFloorOfItsBound(t *testing.T) {
	r := Seeded(60)
	runs, over, worst := 0, 0, 0.0
	for i := range Effort(*worstCases) {
		n := int(RandomPow10(r, 0, 4))
		dim := 1 + r.IntN(3)
		L := RandomPow10(r, -3, 3)
		dist := RandomPow10(r, -3, 3)
		shapes := []Dominant{
			Must(BestDominant(n)),
			randomDominant(r, n, r.IntN(n)),
			ConPD(chain(n), Dominant{}),
			chain(n).Reverse().Dominant(),
			dominantChain(n),
		}
		d := Pick(r, shapes...)
		g := d.Reverse()
		far := dist * RandomPow10(r, -2, 10)
		if i%2 == 0 {
			far = 0
		}
		star := Times(far, RandomDirection(r, dim))
		x0 := AddScaled(star, dist, RandomDirection(r, dim))

		for _, f := range []Huber{d.WorstCase(L, 1.02*dist), g.WorstCase(L, 1.02*dist), {L: L, Width: Inf}} {
			m := movedHuber{f: f, star: star, x0: x0, L: 1.02 * L}
			for _, o := range []overrun{m.objectiveOverrun(t, d), m.gradientOverrun(t, g)} {
				require.LessOrEqual(t, o.needed, o.rate+o.floor, "problem %d: %+v", i, o)
				runs++
				if o.needed > o.rate {
					over++
					worst = max(worst, (o.needed-o.rate)/o.floor)
				}
			}
		}
	}
	t.Logf("%d of %d runs ended over their bound, by at most %.2g of the floor", over, runs, worst)
	if !testing.Short() {
		assert.Positive(t, over)
	}
}

// objectiveAllowance is what the floor of float64 adds to a bound on the objective.
func objectiveAllowance(L, dist float64, x0 []float64) float64 {
	return 1e-15 * L * dist * (dist + Norm(x0))
}

// f is x²/2 + 100, and is rounded to half of 2^-46.
func TestTheErrorOfFComesOnTop(t *testing.T) {
	x0 := []float64{1}
	over := 0
	for _, s := range Must(DominantFamily(100))[1:] {
		end := requireDescend(t, Problem{Grad: Bowl(0, 1), L: 1}, x0, s.All())
		f := end.X[0]*end.X[0]/2 + 100
		excess := f - 100 - s.ObjectiveBound(1, 1) - objectiveAllowance(1, 1, x0)
		require.Less(t, excess, 0x1p-47)
		if excess > 0 {
			over++
		}
	}
	assert.Positive(t, over)
}

// f is x²/2 and r is 100*|3x - 1|. The minimum is the kink at 1/3, where r is 900 times as steep as f.
func TestAKinkBetweenTwoNumbersComesOnTop(t *testing.T) {
	const L, dist = 1.02, 1e-6
	const star, slopeOfR = 1.0 / 3, 300
	prox := func(x []float64, t float64) { x[0] = star + shrink(slopeOfR*t)(x[0]-star) }

	end := requireDescendProx(t, Problem{Grad: Bowl(0, 1), L: L}, prox, []float64{star + dist}, Must(BestDominant(1000)).All())

	require.Equal(t, []float64{star}, end.X)
	third := One.Over(Exact(3))
	r := 100 * math.Abs(math.FMA(3, end.X[0], -1))
	f := solved{curvature: []float64{1}, centre: []float64{0}, star: []Precise{third}}
	gap := f.gap(end.X) + r
	bound := end.Rate * L * dist * dist / 2
	assert.Greater(t, gap, 5*bound)
	assert.Less(t, gap, bound+0x1p-52*star*slopeOfR)
}

// The mean is small beside the numbers, so near it the gradient is mostly the rounding of their sum.
func TestARefitInFloat64CanLoseItsRate(t *testing.T) {
	ones := slices.Repeat([]float64{1}, 1000)
	y := Gaussian(Seeded(62), 1000)
	y = AddScaled(y, 1e-3-SumOf(y)/1000, ones)
	p := Problem{Grad: LeastSquares([][]float64{ones}, y), L: 1020}
	s := Must(BestDominant(1000))

	fit := requireDescend(t, p, []float64{1}, s.All())
	refit := requireDescend(t, p, fit.X, s.All())

	assert.Equal(t, s.Rate(), fit.Rate)
	assert.Equal(t, Inf, refit.Rate)
}

// The gradient of f is near -100, so it is rounded far more coarsely than x, which is near 0.5.
func TestAProximalGradHidesTheRoundingOfTheGradient(t *testing.T) {
	const (
		centre = 100.50202114573032
		lambda = 100
		L      = 1.432990872529483
	)
	p := Problem{Grad: Bowl(centre, 1), L: L}

	end := requireDescendProx(t, p, L1(lambda).Prox, []float64{1}, Must(BestDominant(88)).All())

	slope := math.Abs(end.X[0] - (float64(centre) - lambda)) // both subtractions are exact
	assert.Zero(t, end.Grad[0])
	assert.InDelta(t, 1.6e-16, 0x1p-52*L*end.X[0], 0.05e-16)
	assert.InDelta(t, 1.4e-14, slope, 0.05e-14)
	assert.Less(t, slope, 0x1p-52*(L*end.X[0]+centre))
}

// Only the steps are rounded. The functions are the two that attain the bound.
func TestStepsInLowerPrecision(t *testing.T) {
	const float32Bits, bfloat16Bits = 24, 8
	timesTheBound := func(n, bits int, L float64) float64 {
		s := Must(BestDominant(n))
		steps := slices.Collect(s.All())
		for i := range steps {
			steps[i].Size = ToBits(steps[i].Size, bits)
		}
		worst := 0.0
		for _, f := range []Huber{s.WorstCase(L, 1), {L: 1, Width: Inf}} {
			end := requireDescend(t, Problem{Grad: f.Grad, L: L}, []float64{1}, slices.Values(steps))
			worst = max(worst, f.Func(end.X)/s.ObjectiveBound(L, 1))
		}
		return worst
	}

	lengths := []int{10_000, Effort(1_000_000)}
	for n := 1; n <= Effort(1000); n++ {
		lengths = append(lengths, n)
	}
	worst := 0.0
	for _, n := range lengths {
		worst = max(worst, timesTheBound(n, float32Bits, 1))
	}
	t.Logf("float32: at most %.9f times the bound", worst)
	assert.Less(t, worst, 1+1e-6)

	assert.InDelta(t, 3.5, timesTheBound(1000, bfloat16Bits, 1), 0.05)
	assert.InDelta(t, 210, timesTheBound(10_000, bfloat16Bits, 1), 0.5)
	assert.InDelta(t, 1.0003, timesTheBound(10_000, bfloat16Bits, 1.02), 0.00005)
}
