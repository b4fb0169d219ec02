package stepsize

import (
	"math"
	"slices"
)

// An evaluator calls the user's functions, and keeps the promises about how they are called.
type evaluator struct {
	grad    func(grad, x []float64)
	prox    func(x []float64, t float64) // nil in Descend
	L       float64
	scratch []float64 // the x that Grad is given, and may change
}

// A point is a value of x and the gradient there.
type point struct{ x, grad []float64 }

func newPoint(n int) point { return point{make([]float64, n), make([]float64, n)} }

func (p point) clone() point { return point{slices.Clone(p.x), slices.Clone(p.grad)} }

// evaluate fills in the gradient at a point, which it does not project.
func (e *evaluator) evaluate(at point) {
	copy(e.scratch, at.x)
	e.evaluateScratch(at.grad)
}

// evaluateScratch is evaluate for an x that has been copied to scratch.
func (e *evaluator) evaluateScratch(grad []float64) {
	clear(grad)
	e.grad(grad, e.scratch)
}

// ask calls Grad at x, in step n, with a new buffer that is filled with a zero of either sign.
// The error is for an x that is an iterate, where a NaN ends the run.
func (e *evaluator) ask(n int, x []float64, zero float64) (grad []float64, err error) {
	grad = slices.Repeat([]float64{zero}, len(x))
	copy(e.scratch, x)
	e.grad(grad, e.scratch)
	return grad, checkFinite("grad", grad, n)
}

// negligibleSize is a step size that moves x by less than the rounding of a step of size 1.
const negligibleSize = 0x1p-60

// project moves x to the nearest feasible point, and reports whether the result
// is finite. With so small a t, prox enforces a constraint and a penalty has no
// effect. A t of 0 would do too, but a prox may divide by it.
func (e *evaluator) project(x []float64) bool {
	if e.prox != nil && allFinite(x) {
		e.prox(x, max(negligibleSize/e.L, math.SmallestNonzeroFloat64))
	}
	return allFinite(x)
}

// explore is evaluate for a point that need not be feasible: it projects the point
// first. It reports whether the point and its gradient are finite. The run never
// goes there, so it is no error if they are not.
func (e *evaluator) explore(at point) bool {
	if !e.project(at.x) {
		return false
	}
	e.evaluate(at)
	return allFinite(at.grad)
}

// unitStep returns how far a step of size 1 would move a point, with or without any prox.
func (e *evaluator) unitStep(at point, withProx bool) float64 {
	for i, g := range at.grad {
		e.scratch[i] = at.x[i] - g/e.L
	}
	if withProx && e.prox != nil && allFinite(e.scratch) {
		e.prox(e.scratch, 1/e.L)
	}
	return distance(at.x, e.scratch)
}
