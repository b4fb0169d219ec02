package stepsize

import (
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"
)

// A run is gradient descent, plain or proximal. It owns the iterates, and calls each other part.
type run struct {
	step         stride    // from the last good iterate, with the gradient of f alone
	sub, nextSub []float64 // a subgradient of r at each end of the step; nil without a prox
	subT         float64   // the t of the step that gave sub

	eval       evaluator
	ruler      ruler
	ledger     ledger
	zeros      zerosCheck
	smoothness smoothnessCheck
	prox       proxCheck
}

// A stride is the nth step of a run, as the checks are given it.
type stride struct {
	n              int
	t              float64 // Size/L
	mu             float64 // the least curvature that the step assumes
	centre, radius float64 // ballFor that mu, which seldom changes; 0 before the first step
	from, to       point
}

// descend is Descend if prox is nil, and otherwise DescendProx.
func descend(p Problem, prox func([]float64, float64), x0 []float64, steps iter.Seq[Step]) (Result, error) {
	if err := p.validate(x0, steps); err != nil {
		return failed(Result{}, err)
	}
	x0 = slices.Clone(x0) // the checks measure from x0 to the end, and a callback may write to the caller's
	r := &run{eval: evaluator{p.Grad, prox, p.L, make([]float64, len(x0))}, ledger: newLedger()}
	r.zeros = zerosCheck{eval: &r.eval, ruler: &r.ruler}
	r.smoothness = smoothnessCheck{eval: &r.eval, ruler: &r.ruler}
	r.prox = proxCheck{ruler: &r.ruler}
	if err := r.begin(x0); err != nil {
		return failed(Result{X: x0}, err)
	}
	if err := r.follow(steps, p.Stop); err != nil {
		return failed(r.report(r.step.to), err)
	}
	return r.finish(), nil
}

// begin brings the run to iterate 0.
func (r *run) begin(x0 []float64) error {
	s, L := &r.step, r.eval.L
	s.from, s.to = point{slices.Clone(x0), make([]float64, len(x0))}, newPoint(len(x0))
	r.eval.evaluate(s.from)
	if bad := nonFinite("grad", s.from.grad); bad != "" {
		return fmt.Errorf("%w: %s at x0, want a finite number", ErrNonFinite, bad)
	}
	if err := r.zeros.start(s.from); err != nil {
		return err
	}
	r.ruler = newRuler(x0, s.from.grad, L)
	if r.eval.prox == nil {
		return nil
	}
	r.sub, r.nextSub = make([]float64, len(x0)), make([]float64, len(x0))
	err := r.take(0, Step{Size: 1})
	r.ruler.include(s.from, L)
	return err
}

// follow takes the steps until they run out, one fails, or stop ends the run.
func (r *run) follow(steps iter.Seq[Step], stop func(Result) bool) error {
	stopped := func() bool { return stop != nil && stop(r.report(point{})) }
	if !stopped() {
		for step := range steps {
			if err := r.take(r.ledger.steps+1, step); err != nil {
				return err
			}
			r.ledger.enter(step, step.mu/r.eval.L)
			if stopped() {
				break
			}
		}
	}
	return r.zeros.end(r.ledger.steps, r.step.from)
}

// take makes the nth step. After an error, it leaves the run at the iterate before.
func (r *run) take(n int, step Step) error {
	if step.Size < 0 || !finite(step.Size) {
		return fmt.Errorf("%w: step %d has Size = %v, want a finite number >= 0", ErrInvalid, n, step.Size)
	}
	s, L, proximal := &r.step, r.eval.L, r.eval.prox != nil
	s.n, s.t = n, step.Size/L
	if step.mu != s.mu || s.centre == 0 {
		s.mu = step.mu
		s.centre, s.radius = ballFor(s.mu, L)
	}
	// A step of size 0 changes nothing. A subgradient is what prox takes away, divided by t,
	// so a negligible step whose 1/t overflows counts as 0 too.
	if proximal && s.t*L < negligibleSize && !finite(1/s.t) {
		return nil
	}
	length, err := s.move(r.eval.scratch)
	if proximal && err == nil {
		r.eval.prox(s.to.x, s.t)
		err = r.prox.step(s, r.subT, r.sub, r.nextSub)
		copy(r.eval.scratch, s.to.x)
	}
	if err != nil {
		return err
	}
	r.eval.evaluateScratch(s.to.grad)
	if err := r.zeros.step(s, r.smoothness.tolerance); err != nil {
		return err
	}
	if proximal {
		err = r.smoothness.proximalStep(s)
	} else {
		err = r.smoothness.gradientStep(s, length)
	}
	if err == nil {
		s.from, s.to, r.sub, r.nextSub, r.subT = s.to, s.from, r.nextSub, r.sub, s.t
	}
	return err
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

// report returns the iterate as Stop sees it. It uses the slices in room, or new ones if those are nil.
func (r *run) report(room point) Result {
	x, grad := append(room.x[:0], r.step.from.x...), append(room.grad[:0], r.step.from.grad...)
	for i, s := range r.sub {
		grad[i] += s
	}
	return Result{x, grad, r.ledger.steps, r.ledger.own, withNoise(r.ledger.objection(), r.smoothness.largestJump)}
}

// finish measures the run at its last iterate, and returns that with the rate that it has earned.
func (r *run) finish() Result {
	end, L := r.report(r.step.to), r.eval.L
	m := measurements{own: r.ledger.own, objection: r.ledger.objection(), H: r.ledger.sum.H, silent: !r.zeros.wrote}
	m.start, m.moved, m.d = norm(r.ruler.x0), distance(r.ruler.x0, end.X), r.ruler.progress(end.X)
	m.jump, m.noise = r.smoothness.largestJump*L, r.smoothness.largestJump*noiseRoom
	m.quietWay = r.ruler.firstStep + r.smoothness.movedBeforeNoise
	m.proxMove = norm(r.sub) * r.subT
	for i := range r.sub {
		if end.X[i] == 0 {
			r.sub[i] = 0
		} else {
			m.n++
		}
	}
	slope := norm(r.sub)
	m.p, m.reach = slope/L, norm(end.X)+float64(slope*r.subT)

	// With a prox, the whole gradient overstates the next step. It nearly always fits all the same, which saves a call.
	m.nextStep = r.eval.unitStep(point{end.X, end.Grad}, false)
	end.Rate, end.Reason = m.rate()
	if strings.HasPrefix(end.Reason, reasonLastGradient) {
		m.nextStep = r.eval.unitStep(r.step.from, true)
		end.Rate, end.Reason = m.rate()
	}
	return end
}

const reasonError = "stepsize: a run that ends with an error has no rate; the error says why it ended"

// failed returns the last good iterate of a run, with no rate, and the error that ended it.
func failed(last Result, err error) (Result, error) {
	last.Rate, last.Reason = math.Inf(1), reasonError
	return last, err
}
