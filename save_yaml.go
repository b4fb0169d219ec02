package stepsize

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// UnmarshalYAML reads the text, a list, or a map with "steps".
func (s *schedule[K]) UnmarshalYAML(unmarshal func(any) error) error {
	value := &yamlValue{unmarshal}
	words, err := value.words()
	if words == nil { // it is neither text nor a list
		if value, err = value.steps(); err == nil {
			words, err = value.words()
		}
	}
	if err != nil {
		return err
	}
	sizes, err := parseWords(words)
	if err != nil {
		return err
	}
	return s.load(sizes)
}

// A yamlValue is a value that is not yet decoded. Aliases let a small file stand for a huge
// one, and decoders count what they expand. So only the steps are decoded, and only once.
type yamlValue struct{ decode func(any) error }

func (v *yamlValue) UnmarshalYAML(decode func(any) error) error {
	v.decode = decode
	return nil
}

// steps returns the entry of a map whose key is "steps", in any case. Lower case comes first.
func (v *yamlValue) steps() (*yamlValue, error) {
	var fields map[string]*yamlValue
	if err := v.decode(&fields); err != nil {
		return nil, fmt.Errorf("%w: reading a schedule as a map: %w", ErrInvalid, err)
	}
	if len(fields) == 0 { // only in JSON is that a version of our format
		return nil, errNoSteps
	}
	for _, key := range slices.Backward(slices.Sorted(maps.Keys(fields))) {
		if strings.EqualFold(key, "steps") && fields[key] != nil {
			return fields[key], nil
		}
	}
	return nil, fmt.Errorf(`%w: a schedule's YAML has no "steps"; %s`, ErrInvalid, howToAddSteps)
}

// words returns text as one word, and the items of a list, with an error too. They are
// pointers, with nil for null, or a decoder may drop a null from the list.
func (v *yamlValue) words() (words []*string, err error) {
	var text string
	if v.decode(&text) == nil {
		return []*string{&text}, nil
	}
	defer func() {
		if recover() != nil { // goccy/go-yaml panics if what is no list has a tag
			err = fmt.Errorf("%w: the decoder could not read the steps as a list; %s", ErrInvalid, howToList)
		}
	}()
	if err := v.decode(&words); err != nil {
		return words, fmt.Errorf("%w: reading the steps as one flat list: %v", ErrInvalid, err) // with %w, goccy would keep only its own error
	}
	return words, nil
}

func parseWords(words []*string) ([]float64, error) {
	sizes := make([]float64, len(words))
	for i, word := range words {
		if word == nil {
			return nil, fmt.Errorf("%w: sizes[%d] is null, want a number; %s", ErrInvalid, i, howToList)
		}
		if len(words) == 1 { // YAML takes numbers with no commas between them for one string
			return parseList([]byte(*word))
		}
		size, err := strconv.ParseFloat(*word, 64)
		if err != nil {
			return nil, notANumber(i, *word)
		}
		sizes[i] = size
	}
	return sizes, nil
}
