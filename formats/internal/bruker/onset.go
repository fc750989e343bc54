package bruker

import (
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/internal/num"
)

// maskOnset marks the first sample of each shot as unmeasured, if the receiver's filter was still
// rising then. It holds half of the signal in a scan like UTE, whose receiver opens at the signal's peak.
// That shows against the next two samples, which lie at much the same place while the gradient starts.
func (r *raw) maskOnset(v *container.Variable) error {
	const compared, mostShots = 3, 64
	if r.path == nil || r.template.DiscardPre > 0 || r.path.points < compared {
		return nil
	}
	var power [compared]float64
	samples := make([]complex64, compared*r.coils)
	for i := 0; i < len(r.Readouts); i += 1 + len(r.Readouts)/mostShots {
		a := r.Readouts[i]
		points, err := r.readTurnedPath(a)
		if err != nil {
			return err
		}
		for axis := range r.path.dimensions {
			if steps := float64(points[(compared-1)*r.path.dimensions+axis]-points[axis]) * float64(r.Recon.Size[axis]); math.Abs(steps) > 1 {
				return nil
			}
		}
		if err := r.readStored(samples, a.Number, 0, 0, compared); err != nil {
			return err
		}
		for j, sample := range samples {
			power[j%compared] += num.Power(complex128(sample))
		}
	}
	if !(power[0] < min(power[1], power[2])/2) {
		return nil
	}
	settled := slices.Repeat([]bool{true}, r.path.points)
	settled[0] = false
	v.Mask = container.InMemory(&array.Array[bool]{Shape: []int{len(settled)}, Axes: []array.Axis{array.Sample}, Data: settled})
	v.Mask.Role, v.Notes = container.Mask, append(v.Notes, "left out the first sample of each shot, where the receiver had not settled")
	return nil
}
