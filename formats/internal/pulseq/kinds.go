package pulseq

import (
	"slices"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/patient"
	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

// sortOut finds what each shot is for.
func sortOut(s *readouts.Scan, shots []*shot) error {
	for _, h := range shots {
		h.takeLabels()
	}
	if !slices.ContainsFunc(shots, (*shot).isLine) {
		return container.Unsupported("none of its readouts is under a gradient, so it is spectroscopy or a test and has no image; convert spectra with spec2nii")
	}
	online := slices.ContainsFunc(shots, func(h *shot) bool { return h.OfImage() && h.labels[offline] == 0 })
	if !online && slices.ContainsFunc(shots, func(h *shot) bool { return h.OfImage() }) {
		s.Note("every readout of the image is labelled OFF, which is taken to concern only the scanner's own reconstruction")
	}
	for _, h := range shots {
		if online && h.isLine() && h.labels[offline] != 0 {
			h.Kind = readouts.Auxiliary
		}
		if h.isLine() && h.source.bands > 1 {
			return readouts.RefuseMultiband(h.source.bands)
		}
	}
	return nil
}

// takeLabels sets the kind and the counters that the sequence states.
func (h *shot) takeLabels() {
	const still = 0.1 // cycles per metre
	label := func(which int) int { return int(h.labels[which]) }
	h.Contrast, h.Set, h.Phase, h.Average = label(echoLabel), label(setLabel), label(phaseLabel), label(averageLabel)
	// The scanner's own runs are its averages or its repetitions.
	if h.Repetition = label(repetitionLabel); h.parts[0].Average > h.Average {
		h.Average = h.parts[0].Average
	} else {
		h.Repetition += h.run << 15
	}
	first := h.k(0)
	moves := patient.Distance(first, h.k(h.samples-1)) > still || patient.Distance(first, h.k(h.samples/3)) > still
	switch stored := h.parts[0].Kind; {
	case label(noiseLabel) != 0 || h.source == nil && !moves || stored == readouts.Noise:
		h.Kind = readouts.Noise
	case !moves || h.source == nil || stored == readouts.Auxiliary && label(navigator) == 0:
		h.Kind = readouts.Auxiliary
	case label(navigator) != 0:
		h.Kind = readouts.PhaseCorrection
	case label(referenceLabel) != 0 && label(alsoImage) != 0:
		h.Kind = readouts.CalibrationAndImaging
	case label(referenceLabel) != 0:
		h.Kind = readouts.Calibration
	}
}
