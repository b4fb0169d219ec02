package stepsize

import (
	"fmt"
	"math"
)

// maxList is the most steps that FromSizes and the JSON methods take. A chain
// of that many holds 800 MB.
const maxList = 1 << 24

// loosest is the most that a listed step may differ from the exact one: see near.
const loosest = 1e-3

// FromSizes finds the joins in a list of step sizes, and returns the exact
// schedule that they make. So it certifies steps from a paper or another program,
// and no rate is taken on trust.
//
// The [Schedule.Sizes] of a schedule give that schedule back, to the bit.
// A rounded list gives one with each step within 0.001 of the list's, or within
// six significant digits if that is more. The guarantee is for the steps
// returned, so run those, not the list. Three decimals do for a best schedule;
// a join of a very long part with a very short one can need more.
//
// The error wraps [ErrInvalid] if there are more than 2^24 steps, or if no joins
// of type S make them. It names a step and the value that would fit there, and
// any other type that the list does fit. A list that is refused may still be a
// good schedule, and [Descend] will run it.
//
// It takes O(n) time and memory, and neither changes nor keeps sizes.
func FromSizes[S Primitive | Dominant | GBounded](sizes []float64) (S, error) {
	var s S
	var err error
	switch s := any(&s).(type) {
	case *Primitive:
		s.tree, err = parse(primitiveTag, sizes)
	case *Dominant:
		s.tree, err = parse(dominantTag, sizes)
	case *GBounded:
		s.tree, err = parse(gBoundedTag, sizes)
	}
	return s, err
}

func checkListLength(n int) error {
	if n > maxList {
		return fmt.Errorf("%w: a list of %d steps, want at most %d; "+
			"keep the length instead, and call BestDominant or its like again", ErrInvalid, n, maxList)
	}
	return nil
}

func parse(want tag, sizes []float64) (tree, error) {
	if err := checkListLength(len(sizes)); err != nil {
		return tree{}, err
	}
	p := finder{sizes: sizes}
	if p.fits(want) {
		if want == dominantTag {
			return tree{p.last}.reverse(), nil
		}
		return tree{p.last}, nil
	}
	i, nearest := p.culprit()
	advice := "check it, or give more digits; Descend runs any steps, with no rate"
	for _, other := range []tag{dominantTag, gBoundedTag} {
		if other != want && p.fits(other) {
			advice = fmt.Sprintf("they fit %s, so ask for that", other)
			if want != primitiveTag {
				advice += fmt.Sprintf(", or reverse their order for %s", want)
			}
			break
		}
	}
	return tree{}, fmt.Errorf("%w: found no joins of type %s that make these steps: sizes[%d] = %v, where %.7g would fit; %s",
		ErrInvalid, want, i, sizes[i], nearest, advice)
}

// A finder finds the joins in one pass, with a stack.
//
// φ and ψ rise in both sums, and ψ > φ. So a joining step is at least φ of the
// blocks that are beside it so far, and equals φ or ψ only once both are whole.
// It waits on the stack until then. In a g-bounded schedule, the block at the
// bottom may also grow by ψ, and after that by ψ alone. A dominant schedule is a
// g-bounded one, read backwards.
type finder struct {
	sizes []float64

	// recent has the last block made of each length, modulo a prime. Repeats are
	// shared through it, so a best schedule comes back about as small as it was.
	recent [251]*node

	tag       tag
	tolerance float64
	waiting   []waitingStep
	last      *node // the block after the last waiting step
	grown     bool  // the bottom block has grown by ψ
}

type waitingStep struct {
	before *node
	index  int // in sizes
}

// fits reports whether the list has the given tag. If so, p.last is its tree.
//
// A lopsided join barely depends on the larger sum, so a loose tolerance can take
// a block for whole too early. The tightest one that works is therefore used.
// 5.01e-4 is just enough for three decimals.
func (p *finder) fits(t tag) bool {
	p.tag = t
	for _, p.tolerance = range [...]float64{0, 1e-14, 1e-12, 1e-10, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 5.01e-4, loosest} {
		if p.pass() {
			return true
		}
	}
	return false
}

func (p *finder) pass() bool {
	p.waiting, p.last, p.grown = p.waiting[:0], &empty, false
	for k := range p.sizes {
		p.waiting = push(p.waiting, waitingStep{p.last, p.index(k)})
		p.last = &empty
		for top := len(p.waiting) - 1; top >= 0; top-- {
			w := p.waiting[top]
			step, byPsi := p.joining(w.index, w.before.sum, p.last.sum, top == 0)
			size := p.sizes[w.index]
			if p.tolerance == 0 && tied(size, step, max(w.before.sum, p.last.sum)) {
				step = size
			}
			if !p.near(w.index, step) {
				// A step below φ never will fit. The last pass goes on, for culprit.
				if size < step && !byPsi && p.tolerance < loosest {
					return false
				}
				break
			}
			p.last = p.join(w.before, step, p.last)
			p.waiting = p.waiting[:top]
			p.grown = p.grown || byPsi
		}
	}
	return len(p.waiting) == 0
}

func (p *finder) join(a *node, step float64, b *node) *node {
	slot := &p.recent[(a.len+b.len)%len(p.recent)]
	if n := *slot; n == nil || n.left != a || n.step != step || n.right != b {
		*slot = new(node).join(a, step, b)
	}
	return *slot
}

// index returns the place in sizes of the kth step to be read.
func (p *finder) index(k int) int {
	if p.tag == dominantTag {
		return len(p.sizes) - 1 - k
	}
	return k
}

// joining returns the exact step for sizes[i] between blocks with sums x and y.
// Where both would do, φ goes before ψ, for it leaves both open to later steps.
func (p *finder) joining(i int, x, y float64, bottom bool) (step float64, byPsi bool) {
	step = phi(x, y)
	if bottom && p.tag != primitiveTag {
		if other := psi(y, x); p.grown || !p.near(i, step) && p.sizes[i] > (step+other)/2 {
			return other, true
		}
	}
	return step, false
}

func (p *finder) miss(i int, step float64) float64 { return math.Abs(p.sizes[i] - step) }

// near reports whether sizes[i] is within the tolerance of step. From 200 up, six
// significant digits are coarser than 0.001, and the tolerance grows with them.
func (p *finder) near(i int, step float64) bool {
	return p.miss(i, step) <= p.tolerance*max(1, step/200)
}

// tied reports whether size is the given step, but for the order of some joins
// that float64 cannot tell.
//
// Beside a block with a huge sum, a joining step changes by step²/sum² for each
// unit of that sum. So over some sum²/2^52 units, a step near 2 does not change at
// all, and the pass may make such joins early. That leaves the steps joined after
// them short, by about step²/2^52. It takes a block of a million steps.
func tied(size, step, sum float64) bool {
	const blur = 0x1p-48
	return step <= blur*sum*sum && step-size <= blur*step*step && size-step <= 0x1p-51*step
}

// culprit returns the step to blame for a failed pass, and the value that fits
// there. One wrong step leaves all the joins above it waiting too, so it looks
// for one whose mending lets a neighbour fit. Failing that, it takes the worst.
func (p *finder) culprit() (index int, nearest float64) {
	sum := func(k int) float64 { // of the block before the kth waiting step
		if k == len(p.waiting) {
			return p.last.sum
		}
		return p.waiting[k].before.sum
	}
	wouldFit := func(k int, x, y float64, bottom bool) bool {
		step, _ := p.joining(p.waiting[k].index, x, y, bottom)
		return p.near(p.waiting[k].index, step)
	}
	mends := func(k int, step float64) bool {
		mended := sum(k) + step + sum(k+1)
		return k > 0 && wouldFit(k-1, sum(k-1), mended, k == 1) ||
			k+1 < len(p.waiting) && wouldFit(k+1, mended, sum(k+2), k == 0)
	}
	worst := 0.0
	for k, w := range p.waiting {
		step, _ := p.joining(w.index, sum(k), sum(k+1), k == 0)
		if mends(k, step) {
			return w.index, step
		}
		if byPsi := psi(sum(1), sum(0)); k == 0 && p.tag != primitiveTag && mends(0, byPsi) {
			return w.index, byPsi
		}
		if miss := p.miss(w.index, step) / step; miss > worst || math.IsNaN(miss) {
			index, nearest, worst = w.index, step, miss
		}
	}
	return index, nearest
}
