package formats

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func spoiling(n int) float64    { return math.Mod(117*math.Pi/180*float64(n*(n+1)/2), 2*math.Pi) }
func alternating(n int) float64 { return math.Pi * float64(n%2) }
func steady(int) float64        { return 0 }

func (q *seqFile) exciteWith(b seqBlock) {
	b.area, b.degrees = [3]float64{2: 0.8}, 20
	q.add(b)
	q.moveTo([3]float64{})
}

func (q *seqFile) phasedLines(pulse, receiver func(line int) float64) *seqFile {
	for y := range 32 {
		q.exciteWith(seqBlock{phase: pulse(y)})
		q.line(y-16, 1, seqBlock{samples: 32, phase: receiver(y)})
	}
	return q
}

func assertPhasesKept(t *testing.T, f *File) {
	t.Helper()
	if assertSound(t, f); slices.ContainsFunc(f.Notes, func(note string) bool { return strings.Contains(note, "phase of the pulses") }) {
		t.Errorf("the phases were not left alone: %q", f.Notes)
	}
}

func TestPulseqPhaseOfPulses(t *testing.T) {
	rising := func(n int) float64 { return float64(n) }
	for _, pulse := range []func(int) float64{spoiling, alternating, rising} {
		followed := newSequence(4).phasedLines(pulse, pulse).open(t)
		assertShows(t, followed, "2x32x32 coil,y,x", 2e-3, 0)
		assertPhasesKept(t, followed)
		assertShows(t, newSequence(3).phasedLines(pulse, steady).open(t), "2x32x32 coil,y,x", 2e-3, 0)
	}
	twice := func(n int) float64 { return 2 * spoiling(n) }
	assertShows(t, newSequence(5).phasedLines(spoiling, twice).open(t), "2x32x32 coil,y,x", 2e-3, 0)

	q := newSequence(5)
	for y := range 32 {
		q.exciteWith(seqBlock{perMegahertz: spoiling(y) / seqMegahertz})
		q.line(y-16, 1, seqBlock{samples: 32})
	}
	assertShows(t, q.open(t), "2x32x32 coil,y,x", 2e-3, 0)
}

func TestPulseqDataTellsTheSenseOfPhases(t *testing.T) {
	for _, other := range []float64{0, -1, -2} {
		lines, spokes := newSequence(4), newSequence(4)
		lines.otherSense, spokes.otherSense = other, other
		assertShows(t, lines.phasedLines(spoiling, steady).open(t), "2x32x32 coil,y,x", 2e-3, 0)
		for spoke := range 24 {
			spokes.exciteWith(seqBlock{phase: spoiling(spoke)})
			spokes.read([3]float64{}, [3]float64{math.Cos(float64(spoke) / 7.6), math.Sin(float64(spoke) / 7.6)}, seqBlock{samples: 64})
		}
		assertOnPath(t, spokes.open(t), "2x24x64 coil,shot,sample", 0)
	}
}

func TestPulseqPhaseCycling(t *testing.T) {
	q := newSequence(4)
	for y := range 32 {
		for average, label := range []string{"LABELSET 0 AVG", "LABELSET 1 AVG"} {
			q.exciteWith(seqBlock{phase: alternating(average), labels: []string{label}})
			q.line(y-16, 1, seqBlock{samples: 32})
		}
	}
	assertShows(t, q.open(t), "2x32x32 coil,y,x", 2e-3, 0)
}

func TestPulseqPhaseOfSpinEchoes(t *testing.T) {
	for name, c := range map[string]struct {
		excitation, position, leftOver, otherSense float64
		kept                                       bool
	}{
		"CPMG":                     {excitation: math.Pi / 2, kept: true},
		"Carr-Purcell":             {},
		"simulated without phases": {otherSense: -1},
		"off centre":               {excitation: math.Pi / 2, position: 3.3},
		"ill rephased":             {excitation: math.Pi / 2, position: 120, leftOver: 0.001},
	} {
		t.Run(name, func(t *testing.T) {
			q := newSequence(4)
			q.slice, q.otherSense = c.position, c.otherSense
			for shot := range 8 {
				q.add(seqBlock{area: [3]float64{2: 0.8}, degrees: 90, hertz: 1000 * c.position, phase: c.excitation})
				q.moveTo([3]float64{0.2, 0, c.leftOver})
				for echo := range 4 {
					// The gradient is half as strong, so the frequency's phase does not cancel.
					q.add(seqBlock{area: [3]float64{2: 0.4}, degrees: 180, hertz: 500 * c.position})
					q.read([3]float64{0, float64(8*echo+shot-16) / 128, q.k[2]}, [3]float64{1}, seqBlock{samples: 32})
					q.moveTo([3]float64{0.2, 0, q.k[2]})
				}
			}
			f := q.open(t)
			if assertShows(t, f, "2x32x32 coil,y,x", 0.04, 0); c.kept {
				assertPhasesKept(t, f)
			}
		})
	}
}

// The receiver moves the field of view by a phase that follows the gradients.
func TestPulseqMovedFieldOfViewStays(t *testing.T) {
	const x, y = 12, -20
	const hertz = x * 0.25 / 600e-6
	for name, c := range map[string]struct{ pulse, followed func(int) float64 }{
		"steady": {steady, steady}, "spoiled": {spoiling, spoiling}, "not followed": {spoiling, steady},
	} {
		q, plain := newSequence(4), newSequence(4)
		for n := range 32 {
			q.exciteWith(seqBlock{phase: c.pulse(n)})
			q.line(n-16, 1, seqBlock{samples: 32, hertz: hertz, phase: c.followed(n) + 2*math.Pi*y*float64(n-16)/128})
			plain.exciteWith(seqBlock{})
			plain.line(n-16, 1, seqBlock{samples: 32})
			for i := range plain.scans[n].samples {
				plain.scans[n].samples[i] *= complex64(cmplx.Rect(1, -2*math.Pi*(x*(float64(i%32)+0.5)+y*float64(n-16))/128))
			}
		}
		if e := misfit(mustRead[complex128](t, q.open(t)).Data, mustRead[complex128](t, plain.open(t)).Data); e > 1e-3 {
			t.Errorf("%s: the moved image has an error of %.3g", name, e)
		}
	}
}

// A frequency alone leaves each spoke a phase of its own at the echo.
func TestPulseqSpokesMovedByFrequency(t *testing.T) {
	q := newSequence(4)
	for spoke := range 10 {
		sin, cos := math.Sincos(1.94 * float64(spoke))
		q.exciteWith(seqBlock{})
		q.read([3]float64{}, [3]float64{cos, sin}, seqBlock{samples: 64, hertz: 12 * cos * 0.25 / 600e-6})
	}
	f := q.open(t)
	got, path := mustRead[complex128](t, f).Data, mustRead[complex128](t, f.Trajectory).Data
	want := make([]complex128, len(got))
	for i := range want {
		k := path[i%len(path)] / 4
		want[i] = blobs(0).at([3]float64{real(k), imag(k)}, i/len(path)) * cmplx.Rect(1, -2*math.Pi*12*real(k))
	}
	if e := misfit(got, want); e > 1e-3 {
		t.Errorf("the samples have an error of %.3g", e)
	}
}

func TestPulseqReceiverPhaseForEachSample(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	rough, smooth, slight := make([]float64, 32), make([]float64, 32), make([]float64, 32)
	for i := range rough {
		rough[i], smooth[i], slight[i] = 6*random.Float64(), float64(i*i)/200, random.Float64()/10
	}
	for name, c := range map[string]struct {
		modulation []float64
		inData     float64
		warned     bool
	}{"rough": {rough, 1, false}, "applied": {rough, 0, false}, "to undo": {rough, -1, false}, "smooth": {smooth, 1, true}, "slight": {slight, 0, false}} {
		t.Run(name, func(t *testing.T) {
			q := newSequence(5)
			for y := range 32 {
				q.excite(0)
				q.line(y-16, 1, seqBlock{samples: 32, modulation: c.modulation})
				for i := range q.scans[y].samples {
					q.scans[y].samples[i] *= complex64(cmplx.Rect(1, c.inData*c.modulation[i%32]))
				}
			}
			f := q.open(t)
			if assertShows(t, f, "2x32x32 coil,y,x", 2e-3, 0); len(f.Warnings) > 0 != c.warned {
				t.Errorf("the warnings are %q", f.Warnings)
			}
		})
	}
}

func TestPulseqHalfPulsesAreAdded(t *testing.T) {
	for minor, position := range map[int]float64{3: 0, 4: 7, 5: 0} {
		q := newSequence(minor)
		q.slice, q.definitions = position, "FOV 0.128 0.128 0.008"
		for n := range 20 {
			sign := float64(1 - n%2*2)
			q.add(seqBlock{area: [3]float64{2: 0.8 * sign}, degrees: 10, half: true, hertz: 1000 * position * sign, phase: spoiling(n)})
			q.moveTo([3]float64{})
			sin, cos := math.Sincos(1.94 * float64(n/2))
			q.add(seqBlock{area: [3]float64{cos / 8, sin / 8}, samples: 32, ramps: true, phase: spoiling(n)})
			// What each half excites outside the slice cancels in their sum.
			q.scans[n].times(complex(1, float32(sign)/2))
		}
		f := q.open(t)
		assertOnPath(t, f, "2x10x32 coil,shot,sample", 0)
		assertSound(t, f)
	}
}
