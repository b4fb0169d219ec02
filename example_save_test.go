package stepsize_test

import (
	"encoding/json"
	"encoding/xml"
	"fmt"
	"log"
	"math"

	"github.com/stepsize/stepsize"
)

// Save a benchmark's settings and load them again. JSON keeps every bit, and
// loading works out the rate anew from the steps.
func Example_json() {
	type settings struct {
		L        float64
		Schedule stepsize.Dominant // a named field: an embedded one would hide L
	}
	schedule, _ := stepsize.BestDominant(3)
	saved, err := json.Marshal(settings{L: 1.02, Schedule: schedule})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s\n", saved)

	var loaded settings
	if err := json.Unmarshal(saved, &loaded); err != nil {
		log.Fatal(err)
	}
	fmt.Println(loaded.L, loaded.Schedule, loaded.Schedule.Rate() == schedule.Rate())
	// Output:
	// {"L":1.02,"Schedule":{"tag":"Dominant","rate":0.08578643762690495,"steps":[1.4142135623730951,2.414213562373095,1.5]}}
	// 1.02 Dominant[1.41421 2.41421 1.5] true
}

// Certify steps that are printed in a paper. The guarantee is for the exact steps
// that come back.
func ExampleFromSizes() {
	schedule, err := stepsize.FromSizes[stepsize.Dominant]([]float64{1.41, 1.60, 3.01, 1.5})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v has rate %.6f\n", schedule, schedule.Rate())

	// A typo: 3.05 for 3.005.
	_, err = stepsize.FromSizes[stepsize.Dominant]([]float64{1.414, 1.601, 3.05, 1.5})
	fmt.Println(err)
	// Output:
	// Dominant[1.41421 1.60123 3.00514 1.5] has rate 0.062340
	// stepsize: invalid argument: found no joins of type Dominant that make these steps: sizes[2] = 3.05, where 3.005144 would fit; check it, or give more digits; Descend runs any steps, with no rate
}

// XML, like other encoders that use text, keeps every bit of a schedule. Loading goes
// through FromSizes, so a list that someone typed is certified too.
func ExampleFromSizes_xml() {
	type settings struct {
		Schedule stepsize.Dominant
	}
	schedule, _ := stepsize.BestDominant(2)
	saved, err := xml.Marshal(settings{Schedule: schedule})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s\n", saved)

	var loaded settings
	typed := "<settings><Schedule>1.414 1.877</Schedule></settings>"
	if err := xml.Unmarshal([]byte(typed), &loaded); err != nil {
		log.Fatal(err)
	}
	fmt.Println(loaded.Schedule, loaded.Schedule.Rate() == schedule.Rate())
	// Output:
	// <settings><Schedule>[1.4142135623730951,1.8767682908151735]</Schedule></settings>
	// Dominant[1.41421 1.87677] true
}

// Save a table of runs as JSON, and read it back. JSON has no +Inf, which is the Rate of
// most runs that stop on a tolerance. So a row has null for it: 0 would be a false guarantee.
func ExampleResult_json() {
	type row struct {
		stepsize.Result
		Rate  *float64 // hides Result.Rate from JSON
		Error string   `json:",omitempty"`
	}
	grad := func(grad, x []float64) { grad[0] = x[0] }
	problems := []stepsize.Problem{
		{Grad: grad, L: 1.02},
		{Grad: grad, L: 1.02, Stop: func(r stepsize.Result) bool { return math.Abs(r.Grad[0]) < 0.5 }},
		{Grad: grad, L: 0.5},
	}
	schedule, _ := stepsize.BestDominant(3)

	var table []row
	for _, problem := range problems {
		result, err := stepsize.Descend(problem, []float64{1}, schedule.All())
		r := row{Result: result}
		if !math.IsInf(result.Rate, 1) {
			r.Rate = &result.Rate
		}
		if err != nil {
			r.Error = err.Error()
		}
		table = append(table, r)
	}
	saved, err := json.Marshal(table)
	if err != nil {
		log.Fatal(err)
	}

	var loaded []row
	if err := json.Unmarshal(saved, &loaded); err != nil {
		log.Fatal(err)
	}
	for i := range loaded {
		r := &loaded[i]
		r.Result.Rate = math.Inf(1)
		if r.Rate != nil {
			r.Result.Rate = *r.Rate
		}
		fmt.Printf("steps %d, rate %.4f, error %.28q\n", r.Steps, r.Result.Rate, r.Error)
	}
	// Output:
	// steps 3, rate 0.0858, error ""
	// steps 1, rate +Inf, error ""
	// steps 0, rate +Inf, error "stepsize: L = 0.5 is too low"
}
