package arrange

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/scan/scantest"
)

func TestAnyOrderOfAxesGivesTheSameSamples(t *testing.T) {
	thinned := scantest.New(3, 24).Thinned(2, 8)
	want := thinned.Samples()
	// Here the readout is called y, and the coils come last.
	given := scantest.Must(thinned.KSpace.Arrange(array.X, array.Y, array.Coil))
	given.Axes = []array.Axis{array.Y, array.X, array.Coil}
	got := scantest.Must(Scan(Input{Data: scan.Data{KSpace: given}}))
	if !slices.Equal(got.Samples.KSpace.Data, want.KSpace.Data) || got.Samples.Spatial[2] != array.Y {
		t.Errorf("the readout is %s, and the samples are not those of the plain order", got.Samples.Spatial[2])
	}
	if measured := got.Samples.Operator.Measured(); measured != 16*24 || !slices.Equal(got.Order, given.Axes) {
		t.Errorf("%d samples were measured, with the order %v", measured, got.Order)
	}
}

func TestAMaskZeroesACopy(t *testing.T) {
	kspace := scantest.New(2, 24).KSpace
	before, rows := kspace.Clone(), scantest.Must(array.New[bool]([]int{24}, array.Y))
	rows.Data[12] = true
	got := scantest.Must(Scan(Input{Data: scan.Data{KSpace: kspace, Mask: rows}})).Samples
	for i, v := range got.KSpace.Data {
		if kept := i/24%24 == 12; kept && v != before.Data[i] || !kept && v != 0 {
			t.Fatalf("sample %d is %v", i, v)
		}
	}
	if !slices.Equal(kspace.Data, before.Data) {
		t.Error("the input was changed")
	}
}

func TestCompanionsMustFit(t *testing.T) {
	kspace, other := scantest.New(3, 24).KSpace, scantest.New(2, 24).KSpace
	for name, data := range map[string]scan.Data{"maps": {KSpace: kspace, Maps: other}, "reference": {KSpace: kspace, Calibration: other}, "nothing": {}} {
		if _, err := Scan(Input{Data: data}); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}

var random = scantest.Random

func arranged(data scan.Data) Arranged { return scantest.Must(Scan(Input{Data: data})) }

func list[T array.Element](axis string, values ...T) *array.Array[T] {
	return scantest.Must(array.From(values, []int{len(values)}, scantest.Axes(axis)...))
}

// radial returns random samples on 3 spokes of 8, after some leading axes.
func radial(leading string, lengths ...int) scan.Data {
	return scan.Data{KSpace: random(1, leading+",shot,sample", append(lengths, 3, 8)...), Size: [2]int{6, 5},
		Trajectory: scantest.Must(array.From(scantest.Spokes(3, 8).XY, []int{3, 8}, array.Shot, array.Sample))}
}

func with(data scan.Data, change func(*scan.Data)) scan.Data {
	change(&data)
	return data
}

func TestOutlineAgreesWithScanFromShapesAlone(t *testing.T) {
	kz := scantest.Filled("shot,sample", []int{3, 8}, func(at []int) float64 { return 0.01 * float64(at[1]) })
	for name, c := range map[string]struct {
		scan.Data
		// want has the unknown's frames, the coils, z, y and x.
		want [5]int
	}{
		"a plane":        {scan.Data{KSpace: random(1, "x,y", 5, 6)}, [5]int{1, 1, 1, 6, 5}},
		"all axes":       {scan.Data{KSpace: random(1, "x,coil,z,frame,y", 5, 2, 4, 3, 6)}, [5]int{3, 2, 4, 6, 5}},
		"a basis":        {scan.Data{KSpace: random(1, "frame,y,x", 4, 6, 5), Basis: random(2, "", 2, 4)}, [5]int{2, 1, 1, 6, 5}},
		"spokes":         {radial("coil,frame", 2, 4), [5]int{4, 2, 1, 6, 5}},
		"a stack":        {radial("z", 4), [5]int{1, 1, 4, 6, 5}},
		"a deeper stack": {with(radial("z", 4), func(d *scan.Data) { d.Depth = 7 }), [5]int{1, 1, 7, 6, 5}},
		"a kz":           {with(radial(""), func(d *scan.Data) { d.Depth, d.TrajectoryZ = 9, kz }), [5]int{1, 1, 9, 6, 5}},
	} {
		hollow := c.Data
		hollow.KSpace, hollow.Source = nil, &scan.Source{Shape: c.KSpace.Shape, Axes: c.KSpace.Axes}
		if c.Basis != nil {
			hollow.Basis = &scan.Array{Shape: c.Basis.Shape}
		}
		outline, whole := scantest.Must(Outline(hollow)), arranged(c.Data).Samples
		if u := whole.Unknown(); [5]int(u.Lengths(u.Frames, u.Coils)) != c.want || outline.Unknown() != u || outline.Shape != whole.Shape ||
			outline.OffGrid() != whole.OffGrid() || whole.OffGrid() != (c.Trajectory != nil) {
			t.Errorf("%s: the outline is %+v and the scan %+v, want %v", name, outline.Unknown(), u, c.want)
		}
	}
}

func TestInputsThatDoNotFitAreRefusedWithAReason(t *testing.T) {
	series := scan.Data{KSpace: random(1, "frame,coil,y,x", 3, 2, 6, 5)}
	for want, data := range map[string]scan.Data{
		"need names":                   {KSpace: random(1, "", 2, 6, 5)},
		"cannot have a shot axis":      {KSpace: random(1, "shot,y,x", 2, 6, 5)},
		"needs the axes y,x":           {KSpace: random(1, "coil,x", 2, 5)},
		"has a NaN":                    {KSpace: series.KSpace, Noise: list("coil", 1, complex(math.NaN(), 0))},
		"a kz, but no trajectory":      {KSpace: series.KSpace, TrajectoryZ: list("shot", 0.0)},
		"the mask does not fit":        {KSpace: series.KSpace, Mask: list("y", true, true)},
		"the mask is empty":            {KSpace: series.KSpace, Mask: list("frame", false, false, false)},
		"the weights do not fit":       {KSpace: series.KSpace, Weights: list("y", 1.0, 1)},
		"not negative":                 {KSpace: series.KSpace, Weights: list("frame", 1.0, -1, 1)},
		"leave no sample":              {KSpace: series.KSpace, Weights: list("frame", 1.0, 0, 0), Mask: list("frame", false, true, true)},
		"once or for each frame":       {KSpace: series.KSpace, Maps: random(2, "frame,coil,y,x", 2, 2, 6, 5)},
		"the maps are 2x5x6":           {KSpace: series.KSpace, MapsSource: &scan.Source{Shape: []int{2, 5, 6}, Axes: scantest.Axes("coil,y,x")}},
		"the starting image is 7x5":    {KSpace: series.KSpace, Initial: random(2, "y,x", 7, 5)},
		"the starting image is 2x6x5":  {KSpace: series.KSpace, Initial: random(2, "frame,y,x", 2, 6, 5)},
		"has no axis of frames":        {KSpace: random(1, "y,x", 6, 5), Basis: random(2, "", 1, 1)},
		"a row for each of the 3":      {KSpace: series.KSpace, Basis: random(2, "", 4, 2)},
		"4 curves for 3 frames":        {KSpace: series.KSpace, Basis: random(2, "", 3, 4)},
		"curve 1 of the basis":         {KSpace: series.KSpace, Basis: &scan.Array{Shape: []int{3, 2}, Data: []complex128{1, 2i, 2, 4i, 3, 6i}}},
		"cannot have a y axis":         radial("y", 2),
		"the size of the image":        with(radial(""), func(d *scan.Data) { d.Size = [2]int{} }),
		"the trajectory is 3x7":        with(radial(""), func(d *scan.Data) { d.Trajectory = scan.Window(d.Trajectory, 1, 0, 7) }),
		"give cycles per pixel":        with(radial(""), func(d *scan.Data) { d.Trajectory.Data[4] = 3 }),
		"the mask is 2":                with(radial(""), func(d *scan.Data) { d.Mask = list("shot", true, true) }),
		"needs the depth":              with(radial(""), func(d *scan.Data) { d.TrajectoryZ = list("shot", 0.0, 0, 0) }),
		"depth 3 does not go with 4 p": with(radial("z", 4), func(d *scan.Data) { d.Depth = 3 }),
	} {
		if _, err := Scan(Input{Data: data}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestWeightsOnTheGridFollowTheirSamples(t *testing.T) {
	// Only y is whole, so it becomes the readout.
	data := scan.Data{KSpace: random(1, "y,x", 6, 4), Weights: list("x", 10.0, 1e-6, 20, 50), Mask: list("x", true, true, true, false)}
	out := arranged(data)
	for i, v := range out.Samples.KSpace.Data {
		weight, want := []float64{0.6, 0, 1.2, 0}[i/6], complex128(0)
		if weight > 0 {
			want = scantest.At(data.KSpace, i%6, i/6)
		}
		if got := out.Samples.Operator.Weight(0, i); math.Abs(got-weight) > 1e-6 || v != want || scantest.At(out.Mask, i%6, i/6) != (weight > 0) ||
			math.Abs(scantest.At(out.Weights, 0, 0, i%6, i/6)-weight) > 1e-6 {
			t.Fatalf("sample %d is %v with the weight %g, want %v with %g", i, v, got, want, weight)
		}
	}
	if out := arranged(scan.Data{KSpace: data.KSpace, Weights: list("x", 7.0, 0, 7, 7)}); out.Weights != nil || out.Samples.Operator.Measured() != 18 {
		t.Errorf("equal weights are not just a mask: %v", out.Weights)
	}
}

func TestOffTheGridWhatWasNotMeasuredHasNoWeight(t *testing.T) {
	data := radial("coil,frame", 2, 2)
	data.Mask, data.Weights = list("shot", true, false, true), list("frame", 3.0, 3)
	if course := arranged(data).Samples.Operator.Course(); course.Frames() != 1 {
		t.Errorf("frames that are alike have %d sets of points", course.Frames())
	}
	for coil := range 2 {
		clear(data.KSpace.Data[(coil*2+1)*24+19:][:5]) // padding, in the second frame
		data.KSpace.Data[coil*2*24+2] = 0              // a sample that was rounded
	}
	clear(data.KSpace.Data[16:24]) // the other coil has these
	out := arranged(data)
	for i := range 48 {
		want := 1.0
		if i%24/8 == 1 || i >= 24+19 {
			want = 0
		}
		if got := out.Samples.Operator.Weight(i/24, i%24); got != want || out.Samples.Of(i/24*2 + 1)[i%24] != data.KSpace.Data[48+i] {
			t.Errorf("sample %d has the weight %g, or is out of place", i, got)
		}
	}
	if !strings.Contains(strings.Join(out.Notes, ""), "10.4% of the samples") {
		t.Errorf("the notes are %q", out.Notes)
	}
}

func TestOneLongListIsCutIntoShotsAtItsJumps(t *testing.T) {
	for length, want := range map[int][]int{16: {1, 1, 5, 16}, 6: {1, 1, 1, 30}} {
		data := scan.Data{KSpace: random(1, "sample", 5*length), Trajectory: list("sample", scantest.Spokes(5, length).XY...), Size: [2]int{8, 8}}
		if got := arranged(data).Samples.KSpace.Shape; !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}

func TestMapsAndAReferenceTakeTheSolversOrder(t *testing.T) {
	maps, reference := random(2, "x,coil,frame,y", 4, 2, 3, 70), random(3, "frame,y,x,coil", 2, 67, 3, 2)
	out := arranged(scan.Data{KSpace: random(1, "frame,coil,y,x", 3, 2, 70, 4), Mask: list("x", true, false, true, true), Maps: maps, Calibration: reference})
	if scantest.Differs(out.Maps, scantest.Filled("frame,set,coil,z,x,y", []int{3, 1, 2, 1, 4, 70}, func(at []int) complex128 {
		return scantest.At(maps, at[4], at[2], at[0], at[5])
	}), 0) {
		t.Errorf("the maps are %v (%v), or have other values", out.Maps.Shape, out.Maps.Axes)
	}
	if scantest.Differs(out.Reference, scantest.Filled("coil,z,x,y", []int{2, 1, 3, 64}, func(at []int) complex128 {
		return scantest.At(reference, 0, at[3]+1, at[2], at[0]) + scantest.At(reference, 1, at[3]+1, at[2], at[0])
	}), 0) {
		t.Errorf("the reference is %v (%v), or is not the sum of the frames around DC", out.Reference.Shape, out.Reference.Axes)
	}
}

func TestOneCoilMayStandInForThoseOfTheMaps(t *testing.T) {
	data := scan.Data{KSpace: random(1, "y,x", 6, 5), MapsSource: &scan.Source{Shape: []int{4, 6, 5}, Axes: scantest.Axes("coil,y,x")}}
	for coils, fits := range map[int]bool{4: true, 3: false, 0: false} {
		if out, err := Scan(Input{Data: data, Coils: coils}); (err == nil) != fits || out.Maps != nil {
			t.Errorf("%d coils give %v", coils, err)
		}
	}
}

func TestABasisBecomesOrthonormalAndKeepsItsSpan(t *testing.T) {
	given := random(2, "frame,x", 5, 3)
	for _, basis := range []*scan.Array{given, scantest.Must(given.Arrange(array.X, array.Frame))} {
		b := arranged(scan.Data{KSpace: random(1, "frame,y,x", 5, 2, 2), Basis: basis}).Samples.Basis
		curves := linalg.Matrix{Rows: 5, Columns: 3, Data: given.Data}
		if off := max(scantest.Off(b.Curves.Adjoint().Times(b.Curves).Data, []complex128{1, 0, 0, 0, 1, 0, 0, 0, 1}),
			scantest.Off(b.Curves.Times(b.FromGiven).Data, given.Data), scantest.Off(curves.Times(b.ToGiven).Data, b.Curves.Data)); off > 1e-12 {
			t.Errorf("a basis of %v is off by %g", basis.Shape, off)
		}
	}
}

func TestAStartingImageStandsForTheSameFramesInAnyForm(t *testing.T) {
	basis := &scan.Array{Shape: []int{3, 2}, Data: []complex128{2, 0, 2, 1i, 2, 3}} // its first curve is flat
	still, coefficients := random(2, "x,y", 3, 4), random(3, "frame,y,x", 2, 4, 3)
	repeated := scantest.Filled("frame,y,x", []int{3, 4, 3}, func(at []int) complex128 { return scantest.At(still, at[2], at[1]) })
	mixed := scantest.Filled("frame,y,x", []int{3, 4, 3}, func(at []int) complex128 {
		return scantest.At(basis, at[0], 0)*scantest.At(coefficients, 0, at[1], at[2]) + scantest.At(basis, at[0], 1)*scantest.At(coefficients, 1, at[1], at[2])
	})
	for name, c := range map[string]struct{ basis, initial, want *scan.Array }{
		"one image": {nil, still, repeated}, "frames": {nil, mixed, mixed},
		"one image in a basis": {basis, still, repeated}, "frames in a basis": {basis, mixed, mixed}, "coefficients": {basis, coefficients, mixed},
	} {
		out := arranged(scan.Data{KSpace: random(1, "frame,y,x", 3, 6, 5), Basis: c.basis, Initial: c.initial})
		frames := out.Samples.Unknown().Frames
		if !slices.Equal(out.Initial.Shape, []int{frames + 1, 1, 4, 3}) || !slices.Equal(out.Initial.Data[frames*12:], slices.Repeat([]complex128{1}, 12)) {
			t.Fatalf("%s: the shape is %v, or the last frame is not 1", name, out.Initial.Shape)
		}
		if off := scantest.Off(out.Samples.Basis.Expand(out.Initial.Data[:frames*12]), c.want.Data); off > 1e-12 {
			t.Errorf("%s: off by %g", name, off)
		}
	}
}

func TestThePlanesOfAStackHaveTheSamplesOfItsSlices(t *testing.T) {
	for _, depth := range []int{4, 5} {
		data, size := radial("z,coil", depth, 2), grid.Size{Z: depth, Y: 6, X: 5}
		images := random(2, "coil,z,y,x", 2, depth, 6, 5)
		data.KSpace = scantest.Filled("z,coil,shot,sample", data.KSpace.Shape, func(at []int) complex128 {
			k := scantest.At(data.Trajectory, at[2], at[3])
			return scantest.DFT(images.Data[at[1]*size.Count():], size, [3]float64{float64(at[0]-depth/2) / float64(depth), imag(k), real(k)})
		})
		data.Depth, data.Maps, data.Initial, data.Noise = depth, random(3, "coil,z,y,x", 2, depth, 6, 5), random(4, "y,x,z", 6, 5, depth), random(5, "coil,z", 2, 9)
		before, stack := data.KSpace.Clone(), arranged(data)
		scantest.Must(0, stack.Samples.Operator.Forward(t.Context(), stack.Samples.Shape, images.Data, func(coil int, samples []complex128) {
			if off := scantest.Off(stack.Samples.Of(coil), samples); off > 1e-4 {
				t.Errorf("depth %d: the stack's operator is off its samples by %g", depth, off)
			}
		}))
		planes, lost, err := Planes(data, stack)
		if err != nil || lost != 0 || planes.Weights != nil || scantest.Differs(data.KSpace, before, 0) || planes.Noise != data.Noise {
			t.Fatalf("depth %d: %g was lost, or an input was changed: %v", depth, lost, err)
		}
		for z := range depth {
			plane := arranged(scantest.Must(planes.Slice(z, depth)))
			want := scantest.Filled("frame,coil,shot,sample", []int{1, 2, 3, 8}, func(at []int) complex128 {
				k := scantest.At(data.Trajectory, at[2], at[3])
				return scantest.DFT(images.Data[(at[1]*depth+z)*30:], grid.Size{Z: 1, Y: 6, X: 5}, [3]float64{0, imag(k), real(k)})
			})
			if plane.Samples.Z != 1 || scantest.Differs(plane.Samples.KSpace, want, 1e-12) {
				t.Errorf("plane %d of %d is off by %g", z, depth, scantest.Off(plane.Samples.KSpace.Data, want.Data))
			}
			if !slices.Equal(plane.Maps.Data, scantest.Must(data.Maps.Take(array.Z, z)).Data) || !slices.Equal(plane.Initial.Data[:30], scantest.Must(data.Initial.Take(array.Z, z)).Data) {
				t.Errorf("plane %d of %d has the maps or the start of another", z, depth)
			}
		}
	}
}

func TestASampleOfAPlaneCountsAsInItsWeakestPartition(t *testing.T) {
	for name, c := range map[string]struct {
		spoil func(*scan.Data)
		// The second shot of the last frame has so much of the usual weight.
		weight, lost float64
	}{
		"masked": {func(d *scan.Data) {
			d.Mask = scantest.Filled("z,shot", []int{4, 3}, func(at []int) bool { return at[0] != 2 || at[1] != 1 })
		}, 0, 3. / 11},
		"weighted": {func(d *scan.Data) {
			d.Weights = scantest.Filled("z,shot", []int{4, 3}, func([]int) float64 { return 8 })
			d.Weights.Data[1], d.Weights.Data[7] = 4, 2
		}, 0.25, (2 + 6 + 6) / 86.},
		"zeros in one frame": {func(d *scan.Data) { clear(d.KSpace.Data[(4+2)*24+8:][:8]) }, 0, 3. / 23},
	} {
		data := with(radial("frame,z", 2, 4), c.spoil)
		planes, lost, err := Planes(data, arranged(data))
		if err != nil || math.Abs(lost-c.lost) > 1e-12 {
			t.Fatalf("%s: %g was lost, want %g: %v", name, lost, c.lost, err)
		}
		for z := range 4 {
			op := arranged(scantest.Must(planes.Slice(z, 4))).Samples.Operator
			for i := range 24 {
				if got, want := op.Weight(1, i)/op.Weight(0, 0), []float64{1, c.weight, 1}[i/8]; !(math.Abs(got-want) < 1e-12) {
					t.Fatalf("%s: sample %d of plane %d has %g of the usual weight, want %g", name, i, z, got, want)
				}
			}
		}
	}
}

func TestAThinReferenceIsSpreadOverThePlanes(t *testing.T) {
	data := radial("coil,z", 2, 6)
	data.Calibration = random(2, "coil,z,y,x", 2, 3, 4, 4)
	planes, _, err := Planes(data, arranged(data))
	want := scantest.Filled("coil,slice,y,x", []int{2, 6, 4, 4}, func(at []int) complex128 {
		line := make([]complex128, 6)
		for z := range 3 {
			line[2+z] = scantest.At(data.Calibration, at[0], z, at[2], at[3])
		}
		return scantest.DFT(line, grid.Size{Z: 6, Y: 1, X: 1}, [3]float64{-float64(at[1]-3) / 6})
	})
	if err != nil || scantest.Differs(planes.Calibration, want, 1e-12) {
		t.Errorf("the reference is %v (%v), or has other values: %v", planes.Calibration.Shape, planes.Calibration.Axes, err)
	}
}

func TestAStartThatIsThinnerThanTheStackKeepsItsPlanes(t *testing.T) {
	for _, depth := range []int{1, 2} {
		data := radial("z", 4)
		data.Initial = random(2, "z,y,x", depth, 6, 5)
		stack := arranged(data)
		planes, _, err := Planes(data, stack)
		whole := scan.Centred(stack.Initial, stack.Samples.Shape)
		for z := 0; err == nil && z < 4; z++ {
			var plane scan.Data
			if plane, err = planes.Slice(z, 4); err == nil && !slices.Equal(arranged(plane).Initial.Data[:30], whole.Data[z*30:][:30]) {
				t.Errorf("a start of %d planes gives plane %d another image than the whole stack does", depth, z)
				break
			}
		}
		if err != nil {
			t.Errorf("a start of %d planes: %v", depth, err)
		}
	}
}
