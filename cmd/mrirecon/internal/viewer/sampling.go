package viewer

import (
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Pattern returns a mask as it shows best. A volume's mask is mostly constant along the readout,
// and then its picture is of the two other axes, which the caption names.
func Pattern(mask *array.Array[bool]) (picture *array.Array[bool], caption string, err error) {
	if mask.Len(array.Z) == 1 {
		return mask, "", nil
	}
	for _, readout := range []array.Axis{array.X, array.Y, array.Z} {
		if !constantAlong(mask, readout) {
			continue
		}
		if picture, err = mask.Take(readout, 0); err != nil || readout == array.Z {
			return picture, "", err
		}
		across := map[array.Axis]array.Axis{array.X: array.Y, array.Y: array.X}[readout]
		picture.Axes = asPicture(picture.Axes, array.Z, across)
		return picture, "z down, " + string(across) + " across", nil
	}
	return mask, "", nil
}

func constantAlong(mask *array.Array[bool], name array.Axis) bool {
	at := slices.Index(mask.Axes, name)
	return at >= 0 && scan.ConstantAlong(mask.Data, mask.Shape[at], scan.Stride(mask.Shape, at))
}

// Path draws the points of a trajectory, given as kx + i·ky in cycles per pixel, for each frame.
func Path(trajectory *array.Array[complex128]) (*array.Array[bool], error) {
	const side = 256
	frames := trajectory.Len(array.Frame)
	picture, err := array.New[bool]([]int{frames, side, side}, array.Frame, array.Y, array.X)
	if err != nil {
		return nil, err
	}
	run := scan.Stride(trajectory.Shape, slices.Index(trajectory.Axes, array.Frame))
	for i, k := range trajectory.Data {
		if x, y := math.Floor(side*(real(k)+0.5)), math.Floor(side*(imag(k)+0.5)); min(x, y) >= 0 && max(x, y) < side {
			picture.Data[(i/run%frames*side+int(y))*side+int(x)] = true
		}
	}
	return picture, nil
}
