package stepsize

import (
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

const modulePath = "github.com/stepsize/stepsize"

// sources type-checks the package from its files, once for all the tests.
var sources = importer.ForCompiler(token.NewFileSet(), "source", nil)

// Each of these names is a promise for good.
func TestExportedNames(t *testing.T) {
	scope := must(sources.Import(modulePath)).Scope()
	assert.ElementsMatch(t, strings.Fields(`
		Step Schedule Primitive Dominant GBounded MaxSteps ErrInvalid
		FromSizes ConPP ConPD ConGP DynamicPP DynamicGP Anytime
		BestPrimitive BestDominant BestGBounded PrimitiveFamily DominantFamily GBoundedFamily StepsFor
		Huber SilverExponent Omega Nu PrimitiveEnvelope DominantEnvelope AsymptoticRate DynamicConstant
		Problem Result Descend DescendProx SmoothnessError ErrNonFinite`),
		slices.DeleteFunc(scope.Names(), func(name string) bool { return !token.IsExported(name) }))
}

func TestWrongTagsDoNotCompile(t *testing.T) {
	files := token.NewFileSet()
	config := types.Config{Importer: sources}
	compile := func(expression string) error {
		source := `package user; import . "` + modulePath + `"
			var (p Primitive; d Dominant; g GBounded)
			var _ = ` + expression
		_, err := config.Check("user", files, []*ast.File{must(parser.ParseFile(files, "user.go", source, 0))}, nil)
		return err
	}
	assert.NoError(t, compile("[]Schedule{ConPP(p, p), ConPD(p, d), ConGP(g, p), ConPD(p, g.Reverse()), Primitive{}}"))
	for expression, complaint := range map[string]string{
		"ConPP(p, d)":             "cannot use d",
		"ConPD(d, d)":             "cannot use d",
		"ConPD(p, g)":             "cannot use g",
		"ConPD(p, d.Reverse())":   "cannot use d.Reverse()",
		"ConGP(d, p)":             "cannot use d",
		"Primitive(d)":            "cannot convert",
		"Primitive(g)":            "cannot convert",
		"Dominant(g)":             "cannot convert",
		"GBounded(d)":             "cannot convert",
		"(*Primitive)(&d)":        "cannot convert",
		"Primitive{tree: d.tree}": "unexported field",
		"d.GradientBound(1, 1)":   "undefined",
		"g.ObjectiveBound(1, 1)":  "undefined",
		"p == p":                  "cannot be compared",
		"d == d":                  "cannot be compared",
		"g == g":                  "cannot be compared",
		"Schedule(nil).sealed":    "unexported method",
	} {
		assert.ErrorContains(t, compile(expression), complaint, expression)
	}
}
