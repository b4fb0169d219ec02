package stepsize

import (
	"iter"
	"math"
)

// DynamicPP returns the paper's endless sequence for a small objective. It starts
// with the steps of head, and then joins block on with [ConPP], again and again.
// The last step of the head and of each block carries a rate.
//
// In the long run the rate is about [DynamicConstant](block)/n. A longer block from
// [BestPrimitive] makes that smaller, but carries a rate less often. With an empty
// head and block, it is the sequence of Teboulle and Vaisbourd, whose steps are all
// below 2 and all carry a rate.
func DynamicPP(head, block Primitive) iter.Seq[Step] {
	return endless(head.root(), forever(block.root()), phi)
}

// DynamicGP returns the paper's endless sequence for a small gradient. It is
// [DynamicPP] with [ConGP] as the join, so its rates say nothing of the objective.
// With an empty head and block, it is the sequence of Rotaru, Glineur and Patrinos.
func DynamicGP(head GBounded, block Primitive) iter.Seq[Step] {
	return endless(head.root(), forever(block.root()), func(x, y float64) float64 { return psi(y, x) })
}

// Anytime returns the endless sequence of [Zhang, Lee, Du and Chen]. It is like [DynamicPP],
// but its blocks grow. The authors prove that f(x) - f* is O(n^-1.119) after every step,
// but only the last of a block carries a rate.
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
		sum, carry := head.sum, head.carry
		left := head.len // the steps until the next rate
		send := func(size float64) bool {
			left--
			if left > 0 {
				return yield(Step{Size: size, Rate: math.Inf(1)})
			}
			return yield(Step{Size: size, Rate: rateOf(sum)})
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
			size := joining(sum, block.sum)
			sum, carry = total(sum, size, block.sum, carry+block.carry)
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
