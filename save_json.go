package stepsize

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
)

// MarshalJSON returns the schedule in the form
//
//	{"tag":"Primitive","rate":0.2612038749637414,"steps":[1.4142135623730951]}
//
// which keeps every bit. The error wraps [ErrInvalid] if there are more than 2^24 steps.
//
// Hold a schedule in a named field. A struct that embeds one inherits this method,
// and its other fields are not saved.
func (p Primitive) MarshalJSON() ([]byte, error) { return p.marshal(primitiveTag) }

// MarshalJSON is like [Primitive.MarshalJSON].
func (d Dominant) MarshalJSON() ([]byte, error) { return d.marshal(dominantTag) }

// MarshalJSON is like [Primitive.MarshalJSON].
func (g GBounded) MarshalJSON() ([]byte, error) { return g.marshal(gBoundedTag) }

// UnmarshalJSON reads an object with "steps", or the steps alone, and passes them to
// [FromSizes]. It ignores the tag and the rate. {} is the empty schedule, and null changes
// nothing. An error wraps [ErrInvalid], and leaves the schedule unchanged.
// docs/saving.md has the details.
func (p *Primitive) UnmarshalJSON(data []byte) error { return unmarshal(p, data) }

// UnmarshalJSON is like [Primitive.UnmarshalJSON].
func (d *Dominant) UnmarshalJSON(data []byte) error { return unmarshal(d, data) }

// UnmarshalJSON is like [Primitive.UnmarshalJSON].
func (g *GBounded) UnmarshalJSON(data []byte) error { return unmarshal(g, data) }

func (t tree) marshal(tag tag) ([]byte, error) {
	if err := checkListLength(t.Len()); err != nil {
		return nil, err
	}
	return json.Marshal(struct {
		Tag   string    `json:"tag"`
		Rate  float64   `json:"rate"`
		Steps []float64 `json:"steps"`
	}{string(tag), t.Rate(), t.Sizes()})
}

func unmarshal[S Primitive | Dominant | GBounded](s *S, data []byte) error {
	data = trimSpace(data)
	if string(data) == "null" {
		return nil
	}
	sizes, err := stepsIn(data)
	if err != nil {
		return err
	}
	loaded, err := FromSizes[S](sizes)
	if err != nil {
		return err
	}
	*s = loaded
	return nil
}

// stepsIn returns the steps in the JSON of a schedule.
func stepsIn(data []byte) ([]float64, error) {
	var object struct{ Steps stepList }
	var err error
	if bytes.HasPrefix(data, []byte("{")) {
		err = json.Unmarshal(data, &object)
	} else {
		err = json.Unmarshal(data, &object.Steps)
	}
	switch {
	case errors.Is(err, ErrInvalid):
		return nil, err
	case err != nil:
		return nil, fmt.Errorf("%w: a schedule's JSON is malformed: %w", ErrInvalid, err)
	case object.Steps == nil && len(trimSpace(data[1:len(data)-1])) > 0: // an object other than {}
		return nil, fmt.Errorf(`%w: JSON %.40s has no "steps"; add them, or if a struct embeds the schedule, give that field a name`, ErrInvalid, data)
	}
	return object.Steps, nil
}

// A stepList is a JSON array of numbers, which is counted before it is stored.
type stepList []float64

func (l *stepList) UnmarshalJSON(data []byte) error {
	if data[0] == '-' || '0' <= data[0] && data[0] <= '9' { // how MATLAB and R write a list of one
		*l = stepList{0}
		return json.Unmarshal(data, &(*l)[0])
	}
	if data[0] != '[' {
		return fmt.Errorf("%w: JSON steps = %.40s, want an array of numbers", ErrInvalid, data)
	}
	commas := func(text []byte) int { return bytes.Count(text, []byte(",")) }

	// Every JSON value but a number starts with one of these characters.
	// encoding/json would not say where it is, and would read null as 0.
	if at := 1 + bytes.IndexAny(data[1:], `[{"tfn`); at > 0 {
		if data[at] == '[' {
			return fmt.Errorf("%w: JSON steps[%d] is an array; the steps must be one flat array of numbers, as in [1.414, 1.877]",
				ErrInvalid, commas(data[:at]))
		}
		var value json.RawMessage
		if err := json.NewDecoder(bytes.NewReader(data[at:])).Decode(&value); err != nil {
			return err
		}
		return fmt.Errorf("%w: JSON steps[%d] = %.40s, want a number", ErrInvalid, commas(data[:at]), value)
	}
	n := commas(data) + 1
	if err := checkListLength(n); err != nil {
		return err
	}
	*l = make(stepList, 0, n)
	return json.Unmarshal(data, (*[]float64)(l))
}

// trimSpace trims what JSON counts as space, which is less than Unicode does.
func trimSpace(data []byte) []byte { return bytes.Trim(data, " \t\r\n") }
