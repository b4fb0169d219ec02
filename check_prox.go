package stepsize

import (
	"cmp"
	"fmt"
	"math"
)

// A proxCheck judges whether prox can be that of a convex function r.
//
// What prox takes away from a point, divided by t, is a subgradient s of r at the
// result. The subgradients of a convex function are monotone: <Δs,Δx> >= 0 between
// any two points. For any τ > 0, that is the same as
//
//	excess = |Δx - τΔs| - |Δx + τΔs| <= 0.
//
// The check tests this on each step. Its τ is the lesser t of that step and the
// one before, so that an error in prox adds at most four times its own size.
type proxCheck struct {
	ruler *ruler
	slack float64 // an excess that is known to be within the tolerance
}

// The error that prox may have in an element is the greatest of these shares.
// They must stay tight: looser ones let a wrong projection pass.
const (
	proxShareOfX     = 1e-5 // of its size: room for float32
	proxShareOfMove  = 1e-3 // of how far it moved: room for a long float32 sum
	proxShareOfStart = 1e-6 // of its size at x0: room for a solver with a fixed tolerance
)

// step judges a step that prox has just ended. lastT and sub are the t and the subgradient of the
// step before, or zeros. The new subgradient is stored in nextSub, in the same pass as the test.
func (c *proxCheck) step(s *stride, lastT float64, sub, nextSub []float64) error {
	x, t, perT := s.from.x, s.t, 1/s.t
	grad, nextX := s.from.grad[:len(x)], s.to.x[:len(x)]
	sub, nextSub = sub[:len(x)], nextSub[:len(x)]
	product := 0.0 // <Δs,Δx>
	for i := range x {
		taken := float64((x[i] - float64(t*grad[i]) - nextX[i]) * perT)
		nextSub[i] = taken
		product += float64((taken - sub[i]) * (nextX[i] - x[i]))
	}
	if !finite(perT) { // L is huge. product is not finite either, so the careful test follows.
		for i := range x {
			nextSub[i] = (x[i] - float64(t*grad[i]) - nextX[i]) / t
		}
	}
	// The excess is at most 2√(-τ<Δs,Δx>). Most steps pass on that, unless the plain sum may have overflowed or underflowed.
	tau := min(t, lastT)
	inRange := finite(product) && min(c.slack, c.slack/tau) > aboveUnderflow && c.slack < belowOverflow
	if inRange && -4*tau*product <= c.slack*c.slack {
		return nil
	}
	return c.judge(s, lastT, sub, nextSub)
}

// judge is the careful test.
func (c *proxCheck) judge(s *stride, lastT float64, sub, nextSub []float64) error {
	x, nextX := s.from.x, s.to.x
	if err := cmp.Or(checkFinite("prox returned x", nextX, s.n), checkFinite("subgradient", nextSub, s.n)); err != nil {
		return err
	}
	// Elements that prox changed in neither step add nothing to <Δs,Δx>. They are
	// left out, because a large intercept among them would hide the rest.
	normOfChanged := func(element func(i int) float64) float64 {
		return normOf(len(x), func(i int) float64 {
			if sub[i] == 0 && nextSub[i] == 0 {
				return 0
			}
			return element(i)
		})
	}
	side := func(tau float64) float64 {
		return normOfChanged(func(i int) float64 { return nextX[i] - x[i] - float64(tau*(nextSub[i]-sub[i])) })
	}
	tolerance := func(lastT, t float64) float64 {
		return max(c.ruler.rounding(nextX), normOfChanged(func(i int) float64 {
			size := max(math.Abs(x[i]), math.Abs(nextX[i]))
			move := max(math.Abs(lastT*sub[i]), math.Abs(t*nextSub[i]), math.Abs(t*s.from.grad[i]))
			return max(proxShareOfX*size, proxShareOfMove*move, proxShareOfStart*math.Abs(c.ruler.x0[i]))
		}))
	}
	tau := min(s.t, lastT)
	if side(tau)-side(-tau) > tolerance(lastT, s.t) {
		return fmt.Errorf("%w: at step %d, prox with t = %.6g after t = %.6g is not monotone, so it is not the prox of a convex function; "+
			"check that it uses t, as in a threshold of t*λ, and that r is convex; "+
			"if it is solved by iteration, check its accuracy: long steps pass a large t, so warm-start the solver or iterate more",
			ErrInvalid, s.n, s.t, lastT)
	}
	c.slack = tolerance(0, 0) // the part that does not depend on t
	return nil
}
