package solve

import (
	"errors"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/fourier"
	"github.com/mrirecon/mrirecon/internal/engine/admm"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// centreRadius bounds, in cycles per pixel, the region in which the frames of a series are
// compared. Scans sample it densely enough for it to be free of aliasing.
const centreRadius = 1.0 / 16

// timeWeight returns how much more the image changes from pixel to pixel than from frame to
// frame, in the root mean square: the weight that makes both kinds of difference alike in size.
// It compares only the central samples that neighbouring frames share, and so mistakes
// neither a change of mask nor its aliasing for motion.
func timeWeight(s scan.Shape, zeroFilled []complex128) (float64, error) {
	plan, err := fourier.NewPlan[complex128](s.Lengths()...)
	if err != nil {
		return 0, err
	}
	n, radii := s.Count(), s.SquaredRadii()
	var energy, inSpace, sharedEnergy, inTime float64
	now, before := make([]complex128, n), make([]complex128, n)
	for coil := range s.Coils {
		clear(before)
		for frame := range s.Frames {
			if err := plan.Forward(now, zeroFilled[(frame*s.Coils+coil)*n:][:n]); err != nil {
				return 0, err
			}
			for i, v := range now {
				energy, inSpace = energy+num.Power(v), inSpace+4*math.Pi*math.Pi*radii[i]*num.Power(v)
				// What was not measured comes back from the transform as rounding error.
				if radii[i] <= centreRadius*centreRadius && min(num.Power(v), num.Power(before[i])) > 1e-20 {
					sharedEnergy, inTime = sharedEnergy+num.Power(v), inTime+num.Power(v-before[i])
				}
			}
			now, before = before, now
		}
	}
	if sharedEnergy == 0 || inSpace == 0 {
		return 1, nil
	}
	directions := float64(len(slices.DeleteFunc(s.Lengths(), func(n int) bool { return n == 1 })))
	// Motion is confined to a small part of the image, so most pixels change far less than the mean.
	const locality = 2
	return num.Rounded(min(max(locality*math.Sqrt(inSpace/directions/energy/(inTime/sharedEnergy)), 0.5), 2.5)), nil
}

// inSubspace makes a problem that of the coefficients. Curves are not neighbours in time.
func (p *Plan) inSubspace(problem *admm.Problem, basis *scan.Basis) error {
	switch b := p.bounds; {
	case b.real && !(math.IsInf(b.low, -1) && math.IsInf(b.high, 1)):
		return scan.BadOption("Constraint", "the coefficients of a basis have either sign, so %s cannot bound them; use real or none", p.Constraint)
	case b.real && !basis.Real():
		return scan.BadOption("Constraint", "a real series needs a real basis")
	case num.Or(p.TimeWeight, 0) > 0:
		return scan.BadOption("TimeWeight", "the basis says how the frames are related, so there are no differences in time to weigh")
	case p.WrapTime:
		return scan.BadOption("WrapTime", "the basis says how the frames are related, so time has no ends to join")
	case problem.MapsByFrame:
		return errors.New("a basis needs maps that are the same in every frame")
	case problem.Channels > 1:
		return errors.New("a basis needs coil maps, and the scan has no calibration region; give maps or a reference scan")
	}
	if problem.Maps == nil {
		problem.Maps = slices.Repeat([]complex128{1}, problem.Count())
	}
	return nil
}
