package pulseq

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

// eventColumns has the numbers in a row of each table, after its id, by the minor version.
var eventColumns = map[string][6]int{
	"RF":         {2: 6, 6, 7, 10},
	"GRADIENTS":  {2: 3, 3, 4, 6},
	"TRAP":       {2: 5, 5, 5, 5},
	"ADC":        {2: 5, 5, 5, 8},
	"DELAYS":     {2: 1, 1, 1, 1},
	"EXTENSIONS": {2: 3, 3, 3, 3},
}

// extensionColumns has the numbers that are needed from a row of each extension.
var extensionColumns = map[string]int{"LABELSET": 1, "LABELINC": 1, "ROTATIONS": 4, "RF_SHIMS": 0, "TRIGGERS": 0, "DELAYS": 0}

// needlessLabels say what the gradients do, or concern only the scanner.
var needlessLabels = []string{"LIN", "PAR", "REV", "SEG", "ACQ", "PMC", "TRID"}

// pulseUses are the initials of excitation, refocusing, inversion, saturation, preparation, other and undefined.
var pulseUses = []string{"e", "r", "i", "s", "p", "o", "u", ""}

// unknowns names what the file holds beyond the versions that are read.
func (q *sequence) unknowns() []string {
	found := map[string]bool{}
	add := func(what, name string) { found[fmt.Sprintf("%s %.20q", what, name)] = true }
	for _, name := range q.strangeSections {
		add("the section", name)
	}
	for _, name := range slices.Concat(slices.Collect(maps.Values(q.extensionNames)), q.requiredExtensions) {
		if _, known := extensionColumns[name]; !known {
			add("the extension", name)
		}
	}
	for name, columns := range eventColumns {
		for _, r := range q.tables[name] {
			if len(r.numbers) > columns[q.minor] {
				add("further columns in", name)
			} else if name == "RF" && !slices.Contains(pulseUses, r.word) {
				add("the use of a pulse", r.word)
			}
		}
	}
	for _, name := range []string{"extension LABELSET", "extension LABELINC"} {
		for _, r := range q.tables[name] {
			if labelNamed(r.word) < 0 && !slices.Contains(needlessLabels, r.word) {
				add("the label", r.word)
			}
		}
	}
	return slices.Sorted(maps.Keys(found))
}

// reportUnused tells of what the file holds that cannot be followed.
func (q *sequence) reportUnused(s *readouts.Scan) {
	const mostNames = 5
	if names := q.unknowns(); len(names) > 0 {
		s.Warn("the sequence has %s, which Pulseq 1.%d does not define and which is ignored; "+
			"if it changes the gradients or what the readouts are for, the image is wrong, so write the sequence without it",
			strings.Join(names[:min(len(names), mostNames)], " and "), q.minor)
	}
	if len(q.tables["extension DELAYS"]) > 0 {
		s.Note("the sequence has soft delays, which can be changed at the scanner; the echo and repetition times given are those in the file")
	}
	if megahertz(s) == 0 && q.phasesNeedField() {
		s.Warn("the phases of the sequence depend on the field strength, which the data does not state, " +
			"so the image may be smeared; add it to the header")
	}
}

// phasesNeedField reports whether pulses of one use, or windows, differ in the offsets that scale with the field.
func (q *sequence) phasesNeedField() bool {
	first := map[string][2]float64{}
	for name, column := range map[string]int{"RF": 6, "ADC": 3} {
		for _, r := range q.tables[name] {
			if q.minor < 5 || len(r.numbers) < column+2 || name == "RF" && r.word != "e" && r.word != "r" {
				continue
			}
			offsets := [2]float64(r.numbers[column:])
			if other, seen := first[name+r.word]; seen && other != offsets {
				return true
			}
			first[name+r.word] = offsets
		}
	}
	return false
}

// warnOfMixtures warns of what the scanner does to the lines that the file cannot tell.
func (l *layout) warnOfMixtures(steps []step) {
	if slices.ContainsFunc(l.lines, func(h *shot) bool { return h.OfImage() && h.labels[multiband] != 0 }) {
		l.Warn("its readouts are labelled SMS, so each image is probably a sum of slices; use the scanner's own images, or slice-GRAPPA")
	}
	if slices.ContainsFunc(steps, func(s step) bool { return s.from.source.shim != s.to.source.shim }) {
		l.Warn("the RF shim changes between the lines of one image, which may give it ghosts; tell such lines apart by the label SET")
	}
	if slices.ContainsFunc(steps, func(s step) bool {
		return !slices.Equal(s.from.labels[unmoved:unscaled+1], s.to.labels[unmoved:unscaled+1])
	}) {
		l.Warn("only some lines of an image are labelled NOPOS, NOROT or NOSCL, so it is wrong if the field of view was moved, " +
			"turned or scaled at the scanner; label them all alike")
	}
}
