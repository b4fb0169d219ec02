package stepsize

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func assertJumps(t *testing.T, err error) {
	t.Helper()
	assert.Equal(t, inf, smoothnessError(t, err).Observed)
	assert.Regexp(t, "^stepsize: .*the gradient jumps.*kink.*minibatch.*minimum.*rounding", err.Error())
	assert.NotRegexp(t, "raise|too low", err.Error())
}

// At 1e4 from the origin the jumps are under 1e-3 of |x|, as rounding can be.
func TestJumpsAreNamed(t *testing.T) {
	for _, offset := range []float64{0, 1e4} {
		r := seeded(13)
		data, turn := gaussian(r, 200), 0
		for name, g := range map[string]func(x float64) float64{
			"a kink":                  func(x float64) float64 { return x - 0.2 + math.Copysign(0.5, x) },
			"an absolute value":       func(x float64) float64 { return math.Copysign(1, x) },
			"a random minibatch":      func(x float64) float64 { return x - sumOf(data[10*r.IntN(20):][:10])/10 },
			"two minibatches in turn": func(x float64) float64 { turn++; return x - sumOf(data[10*(turn%2):][:10])/10 },
			"a median of 21 values": func(x float64) (sum float64) {
				for _, v := range data[:21] {
					sum += math.Copysign(0.25, x-v)
				}
				return sum
			},
		} {
			t.Run(fmt.Sprint(name, " at ", offset), func(t *testing.T) {
				_, _, err := trial{scalar(func(x float64) float64 { return g(x - offset) }), 1.02, []float64{offset + 1}, 200}.run(t)
				assertJumps(t, err)
			})
		}
	}
}

// Each has one mark of rounding, which is not enough.
func TestJumpsThatResembleRounding(t *testing.T) {
	const at = 1e4
	kink := func(x, where float64) float64 { return math.Copysign(0.5, x-where) }
	for name, c := range map[string]struct {
		g  func(x float64) float64
		x0 float64
		r  penalty
	}{
		"noise that is the same for the same x": {func(x float64) float64 { return x + 0.01*seeded(math.Float64bits(x)).NormFloat64() }, 1, box(-inf, inf)},
		"a second kink on the ray behind":       {func(x float64) float64 { return x - at + kink(x, at) + kink(x, 0.745*at) - 0.5 }, at + 1, box(-inf, inf)},
		"a second kink on the ray ahead":        {func(x float64) float64 { return x - at + kink(x, at) + kink(x, 1.255*at) + 0.5 }, at + 1, box(-inf, inf)},
		"a kink with a wall below":              {func(x float64) float64 { return x - at + kink(x, at) }, at + 1, box(at-2, inf)},
		"a kink with a wall above":              {func(x float64) float64 { return x - at + kink(x, at) }, at + 1, box(-inf, at+2)},
	} {
		t.Run(name, func(t *testing.T) {
			_, _, err := trial{scalar(c.g), 1.02, []float64{c.x0}, 200}.run(t)
			assertJumps(t, err)
			_, err = descendInside(t, Problem{Grad: scalar(c.g), L: 1.02}, c.r, []float64{c.x0}, 200)
			assertJumps(t, err)
		})
	}
}

// A rounded table has stairs on both sides, but the constraint may hide them.
func TestATableIsReadInsideItsBox(t *testing.T) {
	p := Problem{L: 1.02, Grad: scalar(func(x float64) float64 { return math.Round(100*x)/100 - 5.003 })}
	for name, r := range map[string]penalty{"blocked below": box(0, 100), "blocked above": box(-100, 6), "both": box(4.9, 5.6)} {
		end, err := descendInside(t, p, r, []float64{5.5}, 100)
		require.NoError(t, err, name)
		assert.InDelta(t, 5, end.X[0], 0.05, name)
	}
}

// Only the ray behind has stairs, so all four places are looked at, each to its end.
func TestTheCostOfLookingForRounding(t *testing.T) {
	calls := 0
	p := Problem{L: 1, Grad: scalar(func(x float64) float64 { calls++; return min(math.Floor(1e3*x), 750) })}
	in := inspection{evaluator{Problem: p}, stride{from: point{x: []float64{1.1}}, to: point{[]float64{1}, []float64{750}}}, 1, 1e-4}
	assert.False(t, in.isNoise(1e-4, 0))
	assert.LessOrEqual(t, calls, 656)
}

func TestAMinibatchThatChangesInStopIsNamed(t *testing.T) {
	r, centre := seeded(14), 0.0
	_, err := Descend(Problem{
		L:    1.02,
		Grad: scalar(func(x float64) float64 { return x - centre }),
		Stop: func(Result) bool { centre = 0.02 * r.NormFloat64(); return false },
	}, []float64{1}, must(BestDominant(200)).All())
	assertJumps(t, err)
}

func TestAStartAtAMinimumAtTheOrigin(t *testing.T) {
	// The float64 values of 0.1, 0.2 and 0.3 put the minimum a third of 2^-55 from 0.
	const star = 0x1p-55 / 3
	sum := scalar(func(x float64) float64 { return (x - 0.1) + (x - 0.2) + (x + 0.3) })
	for _, n := range []int{1, 10, 100, 1000} {
		end, _, err := trial{sum, 3.06, []float64{0}, n}.run(t)
		require.NoError(t, err, "n = %d", n)
		assert.InDelta(t, 0, end.X[0], 1e-14)
		assert.LessOrEqual(t, 3*math.Pow(end.X[0]-star, 2), end.Rate*3.06*star*star, "n = %d", n)
	}
}

// The residuals of a fit are orthogonal to its columns, so a second fit starts at its minimum.
func TestAFitToResidualsRuns(t *testing.T) {
	r, noisy := seeded(19), 0
	for i := range 60 {
		basis, dim := rotation(r, 10+r.IntN(30)), 1+r.IntN(4)
		xs := make([][]float64, dim)
		for j := range xs {
			xs[j] = plus(times(0.6, basis[j]), 0.8, basis[(j+1)%dim])
		}
		end, extra, err := trial{leastSquares(xs, basis[dim]), 2, make([]float64, dim), 100}.run(t)
		require.NoError(t, err, "fit %d", i)
		assert.Less(t, norm(end.X), 1e-13)
		if extra > 1 {
			noisy++
			assert.Equal(t, inf, end.Rate, "fit %d: the run cannot know how near x0 is to the minimum", i)
		}
	}
	assert.Greater(t, noisy, 20)
}

// The first is a start whose look along the step ends near the origin.
func TestWarmStartsInHalfPrecision(t *testing.T) {
	run := func(bits int, a, c, x0 []float64, r penalty, n int) {
		t.Helper()
		p := Problem{L: 1.02 * slices.Max(a), Grad: rounded(bits, func(grad, x []float64) {
			for i := range x {
				grad[i] = a[i] * (x[i] - c[i])
			}
		})}
		_, err := Descend(p, x0, must(BestDominant(n)).All())
		require.NoError(t, err, "%d bits, a = %v, c = %v, x0 = %v", bits, a, c, x0)
		_, err = descendInside(t, p, r, x0, n)
		require.NoError(t, err, "in a box, %d bits, a = %v, c = %v, x0 = %v", bits, a, c, x0)
	}
	run(11, []float64{0.3, 0.9, 0.3}, []float64{-98.5, -76.9, 80.9}, []float64{-100, -76, 79}, box(-200, 200), 10)

	r := seeded(23)
	for i := range effort(3000) {
		var a, c, x0 []float64
		for range 1 + r.IntN(5) {
			centre := 200*r.Float64() - 100
			a, c, x0 = append(a, power(r, -1, 0)), append(c, centre), append(x0, math.Round(centre+r.NormFloat64()))
		}
		run([]int{11, 11, 8}[i%3], a, c, x0, box(slices.Min(x0)-power(r, 0, 2), slices.Max(x0)+power(r, 0, 2)), 10+r.IntN(50))
	}
}

func TestTheAdviceForAKinkFitsTheCaller(t *testing.T) {
	p := Problem{L: 1.02, Grad: scalar(func(x float64) float64 { return x + math.Copysign(0.5, x) })}
	all := must(BestDominant(20)).All()
	_, err := Descend(p, []float64{1}, all)
	assert.Regexp(t, "jumps by 1, .* move a penalty .* into the prox of DescendProx, and smooth a loss", err)

	_, err = DescendProx(p, box(-2, 2).prox, []float64{1}, all)
	assertJumps(t, err)
	assert.Regexp(t, "move a penalty .* into prox, and smooth a loss", err)
	assert.NotContains(t, err.Error(), "DescendProx")
}
