package stepsize

// How often the checks let a false rate through, for the table in docs/checks.md.

import (
	"flag"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

var missRuns = flag.Int("misses", 300, "the runs for each count of what the checks miss")

func half(v float64) float64 { return toBits(v, 11) }

func TestWhatTheChecksMissInHalfPrecision(t *testing.T) {
	skipIfShort(t)
	for name, c := range map[string]struct {
		rounding
		minimiser bool // it is rounded too, so the gradient can be exactly 0 at the wrong point
	}{
		"x":               {rounding{x: half}, false},
		"x and sums":      {rounding{half, half, half, nil}, false},
		"x and minimiser": {rounding{x: half}, true},
	} {
		r, runs := seeded(56), *missRuns
		var refused, falseUnseen, falseSeen int
		for i := range runs {
			f, L := randomRegression(r, i%2 == 1), []float64{1, 1.02}[i/2%2]
			given := f
			if c.minimiser {
				given.star = nil
				for _, v := range f.star {
					given.star = append(given.star, half(v))
				}
			}
			end, noisy, err := given.run(c.rounding, L, slices.Collect(must(BestDominant(int(power(r, 1, 3)))).All()))
			switch {
			case err != nil:
				refused++
			case f.neededRate(end.X, L) <= end.Rate*(1+1e-6):
			case noisy:
				falseSeen++
			default:
				falseUnseen++
			}
		}
		t.Logf("%s, %d runs: %d refused; false rates: %d with noise seen, %d with none", name, runs, refused, falseSeen, falseUnseen)
		assert.LessOrEqual(t, max(refused, falseSeen), runs/100, name)
		assert.Equal(t, c.minimiser, falseUnseen > runs/50, name)
	}
}

// onTheRay reports whether jumpsOnRay is among the callers.
func onTheRay() bool {
	var pcs [100]uintptr
	return slices.ContainsFunc(pcs[:runtime.Callers(0, pcs[:])], func(pc uintptr) bool {
		return strings.HasSuffix(runtime.FuncForPC(pc-1).Name(), ".jumpsOnRay")
	})
}

// The residuals are up to the size of the minimiser, as in a fit, so kinks lie all along the ray.
func TestWhatTheChecksMissOfKinks(t *testing.T) {
	skipIfShort(t)
	r, runs := seeded(57), *missRuns
	refused, passed, wrong := 0, map[bool]int{}, map[bool]int{} // by whether the run needed the ray to pass
	for i := range runs {
		f, s := randomFlawed(r), must(BestDominant(int(power(r, 0, 3))))
		rows := gaussianRows(r, int(power(r, 1, 2)), len(f.star))
		residuals := times(power(r, -2, 0)*norm(f.star), gaussian(r, len(rows)))
		clear(residuals[:len(f.star)])
		f.addLosses(power(r, -3, 0), []float64{-1, 0, -0.25}[i%3], rows, residuals) // absolute, hinge and quantile
		grad, looked := f.grad, false
		f.grad = func(g, x []float64) { looked = looked || onTheRay(); grad(g, x) }

		end, err := f.run(s, units[0])
		if err != nil {
			refused++
			continue
		}
		passed[looked]++
		if 2*f.gap(make([]float64, len(f.x0)), end.X) > end.Rate*(1+1e-6)*f.L*square(plus(f.x0, -1, f.star)) {
			wrong[looked]++
		}
	}
	t.Logf("%d runs: %d refused; %d passed by the ray, %d with a false rate; %d passed otherwise, %d with a false rate",
		runs, refused, passed[true], wrong[true], passed[false], wrong[false])
	assert.Positive(t, passed[true], "onTheRay never found its caller")
	assert.InDelta(t, 0.12, float64(passed[true])/float64(passed[true]+refused), 0.06)
	assert.LessOrEqual(t, wrong[true]+wrong[false], runs/100)
}

// The excess is the largest at which the ray is looked at.
func TestHowFarTheRayReaches(t *testing.T) {
	var seen []float64
	p := Problem{L: 1, Grad: func(_, x []float64) { seen = append(seen, x[0]) }}
	in := inspection{evaluator: evaluator{Problem: p}, stride: stride{to: point{x: []float64{1}}}, size: bfloat16Stair}
	in.jumpsOnRay(1, behind)
	in.jumpsOnRay(1, ahead)
	assert.InDeltaSlice(t, []float64{-0.55, 2.55}, []float64{slices.Min(seen), slices.Max(seen)}, 0.005)
}

// f is (x - 1)²/2, and Grad works out x - 1 in place.
func TestAGradThatChangesXIsNotSeen(t *testing.T) {
	p := Problem{L: 1.02, Grad: func(grad, x []float64) {
		x[0] -= 1
		grad[0] = x[0]
	}}
	s := must(BestDominant(100))

	end, err := Descend(p, []float64{5}, s.All())

	assert.NoError(t, err)
	assert.Equal(t, s.Rate(), end.Rate)
	assert.Greater(t, math.Abs(end.X[0]-1), 1.0)
}
