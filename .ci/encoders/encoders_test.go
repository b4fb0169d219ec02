// Package encoders tests schedules with the encoders and config loaders that docs/saving.md names.
// It is a module of its own, so that the library does not depend on them.
package encoders

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	burntsushi "github.com/BurntSushi/toml"
	"github.com/bytedance/sonic"
	"github.com/fxamacker/cbor/v2"
	"github.com/go-viper/mapstructure/v2"
	goccyjson "github.com/goccy/go-json"
	goccyyaml "github.com/goccy/go-yaml"
	jsoniter "github.com/json-iterator/go"
	"github.com/knadh/koanf/providers/confmap"
	"github.com/knadh/koanf/v2"
	pelletier "github.com/pelletier/go-toml/v2"
	"github.com/stepsize/stepsize"
	segmentio "github.com/segmentio/encoding/json"
	"github.com/spf13/viper"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"
)

type codec struct {
	name string
	save func(any) ([]byte, error)
	load func([]byte, any) error
}

var jsonCodecs = []codec{
	{name: "goccy/go-json", save: goccyjson.Marshal, load: goccyjson.Unmarshal},
	{name: "sonic", save: sonic.Marshal, load: sonic.Unmarshal},
	{name: "jsoniter", save: jsoniter.Marshal, load: jsoniter.Unmarshal},
	{name: "segmentio", save: segmentio.Marshal, load: segmentio.Unmarshal},
}

var yamlCodecs = []codec{
	{name: "yaml.v3", save: yaml.Marshal, load: yaml.Unmarshal},
	{name: "goccy/go-yaml", save: goccyyaml.Marshal, load: goccyyaml.Unmarshal},
}

var otherCodecs = []codec{
	{name: "BurntSushi/toml", save: burntsushi.Marshal, load: burntsushi.Unmarshal},
	{name: "pelletier/go-toml", save: pelletier.Marshal, load: pelletier.Unmarshal},
	{name: "cbor", save: cbor.Marshal, load: cbor.Unmarshal},
}

// A plan is a user's own type.
type plan stepsize.Dominant

// A holder has only one field, which is when an encoder may take it for a bare pointer.
type holder[T any] struct{ S T }

type omitting[T any] struct {
	S T `json:",omitempty" yaml:",omitempty" toml:",omitempty" cbor:",omitempty"`
}

func best(t *testing.T, n int) stepsize.Dominant {
	s, err := stepsize.BestDominant(n)
	require.NoError(t, err)
	return s
}

// roundTrip compares two values by their JSON, which has every bit of a schedule.
func roundTrip[T any](t *testing.T, c codec, value T) {
	t.Helper()
	saved, err := c.save(value)
	require.NoError(t, err, "%T", value)
	var loaded T
	require.NoError(t, c.load(saved, &loaded), "%T", value)

	want, err := json.Marshal(value)
	require.NoError(t, err)
	got, err := json.Marshal(loaded)
	require.NoError(t, err)
	assert.Equal(t, string(want), string(got), "%T", value)
}

func roundTripInEachHolder[S any](t *testing.T, c codec, s S) {
	t.Helper()
	roundTrip(t, c, holder[S]{S: s})
	roundTrip(t, c, holder[*S]{S: &s})
	roundTrip(t, c, holder[[]S]{S: []S{s, s}})
	roundTrip(t, c, holder[[1]S]{S: [1]S{s}})
	roundTrip(t, c, holder[map[string]S]{S: map[string]S{"a": s}})
	roundTrip(t, c, omitting[S]{S: s})
}

func TestEveryEncoderKeepsEveryBit(t *testing.T) {
	for _, c := range slices.Concat(jsonCodecs, yamlCodecs, otherCodecs) {
		t.Run(c.name, func(t *testing.T) {
			for _, n := range []int{0, 1, 300} {
				d := best(t, n)
				p, err := stepsize.BestPrimitive(n)
				require.NoError(t, err)

				roundTripInEachHolder(t, c, p)
				roundTripInEachHolder(t, c, d)
				roundTripInEachHolder(t, c, d.Reverse())
				roundTripInEachHolder(t, c, plan(d))
			}
		})
	}
}

func TestEveryJSONEncoderWritesTheSame(t *testing.T) {
	d := best(t, 3)
	values := []any{d, &d, plan(d), holder[stepsize.Schedule]{S: d}, &holder[stepsize.Dominant]{S: d}}
	for _, c := range jsonCodecs {
		t.Run(c.name, func(t *testing.T) {
			for _, value := range values {
				want, err := json.Marshal(value)
				require.NoError(t, err)

				got, err := c.save(value)

				require.NoError(t, err, "%T", value)
				assert.Equal(t, string(want), string(got), "%T", value)
			}
		})
	}
}

func TestYAMLAsPeopleTypeIt(t *testing.T) {
	texts := []string{
		"s: [1.414, 2.414, 1.5]",
		"s:\n  - 1.414\n  - 2.414\n  - 1.5",
		"s: 1.414 2.414 1.5",
		"s:\n  steps: [1.414, 2.414, 1.5]",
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

// loadViper and loadKoanf read JSON.
func loadViper(data []byte, into any, options ...viper.DecoderConfigOption) error {
	v := viper.New()
	v.SetConfigType("json")
	if err := v.ReadConfig(strings.NewReader(string(data))); err != nil {
		return err
	}
	return v.Unmarshal(into, options...)
}

func loadKoanf(data []byte, into any) error {
	var settings map[string]any
	if err := json.Unmarshal(data, &settings); err != nil {
		return err
	}
	k := koanf.New(".")
	if err := k.Load(confmap.Provider(settings, ""), nil); err != nil {
		return err
	}
	return k.Unmarshal("", into)
}

func TestConfigLoadersReadTheText(t *testing.T) {
	file := []byte(`{"S": "1.414, 2.414, 1.5"}`)
	var byViper, byKoanf holder[stepsize.Dominant]

	require.NoError(t, loadViper(file, &byViper, viper.DecodeHook(mapstructure.TextUnmarshallerHookFunc())))
	require.NoError(t, loadKoanf(file, &byKoanf))

	assert.Equal(t, best(t, 3).Sizes(), byViper.S.Sizes())
	assert.Equal(t, best(t, 3).Sizes(), byKoanf.S.Sizes())
}

func TestWhatCannotBeLoadedIsRefused(t *testing.T) {
	plainViper := func(data []byte, into any) error { return loadViper(data, into) }
	strictPelletier := func(data []byte, into any) error {
		return pelletier.NewDecoder(strings.NewReader(string(data))).DisallowUnknownFields().Decode(into)
	}
	tests := []struct {
		name string
		load func([]byte, any) error
		file string
	}{
		{name: "viper, an object", load: plainViper, file: `{"S": {"steps": [1.414]}}`},
		{name: "viper, a list", load: plainViper, file: `{"S": [1.414]}`},
		{name: "viper, text with no hook", load: plainViper, file: `{"S": "1.414"}`},
		{name: "koanf, an object", load: loadKoanf, file: `{"S": {"steps": [1.414]}}`},
		{name: "koanf, a list", load: loadKoanf, file: `{"S": [1.414]}`},
		{name: "yaml.v3, lost steps", load: yaml.Unmarshal, file: "s: {}"},
		{name: "yaml.v3, not a number", load: yaml.Unmarshal, file: "s: [.nan]"},
		{name: "goccy/go-yaml, lost steps", load: goccyyaml.Unmarshal, file: "s: {}"},
		{name: "BurntSushi/toml, lost steps", load: burntsushi.Unmarshal, file: "[S]"},
		{name: "BurntSushi/toml, a table", load: burntsushi.Unmarshal, file: "[S]\nsteps = [1.414]"},
		{name: "BurntSushi/toml, a list", load: burntsushi.Unmarshal, file: "S = [1.414]"},
		{name: "pelletier/go-toml, a list", load: pelletier.Unmarshal, file: "S = [1.414]"},
		{name: "pelletier/go-toml, strict, a table", load: strictPelletier, file: "[S]\nsteps = [1.414]"},
		{name: "cbor, lost steps", load: cbor.Unmarshal, file: "\xa1\x61S\xa0"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			assert.Error(t, tt.load([]byte(tt.file), new(holder[stepsize.Primitive])))
			assert.Error(t, tt.load([]byte(tt.file), new(holder[stepsize.Dominant])))
			assert.Error(t, tt.load([]byte(tt.file), new(holder[stepsize.GBounded])))
			assert.Error(t, tt.load([]byte(tt.file), new(holder[plan])))
		})
	}
}

// docs/saving.md gives this as the one exception.
func TestPelletierSkipsATable(t *testing.T) {
	var loaded holder[stepsize.Dominant]

	err := pelletier.Unmarshal([]byte("[S]\nsteps = [1.5]"), &loaded)

	assert.NoError(t, err)
	assert.True(t, loaded.S.IsZero())
}
