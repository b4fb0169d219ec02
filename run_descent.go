package stepsize

import (
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"
)

// A Problem is a convex function to minimise, given by its gradient.
type Problem struct {
	// Grad stores the gradient at x in grad, which arrives filled with zeros. It may
	// change x, which is a copy, but must not keep either slice. To give up, as on a
	// cancelled context, write a NaN: the run then ends with [ErrNonFinite].
	//
	// No rate holds for a preconditioned gradient, and a run may not notice. Change
	// variables instead, as docs/fitting.md shows.
	Grad func(grad, x []float64)

	// L is an upper bound on the Lipschitz constant of the gradient: see "Finding L"
	// in the overview.
	L float64

	// Stop, if not nil, is called at every iterate, and ends the run by returning true.
	// It may change or keep the slices in the Result. It is also the way to meet a
	// deadline and keep the point, since the run then ends with no error.
	//
	// The last call of Grad before Stop, and before a successful return, is at
	// the iterate. So Grad can store the objective in a variable for Stop to read.
	Stop func(Result) bool
}

// A Result is an iterate of [Descend] or [DescendProx].
type Result struct {
	X, Grad []float64 // the point and the gradient there
	Steps   int       // the steps taken

	// Rate is the factor in the guarantee at X. The steps decide which one holds:
	//
	//	f(X) - f*  <=  Rate * L * |x0 - x*|² / 2      Dominant, DynamicPP, Anytime, StronglyConvex
	//	|Grad|²    <=  Rate * 2 * L * (f(x0) - f*)    GBounded, DynamicGP
	//
	// Primitive steps give both.
	//
	// A run returns the Rate of its last step, or 1 before the first, raised by what
	// rounding and noise can have cost: see "Rounding" in the overview. It returns +Inf
	// if that is above 1, or if the steps or the last gradient do not fit it.
	Rate float64

	// Reason says why Rate is +Inf, or which cost raised it most, and what to do. It is also
	// set if Grad seemed to write nothing, and is otherwise empty. Its wording may change.
	//
	// Stop sees the step's own Rate, not yet raised. If the steps so far do not add up to
	// their rates, Reason tells it so, and the run will return +Inf.
	Reason string `json:",omitempty"`
}

// Descend runs gradient descent, x -= Size/L * grad, from x0 until the steps run out or
// p.Stop returns true. It returns the last iterate, and neither changes nor keeps x0.
// The steps come from a schedule's All, from an endless sequence, which needs p.Stop, or
// from an iterator of your own.
//
// Descend checks the gradients as it goes, for which it may call p.Grad far from the iterates.
// docs/checks.md has the method, and what it misses. The error is one of these:
//   - a [*SmoothnessError], if L is too low, f is not convex, or the gradient jumps;
//   - one that wraps [ErrNonFinite], if a gradient or an iterate is not finite;
//   - one that wraps [ErrInvalid], for any other fault, such as a mu that is too high.
//
// With an error, the result is the last good iterate, with the Rate +Inf. Its Grad is nil
// if there was no good gradient, and its X too if the run never began.
func Descend(p Problem, x0 []float64, steps iter.Seq[Step]) (Result, error) {
	if err := p.validate(x0, steps); err != nil {
		return failed(Result{}, err)
	}
	r, err := begin(p, nil, x0)
	if err != nil {
		return failed(Result{X: r.ruler.x0}, err)
	}
	return r.follow(steps, r.take, p.Stop)
}

func (p Problem) validate(x0 []float64, steps iter.Seq[Step]) error {
	switch {
	case p.Grad == nil:
		return fmt.Errorf("%w: Grad = nil, want a function", ErrInvalid)
	case steps == nil:
		return fmt.Errorf("%w: steps = nil, want an iterator such as a schedule's All()", ErrInvalid)
	}
	if err := checkL(p.L); err != nil {
		return err
	}
	if bad := nonFinite("x0", x0); bad != "" {
		return fmt.Errorf("%w: %s, want a finite number", ErrInvalid, bad)
	}
	return nil
}

// A run is the state of gradient descent.
type run struct {
	smoothnessCheck
	book ledger
	now  point     // the last good iterate, with the gradient of f alone
	next point     // the next one, until it has passed its checks
	sub  []float64 // a subgradient of r at now; nil in Descend
	subT float64   // the t of the step that gave it
}

// begin returns a run at x0, with an error too.
func begin(p Problem, prox func([]float64, float64), x0 []float64) (*run, error) {
	x0 = slices.Clone(x0) // the checks measure from x0 to the end, and a callback may write to the caller's
	e := evaluator{p, prox, make([]float64, len(x0))}
	start, err := e.start(x0)
	check := smoothnessCheck{evaluator: e}
	if err == nil {
		err = check.checkStart(start)
	}
	check.ruler = newRuler(x0, start.grad, p.L)
	return &run{smoothnessCheck: check, book: newLedger(), now: start, next: newPoint(len(x0))}, err
}

// follow takes the steps until they run out, one fails, or stop ends the run. take makes
// the nth step, with t = Size/L. After an error, it leaves the run at the iterate before.
func (r *run) follow(steps iter.Seq[Step], take func(n int, t, mu float64) error, stop func(Result) bool) (Result, error) {
	stopped := func() bool { return stop != nil && stop(r.report(point{})) }
	if !stopped() {
		for step := range steps {
			n := r.book.steps + 1
			if step.Size < 0 || !finite(step.Size) {
				return failed(r.report(r.next), fmt.Errorf("%w: step %d has Size = %v, want a finite number >= 0", ErrInvalid, n, step.Size))
			}
			if err := take(n, step.Size/r.L, step.mu); err != nil {
				return failed(r.report(r.next), err)
			}
			r.book.enter(step, step.mu/r.L)
			if stopped() {
				break
			}
		}
	}
	if err := r.lookAround(r.book.steps, r.now); err != nil {
		return failed(r.report(r.next), err)
	}
	result := r.report(r.next)
	m := r.measure(result.Grad)
	result.Rate, result.Reason = m.rate()

	// With a prox, the whole gradient overstates the next step. It nearly always fits all the same, which saves a call.
	if r.prox != nil && strings.HasPrefix(result.Reason, reasonLastGradient) {
		m.nextStep = r.nextStep(r.now.grad, r.prox)
		result.Rate, result.Reason = m.rate()
	}
	return result, nil
}

// measure is given the gradient of f plus the subgradient of r. It spoils that subgradient.
func (r *run) measure(whole []float64) measurements {
	x0, x := r.ruler.x0, r.now.x
	m := measurements{
		own: r.book.own, objection: r.book.objection(), H: r.book.H, silent: !r.wrote,
		start: norm(x0), moved: distance(x0, x), d: r.ruler.progress(x), nextStep: r.nextStep(whole, nil),
		proxMove: norm(r.sub) * r.subT, noise: r.found, quietWay: r.ruler.firstStep + r.away, L: r.L,
	}
	for i := range r.sub {
		if x[i] == 0 {
			r.sub[i] = 0
		} else {
			m.n++
		}
	}
	slope := norm(r.sub)
	m.p, m.reach = slope/r.L, norm(x)+float64(slope*r.subT)
	return m
}

// nextStep returns how far a step of size 1 would move x. prox may be nil.
func (r *run) nextStep(grad []float64, prox func([]float64, float64)) float64 {
	next := r.scratch
	for i, g := range grad {
		next[i] = r.now.x[i] - g/r.L
	}
	if prox != nil && allFinite(next) {
		prox(next, 1/r.L)
	}
	return distance(r.now.x, next)
}

// report returns the iterate as Stop sees it. It uses the slices in room, or new ones if those are nil.
func (r *run) report(room point) Result {
	x, grad := append(room.x[:0], r.now.x...), append(room.grad[:0], r.now.grad...)
	for i, s := range r.sub {
		grad[i] += s
	}
	return Result{x, grad, r.book.steps, r.book.own, withNoise(r.book.objection(), r.found)}
}

// failed returns the last good iterate of a run, with no rate, and the error that ended it.
func failed(last Result, err error) (Result, error) {
	last.Rate, last.Reason = math.Inf(1), reasonError
	return last, err
}

// take makes a plain step.
func (r *run) take(n int, t, mu float64) error {
	s := stride{n, t, mu, r.now, r.next}
	length, err := s.move(r.scratch)
	if err != nil {
		return err
	}
	clear(s.to.grad)
	r.Grad(s.to.grad, r.scratch) // as evaluate does, but move has made the copy
	if err := r.gradientStep(&s, length); err != nil {
		return err
	}
	r.now, r.next = r.next, r.now
	return nil
}

// move sets to.x, and a copy of it, to from.x - t*from.grad. It returns the length of
// that move, from a plain sum of squares that may overflow or underflow.
func (s *stride) move(copied []float64) (length float64, err error) {
	x, t := s.from.x, s.t
	grad, next, copied := s.from.grad[:len(x)], s.to.x[:len(x)], copied[:len(x)]
	i, squares := 0, 0.0
	for ; i < len(x)-1; i += 2 { // two elements a turn, for speed
		g, h := grad[i], grad[i+1]
		u, v := x[i]-float64(t*g), x[i+1]-float64(t*h)
		next[i], next[i+1], copied[i], copied[i+1] = u, v, u, v
		squares += float64(g*g) + float64(h*h)
	}
	if i < len(x) {
		next[i] = x[i] - float64(t*grad[i])
		copied[i] = next[i]
		squares += float64(grad[i] * grad[i])
	}
	length = t * math.Sqrt(squares)
	if length < belowOverflow {
		return length, nil
	}
	return length, checkFinite("x", next, s.n)
}
