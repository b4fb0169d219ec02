package stepsize

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestWithNoPenaltyTheIteratesAreThoseOfDescend(t *testing.T) {
	p, x0 := Problem{Grad: bowl(1, 3, 0.1, 0.001), L: 3.1}, []float64{5, -2, 7}
	first := must(Descend(p, x0, constant(1, 1))).X
	for _, n := range []int{0, 1, 7, 300} {
		all := must(BestDominant(n)).All()
		assert.Equal(t, must(Descend(p, first, all)), must(DescendProx(p, identity, x0, all)), "n = %d", n)
	}
}

func TestDescendProxStopsAtIterateZero(t *testing.T) {
	p := Problem{bowl(-1, 1, 1), 2, func(Result) bool { return true }}
	end := must(DescendProx(p, box(0, inf).prox, []float64{-3, 3}, Anytime()))
	assert.Equal(t, Result{X: []float64{0, 1}, Grad: []float64{-3, 2}, Steps: 0, Rate: 1}, end)
}

func TestAProximalStepOfSizeZeroChangesNothing(t *testing.T) {
	run := func(steps ...Step) Result {
		prox := func(x []float64, t float64) { x[0] /= 1 + t/t*t } // NaN for t = 0
		return must(DescendProx(Problem{Grad: bowl(1, 0.5), L: 1}, prox, []float64{5}, slices.Values(steps)))
	}
	want := run(Step{1.5, inf}, Step{1, inf})
	want.Steps = 5
	assert.Equal(t, want, run(Step{}, Step{1.5, inf}, Step{}, Step{1, inf}, Step{}))
}

func TestAProxThatIsNotFinite(t *testing.T) {
	for _, value := range []float64{nan, inf, -inf} {
		for at, want := range []Result{{[]float64{16}, nil, 0, inf}, {[]float64{8}, []float64{8}, 0, inf}, {[]float64{4}, []float64{4}, 1, inf}} {
			calls := 0
			end, err := DescendProx(Problem{L: 2, Grad: scalar(func(x float64) float64 {
				require.True(t, finite(x))
				return x
			})}, func(x []float64, _ float64) {
				if calls == at {
					x[0] = value
				}
				calls++
			}, []float64{16}, constant(5, 1))
			assert.ErrorIs(t, err, ErrNonFinite)
			assert.ErrorContains(t, err, fmt.Sprintf("prox returned x[0] = %v after step %d", value, at))
			assert.Equal(t, want, end)
		}
	}
}

func TestDescendProxChecksL(t *testing.T) {
	all := must(BestDominant(200)).All()
	end, err := DescendProx(Problem{Grad: bowl(0, 1), L: 0.5}, identity, []float64{3}, all)
	assert.Equal(t, 0, smoothnessError(t, err).Step)
	assert.Equal(t, Result{X: []float64{3}, Rate: inf}, end)

	// The first steps are along the soft direction.
	_, err = DescendProx(Problem{Grad: bowl(1e5, 1, 0.1), L: 0.99}, l1(0.01).prox, []float64{1e5, 1e5 + 100}, all)
	assert.Positive(t, smoothnessError(t, err).Step)
	assert.ErrorContains(t, err, "is too low")

	_, err = DescendProx(Problem{Grad: intercept(400, 1000), L: 0.255}, l1(0.01).prox, []float64{0}, all)
	assert.NoError(t, err)
}

// Neither the gradient at x0 nor the later x says how large the gradient's terms are.
func TestFromTheMinimumOfFToATinyBall(t *testing.T) {
	for radius := 1e-3; radius > 1e-14; radius /= 3 {
		end, extra, err := countedRun(Problem{L: 1, Grad: bowl(1000.1, 0.9, 0.3)}, ball(radius).prox, []float64{1000.1, 1000.1}, must(BestDominant(100)).All())
		require.NoError(t, err)
		assert.InEpsilon(t, 3, end.X[0]/end.X[1], 1e-5)
		assert.Equal(t, 1, extra, "because the gradient at x0 is zero")
	}
}

func TestLongleyAgainstCoordinateDescent(t *testing.T) {
	xs, y := longley()
	for name, c := range map[string]struct {
		r    penalty
		best func(float64) float64
	}{
		"lasso, 0.1":   {l1(0.1), shrink(0.1)},
		"lasso, 0.01":  {l1(0.01), shrink(0.01)},
		"lasso, 0.001": {l1(0.001), shrink(0.001)},
		"non-negative": {box(0, inf), func(v float64) float64 { return max(v, 0) }},
	} {
		t.Run(name, func(t *testing.T) {
			want := coordinateDescent(xs, y, c.best)
			infeasible := slices.Repeat([]float64{-1}, len(xs))
			end := must(DescendProx(Problem{Grad: leastSquares(xs, y), L: longleyL}, c.r.prox, infeasible, must(BestDominant(30_000)).All()))
			assert.InDeltaSlice(t, want, end.X, 1e-7)
			assert.Contains(t, want, 0.0)
			for j := range want {
				assert.Equal(t, want[j] == 0, end.X[j] == 0, "coefficient %d", j)
			}
			assert.Less(t, norm(end.Grad), 1e-9)
		})
	}
}

func TestDescendProxKeepsBothBounds(t *testing.T) {
	r := seeded(33)
	for range effort(2000) {
		c := randomComposite(r)
		d, _ := randomDominant(r, r.IntN(24), r.IntN(8))
		p, prox, x0 := inUnits(c, 1, 1, c.prox)
		gap := func(x []float64) float64 { return max(0, c.gap(x)) }
		require.LessOrEqual(t, gap(must(DescendProx(p, prox, x0, d.All())).X), d.ObjectiveBound(1, distance(x0, c.star))+1e-12)

		end := must(DescendProx(p, prox, x0, d.Reverse().All()))
		mapping := distance(end.X, c.step(end.X, 1))
		require.LessOrEqual(t, mapping, d.Reverse().GradientBound(1, gap(c.step(x0, 1))+1e-12))
		require.LessOrEqual(t, mapping, norm(end.Grad)+1e-12)
	}
}

func TestALinearFunctionOnAHalfLine(t *testing.T) {
	const L, dist = 3.0, 5.0
	linear := func(slope float64) Problem {
		return Problem{Grad: scalar(func(float64) float64 { return slope }), L: L}
	}
	for _, n := range []int{0, 1, 2, 7, 100, 1000} {
		s := must(BestDominant(n))
		H := s.Sum()
		slope := L * dist / (2*H + 2)
		end := must(DescendProx(linear(slope), box(0, inf).prox, []float64{dist}, s.All()))
		assert.InEpsilon(t, (2*H+1)/(2*H+2), slope*end.X[0]/s.ObjectiveBound(L, dist), 1e-11, "n = %d", n)
	}

	// Without the first step, [1.5] has the rate 1/3 in place of 1/4. No step here
	// reaches the bound x >= 0, so Descend takes the same ones.
	s, slope := must(BestDominant(1)), L*dist/3
	end := must(Descend(linear(slope), []float64{dist}, s.All()))
	assert.InEpsilon(t, 4.0/3, slope*end.X[0]/s.ObjectiveBound(L, dist), 1e-14)
}

func TestTheGradientBoundIsNotForGrad(t *testing.T) {
	// Iterate 0 is the minimum of (x+2)²/2 on x >= 0. So the gap there is 0, and the bound too.
	end := must(DescendProx(Problem{Grad: bowl(-2, 1), L: 2}, box(0, inf).prox, []float64{1}, GBounded{}.All()))
	assert.Equal(t, Result{X: []float64{0}, Grad: []float64{1}, Rate: 1}, end)
}
