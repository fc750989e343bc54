package pulseq

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/formats/internal/container"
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

// sortOut finds what each shot is for.
func sortOut(s *readouts.Scan, shots []*shot) error {
	for _, h := range shots {
		h.takeLabels()
	}
	if !slices.ContainsFunc(shots, (*shot).isLine) {
		return container.Unsupported("none of its readouts is under a gradient, so it is spectroscopy or a test and has no image; convert spectra with spec2nii")
	}
	online := slices.ContainsFunc(shots, func(h *shot) bool { return h.OfImage() && h.labels[offline] == 0 })
	if !online && slices.ContainsFunc(shots, func(h *shot) bool { return h.OfImage() }) {
		s.Note("every readout of the image is labelled OFF, which is taken to concern only the scanner's own reconstruction")
	}
	for _, h := range shots {
		if online && h.isLine() && h.labels[offline] != 0 {
			h.Kind = readouts.Auxiliary
		}
		if h.isLine() && h.source.bands > 1 {
			return readouts.RefuseMultiband(h.source.bands)
		}
	}
	return nil
}

// takeLabels sets the kind and the counters that the sequence states.
func (h *shot) takeLabels() {
	const still = 0.1 // cycles per metre
	label := func(which int) int { return int(h.labels[which]) }
	h.Contrast, h.Set, h.Phase, h.Average = label(echoLabel), label(setLabel), label(phaseLabel), label(averageLabel)
	// The scanner's own runs are its averages or its repetitions.
	if h.Repetition = label(repetitionLabel); h.parts[0].Average > h.Average {
		h.Average = h.parts[0].Average
	} else {
		h.Repetition += h.run << 15
	}
	first := h.k(0)
	moves := patient.Distance(first, h.k(h.samples-1)) > still || patient.Distance(first, h.k(h.samples/3)) > still
	switch stored := h.parts[0].Kind; {
	case label(noiseLabel) != 0 || h.source == nil && !moves || stored == readouts.Noise:
		h.Kind = readouts.Noise
	case !moves || h.source == nil || stored == readouts.Auxiliary && label(navigator) == 0:
		h.Kind = readouts.Auxiliary
	case label(navigator) != 0:
		h.Kind = readouts.PhaseCorrection
	case label(referenceLabel) != 0 && label(alsoImage) != 0:
		h.Kind = readouts.CalibrationAndImaging
	case label(referenceLabel) != 0:
		h.Kind = readouts.Calibration
	}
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

// warnOfShift warns of a field of view that the interpreter moves by a constant frequency, which suits only a constant gradient.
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
		l.Warn("the field of view was moved off centre, and the gradient varies during each readout; some interpreters " +
			"then blur the image; if it is blurred, scan at the isocentre, or move the field of view in the sequence")
	}
}

// addTiming finds the time of each echo from the sample that is nearest to the centre of k-space.
func (l *layout) addTiming() {
	const mostEchoes = 1024
	type nearest struct{ distance, time float64 }
	echoes := map[int]nearest{}
	first := l.lines[0]
	var repetitionTime float64
	for _, h := range l.lines {
		if h.Slice != first.Slice || h.Repetition != first.Repetition || h.Partition != l.centralPartition(h) {
			continue
		}
		if repetitionTime == 0 && h.source != first.source {
			repetitionTime = h.source.time - first.source.time
		}
		for i := range h.samples {
			distance := patient.Distance(h.k(i), vector{})
			if best, seen := echoes[h.Contrast]; !seen || distance < best.distance-1e-6 {
				echoes[h.Contrast] = nearest{distance, h.start + h.time(i) - h.source.time}
			}
		}
	}
	l.EchoTimes, l.RepetitionStep = nil, 0
	for contrast := range min(len(echoes), mostEchoes) {
		l.EchoTimes = append(l.EchoTimes, math.Round(echoes[contrast].time*1e5)/100)
	}
	if next := slices.IndexFunc(l.lines, func(h *shot) bool { return h.Repetition != first.Repetition }); next >= 0 && l.lines[next].run == 0 {
		l.RepetitionStep = l.lines[next].source.time - first.source.time
	}
	l.Tags = maps.Clone(l.Tags)
	if l.Tags == nil {
		l.Tags = map[string]string{}
	}
	l.Tags[container.EchoTimeTag] = ""
	l.Tags[container.RepetitionTimeTag] = container.FormatNumbers(1000 * cmp.Or(repetitionTime, l.RepetitionStep))
	l.Tags[container.FlipAngleTag] = container.FormatNumbers(math.Round(10*first.source.degrees) / 10)
}

// centralPartition is the one at kz = 0, or else the shot's own.
func (l *layout) centralPartition(h *shot) int {
	if l.PartitionCentre == nil {
		return h.Partition
	}
	return *l.PartitionCentre
}
