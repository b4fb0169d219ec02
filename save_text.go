package stepsize

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strconv"
	"unicode"
	"unicode/utf8"
)

// MarshalText returns the steps as a JSON array.
func (s schedule[K]) MarshalText() ([]byte, error) {
	if err := checkListLength(s.Len()); err != nil {
		return nil, err
	}
	return json.Marshal(s.Sizes())
}

// UnmarshalText reads numbers between commas, semicolons or white space.
func (s *schedule[K]) UnmarshalText(text []byte) error {
	sizes, err := parseList(text)
	if err != nil {
		return err
	}
	return s.load(sizes)
}

// MarshalBinary is MarshalText.
func (s schedule[K]) MarshalBinary() ([]byte, error) { return s.MarshalText() }

// UnmarshalBinary is UnmarshalText.
func (s *schedule[K]) UnmarshalBinary(data []byte) error { return s.UnmarshalText(data) }

// parseList reads the text form, which docs/saving.md specifies. The slice is not nil.
func parseList(text []byte) ([]float64, error) {
	text = bytes.TrimSpace(bytes.TrimPrefix(text, []byte("\uFEFF")))
	list, opened := bytes.CutPrefix(text, []byte("["))
	list, closed := bytes.CutSuffix(list, []byte("]"))
	switch {
	case len(text) == 0:
		return nil, errNoSteps
	case !utf8.Valid(text) || bytes.IndexByte(text, 0) >= 0:
		return nil, fmt.Errorf("%w: the steps are not UTF-8 text; save them as that", ErrInvalid)
	case opened != closed:
		return nil, fmt.Errorf("%w: the steps %.40q need a bracket at both ends or at neither", ErrInvalid, text)
	}

	n := 0 // counted first, so that a list that is too long is never stored
	for range bytes.FieldsFuncSeq(list, isSeparator) {
		n++
	}
	if err := checkListLength(n); err != nil {
		return nil, err
	}

	sizes, missing := make([]float64, 0, n), false
	for row := range bytes.SplitSeq(list, []byte(";")) {
		for item := range bytes.SplitSeq(row, []byte(",")) {
			if missing { // without that step, the rest might load as another schedule
				return nil, fmt.Errorf("%w: sizes[%d] is missing before a comma or a semicolon", ErrInvalid, len(sizes))
			}
			missing = true
			for word := range bytes.FieldsSeq(item) {
				size, err := strconv.ParseFloat(string(bytes.Trim(word, `"'`)), 64)
				if err != nil {
					return nil, notANumber(len(sizes), string(word))
				}
				sizes, missing = append(sizes, size), false
			}
		}
	}
	return sizes, nil
}

func notANumber(i int, word string) error {
	return fmt.Errorf("%w: sizes[%d] = %#.40q, want a number; %s", ErrInvalid, i, word, howToList)
}

func isSeparator(r rune) bool { return r == ',' || r == ';' || unicode.IsSpace(r) }

const howToList = "write one flat list, with decimal points and not decimal commas, as in [1.414, 1.877]"

var errNoSteps = fmt.Errorf("%w: found no steps for a schedule; "+
	"if they were lost in saving, build it again; for the empty schedule, write []", ErrInvalid)
