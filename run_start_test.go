package stepsize

// A run reads the caller's x0 only before its first callback.

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAModelMayStartFromItsOwnWeights(t *testing.T) {
	w := make([]float64, 2)
	p := Problem{L: 1.02, Grad: func(grad, x []float64) {
		copy(w, x)
		grad[0] = toFloat32(w[0]) - 1.3
		grad[1] = (toFloat32(w[1]) - 2.7) / 10
	}}
	s := must(BestDominant(200))

	fromACopy := requireDescendProx(t, p, l1(0.01).prox, slices.Clone(w), s.All())
	clear(w)
	fromTheWeights := requireDescendProx(t, p, l1(0.01).prox, w, s.All())

	assert.Equal(t, fromACopy, fromTheWeights)
	assert.Equal(t, s.Rate(), fromTheWeights.Rate)
	assert.InDelta(t, 4.99e-4, fromTheWeights.Rate, 0.005e-4)
}

// runOverwritingX0 runs a seeded problem with a random flaw. Each call of the named
// callback fills the slice that was x0 with other numbers.
func runOverwritingX0(seed uint64, proximal bool, callback string) (Result, error) {
	r := seeded(seed)
	s := randomSpecimen(r, proximal)
	s.flawAtRandom()
	if proximal && seed%2 == 0 {
		s.spoilProx()
	}

	x0 := slices.Clone(s.x0)
	called := func(name string) {
		if name != callback {
			return
		}
		for i := range x0 {
			x0[i] = signedPow2(r, -20, 20)
		}
	}
	p := Problem{L: s.L}
	p.Grad = func(grad, x []float64) {
		called("Grad")
		s.Grad(grad, x)
	}
	p.Stop = func(Result) bool {
		called("Stop")
		return false
	}
	prox := func(x []float64, t float64) {
		called("prox")
		s.prox(x, t)
	}
	steps := func(yield func(Step) bool) {
		called("steps")
		must(BestDominant(s.n)).All()(yield)
	}

	if proximal {
		return DescendProx(p, prox, x0, steps)
	}
	return Descend(p, x0, steps)
}

func TestARunDoesNotDependOnWhatBecomesOfX0(t *testing.T) {
	tests := []struct {
		run      string
		callback string
	}{
		{run: "Descend", callback: "Grad"},
		{run: "Descend", callback: "Stop"},
		{run: "Descend", callback: "steps"},
		{run: "DescendProx", callback: "Grad"},
		{run: "DescendProx", callback: "Stop"},
		{run: "DescendProx", callback: "steps"},
		{run: "DescendProx", callback: "prox"},
	}
	for _, tt := range tests {
		t.Run(tt.run+"/"+tt.callback, func(t *testing.T) {
			proximal := tt.run == "DescendProx"
			for seed := range uint64(effort(200)) {
				want, wantErr := runOverwritingX0(seed, proximal, "none")
				got, err := runOverwritingX0(seed, proximal, tt.callback)
				require.Equal(t, want, got, "seed %d", seed)
				require.Equal(t, wantErr, err, "seed %d", seed)
			}
		})
	}
}
