package stepsize

import (
	"fmt"
	"iter"
	"math"
	"math/bits"
)

// DynamicPP returns the paper's endless sequence for a small objective. It starts
// with the steps of head, and then joins block on with [ConPP], again and again.
// Where the head or a block ends, the steps so far form a primitive schedule, and
// the step carries that schedule's rate. The other steps carry +Inf.
//
// After n steps the rate is about [DynamicConstant](block)/n. A longer block from
// [BestPrimitive] gives better rates, but reports them less often. With an empty
// head and block this is the sequence of Teboulle and Vaisbourd, whose steps are
// all below 2 and all carry a rate.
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
// objective. It joins on one block after another, as [DynamicPP] does, but its
// blocks grow. For j = 1, 2, … in turn, the block is [BestPrimitive](2^j-1), and it
// is joined on ⌊2(1+√2)^j⌋ times.
//
// The authors prove that f(x) - f* is O(n^-1.119) after every step n. Even so, only
// the last step of a block carries a rate, because 1/(2*Sum+1) can be false at the
// others.
//
// Its first n steps take O(log n) memory.
//
// [Zhang, Lee, Du and Chen]: https://arxiv.org/abs/2411.17668
func Anytime() iter.Seq[Step] {
	return endless(&empty, func(yield func(*node) bool) {
		// The numbers q = (1+√2)^j + (1-√2)^j are the integers 2, 6, 14, 34, …. So
		// ⌊2(1+√2)^j⌋ is exactly 2q for odd j, and 2q-1 for even j.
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

// endless yields the steps of head, and then for each block a joining step and the
// block's steps. The joining step depends only on the sum of the steps so far and
// on the block's sum, so no tree is built.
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

// StronglyConvex returns an endless sequence of steps for a function whose
// curvature is between mu and L. Its rates fall linearly: each further factor of
// ten takes O((L/mu)^0.787) steps, where constant steps take O(L/mu).
//
// The steps come in blocks. The last step of a block carries a Rate, with
//
//	f(x) - f* <= Rate * L * |x0 - x*|² / 2,
//
// and the others have +Inf. The rates are tight, and never rise. They hold for
// [DescendProx] too, if the strong convexity is in f and not in r. So for an
// elastic net, put the ridge term in Grad and the L1 term in prox.
//
// mu must be a true lower bound on the curvature in every direction. The weight of
// a ridge penalty is one if the penalty covers every unknown, so not if there is a
// free intercept. A mu that is too low only costs steps. One that is too high makes
// the rates false, and [Descend] cannot check it. L must be the L of the [Problem]:
// if you raise that, call StronglyConvex again.
//
// End the run with a Stop function, as under "Ridge and elastic net" in the package
// documentation. Rounding ends the progress of a run long before the rates stop
// falling, which they do at 2^-1022, the least normal float64.
//
// With mu = 0 the sequence is the silver schedule of [BestPrimitive], without end.
// With mu = L every step is 1. The rates are checked by machine, and
// docs/strongly-convex.md in the repository has their proof.
//
// The sequence needs under a kilobyte of memory. The error wraps [ErrInvalid]
// unless 0 <= mu <= L, with L finite and positive.
func StronglyConvex(mu, L float64) (iter.Seq[Step], error) {
	if 0 <= L && L < mu && finite(mu) {
		return nil, fmt.Errorf("%w: mu = %v is greater than L = %v; "+
			"check that L includes mu, as a ridge penalty adds its weight to L; that mu is scaled as the loss is, as in a mean over rows; "+
			"and that the arguments are not swapped, as mu comes first", ErrInvalid, mu, L)
	}
	if err := checkL(L); err != nil {
		return nil, err
	}
	if !(0 <= mu && mu <= L) {
		return nil, fmt.Errorf("%w: mu = %v, want a number from 0 to L = %v", ErrInvalid, mu, L)
	}
	q := mu / L

	// This does not use endless, whose blocks are trees of at most MaxSteps steps.
	// It needs no tree: the block at each level is the one before, joined to itself.
	// So if i ends in j zero bits, step i of a block is the joining step of level j.
	return func(yield func(Step) bool) {
		var joining [64]float64 // by level
		sofar, block := discounted{P: 1}, discounted{P: 1}
		level, rate := 0, 1.0
		for {
			if rate > tiny { // after that, no bit of the step or the rate can change
				joining[level], sofar = strongConPP(q, sofar, block)
				rate = max(sofar.rate(), tiny)
			}
			// Counting from 2^level gives the new joining step, and then the block.
			last := uint64(2)<<level - 1
			for i := uint64(1) << level; i < last; i++ {
				if !yield(Step{joining[bits.TrailingZeros64(i)], math.Inf(1)}) {
					return
				}
			}
			if !yield(Step{joining[0], rate}) {
				return
			}
			// Past this point, a longer block would gain under 3% in the exponent,
			// and would report its rates half as often.
			if q*block.U() < 0.5 {
				block = sofar
				level++
			}
		}
	}, nil
}
