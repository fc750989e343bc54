package pulseq

import (
	"slices"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

// match pairs the scan's readouts with the windows, and also returns those that the scanner added of its own.
// If the sequence is sure to be the right one, the data may end early.
func match(s *readouts.Scan, windows []*window, sure bool) (shots []*shot, own []*readouts.Readout, err error) {
	var added, lines []*readouts.Readout
	for _, a := range s.Readouts {
		if a.Kind == readouts.Noise || a.Kind == readouts.Auxiliary {
			added = append(added, a)
		} else {
			lines = append(lines, a)
		}
	}
	// Windows labelled OFF are recorded, but a converter may have left them out.
	online := slices.DeleteFunc(slices.Clone(windows), func(w *window) bool { return w.labels[offline] != 0 })
	for _, reading := range []struct {
		data, own []*readouts.Readout
		windows   []*window
	}{{s.Readouts, nil, windows}, {lines, added, windows}, {s.Readouts, nil, online}, {lines, added, online}} {
		paired, whole := pair(reading.data, reading.windows)
		if whole && paired != nil {
			return paired, reading.own, nil
		}
		if shots == nil {
			shots, own = paired, reading.own
		}
	}
	if shots == nil || !sure {
		return nil, nil, container.Malformed("it has %d readouts of %d samples, but the data has %d of %d; give the file that the scanner ran with --sequence",
			len(windows), windows[len(windows)-1].samples, len(s.Readouts), s.Readouts[len(s.Readouts)-1].Samples)
	}
	s.Warn("the scan stopped after %d of the sequence's %d readouts, so lines are missing; run it to its end", len(shots), len(windows))
	return shots, own, nil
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
			h := &shot{window: *w, parts: data[:n], run: run}
			h.Readout = readouts.Readout{Number: len(shots), Samples: samples, Coils: data[0].Coils, Dwell: w.dwell / microsecond, Pose: data[0].Pose}
			shots, data = append(shots, h), data[n:]
		}
	}
	if len(data) > 0 {
		return nil, false
	}
	return shots, true
}
