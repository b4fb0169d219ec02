package stepsize_test

import (
	"errors"
	"fmt"
	"log"
	"math"

	"github.com/stepsize/stepsize"
)

// The main job: choose a number of steps, run them, and read off the guarantee.
func Example() {
	// f(x) = (x₀² + x₁²/1000)/2. Its largest curvature is 1, padded here by 2%.
	f := func(x []float64) float64 { return (x[0]*x[0] + x[1]*x[1]/1000) / 2 }
	problem := stepsize.Problem{L: 1.02, Grad: func(grad, x []float64) {
		grad[0], grad[1] = x[0], x[1]/1000
	}}

	schedule, err := stepsize.BestDominant(500)
	if err != nil {
		log.Fatal(err)
	}
	result, err := stepsize.Descend(problem, []float64{3, 4}, schedule.All())
	if err != nil {
		log.Fatal(err)
	}

	const dist = 5 // from the start to the minimum
	fmt.Printf("f = %.1e, guaranteed at most %.1e\n", f(result.X), result.Rate*problem.L*dist*dist/2)
	// Output:
	// f = 2.8e-06, guaranteed at most 2.0e-03
}

// You do not need Descend. The steps are numbers, in units of 1/L.
func Example_ownLoop() {
	const L = 1 // f(x) = log(cosh(x)), with gradient tanh(x)
	schedule, _ := stepsize.BestDominant(7)

	x := 18.0
	for step := range schedule.All() {
		x -= step.Size / L * math.Tanh(x)
		fmt.Printf("step %.3f  x = %6.3f  rate %.4f\n", step.Size, x, step.Rate)
	}
	// Output:
	// step 1.414  x = 16.586  rate +Inf
	// step 1.601  x = 14.985  rate +Inf
	// step 2.261  x = 12.724  rate +Inf
	// step 1.414  x = 11.310  rate +Inf
	// step 4.827  x =  6.483  rate +Inf
	// step 1.414  x =  5.069  rate +Inf
	// step 1.877  x =  3.192  rate 0.0327
}

// Only the last iterate has a guarantee. A long step can raise the objective,
// so do not stop a schedule because things look worse.
func Example_objectiveRises() {
	schedule, _ := stepsize.BestDominant(7)
	problem := stepsize.Problem{
		L:    1,
		Grad: func(grad, x []float64) { grad[0] = x[0] },
		Stop: func(r stepsize.Result) bool {
			fmt.Printf("f(x%d) = %.3f\n", r.Steps, r.X[0]*r.X[0]/2)
			return false
		},
	}
	if _, err := stepsize.Descend(problem, []float64{1}, schedule.All()); err != nil {
		log.Fatal(err)
	}
	// Output:
	// f(x0) = 0.500
	// f(x1) = 0.086
	// f(x2) = 0.031
	// f(x3) = 0.049
	// f(x4) = 0.008
	// f(x5) = 0.124
	// f(x6) = 0.021
	// f(x7) = 0.016
}

// Every schedule grows from empty ones, by the three joins.
func Example_joins() {
	var empty stepsize.Primitive
	p := stepsize.ConPP(empty, empty)
	d := stepsize.ConPD(p, empty.Dominant())
	g := stepsize.ConGP(empty.GBounded(), p)
	for _, s := range []stepsize.Schedule{p, d, g} {
		fmt.Printf("%v has rate %.4f\n", s, s.Rate())
	}
	// Output:
	// Primitive[1.41421] has rate 0.2612
	// Dominant[1.41421 1.87677] has rate 0.1319
	// GBounded[1.87677 1.41421] has rate 0.1319
}

// The silver schedule is a primitive schedule joined with itself, again and
// again. It is the best primitive schedule of its length.
func ExampleConPP_silver() {
	var silver stepsize.Primitive
	for range 3 {
		silver = stepsize.ConPP(silver, silver)
		fmt.Println(silver)
	}
	best, _ := stepsize.BestPrimitive(7)
	fmt.Println(best)
	// Output:
	// Primitive[1.41421]
	// Primitive[1.41421 2 1.41421]
	// Primitive[1.41421 2 1.41421 3.41421 1.41421 2 1.41421]
	// Primitive[1.41421 2 1.41421 3.41421 1.41421 2 1.41421]
}

// Join schedules yourself, starting from empty ones. Every join that compiles has
// a guarantee.
func ExampleConPD() {
	var empty stepsize.Primitive
	head := stepsize.ConPP(empty, empty)
	tail := stepsize.ConPD(empty, stepsize.Dominant{})
	whole := stepsize.ConPD(head, tail)

	fmt.Println(head, "+", tail)
	fmt.Printf("%v has rate %.6f\n", whole, whole.Rate())
	// Output:
	// Primitive[1.41421] + Dominant[1.5]
	// Dominant[1.41421 2.41421 1.5] has rate 0.085786
}

// Extend a finished run. If you have taken the steps of g, take the joining step
// and the new block, and you have the guarantee of the longer schedule.
func ExampleConGP() {
	g, _ := stepsize.BestGBounded(4)
	block, _ := stepsize.BestPrimitive(3)
	longer := stepsize.ConGP(g, block)

	fmt.Printf("still to take: %.3f\n", longer.Sizes()[g.Len():])
	fmt.Printf("rate: from %.4f to %.4f\n", g.Rate(), longer.Rate())
	// Output:
	// still to take: [4.916 1.414 2.000 1.414]
	// rate: from 0.0623 to 0.0281
}

// A benchmark table over schedules of all three kinds. A rate is a worst case:
// on any one function, any of them may win.
func ExampleSchedule() {
	f := stepsize.Huber{L: 1, Width: 0.0015}
	primitive, _ := stepsize.BestPrimitive(100)
	dominant, _ := stepsize.BestDominant(100)

	fmt.Println("type                rate     objective  gradient")
	for _, schedule := range []stepsize.Schedule{primitive, dominant, dominant.Reverse()} {
		result, err := stepsize.Descend(stepsize.Problem{Grad: f.Grad, L: f.L}, []float64{0.6}, schedule.All())
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%-18T  %.5f  %.3e  %.3e\n", schedule, result.Rate, f.Func(result.X), math.Abs(result.Grad[0]))
	}
	// Output:
	// type                rate     objective  gradient
	// stepsize.Primitive  0.00142  1.103e-04  1.500e-03
	// stepsize.Dominant   0.00120  6.982e-08  3.737e-04
	// stepsize.GBounded   0.00120  6.844e-09  1.170e-04
}

// A schedule is a small tree, so even a billion steps cost next to nothing.
func ExampleBestDominant() {
	schedule, err := stepsize.BestDominant(1_000_000_000)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(schedule)
	fmt.Printf("rate %.3e, mean step %.1f\n", schedule.Rate(), schedule.Sum()/float64(schedule.Len()))

	_, err = stepsize.BestDominant(-1)
	fmt.Println(errors.Is(err, stepsize.ErrInvalid))
	// Output:
	// Dominant[1.41421 1.60123 2.26058 ... 1.60123 3.00514 1.5] (1000000000 steps)
	// rate 1.522e-12, mean step 328.6
	// true
}

// When you need a small gradient, as for a stopping certificate, run the same
// steps in reverse. The bound needs only the initial gap.
func ExampleBestGBounded() {
	// f(x) = log(1 + exp(-x)) + log(1 + exp(x-20)) is positive, with its minimum
	// at 10. Each term has a curvature of at most 1/4.
	problem := stepsize.Problem{L: 0.5, Grad: func(grad, x []float64) {
		grad[0] = 1/(1+math.Exp(20-x[0])) - 1/(1+math.Exp(x[0]))
	}}
	gap := 0.7 // above f(0), and so above f(0) - f*

	schedule, _ := stepsize.BestGBounded(1000)
	result, err := stepsize.Descend(problem, []float64{0}, schedule.All())
	if err != nil {
		log.Fatal(err)
	}
	bound := math.Sqrt(result.Rate * 2 * problem.L * gap)
	fmt.Printf("|grad| = %.1e, guaranteed at most %.1e\n", math.Abs(result.Grad[0]), bound)
	// Output:
	// |grad| = 3.4e-05, guaranteed at most 6.7e-03
}

// Each member joins two earlier ones. Those of 1, 3, 7, … steps are the silver schedules.
func ExamplePrimitiveFamily() {
	family, err := stepsize.PrimitiveFamily(4)
	if err != nil {
		log.Fatal(err)
	}
	for _, schedule := range family {
		fmt.Printf("%.6f  %v\n", schedule.Rate(), schedule)
	}
	// Output:
	// 1.000000  Primitive[]
	// 0.261204  Primitive[1.41421]
	// 0.142229  Primitive[1.41421 1.60123]
	// 0.093836  Primitive[1.41421 2 1.41421]
	// 0.069539  Primitive[1.41421 1.60123 2.26058 1.41421]
}

// Get every length at once. The longer schedules do not extend the shorter ones.
func ExampleDominantFamily() {
	family, err := stepsize.DominantFamily(5)
	if err != nil {
		log.Fatal(err)
	}
	for n, schedule := range family {
		fmt.Printf("%d  %.6f  %.3f\n", n, schedule.Rate(), schedule.Sizes())
	}
	// Output:
	// 0  1.000000  []
	// 1  0.250000  [1.500]
	// 2  0.131892  [1.414 1.877]
	// 3  0.085786  [1.414 2.414 1.500]
	// 4  0.062340  [1.414 1.601 3.005 1.500]
	// 5  0.048141  [1.414 2.000 1.414 3.558 1.500]
}

// These are the members of DominantFamily in reverse, with the same rates.
func ExampleGBoundedFamily() {
	family, err := stepsize.GBoundedFamily(3)
	if err != nil {
		log.Fatal(err)
	}
	for _, schedule := range family {
		fmt.Printf("%.6f  %v\n", schedule.Rate(), schedule)
	}
	// Output:
	// 1.000000  GBounded[]
	// 0.250000  GBounded[1.5]
	// 0.131892  GBounded[1.87677 1.41421]
	// 0.085786  GBounded[1.5 2.41421 1.41421]
}

// How many steps guarantee f(x) - f* <= eps, on any convex function?
func ExampleStepsFor() {
	const L, dist, eps = 10, 2, 1e-6
	rate := 2 * eps / (L * dist * dist)

	n, err := stepsize.StepsFor(rate)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("best schedule: ", n)
	fmt.Printf("constant steps: %.0f\n", math.Round(1/rate)/2) // their rate is 1/(2n+1)
	// Output:
	// best schedule:  280534
	// constant steps: 10000000
}

// The analytic columns of the paper's comparison table, at the rows n = 2^k-1. The
// rival schedules are all special cases of the joins.
func Example_comparisonTable() {
	var tv, rgp []float64 // Teboulle–Vaisbourd; Rotaru–Glineur–Patrinos
	for step := range stepsize.DynamicPP(stepsize.Primitive{}, stepsize.Primitive{}) {
		tv = append(tv, step.Rate)
		if len(tv) == 511 {
			break
		}
	}
	for step := range stepsize.DynamicGP(stepsize.GBounded{}, stepsize.Primitive{}) {
		rgp = append(rgp, step.Rate)
		if len(rgp) == 511 {
			break
		}
	}

	var silver stepsize.Primitive
	var gsw stepsize.Dominant // Grimmer–Shu–Wang, for n = 2^k-1 alone
	fmt.Println("n    TV        GSW       best      RGP")
	for n := 1; n <= 511; n = 2*n + 1 {
		silver, gsw = stepsize.ConPP(silver, silver), stepsize.ConPD(silver, gsw)
		best, _ := stepsize.BestDominant(n)
		fmt.Printf("%-3d  %.6f  %.6f  %.6f  %.6f\n", n, tv[n-1], gsw.Rate(), best.Rate(), rgp[n-1])
	}
	// Output:
	// n    TV        GSW       best      RGP
	// 1    0.261204  0.250000  0.250000  0.250000
	// 3    0.095827  0.085786  0.085786  0.090059
	// 7    0.040066  0.032768  0.032662  0.038039
	// 15   0.018024  0.013082  0.012959  0.017384
	// 31   0.008473  0.005327  0.005264  0.008279
	// 63   0.004088  0.002189  0.002159  0.004031
	// 127  0.002003  0.000903  0.000890  0.001987
	// 255  0.000990  0.000373  0.000368  0.000986
	// 511  0.000492  0.000155  0.000152  0.000491
}

// Before any step is taken, the bound says how small the objective will be.
func ExampleDominant_ObjectiveBound() {
	const L, dist = 10, 2 // the start is within dist of a minimum
	schedule, _ := stepsize.BestDominant(100)
	fmt.Printf("f(x) - f* <= %.4f\n", schedule.ObjectiveBound(L, dist))
	// Output:
	// f(x) - f* <= 0.0240
}

// The bound on the gradient needs no distance. If f is never negative, f(x0) will do for the gap.
func ExampleGBounded_GradientBound() {
	const L, gap = 10, 2 // f(x0) - f* is at most gap
	schedule, _ := stepsize.BestGBounded(100)
	fmt.Printf("|grad| <= %.3f\n", schedule.GradientBound(L, gap))
	// Output:
	// |grad| <= 0.219
}

// The guarantee cannot be improved: one function attains it.
func ExampleDominant_WorstCase() {
	const L, dist = 2, 5
	schedule, _ := stepsize.BestDominant(10)
	f := schedule.WorstCase(L, dist)

	result, err := stepsize.Descend(stepsize.Problem{Grad: f.Grad, L: L}, []float64{3, 4}, schedule.All())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("reached %.9f\nbound   %.9f\n", f.Func(result.X), schedule.ObjectiveBound(L, dist))
	// Output:
	// reached 0.531112653
	// bound   0.531112653
}

// The rate falls as n^-1.27, so the gain over constant steps keeps growing.
func ExampleAsymptoticRate() {
	fmt.Println("n        rate       estimate   gain")
	for n := 10; n <= 1_000_000; n *= 10 {
		schedule, _ := stepsize.BestDominant(n)
		constant := 1 / float64(2*n+1)
		fmt.Printf("%-7d  %.3e  %.3e  %.1f\n", n, schedule.Rate(), stepsize.AsymptoticRate(n), constant/schedule.Rate())
	}
	// Output:
	// n        rate       estimate   gain
	// 10       2.124e-02  2.268e-02  2.2
	// 100      1.200e-03  1.214e-03  4.1
	// 1000     6.479e-05  6.495e-05  7.7
	// 10000    3.464e-06  3.476e-06  14.4
	// 100000   1.850e-07  1.860e-07  27.0
	// 1000000  9.933e-09  9.953e-09  50.3
}

// The sum of the best primitive steps stays near its upper bound, and meets it at n = 2^k-1.
func ExamplePrimitiveEnvelope() {
	for _, n := range []int{63, 100, 127} {
		schedule, _ := stepsize.BestPrimitive(n)
		lo, hi := stepsize.PrimitiveEnvelope(n)
		fmt.Printf("n = %-3d  %5.1f <= %.1f <= %.1f\n", n, lo, schedule.Sum(), hi)
	}
	// Output:
	// n = 63    82.6 <= 197.0 <= 197.0
	// n = 100  147.3 <= 350.5 <= 352.7
	// n = 127  199.0 <= 477.0 <= 477.0
}

// A rate is 1/(2*Sum+1), so the upper bound on the sum is a limit on what any joins can reach.
func ExampleDominantEnvelope() {
	schedule, _ := stepsize.BestDominant(1000)
	lo, hi := stepsize.DominantEnvelope(1000)
	fmt.Printf("%.0f <= %.0f <= %.0f\n", lo, schedule.Sum(), hi)
	fmt.Printf("rate %.3e, and none below %.3e\n", schedule.Rate(), 1/(2*hi+1))
	// Output:
	// 2709 <= 7717 <= 7764
	// rate 6.479e-05, and none below 6.440e-05
}

// The lower bound of PrimitiveEnvelope uses ν at level 0. From n = 2^level-1 on, a
// higher level gives a closer one.
func ExampleNu() {
	const n = 100_000
	lo, hi := stepsize.PrimitiveEnvelope(n)
	fmt.Printf("the envelope is %.0f to %.0f\n", lo, hi)
	for _, level := range []int{0, 4, 16} {
		nu, _ := stepsize.Nu(level)
		fmt.Printf("level %-2d  ν = %.4f  sum >= %.0f\n", level, nu, nu*math.Pow(n+2, stepsize.SilverExponent)-1)
	}
	// Output:
	// the envelope is 944064 to 2279144
	// level 0   ν = 0.4142  sum >= 944064
	// level 4   ν = 0.9258  sum >= 2110079
	// level 16  ν = 0.9928  sum >= 2262776
}

// An endless sequence: a joining step and then the block, again and again. You may stop
// after any step that carries a rate.
func ExampleDynamicPP() {
	block, _ := stepsize.BestPrimitive(1)
	for step := range stepsize.DynamicPP(stepsize.Primitive{}, block) {
		fmt.Printf("step %.3f  rate %.4f\n", step.Size, step.Rate)
		if step.Rate <= 0.05 {
			break
		}
	}
	// Output:
	// step 1.601  rate +Inf
	// step 1.414  rate 0.1422
	// step 2.261  rate +Inf
	// step 1.414  rate 0.0695
	// step 2.588  rate +Inf
	// step 1.414  rate 0.0447
}

// Run until the gradient is small. Stop can test the gradient itself, so it needs
// no rate.
func ExampleDynamicGP() {
	problem := stepsize.Problem{
		L:    1.02,
		Grad: func(grad, x []float64) { grad[0], grad[1] = x[0], x[1]/1000 },
		Stop: func(r stepsize.Result) bool { return math.Hypot(r.Grad[0], r.Grad[1]) < 1e-6 },
	}
	for _, length := range []int{0, 7, 63} {
		block, _ := stepsize.BestPrimitive(length)
		result, err := stepsize.Descend(problem, []float64{3, 4}, stepsize.DynamicGP(stepsize.GBounded{}, block))
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("block of %2d: %d steps\n", length, result.Steps)
	}
	// Output:
	// block of  0: 4229 steps
	// block of  7: 2409 steps
	// block of 63: 1361 steps
}

// Choose a block for an endless run. A longer one has a better rate, and a
// longer wait between guarantees.
func ExampleDynamicConstant() {
	for _, length := range []int{1, 7, 63, 511} {
		block, _ := stepsize.BestPrimitive(length)
		fmt.Printf("rate about %.3f/n, reported every %d steps\n", stepsize.DynamicConstant(block), length+1)
	}
	// Output:
	// rate about 0.207/n, reported every 2 steps
	// rate about 0.142/n, reported every 8 steps
	// rate about 0.081/n, reported every 64 steps
	// rate about 0.046/n, reported every 512 steps
}

// When you do not know how many steps you can afford, run without end, and stop
// at the first guaranteed step after the budget runs out.
func ExampleAnytime() {
	spent := func(steps int) bool { return steps >= 1000 } // or ctx.Err() != nil
	problem := stepsize.Problem{
		L:    1.02,
		Grad: func(grad, x []float64) { grad[0], grad[1] = x[0], x[1]/1000 },
		Stop: func(r stepsize.Result) bool { return spent(r.Steps) && !math.IsInf(r.Rate, 1) },
	}
	result, err := stepsize.Descend(problem, []float64{3, 4}, stepsize.Anytime())
	if err != nil {
		log.Fatal(err)
	}
	const dist = 5
	fmt.Printf("after %d steps, f - f* <= %.1e\n", result.Steps, result.Rate*problem.L*dist*dist/2)
	// Output:
	// after 1012 steps, f - f* <= 1.6e-03
}

// The rates fall linearly, so each further digit costs the same number of steps.
// Here the curvature is between 0.01 and 1.
func ExampleStronglyConvex() {
	steps, err := stepsize.StronglyConvex(0.01, 1)
	if err != nil {
		log.Fatal(err)
	}
	n := 0
	for step := range steps {
		n++
		if n > 100 && !math.IsInf(step.Rate, 1) { // a block ends here
			fmt.Printf("after %d steps, rate %.1e\n", n, step.Rate)
		}
		if step.Rate <= 1e-12 {
			break
		}
	}
	// Output:
	// after 127 steps, rate 1.4e-06
	// after 159 steps, rate 1.1e-07
	// after 191 steps, rate 9.1e-09
	// after 223 steps, rate 7.2e-10
	// after 255 steps, rate 5.7e-11
	// after 287 steps, rate 4.5e-12
	// after 319 steps, rate 3.6e-13
}
