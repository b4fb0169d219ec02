package stepsize

import (
	"fmt"
	"math"
)

// A ledger adds up the steps that a run has taken, and holds each rate that they claim against that sum.
type ledger struct {
	sum      discounted
	errorInP float64 // how far rounding may have put sum.P from the value that the steps were made with

	steps    int
	own      float64 // the rate of the last step, or +Inf if it carries none
	mismatch string  // names the first step whose rate was not the ledger's
}

// The ledger's two objections.
const (
	reasonNoRate = "stepsize: the last step carries no rate; " +
		"end the run on a step whose Rate is finite, or judge X by its gradient"

	reasonMismatch = "stepsize: the steps do not add up to the Rate of step %d, as when they are changed, skipped, repeated or resumed, " +
		"or come from StronglyConvex with another L or are rebuilt from its sizes; take them all as they come, made for the L of the Problem"
)

func newLedger() ledger { return ledger{sum: discounted{P: 1}, own: 1} }

// enter adds a step, with q = mu/L.
func (l *ledger) enter(step Step, q float64) {
	sum := &l.sum
	l.steps++
	sum.H, sum.carry = total(sum.H, float64(sum.P*step.Size), 0, sum.carry)
	if q > 0 {
		// Each step multiplies P by k. As k is a difference from 1, its error is about 1e-15 however
		// small it is. So P gains that share of its old size as error, and k scales the error that it had.
		// The least error is for the rates below 1e-290, where StronglyConvex holds its rate.
		k := 1 - float64(q*step.Size)
		l.errorInP = max(float64(l.errorInP*math.Abs(k))+float64(1e-15*(math.Abs(sum.P)+l.errorInP)), 1e-145)
		sum.P *= k
	}
	if !(step.Rate > 0 && finite(step.Rate)) {
		l.own = math.Inf(1)
		return
	}
	l.own = step.Rate

	// A rate is P²/(H + U*P), so this compares the two rates to 1e-9.
	claimed := math.Sqrt(step.Rate * (sum.H + float64(sum.U()*sum.P)))
	if !(math.Abs(claimed-sum.P) <= float64(0.5e-9*sum.P)+l.errorInP) && l.mismatch == "" {
		l.mismatch = fmt.Sprintf(reasonMismatch, l.steps)
	}
}

// objection returns the reason why the steps so far guarantee nothing, or "".
func (l *ledger) objection() string {
	if l.mismatch == "" && math.IsInf(l.own, 1) {
		return reasonNoRate
	}
	return l.mismatch
}
