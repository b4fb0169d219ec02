package stepsize

// The figures and programs that the documentation gives to users.

import (
	"iter"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// growth returns the factor by which the steps multiply x on f = x²/2, when they
// are given L in place of 1.
func growth(steps iter.Seq[Step], L float64) float64 {
	x := one
	for step := range steps {
		x = x.minus(x.times(exact(step.Size)).over(exact(L)))
	}
	return math.Abs(x.narrow())
}

func TestALowLIsRuinous(t *testing.T) {
	assert.Greater(t, growth(must(BestDominant(1000)).All(), 0.99), 1e8)
	assert.Less(t, growth(constantSteps(1000, 1), 0.6), 1e-100, "constant steps forgive far more")
}

// With the exact L a quadratic attains the bound too, so it shows what rounding
// the steps to float64 costs.
func TestRoundedStepsMissTheRateByLittle(t *testing.T) {
	for _, n := range []int{1, 1000, 100_000} {
		s := must(BestDominant(n))
		x := growth(s.All(), 1)
		assert.InEpsilon(t, s.Rate(), x*x, 3e-16*float64(n))
		x = growth(s.All(), 1+1e-15)
		assert.Less(t, x*x, s.Rate())
	}
}

func TestPaddingHelpsOnLongley(t *testing.T) {
	xs, y := longley()

	// Power iteration, until L is exact. With y = 0, the gradient is XᵀX times its argument.
	timesXTX := leastSquares(xs, make([]float64, len(y)))
	v := gaussian(seeded(8), len(xs))
	for range 200 {
		direction := times(1/norm(v), v)
		timesXTX(v, direction)
	}
	L := norm(v)

	descend := func(L float64, steps iter.Seq[Step]) Result {
		return requireDescend(t, Problem{Grad: leastSquares(xs, y), L: L}, make([]float64, len(xs)), steps)
	}
	star := descend(1.1*L, must(BestDominant(40_000)).All()).X
	gap := func(r Result) float64 { return dot(r.Grad, minus(r.X, star)) / 2 }
	best := must(BestDominant(10_000)).All()
	assert.InDelta(t, 1e-4, gap(descend(L, constantSteps(10_000, 1))), 0.5e-4)
	assert.InDelta(t, 2e-6, gap(descend(L, best)), 0.5e-6)
	assert.InDelta(t, 8e-13, gap(descend(1.02*L, best)), 0.5e-13)
}

// The one row is a = 3, so σ = 3. Softmax is steepest where two classes share all
// the probability, as the first two do here.
func TestTheTablesLForSoftmax(t *testing.T) {
	const a = 3.0
	const L = a * a / 2
	label := []float64{0.5, 0.5, 0}
	softmax := func(grad, w []float64) {
		weights := []float64{math.Exp(a * w[0]), math.Exp(a * w[1]), math.Exp(a * w[2])}
		probabilities := times(1/sumOf(weights), weights)
		copy(grad, times(a, minus(probabilities, label)))
	}
	r := seeded(70)
	all := must(BestDominant(100)).All()
	for range 100 {
		_, err := Descend(Problem{Grad: softmax, L: L}, gaussian(r, 3), all)
		require.NoError(t, err)
	}
	_, err := Descend(Problem{Grad: softmax, L: 0.99 * L}, []float64{0.01, 0, -9}, all)
	assert.InEpsilon(t, L, asSmoothnessError(t, err).Observed, 1e-3)
}

// goRun runs a program on the host, also when the tests are emulated.
func goRun(t *testing.T, path string) string {
	t.Helper()
	skipIfShort(t)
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

func TestReadmeProgram(t *testing.T) {
	readme := textOf("README.md")
	path := filepath.Join(t.TempDir(), "main.go")
	require.NoError(t, os.WriteFile(path, []byte(goBlocks(readme)[0]), 0o600))
	output := strings.TrimSpace(goRun(t, path))
	assert.Contains(t, readme, "It prints `"+output+"`")
}

// .ci/install runs the whole programs. Every other block of Go is part of an example, whose output go test checks.
func TestDocumentedCodeIsFromTheExamples(t *testing.T) {
	blocks := goBlocks(textOf("README.md"))
	examples := ""
	for _, path := range must(filepath.Glob("docs/*.md")) {
		blocks = append(blocks, goBlocks(textOf(path))...)
	}
	for _, path := range must(filepath.Glob("example*_test.go")) {
		examples += strings.ReplaceAll(textOf(path), "\n\t", "\n")
	}
	blocks = slices.DeleteFunc(blocks, func(block string) bool { return strings.HasPrefix(block, "package main") })
	require.NotEmpty(t, blocks)
	for _, block := range blocks {
		assert.True(t, strings.Contains(examples, block), "no example has this code:\n%s", block)
	}
}

func TestLongleyProgram(t *testing.T) {
	for _, name := range must(filepath.Glob("_example/*")) {
		must(os.Stat(name)) // tells the test cache what this test depends on
	}
	table, fit, _ := strings.Cut(goRun(t, "./_example"), "after 30000 steps")

	rows := regexp.MustCompile(`(?m)^ *\d+ +(\S+) +(\S+) +(\S+)$`).FindAllStringSubmatch(table, -1)
	require.Len(t, rows, 4)
	for _, row := range rows {
		constant := number(row[1])
		best := number(row[2])
		guarantee := number(row[3])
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
		got = append(got, number(row[1]))
	}
	assert.InEpsilonSlice(t, want, got, 1e-6)

	xs, y := longley()
	lassos := regexp.MustCompile(`(?m)^(0\.\d+) +(.*)$`).FindAllStringSubmatch(fit, -1)
	require.Len(t, lassos, 3)
	for _, row := range lassos {
		lambda := number(row[1])
		want := coordinateDescent(xs, y, shrink(lambda))
		for j, text := range strings.Fields(row[2]) {
			assert.InDelta(t, want[j], number(text), 1e-3*math.Abs(want[j]), "λ = %v", lambda)
		}
	}
}
