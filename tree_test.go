package stepsize

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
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
		recomputation{t, map[*node]precise{}}.primitive(p.root())
	}
}

func TestAllStopsAndRestarts(t *testing.T) {
	s := must(BestDominant(10_000))
	all, want := s.All(), s.Sizes()
	for _, n := range []int{1, 2, 77, 5000, 9999, 10_000} {
		assert.Equal(t, want[:n], sizesOf(first(n, all)))
	}
	longest := must(BestDominant(MaxSteps))
	for i, step := range first(10_000, longest.All()) {
		require.Equal(t, Step{longest.At(i), inf}, step)
	}
}

func TestDeepChains(t *testing.T) {
	useASmallStack(t)
	left, d := chain(deepChain), dominantChain(deepChain)
	var right, zigzag Primitive
	for range deepChain {
		right, zigzag = ConPP(Primitive{}, right), ConPP(zigzag.Reverse(), Primitive{})
	}
	for k, p := range []Primitive{left, right, left.Reverse(), zigzag, ConPP(left, right), ConPP(right, left), ConPP(Primitive{}, ConPP(right, right))} {
		sizes, n := p.Sizes(), p.Len()
		require.Len(t, sizes, n, "chain %d", k)
		assert.True(t, slices.Equal(sizes, sizesOf(slices.Collect(p.All()))), "chain %d", k)
		assert.Equal(t, []float64{sizes[0], sizes[n/2], sizes[n-1]}, []float64{p.At(0), p.At(n / 2), p.At(n - 1)}, "chain %d", k)
		assert.Contains(t, p.String(), fmt.Sprint(n, " steps"))
		requireRestoredAsEach(t, p, ConPD(p, d), exactly)
	}
}
