package stepsize

import (
	"iter"
	"math"
)

// ConPP joins two primitive schedules into a primitive one: the steps of a, one
// joining step, then the steps of b. It shares a and b instead of copying them,
// and panics if the result would be longer than [MaxSteps].
func ConPP(a, b Primitive) Primitive {
	return Primitive{tree: tree{new(node).conPP(a.root(), b.root())}}
}

// ConPD joins a primitive and a dominant schedule into a dominant one: the
// steps of a, one joining step, then the steps of d. Its cost and limit are
// those of [ConPP].
func ConPD(a Primitive, d Dominant) Dominant {
	return Dominant{tree: tree{new(node).conPD(a.root(), d.root())}}
}

// ConGP joins a g-bounded and a primitive schedule into a g-bounded one: the
// steps of g, one joining step, then the steps of b. It is the mirror image of
// [ConPD], with the same cost and limit.
func ConGP(g GBounded, b Primitive) GBounded {
	return GBounded{tree: tree{new(node).join(g.root(), psi(b.Sum(), g.Sum()), b.root())}}
}

func (n *node) conPP(a, b *node) *node { return n.join(a, phi(a.sum, b.sum), b) }
func (n *node) conPD(a, d *node) *node { return n.join(a, psi(a.sum, d.sum), d) }

// Some machines fuse x*y + z into one rounding, which would change the steps.
// Throughout the package, float64(x*y) forbids that wherever an inexact product
// is added to something. Products with a power of two are exact, and need none.

// phi is the paper's φ, the step between primitive schedules with sums x and y:
//
//	φ(x,y) = (-x - y + √((x+y+2)² + 4(x+1)(y+1))) / 2
//
// That form cancels when one sum dwarfs the other. With a = x+1 and b = y+1,
// this one has only positive terms, and is symmetric to the bit:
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
// That form cancels when y dwarfs x. With a = x+1 and w = 2y+1, this one has
// only positive terms:
//
//	ψ(x,y) = 1 + 2aw / (w + √(w(w+8a)))
func psi(x, y float64) float64 {
	a, w := x+1, 2*y+1
	return 1 + 2*a*w/(w+math.Sqrt(w*(w+8*a)))
}

// DynamicPP returns the paper's endless sequence for a small objective. It takes
// one schedule, the head, once, and then another, the block, again and again,
// each time joined on by [ConPP]. Where the head or a block ends, the steps so
// far form a primitive schedule and the step carries its rate. Elsewhere the rate
// is +Inf.
//
// After n steps the rate is about [DynamicConstant](block)/n, so a long block
// from [BestPrimitive] gives better rates, less often. With an empty head and
// block this is the sequence of Teboulle and Vaisbourd, whose steps are all
// below 2 and all carry a rate.
//
// Memory does not grow with the number of blocks.
func DynamicPP(head, block Primitive) iter.Seq[Step] {
	return endless(head.root(), forever(block.root()), phi)
}

// DynamicGP returns the paper's endless sequence for a small gradient. It is
// [DynamicPP] with [ConGP] as the join, so its rates are those of g-bounded
// schedules and say nothing of the objective. With an empty head and block this
// is the sequence of Rotaru, Glineur and Patrinos.
func DynamicGP(head GBounded, block Primitive) iter.Seq[Step] {
	return endless(head.root(), forever(block.root()), func(x, y float64) float64 { return psi(y, x) })
}

// Anytime returns the endless sequence of [Zhang, Lee, Du and Chen], for a small
// objective. It joins on one schedule after another, as [DynamicPP] does, but
// these blocks grow: for j = 1, 2, …, [BestPrimitive](2^j-1), ⌊2(1+√2)^j⌋ times.
//
// They prove that the objective gap is O(n^-1.119) after every step. A rate is
// reported only where a block ends, because 1/(2*Sum+1) can be false elsewhere.
//
// Its first n steps take O(log n) memory.
//
// [Zhang, Lee, Du and Chen]: https://arxiv.org/abs/2411.17668
func Anytime() iter.Seq[Step] {
	return endless(&empty, func(yield func(*node) bool) {
		// The integers q = (1+√2)^j + (1-√2)^j are 2, 6, 14, 34, …, so the count
		// is exactly 2q for odd j and 2q-1 for even j.
		var before, q int64 = 2, 2
		var silver Primitive
		for j := 1; ; j++ {
			silver = ConPP(silver, silver)
			count := 2 * q
			if j%2 == 0 {
				count--
			}
			for range count {
				if !yield(silver.root()) {
					return
				}
			}
			before, q = q, 2*q+before
		}
	}, phi)
}

// endless yields head and then each block after its joining step, which is a
// function of the sum so far and the block's sum. It keeps that sum and no tree.
func endless(head *node, blocks iter.Seq[*node], joining func(sofar, block float64) float64) iter.Seq[Step] {
	return func(yield func(Step) bool) {
		var r reader
		sofar := node{sum: head.sum, carry: head.carry}
		left := head.len // the steps until the next rate
		send := func(size float64) bool {
			left--
			if left > 0 {
				return yield(Step{size, math.Inf(1)})
			}
			return yield(Step{size, sofar.rate()})
		}
		sendRest := func(n *node) bool {
			r.next = view{node: n}
			for left > 0 {
				for _, size := range r.read() {
					if !send(size) {
						return false
					}
				}
			}
			return true
		}
		if !sendRest(head) {
			return
		}
		for block := range blocks {
			size := joining(sofar.sum, block.sum)
			sofar.sum, sofar.carry = total(&sofar, size, block)
			left = 1 + block.len
			if !send(size) || !sendRest(block) {
				return
			}
		}
	}
}

func forever(block *node) iter.Seq[*node] {
	return func(yield func(*node) bool) {
		for yield(block) {
		}
	}
}
