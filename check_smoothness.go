package stepsize

import (
	"cmp"
	"errors"
	"math"
)

// A smoothnessCheck judges whether the steps of a run fit a function whose curvature is
// between mu and L. It is given each step in turn, and remembers how much noise it has
// found in the gradient. docs/checks.md describes the method.
type smoothnessCheck struct {
	evaluator
	ruler *ruler
	noise float64 // an excess up to this needs no inspection

	found float64 // the largest jump that inspections have taken for noise, or 0
	away  float64 // the distance from x0 at the first of them, before noise could add to it

	witness int  // an element of the gradient that was not 0, so that few steps need a search for one
	wrote   bool // Grad has been seen to write
}

// noiseRoom is how many times the noise that was seen is allowed for, so that few later steps need an inspection.
const noiseRoom = 4

// gradientStep judges a step of plain gradient descent, whose length is known.
// There Δx = -t*grad, so one quick pass over the two gradients finds the excess.
func (c *smoothnessCheck) gradientStep(s *stride, length float64) error {
	if err := c.confirmZeros(s); err != nil {
		return err
	}
	centre, _ := ballFor(s.mu, c.L)
	kept := 1 - float64(s.t*c.L*centre)
	grad := s.to.grad
	before := s.from.grad[:len(grad)]
	i, squares := 0, 0.0
	for ; i < len(grad)-1; i += 2 { // two elements a turn, for speed
		d, e := grad[i]-float64(kept*before[i]), grad[i+1]-float64(kept*before[i+1])
		squares += float64(d*d) + float64(e*e)
	}
	if i < len(grad) {
		d := grad[i] - float64(kept*before[i])
		squares += float64(d * d)
	}
	return c.judge(s, math.Sqrt(squares)/c.L, length)
}

// proximalStep judges a step that may have gone in any direction.
func (c *smoothnessCheck) proximalStep(s *stride) error {
	if err := c.confirmZeros(s); err != nil {
		return err
	}
	centre, _ := ballFor(s.mu, c.L)
	x, curvature := s.from.x, centre*c.L
	grad, nextX, nextGrad := s.from.grad[:len(x)], s.to.x[:len(x)], s.to.grad[:len(x)]
	squares, moved := 0.0, 0.0
	for i := range x {
		dx := nextX[i] - x[i]
		d := nextGrad[i] - grad[i] - float64(curvature*dx)
		squares += float64(d * d)
		moved += float64(dx * dx)
	}
	return c.judge(s, math.Sqrt(squares)/c.L, math.Sqrt(moved))
}

// judge returns an error unless the step fits mu and L. It is given the two norms in
// excess, from plain sums, and trusts them only where those cannot have overflowed
// or underflowed. Most steps pass on them alone.
func (c *smoothnessCheck) judge(s *stride, offCentre, length float64) error {
	_, radius := ballFor(s.mu, c.L)
	allowance := c.allowance(s, length)
	inRange := length < belowOverflow && min(allowance, allowance*c.L) > aboveUnderflow
	if inRange && offCentre-float64(radius*length) <= allowance {
		return nil
	}
	if err := checkFinite("grad", s.to.grad, s.n); err != nil {
		return err
	}
	c.noise = max(c.noise, c.ruler.rounding(s.to.x))
	length = capped(distance(s.from.x, s.to.x))
	if size := excess(s.from, s.to, 0, c.L); size > c.allowance(s, length) {
		if err := c.inspect(s, size, (*inspection).judgeL); err != nil {
			return err
		}
	}
	if size := excess(s.from, s.to, s.mu, c.L); size > c.allowance(s, length) {
		return c.inspect(s, size, (*inspection).judgeMu)
	}
	return nil
}

// allowance returns the excess that needs no inspection, in a step of the given length.
// That is the noise, or the rounding of the step itself, which grows with the number of terms in its norms.
func (c *smoothnessCheck) allowance(s *stride, length float64) float64 {
	return max(c.noise, 0x1p-53*float64(256+len(s.to.x))*length)
}

// inspect has an excess judged. If it is noise, inspect learns its size and returns nil.
func (c *smoothnessCheck) inspect(s *stride, excess float64, judge func(*inspection) error) error {
	away := distance(c.ruler.x0, s.to.x)
	in := &inspection{evaluator: c.evaluator, stride: *s, scale: c.ruler.scale(s.to.x), travelled: c.ruler.firstMove + away, size: excess}
	verdict := judge(in)
	if errors.Is(verdict, ErrNonFinite) {
		return verdict
	}
	// A Grad that gave up meanwhile has spoiled the verdict.
	if _, err := c.revisit(s.n, s.to.x); err != nil || verdict != nil {
		return cmp.Or(err, verdict)
	}
	if c.found == 0 {
		c.away = away
	}
	c.noise = noiseRoom * in.size
	c.found = max(c.found, in.size, in.stair) // a stair may be a kink, so it costs rate but excuses no step
	return nil
}

// A ruler gives the lengths with which the checks compare an error. They come from
// the problem itself, so that no verdict depends on the units of x or of f.
type ruler struct {
	x0        []float64
	firstMove float64 // |grad(x0)|/L, the length of a first step of size 1
	firstStep float64 // the same, or less if prox shortens it, as where a penalty balances a large gradient
}

func newRuler(x0, grad []float64, L float64) *ruler {
	move := max(capped(norm(grad)), tiny) / L
	return &ruler{x0, move, move}
}

// include takes account of iterate 0 of DescendProx. Its gradient counts as a first one
// if it is the larger, because x0 may be the minimum of f, where the gradient is 0.
func (r *ruler) include(at point, L float64) {
	r.firstMove = max(r.firstMove, capped(norm(at.grad))/L)
	r.firstStep = min(r.firstMove, distance(r.x0, at.x))
}

// scale returns the length by which to judge rounding at x. A gradient is rounded
// in proportion to the terms that it is summed from, and those do not vanish at
// the minimum as the gradient does. The scale stands in for their size.
func (r *ruler) scale(x []float64) float64 { return capped(r.firstMove + max(norm(x), tiny)) }

// rounding returns the error that float64 can explain at x: 256 roundings of the
// scale, which leaves room for the long sums in a gradient.
func (r *ruler) rounding(x []float64) float64 { return 0x1p-45 * r.scale(x) }

// progress stands in for the distance from x0 to the minimum, in a run that has reached x.
// It is the first step, or the way travelled beyond what rounding explains.
func (r *ruler) progress(x []float64) float64 {
	return capped(max(r.firstStep, capped(distance(r.x0, x))-r.rounding(r.x0)))
}
