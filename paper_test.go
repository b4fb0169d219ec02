package stepsize

// The paper's formulas, algorithms and tables as printed, and the tests that
// hold the package against them.

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func printedPhi(x, y float64) float64 {
	return (-x - y + math.Sqrt((x+y+2)*(x+y+2)+4*(x+1)*(y+1))) / 2
}

func printedPsi(x, y float64) float64 {
	return (3 - 2*y + math.Sqrt((2*y+1)*(2*y+8*x+9))) / 4
}

// plainSearch returns the sums of priDP and domDP for lengths 0 to n, trying
// every split in O(n²).
func plainSearch(n int) (primitive, dominant []float64) {
	primitive, dominant = make([]float64, n+1), make([]float64, n+1)
	for i := 1; i <= n; i++ {
		var bestPP, bestPD float64
		for k, x := range primitive[:i] {
			y, z := primitive[i-k-1], dominant[i-k-1]
			if s := x + printedPhi(x, y) + y; s >= bestPP {
				bestPP = s
			}
			if s := x + printedPsi(x, z) + z; s >= bestPD {
				bestPD = s
			}
		}
		primitive[i], dominant[i] = bestPP, bestPD
	}
	return primitive, dominant
}

// comparison has the analytic columns of the paper's comparison table, which
// gives six decimals. A zero stands for an empty cell.
var comparison = []struct {
	n                  int
	tv, gsw, ours, rgp float64
}{
	{1, 0.261204, 0.250000, 0.250000, 0.250000},
	{2, 0.142229, 0, 0.131892, 0.133975},
	{3, 0.095827, 0.085786, 0.085786, 0.090059},
	{4, 0.071613, 0, 0.062340, 0.067412},
	{5, 0.056899, 0, 0.048141, 0.053707},
	{6, 0.047070, 0, 0.039086, 0.044561},
	{7, 0.040066, 0.032768, 0.032662, 0.038039},
	{8, 0.034835, 0, 0.027869, 0.033161},
	{9, 0.030787, 0, 0.024182, 0.029378},
	{10, 0.027565, 0, 0.021245, 0.026362},
	{11, 0.024943, 0, 0.018869, 0.023902},
	{12, 0.022768, 0, 0.016986, 0.021858},
	{13, 0.020936, 0, 0.015422, 0.020133},
	{14, 0.019373, 0, 0.014098, 0.018658},
	{15, 0.018024, 0.013082, 0.012959, 0.017384},
	{25, 0.010587, 0, 0.006872, 0.010308},
	{31, 0.008473, 0.005327, 0.005264, 0.008279},
	{63, 0.004088, 0.002189, 0.002159, 0.004031},
	{127, 0.002003, 0.000903, 0.000890, 0.001987},
	{255, 0.000990, 0.000373, 0.000368, 0.000986},
	{511, 0.000492, 0.000155, 0.000152, 0.000491},
}

// printedSchedules is the paper's table of the best dominant schedules.
var printedSchedules = [][]float64{
	{1.500000},
	{1.414214, 1.876768},
	{1.414214, 2.414214, 1.500000},
	{1.414214, 1.601232, 3.005144, 1.500000},
	{1.414214, 2.000000, 1.414214, 3.557647, 1.500000},
	{1.414214, 2.000000, 1.414214, 4.172876, 1.414214, 1.876768},
	{1.414214, 1.601232, 2.260578, 1.414214, 4.826959, 1.414214, 1.876768},
}

func TestPrintedSchedules(t *testing.T) {
	for _, want := range printedSchedules {
		assert.InDeltaSlice(t, want, must(BestDominant(len(want))).Sizes(), sixDecimals)
		assert.InDeltaSlice(t, reversed(want), must(BestGBounded(len(want))).Sizes(), sixDecimals)
	}
}

func TestExactRadicals(t *testing.T) {
	sqrt, r := math.Sqrt, math.Sqrt2
	p, q := sqrt(9+8*r), sqrt(10+8*r)
	nested := sqrt(19 + 14*r + (7+4*r)*sqrt(5+4*r))
	a, b := 16+12*r+4*q+8*nested, 5+4*r+p
	for _, want := range [][]float64{
		{1.5},
		{r, (3 + p) / 4},
		{r, 1 + r, 1.5},
		{r, (q - r) / 2, sqrt(3 + r + q), 1.5},
		{r, 2, r, sqrt(7 + 4*r), 1.5},
		{r, 2, r, (3 - 4*r - p + sqrt(562+400*r+(58+40*r)*p)) / 8, r, (3 + p) / 4},
		{r, (q - r) / 2, (-q - 3*r + 2*nested) / 4, r, 1 + b/8*(sqrt(1+a/b)-1), r, (3 + p) / 4},
	} {
		assert.InEpsilonSlice(t, want, must(BestDominant(len(want))).Sizes(), 1e-15)
	}
}

func TestSumsEqualPlainSearch(t *testing.T) {
	const n = 5000
	primitive, dominant := plainSearch(n)
	p, d, g := must(PrimitiveFamily(n)), must(DominantFamily(n)), must(GBoundedFamily(n))
	for i := 1; i <= n; i++ {
		require.InEpsilon(t, primitive[i], p[i].Sum(), 1e-14, "n = %d", i)
		require.InEpsilon(t, dominant[i], d[i].Sum(), 1e-14, "n = %d", i)
		require.True(t, sameSchedule(p[i], must(BestPrimitive(i))), "n = %d", i)
		require.True(t, sameSchedule(d[i], must(BestDominant(i))), "n = %d", i)
		require.True(t, sameSchedule(g[i], d[i].Reverse()), "n = %d", i)
	}
}

// listed returns the steps of priDP and domDP as the paper lists them: of equal
// splits, they take the one with the longest first part.
func listed(n int) (primitive, dominant [][]float64) {
	primitive, dominant = make([][]float64, n+1), make([][]float64, n+1)
	best := func(i int, second [][]float64, joining func(x, y float64) float64) (h []float64) {
		for k, a := range primitive[:i] {
			b := second[i-1-k]
			if joined := slices.Concat(a, []float64{joining(sumOf(a), sumOf(b))}, b); sumOf(joined) >= sumOf(h)-1e-12 {
				h = joined
			}
		}
		return h
	}
	for i := 1; i <= n; i++ {
		primitive[i], dominant[i] = best(i, primitive, printedPhi), best(i, dominant, printedPsi)
	}
	return primitive, dominant
}

func TestTiesAreBrokenOtherwiseThanListed(t *testing.T) {
	firstDifference := func(theirs [][]float64, ours func(n int) Schedule) int {
		first := len(theirs)
		for n, h := range theirs {
			require.InDelta(t, sumOf(h), ours(n).Sum(), 1e-11)
			if distance(h, ours(n).Sizes()) > 1e-11 {
				first = min(first, n)
			}
		}
		return first
	}
	primitive, dominant := listed(30)
	assert.Equal(t, 5, firstDifference(primitive, func(n int) Schedule { return must(BestPrimitive(n)) }))
	assert.Equal(t, 8, firstDifference(dominant, func(n int) Schedule { return must(BestDominant(n)) }))
}

func TestComparisonTable(t *testing.T) {
	require.Len(t, comparison, 21)
	tv := first(511, DynamicPP(Primitive{}, Primitive{}))
	rgp := first(511, DynamicGP(GBounded{}, Primitive{}))
	gsw := map[int]float64{}
	for p, d := (Primitive{}), (Dominant{}); d.Len() <= 511; p, d = ConPP(p, p), ConPD(p, d) {
		gsw[d.Len()] = d.Rate()
	}
	for _, row := range comparison {
		assert.InDelta(t, row.ours, must(BestDominant(row.n)).Rate(), sixDecimals, "n = %d", row.n)
		assert.InDelta(t, row.ours, must(BestGBounded(row.n)).Rate(), sixDecimals, "n = %d", row.n)
		assert.InDelta(t, row.tv, tv[row.n-1].Rate, sixDecimals, "Teboulle–Vaisbourd, n = %d", row.n)
		assert.InDelta(t, row.rgp, rgp[row.n-1].Rate, sixDecimals, "Rotaru et al., n = %d", row.n)
		assert.InDelta(t, row.gsw, gsw[row.n], sixDecimals, "Grimmer–Shu–Wang, n = %d", row.n)
	}
}

// silverStep returns step i of the silver schedule, counted from 1.
func silverStep(i int) float64 {
	return 1 + math.Pow(1+math.Sqrt2, float64(bits.TrailingZeros(uint(i))-1))
}

func TestSilverSchedule(t *testing.T) {
	for k := range 15 {
		for i, size := range must(BestPrimitive(1<<k - 1)).Sizes() {
			require.InEpsilon(t, silverStep(i+1), size, 1e-14, "k = %d, step %d", k, i+1)
		}
	}
	k := bits.Len(MaxSteps+1) - 1
	longest := must(BestPrimitive(1<<k - 1))
	for v := range k {
		assert.InEpsilon(t, silverStep(1<<v), longest.At(1<<k-1<<v-1), 1e-14)
	}
}

func TestTiesInTheConjecture(t *testing.T) {
	const limit = 10_000
	family := must(PrimitiveFamily(limit))
	for p := 3; p < limit; p += 2 {
		for half := 1; 2*p*half-1 <= limit; half *= 2 {
			want := family[2*p*half-1].Sum()
			for _, i := range []int{-1, 0, 1} {
				require.InEpsilon(t, want, ConPP(family[(p+i)*half-1], family[(p-i)*half-1]).Sum(), 1e-15)
			}
		}
	}
}

// The paper's remarks on the constant: Grimmer, Shu and Wang's doubling has
// 0.4302, and the best sums stay above 1.1815*n^ϱ, which would give 0.4232.
func TestAsymptoticConstants(t *testing.T) {
	p, d := Primitive{}, Dominant{}
	for range 29 {
		p, d = ConPP(p, p), ConPD(p, d)
	}
	assert.InDelta(t, 0.4302, d.Rate()*math.Pow(float64(d.Len()), SilverExponent), 1e-4)

	for _, from := range []int{1 << 20, 1 << 28} { // the ratio swings as widely in each doubling
		least, most := inf, 0.0
		for n := from; n < 2*from; n += from >> 8 {
			ratio := must(BestDominant(n)).Sum() / math.Pow(float64(n), SilverExponent)
			least, most = min(least, ratio), max(most, ratio)
		}
		assert.Greater(t, least, 1.1815)
		assert.Less(t, least, 1.182)
		assert.InDeltaSlice(t, []float64{0.4214, 0.4231}, []float64{0.5 / most, 0.5 / least}, 0.00005)
	}
	assert.InDelta(t, 0.4239, 1/(Omega*must(Nu(16))), 1e-4)
}

// The paper's three definitions, checked on random schedules and random convex
// smooth functions. Nothing here uses Descend or the package's sums.

// A path holds x_i - x*, f_i - f* and g_i along a descent, scaled to L = 1.
type path struct {
	x, g [][]float64
	f    []float64
}

func (c convex) descend(h []float64) (p path) {
	least, _ := c.eval(c.star)
	for i, x := 0, c.x0; ; i++ {
		f, g := c.eval(x)
		p.x, p.f, p.g = append(p.x, plus(x, -1, c.star)), append(p.f, (f-least)/c.L), append(p.g, times(1/c.L, g))
		if i == len(h) {
			return p
		}
		x = plus(x, -h[i], p.g[i])
	}
}

// dominates returns the margin by which u dominates M, in the paper's sense.
// Like the margins below, it is relative to |x_0-x*|².
func (p path) dominates(u []float64, M float64) float64 {
	margin := dot(p.x[0], p.x[0])/2 - M
	for i, g := range p.g {
		Q := p.f[i] - dot(g, p.x[i]) + dot(g, g)/2
		margin += u[i] * (Q - p.f[len(p.f)-1])
	}
	return margin / dot(p.x[0], p.x[0])
}

func primitiveMargin(c convex, h []float64) float64 {
	p, n, H := c.descend(h), len(h), sumOf(h)
	return p.dominates(slices.Concat(h, []float64{0}), dot(p.x[n], p.x[n])/2+H*(H+1)*dot(p.g[n], p.g[n])/2)
}

func dominantMargin(u []float64) func(c convex, h []float64) float64 {
	return func(c convex, h []float64) float64 {
		p := c.descend(h)
		rest := p.x[0]
		for i, g := range p.g {
			rest = plus(rest, -u[i], g)
		}
		return p.dominates(u, dot(rest, rest)/2)
	}
}

func gBoundedMargin(c convex, h []float64) float64 {
	p, n := c.descend(h), len(h)
	return (p.f[0] - p.f[n] - sumOf(h)*dot(p.g[n], p.g[n])) / dot(p.x[0], p.x[0])
}

// violated reports whether h breaks an inequality, by more than rounding, on any
// of 100 random functions.
func violated(r *rand.Rand, h []float64, margin func(convex, []float64) float64) bool {
	for range 100 {
		if !(margin(randomConvex(r), h) >= -1e-9) {
			return true
		}
	}
	return false
}

func TestDefinitionsHold(t *testing.T) {
	r := seeded(4)
	for range effort(150) {
		n := r.IntN(32)
		p := randomPrimitive(r, n)
		require.False(t, violated(r, p.Sizes(), primitiveMargin), "%v", p)
		require.False(t, violated(r, p.GBounded().Sizes(), gBoundedMargin), "%v", p.GBounded())

		d, u := randomDominant(r, n, r.IntN(8))
		require.InEpsilon(t, 2*d.Sum()+1, sumOf(u), 1e-13)
		require.False(t, violated(r, d.Sizes(), dominantMargin(u)), "%v", d)
		require.False(t, violated(r, d.Reverse().Sizes(), gBoundedMargin), "%v", d.Reverse())
	}
}

// Every step is the joining step of some join. Conversions are left out, since
// they give away some of the margin.
func TestALongerStepBreaksTheDefinitions(t *testing.T) {
	r := seeded(6)
	caught := func(s Schedule, margin func(convex, []float64) float64) {
		h := s.Sizes()
		i := r.IntN(len(h))
		h[i] *= 1.01
		assert.True(t, violated(r, h, margin), "step %d of %v", i, s)
	}
	for range 100 {
		n := 1 + r.IntN(31)
		d, u := randomDominant(r, n, 0)
		caught(randomPrimitive(r, n), primitiveMargin)
		caught(d, dominantMargin(u))
		caught(d.Reverse(), gBoundedMargin)
	}
}

func TestEndlessRatesHold(t *testing.T) {
	r := seeded(5)
	for range 100 {
		c, head, block := randomConvex(r), randomPrimitive(r, r.IntN(8)), randomPrimitive(r, r.IntN(8))
		d, _ := randomDominant(r, r.IntN(8), 2)
		check := func(steps []Step, objective bool) {
			p := c.descend(sizesOf(steps))
			for i, step := range steps {
				if f, g := p.f[i+1], p.g[i+1]; step.Rate < inf {
					require.LessOrEqual(t, dot(g, g)/2, step.Rate*p.f[0]+1e-10)
					require.True(t, !objective || f <= step.Rate*dot(p.x[0], p.x[0])/2+1e-10)
				}
			}
		}
		check(first(80, DynamicPP(head, block)), true)
		check(first(80, Anytime()), true)
		check(first(80, DynamicGP(d.Reverse(), block)), false)
	}
}
