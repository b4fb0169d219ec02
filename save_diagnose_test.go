package stepsize

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func refusal[S tagged](t *testing.T, sizes ...float64) string {
	t.Helper()
	s, err := FromSizes[S](sizes)
	require.ErrorIs(t, err, ErrInvalid)
	assert.Zero(t, s)
	assert.Regexp(t, "^stepsize: ", err.Error())
	return err.Error()
}

func TestFromSizesRefuses(t *testing.T) {
	for want, got := range map[string]string{
		"type Dominant that make these steps: sizes[0] = 1.5, where 1.732051 would fit; check it": refusal[Dominant](t, 1.5, 1.5),
		"type GBounded that make these steps: sizes[1] = 1.5, where 1.732051 would fit; check it": refusal[GBounded](t, 1.5, 1.5),
		"type Primitive that make these steps; if they are rounded, give more digits":             refusal[Primitive](t, 1, 1, 1),
		"they fit GBounded, so ask for that, or reverse their order for Dominant":                 refusal[Dominant](t, 1.877, 1.414),
		"they fit Dominant, so ask for that, or reverse their order for GBounded":                 refusal[GBounded](t, 1.414, 1.877),
		"they fit Dominant, so ask for that":                                                      refusal[Primitive](t, 1.414, 1.877),
		"Descend runs any steps":                                                                  refusal[Dominant](t, 1, 1, 1),
	} {
		assert.Contains(t, got, want)
	}
}

func TestAStepThatIsNotFiniteAndPositiveIsNamed(t *testing.T) {
	long := must(BestDominant(20_000)).Sizes()
	long[7] = nan
	for want, got := range map[string]string{
		"sizes[1] = +Inf": refusal[Primitive](t, 1.5, inf),
		"sizes[2] = -1":   refusal[Dominant](t, 1.414, 1.877, -1, 0),
		"sizes[0] = 0":    refusal[GBounded](t, 0, nan, 1),
		"sizes[7] = NaN":  refusal[Dominant](t, long...),
	} {
		assert.True(t, strings.HasSuffix(got, want+"; every step must be finite and positive"), got)
	}
}

func TestARefusalNamesTheWrongStep(t *testing.T) {
	for _, n := range []int{4, 7, 30} {
		s := must(BestDominant(n))
		for i, right := range s.Sizes() {
			for _, wrong := range []float64{right * 1.03, right * 0.97, 0, -right, 1e300, inf, -inf, nan} {
				sizes := s.Sizes()
				sizes[i] = wrong
				assert.Contains(t, refusal[Dominant](t, sizes...), fmt.Sprintf("sizes[%d] = %v, where %.7g would fit", i, wrong, right), "n = %d", n)
			}
		}
	}
}

var offered = regexp.MustCompile(`sizes\[(\d+)\] = \S+, where (\S+) would fit`)

// offer returns the advice in a refusal, as a user would copy it.
func offer(err error) (m mend, ok bool) {
	match := offered.FindStringSubmatch(err.Error())
	if match == nil {
		return m, false
	}
	return mend{int(number(match[1])), number(match[2])}, true
}

func TestOneTypoGetsItsStepAndItsValue(t *testing.T) {
	r := seeded(43)
	for range effort(1000) {
		d := must(BestDominant(3 + r.IntN(100)))
		sizes, i := printed(d, []string{exactly, "%.6f", "%.3f"}[r.IntN(3)]), r.IntN(d.Len())
		sizes[i] += []float64{-1, 1}[r.IntN(2)] * power(r, -1.5, 0.5)
		_, err := FromSizes[Dominant](sizes)
		require.ErrorContains(t, err, fmt.Sprintf("sizes[%d] = %v, where %.7g would fit", i, sizes[i], d.At(i)), "%v", d)
	}
}

// In a random tree, another mend can be just as good as the one that was meant.
func TestEveryOfferLoads(t *testing.T) {
	r, runs, meant := seeded(44), effort(1000), 0
	for range runs {
		n := 1 + r.IntN(60)
		d, _ := randomDominant(r, n, r.IntN(n+1))
		sizes, i := printed(d, []string{exactly, "%.3f", "%.2f"}[r.IntN(3)]), r.IntN(n)
		for _, at := range []int{i, r.IntN(n)} { // one typo, and then two
			sizes[at] += []float64{-1, 1}[r.IntN(2)] * power(r, -1.5, 0.5)
			s, err := FromSizes[Dominant](sizes)
			requireSound(t, sizes, s, err)
			if at == i && err != nil {
				if m, ok := offer(err); ok && m.index == i && near(d.At(i), m.value, 1e-6) {
					meant++
				}
			}
			i = -1
		}
	}
	assert.Greater(t, meant, runs*95/100)
}

// Only in [1.4, 1.6, 3.0, 1.5] is just one step too far off.
func TestAListAtOneDecimalGetsNoWrongOffer(t *testing.T) {
	for n := 2; n <= 100; n++ {
		message := refusal[Dominant](t, printed(must(BestDominant(n)), "%.1f")...)
		assert.Regexp(t, "found no joins.*give more digits", message)
		assert.Equal(t, n == 4, strings.Contains(message, "would fit"), message)
	}
	assert.Contains(t, refusal[Dominant](t, 1.4, 1.6, 3.0, 1.5), "sizes[0] = 1.4, where 1.414214 would fit")
}

func TestAdviceEndsAtTenThousandSteps(t *testing.T) {
	for n, advised := range map[int]bool{10_000: true, 10_001: false} {
		sizes := printed(must(BestDominant(n)), "%.6f")
		assert.Equal(t, advised, strings.Contains(refusal[GBounded](t, sizes...), "they fit Dominant"), "n = %d", n)
		sizes[0]++
		assert.Equal(t, advised, strings.Contains(refusal[Dominant](t, sizes...), "would fit"), "n = %d", n)
	}
}
