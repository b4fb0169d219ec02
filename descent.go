package stepsize

import (
	"fmt"
	"iter"
	"math"
	"slices"
)

// A Problem is a convex function to minimise, given by its gradient.
type Problem struct {
	// Grad stores the gradient at x in grad, as in gonum's optimize package.
	// It gets grad zeroed, so it may add to it or skip elements, but must write
	// at least one. It must leave x as it is, and keep neither slice.
	Grad func(grad, x []float64)

	// L is an upper bound on the Lipschitz constant of the gradient: for a
	// quadratic, on the largest eigenvalue. An estimate that is slightly low
	// voids the guarantee, so pad it. The package's overview has a table.
	L float64

	// Stop sees every iterate, the first and last too, and ends the run by
	// returning true. The slices are lent for the call: copy what you keep, and
	// change nothing. If Stop is nil, the run ends with its steps.
	//
	// The last call of Grad before Stop, and before a successful return, is at
	// the iterate. So Grad can leave the objective behind for you to read.
	Stop func(Result) bool
}

// A Result is an iterate of [Descend] or [DescendProx].
type Result struct {
	X, Grad []float64 // the point and the gradient there
	Steps   int       // the number of steps that led to X

	// Rate is the rate of the last step taken. It is 1 at x0, and +Inf where
	// nothing is promised: after a step that carries none, and with an error.
	Rate float64
}

// Descend runs gradient descent, x -= Size/L * grad, from x0 until the steps
// run out or p.Stop returns true, and returns the last iterate. The steps come
// from [Schedule.All], from an endless sequence such as [Anytime], which needs
// p.Stop, or from an iterator of your own. A step whose Rate is not positive,
// such as Step{Size: 1}, counts as promising nothing.
//
// To resume a run, start from its last iterate with the steps that remain. A rate
// that they carry then counts from the first x0, not from the checkpoint.
//
// Descend checks each pair of consecutive gradients against L. The check can
// disprove an L, never prove one. When a pair is in doubt, it calls p.Grad at
// more points, on the line through the two iterates, to tell a low L from
// rounding and rounding from a kink. docs/checks.md has the method and its limits.
//
// For n steps it calls an exact p.Grad n+1 times, and once more if the gradient
// at x0 is zero. A noisy one, as in float32, may get a few hundred more calls in
// a whole run. Descend keeps four vectors, allocates nothing in a step that is
// not in doubt, and never writes to x0.
//
// The error is one of these:
//   - one that wraps [ErrInvalid], if p.Grad or steps is nil, L is not finite and
//     positive, x0 is not finite, a step size is negative or not finite, or
//     p.Grad writes nothing at x0;
//   - one that wraps [ErrNonFinite], if a gradient or an iterate is not finite;
//   - a [*SmoothnessError], if the check fails.
//
// With an error, Rate is +Inf and the result is the last good iterate. Its Grad
// is nil if the gradient at x0 is at fault, and its X too if the run never began.
func Descend(p Problem, x0 []float64, steps iter.Seq[Step]) (Result, error) {
	if err := p.validate(x0, steps); err != nil {
		return Result{Rate: math.Inf(1)}, err
	}
	r, err := start(p, x0)
	if err != nil {
		return Result{X: r.now.x, Rate: math.Inf(1)}, err
	}
	return p.follow(steps, r)
}

func (p Problem) validate(x0 []float64, steps iter.Seq[Step]) error {
	switch {
	case p.Grad == nil:
		return fmt.Errorf("%w: Grad = nil, want a function", ErrInvalid)
	case steps == nil:
		return fmt.Errorf("%w: steps = nil, want an iterator such as a schedule's All()", ErrInvalid)
	case p.L <= 0 || !finite(p.L):
		return fmt.Errorf("%w: L = %v, want a finite positive number", ErrInvalid, p.L)
	}
	if bad := nonFinite("x0", x0); bad != "" {
		return fmt.Errorf("%w: %s, want a finite number", ErrInvalid, bad)
	}
	return nil
}

// A method is a kind of descent, ready at iterate 0.
type method interface {
	// take makes the nth step, of length t = Size/L, or stays and says why.
	take(n int, t float64) error

	// iterate returns the last good iterate. Its slices last until the next take.
	iterate() point
}

// follow takes the steps until they run out, one fails, or p.Stop ends the run.
func (p Problem) follow(steps iter.Seq[Step], m method) (Result, error) {
	taken, rate := 0, 1.0
	result := func() Result {
		at := m.iterate()
		return Result{at.x, at.grad, taken, rate}
	}
	if p.Stop != nil && p.Stop(result()) {
		return result(), nil
	}
	for step := range steps {
		rate = math.Inf(1)
		if step.Size < 0 || !finite(step.Size) {
			return result(), fmt.Errorf("%w: step %d has Size = %v, want a finite number >= 0", ErrInvalid, taken+1, step.Size)
		}
		if err := m.take(taken+1, step.Size/p.L); err != nil {
			return result(), err
		}
		taken++
		if step.Rate > 0 {
			rate = step.Rate
		}
		if p.Stop != nil && p.Stop(result()) {
			break
		}
	}
	return result(), nil
}

// A point is a place and the gradient there.
type point struct{ x, grad []float64 }

func newPoint(n int) point { return point{make([]float64, n), make([]float64, n)} }

func (p point) clone() point { return point{slices.Clone(p.x), slices.Clone(p.grad)} }

// evaluate fills in the gradient at a point.
func (p Problem) evaluate(at point) {
	clear(at.grad)
	p.Grad(at.grad, at.x)
}

// A run is the state of plain gradient descent.
type run struct {
	Problem
	x0    []float64
	now   point   // the last good iterate
	next  point   // the next one, until it has passed its checks
	slope float64 // |now.grad|, but for overflow and underflow
	unit  float64 // |grad(x0)|/L, a length in the problem's own units
	noise float64 // the excess that check has learnt to put down to rounding
}

// start returns a run at x0. It does so with an error too.
func start(p Problem, x0 []float64) (*run, error) {
	n := len(x0)
	r := &run{Problem: p, x0: x0, now: point{slices.Clone(x0), make([]float64, n)}, next: newPoint(n)}
	p.Grad(r.now.grad, r.now.x)
	if bad := nonFinite("grad", r.now.grad); bad != "" {
		return r, fmt.Errorf("%w: %s at x0, want a finite number", ErrNonFinite, bad)
	}
	r.slope = norm(r.now.grad)
	if r.slope == 0 && n > 0 && !r.gradWrites() {
		return r, fmt.Errorf("%w: Grad wrote nothing at x0; store the gradient in its first argument, even if it is 0, "+
			"as with copy(grad, g), for grad = g changes only a local variable", ErrInvalid)
	}
	r.unit = max(r.slope, tiny) / p.L
	return r, nil
}

// gradWrites reports whether Grad touches its buffer at x0. It marks the buffer
// with a signalling NaN, whose bits change even when zero is added to it.
func (r *run) gradWrites() bool {
	const mark = 0x7ff0000000000001
	for i := range r.next.grad {
		r.next.grad[i] = math.Float64frombits(mark)
	}
	r.Grad(r.next.grad, r.now.x)
	return slices.ContainsFunc(r.next.grad, func(g float64) bool { return math.Float64bits(g) != mark })
}

func (r *run) iterate() point { return r.now }

// take makes two passes over the data, one on each side of the call of Grad.
// Only a step that these leave in doubt meets the careful arithmetic of check.
func (r *run) take(n int, t float64) error {
	if err := r.move(n, t); err != nil {
		return err
	}
	r.Grad(r.next.grad, r.next.x)

	// As Δx = -t*grad, the centre of the ball in excess is a multiple of grad.
	offCentre, slope := normsAround(1-float64(t*r.L/2), r.now.grad, r.next.grad)
	return r.advance(n, offCentre/r.L, t*r.slope, slope)
}

// move sets next.x to now.x - t*now.grad, and zeroes next.grad.
func (r *run) move(n int, t float64) error {
	x := r.now.x
	grad, nextX := r.now.grad[:len(x)], r.next.x[:len(x)]
	i := 0
	for ; i < len(x)-1; i += 2 { // in pairs, here and in normsAround, for speed
		nextX[i] = x[i] - float64(t*grad[i])
		nextX[i+1] = x[i+1] - float64(t*grad[i+1])
	}
	if i < len(x) {
		nextX[i] = x[i] - float64(t*grad[i])
	}
	clear(r.next.grad)
	if t*r.slope < belowOverflow {
		return nil
	}
	return checkFinite("x", nextX, n)
}

// advance makes next the iterate if it fits L. It takes the two norms in excess
// and that of the new gradient, which need not have been summed with care.
func (r *run) advance(n int, offCentre, length, slope float64) error {
	if !r.plainlyFits(n, offCentre, length) {
		if err := r.check(n); err != nil {
			return err
		}
	}
	r.now, r.next = r.next, r.now
	r.slope = slope
	return nil
}

// normsAround returns |b - c*a| and |b|, with no care for their range.
func normsAround(c float64, a, b []float64) (off, size float64) {
	a = a[:len(b)]
	i := 0
	for ; i < len(b)-1; i += 2 {
		u, v := b[i], b[i+1]
		d, e := u-float64(c*a[i]), v-float64(c*a[i+1])
		off += float64(d*d) + float64(e*e)
		size += float64(u*u) + float64(v*v)
	}
	if i < len(b) {
		d := b[i] - float64(c*a[i])
		off += float64(d * d)
		size += float64(b[i] * b[i])
	}
	return math.Sqrt(off), math.Sqrt(size)
}
