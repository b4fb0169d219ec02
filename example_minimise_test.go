package stepsize_test

import (
	"errors"
	"fmt"
	"log"
	"math"

	"github.com/stepsize/stepsize"
)

// minimise minimises f + r from x0, for a smooth convex f, and needs neither L nor
// mu. grad and prox are as for DescendProx, but prox may be nil if there is no r.
// It returns a point where the norm of Result.Grad is at most tol, or an error.
//
// It runs longer and longer schedules. After each it tries a lower L, and the
// run's own check says when L has become too low.
func minimise(grad func(grad, x []float64), prox func(x []float64, t float64), x0 []float64, tol float64) ([]float64, error) {
	if prox == nil {
		prox = func([]float64, float64) {}
	}
	norm := math.NaN() // of Result.Grad, at the latest iterate
	problem := stepsize.Problem{Grad: grad, L: 1, Stop: func(r stepsize.Result) bool {
		norm = 0
		for _, g := range r.Grad {
			norm = math.Hypot(norm, g)
		}
		return norm <= tol
	}}
	for x, n := x0, 8; n <= 1_000_000; {
		schedule, _ := stepsize.BestGBounded(n) // n is in range
		result, err := stepsize.DescendProx(problem, prox, x, schedule.All())
		var misfit *stepsize.SmoothnessError
		tooLow := errors.As(err, &misfit) && !math.IsInf(misfit.Observed, 1) || errors.Is(err, stepsize.ErrNonFinite)
		switch {
		case tooLow && problem.L < 1e100: // past that, L is not the cause
			x, problem.L = result.X, 2*problem.L
		case err != nil:
			return nil, err
		case norm <= tol:
			return result.X, nil
		default:
			x, n, problem.L = result.X, n*3/2, problem.L/4
		}
	}
	return nil, fmt.Errorf("minimise: the gradient's norm is still %.3g, above tol = %v; "+
		"raise tol, standardise the data, or check that f is smooth and has a minimum", norm, tol)
}

// Fit a model without knowing L or mu: here an elastic-net logistic regression,
// with an intercept that no penalty touches. Copy minimise into your program.
//
// It has no rate, because its L is only a local guess, and its convergence is not
// proved. What it certifies is the small gradient at the end. Where there is no
// prox, L-BFGS is still the faster choice.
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
