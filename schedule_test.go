package stepsize

import (
	"bytes"
	"fmt"
	"iter"
	"log/slog"
	"os"
	"os/exec"
	"reflect"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestZeroValueIsEmpty(t *testing.T) {
	empties := []Schedule{
		Primitive{}, Primitive{}.Reverse(), must(BestPrimitive(0)),
		Dominant{}, Dominant{}.Reverse(), must(BestDominant(0)),
		GBounded{}, GBounded{}.Reverse(), must(BestGBounded(0)),
	}
	for _, s := range empties {
		requireSteps(t, nil, s)
		assert.Equal(t, 1.0, s.Rate())
		assert.NotNil(t, s.Sizes(), "JSON should say [], not null")
	}
}

func TestSizesIsFresh(t *testing.T) {
	s := must(BestDominant(1))
	s.Sizes()[0] = 99
	assert.Equal(t, []float64{1.5}, s.Sizes())
}

func TestString(t *testing.T) {
	assert.Equal(t, "Dominant[]", Dominant{}.String())
	assert.Equal(t, "Primitive[1.41421 2 1.41421]", fmt.Sprint(must(BestPrimitive(3))))
	assert.Equal(t, "GBounded[1.5 2.41421 1.41421]", fmt.Sprint(must(BestGBounded(3))))

	long := must(BestPrimitive(1<<30 - 1))
	assert.Equal(t, "Primitive[1.41421 2 1.41421 ... 1.41421 2 1.41421] (1073741823 steps)", long.String())
}

func TestStringIsAbridgedPastTenSteps(t *testing.T) {
	ten := must(BestDominant(10))
	assert.Equal(t, fmt.Sprintf("Dominant%.6g", ten.Sizes()), ten.String())

	eleven := must(BestDominant(11))
	h := eleven.Sizes()
	want := fmt.Sprintf("Dominant[%.6g %.6g %.6g ... %.6g %.6g %.6g] (11 steps)", h[0], h[1], h[2], h[8], h[9], h[10])
	assert.Equal(t, want, eleven.String())
}

func TestDeepEqualCanTellEqualSchedulesApart(t *testing.T) {
	built := must(BestDominant(1))
	loaded := requireFromSizes[Dominant](t, built.Sizes())
	requireSame(t, built, loaded)
	assert.False(t, reflect.DeepEqual(built, loaded))
}

// The overflow is fatal, so it happens in a second process.
func TestDeepEqualOverflowsTheStackOnAChain(t *testing.T) {
	skipIfShort(t)
	if os.Getenv("STEPSIZE_OVERFLOW") != "" {
		useASmallStack(t)
		require.True(t, reflect.DeepEqual(chain(deepChain), chain(deepChain)))
		return
	}
	t.Setenv("STEPSIZE_OVERFLOW", "1")
	out, err := exec.Command(os.Args[0], "-test.run", t.Name()).CombinedOutput()
	assert.Error(t, err)
	assert.Contains(t, string(out), "stack overflow")
}

func TestALogGetsTheString(t *testing.T) {
	type plan Dominant
	s := must(BestDominant(100_000))
	var log bytes.Buffer
	for _, handler := range []slog.Handler{slog.NewJSONHandler(&log, nil), slog.NewTextHandler(&log, nil)} {
		log.Reset()

		slog.New(handler).Info("start", "schedule", s, "plan", plan(s))

		assert.Equal(t, 2, strings.Count(log.String(), s.String()), "%T", handler)
		assert.Less(t, log.Len(), 400, "%T", handler)
	}
}

func TestIsZero(t *testing.T) {
	assert.True(t, Dominant{}.IsZero())
	assert.True(t, must(BestDominant(0)).IsZero())
	assert.False(t, must(BestDominant(1)).IsZero())
}

func TestAtPanicsOutOfRange(t *testing.T) {
	three := must(BestPrimitive(3))
	assert.PanicsWithValue(t, "stepsize: At: i = 3, want 0 <= i < 3", func() { three.At(3) })
	assert.PanicsWithValue(t, "stepsize: At: i = -1, want 0 <= i < 3", func() { three.At(-1) })
	assert.PanicsWithValue(t, "stepsize: At: i = 0, want 0 <= i < 0", func() { Dominant{}.At(0) })
}

func TestSizesPanicsIfTooLong(t *testing.T) {
	long := must(BestPrimitive(1<<27 + 1))
	want := "stepsize: Sizes: Len = 134217729, want at most 134217728; range over All instead"
	assert.PanicsWithValue(t, want, func() { long.Sizes() })
}

func TestSchedulesPanicUnderEquality(t *testing.T) {
	for _, a := range []Schedule{Primitive{}, Dominant{}, GBounded{}} {
		b := a
		assert.Panics(t, func() { _ = a == b }, "%T", a)
		assert.Panics(t, func() { _ = map[Schedule]int{a: 1} }, "%T", a)
	}
}

func TestJoinsPanicPastMaxSteps(t *testing.T) {
	longest := must(BestPrimitive(MaxSteps))
	want := fmt.Sprintf("stepsize: joining %d and %d steps makes %d, want at most %d",
		MaxSteps, MaxSteps, 2*MaxSteps+1, MaxSteps)
	assert.PanicsWithValue(t, want, func() { ConPP(longest, longest) })
	assert.Panics(t, func() { ConPD(longest, Dominant{}) })
	assert.Panics(t, func() { ConGP(GBounded{}, longest) })

	oneShort := must(BestPrimitive(MaxSteps - 1))
	assert.Equal(t, MaxSteps, ConPP(oneShort, Primitive{}).Len())
}

// Run with -race.
func TestSharingBetweenGoroutines(t *testing.T) {
	p := must(BestPrimitive(5))
	d := must(DominantFamily(5000))[5000]
	all := d.All()
	shared := []iter.Seq[Step]{
		all,
		DynamicPP(p, p),
		DynamicGP(d.Reverse(), p),
		Anytime(),
		must(StronglyConvex(1, 1000)),
	}
	use := func() (seen []float64) {
		for _, steps := range shared {
			for _, step := range first(6000, steps) {
				seen = append(seen, step.Size, step.Rate)
			}
		}
		seen = append(seen, ConPD(p.Reverse(), d).Reverse().Sizes()...)
		seen = append(seen, d.At(77), float64(len(d.String())))
		seen = append(seen, ConPP(Primitive{}, Primitive{}).Sum())
		seen = append(seen, must(BestDominant(999)).Sum())
		end, err := Descend(Problem{Grad: bowl(1, 0.001), L: 1}, []float64{5}, all)
		assert.NoError(t, err) // require may not end a test from another goroutine
		return append(seen, end.X...)
	}

	results := make([][]float64, 8)
	var wg sync.WaitGroup
	for i := range results {
		wg.Add(1)
		go func() {
			defer wg.Done()
			results[i] = use()
		}()
	}
	wg.Wait()

	want := use()
	for _, got := range results {
		requireSameElements(t, want, got, "seen")
	}
}
