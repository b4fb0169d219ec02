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
	eval  *evaluator
	ruler *ruler

	tolerance        float64 // an excess up to this needs no inspection
	largestJump      float64 // that an inspection has taken for noise, over L; 0 if there is none
	movedBeforeNoise float64 // the distance from x0 at the first such inspection
}

// noiseRoom is how many times the noise that was seen is allowed for, so that few later steps need an inspection.
const noiseRoom = 4

// gradientStep judges a step of plain gradient descent, whose length is known.
// There Δx = -t*grad, so one quick pass over the two gradients finds the excess.
func (c *smoothnessCheck) gradientStep(s *stride, length float64) error {
	kept := 1 - float64(s.t*c.eval.L*s.centre)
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
	return c.judge(s, math.Sqrt(squares)/c.eval.L, length)
}

// proximalStep judges a step that may have gone in any direction.
func (c *smoothnessCheck) proximalStep(s *stride) error {
	x, curvature := s.from.x, s.centre*c.eval.L
	grad, nextX, nextGrad := s.from.grad[:len(x)], s.to.x[:len(x)], s.to.grad[:len(x)]
	squares, moved := 0.0, 0.0
	for i := range x {
		dx := nextX[i] - x[i]
		d := nextGrad[i] - grad[i] - float64(curvature*dx)
		squares += float64(d * d)
		moved += float64(dx * dx)
	}
	return c.judge(s, math.Sqrt(squares)/c.eval.L, math.Sqrt(moved))
}

// judge returns an error unless the step fits mu and L. It is given the two norms in
// excess, from plain sums, and trusts them only where those cannot have overflowed
// or underflowed. Most steps pass on them alone.
func (c *smoothnessCheck) judge(s *stride, offCentre, length float64) error {
	allowance := c.allowance(s, length)
	inRange := length < belowOverflow && min(allowance, allowance*c.eval.L) > aboveUnderflow
	if inRange && offCentre-float64(s.radius*length) <= allowance {
		return nil
	}
	if err := checkFinite("grad", s.to.grad, s.n); err != nil {
		return err
	}
	c.tolerance = max(c.tolerance, c.ruler.rounding(s.to.x))
	length = capped(distance(s.from.x, s.to.x))
	if size := excess(s.from, s.to, 0, c.eval.L); size > c.allowance(s, length) {
		if err := c.inspect(s, size, (*inspection).judgeL); err != nil {
			return err
		}
	}
	if size := excess(s.from, s.to, s.mu, c.eval.L); size > c.allowance(s, length) {
		return c.inspect(s, size, (*inspection).judgeMu)
	}
	return nil
}

// allowance returns the excess that needs no inspection, in a step of the given length.
// That is the noise, or the rounding of the step itself, which grows with the number of terms in its norms.
func (c *smoothnessCheck) allowance(s *stride, length float64) float64 {
	return max(c.tolerance, 0x1p-53*float64(256+len(s.to.x))*length)
}

// inspect has an excess judged. If it is noise, inspect learns its size and returns nil.
func (c *smoothnessCheck) inspect(s *stride, size float64, judge func(*inspection) error) error {
	away := distance(c.ruler.x0, s.to.x)
	in := &inspection{eval: c.eval, n: s.n, mu: s.mu, L: c.eval.L, from: s.from, to: s.to, size: size}
	in.scale, in.travelled = c.ruler.scale(s.to.x), c.ruler.firstMove+away
	verdict := judge(in)
	if errors.Is(verdict, ErrNonFinite) {
		return verdict
	}
	// The last call is to be at the iterate. And a Grad that gave up meanwhile has spoiled the verdict.
	if _, err := c.eval.ask(s.n, s.to.x, 0); err != nil || verdict != nil {
		return cmp.Or(err, verdict)
	}
	if c.largestJump == 0 {
		c.movedBeforeNoise = away
	}
	c.tolerance = noiseRoom * in.size
	c.largestJump = max(c.largestJump, in.size, in.stair) // a stair may be a kink, so it costs rate but excuses no step
	return nil
}
