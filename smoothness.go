package stepsize

import (
	"fmt"
	"math"
)

// A SmoothnessError reports two consecutive gradients that no convex function
// with an L-Lipschitz gradient has. [Descend] and [DescendProx] return it
// as a pointer.
type SmoothnessError struct {
	// Step is the step that showed it, counted from 1. The step that
	// [DescendProx] takes before the given ones is step 0.
	Step int

	// Observed is the least L that explains this step; the function may need
	// more elsewhere. It is +Inf where no L does: the function is not convex, or
	// its gradient jumps.
	Observed float64

	seen evidence
}

// evidence is what the message of a SmoothnessError needs besides its fields.
type evidence struct {
	L    float64 // as given in the Problem
	jump float64 // the size of the jump in the gradient, if that is the cause
}

// Error says what was seen at which step, and what to do about it.
func (e *SmoothnessError) Error() string {
	switch {
	case e.seen.jump > 0:
		return fmt.Sprintf("stepsize: at step %d the gradient jumps by %.3g, which no L explains; "+
			"check for a kink, such as an absolute value, which needs DescendProx, "+
			"and for noise, such as a minibatch; if x0 is already a minimum, the jump may be only rounding", e.Step, e.seen.jump)
	case math.IsInf(e.Observed, 1):
		return fmt.Sprintf("stepsize: at step %d the gradient changed as no convex function's does, with L = %v or any other; "+
			"check the sign of Grad, and that the function is convex", e.Step, e.seen.L)
	}
	return fmt.Sprintf("stepsize: L = %v is too low: step %d needs L >= %.7g; raise L past that with a margin, and run again",
		e.seen.L, e.Step, e.Observed)
}

// excess says how far two points are from fitting L. Between any two, a convex
// L-smooth function has |Δg|² <= L<Δg,Δx>, or as a ball, in units of x,
//
//	excess = |Δg/L - Δx/2| - |Δx|/2 <= 0.
//
// In this form, an error in a gradient adds no more than its own size. And when
// a segment is split, the excesses of the parts add up to at least the whole's.
func (r *run) excess(a, b point) float64 {
	offCentre := normOf(len(a.x), func(i int) float64 { return b.grad[i]/r.L - a.grad[i]/r.L - (b.x[i]-a.x[i])/2 })
	return offCentre - distance(a.x, b.x)/2
}

// scale returns the length by which to judge rounding at next. Rounding follows
// the terms that made the gradient, which do not vanish at the minimum as the
// gradient does. This stands in for them.
func (r *run) scale() float64 { return r.unit + max(norm(r.next.x), tiny) }

// rounding returns the excess that float64 can explain: 256 roundings of the scale.
func (r *run) rounding() float64 { return 0x1p-45 * r.scale() }

// allowance returns the excess that needs no closer look, in an nth step of the
// given length: rounding, or a harmless share of the length. An L that is low by
// a share ε costs a factor of about exp(5nε) in n steps, so this one costs 5%.
func (r *run) allowance(n int, length float64) float64 {
	return max(r.noise, min(1e-5, 0.01/float64(n))*length)
}

// plainlyFits reports whether the nth step needs no check, from the two norms in
// excess, however carelessly they were summed: it says no unless they are in range.
func (r *run) plainlyFits(n int, offCentre, length float64) bool {
	allowance := r.allowance(n, length)
	inRange := length < belowOverflow && min(allowance, allowance*r.L) > aboveUnderflow
	return inRange && offCentre-length/2 <= allowance
}

// check returns an error unless the nth step, from now to next, fits L.
func (r *run) check(n int) error {
	if err := checkFinite("grad", r.next.grad, n); err != nil {
		return err
	}
	r.noise = max(r.noise, r.rounding())
	excess := r.excess(r.now, r.next)
	if !(excess > r.allowance(n, distance(r.now.x, r.next.x))) {
		return nil
	}
	jump, err := r.findJump(n)
	if err != nil {
		return err
	}
	if jump == 0 {
		return &SmoothnessError{n, r.observed(), evidence{L: r.L}}
	}
	excess = max(excess, jump)
	if !r.isRounding(excess, jump) {
		return &SmoothnessError{n, math.Inf(1), evidence{r.L, max(jump*r.L, tiny)}}
	}
	r.noise = 4 * excess // with room, so that few later steps need a look

	// The caller is promised that the last call was at the iterate.
	r.evaluate(point{r.next.x, make([]float64, len(r.next.x))})
	return nil
}

// observed returns |Δg|²/<Δg,Δx>, the least L at which the step has no excess.
func (r *run) observed() float64 {
	change, along := distance(r.now.grad, r.next.grad), 0.0
	for i, g := range r.next.grad {
		along += float64((g - r.now.grad[i]) / change * (r.next.x[i] - r.now.x[i]))
	}
	if !(along > 0) {
		return math.Inf(1)
	}
	return change / along
}
