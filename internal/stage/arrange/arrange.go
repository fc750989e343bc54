// Package arrange is the first stage of a reconstruction. It checks the user's arrays, puts
// their axes in the solver's order, and settles what was measured, and where.
package arrange

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/operator"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Input is one slice as the user gave it, with its axes named and its k-space in memory.
type Input struct {
	scan.Data
	// Space, if set, has the memory for this stage's arrays and the later ones'.
	Space   *arena.Arena
	Threads int
	// Coils, if it is not 0, counts the coils for which the k-space stands in.
	Coils int
}

// Arranged is the input in the solver's order of axes.
type Arranged struct {
	Samples scan.Samples
	// Maps has the axes set and coil and then the spatial ones, perhaps after frame, or is nil.
	Maps *scan.Array
	// Initial is nil, or a starting image with the axis frame and then the spatial ones. It may be
	// smaller than the scan, so it has one more frame, which is 1 wherever it is known.
	Initial *scan.Array
	// Reference is a separate calibration scan, with the axis coil and then the spatial ones.
	// It is the centre of the image's k-space, and no larger than that. It may be nil.
	Reference *scan.Array
	// Mask is the sampling in the user's order of axes. It is nil off the grid.
	Mask *array.Array[bool]
	// Weights is set if the samples on the grid count unequally, and has the axes frame, z, y and x.
	Weights *array.Array[float64]
	// Order is the k-space's axes as the user gave them.
	Order []array.Axis
	scan.Remarks
}

// Outline returns the shape of a slice's samples, with an operator and a basis that hold nothing.
// It reads only shapes and axes.
func Outline(data scan.Data) (s scan.Samples, err error) {
	data = data.Outlined()
	if err := checkAxes(data); err != nil {
		return s, err
	}
	if _, err := array.Count(data.KSpace.Shape); err != nil {
		return s, err
	}
	s = scan.Samples{KSpace: data.KSpace, Operator: new(operator.Grid), Shape: scan.Shape{Size: data.Grid(),
		Frames: data.KSpace.Len(array.Frame), Coils: data.KSpace.Len(array.Coil), Spatial: [3]array.Axis{array.Z, array.Y, array.X}}}
	if data.Trajectory != nil {
		s.Operator = new(operator.Path)
	}
	if _, err := array.Count(s.Lengths(s.Frames, s.Coils)); err != nil {
		return s, fmt.Errorf("the size of the image: %w", err)
	}
	if data.Basis != nil {
		s.Basis = &scan.Basis{Curves: linalg.Matrix{Rows: s.Frames}}
		s.Basis.Curves.Columns, err = Curves(data.Basis, s.Frames)
	}
	return s, err
}

// Scan arranges one slice. Maps that are still in their source are only checked for their shape.
func Scan(in Input) (out Arranged, err error) {
	if err := in.CheckValues(); err != nil {
		return out, err
	}
	outline, err := Outline(in.Data)
	if err != nil {
		return out, err
	}
	if outline.Threads = in.Threads; in.Trajectory == nil {
		out, err = onGrid(in, outline.Shape)
	} else {
		out, err = offGrid(in, outline.Shape)
	}
	if err != nil {
		return out, err
	}
	shape := out.Samples.Shape
	out.Order, shape.Coils = in.KSpace.Axes, cmp.Or(in.Coils, shape.Coils)
	if out.Reference, err = arrangeReference(in.Calibration, shape); err != nil {
		return out, err
	}
	if out.Samples.Basis, err = arrangeBasis(in.Basis, shape.Frames); err != nil {
		return out, err
	}
	if out.Initial, err = arrangeInitial(in.Initial, out.Samples); err != nil {
		return out, err
	}
	out.Maps, err = arrangeMaps(in.Data, shape)
	return out, err
}

// checkAxes reports axes that are unnamed, or that do not go with the kind of sampling.
func checkAxes(in scan.Data) error {
	k := in.KSpace
	if k == nil {
		return errors.New("there is no k-space")
	}
	if in.Trajectory == nil && in.TrajectoryZ != nil {
		return errors.New("there is a kz, but no trajectory")
	}
	if len(k.Axes) != len(k.Shape) || slices.Contains(k.Axes, "") {
		return fmt.Errorf("the axes of the %s k-space need names, such as coil,y,x or slice,y,x", array.FormatShape(k.Shape))
	}
	needed, allowed := []array.Axis{array.Y, array.X}, []array.Axis{array.Z, array.Coil, array.Frame, array.Slice}
	kind := "without a trajectory"
	if in.Trajectory != nil {
		needed, allowed, kind = []array.Axis{array.Sample}, append(allowed, array.Shot), "with a trajectory"
	}
	for i, axis := range k.Axes {
		if k.Shape[i] > 1 && !slices.Contains(needed, axis) && !slices.Contains(allowed, axis) {
			return fmt.Errorf("k-space %s cannot have a %s axis", kind, axis)
		}
	}
	for _, axis := range needed {
		if !k.Has(axis) {
			return fmt.Errorf("k-space %s needs the axes %s, not %s", kind, array.FormatAxes(needed), array.FormatAxes(k.Axes))
		}
	}
	return nil
}

func arrangeMaps(data scan.Data, s scan.Shape) (*scan.Array, error) {
	given := data.Outlined().Maps
	if given == nil {
		return nil, nil
	}
	want, axes := s.Lengths(given.Len(array.Set), s.Coils), s.Axes(array.Set, array.Coil)
	if given.Len(array.Frame) > 1 {
		want, axes = slices.Insert(want, 0, s.Frames), slices.Insert(axes, 0, array.Frame)
	}
	count, _ := array.Count(want)
	if scan.Elements(given) != int64(count) || !slices.EqualFunc(axes, want, func(axis array.Axis, n int) bool { return given.Len(axis) == n }) {
		return nil, fmt.Errorf("the maps are %s (%s), but the data needs %s (%s), once or for each frame", array.FormatShape(given.Shape),
			array.FormatAxes(given.Axes), array.FormatShape(s.Lengths(s.Coils)), array.FormatAxes(s.Axes(array.Coil)))
	}
	if data.Maps == nil {
		return nil, nil
	}
	return given.Arrange(axes...)
}
