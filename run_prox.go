package stepsize

import (
	"fmt"
	"iter"
	"math"
	"slices"
)

// DescendProx minimises f + r by proximal gradient descent. p, which describes f, and x0
// are as for [Descend]. r is a convex penalty or constraint. The steps keep their
// guarantee, with f + r in place of f, if f is convex and smooth on the whole space.
//
// prox(x, t) must overwrite the elements of x with the y that minimises
//
//	t*r(y) + |y-x|²/2
//
// and must not keep x. For a constraint, that is the nearest feasible point. t is Size/L,
// and the checks may call prox too. Rate does not allow for errors in prox, so prox
// must be accurate for the large t of long steps.
//
// DescendProx first takes an extra step of size 1, to iterate 0, which has Steps 0 and
// Rate 1. Distances are still measured from x0, which need not be feasible. Except on the
// line from x0 to iterate 0, p.Grad is called only at feasible points: exactly so for a box,
// and to within rounding for other constraints. A step of size 0 changes nothing, and a size
// under 2^-60 counts as 0 if 1/t overflows.
//
// The result's X is what prox returned, so zeros and bounds are exact. Its Grad is
// the gradient of f plus a subgradient of r. That goes to 0 at the minimum, so p.Stop
// can test it. After a step of size 1 or more, rounding can hide about 2^-52*L*|X| of
// its norm, plus the rounding of ∇f, which a penalty or a constraint can keep large.
//
// The rate of a [GBounded] schedule bounds not Grad but the gradient mapping,
//
//	L * (x - prox(x - ∇f(x)/L, 1/L)).
//
// The checks and errors are those of [Descend]. The error also wraps [ErrInvalid] if
// prox is nil or cannot be the prox of a convex function, and [ErrNonFinite] if prox
// returns NaN or infinity. If the extra step fails, the result's X is a copy of x0
// and its Grad is nil.
func DescendProx(p Problem, prox func(x []float64, t float64), x0 []float64, steps iter.Seq[Step]) (Result, error) {
	if err := p.validate(x0, steps); err != nil {
		return Result{Rate: math.Inf(1)}, err
	}
	if prox == nil {
		return Result{Rate: math.Inf(1)}, fmt.Errorf("%w: prox = nil, want a function; with no r, use Descend", ErrInvalid)
	}
	x0 = slices.Clone(x0) // as in Descend
	e := evaluator{p, prox, make([]float64, len(x0))}
	start, err := e.start(x0)
	if err != nil {
		return Result{X: start.x, Rate: math.Inf(1)}, err
	}
	silent := e.seemsSilent(start)
	r := &proxRun{run: newRun(e, x0, start), nextSub: make([]float64, len(x0))}
	r.sub, r.monotone.ruler = make([]float64, len(x0)), r.ruler
	err = r.take(0, 1/p.L, 0)
	if err == nil && silent {
		err = e.checkWrites(start.x, r.now)
	}
	if err != nil {
		return Result{X: start.x, Rate: math.Inf(1)}, err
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
	// A subgradient is what prox takes away, divided by t. So small a t could make even its rounding overflow.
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
	r.sub, r.nextSub = r.nextSub, r.sub
	return nil
}
