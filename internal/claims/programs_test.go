package claims

// The programs, the code and the links in the docs.

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	. "github.com/stepsize/stepsize/internal/testkit"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// goRun runs a program on the host, also when the tests are emulated.
func goRun(t *testing.T, path string) string {
	t.Helper()
	SkipIfShort(t)
	cmd := exec.Command("go", "run", path)
	cmd.Env = append(os.Environ(), "GOARCH=")
	out, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", out)
	return string(out)
}

func goBlocks(text string) (blocks []string) {
	for _, match := range regexp.MustCompile("(?s)```go\n(.*?)```").FindAllStringSubmatch(text, -1) {
		blocks = append(blocks, match[1])
	}
	return blocks
}

func TestAPagesProgramPrintsWhatItSays(t *testing.T) {
	for _, name := range []string{"README.md", "docs/fitting.md"} {
		t.Run(name, func(t *testing.T) {
			page := textOf("../../" + name)
			path := filepath.Join(t.TempDir(), "main.go")
			require.NoError(t, os.WriteFile(path, []byte(goBlocks(page)[0]), 0o600))
			output := strings.TrimSpace(goRun(t, path))
			assert.Contains(t, page, "It prints `"+output+"`")
		})
	}
}

// The test above and .ci/install run the whole programs. Every other block of Go is part of an example, whose output go test checks.
func TestDocumentedCodeIsFromTheExamples(t *testing.T) {
	blocks := goBlocks(textOf("../../README.md"))
	examples := ""
	for _, path := range Must(filepath.Glob("../../docs/*.md")) {
		blocks = append(blocks, goBlocks(textOf(path))...)
	}
	for _, path := range append(Must(filepath.Glob("../../example*_test.go")), "../../.ci/encoders/example_test.go") {
		examples += textOf(path) + strings.ReplaceAll(textOf(path), "\n\t", "\n")
	}
	blocks = slices.DeleteFunc(blocks, func(block string) bool { return strings.HasPrefix(block, "package main") })
	require.NotEmpty(t, blocks)
	for _, block := range blocks {
		assert.True(t, strings.Contains(examples, block), "no example has this code:\n%s", block)
	}
}

func TestLongleyProgram(t *testing.T) {
	for _, name := range Must(filepath.Glob("../../_example/*")) {
		Must(os.Stat(name)) // tells the test cache what this test depends on
	}
	table, fit, _ := strings.Cut(goRun(t, "../../_example"), "after 30000 steps")

	rows := regexp.MustCompile(`(?m)^ *\d+ +(\S+) +(\S+) +(\S+)$`).FindAllStringSubmatch(table, -1)
	require.Len(t, rows, 4)
	for _, row := range rows {
		constant := Number(row[1])
		best := Number(row[2])
		guarantee := Number(row[3])
		assert.Less(t, best, constant)
		assert.Less(t, best, guarantee)
	}

	// NIST's certified values.
	want := []float64{
		-3482258.6346, 15.0618722714, -0.0358191792926, -2.02022980382,
		-1.03322686717, -0.0511041056536, 1829.15146461,
	}
	var got []float64
	for _, row := range regexp.MustCompile(`(?m)^\w+ +(\S+)$`).FindAllStringSubmatch(fit, -1) {
		got = append(got, Number(row[1]))
	}
	assert.InEpsilonSlice(t, want, got, 1e-6)

	xs, y := longley()
	lassos := regexp.MustCompile(`(?m)^(0\.\d+) +(.*)$`).FindAllStringSubmatch(fit, -1)
	require.Len(t, lassos, 3)
	for _, row := range lassos {
		lambda := Number(row[1])
		want := coordinateDescent(xs, y, shrink(lambda))
		for j, text := range strings.Fields(row[2]) {
			assert.InDelta(t, want[j], Number(text), 1e-3*math.Abs(want[j]), "λ = %v", lambda)
		}
	}
}

func TestThePastedCodeIsTheExamples(t *testing.T) {
	_, pasted, found := strings.Cut(textOf("pasted_test.go"), "\n)\n") // after the imports

	require.True(t, found)
	assert.Contains(t, textOf("../../example_minimise_test.go"), pasted)
}

// anchors returns the names by which a link can reach the headings of a page.
func anchors(page string) (names []string) {
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)$`).FindAllStringSubmatch(page, -1) {
		name := regexp.MustCompile(`[^\pL\d -]`).ReplaceAllString(strings.ToLower(heading[1]), "")
		names = append(names, strings.ReplaceAll(name, " ", "-"))
	}
	return names
}

func TestEveryLinkLeadsSomewhere(t *testing.T) {
	pages := slices.Concat(Must(filepath.Glob("../../*.md")), Must(filepath.Glob("../../docs/*.md")))
	require.NotEmpty(t, pages)
	local := regexp.MustCompile(`\]\(([^):#]*)#?([^):]*)\)`)
	for _, page := range pages {
		for _, link := range local.FindAllStringSubmatch(textOf(page), -1) {
			path, anchor := page, link[2]
			if link[1] != "" {
				path = filepath.Join(filepath.Dir(page), link[1])
			}
			_, err := os.Stat(path)
			if assert.NoError(t, err, page) && anchor != "" {
				assert.Contains(t, anchors(textOf(path)), anchor, page)
			}
		}
	}
}
