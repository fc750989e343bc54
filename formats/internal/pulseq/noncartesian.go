package pulseq

import (
	"math"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/patient"
	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

// nonCartesian gives the scan a trajectory: in a plane, in a stack of planes, or through a volume.
func (l *layout) nonCartesian() error {
	var reach, travel vector // the largest coordinate, and the farthest that one shot moves
	// The least squared distance to the centre, in space and in the plane across each axis.
	nearest, closest := math.Inf(1), vector{math.Inf(1), math.Inf(1), math.Inf(1)}
	for _, h := range l.lines {
		first := h.k(0)
		for i := range h.samples {
			k := h.k(i)
			for axis := range k {
				reach[axis], travel[axis] = max(reach[axis], math.Abs(k[axis])), max(travel[axis], math.Abs(k[axis]-first[axis]))
			}
			for axis := range closest {
				closest[axis] = min(closest[axis], k[(axis+1)%3]*k[(axis+1)%3]+k[(axis+2)%3]*k[(axis+2)%3])
			}
			nearest = min(nearest, patient.Dot(k, k))
		}
	}
	axes := [3]int{0, 1, 2}
	if flat := 1e-3 * travel[longest(travel)]; travel[2] > flat && travel[1] <= flat {
		axes = [3]int{0, 2, 1}
	} else if travel[2] > flat && travel[0] <= flat {
		axes = [3]int{1, 2, 0}
	}
	l.Encoded, l.Recon = readouts.Space{}, readouts.Space{}
	dimensions := 3
	if travel[axes[2]] <= 1e-3*travel[longest(travel)] {
		heights := make([]float64, len(l.lines))
		for i, h := range l.lines {
			heights[i] = h.k(0)[axes[2]]
		}
		if t, fits := fitLattice(heights, l.fov[axes[2]]); fits && t.crossesOrigin() {
			dimensions, l.PartitionCentre = 2, l.setAxis(2, t, l.fov[axes[2]])
			for i, h := range l.lines {
				h.Partition = t.index(heights[i])
			}
		}
	}
	if dimensions == 2 {
		nearest, l.stacked = closest[axes[2]], sequenceAxes[axes[2]]
	}
	if nearest = math.Sqrt(nearest); nearest > reach[longest(reach)]/4 {
		return missesCentre()
	}
	if gap := nearest * l.fov[axes[0]]; gap > 1.5 {
		l.Warn("no readout comes within %.2g steps of the centre of k-space, as in ZTE, "+
			"so the image may be shaded; shorten the dead time, or lower the bandwidth", gap)
	}
	// Spokes and spirals reach a little less far along one axis than along another.
	if x, y := reach[axes[0]], reach[axes[1]]; min(x, y) > 0.8*max(x, y) {
		reach[axes[0]], reach[axes[1]] = max(x, y), max(x, y)
	}
	for i, axis := range axes[:dimensions] {
		size := max(2*math.Ceil(reach[axis]*l.fov[axis]-0.05), 2)
		if l.fov[axis] == 0 || size > maxIndex {
			return container.Unsupported("it defines no field of view that suits its trajectory; add the definition FOV, in metres")
		}
		l.Recon.Size[i], l.Recon.Extent[i], l.PathUnit[i] = int(size), 1000*l.fov[axis], size/l.fov[axis]
		l.Encoded.Size[i], l.Encoded.Extent[i] = l.Recon.Size[i], l.Recon.Extent[i]
	}
	l.Trajectory, l.SeparateReference = "Pulseq", false
	l.numberShots(axes[:dimensions], reach[longest(reach)])
	l.warnOfGhost()
	shots := l.shots
	l.ReadPath = func(a *readouts.Readout) ([]float32, error) {
		path := make([]float32, 0, dimensions*a.Samples)
		for i := range a.Samples {
			k := shots[a.Number].k(i)
			for _, axis := range axes[:dimensions] {
				path = append(path, float32(k[axis]))
			}
		}
		return path, nil
	}
	return nil
}

// numberShots gives shots of one course the same Line, and then finds echoes and repetitions.
func (l *layout) numberShots(axes []int, reach float64) {
	type point [3]int32
	pointAt := func(h *shot, sample int) (p point) {
		const cells = 1999.3 // no round number, so that usual coordinates lie on no border
		k := h.k(sample)
		for _, axis := range axes {
			p[axis] = int32(math.Round(k[axis] / reach * cells))
		}
		return p
	}
	forwards := map[[3]point]int{}
	eitherWay := make([]int, len(l.shots))
	for _, h := range l.lines {
		key := [3]point{pointAt(h, 0), pointAt(h, h.samples/4), pointAt(h, h.samples-1)}
		if forwards[key] == 0 {
			forwards[key] = len(forwards) + 1
		}
		h.Line, h.Dimensions = forwards[key], len(axes)
		if h.Kind == readouts.Calibration {
			h.Kind = readouts.CalibrationAndImaging
		}
	}
	// A bipolar echo runs back along the shot before it, to within a sample or so.
	for i, h := range l.lines {
		eitherWay[h.Number] = h.Line
		if before := l.lines[max(i-1, 0)]; i > 0 && before.source == h.source {
			step := 2 * patient.Distance(h.k(0), h.k(h.samples-1)) / float64(h.samples)
			if patient.Distance(h.k(0), before.k(before.samples-1)) < step && patient.Distance(h.k(h.samples-1), before.k(0)) < step {
				eitherWay[h.Number] = eitherWay[before.Number]
			}
		}
	}
	l.numberEchoes(func(h *shot) [2]int { return [2]int{eitherWay[h.Number], h.Partition} })
	l.numberRepeats()
}
