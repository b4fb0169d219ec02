package stepsize

import (
	"fmt"
	"runtime/debug"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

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
	defer debug.SetMaxStack(debug.SetMaxStack(1 << 20)) // recursion to the depth would crash
	n := effort(2_000_000)
	for name, grow := range map[string]func(Primitive) Primitive{
		"left":   func(p Primitive) Primitive { return ConPP(p, Primitive{}) },
		"right":  func(p Primitive) Primitive { return ConPP(Primitive{}, p) },
		"zigzag": func(p Primitive) Primitive { return ConPP(p.Reverse(), Primitive{}) },
	} {
		var p Primitive
		for range n {
			p = grow(p)
		}
		sizes := p.Sizes()
		require.Len(t, sizes, n, name)
		assert.True(t, slices.Equal(sizes, sizesOf(slices.Collect(p.All()))), name)
		for _, i := range []int{0, n / 2, n - 1} {
			assert.Equal(t, sizes[i], p.At(i), name)
		}
		assert.Contains(t, p.String(), fmt.Sprint(n, " steps"), name)
	}
}
