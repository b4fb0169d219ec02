package stepsize

// What the checks of a released version decide. Each inexact product that feeds a sum is
// wrapped in float64, so that every architecture draws the same problems.

import (
	"errors"
	"maps"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
)

// A specimen is a short run of least squares, which a flaw may spoil.
type specimen struct {
	regression
	Problem
	r *rand.Rand
	n int // steps
}

// randomSpecimen starts cold, warm or at the minimum. L is exact or padded.
func randomSpecimen(r *rand.Rand, proximal bool) *specimen {
	s, dim, far, off := &specimen{r: r, n: int(sized(r, 0, pick(r, 6, 8, 11)))}, 1+r.IntN(3), pick(r, 0.0, 1, 1, 1)*sized(r, -4, 16), sized(r, -12, 6)
	dense := make([]float64, dim) // one row that couples the unknowns
	for i := range dim {
		row := make([]float64, dim)
		row[i], dense[i] = sized(r, -1-2*i, 0), signed(r, -3, 0)
		s.rows, s.L = append(s.rows, row), max(s.L, square(row))
		s.star, s.x0 = append(s.star, far*signed(r, -3, 0)), append(s.x0, signed(r, -3, 0))
	}
	dense = times(pick(r, 0.0, 1), dense)
	s.rows, s.residual, s.tilt = append(s.rows, dense), make([]float64, dim+1), make([]float64, dim)
	s.residual[dim] = pick(r, 0, 0, signed(r, -4, 4))
	s.tilt = plus(s.tilt, -s.residual[dim], dense)
	s.x0 = pick(r, times(0, s.x0), plus(s.star, off, s.x0), plus(s.star, off, s.x0), plus(s.star, off, s.x0), s.star)
	s.L, s.Grad = (s.L+square(dense))*pick(r, 1, 1.02, 1.5), s.grad(rounding{})
	if wall := s.star[0] + float64(off*signed(r, -8, 8)); proximal {
		s.prox = pick(r, l1(sized(r, -14, 4)), box(wall, inf), box(-inf, wall), box(wall-off, wall+off), ball(math.Abs(wall)), simplex()).prox
	}
	return s
}

// spoil replaces each element g of the gradient, at an element x.
func (s *specimen) spoil(with func(g, x float64, i int) float64) {
	before := s.Grad
	s.Grad = func(grad, x []float64) {
		before(grad, x)
		for i := range grad {
			grad[i] = with(float64(grad[i]), x[i], i)
		}
	}
}

func (s *specimen) round(bits int, x, sums, result bool) {
	at := map[bool]func(float64) float64{true: func(v float64) float64 { return toBits(v, bits) }}
	s.Grad = s.grad(rounding{at[x], at[sums], at[sums], at[result]})
}

// addKinks puts one kink at the minimum, and the rest in a row on one side or both.
func (s *specimen) addKinks(count int) {
	size, apart, first := sized(s.r, -24, 2), sized(s.r, -20, 12), -pick(s.r, 0, count/2, count-1)
	s.spoil(func(g, x float64, i int) float64 {
		passed := min(max(math.Floor((x-s.star[i])/apart), float64(first-1)), float64(first+count-1))
		return g + float64(size*(passed+0.5))
	})
}

func (s *specimen) addNoise(draw func(x float64) float64) {
	size := sized(s.r, -30, 0)
	s.spoil(func(g, x float64, _ int) float64 { return g + float64(size*(float64(draw(x))-0.5)) })
}

func (s *specimen) spoilProx() {
	prox, own, share, kind := s.prox, seeded(s.r.Uint64()), sized(s.r, -30, -2), s.r.IntN(5)
	s.prox = func(x []float64, t float64) {
		y := penalty{prox: prox}.proxOf(x, []float64{t, t, t, t, 1 / s.L}[kind])
		for i, v := range y { // the error is a share of x, of the move, of x0 or of 1; or t is ignored
			x[i] = v + float64(share*signed(own, -2, 0)*[]float64{v, x[i] - v, s.x0[i], 1, 0}[kind])
		}
	}
}

func (s *specimen) changeUnits() {
	k := s.r.IntN(2020) - 1020
	length, stiffness := math.Ldexp(1, k), math.Ldexp(1, pick(s.r, 0, -k/2, -k*9/10, s.r.IntN(1200)-600))
	grad, prox := s.Grad, s.prox
	s.Grad = func(g, x []float64) { grad(g, times(1/length, x)); copy(g, times(stiffness*length, g)) }
	if s.L, s.x0 = s.L*stiffness, times(length, s.x0); prox != nil {
		s.prox = func(x []float64, t float64) {
			copy(x, times(length, penalty{prox: prox}.proxOf(times(1/length, x), t*stiffness)))
		}
	}
}

// flawAtRandom is for the kinds that combine their own flaw with another.
func (s *specimen) flawAtRandom() {
	flaws[pick(s.r, "none", "x in 24 bits", "x in 11 bits", "sums in 24 bits", "one kink", "many kinks", "a low L")](s)
}

var flaws = map[string]func(s *specimen){
	"none":                func(*specimen) {},
	"x in 24 bits":        func(s *specimen) { s.round(24, true, false, false) },
	"x in 11 bits":        func(s *specimen) { s.round(11, true, false, false) },
	"x in 8 bits":         func(s *specimen) { s.round(8, true, false, false) },
	"gradient in 24 bits": func(s *specimen) { s.round(24, pick(s.r, true, false), false, true) },
	"gradient in 11 bits": func(s *specimen) { s.round(11, pick(s.r, true, false), false, true) },
	"gradient in 8 bits":  func(s *specimen) { s.round(8, pick(s.r, true, false), false, true) },
	"sums in 24 bits":     func(s *specimen) { s.round(24, true, true, false) },
	"cancellation": func(s *specimen) {
		large := sized(s.r, 0, 52)
		s.spoil(func(g, _ float64, _ int) float64 { return (g + large) - large })
	},
	"one kink":   func(s *specimen) { s.addKinks(1) },
	"many kinks": func(s *specimen) { s.addKinks(int(sized(s.r, 1, 14))) },
	"random noise": func(s *specimen) {
		own := seeded(s.r.Uint64())
		s.addNoise(func(float64) float64 { return own.Float64() })
	},
	"noise chosen by x": func(s *specimen) {
		s.addNoise(func(x float64) float64 { return seeded(math.Float64bits(x)).Float64() })
	},
	"a low L": func(s *specimen) { s.L *= 1 - float64(sized(s.r, -pick(s.r, 4, 24), 0)) },
	"not convex": func(s *specimen) {
		c := sized(s.r, -8, 1)
		s.spoil(func(g, x float64, i int) float64 { return g - float64(c*(x-s.star[i])) })
	},
}

var combinations = map[string]func(s *specimen){
	"a flaw and a low L": func(s *specimen) { s.flawAtRandom(); flaws["a low L"](s) },
	"a flaw and NaN outside a domain": func(s *specimen) {
		s.flawAtRandom()
		reach, side := distance(s.x0, s.star)+sized(s.r, -12, 12), pick(s.r, -1.0, 1)
		s.spoil(func(g, x float64, i int) float64 { return g + float64(0*math.Sqrt(reach+side*(x-s.star[i]))) })
	},
	"a flaw in extreme units": func(s *specimen) { s.flawAtRandom(); s.changeUnits() },
	"a low L in a long run":   func(s *specimen) { s.n, s.L = int(sized(s.r, 10, 13)), s.L*(1-float64(sized(s.r, -22, -16))) },
	"a Grad that skips zeros": func(s *specimen) {
		flat, side, sign := sized(s.r, -16, 16), pick(s.r, -1.0, 1), pick(s.r, -1.0, 1)
		s.L, s.Grad = 1, func(grad, x []float64) {
			if out := side*(x[0]-s.star[0]) - flat; out > 0 {
				grad[0] += side * max(sign*out, 0)
			}
		}
	},
}

var proxFlaws = map[string]func(s *specimen){
	"an inexact prox":                  (*specimen).spoilProx,
	"an inexact prox and a flaw":       func(s *specimen) { s.flawAtRandom(); s.spoilProx() },
	"an inexact prox in extreme units": func(s *specimen) { s.spoilProx(); s.changeUnits() },
}

var refusalKind = regexp.MustCompile("too low|no convex function|jumps|wrote nothing|not monotone|non-finite|invalid")

// verdict records what a run decides, and not what that costs: the checks may get cheaper.
func (s *specimen) verdict(seen *record) string {
	d := must(BestDominant(s.n))
	end, _, err := countedRun(s.Problem, s.prox, s.x0, pick(s.r, d.All(), d.All(), d.Reverse().All()))
	seen.add(float64(end.Steps), end.Rate)
	if misfit := new(SmoothnessError); errors.As(err, &misfit) {
		seen.add(misfit.Observed)
	}
	switch {
	case err != nil:
		kinds := refusalKind.FindAllString(err.Error(), 2)
		return "refused (" + kinds[len(kinds)-1] + ")"
	case end.Rate > d.Rate():
		return "weakened"
	}
	return "accepted"
}

func TestDigestOfVerdicts(t *testing.T) {
	got := ""
	pin := func(run string, cases int, kinds map[string]func(*specimen)) {
		for _, name := range slices.Sorted(maps.Keys(kinds)) {
			got += pinned(run+", "+name, cases, func(r *rand.Rand, seen *record) string {
				s := randomSpecimen(r, run == "DescendProx")
				kinds[name](s)
				return s.verdict(seen)
			})
		}
	}
	for _, run := range []string{"Descend", "DescendProx"} {
		pin(run, 200, flaws)
		pin(run, 200, combinations)
	}
	pin("DescendProx", 2000, proxFlaws)
	assert.Equal(t, textOf("testdata/verdicts.txt"), got)
}

// The ceilings of docs/checks.md. The counts for an exact gradient are tested beside the runs.
func TestTheExtraCallsOfGrad(t *testing.T) {
	extras := func(flaw func(*specimen)) (all []int) {
		for r, i := seeded(24), 0; i < 400; i++ {
			s := randomSpecimen(r, i%2 == 1)
			flaw(s)
			if _, extra, err := countedRun(s.Problem, s.prox, s.x0, must(BestDominant(s.n)).All()); !errors.As(err, new(*SmoothnessError)) {
				all = append(all, extra)
			}
		}
		return slices.Sorted(slices.Values(all))
	}
	assert.LessOrEqual(t, slices.Max(extras(flaws["none"])), 1, "for a gradient that is 0 at x0")
	assert.LessOrEqual(t, slices.Max(extras(combinations["a Grad that skips zeros"])), 1+12)
	for name, flaw := range flaws {
		all := extras(flaw)
		assert.Less(t, all[len(all)*98/100], 400, "%s, in 98%% of the runs that pass", name)
	}
}
