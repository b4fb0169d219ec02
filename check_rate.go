package stepsize

import (
	"iter"
	"math"
)

// This file estimates the rate that a run can claim once it has found noise. The
// estimates are cautious, but they are not theorems.

// finalRate returns the rate to report for the last iterate, after steps whose
// sizes add up to sum. It is the step's own, unless noise may have broken that.
func (c *smoothnessCheck) finalRate(end Result, sum float64) float64 {
	if c.noisiest == nil || math.IsInf(end.Rate, 1) {
		return end.Rate
	}
	defer c.revisit(end.X)

	// The run may never have crossed a stair of its largest element, so measure those.
	height := c.noisiest.size
	for bend := range c.bends(end.X, 6, closeTogether) {
		height = max(height, bend)
	}
	first, away, lastMove := c.ruler.firstStep, distance(c.ruler.x0, end.X), norm(end.Grad)/c.L

	// Near the origin, stairs too high for any rounding of x come from large terms that
	// cancel. The first gradient may be nothing but their error, and x0 the minimum.
	if norm(c.ruler.x0) < first && height > bfloat16Stair*c.noisiest.scale {
		return math.Inf(1)
	}
	// The rate may be for the gradient, and all we know of the initial gap is L*first²/2.
	shrunk := (lastMove + height) / first
	least := max(end.Rate, shrunk*shrunk)

	weaker := noiseRate(max(c.noise, height), first+min(c.away, away), sum, lastMove)
	if weaker <= least || !c.noisiest.isFineRounding() {
		return max(least, weaker)
	}

	// An error in a gradient can move x by sum times its size along a flat direction.
	// But if only x is rounded, the gradient is exact at a point one stair away.
	width := float64(sum / 4 * height)
	if stair := float32Stair * norm(end.X); stair < width && c.roundsOnlyX(end.X, height) {
		width = stair
	}
	dist := min(first+c.away, max(first, away-lastMove-width))
	return max(least, min(weaker, roundingRate(height, width, dist, lastMove)))
}

// noiseRate returns a rate that allows for any kind of noise. lastMove is |grad|/L
// at the last iterate.
func noiseRate(noise, travelled, sum, lastMove float64) float64 {
	// Without noise, a run travels at most about this many times its distance from
	// the minimum: once in the first move, and twice if it overshoots.
	const detour = 3

	if noise >= travelled { // x0 may be the minimum itself
		return math.Inf(1)
	}
	// A steady error in the gradient costs e, and errors that pile up along a flat
	// direction cost sum*e².
	e := noise / (travelled - noise)
	flat := e * (1 + float64(sum*e))

	// Where the curvature is close to L, long steps amplify errors, and can cost far
	// more. In such a direction f - f* is about |grad|²/(2L), so the last gradient shows it.
	steep := detour * lastMove / (travelled - noise)
	return max(flat, steep*steep)
}

// roundingRate returns a rate that allows for stairs of some height and width in a
// gradient that is otherwise smooth. dist is about the least that |x0 - x*| can be.
func roundingRate(height, width, dist, lastMove float64) float64 {
	// The last gradient shows only the steep directions. On a quadratic the flat ones
	// take up to 1/e of a rate, and this factor leaves them that: 1/1.3² < 1 - 1/e.
	const margin = 1.3

	if dist -= height; dist <= 0 {
		return math.Inf(1)
	}
	steep := margin * (lastMove + height) / dist
	return float64(steep*steep) + float64(height/dist*(width/dist))
}

// The widest gap between two numbers of a format, as a share of either.
const float32Stair, bfloat16Stair = 0x1p-23, 0x1p-7

// closeTogether scales an element, so that each k moves it on by 0.3 to 0.6 of a
// float32 stair, in any units. So at least 0.6 of the second differences see an edge.
func closeTogether(v, k float64) float64 { return v + float64(k*(0.3*float32Stair)*v) }

// isFineRounding reports whether the noise is of the kind that float32 makes: small,
// repeatable, and with jumps as close together as float32 numbers are. Size is not
// enough, because any kink is small beside the scale if x is large.
func (in *inspection) isFineRounding() bool {
	// Of 62 second differences, 18 see an edge even if a constraint blocks one side.
	// One kink makes only 2.
	const points, enough = 64, 13

	if !(in.size <= smallBesideScale*in.scale && in.isRepeatable(0)) {
		return false
	}
	edges := 0
	for bend := range in.bends(in.to.x, points, closeTogether) {
		if bend > comparableJump*in.size {
			if edges++; edges == enough {
				return true
			}
		}
	}
	return false
}

// roundsOnlyX reports whether stairs of this height vanish at points that float32
// holds exactly. Then the gradient rounds x, and is exact from there on.
func (e evaluator) roundsOnlyX(x []float64, height float64) bool {
	// With a prox the gradient may not vanish. Then its own rounding could make the stairs.
	at := point{x, make([]float64, len(x))}
	if e.evaluate(at); comparableJump*height < float32Stair*norm(at.grad)/e.L {
		return false
	}
	// These ends have 20 bits, so each eighth of the way between them fits in 24.
	onGrid := func(v, k float64) float64 {
		return math.Float64frombits(math.Float64bits(v+float64(k*0x1p-21*v)) &^ (1<<33 - 1))
	}
	for bend := range e.bends(x, 9, onGrid) {
		if !(bend < comparableJump*height) {
			return false
		}
	}
	return true
}

// bends yields the second differences of the gradient, divided by L, over evenly spaced
// points around x. They are about 0 where the gradient is smooth, and the height of a
// stair at its edge. move gives an element of the point that is k spaces from x.
// Only the two ends are projected, so that a constraint cannot bend the line.
func (e evaluator) bends(x []float64, points int, move func(v, k float64) float64) iter.Seq[float64] {
	return func(yield func(float64) bool) {
		n, spaces := len(x), float64(points-1)
		from, to := make([]float64, n), make([]float64, n)
		for i, v := range x {
			from[i], to[i] = move(v, -spaces/2), move(v, spaces/2)
		}
		if !e.project(from) || !e.project(to) {
			return
		}
		a, b, c := newPoint(n), newPoint(n), newPoint(n)
		for k := range points {
			a, b, c = b, c, a
			for i := range x {
				c.x[i] = from[i] + float64(float64(k)/spaces*(to[i]-from[i]))
			}
			e.evaluate(c)
			bend := normOf(n, func(i int) float64 { return (c.grad[i] - b.grad[i]) - (b.grad[i] - a.grad[i]) }) / e.L
			if k >= 2 && (!finite(bend) || !yield(bend)) {
				return
			}
		}
	}
}
