package stepsize

import (
	"cmp"
	"errors"
	"testing"

	. "github.com/stepsize/stepsize/internal/testkit"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// parsed stands in for a YAML parser that has read the value. The real ones are tried in .ci/encoders.
func parsed(value any) *yamlValue {
	if value == nil {
		return nil
	}
	return &yamlValue{func(into any) error {
		switch value := value.(type) {
		case string:
			return store(into, value)
		case []any:
			return storeItems(into, value)
		case error:
			return value
		default:
			fields := map[string]*yamlValue{}
			for name, field := range value.(map[string]any) {
				fields[name] = parsed(field)
			}
			return store(into, fields)
		}
	}}
}

func storeItems(into any, items []any) error {
	words := []*string{}
	var err error
	for _, item := range items {
		switch item := item.(type) {
		case nil:
			words = append(words, nil)
		case string:
			words = append(words, &item)
		default:
			err = errors.New("an item is no text")
		}
	}
	return cmp.Or(store(into, words), err)
}

func store[T any](into any, value T) error {
	target, ok := into.(*T)
	if !ok {
		return errors.New("another shape")
	}
	*target = value
	return nil
}

func TestUnmarshalYAMLAccepts(t *testing.T) {
	two := Must(BestDominant(2))
	tests := []struct {
		name  string
		value any
		want  Dominant
	}{
		{name: "text", value: "1.414 1.877", want: two},
		{name: "a list", value: []any{"1.414", "1.877"}, want: two},
		{name: "a list with no commas", value: []any{"1.414 1.877"}, want: two},
		{name: "a map", value: map[string]any{"steps": []any{"1.414", "1.877"}}, want: two},
		{name: "text in a map", value: map[string]any{"Steps": "1.414 1.877", "n": "2"}, want: two},
		{name: "a key in capitals", value: map[string]any{"STEPS": "1.414 1.877"}, want: two},
		{name: "two such keys", value: map[string]any{"steps": "1.414 1.877", "Steps": "1.5"}, want: two},
		{name: "an empty list", value: []any{}, want: Dominant{}},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			got := Must(BestDominant(9))
			require.NoError(t, got.UnmarshalYAML(parsed(tt.value).decode))
			RequireSame(t, tt.want, got)
		})
	}
}

func TestUnmarshalYAMLRefuses(t *testing.T) {
	tests := []struct {
		name  string
		value any
		cause string
	}{
		{name: "an empty map", value: map[string]any{}, cause: "no steps"},
		{name: "another key", value: map[string]any{"sizes": "1.5"}, cause: `has no "steps"`},
		{name: "a word", value: []any{"1.414", "two"}, cause: "sizes[1] = `two`"},
		{name: "NaN", value: []any{"1.414", "NaN"}, cause: "sizes[1] = NaN"},
		{name: "a null", value: []any{"1.5", nil}, cause: "sizes[1] is null"},
		{name: "a list in a list", value: []any{[]any{"1.5"}}, cause: "one flat list: an item is no text"},
		{name: "a map that the decoder refuses", value: errors.New("a key twice"), cause: "as a map: a key twice"},
	}
	before := Must(BestDominant(9))
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			got := before

			err := got.UnmarshalYAML(parsed(tt.value).decode)

			require.ErrorIs(t, err, ErrInvalid)
			assert.ErrorContains(t, err, tt.cause)
			RequireSame(t, before, got)
		})
	}
}
