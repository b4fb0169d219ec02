package claims

// The functions, penalties and data that the tests minimise.

import (
	"encoding/csv"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	. "github.com/stepsize/stepsize"
)

// scalar returns a Grad for one unknown.
func scalar(g func(x float64) float64) func(grad, x []float64) {
	return func(grad, x []float64) { grad[0] = g(x[0]) }
}

// bowl returns the gradient of the sum of curvature[i]*(x[i]-centre)²/2.
func bowl(centre float64, curvature ...float64) func(grad, x []float64) {
	return func(grad, x []float64) {
		for i, c := range curvature {
			grad[i] = c * (x[i] - centre)
		}
	}
}

// leastSquares returns the gradient of |Xb - y|²/2, for the columns of X.
func leastSquares(xs [][]float64, y []float64) func(grad, b []float64) {
	residual := make([]float64, len(y))
	return func(grad, b []float64) {
		for i := range residual {
			residual[i] = -y[i]
			for j, x := range xs {
				residual[i] += b[j] * x[i]
			}
		}
		for j, x := range xs {
			grad[j] = dot(x, residual)
		}
	}
}

// ridge adds mu*|x|²/2 to a function.
func ridge(mu float64, f func(grad, x []float64)) func(grad, x []float64) {
	return func(grad, x []float64) {
		f(grad, x)
		for i, v := range x {
			grad[i] += float64(mu * v)
		}
	}
}

// roundingX returns a Grad that sees x to so many bits.
func roundingX(bits int, exact func(grad, x []float64)) func(grad, x []float64) {
	var coarse []float64
	return func(grad, x []float64) {
		coarse = coarse[:0]
		for _, v := range x {
			coarse = append(coarse, toBits(v, bits))
		}
		exact(grad, coarse)
	}
}

// longleyL is a little above the largest curvature of least squares on longley.
const longleyL = 4.7

// longley returns the Longley data, each column with mean 0 and norm 1.
func longley() (xs [][]float64, y []float64) {
	reader := csv.NewReader(strings.NewReader(textOf("../../_example/longley.csv")))
	rows := must(reader.ReadAll())[1:] // without the header
	standardised := func(j int) (column []float64) {
		for _, row := range rows {
			column = append(column, number(row[j]))
		}
		mean := sumOf(column) / float64(len(column))
		for i := range column {
			column[i] -= mean
		}
		return times(1/norm(column), column)
	}
	for j := 2; j < 8; j++ {
		xs = append(xs, standardised(j))
	}
	return xs, standardised(1)
}

// coordinateDescent minimises |Xb - y|²/2 + r(b) one coefficient at a time.
// best returns the b that minimises (b - v)²/2 + r(b), as the columns have norm 1.
func coordinateDescent(xs [][]float64, y []float64, best func(v float64) float64) []float64 {
	b := make([]float64, len(xs))
	residual := slices.Clone(y)
	for change := inf; change > 1e-14; {
		change = 0
		for j, x := range xs {
			next := best(b[j] + dot(x, residual))
			for i := range residual {
				residual[i] -= (next - b[j]) * x[i]
			}
			change = max(change, math.Abs(next-b[j]))
			b[j] = next
		}
	}
	return b
}

// shrink returns the function that moves a number towards 0 by lambda, but not past it.
func shrink(lambda float64) func(float64) float64 {
	return func(v float64) float64 { return v - max(-lambda, min(v, lambda)) }
}

// A penalty is a convex r. Its value is asked for only where that is finite.
type penalty struct {
	value func(x []float64) float64
	prox  func(x []float64, t float64)
}

// proxOf is prox without the change to x.
func (p penalty) proxOf(x []float64, t float64) []float64 {
	y := slices.Clone(x)
	p.prox(y, t)
	return y
}

func constraint(project func(x []float64)) penalty {
	return penalty{
		value: func([]float64) float64 { return 0 },
		prox:  func(x []float64, _ float64) { project(x) },
	}
}

func box(lo, hi float64) penalty {
	return constraint(func(x []float64) {
		for i, v := range x {
			x[i] = max(lo, min(v, hi))
		}
	})
}

func ball(radius float64) penalty {
	return constraint(func(x []float64) {
		share := min(1, radius/norm(x))
		copy(x, times(share, x))
	})
}

// simplex is the constraint that x >= 0 and sums to 1.
func simplex() penalty {
	return constraint(func(x []float64) {
		descending := reversed(slices.Sorted(slices.Values(x)))
		sum := 0.0
		shift := -inf
		for i, v := range descending {
			sum += v
			shift = max(shift, (sum-1)/float64(i+1))
		}
		for i, v := range x {
			x[i] = max(0, v-shift)
		}
	})
}

func l1(lambda float64) penalty {
	return penalty{
		value: func(x []float64) (sum float64) {
			for _, v := range x {
				sum += lambda * math.Abs(v)
			}
			return sum
		},
		prox: func(x []float64, t float64) {
			threshold := float64(t * lambda)
			for i, v := range x {
				x[i] = v - max(-threshold, min(v, threshold))
			}
		},
	}
}

// groupNorm sums the norms of pairs of elements.
func groupNorm(lambda float64) penalty {
	return penalty{
		value: func(x []float64) (sum float64) {
			for group := range slices.Chunk(x, 2) {
				sum += lambda * norm(group)
			}
			return sum
		},
		prox: func(x []float64, t float64) {
			for group := range slices.Chunk(x, 2) {
				share := max(0, 1-t*lambda/norm(group))
				copy(group, times(share, group))
			}
		},
	}
}

// A loss is a convex function of z = Ax whose gradient is 1-Lipschitz.
type loss func(z []float64) (f float64, grad []float64)

// summed applies a loss of one variable to each element.
func summed(one func(z float64) (f, slope float64)) loss {
	return func(z []float64) (sum float64, grad []float64) {
		for _, v := range z {
			f, slope := one(v)
			sum += f
			grad = append(grad, slope)
		}
		return sum, grad
	}
}

func randomLoss(r *rand.Rand) loss {
	width := math.Exp(-6 * r.Float64())
	squares := func(z float64) (f, slope float64) { return z * z / 2, z }
	huber := func(z float64) (f, slope float64) {
		slope = max(-width, min(z, width))
		return slope * (z - slope/2), slope
	}
	logistic := func(z float64) (f, slope float64) {
		f = max(z, 0) + math.Log1p(math.Exp(-math.Abs(z)))
		return 4 * f, 4 / (1 + math.Exp(-z))
	}
	logSumExp := func(z []float64) (f float64, grad []float64) {
		top := slices.Max(z)
		weights := make([]float64, len(z))
		for i, v := range z {
			weights[i] = math.Exp(v - top)
		}
		sum := sumOf(weights)
		return 2 * (top + math.Log(sum)), times(2/sum, weights)
	}
	return pick(r, summed(squares), summed(huber), summed(logistic), logSumExp)
}

// A convex function with an L-Lipschitz gradient, a minimiser and a start.
type convex struct {
	eval     func(x []float64) (f float64, grad []float64)
	L        float64
	star, x0 []float64
}

// randomConvex returns loss(A(x-star) + b), tilted to have its minimum at star.
// L is the squared Frobenius norm of A, which is exact for one row or column.
func randomConvex(r *rand.Rand) convex {
	dim := 1 + r.IntN(3)
	rows := make([][]float64, 1+r.IntN(3))
	loss := randomLoss(r)

	c := convex{star: gaussian(r, dim)}
	away := gaussian(r, dim)
	dist := 0.5 + 5*r.Float64()
	c.x0 = addScaled(c.star, dist/math.Sqrt(squaredNorm(away)), away)

	for i := range rows {
		rows[i] = gaussian(r, dim)
		c.L += squaredNorm(rows[i])
	}
	sizeOfB := pick(r, 0.0, 1)
	b := times(sizeOfB, gaussian(r, len(rows)))
	_, tilt := loss(b)

	c.eval = func(x []float64) (float64, []float64) {
		z := make([]float64, len(rows))
		for i, row := range rows {
			z[i] = dot(row, minus(x, c.star)) + b[i]
		}
		f, slopes := loss(z)
		grad := make([]float64, dim)
		for i, row := range rows {
			grad = addScaled(grad, slopes[i]-tilt[i], row)
		}
		return f - dot(tilt, z), grad
	}
	return c
}

// A composite is f + r with L = 1, a minimiser, and a start that may be infeasible.
type composite struct {
	eval func(x []float64) (f float64, grad []float64)
	penalty
	star, start []float64
}

// randomComposite picks a point and a subgradient of r there, and then shifts and
// tilts a random f until that point is the minimum.
func randomComposite(r *rand.Rand) composite {
	f := randomConvex(r)
	size := math.Exp(2 - 6*r.Float64())
	c := composite{penalty: pick(r, l1(size), box(-size, 1), ball(size), groupNorm(size))}

	spread := math.Exp(1 - 4*r.Float64())
	outside := times(spread, gaussian(r, len(f.star)))
	c.star = c.proxOf(outside, 1)
	sub := minus(outside, c.star)

	shift := minus(f.star, c.star)
	c.start = minus(f.x0, shift)
	c.eval = func(x []float64) (float64, []float64) {
		value, grad := f.eval(addScaled(x, 1, shift))
		return value/f.L - dot(sub, x), minus(times(1/f.L, grad), sub)
	}
	return c
}

// unpenalised returns a random composite with r = 0.
func unpenalised(r *rand.Rand) composite {
	f := randomConvex(r)
	return composite{
		eval: func(x []float64) (float64, []float64) {
			value, grad := f.eval(x)
			return value / f.L, times(1/f.L, grad)
		},
		penalty: constraint(func([]float64) {}),
		star:    f.star,
		start:   f.x0,
	}
}

// strengthened blends a quadratic into f, so that its curvature is from q to 1.
// The gradient at the minimiser stays as it is.
func (c composite) strengthened(q float64) composite {
	eval := c.eval
	_, tilt := eval(c.star)
	c.eval = func(x []float64) (float64, []float64) {
		f, grad := eval(x)
		away := minus(x, c.star)
		quadratic := dot(tilt, away) + squaredNorm(away)/2
		quadraticGrad := addScaled(tilt, 1, away)
		return (1-q)*f + q*quadratic, addScaled(times(1-q, grad), q, quadraticGrad)
	}
	return c
}

// step returns the proximal step of size h from x.
func (c composite) step(x []float64, h float64) []float64 {
	_, g := c.eval(x)
	return c.proxOf(addScaled(x, -h, g), h)
}

// gap returns F(x) - F*, for a feasible x.
func (c composite) gap(x []float64) float64 {
	f, _ := c.eval(x)
	least, _ := c.eval(c.star)
	return f + c.value(x) - (least + c.value(c.star))
}

// A units gives x one unit, and the curvature another.
type units struct{ length, stiffness float64 }

var plainUnits = units{length: 1, stiffness: 1}

var allUnits = []units{
	plainUnits,
	{length: 1e-9, stiffness: 1e3},
	{length: 1e9, stiffness: 1e-20},
	{length: 1e-200, stiffness: 1},
	{length: 1e200, stiffness: 1},
	{length: 1, stiffness: 1e-200},
	{length: 1, stiffness: 1e200},
	{length: 1e200, stiffness: 1e-250},
}

// inUnits returns the arguments of DescendProx for c, in the given units.
func (c composite) inUnits(u units) (p Problem, prox func([]float64, float64), x0 []float64) {
	p.L = u.stiffness
	p.Grad = func(grad, x []float64) {
		_, g := c.eval(times(1/u.length, x))
		copy(grad, times(u.stiffness*u.length, g))
	}
	prox = func(x []float64, t float64) {
		y := times(1/u.length, x)
		c.prox(y, t*u.stiffness)
		copy(x, times(u.length, y))
	}
	return p, prox, times(u.length, c.start)
}
