package formats

import (
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/pulseq"
	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

func TestPulseqGradientsGiveLinesSlicesAndEchoes(t *testing.T) {
	for minor := 3; minor <= 5; minor++ {
		q := newSequence(minor)
		q.add(seqBlock{samples: 16}) // noise
		for _, y := range rand.New(rand.NewPCG(1, 1)).Perm(32) {
			for _, slice := range []int{2, 0, 1} {
				q.excite(float64(7 * (slice - 1)))
				for echo := range 2 {
					q.object = blobs(2*slice + echo)
					q.line(16-y, float64(1-2*echo), seqBlock{samples: 64, shaped: y%2 == 0})
				}
			}
		}
		f := q.open(t)
		assertShows(t, f, "3x2x2x32x32 slice,frame,coil,y,x", 2e-3, 0, 1, 2, 3, 4, 5)
		assertVoxels(t, f, "slice:7 x:4 y:4")
		assertSound(t, f)
		times := f.tags[container.RepetitionTimeTag] + " " + f.tags[container.FlipAngleTag]
		echoes := container.ParseNumbers(f.tags[container.EchoTimeTag])
		if f.Noise == nil || f.Geometry.Direction != nil || minor > 3 && (times != "18 90" || len(echoes) != 2 || math.Abs(echoes[0]-3)+math.Abs(echoes[1]-5) > 0.03) {
			t.Errorf("1.%d: noise %v, directions %v, TR and angle %s, echoes at %v", minor, f.Noise, f.Geometry.Direction, times, echoes)
		}
	}
}

func TestPulseqSpinEchoTrains(t *testing.T) {
	q := newSequence(4)
	q.definitions = "FOV 128 128 128"
	for shot := range 8 {
		q.excite(0)
		q.moveTo([3]float64{0.2, 0, 0.0003})
		for echo := range 4 {
			q.add(seqBlock{area: [3]float64{2: 0.8}, degrees: 150})
			q.k[2] = 0 // a residue in the sequence's arithmetic, which a thin slice does not feel
			q.read([3]float64{1: float64(8*echo+shot-16) / 128}, [3]float64{1}, seqBlock{samples: 32})
			q.moveTo([3]float64{0.2})
		}
	}
	assertShows(t, q.open(t), "2x32x32 coil,y,x", 2e-3, 0)
}

func TestPulseqVolumeReadAlongY(t *testing.T) {
	q := newSequence(5)
	q.definitions = "FOV 0.128 0.128 0.048"
	for i := range 12 * 32 {
		q.add(seqBlock{degrees: 10})
		q.read([3]float64{float64(i%32-16) / 128, 0, float64(i/32-6) / 48}, [3]float64{1: 1}, seqBlock{samples: 32})
	}
	f := q.open(t)
	assertVoxels(t, f, "x:4 y:4 z:4")
	got := mustRead[complex128](t, f)
	want := make([]complex128, len(got.Data))
	for i := range want {
		want[i] = blobs(0).at([3]float64{float64(i/32%32-16) / 128, (float64(i%32) - 15.5) / 128, float64(i/1024%12-6) / 48}, i/1024/12)
	}
	if e := misfit(got.Data, want); !slices.Equal(got.Shape, []int{2, 12, 32, 32}) || e > 1e-3 {
		t.Errorf("shape %v, error %g", got.Shape, e)
	}
}

func TestPulseqLabelsAndAcceleration(t *testing.T) {
	q := newSequence(4)
	q.object = 3
	for y := -4; y < 4; y++ {
		q.excite(0, "LABELSET 1 REF")
		q.line(y, 1, seqBlock{samples: 32})
	}
	for set := range 2 {
		q.object = blobs(set)
		q.add(seqBlock{labels: []string{"LABELINC 1 SET", "LABELSET 0 REF", "LABELSET -1 AVG"}})
		for range 2 {
			q.add(seqBlock{labels: []string{"LABELINC 1 AVG"}})
			for y := -16; y < 16; y += 2 {
				q.excite(0)
				q.line(y, 1, seqBlock{samples: 32})
			}
		}
	}
	f := q.open(t)
	assertNoted(t, f, "2 sets", "averaged up to 2", "8 lines of a separate reference")
	// Folded copies add with a phase that depends on the half step along x, which they share.
	assertShows(t, f, "2x2x32x32 frame,coil,y,x", 2e-3, 0, 1)
}

func TestPulseqRepeatsAreFrames(t *testing.T) {
	q := plainSequence()
	q.object = 1
	for y := range 32 {
		q.excite(0)
		q.line(y-16, 1, seqBlock{samples: 32})
	}
	assertShows(t, q.open(t), "2x2x32x32 frame,coil,y,x", 2e-3, 0, 1)
	// So are the scanner's own runs of a sequence.
	once := plainSequence()
	once.scans = q.scans
	assertShows(t, once.open(t), "2x2x32x32 frame,coil,y,x", 2e-3, 0, 1)
	q.excite(0)
	q.line(0, 1, seqBlock{samples: 32})
	assertWarned(t, q.open(t), "more often")
}

func TestPulseqEPI(t *testing.T) {
	for _, navigators := range []int{0, 3} {
		q := newSequence(4)
		q.excite(0)
		for i := -navigators; i < 32; i++ {
			y, sign := map[bool]int{true: 16 - i}[i >= 0], float64(1-2*(i&1))
			q.line(y, sign, seqBlock{samples: 60, ramps: true})
			if sign < 0 {
				q.scans[len(q.scans)-1].times(0.8 + 0.6i)
			}
		}
		f := q.open(t)
		assertShows(t, f, "2x32x32 coil,y,x", 0.01, 0)
		assertNoted(t, f, "regridded", map[int]string{0: "from the image", 3: "from the navigators"}[navigators])
	}
}

func TestPulseqOffTheGrid(t *testing.T) {
	spokes := func(partitions int, direction func(spoke, partition int) [3]float64) *seqFile {
		q := newSequence(4)
		q.definitions, q.segment = "FOV 0.128 0.128 0.032", 24
		for i := range 10 * partitions {
			q.excite(0)
			q.read([3]float64{2: float64(i%partitions-partitions/2) / 32}, direction(i/partitions, i%partitions), seqBlock{samples: 64})
		}
		return q
	}
	inPlane := func(angle int) [3]float64 {
		return [3]float64{math.Cos(1.94 * float64(angle)), math.Sin(1.94 * float64(angle))}
	}
	f := spokes(1, func(spoke, _ int) [3]float64 { return inPlane(spoke) }).open(t)
	assertOnPath(t, f, "2x10x64 coil,shot,sample", 0)
	assertVoxels(t, f, "slice:32 x:4 y:4")

	f = spokes(8, func(spoke, _ int) [3]float64 { return inPlane(spoke) }).open(t)
	if assertVoxels(t, f, "slice:4 x:4 y:4"); !slices.Equal(f.Shape, []int{8, 2, 10, 64}) {
		t.Errorf("a stack of stars has the shape %v", f.Shape)
	}
	f = spokes(8, func(spoke, partition int) [3]float64 { return inPlane(8*spoke + partition) }).open(t)
	assertOnPath(t, f, "2x80x64 coil,shot,sample", 0)
	f = spokes(1, func(spoke, _ int) [3]float64 {
		d, tilt := inPlane(spoke), float64(spoke)/6
		return [3]float64{d[0] * math.Cos(tilt), d[1] * math.Cos(tilt), math.Sin(tilt)}
	}).open(t)
	if assertOnPath(t, f, "2x10x64 coil,shot,sample", 0); f.ImageSize[array.Z] != 8 {
		t.Errorf("a volume has the size %v", f.ImageSize)
	}

	q := newSequence(5)
	for spoke := range 10 {
		q.excite(0)
		turn := 0.1 + 1.94*float64(spoke)
		q.add(seqBlock{area: [3]float64{-1.0 / 6}, turn: turn})
		for echo := range 2 {
			q.object = blobs(echo)
			q.add(seqBlock{area: [3]float64{float64(1-2*echo) / 3}, turn: turn, samples: 32})
		}
	}
	assertOnPath(t, q.open(t), "2x2x10x32 frame,coil,shot,sample", 0, 1)
}

func TestPulseqFileIsFoundOrMissed(t *testing.T) {
	q := plainSequence()
	m := q.measurement()
	alone := mustOpen(t, twixFile(t, m), Options{})
	assertShows(t, alone, "2x32x32 coil,y,x", 2e-3, 0)
	assertWarned(t, alone, "order of acquisition")

	named := fileOf(t, "other.txt", "\ufeff"+strings.ReplaceAll(q.String(), "\n", "\r\n"))
	f := mustOpen(t, alone.Path, Options{Sequence: named})
	if assertSound(t, f); !slices.Contains(f.Paths, named) {
		t.Errorf("the files read are %v", f.Paths)
	}

	m.nested = `<ParamString."tSequenceVariant"> { "` + seqSignature + `" }`
	signed := twixFile(t, m)
	if err := os.WriteFile(filepath.Join(filepath.Dir(signed), "gre.seq"), []byte(q.String()), 0o666); err != nil {
		t.Fatal(err)
	}
	assertNoted(t, mustOpen(t, signed, Options{}), "gre.seq")
	m.scans = m.scans[:24]
	assertWarned(t, mustOpen(t, twixFile(t, m), Options{Sequence: named}), "stopped after 24")
	assertWarned(t, mustOpen(t, signed, Options{Sequence: fileOf(t, "a.seq", strings.Replace(q.String(), "Hash 0", "Hash 1", 1))}), "signature")
}

func TestPulseqRefusals(t *testing.T) {
	q := plainSequence()
	path, text := twixFile(t, q.measurement()), q.String()
	longer := plainSequence()
	longer.line(0, 1, seqBlock{samples: 32})
	twoBands := strings.Repeat("1\n1\n1\n1\n1\n-1\n-1\n-1\n-1\n-1\n", 40)
	for word, sequence := range map[string]string{
		"33 readouts":     longer.String(),
		"1.2 to 1.5":      strings.Replace(text, "minor 4", "minor 9", 1),
		"no Pulseq":       "a,b\n1,2\n",
		"line 11":         strings.Replace(text, "[BLOCKS]\n1 100", "[BLOCKS]\n1 x", 1),
		"claims":          strings.Replace(text, "num_samples 400", "num_samples 2000000000", 1),
		"does not expand": strings.Replace(text, "\n397\n", "\n390\n", 1),
		"multiband":       strings.Replace(text, "400\n1\n0\n0\n397\n", "400\n"+twoBands, 1),
	} {
		if _, err := Open(t.Context(), path, Options{Sequence: fileOf(t, "a.seq", sequence)}); !mentions(err, word, "a.seq") {
			t.Errorf("got %v, want %q", err, word)
		}
	}
	spectrum := newSequence(4)
	spectrum.excite(0)
	spectrum.add(seqBlock{samples: 32})
	assertRefused(t, spectrum.write(t), ErrUnsupported, "spectroscopy")
	if _, err := Open(t.Context(), fixture("numpy/c.npy"), Options{Sequence: "a.seq"}); !errors.Is(err, ErrUnsupported) || !mentions(err, "--sequence") {
		t.Errorf("a sequence for an array gives %v", err)
	}
}

func smallSequences() (texts []string) {
	for minor := 3; minor <= 5; minor++ {
		q := newSequence(minor)
		q.excite(1, "LABELSET 1 SLC")
		for y := range 8 {
			q.line(y-4, float64(1-y%2*2), seqBlock{samples: 8, ramps: minor == 4, shaped: y == 0, turn: float64(minor / 5 * y)})
		}
		texts = append(texts, q.String())
	}
	train, halves := newSequence(4), newSequence(5)
	train.tiltBy(30, [3]float64{1, 1})
	train.excite(0)
	train.moveTo([3]float64{-0.01, -seqStep})
	train.train([]seqLobe{{area: [2]float64{0.02}, blip: seqStep, short: true}, {area: [2]float64{-0.02}, short: true}}, 12.5, 0)
	for y := range 8 {
		halves.add(seqBlock{area: [3]float64{2: float64(1 - y%2*2)}, degrees: 10, half: true, phase: spoiling(y)})
		halves.line(y/2-2, 1, seqBlock{samples: 8, hertz: 100, modulation: []float64{0, 3, 1, 4, 1, 5, 9, 2}})
	}
	texts = append(texts, train.String(), halves.String())
	return texts
}

// trySequence may fail to describe a scan, but must not panic or allocate without bound.
func trySequence(t *testing.T, text string) {
	before := allocated()
	s := &readouts.Scan{ReadSamples: func(dst []complex64, _ *readouts.Readout, _ int) error { clear(dst); return nil }}
	for range 8 {
		s.Readouts = append(s.Readouts, &readouts.Readout{Samples: 8, Coils: 1})
	}
	if pulseq.DescribeFrom(t.Context(), s, text, seqSignature) == nil {
		if variables, err := s.Variables(); err == nil {
			readFew(t.Context(), variables)
		}
	}
	if used := allocated() - before; used > 512<<20+64*container.MaxInflation*uint64(len(text)) {
		t.Fatalf("%d bytes of input allocated %d", len(text), used)
	}
}

func FuzzPulseq(f *testing.F) {
	for _, text := range smallSequences() {
		f.Add(text)
	}
	f.Fuzz(trySequence)
}

// withWrongNumber replaces one of the numbers in a text by one of a few awkward ones.
func withWrongNumber(random *rand.Rand, text string) string {
	found := numberInText.FindAllStringIndex(text, -1)
	at, awkward := found[random.IntN(len(found))], []string{"0", "-1", "1", "3", "0.5", "1e-9", "70000", "1e14"}
	return text[:at[0]] + awkward[random.IntN(len(awkward))] + text[at[1]:]
}

var numberInText = regexp.MustCompile(`\b[0-9][0-9.]*`)

func TestPulseqSurvivesWrongNumbers(t *testing.T) {
	random, texts := rand.New(rand.NewPCG(3, 4)), smallSequences()
	for i := range 450 {
		trySequence(t, withWrongNumber(random, withWrongNumber(random, texts[i%len(texts)])))
	}
}
