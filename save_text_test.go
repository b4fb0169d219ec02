package stepsize

import (
	"bytes"
	"encoding/gob"
	"encoding/json"
	"encoding/xml"
	"os"
	"slices"
	"strings"
	"testing"

	. "github.com/stepsize/stepsize/internal/testkit"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheStoredText(t *testing.T) {
	three := Must(BestDominant(3))
	stored := bytes.TrimSpace(Must(os.ReadFile("testdata/text-schedule.txt")))

	var loaded Dominant
	require.NoError(t, loaded.UnmarshalBinary(stored))

	RequireSame(t, three, loaded)
	assert.Equal(t, stored, Must(three.MarshalText()))
	assert.Equal(t, stored, Must(three.MarshalBinary()))
	assert.Equal(t, "[]", string(Must(Dominant{}.MarshalText())))
}

func saveGob(value any) ([]byte, error) {
	var b bytes.Buffer
	err := gob.NewEncoder(&b).Encode(value)
	return b.Bytes(), err
}

func loadGob(data []byte, value any) error {
	return gob.NewDecoder(bytes.NewReader(data)).Decode(value)
}

func TestTheStandardEncodersKeepEveryBit(t *testing.T) {
	type plan Dominant
	type settings struct {
		L    float64
		P    Primitive `xml:",attr"`
		D    *Dominant
		G    []GBounded
		Plan plan
	}
	encoders := []struct {
		name string
		save func(any) ([]byte, error)
		load func([]byte, any) error
	}{
		{name: "json", save: json.Marshal, load: json.Unmarshal},
		{name: "xml", save: xml.Marshal, load: xml.Unmarshal},
		{name: "gob", save: saveGob, load: loadGob},
	}
	for _, encoder := range encoders {
		t.Run(encoder.name, func(t *testing.T) {
			r := Seeded(42)
			for range Effort(100) {
				n := r.IntN(300)
				d := randomDominant(r, n, r.IntN(n+1))
				want := settings{L: 1.02, P: randomPrimitive(r, r.IntN(9)), D: &d, G: []GBounded{d.Reverse()}, Plan: plan(d)}
				saved, err := encoder.save(want)
				require.NoError(t, err)

				var got settings
				require.NoError(t, encoder.load(saved, &got))

				assert.Equal(t, want.L, got.L)
				RequireSame(t, want.P, got.P)
				RequireSame(t, want.D, got.D)
				RequireSame(t, want.G[0], got.G[0])
				RequireSame(t, want.Plan, got.Plan)
			}
		})
	}
}

func TestXMLWithNoStepsIsRefused(t *testing.T) {
	for _, element := range []string{"<S></S>", "<S><step>1.5</step></S>"} {
		var config struct{ S Dominant }

		err := xml.Unmarshal([]byte("<config>"+element+"</config>"), &config)

		assert.ErrorIs(t, err, ErrInvalid)
		assert.ErrorContains(t, err, "no steps")
	}
}

func TestUnmarshalTextAccepts(t *testing.T) {
	three := Must(BestDominant(3))
	tests := []struct {
		text string
		want Dominant
	}{
		{text: "[1.414, 2.414, 1.5]", want: three},
		{text: "1.414,2.414,1.5", want: three},
		{text: "[1.414 2.414\n 1.5  ]", want: three},
		{text: "\r\n1.414\r\n\r\n2.414\r\n1.5\r\n", want: three},
		{text: "1.414\t+2.414\u00a015e-1", want: three},
		{text: "[\n1.414,\n2.414,\n1.5,\n]", want: three},
		{text: "\uFEFF[1.414, 2.414, 1.5]", want: three},
		{text: "[1.414; 2.414; 1.5]", want: three},
		{text: "1.414;2.414;1.5;\n", want: three},
		{text: `"1.414","2.414","1.5"`, want: three},
		{text: "['1.414', '2.414', '1.5']", want: three},
		{text: "1.5", want: Must(BestDominant(1))},
		{text: " [ ] ", want: Dominant{}},
	}
	for _, tt := range tests {
		t.Run(tt.text, func(t *testing.T) {
			got := Must(BestDominant(9))
			require.NoError(t, got.UnmarshalText([]byte(tt.text)))
			RequireSame(t, tt.want, got)
		})
	}
}

func TestUnmarshalTextRefuses(t *testing.T) {
	tests := []struct{ text, cause string }{
		{text: "", cause: "no steps"},
		{text: " \r\n", cause: "no steps"},
		{text: "[1.414, 1.877", cause: "bracket"},
		{text: "1.414, 1.877]", cause: "bracket"},
		{text: "1.414, , 1.877", cause: "sizes[1] is missing"},
		{text: "[,]", cause: "sizes[0] is missing"},
		{text: "1.414 1.877x", cause: "sizes[1] = `1.877x`"},
		{text: "[1.414; ; 1.877]", cause: "sizes[1] is missing"},
		{text: "1.414,;1.877", cause: "sizes[1] is missing"},
		{text: "1,414; 2,414; 1,5", cause: "seem to have decimal commas"},
		{text: `"1,414";"1,877"`, cause: "seem to have decimal commas"},
		{text: `"1.414" "" "1.877"`, cause: "sizes[1] = `\"\"`"},
		{text: "\xff\xfe1\x00.\x005\x00", cause: "UTF-8"},
		{text: "1\x00.\x005\x00", cause: "UTF-8"},
		{text: "1.5\xa0", cause: "UTF-8"},
		{text: "1.414 NaN", cause: "sizes[1] = NaN"},
		{text: "1.877 1.414", cause: "fit GBounded"},
		{text: Must(BestDominant(20)).String(), cause: "one flat list"},
	}
	before := Must(BestDominant(9))
	for _, tt := range tests {
		t.Run(tt.text, func(t *testing.T) {
			got := before

			err := got.UnmarshalText([]byte(tt.text))

			require.ErrorIs(t, err, ErrInvalid)
			assert.ErrorContains(t, err, tt.cause)
			RequireSame(t, before, got)
		})
	}
}

// Each text is a list with a few pieces put in at random, or in place of a character.
func TestSpoiledTextLoadsSoundlyOrIsRefused(t *testing.T) {
	pieces := []string{"", " ", ",", ";", `"`, "[", "]", "\n", "-", "e", "9", ".", "\x00", "\xff", "NaN", "1e999", "\uFEFF"}
	r := Seeded(46)
	loaded := 0
	for range Effort(5000) {
		text := Must(Must(BestDominant(r.IntN(4))).MarshalText())
		for range 1 + r.IntN(3) {
			at := r.IntN(len(text) + 1)
			end := min(at+r.IntN(2), len(text))
			text = slices.Replace(text, at, end, []byte(Pick(r, pieces...))...)
		}

		var d Dominant
		err := d.UnmarshalText(text)

		if err != nil {
			require.ErrorIs(t, err, ErrInvalid, "%q", text)
			require.True(t, d.IsZero(), "%q", text)
			continue
		}
		loaded++
		var sizes []float64
		for _, word := range strings.FieldsFunc(string(text), func(c rune) bool { return strings.ContainsRune("[],;\" \n\uFEFF", c) }) {
			sizes = append(sizes, Number(word))
		}
		requireSound(t, sizes, d, err)
	}
	assert.Positive(t, loaded)
}
