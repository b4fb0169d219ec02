package stepsize

import (
	"fmt"
	"slices"
)

// A tree holds the joins of a schedule, whatever its type. Nodes never change, so
// trees share them freely, and a best schedule of n steps needs only O(log² n)
// nodes. A tree that a user joins can be millions of nodes deep, so no code may
// recurse to its full depth.
type tree struct{ top *node } // nil in a zero value: use root

// A node is one join: two nodes and the step between them. In the empty node,
// all fields are zero.
type node struct {
	left, right *node
	step        float64
	len         int
	sum         float64
	carry       float32 // what rounding left out of sum: see total
	reversed    bool    // the steps of left, step and right are read from the end
}

var empty node

func (t tree) root() *node {
	if t.top == nil {
		return &empty
	}
	return t.top
}

// join fills an unused node with the steps of a, then step, then the steps of b.
// The caller supplies the node so that a family can allocate its nodes at once.
func (n *node) join(a *node, step float64, b *node) *node {
	n.left, n.step, n.right = a, step, b
	n.len = a.len + 1 + b.len
	if n.len > MaxSteps {
		panic(fmt.Sprintf("stepsize: joining %d and %d steps makes %d, want at most %d", a.len, b.len, n.len, MaxSteps))
	}
	n.sum, n.carry = total(a.sum, step, b.sum, a.carry+b.carry)
	return n
}

// total returns a + step + b, by compensated summation. In a long chain of joins, a plain sum would
// round the same way each time, and overstate the guarantee. So each sum comes with its rounding
// error, its carry, for the next to add. carried is the carries of a and b together.
func total(a, step, b float64, carried float32) (sum float64, carry float32) {
	both, lost := twoSum(a, b)
	sum, lost = twoSum(both, step+(lost+float64(carried)))
	return sum, float32(lost)
}

// twoSum returns x+y and the exact error of that addition, by Knuth's method.
func twoSum(x, y float64) (sum, lost float64) {
	sum = x + y
	part := sum - x
	return sum, (x - (sum - part)) + (y - part)
}

func (n *node) rate() float64 { return rateOf(n.sum) }

// rateOf returns the rate of steps with this sum.
func rateOf(sum float64) float64 { return 1 / (2*sum + 1) }

func (t tree) reverse() tree {
	if t.root().len == 0 {
		return t
	}
	n := *t.top
	n.reversed = !n.reversed
	return tree{&n}
}

// A view is a node with a direction. It is backward if an odd number of the nodes
// above it are reversed.
type view struct {
	*node
	backward bool
}

// sides returns what comes before and after the node's own step.
func (v view) sides() (before, after view) {
	if v.backward != v.reversed {
		return view{v.right, true}, view{v.left, true}
	}
	return view{v.left, false}, view{v.right, false}
}

// shortTree is the length of the longest subtree that a reader writes out at once.
// It is large enough to spread the cost of a read, and small enough for recursion.
const shortTree = 255

// A reader reads a tree in order, a short subtree at a time.
type reader struct {
	next    view   // the subtree to read next
	pending []view // the nodes above it whose own steps are still to come

	// recent caches the subtrees last written out, by their length modulo 3. A best
	// primitive schedule repeats at most three short subtrees, so most reads hit.
	recent [3]struct {
		view
		steps [shortTree + 1]float64
	}
}

// read returns the steps of the next short subtree, and the step after it if
// there is one. The slice is valid until the next read. Once a tree has been read
// to its end, r.next can be set to another.
func (r *reader) read() []float64 {
	v := r.next
	for v.len > shortTree {
		r.pending = push(r.pending, v)
		v, _ = v.sides()
	}
	slot := &r.recent[v.len%len(r.recent)]
	if slot.view != v {
		slot.view = v
		v.fill(slot.steps[:])
	}
	last := len(r.pending) - 1
	if last < 0 {
		return slot.steps[:v.len]
	}
	above := r.pending[last]
	r.pending = r.pending[:last]
	_, r.next = above.sides()
	slot.steps[v.len] = above.step
	return slot.steps[:v.len+1]
}

// fill writes the steps of a short tree to the start of dst.
func (v view) fill(dst []float64) {
	for v.len > 0 {
		before, after := v.sides()
		before.fill(dst)
		dst[before.len] = v.step
		v, dst = after, dst[before.len+1:]
	}
}

// push appends to a stack that stands in for recursion. It doubles a full stack.
// append alone grows a long one by a quarter, and would copy it five times over.
func push(stack []view, top view) []view {
	if len(stack) == cap(stack) {
		stack = slices.Grow(stack, len(stack))
	}
	return append(stack, top)
}
