package formats

import (
	"fmt"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/cfl"
	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/npy"
)

// Align names the axes of a mask, maps or a reference after those of the data that it goes
// with. source is the file of that data, or nil. It must not be called during a read.
//
// Axes of length 1 keep the others in their places, as in broadcasting: between two BART
// files by dimension, and otherwise in order. If they cannot, lengths alone decide. Names
// that the caller or a format other than BART gave are kept.
func (f *File) Align(shape []int, axes []array.Axis, source *File) error {
	if len(shape) != len(axes) {
		return fmt.Errorf("axes %s do not fit shape %s", array.FormatAxes(axes), array.FormatShape(shape))
	}
	data, bart := outline{shape, axes}, f.Format == cfl.Format.Name
	if f.renamed != nil || !f.guessed && !bart || longAxes(f.Shape) == 0 {
		return nil
	}
	names := f.namesByPlace(data, source)
	if names == nil && bart {
		names = f.namesOfBARTSpace(data)
	} else if names == nil {
		names = f.namesInOrder(data)
	}
	if names == nil {
		return inFile(f.Path, fmt.Errorf("the shape %s of the %s does not fit the data's %s (%s)",
			array.FormatShape(f.Shape), f.Role, array.FormatShape(shape), array.FormatAxes(axes)))
	}
	view := f.stored.Squeezed()
	copy(view.Axes, names)
	f.setView(view)
	return nil
}

// outline is the shape and the axes of an array.
type outline struct {
	shape []int
	axes  []array.Axis
}

func (o outline) has(axis array.Axis, length int) bool {
	i := slices.Index(o.axes, axis)
	return i >= 0 && o.shape[i] == length
}

func (o outline) spatial() (space outline) {
	for i, axis := range o.axes {
		if isSpatial(axis) {
			space.shape, space.axes = append(space.shape, o.shape[i]), append(space.axes, axis)
		}
	}
	return space
}

func isSpatial(axis array.Axis) bool { return axis == array.Z || axis == array.Y || axis == array.X }

// namesByPlace gives each of f's long axes the name that source has in the same place, if
// both are stored with the same dimensions. Like the other ways, it returns nil if it fails.
func (f *File) namesByPlace(data outline, source *File) []array.Axis {
	if source == nil {
		return nil
	}
	layout, bart := source.view.Layout(), f.Format == cfl.Format.Name
	if bart != (source.Format == cfl.Format.Name) || !bart && len(layout) != len(f.stored.Shape) {
		return nil
	}
	var names []array.Axis
	for dim, n := range f.stored.Shape {
		switch own := f.stored.Axes[dim]; {
		case n == 1:
		case dim < len(layout) && data.has(layout[dim], n):
			names = append(names, layout[dim])
		case bart && own != "" && !isSpatial(own) && !slices.Contains(layout, own):
			names = append(names, own) // such as the sets of maps
		default:
			return nil
		}
	}
	return names
}

// namesOfBARTSpace matches BART's three spatial dimensions with the data's, and keeps the
// names of the others.
func (f *File) namesOfBARTSpace(data outline) []array.Axis {
	names, space := f.stored.Squeezed().Axes, data.spatial()
	if len(space.axes) == 0 {
		return names // the data is not Cartesian
	}
	lengths := slices.Concat(f.stored.Shape, []int{1, 1})[:3]
	found := f.match(lengths, nil, space)
	copy(names, found)
	if found == nil && longAxes(lengths) > 0 {
		return nil
	}
	return names
}

func (f *File) namesInOrder(data outline) []array.Axis {
	var guesses []array.Axis
	if len(f.stored.Shape) == 2 && !f.growsRight {
		guesses = []array.Axis{array.Y, array.X}
	}
	return f.match(f.stored.Shape, guesses, data)
}

// match names the lengths above 1 after the data's axes, in their order. Lengths of 1 take
// up an axis each, as far as there is room.
func (f *File) match(lengths []int, guesses []array.Axis, data outline) []array.Axis {
	for len(lengths) > len(data.shape) {
		if last := len(lengths) - 1; lengths[last] == 1 && (f.growsRight || lengths[0] > 1) {
			lengths = lengths[:last]
		} else if lengths[0] == 1 {
			lengths = lengths[1:]
		} else {
			break
		}
	}
	if names := f.bestOrder(lengths, guesses, data); names != nil {
		return names
	}
	return f.bestOrder(slices.DeleteFunc(slices.Clone(lengths), func(n int) bool { return n == 1 }), nil, data)
}

func (f *File) bestOrder(lengths []int, guesses []array.Axis, data outline) (best []array.Axis) {
	top := -1
	var extend func(names []array.Axis, at, from, score int)
	extend = func(names []array.Axis, at, from, score int) {
		if at == len(lengths) {
			// Ties go to the first axes, as in MATLAB's broadcasting, or the last, as in NumPy's.
			if score > top || score == top && !f.growsRight {
				best, top = slices.Clone(names), score
			}
			return
		}
		for i := from; i < len(data.shape); i++ {
			gain := f.affinity(data.axes[i])
			if len(guesses) == len(lengths) && guesses[at] == data.axes[i] {
				gain++
			}
			if lengths[at] == 1 {
				extend(names, at+1, i+1, score+gain)
			} else if lengths[at] == data.shape[i] {
				extend(append(names, data.axes[i]), at+1, i+1, score+gain)
			}
		}
	}
	extend(nil, 0, 0, 0)
	return best
}

// affinity says how usual it is for an array in f's role to vary along an axis.
func (f *File) affinity(axis array.Axis) int {
	switch {
	case axis == array.Coil && f.Role == Maps:
		return 6
	case axis == array.Coil:
		return 0
	case axis == array.Slice || axis == array.Frame:
		return 2
	}
	return 4
}

// growsRight reports whether v's own tool adds and drops axes of length 1 at the end of a
// shape, as MATLAB and BART do. NumPy does so at the start, whatever the order of storage.
func growsRight(v *container.Variable, format string) bool {
	return v.ColumnMajor && format != npy.Format.Name && format != npy.Archive.Name
}
