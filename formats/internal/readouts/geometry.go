package readouts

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
func (e *Scan) along(axis, encoded int) extent {
	const maxInterpolation = 4
	stated, encodedExtent := e.Encoded.Along(axis)
	wanted, wantedExtent := e.Recon.Along(axis)
	if stated > 0 && encoded > stated && axis == 0 { // a header that leaves out the readout's oversampling
		encodedExtent *= float64(encoded) / float64(stated)
	}
	x := extent{encoded, encoded, encodedExtent / float64(encoded)}
	switch {
	case wanted == 0 && encodedExtent > 0 && wantedExtent > 0: // converters leave the matrix of XA at 0
		x.image = max(1, min(x.grid, round(wantedExtent/x.voxel)))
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
func (s *scan) orderSlices(imaging []*Readout) {
	first := map[int]*Readout{}
	for _, a := range imaging {
		if b := first[a.Slice]; b == nil || a.Number < b.Number {
			first[a.Slice] = a
		}
	}
	s.slices = slices.SortedFunc(maps.Values(first), func(a, b *Readout) int { return a.Slice - b.Slice })
	normal := s.slices[0].Normal
	rising := func(a, b *Readout) int {
		return cmp.Compare(patient.Dot(a.Position, normal), patient.Dot(b.Position, normal))
	}
	falling := func(a, b *Readout) int { return rising(b, a) }
	if s.parallel() && !slices.IsSortedFunc(s.slices, rising) && !slices.IsSortedFunc(s.slices, falling) {
		slices.SortStableFunc(s.slices, rising)
		s.Note("put the slices in the order of their positions, which is not that of their counters")
	}
	s.sliceAt = map[int]int{}
	for i, a := range s.slices {
		s.sliceAt[a.Slice] = i
	}
}

// parallel reports whether the slices have an orientation, and all the same one.
func (s *scan) parallel() bool {
	first := s.slices[0]
	return patient.Orthonormal(first.ReadDir, first.LineDir) && patient.Orthonormal(first.ReadDir, first.Normal) &&
		!slices.ContainsFunc(s.slices, func(a *Readout) bool {
			return !patient.SameDirection(a.ReadDir, first.ReadDir) || !patient.SameDirection(a.LineDir, first.LineDir)
		})
}

// setGeometry places the image. A readout's position is that of the voxel at index n/2.
// The axis across the slice is z in a 3-D scan, and otherwise slice.
func (s *scan) setGeometry(x, y, z extent, across array.Axis) {
	g, first := &s.variable.Geometry, s.slices[0]
	if z.grid == 1 {
		if _, z.voxel = s.Recon.Along(2); positive(s.SliceStep) {
			z.voxel = s.SliceStep
		}
	}
	g.VoxelSize = map[array.Axis]float64{array.X: x.voxel, array.Y: y.voxel, across: z.voxel}
	maps.DeleteFunc(g.VoxelSize, func(_ array.Axis, size float64) bool { return size == 0 })
	if !s.parallel() {
		if patient.Orthonormal(first.ReadDir, first.LineDir) && len(s.slices) > 1 {
			s.Note("the slices are not parallel, so outputs carry no orientation")
		}
		return
	}
	direction := map[array.Axis][3]float64{array.X: first.ReadDir, array.Y: first.LineDir, across: first.Normal}
	for axis, d := range direction {
		if s.Mirrored && (axis != across || z.grid > 1) {
			direction[axis] = patient.Move(patient.Vector{}, d, -1)
		}
	}
	origin := patient.Move(first.Position, direction[array.X], -float64(x.image/2)*x.voxel)
	origin = patient.Move(origin, direction[array.Y], -float64(y.image/2)*y.voxel)
	origin = patient.Move(origin, direction[across], -float64(z.image/2)*z.voxel)
	if len(s.slices) > 1 {
		var positions [][3]float64
		for _, a := range s.slices {
			positions = append(positions, a.Position)
		}
		step, spacing, even := patient.EvenStep(positions)
		if !even || across == array.Slice && z.grid > 1 {
			s.Note("the slices are not evenly spaced, so outputs carry no position")
			return
		}
		direction[array.Slice], g.VoxelSize[array.Slice] = step, spacing
	}
	if g.Direction = direction; patient.Finite(origin) {
		g.Origin = &origin
	}
}
