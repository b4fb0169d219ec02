package stepsize

import (
	"math"
	"slices"
	"testing"

	. "github.com/stepsize/stepsize/internal/testkit"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// Neither the gradient at x0 nor the later x says how large the gradient's terms are.
func TestFromTheMinimumOfFToATinyBall(t *testing.T) {
	p := Problem{L: 1, Grad: Bowl(1000.1, 0.9, 0.3)}
	x0 := []float64{1000.1, 1000.1}
	for radius := 1e-3; radius > 1e-14; radius /= 3 {
		end, extraCalls, err := descendCounting(p, Ball(radius).Prox, x0, Must(BestDominant(100)).All())
		require.NoError(t, err)
		assert.Equal(t, 100, end.Steps)
		assert.InEpsilon(t, 3, end.X[0]/end.X[1], 1e-5)
		assert.Equal(t, 1, extraCalls, "because the gradient at x0 is zero")
	}
}

func TestTinyErrorsNeedNoExtraCall(t *testing.T) {
	r := Seeded(26)
	xs, y := GaussianRows(r, 6, 16), Gaussian(r, 16)
	tinyKink := Scalar(func(x float64) float64 { return x - 1 + math.Copysign(0x1p-46, x-1) })
	tests := []struct {
		name  string
		trial trial
	}{
		{
			name:  "terms that cancel at the minimum",
			trial: trial{grad: LeastSquares(xs, y), L: SquaredNorm(slices.Concat(xs...)), x0: make([]float64, len(xs)), steps: 50_000},
		},
		{
			name:  "the error of a long float64 sum",
			trial: trial{grad: tinyKink, L: 1.5, x0: []float64{1.001}, steps: 1000},
		},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			_, extraCalls, err := tt.trial.descend(t)
			require.NoError(t, err)
			assert.Zero(t, extraCalls)
		})
	}
}
