package stepsize

import (
	"math"
	"slices"
)

// callMarked calls Grad with a buffer of -0, and notes whether that changed. Zeros of either
// sign are zeros to Grad, and most writes change one of the two.
func (c *smoothnessCheck) callMarked(x []float64) (grad []float64) {
	grad = slices.Repeat([]float64{math.Copysign(0, -1)}, len(x))
	c.call(grad, x)
	c.wrote = c.wrote || slices.ContainsFunc(grad, func(g float64) bool { return g != 0 || !math.Signbit(g) })
	return grad
}

// lookAround is for a run that ends after n steps, and has not seen Grad write. That can be right,
// because a Grad that skips zero terms has nothing to write at a minimum. It looks near and then
// far, since the set of minima may be wide, and on both sides, since a constraint may block one.
func (c *smoothnessCheck) lookAround(n int, last point) error {
	if c.wrote {
		return nil
	}
	x := make([]float64, len(last.x))
	for _, reach := range [...]float64{1e-3, -1e-3, 1e3, -1e3} {
		for i, v := range last.x {
			// Equal shifts would not change a function of the differences in x.
			_, uneven := math.Modf(float64(float64(i+1) * math.Phi))
			x[i] = v + float64(reach*uneven*max(1, math.Abs(v)))
		}
		if !c.wrote && c.project(x) {
			c.callMarked(x)
		}
	}
	return c.askAgain(n, last)
}
