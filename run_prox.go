package stepsize

import (
	"fmt"
	"iter"
)

// DescendProx is [Descend] for f + r, where r is a convex penalty or constraint, and f is
// convex and smooth on the whole space. prox(x, t) must overwrite the elements of x with
// the y that minimises
//
//	t*r(y) + |y-x|²/2
//
// and must not keep x. For a constraint, that is the nearest feasible point. Rate does not
// allow for errors in prox, so it must be accurate for the large t of long steps.
//
// DescendProx first takes an extra step of size 1, which Steps does not count. x0 need not be
// feasible, so p.Grad may be called anywhere between x0 and the end of that step. All its other
// calls are at feasible points: exactly so for a box, and otherwise to within rounding.
//
// The result's X is what prox returned, so zeros and bounds are exact. Its Grad is the
// gradient of f plus a subgradient of r, which goes to 0 at the minimum. docs/fitting.md
// shows how to stop on it. The rate of a [GBounded] schedule bounds not Grad but the gradient mapping,
//
//	L * (x - prox(x - ∇f(x)/L, 1/L)).
//
// A prox that is nil, or cannot be that of a convex function, gives an error that wraps
// [ErrInvalid]. If the extra step fails, the result is x0, with no Grad.
func DescendProx(p Problem, prox func(x []float64, t float64), x0 []float64, steps iter.Seq[Step]) (Result, error) {
	if err := p.validate(x0, steps); err != nil {
		return failed(Result{}, err)
	}
	if prox == nil {
		return failed(Result{}, fmt.Errorf("%w: prox = nil, want a function; with no r, use Descend", ErrInvalid))
	}
	plain, err := begin(p, prox, x0)
	plain.sub = make([]float64, len(x0))
	r := &proxRun{plain, monotoneCheck{ruler: plain.ruler}, make([]float64, len(x0))}
	if err == nil {
		err = r.take(0, 1/p.L, 0)
	}
	if err != nil {
		return failed(Result{X: r.ruler.x0}, err)
	}
	r.ruler.include(r.now, p.L)
	return r.follow(steps, r.take, p.Stop)
}

// A proxRun is the state of proximal descent.
type proxRun struct {
	*run
	monotone monotoneCheck
	nextSub  []float64 // the subgradient at next
}

func (r *proxRun) take(n int, t, mu float64) error {
	// A step of size 0 changes nothing. A subgradient is what prox takes away, divided by t,
	// so a negligible step whose 1/t overflows counts as 0 too.
	if t*r.L < negligibleSize && !finite(1/t) {
		return nil
	}
	s := stride{n, t, mu, r.now, r.next}
	if _, err := s.move(r.scratch); err != nil {
		return err
	}
	r.prox(s.to.x, t)
	if err := r.monotone.step(&s, r.sub, r.nextSub); err != nil {
		return err
	}
	r.evaluate(s.to)
	if err := r.proximalStep(&s); err != nil {
		return err
	}
	r.now, r.next = r.next, r.now
	r.sub, r.nextSub, r.subT = r.nextSub, r.sub, t
	return nil
}
