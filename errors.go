package stepsize

import (
	"errors"
	"fmt"
)

// ErrInvalid is wrapped by every error about an argument that cannot be used.
var ErrInvalid = errors.New("stepsize: invalid argument")

// ErrNonFinite is wrapped by the error of a run whose gradient or iterate turns NaN
// or infinite.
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
