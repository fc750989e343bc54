package ismrmrd

import (
	"math/big"
	"slices"

	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

const (
	// leastGroup is the fewest repetitions that are solved together.
	leastGroup = 16
	// centreWidth is the extent, in lines and partitions, of the part of k-space that coil maps come from.
	centreWidth = 24
)

// coverage is what some repetitions measure.
type coverage struct {
	// centre has a bit for each central line of a Cartesian scan.
	centre  big.Int
	samples int64
}

// group returns the lengths of the groups of repetitions, longest first. Repetitions may fill each
// other's gaps. So the groups grow until each measures all the central lines that the whole
// scan does, and has two samples for each voxel of each slice.
func (p *Parts) group(repetitions []uint16, e Encoding, sliceCount int) ([]int, error) {
	if len(repetitions) < 2*leastGroup {
		return []int{len(repetitions)}, nil
	}
	each, shared, err := p.cover(repetitions, e)
	if err != nil {
		return nil, err
	}
	whole := sum(each, shared)
	voxels := int64(e.Recon.SizeX) * int64(e.Recon.SizeY) * int64(max(e.Recon.SizeZ, 1)) * int64(sliceCount)
	for count := len(repetitions) / leastGroup; count > 1; count /= 2 {
		lengths, enough := make([]int, count), true
		for i, rest := 0, each; i < count; i++ {
			lengths[i] = (len(rest) + count - i - 1) / (count - i)
			group := sum(rest[:lengths[i]], shared)
			enough, rest = enough && group.centre.Cmp(&whole.centre) == 0 && group.samples >= 2*voxels, rest[lengths[i]:]
		}
		if enough {
			return lengths, nil
		}
	}
	return []int{len(repetitions)}, nil
}

func sum(each []coverage, shared *big.Int) *coverage {
	total := new(coverage)
	total.centre.Set(shared)
	for i := range each {
		total.centre.Or(&total.centre, &each[i].centre)
		total.samples += each[i].samples
	}
	return total
}

// cover returns what each repetition measures, and the central calibration lines, which every group gets.
func (p *Parts) cover(repetitions []uint16, e Encoding) (each []coverage, shared *big.Int, err error) {
	each, shared = make([]coverage, len(repetitions)), new(big.Int)
	cartesian := slices.Contains([]string{"", "cartesian", readouts.EPI}, word(e.Trajectory))
	fromCorner := func(counter uint16, centre *int, size uint16) int {
		if centre == nil {
			centre = new(int(size / 2))
		}
		return int(counter) - *centre + centreWidth/2
	}
	err = p.eachAcquisition(func(h *acquisitionHead, _ int64) {
		kind := kindOf(h.Flags)
		at, known := slices.BinarySearch(repetitions, h.Repetition)
		centre := shared
		switch {
		case kind == readouts.Calibration:
		case kind > readouts.CalibrationAndImaging || !known:
			return
		case kind == readouts.Imaging:
			centre = &each[at].centre
			fallthrough
		default:
			each[at].samples += int64(h.Samples)
		}
		y, z := fromCorner(h.Line, e.LineCentre, e.Encoded.SizeY), fromCorner(h.Partition, e.PartitionCentre, e.Encoded.SizeZ)
		if cartesian && min(y, z) >= 0 && max(y, z) < centreWidth {
			centre.SetBit(centre, z*centreWidth+y, 1)
		}
	})
	return each, shared, err
}
