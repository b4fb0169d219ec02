package stepsize

import (
	"fmt"
	"math"
	"slices"
)

// A point is a value of x and the gradient there.
type point struct{ x, grad []float64 }

func newPoint(n int) point { return point{make([]float64, n), make([]float64, n)} }

func (p point) clone() point { return point{slices.Clone(p.x), slices.Clone(p.grad)} }

// A stride is the nth step of a run, as the checks are given it.
type stride struct {
	n        int
	t        float64 // Size/L
	mu       float64 // the least curvature that the step assumes
	from, to point
}

// An evaluator calls the user's functions, and keeps the promises about how they are called.
type evaluator struct {
	Problem
	prox    func(x []float64, t float64) // nil in Descend
	scratch []float64                    // the x that Grad is given, and may change
}

// call gives Grad a copy of x.
func (e evaluator) call(grad, x []float64) {
	copy(e.scratch, x)
	e.Grad(grad, e.scratch)
}

// evaluate fills in the gradient at a point, which it does not project.
func (e evaluator) evaluate(at point) {
	clear(at.grad)
	e.call(at.grad, at.x)
}

// revisit asks again for the gradient at an iterate, in step n. The user is promised that a NaN there ends
// the run, and that the last call before Stop, and before a successful return, is at the iterate.
func (e evaluator) revisit(n int, x []float64) (grad []float64, err error) {
	grad = make([]float64, len(x))
	e.call(grad, x)
	return grad, checkFinite("grad", grad, n)
}

// negligibleSize is a step size that moves x by less than the rounding of a step of size 1.
const negligibleSize = 0x1p-60

// project moves x to the nearest feasible point, and reports whether the result
// is finite. With so small a t, prox enforces a constraint and a penalty has no
// effect. A t of 0 would do too, but a prox may divide by it.
func (e evaluator) project(x []float64) bool {
	if e.prox != nil && allFinite(x) {
		e.prox(x, max(negligibleSize/e.L, math.SmallestNonzeroFloat64))
	}
	return allFinite(x)
}

// explore is evaluate for a point that need not be feasible: it projects the point
// first. It reports whether the point and its gradient are finite. The run never
// goes there, so it is no error if they are not.
func (e evaluator) explore(at point) bool {
	if !e.project(at.x) {
		return false
	}
	e.evaluate(at)
	return allFinite(at.grad)
}

// start returns a copy of x0 with its gradient. It does so with an error too.
func (e evaluator) start(x0 []float64) (point, error) {
	at := point{slices.Clone(x0), make([]float64, len(x0))}
	e.evaluate(at)
	if bad := nonFinite("grad", at.grad); bad != "" {
		return at, fmt.Errorf("%w: %s at x0, want a finite number", ErrNonFinite, bad)
	}
	return at, nil
}
