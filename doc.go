// Package stepsize makes plain gradient descent provably faster by choosing
// only its step sizes.
//
// Take a convex function f whose gradient is L-Lipschitz, and the iteration
//
//	x -= h/L * grad
//
// A schedule is a list of step sizes h. Its rate is the factor in its guarantee,
// not an exponent, and smaller is better. With x0 the start, and f* the minimum
// value, at x*, the guarantee after the last step is
//
//	f(x) - f*  <=  Rate * L * |x0 - x*|² / 2
//
// The textbook schedule, n constant steps of h = 1, has the rate 1/(2n+1). If most
// steps are short and a few are very long, in the right order, the rate falls as
// n^-1.27. That is 7.7 times better after a thousand steps, with no line search,
// no momentum and nothing to tune.
//
// The package implements Zhang and Jiang, [Accelerated Gradient Descent by
// Concatenation of Stepsize Schedules], called "the paper" below.
//
// # Schedules
//
// The paper defines three types of [Schedule]. The type says what is proved:
//
//   - A [Dominant] schedule makes the objective small, as in the guarantee above.
//   - A [GBounded] schedule makes the gradient small. Its guarantee is
//     |grad|² <= Rate * 2 * L * (f(x0) - f*).
//   - A [Primitive] schedule is a part to build with. It converts to either of
//     the others.
//
// A join puts one new step between two schedules, and keeps a guarantee. There are
// three, [ConPP], [ConPD] and [ConGP], and a join that no theorem covers does not
// compile. [BestDominant], [BestGBounded] and [BestPrimitive] return the best schedule
// of n steps that joins can make, and [StepsFor] finds the n that reaches a given rate.
// You can take the steps in your own loop, if L is a true upper bound:
//
//	schedule, err := stepsize.BestDominant(1000)
//	...
//	for step := range schedule.All() {
//		x -= step.Size / L * gradient(x)
//	}
//
// The guarantees are tight, which means that some function attains them. They hold
// only after the last step, and the objective can rise on the way.
//
// If you do not know n, use an endless sequence: [Anytime] or [DynamicPP] for the
// objective, [DynamicGP] for the gradient, or [StronglyConvex]. In each of them,
// some steps carry a rate, and the guarantee holds after those.
//
// # Running the steps
//
// [Descend] runs the steps on a [Problem], which holds a gradient function and L.
// [DescendProx] does the same with a constraint, or with a penalty such as the
// lasso's.
//
//	problem := stepsize.Problem{Grad: grad, L: L}
//	result, err := stepsize.Descend(problem, x0, schedule.All())
//
// Both check the gradients as they go. They return a [SmoothnessError] if L is too
// low, and a larger [Result.Rate] if they find noise. So take the guarantee of a run
// from there.
//
// # Ridge and elastic net
//
// A ridge penalty mu*|x|²/2 that covers every unknown gives f a curvature of at
// least mu. For such an f, [StronglyConvex] converges linearly. Stop when the
// gradient is small:
//
//	steps, err := stepsize.StronglyConvex(mu, problem.L)
//	...
//	problem.Stop = func(r stepsize.Result) bool {
//		slope := norm(r.Grad) + 0x1p-52*problem.L*norm(r.X) // with what rounding in a prox can hide
//		return slope <= tol || r.Steps >= 1_000_000 && !math.IsInf(r.Rate, 1)
//	}
//	result, err := stepsize.Descend(problem, x0, steps)
//
// The limit is for a tol that rounding puts out of reach. It waits for a step that
// carries a rate, because the others can be far from the minimum. Judge the fit by
// result.Grad: it may get small at any step, so result.Rate is often +Inf. Its norm
// is a fact whatever mu is, and if the penalty covers every unknown it certifies
//
//	f(x) - f*  <=  |grad|² / (2*mu)
//
// For an elastic net, keep the ridge term in Grad and keep the same Stop. Call
// [DescendProx], whose documentation has the prox for the L1 term.
//
// With an intercept that no penalty touches, the ridge weight is no lower bound on
// the curvature, and taking it for mu makes the rates and that certificate false.
// For least squares, centre the data, fit, and recover the intercept, as the
// ElasticNet example of DescendProx does. Centring does not remove a logistic
// intercept. There, copy the Minimise example, which needs neither L nor mu, or
// pass 0 for mu.
//
// # Finding L
//
// L must be a true upper bound. Constant steps forgive an L that is 40% too low,
// but long steps do not. On a quadratic, an L that is 1% too low can multiply the
// error by more than 10^8 in 1,000 steps. Let A be a matrix of m rows, with a column
// of ones for any intercept, and σ its largest singular value:
//
//	least squares, |Ax - y|²/2        L = σ²
//	logistic loss, summed over rows   L = σ²/4
//	softmax loss, summed over rows    L = σ²/2
//	any of them, as a mean over rows  divide L by m
//	with a ridge penalty, mu*|x|²/2   add mu to L
//
// mu is scaled as the loss is: if you divide all of f by m, divide mu too.
//
// Pad even an exact L, by about 2%. docs/fitting.md in the repository says why, and
// how to estimate σ. The check in [Descend] can show that L is wrong, but never that
// it is right.
//
// # Saving a schedule
//
// A schedule saves and loads with encoding/json. [FromSizes] loads a plain list of
// steps, and certifies it by finding the joins that make it.
//
// # Limits
//
// The bounds, the exponent 1.27 and the stopping certificate are checked in Coq:
// see proof/Claims.v in the repository. That this package computes the same formulas
// is tested against 200-bit arithmetic. The proofs do not cover rounding, the checks
// in a run, or that the search finds the best joins. The paper conjectures that no
// schedule of another form is better.
//
// Momentum has a better rate, n^-2, and so does its proximal form, FISTA. Nothing
// here covers stochastic gradients or functions that are not convex.
//
// # Reproducibility
//
// Steps, sums, rates and bounds have the same bits on every architecture. Every
// iterator can be ranged over again, and by several goroutines at once. The
// package keeps no cache, and starts no goroutines.
//
// [Accelerated Gradient Descent by Concatenation of Stepsize Schedules]: https://arxiv.org/abs/2410.12395
package stepsize
