package stepsize

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"iter"
	"log/slog"
	"os"
	"os/exec"
	"reflect"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestZeroValueIsEmpty(t *testing.T) {
	for _, s := range []Schedule{
		Primitive{}, Dominant{}, GBounded{}, Primitive{}.Reverse(), Dominant{}.Reverse(), GBounded{}.Reverse(),
		must(BestPrimitive(0)), must(BestDominant(0)), must(BestGBounded(0)),
	} {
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
	assert.Equal(t, "Primitive[1.41421 2 1.41421 ... 1.41421 2 1.41421] (1073741823 steps)", must(BestPrimitive(1<<30-1)).String())

	ten, eleven := must(BestDominant(10)), must(BestDominant(11)) // it is abridged past ten steps
	assert.Equal(t, fmt.Sprintf("Dominant%.6g", ten.Sizes()), ten.String())
	h := eleven.Sizes()
	assert.Equal(t, fmt.Sprintf("Dominant[%.6g %.6g %.6g ... %.6g %.6g %.6g] (11 steps)", h[0], h[1], h[2], h[8], h[9], h[10]), eleven.String())
}

func TestAnotherLoaderSilentlyGivesTheEmptySchedule(t *testing.T) {
	var config struct{ Schedule Dominant }
	require.NoError(t, xml.Unmarshal([]byte("<config><Schedule><steps>1.5</steps></Schedule></config>"), &config))
	assert.Zero(t, config.Schedule.Len())
}

func TestDeepEqualCanTellEqualSchedulesApart(t *testing.T) {
	built := must(BestDominant(1))
	loaded := must(FromSizes[Dominant](built.Sizes()))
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

func TestAJSONLogGetsEveryStep(t *testing.T) {
	s := must(BestDominant(1_000_000))
	var log bytes.Buffer
	logger := slog.New(slog.NewJSONHandler(&log, nil))

	logger.Info("start", "schedule", s.String())
	assert.Less(t, log.Len(), 200)

	logger.Info("start", "schedule", s)
	assert.InDelta(t, 17e6, log.Len(), 0.5e6)
}

func TestPanics(t *testing.T) {
	three, longest := must(BestPrimitive(3)), must(BestPrimitive(MaxSteps))
	assert.PanicsWithValue(t, "stepsize: At: i = 3, want 0 <= i < 3", func() { three.At(3) })
	assert.PanicsWithValue(t, "stepsize: At: i = -1, want 0 <= i < 3", func() { three.At(-1) })
	assert.PanicsWithValue(t, "stepsize: At: i = 0, want 0 <= i < 0", func() { Dominant{}.At(0) })
	assert.PanicsWithValue(t, "stepsize: Sizes: Len = 134217729, want at most 134217728; range over All instead",
		func() { must(BestPrimitive(1<<27 + 1)).Sizes() })

	assert.Panics(t, func() { _ = Schedule(three) == Schedule(longest) })
	assert.Panics(t, func() { _ = map[Schedule]int{three: 1} })

	tooLong := fmt.Sprintf("stepsize: joining %[1]d and %[1]d steps makes %d, want at most %[1]d", MaxSteps, 2*MaxSteps+1)
	assert.PanicsWithValue(t, tooLong, func() { ConPP(longest, longest) })
	assert.Panics(t, func() { ConPD(longest, Dominant{}) })
	assert.Panics(t, func() { ConGP(GBounded{}, longest) })
	assert.Equal(t, MaxSteps, ConPP(must(BestPrimitive(MaxSteps-1)), Primitive{}).Len())
}

// Run with -race.
func TestSharingBetweenGoroutines(t *testing.T) {
	p, d := must(BestPrimitive(5)), must(DominantFamily(5000))[5000]
	shared := []iter.Seq[Step]{d.All(), DynamicPP(p, p), DynamicGP(d.Reverse(), p), Anytime(), must(StronglyConvex(1, 1000))}
	use := func() string {
		var r record
		for _, steps := range shared {
			r.addSteps(6000, steps)
		}
		r.add(ConPD(p.Reverse(), d).Reverse().Sizes()...)
		r.add(d.At(77), ConPP(Primitive{}, Primitive{}).Sum(), must(BestDominant(999)).Sum())
		r.add(must(Descend(Problem{Grad: bowl(1, 0.001), L: 1}, []float64{5}, shared[0])).X...)
		return r.digest() + d.String()
	}
	got := make([]string, 8)
	var wg sync.WaitGroup
	for i := range got {
		wg.Add(1)
		go func() {
			defer wg.Done()
			got[i] = use()
		}()
	}
	wg.Wait()
	assert.Equal(t, slices.Repeat([]string{use()}, len(got)), got)
}
