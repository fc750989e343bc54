package formats

import (
	"slices"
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
