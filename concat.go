package stepsize

import "math"

// ConPP joins two primitive schedules: the steps of a, one new step, then the steps of b.
func ConPP(a, b Primitive) Primitive {
	return tree{new(node).conPP(a.root(), b.root())}.asPrimitive()
}

// ConPD joins a primitive and a dominant schedule: the steps of a, one new step, then
// the steps of d.
func ConPD(a Primitive, d Dominant) Dominant {
	return tree{new(node).conPD(a.root(), d.root())}.asDominant()
}

// ConGP joins a g-bounded and a primitive schedule: the steps of g, one new step, then
// the steps of b.
func ConGP(g GBounded, b Primitive) GBounded {
	return tree{new(node).join(g.root(), psi(b.Sum(), g.Sum()), b.root())}.asGBounded()
}

func (n *node) conPP(a, b *node) *node { return n.join(a, phi(a.sum, b.sum), b) }
func (n *node) conPD(a, d *node) *node { return n.join(a, psi(a.sum, d.sum), d) }

// Some machines fuse x*y + z into one rounding, which would change the steps.
// Throughout the package, float64(x*y) forbids that wherever an inexact product
// is added to something, or goes to a caller who may add to it. Products with a power
// of two go without, as they are exact unless they underflow or overflow.

// phi is the paper's φ, the step between primitive schedules with sums x and y:
//
//	φ(x,y) = (-x - y + √((x+y+2)² + 4(x+1)(y+1))) / 2
//
// That form loses digits to cancellation when one sum is far larger than the other.
// With a = x+1 and b = y+1, this one has only positive terms. It also gives the
// same bits when x and y are swapped:
//
//	φ(x,y) = 1 + 2ab / (a + b + √((a+b)² + 4ab))
func phi(x, y float64) float64 {
	a, b := x+1, y+1
	s, p := a+b, float64(a*b)
	return 1 + 2*p/(s+math.Sqrt(float64(s*s)+4*p))
}

// psi is the paper's ψ, the step between a primitive schedule with sum x and a
// dominant or g-bounded one with sum y:
//
//	ψ(x,y) = (3 - 2y + √((2y+1)(2y+8x+9))) / 4
//
// That form loses digits to cancellation when y is far larger than x. With a = x+1
// and w = 2y+1, this one has only positive terms:
//
//	ψ(x,y) = 1 + 2aw / (w + √(w(w+8a)))
func psi(x, y float64) float64 {
	a, w := x+1, 2*y+1
	return 1 + 2*a*w/(w+math.Sqrt(w*(w+8*a)))
}
