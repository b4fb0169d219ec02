// Package stepsize makes plain gradient descent provably faster by choosing
// only its step sizes. It implements Zhang and Jiang, [Accelerated Gradient Descent
// by Concatenation of Stepsize Schedules], called "the paper" below.
//
// Take a convex function f whose gradient is L-Lipschitz. A schedule is a list of
// step sizes, in units of 1/L, which you can take in your own loop:
//
//	schedule, err := stepsize.BestDominant(1000)
//	...
//	for step := range schedule.All() {
//		x -= step.Size / L * gradient(x)
//	}
//
// docs/own-loop.md in the repository does the same in gonum's optimize package.
//
// A schedule's rate is the factor in its guarantee, not an exponent. Smaller is better.
// The textbook schedule, n constant steps of size 1, has the rate 1/(2n+1). If most
// steps are short and a few are very long, in the right order, the rate falls as
// n^-1.27. If you only want a minimum, momentum or L-BFGS is faster still.
//
// # Types and joins
//
// The paper defines three types of [Schedule]. The type says what holds after the last
// step, from a start x0, if f has its least value f* at x*:
//
//	Dominant    f(x) - f*  <=  Rate * L * |x0 - x*|² / 2
//	GBounded    |grad|²    <=  Rate * 2 * L * (f(x0) - f*)
//
// A [Primitive] schedule is a part to build with, and converts to either. Nothing is
// guaranteed before the last step, and the objective can rise on the way.
//
// A join puts one new step between two schedules, and keeps a guarantee. There are
// three, [ConPP], [ConPD] and [ConGP], and a join that no theorem covers does not
// compile. Every schedule grows by joins from empty ones, which are the zero values.
//
// # Families
//
// The paper's dynamic programs find the best schedule that joins can make, for each
// length. [PrimitiveFamily], [DominantFamily] and [GBoundedFamily] return all of them
// up to a length. [BestPrimitive], [BestDominant] and [BestGBounded] return one, and
// [StepsFor] finds the length that reaches a given rate.
//
// If you do not know the length, use an endless sequence: [DynamicPP] or [Anytime] for
// the objective, or [DynamicGP] for the gradient. Some of their steps carry a rate,
// and the guarantee holds after those.
//
// # Bounds and asymptotics
//
// [Dominant.ObjectiveBound] and [GBounded.GradientBound] evaluate the two guarantees.
// Both are tight: [Dominant.WorstCase] and [GBounded.WorstCase] return functions that
// attain them.
//
// A rate is 1/(2*Sum+1), and the sum of the best n steps grows as n to the power
// [SilverExponent]. [PrimitiveEnvelope] and [DominantEnvelope] bound that sum for every n.
// [Nu] and [Omega] are the constants in those bounds, and [AsymptoticRate] bounds the rate.
//
// The examples for the paper are in example_test.go, where Example_comparisonTable
// recomputes the paper's table. example_benchmark_test.go has a benchmark to copy.
//
// # Running, fitting and saving
//
// [Descend] runs steps on a [Problem], which holds a gradient function and L.
// [DescendProx] adds a constraint, or a penalty such as the lasso's. Both check the
// gradients as they go. They return a [SmoothnessError] if L is too low, and may return
// a larger [Result.Rate] if they find noise. Their examples are in example_run_test.go.
//
// [StronglyConvex] gives steps that converge linearly, as on a ridge or elastic-net fit.
// docs/fitting.md is the tutorial: when to stop, and what to do about an
// intercept. example_minimise_test.go fits a model whose L is unknown.
//
// A schedule saves and loads with encoding/json. [FromSizes] certifies a plain list of
// steps, by finding the joins that make it. Both are shown in example_save_test.go.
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
// Pad even an exact L, by about 2%. docs/fitting.md says why, and how to estimate σ.
// The check in [Descend] can show that L is wrong, but never that it is right.
//
// # What is proved
//
// Coq checks the two guarantees, their tightness and the exponent 1.27, for an f that is
// convex and smooth on the whole space, in exact arithmetic. Nothing holds below the
// rounding of x and of the gradient: see [Dominant.ObjectiveBound]. Coq does not cover
// the envelopes, or that the search finds the best joins. docs/algorithms.md gives the
// standing of every claim.
//
// # Reproducibility
//
// Steps, sums, rates and bounds have the same bits on every architecture. Every
// iterator can be ranged over again, and by several goroutines at once. The
// package keeps no cache, and starts no goroutines.
//
// [Accelerated Gradient Descent by Concatenation of Stepsize Schedules]: https://arxiv.org/abs/2410.12395
package stepsize
