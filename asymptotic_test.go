package stepsize

import (
	"math"
	"math/bits"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestSilverExponent(t *testing.T) {
	assert.InEpsilon(t, 1+math.Sqrt2, math.Exp2(SilverExponent), 1e-15)
}

func TestOmegaIsTheMaximum(t *testing.T) {
	f := func(mu float64) float64 {
		return 2 * math.Pow(1-mu, SilverExponent) / (1 - math.Pow(mu, SilverExponent/2))
	}
	for mu := 0.0005; mu < 1; mu += 0.001 {
		require.Less(t, f(mu), Omega)
	}
	assert.InEpsilon(t, peak(0, 1<<40, func(tick int64) float64 { return f(float64(tick) / (1 << 40)) }), Omega, 2e-15)
}

func TestNuEqualsItsDefinition(t *testing.T) {
	const levels = 19
	family := must(PrimitiveFamily(1 << levels))
	for level := range levels {
		want := inf
		for n := 1<<level - 1; n <= 2<<level-2; n++ {
			want = min(want, (family[n].Sum()+1)/math.Pow(float64(n+2), SilverExponent))
		}
		assert.InEpsilon(t, want, must(Nu(level)), 1e-14, "level %d", level)
	}
}

func TestNu(t *testing.T) {
	assert.InEpsilon(t, math.Sqrt2-1, must(Nu(0)), 1e-15)
	assert.Greater(t, must(Nu(16)), 0.9928)
	for level := range 26 {
		assert.LessOrEqual(t, must(Nu(level)), must(Nu(level+1)))
	}
	assert.Zero(t, testing.AllocsPerRun(1, func() { must(Nu(20)) }))
	assertRange(t, Nu, "level", 26)
}

// requireWithinLimits checks both envelopes and AsymptoticRate at one length.
func requireWithinLimits(t *testing.T, p Primitive, d Dominant) {
	n := p.Len()
	pLo, pHi := PrimitiveEnvelope(n)
	dLo, dHi := DominantEnvelope(n)
	if !(pLo <= p.Sum() && p.Sum() <= pHi && dLo <= d.Sum() && d.Sum() <= dHi && d.Rate() <= AsymptoticRate(n)) {
		t.Fatalf("n = %d: primitive %v in [%v, %v]; dominant %v in [%v, %v]; rate %v below %v",
			n, p.Sum(), pLo, pHi, d.Sum(), dLo, dHi, d.Rate(), AsymptoticRate(n))
	}
}

func TestEnvelopesAndAsymptoticRateHold(t *testing.T) {
	p, d := must(PrimitiveFamily(effort(*exactUpTo))), must(DominantFamily(effort(*exactUpTo)))
	for n := range p {
		requireWithinLimits(t, p[n], d[n])
	}
	for k := range bits.Len(MaxSteps + 1) {
		for _, n := range []int{max(1<<k-2, 0), 1<<k - 1, min(1<<k, MaxSteps), 1 << k / 7 * 5} {
			requireWithinLimits(t, must(BestPrimitive(n)), must(BestDominant(n)))
		}
		_, hi := PrimitiveEnvelope(1<<k - 1)
		assert.InDelta(t, hi, must(BestPrimitive(1<<k-1)).Sum(), 4e-15*hi, "equality at k = %d", k)
	}
}

func TestAsymptoticFormulas(t *testing.T) {
	for _, n := range []int{1, 2, 3, 10, 1000, 123_456_789, MaxSteps, math.MaxInt} {
		power := func(shift float64) float64 { return math.Pow(float64(n)+shift, SilverExponent) }
		pLo, pHi := PrimitiveEnvelope(n)
		dLo, dHi := DominantEnvelope(n)
		low := (math.Sqrt2-1)*power(2) - 1
		assert.InEpsilonSlice(t, []float64{low, power(1) - 1, low, (Omega*power(1) - 1) / 2, 0.4239 / power(0)},
			[]float64{pLo, pHi, dLo, dHi, AsymptoticRate(n)}, 1e-14)
	}
	assert.Equal(t, 1.0, AsymptoticRate(0))
	for _, n := range []int{-1, -2, math.MinInt} {
		pLo, pHi := PrimitiveEnvelope(n)
		dLo, dHi := DominantEnvelope(n)
		for _, v := range []float64{pLo, pHi, dLo, dHi, AsymptoticRate(n)} {
			assert.True(t, math.IsNaN(v))
		}
	}
}

func TestSilverPowerAgainstBigFloat(t *testing.T) {
	silver := one.plus(two.root())
	for r, i := seeded(3), 0; i < 200; i++ {
		// x^ϱ = (1+√2)^log2(x). Repeated roots of 2 and of 1+√2 give the two sides.
		x, want, left, right := one, one, two, silver
		for range i % 64 {
			x, want = x.times(two), want.times(silver)
		}
		for range 8 {
			if left, right = left.root(), right.root(); r.IntN(2) == 1 {
				x, want = x.times(left), want.times(right)
			}
		}
		requireNear(t, want, silverPower(x.narrow()), 1e-15)
	}
}
