package stepsize

import (
	"fmt"
	"iter"
	"math"
	"slices"
)

// A Problem is a convex function to minimise, given by its gradient.
type Problem struct {
	// Grad stores the gradient at x in grad. It must not change x, or keep either slice.
	//
	// grad arrives filled with zeros, so Grad may add to it. But if Grad seems to write
	// nothing, at x0 or around it, the run tests that with a few calls in which grad
	// is full of NaNs, and discards their results.
	//
	// No rate holds for a preconditioned gradient, and the checks may not notice. Change
	// variables instead: for a positive diagonal D, put x = Dz, and run on z with the
	// gradient D*∇f(Dz). L, distances, any prox and the mu of [StronglyConvex] must then
	// be those of z. The old mu times min(D)² is safe. An L1 weight λ becomes λ*D[i];
	// wrapping the old prox gives a wrong answer, with no error.
	Grad func(grad, x []float64)

	// L is an upper bound on the Lipschitz constant of the gradient: see "Finding L"
	// in the overview.
	L float64

	// Stop is called at every iterate, including the first and the last, and ends
	// the run by returning true. It may be nil. The slices in the Result are reused:
	// do not change them, and copy any that you keep.
	//
	// The last call of Grad before Stop, and before a successful return, is at
	// the iterate. So Grad can store the objective in a variable for Stop to read.
	Stop func(Result) bool
}

// A Result is an iterate of [Descend] or [DescendProx].
type Result struct {
	X, Grad []float64 // the point and the gradient there
	Steps   int       // the steps taken in this call, without the extra one of DescendProx

	// Rate is the factor in the guarantee at X. The steps decide which one holds:
	//
	//	f(X) - f*  <=  Rate * L * |x0 - x*|² / 2      Dominant, DynamicPP, Anytime, StronglyConvex
	//	|Grad|²    <=  Rate * 2 * L * (f(x0) - f*)    GBounded, DynamicGP
	//
	// Primitive steps give both. With a prox, see [DescendProx] for the second.
	//
	// It is 1 before the first step, and afterwards the Rate of the last step. It
	// is +Inf when nothing is guaranteed, as in the middle of a schedule.
	//
	// If the run found coarse rounding or other noise in the gradient, the Result that
	// it returns may have a larger Rate than the step's. Even float64 can be that coarse,
	// if x0 is so near the minimum that the gradient is mostly rounding. The larger Rate
	// is an estimate, and the checks miss some noise, so Rate can still be false. Stop always
	// sees the step's own. For the limits of float64, see "Rounding" in the overview.
	Rate float64
}

// Descend runs gradient descent, x -= Size/L * grad, from x0 until the steps
// run out or p.Stop returns true. It returns the last iterate. It neither changes nor
// keeps x0, so a callback may write to that slice.
//
// The steps come from [Schedule.All], from an endless sequence, which needs p.Stop, or
// from an iterator of your own. A step with no positive Rate guarantees nothing.
//
// To resume a run, start from its last iterate with the steps that remain. If the gradient
// is exact, the whole run has the schedule's guarantee, from the original x0. Take it from
// the schedule and not from [Result.Rate], whose estimate of noise sees only the last part.
//
// Descend checks that consecutive gradients fit L. If they do not, it calls p.Grad at
// more points, some far from the iterates, to find the cause. What looks like rounding or
// slight noise lets the run go on. docs/checks.md has the method, and what it misses.
//
// The error is one of these:
//   - one that wraps [ErrInvalid], if p.Grad or steps is nil, L is not finite and
//     positive, x0 is not finite, a step size is negative or not finite, or
//     p.Grad writes nothing at x0 or around it;
//   - one that wraps [ErrNonFinite], if a gradient or an iterate is not finite;
//   - a [*SmoothnessError], if L is too low, f is not convex, or the gradient makes
//     a large jump.
//
// With an error, the result is the last good iterate, and its Rate is +Inf. Its
// Grad is nil if the gradient at x0 is at fault, and its X is nil too if the
// arguments were refused before the run began.
func Descend(p Problem, x0 []float64, steps iter.Seq[Step]) (Result, error) {
	if err := p.validate(x0, steps); err != nil {
		return Result{Rate: math.Inf(1)}, err
	}
	x0 = slices.Clone(x0) // the checks measure from x0 to the end, and a callback may write to the caller's
	e := evaluator{Problem: p}
	start, silent, err := e.start(x0)
	if silent {
		err = e.checkWrites(start.x, start)
	}
	if err != nil {
		return Result{X: start.x, Rate: math.Inf(1)}, err
	}
	check := &smoothnessCheck{evaluator: e, ruler: newRuler(x0, start.grad, p.L)}
	return p.follow(steps, &run{e, check, start, newPoint(len(x0))}, check)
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

// A method is plain or proximal descent, ready at iterate 0.
type method interface {
	// take makes the nth step, with t = Size/L. After an error, the method is
	// still at the iterate before.
	take(n int, t float64) error

	// report makes a Result of the iterate. Its slices last until the next take.
	report(steps int, rate float64) Result
}

// follow takes the steps until they run out, one fails, or p.Stop ends the run.
// check is the one that m uses, and has the last word on the rate.
func (p Problem) follow(steps iter.Seq[Step], m method, check *smoothnessCheck) (Result, error) {
	taken, sum, rate := 0, 0.0, 1.0
	stop := func() bool { return p.Stop != nil && p.Stop(m.report(taken, rate)) }
	if !stop() {
		for step := range steps {
			rate = math.Inf(1)
			if step.Size < 0 || !finite(step.Size) {
				return m.report(taken, rate), fmt.Errorf("%w: step %d has Size = %v, want a finite number >= 0", ErrInvalid, taken+1, step.Size)
			}
			if err := m.take(taken+1, step.Size/p.L); err != nil {
				return m.report(taken, rate), err
			}
			taken++
			sum += step.Size
			if step.Rate > 0 {
				rate = step.Rate
			}
			if stop() {
				break
			}
		}
	}
	end := m.report(taken, rate)
	end.Rate = check.finalRate(end, sum)
	return end, nil
}

// A run is the state of plain gradient descent.
type run struct {
	evaluator
	smoothness *smoothnessCheck
	now        point // the last good iterate
	next       point // the next one, until it has passed its check
}

// A stride is the nth step of a run, as the checks are given it.
type stride struct {
	n        int
	t        float64 // Size/L
	from, to point
}

func (r *run) take(n int, t float64) error {
	s := stride{n, t, r.now, r.next}
	length, err := s.move()
	if err != nil {
		return err
	}
	r.evaluate(s.to)
	if err := r.smoothness.gradientStep(&s, length); err != nil {
		return err
	}
	r.now, r.next = r.next, r.now
	return nil
}

func (r *run) report(steps int, rate float64) Result {
	return Result{r.now.x, r.now.grad, steps, rate}
}

// move sets to.x to from.x - t*from.grad. It returns the length of that move,
// from a plain sum of squares that may overflow or underflow.
func (s *stride) move() (length float64, err error) {
	x, t := s.from.x, s.t
	grad, next := s.from.grad[:len(x)], s.to.x[:len(x)]
	i, squares := 0, 0.0
	for ; i < len(x)-1; i += 2 { // two elements a turn, for speed
		g, h := grad[i], grad[i+1]
		next[i], next[i+1] = x[i]-float64(t*g), x[i+1]-float64(t*h)
		squares += float64(g*g) + float64(h*h)
	}
	if i < len(x) {
		next[i] = x[i] - float64(t*grad[i])
		squares += float64(grad[i] * grad[i])
	}
	length = t * math.Sqrt(squares)
	if length < belowOverflow {
		return length, nil
	}
	return length, checkFinite("x", next, s.n)
}
