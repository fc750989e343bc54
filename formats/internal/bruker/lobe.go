package bruker

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/mrirecon/mrirecon/formats/internal/readouts"
	"github.com/mrirecon/mrirecon/internal/num"
)

// lobe is one direction of an EPI readout. The receiver stays open through the gradient's ramps.
type lobe struct {
	// k, in steps of the grid, and undo, which takes out the phase of eddy currents, are in the order of time.
	k    []float64
	undo []complex128
	ramp *readouts.Ramp
}

// readLobes places the samples as the scanner measured them, or else as its gradient was meant to.
func (r *raw) readLobes() (err error) {
	k, phase := r.method.numbers("PVM_EpiTrajAdjkx"), r.method.numbers("PVM_EpiTrajAdjb0")
	var turning, turningPhase float64 // their sums over a whole lobe, which the next one undoes
	switch measured := r.method.text("PVM_EpiTrajAdjYesNo") == "Yes" && r.method.text("PVM_EpiTrajAdjMeasured") == "Yes"; {
	case measured && len(k) == r.samples && len(phase) == len(k):
		turning, turningPhase = k[len(k)-1], phase[len(k)-1]
		r.Note("followed the readout's measured trajectory")
	case measured:
		r.doubt("its measured trajectory does not fit its echoes")
		fallthrough
	default:
		if k, turning, err = r.nominalLobe(); err != nil {
			return err
		}
		phase = make([]float64, len(k))
	}
	if reach := float64(4 * max(r.samples, r.grid[0])); !(turning >= 1 && slices.Min(k) > -reach && slices.Max(k) < reach && turning < reach) {
		return r.refuse("of EPI whose readout gradient does not fit its matrix")
	}
	forward, backward := &r.epi.lobes[0], &r.epi.lobes[1]
	for i := range k {
		forward.k, forward.undo = append(forward.k, k[i]-turning/2), append(forward.undo, cmplx.Rect(1, -phase[i]))
		backward.k, backward.undo = append(backward.k, turning/2-k[i]), append(backward.undo, cmplx.Rect(1, phase[i]-turningPhase))
	}
	forward.ramp, backward.ramp = &readouts.Ramp{K: forward.k}, &readouts.Ramp{K: slices.Clone(backward.k)}
	slices.Reverse(backward.ramp.K)
	return nil
}

// nominalLobe integrates the gradient, in steps of the grid, to each sample and to the lobe's end.
func (r *raw) nominalLobe() (k []float64, total float64, err error) {
	ramp, plateau := r.method.number("PVM_EpiRampTime", 0, -1), r.method.number("PVM_EpiPlateau", 0, -1)
	length := 2*ramp + plateau // in milliseconds
	if ramp < 0 || plateau < 0 || length == 0 {
		return nil, 0, r.refuse("of EPI with neither a measured trajectory nor the timing of its gradient")
	}
	// A ramp's area tells its shape: a half if it is straight, and 2/π for a quarter of a sine.
	shape := readouts.Lobe{Up: ramp, Flat: plateau, Down: ramp, Sine: math.Abs(r.method.number("PVM_EpiRampUpIntegral", 0, 0)-2/math.Pi) < 0.02}
	if form := r.method.text("PVM_EpiRampForm"); form != "Line" && !shape.Sine {
		r.doubt("its trajectory was not measured, and ramps of the form %.40q were taken for straight", form)
	}
	dwell := length / float64(r.samples)
	// The gradient is a share of the strongest, which is in hertz per millimetre.
	speed := math.Abs(r.method.number("PVM_EpiReadEvenGrad", 0, 0)) * r.method.number("PVM_GradCalConst", 0, 0) * r.Encoded.Extent[0] / 1000
	if speed == 0 {
		speed = 1 / dwell
	}
	late, err := r.lateness()
	for i := range r.samples {
		t := math.Abs((float64(i) + 0.5 + late) * dwell)
		k = append(k, speed*shape.Area(min(t, 2*length-t)))
	}
	return k, speed * shape.Area(length), err
}

// lateness returns the samples by which the receiver lags the gradient. Echoes in both directions then come that much early.
func (r *raw) lateness() (float64, error) {
	const mostBlocks = 32
	n, blocks := r.samples, r.perRepetition/r.perBlock*r.objects
	power, line := [2][]float64{make([]float64, n), make([]float64, n)}, make([]complex64, n*r.coils)
	for block := 0; block < blocks; block += 1 + blocks/mostBlocks {
		for echo := range r.perBlock {
			if err := r.readLine(line, block*r.perBlock+echo, 0); err != nil {
				return 0, err
			}
			for i, v := range line {
				power[echo%2][i%n] += num.Power(complex128(v))
			}
		}
	}
	overlap := func(lag int) (sum float64) {
		for i, p := range power[0] {
			sum += p * power[1][(2*n-1-lag-i)%n]
		}
		return sum
	}
	const mostLag = 24
	best, reach := 0, min(n/4, mostLag)
	for lag := -reach; lag <= reach; lag++ {
		if overlap(lag) > overlap(best) {
			best = lag
		}
	}
	between, _ := num.Summit(overlap(best-1), overlap(best), overlap(best+1))
	return (float64(best) + between) / 2, nil
}
