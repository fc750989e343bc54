package readouts

import (
	"maps"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/patient"
)

// addLabels gives each image the counters and the pose of its first readout. Unlike the
// variable's Geometry, they hold for slices that are not parallel, or that move.
func (s *scan) addLabels() {
	first := map[imageKey]*Readout{}
	for _, a := range s.lines {
		at := imageKey{s.sliceAt[a.Slice], s.frameAt[a.frame()]}
		if b := first[at]; b == nil || !b.OfImage() && a.OfImage() || b.OfImage() == a.OfImage() && inTime(a, b) < 0 {
			first[at] = a
		}
	}
	frames := make([]frameKey, len(s.frameAt))
	for key, i := range s.frameAt {
		frames[i] = key
	}
	counters := slices.Sorted(maps.Keys(s.sliceAt)) // whose values may be a reader's own
	v := s.variable
	planes := v.Shape[0] / len(s.slices)
	_, volume := v.ImageSize[array.Z]
	mirrored := [3]bool{s.Mirrored, s.Mirrored, s.Mirrored && (volume || planes > 1 || v.TrajectoryZ != nil)}
	v.Labels = &container.Labels{Slices: v.Shape[0], Frames: len(frames), Of: func(slice, frame int) (container.Label, error) {
		a, key := first[imageKey{slice / planes, frame}], frames[frame]
		if a == nil { // the slice lacks this frame
			a = s.slices[slice/planes]
		}
		rank, _ := slices.BinarySearch(counters, a.Slice)
		label := container.Label{Slice: rank, Contrast: key[0], Set: key[1], Repetition: key[2], Phase: key[3], Average: a.Average,
			Plane: slice % planes, Planes: planes, Position: a.Position, Place: a.Place}
		if !patient.Orthonormal(a.ReadDir, a.LineDir) {
			return label, nil
		}
		for axis, d := range [...]patient.Vector{a.ReadDir, a.LineDir, a.Normal} {
			if label.Directions[axis] = d; mirrored[axis] {
				label.Directions[axis] = patient.Move(patient.Vector{}, d, -1)
			}
		}
		label.Position = patient.Move(a.Position, label.Directions[2], float64(label.Plane-planes/2)*v.Geometry.VoxelSize[array.Slice])
		return label, nil
	}}
}
