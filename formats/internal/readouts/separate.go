package readouts

import (
	"slices"

	"github.com/mrirecon/mrirecon/formats/internal/patient"
)

// UserCounters are those whose meaning is up to the sequence.
type UserCounters [8]uint16

// address is every standard counter of a readout.
type address struct {
	frame                                    frameKey
	slice, line, partition, average, segment int
}

func (a *Readout) address() address {
	return address{a.frame(), a.Slice, a.Line, a.Partition, a.Average, a.Segment}
}

// Separate keeps images apart that the standard counters would average. Readouts that repeat a line
// at another position become slices, and those that repeat it under another user counter become frames.
// A user counter that only describes the lines, such as the index of an echo in its train, changes nothing.
func (in *Scan) Separate(users func(*Readout) UserCounters) {
	imaging := slices.DeleteFunc(slices.Clone(in.Readouts), func(a *Readout) bool { return !a.OfImage() })
	if low, high := span(imaging, lineOf); low == high {
		return // without line counters, nothing shows what is a repeat
	}
	in.separateSlices(imaging)
	var telling [len(UserCounters{})]bool
	eachRepeat(imaging, func(first, again *Readout) {
		for i, value := range users(again) {
			telling[i] = telling[i] || value != users(first)[i]
		}
	})
	if !slices.Contains(telling[:], true) {
		return
	}
	keyOf := func(a *Readout) UserCounters {
		key := users(a)
		for i := range key {
			if !telling[i] {
				key[i] = 0
			}
		}
		return key
	}
	keys := make([]UserCounters, len(imaging))
	for i, a := range imaging {
		keys[i] = keyOf(a)
	}
	compare := func(a, b UserCounters) int { return slices.Compare(a[:], b[:]) }
	slices.SortFunc(keys, compare)
	if keys = slices.Compact(keys); len(keys) > len(imaging)/2 {
		in.Warn("lines that were measured twice are averaged, though their user counters differ; " +
			"if they belong to different images, tell those apart by the set or repetition counter")
		return
	}
	for _, a := range in.Readouts {
		a.User, _ = slices.BinarySearchFunc(keys, keyOf(a), compare)
	}
}

// eachRepeat visits the readouts whose counters are all those of an earlier one.
func eachRepeat(lines []*Readout, visit func(first, again *Readout)) {
	seen := make(map[address]*Readout, len(lines))
	for _, a := range lines {
		if first := seen[a.address()]; first != nil {
			visit(first, a)
		} else {
			seen[a.address()] = a
		}
	}
}

// samePlace allows for rounding, and for the small steps by which a scanner follows motion.
func samePlace(a, b Pose) bool {
	const millimetres, radians = 0.2, 0.02
	return !(patient.Distance(a.Position, b.Position) > millimetres || patient.Distance(a.Normal, b.Normal) > radians ||
		patient.Distance(a.LineDir, b.LineDir) > radians)
}

func (in *Scan) separateSlices(imaging []*Readout) {
	const mostPlaces = 1024
	moved := false
	eachRepeat(imaging, func(first, again *Readout) { moved = moved || !samePlace(first.Pose, again.Pose) })
	if !moved {
		return
	}
	var places []Pose
	placeOf := func(a *Readout) int {
		return slices.IndexFunc(places, func(p Pose) bool { return samePlace(p, a.Pose) })
	}
	for _, a := range imaging {
		if placeOf(a) >= 0 {
			continue
		}
		if places = append(places, a.Pose); len(places) > min(mostPlaces, len(imaging)/2) {
			in.Warn("lines that were measured twice are averaged, though their positions differ; " +
				"if they belong to different slices, tell those apart by the slice counter")
			return
		}
	}
	for _, a := range in.Readouts {
		a.Slice = a.Slice*(len(places)+1) + 1 + placeOf(a)
	}
	in.Note("told slices apart by their positions, since their counters are the same")
}

// MatrixFromLines replaces a header's matrix that is a placeholder by that of the readouts. Its field of view,
// Recon.Extent, is kept. Pixels are taken to be square if that shows the readout to be oversampled.
func (in *Scan) MatrixFromLines() {
	lines := slices.DeleteFunc(slices.Clone(in.Readouts), func(a *Readout) bool { return a.Kind > CalibrationAndImaging })
	low, high := span(lines, lineOf)
	_, samples := span(lines, (*Readout).Kept)
	first, last := span(lines, partitionOf)
	in.Encoded = Space{Size: [3]int{samples, high - low + 1, last - first + 1}, Extent: in.Recon.Extent}
	_, width := in.Encoded.Along(0)
	_, height := in.Encoded.Along(1)
	if ratio := float64(samples) / width * height / float64(high-low+1); positive(ratio) && round(8*ratio) == 16 {
		in.Encoded.Extent[0] *= 2
	}
	centre, partition := (low+high+1)/2, (first+last+1)/2
	in.Recon, in.LineCentre, in.PartitionCentre = in.Encoded, &centre, &partition
}
