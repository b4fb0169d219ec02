package stepsize

// Tests of the programs that readers copy from.

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// goRun runs a program on the host, also when the tests are emulated.
func goRun(t *testing.T, path string) string {
	t.Helper()
	cmd := exec.Command("go", "run", path)
	cmd.Env = append(os.Environ(), "GOARCH=")
	out, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", out)
	return string(out)
}

func number(text string) float64 { return must(strconv.ParseFloat(text, 64)) }

func TestReadmeProgram(t *testing.T) {
	readme := strings.ReplaceAll(string(must(os.ReadFile("README.md"))), "\r\n", "\n")
	programs := regexp.MustCompile("(?s)```go\n(.*?)```").FindAllStringSubmatch(readme, -1)
	require.Len(t, programs, 1)
	path := filepath.Join(t.TempDir(), "main.go")
	require.NoError(t, os.WriteFile(path, []byte(programs[0][1]), 0o600))
	assert.Contains(t, readme, "It prints `"+strings.TrimSpace(goRun(t, path))+"`")
}

func TestLongleyProgram(t *testing.T) {
	for _, name := range must(filepath.Glob("_example/*")) {
		must(os.Stat(name)) // tells the test cache what this test depends on
	}
	table, fit, _ := strings.Cut(goRun(t, "./_example"), "after 30000 steps")

	rows := regexp.MustCompile(`(?m)^ *\d+ +(\S+) +(\S+) +(\S+)$`).FindAllStringSubmatch(table, -1)
	require.Len(t, rows, 4)
	for _, row := range rows {
		constant, best, guarantee := number(row[1]), number(row[2]), number(row[3])
		assert.Less(t, best, constant)
		assert.Less(t, best, guarantee)
	}

	// NIST's certified values.
	want := []float64{-3482258.6346, 15.0618722714, -0.0358191792926, -2.02022980382, -1.03322686717, -0.0511041056536, 1829.15146461}
	var got []float64
	for _, row := range regexp.MustCompile(`(?m)^\w+ +(\S+)$`).FindAllStringSubmatch(fit, -1) {
		got = append(got, number(row[1]))
	}
	assert.InEpsilonSlice(t, want, got, 1e-6)

	xs, y := longley()
	lassos := regexp.MustCompile(`(?m)^(0\.\d+) +(.*)$`).FindAllStringSubmatch(fit, -1)
	require.Len(t, lassos, 3)
	for _, row := range lassos {
		want := coordinateDescent(xs, y, shrink(number(row[1])))
		for j, text := range strings.Fields(row[2]) {
			assert.InDelta(t, want[j], number(text), 1e-3*math.Abs(want[j]), "λ = %s", row[1])
		}
	}
}
