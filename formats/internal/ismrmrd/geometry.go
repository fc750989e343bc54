package ismrmrd

import (
	"cmp"
	"maps"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/patient"
)

// extent is how the grid of k-space and the image relate along one axis.
type extent struct {
	grid  int     // points of k-space
	image int     // voxels to keep, from the middle
	voxel float64 // in millimetres, or 0 if unknown
}

// along works out one axis from the header, given the matrix size that was encoded. A wider encoded
// field of view is oversampling, to be cut off. Finer voxels than were encoded ask for a larger grid.
func (e Encoding) along(axis, encoded int) extent {
	const maxInterpolation = 4
	stated, encodedExtent := e.Encoded.Along(axis)
	wanted, wantedExtent := e.Recon.Along(axis)
	if stated > 0 && encoded > stated && axis == 0 { // a header that leaves out the readout's oversampling
		encodedExtent *= float64(encoded) / float64(stated)
	}
	x := extent{encoded, encoded, encodedExtent / float64(encoded)}
	switch {
	case wanted == 0:
	case encodedExtent == 0 || wantedExtent == 0:
		x.image = min(encoded, wanted)
	case axis == 0 && encodedExtent == wantedExtent && encoded == 2*wanted: // or that gives one field of view for both
		x.image, x.voxel = wanted, wantedExtent/float64(wanted)
	default:
		if grid := round(float64(wanted) * encodedExtent / wantedExtent); grid > encoded && grid <= maxInterpolation*encoded {
			x.grid, x.voxel = grid, encodedExtent/float64(grid)
		}
		x.image = max(1, min(x.grid, round(wantedExtent/x.voxel)))
	}
	return x
}

// orderSlices sorts the slices by their counter, or by their position if they were acquired interleaved.
func (s *scan) orderSlices(imaging []*acquisition) {
	first := map[int]*acquisition{}
	for _, a := range imaging {
		if b := first[a.slice]; b == nil || a.counter < b.counter {
			first[a.slice] = a
		}
	}
	s.slices = slices.SortedFunc(maps.Values(first), func(a, b *acquisition) int { return a.slice - b.slice })
	normal := s.slices[0].normal
	rising := func(a, b *acquisition) int {
		return cmp.Compare(patient.Dot(a.position, normal), patient.Dot(b.position, normal))
	}
	falling := func(a, b *acquisition) int { return rising(b, a) }
	if s.parallel() && !slices.IsSortedFunc(s.slices, rising) && !slices.IsSortedFunc(s.slices, falling) {
		slices.SortStableFunc(s.slices, rising)
		s.note("put the slices in the order of their positions, which is not that of their counters")
	}
	s.sliceAt = map[int]int{}
	for i, a := range s.slices {
		s.sliceAt[a.slice] = i
	}
}

// parallel reports whether the slices have an orientation, and all the same one.
func (s *scan) parallel() bool {
	first := s.slices[0]
	return patient.Orthonormal(first.readDir, first.lineDir) && patient.Orthonormal(first.readDir, first.normal) &&
		!slices.ContainsFunc(s.slices, func(a *acquisition) bool {
			return !patient.SameDirection(a.readDir, first.readDir) || !patient.SameDirection(a.lineDir, first.lineDir)
		})
}

// setGeometry places the image. An acquisition's position is that of the voxel at index n/2.
// The axis across the slice is z in a 3-D scan, and otherwise slice.
func (s *scan) setGeometry(x, y, z extent, across array.Axis) {
	g, first := &s.variable.Geometry, s.slices[0]
	if z.grid == 1 {
		_, z.voxel = s.Recon.Along(2)
	}
	g.VoxelSize = map[array.Axis]float64{array.X: x.voxel, array.Y: y.voxel, across: z.voxel}
	maps.DeleteFunc(g.VoxelSize, func(_ array.Axis, size float64) bool { return size == 0 })
	if !s.parallel() {
		return
	}
	direction := map[array.Axis][3]float64{array.X: first.readDir, array.Y: first.lineDir, across: first.normal}
	for axis, d := range direction {
		if s.mirrored && (axis != across || z.grid > 1) {
			direction[axis] = patient.Move(patient.Vector{}, d, -1)
		}
	}
	origin := patient.Move(first.position, direction[array.X], -float64(x.image/2)*x.voxel)
	origin = patient.Move(origin, direction[array.Y], -float64(y.image/2)*y.voxel)
	origin = patient.Move(origin, direction[across], -float64(z.image/2)*z.voxel)
	if len(s.slices) > 1 {
		var positions [][3]float64
		for _, a := range s.slices {
			positions = append(positions, a.position)
		}
		step, spacing, even := patient.EvenStep(positions)
		if !even || across == array.Slice && z.grid > 1 {
			s.note("the slices are not evenly spaced, so outputs carry no position")
			return
		}
		direction[array.Slice], g.VoxelSize[array.Slice] = step, spacing
	}
	if g.Direction = direction; patient.Finite(origin) {
		g.Origin = &origin
	}
}
