package stepsize

import (
	"fmt"
	"math"
)

// judgeMu asks whether a step that fits L, but not both mu and L, shows a fault, or only noise. It returns nil for noise.
//
// Rounding causes such steps, because a rounded gradient is flat between its stairs. So a
// flat stretch beside the step counts only if it is wider than any stair, or if it ends
// with no jump, as that of a squared hinge does.
func (in *inspection) judgeMu() error {
	const (
		// Times the scale, plus the length over which a curvature of mu undoes the gradient.
		// No stair of a rounded x, or of a rounded gradient, is that wide.
		farLook   = 1024
		nearLook  = 1.0 / 256 // of the step: too short for a smooth curvature to change much
		leastRoom = 1.0 / 32  // of the scale: a constraint must leave room for several stairs of bfloat16
	)
	step := distance(in.from.x, in.to.x)
	misfit := in.size / step
	near, far := max(nearLook*step, tiny), farLook*(in.scale+norm(in.from.grad)/in.mu)

	end := newPoint(len(in.to.x))
	var open []float64 // the sides on which a constraint leaves room
	for _, side := range [...]float64{ahead, behind} {
		if ok, _ := in.probe(end, side*far); ok && distance(in.to.x, end.x) >= leastRoom*in.scale {
			if in.isSteady(end, misfit) {
				return in.blame(in.to, end)
			}
			open = append(open, side)
		}
	}
	for _, side := range open {
		ok, _ := in.probe(end, side*near)
		jump, _, err := in.followSlope(in.to, end, misfit, side, near, far)
		if jump > 0 || err != nil {
			in.stair = jump
			return err
		}
		if ok && in.isSteady(end, misfit) {
			return in.blame(in.to, end)
		}
	}
	return nil
}

// isSteady reports whether the gradient is linear from the end of the step to b, and has
// at least half of the step's misfit, which is its excess per length.
func (in *inspection) isSteady(b point, misfit float64) bool {
	const agreement = 0.01 // of the excess

	a := in.to
	whole := excess(a, b, in.mu, in.L)
	if !(whole/distance(a.x, b.x) >= misfit/2) {
		return false
	}
	p := newPoint(len(a.x))
	for _, share := range [...]float64{1 / math.Sqrt2, 1 / math.Pi} { // stairs can meet the line at one point by chance
		for i, v := range a.x {
			p.x[i] = v + float64(share*(b.x[i]-v))
		}
		in.eval.evaluate(p)
		if !(in.departure(a, p, a, b, share) <= agreement*share*whole) {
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
		if in.eval.explore(steep) && in.excess(a, steep) > excess(a, b, in.mu, in.L)/2 {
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
