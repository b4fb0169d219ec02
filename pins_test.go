package stepsize

// How results are pinned to the bit: by digests, and by files of them in testdata.

import (
	"crypto/sha256"
	"encoding/binary"
	"flag"
	"fmt"
	"hash/crc32"
	"iter"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// A record collects numbers for a digest of their bits.
type record []float64

func (r *record) add(values ...float64) { *r = append(*r, values...) }

func (r *record) addSteps(n int, steps iter.Seq[Step]) {
	for _, step := range first(n, steps) {
		r.add(step.Size, step.Rate)
	}
}

func (r record) digest() string {
	data := must(binary.Append(nil, binary.BigEndian, []float64(r)))
	return fmt.Sprintf("%.8x", sha256.Sum256(data))
}

// An outcome is what came of one pinned case.
type outcome struct {
	verdict string // such as "accepted"; a line of pins counts each
	numbers record // the rest of what is pinned
	detail  string // those numbers in words, for a list of outcomes
}

var outcomesDir = flag.String("outcomes", "", "list the outcome of each pinned case, one to a line, in this folder")

// A pinFile works out what a file of pins should say. That is one line for each kind of
// case, with its name, the count of each verdict, and a digest of all the outcomes.
type pinFile struct {
	lines    strings.Builder
	outcomes strings.Builder // one line for each case
}

// add draws the cases of one kind. Its name is the seed, so a new kind moves no other.
func (f *pinFile) add(kind string, cases int, draw func(r *rand.Rand) outcome) {
	r := rand.New(rand.NewChaCha8(sha256.Sum256([]byte(kind))))
	counts := map[string]int{}
	var seen record
	for i := range cases {
		o := draw(r)
		counts[o.verdict]++
		seen.add(o.numbers...)
		seen.add(float64(crc32.ChecksumIEEE([]byte(o.verdict))))
		if *outcomesDir != "" {
			fmt.Fprintf(&f.outcomes, "%s | case %d | %s | %s | %s\n", kind, i, o.verdict, o.detail, o.numbers.digest())
		}
	}
	f.lines.WriteString(kind)
	for _, verdict := range slices.Sorted(maps.Keys(counts)) {
		fmt.Fprintf(&f.lines, " | %s %d", verdict, counts[verdict])
	}
	fmt.Fprintf(&f.lines, " | %s\n", seen.digest())
}

// assertEquals compares the lines with the named file in testdata.
func (f *pinFile) assertEquals(t *testing.T, name string) {
	t.Helper()
	if *outcomesDir != "" {
		require.NoError(t, os.MkdirAll(*outcomesDir, 0o777))
		path := filepath.Join(*outcomesDir, "outcomes-"+name)
		require.NoError(t, os.WriteFile(path, []byte(f.outcomes.String()), 0o666))
	}
	assert.Equal(t, textOf("testdata/"+name), f.lines.String(),
		"To see which cases moved, run\n"+
			"    go test -run %s -outcomes FOLDER\n"+
			"in both versions, each with its own folder, and compare the two with diff -r.", t.Name())
}
