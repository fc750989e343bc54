package pulseq

import (
	"slices"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

// shot is a window with its data. Its Number is its index among the shots.
type shot struct {
	readouts.Readout
	*window
	// parts are the readouts as they are stored: an interpreter cuts a long window into several.
	parts []*readouts.Readout
	// run counts the times that the scanner has played the whole sequence before.
	run int
}

// match pairs the scan's readouts with the windows, and puts those of the shots in their place.
// If the sequence is sure to be the right one, the data may end early.
func match(s *readouts.Scan, windows []*window, sure bool) ([]*shot, error) {
	var own, lines []*readouts.Readout
	for _, a := range s.Readouts {
		if a.Kind == readouts.Noise || a.Kind == readouts.Auxiliary {
			own = append(own, a)
		} else {
			lines = append(lines, a)
		}
	}
	// The scanner may have added noise scans of its own.
	shots, whole := pair(s.Readouts, windows)
	if others, fits := pair(lines, windows); !whole && (fits || shots == nil) {
		shots, whole = others, fits
	} else {
		own = nil
	}
	if shots == nil || !whole && !sure {
		return nil, container.Malformed("it has %d readouts of %d samples, but the data has %d of %d; give the file that the scanner ran with --sequence",
			len(windows), windows[len(windows)-1].samples, len(s.Readouts), s.Readouts[len(s.Readouts)-1].Samples)
	}
	if !whole {
		s.Warn("the scan stopped after %d of the sequence's %d readouts, so lines are missing; run it to its end", len(shots), len(windows))
	}
	stored := s.ReadSamples
	s.Readouts = own
	for _, h := range shots {
		s.Readouts = append(s.Readouts, &h.Readout)
	}
	s.ReadSamples = func(dst []complex64, a *readouts.Readout, firstCoil int) error {
		if a.Number < 0 || a.Number >= len(shots) || a != &shots[a.Number].Readout {
			return stored(dst, a, firstCoil)
		}
		return shots[a.Number].read(dst, firstCoil, stored)
	}
	return shots, nil
}

// pair returns nil unless the readouts are those of the windows in order. It also reports whether they are all there.
func pair(data []*readouts.Readout, windows []*window) (shots []*shot, whole bool) {
	// The label ONCE marks what is played only in the first run (1) or the last (2).
	var held int64
	for _, a := range data {
		held += int64(a.Samples)
	}
	var eachRun int64
	for _, w := range windows {
		if w.labels[once] == 0 {
			eachRun += int64(w.samples)
		} else {
			held -= int64(w.samples)
		}
	}
	runs := 1
	if eachRun > 0 && held > eachRun {
		runs = int((held + eachRun - 1) / eachRun)
	}
	if runs > 1<<16 || int64(runs)*int64(len(windows)) > 1<<20+16*int64(len(data)) {
		return nil, false
	}
	for run := range runs {
		for _, w := range windows {
			if w.labels[once] == 1 && run > 0 || w.labels[once] == 2 && run < runs-1 {
				continue
			}
			if len(data) == 0 {
				return shots, false
			}
			n, samples := 0, 0
			for ; n < len(data) && samples < w.samples && data[n].Coils == data[0].Coils; n++ {
				samples += data[n].Samples
			}
			if samples != w.samples {
				return nil, false
			}
			h := &shot{window: w, parts: data[:n], run: run}
			h.Readout = readouts.Readout{Number: len(shots), Samples: samples, Coils: data[0].Coils, Dwell: w.dwell / microsecond, Pose: data[0].Pose}
			shots, data = append(shots, h), data[n:]
		}
	}
	if len(data) > 0 {
		return nil, false
	}
	return shots, true
}

func (h *shot) read(dst []complex64, firstCoil int, stored func([]complex64, *readouts.Readout, int) error) error {
	if len(h.parts) == 1 {
		return stored(dst, h.parts[0], firstCoil)
	}
	coils, at := len(dst)/h.Samples, 0
	var buffer []complex64
	for _, part := range h.parts {
		if part.Samples == 0 {
			continue
		}
		buffer = slices.Grow(buffer[:0], coils*part.Samples)[:coils*part.Samples]
		if err := stored(buffer, part, firstCoil); err != nil {
			return err
		}
		for c := range coils {
			copy(dst[c*h.Samples+at:], buffer[c*part.Samples:][:part.Samples])
		}
		at += part.Samples
	}
	return nil
}
