package claims

// Each formula of proof/Claims.v, as it is written there, in 200-bit arithmetic. These
// tests tie the theorems to the code.

import (
	"math/bits"
	"slices"
	"testing"

	. "github.com/stepsize/stepsize"
	"github.com/stretchr/testify/require"
)

// A claimed is a schedule of Claims.v: a list of steps.
type claimed []precise

func (s claimed) join(step precise, b claimed) claimed { return slices.Concat(s, claimed{step}, b) }

func (s claimed) sum() precise { return s.H(zero) }

func (s claimed) rate() precise { return one.over(two.times(s.sum()).plus(one)) }

func (s claimed) P(q precise) precise {
	p := one
	for _, h := range s {
		p = one.minus(q.times(h)).times(p)
	}
	return p
}

func (s claimed) H(q precise) precise {
	rest := zero
	for _, h := range slices.Backward(s) {
		rest = h.plus(one.minus(q.times(h)).times(rest))
	}
	return rest
}

func (s claimed) U(q precise) precise { return s.H(q).plus(s.P(q)) }

func (s claimed) strongRate(q precise) precise {
	return s.P(q).squared().over(s.H(q).plus(s.U(q).times(s.P(q))))
}

func claimedPhi(x, y precise) precise {
	a := x.plus(one)
	b := y.plus(one)
	sum := a.plus(b)
	product := a.times(b)
	root := sum.squared().plus(four.times(product)).root()
	return one.plus(two.times(product).over(sum.plus(root)))
}

func claimedPsi(x, y precise) precise {
	a := x.plus(one)
	w := two.times(y).plus(one)
	root := w.times(w.plus(exact(8).times(a))).root()
	return one.plus(two.times(a).times(w).over(w.plus(root)))
}

func claimedAlpha(q precise, a, b claimed) precise {
	cross := a.U(q).times(b.P(q)).plus(b.U(q).times(a.P(q)))
	d := one.minus(q).times(cross)
	product := a.U(q).times(b.U(q))
	root := d.squared().plus(four.times(product)).root()
	Y := two.times(product).over(d.plus(root))
	return one.plus(Y).over(one.plus(q.times(Y)))
}

// claimedPrimitive makes the same joins in the package and in Claims.v. split gives the length of a first part.
func claimedPrimitive(split func(n int) int, n int) (Primitive, claimed) {
	if n == 0 {
		return Primitive{}, nil
	}
	k := split(n)
	a, x := claimedPrimitive(split, k)
	b, y := claimedPrimitive(split, n-1-k)
	return ConPP(a, b), x.join(claimedPhi(x.sum(), y.sum()), y)
}

func requireClaimed(t *testing.T, want claimed, got Schedule) {
	t.Helper()
	require.Equal(t, len(want), got.Len())
	for i, h := range want {
		requireNear(t, h, got.At(i), 2e-15)
	}
	sum := want.sum().narrow() // which may be 0
	require.InDelta(t, sum, got.Sum(), 2e-15*sum)
	requireNear(t, want.rate(), got.Rate(), 2e-15)
}

func TestSchedulesAndBoundsAsClaimed(t *testing.T) {
	r := seeded(70)
	for range effort(40) {
		start, wantStart := claimedPrimitive(r.IntN, r.IntN(9))
		d, wantD := start.Dominant(), wantStart
		g, wantG := start.GBounded(), wantStart
		for range 1 + r.IntN(4) {
			p, wantP := claimedPrimitive(r.IntN, 1+r.IntN(20))
			requireClaimed(t, wantP, p)
			d = ConPD(p, d)
			wantD = wantP.join(claimedPsi(wantP.sum(), wantD.sum()), wantD)
			g = ConGP(g, p)
			wantG = wantG.join(claimedPsi(wantP.sum(), wantG.sum()), wantP)
		}
		requireClaimed(t, wantD, d)
		requireClaimed(t, wantG, g)

		L := randomPow10(r, -9, 9)
		size := randomPow10(r, -9, 9) // the distance, or the gap

		objective := wantD.rate().times(exact(L)).times(exact(size).squared()).over(two)
		requireNear(t, objective, d.ObjectiveBound(L, size), 2e-15)
		width := exact(size).over(two.times(wantD.sum()).plus(one))
		requireNear(t, width, d.WorstCase(L, size).Width, 2e-15)

		gradient := wantG.rate().times(two).times(exact(L)).times(exact(size)).root()
		requireNear(t, gradient, g.GradientBound(L, size), 2e-15)
		width = exact(size).over(wantG.sum().plus(one))
		requireNear(t, width, g.WorstCase(L, size).Width, 2e-15)

		slices.Reverse(wantD)
		slices.Reverse(wantG)
		requireClaimed(t, wantD, d.Reverse())
		requireClaimed(t, wantG, g.Reverse())
	}
}

func TestBestPrimitiveSplitsAsClaimed(t *testing.T) {
	for n := range 7 + effort(60) {
		_, halves := claimedPrimitive(func(n int) int { return n / 2 }, n)
		requireClaimed(t, halves, must(BestPrimitive(n)))
	}
}

// The claim is for BestPrimitive. It carries over to BestDominant, whose rate is no larger.
func TestTheSilverRateAsClaimed(t *testing.T) {
	r := seeded(74)
	bound := one
	for k := range bits.Len(MaxSteps + 1) {
		silver := 1<<k - 1
		longer := min(silver+r.IntN(1<<k), MaxSteps)
		for _, n := range []int{silver, longer} {
			rate := must(BestPrimitive(n)).Rate()
			require.LessOrEqual(t, rate, bound.narrow(), "n = %d", n)
			require.LessOrEqual(t, must(BestDominant(n)).Rate(), rate, "n = %d", n)
		}
		bound = bound.over(one.plus(two.root()))
	}
}

// A claimedHuber is strong_huber. For mu = 0 that is huber.
type claimedHuber struct{ mu, L, width float64 }

// eval returns the value and the gradient.
func (f claimedHuber) eval(x []precise) (value precise, grad []precise) {
	mu := exact(f.mu)
	rest := exact(f.L).minus(mu)
	width := exact(f.width)

	squares := zero
	for _, v := range x {
		squares = squares.plus(v.squared())
	}
	norm := squares.root()
	inner := norm
	share := one
	if norm.Cmp(width.Float) > 0 {
		inner = width
		share = width.over(norm)
	}

	for _, v := range x {
		grad = append(grad, mu.times(v).plus(rest.times(share).times(v)))
	}
	quadratic := mu.over(two).times(squares)
	huber := rest.times(inner).times(norm.minus(inner.over(two)))
	return quadratic.plus(huber), grad
}

// run folds prox_step over the steps. prox acts on each element.
func (f claimedHuber) run(prox func(v, t precise) precise, x0, steps []float64) []precise {
	x := exactAll(x0)
	for _, h := range exactAll(steps) {
		t := h.over(exact(f.L))
		_, grad := f.eval(x)
		for i := range x {
			x[i] = prox(x[i].minus(t.times(grad[i])), t)
		}
	}
	return x
}

func noProx(v, _ precise) precise { return v }

func requireAllWithin(t *testing.T, want []precise, got []float64, delta float64) {
	t.Helper()
	require.Len(t, got, len(want))
	for i := range want {
		require.InDelta(t, want[i].narrow(), got[i], delta, "element %d", i)
	}
}

func TestRunsAsClaimed(t *testing.T) {
	r := seeded(72)
	for range effort(100) {
		f := Huber{L: randomPow10(r, -3, 3), Width: randomPow10(r, -3, 1)}
		x0 := gaussian(r, 3)
		s := must(BestDominant(r.IntN(8)))
		p := Problem{Grad: f.Grad, L: f.L}
		want := claimedHuber{L: f.L, width: f.Width}

		value, grad := want.eval(exactAll(x0))
		requireNear(t, value, f.Func(x0), 2e-15)
		start := requireDescend(t, p, x0, Dominant{}.All())
		for i, g := range start.Grad {
			requireNear(t, grad[i], g, 2e-15)
		}

		end := requireDescend(t, p, x0, s.All())
		requireAllWithin(t, want.run(noProx, x0, s.Sizes()), end.X, 1e-13)

		withExtraStep := append([]float64{1}, s.Sizes()...)
		lambda := f.L * f.Width / 20
		softThreshold := func(v, t precise) precise {
			return v.minus(v.within(t.times(exact(-lambda)), t.times(exact(lambda))))
		}
		end = requireDescendProx(t, p, l1(lambda).prox, x0, s.All())
		requireAllWithin(t, want.run(softThreshold, x0, withExtraStep), end.X, 1e-13)

		clamp := func(v, _ precise) precise { return v.within(exact(-0.25), two) }
		end = requireDescendProx(t, p, box(-0.25, 2).prox, x0, s.All())
		requireAllWithin(t, want.run(clamp, x0, withExtraStep), end.X, 1e-13)
	}
}

// Result.Grad is grad for Descend, and prox_grad for DescendProx, with the v and t of its last step.
func TestTheCertifiedVectorAsClaimed(t *testing.T) {
	r := seeded(75)
	for range effort(100) {
		f := Huber{L: randomPow10(r, -1, 1), Width: randomPow10(r, -1, 1)}
		x0 := gaussian(r, 3)
		s := must(BestDominant(r.IntN(8)))
		mu := f.L * randomPow10(r, -2, 0)
		lambda := f.L * f.Width * randomPow10(r, -2, 0)
		p := Problem{Grad: ridge(mu, f.Grad), L: f.L + mu}
		claim := claimedHuber{mu: mu, L: p.L, width: f.Width}

		end := requireDescend(t, p, x0, s.All())
		_, want := claim.eval(exactAll(end.X))
		requireAllWithin(t, want, end.Grad, 1e-12)

		for _, penalty := range []penalty{l1(lambda), box(-0.25, 2)} {
			var lastV []precise
			var lastT precise
			prox := func(x []float64, t float64) {
				lastV = exactAll(x)
				lastT = exact(t)
				penalty.prox(x, t)
			}
			end := requireDescendProx(t, p, prox, x0, s.All())
			_, want := claim.eval(exactAll(end.X))
			for i, x := range exactAll(end.X) {
				subgradient := lastV[i].minus(x).over(lastT)
				want[i] = want[i].plus(subgradient)
			}
			requireAllWithin(t, want, end.Grad, 1e-12)
		}
	}
}

func TestTheStrongWorstCaseAsClaimed(t *testing.T) {
	r := seeded(73)
	for range effort(20) {
		L := randomPow10(r, -3, 3)
		x0 := gaussian(r, 3)
		mu := L * randomPow10(r, -4, -0.5)
		steps := upToRate(must(StronglyConvex(mu, L)), randomPow10(r, -3, -1))
		sizes := sizesOf(steps)
		rate := steps[len(steps)-1].Rate

		q := exact(mu).over(exact(L))
		requireNear(t, claimed(exactAll(sizes)).strongRate(q), rate, 1e-13)
		requireNear(t, claimedAlpha(q, nil, nil), sizes[0], 4e-15)

		worst := claimedHuber{mu: mu, L: L, width: norm(x0) * rate}
		value, _ := worst.eval(worst.run(noProx, x0, sizes))
		requireNear(t, value, rate*L*squaredNorm(x0)/2, 1e-12)
	}
}
