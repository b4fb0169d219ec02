package stepsize

// What every release must keep: its names, its compile errors and its bits.

import (
	"fmt"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"iter"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

const modulePath = "github.com/stepsize/stepsize"

// sources type-checks the package from its files, once for all the tests.
var sources = importer.ForCompiler(token.NewFileSet(), "source", nil)

// api lists what a program can see of a package: each name with its type or value,
// the fields of each struct in order, and the methods of each type and its pointer.
func api(pkg *types.Package) (lines []string) {
	local := types.RelativeTo(pkg)
	for _, name := range pkg.Scope().Names() {
		object := pkg.Scope().Lookup(name)
		if !object.Exported() {
			continue
		}
		switch object := object.(type) {
		case *types.TypeName:
			lines = append(lines, typeAPI(object, local)...)
		case *types.Const:
			lines = append(lines, types.ObjectString(object, local)+" = "+object.Val().ExactString())
		default:
			lines = append(lines, types.ObjectString(object, local))
		}
	}
	return lines
}

func typeAPI(object *types.TypeName, local types.Qualifier) []string {
	typ, shape := object.Type(), "interface"
	if s, ok := typ.Underlying().(*types.Struct); ok {
		var fields []string
		for field := range s.Fields() {
			text := "unexported" // which forbids an unkeyed literal
			if field.Exported() {
				text = field.Name() + " " + types.TypeString(field.Type(), local)
			}
			fields = append(fields, text)
		}
		shape = "struct{" + strings.Join(slices.Compact(fields), "; ") + "}"
	}
	lines := []string{fmt.Sprintf("type %s %s, comparable: %v", object.Name(), shape, types.Comparable(typ))}
	onValue := types.NewMethodSet(typ)
	for _, receiver := range []types.Type{typ, types.NewPointer(typ)} {
		for method := range types.NewMethodSet(receiver).Methods() {
			m := method.Obj()
			if m.Exported() && (receiver == typ || onValue.Lookup(nil, m.Name()) == nil) {
				signature := strings.TrimPrefix(types.TypeString(m.Type(), local), "func")
				lines = append(lines, fmt.Sprintf("func (%s) %s%s", types.TypeString(receiver, local), m.Name(), signature))
			}
		}
	}
	return lines
}

// Each line of the file is a promise for good.
func TestExportedNames(t *testing.T) {
	skipIfShort(t)
	want := textOf("testdata/api.txt")
	got := strings.Join(api(must(sources.Import(modulePath))), "\n") + "\n"
	assert.Equal(t, want, strings.Replace(got, fmt.Sprint("= ", min(1<<40, math.MaxInt>>1)), "= min(1<<40, math.MaxInt>>1)", 1))
}

func TestWrongTagsDoNotCompile(t *testing.T) {
	skipIfShort(t)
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

// addBest records the best schedules of n, 4n/7, … steps, down to least.
func (r *record) addBest(n, least int) {
	for ; n > least; n = n / 7 * 4 {
		for _, s := range []Schedule{must(BestPrimitive(n)), must(BestDominant(n)), must(BestGBounded(n))} {
			r.add(s.Sum(), s.Rate(), float64(must(StepsFor(1.5*s.Rate()))))
			for i := range 50 {
				r.add(s.At(n / 50 * i))
			}
		}
	}
}

// addNoisy records runs on gradients with each kind of noise, from cold and warm starts.
// Between them they use every formula of check_rate.go.
func (r *record) addNoisy() {
	for _, centre := range []float64{1.0 / 3, 100.1} {
		exact := bowl(centre, 1, 0.01)
		spoiled := func(spoil func(g float64) float64) func(grad, x []float64) {
			return func(grad, x []float64) {
				exact(grad, x)
				grad[0], grad[1] = spoil(float64(grad[0])), spoil(float64(grad[1]))
			}
		}
		for _, grad := range []func(grad, x []float64){
			rounded(24, exact),
			rounded(11, exact),
			spoiled(toFloat32),
			spoiled(func(g float64) float64 { return (g + 1e7) - 1e7 }),
			spoiled(func(g float64) float64 { return g + math.Copysign(1e-5, g) }),
			spoiled(func(g float64) float64 { return math.Floor(64*g)/64 + 1.0/128 }),
		} {
			for _, steps := range []iter.Seq[Step]{
				must(BestDominant(1000)).All(), must(BestGBounded(300)).All(), slices.Values(first(575, must(StronglyConvex(0.01, 1.02)))),
			} {
				for _, x0 := range [][]float64{{0, 0}, {centre + 2, centre - 3}} {
					p := Problem{Grad: grad, L: 1.02}
					for _, end := range []Result{must(Descend(p, x0, steps)), must(DescendProx(p, l1(0.001).prox, x0, steps))} {
						r.add(end.Rate, end.X[0], end.X[1])
					}
				}
			}
		}
	}
	kink := scalar(func(x float64) float64 { return x + math.Copysign(1e-3, x) })
	r.add(must(Descend(Problem{Grad: kink, L: 1}, []float64{1}, must(BestDominant(1000)).All())).Rate) // L is exact
}

// The other tests show that these numbers are right. This one pins their last
// bits, which users may have recorded: a digest changes only to mend a result.
func TestDigest(t *testing.T) {
	var best, family, endless, formulas, descent, long record

	best.addBest(1<<30-1, 0)
	best.add(must(BestDominant(100_000)).Sizes()...)
	assert.Equal(t, "ed9a264e608b14cd", best.digest(), "single lengths")

	for _, d := range must(DominantFamily(50_000)) {
		family.add(d.Sum(), d.Rate())
	}
	assert.Equal(t, "3c01ac7dfff680aa", family.digest(), "a family")

	block := must(BestPrimitive(4))
	for _, steps := range []iter.Seq[Step]{
		DynamicPP(Primitive{}, Primitive{}), DynamicGP(GBounded{}, Primitive{}),
		DynamicPP(block, block), DynamicGP(must(BestGBounded(9)), block), Anytime(),
	} {
		endless.addSteps(50_000, steps)
	}
	assert.Equal(t, "d6c0b25bfedf220b", endless.digest(), "endless sequences")

	var strong record
	for _, q := range []float64{0, 1e-300, 1e-9, 1e-5, 1e-3, 0.03, 0.25, 0.3, 0.9, 1} {
		strong.addSteps(50_000, must(StronglyConvex(3*q, 3)))
	}
	assert.Equal(t, "307096505dc5b993", strong.digest(), "strongly convex sequences")

	for n := range 300 {
		d, L := must(BestDominant(n)), float64(n+1)/7
		lo, hi := PrimitiveEnvelope(n * n * n)
		_, dominantHi := DominantEnvelope(n * n * n)
		formulas.add(lo, hi, dominantHi, AsymptoticRate(n*n*n), DynamicConstant(must(BestPrimitive(n))),
			d.ObjectiveBound(L, 0.3), d.Reverse().GradientBound(L, 0.3))
		f := d.WorstCase(L, 30)
		end := must(Descend(Problem{Grad: f.Grad, L: L}, []float64{0.1, -0.7, L}, d.All()))
		descent.add(f.Func(end.X), f.Func([]float64{L, 40}))
		descent.add(end.X...)
	}
	for level := range 21 {
		formulas.add(must(Nu(level)))
	}
	assert.Equal(t, "0ce0b80e03eb342f", formulas.digest(), "bounds and asymptotics")
	assert.Equal(t, "8c7440326ffec640", descent.digest(), "descent")

	var proximal record
	for n := range 100 {
		f := Huber{3, 0.7}
		for _, r := range []penalty{l1(0.01), box(0.1, 2)} {
			end := must(DescendProx(Problem{Grad: f.Grad, L: 3.1}, r.prox, []float64{0.1, -70, 30}, must(BestDominant(n)).All()))
			proximal.add(end.X...)
			proximal.add(end.Grad...)
		}
	}
	assert.Equal(t, "9df8474ca9c4a90c", proximal.digest(), "proximal descent")

	var noisy record
	noisy.addNoisy()
	assert.Equal(t, "81255acd6049acc3", noisy.digest(), "noisy runs")

	var found record
	for n := range 200 {
		d := must(FromSizes[Dominant](shorten(must(BestDominant(n)).Sizes(), 3, math.Round)))
		found.add(d.Rate())
		found.add(d.Sizes()...)
	}
	assert.Equal(t, "d77827de64982adc", found.digest(), "rounded lists")

	if MaxSteps > 1<<30 {
		long.addBest(MaxSteps, 1<<30)
		assert.Equal(t, "323bbff3898cdb44", long.digest(), "lengths that need 64 bits")
	}
}
