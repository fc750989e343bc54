package clean

import (
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/operator"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/scan/scantest"
)

const coils, side, sigma = 6, 96, 0.03

var noiseless = scantest.New(coils, side)

// correlated returns noise of which every coil shares most with the one before.
func correlated(seed uint64, samples int, level float64) *scan.Array {
	noise := scantest.Noise(seed, coils*samples)
	for i := samples; i < len(noise); i++ {
		noise[i] = 0.9i*noise[i-samples] + complex(math.Sqrt(1-0.81), 0)*noise[i]
	}
	cmplxs.ScaleReal(level, noise)
	return scantest.Must(array.From(noise, []int{coils, samples}, array.Coil, array.Sample))
}

func withCorrelatedNoise() scantest.Scan {
	s := noiseless.Noisy(0)
	cmplxs.Add(s.KSpace.Data, correlated(1, side*side, sigma).Data)
	return s.Thinned(2, 16)
}

func said(c Cleaned) string { return strings.Join(c.Notes, "\n") }

func TestWhiteningFromTheSamples(t *testing.T) {
	s := withCorrelatedNoise().Samples()
	c := scantest.Must(Scan(Input{Samples: s, Adaptive: true}))
	power, _ := linalg.Covariance(c.Mix(correlated(2, 20000, sigma)).Data, coils).Eigen()
	// Before whitening the powers differ 80-fold.
	if power[0] > 4*power[coils-1] || math.Abs(c.Level()/sigma-1) > 0.2 || c.Notes != nil {
		t.Errorf("fresh noise has the powers %.2g, the level is %g, and the notes are %q", power, c.Level(), c.Notes)
	}
	if back := c.Channels.Coils(c.Samples.KSpace.Data, side*side); cmplxs.Distance(back, s.KSpace.Data, 2) > 1e-10 {
		t.Error("the channels do not give the coils back")
	}
	if plain := scantest.Must(Scan(Input{Samples: s})); plain.Samples.KSpace != s.KSpace {
		t.Error("the coils were mixed for a model that does not ask for it")
	}
}

func TestWhatIsLeftOfTheSignalIsNotTakenForNoise(t *testing.T) {
	// Without noise, a coil whose k-space is another's shifted along the readout is predicted exactly.
	s := scantest.New(3, side)
	n := side * side
	copy(s.KSpace.Data[n:], scantest.Noise(1, n))
	copy(s.KSpace.Data[:n-1], s.KSpace.Data[n+1:])
	own := noiseInSamples(s.Samples(), mixing{}).guide()
	if power, _ := own.covariance.Eigen(); power[0] > 200*power[2] {
		t.Errorf("the noise has the powers %g", power)
	}
}

func TestANoiseScanIsHeldAgainstTheData(t *testing.T) {
	s := withCorrelatedNoise().Samples()
	reordered := correlated(3, 2000, sigma)
	for i := range 2000 {
		reordered.Data[i] *= 0.01
	}
	for complaint, noise := range map[string]*scan.Array{
		"come from the noise scan": correlated(3, 2000, sigma), "quieter": correlated(3, 2000, sigma/50),
		"as loud": correlated(3, 2000, sigma*5), "coil to coil": reordered,
	} {
		c := scantest.Must(Scan(Input{Samples: s, Noise: noise, Adaptive: true}))
		if !strings.Contains(said(c), complaint) || math.Abs(c.Level()/sigma-1) > 0.2 {
			t.Errorf("%s: the level is %g, with the notes %q", complaint, c.Level(), c.Notes)
		}
	}
	if _, err := Scan(Input{Samples: s, Noise: correlated(3, 5, sigma)}); err == nil {
		t.Error("five samples whiten six coils")
	}
}

func TestDeadAndNoisyCoils(t *testing.T) {
	s := noiseless.Noisy(sigma)
	n := side * side
	clear(s.KSpace.Data[:2*n])
	clear(s.KSpace.Data[4*n:][:n])
	c := scantest.Must(Scan(Input{Samples: s.Samples()}))
	if level := c.Level(); c.Samples.Coils != 3 || !strings.Contains(said(c), "0, 1, 4") || math.Abs(level/sigma-1) > 0.3 {
		t.Errorf("%d channels with the level %g and the notes %q", c.Samples.Coils, level, c.Notes)
	}
	cmplxs.AddScaled(s.KSpace.Data[3*n:][:n], 8*sigma, scantest.Noise(5, n))
	if c = scantest.Must(Scan(Input{Samples: s.Samples()})); c.Channels.Trust.Data == nil || !strings.Contains(said(c), "weighted down: 3 ") {
		t.Errorf("the notes are %q", c.Notes)
	}
}

func TestSpikesAreLeftOutAndSignalIsNot(t *testing.T) {
	sound := noiseless.Noisy(sigma).Thinned(2, 16)
	add := func(s scantest.Scan, y, x int, size float64) {
		for coil := range coils {
			s.KSpace.Data[(coil*side+y)*side+x] += cmplx.Rect(size, float64(coil+x))
		}
	}
	for name, c := range map[string]struct {
		spoil func(scantest.Scan)
		want  []int
	}{
		"none":             {func(scantest.Scan) {}, nil},
		"one":              {func(s scantest.Scan) { add(s, 20, 70, 2) }, []int{20*side + 70}},
		"stronger than DC": {func(s scantest.Scan) { add(s, 48, 5, 1e4) }, []int{48*side + 5}},
		"a burst":          {func(s scantest.Scan) { add(s, 80, 30, 2); add(s, 80, 31, 3); add(s, 80, 32, 1) }, []int{80*side + 30, 80*side + 31, 80*side + 32}},
		"at the edge":      {func(s scantest.Scan) { add(s, 0, 0, 2); add(s, 70, 95, 2) }, []int{0, 70*side + 95}},
		"a grating":        {func(s scantest.Scan) { add(s, 20, 70, 2); add(s, 76, 26, 2) }, nil},
		"a strong DC":      {func(s scantest.Scan) { add(s, 48, 48, 1e4) }, nil},
	} {
		s := sound.Noisy(0)
		c.spoil(s)
		before := s.Samples()
		after, remarks := WithoutSpikes(before)
		spikes, count := Spikes(before)
		var got []int
		for i, measured := range after.Operator.Mask().Data {
			if measured != before.Operator.Mask().Data[i] {
				got = append(got, i)
			}
		}
		if !slices.Equal(got, c.want) || !slices.Equal(spikes[0], c.want) || count != len(c.want) || len(remarks.Notes) != min(count, 1) {
			t.Errorf("%s: %d spikes at %v, want %v", name, count, got, c.want)
		}
		if kept := scantest.Must(Scan(Input{Samples: before})); strings.Contains(said(kept), "spike") || kept.Samples.Operator != before.Operator {
			t.Errorf("%s: %q", name, kept.Notes)
		}
	}
}

func TestSpikesOnTheGridAreUnmeasuredInTheirOwnFrameOnly(t *testing.T) {
	const at = 20*side + 70
	sound := noiseless.Noisy(sigma)
	s := scantest.Series(sound, sound).Samples()
	if same, remarks := WithoutSpikes(s); same.KSpace != s.KSpace || remarks.Notes != nil {
		t.Errorf("a sound scan was copied, with the notes %q", remarks.Notes)
	}
	want := s.With(s.KSpace.Clone())
	for coil := range coils {
		s.Of(coils + coil)[at], want.Of(coils + coil)[at] = 3, 0
	}
	got, _ := WithoutSpikes(s)
	if !slices.Equal(got.KSpace.Data, want.KSpace.Data) || got.Operator.Weight(1, at) != 0 || got.Operator.Measured() != 2*side*side-1 {
		t.Errorf("%d samples are left, or others were changed", got.Operator.Measured())
	}
	if s.Of(coils)[at] != 3 || s.Operator.Weight(1, at) != 1 {
		t.Error("the input was changed")
	}
}

// radial returns two frames of spokes that are oversampled fourfold, with noise.
func radial(level float64) scan.Samples {
	object := scantest.New(2, 16)
	s := scantest.Series(object, object).Along(scantest.Spokes(20, 64), 64)
	cmplxs.AddScaled(s.KSpace.Data, complex(level, 0), scantest.Noise(2, len(s.KSpace.Data)))
	return s
}

func TestOffTheGridNeighboursStandInForASpike(t *testing.T) {
	const at = 7*64 + 50
	sound := radial(1e-3)
	s := sound.With(sound.KSpace.Clone())
	s.Of(2)[at], s.Of(3)[at] = 50, 50i
	if _, count := Spikes(sound); count != 0 {
		t.Errorf("a sound scan has %d spikes", count)
	}
	if spikes, count := Spikes(s); count != 1 || spikes[0] != nil || !slices.Equal(spikes[1], []int{at}) {
		t.Fatalf("%d spikes, at %v", count, spikes)
	}
	got, remarks := WithoutSpikes(s)
	if off := scantest.Off(got.KSpace.Data, sound.KSpace.Data); off > 1e-3 || s.Of(2)[at] != 50 || !strings.Contains(remarks.Notes[0], "spoilt 1 of") {
		t.Errorf("off by %g, with the notes %q, or the input was changed", off, remarks.Notes)
	}
}

func TestOversampledShotsShowNoiseThatTheSignalHides(t *testing.T) {
	if level := Level(radial(2e-3)); math.Abs(level/2e-3-1) > 0.3 {
		t.Errorf("the level is %g", level)
	}
}

func TestUntouchedChangesNothingButKnowsTheLevel(t *testing.T) {
	s := noiseless.Noisy(0.1).Samples()
	clear(s.Of(1))
	c := Untouched(Input{Samples: s, Adaptive: true, Noise: correlated(3, 2000, 1)})
	if c.Samples != s || c.Mix(s.KSpace) != s.KSpace || c.Mix(nil) != nil || c.Channels.ToCoils.Data != nil || c.Notes != nil {
		t.Errorf("it has %d channels, and the notes %q", c.Samples.Coils, c.Notes)
	}
	if level := c.Level(); math.Abs(level/0.1-1) > 0.1 {
		t.Errorf("the level is %g", level)
	}
}

func TestThePeripheryShowsTheNoiseOfACentre(t *testing.T) {
	whole := noiseless.Noisy(sigma).Samples()
	clear(whole.Of(2))
	in := Input{Samples: operator.Resized(whole, grid.Size{Z: 1, Y: 8, X: 8}), Periphery: &whole}
	for name, c := range map[string]Cleaned{"untouched": Untouched(in), "cleaned": scantest.Must(Scan(in))} {
		if level := c.Level(); math.Abs(level/sigma-1) > 0.15 || c.Samples.Y != 8 {
			t.Errorf("%s: the level is %g", name, level)
		}
	}
}

func TestManyCoilsAreCompressedAndMixDoesTheSameToAnyArray(t *testing.T) {
	many := scantest.New(24, 32).Noisy(1e-3)
	s := many.Samples()
	c := scantest.Must(Scan(Input{Samples: s}))
	// What is lost is about the noise of the eight channels that go.
	lost := cmplxs.Distance(c.Channels.Coils(c.Samples.KSpace.Data, s.Count()), s.KSpace.Data, 2) / (1e-3 * math.Sqrt(8*32*32))
	if c.Samples.Coils != 16 || !(lost < 1.1) || !strings.Contains(said(c), "24 coils were compressed to 16") {
		t.Errorf("%d channels lose %g times the noise, with the notes %q", c.Samples.Coils, lost, c.Notes)
	}
	for _, axes := range []string{"coil,y,x", "x,coil,y", "y,x,coil"} {
		mixed := c.Mix(scantest.Must(many.KSpace.Arrange(scantest.Axes(axes)...)))
		if scantest.Differs(scantest.Must(mixed.Arrange(s.KSpace.Axes...)), c.Samples.KSpace, 1e-12) {
			t.Errorf("an array of %s is mixed otherwise", axes)
		}
	}
	if c.Mix(nil) != nil {
		t.Error("nil is mixed to something")
	}
}

func TestANoiseScanWhitensForAnyModel(t *testing.T) {
	s := withCorrelatedNoise().Samples()
	c := scantest.Must(Scan(Input{Samples: s, Noise: correlated(3, 5000, sigma)}))
	power, _ := linalg.Covariance(c.Mix(correlated(2, 20000, sigma)).Data, coils).Eigen()
	if level := c.Level(); power[0] > 1.3*power[coils-1] || math.Abs(level/sigma-1) > 0.05 || math.Abs(c.Channels.Power(0)-1) > 1e-9 {
		t.Errorf("fresh noise has the powers %.2g, the level is %g, and a channel counts %g times", power, level, c.Channels.Power(0))
	}
	if _, err := Scan(Input{Samples: s, Noise: scantest.Random(1, "coil,sample", coils-1, 500)}); err == nil || !strings.Contains(err.Error(), "has 6 coils") {
		t.Errorf("a noise scan of other coils gives %v", err)
	}
}
