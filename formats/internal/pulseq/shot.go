package pulseq

import (
	"slices"

	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

// shot is a window with its data. Its Number is its index among the shots.
type shot struct {
	readouts.Readout
	window
	// parts are the readouts as they are stored: an interpreter cuts a long window into several.
	parts []*readouts.Readout
	// run counts the times that the scanner has played the whole sequence before.
	run int
}

// isLine reports whether the shot is a line of the image or of its reference.
func (h *shot) isLine() bool { return h.Kind <= readouts.CalibrationAndImaging }

// store fetches the samples of shots.
type store struct {
	readStored func(dst []complex64, a *readouts.Readout, firstCoil int) error
}

// read is Scan.ReadSamples for a shot.
func (s *store) read(dst []complex64, h *shot, firstCoil int) error {
	if len(h.parts) == 1 {
		return s.readStored(dst, h.parts[0], firstCoil)
	}
	coils, at := len(dst)/h.Samples, 0
	var buffer []complex64
	for _, part := range h.parts {
		if part.Samples == 0 {
			continue
		}
		buffer = slices.Grow(buffer[:0], coils*part.Samples)[:coils*part.Samples]
		if err := s.readStored(buffer, part, firstCoil); err != nil {
			return err
		}
		for c := range coils {
			copy(dst[c*h.Samples+at:], buffer[c*part.Samples:][:part.Samples])
		}
		at += part.Samples
	}
	return nil
}

// install puts the shots in the place of the stored readouts, but for the scanner's own.
func (l *layout) install(own []*readouts.Readout) {
	shots, store := l.shots, l.store
	l.Readouts = own
	for _, h := range shots {
		l.Readouts = append(l.Readouts, &h.Readout)
	}
	l.ReadSamples = func(dst []complex64, a *readouts.Readout, firstCoil int) error {
		if a.Number < 0 || a.Number >= len(shots) || a != &shots[a.Number].Readout {
			return store.readStored(dst, a, firstCoil)
		}
		return store.read(dst, shots[a.Number], firstCoil)
	}
}
