package stepsize

// The memory of a run. The counts of vectors are those of docs/checks.md.

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestTheVectorsThatARunKeeps(t *testing.T) {
	const dim = 1 << 16
	const vectorBytes = 8 * dim
	p := Problem{Grad: bowl(1, 1, 0.5), L: 1}
	prox := l1(0.1).prox
	x0 := make([]float64, dim)
	all := must(BestDominant(50)).All()

	plain := bytesAllocated(func() { requireDescend(t, p, x0, all) })
	assert.InDelta(t, 6, float64(plain)/vectorBytes, 0.1, "Descend")

	proximal := bytesAllocated(func() { requireDescendProx(t, p, prox, x0, all) })
	assert.InDelta(t, 8, float64(proximal)/vectorBytes, 0.1, "DescendProx")
}

// The second unknown is so flat that it is still moving at the last step.
func TestARunAllocatesNothingPerStep(t *testing.T) {
	tests := []struct {
		name string
		unit float64 // of x
	}{
		{name: "in plain units", unit: 1},
		{name: "where every step needs the careful arithmetic", unit: 1e-200},
	}
	short := must(BestDominant(10)).All()
	long := must(BestDominant(manyTurns)).All()
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			p := Problem{Grad: bowl(tt.unit, 1, 1e-6), L: 1}
			prox := l1(1e-7 * tt.unit).prox
			x0 := []float64{3 * tt.unit, 4 * tt.unit}

			few := bytesAllocated(func() { requireDescend(t, p, x0, short) })
			many := bytesAllocated(func() { requireDescend(t, p, x0, long) })
			assert.Less(t, many, few+runtimeBytes, "Descend")

			few = bytesAllocated(func() { requireDescendProx(t, p, prox, x0, short) })
			many = bytesAllocated(func() { requireDescendProx(t, p, prox, x0, long) })
			assert.Less(t, many, few+runtimeBytes, "DescendProx")
		})
	}
}

func bytesInUse() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// peakVectors runs c with many unknowns that stay at 0. It returns the most vectors in use at a call of Grad.
func peakVectors(c trial, prox func([]float64, float64)) (peak float64) {
	const dim = 1 << 15
	const vectorBytes = 8 * dim
	x0 := make([]float64, dim)
	copy(x0, c.x0)
	all := must(BestDominant(c.steps)).All()

	runtime.GC() // what earlier tests left in a sync.Pool takes two collections to go
	before := bytesInUse()
	p := Problem{L: c.L, Stop: func(Result) bool { return false }}
	p.Grad = func(grad, x []float64) {
		c.grad(grad, x)
		peak = max(peak, (bytesInUse()-before)/vectorBytes)
	}
	_, _, _ = descendCounting(p, prox, x0, all)
	runtime.KeepAlive(x0)
	return peak
}

func TestTheVectorsThatTheChecksAdd(t *testing.T) {
	saw := scalar(func(x float64) float64 { return 2*toFloat32(x) - x - 100.1 })
	tests := []struct {
		name  string
		trial trial
		added float64
	}{
		{name: "an exact gradient", trial: trial{grad: bowl(0, 1), L: 1, x0: []float64{1}, steps: 3}, added: 0},
		{name: "a low L", trial: trial{grad: bowl(0, 1), L: 0.9, x0: []float64{1}, steps: 3}, added: 6},
		{name: "a slope that leads to a jump", trial: trial{grad: saw, L: 1.5, x0: []float64{toFloat32(100.1) + 1e-6}, steps: 2}, added: 10},
	}
	const margin = 0.25
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			assert.InDelta(t, 6+tt.added, peakVectors(tt.trial, nil), margin, "Descend")
			assert.InDelta(t, 8+tt.added, peakVectors(tt.trial, identityProx), margin, "DescendProx")
		})
	}
}
