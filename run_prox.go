package stepsize

import (
	"fmt"
	"iter"
	"math"
)

// DescendProx minimises f + r by proximal gradient descent, as in ISTA or
// projected gradient descent. The steps keep the guarantee that they have on f
// alone. p describes f, as for [Descend]. r is a convex penalty or constraint.
//
// r is given by its proximal operator. prox(x, t) must overwrite the elements of x
// with the y that minimises
//
//	t*r(y) + |y-x|²/2
//
// and must not keep x. Assigning a new slice to x has no effect, so use copy.
// For r = λ|x|₁, prox moves each element t*λ towards 0, and stops at 0:
//
//	for i, v := range x {
//		x[i] = v - max(-t*lambda, min(v, t*lambda))
//	}
//
// For a constraint, prox finds the nearest feasible point. Not every feasible point will
// do: clipping at 0 and then rescaling is not the projection onto the simplex.
//
// t is Size/L, so it changes from step to step, and long steps pass a large t.
// An iterative solver must be accurate for those too: warm-start it, or iterate
// more. An error in prox that is small enough to pass the check is not counted
// in Rate, so it comes on top of the bound.
//
// DescendProx first takes one step of size 1. That leads to iterate 0, with Steps 0
// and Rate 1. From there Steps, Rate and p.Stop mean what they do for [Descend],
// with f + r in place of f, and with distances measured from x0. A step of size 0
// changes nothing. Because of the extra first step, a run cannot be resumed in the
// middle of a schedule. Start a new one from the last iterate instead.
//
// x0 need not be feasible. But p.Grad is evaluated there, and may be on the line
// from there to iterate 0, so x0 must lie where f is smooth and convex. Every
// other call of p.Grad is at a feasible point.
//
// The result's X is what prox returned, so zeros and bounds are exact. Its Grad
// is the gradient of f plus the subgradient of r that the last step supplies.
// That sum is 0 at the minimum, so p.Stop can test it. The rate of a [GBounded]
// schedule does not bound Grad, though. It bounds the gradient mapping,
//
//	L * (x - prox(x - ∇f(x)/L, 1/L)),
//
// whose norm is never larger. In that bound, the initial gap may be measured at
// iterate 0. These guarantees are checked by machine, and docs/proximal.md in the
// repository has their proof.
//
// The checks and errors are those of [Descend]. In addition, the error wraps
// [ErrInvalid] if prox is nil or cannot be the prox of a convex function, as when
// a threshold ignores t or a solver is inaccurate. It wraps [ErrNonFinite] if prox
// returns NaN or infinity. If the first step fails, the result's X is a copy of x0
// and its Grad is nil.
//
// For n steps with an exact gradient, DescendProx calls prox n+1 times and p.Grad
// n+2 times. It makes the same extra calls of p.Grad as Descend, and keeps those
// points feasible by calling prox with a tiny t. It keeps six vectors, and never
// writes to x0.
func DescendProx(p Problem, prox func(x []float64, t float64), x0 []float64, steps iter.Seq[Step]) (Result, error) {
	if err := p.validate(x0, steps); err != nil {
		return Result{Rate: math.Inf(1)}, err
	}
	if prox == nil {
		return Result{Rate: math.Inf(1)}, fmt.Errorf("%w: prox = nil, want a function; with no r, use Descend", ErrInvalid)
	}
	e := evaluator{p, prox}
	start, silent, err := e.start(x0)
	if err != nil {
		return Result{X: start.x, Rate: math.Inf(1)}, err
	}
	n, ruler := len(x0), newRuler(x0, start.grad, p.L)
	r := &proxRun{
		evaluator:  e,
		smoothness: &smoothnessCheck{evaluator: e, ruler: ruler},
		monotone:   monotoneCheck{ruler: ruler},
		now:        start, next: newPoint(n),
		sub: make([]float64, n), spare: make([]float64, n),
	}
	err = r.take(0, 1/p.L)
	if err == nil && silent {
		err = e.checkWrites(r.now)
	}
	if err != nil {
		return Result{X: start.x, Rate: math.Inf(1)}, err
	}
	ruler.include(r.now, p.L)
	return p.follow(steps, r, r.smoothness)
}

// A proxRun is the state of proximal descent.
type proxRun struct {
	evaluator
	smoothness *smoothnessCheck
	monotone   monotoneCheck
	now, next  point     // as in a run, with the gradients of f alone
	sub        []float64 // a subgradient of r at now
	spare      []float64 // working space for take and report; it holds no state
}

func (r *proxRun) take(n int, t float64) error {
	if t == 0 {
		return nil
	}
	s := stride{n, t, r.now, r.next}
	if _, err := s.move(); err != nil {
		return err
	}
	r.prox(s.to.x, t)
	if err := r.monotone.step(&s, r.sub, r.spare); err != nil {
		return err
	}
	r.evaluate(s.to)
	if err := r.smoothness.proximalStep(&s); err != nil {
		return err
	}
	r.now, r.next = r.next, r.now
	r.sub, r.spare = r.spare, r.sub
	return nil
}

func (r *proxRun) report(steps int, rate float64) Result {
	grad := r.now.grad
	sub, sum := r.sub[:len(grad)], r.spare[:len(grad)]
	for i, g := range grad {
		sum[i] = g + sub[i]
	}
	return Result{r.now.x, sum, steps, rate}
}
