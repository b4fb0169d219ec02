package stepsize

import "math"

// A ledger adds up the steps that a run has taken, and decides what rate they have earned.
type ledger struct {
	discounted
	doubt  float64 // how far rounding may have put P from the value that the steps were made with
	sum    float64 // of the sizes, with no discount
	broken bool    // some step claimed a rate that was not the ledger's
}

// enter adds a step, with q = mu/L, and returns its own rate.
func (l *ledger) enter(step Step, q float64) (rate float64) {
	l.sum += step.Size
	l.H, l.carry = total(&node{sum: l.H, carry: l.carry}, float64(l.P*step.Size), &empty)
	if q > 0 {
		// k is off by a few roundings of 1. That adds up in a long run, and is all of k if q is near 1.
		// The least doubt is for the rates below 1e-290, where StronglyConvex holds its rate.
		k := 1 - float64(q*step.Size)
		l.doubt = max(float64(l.doubt*math.Abs(k))+float64(1e-15*(math.Abs(l.P)+l.doubt)), 1e-145)
		l.P *= k
	}
	if !(step.Rate > 0 && finite(step.Rate)) {
		return math.Inf(1)
	}
	// A rate is P²/(H + U*P), so this compares the two rates to 1e-9.
	claimed := math.Sqrt(step.Rate * (l.H + float64(l.U()*l.P)))
	if !(math.Abs(claimed-l.P) <= float64(0.5e-9*l.P)+l.doubt) {
		l.broken = true
	}
	return step.Rate
}

// negligible is the share of √Rate that an error may cost, and be too small to matter.
const negligible = 1e-4

// earned returns the rate of a run's last iterate: the step's own, or the floor of float64
// if that is larger, or +Inf. docs/checks.md gives the reasons. grad is that of the Result.
func (l *ledger) earned(c *smoothnessCheck, end point, grad []float64, own float64) float64 {
	if l.broken || math.IsInf(own, 1) {
		return math.Inf(1)
	}
	away, dist := distance(c.ruler.x0, end.x), c.ruler.progress(end.x)
	floor := 1.0
	if away > 0 {
		floor = 2e-15 * (1 + capped(max(norm(c.ruler.x0), tiny))/dist)
	}
	rate := max(own, floor)
	if c.found*(1+l.sum) > negligible*math.Sqrt(rate)*min(dist, c.ruler.firstStep+c.away) {
		return math.Inf(1)
	}

	// Every guarantee limits the next step of size 1, in terms that the run knows.
	fits := func(grad []float64, prox func([]float64, float64)) bool {
		next := c.scratch
		for i, g := range grad {
			next[i] = end.x[i] - g/c.L
		}
		if prox != nil && allFinite(next) {
			prox(next, 1/c.L)
		}
		step := distance(end.x, next)
		proved, rounding := math.Sqrt(own)*(away+step), math.Sqrt(floor)*c.ruler.progress(next)
		return step <= norm([]float64{(1 + negligible) * proved, rounding})
	}
	// With a prox, grad overstates that step. It nearly always fits all the same, which saves a call.
	if away > 0 && !fits(grad, nil) && !fits(end.grad, c.prox) {
		return math.Inf(1)
	}
	return rate
}
