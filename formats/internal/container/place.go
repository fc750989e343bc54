package container

import (
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/array"
)

// Unnamed stands in a layout for an axis that is longer than 1 and has no name.
const Unnamed array.Axis = "?"

// Layout returns the name that v gives to each axis of its variable's Shape.
func (v *View) Layout() []array.Axis {
	layout := make([]array.Axis, len(v.source.Shape))
	for i, dim := range v.dims {
		if dim >= 0 && v.Shape[i] > 1 {
			if layout[dim] = v.Axes[i]; layout[dim] == "" {
				layout[dim] = Unnamed
			}
		}
	}
	if v.source.ColumnMajor {
		slices.Reverse(layout)
	}
	return layout
}

// Place spreads v over the rank dimensions of a format that gives each a meaning. An axis
// goes where layout has it, or else to the first free one of its homes. An array with no
// names keeps its order. The result ends with its last axis that is longer than 1.
func Place(v *View, rank int, layout []array.Axis, homes func(array.Axis) []int) (*View, error) {
	named := slices.ContainsFunc(v.Axes, func(axis array.Axis) bool { return axis != "" })
	positions := slices.Repeat([]int{-1}, max(rank, len(layout), len(v.Shape)))
	var homeless []int
	for i, axis := range v.Axes {
		if axis == "" {
			axis = Unnamed
		}
		at := i
		if named {
			for at = 0; at < len(layout) && (layout[at] != axis || positions[at] >= 0); {
				at++
			}
		}
		if named && at == len(layout) {
			homeless = append(homeless, i)
		} else {
			positions[at] = i
		}
	}
	for _, i := range homeless {
		choices := homes(v.Axes[i])
		if free := slices.IndexFunc(choices, func(at int) bool { return positions[at] < 0 }); free >= 0 {
			positions[choices[free]] = i
		} else if v.Shape[i] > 1 {
			return nil, Unsupported("the format has no place for the axes %s; write a .npy file", array.FormatAxes(v.Axes))
		}
	}
	for last := len(positions) - 1; last > 0 && (positions[last] < 0 || v.Shape[positions[last]] == 1); last-- {
		positions = positions[:last]
	}
	if len(positions) > rank {
		return nil, Unsupported("the format holds at most %d dimensions; write a .npy file", rank)
	}
	return v.Select(positions...), nil
}

// Rounding reports whether single precision would change any value of v, and whether it
// would make one infinite.
func Rounding(v *View) (rounds, overflows bool, err error) {
	if v.Type().Floating().Width == 4 {
		return false, false, nil
	}
	err = Scan(v, func(values []complex128) error {
		for _, x := range cast[float64](values) {
			if single := float64(float32(x)); single != x && !math.IsNaN(x) {
				rounds, overflows = true, overflows || math.IsInf(single, 0)
			}
		}
		return nil
	})
	return rounds, overflows, err
}

// Scan passes the values of v to visit in row-major order, a block at a time.
func Scan[T array.Element](v *View, visit func([]T) error) error {
	var buffer []T
	for start, count := range v.Blocks() {
		if buffer == nil {
			buffer = make([]T, product(count))
		}
		block := buffer[:product(count)]
		if err := ReadInto(block, v, start, count); err != nil {
			return err
		}
		if err := visit(block); err != nil {
			return err
		}
	}
	return nil
}

// Computed returns a view of the given shape and axes whose boxes come from fill.
// Its data is ready once that of the inputs is.
func Computed[T array.Element](shape []int, axes []array.Axis, fill func(dst []T, start, count []int) error, inputs ...*View) (*View, error) {
	v := &Variable{Shape: shape, Axes: axes, Type: TypeOf[T]()}
	v.Open = func() (Reader, error) {
		for _, input := range inputs {
			if _, err := input.source.open(); err != nil {
				return nil, err
			}
		}
		return ReaderFunc(func(dst []byte, start, count []int) error { return fill(cast[T](dst), start, count) }), nil
	}
	return NewView(v)
}
