package stepsize

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// requireRestored checks that s comes back from its steps, once they are printed
// with the given verb.
func requireRestored[S tagged](t *testing.T, s S, verb string) {
	t.Helper()
	got, err := FromSizes[S](printed(s, verb))
	require.NoError(t, err, "%v", s)
	requireSame(t, s, got)
}

const exactly, cutToTwoDecimals = "%v", "cut"

// printed returns the steps of s as they are read back from print.
func printed(s Schedule, verb string) []float64 {
	sizes := s.Sizes()
	for i, size := range sizes {
		switch verb {
		case exactly:
		case cutToTwoDecimals:
			sizes[i] = math.Floor(100*size) / 100
		default:
			sizes[i] = number(fmt.Sprintf(verb, size))
		}
	}
	return sizes
}

func requireRestoredAsEach(t *testing.T, p Primitive, d Dominant, verb string) {
	t.Helper()
	requireRestored(t, p, verb)
	requireRestored(t, p.Dominant(), verb)
	requireRestored(t, p.GBounded(), verb)
	requireRestored(t, d, verb)
	requireRestored(t, d.Reverse(), verb)
}

func TestRandomTreesComeBack(t *testing.T) {
	r := seeded(40)
	for range effort(500) {
		n := r.IntN(200)
		d, _ := randomDominant(r, n, r.IntN(n+1))
		requireRestoredAsEach(t, randomPrimitive(r, n), d, exactly)
		requireRestoredAsEach(t, randomPrimitive(r, n), d, "%.9f")
	}
}

func TestLongBestSchedulesComeBack(t *testing.T) {
	n := effort(1_000_000)
	sizes := must(BestDominant(n)).Sizes()
	assert.Less(t, bytesAllocated(func() { must(FromSizes[Dominant](sizes)) }), uint64(n), "repeats are shared")
	requireRestoredAsEach(t, must(BestPrimitive(n)), must(BestDominant(n)), exactly)
}

// Beside millions of steps, short joins on either side fit in more than one order.
func TestJoinsTooLopsidedForFloat64ComeBack(t *testing.T) {
	r, p := seeded(41), must(BestPrimitive(effort(4_000_000)))
	for range 200 {
		p = ConPP(p, randomPrimitive(r, r.IntN(3)))
		if r.IntN(2) == 0 {
			p = p.Reverse()
		}
	}
	requireRestored(t, p, exactly)
}

func TestRoundedListsComeBack(t *testing.T) {
	for n := range effort(400) {
		for _, verb := range []string{"%.3f", "%.2f", cutToTwoDecimals} {
			requireRestoredAsEach(t, must(BestPrimitive(n)), must(BestDominant(n)), verb)
		}
	}
	requireRestoredAsEach(t, must(BestPrimitive(10_000)), must(BestDominant(10_000)), "%.6g")
}

func TestThePapersTableIsCertified(t *testing.T) {
	for i, sizes := range printedSchedules {
		assert.InDelta(t, comparison[i].ours, must(FromSizes[Dominant](sizes)).Rate(), sixDecimals)
		assert.InDelta(t, comparison[i].ours, must(FromSizes[GBounded](reversed(sizes))).Rate(), sixDecimals)
	}
}

func TestTheToleranceOfFromSizes(t *testing.T) {
	s := must(BestDominant(4))
	for i := range s.Len() {
		for _, sign := range []float64{-1, 1} {
			sizes := s.Sizes()
			sizes[i] += sign * 0.0099
			requireSame(t, s, must(FromSizes[Dominant](sizes)))
			sizes[i] += sign * 0.0002
			_, err := FromSizes[Dominant](sizes)
			assert.ErrorIs(t, err, ErrInvalid)
		}
	}
}

// Each of the 15 passes could make a node for every step, or put every step on its stack.
func TestALongRefusalReusesItsMemory(t *testing.T) {
	const n = 50_000
	spoiled := chain(n).Sizes()
	assert.Contains(t, refusal[GBounded](t, must(BestDominant(n)).Sizes()...), "they fit Dominant")
	spoiled[n-1] += 0.3
	for _, sizes := range [][]float64{slices.Repeat([]float64{9}, n), spoiled, reversed(spoiled)} {
		assert.Less(t, bytesAllocated(func() { refusal[Primitive](t, sizes...) }), uint64(100*n), "48 bytes for a node, and 16 on the stack, or 32 under -race")
	}
}

// No join makes a step of 1, and no tolerance comes near.
func TestARefusalSkipsWorkThatCannotHelp(t *testing.T) {
	f := &finder{sizes: slices.Repeat([]float64{1}, longestTyped+1)}
	f.find(gBoundedTag, tolerances[:])
	assert.Len(t, f.waiting, 1, "a pass ends at the first step")
	assert.Equal(t, tolerances[1], f.tolerance, "the looser ones are not tried")
	f.diagnose(gBoundedTag)
	assert.Equal(t, dominantTag, f.tag, "nor is the type that was asked for, a second time")
}

// Some lists come back that a looser tolerance alone would refuse or misread.
func TestTheTightestToleranceWins(t *testing.T) {
	for verb, loose := range map[string]float64{"%.3f": 5.01e-3, "%.2f": 1e-2} {
		r, misled := seeded(45), false
		for range 500 {
			p := randomPrimitive(r, 60)
			f := &finder{sizes: printed(p, verb)}
			got, _ := FromSizes[Primitive](f.sizes)
			alone, _ := f.find(primitiveTag, []float64{loose})
			misled = misled || slices.Equal(p.Sizes(), got.Sizes()) && !slices.Equal(p.Sizes(), alone.Sizes())
		}
		assert.True(t, misled, verb)
	}
}

func TestFromSizesLeavesItsInputAlone(t *testing.T) {
	sizes := []float64{1.414, 1.601, 3.005, 1.5}
	s := must(FromSizes[Dominant](sizes))
	assert.Equal(t, []float64{1.414, 1.601, 3.005, 1.5}, sizes)
	clear(sizes)
	requireSame(t, must(BestDominant(4)), s)
}

// rebuilt makes a g-bounded tree again with the public joins alone. If the tree is
// primitive, it returns that schedule too.
func rebuilt(t *testing.T, v view) (g GBounded, p Primitive, primitive bool) {
	if v.len == 0 {
		return g, p, true
	}
	before, after := v.sides()
	g, a, primitive := rebuilt(t, before)
	_, b, ok := rebuilt(t, after)
	require.True(t, ok, "the second part of a join must be primitive")
	if p = ConPP(a, b); primitive && p.At(a.Len()) == v.step {
		return p.GBounded(), p, true
	}
	return ConGP(g, b), Primitive{}, false
}

// requireSound checks what FromSizes or UnmarshalJSON made of a list.
func requireSound(t *testing.T, sizes []float64, s Schedule, err error) {
	if err != nil {
		require.ErrorIs(t, err, ErrInvalid)
		require.Zero(t, s.Len())
		if m, ok := offer(err); ok {
			sizes = slices.Clone(sizes)
			sizes[m.index] = m.value
			_, ok := (&finder{sizes: sizes}).find(tag(strings.TrimPrefix(fmt.Sprintf("%T", s), "stepsize.")), tolerances[:])
			require.True(t, ok, "the list does not load after the advice in %v", err)
		}
		return
	}
	require.Equal(t, len(sizes), s.Len())
	for i, size := range s.Sizes() {
		require.InDelta(t, size, sizes[i], max(1e-2, 5e-5*size)*(1+1e-12))
	}
	switch s := s.(type) {
	case Primitive:
		_, p, _ := rebuilt(t, view{node: s.root()})
		requireSame(t, s, p)
	case GBounded:
		g, _, _ := rebuilt(t, view{node: s.root()})
		requireSame(t, s, g)
	case Dominant:
		g, _, _ := rebuilt(t, view{node: s.Reverse().root()})
		requireSame(t, s, g.Reverse())
	}
}

// FuzzFromSizes spoils the steps of a random schedule, since random numbers alone
// would nearly all be refused.
func FuzzFromSizes(f *testing.F) {
	f.Add(uint64(1), uint8(0), []byte{})
	f.Add(uint64(2), uint8(9), []byte{3, 250, 0, 127})
	f.Add(uint64(3), uint8(200), must(binary.Append(nil, binary.BigEndian, []float64{nan, 1.5, 1e308})))
	f.Fuzz(func(t *testing.T, seed uint64, n uint8, noise []byte) {
		r := seeded(seed)
		d, _ := randomDominant(r, int(n), r.IntN(2*int(n)+1))
		nudged, raw := d.Sizes(), make([]float64, len(noise)/8)
		for i := range min(len(nudged), len(noise)) {
			nudged[i] += []float64{1e-5, 1e-4}[seed%2] * float64(int8(noise[i]))
		}
		must(binary.Decode(noise, binary.BigEndian, raw))
		for _, sizes := range [][]float64{nudged, reversed(nudged), raw, slices.Concat(raw, nudged)} {
			p, err := FromSizes[Primitive](sizes)
			requireSound(t, sizes, p, err)
			d, err := FromSizes[Dominant](sizes)
			requireSound(t, sizes, d, err)
			g, err := FromSizes[GBounded](sizes)
			requireSound(t, sizes, g, err)
		}
		requireRestored(t, d, exactly)
	})
}
