package stepsize

import "math"

// SilverExponent is log2(1+√2), the paper's ϱ. The rate of the best joins of n steps
// falls as n^-ϱ.
const SilverExponent = 1.27155330316361197264

// Omega is the paper's ω, the maximum of 2(1-μ)^ϱ / (1-μ^(ϱ/2)) over 0 < μ < 1,
// where ϱ is [SilverExponent]. Joins make no schedule of n steps with
// a rate below 1/(ω(n+1)^ϱ).
const Omega = 2.37637303755353149159

// maxLevel is the last level of Nu, which keeps a call to milliseconds.
const maxLevel = 26

// Nu returns the paper's ν. For a level l, that is the least value of
//
//	(BestPrimitive(n).Sum() + 1) / (n+2)^ϱ   over   2^l-1 <= n <= 2^(l+1)-2,
//
// where ϱ is [SilverExponent]. ν starts at √2-1 and never decreases with the level, so
// it is a lower bound on that ratio for every larger n too.
//
// The error wraps [ErrInvalid] unless 0 <= level <= 26.
func Nu(level int) (float64, error) {
	if err := checkRange("level", level, maxLevel); err != nil {
		return 0, err
	}
	// With N = n+1 and U = Sum+1, doubling N multiplies U by 1+√2. So U in the
	// middle of an aligned range of N is the join of U at its ends, divided by
	// 1+√2. That lets the search bisect a range with no table of sums. U rises with
	// N, so it skips a range if even its first U, at its last N, gives no lower ratio.
	type point struct{ N, U, ratio float64 }
	at := func(N, U float64) point { return point{N, U, U / silverPower(N+1)} }
	N := math.Ldexp(1, level)
	first, next := at(N, silverPower(N)), at(2*N, silverPower(2*N))
	nu := first.ratio
	var bisect func(a, b point)
	bisect = func(a, b point) {
		if b.N-a.N == 1 || a.U/silverPower(b.N) >= nu {
			return
		}
		mid := at((a.N+b.N)/2, (a.U+b.U+phi(a.U-1, b.U-1)-1)/(1+math.Sqrt2))
		nu = min(nu, mid.ratio)
		if a.ratio < b.ratio { // the likelier half first, to skip more of the other
			bisect(a, mid)
			bisect(mid, b)
		} else {
			bisect(mid, b)
			bisect(a, mid)
		}
	}
	bisect(first, next)
	return nu, nil
}

// PrimitiveEnvelope returns lower and upper bounds on [BestPrimitive](n).Sum():
//
//	lo = (√2-1)(n+2)^ϱ - 1    hi = (n+1)^ϱ - 1
//
// The sum equals hi at n = 2^k-1, so hi is rounded up, by 2e-15 of itself.
// It returns NaNs if n < 0.
func PrimitiveEnvelope(n int) (lo, hi float64) {
	if n < 0 {
		return math.NaN(), math.NaN()
	}
	N := float64(n) + 1
	return silverPower((N+1)/2) - 1, float64((silverPower(N) - 1) * (1 + 2e-15))
}

// DominantEnvelope returns lower and upper bounds on the sum of the best dominant or
// g-bounded joins of n steps: see [BestDominant]. The lower one is that of
// [PrimitiveEnvelope], and
//
//	hi = (ω(n+1)^ϱ - 1) / 2,
//
// where ω is [Omega]. It returns NaNs if n < 0.
func DominantEnvelope(n int) (lo, hi float64) {
	if n < 0 {
		return math.NaN(), math.NaN()
	}
	lo, _ = PrimitiveEnvelope(n)
	return lo, (float64(Omega*silverPower(float64(n)+1)) - 1) / 2
}

// AsymptoticRate returns min(1, 0.4239*n^-ϱ), the paper's estimate of [BestDominant](n).Rate(),
// or NaN if n < 0. It is an upper bound on the rate of the best joins at every length. For
// large n, the true factor oscillates between about 0.4214 and 0.4231.
func AsymptoticRate(n int) float64 {
	switch {
	case n < 0:
		return math.NaN()
	case n == 0:
		return 1
	}
	return 0.4239 / silverPower(float64(n))
}

// DynamicConstant returns (Len+1) / (4(Sum+1)) for a block of [DynamicPP] or [DynamicGP].
// That is the limit of n times the rate, over the steps n at which a block ends, whatever
// the head is. For constant steps of 1/L, the limit is 1/2.
func DynamicConstant(block Primitive) float64 {
	return float64(block.Len()+1) / (4 * (block.Sum() + 1))
}

// silverPower returns x^ϱ for finite x >= 1, to within a few roundings.
// Unlike math.Pow, it gives the same bits on every machine.
func silverPower(x float64) float64 {
	// Each halving of x takes out a factor 2^ϱ = 1+√2. Their product is a + b√2
	// with integers a and b.
	a, b := 1.0, 0.0
	for ; x > 4.0/3; x /= 2 {
		a, b = a+2*b, a+b
	}
	// What remains is (1+t)^ϱ with |t| <= 1/3: the binomial series.
	// The first term left out, that in t^30, is below 1e-18.
	const terms = 29
	series := 1.0
	for k := terms - 1.0; k >= 0; k-- {
		series = 1 + float64((SilverExponent-k)/(k+1)*(x-1)*series)
	}
	return float64((a + float64(b*math.Sqrt2)) * series)
}
