package stepsize

import (
	"fmt"
	"math"
)

// ObjectiveBound returns Rate*L*dist²/2, an upper bound on f(x) - f* after the steps,
// from any start within dist of a minimiser. It is NaN unless L > 0 and dist >= 0.
func (d Dominant) ObjectiveBound(L, dist float64) float64 {
	if !inDomain(L, dist) {
		return math.NaN()
	}
	return float64(L * dist * (d.Rate() / 2 * dist))
}

// GradientBound returns √(2*L*Rate*gap), an upper bound on the norm of the gradient after
// the steps, from any start with f(x0) - f* <= gap. It is NaN unless L > 0 and gap >= 0.
func (g GBounded) GradientBound(L, gap float64) float64 {
	if !inDomain(L, gap) {
		return math.NaN()
	}
	// The roots are separate because L*gap could underflow, to a false bound of 0.
	return float64(math.Sqrt(2*g.Rate()) * math.Sqrt(L) * math.Sqrt(gap))
}

// WorstCase returns a function on which d attains [Dominant.ObjectiveBound](L, dist),
// from any x0 of norm dist. Its fields are NaN where that bound is.
func (d Dominant) WorstCase(L, dist float64) Huber { return newHuber(L, dist, 2*d.Sum()+1) }

// WorstCase returns a function f on which g attains [GBounded.GradientBound](L, f.Func(x0)),
// from any x0 of norm dist. Its fields are NaN unless L > 0 and dist >= 0.
func (g GBounded) WorstCase(L, dist float64) Huber { return newHuber(L, dist, g.Sum()+1) }

// newHuber returns the paper's Huber function with parameter w, scaled from a
// start of norm 1 to a start of norm dist.
func newHuber(L, dist, w float64) Huber {
	if !inDomain(L, dist) {
		return Huber{math.NaN(), math.NaN()}
	}
	return Huber{L, dist / w}
}

func inDomain(L, size float64) bool { return L > 0 && size >= 0 }

// Huber is the convex function that equals L|x|²/2 within Width of the origin, and grows
// linearly outside. Its value and gradient are NaN unless L > 0 and Width >= 0.
type Huber struct{ L, Width float64 }

// Func returns the value at x.
func (h Huber) Func(x []float64) float64 {
	if !inDomain(h.L, h.Width) {
		return math.NaN()
	}
	r := norm(x)
	inner := min(r, h.Width)
	return float64(h.L * inner * (r - inner/2))
}

// Grad stores the gradient at x in grad. It panics if the lengths differ.
func (h Huber) Grad(grad, x []float64) {
	if len(grad) != len(x) {
		panic(fmt.Sprintf("stepsize: Huber.Grad: len(grad) = %d, want len(x) = %d", len(grad), len(x)))
	}
	r := norm(x)
	for i, v := range x {
		switch {
		case !inDomain(h.L, h.Width):
			grad[i] = math.NaN()
		case r <= h.Width:
			grad[i] = float64(h.L * v)
		default:
			grad[i] = float64(h.L * h.Width * (v / r))
		}
	}
}
