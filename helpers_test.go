package stepsize

// The small tools that more than one test file needs.

import (
	"flag"
	"fmt"
	"iter"
	"math"
	"math/big"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	inf = math.Inf(1)
	nan = math.NaN()
)

// sixDecimals is the error of a number that is rounded to six decimals.
const sixDecimals = 0.5e-6

var exactUpTo = flag.Int("upto", 200_000, "check the split search and the envelopes for every length up to this")

// must is for fixtures only, because its panic ends every test.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func requireDescend(t testing.TB, p Problem, x0 []float64, steps iter.Seq[Step]) Result {
	t.Helper()
	end, err := Descend(p, x0, steps)
	require.NoError(t, err)
	return end
}

func requireDescendProx(
	t testing.TB, p Problem, prox func([]float64, float64), x0 []float64, steps iter.Seq[Step],
) Result {
	t.Helper()
	end, err := DescendProx(p, prox, x0, steps)
	require.NoError(t, err)
	return end
}

func requireFromSizes[S tagged](t testing.TB, sizes []float64) S {
	t.Helper()
	s, err := FromSizes[S](sizes)
	require.NoError(t, err)
	return s
}

func requireStepsFor(t testing.TB, rate float64) int {
	t.Helper()
	n, err := StepsFor(rate)
	require.NoError(t, err)
	return n
}

// effort returns n, or a tenth of it under -short.
func effort(n int) int {
	if testing.Short() {
		return max(n/10, 1)
	}
	return n
}

func skipIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("takes about a second, and has no smaller form")
	}
}

const deepChain = 20_000

// useASmallStack leaves under 7 bytes for each level of a deepChain, so that recursion crashes.
func useASmallStack(t *testing.T) {
	usual := debug.SetMaxStack(128 << 10)
	t.Cleanup(func() { debug.SetMaxStack(usual) })
}

// runtimeBytes is a margin for bytesAllocated, which counts the runtime's own few kB too.
const runtimeBytes = 50_000

// manyTurns is so many steps or blocks that 8 bytes for each are four times that margin.
const manyTurns = 4 * runtimeBytes / 8

func bytesAllocated(work func()) uint64 {
	var before, after runtime.MemStats
	runtime.GC() // the first collection starts a worker for each processor, which must not count
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func number(text string) float64 { return must(strconv.ParseFloat(text, 64)) }

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

func pick[T any](r *rand.Rand, from ...T) T { return from[r.IntN(len(from))] }

// randomPow10 returns 10 to a random power between lo and hi.
func randomPow10(r *rand.Rand, lo, hi float64) float64 { return math.Pow(10, lo+(hi-lo)*r.Float64()) }

// randomPow2 returns a number from 2^lo to 2^hi. Unlike randomPow10 and gaussian, it
// draws the same bits on every architecture.
func randomPow2(r *rand.Rand, lo, hi int) float64 {
	fraction := 1 + float64(r.Float64())
	exponent := lo + r.IntN(hi-lo)
	return math.Ldexp(fraction, exponent)
}

// signedPow2 is randomPow2 with either sign.
func signedPow2(r *rand.Rand, lo, hi int) float64 {
	sign := pick(r, -1.0, 1)
	return sign * randomPow2(r, lo, hi)
}

func gaussian(r *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = r.NormFloat64()
	}
	return x
}

func gaussianRows(r *rand.Rand, rows, dim int) [][]float64 {
	return slices.Collect(slices.Chunk(gaussian(r, rows*dim), dim))
}

// rotation returns the rows of a random orthogonal matrix.
func rotation(r *rand.Rand, n int) (rows [][]float64) {
	for range n {
		row := gaussian(r, n)
		for _, other := range slices.Concat(rows, rows) { // twice, for full precision
			row = addScaled(row, -dot(row, other), other)
		}
		rows = append(rows, times(1/norm(row), row))
	}
	return rows
}

// randomDirection returns a vector of norm 1.
func randomDirection(r *rand.Rand, dim int) []float64 { return rotation(r, dim)[0] }

func dot(a, b []float64) (sum float64) {
	for i := range a {
		sum += float64(a[i] * b[i])
	}
	return sum
}

func squaredNorm(x []float64) float64 { return dot(x, x) }

func sumOf(h []float64) (sum float64) {
	for _, v := range h {
		sum += v
	}
	return sum
}

// addScaled returns x + c*y.
func addScaled(x []float64, c float64, y []float64) []float64 {
	z := slices.Clone(x)
	for i := range z {
		z[i] += float64(c * y[i])
	}
	return z
}

func minus(x, y []float64) []float64 { return addScaled(x, -1, y) }

func times(c float64, x []float64) []float64 { return addScaled(make([]float64, len(x)), c, x) }

func reversed(x []float64) []float64 {
	x = slices.Clone(x)
	slices.Reverse(x)
	return x
}

// toBits rounds x to so many significant bits: 24 for float32, 11 for half
// precision and 8 for bfloat16.
func toBits(x float64, bits int) float64 {
	fraction, exponent := math.Frexp(x)
	return math.Ldexp(math.RoundToEven(math.Ldexp(fraction, bits)), exponent-bits)
}

func toFloat32(v float64) float64 { return float64(float32(v)) }

func toHalf(v float64) float64 { return toBits(v, 11) }

// toDecimals shortens each element in place, with math.Round or math.Floor.
func toDecimals(sizes []float64, decimals int, by func(float64) float64) []float64 {
	for i, size := range sizes {
		sizes[i] = by(size*math.Pow10(decimals)) / math.Pow10(decimals)
	}
	return sizes
}

// first returns the first n steps.
func first(n int, steps iter.Seq[Step]) (taken []Step) {
	for step := range steps {
		taken = append(taken, step)
		if len(taken) == n {
			break
		}
	}
	return taken
}

// upToRate returns the steps up to the first whose rate is at most the given one.
func upToRate(steps iter.Seq[Step], rate float64) (taken []Step) {
	for step := range steps {
		taken = append(taken, step)
		if step.Rate <= rate {
			break
		}
	}
	return taken
}

func sizesOf(steps []Step) []float64 {
	sizes := make([]float64, len(steps))
	for i, step := range steps {
		sizes[i] = step.Size
	}
	return sizes
}

// constantSteps returns n steps of one size that promise nothing.
func constantSteps(n int, size float64) iter.Seq[Step] {
	return slices.Values(slices.Repeat([]Step{{Size: size, Rate: inf}}, n))
}

// stepsWithRates returns the steps of the last schedule, with a rate wherever one of
// the schedules ends.
func stepsWithRates(growing []Schedule) []Step {
	steps := slices.Collect(growing[len(growing)-1].All())
	for _, s := range growing {
		if s.Len() > 0 {
			steps[s.Len()-1].Rate = s.Rate()
		}
	}
	return steps
}

// chain joins n steps one at a time, each at the end.
func chain(n int) (p Primitive) {
	for range n {
		p = ConPP(p, Primitive{})
	}
	return p
}

// dominantChain joins n steps one at a time, each at the start.
func dominantChain(n int) (d Dominant) {
	for range n {
		d = ConPD(Primitive{}, d)
	}
	return d
}

// randomPrimitive returns a random tree of joins and reversals with n steps.
func randomPrimitive(r *rand.Rand, n int) (p Primitive) {
	if n > 0 {
		k := r.IntN(n)
		a := randomPrimitive(r, k)
		b := randomPrimitive(r, n-1-k)
		p = ConPP(a, b)
	}
	if r.IntN(2) == 0 {
		return p.Reverse()
	}
	return p
}

// randomDominant returns a random tree of n steps. Its last part is a converted
// primitive schedule of up to tail steps.
func randomDominant(r *rand.Rand, n, tail int) Dominant {
	d, _ := randomDominantWithMultipliers(r, n, tail)
	return d
}

// randomDominantWithMultipliers also returns the paper's multipliers u for the schedule.
func randomDominantWithMultipliers(r *rand.Rand, n, tail int) (Dominant, []float64) {
	if n <= tail {
		p := randomPrimitive(r, n)
		d := p.Dominant()
		if r.IntN(2) == 0 {
			d = p.Reverse().GBounded().Reverse()
		}
		return d, append(p.Sizes(), sumOf(p.Sizes())+1)
	}
	k := r.IntN(n)
	a := randomPrimitive(r, k)
	d, u := randomDominantWithMultipliers(r, n-1-k, tail)
	joined := ConPD(a, d)
	if r.IntN(2) == 0 {
		joined = ConGP(d.Reverse(), a.Reverse()).Reverse()
	}
	x := sumOf(a.Sizes())
	lambda2 := (2*x + 2) / sumOf(u)
	scaledU := times(0.5+math.Sqrt(lambda2+0.25), u)
	return joined, slices.Concat(a.Sizes(), []float64{x + 2}, scaledU)
}

// tagged is any of the three types, with its methods.
type tagged interface {
	Primitive | Dominant | GBounded
	Schedule
}

// near reports whether got is within a relative tolerance of want. It is for
// loops too long to spend a testify call on each pass.
func near(want, got, tolerance float64) bool {
	return math.Abs(got-want) <= tolerance*math.Abs(want)
}

// sameSchedule reports whether a and b have the same length and sum, and the
// same step at the ends and at a few places between.
func sameSchedule(a, b Schedule) bool {
	n := a.Len()
	if n != b.Len() || a.Sum() != b.Sum() {
		return false
	}
	if n == 0 {
		return true
	}
	for _, i := range []int{0, n / 3, n / 2, n - 1} {
		if a.At(i) != b.At(i) {
			return false
		}
	}
	return true
}

// requireSameElements checks that two long slices are equal, and names the first element that is not.
func requireSameElements[E comparable](t *testing.T, want, got []E, name string) {
	t.Helper()
	require.Equal(t, len(want), len(got), "the length of %s", name)
	for i := range want {
		if got[i] != want[i] {
			t.Fatalf("%s[%d] = %v, want %v, in a length of %d", name, i, got[i], want[i], len(want))
		}
	}
}

// requireSame checks that two schedules have the same steps and rate, to the bit.
func requireSame(t *testing.T, want, got Schedule) {
	t.Helper()
	requireSameElements(t, want.Sizes(), got.Sizes(), "Sizes")
	require.Equal(t, want.Rate(), got.Rate(), "%v", want)
}

// requireSteps checks that every method of s describes the steps in want.
func requireSteps(t *testing.T, want []float64, s Schedule) {
	t.Helper()
	require.Equal(t, len(want), s.Len(), "Len of %v", s)
	requireSameElements(t, want, s.Sizes(), fmt.Sprintf("%T.Sizes", s))
	steps := slices.Collect(s.All())
	requireSameElements(t, want, sizesOf(steps), fmt.Sprintf("%T.All", s))
	for i, step := range steps {
		rate := inf
		if i == len(want)-1 {
			rate = s.Rate()
		}
		if step.Rate != rate || s.At(i) != want[i] {
			t.Fatalf("step %d of %v: All gives %v and At %v, want {%v %v}", i, s, step, s.At(i), want[i], rate)
		}
	}
	sum := sumOf(want)
	require.InDelta(t, sum, s.Sum(), 1e-11*sum, "Sum of %v", s)
	require.Equal(t, 1/(2*s.Sum()+1), s.Rate(), "Rate of %v", s)
}

// requireStartsWith checks that an endless sequence starts with want, can be left
// at any early step, and starts afresh each time.
func requireStartsWith(t *testing.T, want []Step, got iter.Seq[Step]) {
	t.Helper()
	for n := 1; n < min(len(want), 40); n++ {
		require.Equal(t, want[:n], first(n, got))
	}
	requireSameElements(t, want, first(len(want), got), "steps")
}

// assertRejectsOutside checks that f rejects an argument, of the given name, outside [0, limit].
func assertRejectsOutside[T any](t *testing.T, f func(int) (T, error), name string, limit int) {
	t.Helper()
	for _, n := range []int{math.MinInt, -1, limit + 1, math.MaxInt} {
		got, err := f(n)
		assert.Zero(t, got)
		assert.ErrorIs(t, err, ErrInvalid)
		assert.EqualError(t, err, fmt.Sprintf("stepsize: invalid argument: %s = %d, want 0 to %d", name, n, limit))
	}
	_, err := f(0)
	assert.NoError(t, err)
}

// concaveMax returns the greatest value of a concave f from lo to hi. It compares values a third
// of the range apart, because at 2^40 the difference of two neighbours has only four digits.
func concaveMax(lo, hi int64, f func(int64) float64) float64 {
	for hi-lo >= 3 {
		third := (hi - lo) / 3
		if f(lo+third) < f(hi-third) {
			lo += third
		} else {
			hi -= third
		}
	}
	return max(f(lo), f((lo+hi)/2), f(hi))
}

// A precise is a 200-bit number, with arithmetic that reads from left to right.
type precise struct{ *big.Float }

var (
	zero = exact(0)
	one  = exact(1)
	two  = exact(2)
	four = exact(4)
)

func exact(x float64) precise { return precise{Float: new(big.Float).SetPrec(200).SetFloat64(x)} }

func (a precise) plus(b precise) precise { return precise{Float: exact(0).Add(a.Float, b.Float)} }

func (a precise) minus(b precise) precise { return precise{Float: exact(0).Sub(a.Float, b.Float)} }

func (a precise) times(b precise) precise { return precise{Float: exact(0).Mul(a.Float, b.Float)} }

func (a precise) over(b precise) precise { return precise{Float: exact(0).Quo(a.Float, b.Float)} }

func (a precise) root() precise { return precise{Float: exact(0).Sqrt(a.Float)} }

func (a precise) squared() precise { return a.times(a) }

// narrow returns the nearest float64.
func (a precise) narrow() float64 {
	f, _ := a.Float64()
	return f
}

// requireNear checks that got is within a relative tolerance of want.
func requireNear(t *testing.T, want precise, got, tolerance float64) {
	t.Helper()
	require.InEpsilon(t, want.narrow(), got, tolerance)
}
