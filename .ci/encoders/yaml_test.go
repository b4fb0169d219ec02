package encoders

import (
	"runtime"
	"strings"
	"testing"

	"github.com/stepsize/stepsize"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"
	k8syaml "sigs.k8s.io/yaml"
)

func TestYAMLAsPeopleTypeIt(t *testing.T) {
	texts := []string{
		"s: [1.414, 2.414, 1.5]",
		"s: [1.414, '2.414', 15e-1]",
		"s:\n  - 1.414\n  - 2.414\n  - 1.5",
		"s: 1.414 2.414 1.5",
		"s: !!str 1.414 2.414 1.5",
		"s: [1.414 2.414\n  1.5  ]",
		"s:\n  steps: [1.414, 2.414, 1.5]",
		"s:\n  steps: [1.414 2.414 1.5]",
		"s:\n  steps: 1.414 2.414 1.5",
		"s:\n  STEPS: [1.414, 2.414, 1.5]",
		"s: [1.414; 2.414; 1.5]",
		"s: [\"1.414\", +2.414, !!float 1.5]",
		`s: {"tag": "Dominant", "rate": 0.086, "steps": [1.414, 2.414, 1.5]}`,
		"a: &a [1.414, 2.414, 1.5]\ns: *a",
	}
	for _, c := range yamlCodecs {
		t.Run(c.name, func(t *testing.T) {
			for _, text := range texts {
				var loaded holder[stepsize.Dominant]
				require.NoError(t, c.load([]byte(text), &loaded), text)
				assert.Equal(t, best(t, 3).Sizes(), loaded.S.Sizes(), text)
			}
		})
	}
}

func TestYAMLThatIsRefusedNamesItsCause(t *testing.T) {
	tests := []struct{ file, cause string }{
		{file: "s: {}", cause: "no steps"},
		{file: "s: {steps: NULL}", cause: "steps"},
		{file: "s: {n: 3}", cause: `has no "steps"`},
		{file: "s: 100", cause: "BestDominant"},
		{file: "s: [1,414, 1,877]", cause: "seem to have decimal commas"},
		{file: "s: [1,414; 1,877]", cause: "decimal commas"},
		{file: "s: [1.414, .nan]", cause: "sizes[1]"},
		{file: "s: [1.5, null]", cause: "sizes[1] is null"},
		{file: "s: [[1.414, 1.877]]", cause: "one flat list"},
		{file: "s: {steps: !array {shape: 3}}", cause: "one flat list"},
		{file: "s: &a [*a]", cause: "one flat list"},
	}
	for _, c := range yamlCodecs {
		for _, tt := range tests {
			t.Run(c.name+"/"+tt.file, func(t *testing.T) {
				err := c.load([]byte(tt.file), new(holder[stepsize.Dominant]))

				assert.ErrorIs(t, err, stepsize.ErrInvalid)
				assert.ErrorContains(t, err, tt.cause)
			})
		}
	}
}

// The struct has no field for the anchor, so the alias is most of what the decoder expands.
func TestAListUnderAnAnchor(t *testing.T) {
	want := best(t, 900)
	text, err := want.MarshalText()
	require.NoError(t, err)
	for _, c := range yamlCodecs {
		for _, use := range []string{"s: *steps", "s: {steps: *steps}"} {
			var loaded holder[stepsize.Dominant]

			err := c.load([]byte("defaults: &steps "+string(text)+"\n"+use), &loaded)

			assert.NoError(t, err, "%s, %s", c.name, use)
			assert.Equal(t, want.Sizes(), loaded.S.Sizes(), "%s, %s", c.name, use)
		}
	}
}

func TestTheDecodersOwnMessageIsKept(t *testing.T) {
	tests := []struct{ file, message string }{
		{file: "s:\n  steps: [1.5]\n  steps: [1.5]", message: "already defined"},
		{file: "a: &a [" + strings.Repeat("2,", 5000) + "]\ns: *a", message: "excessive aliasing"},
	}
	for _, tt := range tests {
		err := yaml.Unmarshal([]byte(tt.file), new(holder[stepsize.Dominant]))

		assert.ErrorIs(t, err, stepsize.ErrInvalid)
		assert.ErrorContains(t, err, tt.message)
	}
}

// docs/saving.md gives this limit.
func TestAnEmptyMapByWayOfJSONChangesNothing(t *testing.T) {
	loaders := map[string]func([]byte, any) error{
		"sigs.k8s.io/yaml": func(data []byte, into any) error { return k8syaml.Unmarshal(data, into) },
		"viper":            viperWithHook("yaml"),
		"koanf":            koanfWithHook,
	}
	for name, load := range loaders {
		loaded := holder[stepsize.Dominant]{S: best(t, 3)}

		assert.NoError(t, load([]byte(`{"S": {}}`), &loaded), name)
		assert.Equal(t, best(t, 3).Sizes(), loaded.S.Sizes(), name)
	}
}

func bytesAllocated(work func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

// Written out, each file would take 200 MB. yaml.v2 itself parses text anew at each alias, into any
// list. So the cost is held against that of a list of strings.
func TestAliasesAreNotWrittenOut(t *testing.T) {
	aliases := "\ns: [" + strings.Repeat("*a,", 2000) + "]"
	files := map[string]string{
		"a word": "a: &a " + strings.Repeat("x", 100_000) + aliases,
		"text":   "a: &a " + strings.Repeat("2 ", 50_000) + aliases,
	}
	for _, c := range yamlCodecs {
		for name, file := range files {
			t.Run(c.name+"/"+name, func(t *testing.T) {
				var err error
				plain := bytesAllocated(func() { err = c.load([]byte(file), new(holder[[]string])) })
				require.NoError(t, err)

				ours := bytesAllocated(func() { err = c.load([]byte(file), new(holder[stepsize.Dominant])) })

				t.Logf("%d MB, beside %d MB", ours>>20, plain>>20)
				assert.ErrorIs(t, err, stepsize.ErrInvalid)
				assert.Less(t, ours, plain+20<<20)
			})
		}
	}
}
