package stepsize

import (
	"iter"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAThresholdThatIgnoresT(t *testing.T) {
	xs, y := longley()
	c := composite{start: make([]float64, len(xs)), eval: func(b []float64) (float64, []float64) {
		grad := make([]float64, len(b))
		leastSquares(xs, y)(grad, b)
		return nan, times(1/longleyL, grad)
	}}
	for _, u := range units {
		for _, lambda := range []float64{0.1, 1e-2, 1e-3, 1e-4} {
			for name, steps := range map[string]iter.Seq[Step]{
				"dominant": must(BestDominant(100)).All(), "g-bounded": must(BestGBounded(100)).All(), "anytime": slices.Values(first(100, Anytime())),
			} {
				p, prox, x0 := inUnits(c, u[0], u[1], func(x []float64, _ float64) { l1(lambda).prox(x, 1) })
				end, err := DescendProx(p, prox, x0, steps)
				require.ErrorIs(t, err, ErrInvalid, "%s, λ = %v, units %v", name, lambda, u)
				require.Regexp(t, `^stepsize: .*step \d+, prox with t = .*check that it uses t`, err.Error())
				require.Equal(t, inf, end.Rate)
			}
		}
	}
}

func TestAThresholdThatIgnoresTBesideALargeIntercept(t *testing.T) {
	p := Problem{L: 1.02, Grad: func(grad, x []float64) { grad[0], grad[1] = x[0]-1e7, (x[1]-1)/2 }}
	for _, x0 := range [][]float64{{0, 0}, {1e7, 0}} {
		_, err := DescendProx(p, func(x []float64, _ float64) { l1(0.01).prox(x[1:], 1) }, x0, must(BestDominant(100)).All())
		assert.ErrorContains(t, err, "check that it uses t")
		_, err = DescendProx(p, func(x []float64, t float64) { l1(0.01).prox(x[1:], t) }, x0, must(BestDominant(100)).All())
		assert.NoError(t, err)
	}
}

func TestNoAlarmOnAnInexactProx(t *testing.T) {
	r := seeded(20)
	narrow := func(x []float64) {
		for i, v := range x {
			x[i] = float64(float32(v))
		}
	}
	for i := range effort(400) {
		c, u, all := randomComposite(r), units[i%len(units)], must(BestDominant(r.IntN(300))).All()
		for name, inexact := range map[string]func([]float64, float64){
			"float64": c.prox,
			"float32": func(x []float64, t float64) { narrow(x); c.prox(x, float64(float32(t))); narrow(x) },
			"solver":  func(x []float64, t float64) { c.prox(x, t); copy(x, plus(x, 1e-8, gaussian(r, len(x)))) },
		} {
			p, prox, x0 := inUnits(c, u[0], u[1], inexact)
			_, err := DescendProx(p, prox, x0, all)
			require.NoError(t, err, "%s, problem %d", name, i)
		}
	}
}

func TestNoAlarmWhereTheErrorOfProxDwarfsItsMove(t *testing.T) {
	r, all := seeded(21), must(BestDominant(5000)).All()
	narrow := func(x []float64, t float64) { l1(1e-6).prox(x, t); x[0] = toFloat32(x[0]) }
	_, err := DescendProx(Problem{Grad: bowl(100.1, 0.3), L: 1}, narrow, []float64{0}, all)
	assert.NoError(t, err, "a threshold far below the rounding of x")

	solver := func(x []float64, t float64) { l1(0.1).prox(x, t); x[0] += 1e-8 * r.NormFloat64() }
	_, err = DescendProx(Problem{Grad: bowl(0, 1), L: 1.02}, solver, []float64{1}, all)
	assert.NoError(t, err, "x and the gradient vanish, and the solver's error does not")
}

func TestNoAlarmOnALongFloat32Projection(t *testing.T) {
	r, n := seeded(22), effort(300_000)
	target := gaussian(r, n)
	grad := func(grad, x []float64) {
		for i := range x {
			grad[i] = (x[i] - target[i]) / float64(1+i%10)
		}
	}
	onBall := func(x []float64, _ float64) {
		var squares float32
		for _, v := range x {
			squares += float32(v) * float32(v)
		}
		shrink := min(1, float32(math.Sqrt(float64(n)))/2/float32(math.Sqrt(float64(squares))))
		for i, v := range x {
			x[i] = float64(float32(v) * shrink)
		}
	}
	_, err := DescendProx(Problem{Grad: grad, L: 1.02}, onBall, make([]float64, n), must(BestDominant(40)).All())
	assert.NoError(t, err)
}

// Each solver uses t as it should. It is only inaccurate, beside a minimum near 1e-5.
func TestAnInaccurateSolverIsToldSo(t *testing.T) {
	// These are for r(y) = 4y², whose prox is x/(1+8t).
	iterated := func(iterations int) func([]float64, float64) {
		return func(x []float64, t float64) {
			y := x[0]
			for range iterations {
				y -= (8*t*y + y - x[0]) / (1 + 80*t)
			}
			x[0] = y
		}
	}
	bisected := func(tolerance float64) func([]float64, float64) {
		return func(x []float64, t float64) {
			lo, hi := min(0, x[0]), max(0, x[0])
			for hi-lo > tolerance {
				if y := (lo + hi) / 2; 8*t*y+y > x[0] {
					hi = y
				} else {
					lo = y
				}
			}
			x[0] = lo
		}
	}
	run := func(prox func([]float64, float64)) error {
		_, err := DescendProx(Problem{Grad: bowl(1e-4, 1), L: 1.02}, prox, []float64{0}, must(BestDominant(300)).All())
		return err
	}
	for _, prox := range []func([]float64, float64){iterated(10), bisected(1e-6)} {
		assert.ErrorIs(t, run(prox), ErrInvalid)
		assert.Regexp(t, "not monotone.*uses t.*accuracy.*warm-start.*iterate more", run(prox))
	}
	assert.NoError(t, run(iterated(300)))
	assert.NoError(t, run(bisected(1e-12)))
}

func TestClippingAndRescalingIsNoProjection(t *testing.T) {
	p := Problem{L: 1.02, Grad: func(grad, x []float64) { grad[0], grad[1], grad[2] = x[0]-1, (x[1]-0.8)/2, (x[2]-0.1)/4 }}
	x0, all := []float64{1, 0, 0}, must(BestDominant(100)).All()
	_, err := DescendProx(p, func(x []float64, t float64) {
		box(0, inf).prox(x, t)
		copy(x, times(1/sumOf(x), x))
	}, x0, all)
	assert.ErrorContains(t, err, "not monotone")

	// At the minimum, the two positive elements have equal gradients.
	assert.InDeltaSlice(t, []float64{11.0 / 15, 4.0 / 15, 0}, must(DescendProx(p, simplex().prox, x0, all)).X, 1e-9)
}

// The projection moves x by 1e10, in a step with t = 1e-300.
func TestASubgradientThatOverflows(t *testing.T) {
	_, err := DescendProx(Problem{Grad: bowl(1, 1), L: 1e300}, box(0, inf).prox, []float64{-1e10}, constant(0, 1))
	assert.ErrorContains(t, err, "non-finite value: subgradient[0] = -Inf after step 0")
}
