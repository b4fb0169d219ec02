package stepsize

import (
	"bytes"
	"fmt"
	"iter"
	"log/slog"
	"strings"
	"sync"
	"testing"

	. "github.com/stepsize/stepsize/internal/testkit"
	"github.com/stretchr/testify/assert"
)

func TestZeroValueIsEmpty(t *testing.T) {
	empties := []Schedule{
		Primitive{}, Primitive{}.Reverse(), Must(BestPrimitive(0)),
		Dominant{}, Dominant{}.Reverse(), Must(BestDominant(0)),
		GBounded{}, GBounded{}.Reverse(), Must(BestGBounded(0)),
	}
	for _, s := range empties {
		requireSteps(t, nil, s)
		assert.Equal(t, 1.0, s.Rate())
		assert.NotNil(t, s.Sizes(), "JSON should say [], not null")
	}
}

func TestSizesIsFresh(t *testing.T) {
	s := Must(BestDominant(1))
	s.Sizes()[0] = 99
	assert.Equal(t, []float64{1.5}, s.Sizes())
}

func TestString(t *testing.T) {
	assert.Equal(t, "Dominant[]", Dominant{}.String())
	assert.Equal(t, "Primitive[1.41421 2 1.41421]", fmt.Sprint(Must(BestPrimitive(3))))
	assert.Equal(t, "GBounded[1.5 2.41421 1.41421]", fmt.Sprint(Must(BestGBounded(3))))

	long := Must(BestPrimitive(1<<30 - 1))
	assert.Equal(t, "Primitive[1.41421 2 1.41421 ... 1.41421 2 1.41421] (1073741823 steps)", long.String())
}

func TestStringIsAbridgedPastTenSteps(t *testing.T) {
	ten := Must(BestDominant(10))
	assert.Equal(t, fmt.Sprintf("Dominant%.6g", ten.Sizes()), ten.String())

	eleven := Must(BestDominant(11))
	h := eleven.Sizes()
	want := fmt.Sprintf("Dominant[%.6g %.6g %.6g ... %.6g %.6g %.6g] (11 steps)", h[0], h[1], h[2], h[8], h[9], h[10])
	assert.Equal(t, want, eleven.String())
}

func TestALogGetsTheString(t *testing.T) {
	type plan Dominant
	s := Must(BestDominant(100_000))
	var log bytes.Buffer
	for _, handler := range []slog.Handler{slog.NewJSONHandler(&log, nil), slog.NewTextHandler(&log, nil)} {
		log.Reset()

		slog.New(handler).Info("start", "schedule", s, "plan", plan(s))

		assert.Equal(t, 2, strings.Count(log.String(), s.String()), "%T", handler)
		assert.Less(t, log.Len(), 400, "%T", handler)
	}
}

// docs/saving.md gives this limit.
func TestSlogsJSONHandlerWritesEveryStepOfAnInnerSchedule(t *testing.T) {
	s := Must(BestDominant(20))
	for _, outer := range []any{struct{ S Dominant }{s}, []Dominant{s}, map[string]Dominant{"s": s}} {
		var log strings.Builder

		slog.New(slog.NewJSONHandler(&log, nil)).Info("start", "outer", outer)

		assert.Contains(t, log.String(), string(Must(s.MarshalText())), "%T", outer)
	}
}

func TestIsZero(t *testing.T) {
	assert.True(t, Dominant{}.IsZero())
	assert.True(t, Must(BestDominant(0)).IsZero())
	assert.False(t, Must(BestDominant(1)).IsZero())
}

func TestAtPanicsOutOfRange(t *testing.T) {
	three := Must(BestPrimitive(3))
	assert.PanicsWithValue(t, "stepsize: At: i = 3, want 0 <= i < 3", func() { three.At(3) })
	assert.PanicsWithValue(t, "stepsize: At: i = -1, want 0 <= i < 3", func() { three.At(-1) })
	assert.PanicsWithValue(t, "stepsize: At: i = 0, want 0 <= i < 0", func() { Dominant{}.At(0) })
}

func TestSizesPanicsIfTooLong(t *testing.T) {
	long := Must(BestPrimitive(1<<27 + 1))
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
	longest := Must(BestPrimitive(MaxSteps))
	want := fmt.Sprintf("stepsize: joining %d and %d steps makes %d, want at most %d",
		MaxSteps, MaxSteps, 2*MaxSteps+1, MaxSteps)
	assert.PanicsWithValue(t, want, func() { ConPP(longest, longest) })
	assert.Panics(t, func() { ConPD(longest, Dominant{}) })
	assert.Panics(t, func() { ConGP(GBounded{}, longest) })

	oneShort := Must(BestPrimitive(MaxSteps - 1))
	assert.Equal(t, MaxSteps, ConPP(oneShort, Primitive{}).Len())
}

// Run with -race.
func TestSharingBetweenGoroutines(t *testing.T) {
	p := Must(BestPrimitive(5))
	d := Must(DominantFamily(5000))[5000]
	all := d.All()
	shared := []iter.Seq[Step]{
		all,
		DynamicPP(p, p),
		DynamicGP(d.Reverse(), p),
		Anytime(),
		Must(StronglyConvex(1, 1000)),
	}
	use := func() (seen []float64) {
		for _, steps := range shared {
			for _, step := range First(6000, steps) {
				seen = append(seen, step.Size, step.Rate)
			}
		}
		seen = append(seen, ConPD(p.Reverse(), d).Reverse().Sizes()...)
		seen = append(seen, d.At(77), float64(len(d.String())))
		seen = append(seen, ConPP(Primitive{}, Primitive{}).Sum())
		seen = append(seen, Must(BestDominant(999)).Sum())
		end, err := Descend(Problem{Grad: Bowl(1, 0.001), L: 1}, []float64{5}, all)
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
		RequireSameElements(t, want, got, "seen")
	}
}
