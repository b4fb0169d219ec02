package stepsize

// Each benchmark stands beside its baseline. docs/performance.md has the ratios.

import (
	"encoding/json"
	"fmt"
	"iter"
	"math"
	"slices"
	"testing"
	"time"

	. "github.com/stepsize/stepsize/internal/testkit"
	"github.com/stretchr/testify/require"
)

var sink float64

func timed(b *testing.B, name string, work func()) {
	b.Run(name, func(b *testing.B) {
		for b.Loop() {
			work()
		}
	})
}

// versus times work, and reports its ratio to a baseline. The two take turns, so
// that a busy machine slows both alike.
func versus(b *testing.B, name string, work, baseline func()) {
	b.Run(name, func(b *testing.B) {
		var base time.Duration
		for range b.N { // in Go 1.24.0, b.Loop never ends if the timer is stopped in it
			work()
			b.StopTimer()
			start := time.Now()
			baseline()
			base += time.Since(start)
			b.StartTimer()
		}
		b.ReportMetric(float64(b.Elapsed())/float64(base), "x-baseline")
	})
}

func BenchmarkPlainSearch(b *testing.B) {
	if testing.Short() {
		b.Skip("takes minutes")
	}
	for b.Loop() {
		plainSearch(1 << 18)
	}
}

func BenchmarkSearches(b *testing.B) {
	for _, n := range []int{1 << 18, 1_000_000, MaxSteps / 7 * 5, MaxSteps} {
		timed(b, fmt.Sprint("BestDominant/", n), func() { Must(BestDominant(n)) })
	}
	for _, n := range []int{1 << 18, 10 << 18} {
		timed(b, fmt.Sprint("DominantFamily/", n), func() { Must(DominantFamily(n)) })
	}
	timed(b, "StepsFor", func() { requireStepsFor(b, 1e-12) })
}

// Short schedules have few repeats over which to spread the cost of a walk.
func BenchmarkShortSchedules(b *testing.B) {
	for _, n := range []int{10, 1000, 10_000} {
		s := Must(BestDominant(n))
		timed(b, fmt.Sprint("All/", n), func() { sink = sumAll(s) })
		timed(b, fmt.Sprint("Sizes/", n), func() { sink = s.Sizes()[0] })
	}
}

//go:noinline
func sumSlice(sizes []float64) float64 { return SumOf(sizes) }

//go:noinline
func sumAll(s Dominant) (sum float64) {
	for step := range s.All() {
		sum += step.Size
	}
	return sum
}

//go:noinline
func sumSeq(steps iter.Seq[Step]) (sum float64) {
	for step := range steps {
		sum += step.Size
	}
	return sum
}

func BenchmarkAll(b *testing.B) {
	s := Must(BestDominant(4_000_000))
	sizes := s.Sizes()
	versus(b, "inlined", func() { sink = sumAll(s) }, func() { sink = sumSlice(sizes) })
	versus(b, "Sizes", func() { sink = s.Sizes()[0] }, func() { sink = slices.Clone(sizes)[0] })

	// An iterator that is passed on cannot be inlined, whatever is behind it.
	steps := slices.Collect(s.All())
	versus(b, "passed", func() { sink = sumSeq(s.All()) }, func() { sink = sumSeq(slices.Values(steps)) })
}

//go:noinline
func handWritten(p Problem, prox func([]float64, float64), x0, sizes []float64) []float64 {
	x := slices.Clone(x0)
	grad := make([]float64, len(x0))
	for _, size := range sizes {
		p.Grad(grad, x)
		if p.Stop != nil && p.Stop(Result{X: x, Grad: grad}) {
			break
		}
		t := size / p.L
		for i, g := range grad {
			x[i] -= t * g
		}
		if prox != nil {
			prox(x, t)
		}
	}
	return x
}

// denoising returns the problem of smoothing a square image, whose gradient is a
// five-point stencil, and the noisy image.
func denoising(side int) (Problem, []float64) {
	const weight = 10
	image := Gaussian(Seeded(9), side*side)
	return Problem{L: 1 + 8*weight, Grad: func(grad, x []float64) {
		for row := range side {
			// Beyond the border the image repeats its edge.
			above := x[max(row-1, 0)*side:][:side]
			below := x[min(row+1, side-1)*side:][:side]
			here := x[row*side:][:side]
			noisy := image[row*side:][:side]
			out := grad[row*side:][:side]
			for j, v := range here {
				out[j] = v - noisy[j] + weight*(4*v-above[j]-below[j]-here[max(j-1, 0)]-here[min(j+1, side-1)])
			}
		}
	}}, image
}

// The gradient costs one product for each unknown. It is so flat that x is still moving at the last step.
func BenchmarkCheapestGradient(b *testing.B) {
	s := Must(BestDominant(1000))
	sizes := s.Sizes()
	withExtraStep := slices.Concat([]float64{1}, sizes)
	bound := func(x []float64, _ float64) {
		for i, v := range x {
			if v < 0 {
				x[i] = 0
			}
		}
	}
	for _, dim := range []int{10, 1000} {
		x0 := Gaussian(Seeded(8), dim)
		p := Problem{Grad: Bowl(1, slices.Repeat([]float64{1e-4}, dim)...), L: 1.02}
		stopping := p
		stopping.Stop = func(r Result) bool { return SquaredNorm(r.Grad) < 1e-30 }

		versus(b, fmt.Sprint("Descend/", dim),
			func() { sink = requireDescend(b, p, x0, s.All()).X[0] },
			func() { sink = handWritten(p, nil, x0, sizes)[0] })
		versus(b, fmt.Sprint("Stop/", dim),
			func() { sink = requireDescend(b, stopping, x0, s.All()).X[0] },
			func() { sink = handWritten(stopping, nil, x0, sizes)[0] })
		versus(b, fmt.Sprint("DescendProx/", dim),
			func() { sink = requireDescendProx(b, p, bound, x0, s.All()).X[0] },
			func() { sink = handWritten(p, bound, x0, withExtraStep)[0] })
	}
}

func BenchmarkDescend(b *testing.B) {
	r := Seeded(7)
	y := Gaussian(r, 1000)
	rows := GaussianRows(r, 1000, 100)
	byRows := func(grad, x []float64) {
		clear(grad)
		for i, row := range rows {
			residual := Dot(row, x) - y[i]
			for j, a := range row {
				grad[j] += residual * a
			}
		}
	}
	s := Must(BestDominant(500))
	sizes := s.Sizes()
	compare := func(name string, p Problem, x0 []float64) {
		versus(b, name,
			func() { sink = requireDescend(b, p, x0, s.All()).X[0] },
			func() { sink = handWritten(p, nil, x0, sizes)[0] })
	}
	compare("1000x100", Problem{Grad: byRows, L: SquaredNorm(slices.Concat(rows...))}, Gaussian(r, 100))
	stencil, image := denoising(512)
	compare("stencil", stencil, image)
	stencil.Stop = func(Result) bool { return false } // which is given two fresh vectors at each step
	compare("stencil/Stop", stencil, image)
}

func BenchmarkDescendProx(b *testing.B) {
	s := Must(BestDominant(500))
	prox := L1(0.05).Prox
	sizes := slices.Concat([]float64{1}, s.Sizes())
	p, image := denoising(512)
	compare := func(name string, p Problem) {
		versus(b, name,
			func() { sink = requireDescendProx(b, p, prox, image, s.All()).X[0] },
			func() { sink = handWritten(p, prox, image, sizes)[0] })
	}
	compare("stencil", p)
	p.Stop = func(Result) bool { return false } // which needs Result.Grad at each step
	compare("stencil/Stop", p)
}

// The baseline is the same list with a tenth of the steps, or without its typos.
func BenchmarkFromSizes(b *testing.B) {
	compare := func(name string, list func(n int) []float64) {
		long := list(1_000_000)
		short := list(100_000)
		versus(b, name,
			func() { requireFromSizes[Dominant](b, long) },
			func() { requireFromSizes[Dominant](b, short) })
	}
	best := func(n int) []float64 { return Must(BestDominant(n)).Sizes() }
	compare("best", best)
	compare("rounded", func(n int) []float64 { return ToDecimals(best(n), 3, math.Round) })
	compare("left chain", func(n int) []float64 { return chain(n).Sizes() })
	compare("right chain", func(n int) []float64 { return chain(n).Reverse().Sizes() })

	refuse := func(name string, wrong []float64) {
		right := best(len(wrong))
		versus(b, "refused/"+name,
			func() { _, _ = FromSizes[Primitive](wrong) },
			func() { requireFromSizes[Dominant](b, right) })
	}
	spoiled := func(sizes []float64, at ...int) []float64 {
		for _, i := range at {
			sizes[i] += 0.5
		}
		return sizes
	}
	const n = 1_000_000
	refuse("two typos", spoiled(best(10_000), 100, 5000)) // every mend fails, so the diagnosis tries them all
	refuse("nines", slices.Repeat([]float64{9}, n))
	refuse("random tree", spoiled(randomPrimitive(Seeded(1), n).Sizes(), n-1)) // every pass makes n nodes
}

// The baseline is encoding/json, reading the same text into a slice.
func BenchmarkUnmarshalJSON(b *testing.B) {
	text := Must(json.Marshal(Must(BestDominant(100_000)).Sizes()))
	versus(b, "best",
		func() { require.NoError(b, json.Unmarshal(text, new(Dominant))) },
		func() { require.NoError(b, json.Unmarshal(text, new([]float64))) })
}

// The baseline is All, passed on in the same way.
func BenchmarkDynamicPP(b *testing.B) {
	const n = 1_000_000
	s := Must(BestDominant(n))
	for _, length := range []int{0, 1, 7, 63} {
		steps := DynamicPP(Primitive{}, Must(BestPrimitive(length)))
		versus(b, fmt.Sprint("block of ", length),
			func() { sink = sumFirst(n, steps) },
			func() { sink = sumFirst(n, s.All()) })
	}
}

// The baseline is Anytime. A small L/mu is hardest, for its blocks are shortest.
func BenchmarkStronglyConvex(b *testing.B) {
	compare := func(L float64, n int) {
		steps := Must(StronglyConvex(1, L))
		versus(b, fmt.Sprintf("L=%v/%d steps", L, n),
			func() { sink = sumFirst(n, steps) },
			func() { sink = sumFirst(n, Anytime()) })
	}
	compare(1.5, 200) // a join at every step
	for _, L := range []float64{1.5, 100, 1e6} {
		compare(L, 1_000_000)
	}
}

//go:noinline
func sumFirst(n int, steps iter.Seq[Step]) (sum float64) {
	for step := range steps {
		sum += step.Size
		n--
		if n == 0 {
			break
		}
	}
	return sum
}

// A chain is the hardest tree to read: it is deep, and nothing in it repeats.
func BenchmarkChain(b *testing.B) {
	long := chain(1_000_000)
	timed(b, "All", func() { sink = sumAll(long.Dominant()) })
	timed(b, "Sizes", func() { sink = long.Sizes()[0] })
}
