package stepsize_test

import (
	"fmt"
	"iter"
	"log"
	"math"
	"slices"
	"testing"

	"github.com/stepsize/stepsize"
)

// Compare constant, silver and best steps, each on its own worst case. There the gap
// f(x) - f* equals the bound. On any one function, the order can be different.
func Example_benchmarkTable() {
	const L, dist = 1, 1
	gap := func(steps iter.Seq[stepsize.Step], f stepsize.Huber) float64 {
		result, err := stepsize.Descend(stepsize.Problem{Grad: f.Grad, L: L}, []float64{dist}, steps)
		if err != nil {
			log.Fatal(err)
		}
		return f.Func(result.X)
	}

	fmt.Println("n     steps     gap        bound")
	for _, n := range []int{7, 63, 1023} { // silver steps come in the lengths 2^k-1
		// Descend runs steps of your own too. n of size 1 have the rate 1/(2n+1).
		constant, rate := slices.Repeat([]stepsize.Step{{Size: 1}}, n), 1/float64(2*n+1)
		worst := stepsize.Huber{L: L, Width: dist * rate}
		fmt.Printf("%-4d  constant  %.3e  %.3e\n", n, gap(slices.Values(constant), worst), rate*L*dist*dist/2)

		row := func(name string, s stepsize.Dominant) {
			fmt.Printf("      %-8s  %.3e  %.3e\n", name, gap(s.All(), s.WorstCase(L, dist)), s.ObjectiveBound(L, dist))
		}
		silver, _ := stepsize.BestPrimitive(n)
		best, _ := stepsize.BestDominant(n)
		row("silver", silver.Dominant())
		row("best", best)
	}
	// Output:
	// n     steps     gap        bound
	// 7     constant  3.333e-02  3.333e-02
	//       silver    1.842e-02  1.842e-02
	//       best      1.633e-02  1.633e-02
	// 63    constant  3.937e-03  3.937e-03
	//       silver    1.266e-03  1.266e-03
	//       best      1.079e-03  1.079e-03
	// 1023  constant  2.443e-04  2.443e-04
	//       silver    3.717e-05  3.717e-05
	//       best      3.147e-05  3.147e-05
}

// A benchmark to copy: constant, silver and best steps on one problem. It times a plain
// loop, without the checks of Descend, and reports the gap f(x) - f* and its bound.
// go test prints those to seven decimals, so choose units for f in which they show.
//
//	go test -run '^$' -bench BenchmarkSchedules
func BenchmarkSchedules(b *testing.B) {
	// f(x) is the sum of c*x²/2 over 100 unknowns, with curvatures c from 1 down to 1e-6.
	// Its least value is 0, at the origin.
	curvature, x0 := make([]float64, 100), make([]float64, 100)
	for i := range curvature {
		curvature[i], x0[i] = math.Pow(1e-6, float64(i)/99), 10
	}
	const L, dist = 1.02, 100 // dist is from x0 to the minimum
	gradient := func(grad, x []float64) {
		for i, c := range curvature {
			grad[i] = c * x[i]
		}
	}
	gap := func(x []float64) (sum float64) {
		for i, c := range curvature {
			sum += c * x[i] * x[i] / 2
		}
		return sum
	}

	// The schedules are built here, outside the timed loop.
	const n = 1<<10 - 1 // silver steps come in the lengths 2^k-1
	silver, _ := stepsize.BestPrimitive(n)
	best, _ := stepsize.BestDominant(n)

	run := func(name string, sizes []float64, rate float64) {
		b.Run(name, func(b *testing.B) {
			x, grad := make([]float64, len(x0)), make([]float64, len(x0))
			for b.Loop() {
				copy(x, x0)
				for _, size := range sizes {
					gradient(grad, x)
					t := size / L
					for i, g := range grad {
						x[i] -= t * g
					}
				}
			}
			b.ReportMetric(gap(x), "gap")
			b.ReportMetric(rate*L*dist*dist/2, "bound")
		})
	}
	run("constant", slices.Repeat([]float64{1}, n), 1.0/(2*n+1))
	run("silver", silver.Sizes(), silver.Rate())
	run("best", best.Sizes(), best.Rate())
}
