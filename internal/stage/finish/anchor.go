package finish

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Anchor samples a slice's estimated maps, in the user's coils and weighted by the signal.
// Such maps are known only up to a constant phase, and so is the image; anchors let a slice
// take the phase that continues its neighbour's.
type Anchor []complex128

// anchorSide is the number of an anchor's points along each axis.
const anchorSide = 12

// Add returns the anchor, which is nil at first, with the points that lie in a part of the slice. The part
// starts at origin, in a slice of some size; both are along the user's z, y and x. Its image is
// the estimate's, combined. The anchor stays nil if the phase is not free.
func (a Anchor) Add(e Estimate, image []complex128, origin, size [3]int) Anchor {
	if e.Maps.Values == nil || e.Maps.Scale > 0 || e.Coils == 1 {
		return a
	}
	coils, points := cmp.Or(e.Channels.ToCoils.Rows, e.Coils), [3]int{min(size[0], anchorSide), anchorSide, anchorSide}
	if a == nil {
		a = make(Anchor, points[0]*points[1]*points[2]*coils)
	}
	for i := range len(a) / coils {
		pixel, inside := 0, true
		for own, n := range e.Lengths() {
			axis := slices.Index(userAxes, e.Spatial[own])
			at := i/scan.Stride(points[:], axis)%points[axis]*size[axis]/points[axis] - origin[axis]
			pixel, inside = pixel*n+at, inside && 0 <= at && at < n
		}
		if !inside {
			continue
		}
		for coil, v := range e.Channels.Coils(e.at(e.CoilImages, pixel), 1) {
			a[i*coils+coil] = v * cmplx.Rect(1, -cmplx.Phase(image[pixel]))
		}
	}
	return a
}

// AnchorOf returns the anchor of a whole slice that has one set of maps.
func AnchorOf(e Estimate) Anchor {
	var size [3]int
	for own, n := range e.Lengths() {
		size[slices.Index(userAxes, e.Spatial[own])] = n
	}
	return Anchor(nil).Add(e, e.Maps.FromCoils(e.Shape, e.CoilImages), [3]int{}, size)
}

var userAxes = []array.Axis{array.Z, array.Y, array.X}

// Follow turns a slice's maps, and its images against them, so that the maps agree with those
// of the slice before. It returns the anchor for the next. Any array may be nil.
func (a Anchor) Follow(before Anchor, maps *scan.Array, images ...*scan.Array) Anchor {
	if a == nil {
		return before
	}
	if len(a) != len(before) {
		return a
	}
	overlap := linalg.Dot(a, before)
	if size := num.Power(overlap); size == 0 || math.IsInf(size, 0) {
		return a
	}
	turn := cmplx.Rect(1, cmplx.Phase(overlap))
	linalg.BLAS.Zscal(len(a), turn, a, 1)
	for _, image := range images {
		if image != nil {
			linalg.BLAS.Zscal(len(image.Data), num.Conj(turn), image.Data, 1)
		}
	}
	if maps != nil {
		linalg.BLAS.Zscal(len(maps.Data), turn, maps.Data, 1)
	}
	return a
}

// WithTwoSets pads estimated maps, which may be nil, so that all slices have one shape.
func WithTwoSets(maps *scan.Array) *scan.Array {
	if maps == nil || maps.Has(array.Set) {
		return maps
	}
	return scan.Pad(&scan.Array{Shape: append([]int{1}, maps.Shape...), Axes: append([]array.Axis{array.Set}, maps.Axes...), Data: maps.Data}, 0, 0, 2)
}
