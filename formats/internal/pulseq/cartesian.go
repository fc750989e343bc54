package pulseq

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/patient"
	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

// course is a pattern along one axis: the area at each sample, rising.
type course struct {
	areas    []float64
	reversed bool
	// widest is the largest step between samples.
	widest float64
	even   bool
}

// courseAlong returns nil unless the pattern keeps to the axis and to one direction.
func (l *layout) courseAlong(p *pattern, axis int) *course {
	const tolerance = 0.15 // of a line
	c, middle := &course{areas: make([]float64, p.samples)}, p.area(p.time(p.samples/2))
	for i := range c.areas {
		area := p.area(p.time(i))
		for other := range area {
			// The ends of an EPI line may reach into the blips.
			if off := math.Abs(area[other]-middle[other]) * cmp.Or(l.fov[other], usualFOV); other != axis && off > tolerance &&
				(off > 1 || min(i, p.samples-1-i) > p.samples/16) {
				return nil
			}
		}
		c.areas[i] = area[axis]
	}
	if c.reversed = c.areas[0] > c.areas[p.samples-1]; c.reversed {
		slices.Reverse(c.areas)
	}
	mean := (c.areas[p.samples-1] - c.areas[0]) / float64(p.samples-1)
	c.even = true
	for i := 1; i < p.samples; i++ {
		c.widest = max(c.widest, c.areas[i]-c.areas[i-1])
		c.even = c.even && math.Abs(c.areas[i]-c.areas[0]-float64(i)*mean) < 0.02*mean
	}
	if !slices.IsSorted(c.areas) || !(mean > 1e-6) {
		return nil
	}
	if c.even {
		c.widest = mean
	}
	return c
}

// cartesian places the shots if they are parallel lines on a grid, and reports whether they are.
func (l *layout) cartesian() (bool, error) {
	first := l.lines[0]
	if at := slices.IndexFunc(l.lines, func(h *shot) bool { return h.Kind != readouts.Calibration }); at >= 0 {
		first = l.lines[at]
	}
	read := longest(patient.Move(first.k(first.samples-1), first.k(0), -1))
	axes := [...][3]int{{0, 1, 2}, {1, 0, 2}, {2, 1, 0}}[read]
	courses := map[*pattern]*course{}
	var across [3][]float64
	for _, h := range l.lines {
		if courses[h.pattern] == nil {
			if courses[h.pattern] = l.courseAlong(h.pattern, read); courses[h.pattern] == nil {
				return false, nil
			}
		}
		k := h.k(h.samples / 2)
		across[1], across[2] = append(across[1], k[axes[1]]), append(across[2], k[axes[2]])
	}
	lines, linesFit := fitLattice(across[1], l.fov[axes[1]])
	partitions, partitionsFit := fitLattice(across[2], l.fov[axes[2]])
	if !linesFit || !partitionsFit {
		return false, nil
	}
	if lines.low == lines.high {
		lines, partitions, axes[1], axes[2] = partitions, lines, axes[2], axes[1]
	}
	if lines.low == lines.high {
		return false, container.Unsupported("it has no phase encoding, so it measures a profile and no image")
	}
	if !lines.crossesOrigin() || !partitions.crossesOrigin() {
		return false, missesCentre()
	}
	l.Encoded, l.Recon = readouts.Space{}, readouts.Space{}
	l.LineCentre, l.PartitionCentre = l.setAxis(1, lines, l.fov[axes[1]]), l.setAxis(2, partitions, l.fov[axes[2]])
	for _, h := range l.shots {
		if h.Kind == readouts.PhaseCorrection && courses[h.pattern] == nil {
			if courses[h.pattern] = l.courseAlong(h.pattern, read); courses[h.pattern] == nil {
				h.Kind = readouts.Auxiliary
			}
		}
		if c := courses[h.pattern]; c != nil && h.Kind != readouts.Noise {
			k := h.k(h.samples / 2)
			h.Line, h.Partition, h.Reversed = lines.index(k[axes[1]]), partitions.index(k[axes[2]]), c.reversed
		}
	}
	if err := l.placeSamples(first, read, courses); err != nil {
		return false, err
	}
	l.findNavigators(lines.index(0))
	l.numberEchoes(func(h *shot) [2]int { return [2]int{h.Line, h.Partition} })
	if !l.numberRepeats() {
		l.Warn("some lines are measured more often than others and no label says why, so they are averaged; " +
			"if they belong to different images, label them with REP, SET, ECO or NAV")
	}
	l.SeparateReference = l.referenceIsSeparate()
	return true, nil
}

func missesCentre() error {
	return container.Unsupported("its readouts miss the centre of k-space, as those of a stimulated echo or a segmented readout seem to, " +
		"or of a spin echo refocused by 90° or less; in version 1.5, state the use of each pulse")
}

// maxOversampling tells a field of view that is to be cut out from one that describes something else, such as a slice.
const maxOversampling = 8.5

// setAxis describes one axis of the scan, and returns the index that goes in its middle.
func (l *layout) setAxis(axis int, t lattice, fov float64) *int {
	size, centre := t.matrix()
	extent, image := 1/t.step, size
	switch {
	case size == 1, math.Abs(extent/fov-1) < 1e-3: // the file rounds its gradients
		extent = fov
	case fov > extent/maxOversampling && fov < 0.999*extent:
		image = max(int(math.Round(float64(size)*fov/extent)), 1)
	}
	l.Encoded.Size[axis], l.Encoded.Extent[axis] = size, 1000*extent
	l.Recon.Size[axis], l.Recon.Extent[axis] = image, 1000*extent*float64(image)/float64(size)
	return &centre
}

// placeSamples settles the grid along the readout from one shot, and gives a Ramp to those that are off it.
func (l *layout) placeSamples(first *shot, axis int, courses map[*pattern]*course) error {
	c, fov := courses[first.pattern], l.fov[axis]
	low, high := first.origin[axis]+c.areas[0], first.origin[axis]+c.areas[len(c.areas)-1]
	t := newLattice(c.widest, low)
	t.low, t.high = t.index(low), t.index(high)
	if !c.even {
		// The grid covers as much of twice the field of view as the widest step allows.
		fov = cmp.Or(fov, 1/c.widest)
		pixels := max(math.Round(max(-low, high)*fov), 1)
		// The lines of a train reach a little farther than they are meant to.
		height := l.Recon.Extent[1] / 1000 / float64(l.Recon.Size[1])
		if square := math.Round(fov / height / 2); l.cut && math.Abs(pixels/square-1) < 0.04 {
			pixels = square
		}
		half := min(max(math.Floor(pixels/(c.widest*fov)), pixels), 2*pixels, maxIndex)
		t = lattice{step: pixels / half / fov, low: -int(half), high: int(half) - 1}
	}
	if max(-t.low, t.high) > maxIndex {
		return missesCentre()
	}
	centre := *l.setAxis(0, t, fov)
	type placement struct {
		course *course
		shift  int // in units of the tolerance
	}
	ramps, alike := map[placement]*readouts.Ramp{}, rampSet{}
	for _, h := range l.shots {
		c := courses[h.pattern]
		if c == nil || h.Kind == readouts.Noise || h.Kind == readouts.Auxiliary {
			continue
		}
		position := func(i int) float64 { return t.position(h.origin[axis]+c.areas[i]) - float64(centre) }
		start, end := position(0), position(h.samples-1)
		if !(start < 2 && end > -2) {
			if h.Kind != readouts.PhaseCorrection {
				return missesCentre()
			}
			h.Kind = readouts.Auxiliary
			continue
		}
		size, at := l.Encoded.Size[0], int(math.Round(max(start, -2*maxIndex)))
		const tolerance = 0.05
		if c.even && math.Abs(start-float64(at)) < tolerance && math.Abs(end-float64(at+h.samples-1)) < tolerance {
			// What lies beyond the grid is dropped, as one sample of a reversed echo often must be.
			below, above := max(-size/2-at, 0), max(at+h.samples-(size-size/2), 0)
			if h.DiscardPre, h.DiscardPost, h.Centre = below, above, -at; h.Reversed {
				h.DiscardPre, h.DiscardPost = above, below
			}
			continue
		}
		key := placement{c, int(math.Round(start / tolerance))}
		if ramps[key] == nil {
			ramps[key] = alike.through(h.samples, position)
		}
		h.Ramp = ramps[key]
	}
	return nil
}

// rampSet lets lines share a Ramp, which is costly to regrid. Those of a train are sampled in few ways.
type rampSet map[string]*readouts.Ramp

func (r rampSet) through(samples int, position func(sample int) float64) *readouts.Ramp {
	const cells = 97.3 // in a step
	ramp := &readouts.Ramp{K: make([]float64, samples)}
	var key []byte
	for i := range ramp.K {
		ramp.K[i] = position(i)
		key = binary.AppendVarint(key, int64(math.Round(ramp.K[i]*cells)))
	}
	if r[string(key)] == nil {
		r[string(key)] = ramp
	}
	return r[string(key)]
}

// referenceIsSeparate reports whether the reference repeats lines of the image, and so is a scan of its own.
func (l *layout) referenceIsSeparate() bool {
	kinds := map[[2]int]readouts.Kind{}
	for _, h := range l.lines {
		at := [2]int{h.Line, h.Partition}
		if kind, seen := kinds[at]; seen && (kind == readouts.Calibration) != (h.Kind == readouts.Calibration) {
			return true
		}
		kinds[at] = h.Kind
	}
	return false
}
