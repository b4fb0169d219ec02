package stepsize

import (
	"fmt"
	"iter"
	"math"
	"math/bits"
)

// StronglyConvex returns an endless sequence of steps for a function whose curvature is
// between mu and L in every direction. The last step of each block carries a proved Rate
// for the objective. If mu > 0 the rates fall linearly: by computation, each factor of ten
// takes O((L/mu)^0.787) steps, where constant steps take O(L/mu).
//
// L must be the L of the [Problem]. A mu that is too low only costs steps, and a run reports
// one that is too high when the gradients show it. With [DescendProx], the curvature must
// be in f and not in r. docs/fitting.md shows when to stop.
//
// The error wraps [ErrInvalid] unless 0 <= mu <= L, with L finite and positive.
func StronglyConvex(mu, L float64) (iter.Seq[Step], error) {
	if 0 <= L && L < mu && finite(mu) {
		return nil, fmt.Errorf("%w: mu = %v is greater than L = %v; "+
			"check that L includes mu, as a ridge penalty adds its weight to L; that mu is scaled as the loss is, as in a mean over rows; "+
			"and that the arguments are not swapped, as mu comes first", ErrInvalid, mu, L)
	}
	if err := checkL(L); err != nil {
		return nil, err
	}
	if !(0 <= mu && mu <= L) {
		return nil, fmt.Errorf("%w: mu = %v, want a number from 0 to L = %v", ErrInvalid, mu, L)
	}
	q := mu / L

	// This does not use endless, whose blocks are trees of at most MaxSteps steps.
	// It needs no tree: the block at each level is the one before, joined to itself.
	// So if i ends in j zero bits, step i of a block is the joining step of level j.
	return func(yield func(Step) bool) {
		var joining [64]float64 // by level
		sofar, block := discounted{P: 1}, discounted{P: 1}
		level, rate := 0, 1.0
		for {
			if rate > tiny { // after that, no bit of the step or the rate can change
				joining[level], sofar = strongConPP(q, sofar, block)
				rate = max(sofar.rate(), tiny)
			}
			// Counting from 2^level gives the new joining step, and then the block.
			last := uint64(2)<<level - 1
			for i := uint64(1) << level; i < last; i++ {
				if !yield(Step{joining[bits.TrailingZeros64(i)], math.Inf(1), mu}) {
					return
				}
			}
			if !yield(Step{joining[0], rate, mu}) {
				return
			}
			// Past this point, a longer block would gain under 3% in the exponent,
			// and would report its rates half as often.
			if q*block.U() < 0.5 {
				block = sofar
				level++
			}
		}
	}, nil
}

// A discounted holds what a join needs to know of a schedule when the function is
// strongly convex, with q = mu/L. The names are those of docs/strongly-convex.md.
// For q = 0, P is 1 and H is the plain sum, and the steps are the paper's to the bit.
type discounted struct {
	P     float64 // the product of 1 - q*h over the steps h
	H     float64 // the discounted sum of the steps, (1-P)/q
	carry float32 // what rounding left out of H: see total
}

func (s discounted) U() float64 { return s.H + s.P }

// rate returns P²/(H + U*P).
func (s discounted) rate() float64 {
	return square(s.P) / (float64(s.H*(1+s.P)) + square(s.P))
}

// strongConPP returns the joining step α between a and b, and the joined schedule:
//
//	d = (1-q)(Ua*Pb + Ub*Pa)
//	Y = 2*Ua*Ub / (d + √(d² + 4*Ua*Ub))
//	α = (1+Y) / (1+qY)
//	k = (1-q) / (1+qY), which is 1 - qα
//	P = Pa*k*Pb
//	H = Ha + Pa*(α + k*Hb)
//
// Every term is positive, so nothing cancels.
func strongConPP(q float64, a, b discounted) (alpha float64, joined discounted) {
	d := float64((1 - q) * (float64(a.U()*b.P) + float64(b.U()*a.P)))
	p := float64(a.U() * b.U())
	Y := 2 * p / (d + math.Sqrt(float64(d*d)+4*p))
	alpha = (1 + Y) / (1 + float64(q*Y))
	k := (1 - q) / (1 + float64(q*Y))

	// H is summed as a node's sum is, so that q = 0 gives the same bits as ConPP.
	weight := a.P * k
	carried := a.carry + float32(weight*float64(b.carry))
	joined.H, joined.carry = total(a.H, float64(a.P*alpha), float64(weight*b.H), carried)

	// As a product over n steps, P would gather n roundings. The equal value 1 - qH
	// has only a few, so it is used until it starts to cancel.
	joined.P = 1 - float64(q*joined.H)
	if joined.P < 0.5 {
		joined.P = float64(weight * b.P)
	}
	return alpha, joined
}
