package stepsize

// The computations in docs/best-joins.md, with its names. N counts leaves, and is n+1.

import (
	"flag"
	"math"
	"slices"
	"sort"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const (
	theta   = 1 / math.Sqrt2
	growthC = 1 / 0.4239 // C: W(N) >= C*N^ϱ from N = firstN on
	firstN  = 285
	mostR   = 0.612 // some best split has r below this
)

func leavesW(d Dominant) float64 { return 2*d.Sum() + 1 }

// leavesU returns U(m) and U(m+1), by the middle split and without the package.
func leavesU(m int64) (u, next float64) {
	if m == 1 {
		return 1, 1 + math.Sqrt2
	}
	a, b := leavesU(m / 2)
	odd := (a + b + math.Sqrt(a*a+6*a*b+b*b)) / 2
	if m%2 == 0 {
		return (1 + math.Sqrt2) * a, odd
	}
	return odd, (1 + math.Sqrt2) * b
}

// peak returns the greatest value of a concave f from lo to hi. It compares values a third
// of the range apart, because at 2^40 the difference of two neighbours has only four digits.
func peak(lo, hi int64, f func(int64) float64) float64 {
	for third := (hi - lo) / 3; third > 0; third = (hi - lo) / 3 {
		if f(lo+third) < f(hi-third) {
			lo += third
		} else {
			hi -= third
		}
	}
	return max(f(lo), f((lo+hi)/2), f(hi))
}

// A plane has A^θ <= β*u^θ + γ*w^θ, with equality at r0. That is so for every r <= mostR if it is valid.
type plane struct{ r0, beta, gamma float64 }

func planeAt(r0 float64) plane {
	return plane{r0, 2 * (1 - r0) / (2 - r0) / math.Pow((1-r0)/2, theta), r0 / (2 - r0) / math.Pow(r0, 2*theta)}
}

func (p plane) valid() bool {
	return p.r0 < 2-math.Sqrt2 && p.beta*math.Pow((1-mostR)/2, theta)+p.gamma*math.Pow(mostR, 2*theta) >= 1
}

// A hull holds the points (N, q(N)) of a table that some line touches from above.
type hull []struct{ N, q float64 }

func hullOf(family []Dominant) (h hull) {
	for n, d := range family {
		h = append(h, hull{{float64(n + 1), math.Pow(leavesW(d), theta)}}...)
		for k := len(h) - 2; k > 0 && h.slope(k-1) <= h.slope(k); k-- {
			h = slices.Delete(h, k, k+1)
		}
	}
	return h
}

func (h hull) slope(k int) float64 { return (h[k+1].q - h[k].q) / (h[k+1].N - h[k].N) }

// alpha returns an upper bound on q(j) - sigma*j, for every j up to N.
func (h hull) alpha(N int64, sigma float64, planes []plane) float64 {
	touch := h[sort.Search(len(h)-1, func(k int) bool { return h.slope(k) <= sigma })]
	inTable := touch.q - sigma*touch.N
	if len(planes) == 0 { // past the table, take the envelope where it is furthest above the line
		c, e := math.Pow(Omega, theta), SilverExponent*theta
		j := max(h[len(h)-1].N, math.Pow(c*e/sigma, 1/(1-e)))
		return max(inTable, c*math.Pow(j, e)-sigma*j)
	}
	p := planes[0]
	head := peak(1, N, func(m int64) float64 { u, _ := leavesU(m); return p.beta*math.Pow(u, theta) - sigma*float64(m) })
	return max(inTable, head+p.gamma*h.alpha(N, sigma/p.gamma, planes[1:]))
}

// ceiling returns an upper bound on W at the length of d. d only chooses the planes
// and the slopes to try, and any choice of those gives a true bound.
func (h hull) ceiling(t *testing.T, d Dominant) float64 {
	var planes []plane
	for join := d.root(); float64(join.len) > h[len(h)-1].N/4; join = join.right {
		planes = append(planes, planeAt(math.Sqrt(join.rate()/join.right.rate())))
		require.True(t, planes[len(planes)-1].valid())
	}
	const ticks = 1 << 40 // the slopes run from 0.88 to 0.92 of q/N, and the best is near ϱθ = 0.9
	N := int64(d.Len()) + 1
	unit := math.Pow(leavesW(d), theta) / float64(N)
	return math.Pow(-peak(0, ticks, func(tick int64) float64 {
		sigma := unit * (0.88 + 0.04*float64(tick)/ticks)
		return -(h.alpha(N, sigma, planes) + sigma*float64(N))
	}), 1/theta)
}

var ceilingLengths = flag.Int("ceiling", 20, "the random lengths at which to compare BestDominant with the ceiling")

// TestSplitSearchIsExact shows that this table is the true best.
func TestBestIsAtTheCeiling(t *testing.T) {
	h, r := hullOf(must(DominantFamily(200_000))), seeded(80)
	lengths := []int{1 << 24, MaxSteps}
	for range effort(*ceilingLengths) {
		lengths = append(lengths, int(power(r, math.Log10(1<<24), math.Log10(MaxSteps))))
	}
	var below, above float64
	for _, n := range lengths {
		d := must(BestDominant(n))
		short := 1 - leavesW(d)/h.ceiling(t, d)
		require.Less(t, short, 1e-10, "n = %d", n)
		require.Greater(t, short, -1e-14, "n = %d: above the ceiling by more than rounding", n)
		below, above = max(below, short), max(above, -short)
	}
	t.Logf("%d lengths: at most %.2g below the ceiling, and %.2g above it", len(lengths), below, above)
}

// A short table leaves lengths past it whose true best is known. Splits at the
// middle choose poor planes, which must give a ceiling all the same.
func TestTheCeilingIsNoLowerThanTheBest(t *testing.T) {
	family, r := must(DominantFamily(effort(200_000))), seeded(81)
	h := hullOf(family[:firstN])
	for range effort(30) {
		n := firstN + r.IntN(len(family)-firstN)
		for _, d := range []Dominant{family[n], ConPD(must(BestPrimitive(n-1-n/3)), family[n/3])} {
			require.GreaterOrEqual(t, h.ceiling(t, d), leavesW(family[n])*(1-1e-14), "n = %d", n)
		}
	}
}

func TestTheBaseOfAsymptoticRate(t *testing.T) {
	const top, mu = 100_000, 0.3187
	for n, d := range must(DominantFamily(top - 1)) {
		if d.Rate() > AsymptoticRate(n) || n+1 >= firstN && leavesW(d) < growthC*math.Pow(float64(n+1), SilverExponent) {
			t.Fatalf("n = %d has the rate %v", n, d.Rate())
		}
	}
	// Past the base, both parts of the split are long enough, and their join is good enough.
	assert.Greater(t, mu*top, float64(firstN))
	assert.Greater(t, (1-mu)*top-1, float64(1<<16))
	assert.Greater(t, 2*must(Nu(16))*math.Pow(1-mu, SilverExponent)/(1-math.Pow(mu, SilverExponent/2)), growthC)
}

func TestTheRangeOfTheBestSplit(t *testing.T) {
	root := func(v float64) float64 { return math.Pow(v, 1/SilverExponent) }
	assert.Greater(t, math.Pow(growthC/4, 1/(SilverExponent-1)), 0.143, "m/N")
	assert.Less(t, 1-2*(math.Sqrt2-1)*math.Pow(0.143, SilverExponent)/Omega, 0.98, "r")
	assert.Equal(t, []bool{true, false}, []bool{planeAt(0.5725).valid(), planeAt(0.5726).valid()})

	// The first term falls with r and the second rises, so this covers all of each interval.
	const width = 1e-5
	for r := mostR; r < 0.98; r += width {
		require.Greater(t, root((1-r-width)/2)+root(r*r/Omega), root(1/growthC), "r = %v", r)
	}
}
