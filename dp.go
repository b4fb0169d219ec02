package stepsize

import (
	"fmt"
	"math"
	"math/bits"
)

// maxFamily is the largest n for a family. A dominant one then takes 1.5 GB.
const maxFamily = 1 << 24

// BestPrimitive returns the primitive schedule of n steps with the best rate
// among all concatenations. For n = 2^k-1 it is the silver schedule of
// Altschuler and Parrilo.
//
// It takes O(log n) time and memory. The error wraps [ErrInvalid] unless
// 0 <= n <= [MaxSteps].
func BestPrimitive(n int) (Primitive, error) {
	if err := checkRange("n", n, MaxSteps); err != nil {
		return Primitive{}, err
	}
	return Primitive{tree: tree{newSolver(0).primitive(n)}}, nil
}

// BestDominant returns the schedule of n steps with the best guarantee on the
// objective among all concatenations. It is the one to use when you know how
// many steps you can afford.
//
// That no concatenation is better has been checked by computation for every
// n <= 2^24. The schedule's own guarantee is proved for every n.
//
// It takes O(log² n) time and memory. The error wraps [ErrInvalid] unless
// 0 <= n <= [MaxSteps].
func BestDominant(n int) (Dominant, error) {
	if err := checkRange("n", n, MaxSteps); err != nil {
		return Dominant{}, err
	}
	return Dominant{tree: tree{newSolver(n).dominant(n)}}, nil
}

// BestGBounded returns the schedule of n steps with the best guarantee on the
// gradient among all concatenations. It is the reverse of [BestDominant], with
// the same cost, limits and errors.
func BestGBounded(n int) (GBounded, error) {
	d, err := BestDominant(n)
	return d.Reverse(), err
}

// PrimitiveFamily returns the best primitive schedules of lengths 0 to n: the
// paper's priDP. Member i has the steps of [BestPrimitive](i), bit for bit.
// Its cost, limit and errors are those of [DominantFamily].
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

// DominantFamily returns the best dominant schedules of lengths 0 to n: the
// paper's domDP. Member i has the steps of [BestDominant](i), bit for bit.
//
// It takes O(n) time and memory. The members share that memory, so keeping one
// keeps it all. The error wraps [ErrInvalid] unless 0 <= n <= 2^24.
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

// GBoundedFamily returns the best g-bounded schedules of lengths 0 to n. They
// are the reverses of [DominantFamily], with the same limit and errors.
// It takes O(n) time and memory.
func GBoundedFamily(n int) ([]GBounded, error) {
	dominant, err := DominantFamily(n)
	if err != nil {
		return nil, err
	}
	family := make([]GBounded, n+1)
	for i, d := range dominant {
		family[i] = d.Reverse()
	}
	return family, nil
}

// StepsFor returns the least n for which [BestDominant](n), and so
// [BestGBounded](n), has a Rate of at most rate. A rate of 1 or more needs no
// steps. To reach f(x) - f* <= eps, ask for the rate 2*eps/(L*dist²).
//
// It costs a few calls of BestDominant. The error wraps [ErrInvalid] if rate is
// NaN, is not positive, or needs more than [MaxSteps] steps.
func StepsFor(rate float64) (int, error) {
	if !(rate > 0) {
		return 0, fmt.Errorf("%w: rate = %v, want a positive number", ErrInvalid, rate)
	}
	// The answer is in (lo, hi]. Rates fall almost as a power of n+1, so each
	// probe predicts the answer to another digit or two. The prediction's own
	// rounding can change the probes, but not where they end.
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
// (arXiv:2609.11788, Theorem 4.5). The longer half goes first.
func priDP(n int) []node {
	p := make([]node, n+1)
	for i := 1; i <= n; i++ {
		p[i].conPP(&p[i/2], &p[(i-1)/2])
	}
	return p
}

// domDP returns the best dominant schedules of lengths 0 to n. From one length
// to the next the best split grows by 0 to 3, or in a near tie falls by 1, so
// the search need not look lower than that. This too is checked, not proved.
func domDP(n int) []node {
	p, d := priDP(longestHead(n)), make([]node, n+1)
	for i, j := 1, 0; i <= n; i++ {
		j = bestSplit(max(j-1, 0), i, j, func(j int) float64 { return merit(p[i-1-j].sum, d[j].sum) })
		d[i].conPD(&p[i-1-j], &d[j])
	}
	return d
}

// longestHead bounds the primitive lengths that domDP(n) tries, which are near
// 2n/3. The long run in docs/algorithms.md checks it for every n up to maxFamily.
func longestHead(n int) int { return n/4*3 + 8 }

// bestSplit returns the j in [least, n) for which the best primitive schedule of
// n-1-j steps and the best dominant one of j steps join with the greatest
// value. Of equals it takes the smallest.
//
// The paper tries every j. But value has one peak with small ripples on it, and
// the peak of a related length is a close guess. So climb from the guess, each
// way, until reach splits in a row bring no gain. That this clears every ripple
// is checked by computation, not proved: see docs/algorithms.md. A miss would
// cost only optimality, for a join carries its guarantee at any split.
func bestSplit(least, n, guess int, value func(j int) float64) int {
	const reach = 4
	best, top := guess, value(guess)
	for j, end := guess+1, guess+reach; j <= end && j < n; j++ {
		if v := value(j); v > top {
			best, top, end = j, v, j+reach
		}
	}
	for j, end := guess-1, guess-reach; j >= end && j >= least; j-- {
		if v := value(j); v > top {
			best, top, end = j, v, j-reach
		} else if v == top {
			best = j
		}
	}
	return best
}

// merit ranks the ConPD join of schedules with sums x and y. It is 2/Rate of
// the result, in a form that needs no division.
func merit(x, y float64) float64 {
	a, w := x+1, 2*y+1
	return 4*a + w + math.Sqrt(w*(w+8*a))
}

// A solver finds the best schedules of single lengths, from the top down.
// It visits only the O(log² n) lengths that matter, each once.
type solver struct{ primitives, dominants memo }

// newSolver returns a solver with about the room that dominant(n) needs.
// It grows if asked for more.
func newSolver(n int) *solver {
	digits := bits.Len(uint(n)) + 1
	room := 1 << bits.Len(uint(4*digits*digits))
	s := &solver{memo{slots: make([]*node, room)}, memo{slots: make([]*node, room)}}
	s.primitives.add(&empty)
	s.dominants.add(&empty)
	return s
}

// primitive splits as priDP does.
func (s *solver) primitive(n int) *node {
	if p := *s.primitives.slot(n); p != nil {
		return p
	}
	return s.primitives.add(new(node).conPP(s.primitive(n/2), s.primitive((n-1)/2)))
}

// dominant guesses that the split for n is twice the split for half of n.
func (s *solver) dominant(n int) *node {
	if d := *s.dominants.slot(n); d != nil {
		return d
	}
	guess := 0
	if half := s.dominant((n - 1) / 2); half.len > 0 {
		guess = 2*half.right.len + 1
	}
	j := bestSplit(0, n, guess, func(j int) float64 { return merit(s.primitive(n-1-j).sum, s.dominant(j).sum) })
	return s.dominants.add(new(node).conPD(s.primitive(n-1-j), s.dominant(j)))
}

// A memo is a hash table of nodes by their length, at most half full.
// With a map in its place, the search takes over twice as long.
type memo struct {
	slots []*node // their number is a power of two
	used  int
}

// slot returns the place that holds length n, or else the free place for it.
func (m *memo) slot(n int) **node {
	for i := uint64(n) * 0x9e3779b97f4a7c15 >> 32; ; i++ { // Fibonacci hashing
		if at := &m.slots[i&uint64(len(m.slots)-1)]; *at == nil || (*at).len == n {
			return at
		}
	}
}

func (m *memo) add(n *node) *node {
	if m.used++; 2*m.used > len(m.slots) {
		old := m.slots
		m.slots = make([]*node, 2*len(old))
		for _, kept := range old {
			if kept != nil {
				*m.slot(kept.len) = kept
			}
		}
	}
	*m.slot(n.len) = n
	return n
}
