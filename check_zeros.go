package stepsize

import (
	"fmt"
	"math"
	"slices"
)

// A zerosCheck judges a gradient that is all zeros. That is right at a minimum. But it is also
// what Grad leaves if it returns early, as it cannot return an error, or if it writes elsewhere.
type zerosCheck struct {
	eval  *evaluator
	ruler *ruler

	wrote       bool // Grad has been seen to write
	lastNonzero int  // an element of the gradient that was not 0, so that few steps need a search for one
}

// start asks again for a gradient that is all zeros at x0.
func (c *zerosCheck) start(at point) error {
	if len(at.x) == 0 || !allZero(at.grad) {
		c.wrote = true
		return nil
	}
	c.wrote = slices.ContainsFunc(at.grad, math.Signbit)
	return c.askAgain(0, at)
}

// step asks again for a gradient that has fallen to all zeros, from a size above noise and rounding. If Grad
// has given up for good, the iterate before now gives zeros. If only once, this one does not.
func (c *zerosCheck) step(s *stride, noise float64) error {
	grad := s.to.grad
	if len(grad) == 0 || grad[c.lastNonzero] != 0 {
		c.wrote = true
		return nil
	}
	if i := slices.IndexFunc(grad, nonzero); i >= 0 {
		c.lastNonzero, c.wrote = i, true
		return nil
	}
	if norm(s.from.grad)/c.eval.L <= max(noise, c.ruler.rounding(s.to.x)) {
		return nil
	}
	if err := c.askAgain(s.n, s.from); err != nil {
		return err
	}
	return c.askAgain(s.n, s.to)
}

// end looks around the last iterate, after n steps, if Grad has not been seen to write. That can be
// right, because a Grad that skips zero terms has nothing to write at a minimum. It looks near and
// then far, since the set of minima may be wide, and on both sides, since a constraint may block one.
func (c *zerosCheck) end(n int, last point) error {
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
		if !c.wrote && c.eval.project(x) {
			_, _ = c.callMarked(n, x) // f may overflow there
		}
	}
	return c.askAgain(n, last)
}

// callMarked calls Grad with a buffer of -0, and notes whether that changed. Zeros of either
// sign are zeros to Grad, and most writes change one of the two.
func (c *zerosCheck) callMarked(n int, x []float64) (grad []float64, err error) {
	grad, err = c.eval.ask(n, x, math.Copysign(0, -1))
	c.wrote = c.wrote || slices.ContainsFunc(grad, func(g float64) bool { return g != 0 || !math.Signbit(g) })
	return grad, err
}

// askAgain returns an error if just one of two answers at an iterate is all zeros, unless Grad keeps
// changing its answer there. A sum in varying order does that, and is sometimes 0 by chance.
// The iterate then keeps the answer that is not 0.
func (c *zerosCheck) askAgain(n int, at point) error {
	const tries = 64 // a sum of few terms has few answers, and often repeats one
	second, err := c.callMarked(n, at.x)
	if err != nil || allZero(at.grad) == allZero(second) {
		return err
	}
	limit := distance(at.grad, second) / 8 // for a change like the first
	for range tries {
		again, err := c.eval.ask(n, at.x, 0)
		if err != nil {
			return err
		}
		if distance(second, again) > limit {
			if allZero(at.grad) {
				copy(at.grad, second)
			}
			return nil
		}
	}
	return fmt.Errorf("%w: at step %d, Grad gave all zeros at one call and not at another, for the same x; "+
		"if it gives up, as on a cancelled context, it must write a NaN before it returns", ErrInvalid, n)
}
