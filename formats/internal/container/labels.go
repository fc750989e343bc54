package container

// Labels tell what the scanner recorded of each image of a variable.
type Labels struct {
	// Slices and Frames are the lengths of those axes, for which Of answers.
	Slices, Frames int
	Of             func(slice, frame int) (Label, error)
}

// Label is what the scanner recorded of one image.
type Label struct {
	// The counters are the scanner's own, which need not start at 0 or follow the axes.
	Slice, Contrast, Phase, Repetition, Set, Average int
	// Plane is the image's index among the Planes that a slab is cut into. A whole slice or slab is plane 0 of 1.
	Plane, Planes int
	// Position is that of the voxel at index n/2 along each axis. Directions are those of the pixels'
	// x, y and z, or zero if unknown. Both are in the coordinates of [Geometry].
	Position   [3]float64
	Directions [3][3]float64
	// Place is where the reader keeps the image's first readout.
	Place int64
	// Record is nil unless the source is ISMRMRD.
	Record *Record
}

// Record is what ISMRMRD says of a readout or an image besides its counters and its place.
type Record struct {
	Measurement, Time uint32
	Physiology        [3]uint32
	// Encoding has the read, phase and slice directions as stated, against which the pixels may run.
	Encoding   [3][3]float32
	Table      [3]float32
	UserInts   [8]int32
	UserFloats [8]float32
}

// Transpose exchanges x and y in the chosen slices.
func (l *Labels) Transpose(chosen func(slice int) bool) {
	of := l.Of
	l.Of = func(slice, frame int) (Label, error) {
		label, err := of(slice, frame)
		if d := &label.Directions; chosen(slice) {
			d[0], d[1] = d[1], d[0]
		}
		return label, err
	}
}
