package stepsize

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	. "github.com/stepsize/stepsize/internal/testkit"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// descendWithMu runs StronglyConvex until its rate is 1e-12. prox may be nil.
func descendWithMu(p Problem, mu float64, prox func([]float64, float64), x0 []float64) (Result, error) {
	p.Stop = func(r Result) bool { return r.Rate <= 1e-12 }
	end, _, err := descendCounting(p, prox, x0, Must(StronglyConvex(mu, p.L)))
	return end, err
}

// interceptLogistic returns the gradient of a logistic loss on two uncentred rows, for x = (w, b),
// with a ridge penalty on w alone. Its L is at most 56 plus the ridge weight.
func interceptLogistic(ridge float64) func(grad, x []float64) {
	return func(grad, x []float64) {
		first := 1/(1+math.Exp(-10*x[0]-x[1])) - 0.2
		second := 1/(1+math.Exp(-11*x[0]-x[1])) - 0.9
		grad[0] = 10*first + 11*second + ridge*x[0]
		grad[1] = first + second
	}
}

func TestAHighMuIsAnError(t *testing.T) {
	tests := []struct {
		name string
		p    Problem
		mu   float64
		prox func([]float64, float64)
	}{
		{name: "ten times", p: readmeProblem, mu: 0.01},
		{name: "by a ten-thousandth", p: readmeProblem, mu: 1.0001e-3},
		{name: "equal to L", p: readmeProblem, mu: 1.02},
		{name: "with a penalty", p: readmeProblem, mu: 0.01, prox: L1(1e-4).Prox},
		{name: "in a box", p: readmeProblem, mu: 0.01, prox: Box(-5, 5).Prox},
		{name: "with a wall ahead", p: readmeProblem, mu: 0.01, prox: Box(-Inf, 4).Prox},
		{name: "in float32", p: Problem{Grad: RoundingX(24, readmeProblem.Grad), L: 1.02}, mu: 0.01},
		{name: "with stairs in the step", p: Problem{Grad: RoundingX(16, readmeProblem.Grad), L: 1.02}, mu: 0.01},
		{name: "a free intercept", p: Problem{Grad: interceptLogistic(1), L: 57}, mu: 1},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			end, err := descendWithMu(tt.p, tt.mu, tt.prox, []float64{3, 4})

			assert.ErrorIs(t, err, ErrInvalid)
			assert.ErrorContains(t, err, fmt.Sprintf("mu = %v is too high", tt.mu))
			assert.ErrorContains(t, err, "intercept")
			assert.Equal(t, Inf, end.Rate)
		})
	}
}

func TestTheErrorGivesTheCurvature(t *testing.T) {
	for _, u := range AllUnits {
		p := Problem{Grad: Bowl(0, 0.25*u.Stiffness), L: u.Stiffness}

		_, err := descendWithMu(p, 0.5*u.Stiffness, nil, []float64{u.Length})

		assert.ErrorContains(t, err, fmt.Sprintf("step 1 shows a curvature of %.7g", 0.25*u.Stiffness), "%+v", u)
	}
}

func TestAMuThatIsRightToSixDigitsPasses(t *testing.T) {
	end, err := descendWithMu(readmeProblem, 1.0000009e-3, nil, []float64{3, 4})

	require.NoError(t, err)
	assert.LessOrEqual(t, end.Rate, 1e-12)
}

// The first step of each would fit a lower mu as well as a higher L.
func TestTheBlameGoesToTheRightOne(t *testing.T) {
	x0 := []float64{1, 3}
	grad := Bowl(0, 1, 0.5)

	_, lowL := descendWithMu(Problem{Grad: grad, L: 0.95}, 0.5, nil, x0)
	_, highMu := descendWithMu(Problem{Grad: grad, L: 1}, 0.55, nil, x0)

	misfit := asSmoothnessError(t, lowL)
	assert.Equal(t, 1, misfit.Step)
	assert.InDelta(t, 1, misfit.Observed, 1e-9)
	assert.ErrorIs(t, highMu, ErrInvalid)
}

func TestAWrongMuOrLNeverGetsAFalseRateOrTheOthersBlame(t *testing.T) {
	r := Seeded(93)
	refused := 0
	for i := range Effort(1000) {
		f := randomRegression(r, false)
		mu, L := min(1, f.mu*RandomPow10(r, 0.01, 2)), 1.0
		lowL := i%2 == 1
		if lowL {
			L = 1 - RandomPow10(r, -5, -0.3)
			mu = min(f.mu, L)
		}

		end, err := descendWithMu(Problem{Grad: f.grad(rounding{}), L: L}, mu, nil, f.x0)

		if err == nil {
			require.LessOrEqual(t, f.neededRate(end.X, L), end.Rate, "problem %d", i)
			continue
		}
		refused++
		var misfit *SmoothnessError
		require.Equal(t, lowL, errors.As(err, &misfit), "problem %d: %v", i, err)
	}
	assert.Greater(t, refused, Effort(1000)/2)
}

// Between two stairs, a rounded gradient has no curvature at all.
func TestRoundingIsNotBlamedOnMu(t *testing.T) {
	r := Seeded(94)
	for i := range Effort(1500) {
		f := randomRegression(r, i%2 == 1)
		round := Pick(r,
			rounding{x: ToFloat32},
			rounding{result: ToFloat32},
			rounding{x: ToFloat32, residual: ToFloat32, sum: ToFloat32},
			rounding{residual: cancelling(r)},
			rounding{x: ToHalf},
		)
		L := Pick(r, 1, 1.02)
		steps := toNextRate(int(RandomPow10(r, 0, 3)), Must(StronglyConvex(f.mu, L)))

		_, err := f.descend(round, L, steps)

		require.NotErrorIs(t, err, ErrInvalid, "problem %d", i)
	}
}

// The box is narrower than one stair of the gradient.
func TestAStairThatFillsTheBoxIsNotBlamedOnMu(t *testing.T) {
	p := Problem{Grad: RoundingX(8, Bowl(99.999, 1)), L: 1.02}
	steps := toNextRate(10, Must(StronglyConvex(1, p.L)))

	end := requireDescendProx(t, p, Box(99.9, 100.2).Prox, []float64{100.1}, slices.Values(steps))

	assert.Equal(t, Inf, end.Rate)
}

// deadZone returns a gradient whose curvature is 0.01 within 1 of the centre, and 1 beyond.
func deadZone(centre float64) func(grad, x []float64) {
	return Scalar(func(x float64) float64 {
		z := x - centre
		return 0.01*z + 0.99*(z-max(-1, min(z, 1)))
	})
}

// Far off, each function is steep enough for mu.
func TestAMuThatIsTooHighOnlyNearTheMinimum(t *testing.T) {
	tests := []struct {
		name string
		grad func(grad, x []float64)
		x0   float64
	}{
		{name: "a dead zone", grad: deadZone(0), x0: 0.9},
		{name: "from outside it", grad: deadZone(0), x0: 5},
		{name: "far from the origin", grad: deadZone(1e6), x0: 1e6 + 0.9},
		{name: "a curvature that falls smoothly", grad: Scalar(func(x float64) float64 { return x - 0.99*math.Tanh(x) }), x0: 0.9},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			for _, u := range AllUnits {
				p := Problem{Grad: u.Convert(tt.grad), L: 1.02 * u.Stiffness}
				p.Stop = func(r Result) bool { return norm(r.Grad)/u.Stiffness <= 1e-6*u.Length }

				_, err := Descend(p, []float64{tt.x0 * u.Length}, Must(StronglyConvex(0.5*u.Stiffness, p.L)))

				assert.ErrorIs(t, err, ErrInvalid, "%+v", u)
				assert.ErrorContains(t, err, "is too high", "%+v", u)
			}
		})
	}
}

func TestTheRoomForMuDoesNotExcuseL(t *testing.T) {
	const L = 1 - 8e-7

	_, err := descendWithMu(Problem{Grad: Bowl(0, 1), L: L}, 0.999*L, nil, []float64{1})

	assert.InDelta(t, 1, asSmoothnessError(t, err).Observed, 1e-12)
}

// The first step ends on the wall, and no later one moves.
func TestAHighMuIsSeenBehindAWall(t *testing.T) {
	p := Problem{Grad: Bowl(0, 0.25), L: 1}

	_, err := descendWithMu(p, 0.5, Box(0.7, Inf).Prox, []float64{1})

	assert.ErrorContains(t, err, "mu = 0.5 is too high")
}

// The curvature is 0.5 along (1, -1), and 1 along (1, 1). The steps slide down the wall
// x[0] = 0, so the steep direction is open only backwards.
func TestALowLIsNotBlamedOnMuAtAWall(t *testing.T) {
	p := Problem{L: 0.95, Grad: func(grad, x []float64) {
		grad[0] = 0.75*x[0] + 0.25*x[1]
		grad[1] = 0.25*x[0] + 0.75*x[1]
	}}
	wall := Constraint(func(x []float64) { x[0] = max(x[0], 0) })

	_, err := descendWithMu(p, 0.5, wall.Prox, []float64{0, 3})

	assert.InDelta(t, 1, asSmoothnessError(t, err).Observed, 1e-9)
}

// Each gradient has a true mu, and is flat over many times the scale.
func TestAWideStairIsNotBlamedOnMu(t *testing.T) {
	tests := []struct {
		name string
		grad func(x float64) float64
		mu   float64
	}{
		{name: "a rounded result", grad: func(x float64) float64 { return ToHalf(1e-7*x - 1) }, mu: 1e-7},
		{name: "a rounded residual", grad: func(x float64) float64 { return 1e-2 * (ToHalf(x+1000) - 1001) }, mu: 1e-2},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			steps := toNextRate(3, Must(StronglyConvex(tt.mu, 1)))

			end := requireDescend(t, Problem{Grad: Scalar(tt.grad), L: 1}, []float64{0}, slices.Values(steps))

			assert.Contains(t, end.Reason, "noise")
		})
	}
}

// The steps stay on one stair, and so show an excess that is far below its height.
// x is rounded to 100, so they lead away from the minimum, which is just above x0.
func TestTheNoiseOfAFlatStairIsItsHeight(t *testing.T) {
	const mu, star, start = 1e-4, 99.99, 99.98
	p := Problem{Grad: RoundingX(11, Bowl(star, mu)), L: 1}
	steps := toNextRate(3, Must(StronglyConvex(mu, p.L)))

	end := requireDescend(t, p, []float64{start}, slices.Values(steps))

	assert.Less(t, end.X[0], start)
	assert.Equal(t, Inf, end.Rate)
}

// A step over a kink can fit L but not mu. The look beside it then takes a kink for a stair.
func TestAStairExcusesNoLaterJump(t *testing.T) {
	const mu = 0.8
	p := Problem{L: 1.02, Grad: func(grad, x []float64) {
		grad[0] = x[0] + math.Copysign(0.2, x[0])
		grad[1] = float64(mu*(x[1]-6)) + math.Copysign(0.2, x[1])
	}}

	_, err := descendWithMu(p, mu, nil, []float64{18, 7})

	assertBlamesAJump(t, err)
}

// The curvature is 0.25 and mu is 0.5, so an exact gradient has the excess 0.25 per length.
func TestWhatCountsAsSteady(t *testing.T) {
	bumpAt := func(centre float64) func(float64) float64 {
		return func(x float64) float64 { return x/4 + max(0, 0.01-math.Abs(x-centre)) }
	}
	straight := func(x float64) float64 { return x / 4 }
	tests := []struct {
		name   string
		grad   func(float64) float64
		misfit float64 // of the step
		want   bool
	}{
		{name: "the excess of the step", grad: straight, misfit: 0.25, want: true},
		{name: "most of it", grad: straight, misfit: 0.45, want: true},
		{name: "too little to explain the step", grad: straight, misfit: 0.55},
		{name: "a bend in the far half", grad: bumpAt(0.707), misfit: 0.25},
		{name: "a bend in the near half", grad: bumpAt(0.318), misfit: 0.25},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			in := inspectionOf(Scalar(tt.grad))
			in.mu, in.to = 0.5, newPoint(1)

			steady := in.isSteady(point{x: []float64{1}, grad: []float64{0.25}}, tt.misfit)

			assert.Equal(t, tt.want, steady)
		})
	}
}
