package stepsize

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	. "github.com/stepsize/stepsize/internal/testkit"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// At 1e4 from the origin the jumps are under 1e-3 of |x|, as rounding can be.
func TestJumpsAreNamed(t *testing.T) {
	for _, offset := range []float64{0, 1e4} {
		r := Seeded(13)
		data := Gaussian(r, 200)
		batchMean := func(k int) float64 { return SumOf(data[10*k:10*k+10]) / 10 }
		turn := 0
		tests := []struct {
			name  string
			slope func(x float64) float64
		}{
			{name: "a kink", slope: func(x float64) float64 { return x - 0.2 + math.Copysign(0.5, x) }},
			{name: "an absolute value", slope: func(x float64) float64 { return math.Copysign(1, x) }},
			{name: "a random minibatch", slope: func(x float64) float64 { return x - batchMean(r.IntN(20)) }},
			{name: "two minibatches in turn", slope: func(x float64) float64 {
				turn++
				return x - batchMean(turn%2)
			}},
			{name: "a median of 21 values", slope: func(x float64) (sum float64) {
				for _, v := range data[:21] {
					sum += math.Copysign(0.25, x-v)
				}
				return sum
			}},
		}
		for _, tt := range tests {
			t.Run(fmt.Sprint(tt.name, " at ", offset), func(t *testing.T) {
				grad := Scalar(func(x float64) float64 { return tt.slope(x - offset) })
				_, _, err := trial{grad: grad, L: 1.02, x0: []float64{offset + 1}, steps: 200}.descend(t)
				assertBlamesAJump(t, err)
			})
		}
	}
}

// Each has one mark of rounding, which is not enough.
func TestJumpsThatResembleRounding(t *testing.T) {
	const at = 1e4
	kink := func(x, where float64) float64 { return math.Copysign(0.5, x-where) }
	oneKink := func(x float64) float64 { return x - at + kink(x, at) }
	everywhere := Box(-Inf, Inf)
	tests := []struct {
		name       string
		slope      func(x float64) float64
		x0         float64
		constraint Penalty
	}{
		{
			name:       "noise that is the same for the same x",
			slope:      func(x float64) float64 { return x + 0.01*Seeded(math.Float64bits(x)).NormFloat64() },
			x0:         1,
			constraint: everywhere,
		},
		{
			name:       "a second kink on the ray behind",
			slope:      func(x float64) float64 { return oneKink(x) + kink(x, 0.745*at) - 0.5 },
			x0:         at + 1,
			constraint: everywhere,
		},
		{
			name:       "a second kink on the ray ahead",
			slope:      func(x float64) float64 { return oneKink(x) + kink(x, 1.255*at) + 0.5 },
			x0:         at + 1,
			constraint: everywhere,
		},
		{name: "a kink with a wall below", slope: oneKink, x0: at + 1, constraint: Box(at-2, Inf)},
		{name: "a kink with a wall above", slope: oneKink, x0: at + 1, constraint: Box(-Inf, at+2)},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			c := trial{grad: Scalar(tt.slope), L: 1.02, x0: []float64{tt.x0}, steps: 200}
			_, _, err := c.descend(t)
			assertBlamesAJump(t, err)
			_, err = c.descendInside(t, tt.constraint)
			assertBlamesAJump(t, err)
		})
	}
}

// A rounded table has stairs on both sides, but the constraint may hide them.
func TestATableIsReadInsideItsBox(t *testing.T) {
	table := Scalar(func(x float64) float64 { return math.Round(100*x)/100 - 5.003 })
	tests := []struct {
		name       string
		constraint Penalty
	}{
		{name: "blocked below", constraint: Box(0, 100)},
		{name: "blocked above", constraint: Box(-100, 6)},
		{name: "blocked on both sides", constraint: Box(4.9, 5.6)},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			end, err := trial{grad: table, L: 1.02, x0: []float64{5.5}, steps: 100}.descendInside(t, tt.constraint)
			require.NoError(t, err)
			assert.InDelta(t, 5, end.X[0], 0.05)
		})
	}
}

// The gradient has stairs only below x = 0.75, which is on the ray behind the step's end.
// So all four places are looked at, each to its end.
func TestTheCostOfLookingForRounding(t *testing.T) {
	const jump = 1e-4
	calls := 0
	grad := Scalar(func(x float64) float64 {
		calls++
		return min(math.Floor(1e3*x), 750)
	})
	in := inspectionOf(grad)
	in.from, in.to = point{x: []float64{1.1}}, point{x: []float64{1}, grad: []float64{750}}
	in.size = jump

	noise, err := in.isNoise(jump)

	require.NoError(t, err)
	assert.False(t, noise)
	assert.LessOrEqual(t, calls, 16+2*256+2*64, "the repeats, both lines and both rays")
}

func TestAMinibatchThatChangesInStopIsNamed(t *testing.T) {
	r := Seeded(14)
	centre := 0.0
	p := Problem{L: 1.02}
	p.Grad = Scalar(func(x float64) float64 { return x - centre })
	p.Stop = func(Result) bool {
		centre = 0.02 * r.NormFloat64()
		return false
	}
	_, err := Descend(p, []float64{1}, Must(BestDominant(200)).All())
	assertBlamesAJump(t, err)
}

func TestAStartAtAMinimumAtTheOrigin(t *testing.T) {
	// The float64 values of 0.1, 0.2 and 0.3 put the minimum a third of 2^-55 from 0.
	const star, L = 0x1p-55 / 3, 3.06
	sum := Scalar(func(x float64) float64 { return (x - 0.1) + (x - 0.2) + (x + 0.3) })
	for _, n := range []int{1, 10, 100, 1000} {
		end, _, err := trial{grad: sum, L: L, x0: []float64{0}, steps: n}.descend(t)
		require.NoError(t, err, "n = %d", n)
		assert.InDelta(t, 0, end.X[0], 1e-14)
		gap := 3 * math.Pow(end.X[0]-star, 2) / 2
		assert.LessOrEqual(t, gap, end.Rate*L*star*star/2, "n = %d", n)
	}
}

// The residuals of a fit are orthogonal to its columns, so a second fit starts at its minimum.
func TestAFitToResidualsRuns(t *testing.T) {
	r := Seeded(19)
	noisy := 0
	for i := range 60 {
		basis := Rotation(r, 10+r.IntN(30))
		dim := 1 + r.IntN(4)
		columns := make([][]float64, dim)
		for j := range columns {
			columns[j] = AddScaled(Times(0.6, basis[j]), 0.8, basis[(j+1)%dim])
		}
		residuals := basis[dim]

		c := trial{grad: LeastSquares(columns, residuals), L: 2, x0: make([]float64, dim), steps: 100}
		end, extraCalls, err := c.descend(t)
		require.NoError(t, err, "fit %d", i)
		assert.Less(t, norm(end.X), 1e-13)
		if extraCalls > 2 { // two are for a gradient that falls to 0
			noisy++
			assert.Equal(t, Inf, end.Rate, "fit %d: the run cannot know how near x0 is to the minimum", i)
		}
	}
	assert.Greater(t, noisy, 20)
}

// A warmStart is a quadratic with x rounded to so many bits, and a start near its centre.
type warmStart struct {
	bits              int
	curvature, centre []float64
	x0                []float64
	lo, hi            float64 // a box around x0
	steps             int
}

func (w warmStart) requireBothRunsPass(t *testing.T) {
	t.Helper()
	grad := RoundingX(w.bits, func(grad, x []float64) {
		for i := range x {
			grad[i] = w.curvature[i] * (x[i] - w.centre[i])
		}
	})
	L := 1.02 * slices.Max(w.curvature)
	_, err := Descend(Problem{Grad: grad, L: L}, w.x0, Must(BestDominant(w.steps)).All())
	require.NoError(t, err, "%+v", w)
	_, err = trial{grad: grad, L: L, x0: w.x0, steps: w.steps}.descendInside(t, Box(w.lo, w.hi))
	require.NoError(t, err, "in the box, %+v", w)
}

func TestAWarmStartWhoseLookEndsNearTheOrigin(t *testing.T) {
	w := warmStart{
		bits:      11,
		curvature: []float64{0.3, 0.9, 0.3},
		centre:    []float64{-98.5, -76.9, 80.9},
		x0:        []float64{-100, -76, 79},
		lo:        -200,
		hi:        200,
		steps:     10,
	}
	w.requireBothRunsPass(t)
}

func TestWarmStartsInHalfPrecision(t *testing.T) {
	r := Seeded(23)
	for i := range Effort(3000) {
		w := warmStart{bits: 11}
		if i%3 == 2 {
			w.bits = 8
		}
		for range 1 + r.IntN(5) {
			centre := 200*r.Float64() - 100
			w.centre = append(w.centre, centre)
			w.curvature = append(w.curvature, RandomPow10(r, -1, 0))
			w.x0 = append(w.x0, math.Round(centre+r.NormFloat64()))
		}
		w.lo = slices.Min(w.x0) - RandomPow10(r, 0, 2)
		w.hi = slices.Max(w.x0) + RandomPow10(r, 0, 2)
		w.steps = 10 + r.IntN(50)
		w.requireBothRunsPass(t)
	}
}

func TestTheAdviceForAKinkFitsTheCaller(t *testing.T) {
	p := Problem{L: 1.02, Grad: kinkedBowl(0.5)}
	all := Must(BestDominant(20)).All()
	_, err := Descend(p, []float64{1}, all)
	assert.ErrorContains(t, err, "jumps by 1,")
	assert.ErrorContains(t, err, "DescendProx")

	_, err = DescendProx(p, Box(-2, 2).Prox, []float64{1}, all)
	assertBlamesAJump(t, err)
	assert.NotContains(t, err.Error(), "DescendProx")
}

func addL1Term(r *rand.Rand, f *flawed) {
	weight := RandomPow10(r, -6, -2)
	axes := Rotation(r, f.dim())
	f.addLosses(weight, absoluteLoss, axes, make([]float64, f.dim()))
}

func addLossOverRows(r *rand.Rand, f *flawed, loss kinkedLoss) {
	rows := GaussianRows(r, 5+r.IntN(10), f.dim())
	residuals := Gaussian(r, len(rows))
	clear(residuals[:f.dim()]) // as at the minimum of a fit
	weight := RandomPow10(r, -5, -2)
	f.addLosses(weight, loss, rows, residuals)
}

func addGaussianNoise(r *rand.Rand, f *flawed) {
	size := RandomPow10(r, -5, -2)
	own := Seeded(r.Uint64())
	exact := f.grad
	f.grad = func(grad, x []float64) {
		exact(grad, x)
		for i := range grad {
			grad[i] += size * own.NormFloat64()
		}
	}
}

// Each problem is a random quadratic with one flaw. A run may refuse it, but may not return a false rate.
func TestANilErrorComesWithARateThatHolds(t *testing.T) {
	tests := []struct {
		name  string
		spoil func(r *rand.Rand, f *flawed)
	}{
		{name: "an L1 term", spoil: addL1Term},
		{name: "an absolute loss", spoil: func(r *rand.Rand, f *flawed) { addLossOverRows(r, f, absoluteLoss) }},
		{name: "a hinge loss", spoil: func(r *rand.Rand, f *flawed) { addLossOverRows(r, f, hingeLoss) }},
		{name: "a quantile loss", spoil: func(r *rand.Rand, f *flawed) { addLossOverRows(r, f, quantileLoss) }},
		{name: "random noise", spoil: addGaussianNoise},
		{name: "x to 24 bits", spoil: func(_ *rand.Rand, f *flawed) { f.grad = RoundingX(24, f.grad) }},
		{name: "x to 11 bits", spoil: func(_ *rand.Rand, f *flawed) { f.grad = RoundingX(11, f.grad) }},
		{name: "x to 8 bits", spoil: func(_ *rand.Rand, f *flawed) { f.grad = RoundingX(8, f.grad) }},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			t.Parallel()
			r := Seeded(50)
			runs := Effort(100)
			mended := 0
			for i := range runs {
				f := randomFlawed(r)
				d := Must(BestDominant(int(RandomPow10(r, 1.5, 5))))
				tt.spoil(r, f)
				u := AllUnits[i%len(AllUnits)]

				if end, err := f.descend(d, u); err == nil {
					needed := f.neededRate(end.X)
					require.LessOrEqual(t, needed, end.Rate, "objective, problem %d", i)
					if needed > d.Rate() {
						mended++
					}
				}
				if end, err := f.descend(d.Reverse(), u); err == nil {
					require.LessOrEqual(t, f.neededGradientRate(end.X), end.Rate, "gradient, problem %d", i)
				}
			}
			t.Logf("the schedule's own rate was false in %d of %d runs", mended, runs)
			assert.GreaterOrEqual(t, mended, runs/20)
		})
	}
}

// The ray is the furthest that a run without mu looks from its iterates.
func TestHowFarTheRayReaches(t *testing.T) {
	var seen []float64
	in := inspectionOf(func(_, x []float64) { seen = append(seen, x[0]) })
	in.to = point{x: []float64{1}}
	in.size = 0x1p-7 // the largest excess at which the ray is looked at

	in.jumpsOnRay(1, behind)
	in.jumpsOnRay(1, ahead)

	assert.InDelta(t, -0.55, slices.Min(seen), 0.005)
	assert.InDelta(t, 2.55, slices.Max(seen), 0.005)
}

var roundedRuns = flag.Int("rounded", 600, "the runs for each kind of rounding")

// With -v, this prints the table of docs/checks.md.
func TestWhatRoundingCosts(t *testing.T) {
	tests := []struct {
		name       string
		draw       func(r *rand.Rand) rounding
		mostMisses float64 // the share of runs that may be refused, and that may have a false rate
	}{
		{name: "none", draw: func(*rand.Rand) rounding { return rounding{} }},
		{name: "cancellation", draw: func(r *rand.Rand) rounding { return rounding{sum: cancelling(r)} }},
		{name: "float32 x", draw: func(*rand.Rand) rounding { return rounding{x: ToFloat32} }},
		{name: "float32 sums", draw: func(*rand.Rand) rounding {
			return rounding{x: ToFloat32, residual: ToFloat32, sum: ToFloat32}
		}},
		{name: "half-precision x", mostMisses: 0.01, draw: func(*rand.Rand) rounding { return rounding{x: ToHalf} }},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			t.Parallel()
			r := Seeded(53)
			runs := Effort(*roundedRuns)
			var refused, raised, lost, falseRates int
			var extraCalls []int
			for i := range runs {
				f := randomRegression(r, i%2 == 1)
				L := Pick(r, 1, 1.02)
				s := Must(BestDominant(int(RandomPow10(r, 1, 3))))

				end, calls, err := descendCounting(Problem{Grad: f.grad(tt.draw(r)), L: L}, f.prox, f.x0, s.All())

				extraCalls = append(extraCalls, calls)
				switch {
				case err != nil:
					refused++
				case end.Rate == Inf:
					lost++
				case f.neededRate(end.X, L) > end.Rate*(1+2e-4):
					falseRates++
				case end.Rate > s.Rate():
					raised++
				}
			}
			t.Logf("%d runs: %d refused, %d raised, %d with +Inf, %d with a false rate", runs, refused, raised, lost, falseRates)
			limit := int(math.Ceil(tt.mostMisses*float64(runs))) + runs/1000
			assert.LessOrEqual(t, refused, limit)
			assert.LessOrEqual(t, falseRates, limit)
			slices.Sort(extraCalls)
			assert.Less(t, extraCalls[runs*98/100], 400, "the 98th percentile of the extra calls")
		})
	}
}

// A flawed function is a valley whose true L is 1, plus a term that may have kinks.
type flawed struct {
	valley valley
	kinks  func(grad, z []float64) float64 // at z = x - star; adds its gradient to grad
	z      []float64                       // room for z

	L    float64                 // what Descend is given: exact, or padded
	grad func(grad, x []float64) // what Descend is given, which a test may spoil
}

// randomFlawed returns a problem with no flaw yet. Its start is cold or warm.
func randomFlawed(r *rand.Rand) *flawed {
	dim := 1 + r.IntN(4)
	v := valley{axes: Rotation(r, dim), curvature: []float64{1}, width: Inf}
	for range dim - 1 {
		v.curvature = append(v.curvature, RandomPow10(r, -6, 0))
	}
	far := RandomPow10(r, 0, 3)
	v.star = Times(far, RandomDirection(r, dim))
	v.x0 = coldOrWarmStart(r, v.star)

	f := &flawed{valley: v, z: make([]float64, dim)}
	f.kinks = func(_, _ []float64) float64 { return 0 }
	f.L = Pick(r, 1, 1.002, 1.02)
	f.grad = func(grad, x []float64) { f.eval(grad, x) }
	return f
}

func (f *flawed) dim() int { return len(f.z) }

// eval returns f(x) - f*, and adds the true gradient to grad.
func (f *flawed) eval(grad, x []float64) float64 {
	for i := range x {
		f.z[i] = x[i] - f.valley.star[i]
	}
	return f.valley.eval(grad, x) + f.kinks(grad, f.z)
}

// neededRate returns the least rate for the objective that is true at x.
func (f *flawed) neededRate(x []float64) float64 {
	gap := f.eval(make([]float64, f.dim()), x)
	return 2 * gap / (f.L * SquaredNorm(Minus(f.valley.x0, f.valley.star)))
}

// neededGradientRate returns the least rate for the gradient that is true at x.
func (f *flawed) neededGradientRate(x []float64) float64 {
	firstGap := f.eval(make([]float64, f.dim()), f.valley.x0)
	grad := make([]float64, f.dim())
	f.eval(grad, x)
	return SquaredNorm(grad) / (2 * f.L * firstGap)
}

// A kinkedLoss is max(v, leftSlope*v).
type kinkedLoss struct{ leftSlope float64 }

var (
	absoluteLoss = kinkedLoss{leftSlope: -1}
	hingeLoss    = kinkedLoss{leftSlope: 0}
	quantileLoss = kinkedLoss{leftSlope: -0.25}
)

func (l kinkedLoss) slope(v float64) float64 { return max(l.leftSlope, math.Copysign(1, v)) }

// addLosses adds weight times the loss of each v = row·z + residual. A tilt keeps the minimum at z = 0.
func (f *flawed) addLosses(weight float64, loss kinkedLoss, rows [][]float64, residuals []float64) {
	f.kinks = func(grad, z []float64) (sum float64) {
		for k, row := range rows {
			tilt := loss.slope(residuals[k])
			if residuals[k] == 0 {
				tilt = 0.3
			}
			v := Dot(row, z) + residuals[k]
			slope := weight * (loss.slope(v) - tilt)
			sum += slope * v
			for i, a := range row {
				grad[i] += slope * a
			}
		}
		return sum
	}
}

// descend takes the steps of s in the given units, and converts the result back.
func (f *flawed) descend(s Schedule, u Units) (Result, error) {
	p := Problem{Grad: u.Convert(f.grad), L: f.L * u.Stiffness}
	end, err := Descend(p, Times(u.Length, f.valley.x0), s.All())
	end.X = Times(1/u.Length, end.X)
	return end, err
}
