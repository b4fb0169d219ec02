package stepsize

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestBestSchedulesAgainstBigFloat(t *testing.T) {
	r := recomputation{t, map[*node]precise{}}
	for n := MaxSteps; n > 0; n = n / 7 * 4 {
		r.primitive(must(BestPrimitive(n)).root())
		r.dominant(must(BestDominant(n)).root())
	}
}

func TestLopsidedJoinsAgainstBigFloat(t *testing.T) {
	r := recomputation{t, map[*node]precise{}}
	lengths := []int{0, 1, 5, 1000, 1_000_000, MaxSteps/2 - 1}
	for _, m := range lengths {
		for _, n := range lengths {
			a, b, d := must(BestPrimitive(m)), must(BestPrimitive(n)), must(BestDominant(n))
			r.primitive(ConPP(a, b).root())
			sum := r.dominant(ConPD(a, d).root())
			g := ConGP(d.Reverse(), a)
			assert.InEpsilon(t, sum.narrow(), g.Sum(), 2e-15)
			assert.InEpsilon(t, widePsi(r.primitive(a.root()), r.dominant(d.root())).narrow(), g.At(n), 2e-15)
		}
	}
}

// FuzzJoins runs a program of joins, reversals and conversions on three
// schedules, and the same program on plain slices.
func FuzzJoins(f *testing.F) {
	f.Add([]byte{0, 0, 1, 4, 5, 3, 7, 6, 2, 4, 8, 5, 9, 4})
	f.Add([]byte{0, 1, 0, 0, 2, 0, 0, 1, 0, 2, 0, 0, 0, 1, 4, 5, 3, 6, 4})
	f.Fuzz(func(t *testing.T, program []byte) {
		var (
			p          Primitive
			d          Dominant
			g          GBounded
			ps, ds, gs []float64
		)
		joined := func(a []float64, step float64, b []float64) []float64 {
			return slices.Concat(a, []float64{step}, b)
		}
		for _, op := range program[:min(len(program), 200)] {
			if max(len(ps), len(ds), len(gs)) > 10_000 {
				break
			}
			switch x := p.Sum(); op % 10 {
			case 0:
				p, ps = ConPP(p, p), joined(ps, phi(x, x), ps)
			case 1:
				p, ps = ConPP(p, Primitive{}), joined(ps, phi(x, 0), nil)
			case 2:
				p, ps = ConPP(p.Reverse(), p), joined(reversed(ps), phi(x, x), ps)
			case 3:
				p, ps = p.Reverse(), reversed(ps)
			case 4:
				d, ds = ConPD(p, d), joined(ps, psi(x, d.Sum()), ds)
			case 5:
				g, gs = ConGP(g, p), joined(gs, psi(x, g.Sum()), ps)
			case 6:
				d, g, ds, gs = g.Reverse(), d.Reverse(), reversed(gs), reversed(ds)
			case 7:
				d, ds = p.Dominant(), ps
			case 8:
				g, gs = p.GBounded(), ps
			case 9:
				p = must(BestPrimitive(int(op) / 10))
				ps = p.Sizes()
			}
		}
		requireSteps(t, ps, p)
		requireSteps(t, ds, d)
		requireSteps(t, gs, g)
	})
}
