package stepsize

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"iter"
	"math"
	"slices"
	"testing"

	. "github.com/stepsize/stepsize/internal/testkit"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestDescendOnNothing(t *testing.T) {
	p := Problem{Grad: Bowl(0, 2), L: 2}
	end := requireDescend(t, p, []float64{3}, Dominant{}.All())
	assert.Equal(t, Result{X: []float64{3}, Grad: []float64{6}, Steps: 0, Rate: 1}, end, "no steps")

	end = requireDescend(t, p, []float64{3}, constantSteps(4, 0))
	assert.Equal(t, []float64{3}, end.X, "steps of size 0")

	end = requireDescend(t, Problem{Grad: Bowl(0), L: 1}, nil, constantSteps(4, 1))
	assert.Equal(t, 4, end.Steps, "no unknowns")
}

func TestBothRunsReject(t *testing.T) {
	f := Bowl(0, 1, 1)
	x0 := []float64{0, 1}
	steps := constantSteps(3, 1)
	tests := []struct {
		fault string // as the message names it
		p     Problem
		x0    []float64
		steps iter.Seq[Step]
	}{
		{fault: "Grad = nil", p: Problem{L: 1}, x0: x0, steps: steps},
		{fault: "steps = nil", p: Problem{Grad: f, L: 1}, x0: x0, steps: nil},
		{fault: "L = 0", p: Problem{Grad: f}, x0: x0, steps: steps},
		{fault: "L = -1", p: Problem{Grad: f, L: -1}, x0: x0, steps: steps},
		{fault: "L = NaN", p: Problem{Grad: f, L: NaN}, x0: x0, steps: steps},
		{fault: "L = +Inf", p: Problem{Grad: f, L: Inf}, x0: x0, steps: steps},
		{fault: "x0[1] = NaN", p: Problem{Grad: f, L: 1}, x0: []float64{0, NaN}, steps: steps},
		{fault: "x0[1] = -Inf", p: Problem{Grad: f, L: 1}, x0: []float64{0, -Inf}, steps: steps},
	}
	for _, tt := range tests {
		t.Run(tt.fault, func(t *testing.T) {
			message := "stepsize: invalid argument: " + tt.fault + ", want "

			end, err := Descend(tt.p, tt.x0, tt.steps)
			assert.ErrorIs(t, err, ErrInvalid)
			assert.ErrorContains(t, err, message)
			assert.Equal(t, Result{Rate: Inf, Reason: reasonError}, end)

			end, err = DescendProx(tt.p, identityProx, tt.x0, tt.steps)
			assert.ErrorIs(t, err, ErrInvalid)
			assert.ErrorContains(t, err, message)
			assert.Equal(t, Result{Rate: Inf, Reason: reasonError}, end)
		})
	}
}

func TestDescendProxRejectsANilProx(t *testing.T) {
	end, err := DescendProx(Problem{Grad: Bowl(0, 1, 1), L: 1}, nil, []float64{0, 1}, constantSteps(3, 1))
	assert.ErrorIs(t, err, ErrInvalid)
	assert.ErrorContains(t, err, "stepsize: invalid argument: prox = nil, want ")
	assert.Equal(t, Result{Rate: Inf, Reason: reasonError}, end)
}

func requireFinite(t *testing.T, x []float64) {
	t.Helper()
	for _, v := range x {
		require.False(t, math.IsNaN(v) || math.IsInf(v, 0), "%v", x)
	}
}

// A fuzzedRun is a Huber function, a start, and the size of one step after the schedule's.
// The numbers travel as bytes, so that mutations reach their exponents.
type fuzzedRun struct {
	F        Huber
	L        float64
	X0       [2]float64
	LastSize float64
}

// FuzzDescend runs a schedule and one arbitrary step on a Huber function, with
// any numbers at all.
func FuzzDescend(f *testing.F) {
	seeds := []fuzzedRun{
		{F: Huber{L: 2, Width: 0.1}, L: 2, X0: [2]float64{3, -4}, LastSize: 1},
		{F: Huber{L: 2, Width: Inf}, L: 1.98, X0: [2]float64{3, -4}, LastSize: 0},
		{F: Huber{L: 1e300, Width: Inf}, L: 1e-300, X0: [2]float64{1e5, 0}, LastSize: 1},
		{F: Huber{L: 1e-100, Width: 1e200}, L: 1e-100, X0: [2]float64{1e200, 1e-200}, LastSize: 1e300},
		{F: Huber{L: 1, Width: 1}, L: 1, X0: [2]float64{NaN, 0}, LastSize: -1},
	}
	for _, seed := range seeds {
		f.Add(Must(binary.Append(nil, binary.BigEndian, seed)), uint8(20))
	}
	f.Fuzz(func(t *testing.T, data []byte, n uint8) {
		var c fuzzedRun
		padded := slices.Concat(data, make([]byte, binary.Size(c)))
		Must(binary.Decode(padded, binary.BigEndian, &c))

		s := Must(BestDominant(int(n)))
		steps := append(slices.Collect(s.All()), Step{Size: c.LastSize, Rate: Inf})
		x0 := slices.Clone(c.X0[:])
		dist := math.Hypot(x0[0], x0[1])
		honest := c.L >= c.F.L
		p := Problem{Grad: c.F.Grad, L: c.L}
		p.Stop = func(r Result) bool {
			requireFinite(t, r.X)
			requireFinite(t, r.Grad)
			if honest && r.Steps == s.Len() && dist > 1e-290 {
				require.LessOrEqual(t, c.F.Func(r.X), s.ObjectiveBound(c.L, dist)*(1+1e-9)+1e-300)
			}
			return false
		}

		end, err := Descend(p, x0, slices.Values(steps))

		for i, v := range c.X0 {
			require.Equal(t, math.Float64bits(v), math.Float64bits(x0[i]))
		}
		require.Equal(t, Inf, end.Rate)
		requireFinite(t, end.X)
		requireFinite(t, end.Grad)

		validStart := c.L > 0 && finite(c.L) && finite(x0[0]) && finite(x0[1])
		valid := validStart && c.LastSize >= 0 && finite(c.LastSize)
		require.Equal(t, validStart, end.X != nil)
		var e *SmoothnessError
		switch {
		case err == nil:
			require.True(t, valid)
			require.Equal(t, len(steps), end.Steps)
		case errors.As(err, &e):
			require.False(t, honest, "false alarm: %v", err)
			require.Equal(t, end.Steps+1, e.Step)
			require.GreaterOrEqual(t, e.Observed, c.L)
		case errors.Is(err, ErrInvalid):
			require.False(t, valid)
		default:
			require.ErrorIs(t, err, ErrNonFinite)
		}
	})
}

func TestJSONOmitsAnEmptyReason(t *testing.T) {
	plain := Must(json.Marshal(Result{Rate: 1}))
	explained := Must(json.Marshal(Result{Rate: 1, Reason: "why"}))

	assert.JSONEq(t, `{"X": null, "Grad": null, "Steps": 0, "Rate": 1}`, string(plain))
	assert.Contains(t, string(explained), `"Reason":"why"`)
}
