package stepsize

// What a released version loads from a list of steps, and what it advises if it refuses one.

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

// randomList returns the steps of a best or a random schedule. Some have steps above 200,
// and some join a long part to a short one.
func randomList(r *rand.Rand, of tag) []float64 {
	n := int(sized(r, 0, pick(r, 4, 6, 10)))
	p, short := pick(r, must(BestPrimitive(n)), randomPrimitive(r, n)), randomPrimitive(r, r.IntN(4))
	d, _ := randomDominant(r, n, r.IntN(n+1))
	p = pick(r, p, p, ConPP(p, short), ConPP(short, ConPP(p, short)))
	d = pick(r, d, must(BestDominant(n)), ConPD(short, d), ConPD(p, short.Dominant()))
	return map[tag]Schedule{primitiveTag: p, dominantTag: d, gBoundedTag: d.Reverse()}[of].Sizes()
}

var advice = regexp.MustCompile(`fit Dominant|fit GBounded|reverse|would fit|finite and positive|if they are rounded`)

// load records the bits of the schedule, or the mend that a refusal offers.
func load(sizes []float64, as tag, seen *record) string {
	loaded, err := certify(sizes, as)
	if err != nil {
		m, _ := offer(err)
		seen.add(float64(m.index), m.value)
		return "refused (" + strings.Join(advice.FindAllString(err.Error(), -1), ", ") + ")"
	}
	sizes = loaded.Sizes()
	if len(sizes) > longestTyped { // only the ends are in doubt
		sizes = slices.Concat(sizes[:1000], sizes[len(sizes)-1000:])
	}
	seen.add(append(sizes, loaded.Rate())...)
	return "loaded"
}

func TestDigestOfLists(t *testing.T) {
	tags, got := []tag{primitiveTag, dominantTag, gBoundedTag}, ""
	pin := func(name string, cases int, spoil func(r *rand.Rand, sizes []float64) (as tag)) {
		for _, of := range tags {
			got += pinned(string(of)+", "+name, cases, func(r *rand.Rand, seen *record) string {
				sizes := randomList(r, of)
				return load(sizes, cmp.Or(spoil(r, sizes), of), seen)
			})
		}
	}
	for decimals := 1; decimals <= 9; decimals++ {
		pin(fmt.Sprint("rounded at decimal ", decimals), 50, func(_ *rand.Rand, sizes []float64) tag { shorten(sizes, decimals, math.Round); return "" })
		pin(fmt.Sprint("cut at decimal ", decimals), 50, func(_ *rand.Rand, sizes []float64) tag { shorten(sizes, decimals, math.Floor); return "" })
	}
	pin("three to seventeen digits", 200, func(r *rand.Rand, sizes []float64) tag {
		for i, digits := 0, 3+r.IntN(15); i < len(sizes); i++ {
			sizes[i] = number(fmt.Sprintf("%.*g", digits, sizes[i]))
		}
		return ""
	})
	pin("typos", 1000, func(r *rand.Rand, sizes []float64) tag {
		shorten(sizes, pick(r, 2, 3, 6, 15), math.Round)
		for range pick(r, 1, 1, 2, 3) {
			sizes[r.IntN(len(sizes))] += pick(r, signed(r, -12, 3), signed(r, -8, 0), signed(r, -8, 0))
		}
		return ""
	})
	pin("the longest step off", 200, func(r *rand.Rand, sizes []float64) tag {
		sizes[slices.Index(sizes, slices.Max(sizes))] += signed(r, -8, -2)
		return ""
	})
	pin("any type", 100, func(r *rand.Rand, sizes []float64) tag {
		shorten(sizes, pick(r, 2, 3, 15), math.Round)
		return pick(r, tags...)
	})
	// A short step depends on a long block by about 1/sum². Errors of that size blur the order of the joins.
	for _, level := range []int{8, 10, 12, 14, 16, 18, 21} {
		got += pinned(fmt.Sprint("short joins beside 2^", level, " steps"), min(200, max(10, 1<<(23-level))), func(r *rand.Rand, seen *record) string {
			p := must(BestPrimitive(int(sized(r, level-2, level))))
			blur := sized(r, -3, 5) * max(1/(p.Sum()*p.Sum()), 0x1p-52)
			for range 12 {
				p = ConPP(pick(r, p, p.Reverse()), randomPrimitive(r, r.IntN(3)))
			}
			sizes := p.Sizes()
			for i := range pick(r, 1, 12) {
				sizes[pick(r, i, len(sizes)-1-i)] += float64(blur * signed(r, -2, 0))
			}
			return load(sizes, primitiveTag, seen)
		})
	}
	assert.Equal(t, textOf("testdata/lists.txt"), got)
}
