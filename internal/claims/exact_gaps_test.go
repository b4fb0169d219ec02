package claims

// That a returned rate is true, by gaps and minima that are worked out in 200 bits.

import (
	"iter"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	. "github.com/stepsize/stepsize"
	. "github.com/stepsize/stepsize/internal/testkit"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// overBound returns the gap at x, less the bound from a rate.
func (s solved) overBound(x, x0 []float64, L, rate float64) float64 {
	squares := Zero
	for i, v := range ExactAll(x0) {
		squares = squares.Plus(v.Minus(s.star[i]).Squared())
	}
	return s.gap(x) - rate*L*squares.Narrow()/2
}

func (s solved) descend(t *testing.T, L float64, x0 []float64, steps iter.Seq[Step]) Result {
	t.Helper()
	if s.prox == nil {
		return requireDescend(t, Problem{Grad: s.grad, L: L}, x0, steps)
	}
	return requireDescendProx(t, Problem{Grad: s.grad, L: L}, s.prox, x0, steps)
}

func withNoPenalty(curvature, centre []float64) solved {
	return solved{curvature: curvature, centre: centre, star: ExactAll(centre)}
}

func withL1(curvature, centre []float64, lambda float64) solved {
	s := solved{curvature: curvature, centre: centre, lambda: lambda, prox: L1(lambda).Prox}
	for i, c := range ExactAll(centre) {
		threshold := Exact(lambda).Over(Exact(curvature[i]))
		s.star = append(s.star, c.Minus(c.Within(Zero.Minus(threshold), threshold)))
	}
	return s
}

func inABox(curvature, centre []float64, lo, hi float64) solved {
	s := solved{curvature: curvature, centre: centre, prox: Box(lo, hi).Prox}
	for _, c := range ExactAll(centre) {
		s.star = append(s.star, c.Within(Exact(lo), Exact(hi)))
	}
	return s
}

// inTheUnitBall is for a centre outside it.
func inTheUnitBall(centre []float64) solved {
	s := solved{curvature: slices.Repeat([]float64{1}, len(centre)), centre: centre, prox: Ball(1).Prox}
	squares := Zero
	for _, c := range ExactAll(centre) {
		squares = squares.Plus(c.Squared())
	}
	for _, c := range ExactAll(centre) {
		s.star = append(s.star, c.Over(squares.Root()))
	}
	return s
}

// summingTo1 is for a prox that keeps that sum. For a simplex, the minimum must be inside it.
func summingTo1(centre []float64, prox func([]float64, float64)) solved {
	s := solved{curvature: slices.Repeat([]float64{1}, len(centre)), centre: centre, prox: prox}
	sum := Zero
	for _, c := range ExactAll(centre) {
		sum = sum.Plus(c)
	}
	shift := sum.Minus(One).Over(Exact(float64(len(centre))))
	for _, c := range ExactAll(centre) {
		s.star = append(s.star, c.Minus(shift))
	}
	return s
}

func ontoThePlane(x []float64, _ float64) {
	shift := (SumOf(x) - 1) / float64(len(x))
	for i := range x {
		x[i] -= shift
	}
}

func TestARateIsTrueFromAnyStartUnderAnyPenalty(t *testing.T) {
	curvatures := func(r *rand.Rand, dim int) (all []float64) {
		for range dim {
			all = append(all, Pick(r, 1, RandomPow10(r, -2, 0)))
		}
		return all
	}
	level := func(r *rand.Rand, dim int, slope float64) []float64 {
		return AddScaled(slices.Repeat([]float64{slope}, dim), 0.1/float64(dim), Gaussian(r, dim))
	}
	shapes := []struct {
		name string
		draw func(r *rand.Rand, dim int, slope float64) solved
	}{
		{name: "plain", draw: func(r *rand.Rand, dim int, _ float64) solved {
			return withNoPenalty(curvatures(r, dim), Gaussian(r, dim))
		}},
		{name: "lasso", draw: func(r *rand.Rand, dim int, slope float64) solved {
			return withL1(curvatures(r, dim), Times(10*slope, Gaussian(r, dim)), slope)
		}},
		{name: "sparse lasso", draw: func(r *rand.Rand, dim int, slope float64) solved {
			return withL1(curvatures(r, dim), Times(slope, Gaussian(r, dim)), slope)
		}},
		{name: "steep bounds at 0", draw: func(r *rand.Rand, dim int, slope float64) solved {
			centre := slices.Repeat([]float64{-1e4 * slope}, dim)
			centre[0] = r.Float64()
			return inABox(curvatures(r, dim), centre, 0, Inf)
		}},
		{name: "box", draw: func(r *rand.Rand, dim int, slope float64) solved {
			return inABox(curvatures(r, dim), Times(slope, Gaussian(r, dim)), -0.3, 0.7)
		}},
		{name: "ball", draw: func(r *rand.Rand, dim int, slope float64) solved {
			centre := Gaussian(r, dim)
			return inTheUnitBall(Times((1+slope)/Norm(centre), centre))
		}},
		{name: "plane", draw: func(r *rand.Rand, dim int, slope float64) solved {
			return summingTo1(level(r, dim, slope), ontoThePlane)
		}},
		{name: "simplex", draw: func(r *rand.Rand, dim int, slope float64) solved {
			return summingTo1(level(r, dim, slope), Simplex().Prox)
		}},
	}
	const L = 1.02
	for _, shape := range shapes {
		t.Run(shape.name, func(t *testing.T) {
			r := Seeded(63)
			runs, finite := Effort(300), 0
			for i := range runs {
				dim := Pick(r, 2, 2, 3, 5, 8, 64, 1024)
				s := shape.draw(r, dim, RandomPow10(r, -2, 5))
				x0 := Times(RandomPow10(r, -17, 2), Gaussian(r, dim))
				for j, v := range s.star {
					x0[j] += v.Narrow()
				}
				n := int(RandomPow10(r, 0, 4)) / dim
				steps := Pick(r,
					Must(BestDominant(n)).All(),
					ConPD(Must(BestPrimitive(n)), Dominant{}).All(), // its last step is long
					slices.Values(upToRate(Must(StronglyConvex(slices.Min(s.curvature), L)), 1e-20)),
				)

				end := s.descend(t, L, x0, steps)

				if end.Rate == Inf {
					require.Contains(t, end.Reason, "near the minimum", "problem %d", i)
					continue
				}
				finite++
				require.LessOrEqual(t, end.Rate, 1.0, "problem %d", i)
				require.LessOrEqual(t, s.overBound(end.X, x0, L, end.Rate), 0.0, "problem %d", i)
			}
			assert.Greater(t, finite, runs/5)
		})
	}
}

func TestTheFloorCoversTheRoundingOfAProjection(t *testing.T) {
	const L = 1.02
	s := inTheUnitBall([]float64{3, 4})
	x0 := []float64{0.59999, 0.8}
	steps := upToRate(Must(StronglyConvex(1, L)), 1e-12)

	end := s.descend(t, L, x0, slices.Values(steps))

	assert.Less(t, end.Rate, 1e-2)
	assert.Negative(t, s.overBound(end.X, x0, L, end.Rate))
	assert.Contains(t, end.Reason, "is steep")
}

// The minimum is within the rounding of λ from 0, so prox can put x at 0 by rounding alone.
func TestTheFloorCoversAZeroThatIsRounded(t *testing.T) {
	const L = 1.02
	r := Seeded(67)
	ownIsFalse := 0
	for i := range 500 {
		lambda, curvature := RandomPow10(r, -2, 2), RandomPow10(r, -2, 0)
		s := withL1([]float64{curvature}, []float64{lambda / curvature}, lambda)
		x0 := []float64{-lambda * RandomPow10(r, -16, -10)}
		steps := upToRate(Must(StronglyConvex(curvature, L)), 1e-12)

		end := s.descend(t, L, x0, slices.Values(steps))

		require.LessOrEqual(t, s.overBound(end.X, x0, L, end.Rate), 0.0, "problem %d", i)
		if end.X[0] == 0 && s.overBound(end.X, x0, L, 1e-12) > 0 {
			ownIsFalse++
		}
	}
	assert.Greater(t, ownIsFalse, 50)
}

// The last step lands far from the plane, and the way back is rounded as coarsely as that far point.
func TestTheFloorCoversTheProjectionOfALongStep(t *testing.T) {
	const L = 1.02
	d := ConPD(Must(BestPrimitive(3000)), Dominant{})
	r := Seeded(65)
	for i := range 30 {
		s := summingTo1(AddScaled([]float64{1e5, 1e5}, 1, Gaussian(r, 2)), ontoThePlane)
		x0 := []float64{s.star[0].Narrow() + 0.3, s.star[1].Narrow() - 0.3}

		end := s.descend(t, L, x0, d.All())

		require.Less(t, end.Rate, 1.0, "problem %d", i)
		require.Negative(t, s.overBound(end.X, x0, L, end.Rate), "problem %d", i)
	}
}

// The sum is rounded as coarsely as 10, so it does not vanish at x0, the nearest number to the minimum.
func TestRoundingInTheGradientLeadsAwayFromTheMinimum(t *testing.T) {
	const start = 0.03333333333333333
	p := Problem{Grad: Scalar(func(x float64) float64 { return (x - 10) + (x + 10) + (x - 0.1) }), L: 3.06}

	end := requireDescend(t, p, []float64{start}, Must(BestDominant(10)).All())

	star := Exact(0.1).Over(Exact(3))
	growth := Exact(end.X[0]).Minus(star).Over(Exact(start).Minus(star))
	assert.Greater(t, growth.Squared().Narrow(), 1e4)
	assert.Equal(t, Inf, end.Rate)
	assert.Contains(t, end.Reason, "near the minimum")
}

func TestARefitOfALassoIsJudgedByItsGradient(t *testing.T) {
	const L = 1.02
	s := withL1([]float64{1, 0.1}, []float64{2, 2}, 0.1)
	p := Problem{L: L, Grad: func(grad, x []float64) { grad[0], grad[1] = x[0]-2, (x[1]-2)/10 }}
	fit := requireDescendProx(t, p, s.prox, []float64{0, 0}, Must(BestDominant(1000)).All())

	refit := requireDescendProx(t, p, s.prox, fit.X, Must(BestDominant(100)).All())

	assert.Equal(t, Inf, refit.Rate)
	assert.Contains(t, refit.Reason, "near the minimum")
	assert.Less(t, slope(refit, L), 1e-14)
}

// Each function attains the bound of the step's own rate, or nearly so, and the noise can take it over.
func TestARaisedRateIsTrue(t *testing.T) {
	noises := []struct {
		name string
		add  func(r *rand.Rand, g, size float64) float64
	}{
		{name: "random", add: func(r *rand.Rand, g, size float64) float64 { return g + size*r.NormFloat64() }},
		{name: "a kink", add: func(_ *rand.Rand, g, size float64) float64 { return g + math.Copysign(size, g) }},
		{name: "a grid", add: func(_ *rand.Rand, g, size float64) float64 { return size * math.Round(g/size) }},
		{name: "float32", add: func(_ *rand.Rand, g, _ float64) float64 { return ToFloat32(g) }},
	}
	for _, noise := range noises {
		t.Run(noise.name, func(t *testing.T) {
			r := Seeded(64)
			runs, raised := Effort(1500), 0
			for i := range runs {
				s := Must(BestDominant(int(RandomPow10(r, 1, 3))))
				width := Pick(r, 10, s.Rate()*RandomPow10(r, -0.3, 0.3))
				size := RandomPow10(r, -11, -6)
				p := Problem{L: Pick(r, 1, 1.002, 1.02)}
				p.Grad = Scalar(func(x float64) float64 { return noise.add(r, max(-width, min(x, width)), size) })

				end, err := Descend(p, []float64{1}, s.All())

				if err != nil || end.Reason == "" {
					continue
				}
				raised++
				x := Exact(end.X[0])
				inner := x.Within(Exact(-width), Exact(width))
				gap := inner.Times(x.Minus(inner.Over(Two)))
				require.LessOrEqual(t, gap.Narrow(), end.Rate*p.L/2, "problem %d", i)
			}
			assert.Greater(t, raised, runs/50)
		})
	}
}
