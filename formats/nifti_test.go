package formats

import (
	"math"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"
	"pgregory.net/rapid"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/property"
)

// fixtureGeometry is the affine of the NIfTI fixtures in DICOM's coordinates.
var fixtureGeometry = Geometry{
	VoxelSize: map[array.Axis]float64{array.Y: 2, array.X: 3, array.Slice: 4},
	Direction: map[array.Axis][3]float64{array.Y: {0, -1, 0}, array.X: {1, 0, 0}, array.Slice: {0, 0, -1}},
	Origin:    &[3]float64{-10, -20, 30},
}

// sameGeometry allows for the rounding of a quaternion in single precision.
func sameGeometry(a, b Geometry) bool {
	same := a.Origin != nil && *a.Origin == *b.Origin
	for _, axis := range axesOf("y,x,slice") {
		same = same && math.Abs(a.VoxelSize[axis]-b.VoxelSize[axis]) < 1e-5
		for i := range 3 {
			same = same && math.Abs(a.Direction[axis][i]-b.Direction[axis][i]) < 1e-3
		}
	}
	return same
}

func TestNIfTIFromNibabel(t *testing.T) {
	for _, name := range []string{"sform.nii", "qform.nii", "pair.hdr", "pair.img", "analyze.img"} {
		f := mustOpen(t, fixture("nifti/"+name), Options{})
		assertSame(t, mustRead[float64](t, f), realPart(rampOf("y,x,slice", 2, 3, 4)))
		if oriented := name != "analyze.img"; f.Role != Image || f.Geometry.VoxelSize[array.X] != 3 || sameGeometry(f.Geometry, fixtureGeometry) != oriented {
			t.Errorf("%s: %s with %v", name, f.Role, f.Geometry)
		}
	}
	f := mustOpen(t, fixture("nifti/scaled.nii.gz"), Options{})
	assertSame(t, mustRead[float64](t, f), realPart(rampOf("y,x,slice,frame", 2, 3, 4, 2)))
	if step := f.Geometry.VoxelSize[array.Frame]; step != 1.5 {
		t.Errorf("frames are %g s apart", step)
	}
}

func TestRenamedAxesKeepTheirPlaceAndGeometry(t *testing.T) {
	f := mustOpen(t, fixture("nifti/sform.nii"), Options{Axes: axesOf("z,y,x")})
	if size := f.Geometry.VoxelSize; size[array.Z] != 2 || size[array.X] != 4 || len(size) != 3 {
		t.Errorf("voxel size %v", size)
	}
	again := mustOpen(t, mustWrite(t, "a.nii", mustRead[float32](t, f), WriteOptions{Source: f}), Options{})
	assertSame(t, mustRead[float64](t, again), realPart(rampOf("y,x,slice", 2, 3, 4)))
	if !sameGeometry(again.Geometry, fixtureGeometry) {
		t.Errorf("geometry %v", again.Geometry)
	}
}

func TestBothTransformsHoldAnyOrientation(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.nii")
	property.Check(t, func(r *rapid.T) {
		component := func() float64 { return rapid.Float64Range(-1, 1).Draw(r, "component") }
		angle := math.Pi / 12 * float64(rapid.IntRange(0, 23).Draw(r, "angle"))
		turn := r3.NewRotation(angle, r3.Vec{X: component(), Y: component(), Z: component() + 1.001})
		handedness := rapid.SampledFrom([]float64{-1, 1}).Draw(r, "handedness")
		want := Geometry{VoxelSize: fixtureGeometry.VoxelSize, Origin: fixtureGeometry.Origin, Direction: map[array.Axis][3]float64{}}
		for axis, unit := range map[array.Axis]r3.Vec{array.Y: {X: 1}, array.X: {Y: 1}, array.Slice: {Z: handedness}} {
			v := turn.Rotate(unit)
			want.Direction[axis] = [3]float64{v.X, v.Y, v.Z}
		}
		if err := Write(t.Context(), path, rampOf("y,x", 2, 3), WriteOptions{Geometry: &want}); err != nil {
			r.Fatal(err)
		}
		quaternionOnly := []byte(contentOf(t, path))
		quaternionOnly[254] = 0 // sform_code
		for _, file := range []string{path, fileOf(t, "q.nii", string(quaternionOnly))} {
			f := mustOpen(t, file, Options{})
			if f.Close(); !sameGeometry(f.Geometry, want) {
				r.Fatalf("%s: got %v, want %v", file, f.Geometry, want)
			}
		}
	})
}

func TestLongAxesUseNIfTI2(t *testing.T) {
	want := rampOf("y,x", 2, 40000)
	assertSame(t, mustRead[complex128](t, mustOpen(t, mustWrite(t, "a.nii.gz", want, WriteOptions{}), Options{})), want)
}

func TestFramesStayFramesWhenAPhaseIsAdded(t *testing.T) {
	want := realPart(rampOf("y,x,frame", 2, 3, 4))
	phase := mustWrite(t, "phase.npy", array.Map(want, func(float64) float64 { return 0 }), WriteOptions{})
	f, path := mustOpen(t, mustWrite(t, "a.nii", want, WriteOptions{}), Options{Phase: phase}), filepath.Join(t.TempDir(), "b.nii")
	if err := Convert(t.Context(), path, f, WriteOptions{}); err != nil {
		t.Fatal(err)
	}
	assertSame(t, mustRead[float64](t, mustOpen(t, path, Options{})), want)
}
