package stepsize_test

import (
	"errors"
	"fmt"
	"log"
	"math"
	"slices"

	"github.com/stepsize/stepsize"
)

// minimise minimises f + r from x0, for a smooth convex f, and needs neither L nor
// mu. grad and prox are as for DescendProx, but prox may be nil if there is no r.
// It returns a point where the gradient's norm is at most tol, or an error and the
// last good point.
//
// If grad writes nothing, as with grad = g in place of copy(grad, g), f looks flat.
// If f has a restricted domain, grad must write NaN outside it. The formula for a
// log's gradient stays finite there, and no check can see that it is wrong.
//
// tol is in the units of the gradient, and must be well above the gradient's own rounding.
// A small gradient does not show that there is a minimum: separable classes have none,
// unless the weights are penalised.
func minimise(grad func(grad, x []float64), prox func(x []float64, t float64), x0 []float64, tol float64) ([]float64, error) {
	if !(tol > 0) {
		return x0, fmt.Errorf("minimise: tol = %v, want a positive number", tol)
	}
	x := slices.Clone(x0) // grad may write to x0, if a model keeps its weights there

	rounding := 0x1p-52 // times L*|x| is what the rounding of x in prox can hide from Result.Grad
	if prox == nil {
		prox = func([]float64, float64) {}
		rounding = 0
	}

	// The first L is meant to be far too high, so that the first steps are tiny.
	const maxL = 1e300 // past this, a low L is not the cause of a failure
	first := make([]float64, len(x))
	grad(first, slices.Clone(x)) // grad may change its x
	slope, size := tol, 1.0
	for i, g := range first {
		if !math.IsNaN(g) { // the first run reports that
			slope = max(slope, math.Abs(g))
			size = max(size, math.Abs(x[i]))
		}
	}
	problem := stepsize.Problem{Grad: grad, L: min(1e6*slope/size, maxL)}

	left := math.Inf(1) // the gradient's norm, in units of tol, so that no square underflows
	problem.Stop = func(r stepsize.Result) bool {
		left = scaledNorm(1/tol, r.Grad) + scaledNorm(rounding*problem.L/tol, r.X)
		return left <= 1
	}

	// L falls until a run's own check says that it is too low. Only then do the runs get longer.
	n := 4
	failed := false
	for steps := 0; steps < 2_000_000; {
		schedule, _ := stepsize.BestGBounded(n) // n is in range
		result, err := stepsize.DescendProx(problem, prox, x, schedule.All())
		x = result.X
		steps += 1 + result.Steps
		var misfit *stepsize.SmoothnessError
		tooLow := errors.As(err, &misfit) && !math.IsInf(misfit.Observed, 1) || errors.Is(err, stepsize.ErrNonFinite)
		switch {
		case tooLow && problem.L < maxL:
			problem.L *= 2
		case err != nil || left <= 1:
			return x, err
		case failed:
			problem.L /= 4
			n *= 2
		default:
			problem.L /= 4
		}
		failed = tooLow
	}
	return x, fmt.Errorf("minimise: the gradient's norm may still be %.3g, above tol = %v; "+
		"raise tol, standardise the data, or check that f is smooth and has a minimum", left*tol, tol)
}

// scaledNorm returns the Euclidean norm of scale*x.
func scaledNorm(scale float64, x []float64) float64 {
	squares := 0.0
	for _, v := range x {
		squares += (scale * v) * (scale * v)
	}
	return math.Sqrt(squares)
}

// Fit a model without knowing L or mu: here an elastic-net logistic regression,
// with an intercept that no penalty touches. Copy minimise into your program.
//
// It has no rate, because its L is only a local guess, and its convergence is not
// proved. What it certifies is the small gradient at the end. It is for using these
// schedules where L is unknown. FISTA with restarts and Barzilai–Borwein steps are
// faster, with a prox too: see docs/fitting.md in the repository.
func Example_minimise() {
	// The unknowns are the intercept x[0] and the weights w = x[1:]. f is the mean of
	// log(1 + exp(-y*a·x)) over the rows a, plus ridge*|w|²/2. r is lambda*|w|₁.
	const ridge, lambda = 1e-3, 1e-2
	var rows [200][4]float64
	var y [200]float64
	for i := range rows {
		t := float64(i)
		rows[i] = [4]float64{1, 5 + 2*math.Sin(t), math.Cos(7*t) - 3, math.Sin(11 * t)}
		y[i] = math.Copysign(1, math.Sin(t)-math.Cos(7*t)+math.Sin(3*t)+0.5)
	}
	grad := func(grad, x []float64) {
		for i, row := range rows {
			margin := 0.0
			for j, a := range row {
				margin += y[i] * a * x[j]
			}
			slope := -y[i] / (1 + math.Exp(margin)) / float64(len(rows))
			for j, a := range row {
				grad[j] += slope * a
			}
		}
		for j := 1; j < len(x); j++ {
			grad[j] += ridge * x[j]
		}
	}
	softThreshold := func(x []float64, t float64) {
		for j := 1; j < len(x); j++ {
			x[j] -= max(-t*lambda, min(x[j], t*lambda))
		}
	}

	x, err := minimise(grad, softThreshold, make([]float64, 4), 1e-8)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("intercept %.3f, weights %.3f\n", x[0], x[1:])
	// Output:
	// intercept -11.727, weights [1.181 -2.251 0.157]
}
