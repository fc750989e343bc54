package bruker

import (
	"cmp"
	"math"
	"math/cmplx"

	"github.com/mrirecon/mrirecon/internal/num"
)

// planNavigators decides whether the shots of a segmented scan are matched to each other.
// The navigator is a free decay, recorded before the gradients start.
func (r *raw) planNavigators() {
	const fewestSamples = 8
	size := r.method.count("PVM_EpiPrefixNavSize", 0, 0)
	if r.epi.shots == 1 || r.method.text("PVM_EpiPrefixNavYes") != "Yes" || r.method.text("PVM_EpiUseNav") == "No" ||
		r.method.text("PVM_EpiSingleNav") == "Yes" || size < fewestSamples {
		return
	}
	r.epi.navigator = size
	if duration := r.method.number("PVM_EpiPrefixNavDur", 0, 0); duration > 0 && r.method.text("PVM_EpiEchoTimeShifting") == "Yes" {
		for _, delay := range r.method.numbers("PVM_EpiEchoShiftA") {
			r.epi.delays = append(r.epi.delays, delay/duration*float64(size))
		}
	}
	r.Note("matched the phase and strength of the %d segments by their navigators", r.epi.shots)
}

// matchShot returns the factor that makes a block's navigator like that of the first shot of its plane.
func (r *raw) matchShot(block int) (complex128, error) {
	shot := block / r.objects % r.epi.shots
	if r.epi.navigator == 0 || shot == 0 {
		return 1, nil
	}
	if factor, ok := r.epi.matches.Load(block); ok {
		return factor.(complex128), nil
	}
	// The receiver's filter rings at either end.
	skipped := r.epi.navigator / 8
	n := r.epi.navigator - 2*skipped
	first, own := make([]complex64, n*r.coils), make([]complex64, n*r.coils)
	if err := cmp.Or(r.readStored(first, block-shot*r.objects, 0, skipped, n), r.readStored(own, block, 0, skipped, n)); err != nil {
		return 0, err
	}
	var between, within complex128
	var firstPower, ownPower float64
	for i := range own {
		a, b := complex128(first[i]), complex128(own[i])
		between, firstPower, ownPower = between+a*cmplx.Conj(b), firstPower+num.Power(a), ownPower+num.Power(b)
		if i%n >= n/2 {
			within += a*cmplx.Conj(complex128(first[i-n/2])) + b*cmplx.Conj(complex128(own[i-n/2]))
		}
	}
	factor := complex(1, 0)
	if firstPower > 0 && ownPower > 0 {
		// Later shots are delayed on purpose, so that off-resonance turns the lines evenly. That turn must stay.
		kept := cmplx.Phase(within) / float64(n/2) * (at(r.epi.delays, shot, 0) - at(r.epi.delays, 0, 0))
		factor = cmplx.Rect(math.Sqrt(firstPower/ownPower), cmplx.Phase(between)+kept)
	}
	r.epi.matches.Store(block, factor)
	return factor, nil
}
