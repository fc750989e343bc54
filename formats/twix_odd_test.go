package formats

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mrirecon/mrirecon/array"
)

// oddScan is a strong readout whose samples count up.
func oddScan(line, coils, samples int) twixScan {
	s := twixScan{line: line, coils: coils, centre: samples / 2, samples: make([]complex64, coils*samples)}
	for i := range s.samples {
		s.samples[i] = complex(float32(i), 1)
	}
	return s
}

func TestTwixSetsOddReadoutsAside(t *testing.T) {
	image := twixImage(0, nil)
	for _, protocol := range []string{"", "sKSpace.ucTrajectory = 2"} {
		want := mustRead[complex64](t, openTwix(t, twixMeasurement{assigned: protocol, scans: image}))
		ownFrame, elsewhere := oddScan(0, 2, 48), oddScan(16, 2, 100)
		ownFrame.repetition, elsewhere.position[2] = 1, 50
		for _, odd := range []twixScan{oddScan(0, 2, 4096), oddScan(16, 2, 24), oddScan(3, 1, 64), oddScan(32, 5, 80), ownFrame, elsewhere} {
			for _, at := range []int{0, 13, 32} {
				f := openTwix(t, twixMeasurement{assigned: protocol, scans: slices.Insert(slices.Clone(image), at, odd)})
				assertSame(t, mustRead[complex64](t, f), want)
				assertSound(t, f)
				assertNoted(t, f, "--dataset measurement1_readouts1")
				aside := mustOpen(t, f.Path, Options{Dataset: "measurement1_readouts1"})
				if f.Name != "measurement1" || aside.Len(array.Coil) != odd.coils || !slices.Equal(mustRead[complex64](t, aside).Data, odd.samples) {
					t.Errorf("%s was read, and %v set aside", f.Name, aside.Shape)
				}
				assertBoxesAgree(t, aside)
			}
		}
	}
}

func TestTwixSetsNavigatorsAsideThoughTheyAreMore(t *testing.T) {
	var scans []twixScan
	for _, s := range twixImage(0, nil) {
		scans = append(scans, oddScan(s.line, 2, 4), s, oddScan(s.line, 2, 4))
	}
	f := openTwix(t, twixMeasurement{scans: scans})
	assertShows(t, f, "2x32x32 coil,y,x", 1e-3, 0)
	assertSound(t, f)
	assertBoxesAgree(t, mustOpen(t, f.Path+":measurement1_readouts1", Options{}))
	if other := mustOpen(t, f.Path, Options{Role: Image}); other.Name != f.Name {
		t.Errorf("%s was chosen unasked", other.Name)
	}
}

func TestTwixWarnsIfTheImageNeededOddReadouts(t *testing.T) {
	for _, protocol := range []string{"", "sKSpace.ucTrajectory = 2"} {
		hole := twixImage(0, nil)
		hole[16] = oddScan(16, 2, 80)
		otherCoils := twixImage(0, func(s *twixScan) { s.slice, s.coils, s.samples = 1, 1, s.samples[:64] })
		for _, scans := range [][]twixScan{hole, slices.Concat(otherCoils, twixImage(0, nil))} {
			f := openTwix(t, twixMeasurement{assigned: protocol, scans: scans})
			if assertWarned(t, f, "may belong to the image"); f.Len(array.Coil) != 2 || f.Len(array.Slice) != 1 {
				t.Errorf("got the shape %v", f.Shape)
			}
		}
	}
}

func TestTwixKeepsPartialEchoesAmongWholeOnes(t *testing.T) {
	first := twixImage(0, func(s *twixScan) { s.cut(12) })
	f := openTwix(t, twixMeasurement{scans: append(first, twixImage(1, func(s *twixScan) { s.echo = 1 })...)})
	assertShows(t, f, "2x2x32x64 frame,coil,y,x", 1e-3, 0, 1)
	assertSound(t, f)
	f = openTwix(t, twixMeasurement{scans: slices.Concat(first[:6], twixImage(0, nil)[6:])})
	if assertSound(t, f); countTrue(t, f.Mask) != 32*64-6*12 {
		t.Errorf("%d samples are measured", countTrue(t, f.Mask))
	}
}

func TestRefusedScansAreDescribed(t *testing.T) {
	path := twixFile(t, twixMeasurement{scans: twixImage(1, nil)},
		twixMeasurement{scans: twixImage(0, nil), assigned: "sSliceAcceleration.lMultiBandFactor = 3"})
	spectrum := plainPFile(27)
	spectrum.shorts[58] = 0x80
	for path, words := range map[string][2]string{path: {"multiband", "gre"}, spectrum.write(t): {"spectroscopy", "2dfast"}} {
		assertRefused(t, path, ErrUnsupported, words[0])
		if _, err := Open(t.Context(), path, Options{Role: Image}); !mentions(err, words[0]) {
			t.Errorf("as an image: %v", err)
		}
		if d, err := Describe(t.Context(), path, Options{}); err != nil || !slices.Contains(d.Facts, Fact{"sequence", words[1]}) {
			t.Errorf("described as %v; error %v", d, err)
		}
	}
	assertRefused(t, path+":measurement2", ErrUnsupported, "multiband")
	assertShows(t, mustOpen(t, path+":measurement1", Options{}), "2x32x32 coil,y,x", 1e-3, 1)
	assertShape(t, mustOpen(t, path+":measurement2_readouts1", Options{}), "2x32x64")
}

func TestTwixWarnsOfWhatItDoesNotKnow(t *testing.T) {
	image := twixImage(0, nil)
	marked := func(bit int) []twixScan { return twixImage(0, func(s *twixScan) { s.flags = uint64(s.line%2) << bit }) }
	var spokes, gapped []twixScan
	for i := range 32 {
		path := make([][3]float64, 64)
		sin, cos := math.Sincos(math.Pi * float64(i) / 32)
		for j := range path {
			path[j] = [3]float64{cos * float64(j-32) / 256, sin * float64(j-32) / 256}
		}
		spokes = append(spokes, twixScan{line: i, centre: 32, samples: blobs(0).along(path)})
		gapped = append(gapped, twixScan{line: i % 8, partition: i / 8 * 2, samples: spokes[i].samples})
	}
	const radial = "sKSpace.ucTrajectory = 2\n"
	for word, m := range map[string]twixMeasurement{
		"newer":                {scans: image, nested: `<ParamString."SoftwareVersions"> { "syngo MR XC10" }`},
		"reversed in sign":     {scans: marked(17)},
		"factor of their own":  {scans: marked(12)},
		"Hadamard":             {scans: marked(13)},
		"mode 3":               {scans: image, nested: `<ParamLong."alRegridMode"> { 3 }`},
		"lacks the matrix":     {scans: image, assigned: "sKSpace.lBaseResolution = 0"},
		"has 16 of 64":         {scans: image, assigned: "sKSpace.lPhaseEncodingLines = 16"},
		"has 32 of 32":         {scans: image, assigned: "sKSpace.lBaseResolution = 16"},
		"not 3-D":              {scans: append(twixImage(0, func(s *twixScan) { s.partition = 1 }), image...)},
		"radial or spiral":     {scans: spokes},
		"different images":     {scans: append(twixImage(0, func(s *twixScan) { s.segment = 1; s.times(1i) }), image...)},
		"fold onto each other": {scans: gapped, assigned: radial + "sKSpace.ucDimension = 4\nsKSpace.lPartitions = 8"},
		"repeat theirs":        {scans: append(twixImage(0, func(s *twixScan) { s.repetition = 1 })[:20], image...), assigned: radial},
	} {
		t.Run(word, func(t *testing.T) { assertWarned(t, openTwix(t, m), word) })
	}
	for _, code := range []int{3, 6, 16} {
		if f := openTwix(t, twixMeasurement{scans: image, assigned: fmt.Sprint("sKSpace.ucTrajectory = ", code)}); f.Len(array.Shot) != 32 {
			t.Errorf("the trajectory %d gave the shape %v", code, f.Shape)
		}
	}
	slices.Reverse(spokes)
	assertNoted(t, openTwix(t, twixMeasurement{scans: spokes, assigned: radial}), "order of their line counter")
}

func TestTwixTakesNoisyAveragesAndEmptySlicesForSound(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	m := twixMeasurement{nested: `<ParamString."SoftwareVersions"> { "syngo MR XA61" }`}
	for i := range 3 * 2 {
		m.scans = append(m.scans, twixImage(0, func(s *twixScan) {
			s.slice, s.average, s.flags = i/2, i%2, 1<<17
			s.times(complex(float32(i/4), 0))
			for j := range s.samples {
				s.samples[j] += complex(float32(random.NormFloat64()), float32(random.NormFloat64())) / 2
			}
		})...)
	}
	assertSound(t, openTwix(t, m))
}
