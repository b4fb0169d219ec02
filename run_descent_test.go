package stepsize

import (
	"encoding/binary"
	"errors"
	"iter"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// A runner is DescendProx, or Descend in its form.
type runner func(p Problem, prox func([]float64, float64), x0 []float64, steps iter.Seq[Step]) (Result, error)

func withoutProx(p Problem, _ func([]float64, float64), x0 []float64, steps iter.Seq[Step]) (Result, error) {
	return Descend(p, x0, steps)
}

// countedRun is Descend if prox is nil. It also returns the calls of Grad beyond those that the steps need.
func countedRun(p Problem, prox func([]float64, float64), x0 []float64, steps iter.Seq[Step]) (end Result, extra int, err error) {
	run, grad, extra := DescendProx, p.Grad, -2
	if prox == nil {
		run, extra = withoutProx, -1
	}
	p.Grad = func(g, x []float64) { extra++; grad(g, x) }
	end, err = run(p, prox, x0, steps)
	return end, extra - end.Steps, err
}

func TestBothRunsEqualAPlainLoop(t *testing.T) {
	const L = 3
	s, f, x0 := must(BestDominant(20)), bowl(1, 3, 0.1), []float64{5, -2}
	for name, c := range map[string]struct {
		run   runner
		r     penalty
		first Step  // the one that leads to iterate 0
		calls []int // of Grad and of prox
	}{"Descend": {withoutProx, l1(0), Step{0, 1}, []int{21, 0}}, "DescendProx": {DescendProx, l1(0.2), Step{1, 1}, []int{22, 21}}} {
		var want, seen []Result
		x := x0
		for i, step := range append([]Step{c.first}, slices.Collect(s.All())...) {
			grad, t := make([]float64, 2), step.Size/L
			f(grad, x)
			before := plus(x, -t, grad)
			x = c.r.proxOf(before, t)
			f(grad, x)
			want = append(want, Result{x, plus(grad, capped(1/t), plus(before, -1, x)), i, step.Rate})
		}

		var gradCalls, proxCalls int
		var last []float64
		end := must(c.run(Problem{
			L:    L,
			Grad: func(grad, x []float64) { gradCalls++; last = slices.Clone(x); f(grad, x) },
			Stop: func(r Result) bool {
				assert.Equal(t, r.X, last, "%s: the last call of Grad", name)
				seen = append(seen, Result{slices.Clone(r.X), slices.Clone(r.Grad), r.Steps, r.Rate})
				return false
			},
		}, func(x []float64, t float64) { proxCalls++; c.r.prox(x, t) }, x0, s.All()))
		require.Len(t, seen, len(want), name)
		for i, w := range want {
			assert.InDeltaSlice(t, w.Grad, seen[i].Grad, 1e-12, name)
			assert.Equal(t, Result{w.X, seen[i].Grad, w.Steps, w.Rate}, seen[i], name)
		}
		assert.Equal(t, seen[20], end, name)
		assert.Equal(t, c.calls, []int{gradCalls, proxCalls}, name)
		assert.Equal(t, []float64{5, -2}, x0, name)
	}
}

func TestStop(t *testing.T) {
	for _, at := range []int{0, 1, 5} {
		pulled, x0 := 0, []float64{1}
		halving := func(yield func(Step) bool) {
			for pulled++; yield(Step{0.5, inf}); pulled++ {
			}
		}
		end := must(Descend(Problem{bowl(0, 1), 1, func(r Result) bool { return r.Steps == at }}, x0, halving))
		assert.Equal(t, at, pulled)
		assert.Equal(t, []float64{math.Ldexp(1, -at)}, end.X)
		assert.NotSame(t, &x0[0], &end.X[0])
	}
}

// The terms of the gradient cancel, and their rounding is large beside the way left from the checkpoint.
func TestAResumedRunHasTheSchedulesGuarantee(t *testing.T) {
	p, s := Problem{Grad: scalar(func(x float64) float64 { return (x - 1000) + (x + 1000.1) }), L: 4}, must(BestDominant(1000))
	steps := slices.Collect(s.All())
	unbroken, checkpoint := must(Descend(p, []float64{5}, s.All())), must(Descend(p, []float64{5}, slices.Values(steps[:500])))
	resumed := must(Descend(p, checkpoint.X, slices.Values(steps[500:])))
	assert.Equal(t, unbroken.X, resumed.X)
	assert.Equal(t, s.Rate(), unbroken.Rate)
	assert.Less(t, math.Pow(resumed.X[0]+0.05, 2), s.ObjectiveBound(p.L, 5.05))
	assert.Greater(t, resumed.Rate, 1.0, "so the example does not use it")
}

func TestDescendOnNothing(t *testing.T) {
	end := must(Descend(Problem{Grad: bowl(0, 2), L: 2}, []float64{3}, Dominant{}.All()))
	assert.Equal(t, Result{[]float64{3}, []float64{6}, 0, 1}, end)
	assert.Equal(t, 4, must(Descend(Problem{Grad: bowl(0), L: 1}, nil, constant(4, 1))).Steps, "no unknowns")
	assert.Equal(t, []float64{3}, must(Descend(Problem{Grad: bowl(0, 2), L: 2}, []float64{3}, constant(4, 0))).X)
}

func TestImpossibleRateIsNotReported(t *testing.T) {
	for _, rate := range []float64{0, -1, nan} {
		end := must(Descend(Problem{Grad: bowl(0, 1), L: 2}, []float64{1}, slices.Values([]Step{{1, rate}})))
		assert.Equal(t, inf, end.Rate)
	}
}

func TestBothRunsReject(t *testing.T) {
	f, steps := bowl(0, 1, 1), constant(3, 1)
	check := func(run runner, p Problem, prox func([]float64, float64), x float64, steps iter.Seq[Step], message string) {
		end, err := run(p, prox, []float64{0, x}, steps)
		assert.ErrorIs(t, err, ErrInvalid)
		assert.ErrorContains(t, err, "stepsize: invalid argument: "+message+", want ")
		assert.Equal(t, Result{Rate: inf}, end)
	}
	check(DescendProx, Problem{Grad: f, L: 1}, nil, 1, steps, "prox = nil")
	for message, c := range map[string]struct {
		p     Problem
		x     float64
		steps iter.Seq[Step]
	}{
		"Grad = nil":   {Problem{L: 1}, 1, steps},
		"steps = nil":  {Problem{Grad: f, L: 1}, 1, nil},
		"L = 0":        {Problem{Grad: f}, 1, steps},
		"L = -1":       {Problem{Grad: f, L: -1}, 1, steps},
		"L = NaN":      {Problem{Grad: f, L: nan}, 1, steps},
		"L = +Inf":     {Problem{Grad: f, L: inf}, 1, steps},
		"x0[1] = NaN":  {Problem{Grad: f, L: 1}, nan, steps},
		"x0[1] = -Inf": {Problem{Grad: f, L: 1}, -inf, steps},
	} {
		check(withoutProx, c.p, nil, c.x, c.steps, message)
		check(DescendProx, c.p, identity, c.x, c.steps, message)
	}
}

func TestFailureKeepsTheLastGoodIterate(t *testing.T) {
	// From 16, one step of 1/2 leads to 8, and a second would lead to 4. Below 8
	// the gradient heads straight for the given value at 4.
	spoil := func(value float64) func(grad, x []float64) {
		return scalar(func(x float64) float64 {
			if x >= 8 {
				return x
			}
			return 8 + (value-8)*(8-x)/4
		})
	}
	for name, c := range map[string]struct {
		size, grad float64
		kind       error
		message    string
	}{
		"negative size":     {-1, 4, ErrInvalid, "step 2 has Size = -1"},
		"NaN size":          {nan, 4, ErrInvalid, "step 2 has Size = NaN"},
		"infinite size":     {inf, 4, ErrInvalid, "step 2 has Size = +Inf"},
		"x overflows":       {1e308, 4, ErrNonFinite, "x[0] = -Inf after step 2"},
		"NaN gradient":      {0.5, nan, ErrNonFinite, "grad[0] = NaN after step 2"},
		"infinite gradient": {0.5, inf, ErrNonFinite, "grad[0] = +Inf after step 2"},
		"too steep":         {0.5, 0, nil, "L = 1 is too low: step 2 needs L >= 2; raise L"},
		"not convex":        {0.5, 9, nil, "at step 2 the gradients fit no convex function"},
	} {
		t.Run(name, func(t *testing.T) {
			x0 := []float64{16}
			end, err := Descend(Problem{Grad: spoil(c.grad), L: 1}, x0, slices.Values([]Step{{0.5, 0.5}, {c.size, 0.1}}))
			require.ErrorContains(t, err, c.message)
			assert.Regexp(t, "^stepsize: ", err.Error())
			if c.kind != nil {
				assert.ErrorIs(t, err, c.kind)
			} else {
				assert.Equal(t, 2, smoothnessError(t, err).Step)
			}
			assert.Equal(t, Result{[]float64{8}, []float64{8}, 1, inf}, end)
			assert.Equal(t, []float64{16}, x0)
		})
	}

	end, err := Descend(Problem{Grad: spoil(nan), L: 1}, []float64{4}, constant(1, 1))
	assert.ErrorIs(t, err, ErrNonFinite)
	assert.ErrorContains(t, err, "grad[0] = NaN at x0")
	assert.Equal(t, Result{X: []float64{4}, Rate: inf}, end)
}

func TestTheMemoryOfBothRuns(t *testing.T) {
	all, wide := must(BestDominant(50_000)).All(), make([]float64, 1<<16)
	for vectors, run := range map[float64]runner{5: withoutProx, 7: DescendProx} {
		work := func(unit float64, x0 []float64, n int) func() {
			p, prox := Problem{bowl(unit, 1, 0.5), 1, func(r Result) bool { return r.Steps == n }}, l1(0.1*unit).prox
			return func() { must(run(p, prox, x0, all)) }
		}
		assert.InDelta(t, vectors, float64(bytesAllocated(work(1, wide, 50)))/float64(8*len(wide)), 0.1)
		for unit, n := range map[float64]int{1: 50_000, 1e-200: 1000} { // in the second, every step needs the careful arithmetic
			x0 := []float64{3 * unit, 4 * unit}
			assert.Equal(t, testing.AllocsPerRun(3, work(unit, x0, 10)), testing.AllocsPerRun(3, work(unit, x0, n)), "nothing per step")
		}
	}
}

// FuzzDescend runs a schedule and one arbitrary step on a Huber function, with
// any numbers at all.
func FuzzDescend(f *testing.F) {
	// The numbers travel as bytes, so that mutations reach their exponents.
	for _, seed := range [][6]float64{
		{2, 0.1, 2, 3, -4, 1},
		{2, inf, 1.98, 3, -4, 0},
		{1e300, inf, 1e-300, 1e5, 0, 1},
		{1e-100, 1e200, 1e-100, 1e200, 1e-200, 1e300},
		{1, 1, 1, nan, 0, -1},
	} {
		f.Add(must(binary.Append(nil, binary.BigEndian, seed)), uint8(20))
	}
	f.Fuzz(func(t *testing.T, data []byte, n uint8) {
		var v [6]float64
		must(binary.Decode(slices.Concat(data, make([]byte, 48)), binary.BigEndian, &v))
		trueL, width, L, a, b, extra := v[0], v[1], v[2], v[3], v[4], v[5]
		h, s, x0 := Huber{trueL, width}, must(BestDominant(int(n))), []float64{a, b}
		steps := append(slices.Collect(s.All()), Step{extra, inf})
		dist := math.Hypot(a, b)
		honest := L >= trueL
		watch := func(r Result) bool {
			require.True(t, finite(r.X[0]) && finite(r.X[1]) && finite(r.Grad[0]) && finite(r.Grad[1]))
			if honest && r.Steps == s.Len() && dist > 1e-290 {
				require.LessOrEqual(t, h.Func(r.X), s.ObjectiveBound(L, dist)*(1+1e-9)+1e-300)
			}
			return false
		}
		end, err := Descend(Problem{h.Grad, L, watch}, x0, slices.Values(steps))
		require.Equal(t, math.Float64bits(a), math.Float64bits(x0[0]))
		require.Equal(t, math.Float64bits(b), math.Float64bits(x0[1]))
		require.Equal(t, inf, end.Rate)
		require.False(t, slices.ContainsFunc(slices.Concat(end.X, end.Grad), func(v float64) bool { return !finite(v) }))

		validStart := L > 0 && finite(L) && finite(a) && finite(b)
		valid := validStart && extra >= 0 && finite(extra)
		require.Equal(t, validStart, end.X != nil)
		var e *SmoothnessError
		switch {
		case err == nil:
			require.True(t, valid)
			require.Equal(t, len(steps), end.Steps)
		case errors.As(err, &e):
			require.False(t, honest, "false alarm: %v", err)
			require.Equal(t, end.Steps+1, e.Step)
			require.GreaterOrEqual(t, e.Observed, L)
		case errors.Is(err, ErrInvalid):
			require.False(t, valid)
		default:
			require.ErrorIs(t, err, ErrNonFinite)
		}
	})
}

func TestNoRateHoldsAfterAChangedSize(t *testing.T) {
	f := Huber{L: 1, Width: 1.9e-4}
	s := must(BestDominant(1000))
	steps := slices.Collect(s.All())
	for i := range steps {
		steps[i].Size = min(steps[i].Size, 10)
	}

	end := must(Descend(Problem{Grad: f.Grad, L: 1.02}, []float64{1}, slices.Values(steps)))

	assert.Equal(t, s.Rate(), end.Rate)
	assert.Greater(t, f.Func(end.X), 2*s.ObjectiveBound(1.02, 1))
}

// Each problem is least squares with an intercept, on two uncentred features in their own units.
func TestChangingVariablesInPlaceOfAPreconditioner(t *testing.T) {
	const fits, rows = 50, 30
	const L = 1.02 * 3 // D gives each of the three columns the norm 1
	r := seeded(34)
	s := must(BestDominant(300))
	ones := slices.Repeat([]float64{1}, rows)
	refused := 0
	for i := range fits {
		columns := [][]float64{ones}
		for range 2 {
			feature := plus(gaussian(r, rows), 2, ones)
			columns = append(columns, times(power(r, -2, 2), feature))
		}
		timesD := func(x []float64) []float64 {
			return []float64{x[0] / norm(columns[0]), x[1] / norm(columns[1]), x[2] / norm(columns[2])}
		}
		star := timesD(gaussian(r, 3))
		y := make([]float64, rows)
		for j, column := range columns {
			y = plus(y, star[j], column)
		}
		f := leastSquares(columns, y)

		preconditioned := func(grad, x []float64) {
			f(grad, x)
			copy(grad, timesD(timesD(grad)))
		}
		if _, err := Descend(Problem{Grad: preconditioned, L: L}, make([]float64, 3), s.All()); err != nil {
			refused++
		}

		inZ := func(grad, z []float64) {
			f(grad, timesD(z))
			copy(grad, timesD(grad))
		}
		end, err := Descend(Problem{Grad: inZ, L: L}, make([]float64, 3), s.All())
		require.NoError(t, err, "fit %d", i)
		starZ := []float64{star[0] * norm(columns[0]), star[1] * norm(columns[1]), star[2] * norm(columns[2])}
		gap := dot(end.Grad, plus(end.X, -1, starZ)) / 2
		assert.Equal(t, s.Rate(), end.Rate, "fit %d", i)
		assert.LessOrEqual(t, gap, s.ObjectiveBound(L, norm(starZ)), "fit %d", i)
	}
	assert.Greater(t, refused, fits/2)
}
