package finish

import (
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// InCoils returns the coil images in the user's coils and order of axes.
func (e Estimate) InCoils(user []array.Axis) (*scan.Array, error) {
	if e.Curves != nil {
		e.Frames, e.CoilImages = e.Curves.Curves.Rows, e.Curves.Expand(e.CoilImages)
	}
	values := slices.Clone(e.Channels.Coils(e.CoilImages, e.Count()))
	images, err := array.From(values, e.Lengths(e.Frames, len(values)/e.Frames/e.Count()), e.Axes(array.Frame, array.Coil)...)
	if err != nil {
		return nil, err
	}
	return images.Arrange(imageOrder(e.Shape, user)...)
}

// MapsInCoils returns the maps in the user's coils and order of axes, with any sets first.
// Estimated ones have a length of 1, or 0. If there are none, the first frame's coil images
// stand in for them.
func (e Estimate) MapsInCoils(user []array.Axis) (*scan.Array, error) {
	n, sets, factor := e.Count(), e.Maps.Sets(), complex(e.Maps.Scale, 0)
	var values []complex128
	switch {
	case e.Maps.Values == nil && e.Coils == 1 && e.Channels.ToCoils.Rows <= 1:
		values, factor = slices.Repeat([]complex128{1}, n), 1
	case e.Maps.Values == nil:
		values, factor = slices.Clone(e.Channels.Coils(e.CoilImages[:e.Coils*n], n)), 1
	default:
		if values = slices.Clone(e.Channels.Coils(e.Maps.Values.Data, n)); factor == 0 {
			factor = e.FreePhase()
		}
	}
	coils := len(values) / e.Maps.Frames() / sets / n
	for set := range slices.Chunk(values, coils*n) {
		powers := make([]float64, n)
		for i, v := range set {
			powers[i%n] += num.Power(v)
		}
		for i, v := range set {
			if set[i] = v * factor; e.Maps.Scale == 0 && powers[i%n] > 0 {
				set[i] = num.Scaled(set[i], 1/math.Sqrt(powers[i%n]))
			}
		}
	}
	maps, err := array.From(values, e.Lengths(e.Maps.Frames(), sets, coils), e.Axes(array.Frame, array.Set, array.Coil)...)
	if err != nil {
		return nil, err
	}
	order := imageOrder(e.Shape, user, array.Frame)
	if e.Maps.Frames() > 1 {
		order = imageOrder(e.Shape, user)
	}
	if !slices.Contains(order, array.Coil) {
		order = slices.Insert(order, 0, array.Coil)
	}
	if sets > 1 {
		order = slices.Insert(order, 0, array.Set)
	}
	return maps.Arrange(order...)
}
