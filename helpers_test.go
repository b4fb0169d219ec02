package stepsize

// What more than one test file needs, but for the problems in problems_test.go.

import (
	"crypto/sha256"
	"encoding/binary"
	"flag"
	"fmt"
	"hash/crc32"
	"iter"
	"maps"
	"math"
	"math/big"
	"math/rand/v2"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var inf, nan = math.Inf(1), math.NaN()

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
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

func bytesAllocated(work func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

// power returns 10 to a random power between lo and hi.
func power(r *rand.Rand, lo, hi float64) float64 { return math.Pow(10, lo+(hi-lo)*r.Float64()) }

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

func dot(a, b []float64) (sum float64) {
	for i := range a {
		sum += float64(a[i] * b[i])
	}
	return sum
}

func sumOf(h []float64) (sum float64) {
	for _, v := range h {
		sum += v
	}
	return sum
}

// plus returns x + c*y.
func plus(x []float64, c float64, y []float64) []float64 {
	z := slices.Clone(x)
	for i := range z {
		z[i] += float64(c * y[i])
	}
	return z
}

// The external tests use these too.
var Dot, Plus, Shrink = dot, plus, func(lambda float64) func([]float64, float64) { return l1(lambda).prox }

func times(c float64, x []float64) []float64 { return plus(make([]float64, len(x)), c, x) }

func reversed(x []float64) []float64 {
	x = slices.Clone(x)
	slices.Reverse(x)
	return x
}

// near reports whether got is within a relative tolerance of want. It is for
// loops too long to spend a testify call on each pass.
func near(want, got, tolerance float64) bool {
	return math.Abs(got-want) <= tolerance*math.Abs(want)
}

// until collects the steps up to the first for which last is true. It is given their count too.
func until(steps iter.Seq[Step], last func(n int, step Step) bool) (taken []Step) {
	for step := range steps {
		if taken = append(taken, step); last(len(taken), step) {
			break
		}
	}
	return taken
}

func first(n int, steps iter.Seq[Step]) []Step {
	return until(steps, func(taken int, _ Step) bool { return taken == n })
}

func upToRate(steps iter.Seq[Step], rate float64) []Step {
	return until(steps, func(_ int, step Step) bool { return step.Rate <= rate })
}

func sizesOf(steps []Step) []float64 {
	sizes := make([]float64, len(steps))
	for i, step := range steps {
		sizes[i] = step.Size
	}
	return sizes
}

// constant returns n steps of one size that promise nothing.
func constant(n int, size float64) iter.Seq[Step] {
	return slices.Values(slices.Repeat([]Step{{size, inf}}, n))
}

// sameSchedule reports whether a and b have the same length and sum, and the
// same step at the ends and at a few places between.
func sameSchedule(a, b Schedule) bool {
	n := a.Len()
	if n != b.Len() || a.Sum() != b.Sum() {
		return false
	}
	return n == 0 || !slices.ContainsFunc([]int{0, n / 3, n / 2, n - 1}, func(i int) bool { return a.At(i) != b.At(i) })
}

// shorten rounds or cuts each element in place.
func shorten(sizes []float64, decimals int, by func(float64) float64) []float64 {
	for i, size := range sizes {
		sizes[i] = by(size*math.Pow10(decimals)) / math.Pow10(decimals)
	}
	return sizes
}

var exactUpTo = flag.Int("upto", 200_000, "check the split search and the envelopes for every length up to this")

// textOf returns a file with Unix line ends.
func textOf(path string) string {
	return strings.ReplaceAll(string(must(os.ReadFile(path))), "\r\n", "\n")
}

func number(text string) float64 { return must(strconv.ParseFloat(text, 64)) }

func square(x []float64) float64 { return dot(x, x) }

const sixDecimals = 0.5e-6

var units = [][2]float64{{1, 1}, {1e-9, 1e3}, {1e9, 1e-20}, {1e-200, 1}, {1e200, 1}, {1, 1e-200}, {1, 1e200}, {1e200, 1e-250}}

// assertRange checks that f rejects what lies outside [0, limit].
func assertRange[T any](t *testing.T, f func(int) (T, error), name string, limit int) {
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

// requireSteps checks that every method of s describes the steps in want.
func requireSteps(t *testing.T, want []float64, s Schedule) {
	t.Helper()
	require.Equal(t, len(want), s.Len())
	require.True(t, slices.Equal(want, s.Sizes()), "Sizes of %v", s)
	steps := slices.Collect(s.All())
	require.True(t, slices.Equal(want, sizesOf(steps)), "All of %v", s)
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
	require.InDelta(t, sum, s.Sum(), 1e-11*sum)
	require.Equal(t, 1/(2*s.Sum()+1), s.Rate())
}

func requireSame(t *testing.T, want, got Schedule) {
	t.Helper()
	require.True(t, slices.Equal(want.Sizes(), got.Sizes()), "want %v, got %v", want, got)
	require.Equal(t, want.Rate(), got.Rate(), "%v", want)
}

func smoothnessError(t *testing.T, err error) *SmoothnessError {
	t.Helper()
	var e *SmoothnessError
	require.ErrorAs(t, err, &e)
	return e
}

// allocsToDescend counts the allocations in a run of n steps.
func allocsToDescend(steps iter.Seq[Step], n int) float64 {
	p := Problem{bowl(1, 1, 0.5), 1, func(r Result) bool { return r.Steps == n }}
	return testing.AllocsPerRun(3, func() { must(Descend(p, []float64{3, 4}, steps)) })
}

// tagged is any of the three types, with its methods.
type tagged interface {
	Primitive | Dominant | GBounded
	Schedule
}

// A precise is a 200-bit number, with arithmetic that reads from left to right.
type precise struct{ *big.Float }

func exact(x float64) precise { return precise{new(big.Float).SetPrec(200).SetFloat64(x)} }

func (a precise) plus(b precise) precise  { return precise{exact(0).Add(a.Float, b.Float)} }
func (a precise) minus(b precise) precise { return precise{exact(0).Sub(a.Float, b.Float)} }
func (a precise) times(b precise) precise { return precise{exact(0).Mul(a.Float, b.Float)} }
func (a precise) over(b precise) precise  { return precise{exact(0).Quo(a.Float, b.Float)} }
func (a precise) root() precise           { return precise{exact(0).Sqrt(a.Float)} }
func (a precise) squared() precise        { return a.times(a) }
func (a precise) narrow() float64         { f, _ := a.Float64(); return f }

var zero, one, two, four = exact(0), exact(1), exact(2), exact(4)

// widePhi and widePsi are the paper's formulas, as it prints them.
func widePhi(x, y precise) precise {
	s := x.plus(y)
	return s.plus(two).squared().plus(four.times(x.plus(one)).times(y.plus(one))).root().minus(s).over(two)
}

func widePsi(x, y precise) precise {
	s := two.times(y)
	return exact(3).minus(s).plus(s.plus(one).times(s.plus(exact(8).times(x)).plus(exact(9))).root()).over(four)
}

// A recomputation redoes every join of a tree, and checks each step and sum.
type recomputation struct {
	t    *testing.T
	sums map[*node]precise
}

func (r recomputation) primitive(s *node) precise { return r.redo(s, widePhi, r.primitive) }
func (r recomputation) dominant(s *node) precise  { return r.redo(s, widePsi, r.dominant) }

func (r recomputation) redo(s *node, joining func(x, y precise) precise, right func(*node) precise) precise {
	if s.len == 0 {
		return zero
	}
	if r.sums[s].Float == nil {
		x, y := r.primitive(s.left), right(s.right)
		step := joining(x, y)
		r.sums[s] = x.plus(step).plus(y)
		require.InEpsilon(r.t, step.narrow(), s.step, 2e-15)
		require.InEpsilon(r.t, r.sums[s].narrow(), s.sum, 2e-15)
	}
	return r.sums[s]
}

// chain joins n steps one at a time, each at the end. dominantChain puts each at the start.
func chain(n int) (p Primitive) {
	for range n {
		p = ConPP(p, Primitive{})
	}
	return p
}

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
		p = ConPP(randomPrimitive(r, k), randomPrimitive(r, n-1-k))
	}
	if r.IntN(2) == 0 {
		return p.Reverse()
	}
	return p
}

// randomDominant returns a random tree of n steps, and the paper's multipliers u
// for it. Its last part is a converted primitive schedule of up to tail steps.
func randomDominant(r *rand.Rand, n, tail int) (Dominant, []float64) {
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
	d, u := randomDominant(r, n-1-k, tail)
	joined := ConPD(a, d)
	if r.IntN(2) == 0 {
		joined = ConGP(d.Reverse(), a.Reverse()).Reverse()
	}
	x := sumOf(a.Sizes())
	lambda2 := (2*x + 2) / sumOf(u)
	return joined, slices.Concat(a.Sizes(), []float64{x + 2}, times(0.5+math.Sqrt(lambda2+0.25), u))
}

// A record collects numbers for a digest of their bits.
type record []float64

func (r *record) add(values ...float64) { *r = append(*r, values...) }

func (r *record) addSteps(n int, steps iter.Seq[Step]) {
	for _, step := range first(n, steps) {
		r.add(step.Size, step.Rate)
	}
}

func (r record) digest() string {
	return fmt.Sprintf("%.8x", sha256.Sum256(must(binary.Append(nil, binary.BigEndian, []float64(r)))))
}

// sized returns a number from 2^lo to 2^hi, and signed gives it either sign. Unlike power
// and gaussian, they draw the same bits on every architecture.
func sized(r *rand.Rand, lo, hi int) float64 {
	return math.Ldexp(1+float64(r.Float64()), lo+r.IntN(hi-lo))
}
func signed(r *rand.Rand, lo, hi int) float64 { return pick(r, -1.0, 1) * sized(r, lo, hi) }

func pick[T any](r *rand.Rand, from ...T) T { return from[r.IntN(len(from))] }

// pinned returns one line of a file of pins: a kind of case, the count of each outcome, and a
// digest of all that draw records. The name is the seed, so a new kind moves no other.
func pinned(name string, cases int, draw func(r *rand.Rand, seen *record) (outcome string)) string {
	r, counts, seen := rand.New(rand.NewChaCha8(sha256.Sum256([]byte(name)))), map[string]int{}, record{}
	for range cases {
		outcome := draw(r, &seen)
		counts[outcome]++
		seen.add(float64(crc32.ChecksumIEEE([]byte(outcome))))
	}
	for _, outcome := range slices.Sorted(maps.Keys(counts)) {
		name += fmt.Sprintf(" | %s %d", outcome, counts[outcome])
	}
	return name + " | " + seen.digest() + "\n"
}
