package stepsize

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
)

// MarshalJSON returns the tag, rate and steps.
func (s schedule[K]) MarshalJSON() ([]byte, error) {
	if err := checkListLength(s.Len()); err != nil {
		return nil, err
	}
	return json.Marshal(struct {
		Tag   tag       `json:"tag"`
		Rate  float64   `json:"rate"`
		Steps []float64 `json:"steps"`
	}{s.tag(), s.Rate(), s.Sizes()})
}

// UnmarshalJSON reads an object with "steps", or the steps alone.
func (s *schedule[K]) UnmarshalJSON(data []byte) error {
	data = bytes.Trim(data, " \t\r\n")
	var object struct{ Steps stepList }
	var err error
	switch {
	case string(data) == "null":
		return nil
	case bytes.HasPrefix(data, []byte("{")):
		err = json.Unmarshal(data, &object)
	default:
		err = json.Unmarshal(data, &object.Steps)
	}
	switch {
	case errors.Is(err, ErrInvalid):
		return err
	case err != nil:
		return fmt.Errorf("%w: a schedule's JSON is malformed: %w", ErrInvalid, err)
	case object.Steps != nil:
		return s.load(object.Steps)
	case len(bytes.TrimSpace(data[1:len(data)-1])) == 0: // {} has no field to set
		return nil
	}
	return fmt.Errorf(`%w: %.40s has no "steps"; %s`, ErrInvalid, data, howToAddSteps)
}

const howToAddSteps = "add them, or if a struct embeds the schedule, give that field a name"

// A stepList is a JSON array, one number, or a string. Each holds the text form.
type stepList []float64

func (l *stepList) UnmarshalJSON(data []byte) (err error) {
	if bytes.HasPrefix(data, []byte(`"`)) {
		return json.Unmarshal(data, (*quotedList)(l))
	}
	*l, err = parseList(data)
	return err
}

// A quotedList is the text form in a JSON string.
type quotedList []float64

func (l *quotedList) UnmarshalText(text []byte) (err error) {
	*l, err = parseList(text)
	return err
}
