package stepsize

// The same results on every machine, and from every goroutine.

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"iter"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
)

// A record collects numbers for a digest of their bits.
type record []float64

func (r *record) add(values ...float64) { *r = append(*r, values...) }

func (r *record) addSteps(n int, steps iter.Seq[Step]) {
	for _, step := range first(n, steps) {
		r.add(step.Size, step.Rate)
	}
}

// addBest records the best schedules of n, 4n/7, … steps, down to least.
func (r *record) addBest(n, least int) {
	for ; n > least; n = n / 7 * 4 {
		for _, s := range []Schedule{must(BestPrimitive(n)), must(BestDominant(n)), must(BestGBounded(n))} {
			r.add(s.Sum(), s.Rate(), float64(must(StepsFor(1.5*s.Rate()))))
			for i := range 50 {
				r.add(s.At(n / 50 * i))
			}
		}
	}
}

func (r record) digest() string {
	return fmt.Sprintf("%.8x", sha256.Sum256(must(binary.Append(nil, binary.BigEndian, []float64(r)))))
}

// The other tests show that these numbers are right. This one pins their last
// bits, which users may have recorded: a digest changes only to mend a result.
func TestDigest(t *testing.T) {
	var best, family, endless, formulas, descent, long record

	best.addBest(1<<30-1, 0)
	best.add(must(BestDominant(100_000)).Sizes()...)
	assert.Equal(t, "ed9a264e608b14cd", best.digest(), "single lengths")

	for _, d := range must(DominantFamily(50_000)) {
		family.add(d.Sum(), d.Rate())
	}
	assert.Equal(t, "3c01ac7dfff680aa", family.digest(), "a family")

	block := must(BestPrimitive(4))
	for _, steps := range []iter.Seq[Step]{
		DynamicPP(Primitive{}, Primitive{}), DynamicGP(GBounded{}, Primitive{}),
		DynamicPP(block, block), DynamicGP(must(BestGBounded(9)), block), Anytime(),
	} {
		endless.addSteps(50_000, steps)
	}
	assert.Equal(t, "d6c0b25bfedf220b", endless.digest(), "endless sequences")

	for n := range 300 {
		d, L := must(BestDominant(n)), float64(n+1)/7
		lo, hi := PrimitiveEnvelope(n * n * n)
		_, dominantHi := DominantEnvelope(n * n * n)
		formulas.add(lo, hi, dominantHi, AsymptoticRate(n*n*n), DynamicConstant(must(BestPrimitive(n))),
			d.ObjectiveBound(L, 0.3), d.Reverse().GradientBound(L, 0.3))
		f := d.WorstCase(L, 30)
		end := must(Descend(Problem{Grad: f.Grad, L: L}, []float64{0.1, -0.7, L}, d.All()))
		descent.add(f.Func(end.X), f.Func([]float64{L, 40}))
		descent.add(end.X...)
	}
	for level := range 21 {
		formulas.add(must(Nu(level)))
	}
	assert.Equal(t, "0ce0b80e03eb342f", formulas.digest(), "bounds and asymptotics")
	assert.Equal(t, "8c7440326ffec640", descent.digest(), "descent")

	var proximal record
	for n := range 100 {
		f := Huber{3, 0.7}
		for _, r := range []penalty{l1(0.01), box(0.1, 2)} {
			end := must(DescendProx(Problem{Grad: f.Grad, L: 3.1}, r.prox, []float64{0.1, -70, 30}, must(BestDominant(n)).All()))
			proximal.add(end.X...)
			proximal.add(end.Grad...)
		}
	}
	assert.Equal(t, "9df8474ca9c4a90c", proximal.digest(), "proximal descent")

	var found record
	for n := range 200 {
		d := must(FromSizes[Dominant](toThreeDecimals(must(BestDominant(n)).Sizes())))
		found.add(d.Rate())
		found.add(d.Sizes()...)
	}
	assert.Equal(t, "d77827de64982adc", found.digest(), "rounded lists")

	if MaxSteps > 1<<30 {
		long.addBest(MaxSteps, 1<<30)
		assert.Equal(t, "323bbff3898cdb44", long.digest(), "lengths that need 64 bits")
	}
}

// Run with -race.
func TestSharingBetweenGoroutines(t *testing.T) {
	p, d := must(BestPrimitive(5)), must(DominantFamily(5000))[5000]
	shared := []iter.Seq[Step]{d.All(), DynamicPP(p, p), DynamicGP(d.Reverse(), p), Anytime()}
	use := func() string {
		var r record
		for _, steps := range shared {
			r.addSteps(6000, steps)
		}
		r.add(ConPD(p.Reverse(), d).Reverse().Sizes()...)
		r.add(d.At(77), ConPP(Primitive{}, Primitive{}).Sum(), must(BestDominant(999)).Sum())
		r.add(must(Descend(Problem{Grad: bowl(1, 0.001), L: 1}, []float64{5}, shared[0])).X...)
		return r.digest() + d.String()
	}
	got := make([]string, 8)
	var wg sync.WaitGroup
	for i := range got {
		wg.Add(1)
		go func() {
			defer wg.Done()
			got[i] = use()
		}()
	}
	wg.Wait()
	assert.Equal(t, slices.Repeat([]string{use()}, len(got)), got)
}
