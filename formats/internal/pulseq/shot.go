package pulseq

import (
	"math"
	"math/cmplx"
	"sync/atomic"

	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

// shot is a window, or one line of it, with its data. Its Number is its index among the shots.
type shot struct {
	readouts.Readout
	window
	// parts are the window's readouts as they are stored: an interpreter cuts a long one into several.
	parts []*readouts.Readout
	// piece counts the lines of the window before this one, and skipped its samples.
	piece, skipped int
	// run counts the times that the scanner has played the whole sequence before.
	run int
	// orientation tells apart slices that are not parallel.
	orientation int
	// Each sample is turned by turn, and by the receiver's modulation times modulationSign.
	turn, modulationSign float64
	// A half pulse under a falling gradient gives a secondHalf, which is then added to the shot that has it as otherHalf.
	secondHalf, added bool
	otherHalf         *shot
}

// isLine reports whether the shot is of the image or of its reference.
func (h *shot) isLine() bool { return h.Kind <= readouts.CalibrationAndImaging }

func (h *shot) isNavigator() bool { return h.Kind == readouts.PhaseCorrection }

// store fetches the samples of shots.
type store struct {
	readStored func(dst []complex64, a *readouts.Readout, firstCoil int) error
	// latest spares reading a whole train again for each of its lines.
	latest atomic.Pointer[storedPart]
}

// storedPart holds some coils of a stored readout. It is never changed.
type storedPart struct {
	part      *readouts.Readout
	firstCoil int
	values    []complex64
}

// read is Scan.ReadSamples for a shot.
func (s *store) read(dst []complex64, h *shot, firstCoil int) error {
	if err := s.gather(dst, h, firstCoil); err != nil {
		return err
	}
	h.turnPhase(dst)
	if h.otherHalf == nil {
		return nil
	}
	other := make([]complex64, len(dst))
	err := s.read(other, h.otherHalf, firstCoil)
	for i := range dst {
		dst[i] = (dst[i] + other[i]) * (1 / math.Sqrt2) // which keeps the level of noise
	}
	return err
}

func (h *shot) turnPhase(values []complex64) {
	if h.turn == 0 && h.modulationSign == 0 {
		return
	}
	factor := complex64(cmplx.Rect(1, h.turn))
	for i := range h.Samples {
		if h.modulationSign != 0 {
			factor = complex64(cmplx.Rect(1, h.turn+h.modulationSign*h.receiver.modulation[h.skipped+i]))
		}
		for at := i; at < len(values); at += h.Samples {
			values[at] *= factor
		}
	}
}

// gather fills dst from the stored readouts that a shot lies in.
func (s *store) gather(dst []complex64, h *shot, firstCoil int) error {
	if h.skipped == 0 && h.parts[0].Samples == h.Samples {
		return s.readStored(dst, h.parts[0], firstCoil)
	}
	coils, start := len(dst)/h.Samples, -h.skipped
	for _, part := range h.parts {
		if from, to := max(start, 0), min(start+part.Samples, h.Samples); from < to {
			values, err := s.fetch(part, firstCoil, coils)
			if err != nil {
				return err
			}
			for c := range coils {
				copy(dst[c*h.Samples:][from:to], values[c*part.Samples+from-start:])
			}
		}
		start += part.Samples
	}
	return nil
}

func (s *store) fetch(part *readouts.Readout, firstCoil, coils int) ([]complex64, error) {
	if held := s.latest.Load(); held != nil && held.part == part && held.firstCoil == firstCoil && len(held.values) == coils*part.Samples {
		return held.values, nil
	}
	values := make([]complex64, coils*part.Samples)
	if err := s.readStored(values, part, firstCoil); err != nil {
		return nil, err
	}
	s.latest.Store(&storedPart{part, firstCoil, values})
	return values, nil
}

// install puts the shots in the place of the stored readouts, but for the scanner's own.
func (l *layout) install(own []*readouts.Readout) {
	shots, store := l.shots, l.store
	l.Readouts = own
	for _, h := range shots {
		if !h.added {
			l.Readouts = append(l.Readouts, &h.Readout)
		}
	}
	l.ReadSamples = func(dst []complex64, a *readouts.Readout, firstCoil int) error {
		if a.Number < 0 || a.Number >= len(shots) || a != &shots[a.Number].Readout {
			return store.readStored(dst, a, firstCoil)
		}
		return store.read(dst, shots[a.Number], firstCoil)
	}
}
