package stepsize

import (
	"fmt"
	"math"
)

// judgeMu looks into a step that fits L, but not both mu and L. It returns nil if the
// excess is noise.
//
// Rounding causes such steps, because a rounded gradient is flat between its stairs. But the
// excess from a false mu or L grows in proportion to the length of a segment, and that from
// rounding does not. So judgeMu prolongs the step, to either side.
func (in *inspection) judgeMu() error {
	far := newPoint(len(in.to.x))
	if in.excessGrows(far, ahead) || in.excessGrows(far, behind) {
		return in.blame(in.to, far)
	}
	return nil
}

// excessGrows reports whether a long segment and two parts of it have one excess per length,
// at least half that of the step. It leaves the end of that segment in far.
func (in *inspection) excessGrows(far point, side float64) bool {
	const (
		farOff    = 1024     // times the length over which a curvature of mu undoes the gradient
		shortest  = 1.0 / 32 // of the scale: a constraint must leave room for several stairs of bfloat16
		agreement = 0.01
	)
	near := in.to
	ok, _ := in.probe(far, side*farOff*(in.scale+norm(in.from.grad)/in.mu))
	length, whole := distance(near.x, far.x), excess(near, far, in.mu, in.L)
	if !(ok && length >= shortest*in.scale && whole/length >= in.size/distance(in.from.x, near.x)/2) {
		return false
	}
	p := newPoint(len(near.x))
	for _, share := range [...]float64{1 / math.Sqrt2, 1 / math.Pi} {
		for i, v := range near.x {
			p.x[i] = v + float64(share*(far.x[i]-v))
		}
		in.evaluate(p)
		if !(math.Abs(excess(near, p, in.mu, in.L)/share-whole) <= agreement*whole) {
			return false
		}
	}
	return true
}

// blame returns the error for two points that do not fit both mu and L.
//
// Either can be at fault, so blame tries the direction Δg - mu*Δx, which leans to the steep
// side. On a quadratic whose mu is true, that direction is too steep for L.
func (in *inspection) blame(a, b point) error {
	length := distance(a.x, b.x)
	along := func(i int) float64 { return (b.x[i] - a.x[i]) / length }
	turn := func(i int) float64 { return (b.grad[i] - a.grad[i]) / in.L / length }
	lean := func(i int) float64 { return turn(i) - float64(in.mu/in.L*along(i)) }

	steep, reach := newPoint(len(a.x)), length/normOf(len(a.x), lean)
	for _, side := range [...]float64{ahead, behind} { // a constraint may block one
		for i, v := range a.x {
			steep.x[i] = v + float64(side*reach*lean(i))
		}
		if in.explore(steep) && in.excess(a, steep) > excess(a, b, in.mu, in.L)/2 {
			return &SmoothnessError{in.n, leastL(a, steep), evidence{L: in.L}}
		}
	}

	var above, below float64 // their ratio is the greatest mu/L that fits a and b
	for i := range a.x {
		above += float64(turn(i) * (along(i) - turn(i)))
		below += float64(along(i) * (along(i) - turn(i)))
	}
	return fmt.Errorf("%w: mu = %v is too high: with L = %v, step %d shows a curvature of %.7g or less; "+
		"check L, and lower mu well past that, or to 0; a ridge weight is a valid mu only if the penalty covers every unknown, so not with a free intercept",
		ErrInvalid, in.mu, in.L, in.n, max(0, above/below*in.L))
}
