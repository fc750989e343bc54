package pulseq

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/formats/internal/patient"
	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

// layout is a scan on its way from shots to counters.
type layout struct {
	*readouts.Scan
	store *store
	shots []*shot
	// lines are the shots of the image and its reference.
	lines []*shot
	// fov is the field of view along the shots' axes in metres, or 0.
	fov vector
	// orientations counts those of the slices, and is 0 if they keep to the sequence's axes.
	orientations int
	// cut says that the shots are lines out of longer windows.
	cut bool
	// stacked is the direction of the partitions of a scan off the grid, or zero.
	stacked vector
}

// newLayout works on copies of the shots.
func newLayout(s *readouts.Scan, shots []*shot, fov vector) *layout {
	l := &layout{Scan: s, store: &store{readStored: s.ReadSamples}, fov: fov}
	for i, h := range shots {
		h = new(*h)
		if h.Number, l.shots = i, append(l.shots, h); h.isLine() {
			l.lines = append(l.lines, h)
		}
	}
	l.straighten()
	l.numberSlices()
	return l
}

// place puts the shots on a grid, as they are or cut into lines. Failing that, it gives them a trajectory.
func place(s *readouts.Scan, shots []*shot, fov vector) (l *layout, onGrid bool, err error) {
	l = newLayout(s, shots, fov)
	if onGrid, err = l.cartesian(); onGrid || err != nil {
		return l, onGrid, err
	}
	if lines := cutIntoLines(shots, widest(fov)); lines != nil {
		inLines := newLayout(s, lines, fov)
		inLines.cut = true
		if onGrid, err = inLines.cartesian(); onGrid || err != nil {
			return inLines, onGrid, err
		}
		if inLines.numberRetraces() {
			l = inLines
		}
	}
	return l, false, l.nonCartesian()
}

// widest is the longest side of a field of view, or a usual one if that is unknown.
func widest(fov vector) float64 { return cmp.Or(fov[longest(fov)], usualFOV) }

const usualFOV = 0.25

func (q *sequence) arrange(s *readouts.Scan, shots []*shot, own []*readouts.Readout) error {
	if err := sortOut(s, shots); err != nil {
		return err
	}
	markHalves(shots)
	s.Trajectory, s.LineCentre, s.PartitionCentre, s.ReadPath = "", nil, nil, nil
	l, onGrid, err := place(s, shots, q.fieldOfView(s))
	if err != nil {
		return err
	}
	steps := l.steps(onGrid)
	if err := l.alignPhases(steps, onGrid); err != nil {
		return err
	}
	l.warnOfMixtures(steps)
	if l.orientations == 1 {
		s.Note("the sequence tilts or turns the image, whose axes were found from the trajectory")
	} else if l.orientations > 1 {
		s.Note("the slices lie in %d directions, and each has its own axes", l.orientations)
	}
	if thickness := q.defined("SliceThickness", 0); thickness > 0 && s.Encoded.Size[2] <= 1 {
		s.Recon.Extent[2] = 1000 * thickness
	} else if s.SliceStep > 0 && s.Recon.Extent[2] > 1.01*s.SliceStep && s.Encoded.Size[2] <= 1 {
		s.Recon.Extent[2] = 0 // it spans all the slices
	}
	l.warnOfShift(onGrid)
	l.addTiming()
	l.joinHalves()
	l.install(own)
	DropOrientation(s)
	return nil
}

// fieldOfView prefers the sequence's definition to the protocol's. Old files give it in millimetres.
func (q *sequence) fieldOfView(s *readouts.Scan) (fov vector) {
	defined := q.definitions["FOV"]
	unit := 1.0
	if len(defined) > 0 && slices.Max(defined) > 2 {
		unit = 1e-3
	}
	for axis := range fov {
		_, extent := s.Recon.Along(axis)
		if fov[axis] = extent / 1000; axis < len(defined) && defined[axis]*unit > 1e-6 {
			fov[axis] = defined[axis] * unit
		}
	}
	return fov
}

// numberSlices counts the slices in the order of the positions that their pulses select.
func (l *layout) numberSlices() {
	type place struct{ orientation, position, label int } // the position in hundredths of a millimetre
	placeOf := func(h *shot) place {
		return place{h.orientation, int(math.Round(min(max(h.source.position, -10), 10) * 1e5)), int(h.labels[sliceLabel])}
	}
	numbers := map[place]int{}
	for _, h := range l.lines {
		numbers[placeOf(h)] = 0
	}
	places := slices.SortedFunc(maps.Keys(numbers), func(a, b place) int {
		return cmp.Or(a.orientation-b.orientation, a.position-b.position, a.label-b.label)
	})
	var positions []vector
	for i, p := range places {
		numbers[p], positions = i+1, append(positions, vector{float64(p.position) / 100})
	}
	for _, h := range l.shots {
		if h.source != nil {
			h.Slice = numbers[placeOf(h)]
		}
	}
	if _, spacing, even := patient.EvenStep(positions); even && l.orientations <= 1 {
		l.SliceStep = spacing
	}
}

// warnOfShift warns of a field of view that is moved by a constant frequency, which suits only a constant gradient.
func (l *layout) warnOfShift(onGrid bool) {
	h := l.lines[0]
	shift := math.Abs(patient.Dot(h.Position, h.ReadDir))
	if !onGrid {
		shift = math.Hypot(shift, patient.Dot(h.Position, h.LineDir))
	}
	// The sequence may move it too, by the receiver's frequency.
	if strength, _ := h.at(h.time(h.samples / 2)); h.receiver.modulation == nil && strength != (vector{}) {
		shift = max(shift, 1000*math.Abs(h.receiver.hertz)/length(strength))
	}
	first, last, quarter := h.k(0), h.k(h.samples-1), h.samples/4
	steady := patient.Move(first, patient.Move(last, first, -1), float64(quarter)/float64(h.samples-1))
	const turns = 0.1
	if patient.Distance(h.k(quarter), steady)*shift/1000 > turns {
		l.Warn("the field of view was moved off centre, and the gradient varies during each readout; that can " +
			"blur the image; if it is blurred, scan at the isocentre and leave the receiver's frequency at 0")
	}
}
