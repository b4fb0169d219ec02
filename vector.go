package stepsize

import (
	"math"
	"slices"
)

// tiny is the least normal float64. Below it, rounding errors are no longer in
// proportion to the number.
const tiny = 0x1p-1022

// Between these two sizes, plain arithmetic on vectors is safe. Squares that
// underflow make a norm too small by less than 2^-500. And a move that is shorter
// than 2^970 cannot make a finite number overflow.
const (
	aboveUnderflow = 0x1p-450
	belowOverflow  = 0x1p450
)

// finite reports whether v is neither NaN nor infinite.
func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// capped replaces an overflow with the largest float64. It is for a length or an L
// where +Inf would mean something else, such as a tolerance that lets anything pass.
func capped(v float64) float64 { return min(v, math.MaxFloat64) }

func allFinite(x []float64) bool {
	return !slices.ContainsFunc(x, func(v float64) bool { return !finite(v) })
}

// square returns v², rounded, so that no sum fuses with it.
func square(v float64) float64 { return float64(v * v) }

func nonzero(v float64) bool { return v != 0 }

func allZero(x []float64) bool { return !slices.ContainsFunc(x, nonzero) }

// norm returns the Euclidean norm of x. It has a loop of its own because Huber
// calls it in every gradient, and normOf takes five times as long.
func norm(x []float64) float64 {
	return rootOf(func(scale float64) (squares float64) {
		for _, v := range x {
			v *= scale
			squares += float64(v * v)
		}
		return squares
	})
}

// normOf returns the Euclidean norm of n elements that need not be stored.
func normOf(n int, element func(i int) float64) float64 {
	return rootOf(func(scale float64) (squares float64) {
		for i := range n {
			v := element(i) * scale
			squares += float64(v * v)
		}
		return squares
	})
}

// distance returns the Euclidean norm of y - x.
func distance(x, y []float64) float64 {
	return normOf(len(x), func(i int) float64 { return y[i] - x[i] })
}

// scaledDistance returns the distance times a scale that keeps it finite, and that
// scale. It is 1 unless the distance overflows, and always a power of two.
func scaledDistance(x, y []float64) (scaled, scale float64) {
	if d := distance(x, y); finite(d) {
		return d, 1
	}
	const small = 0x1p-64
	return normOf(len(x), func(i int) float64 { return small*y[i] - small*x[i] }), small
}

// rootOf returns the square root of a sum of squares, even if that sum overflows or
// underflows. squares must multiply each element by scale before it squares it.
func rootOf(squares func(scale float64) float64) float64 {
	const (
		// A square that underflows loses less than 2^-1074. Even 2^63 such losses
		// are far below the rounding of a sum this large.
		safe = 0x1p-900

		// If the sum is too small, multiplying by this brings every nonzero square
		// into range. If it is too large, dividing does so for the largest square.
		shift = 0x1p600
	)
	sum := squares(1)
	switch {
	case sum < safe:
		return math.Sqrt(squares(shift)) / shift
	case sum > math.MaxFloat64:
		return math.Sqrt(squares(1/shift)) * shift
	default:
		return math.Sqrt(sum)
	}
}
