package stepsize

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestStepsFor(t *testing.T) {
	lengths := []int{1000, 1<<20 - 1, 1 << 20, MaxSteps / 7, MaxSteps - 1, MaxSteps}
	r := seeded(1)
	for n := 1; n <= effort(100); n++ {
		lengths = append(lengths, n, 1+r.IntN(MaxSteps>>r.IntN(25)))
	}
	for _, n := range lengths {
		rate := must(BestDominant(n)).Rate()
		require.Equal(t, n, must(StepsFor(rate)))
		require.Equal(t, n, must(StepsFor(math.Nextafter(rate, 1))))
		got, err := StepsFor(math.Nextafter(rate, 0))
		if n == MaxSteps {
			require.ErrorIs(t, err, ErrInvalid)
		} else {
			require.Equal(t, n+1, must(got, err))
		}
	}
	for _, rate := range []float64{1, 2, math.MaxFloat64, inf} {
		assert.Zero(t, must(StepsFor(rate)))
	}
	assert.Equal(t, 1, must(StepsFor(math.Nextafter(1, 0))))
}

func TestStepsForRejects(t *testing.T) {
	for _, rate := range []float64{nan, 0, -1, -inf, 1e-17, math.SmallestNonzeroFloat64} {
		_, err := StepsFor(rate)
		assert.ErrorIs(t, err, ErrInvalid)
		assert.ErrorContains(t, err, fmt.Sprintf("stepsize: invalid argument: rate = %v, want ", rate))
	}
}

func TestLengthsOutOfRange(t *testing.T) {
	assertRange(t, BestPrimitive, "n", MaxSteps)
	assertRange(t, BestDominant, "n", MaxSteps)
	assertRange(t, BestGBounded, "n", MaxSteps)
	assertRange(t, PrimitiveFamily, "n", 1<<24)
	assertRange(t, DominantFamily, "n", 1<<24)
	assertRange(t, GBoundedFamily, "n", 1<<24)
}

// docs/performance.md gives 56, 92 and 148 bytes a member, and 0.8 MB. These limits are a tenth higher.
func TestTheMemoryOfTheSearches(t *testing.T) {
	const n = 1 << 16
	assert.Less(t, bytesAllocated(func() { must(PrimitiveFamily(n)) })/n, uint64(62))
	assert.Less(t, bytesAllocated(func() { must(DominantFamily(n)) })/n, uint64(102))
	assert.Less(t, bytesAllocated(func() { must(GBoundedFamily(n)) })/n, uint64(163))
	assert.Less(t, bytesAllocated(func() { must(BestDominant(MaxSteps)) }), uint64(880_000))
	assert.Less(t, bytesAllocated(func() { must(BestGBounded(MaxSteps)) }), uint64(880_000))
	assert.Less(t, bytesAllocated(func() { must(BestPrimitive(MaxSteps)) }), uint64(10_000), "8 kB")
}
