package stepsize

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"

	. "github.com/stepsize/stepsize/internal/testkit"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// Each file is what a release wrote. All of them must load for good.
func TestStoredFormsLoad(t *testing.T) {
	three := Must(BestDominant(3))
	tests := []struct {
		file string
		want Dominant
	}{
		{file: "v0-schedule.json", want: Dominant{}},
		{file: "v0-export.json", want: three},
		{file: "v1-schedule.json", want: three},
	}
	for _, tt := range tests {
		t.Run(tt.file, func(t *testing.T) {
			data := Must(os.ReadFile("testdata/" + tt.file))
			var got Dominant
			require.NoError(t, json.Unmarshal(data, &got))
			RequireSame(t, tt.want, got)
		})
	}
}

// A struct that embeds a schedule inherits its JSON methods, which version 0 did not have.
// These follow the advice of docs/saving.md for such a struct.
func TestLoadingAStructThatEmbedsASchedule(t *testing.T) {
	type embedding struct {
		Dominant
		L float64
	}
	type naming struct {
		Schedule Dominant
		L        float64
	}

	t.Run("version 0 holds the other fields", func(t *testing.T) {
		stored := Must(os.ReadFile("testdata/v0-embedded.json"))

		var named naming
		require.NoError(t, json.Unmarshal(stored, &named))
		assert.Equal(t, 1.02, named.L)
		assert.Zero(t, named.Schedule.Len())

		var embedded embedding
		err := json.Unmarshal(stored, &embedded)
		assert.ErrorIs(t, err, ErrInvalid)
		assert.ErrorContains(t, err, "embeds")
	})
	t.Run("version 1 holds the schedule", func(t *testing.T) {
		three := Must(BestDominant(3))
		stored := Must(os.ReadFile("testdata/v1-schedule.json"))
		saved, err := json.Marshal(embedding{Dominant: three, L: 1.02})
		require.NoError(t, err)
		assert.JSONEq(t, string(stored), string(saved))

		var bare Dominant
		require.NoError(t, json.Unmarshal(saved, &bare))
		RequireSame(t, three, bare)

		var named naming
		require.NoError(t, json.Unmarshal(saved, &named))
		assert.Zero(t, named, "nothing is loaded, and no error says so")
	})
}

func TestMarshalWritesVersion1(t *testing.T) {
	stored := bytes.TrimSpace(Must(os.ReadFile("testdata/v1-schedule.json")))
	saved, err := json.Marshal(Must(BestDominant(3)))
	require.NoError(t, err)
	assert.Equal(t, stored, saved)

	others := []Schedule{Primitive{}, Must(BestGBounded(1))}
	want := `[{"tag":"Primitive","rate":1,"steps":[]},{"tag":"GBounded","rate":0.25,"steps":[1.5]}]`
	saved, err = json.Marshal(others)
	require.NoError(t, err)
	assert.Equal(t, want, string(saved))
}

func TestUnmarshalAccepts(t *testing.T) {
	one := Must(BestDominant(1))
	two := Must(BestDominant(2))
	before := Must(BestDominant(9))
	tests := []struct {
		name string
		json string
		want Dominant
	}{
		{name: "an array", json: `[1.414, 1.877]`, want: two},
		{name: "space and an exponent", json: " [\r\n\t1414e-3 ,\n1.877\n]\n", want: two},
		{name: "an object", json: `{"steps": [1.414, 1.877]}`, want: two},
		{name: "a capital and another field", json: `{"Steps": [1.414, 1.877], "n": 2}`, want: two},
		{name: "a false tag and rate", json: `{"tag": "Primitive", "rate": 1e-9, "steps": [1.414, 1.877]}`, want: two},
		{name: "a tag and rate of other types", json: `{"tag": 7, "rate": "+Inf", "steps": [1.414, 1.877]}`, want: two},
		{name: "one number in an object", json: `{"steps":1.5}`, want: one},
		{name: "one number", json: ` 15e-1 `, want: one},
		{name: "text in a string", json: `"1.414\t1.877"`, want: two},
		{name: "text in an object", json: `{"steps": "[1.414; 1.877]"}`, want: two},
		{name: "quoted numbers", json: `["1.414", "1.877"]`, want: two},
		{name: "a list with no commas, by way of YAML", json: `["1.414 1.877"]`, want: two},
		{name: "no steps in an object", json: `{"steps": [ ]}`, want: Dominant{}},
		{name: "an empty array", json: `[]`, want: Dominant{}},
		{name: "an empty object", json: "{ \n}", want: before},
		{name: "null", json: ` null `, want: before},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			got := before
			require.NoError(t, got.UnmarshalJSON([]byte(tt.json)))
			RequireSame(t, tt.want, got)
		})
	}
}

// A json.Decoder uses its buffer again.
func TestUnmarshalDoesNotKeepItsInput(t *testing.T) {
	var d Dominant
	data := []byte(`[1.414, 1.877]`)
	require.NoError(t, d.UnmarshalJSON(data))
	clear(data)
	RequireSame(t, Must(BestDominant(2)), d)

	data = []byte(`{"sizes": [1.5]}`)
	err := d.UnmarshalJSON(data)
	clear(data)
	assert.ErrorContains(t, err, `{"sizes": [1.5]}`)
}

func TestUnmarshalRefuses(t *testing.T) {
	tests := []struct{ json, message string }{
		{json: `{"tag": "Dominant", "rate": 0.25}`, message: `has no "steps"`},
		{json: `{"sizes": [1.5]}`, message: `has no "steps"`},
		{json: `{"steps": null}`, message: "sizes[0] = `null`, want a number"},
		{json: `{"steps": "many"}`, message: "sizes[0] = `many`, want a number"},
		{json: `true`, message: "sizes[0] = `true`, want a number"},
		{json: `""`, message: "no steps"},
		{json: `{"steps": -1.5}`, message: "sizes[0] = -1.5"},
		{json: `{"steps": 1e999}`, message: "sizes[0] = `1e999`"},
		{json: `[1.414, null]`, message: "sizes[1] = `null`, want a number"},
		{json: `["1.5", ""]`, message: "sizes[1] = `\"\"`, want a number"},
		{json: `["1,414", "1,877"]`, message: "seem to have decimal commas"},
		{json: `[[1.414, 1.877]]`, message: "one flat list"},
		{json: `{"steps": [1.414, [1.877]]}`, message: "sizes[1] = `[1.877]`"},
		{json: `[[]]`, message: "one flat list"},
		{json: `[{"a": 1, "b": 2}]`, message: "sizes[0] = `{"},
		{json: `[1.414, 1e999]`, message: "sizes[1] = `1e999`"},
		{json: `[1.5, 1.5]`, message: "sizes[0] = 1.5, where 1.732051 would fit"},
		{json: `{"tag": "Dominant", "steps": [1.877, 1.414]}`, message: "they fit GBounded"},
		{json: "\uFEFF[1.5]", message: "malformed"},
		{json: `[NaN]`, message: "malformed"},
		{json: `[1.5`, message: "malformed"},
		{json: `{} junk`, message: "malformed"},
		{json: ``, message: "malformed"},
	}
	before := Must(BestDominant(9))
	for _, tt := range tests {
		t.Run(tt.json, func(t *testing.T) {
			got := before
			err := got.UnmarshalJSON([]byte(tt.json))
			require.ErrorIs(t, err, ErrInvalid)
			assert.ErrorContains(t, err, tt.message)
			assert.Regexp(t, "^stepsize: ", err.Error())
			RequireSame(t, before, got)
		})
	}
}

func TestALongListIsRefusedBeforeAllocating(t *testing.T) {
	SkipIfShort(t)
	const n = 1<<24 + 1
	long := Must(BestDominant(n))
	sizes := make([]float64, n)
	list := "[" + strings.Repeat("2,", n-1) + "2]"
	array := []byte(list)
	object := []byte(`{"steps":` + list + `}`)

	var loaded Dominant
	tests := []struct {
		name string
		try  func() error
	}{
		{name: "FromSizes", try: func() (err error) {
			loaded, err = FromSizes[Dominant](sizes)
			return err
		}},
		{name: "saving", try: func() error {
			_, err := long.MarshalJSON()
			return err
		}},
		{name: "saving text", try: func() error {
			_, err := long.MarshalText()
			return err
		}},
		{name: "loading text", try: func() error { return loaded.UnmarshalText(array) }},
		{name: "loading an array", try: func() error { return loaded.UnmarshalJSON(array) }},
		{name: "loading an object", try: func() error { return loaded.UnmarshalJSON(object) }},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			var err error
			allocated := bytesAllocated(func() { err = tt.try() })
			assert.Less(t, allocated, uint64(1<<20))
			assert.Zero(t, loaded)
			require.ErrorIs(t, err, ErrInvalid)
			assert.Regexp(t, "^stepsize: ", err.Error())
			assert.ErrorContains(t, err, "a list of 16777217 steps, want at most 16777216")
		})
	}
}

func FuzzUnmarshalJSON(f *testing.F) {
	f.Add([]byte(`{}`))
	f.Add([]byte(`null`))
	f.Add([]byte(`[1.414,1.601,3.005,1.5]`))
	f.Add([]byte(`{"steps":[1.877,1.414],"rate":1}`))
	f.Add([]byte(`{"steps":[1.4142,2,1.4142]}`))
	f.Add([]byte(`{"steps":1.5}`))
	f.Add([]byte(`1.414`))
	f.Add([]byte(`["1.414","1.877"]`))
	f.Add([]byte(`{"steps":"1.414; 1.877"}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		steps := plainSteps(data)

		var p Primitive
		err := p.UnmarshalJSON(data)
		requireSound(t, steps, p, err)

		var g GBounded
		err = g.UnmarshalJSON(data)
		requireSound(t, steps, g, err)

		var d Dominant
		err = d.UnmarshalJSON(data)
		requireSound(t, steps, d, err)
		if err == nil {
			require.True(t, json.Valid(data))
		}
	})
}

// plainSteps returns the steps that encoding/json itself reads from an object, an array or one number.
// It takes each string among them as text.
func plainSteps(data []byte) (steps []float64) {
	var object struct{ Steps json.RawMessage }
	if json.Unmarshal(data, &object) == nil {
		data = object.Steps
	}
	var items []any
	if json.Unmarshal(data, &items) != nil {
		_ = json.Unmarshal([]byte("["+string(data)+"]"), &items)
	}
	for _, item := range items {
		sizes, _ := parseList(fmt.Append(nil, item))
		steps = append(steps, sizes...)
	}
	return steps
}
