package stepsize

import (
	"fmt"
	"math"
)

// measurements are all that a run's rate depends on. They are taken at its last iterate, X.
// The letters are those of docs/checks.md, and every length is in the units of x.
type measurements struct {
	own       float64 // the last step's rate
	objection string  // why the steps guarantee nothing, or ""
	H         float64 // the discounted sum of the steps
	silent    bool    // Grad was never seen to write

	start, moved float64 // |x0| and |X - x0|
	d            float64 // stands in for the distance from x0 to the minimum
	nextStep     float64 // how far a step of size 1 would move X

	// n and p leave out the elements of X that are 0, which have no rounding.
	n        int
	p        float64 // the norm of the subgradient of r, over L
	reach    float64 // |X| + h*p, the size of the numbers that prox rounded
	proxMove float64 // how far prox moved x in the last step, in all its elements

	jump     float64 // the largest that was taken for noise, in the units of the gradient
	noise    float64 // that over L, with a margin
	quietWay float64 // d without the way travelled after noise was found, which may be the work of that noise
}

const (
	reasonSilent = "stepsize: Grad wrote nothing that the run could see, at the iterates or around X; " +
		"either it has a fault, such as grad = g in place of copy(grad, g), or the gradient is 0 there; if it is, call clear(grad) first"

	reasonFloat64 = "stepsize: the step's rate is below the floor that float64 itself sets; for a closer bound, judge X by its gradient"

	reasonShortWay = "stepsize: x moved only %.3g from an x0 of norm %.3g, too short a way to show a lower rate; " +
		"x0 may be at or near the minimum, or steps may be lost, because L is far too high or the unknowns differ in scale; " +
		"judge X by its gradient, and if that is too large, check L or rescale the unknowns to like curvatures, as docs/fitting.md shows"

	reasonSteep = "stepsize: x moved %.3g, and beside that the penalty or constraint is steep, which multiplies the rounding of prox; " +
		"its slope may be large, or the way short, as from near the minimum or with unknowns that differ in scale; " +
		"judge X by its gradient, or change variables to put a steep bound at 0"

	reasonNoise = "stepsize: the gradient has noise or jumps of about %.2g; they may be rounding, as in float32, a long sum or a start at the minimum, " +
		"or come from a kink or a minibatch, for which no rate holds; " +
		"compute the gradient more precisely and from all the data, and smooth a kink or move it into a prox"

	reasonLastGradient = "stepsize: the last gradient is too large for the rate, as when long steps multiply rounding or are out of order; " +
		"pad L, use a best schedule, or judge X by its gradient"

	alsoNoise = "; the gradient also has noise or a kink, for which a schedule's own bound does not allow"
)

// withNoise adds to a reason that the run has found noise, if it has.
func withNoise(reason string, noise float64) string {
	if noise == 0 || reason == "" {
		return reason
	}
	return reason + alsoNoise
}

const (
	leastFloor  = 2e-15 // the floor of float64 itself
	negligible  = 1e-4  // the share of √Rate that an error may cost, and be too small to matter
	noiseMargin = 100   // for noise that is larger than what was seen, or is multiplied by several long steps
)

// rate returns the rate that a run has earned, and the reason why it is not the step's own,
// or is in doubt. It follows the list in docs/checks.md.
func (m *measurements) rate() (rate float64, reason string) {
	floor, short, steep := m.floor()
	switch {
	case m.silent && m.objection == "" && floor == 1:
		return 1, reasonSilent
	case m.silent:
		return math.Inf(1), reasonSilent
	case m.objection != "":
		return math.Inf(1), withNoise(m.objection, m.noise)
	}
	floored := max(m.own, floor)
	rate = floored
	// This is how far the noise can have moved x, as a share of the distance to the minimum.
	if cost := m.noise * (1 + m.H) / min(m.d, m.quietWay); cost > negligible*math.Sqrt(rate) {
		rate = square(math.Sqrt(rate) + float64(noiseMargin*cost))
	}
	tooHigh := rate > max(m.own, 1)
	switch {
	case !tooHigh && !(m.nextStep <= (1+negligible)*math.Sqrt(rate)*(m.moved+m.nextStep)):
		return math.Inf(1), withNoise(reasonLastGradient, m.noise)
	case rate == m.own:
		return rate, ""
	case rate-floored > floored-m.own:
		reason = fmt.Sprintf(reasonNoise, m.jump)
	case short > max(steep, leastFloor):
		reason = withNoise(fmt.Sprintf(reasonShortWay, m.moved, m.start), m.noise)
	case steep > leastFloor:
		reason = withNoise(fmt.Sprintf(reasonSteep, m.moved), m.noise)
	default:
		reason = withNoise(reasonFloat64, m.noise)
	}
	if tooHigh {
		return math.Inf(1), reason
	}
	return rate, reason
}

// floor returns the least rate that rounding in float64 leaves true, and the parts of it that are
// due to a short way and to a steep penalty. docs/checks.md explains the terms.
func (m *measurements) floor() (floor, short, steep float64) {
	if m.moved == 0 && m.p == 0 {
		return 1, 1, 0 // which smoothness alone gives
	}
	if m.d == 0 {
		return math.Inf(1), math.Inf(1), 0
	}
	start := capped(max(m.start, tiny)) / m.d
	prox := float64(math.Sqrt(float64(m.n)) * (m.p / m.d) * capped(m.reach/m.d))
	unseen, zeroed := square(1e-12*start), square(leastFloor*m.proxMove/m.d)
	floor = max(float64(leastFloor*(1+start+prox))+unseen, zeroed)
	return floor, float64(leastFloor*(start-1)) + unseen, max(leastFloor*prox, zeroed) // a way as long as |x0| is not short
}
