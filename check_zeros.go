package stepsize

import (
	"fmt"
	"math"
	"slices"
)

// checkStart asks again for a gradient that is all zeros at x0.
func (c *smoothnessCheck) checkStart(start point) error {
	if len(start.x) == 0 || !allZero(start.grad) {
		c.wrote = true
		return nil
	}
	c.wrote = slices.ContainsFunc(start.grad, math.Signbit)
	return c.askAgain(0, start)
}

// confirmZeros asks again for a gradient that has fallen to all zeros, from a size above rounding.
// Grad cannot return an error, so one that gives up tends to return early and leave the zeros.
// If it has done so for good, the iterate before now gives zeros. If only once, this one does not.
func (c *smoothnessCheck) confirmZeros(s *stride) error {
	grad := s.to.grad
	if len(grad) == 0 || grad[c.witness] != 0 {
		c.wrote = true
		return nil
	}
	if i := slices.IndexFunc(grad, nonzero); i >= 0 {
		c.witness, c.wrote = i, true
		return nil
	}
	if norm(s.from.grad)/c.L <= max(c.noise, c.ruler.rounding(s.to.x)) {
		return nil
	}
	if err := c.askAgain(s.n, s.from); err != nil {
		return err
	}
	return c.askAgain(s.n, s.to)
}

// askAgain returns an error if just one of two answers at an iterate is all zeros, unless Grad keeps
// changing its answer there. A sum in varying order does that, and is sometimes 0 by chance.
// The iterate then keeps the answer that is not 0.
func (c *smoothnessCheck) askAgain(n int, at point) error {
	second := c.callMarked(at.x)
	if err := checkFinite("grad", second, n); err != nil || allZero(at.grad) == allZero(second) {
		return err
	}
	limit := comparableJump * distance(at.grad, second)
	for range 4 * repeats { // a sum of few terms has few answers, and often repeats one
		again, err := c.revisit(n, at.x)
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
