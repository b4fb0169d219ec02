package stepsize

import (
	"fmt"
	"math"
	"slices"
)

// FromSizes certifies a list of step sizes, such as one from a paper. It finds the
// joins that make the list, in O(n) time, and returns the exact schedule that they build.
//
// A schedule's Sizes give it back to the bit. The list may also be rounded, usually to
// as few as two decimals. Each step that is returned is within 0.01 of the list's, or
// 0.005% if that is more. The guarantee is for those steps, so run them and not the list.
//
// The error wraps [ErrInvalid] if there are more than 2^24 steps, or if no joins
// of type S are found.
func FromSizes[S Primitive | Dominant | GBounded](sizes []float64) (S, error) {
	var s S
	err := any(&s).(interface{ load([]float64) error }).load(sizes)
	return s, err
}

// load replaces the steps, unless there is an error.
func (s *schedule[K]) load(sizes []float64) error {
	if err := checkListLength(len(sizes)); err != nil {
		return err
	}
	f := &finder{sizes: sizes}
	t, ok := f.find(s.tag(), tolerances[:])
	if !ok {
		return fmt.Errorf("%w: found no joins of type %s that make these steps%s", ErrInvalid, s.tag(), f.diagnose(s.tag()))
	}
	s.tree = t
	return nil
}

// A finder finds the joins in a list in one pass, with a stack. A block is a run
// of steps that it has already joined up.
//
// φ and ψ grow with both sums, and ψ > φ. So a joining step is at least φ of the
// two blocks beside it, and equals φ or ψ only when both are complete. Until then
// it waits on the stack. In a g-bounded schedule the bottom block may also grow by
// ψ, and after that only by ψ. A dominant schedule is a g-bounded one, read backwards.
// Each step is computed anew from φ or ψ, so the rounding in the list does not add up.
type finder struct {
	sizes     []float64
	tag       tag
	tolerance float64

	waiting []waitingStep
	last    *node   // the block after the last waiting step
	grown   bool    // the bottom block has grown by ψ
	closest float64 // about the least tolerance that would have changed this pass

	recent [251]*node // see join

	// Nodes are allocated in batches, which the next pass uses again.
	batches []*[batch]node
	used    int
}

const (
	batch = 32   // nodes
	deep  = 1000 // waiting steps: far more than a best schedule has
)

type waitingStep struct {
	before *node // the block before it
	index  int   // in sizes
}

// restart makes f ready for a pass. It keeps the memory of the last one.
func (f *finder) restart(t tag, tolerance float64) *finder {
	*f = finder{sizes: f.sizes, tag: t, tolerance: tolerance, last: &empty, closest: 1,
		waiting: f.waiting[:0], batches: f.batches}
	return f
}

// pass reads the whole list, and reports whether it has become one block.
func (f *finder) pass() bool {
	for k := range f.sizes {
		if hopeless := f.read(k); hopeless {
			return false
		}
	}
	return len(f.waiting) == 0
}

// read puts the kth step on the stack, and then joins at the top step for as long
// as that fits. It reports whether it stopped at a step that is too short ever to fit.
func (f *finder) read(k int) (hopeless bool) {
	if f.tag == dominantTag {
		k = len(f.sizes) - 1 - k
	}
	if len(f.waiting) == deep { // make room for all at once, which leaves no garbage
		f.waiting = slices.Grow(f.waiting, len(f.sizes)-deep)
	}
	f.waiting = append(f.waiting, waitingStep{f.last, k})
	f.last = &empty
	for top := len(f.waiting) - 1; top >= 0; top-- {
		w := f.waiting[top]
		size := f.sizes[w.index]
		step, byPsi := f.joining(size, w.before.sum, f.last.sum, top == 0)
		if !f.near(size, step) {
			return size < step && !byPsi
		}
		f.last = f.join(w.before, step, f.last)
		f.waiting = f.waiting[:top]
		f.grown = f.grown || byPsi
	}
	return false
}

// joining returns the exact step that a listed size stands for, between blocks
// with sums x and y. If φ and ψ both fit it takes φ, which leaves later steps
// free to be either.
func (f *finder) joining(size, x, y float64, bottom bool) (step float64, byPsi bool) {
	step = phi(x, y)
	if bottom && f.tag != primitiveTag {
		if other := psi(y, x); f.grown || !f.near(size, step) && size > (step+other)/2 {
			step, byPsi = other, true
		}
	}
	if f.tolerance == 0 && tied(size, step, max(x, y)) {
		step = size
	}
	return step, byPsi
}

// near reports whether a listed size is within the tolerance of a step. Above 200
// the tolerance is in proportion to the step, because long steps are printed to
// so many significant digits and not to so many decimals.
func (f *finder) near(size, step float64) bool {
	miss, unit := math.Abs(size-step), 1.0
	if step > 200 {
		unit = step / 200
	}
	if miss <= f.tolerance*unit {
		return true
	}
	if miss < f.closest*unit {
		f.closest = miss / unit
	}
	return false
}

// find tries each tolerance in turn.
func (f *finder) find(t tag, tolerances []float64) (tree, bool) {
	futile := 0.0 // a tolerance below this would only repeat the last pass
	for _, tolerance := range tolerances {
		if tolerance < futile {
			continue
		}
		if f.restart(t, tolerance).pass() {
			if t == dominantTag {
				return tree{f.last}.reverse(), true
			}
			return tree{f.last}, true
		}
		if tolerance > 0 { // 0 has a rule of its own: see tied
			futile = 0.99 * f.closest
		}
	}
	return tree{}, false
}

// The step between a long block and a short one hardly depends on the long one. So
// a loose tolerance can take a block for complete too early, and no single one
// serves every list. The tightest that works is used. Add new ones only at the
// end, or a stored list may load as a different schedule.
var tolerances = [...]float64{
	0,                   // the Sizes of a schedule
	1e-14, 1e-12, 1e-10, // the rounding of another program
	1e-8, 1e-7, 1e-6, 1e-5, 1e-4, // eight to four decimals
	5.01e-4, 1e-3, // three decimals, rounded or cut off
	5.01e-3, 1e-2, // two decimals
}

// tied reports whether a listed size differs from the step only because float64
// cannot tell the order of some joins. The list's own value is then kept, so that
// an exact list comes back to the bit. It takes a block of about a million steps.
//
// Beside a block with a huge sum, a joining step changes by step²/sum² for each
// unit of that sum. So over some sum²/2^52 units, a step near 2 does not change at
// all, and the pass may make such joins early. That leaves the steps joined after
// them short, by about step²/2^52.
func tied(size, step, sum float64) bool {
	const blur = 0x1p-48
	return step <= blur*sum*sum && step-size <= blur*step*step && size-step <= 0x1p-51*step
}

// join returns the joined node. It remembers the last one of each length, modulo a
// prime, and shares repeats. So a best schedule comes back about as small as it was.
func (f *finder) join(a *node, step float64, b *node) *node {
	slot := &f.recent[(a.len+b.len)%len(f.recent)]
	if n := *slot; n == nil || n.left != a || n.step != step || n.right != b {
		if f.used == batch*len(f.batches) {
			f.batches = append(f.batches, new([batch]node))
		}
		*slot = f.batches[f.used/batch][f.used%batch].join(a, step, b)
		f.used++
	}
	return *slot
}
