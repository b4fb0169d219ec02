package stepsize_test

import (
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"iter"
	"log"
	"math"
	"slices"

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

// The analytic columns of the paper's comparison table, recomputed. The rival
// schedules are all special cases of the joins.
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

// Save a benchmark's settings and load them again. JSON keeps every bit, and
// loading works out the rate anew from the steps.
func Example_json() {
	type settings struct {
		L        float64
		Schedule stepsize.Dominant // a named field: an embedded one would hide L
	}
	schedule, _ := stepsize.BestDominant(3)
	saved, err := json.Marshal(settings{1.02, schedule})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s\n", saved)

	var loaded settings
	if err := json.Unmarshal(saved, &loaded); err != nil {
		log.Fatal(err)
	}
	fmt.Println(loaded.L, loaded.Schedule, loaded.Schedule.Rate() == schedule.Rate())
	// Output:
	// {"L":1.02,"Schedule":{"tag":"Dominant","rate":0.08578643762690495,"steps":[1.4142135623730951,2.414213562373095,1.5]}}
	// 1.02 Dominant[1.41421 2.41421 1.5] true
}

// Certify steps that are printed in a paper. The guarantee is for the exact steps
// that come back.
func ExampleFromSizes() {
	schedule, err := stepsize.FromSizes[stepsize.Dominant]([]float64{1.41, 1.60, 3.01, 1.5})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v has rate %.6f\n", schedule, schedule.Rate())

	// A typo: 3.05 for 3.005.
	_, err = stepsize.FromSizes[stepsize.Dominant]([]float64{1.414, 1.601, 3.05, 1.5})
	fmt.Println(err)
	// Output:
	// Dominant[1.41421 1.60123 3.00514 1.5] has rate 0.062340
	// stepsize: invalid argument: found no joins of type Dominant that make these steps: sizes[2] = 3.05, where 3.005144 would fit; check it, or give more digits; Descend runs any steps, with no rate
}

// Only JSON can save a schedule itself. In any other format, such as XML, keep its
// Sizes and load them with FromSizes.
func ExampleFromSizes_xml() {
	type settings struct {
		Sizes []float64 `xml:"size"` // not a Dominant, which XML would write as nothing
	}
	schedule, _ := stepsize.BestDominant(2)
	saved, err := xml.Marshal(settings{schedule.Sizes()})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s\n", saved)

	var loaded settings
	if err := xml.Unmarshal(saved, &loaded); err != nil {
		log.Fatal(err)
	}
	again, err := stepsize.FromSizes[stepsize.Dominant](loaded.Sizes)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(again, again.Rate() == schedule.Rate())
	// Output:
	// <settings><size>1.4142135623730951</size><size>1.8767682908151735</size></settings>
	// Dominant[1.41421 1.87677] true
}

// Ridge logistic regression, with no intercept.
//
// The penalty μ|w|²/2 covers every unknown, so the curvature is at least μ. Then
// StronglyConvex gives the steps, and |grad|²/(2μ) is an upper bound on f - f*.
// For a model with a free intercept, see the package's example Minimise.
func ExampleDescend() {
	// f(w) is the mean of log(1 + exp(-y*a·w)) over the rows a, plus μ|w|²/2.
	const mu, tol = 1e-4, 1e-6
	var rows [200][3]float64
	var y [200]float64
	squares := 0.0
	for i := range rows {
		t := float64(i)
		rows[i] = [3]float64{math.Cos(t), 3 * math.Sin(t), 3*math.Sin(t) + math.Cos(7*t)/2}
		y[i] = math.Copysign(1, math.Sin(t)+math.Cos(7*t)+math.Sin(3*t)/4)
		for _, a := range rows[i] {
			squares += a * a
		}
	}
	problem := stepsize.Problem{
		L: squares/(4*float64(len(rows))) + mu,
		Grad: func(grad, w []float64) {
			for i, row := range rows {
				margin := y[i] * (row[0]*w[0] + row[1]*w[1] + row[2]*w[2])
				for j, a := range row {
					grad[j] -= y[i] * a / (1 + math.Exp(margin)) / float64(len(rows))
				}
			}
			for j := range grad {
				grad[j] += mu * w[j]
			}
		},
	}
	norm := func(g []float64) float64 { return math.Sqrt(g[0]*g[0] + g[1]*g[1] + g[2]*g[2]) }

	// The limit on the steps is for a tol that rounding puts out of reach.
	problem.Stop = func(r stepsize.Result) bool {
		return norm(r.Grad) <= tol || r.Steps >= 1_000_000 && !math.IsInf(r.Rate, 1)
	}

	steps, err := stepsize.StronglyConvex(mu, problem.L)
	if err != nil {
		log.Fatal(err)
	}
	constant := slices.Values(slices.Repeat([]stepsize.Step{{Size: 1}}, 100_000))
	fit := func(name string, steps iter.Seq[stepsize.Step]) {
		result, err := stepsize.Descend(problem, make([]float64, 3), steps)
		if err != nil {
			log.Fatal(err)
		}
		g := norm(result.Grad)
		fmt.Printf("%-14s %5d steps  w = %.1f  f - f* <= %.0e\n", name, result.Steps, result.X, g*g/(2*mu))
	}
	fit("StronglyConvex", steps)
	fit("constant", constant)
	// Output:
	// StronglyConvex  3328 steps  w = [-0.3 -12.3 14.7]  f - f* <= 5e-09
	// constant       39771 steps  w = [-0.3 -12.3 14.7]  f - f* <= 5e-09
}

// An elastic net with an intercept b that no penalty touches:
//
//	|Ax + b - y|²/2 + μ|x|²/2 + λ|x|₁
//
// The curvature of this can be far below μ, so centre the data first. That removes
// b, and the ridge term then covers every unknown. It goes in Grad, because the
// strong convexity must be in f. The L1 term goes in prox.
func ExampleDescendProx_elasticNet() {
	const mu, lambda, tol = 0.01, 0.1, 1e-7
	A := [][3]float64{{101, 52, 20.1}, {102, 53.9, 19.8}, {103, 56.1, 20.1}, {99, 48.2, 20.3}}
	y := []float64{1003, 1006, 1009.1, 997.1}

	var meanA [3]float64
	var meanY float64
	for i, row := range A {
		meanY += y[i] / float64(len(A))
		for j, a := range row {
			meanA[j] += a / float64(len(A))
		}
	}
	L := mu // plus the sum of the squares of the centred A, which is never too low
	for i := range A {
		y[i] -= meanY
		for j := range A[i] {
			A[i][j] -= meanA[j]
			L += A[i][j] * A[i][j]
		}
	}

	problem := stepsize.Problem{
		L: L,
		Grad: func(grad, x []float64) {
			for i, a := range A {
				residual := a[0]*x[0] + a[1]*x[1] + a[2]*x[2] - y[i]
				for j := range grad {
					grad[j] += residual * a[j]
				}
			}
			for j := range grad {
				grad[j] += mu * x[j]
			}
		},
	}
	softThreshold := func(x []float64, t float64) {
		for i, v := range x {
			x[i] = v - max(-t*lambda, min(v, t*lambda))
		}
	}
	x0 := make([]float64, 3)

	steps, err := stepsize.StronglyConvex(mu, problem.L)
	if err != nil {
		log.Fatal(err)
	}
	slope := func(r stepsize.Result) float64 { // |Grad|, plus what rounding in prox can hide
		var grad, x float64
		for i, g := range r.Grad {
			grad, x = grad+g*g, x+r.X[i]*r.X[i]
		}
		return math.Sqrt(grad) + 0x1p-52*problem.L*math.Sqrt(x)
	}
	problem.Stop = func(r stepsize.Result) bool {
		return slope(r) <= tol || r.Steps >= 1_000_000 && !math.IsInf(r.Rate, 1)
	}
	result, err := stepsize.DescendProx(problem, softThreshold, x0, steps)
	if err != nil {
		log.Fatal(err)
	}
	b, g := meanY, slope(result)
	for j, v := range result.X {
		b -= meanA[j] * v
	}
	fmt.Printf("x = %.3f, b = %.2f\n", result.X, b)
	fmt.Println("within 1e-12 of the least value:", g*g/(2*mu) <= 1e-12)
	// Output:
	// x = [0.000 1.523 0.000], b = 923.76
	// within 1e-12 of the least value: true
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

// Resume from a checkpoint: the iterate, and the number of steps taken. The run
// ends on the same bits as an unbroken one, and its rate counts from the first x0.
// DescendProx cannot be resumed like this.
func ExampleDescend_resume() {
	schedule, _ := stepsize.BestDominant(500)
	problem := stepsize.Problem{L: 1.02, Grad: func(grad, x []float64) { grad[0], grad[1] = x[0], x[1]/1000 }}
	x0 := []float64{3, 4}

	interrupted := problem
	interrupted.Stop = func(r stepsize.Result) bool { return r.Steps == 123 }
	checkpoint, err := stepsize.Descend(interrupted, x0, schedule.All())
	if err != nil {
		log.Fatal(err)
	}

	rest := func(yield func(stepsize.Step) bool) {
		seen := 0
		for step := range schedule.All() {
			seen++
			if seen > checkpoint.Steps && !yield(step) {
				return
			}
		}
	}
	resumed, err := stepsize.Descend(problem, checkpoint.X, rest)
	if err != nil {
		log.Fatal(err)
	}

	unbroken, _ := stepsize.Descend(problem, x0, schedule.All())
	fmt.Printf("%d + %d steps, rate %.2e\n", checkpoint.Steps, resumed.Steps, resumed.Rate)
	fmt.Println("same as unbroken:", slices.Equal(resumed.X, unbroken.X))
	// Output:
	// 123 + 377 steps, rate 1.56e-04
	// same as unbroken: true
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
	fmt.Printf("|grad| = %.1e, guaranteed at most %.1e\n", math.Abs(result.Grad[0]), math.Sqrt(result.Rate*2*problem.L*gap))
	// Output:
	// |grad| = 3.4e-05, guaranteed at most 6.7e-03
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

// If L proves too low, raise it past what was observed and start the schedule
// again, from the last good iterate. The guarantee then counts from there.
// A schedule suits any L, but StronglyConvex must be called again with the new one.
func ExampleSmoothnessError() {
	problem := stepsize.Problem{L: 3, Grad: func(grad, x []float64) {
		grad[0], grad[1] = 4*x[0], x[1]/10 // the true L is 4
	}}
	schedule, _ := stepsize.BestDominant(100)

	result, err := stepsize.Descend(problem, []float64{1, 1}, schedule.All())
	var tooLow *stepsize.SmoothnessError
	for errors.As(err, &tooLow) && !math.IsInf(tooLow.Observed, 1) {
		fmt.Println(err)
		problem.L = 1.1 * tooLow.Observed
		result, err = stepsize.Descend(problem, result.X, schedule.All())
	}
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d steps with L = %.1f\n", result.Steps, problem.L)
	// Output:
	// stepsize: L = 3 is too low: step 1 needs L >= 3.999939; raise L past that with a margin, and run again; if the steps come from StronglyConvex, call it again with the new L
	// 100 steps with L = 4.4
}

// A lasso, |Ax - y|²/2 + λ|x|₁, beside plain ISTA. Both run until the result's
// Grad, which vanishes at the minimum, is small.
func ExampleDescendProx_lasso() {
	// The columns of A are the powers t, t², … at 20 points, so nearly collinear.
	const lambda = 0.01
	var A [20][6]float64
	var y [20]float64
	L := 0.0 // the sum of the squares of A, which is never too low
	for i := range A {
		t := float64(i) / 19
		for j := range A[i] {
			A[i][j] = math.Pow(t, float64(j+1))
			L += A[i][j] * A[i][j]
		}
		y[i] = 2*t - math.Pow(t, 4)
	}
	problem := stepsize.Problem{
		L: L,
		Grad: func(grad, x []float64) {
			for i, row := range A {
				residual := -y[i]
				for j, a := range row {
					residual += a * x[j]
				}
				for j, a := range row {
					grad[j] += residual * a
				}
			}
		},
		Stop: func(r stepsize.Result) bool { return max(slices.Max(r.Grad), -slices.Min(r.Grad)) < 1e-6 },
	}
	softThreshold := func(x []float64, t float64) {
		for i, v := range x {
			x[i] = v - max(-t*lambda, min(v, t*lambda)) // t*lambda, not lambda
		}
	}

	ista := func(yield func(stepsize.Step) bool) {
		for yield(stepsize.Step{Size: 1}) {
		}
	}
	block, _ := stepsize.BestPrimitive(255)
	fit := func(name string, steps iter.Seq[stepsize.Step]) {
		result, err := stepsize.DescendProx(problem, softThreshold, make([]float64, 6), steps)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%-9s %5d steps  %.2f\n", name, result.Steps, result.X)
	}
	fit("ISTA", ista)
	fit("DynamicPP", stepsize.DynamicPP(stepsize.Primitive{}, block))
	// Output:
	// ISTA      51141 steps  [1.97 0.00 0.00 -0.76 -0.20 0.00]
	// DynamicPP  5897 steps  [1.97 0.00 0.00 -0.76 -0.20 0.00]
}

// A constraint's prox is the nearest feasible point, whatever t is. The start
// need not be feasible, and the result is, exactly.
func ExampleDescendProx_box() {
	// f(x) = (x₀ + x₁ - 3)²/2 + (x₁ - x₂)²/200 + x₂²/200, on 0 <= x <= upper.
	problem := stepsize.Problem{L: 2.1, Grad: func(grad, x []float64) {
		sum, step := x[0]+x[1]-3, (x[1]-x[2])/100
		grad[0], grad[1], grad[2] = sum, sum+step, x[2]/100-step
	}}
	upper := []float64{1, 2, 2}
	clamp := func(x []float64, _ float64) {
		for i, v := range x {
			x[i] = max(0, min(v, upper[i]))
		}
	}

	schedule, _ := stepsize.BestDominant(1000)
	result, err := stepsize.DescendProx(problem, clamp, []float64{-1, -1, -1}, schedule.All())
	if err != nil {
		log.Fatal(err)
	}
	dist := math.Sqrt(2*2 + 3*3 + 3*3) // from the start to the farthest corner
	fmt.Printf("x = [%v %.4f %.4f], within %.1e of the least f\n", result.X[0], result.X[1], result.X[2], result.Rate*problem.L*dist*dist/2)
	// Output:
	// x = [1 1.9900 0.9950], within 1.5e-03 of the least f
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
