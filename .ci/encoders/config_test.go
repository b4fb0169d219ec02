package encoders

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"

	"github.com/go-viper/mapstructure/v2"
	"github.com/knadh/koanf/providers/confmap"
	"github.com/knadh/koanf/v2"
	"github.com/stepsize/stepsize"
	"github.com/spf13/viper"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var tagNames = []string{"mapstructure", "koanf", "json", "yaml", "toml"}

// viperLoader returns a loader of one format, which ends with the given way to unmarshal.
func viperLoader(format string, unmarshal func(*viper.Viper, any) error) func([]byte, any) error {
	return func(data []byte, into any) error {
		v := viper.New()
		v.SetConfigType(format)
		if err := v.ReadConfig(bytes.NewReader(data)); err != nil {
			return err
		}
		return unmarshal(v, into)
	}
}

// koanfLoader is that for koanf and JSON.
func koanfLoader(unmarshal func(*koanf.Koanf, any) error) func([]byte, any) error {
	return func(data []byte, into any) error {
		var settings map[string]any
		if err := json.Unmarshal(data, &settings); err != nil {
			return err
		}
		return loadKoanf(settings, unmarshal, into)
	}
}

func loadKoanf(settings map[string]any, unmarshal func(*koanf.Koanf, any) error, into any) error {
	k := koanf.New(".")
	if err := k.Load(confmap.Provider(settings, ""), nil); err != nil {
		return err
	}
	return unmarshal(k, into)
}

// viperWith and koanfWith return loaders of JSON that read the struct tags of the given name.
func viperWith(tag string) func([]byte, any) error {
	return viperLoader("json", func(v *viper.Viper, into any) error {
		return v.Unmarshal(into, func(c *mapstructure.DecoderConfig) { c.TagName = tag })
	})
}

func koanfWith(tag string) func([]byte, any) error { return koanfLoader(byTag(tag)) }

func byTag(tag string) func(*koanf.Koanf, any) error {
	return func(k *koanf.Koanf, into any) error {
		return k.UnmarshalWithConf("", into, koanf.UnmarshalConf{Tag: tag})
	}
}

// viperWithHook and koanfWithHook follow the recipe.
func viperWithHook(format string) func([]byte, any) error { return viperLoader(format, unmarshalViper) }

var koanfWithHook = koanfLoader(unmarshalKoanf)

func TestTheHookReadsTextListsAndMaps(t *testing.T) {
	inJSON := []string{`{"s": "1.414 2.414 1.5"}`, `{"s": [1.414, 2.414, 1.5]}`, `{"s": {"steps": [1.414, 2.414, 1.5]}}`}
	tests := []struct {
		name  string
		load  func([]byte, any) error
		files []string
	}{
		{name: "koanf", load: koanfWithHook, files: inJSON},
		{name: "viper, JSON", load: viperWithHook("json"), files: inJSON},
		{name: "viper, YAML", load: viperWithHook("yaml"), files: []string{"s: 1.414 2.414 1.5", "s: [1.414 2.414 1.5]", "s:\n  steps: [1.414, 2.414, 1.5]"}},
		{name: "viper, TOML", load: viperWithHook("toml"), files: []string{"s = '1.414 2.414 1.5'", "s = [1.414, 2.414, 1.5]", "[s]\nsteps = [1.414, 2.414, 1.5]"}},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			for _, file := range tt.files {
				var loaded holder[stepsize.Dominant]
				require.NoError(t, tt.load([]byte(file), &loaded), file)
				assert.Equal(t, best(t, 3).Sizes(), loaded.S.Sizes(), file)

				err := tt.load([]byte(file), new(holder[stepsize.GBounded]))
				assert.ErrorIs(t, err, stepsize.ErrInvalid, file)
			}
		})
	}
}

func TestTheHookKeepsEveryBit(t *testing.T) {
	for _, c := range []codec{{save: json.Marshal, load: koanfWithHook}, {save: json.Marshal, load: viperWithHook("json")}} {
		roundTripInEachHolder(t, c, best(t, 300))
		roundTripInEachHolder(t, c, plan(best(t, 1)))
	}
}

func TestViperReadsADefaultAndWhatItWrites(t *testing.T) {
	want := best(t, 300)
	for _, format := range []string{"json", "yaml", "toml"} {
		v := viper.New()
		v.SetConfigType(format)
		v.SetDefault("s", want)
		var written bytes.Buffer
		require.NoError(t, v.WriteConfigTo(&written), format)
		var fromDefault, fromFile holder[stepsize.Dominant]

		require.NoError(t, unmarshalViper(v, &fromDefault), format)
		require.NoError(t, viperWithHook(format)(written.Bytes(), &fromFile), format)

		assert.Equal(t, want.Sizes(), fromDefault.S.Sizes(), format)
		assert.Equal(t, want.Sizes(), fromFile.S.Sizes(), format)
	}
}

// viper keeps a default under the key s, and a file's map under s.steps.
func TestAMapOverridesADefaultInViper(t *testing.T) {
	for range 50 { // it goes through its keys in random order
		v := viper.New()
		v.SetConfigType("json")
		v.SetDefault("s", best(t, 9))
		require.NoError(t, v.ReadConfig(strings.NewReader(`{"s": {"rate": 0.09, "steps": [1.414, 2.414, 1.5]}}`)))
		var loaded holder[stepsize.Dominant]

		require.NoError(t, unmarshalViper(v, &loaded))

		require.Equal(t, best(t, 3).Sizes(), loaded.S.Sizes())
	}
}

func TestKoanfReadsTheText(t *testing.T) {
	for _, tag := range tagNames {
		var loaded holder[stepsize.Dominant]
		require.NoError(t, koanfWith(tag)([]byte(`{"S": "1.414, 2.414, 1.5"}`), &loaded), tag)
		assert.Equal(t, best(t, 3).Sizes(), loaded.S.Sizes(), tag)
	}
}

func TestConfigLoadersRefuseWhatTheyCannotLoad(t *testing.T) {
	for _, tag := range tagNames {
		t.Run(tag, func(t *testing.T) {
			assertRefused(t, koanfWith(tag), `{"S": {"steps": [1.414]}}`)
			assertRefused(t, koanfWith(tag), `{"S": [1.414]}`)
			assertRefused(t, viperWith(tag), `{"S": {"steps": [1.414]}}`)
			assertRefused(t, viperWith(tag), `{"S": [1.414]}`)
			assertRefused(t, viperWith(tag), `{"S": "1.414"}`) // with no hook
		})
	}
}

// docs/saving.md gives this limit.
func TestKoanfKeepsADefaultOnlyAsText(t *testing.T) {
	d := best(t, 3)
	text, err := d.MarshalText()
	require.NoError(t, err)
	var fromValue, fromText holder[stepsize.Dominant]

	require.NoError(t, loadKoanf(map[string]any{"S": d}, byTag("koanf"), &fromValue))
	require.NoError(t, loadKoanf(map[string]any{"S": string(text)}, byTag("koanf"), &fromText))

	assert.True(t, fromValue.S.IsZero())
	assert.Equal(t, d.Sizes(), fromText.S.Sizes())
}
