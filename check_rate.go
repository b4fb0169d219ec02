package stepsize

import "math"

// A noisyRun is what check_stairs.go measures of a run that found noise. The rates that
// follow from it are cautious estimates, not theorems. docs/checks.md has their formulas.
type noisyRun struct {
	sum                 float64 // H, of the step sizes
	noise, stairHeight  float64 // the noise is at least the height, s
	firstStep, lastStep float64 // m and |g|/L: the length of a step of size 1 at each end
	away, awayAtNoise   float64 // the distance from x0 at the end, and when noise was first found
	startNorm, scale    float64 // |x0|, and the scale where the noise was largest
}

// finalRate returns the rate to report for the last iterate, after steps whose
// sizes add up to sum. It is the step's own, unless noise may have broken that.
func (c *smoothnessCheck) finalRate(end Result, sum float64) float64 {
	if c.noisiest == nil || math.IsInf(end.Rate, 1) {
		return end.Rate
	}
	rate := c.estimateRate(end, sum)
	c.revisit(end.X) // not deferred: after a callback panics, a run calls nothing more
	return rate
}

// estimateRate is finalRate for a run that found noise. It calls Grad at other points.
func (c *smoothnessCheck) estimateRate(end Result, sum float64) float64 {
	run := c.measure(end, sum)
	if run.startNorm < run.firstStep && run.stairHeight > bfloat16Stair*run.scale {
		return math.Inf(1) // no rounded x makes such stairs, so the first gradient may be all error, and x0 the minimum
	}
	floor, rate := max(end.Rate, run.gradientRate()), run.noiseRate()
	if rate > floor && c.noisiest.isFineRounding() { // in this order, as the test takes gradients
		rate = min(rate, run.roundingRate(c.stairWidth(end.X, run)))
	}
	return max(floor, rate)
}

// gradientRate covers a bound on the gradient, given an initial gap of at least L*m²/2.
// It is a floor for every noisy run, which cannot tell which bound its steps are for.
func (r noisyRun) gradientRate() float64 {
	shrunk := (r.lastStep + r.stairHeight) / r.firstStep
	return shrunk * shrunk
}

// noiseRate allows for any kind of noise.
func (r noisyRun) noiseRate() float64 {
	// Without noise, a run travels at most about this many times its distance from
	// the minimum: once in the first move, and twice if it overshoots.
	const detour = 3

	// The distance to the minimum is unknown, and noise moves x too. So take the way
	// travelled when noise was first found, or at the end if that is less.
	dist := r.firstStep + min(r.awayAtNoise, r.away) - r.noise
	if !(dist > 0) { // x0 may be the minimum itself
		return math.Inf(1)
	}
	// A steady error in the gradient costs e, and errors that pile up along a flat
	// direction cost sum*e².
	e := r.noise / dist
	flat := e * (1 + float64(r.sum*e))

	// Where the curvature is close to L, long steps amplify errors, and can cost far
	// more. In such a direction f - f* is about |grad|²/(2L), so the last gradient shows it.
	steep := detour * r.lastStep / dist
	return max(flat, steep*steep)
}

// roundingRate allows for the stairs of fine rounding, in a gradient that is otherwise smooth.
// Such stairs cost about the square of what a kink of their height does.
func (r noisyRun) roundingRate(stairWidth float64) float64 {
	// The last gradient shows only the steep directions. On a quadratic the flat ones
	// take up to 1/e of a rate, and this factor leaves them that: 1/1.3² < 1 - 1/e.
	const margin = 1.3

	dist := min(r.firstStep+r.awayAtNoise, max(r.firstStep, r.away-r.lastStep-stairWidth)) - r.stairHeight
	if dist <= 0 { // dist is about the least that |x0 - x*| can be
		return math.Inf(1)
	}
	steep := margin * (r.lastStep + r.stairHeight) / dist
	return float64(steep*steep) + float64(r.stairHeight/dist*(stairWidth/dist))
}
