package stepsize

import (
	"cmp"
	"fmt"
	"iter"
)

// A Problem is a convex function to minimise, given by its gradient.
type Problem struct {
	// Grad stores the gradient at x in grad, which arrives filled with zeros. It may
	// change x, which is a copy, but must not keep either slice. To give up, as on a
	// cancelled context, write a NaN: the run then ends with [ErrNonFinite].
	//
	// No rate holds for a preconditioned gradient, and a run may not notice. Change
	// variables instead, as docs/fitting.md shows.
	Grad func(grad, x []float64)

	// L is an upper bound on the Lipschitz constant of the gradient: see "Finding L"
	// in the overview.
	L float64

	// Stop, if not nil, is called at every iterate, and ends the run by returning true.
	// It may change or keep the slices in the Result. It is also the way to meet a
	// deadline and keep the point, since the run then ends with no error.
	//
	// The last call of Grad before Stop, and before a successful return, is at
	// the iterate. So Grad can store the objective in a variable for Stop to read.
	Stop func(Result) bool
}

// A Result is an iterate of [Descend] or [DescendProx]. json.Marshal refuses one whose
// Rate is +Inf: the example shows how to save it.
type Result struct {
	X, Grad []float64 // the point and the gradient there
	Steps   int       // the steps taken

	// Rate is the factor in the guarantee at X. The steps decide which one holds:
	//
	//	f(X) - f*  <=  Rate * L * |x0 - x*|² / 2      Dominant, DynamicPP, Anytime, StronglyConvex
	//	|Grad|²    <=  Rate * 2 * L * (f(x0) - f*)    GBounded, DynamicGP
	//
	// Primitive steps give both.
	//
	// A run returns the Rate of its last step, or 1 before the first, raised by what
	// rounding and noise can have cost: see "Rounding" in the overview. It returns +Inf
	// if that is above 1, or if the steps or the last gradient do not fit it.
	Rate float64

	// Reason says why Rate is +Inf, or which cost raised it most, and what to do. It is also
	// set if Grad seemed to write nothing, and is otherwise empty. Its wording may change.
	//
	// Stop sees the step's own Rate, not yet raised. If the steps so far do not add up to
	// their rates, Reason tells it so, and the run will return +Inf.
	Reason string `json:",omitempty"`
}

// Descend runs gradient descent, x -= Size/L * grad, from x0 until the steps run out or
// p.Stop returns true. It returns the last iterate, and neither changes nor keeps x0.
// The steps come from a schedule's All, from an endless sequence, which needs p.Stop, or
// from an iterator of your own.
//
// Descend checks the gradients as it goes, for which it may call p.Grad far from the iterates.
// docs/checks.md has the method, and what it misses. The error is one of these:
//   - a [*SmoothnessError], if L is too low, f is not convex, or the gradient jumps;
//   - one that wraps [ErrNonFinite], if a gradient or an iterate is not finite;
//   - one that wraps [ErrInvalid], for any other fault, such as a mu that is too high.
//
// With an error, the result is the last good iterate, with the Rate +Inf. Its Grad is nil
// if there was no good gradient, and its X too if the run never began.
func Descend(p Problem, x0 []float64, steps iter.Seq[Step]) (Result, error) {
	return descend(p, nil, x0, steps)
}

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
	if prox == nil {
		return failed(Result{}, cmp.Or(p.validate(x0, steps), fmt.Errorf("%w: prox = nil, want a function; with no r, use Descend", ErrInvalid)))
	}
	return descend(p, prox, x0, steps)
}

func (p Problem) validate(x0 []float64, steps iter.Seq[Step]) error {
	switch {
	case p.Grad == nil:
		return fmt.Errorf("%w: Grad = nil, want a function", ErrInvalid)
	case steps == nil:
		return fmt.Errorf("%w: steps = nil, want an iterator such as a schedule's All()", ErrInvalid)
	}
	if err := checkL(p.L); err != nil {
		return err
	}
	if bad := nonFinite("x0", x0); bad != "" {
		return fmt.Errorf("%w: %s, want a finite number", ErrInvalid, bad)
	}
	return nil
}
