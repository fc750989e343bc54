package calibrate

import (
	"math/cmplx"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/operator"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// oneFrame makes one k-space of the centres of all frames, from which to calibrate. It fits each
// frame as a common k-space times a gain of its own, so frames fill one another's gaps, and
// neither a change of sign nor one of brightness cancels them or makes ghosts. If the frames
// differ by more than a gain, as echoes of fat and water do, one of them alone serves better.
func oneFrame(s scan.Samples) scan.Samples {
	if s.Frames == 1 {
		return s
	}
	const rounds, alike = 4, 0.9
	energies, strongest := frameEnergies(s)
	n := s.Count()
	common := commonFrame{Samples: s, sums: make([]complex128, s.Coils*n), weights: make([]float64, n)}
	gains := make([]complex128, s.Frames)
	// Each frame is first matched to those before it, with which alone it may share samples.
	for i := range s.Frames {
		frame := (strongest + i) % s.Frames
		gains[frame], _ = common.match(frame)
		gains[frame] = cmplx.Rect(1, cmplx.Phase(gains[frame]))
		common.add(frame, gains[frame])
	}
	var explained, total float64
	for range rounds {
		explained, total = 0, 0
		for frame, energy := range energies {
			gain, share := common.match(frame)
			gains[frame], explained, total = gain, explained+share, total+energy
		}
		clear(common.sums)
		clear(common.weights)
		for frame, gain := range gains {
			common.add(frame, gain)
		}
	}
	if explained < alike*total && region(s, strongest) != nil {
		return frameOf(s, strongest)
	}
	kspace, mask := make([]complex128, len(common.sums)), make([]bool, n)
	for i, sum := range common.sums {
		if mask[i%n] = common.weights[i%n] > 0; mask[i%n] {
			kspace[i] = num.Scaled(sum, 1/common.weights[i%n])
		}
	}
	return asFrame(s, kspace, mask)
}

// frameEnergies returns the energy of each frame, and the frame that has most.
func frameEnergies(s scan.Samples) (energies []float64, strongest int) {
	energies = make([]float64, s.Frames)
	for frame := range energies {
		for _, p := range s.Power(frame) {
			energies[frame] += p
		}
	}
	return energies, slices.Index(energies, slices.Max(energies))
}

func frameOf(s scan.Samples, frame int) scan.Samples {
	n := s.Coils * s.Count()
	return asFrame(s, s.KSpace.Data[frame*n:][:n], s.MaskOf(frame))
}

// asFrame returns the samples with one other frame in place of theirs.
func asFrame(s scan.Samples, kspace []complex128, mask []bool) scan.Samples {
	s.Operator = operator.NewGrid(&array.Array[bool]{Shape: s.Lengths(1), Axes: s.Axes(array.Frame), Data: mask}, nil)
	s.Frames, s.KSpace = 1, &scan.Array{Shape: s.Lengths(1, s.Coils), Axes: s.KSpace.Axes, Data: kspace}
	return s
}

// commonFrame is the least-squares k-space of frames with known gains: its sums over its weights.
type commonFrame struct {
	scan.Samples
	sums    []complex128
	weights []float64
}

func (c commonFrame) add(frame int, gain complex128) {
	for i, measured := range c.MaskOf(frame) {
		if !measured {
			continue
		}
		c.weights[i] += num.Power(gain)
		for coil := range c.Coils {
			c.sums[coil*len(c.weights)+i] += num.Conj(gain) * c.Of(frame*c.Coils + coil)[i]
		}
	}
}

// match returns the gain that fits a frame best, or 1 if it shares no sample, and the energy that it explains.
func (c commonFrame) match(frame int) (gain complex128, explained float64) {
	energy := 0.0
	for i, measured := range c.MaskOf(frame) {
		for coil := 0; coil < c.Coils && measured && c.weights[i] > 0; coil++ {
			v := num.Scaled(c.sums[coil*len(c.weights)+i], 1/c.weights[i])
			gain, energy = gain+num.Conj(v)*c.Of(frame*c.Coils + coil)[i], energy+num.Power(v)
		}
	}
	if energy == 0 {
		return 1, 0
	}
	gain = num.Scaled(gain, 1/energy)
	return gain, num.Power(gain) * energy
}
