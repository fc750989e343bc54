package scan_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/scan/scantest"
)

var noise = scantest.Random

// everyInput returns data whose arrays are all alike. Their values depend on a number that each index is given.
func everyInput(axes string, shape []int, number func(at []int) int) scan.Data {
	c := scantest.Filled(axes, shape, func(at []int) complex128 { return complex(float64(number(at)), 0) })
	r := array.Map(c, func(v complex128) float64 { return real(v) })
	return scan.Data{KSpace: c, Mask: array.Map(r, func(v float64) bool { return int(v)%3 == 0 }), Weights: r, Trajectory: c, TrajectoryZ: r,
		Maps: c, Basis: c, Initial: c, Noise: c, Calibration: c}
}

func streaming(d scan.Data) scan.Data {
	d.KSpace, d.Source, d.Maps, d.MapsSource = nil, new(scan.FromArray(d.KSpace)), nil, new(scan.FromArray(d.Maps))
	return d
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}

func TestTheTableHasEveryArrayUnderItsOwnName(t *testing.T) {
	arrays := 0
	for field := range reflect.TypeFor[scan.Data]().Fields() {
		if field.Type.Kind() != reflect.Pointer || !strings.HasPrefix(field.Type.Elem().Name(), "Array[") {
			continue
		}
		var d scan.Data
		var set []string
		reflect.ValueOf(&d).Elem().FieldByName(field.Name).Set(reflect.New(field.Type.Elem()))
		for _, in := range d.Inputs() {
			if in.Outline() != nil {
				set = append(set, in.Field)
			}
		}
		if arrays++; !slices.Equal(set, []string{field.Name}) {
			t.Errorf("%s shows in the table as %v", field.Name, set)
		}
	}
	if listed := len(new(scan.Data).Inputs()); listed != arrays {
		t.Errorf("the table has %d entries for %d arrays", listed, arrays)
	}
}

func TestSliceCutsEveryInputThatHasSlices(t *testing.T) {
	want := everyInput("y,x", []int{2, 4}, func(at []int) int { return 200 + 10*at[0] + at[1] })
	for name, whole := range map[string]func() scan.Data{
		"three": func() scan.Data {
			return everyInput("y,slice,x", []int{2, 3, 4}, func(at []int) int { return 100*at[1] + 10*at[0] + at[2] })
		},
		"one for all": func() scan.Data {
			return everyInput("slice,y,x", []int{1, 2, 4}, func(at []int) int { return 200 + 10*at[1] + at[2] })
		},
		"none": func() scan.Data { return want },
	} {
		for _, d := range []scan.Data{whole(), streaming(whole())} {
			if got := scantest.Must(scantest.Must(d.Slice(2, 3)).Loaded(nil)); !reflect.DeepEqual(got, want) {
				t.Errorf("%s, from sources %t: got %v", name, d.Source != nil, got.KSpace)
			}
			if !reflect.DeepEqual(scantest.Must(d.Loaded(nil)), whole()) {
				t.Errorf("%s: the whole was changed", name)
			}
		}
	}
	two := noise(1, "slice,x", 2, 4)
	for _, d := range []scan.Data{{Maps: two}, {MapsSource: new(scan.FromArray(two))}} {
		_, err := d.Slice(0, 3)
		wantError(t, err, "the array of maps: it has 2 slices, and the k-space has 3")
	}
}

func TestBinnedCutsWhatGoesWithTheSamples(t *testing.T) {
	d := everyInput("coil,shot,sample", []int{2, 7, 4}, func(at []int) int { return 100*at[0] + 10*at[1] + at[2] })
	want := everyInput("coil,frame,shot,sample", []int{2, 2, 3, 4}, func(at []int) int { return 100*at[0] + 10*(3*at[1]+at[2]) + at[3] })
	want.Maps, want.Basis, want.Initial, want.Noise, want.Calibration = d.Maps, d.Basis, d.Initial, d.Noise, d.Calibration
	if got := scantest.Must(d.Binned(3)); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v", got.KSpace)
	}
	// A matrix needs no names, and what all shots share stays so.
	d.Trajectory, d.Weights = noise(1, "", 7, 4), &array.Array[float64]{Shape: []int{4}, Data: []float64{1, 2, 3, 4}}
	got := scantest.Must(d.Binned(3))
	if scantest.Differs(got.Trajectory, noise(1, "frame,shot,sample", 2, 3, 4), 0) || !slices.Equal(got.Weights.Axes, scantest.Axes("sample")) {
		t.Errorf("the trajectory is %v (%v), and the weights have the axes %v", got.Trajectory.Shape, got.Trajectory.Axes, got.Weights.Axes)
	}
	for want, c := range map[string]struct {
		scan.Data
		shots int
	}{
		"k-space: ":           {scan.Data{}, 1},
		"an axis of shots":    {scan.Data{KSpace: noise(1, "y,x", 4, 4)}, 2},
		"has frames already":  {got, 1},
		"7 shots, not 8":      {d, 8},
		"7 shots, not 0":      {d, 0},
		"6x4 (shot,sample) d": {scan.Data{KSpace: d.KSpace, Trajectory: noise(1, "", 6, 4)}, 3},
	} {
		_, err := c.Binned(c.shots)
		wantError(t, err, want)
	}
}

func TestBytesCountsOneSliceOfWhatIsInMemory(t *testing.T) {
	d := everyInput("y,slice,x", []int{2, 3, 5}, func([]int) int { return 0 })
	if held, streamed, none := d.Bytes(), streaming(d).Bytes(), new(scan.Data).Bytes(); held != 10*(7*16+2*8+1) || streamed != held-2*10*16 || none != 0 {
		t.Errorf("%d bytes, %d with sources, and %d of nothing", held, streamed, none)
	}
}

func TestNamedFillsInOnlyWhatIsPlain(t *testing.T) {
	matrix, cube, spokes := noise(1, "", 4, 6), noise(1, "", 2, 4, 6), noise(1, "sample,shot", 4, 6)
	maskOf := func(a *scan.Array) *array.Array[bool] { return array.Map(a, func(complex128) bool { return true }) }
	for name, c := range map[string]struct {
		scan.Data
		want string
	}{
		"matrices":     {scan.Data{KSpace: matrix, Mask: maskOf(matrix), Initial: matrix, Basis: matrix, Noise: matrix}, "KSpace:y,x Mask:y,x Initial:y,x"},
		"sources":      {streaming(scan.Data{KSpace: matrix, Maps: matrix}), "KSpace:y,x Maps:y,x"},
		"its shape":    {scan.Data{KSpace: noise(1, "coil,x,y", 2, 4, 6), Mask: maskOf(cube), Maps: cube}, "KSpace:coil,x,y Mask:coil,x,y"},
		"other shapes": {scan.Data{KSpace: noise(1, "coil,x,y", 3, 4, 6), Mask: maskOf(cube)}, "KSpace:coil,x,y"},
		"off the grid": {scan.Data{KSpace: spokes, Trajectory: matrix, Initial: matrix}, "KSpace:sample,shot Trajectory:sample,shot Initial:y,x"},
		"no k-space":   {scan.Data{Initial: matrix}, ""},
	} {
		var got []string
		named := c.Named()
		for _, in := range named.Inputs() {
			if a := in.Outline(); a != nil && a.Axes != nil {
				got = append(got, in.Field+":"+array.FormatAxes(a.Axes))
			}
		}
		if strings.Join(got, " ") != c.want || matrix.Axes != nil || c.Source != nil && c.Source.Axes != nil {
			t.Errorf("%s: got %q, want %q, or the user's own were changed", name, got, c.want)
		}
	}
}

func TestLoadedRefusesSourcesThatCannotBeRead(t *testing.T) {
	fails := func([]complex128, []int, []int) error { return errors.New("the disk failed") }
	for want, d := range map[string]scan.Data{
		"give one or the other": {KSpace: noise(1, "x", 2), Source: &scan.Source{Shape: []int{2}, Read: fails}},
		"no Read function":      {MapsSource: &scan.Source{Shape: []int{2}}},
		"do not fit shape":      {Source: &scan.Source{Shape: []int{2}, Axes: scantest.Axes("y,x"), Read: fails}},
		"the source: ":          {Source: &scan.Source{Shape: []int{-2}, Read: fails}},
		"the disk failed":       {MapsSource: &scan.Source{Shape: []int{2}, Read: fails}},
	} {
		_, err := d.Loaded(nil)
		wantError(t, err, want)
	}
}

func TestCheckValuesSaysWhatIsWrongAndWhere(t *testing.T) {
	spoilt := func(v complex128) *scan.Array {
		a := noise(1, "y,x", 3, 4)
		a.Data[9] = v
		return a
	}
	for want, d := range map[string]scan.Data{
		"the basis has a NaN at index [2 1]": {Basis: spoilt(complex(0, math.NaN()))},
		"the k-space has an infinite":        {KSpace: spoilt(-1e200)},
		"the noise scan: ":                   {Noise: &scan.Array{Shape: []int{3}}},
		"the voxel size along y is NaN":      {VoxelSize: map[array.Axis]float64{array.Y: math.NaN()}},
		"size along x is -1":                 {ImageSize: map[array.Axis]int{array.X: -1}},
	} {
		wantError(t, d.CheckValues(), want)
	}
	if err := (scan.Data{KSpace: spoilt(1e100), MapsSource: new(scan.FromArray(spoilt(1e200)))}).CheckValues(); err != nil {
		t.Errorf("a large value was refused, or a source was read: %v", err)
	}
}

func TestAnImageIsCroppedAroundItsMiddleOrItsOrigin(t *testing.T) {
	image := noise(1, "x,frame,y", 8, 2, 5)
	for left, d := range map[int]scan.Data{
		2: {KSpace: image, ImageSize: map[array.Axis]int{array.X: 3, array.Y: 9}},
		3: {KSpace: noise(1, "sample", 2), Trajectory: noise(1, "sample", 2), Size: [2]int{5, 3}},
	} {
		want := scantest.Filled("x,frame,y", []int{3, 2, 5}, func(at []int) complex128 { return scantest.At(image, left+at[0], at[1], at[2]) })
		if scantest.Differs(d.Crop(image), want, 0) || d.Crop(nil) != nil {
			t.Errorf("the image does not start at %d", left)
		}
	}
}

func TestAnyBoxOfARolledSourceIsThatOfTheRolledArray(t *testing.T) {
	random, a := rand.New(rand.NewPCG(1, 1)), noise(1, "z,y,x", 3, 5, 4)
	for range 300 {
		axis, start, count := random.IntN(3), make([]int, 3), make([]int, 3)
		first := random.IntN(a.Shape[axis])
		for i, n := range a.Shape {
			start[i] = random.IntN(n)
			count[i] = 1 + random.IntN(n-start[i])
		}
		want := scantest.Filled("z,y,x", count, func(at []int) complex128 {
			from := []int{start[0] + at[0], start[1] + at[1], start[2] + at[2]}
			from[axis] = (from[axis] + first) % a.Shape[axis]
			return scantest.At(a, from...)
		})
		if scantest.Differs(scantest.Must(scan.ReadBox(nil, scan.Rolled(scan.FromArray(a), axis, first), start, count)), want, 0) {
			t.Fatalf("%v from %v is wrong, after a roll of %d along axis %d", count, start, first, axis)
		}
	}
	_, err := scan.ReadBox(nil, scan.Rolled(scan.FromArray(&scan.Array{Shape: []int{4}}), 0, 2), []int{0}, []int{4})
	if err == nil {
		t.Error("a source without data was read")
	}
}

func TestCutGivesZerosBeyondTheArray(t *testing.T) {
	random, a := rand.New(rand.NewPCG(2, 2)), noise(1, "coil,z,y,x", 2, 3, 5, 4)
	for range 300 {
		var b scan.Box
		for i := range 3 {
			b.Start[i], b.Size[i] = random.IntN(10)-4, 1+random.IntN(8)
		}
		want := scantest.Filled("coil,z,y,x", append([]int{2}, b.Size[:]...), func(at []int) complex128 {
			z, y, x := b.Start[0]+at[1], b.Start[1]+at[2], b.Start[2]+at[3]
			if min(z, y, x, 2-z, 4-y, 3-x) < 0 {
				return 0
			}
			return scantest.At(a, at[0], z, y, x)
		})
		if scantest.Differs(scan.Cut(nil, a, b), want, 0) {
			t.Fatalf("the box %+v is wrong", b)
		}
	}
}

func TestCentredUndoesCrop(t *testing.T) {
	a := noise(1, "frame,z,y,x", 2, 1, 3, 4)
	wide := scan.Centred(a, scan.Shape{Size: grid.Size{Z: 1, Y: 6, X: 9}})
	if back := scan.Crop(wide, map[array.Axis]int{array.Y: 3, array.X: 4}); !slices.Equal(wide.Shape, []int{2, 1, 6, 9}) || scantest.Differs(back, a, 0) ||
		math.Abs(cmplxs.Norm(wide.Data, 2)-cmplxs.Norm(a.Data, 2)) > 1e-12 {
		t.Errorf("got %v", wide)
	}
}

func TestStretchingKeepsARampAboutTheOrigin(t *testing.T) {
	// Beyond the outermost nodes it stays level.
	ramp := func(y, x int) *scan.Array {
		return scantest.Filled("coil,z,y,x", []int{2, 1, y, x}, func(at []int) complex128 {
			return complex(float64(at[0])+min(max(float64(at[2]-y/2)/float64(y), -0.4), 0.4), min(float64(at[3]-x/2)/float64(x), 0.25))
		})
	}
	for _, size := range []grid.Size{{Z: 1, Y: 12, X: 9}, {Z: 1, Y: 3, X: 4}} {
		if got := (scan.Maps{Values: ramp(5, 4)}).Resized(scan.Shape{Size: size}).Values; scantest.Differs(got, ramp(size.Y, size.X), 1e-12) {
			t.Errorf("at %v: %.2f", size, got.Data)
		}
	}
}

func TestArrangedIsArrangeInAnArena(t *testing.T) {
	a := noise(1, "x,coil,y", 16, 3, 9)
	for _, axes := range []string{"frame,coil,z,y,x", "x,z,coil,y"} {
		if got := scantest.Must(scan.Arranged(new(arena.Arena), a, scantest.Axes(axes))); scantest.Differs(got, scantest.Must(a.Arrange(scantest.Axes(axes)...)), 0) {
			t.Errorf("%s is wrong", axes)
		}
	}
	if _, err := scan.Arranged(nil, a, scantest.Axes("y,x")); err == nil {
		t.Error("the coils were dropped")
	}
}

func TestMapsLinkSetsAndCoilsInEachFrame(t *testing.T) {
	s, images, coilImages := scan.Shape{Size: grid.Size{Z: 1, Y: 1, X: 5}, Frames: 2, Coils: 3}, noise(1, "frame,set,x", 2, 2, 5), scantest.Noise(2, 30)
	for _, own := range []int{1, 2} {
		m := scan.Maps{Values: noise(3, "frame,set,coil,x", own, 2, 3, 5)}
		want := scantest.Filled("frame,coil,x", []int{2, 3, 5}, func(at []int) (sum complex128) {
			for set := range 2 {
				sum += scantest.At(m.Values, at[0]%own, set, at[1], at[2]) * scantest.At(images, at[0], set, at[2])
			}
			return sum
		})
		if off := max(scantest.Off(m.ToCoils(s, images.Data, nil), want.Data), scantest.Off(m.ToCoils(s, images.Data, scantest.Noise(4, 30)), want.Data),
			scantest.Off([]complex128{cmplxs.Dot(images.Data, m.FromCoils(s, coilImages))}, []complex128{cmplxs.Dot(want.Data, coilImages)})); off > 1e-12 {
			t.Errorf("maps for %d frames are off by %g", own, off)
		}
	}
}

func TestABasisExpandsAndProjects(t *testing.T) {
	b := &scan.Basis{Curves: linalg.Matrix{Rows: 2, Columns: 1, Data: []complex128{0.6, 0.8i}}}
	// The second pixel has a part that the curve lacks.
	if off := max(scantest.Off(b.Expand([]complex128{5, 10}), []complex128{3, 6, 4i, 8i}), scantest.Off(b.Project([]complex128{3, 6 + 4, 4i, 8i - 3i}), []complex128{5, 10})); off > 1e-12 || b.Real() {
		t.Errorf("off by %g, or taken to be real", off)
	}
}

func TestScaleTouchesSharedImagesOnce(t *testing.T) {
	a, b := []complex128{1}, []complex128{1i}
	for _, n := range []scan.Normal{{Adjoint: a, Rough: a, Start: b}, {Adjoint: a, Rough: b, Start: b}, {Adjoint: a, Rough: b, Start: a}} {
		n.Scale(2)
	}
	if a[0] != 8 || b[0] != 8i {
		t.Errorf("got %v and %v", a, b)
	}
}

func TestWeightsAreScaledSoThatTheUsualOneIsOne(t *testing.T) {
	for _, c := range [][2][]float64{{{0, 1, 1}, {0, 1, 1}}, {{1e300, 0, 1e300}, {1, 0, 1}}, {{10, 20}, {0.6, 1.2}}} {
		if got := scantest.Must(scan.NormalisedWeights(c[0])); !floats.EqualApprox(got, c[1], 1e-12) {
			t.Errorf("%v gives %v", c[0], got)
		}
	}
	for _, weights := range [][]float64{{1, -1}, {1, math.NaN()}, {1, math.Inf(1)}, {0, 0}} {
		if _, err := scan.NormalisedWeights(weights); err == nil {
			t.Errorf("%v are taken", weights)
		}
	}
}

func TestAFilesMaskLosesItsCoilAxis(t *testing.T) {
	maskOf := func(on func(y, coil, x int) bool) *array.Array[bool] {
		return scantest.Filled("y,coil,x", []int{4, 3, 8}, func(at []int) bool { return on(at[0], at[1], at[2]) })
	}
	// One coil has a sample that was rounded to zero.
	got := scantest.Must(scan.FileMask(maskOf(func(y, coil, x int) bool { return y%2 == 0 && y+coil+x > 0 }), "m.npy"))
	if !reflect.DeepEqual(got, scantest.Filled("y,x", []int{4, 8}, func(at []int) bool { return at[0]%2 == 0 })) {
		t.Errorf("got %v", got)
	}
	_, err := scan.FileMask(maskOf(func(y, coil, _ int) bool { return y == coil }), "m.npy")
	wantError(t, err, "m.npy differs from coil to coil")
	_, err = scan.FileMask(maskOf(func(_, _, _ int) bool { return false }), "m.npy")
	wantError(t, err, "m.npy is empty")
}

func TestRejectedSamplesGiveTheirAreaToTheRest(t *testing.T) {
	size, kept := grid.Size{Z: 1, Y: 16, X: 16}, scantest.Spokes(12, 32)
	want := append(scantest.Must(kept.Density(t.Context(), size)), make([]float64, 8*32)...)
	for _, weight := range []float64{0, 1e-9} {
		all := scantest.Spokes(20, 32)
		all.Weights = slices.Concat(slices.Repeat([]float64{1}, 12*32), slices.Repeat([]float64{weight}, 8*32))
		if got := scantest.Must(all.Density(t.Context(), size)); !floats.EqualApprox(got, want, 1e-12) {
			t.Errorf("with weights of %g, the densities differ by %g", weight, floats.Distance(got, want, 2))
		}
	}
}

func TestACourseHandsOutTheFramesOfItsPoints(t *testing.T) {
	c := scan.Course{Points: scan.Points{XY: []complex128{0, 0.1i, 0.2 + 0.3i, 0.4}, Z: []float64{0, 0.1, -0.5, 2}, Weights: []float64{1, 2, 3, 4}}, PerFrame: 2}
	if second := c.Frame(1); second.At(0) != [3]float64{-0.5, 0.3, 0.2} || second.Weight(1) != 4 || c.Frame(2).Weight(1) != 2 || c.Frame(0).Check() != nil {
		t.Errorf("the second frame is %v", second)
	}
	wantError(t, c.Check(), "point 3 has a kz of 2")
	wantError(t, scan.Points{XY: []complex128{0, 7i}}.Check(), "point 1 is (0+7i)")
}

func TestPowersAreSummedOverTheCoilsOfEachFrame(t *testing.T) {
	s := scan.Samples{Shape: scan.Shape{Size: grid.Size{Z: 1, Y: 1, X: 2}, Frames: 2}}.With(
		&scan.Array{Shape: []int{2, 2, 2}, Axes: scantest.Axes("frame,coil,x"), Data: []complex128{3, 1, 4i, 0, 5, 0, -12, 2i}})
	if lengths, second := s.RootSumOfSquares(s.KSpace.Data), s.Power(1); !slices.Equal(lengths, []float64{5, 1, 13, 2}) || !slices.Equal(second, []float64{169, 4}) {
		t.Errorf("the lengths are %v, and the second frame's powers %v", lengths, second)
	}
}

func TestRemarksKeepTheirOrderAndDropEmptyNotes(t *testing.T) {
	var first, second scan.Remarks
	first.Note("%d coils", 2)
	second.Note("%s", "")
	second.Note("later")
	second.Warn("%d%% wrong", 5)
	if first.Add(second); !slices.Equal(first.Notes, []string{"2 coils", "later"}) || !slices.Equal(first.Warnings, []string{"5% wrong"}) {
		t.Errorf("%q", first)
	}
}
