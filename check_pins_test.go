package stepsize

// What the checks of a released version decide. Each inexact product that feeds a sum is
// wrapped in float64, so that every architecture draws the same problems. The order of the
// random draws is pinned too.

import (
	"errors"
	"fmt"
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
	s := &specimen{r: r}
	level := pick(r, 6, 8, 11)
	s.n = int(randomPow2(r, 0, level))
	dim := 1 + r.IntN(3)
	far := pick(r, 0.0, 1, 1, 1) // the minimum is about this far from the origin
	far *= randomPow2(r, -4, 16)
	off := randomPow2(r, -12, 6) // and a warm start about this far from the minimum

	// Each unknown has a row of its own. One dense row may couple them.
	dense := make([]float64, dim)
	away := make([]float64, dim)
	for i := range dim {
		row := make([]float64, dim)
		row[i] = randomPow2(r, -1-2*i, 0)
		s.rows = append(s.rows, row)
		s.L = max(s.L, squaredNorm(row))
		dense[i] = signedPow2(r, -3, 0)
		s.star = append(s.star, far*signedPow2(r, -3, 0))
		away[i] = signedPow2(r, -3, 0)
	}
	dense = times(pick(r, 0.0, 1), dense)
	s.rows = append(s.rows, dense)

	// Only the dense row may have a residual at the minimum.
	residual := signedPow2(r, -4, 4)
	residual = pick(r, 0, 0, residual)
	s.residual = append(make([]float64, dim), residual)
	s.tilt = times(-residual, dense)
	s.Grad = s.grad(rounding{})

	cold := make([]float64, dim)
	warm := addScaled(s.star, off, away)
	s.x0 = pick(r, cold, warm, warm, warm, s.star)

	padding := pick(r, 1, 1.02, 1.5)
	s.L = (s.L + squaredNorm(dense)) * padding

	wall := s.star[0] + float64(off*signedPow2(r, -8, 8))
	if proximal {
		penalties := []penalty{
			l1(randomPow2(r, -14, 4)),
			box(wall, inf),
			box(-inf, wall),
			box(wall-off, wall+off),
			ball(math.Abs(wall)),
			simplex(),
		}
		s.prox = pick(r, penalties...).prox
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

func keeping(bits int) func(float64) float64 {
	return func(v float64) float64 { return toBits(v, bits) }
}

func (s *specimen) roundX(bits int) { s.Grad = s.grad(rounding{x: keeping(bits)}) }

// roundGradient rounds x too, half of the time.
func (s *specimen) roundGradient(bits int) {
	round := rounding{result: keeping(bits)}
	if pick(s.r, true, false) {
		round.x = keeping(bits)
	}
	s.Grad = s.grad(round)
}

func (s *specimen) roundSums(bits int) {
	s.Grad = s.grad(rounding{x: keeping(bits), residual: keeping(bits), sum: keeping(bits)})
}

func (s *specimen) addCancellation() {
	large := randomPow2(s.r, 0, 52)
	s.spoil(func(g, _ float64, _ int) float64 { return (g + large) - large })
}

// addKinks puts one kink at the minimum, and the rest in a row on one side or both.
func (s *specimen) addKinks(count int) {
	size := randomPow2(s.r, -24, 2)
	apart := randomPow2(s.r, -20, 12)
	first := -pick(s.r, 0, count/2, count-1)
	last := first + count - 1
	s.spoil(func(g, x float64, i int) float64 {
		passed := math.Floor((x - s.star[i]) / apart)
		passed = min(max(passed, float64(first-1)), float64(last))
		return g + float64(size*(passed+0.5))
	})
}

func (s *specimen) addManyKinks() { s.addKinks(int(randomPow2(s.r, 1, 14))) }

// addNoise needs a draw from 0 to 1.
func (s *specimen) addNoise(draw func(x float64) float64) {
	size := randomPow2(s.r, -30, 0)
	s.spoil(func(g, x float64, _ int) float64 { return g + float64(size*(float64(draw(x))-0.5)) })
}

func (s *specimen) addRandomNoise() {
	own := seeded(s.r.Uint64())
	s.addNoise(func(float64) float64 { return own.Float64() })
}

func (s *specimen) addNoiseChosenByX() {
	s.addNoise(func(x float64) float64 { return seeded(math.Float64bits(x)).Float64() })
}

func (s *specimen) lowerL() {
	finest := pick(s.r, 4, 24)
	s.L *= 1 - float64(randomPow2(s.r, -finest, 0))
}

func (s *specimen) lowerLInALongRun() {
	s.n = int(randomPow2(s.r, 10, 13))
	s.L *= 1 - float64(randomPow2(s.r, -22, -16))
}

func (s *specimen) subtractAQuadratic() {
	c := randomPow2(s.r, -8, 1)
	s.spoil(func(g, x float64, i int) float64 { return g - float64(c*(x-s.star[i])) })
}

// limitDomain makes the gradient NaN on one side, further from the minimum than the start is.
func (s *specimen) limitDomain() {
	reach := distance(s.x0, s.star) + randomPow2(s.r, -12, 12)
	side := pick(s.r, -1.0, 1)
	s.spoil(func(g, x float64, i int) float64 { return g + float64(0*math.Sqrt(reach+side*(x-s.star[i]))) })
}

// skipZeros gives a Grad that writes nothing in a flat region. Outside it, it adds a slope or a zero.
func (s *specimen) skipZeros() {
	flat := randomPow2(s.r, -16, 16)
	side := pick(s.r, -1.0, 1)
	sign := pick(s.r, -1.0, 1)
	s.L = 1
	s.Grad = func(grad, x []float64) {
		out := side*(x[0]-s.star[0]) - flat
		if out > 0 {
			grad[0] += side * max(sign*out, 0)
		}
	}
}

// spoilProx adds a random error to prox, or makes it ignore t.
func (s *specimen) spoilProx() {
	right := penalty{prox: s.prox}
	own := seeded(s.r.Uint64())
	share := randomPow2(s.r, -30, -2)
	fault := pick(s.r, "a share of x", "a share of the move", "a share of x0", "a share of 1", "t is ignored")
	s.prox = func(x []float64, t float64) {
		if fault == "t is ignored" {
			t = 1 / s.L
		}
		for i, v := range right.proxOf(x, t) {
			whole := 0.0
			switch fault {
			case "a share of x":
				whole = v
			case "a share of the move":
				whole = x[i] - v
			case "a share of x0":
				whole = s.x0[i]
			case "a share of 1":
				whole = 1
			}
			x[i] = v + float64(share*signedPow2(own, -2, 0)*whole)
		}
	}
}

func (s *specimen) changeUnits() {
	k := s.r.IntN(2020) - 1020
	unrelated := s.r.IntN(1200) - 600
	length := math.Ldexp(1, k)
	stiffness := math.Ldexp(1, pick(s.r, 0, -k/2, -k*9/10, unrelated))

	s.L *= stiffness
	s.x0 = times(length, s.x0)
	grad := s.Grad
	s.Grad = func(g, x []float64) {
		grad(g, times(1/length, x))
		copy(g, times(stiffness*length, g))
	}
	prox := s.prox
	if prox == nil {
		return
	}
	s.prox = func(x []float64, t float64) {
		y := times(1/length, x)
		prox(y, t*stiffness)
		copy(x, times(length, y))
	}
}

// flawAtRandom is for the kinds that combine their own flaw with another.
func (s *specimen) flawAtRandom() {
	switch s.r.IntN(7) {
	case 0: // none
	case 1:
		s.roundX(24)
	case 2:
		s.roundX(11)
	case 3:
		s.roundSums(24)
	case 4:
		s.addKinks(1)
	case 5:
		s.addManyKinks()
	case 6:
		s.lowerL()
	}
}

// A flaw is a kind of specimen. The lists of them are in the order of testdata/verdicts.txt.
type flaw struct {
	name  string
	apply func(s *specimen)
}

var singleFlaws = []flaw{
	{name: "a low L", apply: (*specimen).lowerL},
	{name: "cancellation", apply: (*specimen).addCancellation},
	{name: "gradient in 11 bits", apply: func(s *specimen) { s.roundGradient(11) }},
	{name: "gradient in 24 bits", apply: func(s *specimen) { s.roundGradient(24) }},
	{name: "gradient in 8 bits", apply: func(s *specimen) { s.roundGradient(8) }},
	{name: "many kinks", apply: (*specimen).addManyKinks},
	{name: "noise chosen by x", apply: (*specimen).addNoiseChosenByX},
	{name: "none", apply: func(*specimen) {}},
	{name: "not convex", apply: (*specimen).subtractAQuadratic},
	{name: "one kink", apply: func(s *specimen) { s.addKinks(1) }},
	{name: "random noise", apply: (*specimen).addRandomNoise},
	{name: "sums in 24 bits", apply: func(s *specimen) { s.roundSums(24) }},
	{name: "x in 11 bits", apply: func(s *specimen) { s.roundX(11) }},
	{name: "x in 24 bits", apply: func(s *specimen) { s.roundX(24) }},
	{name: "x in 8 bits", apply: func(s *specimen) { s.roundX(8) }},
}

var otherFlaws = []flaw{
	{name: "a Grad that skips zeros", apply: (*specimen).skipZeros},
	{name: "a flaw and NaN outside a domain", apply: func(s *specimen) {
		s.flawAtRandom()
		s.limitDomain()
	}},
	{name: "a flaw and a low L", apply: func(s *specimen) {
		s.flawAtRandom()
		s.lowerL()
	}},
	{name: "a flaw in extreme units", apply: func(s *specimen) {
		s.flawAtRandom()
		s.changeUnits()
	}},
	{name: "a low L in a long run", apply: (*specimen).lowerLInALongRun},
}

var proxFlaws = []flaw{
	{name: "an inexact prox", apply: (*specimen).spoilProx},
	{name: "an inexact prox and a flaw", apply: func(s *specimen) {
		s.flawAtRandom()
		s.spoilProx()
	}},
	{name: "an inexact prox in extreme units", apply: func(s *specimen) {
		s.spoilProx()
		s.changeUnits()
	}},
}

var refusalKind = regexp.MustCompile("too low|no convex function|jumps|wrote nothing|not monotone|non-finite|invalid")

// decide runs the specimen. The outcome is what the run decides, and not what that costs:
// the checks may get cheaper.
func (s *specimen) decide() outcome {
	d := must(BestDominant(s.n))
	steps := pick(s.r, d.All(), d.All(), d.Reverse().All())
	end, _, err := descendCounting(s.Problem, s.prox, s.x0, steps)

	o := outcome{
		verdict: "accepted",
		numbers: record{float64(end.Steps), end.Rate},
		detail:  fmt.Sprintf("%d of %d steps, rate %v", end.Steps, s.n, end.Rate),
	}
	var misfit *SmoothnessError
	if errors.As(err, &misfit) {
		o.numbers.add(misfit.Observed)
		o.detail += fmt.Sprint(", observed L ", misfit.Observed)
	}
	switch {
	case err != nil:
		kinds := refusalKind.FindAllString(err.Error(), 2) // a second is more specific than the first
		o.verdict = "refused (" + kinds[len(kinds)-1] + ")"
	case end.Rate > d.Rate():
		o.verdict = "weakened"
	}
	return o
}

func TestDigestOfVerdicts(t *testing.T) {
	t.Parallel()
	groups := []struct {
		run   string
		flaws []flaw
		cases int
	}{
		{run: "Descend", flaws: singleFlaws, cases: 200},
		{run: "Descend", flaws: otherFlaws, cases: 200},
		{run: "DescendProx", flaws: singleFlaws, cases: 200},
		{run: "DescendProx", flaws: otherFlaws, cases: 200},
		{run: "DescendProx", flaws: proxFlaws, cases: 2000},
	}
	var pins pinFile
	for _, group := range groups {
		for _, flaw := range group.flaws {
			pins.add(group.run+", "+flaw.name, group.cases, func(r *rand.Rand) outcome {
				s := randomSpecimen(r, group.run == "DescendProx")
				flaw.apply(s)
				return s.decide()
			})
		}
	}
	pins.assertEquals(t, "verdicts.txt")
}

// sortedExtraCalls returns the extra calls of Grad in each of 400 runs, but for those that
// end in a SmoothnessError.
func sortedExtraCalls(applyFlaw func(*specimen)) (all []int) {
	r := seeded(24)
	for i := range 400 {
		proximal := i%2 == 1
		s := randomSpecimen(r, proximal)
		applyFlaw(s)
		_, extraCalls, err := descendCounting(s.Problem, s.prox, s.x0, must(BestDominant(s.n)).All())
		var misfit *SmoothnessError
		if !errors.As(err, &misfit) {
			all = append(all, extraCalls)
		}
	}
	slices.Sort(all)
	return all
}

// The ceilings of docs/checks.md. The counts for an exact gradient are tested beside the runs.
func TestTheExtraCallsOfGrad(t *testing.T) {
	flawless := sortedExtraCalls(func(*specimen) {})
	assert.LessOrEqual(t, slices.Max(flawless), 1, "for a gradient that is 0 at x0")

	silent := sortedExtraCalls((*specimen).skipZeros)
	assert.LessOrEqual(t, slices.Max(silent), 1+12, "for a Grad that seems to write nothing")

	for _, flaw := range singleFlaws {
		t.Run(flaw.name, func(t *testing.T) {
			all := sortedExtraCalls(flaw.apply)
			assert.Less(t, all[len(all)*98/100], 400, "the 98th percentile of the runs that pass")
		})
	}
}
