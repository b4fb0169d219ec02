package stepsize

import "math"

// judgeL asks whether a step that does not fit L shows a fault, or only noise. It returns nil for noise.
func (in *inspection) judgeL() error {
	jump, err := in.findJump()
	if err != nil {
		return err
	}
	if jump == 0 {
		return &SmoothnessError{in.n, leastL(in.from, in.to), evidence{L: in.L}}
	}
	in.size = max(in.size, jump)
	if noise, err := in.isNoise(jump); noise || err != nil {
		return err
	}
	return &SmoothnessError{in.n, math.Inf(1), evidence{in.L, max(jump*in.L, tiny), in.eval.prox != nil}}
}

// Limits on the size of an inspection's excess.
const (
	smallBesideTravel = 1e-3    // of the way travelled: a long float32 sum, from a cold start
	smallBesideScale  = 1e-5    // of the scale: about a hundred roundings of x to float32
	largestRounding   = 1e-3    // of the scale: half precision, or that sum from a warm start
	largestInABox     = 1.0 / 8 // of the scale: that sum, where the minimum is near the origin
)

// A difference counts as another jump if it is this share of the one that was
// found. Rounding is finer in some places than in others.
const comparableJump = 1.0 / 8

// isNoise reports whether the run can go on after an excess that is made of jumps.
// It can after a small one. Past that, as when a run starts near its minimum, size
// does not tell rounding from a kink or a minibatch, so the jumps must also have the
// shape of rounding. At a minimum at the origin, rounding is as large as the scale.
func (in *inspection) isNoise(jump float64) (bool, error) {
	// This share of the excess changes the bits of x, but seldom crosses the edge
	// of a stair. So a staircase passes, and noise that differs at each x does not.
	const closeUp = 0x1p-20

	shift := closeUp * in.size
	switch {
	case in.size <= float64(smallBesideTravel*in.travelled)+float64(smallBesideScale*in.scale):
		return true, nil
	case in.size <= largestRounding*in.scale:
		shift = 0
	}
	if repeatable, err := in.isRepeatable(shift); !repeatable {
		return false, err
	}
	// Rounding is everywhere, and a kink is not. So two of four places far off must have such jumps.
	back, forth := in.jumpsOnLine(jump, behind), in.jumpsOnLine(jump, ahead)
	if back || forth {
		return back && forth || in.jumpsOnRay(jump, behind) || in.jumpsOnRay(jump, ahead), nil
	}
	return in.jumpsOnRay(jump, behind) && in.jumpsOnRay(jump, ahead), nil
}

// isRepeatable reports whether the gradient at the end of the step comes out much
// the same again and again, at points the given shift apart. A minibatch does not.
func (in *inspection) isRepeatable(shift float64) (bool, error) {
	const repeats = 16 // one of a few minibatches can come up twice, but hardly this often

	p := newPoint(len(in.to.x))
	for k := range repeats {
		ok, _ := in.probe(p, float64(k)*shift)
		if !ok || !(in.excess(in.to, p) < comparableJump*in.size) {
			return false, checkFinite("grad", p.grad, in.n)
		}
	}
	return true, nil
}

// jumpsOnLine looks for jumps like this one far off on the line of the step. A side that the
// constraint blocks shows nothing, and gets the benefit of the doubt unless the jump is large.
func (in *inspection) jumpsOnLine(jump, side float64) bool {
	const (
		farOff = 1024 // excesses away: past the cluster of kinks that a few rows of data make
		points = 256  // half an excess apart at first and then wider, since the stairs may dwarf the jump
	)
	a, b := newPoint(len(in.to.x)), newPoint(len(in.to.x))
	for k := range points {
		a, b = b, a
		ok, blocked := in.probe(b, (side*farOff+float64(k*(k+points/2))/points)*in.size)
		if blocked || !ok {
			return blocked && in.size <= largestInABox*in.scale
		}
		if k > 0 && in.excess(a, b) > comparableJump*jump {
			return true
		}
	}
	return false
}

// jumpsOnRay looks at multiples of x: from 3/4 down to as low as -0.55, or from 5/4 up to as
// high as 2.55. The line can miss a rounded x, if it hardly moves an element or ends near the
// origin, where stairs are finer. The price is that a loss with kinks all along the ray passes too.
func (in *inspection) jumpsOnRay(jump, side float64) bool {
	// The distance between points is apart times the excess, and a stair is often about one excess wide.
	// With a whole number, each gap would cross equally many edges, and the gradient would
	// seem straight. The points are many, so that they cross the edge of a far wider stair too.
	const points, apart = 64, 2.618
	const bfloat16Stair = 0x1p-7 // the widest gap between two such numbers, as a share of either

	x := in.to.x
	share := in.size / norm(x)
	from, to := make([]float64, len(x)), make([]float64, len(x))
	for i, v := range x {
		from[i] = v * (1 + side*(0.25+float64(0.5*apart*share)))
		to[i] = v * (1 + side*(0.25+float64((points-0.5)*apart*share)))
	}
	// Only the two ends are projected, so that a constraint cannot bend the line.
	if !(share <= bfloat16Stair) || !in.eval.project(from) || !in.eval.project(to) {
		return false
	}
	a, b, c := newPoint(len(x)), newPoint(len(x)), newPoint(len(x))
	for k := range points {
		a, b, c = b, c, a
		for i := range x {
			v := from[i] + float64(float64(k)/(points-1)*(to[i]-from[i]))
			c.x[i] = max(min(from[i], to[i]), min(v, max(from[i], to[i]))) // v can round past an end, and out of a box
		}
		in.eval.evaluate(c)
		// A second difference is about 0 where the gradient is smooth, and the height of a stair at its edge.
		bend := normOf(len(x), func(i int) float64 { return (c.grad[i] - b.grad[i]) - (b.grad[i] - a.grad[i]) }) / in.L
		if k >= 2 && !(bend <= comparableJump*jump) {
			return finite(bend)
		}
	}
	return false
}
