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

// revisit calls Grad at x again, after calls elsewhere. The user is promised that
// the last call before Stop, and before a successful return, is at the iterate.
func (e evaluator) revisit(x []float64) { e.call(make([]float64, len(x)), x) }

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
// silent reports that Grad seemed to write nothing there, which calls for checkWrites.
func (e evaluator) start(x0 []float64) (at point, silent bool, err error) {
	at = point{slices.Clone(x0), make([]float64, len(x0))}
	e.evaluate(at)
	if bad := nonFinite("grad", at.grad); bad != "" {
		return at, false, fmt.Errorf("%w: %s at x0, want a finite number", ErrNonFinite, bad)
	}
	// Zeros of either sign are zeros to Grad, and most writes change one of the two.
	silent = len(x0) > 0 && norm(at.grad) == 0 && !e.writesAt(at.x, minusZero) && !slices.ContainsFunc(at.grad, math.Signbit)
	return at, silent, nil
}

// The bits with which to mark a buffer. Subtracting 0 leaves -0 as it is, but it
// changes a signalling NaN.
const minusZero, signallingNaN uint64 = 1 << 63, 0x7ff0000000000001

// writesAt reports whether Grad, at x, changes a buffer that is filled with a mark.
func (e evaluator) writesAt(x []float64, mark uint64) bool {
	marked := slices.Repeat([]float64{math.Float64frombits(mark)}, len(x))
	e.call(marked, x)
	return slices.ContainsFunc(marked, func(g float64) bool { return math.Float64bits(g) != mark })
}

// checkWrites returns an error unless Grad writes at iterate 0, around it or at x0.
// It is for a Grad that seemed to write nothing at x0. That can be right, because one
// that skips zero terms, as BLAS's axpy does, has nothing to write at a minimum.
func (e evaluator) checkWrites(x0 []float64, iterate point) error {
	if norm(iterate.grad) > 0 {
		return nil
	}
	// Grad is promised zeros, so NaN is the last resort. x0 is tried by itself, because
	// the other points are all feasible, and it need not be.
	if e.writesAround(iterate.x, minusZero) || e.writesAround(iterate.x, signallingNaN) || e.writesAt(x0, signallingNaN) {
		e.revisit(iterate.x)
		return nil
	}
	return fmt.Errorf("%w: Grad wrote nothing at x0 or around it; store the gradient in its first argument, "+
		"as with copy(grad, g), because grad = g changes only a local variable; "+
		"if the gradient really is 0 there, call clear(grad) first", ErrInvalid)
}

// writesAround is writesAt for feasible points around a centre. It looks near and then
// far, since the set of minima may be wide, and on both sides, since a constraint may block one.
func (e evaluator) writesAround(centre []float64, mark uint64) bool {
	x := make([]float64, len(centre))
	for _, reach := range [...]float64{1e-3, -1e-3, 1e3, -1e3, 0} {
		for i, v := range centre {
			// Equal shifts would not change a function of the differences in x.
			_, uneven := math.Modf(float64(float64(i+1) * math.Phi))
			x[i] = v + float64(reach*uneven*max(1, math.Abs(v)))
		}
		if e.project(x) && e.writesAt(x, mark) {
			return true
		}
	}
	return false
}
