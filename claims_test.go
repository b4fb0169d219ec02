package stepsize

// Each formula of proof/Claims.v, as it is written there, in 200-bit arithmetic. These
// tests tie the theorems to the code.

import (
	"math/bits"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func (a precise) within(lo, hi precise) precise {
	return slices.SortedFunc(slices.Values([]precise{lo, a, hi}), func(x, y precise) int { return x.Cmp(y.Float) })[1]
}

func exactAll(x []float64) (all []precise) {
	for _, v := range x {
		all = append(all, exact(v))
	}
	return all
}

func requireNear(t *testing.T, want precise, got, tolerance float64) {
	t.Helper()
	require.InEpsilon(t, want.narrow(), got, tolerance)
}

// A claimed is a schedule of Claims.v: a list of steps.
type claimed []precise

func (s claimed) join(step precise, b claimed) claimed { return slices.Concat(s, claimed{step}, b) }

func (s claimed) sum() precise  { return s.H(zero) }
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
	a, b := x.plus(one), y.plus(one)
	return one.plus(two.times(a).times(b).over(a.plus(b).plus(a.plus(b).squared().plus(four.times(a).times(b)).root())))
}

func claimedPsi(x, y precise) precise {
	a, w := x.plus(one), two.times(y).plus(one)
	return one.plus(two.times(a).times(w).over(w.plus(w.times(w.plus(exact(8).times(a))).root())))
}

func claimedAlpha(q, Ua, Pa, Ub, Pb precise) precise {
	d, product := one.minus(q).times(Ua.times(Pb).plus(Ub.times(Pa))), Ua.times(Ub)
	Y := two.times(product).over(d.plus(d.squared().plus(four.times(product)).root()))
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
	require.InDelta(t, want.sum().narrow(), got.Sum(), 2e-15*got.Sum())
	requireNear(t, want.rate(), got.Rate(), 2e-15)
}

func TestSchedulesAndBoundsAsClaimed(t *testing.T) {
	r := seeded(70)
	for range effort(40) {
		p, wantD := claimedPrimitive(r.IntN, r.IntN(9))
		d, g, wantG := p.Dominant(), p.GBounded(), wantD
		for range 1 + r.IntN(4) {
			p, want := claimedPrimitive(r.IntN, 1+r.IntN(20))
			requireClaimed(t, want, p)
			d, wantD = ConPD(p, d), want.join(claimedPsi(want.sum(), wantD.sum()), wantD)
			g, wantG = ConGP(g, p), wantG.join(claimedPsi(want.sum(), wantG.sum()), want)
		}
		requireClaimed(t, wantD, d)
		requireClaimed(t, wantG, g)

		L, size := power(r, -9, 9), power(r, -9, 9) // size is the distance, or the gap
		requireNear(t, wantD.rate().times(exact(L)).times(exact(size).squared()).over(two), d.ObjectiveBound(L, size), 2e-15)
		requireNear(t, wantG.rate().times(two).times(exact(L)).times(exact(size)).root(), g.GradientBound(L, size), 2e-15)
		requireNear(t, exact(size).over(two.times(wantD.sum()).plus(one)), d.WorstCase(L, size).Width, 2e-15)
		requireNear(t, exact(size).over(wantG.sum().plus(one)), g.WorstCase(L, size).Width, 2e-15)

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
	r, bound := seeded(74), one
	for k := range bits.Len(MaxSteps + 1) {
		for _, n := range []int{1<<k - 1, min(1<<k-1+r.IntN(1<<k), MaxSteps)} {
			rate := must(BestPrimitive(n)).Rate()
			require.LessOrEqual(t, rate, bound.narrow(), "n = %d", n)
			require.LessOrEqual(t, must(BestDominant(n)).Rate(), rate, "n = %d", n)
		}
		bound = bound.over(one.plus(two.root()))
	}
}

func TestStrongJoinsAsClaimed(t *testing.T) {
	r := seeded(71)
	var joins func(q float64, n int) (discounted, claimed)
	joins = func(q float64, n int) (discounted, claimed) {
		if n == 0 {
			return discounted{P: 1}, nil
		}
		k := r.IntN(n)
		a, x := joins(q, k)
		b, y := joins(q, n-1-k)
		alpha, got := strongConPP(q, a, b)
		want := x.join(claimedAlpha(exact(q), x.U(exact(q)), x.P(exact(q)), y.U(exact(q)), y.P(exact(q))), y)
		requireNear(t, want[k], alpha, 4e-15)
		requireNear(t, want.P(exact(q)), got.P, 2e-14)
		requireNear(t, want.H(exact(q)), got.H, 4e-15)
		requireNear(t, want.U(exact(q)), got.U(), 4e-15)
		requireNear(t, want.strongRate(exact(q)), got.rate(), 4e-14)
		return got, want
	}
	for range effort(40) {
		joins(power(r, -6, 0), 20)
	}
}

// claimedHuber returns the value and the gradient of strong_huber. For mu = 0 that is huber.
func claimedHuber(mu, L, width precise, x []precise) (value precise, grad []precise) {
	squares := zero
	for _, v := range x {
		squares = squares.plus(v.squared())
	}
	norm, rest := squares.root(), L.minus(mu)
	inner, share := norm, one
	if norm.Cmp(width.Float) > 0 {
		inner, share = width, width.over(norm)
	}
	for _, v := range x {
		grad = append(grad, mu.times(v).plus(rest.times(share).times(v)))
	}
	return mu.over(two).times(squares).plus(rest.times(inner).times(norm.minus(inner.over(two)))), grad
}

// claimedRun folds prox_step over the steps, on strong_huber. prox acts on each element.
func claimedRun(mu, L, width precise, prox func(v, t precise) precise, x0, steps []float64) []precise {
	x := exactAll(x0)
	for _, h := range exactAll(steps) {
		_, grad := claimedHuber(mu, L, width, x)
		for i := range x {
			x[i] = prox(x[i].minus(h.over(L).times(grad[i])), h.over(L))
		}
	}
	return x
}

func noProx(v, _ precise) precise { return v }

func TestRunsAsClaimed(t *testing.T) {
	r := seeded(72)
	for range effort(100) {
		f, x0, s := Huber{power(r, -3, 3), power(r, -3, 1)}, gaussian(r, 3), must(BestDominant(r.IntN(8)))
		L, width, p := exact(f.L), exact(f.Width), Problem{Grad: f.Grad, L: f.L}

		value, grad := claimedHuber(zero, L, width, exactAll(x0))
		requireNear(t, value, f.Func(x0), 2e-15)
		for i, g := range must(Descend(p, x0, Dominant{}.All())).Grad {
			requireNear(t, grad[i], g, 2e-15)
		}

		same := func(got Result, prox func(v, t precise) precise, steps []float64) {
			for i, want := range claimedRun(zero, L, width, prox, x0, steps) {
				require.InDelta(t, want.narrow(), got.X[i], 1e-13)
			}
		}
		lambda, extended := f.L*f.Width/20, append([]float64{1}, s.Sizes()...)
		softThreshold := func(v, t precise) precise {
			return v.minus(v.within(t.times(exact(-lambda)), t.times(exact(lambda))))
		}
		clamp := func(v, _ precise) precise { return v.within(exact(-0.25), two) }
		same(must(Descend(p, x0, s.All())), noProx, s.Sizes())
		same(must(DescendProx(p, l1(lambda).prox, x0, s.All())), softThreshold, extended)
		same(must(DescendProx(p, box(-0.25, 2).prox, x0, s.All())), clamp, extended)
	}
}

// Result.Grad is grad for Descend, and prox_grad for DescendProx, with the v and t of its last step.
func TestTheCertifiedVectorAsClaimed(t *testing.T) {
	r := seeded(75)
	for range effort(100) {
		f, x0, s := Huber{power(r, -1, 1), power(r, -1, 1)}, gaussian(r, 3), must(BestDominant(r.IntN(8)))
		mu, lambda := f.L*power(r, -2, 0), f.L*f.Width*power(r, -2, 0)
		p := Problem{Grad: ridge(mu, f.Grad), L: f.L + mu}
		gradAt := func(x []float64) []precise {
			_, grad := claimedHuber(exact(mu), exact(p.L), exact(f.Width), exactAll(x))
			return grad
		}

		end := must(Descend(p, x0, s.All()))
		for i, want := range gradAt(end.X) {
			require.InDelta(t, want.narrow(), end.Grad[i], 1e-12)
		}
		for _, penalty := range []penalty{l1(lambda), box(-0.25, 2)} {
			var v []precise
			var lastT precise
			end := must(DescendProx(p, func(x []float64, t float64) {
				v, lastT = exactAll(x), exact(t)
				penalty.prox(x, t)
			}, x0, s.All()))
			for i, g := range gradAt(end.X) {
				want := g.plus(v[i].minus(exact(end.X[i])).over(lastT))
				require.InDelta(t, want.narrow(), end.Grad[i], 1e-12)
			}
		}
	}
}

func TestTheStrongWorstCaseAsClaimed(t *testing.T) {
	r := seeded(73)
	for range effort(20) {
		L, x0 := power(r, -3, 3), gaussian(r, 3)
		mu := L * power(r, -4, -0.5)
		steps := upToRate(must(StronglyConvex(mu, L)), power(r, -3, -1))
		rate := steps[len(steps)-1].Rate
		requireNear(t, claimed(exactAll(sizesOf(steps))).strongRate(exact(mu).over(exact(L))), rate, 1e-13)

		width := exact(norm(x0) * rate)
		value, _ := claimedHuber(exact(mu), exact(L), width, claimedRun(exact(mu), exact(L), width, noProx, x0, sizesOf(steps)))
		requireNear(t, value, rate*L*square(x0)/2, 1e-12)
	}
}
