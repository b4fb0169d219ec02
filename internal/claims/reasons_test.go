package claims

// That a Reason names the largest cost, and that its advice works.

import (
	"math"
	"slices"
	"testing"

	. "github.com/stepsize/stepsize"
	. "github.com/stepsize/stepsize/internal/testkit"
	"github.com/stretchr/testify/assert"
)

// bounded returns the constraint x[0] >= bound.
func bounded(bound float64) func(x []float64, t float64) {
	return func(x []float64, _ float64) { x[0] = max(x[0], bound) }
}

func TestASteepBoundCostsNothingAtZero(t *testing.T) {
	s := Must(BestDominant(100))
	p := Problem{L: 1.02, Grad: func(grad, x []float64) { grad[0], grad[1] = x[0]+1e8, x[1]-1 }}

	atZero := requireDescendProx(t, p, bounded(0), []float64{0, 0}, s.All())
	atOne := requireDescendProx(t, p, bounded(1), []float64{1, 0}, s.All())

	assert.Equal(t, s.Rate(), atZero.Rate)
	assert.Empty(t, atZero.Reason)
	assert.Equal(t, Inf, atOne.Rate)
	assert.Contains(t, atOne.Reason, "constraint is steep")
	assert.Less(t, slope(atOne, p.L), 1e-5, "the gradient shows that X is good")
}

func TestASparseFitDoesNotPayForItsZeros(t *testing.T) {
	const L = 1.02
	y := Gaussian(Seeded(66), Effort(1_000_000))
	largest := max(slices.Max(y), -slices.Min(y))
	p := Problem{L: L, Grad: func(grad, x []float64) { copy(grad, Minus(x, y)) }}
	steps := First(10, Must(StronglyConvex(1, L)))

	end := requireDescendProx(t, p, L1(0.999*largest).Prox, make([]float64, len(y)), slices.Values(steps))

	// One element is not 0. There p/d is 999/L, and the last step has a size near 1.
	assert.InEpsilon(t, 2e-15*999*999/(L*L), end.Rate, 0.03)
}

func TestAShortWayHasMoreThanOneReading(t *testing.T) {
	tests := []struct {
		name                  string
		curvature, centre, x0 []float64
		steps                 int
	}{
		{name: "every step is lost", curvature: []float64{1e20, 1}, centre: []float64{1, 5}, x0: []float64{1, 1}, steps: 100},
		{name: "the steps are short", curvature: []float64{1, 1e-4}, centre: []float64{1.7e9, 1.5}, x0: []float64{1.7e9, 0}, steps: 10},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			f := withNoPenalty(tt.curvature, tt.centre)
			s := Must(BestDominant(tt.steps))
			D := []float64{1 / math.Sqrt(tt.curvature[0]), 1 / math.Sqrt(tt.curvature[1])}

			end := f.descend(t, 1.02*tt.curvature[0], tt.x0, s.All())
			rescaled := requireDescend(t, Problem{Grad: inZ(D, f.grad), L: 1.02}, overDiagonal(D, tt.x0), s.All())

			assert.Greater(t, end.Rate, 10*s.Rate())
			assert.Regexp(t, "x moved only .* may be at or near the minimum, or .* differ in scale", end.Reason)
			assert.Equal(t, s.Rate(), rescaled.Rate)
			assert.Less(t, f.gap(timesDiagonal(D, rescaled.X)), f.gap(end.X)/100)
		})
	}
}

func TestAnLThatIsFarTooHighIsAmongTheReadings(t *testing.T) {
	end := requireDescend(t, Problem{Grad: Bowl(5, 1), L: 1e20}, []float64{1}, Must(BestDominant(100)).All())

	assert.Contains(t, end.Reason, "L is far too high")
}

func TestNoiseThatDwarfsTheFloorIsNamed(t *testing.T) {
	const L = 1.02
	steps := slices.Values(First(20, Must(StronglyConvex(1, L))))

	coarse := requireDescend(t, Problem{Grad: RoundingX(24, Bowl(0.1, 1)), L: L}, []float64{0}, steps)
	precise := requireDescend(t, Problem{Grad: Bowl(0.1, 1), L: L}, []float64{0}, steps)

	assert.Greater(t, coarse.Rate, 1e-9)
	assert.Regexp(t, "noise or jumps .* float32", coarse.Reason)
	assert.Equal(t, 2e-15, precise.Rate)
	assert.Contains(t, precise.Reason, "float64 itself")
}

// f is (x₀ - 5)²/2 + x₁²/2 + weight*|x₁|, so its gradient jumps by twice the weight.
func TestASmallKinkIsAmongTheReadings(t *testing.T) {
	const weight = 0.001
	s := Must(BestDominant(100))
	x0 := []float64{1, 1}
	withSlope := func(L float64, slope func(x float64) float64) Problem {
		return Problem{L: L, Grad: func(grad, x []float64) { grad[0], grad[1] = x[0]-5, x[1]+weight*slope(x[1]) }}
	}
	sign := func(x float64) float64 { return math.Copysign(1, x) }
	smoothSign := func(x float64) float64 { return math.Tanh(x / weight) }
	none := func(float64) float64 { return 0 }
	prox := func(x []float64, t float64) { L1(weight).Prox(x[1:], t) }

	kinked := requireDescend(t, withSlope(1.02, sign), x0, s.All())
	smoothed := requireDescend(t, withSlope(2.04, smoothSign), x0, s.All())
	moved := requireDescendProx(t, withSlope(1.02, none), prox, x0, s.All())

	assert.Regexp(t, `jumps of about 0\.002;.* a kink`, kinked.Reason)
	assert.Equal(t, s.Rate(), smoothed.Rate)
	assert.Equal(t, s.Rate(), moved.Rate)
}
