// Package stepsize makes plain gradient descent provably faster by choosing
// only its step sizes. It implements Zhang and Jiang, [Accelerated Gradient Descent
// by Concatenation of Stepsize Schedules], called "the paper" below.
//
// Take a convex function f whose gradient is L-Lipschitz. A schedule is a list of
// step sizes, in units of 1/L. Take them in your own loop, or pass them to [Descend]:
//
//	schedule, err := stepsize.BestDominant(100)
//	...
//	for step := range schedule.All() {
//		x -= step.Size / L * gradient(x)
//	}
//
// A schedule's rate is the factor in its guarantee, not an exponent. Smaller is better.
// The textbook schedule, n steps of size 1, has the rate 1/(2n+1). If most steps are short
// and a few are very long, in the right order, the rate falls as n^-1.27.
//
// # Types and joins
//
// There are three types of [Schedule]. The type says what holds after the last
// step, from a start x0, if f has its least value f* at x*:
//
//	Dominant    f(x) - f*  <=  Rate * L * |x0 - x*|² / 2
//	GBounded    |grad|²    <=  Rate * 2 * L * (f(x0) - f*)
//
// A [Primitive] schedule guarantees both. Nothing is guaranteed before the last step,
// and the objective can rise on the way.
//
// A join puts one new step between two schedules, and keeps a guarantee. The joins are
// [ConPP], [ConPD] and [ConGP]. Every schedule grows by joins from empty ones, which are
// the zero values. A join shares its parts, and panics past [MaxSteps].
//
// # Best schedules and their bounds
//
// The paper's dynamic programs find the best schedule that joins can make: see
// [BestDominant], [DominantFamily] and [StepsFor]. If you do not know the length, use an
// endless sequence such as [DynamicPP], or [StronglyConvex] for a ridge fit.
//
// [Dominant.ObjectiveBound] and [GBounded.GradientBound] evaluate the guarantees, which
// are tight. [DominantEnvelope] and [AsymptoticRate] bound the best schedule of any length.
// docs/algorithms.md, in the repository, says what is proved.
//
// # Finding L
//
// L must be a true upper bound, and a run that passes its checks does not prove that. On a
// quadratic, an L that is 1% too low can multiply the error by 10^8 in 1,000 steps. Let A be a
// matrix of m rows, with a column of ones for any intercept, and σ its largest singular value:
//
//	least squares, |Ax - y|²/2        L = σ²
//	logistic loss, summed over rows   L = σ²/4
//	softmax loss, summed over rows    L = σ²/2
//	any of them, as a mean over rows  divide L by m
//	with a ridge penalty, mu*|x|²/2   add mu to L
//
// Pad even an exact L, by about 2%. docs/fitting.md says why, and how to estimate σ.
//
// # Rounding
//
// The guarantees are for exact arithmetic, so a run raises its rate by what rounding and noise
// in the gradient can have cost. That sets a floor under [Result.Rate]. It is about 2e-15 from a
// cold start, and higher if x moves little beside |x0|, or a penalty or constraint is steep.
//
// A function that attains its bound, as a worst case does, or a quadratic whose L is not
// padded, can still end a little over it. docs/checks.md has the formulas and the other limits.
//
// # Reproducibility
//
// Steps, sums, rates and bounds have the same bits on every architecture. Every
// iterator can be ranged over again, and by several goroutines at once.
//
// [Accelerated Gradient Descent by Concatenation of Stepsize Schedules]: https://arxiv.org/abs/2410.12395
package stepsize
