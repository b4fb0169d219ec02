package claims

// The 200-bit arithmetic in which the tests work out expected values.

import (
	"math/big"
	"testing"

	"github.com/stretchr/testify/require"
)

// A precise is a 200-bit number, with arithmetic that reads from left to right.
type precise struct{ *big.Float }

var (
	zero = exact(0)
	one  = exact(1)
	two  = exact(2)
	four = exact(4)
)

func exact(x float64) precise { return precise{Float: new(big.Float).SetPrec(200).SetFloat64(x)} }

func exactAll(x []float64) (all []precise) {
	for _, v := range x {
		all = append(all, exact(v))
	}
	return all
}

func (a precise) plus(b precise) precise { return precise{Float: exact(0).Add(a.Float, b.Float)} }

func (a precise) minus(b precise) precise { return precise{Float: exact(0).Sub(a.Float, b.Float)} }

func (a precise) times(b precise) precise { return precise{Float: exact(0).Mul(a.Float, b.Float)} }

func (a precise) over(b precise) precise { return precise{Float: exact(0).Quo(a.Float, b.Float)} }

func (a precise) root() precise { return precise{Float: exact(0).Sqrt(a.Float)} }

func (a precise) squared() precise { return a.times(a) }

// within returns the nearest number to a from lo to hi.
func (a precise) within(lo, hi precise) precise {
	switch {
	case a.Cmp(lo.Float) < 0:
		return lo
	case a.Cmp(hi.Float) > 0:
		return hi
	}
	return a
}

// narrow returns the nearest float64.
func (a precise) narrow() float64 {
	f, _ := a.Float64()
	return f
}

// requireNear checks that got is within a relative tolerance of want.
func requireNear(t *testing.T, want precise, got, tolerance float64) {
	t.Helper()
	require.InEpsilon(t, want.narrow(), got, tolerance)
}
