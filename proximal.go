package stepsize

import (
	"fmt"
	"iter"
	"math"
)

// DescendProx minimises f + r by proximal gradient descent, as in ISTA or
// projected gradient descent, with the guarantee that the steps have on f alone.
// p describes f, as for [Descend]. r is a convex penalty or constraint, given by
// prox, which replaces x by the y that minimises
//
//	t*r(y) + |y-x|²/2
//
// and does not keep x. For r = λ|x|₁ that moves each element t*λ towards 0, and
// for a constraint it is the nearest feasible point. t is Size/L, so it changes
// from step to step.
//
// DescendProx first takes one step of size 1, so x0 need not be feasible. That
// leads to iterate 0, with Steps 0 and Rate 1. From there Steps, Rate, p.Stop and
// [Dominant.ObjectiveBound] mean what they do for [Descend], with f + r in place
// of f, and distances measured from x0. A step of size 0 changes nothing.
// Because of that first step, a run cannot be resumed within a schedule: start a
// new schedule from the last iterate, and measure distances from there.
//
// The result's X is what prox returned, so zeros and bounds are exact. Its Grad
// is the gradient of f plus the subgradient of r that the last step supplies.
// That vanishes at the minimum, so it can stop a run. But a g-bounded rate does
// not hold for Grad. It holds for the gradient mapping,
//
//	L * (x - prox(x - ∇f(x)/L, 1/L)),
//
// which is never longer. The gap in that bound may be taken at iterate 0.
// The proof of both bounds is ours, and is not peer reviewed: see
// docs/proximal.md in the repository.
//
// The checks and errors are those of [Descend]. In addition, the error wraps
// [ErrInvalid] if prox is nil or acts as that of no convex r does, as when a
// threshold ignores t, and [ErrNonFinite] if prox returns NaN or infinity. If the
// first step fails, the result's X is a copy of x0 and its Grad is nil.
//
// For n steps it calls prox n+1 times, and an exact p.Grad n+2 times. It keeps
// six vectors, and never writes to x0.
func DescendProx(p Problem, prox func(x []float64, t float64), x0 []float64, steps iter.Seq[Step]) (Result, error) {
	if err := p.validate(x0, steps); err != nil {
		return Result{Rate: math.Inf(1)}, err
	}
	if prox == nil {
		return Result{Rate: math.Inf(1)}, fmt.Errorf("%w: prox = nil, want a function; with no r, use Descend", ErrInvalid)
	}
	plain, err := start(p, x0)
	r := &proxRun{run: plain, prox: prox, sub: make([]float64, len(x0)), nextSub: make([]float64, len(x0))}
	if err == nil {
		err = r.take(0, 1/p.L)
	}
	if err != nil {
		return Result{X: r.now.x, Rate: math.Inf(1)}, err
	}
	// x0 may be the minimum of f, where the gradient gives no unit.
	r.unit = max(r.unit, norm(r.now.grad)/p.L)
	return p.follow(steps, r)
}

// A proxRun is the state of proximal descent. The gradients in its run are of f.
type proxRun struct {
	*run
	prox         func(x []float64, t float64)
	sub, nextSub []float64 // subgradients of r, at now and at next
	t            float64   // of the step that led to now
	slack        float64   // an excess that checkProx has been seen to allow
}

func (r *proxRun) iterate() point {
	sum := r.next.grad // free between steps
	for i, g := range r.now.grad {
		sum[i] = g + r.sub[i]
	}
	return point{r.now.x, sum}
}

func (r *proxRun) take(n int, t float64) error {
	if t == 0 {
		return nil
	}
	if err := r.move(n, t); err != nil {
		return err
	}
	r.prox(r.next.x, t)
	length, along := r.subgradient(t)
	if !r.plainlyMonotone(t, along) {
		if err := r.checkProx(n, t); err != nil {
			return err
		}
	}
	r.Grad(r.next.grad, r.next.x)
	offCentre, slope := normsOfStep(r.L, r.now, r.next)
	if err := r.advance(n, offCentre/r.L, length, slope); err != nil {
		return err
	}
	r.sub, r.nextSub = r.nextSub, r.sub
	r.t = t
	return nil
}

// subgradient sets nextSub to what prox took away, divided by t. It returns |Δx|
// and <Δs,Δx>, with no care for their range.
func (r *proxRun) subgradient(t float64) (length, along float64) {
	x := r.now.x
	grad, sub, nextX, nextSub := r.now.grad[:len(x)], r.sub[:len(x)], r.next.x[:len(x)], r.nextSub[:len(x)]
	perT := 1 / t
	for i := range x {
		s := float64((x[i] - float64(t*grad[i]) - nextX[i]) * perT)
		nextSub[i] = s
		dx := nextX[i] - x[i]
		length += float64(dx * dx)
		along += float64((s - sub[i]) * dx)
	}
	return math.Sqrt(length), along
}

// normsOfStep returns |Δg - (L/2)Δx| and |b.grad|, with no care for their range.
func normsOfStep(L float64, a, b point) (off, slope float64) {
	x := a.x
	grad, nextX, nextGrad := a.grad[:len(x)], b.x[:len(x)], b.grad[:len(x)]
	half := L / 2
	for i, g := range nextGrad {
		d := g - grad[i] - float64(half*(nextX[i]-x[i]))
		off += float64(d * d)
		slope += float64(g * g)
	}
	return math.Sqrt(off), math.Sqrt(slope)
}

// plainlyMonotone reports whether the step needs no checkProx, whose excess is
// at most 2√(-τ<Δs,Δx>). It says no unless the sum is in range.
func (r *proxRun) plainlyMonotone(t, along float64) bool {
	tau := min(t, r.t)
	inRange := finite(along) && min(r.slack, r.slack/tau) > aboveUnderflow && r.slack < belowOverflow
	return inRange && -4*tau*along <= r.slack*r.slack
}

// checkProx returns an error unless next can have come from the prox of a convex
// function. The subgradients of one have <Δs,Δx> >= 0, or for any τ > 0,
//
//	excess = |Δx - τΔs| - |Δx + τΔs| <= 0.
//
// With τ the lesser t of the two steps, an error in prox adds at most four times
// its own size.
func (r *proxRun) checkProx(n int, t float64) error {
	if err := checkFinite("prox returned x", r.next.x, n); err != nil {
		return err
	}
	if err := checkFinite("subgradient", r.nextSub, n); err != nil {
		return err
	}
	reflected := func(tau float64) float64 {
		return r.normOfChanged(func(i int) float64 {
			return r.next.x[i] - r.now.x[i] - float64(tau*(r.nextSub[i]-r.sub[i]))
		})
	}
	tau := min(t, r.t) // 0 in the first step, which has no subgradient before it
	if reflected(tau)-reflected(-tau) > r.proxError(r.t, t) {
		return fmt.Errorf("%w: at step %d, prox with t = %.6g after t = %.6g acted as that of no convex function does; "+
			"check that it uses t, as in a threshold of t*λ, and that r is convex", ErrInvalid, n, t, r.t)
	}
	r.slack = r.proxError(0, 0)
	return nil
}

// proxError returns the excess that errors in prox can explain, in two steps with
// the given t. It leaves room for float32 in x, for a long float32 sum in a move,
// and for a solver whose tolerance was set for x0.
func (r *proxRun) proxError(before, t float64) float64 {
	return max(r.rounding(), r.normOfChanged(func(i int) float64 {
		size := max(math.Abs(r.now.x[i]), math.Abs(r.next.x[i]))
		move := max(math.Abs(before*r.sub[i]), math.Abs(t*r.nextSub[i]), math.Abs(t*r.now.grad[i]))
		return max(1e-5*size, 1e-3*move, 1e-6*math.Abs(r.x0[i]))
	}))
}

// normOfChanged is normOf the elements that prox changed, in either step. The
// others add nothing to <Δs,Δx>, and a large intercept among them would hide it.
func (r *proxRun) normOfChanged(element func(i int) float64) float64 {
	return normOf(len(r.sub), func(i int) float64 {
		if r.sub[i] == 0 && r.nextSub[i] == 0 {
			return 0
		}
		return element(i)
	})
}
