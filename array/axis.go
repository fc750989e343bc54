package array

import (
	"fmt"
	"slices"
	"strings"
)

// Axis names the meaning of one dimension. The empty Axis means that it is unknown.
type Axis string

// The axes that the toolkit understands.
const (
	X      Axis = "x"      // columns of a picture
	Y      Axis = "y"      // rows of a picture
	Z      Axis = "z"      // a third Fourier-encoded direction
	Slice  Axis = "slice"  // images that are reconstructed independently
	Frame  Axis = "frame"  // time
	Coil   Axis = "coil"   // receive channels
	Shot   Axis = "shot"   // spokes or interleaves of a non-Cartesian scan
	Sample Axis = "sample" // points along a shot
	Set    Axis = "set"    // sets of sensitivity maps
)

var knownAxes = []Axis{X, Y, Z, Slice, Frame, Coil, Shot, Sample, Set}

// ParseAxes reads a comma-separated list of distinct axis names, such as "coil,y,x".
func ParseAxes(list string) ([]Axis, error) {
	var axes []Axis
	for name := range strings.SplitSeq(list, ",") {
		axis := Axis(strings.ToLower(strings.TrimSpace(name)))
		if axis == "" {
			return nil, fmt.Errorf("axes %q have an empty name", list)
		}
		axes = append(axes, axis)
	}
	if err := checkAxes(axes); err != nil {
		return nil, err
	}
	return axes, nil
}

// FormatAxes writes axes in the form that ParseAxes reads, with "?" for an unknown one.
func FormatAxes(axes []Axis) string {
	names := make([]string, len(axes))
	for i, axis := range axes {
		names[i] = string(axis)
		if axis == "" {
			names[i] = "?"
		}
	}
	return strings.Join(names, ",")
}

func checkAxes(axes []Axis) error {
	for i, axis := range axes {
		if axis == "" {
			continue
		}
		if !slices.Contains(knownAxes, axis) {
			return fmt.Errorf("unknown axis %q; choose from %s", axis, FormatAxes(knownAxes))
		}
		if slices.Contains(axes[:i], axis) {
			return fmt.Errorf("axis %q is named twice", axis)
		}
	}
	return nil
}
