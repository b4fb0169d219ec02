package stepsize_test

// The methods that a user would pick in place of minimise, and the counts of docs/fitting.md.
// Each may evaluate f for its line search, at no cost and without cancellation, and stops
// when its gradient mapping is at most tol, which needs no extra gradient.

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// try takes a proximal step of 1/L. It returns its end, its move, and by how much f
// there is above its tangent at x.
func (m *model) try(x, grad []float64, L float64) (next, move []float64, bend float64) {
	next = along(x, -1/L, grad)
	m.prox(next, 1/L)
	move = along(next, -1, x)
	for i, row := range m.rows {
		bend += m.bend(inner(row, x), m.y[i], inner(row, move)) / float64(len(m.rows))
	}
	return next, move, bend + m.ridge*inner(move[1:], move[1:])/2
}

// backtrack doubles L until it bounds f along the step.
func (m *model) backtrack(x []float64, L float64) (next, move []float64, fitting float64) {
	for grad := m.gradient(x); ; L *= 2 {
		if next, move, bend := m.try(x, grad, L); math.Abs(bend) <= L*inner(move, move)/2 {
			return next, move, L
		}
	}
}

// ista tries a longer step each time, so it backtracks both ways.
func (m *model) ista(tol float64) []float64 {
	x, move, L := m.backtrack(m.start(), 1)
	for L*length(move) > tol {
		x, move, L = m.backtrack(x, L/2)
	}
	return x
}

// fista adds momentum, and drops it whenever it points uphill.
func (m *model) fista(tol float64) []float64 {
	x, y := m.start(), m.start()
	for t, L := 1.0, 1.0; ; L *= 0.8 {
		var next, move []float64
		if next, move, L = m.backtrack(y, L); L*length(move) <= tol {
			return next
		}
		advance := along(next, -1, x)
		if inner(move, advance) < 0 {
			t = 1
		}
		nextT := (1 + math.Sqrt(1+4*t*t)) / 2
		x, y, t = next, along(next, (t-1)/nextT, advance), nextT
	}
}

// barzilaiBorwein takes L from the last two gradients, by whichever of the two formulas is
// faster on these models. It doubles L until f + r is below the highest of its last ten values.
func (m *model) barzilaiBorwein(tol float64) []float64 {
	x, past := m.start(), []float64{0} // those values, less the present one
	for grad, L := m.gradient(x), 1.0; ; {
		next, move, change := m.try(x, grad, L)
		change += inner(grad, move)
		for j := 1; j < len(x); j++ {
			change += m.lambda * (math.Abs(next[j]) - math.Abs(x[j]))
		}
		if !(change <= slices.Max(past)-1e-4*L*inner(move, move)) || math.IsInf(change, 0) {
			L *= 2
			continue
		}
		if L*length(move) <= tol {
			return next
		}
		for k := range past {
			past[k] -= change
		}
		past = append(past[max(0, len(past)-9):], 0)
		nextGrad := m.gradient(next)
		turn := along(nextGrad, -1, grad)
		x, grad, L = next, nextGrad, inner(turn, move)/inner(move, move)
		if m.lambda == 0 {
			L = inner(turn, turn) / inner(turn, move)
		}
	}
}

// With -v, this prints the page's table.
func TestTheCountsOfGradients(t *testing.T) {
	if testing.Short() {
		t.Skip("takes seconds")
	}
	const tol, seeds = 1e-6, 3
	page, err := os.ReadFile("docs/fitting.md")
	require.NoError(t, err)
	for conditioning, offset := range map[string]float64{"good": 0, "fair": 1, "poor": 2} {
		for _, lambda := range []float64{0, 0.05} {
			label := fmt.Sprintf("| %s | %v |", conditioning, lambda)
			t.Run(label, func(t *testing.T) {
				t.Parallel()
				var logs [4]float64
				for _, f := range families {
					for seed := range uint64(seeds) {
						m := randomModel(f, seed, lambda, offset)
						want, err := minimise(m.grad, m.proxOrNil(), m.start(), tol)
						require.NoError(t, err)
						logs[0] += math.Log(float64(m.gradients))
						for k, peer := range []func(tol float64) []float64{m.ista, m.fista, m.barzilaiBorwein} {
							m.gradients = 0
							require.InDeltaSlice(t, want, peer(tol), 0.01, "peer %d, %s", k, f.name)
							logs[k+1] += math.Log(float64(m.gradients))
						}
					}
				}
				_, row, found := strings.Cut(strings.ReplaceAll(string(page), ",", ""), label)
				require.True(t, found)
				for k, sum := range logs {
					count := math.Exp(sum / float64(seeds*len(families)))
					t.Logf("%.0f", count)
					documented, err := strconv.ParseFloat(strings.TrimSpace(strings.Split(row, "|")[k]), 64)
					assert.NoError(t, err)
					assert.InEpsilon(t, documented, count, 0.05)
				}
			})
		}
	}
}
