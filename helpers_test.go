package stepsize

import (
	"iter"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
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

func bytesAllocated(work func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

func gaussian(r *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = r.NormFloat64()
	}
	return x
}

func dot(a, b []float64) (sum float64) {
	for i := range a {
		sum += a[i] * b[i]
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
		z[i] += c * y[i]
	}
	return z
}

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

// first collects the first n steps.
func first(n int, steps iter.Seq[Step]) []Step {
	var taken []Step
	for step := range steps {
		if taken = append(taken, step); len(taken) == n {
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

func toThreeDecimals(x []float64) []float64 {
	x = slices.Clone(x)
	for i, v := range x {
		x[i] = math.Round(1000*v) / 1000
	}
	return x
}
