package stepsize

import (
	"bytes"
	"encoding/json"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// Each file is what a release wrote. All of them must load for good.
func TestStoredFormsLoad(t *testing.T) {
	three := must(BestDominant(3))
	for name, want := range map[string]Dominant{"v0-schedule": {}, "v0-export": three, "v1-schedule": three} {
		t.Run(name, func(t *testing.T) {
			got := must(BestDominant(9))
			require.NoError(t, json.Unmarshal(must(os.ReadFile("testdata/"+name+".json")), &got))
			requireSame(t, want, got)
		})
	}
	assert.Equal(t, bytes.TrimSpace(must(os.ReadFile("testdata/v1-schedule.json"))), must(json.Marshal(three)))
}

func TestJSONRoundTrip(t *testing.T) {
	type settings struct {
		Name string
		P    Primitive
		D    *Dominant
		G    []GBounded
	}
	r := seeded(42)
	for _, n := range []int{0, 1, 2, 50, 5000} {
		d, _ := randomDominant(r, n, 3)
		want, got := settings{"run", randomPrimitive(r, n), &d, []GBounded{d.Reverse()}}, settings{}
		require.NoError(t, json.Unmarshal(must(json.MarshalIndent(want, "", "\t")), &got))
		assert.Equal(t, "run", got.Name)
		requireSame(t, want.P, got.P)
		requireSame(t, want.D, got.D)
		requireSame(t, want.G[0], got.G[0])
	}
	assert.Equal(t, `[{"tag":"Primitive","rate":1,"steps":[]},{"tag":"GBounded","rate":0.25,"steps":[1.5]}]`,
		string(must(json.Marshal([]Schedule{Primitive{}, must(BestGBounded(1))}))))
}

func TestUnmarshalAccepts(t *testing.T) {
	two, before := must(BestDominant(2)), must(BestDominant(9))
	for text, want := range map[string]Dominant{
		`[1.414, 1.877]`:                                              two,
		" [\r\n\t1414e-3 ,\n1.877\n]\n":                               two,
		`{"steps": [1.414, 1.877]}`:                                   two,
		`{"Steps": [1.414, 1.877], "n": 2}`:                           two,
		`{"tag": "Primitive", "rate": 1e-9, "steps": [1.414, 1.877]}`: two,
		`{"tag": 7, "rate": "+Inf", "steps": [1.414, 1.877]}`:         two,
		`{"steps":1.5}`:                                               must(BestDominant(1)),
		` 15e-1 `:                                                     must(BestDominant(1)),
		`{"steps": [ ]}`:                                              {},
		`[]`:                                                          {},
		"{ \n}":                                                       {},
		` null `:                                                      before,
	} {
		got := before
		require.NoError(t, got.UnmarshalJSON([]byte(text)), text)
		requireSame(t, want, got)
	}
}

// A json.Decoder uses its buffer again.
func TestUnmarshalDoesNotKeepItsInput(t *testing.T) {
	var d Dominant
	data := []byte(`[1.414, 1.877]`)
	require.NoError(t, d.UnmarshalJSON(data))
	clear(data)
	requireSame(t, must(BestDominant(2)), d)

	data = []byte(`{"sizes": [1.5]}`)
	err := d.UnmarshalJSON(data)
	clear(data)
	assert.ErrorContains(t, err, `{"sizes": [1.5]}`)
}

func TestUnmarshalRefuses(t *testing.T) {
	before := must(BestDominant(9))
	for text, message := range map[string]string{
		`{"tag": "Dominant", "rate": 0.25}`: `has no "steps"`,
		`{"sizes": [1.5]}`:                  `has no "steps"`,
		`{"steps": null}`:                   "steps = null, want an array of numbers",
		`{"steps": "1.5"}`:                  `steps = "1.5", want an array of numbers`,
		`true`:                              "steps = true, want an array of numbers",
		`{"steps": -1.5}`:                   "sizes[0] = -1.5",
		`{"steps": 1e999}`:                  "number 1e999",
		`[1.414, null]`:                     "steps[1] = null, want a number",
		`["1.5"]`:                           `steps[0] = "1.5", want a number`,
		`[[1.414, 1.877]]`:                  "steps[0] is an array; the steps must be one flat array",
		`{"steps": [1.414, [1.877]]}`:       "steps[1] is an array; the steps must be one flat array",
		`[{"a": 1, "b": 2}]`:                `steps[0] = {"a": 1, "b": 2}, want a number`,
		`[1.414, 1e999]`:                    "number 1e999",
		`[1.5, 1.5]`:                        "sizes[0] = 1.5, where 1.732051 would fit",
		`{"tag": "Dominant", "steps": [1.877, 1.414]}`: "they fit GBounded",
		"\uFEFF[1.5]": "malformed",
		`[NaN]`:       "malformed",
		`[1.5`:        "malformed",
		`{} junk`:     "malformed",
		``:            "malformed",
	} {
		got := before
		err := got.UnmarshalJSON([]byte(text))
		assert.ErrorIs(t, err, ErrInvalid, text)
		assert.ErrorContains(t, err, message)
		assert.Regexp(t, "^stepsize: ", err.Error())
		requireSame(t, before, got)
	}
}

func TestALongListIsRefusedBeforeAllocating(t *testing.T) {
	skipIfShort(t)
	long, sizes := must(BestDominant(maxList+1)), make([]float64, maxList+1)
	list := `[` + string(bytes.Repeat([]byte("2,"), maxList)) + `2]`
	array, object := []byte(list), []byte(`{"steps":`+list+`}`)
	for name, work := range map[string]func() error{
		"sizes":   func() error { _, err := FromSizes[Dominant](sizes); return err },
		"marshal": func() error { _, err := long.MarshalJSON(); return err },
		"array":   func() error { return new(Dominant).UnmarshalJSON(array) },
		"object":  func() error { return new(Dominant).UnmarshalJSON(object) },
	} {
		var err error
		assert.Less(t, bytesAllocated(func() { err = work() }), uint64(1<<20), name)
		assert.ErrorIs(t, err, ErrInvalid)
		assert.ErrorContains(t, err, "16777217 steps, want at most 16777216; keep the length instead, and call BestDominant")
	}
}

func FuzzUnmarshalJSON(f *testing.F) {
	for _, seed := range []string{`{}`, `null`, `[1.414,1.601,3.005,1.5]`, `{"steps":[1.877,1.414],"rate":1}`, `{"steps":[1.4142,2,1.4142]}`, `{"steps":1.5}`, `1.414`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		// What encoding/json itself reads there.
		var object struct{ Steps json.RawMessage }
		if json.Unmarshal(data, &object) != nil {
			object.Steps = data
		}
		var steps []float64
		if json.Unmarshal(object.Steps, &steps) != nil {
			_ = json.Unmarshal(slices.Concat([]byte("["), object.Steps, []byte("]")), &steps)
		}
		var p Primitive
		var d Dominant
		var g GBounded
		pErr, dErr, gErr := p.UnmarshalJSON(data), d.UnmarshalJSON(data), g.UnmarshalJSON(data)
		requireSound(t, steps, p, pErr)
		requireSound(t, steps, d, dErr)
		requireSound(t, steps, g, gErr)
		require.True(t, dErr != nil || json.Valid(data))
	})
}
