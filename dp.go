package stepsize

import (
	"fmt"
	"math"
)

// maxFamily is the largest n for a family. A dominant one then takes 1.7 GB, and a g-bounded one 2.8 GB.
const maxFamily = 1 << 24

// BestPrimitive is like [BestDominant], for a primitive schedule, in O(log n) time.
// For n = 2^k-1 it is the silver schedule of Altschuler and Parrilo.
func BestPrimitive(n int) (Primitive, error) {
	if err := checkRange("n", n, MaxSteps); err != nil {
		return Primitive{}, err
	}
	return tree{newSolver(0).primitive(n)}.asPrimitive(), nil
}

// BestDominant returns the schedule of n steps with the best guarantee on the objective
// that joins can make. The guarantee is proved. That no other joins do better is computed,
// for n up to 2^24, and beyond that to within 1e-10 at the lengths tried.
//
// It takes O(log² n) time and memory. The error wraps [ErrInvalid] unless
// 0 <= n <= [MaxSteps].
func BestDominant(n int) (Dominant, error) {
	if err := checkRange("n", n, MaxSteps); err != nil {
		return Dominant{}, err
	}
	return tree{newSolver(n).dominant(n)}.asDominant(), nil
}

// BestGBounded is like [BestDominant], for the gradient. It is that schedule in reverse.
func BestGBounded(n int) (GBounded, error) {
	d, err := BestDominant(n)
	return d.Reverse(), err
}

// PrimitiveFamily is like [DominantFamily], for [BestPrimitive]. It is the paper's priDP.
func PrimitiveFamily(n int) ([]Primitive, error) {
	if err := checkRange("n", n, maxFamily); err != nil {
		return nil, err
	}
	family, nodes := make([]Primitive, n+1), priDP(n)
	for i := range family {
		family[i].top = &nodes[i]
	}
	return family, nil
}

// DominantFamily returns [BestDominant](i), bit for bit, for each i from 0 to n. It is
// the paper's domDP.
//
// It takes O(n) time and memory. The members share that memory, so keeping one
// keeps all of it alive. The error wraps [ErrInvalid] unless 0 <= n <= 2^24.
func DominantFamily(n int) ([]Dominant, error) {
	if err := checkRange("n", n, maxFamily); err != nil {
		return nil, err
	}
	family, nodes := make([]Dominant, n+1), domDP(n)
	for i := range family {
		family[i].top = &nodes[i]
	}
	return family, nil
}

// GBoundedFamily is like [DominantFamily], for [BestGBounded].
func GBoundedFamily(n int) ([]GBounded, error) {
	forward, err := DominantFamily(n)
	if err != nil {
		return nil, err
	}
	family := make([]GBounded, n+1)
	for i, d := range forward {
		family[i] = d.Reverse()
	}
	return family, nil
}

// StepsFor returns the least n for which [BestDominant](n), and so
// [BestGBounded](n), has a Rate of at most rate. To reach an accuracy eps, pass:
//
//	2*eps / (L*dist²)    for f(x) - f* <= eps, if |x0 - x*| <= dist
//	eps² / (2*L*gap)     for |grad| <= eps, if f(x0) - f* <= gap
//
// That n is for the worst convex function. With a ridge penalty, [StronglyConvex] may
// need far fewer steps.
//
// The error wraps [ErrInvalid] unless rate is positive and [MaxSteps] steps reach it.
func StepsFor(rate float64) (int, error) {
	if !(rate > 0) {
		return 0, fmt.Errorf("%w: rate = %v, want a positive number", ErrInvalid, rate)
	}
	// The answer is in (lo, hi]. Rates fall almost as a power of n+1, so each
	// length that is tried predicts the answer to another digit or two. Rounding in
	// the prediction can change which lengths are tried, but not the answer.
	s := newSolver(0)
	lo, hi := -1, MaxSteps+1
	for n := 0; hi-lo > 1; {
		got := s.dominant(n).rate()
		if got <= rate {
			hi = n
		} else {
			lo = n
		}
		if lo == MaxSteps {
			return 0, fmt.Errorf("%w: rate = %v, want at least %v, the rate of MaxSteps steps", ErrInvalid, rate, got)
		}
		next := float64(n+1)*math.Pow(got/rate, 1/SilverExponent) - 1
		n = int(min(max(next, float64(lo+1)), float64(hi-1)))
	}
	return hi, nil
}

// priDP returns the best primitive schedules of lengths 0 to n. The best split
// is the middle, as the paper conjectures and Liu, Chen, Jiang and Wang prove
// (arXiv:2609.11788). The longer half goes first.
func priDP(n int) []node {
	p := make([]node, n+1)
	for i := 1; i <= n; i++ {
		p[i].conPP(&p[i/2], &p[(i-1)/2])
	}
	return p
}

// domDP returns the best dominant schedules of lengths 0 to n. From one length to
// the next, the computed split grows by 0 to 3, or falls by 1 in a near tie. So the search
// starts at the previous split, and looks at most 1 below it. This is checked by
// computation, not proved: see "How far it is checked" in docs/algorithms.md.
func domDP(n int) []node {
	p, d := priDP(longestHead(n)), make([]node, n+1)
	j := 0 // the length of the dominant part
	for i := 1; i <= n; i++ {
		j = bestSplit(max(j-1, 0), i, j, func(j int) float64 { return merit(p[i-1-j].sum, d[j].sum) })
		d[i].conPD(&p[i-1-j], &d[j])
	}
	return d
}

// longestHead is an upper bound on the primitive lengths that domDP(n) tries, which
// are near 2n/3. The same computation checks it for every n up to maxFamily.
func longestHead(n int) int { return n/4*3 + 8 }
