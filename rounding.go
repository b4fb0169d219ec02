package stepsize

// The closer look at a step that fails the check in smoothness.go.

import (
	"math"
	"slices"
)

// findJump returns the size of a jump in the gradient that explains the excess of
// the nth step. It returns 0 if there is none, and the slope is really wrong.
func (r *run) findJump(n int) (float64, error) {
	a, b := r.now.clone(), r.next.clone()
	jump, err := r.bisect(n, &a, &b, r.excess)
	if jump > 0 || err != nil {
		return jump, err
	}

	// From a to b the slope is steadily wrong. But so it is on a tooth of a saw,
	// which a gradient is where one part is rounded more coarsely than the rest.
	// So look on, to where the gradient leaves that slope, and see if it jumps.
	length := distance(a.x, b.x)
	departure := func(p, q point) float64 {
		times := distance(p.x, q.x) / length
		return normOf(len(p.x), func(i int) float64 {
			return q.grad[i] - p.grad[i] - float64(times*(b.grad[i]-a.grad[i]))
		}) / r.L
	}
	perLength, limit := r.excess(a, b)/length, 1e-3*r.scale()
	to := newPoint(len(a.x))
	for reach := distance(r.now.x, r.next.x); reach <= limit && r.probe(to, reach); reach *= 2 {
		if departure(r.next, to) > perLength*reach/2 {
			from := r.next.clone()
			if jump, err := r.bisect(n, &from, &to, departure); jump > 0 || err != nil {
				return jump, err
			}
		}
	}
	return 0, nil
}

// bisect splits the segment from a to b again and again, and keeps the part with
// more of a measure per length. If that settles, the gradient is smooth there, and
// bisect returns 0. Otherwise it closes in on a jump, and returns its measure.
func (r *run) bisect(n int, a, b *point, measure func(a, b point) float64) (float64, error) {
	const (
		splits = 64 // near the origin, a segment could be split a thousand times
		window = 6  // the splits over which it must grow by less than half

		// Not 1/2: an even staircase, as float32 makes, too often has equally many
		// stairs in each half, and would pass for a slope.
		share = 0.15 * math.Pi
	)
	mid, value := newPoint(len(a.x)), measure(*a, *b)
	resolution := 0x1p-52 * r.scale() // a measure below this is its own rounding
	perLength := []float64{1}         // after each split, in units of the first
	for k := 1; k <= splits && value > resolution; k++ {
		for i := range mid.x {
			mid.x[i] = a.x[i] + float64(share*(b.x[i]-a.x[i]))
		}
		if slices.Equal(mid.x, a.x) || slices.Equal(mid.x, b.x) {
			break
		}
		r.evaluate(mid)
		if err := checkFinite("grad", mid.grad, n); err != nil {
			return 0, err
		}
		first, second := measure(*a, mid), measure(mid, *b)
		growth := max(first/share, second/(1-share)) / value
		if first/share > second/(1-share) {
			value = first
			*b, mid = mid, *b
		} else {
			value = second
			*a, mid = mid, *a
		}
		perLength = append(perLength, perLength[k-1]*growth)
		if k >= window && perLength[k] < 1.5*perLength[k-window] {
			return 0, nil
		}
	}
	return max(value, resolution), nil
}

// isRounding reports whether an excess made of jumps comes from rounding.
// A small one does: small beside the way travelled, or beside x as float32 holds
// it. A large one does not. In between, as when a run starts near its minimum,
// size cannot tell rounding from a kink or a minibatch, and shape must.
func (r *run) isRounding(excess, jump float64) bool {
	scale, travelled := r.scale(), r.unit+distance(r.x0, r.next.x)
	switch {
	case excess <= float64(1e-3*travelled)+float64(1e-5*scale):
		return true
	case excess <= 1e-3*scale:
		return r.repeats(excess, 0) && r.recurs(excess, jump)
	case excess <= scale/8: // only a staircase, not noise that differs at each x
		return r.repeats(excess, 0x1p-20*excess) && r.recurs(excess, jump)
	}
	return false
}

// repeats reports whether the gradient at next comes out much the same again
// and again, at points the given shift apart. That of a minibatch does not.
func (r *run) repeats(excess, shift float64) bool {
	p := newPoint(len(r.next.x))
	for k := range 16 {
		if !r.probe(p, float64(k)*shift) || !(r.excess(r.next, p) < excess/8) {
			return false
		}
	}
	return true
}

// recurs reports whether there are jumps like this one far off, on both sides.
// Rounding is everywhere, and a kink is not.
func (r *run) recurs(excess, jump float64) bool {
	a, b := newPoint(len(r.next.x)), newPoint(len(r.next.x))
	jumpsAfter := func(far float64) bool {
		for k := range 32 {
			a, b = b, a
			if !r.probe(b, (far+float64(k)/2)*excess) {
				return false
			}
			if k > 0 && r.excess(a, b) > jump/8 {
				return true
			}
		}
		return false
	}
	return jumpsAfter(-1024) && jumpsAfter(1024)
}

// probe evaluates p on the line of the step, at an offset from next. It reports
// whether the point and its gradient are finite. The run never goes there, so
// it is no error if they are not.
func (r *run) probe(p point, offset float64) bool {
	length := distance(r.now.x, r.next.x)
	for i, x := range r.next.x {
		p.x[i] = x + float64(offset*((x-r.now.x[i])/length))
		if !finite(p.x[i]) {
			return false
		}
	}
	r.evaluate(p)
	return nonFinite("grad", p.grad) == ""
}
