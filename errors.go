package stepsize

import (
	"errors"
	"fmt"
	"math"
	"strconv"
)

// ErrInvalid is wrapped by every error about an argument that cannot be used.
var ErrInvalid = errors.New("stepsize: invalid argument")

// ErrNonFinite is wrapped by the error of a run that meets a NaN or an infinity.
var ErrNonFinite = errors.New("stepsize: non-finite value")

func checkRange(name string, value, limit int) error {
	if value < 0 || value > limit {
		return fmt.Errorf("%w: %s = %d, want 0 to %d", ErrInvalid, name, value, limit)
	}
	return nil
}

// maxList is the most steps that FromSizes takes, and that are saved or loaded.
// docs/saving.md gives the memory that such a list can need.
const maxList = 1 << 24

func checkListLength(n int) error {
	if n > maxList {
		return fmt.Errorf("%w: a list of %d steps, want at most %d; "+
			"keep the length instead, and call BestDominant, BestGBounded or BestPrimitive again", ErrInvalid, n, maxList)
	}
	return nil
}

func checkL(L float64) error {
	if L <= 0 || !finite(L) {
		return fmt.Errorf("%w: L = %v, want a finite positive number", ErrInvalid, L)
	}
	return nil
}

// nonFinite describes the first element that is not finite, or returns "".
func nonFinite(name string, values []float64) string {
	for i, v := range values {
		if !finite(v) {
			return fmt.Sprintf("%s[%d] = %v", name, i, v)
		}
	}
	return ""
}

// checkFinite reports the first element that is not finite after a step.
func checkFinite(name string, values []float64, step int) error {
	if bad := nonFinite(name, values); bad != "" {
		return fmt.Errorf("%w: %s after step %d, want a finite number", ErrNonFinite, bad, step)
	}
	return nil
}

// A SmoothnessError reports that two gradients do not fit a convex
// function with an L-Lipschitz gradient. If Observed is finite, raise L past it and
// run again, but see "Finding L" in the overview.
type SmoothnessError struct {
	// Step is the step that showed the fault, counted from 1. The extra step of
	// [DescendProx] is step 0.
	Step int

	// Observed is the least L that fits those gradients, or +Inf if none does,
	// because the function is not convex or its gradient jumps.
	Observed float64

	seen evidence
}

// evidence is what the message of a SmoothnessError needs besides its fields.
type evidence struct {
	L    float64 // as given in the Problem
	jump float64 // the size of the jump in the gradient, if that is the cause
	prox bool    // the run was one of DescendProx
}

// Error says what was seen, and what to do.
func (e *SmoothnessError) Error() string {
	switch {
	case e.seen.jump > 0:
		prox := "the prox of DescendProx"
		if e.seen.prox {
			prox = "prox"
		}
		return fmt.Sprintf("stepsize: at step %d the gradient jumps by %.3g, which no L explains; "+
			"if f has a kink, move a penalty such as |x| into %s, and smooth a loss such as the hinge; "+
			"if Grad uses a minibatch, use all the data; "+
			"if x0 is already a minimum, the jump may be only rounding", e.Step, e.seen.jump, prox)
	case math.IsInf(e.Observed, 1):
		return fmt.Sprintf("stepsize: at step %d the gradients fit no convex function, with L = %v or any other; "+
			"check the sign of Grad, and that the function is convex", e.Step, e.seen.L)
	}
	return fmt.Sprintf("stepsize: L = %v is too low: step %d needs L >= %s; raise L past that with a margin, and run again; "+
		"if the steps come from StronglyConvex, call it again with the new L", e.seen.L, e.Step, formatAbove(e.Observed, e.seen.L))
}

// formatAbove prints v to seven digits, or as many more as show that it is above a limit.
func formatAbove(v, limit float64) (text string) {
	for digits := 7; digits <= 17; digits++ {
		text = strconv.FormatFloat(v, 'g', digits, 64)
		if shown, _ := strconv.ParseFloat(text, 64); shown > limit {
			break
		}
	}
	return text
}
