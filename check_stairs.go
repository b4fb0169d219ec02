package stepsize

import (
	"math"
	"slices"
)

// The widest gap between two numbers of a format, as a share of either.
const float32Stair, bfloat16Stair = 0x1p-23, 0x1p-7

// measure sizes up a run that found noise. It looks at the stairs around the last
// iterate too, because the run may never have crossed one of its largest element.
func (c *smoothnessCheck) measure(end Result, sum float64) noisyRun {
	height := slices.Max(append(c.bends(end.X, 6, closeTogether), c.noisiest.size))
	return noisyRun{
		sum: sum, noise: max(c.noise, height), stairHeight: height,
		firstStep: c.ruler.firstStep, lastStep: norm(end.Grad) / c.L,
		away: distance(c.ruler.x0, end.X), awayAtNoise: c.away,
		startNorm: norm(c.ruler.x0), scale: c.noisiest.scale,
	}
}

// stairWidth returns w, how far a stair can hold x from the minimum. An error in a
// gradient can move x by the sum of the steps times its size, along a flat direction.
// But if only x is rounded, the gradient is exact at a point one stair away.
func (e evaluator) stairWidth(x []float64, run noisyRun) float64 {
	drift, stair := float64(run.sum/4*run.stairHeight), float32Stair*norm(x)
	if stair < drift && e.roundsOnlyX(x, run.stairHeight) {
		return stair
	}
	return drift
}

// closeTogether scales an element, so that each k moves it on by 0.3 to 0.6 of a
// float32 stair, in any units. So at least 0.6 of the second differences see an edge.
func closeTogether(v, k float64) float64 { return v + float64(k*(0.3*float32Stair)*v) }

// isFineRounding reports whether the noise is of the kind that float32 makes: small,
// repeatable, and with jumps as close together as float32 numbers are. Size is not
// enough, because any kink is small beside the scale if x is large.
func (in *inspection) isFineRounding() bool {
	const points, enough = 64, 13 // 18 bends see an edge even if a constraint blocks one side; a kink makes 2
	smooth := func(bend float64) bool { return bend <= comparableJump*in.size }
	return in.size <= smallBesideScale*in.scale && in.isRepeatable(0) &&
		len(slices.DeleteFunc(in.bends(in.to.x, points, closeTogether), smooth)) >= enough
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
	return !slices.ContainsFunc(e.bends(x, 9, onGrid), func(bend float64) bool { return bend >= comparableJump*height })
}

// bends returns the second differences of the gradient, divided by L, over evenly spaced
// points, up to any that is not finite. They are about 0 where the gradient is smooth, and the
// height of a stair at its edge. move gives an element of the point k spaces from the middle.
// Only the two ends are projected, so that a constraint cannot bend the line.
func (e evaluator) bends(x []float64, points int, move func(v, k float64) float64) (bends []float64) {
	n, spaces := len(x), float64(points-1)
	from, to := make([]float64, n), make([]float64, n)
	for i, v := range x {
		from[i], to[i] = move(v, -spaces/2), move(v, spaces/2)
	}
	if !e.project(from) || !e.project(to) {
		return nil
	}
	a, b, c := newPoint(n), newPoint(n), newPoint(n)
	for k := range points {
		a, b, c = b, c, a
		for i := range x {
			v := from[i] + float64(float64(k)/spaces*(to[i]-from[i]))
			c.x[i] = max(min(from[i], to[i]), min(v, max(from[i], to[i]))) // v can round past an end, and out of a box
		}
		if e.evaluate(c); k >= 2 {
			bend := normOf(n, func(i int) float64 { return (c.grad[i] - b.grad[i]) - (b.grad[i] - a.grad[i]) }) / e.L
			if !finite(bend) {
				break
			}
			bends = append(bends, bend)
		}
	}
	return bends
}
