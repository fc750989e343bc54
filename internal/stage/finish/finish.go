// Package finish is the last stage of a reconstruction. It puts the measured samples back,
// combines the coils, and returns the image in the user's order of axes.
package finish

import (
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Estimate is the images of a scan's channels, with what it takes to combine them.
type Estimate struct {
	scan.Shape
	CoilImages []complex128
	Maps       scan.Maps
	Channels   scan.Channels
	// Curves is set if the frames are the coefficients of that basis.
	Curves *scan.Basis
	// Noise is the standard deviation of one sample.
	Noise float64
	// Turn, if it is not 0, is the [Estimate.FreePhase] of a larger scan that this one is a part of.
	Turn complex128
	// Asked is the way to combine the coils, or empty if the user has left that open.
	Asked Combination
}

// FreePhase returns the constant factor that estimated maps get on their way back to the coils.
// It makes their phase independent of how the coils were mixed, so that the phases of two
// scans of one object can be compared.
func (e Estimate) FreePhase() complex128 {
	if e.Turn != 0 {
		return e.Turn
	}
	if e.Maps.Scale > 0 || e.Channels.ToCoils.Data == nil {
		return 1
	}
	middle := (e.Z/2*e.Y+e.Y/2)*e.X + e.X/2
	return linalg.CanonicalPhase(e.Channels.ToSum.Apply(e.at(e.Maps.Values.Data, middle), 1))
}

// at returns one pixel of the first volumes, one for each channel.
func (e Estimate) at(volumes []complex128, pixel int) []complex128 {
	values := make([]complex128, e.Coils)
	for c := range values {
		values[c] = volumes[c*e.Count()+pixel]
	}
	return values
}

// Images returns a scan's image in the order of axes of the user's k-space, and with a basis its
// coefficients. The values are those of the unknown: frames, or the coefficients of the solver's own curves.
func Images(s scan.Samples, values []complex128, user []array.Axis, coefficientsOnly bool) (image, coefficients *scan.Array, err error) {
	if s.Basis != nil {
		coefficients, err = restore(s.Unknown(), s.Basis.ToGiven.Apply(values, s.Count()), user)
		if err != nil {
			return nil, nil, err
		} else if coefficientsOnly {
			return coefficients.Clone(), coefficients, nil
		}
	}
	image, err = restore(s.Shape, s.Basis.Expand(values), user)
	return image, coefficients, err
}

func restore(s scan.Shape, values []complex128, user []array.Axis) (*scan.Array, error) {
	image, err := array.From(values, s.Lengths(s.Frames), s.Axes(array.Frame)...)
	if err != nil {
		return nil, err
	}
	return image.Arrange(imageOrder(s, user, array.Coil)...)
}

// imageOrder returns the user's axes for something in image space, without the unwanted ones.
func imageOrder(s scan.Shape, user []array.Axis, unwanted ...array.Axis) []array.Axis {
	order := scan.WithoutAxes(user, append(unwanted, array.Shot, array.Sample)...)
	for _, axis := range []array.Axis{array.Z, array.Y, array.X} {
		if !slices.Contains(order, axis) && (axis != array.Z || s.Z > 1 && s.Spatial[0] == axis) {
			order = append(order, axis)
		}
	}
	return order
}
