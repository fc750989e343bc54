package mrirecon

import (
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/fourier"
)

// phaseWidth is the standard deviation, in samples, of the window from which the phase is
// estimated. It fits within the centre that scans measure in full.
const phaseWidth = 3.0

// takeOutPhase gives a one-coil scan a map of its smooth phase. The solver's image is then
// nearly real, and a model that weighs its two parts apart learns how little the imaginary
// one holds: much as partial Fourier does, but at no cost where the phase is not smooth.
func (s *scan) takeOutPhase(images []complex128) error {
	plan, err := fourier.NewPlan[complex128](s.shape()...)
	if err != nil {
		return err
	}
	n := s.size.Count()
	phase := slices.Clone(images[:n])
	for i, v := range images[n:] {
		phase[i%n] += v
	}
	if err := plan.Forward(phase, phase); err != nil {
		return err
	}
	s.windowAroundEcho(phase)
	if err := plan.Inverse(phase, phase); err != nil {
		return err
	}
	for i, v := range phase {
		if phase[i] = 1; power(v) > 1e-20 {
			phase[i] = scaled(v, 1/math.Sqrt(power(v)))
		}
	}
	s.maps, err = array.From(phase, s.shape(1, 1), s.axes(array.Set, array.Coil)...)
	return err
}

// windowAroundEcho applies a Gaussian centred on the strongest sample, which is not always DC.
func (s *scan) windowAroundEcho(kspace []complex128) {
	peak, strongest := 0, 0.0
	for i, v := range kspace {
		if power(v) > strongest {
			peak, strongest = i, power(v)
		}
	}
	var windows [3][]float64
	for axis, n := range slices.Backward(s.shape()) {
		for k := range n {
			// The floor keeps products of three clear of slow, subnormal numbers.
			distance := min(math.Abs(float64(k-peak%n))/phaseWidth, 12)
			windows[axis] = append(windows[axis], math.Exp(-distance*distance/2))
		}
		peak /= n
	}
	for i, weight := range s.separable(1, func(product float64, axis, k, _ int) float64 { return product * windows[axis][k] }) {
		kspace[i] = scaled(kspace[i], weight)
	}
}
