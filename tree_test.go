package stepsize

import (
	"math/big"
	"slices"
	"testing"
)

func TestConversionsAndReversals(t *testing.T) {
	for _, n := range []int{1, 2, 6, 100, 2500, 20_000} {
		p, d := must(BestPrimitive(n)), must(BestDominant(n))
		ps, ds := p.Sizes(), d.Sizes()
		requireSteps(t, ps, p.Dominant())
		requireSteps(t, ps, p.GBounded())
		requireSteps(t, reversed(ps), p.Reverse())
		requireSteps(t, reversed(ds), d.Reverse())
		requireSteps(t, ds, d.Reverse().Reverse())
		requireSteps(t, ps, p) // unharmed by the above

		// One subtree, read in both directions within one schedule.
		mixed := ConPP(p, p.Reverse())
		requireSteps(t, slices.Concat(ps, []float64{phi(p.Sum(), p.Sum())}, reversed(ps)), mixed)
		requireSteps(t, reversed(ConPD(mixed, d).Sizes()), ConGP(d.Reverse(), mixed.Reverse()))
	}
}

// Adding short steps to a long sum rounds the same way every time. Without the
// carry in total, these sums drift past 1e-14, and the rate with them.
func TestLongChainsAgainstBigFloat(t *testing.T) {
	for _, headLen := range []int{0, 1_000_000, MaxSteps / 2} {
		p, block := must(BestPrimitive(headLen)), must(BestPrimitive(1))
		for range effort(10_000) {
			p = ConPP(p, block)
		}
		recomputation{t, map[*node]*big.Float{}}.primitive(p.root())
	}
}
