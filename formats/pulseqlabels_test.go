package formats

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestPulseqOfflineReadouts(t *testing.T) {
	q := newSequence(5)
	for y := range 32 {
		q.object = 3
		q.excite(0, "LABELSET 1 OFF")
		q.line(0, 1, seqBlock{samples: 32})
		q.object = 0
		q.excite(0, "LABELSET 0 OFF")
		q.line(y-16, 1, seqBlock{samples: 32})
	}
	recorded := q.open(t)
	assertNoted(t, recorded, "left out 32")
	q.scans = slices.DeleteFunc(q.scans, func(s twixScan) bool { return s.line%2 == 0 })

	all := newSequence(5)
	for y := range 32 {
		all.excite(0, "LABELSET 1 OFF")
		all.line(y-16, 1, seqBlock{samples: 32})
	}
	for _, f := range []*File{recorded, q.open(t), all.open(t)} {
		assertShows(t, f, "2x32x32 coil,y,x", 2e-3, 0)
		assertSound(t, f)
	}
}

func TestPulseqNamesWhatItCannotFollow(t *testing.T) {
	q := newSequence(5)
	for y := range 32 {
		q.excite(0, "LABELINC 1 LIN", "LABELSET 1 TRID", "LABELSET 1 NOSLC")
		q.line(y-16, 1, seqBlock{samples: 32, labels: []string{"LABELSET 0 SEG"}})
	}
	path, text := twixFile(t, q.measurement()), q.String()
	with := func(old, new string) *File {
		return mustOpen(t, path, Options{Sequence: fileOf(t, "a.seq", strings.Replace(text, old, new, 1))})
	}
	const shapes = "[SHAPES]"
	known := with(shapes, "extension TRIGGERS 4\n1 2 1 0 100\nextension DELAYS 5\n1 0 -100 1 TE\nextension RF_SHIMS 6\n1 2 1 0 1 1.57\n"+shapes)
	assertSound(t, known)
	assertNoted(t, known, "soft delays")
	for word, change := range map[string][2]string{
		`section "COILS"`:    {shapes, "[COILS]\nhead 20\n" + shapes},
		`extension "WARPS"`:  {shapes, "extension WARPS 4\nleft 1\n" + shapes},
		`extension "SHEARS"`: {"FOV", "RequiredExtensions ROTATIONS SHEARS\nFOV"},
		`label "DUMMY"`:      {"0 SEG", "0 DUMMY"},
		`pulse "x"`:          {" u\n", " x\n"},
		`columns in "TRAP"`:  {"200 600 200 0", "200 600 200 0 7"},
		"labelled SMS":       {"0 SEG", "1 SMS"},
		"NOPOS, NOROT":       {"1 NOSLC", "0 NOSCL"},
		"RF shim changes":    {"[EXTENSIONS]\n1 2 1 0", "extension RF_SHIMS 4\n1 1 1 0\n[EXTENSIONS]\n1 4 1 0"},
	} {
		f := with(change[0], change[1])
		assertShows(t, f, "2x32x32 coil,y,x", 2e-3, 0)
		assertWarned(t, f, word)
	}
}

// A pulse with its own, coarser raster may be multiband too.
func TestPulseqMultibandOnCoarseRaster(t *testing.T) {
	q := plainSequence()
	magnitude, times := q.shape("400"+strings.Repeat(" 1 1 1 1 1 -1 -1 -1 -1 -1", 40)), q.shape("400 0.5 1 1 397")
	for i, row := range q.sections["RF"] {
		q.sections["RF"][i] = strings.Replace(row, " 1 2 0 ", fmt.Sprintf(" %d 2 %d ", magnitude, times), 1)
	}
	assertRefused(t, q.write(t), ErrUnsupported, "multiband")
}
