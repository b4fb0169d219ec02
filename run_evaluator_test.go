package stepsize

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestGradGetsAZeroedBuffer(t *testing.T) {
	all, x0 := must(BestDominant(30)).All(), []float64{3, 4, 5}
	want := must(Descend(Problem{Grad: bowl(1, 2, 0.1, 0), L: 2}, x0, all))
	for name, grad := range map[string]func(grad, x []float64){
		"adds":             func(grad, x []float64) { grad[0] += 2 * (x[0] - 1); grad[1] += 0.1 * (x[1] - 1); grad[2] += 0 },
		"skips an element": bowl(1, 2, 0.1),
	} {
		assert.Equal(t, want, must(Descend(Problem{Grad: grad, L: 2}, x0, all)), name)
	}

	// So do the calls that a noisy gradient brings on.
	noisy, calls := intercept(400, 1000), 0
	must(Descend(Problem{L: 0.255, Grad: func(grad, x []float64) {
		require.Zero(t, grad[0])
		calls++
		noisy(grad, x)
	}}, []float64{0}, must(BestDominant(100)).All()))
	assert.Greater(t, calls, 101)
}

func TestGradThatIsZero(t *testing.T) {
	negative, s := math.Copysign(0, -1), must(BestDominant(5))
	for name, c := range map[string]struct {
		grad        func(grad, x []float64)
		extra, nans int // calls
	}{
		"stores 0":                 {func(grad, x []float64) { clear(grad) }, 1, 0},
		"stores -0":                {func(grad, x []float64) { grad[0], grad[1] = negative, negative }, 1, 0},
		"stores one 0":             {func(grad, x []float64) { grad[1] = 0 }, 1, 0},
		"adds 0":                   {func(grad, x []float64) { grad[0] += x[0] - 3 }, 1, 0},
		"adds -0":                  {func(grad, x []float64) { grad[0] += -(3 - x[0]) }, 3, 0},
		"subtracts 0":              {func(grad, x []float64) { grad[0] -= 3 - x[0] }, 3, 0},
		"subtracts 0 at any point": {func(grad, x []float64) { grad[0] -= x[0] - x[0]*1 }, 8, 1},
	} {
		nans := 0
		end, extra, err := trial{func(grad, x []float64) {
			if grad[0] != 0 {
				nans++
			}
			c.grad(grad, x)
		}, 1, []float64{3, 4}, s.Len()}.run(t)
		assert.NoError(t, err, name)
		assert.Equal(t, Result{[]float64{3, 4}, []float64{0, 0}, 5, s.Rate()}, end, name)
		assert.Equal(t, []int{c.extra, c.nans}, []int{extra, nans}, name)
	}
}

func TestStopReadsTheObjectiveAtAZeroGradient(t *testing.T) {
	var f float64
	p := Problem{
		L:    2,
		Grad: func(g, x []float64) { g[0] += 2 * x[0]; f = g[0] * x[0] / 2 },
		Stop: func(Result) bool { assert.Zero(t, f); return true },
	}
	must(Descend(p, []float64{0}, Anytime()))
	must(DescendProx(p, l1(1).prox, []float64{0}, Anytime()))
}

// byAxpy returns the gradient of |Dx - Dy|²/2, where D has the given rows. Like
// BLAS's axpy, it does not touch grad to add a multiple of 0.
func byAxpy(y []float64, rows ...[]float64) func(grad, x []float64) {
	return func(grad, x []float64) {
		for _, row := range rows {
			if residual := dot(row, plus(x, -1, y)); residual != 0 {
				copy(grad, plus(grad, residual, row))
			}
		}
	}
}

func TestAGradWithNothingToAddAtX0(t *testing.T) {
	y, s := []float64{1, 0}, must(BestDominant(50))
	denoise, calls := byAxpy(y, []float64{1, 0}, []float64{0, 1}), 0
	counted := Problem{L: 1.02, Grad: func(grad, x []float64) { calls++; denoise(grad, x) }}
	end, err := DescendProx(counted, l1(0.25).prox, y, s.All())
	require.NoError(t, err)
	assert.InDeltaSlice(t, []float64{0.75, 0}, end.X, 1e-3)
	assert.Equal(t, s.Len()+3, calls, "as for any gradient that is 0 at x0")

	// In these the run never leaves x0.
	want := Result{y, []float64{0, 0}, s.Len(), s.Rate()}
	for name, grad := range map[string]func(grad, x []float64){
		"residuals":   denoise,
		"differences": byAxpy(y, []float64{1, -1}),
		"a wide set of minima": func(grad, x []float64) {
			if x[0] < -20 {
				grad[0] += x[0] + 20
			}
		},
	} {
		end, _, err := trial{grad, 2, y, s.Len()}.run(t)
		assert.NoError(t, err, name)
		assert.Equal(t, want, end, name)
	}
	level := []float64{0, 0}
	_, _, err = trial{byAxpy(level, []float64{1, -1}), 2, level, 5}.run(t)
	assert.NoError(t, err, "equal shifts would leave this difference at 0")
	_, _, err = trial{denoise, 2, y, 0}.run(t) // with no step, the last call is still at x0
	assert.NoError(t, err)
	for _, r := range []penalty{box(0, 1), ball(1), simplex()} {
		assert.Equal(t, want, must(descendInside(t, counted, r, y, s.Len())))
	}
}

func TestGradThatWritesNothing(t *testing.T) {
	p, x0 := Problem{Grad: func(_, _ []float64) {}, L: 1}, []float64{1, 0}
	check := func(end Result, err error) {
		assert.ErrorIs(t, err, ErrInvalid)
		assert.ErrorContains(t, err, "Grad wrote nothing at x0")
		assert.Equal(t, Result{X: x0, Rate: inf}, end)
	}
	check(Descend(p, x0, constant(5, 1)))
	for _, r := range []penalty{box(-inf, inf), box(0, 1), ball(1), simplex()} {
		check(descendInside(t, p, r, x0, 50))
	}
}

// Each is the gradient of (1-x)²/2 for x <= 1, and of 0 beyond. So it writes only outside
// the constraint, and there only a zero.
func TestAGradThatWritesOnlyAtX0(t *testing.T) {
	s := must(BestDominant(5))
	for name, write := range map[string]func(grad []float64, x float64){
		"stores 0":     func(grad []float64, x float64) { grad[0] = x - 1 },
		"adds 0":       func(grad []float64, x float64) { grad[0] += x - 1 },
		"adds -0":      func(grad []float64, x float64) { grad[0] += -(1 - x) },
		"subtracts 0":  func(grad []float64, x float64) { grad[0] -= 1 - x },
		"subtracts -0": func(grad []float64, x float64) { grad[0] -= -(x - 1) },
	} {
		var last float64
		end, err := DescendProx(Problem{
			L: 1.02,
			Grad: func(grad, x []float64) {
				if last = x[0]; x[0] <= 1 {
					write(grad, x[0])
				}
			},
			Stop: func(r Result) bool { return r.X[0] != last },
		}, box(2, inf).prox, []float64{1}, s.All())
		assert.NoError(t, err, name)
		assert.Equal(t, Result{[]float64{2}, []float64{0}, s.Len(), s.Rate()}, end, name)
	}
}

// descendInside runs BestDominant(n) from a feasible x0. It checks that Grad is
// called only inside the constraint, and last at the iterate.
func descendInside(t *testing.T, p Problem, r penalty, x0 []float64, n int) (Result, error) {
	t.Helper()
	var last []float64
	end, err := DescendProx(Problem{L: p.L, Grad: func(grad, x []float64) {
		if distance(x, r.proxOf(x, 1)) > 1e-12*norm(x) {
			t.Fatalf("Grad was called at %v, from x0 = %v", x, x0)
		}
		last = slices.Clone(x)
		p.Grad(grad, x)
	}}, r.prox, x0, must(BestDominant(n)).All())
	if err == nil {
		require.Equal(t, end.X, last)
	}
	return end, err
}

// Were the penalty to move the probes, both sides would seem to be blocked.
func TestAPenaltyDoesNotBlockTheLook(t *testing.T) {
	const at, lambda = 1e4, 100
	for _, unit := range []float64{1, 1e12} { // of f
		p := Problem{L: 1.02 * unit, Grad: scalar(func(x float64) float64 { return unit * (x - at - lambda + math.Copysign(0.5, x-at)) })}
		_, err := DescendProx(p, l1(unit*lambda).prox, []float64{at + 1}, must(BestDominant(100)).All())
		assertJumps(t, err)
	}
}

func TestGradIsCalledOnlyInsideTheConstraint(t *testing.T) {
	r, looked := seeded(52), 0
	for i := range effort(600) {
		dim, n := 1+r.IntN(6), 1+r.IntN(300)
		c := []penalty{box(0, 1), box(0.5, 0.51), ball(power(r, -1, 1)), simplex()}[i%4]
		centre, x0 := c.proxOf(gaussian(r, dim), 1), c.proxOf(gaussian(r, dim), 1)
		centre = plus(centre, power(r, -3, 0), gaussian(r, dim))
		if r.IntN(2) == 0 {
			x0 = c.proxOf(plus(centre, power(r, -4, -1), gaussian(r, dim)), 1)
		}
		exact := func(grad, x []float64) {
			for j := range x {
				grad[j] = (x[j] - centre[j]) / float64(1+j)
			}
		}
		for _, bits := range []int{8, 11, 24} {
			calls, coarse := 0, rounded(bits, exact)
			_, _ = descendInside(t, Problem{L: 1.02, Grad: func(grad, x []float64) { calls++; coarse(grad, x) }}, c, x0, n)
			if calls > n+2 {
				looked++
			}
		}
		if _, err := descendInside(t, Problem{Grad: exact, L: 0.9}, c, x0, n); err != nil {
			require.ErrorContains(t, err, "is too low")
		}

		var gradCalls, proxCalls int
		p := Problem{L: 1, Grad: func(grad, x []float64) { gradCalls++; exact(grad, x) }}
		must(DescendProx(p, func(x []float64, t float64) { proxCalls++; c.prox(x, t) }, x0, must(BestDominant(n)).All()))
		require.Equal(t, []int{n + 2, n + 1}, []int{gradCalls, proxCalls}, "an exact gradient and a true L")
	}
	assert.Greater(t, looked, effort(600)/3)
}
