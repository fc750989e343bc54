package scan

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/memory"
)

// Data is the root package's type of that name, which documents it. [Data.Inputs] lists its arrays.
type Data Fields[Source]

// Fields lets [From] and [To] convert the root package's Data, which has a type of source of its own.
type Fields[S ~sourceFields] struct {
	KSpace             *Array
	Source             *S
	Mask               *array.Array[bool]
	Weights            *array.Array[float64]
	Trajectory         *Array
	TrajectoryZ        *array.Array[float64]
	Size               [2]int
	Depth              int
	Maps               *Array
	MapsSource         *S
	Basis, Initial     *Array
	Noise, Calibration *Array
	ImageSize          map[array.Axis]int
	VoxelSize          map[array.Axis]float64
	Notes, Warnings    []string
}

// From returns the root package's data as this one's.
func From[S ~sourceFields](d Fields[S]) Data { return Data(recast[Source](d)) }

// To is the reverse of [From].
func To[S ~sourceFields](d Data) Fields[S] { return recast[S](Fields[Source](d)) }

func recast[T, S ~sourceFields](d Fields[S]) Fields[T] {
	source := func(s *S) *T {
		if s == nil {
			return nil
		}
		return new(T(*s))
	}
	// Without keys, a field that is left out does not compile.
	return Fields[T]{d.KSpace, source(d.Source), d.Mask, d.Weights, d.Trajectory, d.TrajectoryZ, d.Size, d.Depth, d.Maps, source(d.MapsSource),
		d.Basis, d.Initial, d.Noise, d.Calibration, d.ImageSize, d.VoxelSize, d.Notes, d.Warnings}
}

// Outlined returns the data with an array that has only a shape and axes in place of each source.
func (d Data) Outlined() Data {
	for _, f := range d.streamed() {
		if *f.source != nil {
			*f.at = f.Outline()
		}
	}
	return d
}

func (d *Data) streamed() (fields []streamed) {
	for _, in := range d.Inputs() {
		if f, may := in.slot.(streamed); may {
			fields = append(fields, f)
		}
	}
	return fields
}

// Named returns the data with names for the axes that need none: y and x for a matrix, and the
// k-space's for a mask or weights of its shape.
func (d Data) Named() Data {
	k := d.Outlined().KSpace
	for _, in := range d.Inputs() {
		switch a := in.Outline(); {
		case a == nil || k == nil || in.Kind == Shared:
		case Named(a) != a && (in.Kind == PerPixel || d.Trajectory == nil):
			in.Relabel(Named(a).Axes)
		case in.Kind == PerSample && len(a.Axes) == 0 && slices.Equal(a.Shape, k.Shape):
			in.Relabel(k.Axes)
		}
	}
	return d
}

// CheckSources reports a source that cannot be read, or that stands beside its array.
func (d Data) CheckSources() error {
	for _, f := range d.streamed() {
		if *f.source == nil {
			continue
		}
		if *f.at != nil {
			return errors.New("a source takes the place of its array; give one or the other")
		}
		if err := checkSource(**f.source); err != nil {
			return fmt.Errorf("the source: %w", err)
		}
	}
	return nil
}

// CheckValues reports numbers that are not finite or out of range, but reads no source.
func (d Data) CheckValues() (err error) {
	for axis, size := range d.VoxelSize {
		if !(size >= 0) || math.IsInf(size, 0) {
			return fmt.Errorf("the voxel size along %s is %g", axis, size)
		}
	}
	for axis, n := range d.ImageSize {
		if n < 0 {
			return fmt.Errorf("the image's size along %s is %d", axis, n)
		}
	}
	for _, in := range d.Inputs() {
		err = errors.Join(err, in.check(in.Name))
	}
	return err
}

// Loaded returns the data with its sources read into their arrays, in an arena that may be nil.
func (d Data) Loaded(space *arena.Arena) (Data, error) {
	if err := d.CheckSources(); err != nil {
		return Data{}, err
	}
	for _, f := range d.streamed() {
		source := *f.source
		if source == nil {
			continue
		}
		err := memory.Check(ComplexBytes * Elements(f.Outline()))
		if *f.source = nil; err == nil {
			*f.at, err = ReadBox(space, *source, make([]int, len(source.Shape)), source.Shape)
		}
		if err != nil {
			return Data{}, err
		}
	}
	return d, nil
}

// Bytes returns the size of the arrays of one slice. It reads only their shapes.
func (d Data) Bytes() (bytes int64) {
	for _, in := range d.Inputs() {
		bytes += in.Bytes()
	}
	return bytes
}

// Slice returns the part of the data that belongs to one of its count slices.
func (d Data) Slice(index, count int) (Data, error) {
	for _, in := range d.Inputs() {
		if err := in.take(index, count); err != nil {
			return Data{}, fmt.Errorf("%s: %w", in.Name, err)
		}
	}
	return d, nil
}

// Binned returns the data with each run of so many shots as a frame.
func (d Data) Binned(shots int) (Data, error) {
	k := d.KSpace
	if err := k.Validate(); err != nil {
		return Data{}, fmt.Errorf("k-space: %w", err)
	}
	if err := CheckBins(k, shots); err != nil {
		return Data{}, err
	}
	for _, in := range d.Inputs() {
		if in.Kind != PerSample {
			continue
		}
		if err := in.bin(k, shots); err != nil {
			return Data{}, err
		}
	}
	return d, nil
}

// Grid returns the size of the image before it is cropped.
func (d Data) Grid() grid.Size {
	k := d.Outlined().KSpace
	if d.Trajectory != nil {
		return grid.Size{Z: cmp.Or(d.Depth, k.Len(array.Z)), Y: d.Size[0], X: d.Size[1]}
	}
	return grid.Size{Z: k.Len(array.Z), Y: k.Len(array.Y), X: k.Len(array.X)}
}

// Crop keeps the part of an image, which may be nil, that the data asks for.
func (d Data) Crop(image *Array) *Array {
	if d.Trajectory != nil {
		return aroundOrigin(image, d.Grid())
	}
	return Crop(image, d.ImageSize)
}
