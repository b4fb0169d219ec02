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

// typeChecker type-checks the package from its files, once for all the tests.
var typeChecker = importer.ForCompiler(token.NewFileSet(), "source", nil)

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
	typ := object.Type()
	shape := "interface"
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
			listed := receiver != typ && onValue.Lookup(nil, m.Name()) != nil
			if !m.Exported() || listed {
				continue
			}
			signature := strings.TrimPrefix(types.TypeString(m.Type(), local), "func")
			lines = append(lines, fmt.Sprintf("func (%s) %s%s", types.TypeString(receiver, local), m.Name(), signature))
		}
	}
	return lines
}

// Each line of the file is a promise for good.
func TestExportedNames(t *testing.T) {
	skipIfShort(t)
	lines := api(must(typeChecker.Import(modulePath)))
	got := strings.Join(lines, "\n") + "\n"

	// The value of MaxSteps depends on the size of int, so the file has its formula.
	value := fmt.Sprint("= ", min(1<<40, math.MaxInt>>1))
	got = strings.Replace(got, value, "= min(1<<40, math.MaxInt>>1)", 1)

	assert.Equal(t, textOf("testdata/api.txt"), got)
}

func TestWrongTagsDoNotCompile(t *testing.T) {
	skipIfShort(t)
	files := token.NewFileSet()
	config := types.Config{Importer: typeChecker}
	compile := func(expression string) error {
		source := `package user; import . "` + modulePath + `"
			var (p Primitive; d Dominant; g GBounded)
			var _ = ` + expression
		file := must(parser.ParseFile(files, "user.go", source, 0))
		_, err := config.Check("user", files, []*ast.File{file}, nil)
		return err
	}
	assert.NoError(t, compile("[]Schedule{ConPP(p, p), ConPD(p, d), ConGP(g, p), ConPD(p, g.Reverse()), Primitive{}}"))
	tests := []struct{ expression, complaint string }{
		{expression: "ConPP(p, d)", complaint: "cannot use d"},
		{expression: "ConPD(d, d)", complaint: "cannot use d"},
		{expression: "ConPD(p, g)", complaint: "cannot use g"},
		{expression: "ConPD(p, d.Reverse())", complaint: "cannot use d.Reverse()"},
		{expression: "ConGP(d, p)", complaint: "cannot use d"},
		{expression: "Primitive(d)", complaint: "cannot convert"},
		{expression: "Primitive(g)", complaint: "cannot convert"},
		{expression: "Dominant(g)", complaint: "cannot convert"},
		{expression: "GBounded(d)", complaint: "cannot convert"},
		{expression: "(*Primitive)(&d)", complaint: "cannot convert"},
		{expression: "Primitive{schedule: p.schedule}", complaint: "unexported"},
		{expression: "d.GradientBound(1, 1)", complaint: "undefined"},
		{expression: "g.ObjectiveBound(1, 1)", complaint: "undefined"},
		{expression: "p == p", complaint: "cannot be compared"},
		{expression: "d == d", complaint: "cannot be compared"},
		{expression: "g == g", complaint: "cannot be compared"},
		{expression: "Schedule(nil).sealed", complaint: "unexported method"},
	}
	for _, tt := range tests {
		t.Run(tt.expression, func(t *testing.T) {
			assert.ErrorContains(t, compile(tt.expression), tt.complaint)
		})
	}
}

// addBest records the best schedules of n, 4n/7, … steps, down to least.
func (r *record) addBest(t *testing.T, n, least int) {
	for ; n > least; n = n / 7 * 4 {
		for _, s := range []Schedule{must(BestPrimitive(n)), must(BestDominant(n)), must(BestGBounded(n))} {
			r.add(s.Sum(), s.Rate())
			r.add(float64(requireStepsFor(t, 1.5*s.Rate())))
			for i := range 50 {
				r.add(s.At(n / 50 * i))
			}
		}
	}
}

// The tests named TestDigest… pin the last bits of numbers that the other tests show to be
// right. Users may have recorded those bits, so a digest changes only to mend a result.

func TestDigestOfSingleLengths(t *testing.T) {
	var r record
	r.addBest(t, 1<<30-1, 0)
	r.add(must(BestDominant(100_000)).Sizes()...)
	assert.Equal(t, "ed9a264e608b14cd", r.digest())
}

func TestDigestOfLengthsThatNeed64Bits(t *testing.T) {
	if MaxSteps < 1<<30 {
		t.Skip("int has 32 bits")
	}
	var r record
	r.addBest(t, MaxSteps, 1<<30)
	assert.Equal(t, "323bbff3898cdb44", r.digest())
}

func TestDigestOfAFamily(t *testing.T) {
	var r record
	for _, d := range must(DominantFamily(50_000)) {
		r.add(d.Sum(), d.Rate())
	}
	assert.Equal(t, "3c01ac7dfff680aa", r.digest())
}

func TestDigestOfEndlessSequences(t *testing.T) {
	const n = 50_000
	block := must(BestPrimitive(4))
	var r record
	r.addSteps(n, DynamicPP(Primitive{}, Primitive{}))
	r.addSteps(n, DynamicGP(GBounded{}, Primitive{}))
	r.addSteps(n, DynamicPP(block, block))
	r.addSteps(n, DynamicGP(must(BestGBounded(9)), block))
	r.addSteps(n, Anytime())
	assert.Equal(t, "d6c0b25bfedf220b", r.digest())
}

func TestDigestOfStronglyConvexSequences(t *testing.T) {
	var r record
	for _, q := range []float64{0, 1e-300, 1e-9, 1e-5, 1e-3, 0.03, 0.25, 0.3, 0.9, 1} {
		r.addSteps(50_000, must(StronglyConvex(3*q, 3)))
	}
	assert.Equal(t, "307096505dc5b993", r.digest())
}

func TestDigestOfBoundsAndAsymptotics(t *testing.T) {
	var r record
	for n := range 300 {
		cube := n * n * n
		r.add(PrimitiveEnvelope(cube))
		_, hi := DominantEnvelope(cube)
		r.add(hi)
		r.add(AsymptoticRate(cube))
		r.add(DynamicConstant(must(BestPrimitive(n))))

		d := must(BestDominant(n))
		L := float64(n+1) / 7
		r.add(d.ObjectiveBound(L, 0.3))
		r.add(d.Reverse().GradientBound(L, 0.3))
	}
	for level := range 21 {
		r.add(must(Nu(level)))
	}
	assert.Equal(t, "0ce0b80e03eb342f", r.digest())
}

func TestDigestOfDescent(t *testing.T) {
	var r record
	for n := range 300 {
		d := must(BestDominant(n))
		L := float64(n+1) / 7
		f := d.WorstCase(L, 30)
		end := requireDescend(t, Problem{Grad: f.Grad, L: L}, []float64{0.1, -0.7, L}, d.All())
		r.add(f.Func(end.X), f.Func([]float64{L, 40}))
		r.add(end.X...)
	}
	assert.Equal(t, "8c7440326ffec640", r.digest())
}

func TestDigestOfProximalDescent(t *testing.T) {
	p := Problem{Grad: Huber{L: 3, Width: 0.7}.Grad, L: 3.1}
	var r record
	for n := range 100 {
		for _, penalty := range []penalty{l1(0.01), box(0.1, 2)} {
			end := requireDescendProx(t, p, penalty.prox, []float64{0.1, -70, 30}, must(BestDominant(n)).All())
			r.add(end.X...)
			r.add(end.Grad...)
		}
	}
	assert.Equal(t, "9df8474ca9c4a90c", r.digest())
}

// withEachNoise returns the gradient with each kind of noise in turn.
func withEachNoise(exact func(grad, x []float64)) []func(grad, x []float64) {
	spoiled := func(spoil func(g float64) float64) func(grad, x []float64) {
		return func(grad, x []float64) {
			exact(grad, x)
			for i := range grad {
				grad[i] = spoil(float64(grad[i]))
			}
		}
	}
	return []func(grad, x []float64){
		roundingX(24, exact),
		roundingX(11, exact),
		spoiled(toFloat32),
		spoiled(func(g float64) float64 { return (g + 1e7) - 1e7 }),
		spoiled(func(g float64) float64 { return g + math.Copysign(1e-5, g) }),
		spoiled(func(g float64) float64 { return math.Floor(64*g)/64 + 1.0/128 }),
	}
}

func TestDigestOfNoisyRuns(t *testing.T) {
	const L = 1.02
	sequences := []iter.Seq[Step]{
		must(BestDominant(1000)).All(),
		must(BestGBounded(300)).All(),
		slices.Values(first(575, must(StronglyConvex(0.01, L)))),
	}
	var r record
	for _, centre := range []float64{1.0 / 3, 100.1} {
		cold := []float64{0, 0}
		warm := []float64{centre + 2, centre - 3}
		for _, grad := range withEachNoise(bowl(centre, 1, 0.01)) {
			p := Problem{Grad: grad, L: L}
			for _, steps := range sequences {
				for _, x0 := range [][]float64{cold, warm} {
					end := requireDescend(t, p, x0, steps)
					r.add(end.X...)
					end = requireDescendProx(t, p, l1(0.001).prox, x0, steps)
					r.add(end.X...)
				}
			}
		}
	}
	assert.Equal(t, "61ba8f56547affc1", r.digest())
}

func TestDigestOfRoundedLists(t *testing.T) {
	var r record
	for n := range 200 {
		sizes := toDecimals(must(BestDominant(n)).Sizes(), 3, math.Round)
		d := requireFromSizes[Dominant](t, sizes)
		r.add(d.Rate())
		r.add(d.Sizes()...)
	}
	assert.Equal(t, "d77827de64982adc", r.digest())
}
