package stepsize

// What a released version loads from a list of steps, and what it advises if it refuses one.
// The order of the random draws is pinned too.

import (
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// randomList returns the steps of a best or a random schedule. Some have steps above 200,
// and some join a long part to a short one.
func randomList(r *rand.Rand, of tag) []float64 {
	level := pick(r, 4, 6, 10)
	n := int(randomPow2(r, 0, level))
	p := randomPrimitive(r, n)
	p = pick(r, must(BestPrimitive(n)), p)
	short := randomPrimitive(r, r.IntN(4))
	d := randomDominant(r, n, r.IntN(n+1))

	p = pick(r, p, p, ConPP(p, short), ConPP(short, ConPP(p, short)))
	d = pick(r, d, must(BestDominant(n)), ConPD(short, d), ConPD(p, short.Dominant()))
	switch of {
	case primitiveTag:
		return p.Sizes()
	case dominantTag:
		return d.Sizes()
	default:
		return d.Reverse().Sizes()
	}
}

// blurredList returns up to 2^level best steps with a few short joins at their ends. A short step
// depends on a long block by about 1/sum². It adds errors of that size, which blur the order of the joins.
func blurredList(r *rand.Rand, level int) []float64 {
	n := int(randomPow2(r, level-2, level))
	p := must(BestPrimitive(n))
	blur := randomPow2(r, -3, 5) * max(1/(p.Sum()*p.Sum()), 0x1p-52)
	for range 12 {
		p = pick(r, p, p.Reverse())
		short := randomPrimitive(r, r.IntN(3))
		p = ConPP(p, short)
	}
	sizes := p.Sizes()
	for i := range pick(r, 1, 12) {
		at := pick(r, i, len(sizes)-1-i)
		sizes[at] += float64(blur * signedPow2(r, -2, 0))
	}
	return sizes
}

func keepSomeDigits(r *rand.Rand, sizes []float64) {
	digits := 3 + r.IntN(15)
	for i, size := range sizes {
		sizes[i] = number(fmt.Sprintf("%.*g", digits, size))
	}
}

func addTypos(r *rand.Rand, sizes []float64) {
	toDecimals(sizes, pick(r, 2, 3, 6, 15), math.Round)
	for range pick(r, 1, 1, 2, 3) {
		at := r.IntN(len(sizes))
		typos := []float64{
			signedPow2(r, -12, 3),
			signedPow2(r, -8, 0),
			signedPow2(r, -8, 0),
		}
		sizes[at] += pick(r, typos...)
	}
}

func spoilTheLongestStep(r *rand.Rand, sizes []float64) {
	longest := slices.Index(sizes, slices.Max(sizes))
	sizes[longest] += signedPow2(r, -8, -2)
}

var advice = regexp.MustCompile(`fit Dominant|fit GBounded|reverse|would fit|finite and positive|if they are rounded`)

// load returns the bits of the schedule, or the advice and the mend that a refusal offers.
func load(sizes []float64, as tag) outcome {
	var loaded Schedule
	var err error
	switch as {
	case primitiveTag:
		loaded, err = FromSizes[Primitive](sizes)
	case dominantTag:
		loaded, err = FromSizes[Dominant](sizes)
	default:
		loaded, err = FromSizes[GBounded](sizes)
	}
	if err != nil {
		o := outcome{verdict: "refused (" + strings.Join(advice.FindAllString(err.Error(), -1), ", ") + ")"}
		m, ok := offer(err)
		o.numbers = record{float64(m.index), m.value}
		o.detail = fmt.Sprintf("%d steps", len(sizes))
		if ok {
			o.detail += fmt.Sprintf(", offers sizes[%d] = %v", m.index, m.value)
		}
		return o
	}
	steps := loaded.Sizes()
	if len(steps) > longestTyped { // only the ends are in doubt
		steps = slices.Concat(steps[:1000], steps[len(steps)-1000:])
	}
	return outcome{
		verdict: "loaded",
		numbers: append(steps, loaded.Rate()),
		detail:  fmt.Sprintf("%d steps, rate %v", loaded.Len(), loaded.Rate()),
	}
}

func TestDigestOfLists(t *testing.T) {
	t.Parallel()
	var pins pinFile
	tags := []tag{primitiveTag, dominantTag, gBoundedTag}

	// pin spoils lists of each type, and loads them as that type.
	pin := func(kind string, cases int, spoil func(r *rand.Rand, sizes []float64)) {
		for _, of := range tags {
			pins.add(fmt.Sprint(of, ", ", kind), cases, func(r *rand.Rand) outcome {
				sizes := randomList(r, of)
				spoil(r, sizes)
				return load(sizes, of)
			})
		}
	}
	for decimals := 1; decimals <= 9; decimals++ {
		round := func(_ *rand.Rand, sizes []float64) { toDecimals(sizes, decimals, math.Round) }
		cut := func(_ *rand.Rand, sizes []float64) { toDecimals(sizes, decimals, math.Floor) }
		pin(fmt.Sprint("rounded at decimal ", decimals), 50, round)
		pin(fmt.Sprint("cut at decimal ", decimals), 50, cut)
	}
	pin("three to seventeen digits", 200, keepSomeDigits)
	pin("typos", 1000, addTypos)
	pin("the longest step off", 200, spoilTheLongestStep)

	for _, of := range tags {
		pins.add(fmt.Sprint(of, ", any type"), 100, func(r *rand.Rand) outcome {
			sizes := randomList(r, of)
			toDecimals(sizes, pick(r, 2, 3, 15), math.Round)
			return load(sizes, pick(r, tags...))
		})
	}

	for _, level := range []int{8, 10, 12, 14, 16, 18, 21} {
		cases := min(200, max(10, 1<<(23-level))) // fewer of the long ones
		pins.add(fmt.Sprintf("short joins beside 2^%d steps", level), cases, func(r *rand.Rand) outcome {
			return load(blurredList(r, level), primitiveTag)
		})
	}
	pins.assertEquals(t, "lists.txt")
}
