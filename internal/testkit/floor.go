package testkit

import (
	"math"
	"slices"
)

// FloorAt is the floor as docs/checks.md gives it, for a run that ended at x with a step of size h.
// sub is the subgradient of r over L, or nil.
func FloorAt(x, x0 []float64, firstStep float64, sub []float64, h float64) float64 {
	var rounded []float64
	for i, s := range sub {
		if x[i] != 0 {
			rounded = append(rounded, s)
		}
	}
	n, p := float64(len(rounded)), Norm(rounded)
	if slices.Equal(x, x0) && p == 0 {
		return 1
	}
	d := max(firstStep, Distance(x0, x))
	if d == 0 {
		return Inf
	}
	floor := 2e-15*(1+Norm(x0)/d+math.Sqrt(n)*p*(Norm(x)+h*p)/(d*d)) + math.Pow(1e-12*Norm(x0)/d, 2)
	return max(floor, math.Pow(2e-15*h*Norm(sub)/d, 2))
}
