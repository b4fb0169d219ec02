package claims

// minimise, pasted from its example as a user would. TestThePastedCodeIsTheExamples keeps the two equal.

import (
	"errors"
	"fmt"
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
