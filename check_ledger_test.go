package stepsize

import (
	"fmt"
	"iter"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// floorAt is the floor of float64 as the overview gives it, for a run that ended at x.
func floorAt(x, x0 []float64, firstStep float64) float64 {
	if slices.Equal(x, x0) {
		return 1
	}
	return 2e-15 * (1 + norm(x0)/max(firstStep, distance(x0, x)))
}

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
		if len(taken) >= n && step.Rate < inf {
			break
		}
	}
	return taken
}

var sources = []source{
	{name: "BestDominant", draw: func(_ *rand.Rand, n int, _, _ float64) []Step {
		return slices.Collect(must(BestDominant(n)).All())
	}},
	{name: "BestGBounded", forGradient: true, draw: func(_ *rand.Rand, n int, _, _ float64) []Step {
		return slices.Collect(must(BestGBounded(n)).All())
	}},
	{name: "random joins", draw: func(r *rand.Rand, n int, _, _ float64) []Step {
		return slices.Collect(randomDominant(r, n, r.IntN(n+1)).All())
	}},
	{name: "DynamicPP", draw: func(r *rand.Rand, n int, _, _ float64) []Step {
		return toNextRate(n, DynamicPP(randomPrimitive(r, r.IntN(9)), randomPrimitive(r, r.IntN(9))))
	}},
	{name: "DynamicGP", forGradient: true, draw: func(r *rand.Rand, n int, _, _ float64) []Step {
		return toNextRate(n, DynamicGP(must(BestGBounded(r.IntN(9))), randomPrimitive(r, r.IntN(9))))
	}},
	{name: "Anytime", draw: func(_ *rand.Rand, n int, _, _ float64) []Step { return toNextRate(n, Anytime()) }},
	{name: "StronglyConvex", draw: func(r *rand.Rand, n int, mu, L float64) []Step {
		return toNextRate(n, must(StronglyConvex(mu*pick(r, 0, 0.3, 1, 1), L)))
	}},
	{name: "constant steps", draw: func(_ *rand.Rand, n int, _, _ float64) (steps []Step) {
		for i := range n {
			steps = append(steps, Step{Size: 1, Rate: 1 / float64(2*i+3)})
		}
		return steps
	}},
}

// With one unknown and an exact L, mu equals L and the function attains its bound.
func TestARightProblemKeepsATrueRate(t *testing.T) {
	for _, from := range sources {
		t.Run(from.name, func(t *testing.T) {
			r := seeded(90)
			for i := range effort(400) {
				f := randomRegression(r, i%2 == 1)
				clear(f.residual) // so that no terms cancel, and the gradient is exact
				if i%10 < 2 {
					f.x0 = f.star
				}
				L := pick(r, 1, 1.02)
				steps := from.draw(r, int(randomPow10(r, 0, 3.5)), f.mu, L)

				end, _, err := f.descend(rounding{}, L, steps)

				require.NoError(t, err, "problem %d", i)
				floor := floorAt(end.X, f.x0, distance(f.x0, f.unitStep(f.x0, L)))
				if slices.Equal(f.x0, f.star) && !slices.Equal(end.X, f.x0) {
					require.NotNil(t, f.prox, "problem %d: only the rounding of a prox can leave the minimum", i)
					continue
				}
				own := steps[len(steps)-1].Rate
				if own > floor {
					require.Equal(t, own, end.Rate, "problem %d", i)
				} else {
					require.InEpsilon(t, floor, end.Rate, 1e-6, "problem %d", i)
				}
				if floor == 1 {
					continue // there is no gap, and no distance
				}
				needed := f.neededRate(end.X, L)
				if from.forGradient {
					needed = f.neededGradientRate(end.X, L)
				}
				require.LessOrEqual(t, needed, end.Rate+floor, "problem %d", i)
			}
		})
	}
}

func TestALongRunKeepsItsRate(t *testing.T) {
	tests := []struct {
		name  string
		steps iter.Seq[Step]
		q     float64
	}{
		{name: "short steps", steps: DynamicPP(Primitive{}, Primitive{})},
		{name: "a tiny mu", steps: must(StronglyConvex(1e-17, 1)), q: 1e-17},
		{name: "a small mu", steps: must(StronglyConvex(1e-9, 1)), q: 1e-9},
		{name: "far past the least rate", steps: must(StronglyConvex(0.01, 1)), q: 0.01},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			book := ledger{discounted: discounted{P: 1}}
			left := effort(20_000_000)
			for step := range tt.steps {
				book.enter(step, tt.q)
				left--
				if left == 0 {
					break
				}
			}
			assert.False(t, book.broken)
		})
	}
}

// There 1 - q*Size cancels, so the ledger knows it to only a few digits.
func TestAMuCloseToLKeepsItsRate(t *testing.T) {
	for gap := 1.0; gap > 1e-18; gap /= 3 {
		mu := 1 - gap
		steps := toNextRate(200, must(StronglyConvex(mu, 1)))

		end := requireDescend(t, Problem{Grad: bowl(3, 1), L: 1}, []float64{0}, slices.Values(steps))

		assert.Equal(t, max(steps[len(steps)-1].Rate, 2e-15), end.Rate, "mu = 1 - %v", gap)
	}
}

// readmeProblem starts at (3, 4).
var readmeProblem = Problem{Grad: bowl(0, 1, 1e-3), L: 1.02}

func TestLongerStepsEarnNoRate(t *testing.T) {
	steps := slices.Collect(must(BestDominant(1000)).All())
	for i := range steps {
		steps[i].Size *= 1.05
	}

	end := requireDescend(t, readmeProblem, []float64{3, 4}, slices.Values(steps))

	assert.Greater(t, math.Abs(end.X[0]), 1e29)
	assert.Equal(t, inf, end.Rate)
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
	p := Problem{Grad: bowl(0, mu), L: 1}
	for _, change := range changes {
		t.Run(change.name, func(t *testing.T) {
			r := seeded(91)
			for _, from := range sources {
				steps := from.draw(r, 4+r.IntN(100), mu, p.L)
				unchanged := requireDescend(t, p, []float64{1}, slices.Values(steps))
				require.Less(t, unchanged.Rate, inf, from.name)

				steps = change.apply(steps)
				end := requireDescend(t, p, []float64{1}, slices.Values(steps))

				assert.Equal(t, len(steps), end.Steps, from.name)
				assert.Equal(t, inf, end.Rate, from.name)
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
		{name: "raised from mu, where every rate is the least", grad: bowl(0, 1, 1), mu: 1, madeAt: 1, L: 10},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			p := Problem{Grad: tt.grad, L: tt.L, Stop: func(r Result) bool { return r.Rate <= 1e-12 }}

			end := requireDescend(t, p, []float64{3, 4}, must(StronglyConvex(tt.mu, tt.madeAt)))

			assert.Equal(t, inf, end.Rate)
		})
	}
}

// f is 3(x - 1/3)²/2. Its minimum is no float64: the nearest one is a third of 2^-54 away.
func TestTheFloorOfFloat64(t *testing.T) {
	const L = 3.06
	p := Problem{Grad: scalar(func(x float64) float64 { return math.FMA(3, x, -1) }), L: L}
	linear := upToRate(must(StronglyConvex(1, L)), 1e-60)
	tests := []struct {
		name  string
		x0    float64
		steps iter.Seq[Step]
		want  float64
	}{
		{name: "from the origin", x0: 0, steps: slices.Values(linear), want: 2e-15},
		{name: "from beyond the minimum", x0: 1, steps: slices.Values(linear), want: 2e-15 * (1 + 1.5)},
		{name: "from near the minimum", x0: 0.333, steps: slices.Values(linear), want: 2e-15 * (1 + 999)},
		{name: "from the nearest number", x0: 1.0 / 3, steps: must(BestDominant(1000)).All(), want: 1},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			end := requireDescend(t, p, []float64{tt.x0}, tt.steps)

			gap := end.Grad[0] * end.Grad[0] / 6
			dist := math.FMA(3, tt.x0, -1) / 3
			assert.InEpsilon(t, tt.want, end.Rate, 1e-9)
			assert.LessOrEqual(t, gap, end.Rate*L*dist*dist/2)
		})
	}
}

// The start is from 1 to 1e17 times nearer to the minimum than to the origin.
func TestARunAtTheEndOfFloat64ReturnsATrueRate(t *testing.T) {
	r := seeded(92)
	ownIsFalse := 0
	for i := range effort(3000) {
		v := randomValley(r)
		v.width = inf
		away := minus(v.x0, v.star)
		v.star = times(norm(away)*randomPow10(r, 0, 17)/norm(v.star), v.star)
		v.x0 = addScaled(v.star, 1, away)
		L := 1.02 * v.curvature[0]
		from := sources[i%len(sources)]
		steps := from.draw(r, int(randomPow10(r, 0, 3)), 0.9*slices.Min(v.curvature), L)

		end := requireDescend(t, Problem{Grad: v.grad, L: L}, v.x0, slices.Values(steps))

		got, unit := v.gap(end.X), L*squaredNorm(minus(v.x0, v.star))/2
		if from.forGradient {
			got, unit = squaredNorm(end.Grad), 2*L*v.gap(v.x0)
		}
		require.LessOrEqual(t, got, end.Rate*unit, "%s, problem %d", from.name, i)
		if got > steps[len(steps)-1].Rate*unit {
			ownIsFalse++
		}
	}
	assert.Greater(t, ownIsFalse, effort(3000)/100)
}

// In each run the sizes add up to the rate, and every gradient fits L. f is (x - centre)²/2.
func TestALastGradientThatIsTooLargeEarnsNoRate(t *testing.T) {
	tests := []struct {
		name       string
		centre, x0 float64
		L          float64
		steps      iter.Seq[Step]
	}{
		{
			name:   "a last long step multiplies the rounding of x",
			centre: 1e6, x0: 1e6 + 1e-7, L: 1.02,
			steps: ConPD(chain(10_000), Dominant{}).All(),
		},
		{
			name:   "steps near 2 never damp that rounding",
			centre: 1e6, x0: 1e6 + 1e-5, L: 1,
			steps: ConPD(chain(10_000), Dominant{}).All(),
		},
		{
			name:   "a step of one's own claims too much",
			centre: 0, x0: 1, L: 1.02,
			steps: slices.Values([]Step{{Size: 10, Rate: 1.0 / 21}}),
		},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			p := Problem{Grad: bowl(tt.centre, 1), L: tt.L}
			x0 := []float64{tt.x0}
			steps := slices.Collect(tt.steps)

			plain := requireDescend(t, p, x0, tt.steps)

			needed := math.Pow((plain.X[0]-tt.centre)/(tt.x0-tt.centre), 2) / tt.L
			floor := floorAt(plain.X, x0, math.Abs(tt.x0-tt.centre)/tt.L)
			assert.Greater(t, needed, 2*max(steps[len(steps)-1].Rate, floor), "the step's rate and the floor are false")
			assert.Equal(t, inf, plain.Rate)
		})
	}
}

// The steps of size 3 double the distance to the minimum of f, unless the box stops them.
func TestTheLastGradientIsJudgedWithItsProx(t *testing.T) {
	steps := slices.Repeat([]Step{{Size: 3}}, 4)
	steps[3].Rate = 1.0 / 25
	p := Problem{Grad: bowl(0, 1), L: 1.5}

	free := requireDescendProx(t, p, box(-100, 100).prox, []float64{3}, slices.Values(steps))
	held := requireDescendProx(t, p, box(2, 100).prox, []float64{3}, slices.Values(steps))

	assert.Equal(t, inf, free.Rate)
	assert.Equal(t, 1.0/25, held.Rate)
}

// The one long step ends at 0, which is the minimum. Only prox can show that the next step would stay there.
func TestAProximalGradThatOverstatesTheLastStepKeepsTheRate(t *testing.T) {
	const start = 1800
	step := Step{Size: 10_000, Rate: 1.0 / 20_001}
	p := Problem{Grad: bowl(-500, 0.125), L: 0.25}

	end := requireDescendProx(t, p, l1(100).prox, []float64{start}, slices.Values([]Step{step}))

	assert.Equal(t, []float64{0}, end.X)
	assert.Greater(t, norm(end.Grad)/p.L, 2*math.Sqrt(step.Rate)*start, "Grad alone does not fit the rate")
	assert.Equal(t, step.Rate, end.Rate)
}

// f is x²/2 + kink*|x|. The excess is 2*kink/L, and the noise four times that.
func TestNoiseKeepsTheRateOnlyIfItIsNegligible(t *testing.T) {
	const L = 2
	s := must(BestDominant(100))
	limit := 1e-4 * math.Sqrt(s.Rate()) / (1 + s.Sum()) / (4 * 2 / L) // at a distance of 1
	tests := []struct {
		kink, want float64
	}{
		{kink: 0.9 * limit, want: s.Rate()},
		{kink: 1.1 * limit, want: inf},
		{kink: 1e-3, want: inf},
	}
	for _, tt := range tests {
		t.Run(fmt.Sprint(tt.kink), func(t *testing.T) {
			end, extraCalls, err := trial{grad: kinkedBowl(tt.kink), L: L, x0: []float64{1}, steps: s.Len()}.descend(t)

			require.NoError(t, err)
			assert.Positive(t, extraCalls, "the noise was seen")
			assert.Equal(t, tt.want, end.Rate)
		})
	}
}

// The noise shows at the start. The flat unknown then travels a thousand times as far as the first step.
func TestTheWayTravelledAfterNoiseDoesNotCount(t *testing.T) {
	s := must(BestDominant(1000))
	descend := func(kink float64) Result {
		p := Problem{L: 1, Grad: func(grad, x []float64) {
			grad[0] = math.Copysign(kink, x[0])
			grad[1] = 1
		}}
		return requireDescend(t, p, []float64{0, 0}, s.All())
	}

	assert.Equal(t, s.Rate(), descend(1e-12).Rate)
	assert.Equal(t, inf, descend(1e-5).Rate)
}

// The rows are sorted labels, so the errors of the sum add up.
func TestASumOverManyRowsKeepsItsRate(t *testing.T) {
	s := must(BestDominant(100))
	noisy := 0
	for _, rows := range []int{1000, 30_000, 100_000} {
		for _, L := range []float64{1, 1.02} {
			mean := scalar(func(x float64) (sum float64) {
				for i := range rows {
					label := float64(3 * i / rows)
					sum += (x - label) / float64(rows)
				}
				return sum
			})

			end, extraCalls, err := trial{grad: mean, L: L, x0: []float64{0.1}, steps: s.Len()}.descend(t)

			require.NoError(t, err, "%d rows, L = %v", rows, L)
			assert.Equal(t, s.Rate(), end.Rate, "%d rows, L = %v", rows, L)
			if extraCalls > 0 {
				noisy++
			}
		}
	}
	assert.Positive(t, noisy)
}

func TestStopSeesTheStepsOwnRate(t *testing.T) {
	var seen Result
	p := Problem{L: 1.02, Grad: kinkedBowl(1e-3)}
	p.Stop = func(r Result) bool {
		seen = r
		return r.Rate < 1e-4
	}

	end := requireDescend(t, p, []float64{1}, Anytime())

	lastStep := first(end.Steps, Anytime())[end.Steps-1]
	assert.Equal(t, lastStep.Rate, seen.Rate)
	assert.Equal(t, inf, end.Rate)
}
