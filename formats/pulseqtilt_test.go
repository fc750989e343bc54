package formats

import (
	"math"
	"testing"
)

// Turns about each axis, by a little and by much, and one that puts lines on the diagonals of a grid.
var seqTilts = []struct {
	degrees float64
	axis    [3]float64
}{{30, [3]float64{1}}, {-60, [3]float64{1}}, {45, [3]float64{1}}, {0.5, [3]float64{1: 1}}, {70, [3]float64{2: 1}}, {50, [3]float64{1, -2, 1}}}

func TestPulseqTiltedSlices(t *testing.T) {
	for i, tilt := range seqTilts {
		q := newSequence(5)
		q.definitions, q.byExtension = "FOV 0.128 0.192 0.005", i%2 == 1
		q.tiltBy(tilt.degrees, tilt.axis)
		for y := range 48 {
			for _, slice := range []int{1, 0} {
				q.object = blobs(slice)
				q.excite(float64(7 * slice))
				q.read([3]float64{1: float64(y-24) / 192}, [3]float64{1}, seqBlock{samples: 64})
			}
		}
		f := q.open(t)
		assertShows(t, f, "2x2x48x32 slice,coil,y,x", 2e-3, 0, 1)
		assertVoxels(t, f, "slice:7 x:4 y:4")
		assertSound(t, f)
	}
}

func TestPulseqTiltedVolume(t *testing.T) {
	for i, tilt := range seqTilts {
		q := newSequence(4)
		q.definitions = "FOV 0.128 0.128 0.064"
		q.tiltBy(tilt.degrees, tilt.axis)
		for n := range 16 * 32 {
			if i%2 == 0 {
				q.excite(0)
			} else {
				q.add(seqBlock{degrees: 10})
			}
			q.read([3]float64{0, float64(n%32-16) / 128, float64(n/32-8) / 64}, [3]float64{1}, seqBlock{samples: 32})
		}
		f := q.open(t)
		assertShows(t, f, "2x16x32x32 coil,z,y,x", 2e-3, 0)
		assertVoxels(t, f, "x:4 y:4 z:4")
	}
}

func TestPulseqTiltedSpokes(t *testing.T) {
	for _, axis := range [][3]float64{{1}, {1, 2}} {
		q := newSequence(4)
		q.tiltBy(55, axis)
		for spoke := range 10 {
			q.excite(0)
			q.read([3]float64{}, [3]float64{math.Cos(1.94 * float64(spoke)), math.Sin(1.94 * float64(spoke))}, seqBlock{samples: 64})
		}
		f := q.open(t)
		assertOnPath(t, f, "2x10x64 coil,shot,sample", 0)
		assertVoxels(t, f, "slice:5 x:4 y:4")
	}
}

func TestPulseqSlicesInSeveralDirections(t *testing.T) {
	q := newSequence(4)
	for y := range 32 {
		for slice, degrees := range []float64{0, 90, 40} {
			q.object = blobs(slice)
			q.tiltBy(degrees, [3]float64{-1})
			q.excite(0)
			q.line(y-16, 1, seqBlock{samples: 32})
		}
	}
	f := q.open(t)
	assertShows(t, f, "3x2x32x32 slice,coil,y,x", 2e-3, 0, 1, 2)
	assertNoted(t, f, "3 directions")
}

// A pulse may be tilted against the image, to excite only a part of it.
func TestPulseqTiltedPulseAlone(t *testing.T) {
	q := newSequence(4)
	for y := range 32 {
		q.add(seqBlock{area: [3]float64{0, 0.3, 0.8}, degrees: 90})
		q.line(y-16, 1, seqBlock{samples: 32})
	}
	assertShows(t, q.open(t), "2x32x32 coil,y,x", 2e-3, 0)
}
