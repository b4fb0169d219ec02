package stepsize

import (
	"iter"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	. "github.com/stepsize/stepsize/internal/testkit"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// causesIn returns the causes that a reason names, with commas between them.
func causesIn(reason string) string {
	causes := regexp.MustCompile("an error|carries no rate|do not add up|wrote nothing|float64 itself|moved only|is steep|noise or jumps|last gradient|also has noise")
	return strings.Join(causes.FindAllString(reason, -1), ", ")
}

// The expected rates are worked out by hand, from docs/checks.md.
func TestTheRateAndItsLargestCost(t *testing.T) {
	const quiet = 1e-4 // with the rate 1, the most noise that is negligible
	tests := []struct {
		name   string
		m      measurements
		want   float64
		causes string
	}{
		{name: "no cost", m: measurements{own: 0.01, moved: 1, d: 1}, want: 0.01},
		{name: "float64", m: measurements{own: 1e-20, moved: 1, d: 1}, want: 2e-15, causes: "float64 itself"},
		{name: "all the way to the origin", m: measurements{own: 1e-20, start: 1.01, moved: 1, d: 1}, want: 4.02e-15, causes: "float64 itself"},
		{name: "a short way", m: measurements{own: 1e-20, start: 9, moved: 1, d: 1}, want: 2e-14, causes: "moved only"},
		{name: "a very short way", m: measurements{own: 0.01, start: 5e11, moved: 1, d: 1}, want: 0.251, causes: "moved only"},
		{name: "too short a way", m: measurements{own: 0.01, start: 1e12, moved: 1, d: 1}, want: Inf, causes: "moved only"},
		{name: "no way", m: measurements{own: 0.01, start: 1}, want: 1, causes: "moved only"},
		{name: "no way, on a wall", m: measurements{own: 0.01, start: 1, n: 1, p: 1}, want: Inf, causes: "moved only"},
		{name: "no step", m: measurements{own: 1, start: 1, d: 1, nextStep: 1}, want: 1},
		{name: "a gentle slope", m: measurements{own: 1e-20, moved: 2, d: 2, n: 4, p: 1, reach: 1}, want: 3e-15, causes: "float64 itself"},
		{name: "a steep slope", m: measurements{own: 1e-20, start: 6, moved: 2, d: 2, n: 4, p: 2, reach: 3}, want: 1.4e-14, causes: "is steep"},
		{name: "a shorter way than that", m: measurements{own: 1e-20, start: 10, moved: 2, d: 2, n: 4, p: 2, reach: 3}, want: 1.8e-14, causes: "moved only"},
		{name: "a slope that hides all of x", m: measurements{own: 1e-3, moved: 2, d: 2, proxMove: 1e14}, want: 0.01, causes: "is steep"},
		{name: "negligible noise", m: measurements{own: 0.01, moved: 1, d: 1, quietWay: 1, noise: 0.09 * quiet}, want: 0.01},
		{name: "just past that", m: measurements{own: 0.01, moved: 1, d: 1, quietWay: 1, noise: 0.11 * quiet}, want: 0.1011 * 0.1011, causes: "noise or jumps"},
		{name: "noise, in many steps", m: measurements{own: 0.01, H: 7, moved: 2, d: 2, quietWay: 3, noise: 2e-3}, want: 0.81, causes: "noise or jumps"},
		{name: "noise, from early on", m: measurements{own: 0.01, H: 7, moved: 2, d: 2, quietWay: 1, noise: 2e-3}, want: Inf, causes: "noise or jumps"},
		{name: "more noise than floor", m: measurements{own: 0.24, start: 5e11, moved: 1, d: 1, quietWay: 1, noise: quiet * 2.1}, want: 0.272483, causes: "noise or jumps"},
		{name: "more floor than noise", m: measurements{own: 0.2, start: 5e11, moved: 1, d: 1, quietWay: 1, noise: quiet * 2.1}, want: 0.272483, causes: "moved only, also has noise"},
		{name: "a next step that fits", m: measurements{own: 0.01, moved: 9, d: 9, nextStep: 1.0001}, want: 0.01},
		{name: "one that does not", m: measurements{own: 0.01, moved: 9, d: 9, nextStep: 1.0002}, want: Inf, causes: "last gradient"},
		{name: "one that fits the raised rate", m: measurements{own: 0.01, moved: 1, d: 1, quietWay: 1, noise: 4e-3, nextStep: 1}, want: 0.25, causes: "noise or jumps"},
		{name: "an objection", m: measurements{own: Inf, objection: reasonNoRate, noise: 1}, want: Inf, causes: "carries no rate, also has noise"},
		{name: "silent at x0", m: measurements{own: 0.01, silent: true}, want: 1, causes: "wrote nothing"},
		{name: "silent elsewhere", m: measurements{own: 0.01, silent: true, moved: 1, d: 1}, want: Inf, causes: "wrote nothing"},
		{name: "silent, with an objection", m: measurements{own: Inf, objection: reasonNoRate, silent: true}, want: Inf, causes: "wrote nothing"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			rate, reason := tt.m.rate()

			assert.InEpsilon(t, min(tt.want, 2), min(rate, 2), 1e-5) // in this form +Inf compares too
			assert.Equal(t, tt.causes, causesIn(reason))
			assert.Equal(t, tt.causes == "", reason == "")
			assert.Regexp(t, "^(stepsize: .*)?$", reason)
		})
	}
}

// With one unknown and an exact L, mu equals L and the function attains its bound.
func TestARightProblemKeepsATrueRate(t *testing.T) {
	for _, from := range sources {
		t.Run(from.name, func(t *testing.T) {
			r := Seeded(90)
			for i := range Effort(400) {
				f := randomRegression(r, i%2 == 1)
				clear(f.residual) // so that no terms cancel, and the gradient is exact
				if i%10 < 2 {
					f.x0 = f.star
				}
				L := Pick(r, 1, 1.02)
				steps := from.draw(r, int(RandomPow10(r, 0, 3.5)), f.mu, L)

				end, err := f.descend(rounding{}, L, steps)

				require.NoError(t, err, "problem %d", i)
				last := steps[len(steps)-1]
				grad := make([]float64, len(end.X))
				f.grad(rounding{})(grad, end.X)
				firstStep := distance(f.x0, f.unitStep(f.x0, L))
				floor := FloorAt(end.X, f.x0, firstStep, Times(1/L, Minus(end.Grad, grad)), last.Size)
				switch {
				case floor >= 1:
					require.True(t, slices.Equal(f.x0, f.star), "problem %d", i)
					require.GreaterOrEqual(t, end.Rate, 1.0, "problem %d", i)
					require.Contains(t, end.Reason, "near the minimum", "problem %d", i)
					continue // there is no gap, and no distance
				case floor > last.Rate:
					require.InEpsilon(t, floor, end.Rate, 1e-6, "problem %d", i)
					require.Regexp(t, "float64 itself|moved only|steep", end.Reason, "problem %d", i)
				default:
					require.Equal(t, last.Rate, end.Rate, "problem %d", i)
					require.Empty(t, end.Reason, "problem %d", i)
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

// f is 3(x - 1/3)²/2. Its minimum is no float64: the nearest one is a third of 2^-54 away.
func TestTheFloorOfFloat64(t *testing.T) {
	const L = 3.06
	p := Problem{Grad: Scalar(func(x float64) float64 { return math.FMA(3, x, -1) }), L: L}
	linear := upToRate(Must(StronglyConvex(1, L)), 1e-60)
	tests := []struct {
		name  string
		x0    float64
		steps iter.Seq[Step]
		want  float64
	}{
		{name: "from the origin", x0: 0, steps: slices.Values(linear), want: 2e-15},
		{name: "from beyond the minimum", x0: 1, steps: slices.Values(linear), want: 2e-15 * (1 + 1.5)},
		{name: "from near the minimum", x0: 0.333, steps: slices.Values(linear), want: 2e-15*(1+999) + 999e-12*999e-12},
		{name: "from the nearest number", x0: 1.0 / 3, steps: Must(BestDominant(1000)).All(), want: 1},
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
	r := Seeded(92)
	ownIsFalse := 0
	for i := range Effort(3000) {
		v := randomValley(r)
		v.width = Inf
		away := Minus(v.x0, v.star)
		v.star = Times(norm(away)*RandomPow10(r, 0, 17)/norm(v.star), v.star)
		v.x0 = AddScaled(v.star, 1, away)
		L := 1.02 * v.curvature[0]
		from := sources[i%len(sources)]
		steps := from.draw(r, int(RandomPow10(r, 0, 3)), 0.9*slices.Min(v.curvature), L)

		end := requireDescend(t, Problem{Grad: v.grad, L: L}, v.x0, slices.Values(steps))

		got, unit := v.gap(end.X), L*SquaredNorm(Minus(v.x0, v.star))/2
		if from.forGradient {
			got, unit = SquaredNorm(end.Grad), 2*L*v.gap(v.x0)
		}
		require.LessOrEqual(t, got, end.Rate*unit, "%s, problem %d", from.name, i)
		if got > steps[len(steps)-1].Rate*unit {
			ownIsFalse++
		}
	}
	assert.Greater(t, ownIsFalse, Effort(3000)/100)
}

func TestALastLongStepMultipliesTheRoundingOfX(t *testing.T) {
	const centre, dist = 1e6, 1e-7
	s := ConPD(chain(10_000), Dominant{})

	end := requireDescend(t, Problem{Grad: Bowl(centre, 1), L: 1.02}, []float64{centre + dist}, s.All())

	assert.Greater(t, math.Pow(end.X[0]-centre, 2)/2, 100*s.ObjectiveBound(1.02, dist))
	assert.Equal(t, Inf, end.Rate)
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
			p := Problem{Grad: Bowl(tt.centre, 1), L: tt.L}
			x0 := []float64{tt.x0}
			steps := slices.Collect(tt.steps)

			plain := requireDescend(t, p, x0, tt.steps)

			needed := math.Pow((plain.X[0]-tt.centre)/(tt.x0-tt.centre), 2) / tt.L
			floor := FloorAt(plain.X, x0, math.Abs(tt.x0-tt.centre)/tt.L, nil, 0)
			assert.Greater(t, needed, 2*max(steps[len(steps)-1].Rate, floor), "the step's rate and the floor are false")
			assert.Equal(t, Inf, plain.Rate)
			assert.Contains(t, plain.Reason, "the last gradient")
		})
	}
}

// The steps of size 3 double the distance to the minimum of f, unless the box stops them.
func TestTheLastGradientIsJudgedWithItsProx(t *testing.T) {
	steps := slices.Repeat([]Step{{Size: 3}}, 4)
	steps[3].Rate = 1.0 / 25
	p := Problem{Grad: Bowl(0, 1), L: 1.5}

	free := requireDescendProx(t, p, Box(-100, 100).Prox, []float64{3}, slices.Values(steps))
	held := requireDescendProx(t, p, Box(2, 100).Prox, []float64{3}, slices.Values(steps))

	assert.Equal(t, Inf, free.Rate)
	assert.Equal(t, 1.0/25, held.Rate)
}

// The one long step ends at 0, which is the minimum. Only prox can show that the next step would stay there.
func TestAProximalGradThatOverstatesTheLastStepKeepsTheRate(t *testing.T) {
	const start = 1800
	step := Step{Size: 10_000, Rate: 1.0 / 20_001}
	p := Problem{Grad: Bowl(-500, 0.125), L: 0.25}

	end := requireDescendProx(t, p, L1(100).Prox, []float64{start}, slices.Values([]Step{step}))

	assert.Equal(t, []float64{0}, end.X)
	assert.Greater(t, norm(end.Grad)/p.L, 2*math.Sqrt(step.Rate)*start, "Grad alone does not fit the rate")
	assert.Equal(t, step.Rate, end.Rate)
}

// With mu = L/2 the steps sum to over 10,000, but their discounted sum is at most 2.
func TestOldNoiseIsDiscounted(t *testing.T) {
	const kink = 1e-9
	p := Problem{Grad: kinkedBowl(kink), L: 2}
	steps := toNextRate(10_000, Must(StronglyConvex(1, p.L)))

	end := requireDescend(t, p, []float64{1}, slices.Values(steps))

	cost := 4 * kink * (1 + 2)
	assert.InEpsilon(t, math.Sqrt(4e-15)+100*cost, math.Sqrt(end.Rate), 1e-3)
}

// The terms of the gradient are ten million times its size.
func TestALargeResidualKeepsARateNearItsOwn(t *testing.T) {
	const L = 0.1836
	p := Problem{Grad: LeastSquares([][]float64{{0.3, -0.3}}, []float64{1e7 + 1, 1e7}), L: L}
	s := Must(BestDominant(300))

	end := requireDescend(t, p, []float64{0}, s.All())

	assert.Less(t, end.Rate, 2*s.Rate())
	assert.Contains(t, end.Reason, "noise or jumps")
	assert.InDelta(t, 1/0.6, end.X[0], 1e-6)
}

// The model is ridge logistic regression, with an intercept and a feature that is 0 or 1.
func TestALargeFitInFloat64KeepsARateNearItsOwn(t *testing.T) {
	SkipIfShort(t)
	const rows, mu = 400_000, 0.01
	r := Seeded(4)
	feature := make([]int, rows)
	label := make([]float64, rows)
	for i := range rows {
		feature[i] = r.IntN(2)
		if r.Float64() < 0.2+0.5*float64(feature[i]) {
			label[i] = 1
		}
	}
	p := Problem{L: 0.5 + mu, Stop: func(r Result) bool { return r.Rate <= 1e-12 }}
	p.Grad = func(grad, x []float64) {
		chance := [2]float64{1 / (1 + math.Exp(-x[0])), 1 / (1 + math.Exp(-x[0]-x[1]))}
		for i, a := range feature {
			grad[0] += chance[a] - label[i]
			grad[1] += (chance[a] - label[i]) * float64(a)
		}
		copy(grad, AddScaled(Times(1.0/rows, grad), mu, x))
	}

	end, extraCalls, err := descendCounting(p, nil, []float64{0, 0}, Must(StronglyConvex(mu, p.L)))

	require.NoError(t, err)
	assert.Positive(t, extraCalls, "the noise was seen")
	assert.Less(t, end.Rate, 2e-12)
}

// The noise shows at the start. The flat unknown then travels a thousand times as far as the first step.
func TestTheWayTravelledAfterNoiseDoesNotCount(t *testing.T) {
	s := Must(BestDominant(1000))
	descend := func(kink float64) Result {
		p := Problem{L: 1, Grad: func(grad, x []float64) {
			grad[0] = math.Copysign(kink, x[0])
			grad[1] = 1
		}}
		return requireDescend(t, p, []float64{0, 0}, s.All())
	}

	assert.Equal(t, s.Rate(), descend(1e-12).Rate)
	assert.Equal(t, Inf, descend(1e-5).Rate)
}

// The rows are sorted labels, so the errors of the sum add up.
func TestASumOverManyRowsKeepsItsRate(t *testing.T) {
	s := Must(BestDominant(100))
	noisy := 0
	for _, rows := range []int{1000, 30_000, 100_000} {
		for _, L := range []float64{1, 1.02} {
			mean := Scalar(func(x float64) (sum float64) {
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

	lastStep := First(end.Steps, Anytime())[end.Steps-1]
	assert.Equal(t, lastStep.Rate, seen.Rate)
	assert.Equal(t, Inf, end.Rate)
}

// Each run starts at the minimum of f + r, and stays there. f is |x - centre|²/2.
func TestARunThatEndsAtX0(t *testing.T) {
	tests := []struct {
		name       string
		centre, x0 float64
		r          Penalty
		want       float64
	}{
		{name: "with no subgradient", centre: 3, x0: 3, r: Box(0, 5), want: 1},
		{name: "at the origin", centre: 3, x0: 0, r: L1(4), want: 1},
		{name: "on a wall", centre: 3, x0: 2, r: Box(0, 2), want: Inf},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			p := Problem{Grad: Bowl(tt.centre, 1), L: 1.02}

			end := requireDescendProx(t, p, tt.r.Prox, []float64{tt.x0}, Must(BestDominant(10)).All())

			assert.Equal(t, []float64{tt.x0}, end.X)
			assert.Equal(t, tt.want, end.Rate)
			assert.Contains(t, end.Reason, "moved only 0 ")
		})
	}
}

// ExampleDescend_resume relies on this.
func TestAnObjectionTellsOfNoiseToo(t *testing.T) {
	var seen Result
	p := Problem{Grad: kinkedBowl(1e-7), L: 2, Stop: func(r Result) bool {
		seen = r
		return false
	}}
	steps := slices.Collect(Must(BestDominant(100)).All())

	end := requireDescend(t, p, []float64{1}, slices.Values(steps[50:]))

	assert.Equal(t, "do not add up, also has noise", causesIn(end.Reason))
	assert.Equal(t, end.Reason, seen.Reason)
}
