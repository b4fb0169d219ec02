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
// A [Primitive] schedule guarantees both. Nothing is guaranteed before the last step,
// and the objective can rise on the way.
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
// [StepsFor] finds the length that reaches a given rate. The rates equal the paper's,
// but the steps may differ, because ties are broken in another way.
//
// If you do not know the length, use an endless sequence: [DynamicPP] or [Anytime] for
// the objective, or [DynamicGP] for the gradient.
//
// # Bounds and asymptotics
//
// [Dominant.ObjectiveBound] and [GBounded.GradientBound] evaluate the two guarantees.
// Both are tight: [Dominant.WorstCase] and [GBounded.WorstCase] attain them.
//
// A rate is 1/(2*Sum+1), and the sum of the best n steps grows as n to the power
// [SilverExponent]. [PrimitiveEnvelope] and [DominantEnvelope] bound that sum, and
// [AsymptoticRate] bounds the rate.
//
// The guarantees and their tightness are proved in Coq. docs/algorithms.md, in the
// repository, gives the standing of every claim.
//
// # Running, fitting and saving
//
// [Descend] runs steps on a [Problem], and checks the gradients as it goes.
// [DescendProx] adds a constraint, or a penalty such as the lasso's. [StronglyConvex]
// gives steps that converge linearly, as on a ridge fit. docs/fitting.md is the tutorial.
//
// A schedule saves and loads as JSON or text. [FromSizes] certifies a plain list of steps.
//
// # Finding L
//
// L must be a true upper bound. On a quadratic, one that is 1% too low can multiply
// the error by more than 10^8 in 1,000 steps. Let A be a matrix of m rows, with a column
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
// # Rounding
//
// The guarantees are for exact arithmetic, and float64 sets a floor under them. A run
// returns no rate below
//
//	2e-15 * (1 + |x0|/d)
//
// where d is the distance that it travelled beyond rounding, or its first step of size 1
// if that is longer. A run that ends at x0 has the floor 1.
//
// So you can compare a run with the bound from its [Result.Rate] as it is. The exception is a
// function that attains the bound, as a worst case does, or a quadratic whose L is not padded.
// Rounding can take that a little over. docs/checks.md says how far, and what comes on top.
//
// # Reproducibility
//
// Steps, sums, rates and bounds have the same bits on every architecture. Every
// iterator can be ranged over again, and by several goroutines at once. The
// package keeps no cache, and starts no goroutines.
//
// [Accelerated Gradient Descent by Concatenation of Stepsize Schedules]: https://arxiv.org/abs/2410.12395
package stepsize
