package stepsize

import (
	"math"
	"slices"
)

// An inspection is a closer look at one step that has an excess. It evaluates the
// gradient at more points, mostly on the line of the step.
type inspection struct {
	eval     *evaluator
	n        int // of the step
	mu, L    float64
	from, to point

	scale     float64 // the ruler's, at the end of the step
	travelled float64 // the first move, plus the distance from x0
	size      float64 // the step's excess, or the jump that explains it if that is larger
	stair     float64 // the height of a stair beside the step, which its excess need not show
}

// excess measures by how much the gradients at two points miss a curvature between mu and L.
// With q = mu/L, such a function has Δg/L in the ball whose diameter runs from qΔx to Δx, so
//
//	excess = |Δg/L - (1+q)Δx/2| - (1-q)|Δx|/2 <= 0.
//
// In this form, an error in a gradient adds no more than its own size. And when
// a segment is split, the excesses of the parts add up to at least the whole's.
func excess(a, b point, mu, L float64) float64 {
	centre, radius := ballFor(mu, L)
	length, k := scaledDistance(a.x, b.x)
	offCentre := normOf(len(a.x), func(i int) float64 { return k*b.grad[i]/L - k*a.grad[i]/L - float64(centre*(k*b.x[i]-k*a.x[i])) })
	return (offCentre - float64(radius*length)) / k
}

// ballFor returns the centre and the radius of that ball, as shares of Δx.
// It has room for a mu that is right to only six digits.
func ballFor(mu, L float64) (centre, radius float64) {
	q := float64((1 - 1e-6) * min(mu/L, 1))
	return (1 + q) / 2, (1 - q) / 2
}

// leastL returns |Δg|²/<Δg,Δx>, the least L at which two points have no excess.
func leastL(a, b point) float64 {
	change, gradScale := scaledDistance(a.grad, b.grad)
	_, xScale := scaledDistance(a.x, b.x)
	along := 0.0
	for i, g := range b.grad {
		along += float64((gradScale*g - gradScale*a.grad[i]) / change * (xScale*b.x[i] - xScale*a.x[i]))
	}
	if !(along > 0) {
		return math.Inf(1)
	}
	return capped(change / along * (xScale / gradScale))
}

// excess is that for L alone.
func (in *inspection) excess(a, b point) float64 { return excess(a, b, 0, in.L) }

// The numbers of findJump.
const (
	// Where to split a segment. It is near 1/2 and irrational. Exact halves of an
	// even staircase, as float32 makes, too often hold equally many stairs, and
	// the staircase would pass for a slope.
	splitAt = 0.15 * math.Pi

	// This many splits leave less than the rounding of the step's ends. Without
	// a limit, a segment at the origin could be split a thousand times.
	maxSplits = 64

	// Each split about doubles the size of a jump per length, and leaves that of
	// a slope as it is. So what grows by less than settledGrowth over
	// settleSplits splits is a slope.
	settledGrowth = 1.5
	settleSplits  = 6

	// A measure below this share of the scale is only its own rounding.
	resolution = 0x1p-52

	// How far beyond the step to look for a jump, as a share of the scale. It is
	// about the distance between two half-precision numbers.
	widestStair = 1e-3
)

// findJump returns the size of a jump in the gradient that explains the excess of
// the step. It returns 0 if there is none: then the gradient really is too steep,
// or not that of a convex function.
func (in *inspection) findJump() (float64, error) {
	a, b := in.from.clone(), in.to.clone()
	jump, err := in.bisect(&a, &b, in.excess)
	if jump > 0 || err != nil {
		return jump, err
	}

	// From a to b the gradient has a steady slope that does not fit L. Rounding
	// can do this too: between two jumps of a rounded term, only the other terms
	// change. So look for such a jump ahead, or behind if the way is blocked.
	misfit := in.excess(a, b) / distance(a.x, b.x)
	first, last := distance(in.from.x, in.to.x), widestStair*in.scale
	jump, blocked, err := in.followSlope(a, b, misfit, ahead, first, last)
	if jump == 0 && blocked && err == nil {
		jump, _, err = in.followSlope(b, a, misfit, behind, first, last)
	}
	return jump, err
}

// The two sides of the end of a step.
const ahead, behind = 1, -1

// departure returns how far the change in the gradient from p to q is from so many times that from a to b.
func (in *inspection) departure(p, q, a, b point, times float64) float64 {
	return normOf(len(p.x), func(i int) float64 {
		return q.grad[i] - p.grad[i] - float64(times*(b.grad[i]-a.grad[i]))
	}) / in.L
}

// followSlope goes along one side of the step's end, from a first reach to a last. The segment from
// a to b points that way, and misfit is an excess per length. Where the gradient departs from the
// slope of that segment by enough to undo the misfit, and does so by a jump, the jump is returned.
func (in *inspection) followSlope(a, b point, misfit, side, first, last float64) (jump float64, blocked bool, err error) {
	length := distance(a.x, b.x)
	departure := func(p, q point) float64 { return in.departure(p, q, a, b, distance(p.x, q.x)/length) }
	far := newPoint(len(a.x))
	for reach := first; reach <= last; reach *= 2 {
		ok, moved := in.probe(far, side*reach)
		blocked = blocked || moved
		if !ok {
			break
		}
		if departure(in.to, far) > misfit*reach/2 {
			near := in.to.clone()
			if jump, err := in.bisect(&near, &far, departure); jump > 0 || err != nil {
				return jump, blocked, err
			}
		}
	}
	return 0, blocked, nil
}

// bisect splits the segment from a to b again and again, and keeps the part with
// more of a measure per length. If that ratio settles, the gradient is smooth there,
// and bisect returns 0. Otherwise it closes in on a jump, and returns its measure.
// It leaves the last segment in a and b.
func (in *inspection) bisect(a, b *point, measure func(a, b point) float64) (float64, error) {
	mid, value := newPoint(len(a.x)), measure(*a, *b)
	least := resolution * in.scale
	perLength := []float64{1} // after each split, in units of the first
	for k := 1; k <= maxSplits && value > least; k++ {
		for i := range mid.x {
			mid.x[i] = a.x[i] + float64(splitAt*(b.x[i]-a.x[i])) // too far from either end to round past it
		}
		if slices.Equal(mid.x, a.x) || slices.Equal(mid.x, b.x) {
			break
		}
		in.eval.evaluate(mid)
		if err := checkFinite("grad", mid.grad, in.n); err != nil {
			return 0, err
		}
		first, second := measure(*a, mid), measure(mid, *b)
		growth := max(first/splitAt, second/(1-splitAt)) / value
		if first/splitAt > second/(1-splitAt) {
			value = first
			*b, mid = mid, *b
		} else {
			value = second
			*a, mid = mid, *a
		}
		perLength = append(perLength, perLength[k-1]*growth)
		if !finite(growth) || k >= settleSplits && perLength[k] < settledGrowth*perLength[k-settleSplits] {
			return 0, nil // an overflow shows no jump, only that L is far too low
		}
	}
	return max(value, least), nil
}

// probe explores the point at an offset from the end of the step, along its line,
// and leaves it in p. blocked reports that the constraint moved the point.
func (in *inspection) probe(p point, offset float64) (ok, blocked bool) {
	const inexact = 1e-3 // a move of this share of the offset may be only prox's error

	length := distance(in.from.x, in.to.x)
	wanted := func(i int) float64 { return in.to.x[i] + float64(offset*((in.to.x[i]-in.from.x[i])/length)) }
	for i := range p.x {
		p.x[i] = wanted(i)
	}
	ok = in.eval.explore(p)
	moved := normOf(len(p.x), func(i int) float64 { return p.x[i] - wanted(i) })
	return ok, in.eval.prox != nil && !(moved <= inexact*math.Abs(offset))
}
