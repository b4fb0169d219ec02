package stepsize

// A ruler gives the lengths with which the checks compare an error. They come from
// the problem itself, so that no verdict depends on the units of x or of f.
type ruler struct {
	x0        []float64
	firstMove float64 // |grad(x0)|/L, the length of a first step of size 1
	firstStep float64 // the same, or less if prox shortens it, as where a penalty balances a large gradient
}

func newRuler(x0, grad []float64, L float64) ruler {
	move := max(capped(norm(grad)), tiny) / L
	return ruler{x0, move, move}
}

// include takes account of iterate 0 of DescendProx. Its gradient counts as a first one
// if it is the larger, because x0 may be the minimum of f, where the gradient is 0.
func (r *ruler) include(at point, L float64) {
	r.firstMove = max(r.firstMove, capped(norm(at.grad))/L)
	r.firstStep = min(r.firstMove, distance(r.x0, at.x))
}

// scale returns the length by which to judge rounding at x. A gradient is rounded
// in proportion to the terms that it is summed from, and those do not vanish at
// the minimum as the gradient does. The scale stands in for their size.
func (r *ruler) scale(x []float64) float64 { return capped(r.firstMove + max(norm(x), tiny)) }

// rounding returns the error that float64 can explain at x: 256 roundings of the
// scale, which leaves room for the long sums in a gradient.
func (r *ruler) rounding(x []float64) float64 { return 0x1p-45 * r.scale(x) }

// progress stands in for the distance from x0 to the minimum, in a run that has reached x.
// It is the first step, or the way travelled beyond what rounding explains.
func (r *ruler) progress(x []float64) float64 {
	return capped(max(r.firstStep, capped(distance(r.x0, x))-r.rounding(r.x0)))
}
