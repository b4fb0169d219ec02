package stepsize

import (
	"fmt"
	"iter"
	"math"
	"slices"
)

// A Problem is a convex function to minimise, given by its gradient.
type Problem struct {
	// Grad stores the gradient at x in grad, as in gonum's optimize package.
	// It must set every element of grad, leave x as it is, and keep neither.
	Grad func(grad, x []float64)

	// L is an upper bound on the Lipschitz constant of the gradient: for a
	// quadratic, on the largest eigenvalue. An estimate that is slightly low
	// voids the guarantee, so pad it.
	L float64

	// Stop sees every iterate, the first and last too, and ends the run by
	// returning true. The slices are lent for the call: copy what you keep, and
	// change nothing. If Stop is nil, the run ends with its steps.
	Stop func(Result) bool
}

// A Result is an iterate of [Descend].
type Result struct {
	X, Grad []float64 // the point and the gradient there
	Steps   int       // the number of steps that led to X

	// Rate is the rate of the last step taken. It is 1 at x0, and +Inf where
	// nothing is promised: within a schedule or a block, and with an error.
	Rate float64
}

// A SmoothnessError reports two consecutive gradients that no convex function
// with an L-Lipschitz gradient has. [Descend] returns it as a pointer.
type SmoothnessError struct {
	// Step is the step that showed it, counted from 1.
	Step int

	// Observed is the least L that explains this step; the function may need
	// more elsewhere. It is +Inf where no convex function does.
	Observed float64

	given float64 // Problem.L
}

// Error says what was seen at which step, and what to do about it.
func (e *SmoothnessError) Error() string {
	if math.IsInf(e.Observed, 1) {
		return fmt.Sprintf("stepsize: at step %d the gradient changed as no convex function's does, with L = %v or any other; "+
			"check the sign of Grad, and that the function is convex and Grad is not noisy", e.Step, e.given)
	}
	return fmt.Sprintf("stepsize: L = %v is too low: step %d needs L >= %.7g; raise L past that with a margin, and run again",
		e.given, e.Step, e.Observed)
}

// Descend runs gradient descent, x -= Size/L * grad, from x0 until the steps
// run out or p.Stop returns true, and returns the last iterate. The steps come
// from a schedule's All method, from an endless sequence, which needs p.Stop,
// or from an iterator of your own. A step whose Rate is not positive, such as
// Step{Size: 1}, counts as promising nothing.
//
// For n steps it calls p.Grad n+1 times. It allocates six vectors at the start
// and nothing per step, and never writes to x0.
//
// Descend checks each pair of consecutive gradients against L. The check can
// disprove an L, never prove one. It ignores discrepancies below
// 1e-5*(|grad(x0)| + L|x|), which leaves room for float32 gradients. Noise above
// that raises a false alarm: a float32 sum of many thousands of terms can, and so
// can a start at a minimum at the origin, where the gradient is all rounding.
//
// The error is one of these:
//   - one that wraps [ErrInvalid], if p.Grad or steps is nil, L is not finite and
//     positive, x0 is not finite, or a step size is negative or not finite;
//   - one that wraps [ErrNonFinite], if a gradient or an iterate is not finite;
//   - a [*SmoothnessError], if the check fails.
//
// With an error, Rate is +Inf and the result is the last good iterate. Its Grad
// is nil if the gradient at x0 is at fault, and its X too if the run never began.
func Descend(p Problem, x0 []float64, steps iter.Seq[Step]) (Result, error) {
	if err := p.validate(x0, steps); err != nil {
		return Result{Rate: math.Inf(1)}, err
	}
	vector := func() []float64 { return make([]float64, len(x0)) }
	r := run{Problem: p, now: Result{X: slices.Clone(x0), Grad: vector(), Rate: 1},
		x: vector(), grad: vector(), dx: vector(), dg: vector()}
	p.Grad(r.now.Grad, r.now.X)
	if bad := nonFinite("grad", r.now.Grad); bad != "" {
		return Result{X: r.now.X, Rate: math.Inf(1)}, fmt.Errorf("%w: %s at x0, want a finite number", ErrNonFinite, bad)
	}
	r.first = norm(r.now.Grad)
	if r.stopped() {
		return r.now, nil
	}
	for step := range steps {
		if err := r.take(step); err != nil {
			r.now.Rate = math.Inf(1)
			return r.now, err
		}
		if r.stopped() {
			break
		}
	}
	return r.now, nil
}

func (p Problem) validate(x0 []float64, steps iter.Seq[Step]) error {
	switch {
	case p.Grad == nil:
		return fmt.Errorf("%w: Grad = nil, want a function", ErrInvalid)
	case steps == nil:
		return fmt.Errorf("%w: steps = nil, want an iterator such as a schedule's All()", ErrInvalid)
	case p.L <= 0 || !finite(p.L):
		return fmt.Errorf("%w: L = %v, want a finite positive number", ErrInvalid, p.L)
	}
	if bad := nonFinite("x0", x0); bad != "" {
		return fmt.Errorf("%w: %s, want a finite number", ErrInvalid, bad)
	}
	return nil
}

// A run is the state of one call of Descend.
type run struct {
	Problem
	now     Result    // the last good iterate
	x, grad []float64 // the next one, until it has passed its checks
	dx, dg  []float64 // scratch for smooth and observed
	first   float64   // the norm of the gradient at x0
}

func (r *run) stopped() bool { return r.Stop != nil && r.Stop(r.now) }

// take advances r.now by one step, or leaves it as it is and says why.
func (r *run) take(step Step) error {
	n := r.now.Steps + 1
	if step.Size < 0 || !finite(step.Size) {
		return fmt.Errorf("%w: step %d has Size = %v, want a finite number >= 0", ErrInvalid, n, step.Size)
	}
	h := step.Size / r.L
	for i, x := range r.now.X {
		r.x[i] = x - float64(h*r.now.Grad[i])
	}
	if bad := nonFinite("x", r.x); bad != "" {
		return fmt.Errorf("%w: %s after step %d, want a finite number", ErrNonFinite, bad, n)
	}
	r.Grad(r.grad, r.x)
	if bad := nonFinite("grad", r.grad); bad != "" {
		return fmt.Errorf("%w: %s after step %d, want a finite number", ErrNonFinite, bad, n)
	}
	if !r.smooth() {
		return &SmoothnessError{Step: n, Observed: r.observed(), given: r.L}
	}
	if !(step.Rate > 0) {
		step.Rate = math.Inf(1)
	}
	r.now, r.x, r.grad = Result{r.x, r.grad, n, step.Rate}, r.now.X, r.now.Grad
	return nil
}

// smooth reports whether the next gradient fits L. Between any two points, a
// convex L-smooth function has |Δg|² <= L<Δg,Δx>, or as a ball, in units of x,
//
//	|Δg/L - Δx/2| <= |Δx|/2.
//
// Rounding in a gradient moves the left side by no more than its own size. That
// size follows the terms that made the gradient, which do not vanish at the
// minimum as the gradient does; |g_0|/L + |x| stands in for them.
func (r *run) smooth() bool {
	for i, x := range r.x {
		r.dx[i] = x - r.now.X[i]
		r.dg[i] = r.grad[i]/r.L - r.now.Grad[i]/r.L - r.dx[i]/2
	}
	const tiny = 0x1p-1022 // below this, rounding no longer shrinks with the number
	excess := norm(r.dg) - norm(r.dx)/2
	return !(excess > 0 && excess > 1e-5*(max(r.first, tiny)/r.L+max(norm(r.now.X), norm(r.x), tiny)))
}

// observed returns |Δg|²/<Δg,Δx>, the least L at which smooth needs no slack.
func (r *run) observed() float64 {
	for i, g := range r.grad {
		r.dg[i] = g - r.now.Grad[i]
	}
	size, along := norm(r.dg), 0.0
	for i, dg := range r.dg {
		along += float64(dg / size * r.dx[i])
	}
	if !(along > 0) {
		return math.Inf(1)
	}
	return size / along
}
