package stepsize

import (
	"fmt"
	"math"
	"slices"
)

// A SmoothnessError reports two consecutive gradients that no convex function
// with an L-Lipschitz gradient has. [Descend] returns it as a pointer.
type SmoothnessError struct {
	// Step is the step that showed it, counted from 1.
	Step int

	// Observed is the least L that explains this step; the function may need
	// more elsewhere. It is +Inf where no L does: the function is not convex, or
	// its gradient jumps.
	Observed float64

	seen evidence
}

// evidence is what the message of a SmoothnessError needs besides its fields.
type evidence struct {
	L    float64 // as given in the Problem
	jump float64 // the size of the jump in the gradient, if that is the cause
}

// Error says what was seen at which step, and what to do about it.
func (e *SmoothnessError) Error() string {
	switch {
	case e.seen.jump > 0:
		return fmt.Sprintf("stepsize: at step %d the gradient jumps by %.3g, which no L explains; "+
			"check for a kink, such as an absolute value, and for noise, such as a minibatch; "+
			"if x0 is already a minimum, the jump may be only rounding", e.Step, e.seen.jump)
	case math.IsInf(e.Observed, 1):
		return fmt.Sprintf("stepsize: at step %d the gradient changed as no convex function's does, with L = %v or any other; "+
			"check the sign of Grad, and that the function is convex", e.Step, e.seen.L)
	}
	return fmt.Sprintf("stepsize: L = %v is too low: step %d needs L >= %.7g; raise L past that with a margin, and run again",
		e.seen.L, e.Step, e.Observed)
}

// excess says how far two points are from fitting L. Between any two, a convex
// L-smooth function has |Δg|² <= L<Δg,Δx>, or as a ball, in units of x,
//
//	excess = |Δg/L - Δx/2| - |Δx|/2 <= 0.
//
// In this form, an error in a gradient adds no more than its own size. And when
// a segment is split, the excesses of the parts add up to at least the whole's.
func (r *run) excess(a, b point) float64 {
	offCentre := normOf(len(a.x), func(i int) float64 { return b.grad[i]/r.L - a.grad[i]/r.L - (b.x[i]-a.x[i])/2 })
	return offCentre - distance(a.x, b.x)/2
}

// allowance returns the excess that needs no closer look, in an nth step of the
// given length: rounding, and a harmless share of the length. An L that is low by
// a share ε costs a factor of about exp(5nε) in n steps, so this one costs 5%.
func (r *run) allowance(n int, length float64) float64 {
	return r.noise + float64(min(1e-5, 0.01/float64(n))*length)
}

// plainlyFits reports whether the nth step needs no check, from the two norms in
// excess, however carelessly they were summed: it says no unless they are in range.
func (r *run) plainlyFits(n int, offCentre, length float64) bool {
	allowance := r.allowance(n, length)
	inRange := length < belowOverflow && min(allowance, allowance*r.L) > aboveUnderflow
	return inRange && offCentre-length/2 <= allowance
}

// check returns an error unless the nth step, from now to next, fits L.
func (r *run) check(n int) error {
	if err := checkFinite("grad", r.next.grad, n); err != nil {
		return err
	}
	// Rounding follows the terms that made the gradient, which do not vanish at
	// the minimum as the gradient does. The scale stands in for them, and any
	// gradient may be off by 256 roundings of it.
	size := max(norm(r.next.x), tiny)
	r.noise = max(r.noise, 0x1p-45*(r.unit+size))

	excess := r.excess(r.now, r.next)
	if !(excess > r.allowance(n, distance(r.now.x, r.next.x))) {
		return nil
	}
	jump, err := r.bisect(n, excess)
	if err != nil {
		return err
	}
	excess = max(excess, jump)
	if !r.isRounding(excess, jump, size) {
		return &SmoothnessError{n, math.Inf(1), evidence{r.L, max(jump*r.L, tiny)}}
	}
	r.noise = 4 * excess // with room, so that few later steps need a look

	// The caller is promised that the last call was at the iterate.
	r.evaluate(point{r.next.x, make([]float64, len(r.next.x))})
	return nil
}

// bisect looks for the cause of an excess between now and next, by halving the
// segment and following the half with the larger one. Where the function is too
// steep or not convex, the excess comes to halve with the length, and bisect
// returns the error. Otherwise it closes in on a jump, and returns its size.
func (r *run) bisect(n int, excess float64) (jump float64, err error) {
	const (
		halvings = 64 // near the origin, a segment could be halved a thousand times
		window   = 6  // the halvings over which the excess must keep pace
	)
	a := point{slices.Clone(r.now.x), slices.Clone(r.now.grad)}
	b := point{slices.Clone(r.next.x), slices.Clone(r.next.grad)}
	mid := newPoint(len(a.x))
	history := []float64{excess}
	for k := 1; k <= halvings; k++ {
		for i := range mid.x {
			mid.x[i] = a.x[i] + float64((b.x[i]-a.x[i])/2)
		}
		// An excess below the rounding of x says nothing more.
		if slices.Equal(mid.x, a.x) || slices.Equal(mid.x, b.x) || excess < 0x1p-52*max(norm(mid.x), tiny) {
			break
		}
		r.evaluate(mid)
		if err := checkFinite("grad", mid.grad, n); err != nil {
			return 0, err
		}
		first, second := r.excess(a, mid), r.excess(mid, b)
		if first > second {
			b, mid = mid, b
		} else {
			a, mid = mid, a
		}
		excess = max(first, second)
		history = append(history, excess)
		if k >= window && excess*(1<<window) < 1.5*history[k-window] {
			return 0, &SmoothnessError{n, r.observed(), evidence{L: r.L}}
		}
	}
	return excess, nil
}

// observed returns |Δg|²/<Δg,Δx>, the least L at which the step has no excess.
func (r *run) observed() float64 {
	change, along := distance(r.now.grad, r.next.grad), 0.0
	for i, g := range r.next.grad {
		along += float64((g - r.now.grad[i]) / change * (r.next.x[i] - r.now.x[i]))
	}
	if !(along > 0) {
		return math.Inf(1)
	}
	return change / along
}

// isRounding reports whether an excess made of jumps comes from rounding.
// A small one does: small beside the way travelled, or beside x as float32 holds
// it. A large one does not. In between, as when a run starts near its minimum,
// size cannot tell rounding from a kink or a minibatch, and shape must.
func (r *run) isRounding(excess, jump, size float64) bool {
	travelled := r.unit + distance(r.x0, r.next.x)
	if excess <= float64(1e-3*travelled)+float64(1e-5*size) {
		return true
	}
	return excess <= (r.unit+size)/8 && r.isStaircase(excess, jump)
}

// isStaircase reports whether the gradient along the line of the step looks like
// a staircase, as a rounded one does. Unlike a minibatch it is steady from close
// up, and unlike a kink it has such jumps far off on both sides too.
func (r *run) isStaircase(excess, jump float64) bool {
	const (
		near   = 0x1p-20 // this and far are in units of the excess
		far    = 1024
		probes = 32
	)
	length := distance(r.now.x, r.next.x)
	if length == 0 || !finite(norm(r.next.x)+2*far*excess) {
		return false
	}
	probe := func(p point, offset float64) point {
		for i, x := range r.next.x {
			p.x[i] = x + float64(offset*excess*((x-r.now.x[i])/length))
		}
		r.evaluate(p)
		return p
	}
	a, b := newPoint(len(r.next.x)), newPoint(len(r.next.x))
	for k := range probes / 2 {
		if !(r.excess(r.next, probe(a, near*float64(k))) < excess/8) {
			return false
		}
	}
	jumpsFrom := func(offset float64) bool {
		probe(a, offset)
		for k := range probes {
			if r.excess(a, probe(b, offset+float64(k+1)/2)) > jump/8 {
				return true
			}
			a, b = b, a
		}
		return false
	}
	return jumpsFrom(-far) && jumpsFrom(far)
}
