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
	p := Problem{Grad: bowl(1, 1, 0.5), L: 1, Stop: func(r Result) bool { return r.Steps == 50 }}
	prox := l1(0.1).prox
	x0 := make([]float64, dim)
	all := must(BestDominant(50_000)).All()

	plain := bytesAllocated(func() { requireDescend(t, p, x0, all) })
	assert.InDelta(t, 5, float64(plain)/vectorBytes, 0.1, "Descend")

	proximal := bytesAllocated(func() { requireDescendProx(t, p, prox, x0, all) })
	assert.InDelta(t, 7, float64(proximal)/vectorBytes, 0.1, "DescendProx")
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
	all := must(BestDominant(manyTurns)).All()
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			short := Problem{Grad: bowl(tt.unit, 1, 1e-6), L: 1, Stop: func(r Result) bool { return r.Steps == 10 }}
			long := short
			long.Stop = func(r Result) bool { return r.Steps == manyTurns }
			prox := l1(1e-7 * tt.unit).prox
			x0 := []float64{3 * tt.unit, 4 * tt.unit}

			few := bytesAllocated(func() { requireDescend(t, short, x0, all) })
			many := bytesAllocated(func() { requireDescend(t, long, x0, all) })
			assert.Less(t, many, few+runtimeBytes, "Descend")

			few = bytesAllocated(func() { requireDescendProx(t, short, prox, x0, all) })
			many = bytesAllocated(func() { requireDescendProx(t, long, prox, x0, all) })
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

// vectorsInUse runs c with many unknowns that stay at 0. It returns the most vectors in use
// at a call of Grad, and those in use at the last call of Stop.
func vectorsInUse(c trial, prox func([]float64, float64)) (peak, kept float64) {
	const dim = 1 << 15
	const vectorBytes = 8 * dim
	x0 := make([]float64, dim)
	copy(x0, c.x0)
	all := must(BestDominant(c.steps)).All()

	runtime.GC() // what earlier tests left in a sync.Pool takes two collections to go
	before := bytesInUse()
	p := Problem{L: c.L}
	p.Grad = func(grad, x []float64) {
		c.grad(grad, x)
		peak = max(peak, (bytesInUse()-before)/vectorBytes)
	}
	p.Stop = func(Result) bool {
		kept = (bytesInUse() - before) / vectorBytes
		return false
	}
	_, _, _ = descendCounting(p, prox, x0, all)
	runtime.KeepAlive(x0)
	return peak, kept
}

func TestTheVectorsThatTheChecksAdd(t *testing.T) {
	// The most is needed to follow a slope to a jump, after other noise has been found.
	dipThenSaw := scalar(func(x float64) float64 {
		if x > 100.103 {
			return 1e-3 - 1e-7
		}
		return min(1e-3, 2*toFloat32(x)-x-100.1)
	})
	inFloat32 := scalar(func(x float64) float64 { return toFloat32(x) - 100.1 })
	tests := []struct {
		name       string
		trial      trial
		peak, kept float64 // beyond those of any run
	}{
		{name: "a low L", trial: trial{grad: bowl(0, 1, 0.1), L: 0.9, x0: []float64{0.01, 1}, steps: 30}, peak: 10},
		{name: "float32", trial: trial{grad: inFloat32, L: 1.02, x0: []float64{100.1001}, steps: 30}, peak: 10, kept: 4},
		{name: "the most", trial: trial{grad: dipThenSaw, L: 1.5, x0: []float64{100.11}, steps: 30}, peak: 18, kept: 4},
	}
	const margin = 0.25
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			peak, kept := vectorsInUse(tt.trial, nil)
			assert.InDelta(t, 5+tt.peak, peak, margin, "the peak of Descend")
			assert.InDelta(t, 5+tt.kept, kept, margin, "what Descend keeps")

			peak, kept = vectorsInUse(tt.trial, identityProx)
			assert.InDelta(t, 7+tt.peak, peak, margin, "the peak of DescendProx")
			assert.InDelta(t, 7+tt.kept, kept, margin, "what DescendProx keeps")
		})
	}
}
