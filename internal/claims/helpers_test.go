package claims

// The small tools that more than one test file needs.

import (
	"iter"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	. "github.com/stepsize/stepsize"
	"github.com/stretchr/testify/require"
)

var (
	inf = math.Inf(1)
	nan = math.NaN()
)

// sixDecimals is the error of a number that is rounded to six decimals.
const sixDecimals = 0.5e-6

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

// textOf returns a file with Unix line ends.
func textOf(path string) string {
	return strings.ReplaceAll(string(must(os.ReadFile(path))), "\r\n", "\n")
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

// norm is safe from overflow and underflow.
func norm(x []float64) (length float64) {
	for _, v := range x {
		length = math.Hypot(length, v)
	}
	return length
}

func distance(x, y []float64) float64 { return norm(minus(x, y)) }
