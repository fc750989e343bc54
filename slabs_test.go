package mrirecon

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/masks"
)

// lineScan measures whole lines along x of a volume or a series, whose first axis is called outer.
// It returns the data, the image and the maps.
func lineScan(outer array.Axis, coils int) (data Data, image, maps *complexArray) {
	const depth, height, width = 10, 24, 64
	image = withPhase(drawn("shepp-logan-3d", depth, height, width))
	image.Axes = []array.Axis{outer, array.Y, array.X}
	if outer == array.Frame {
		// One part of the middle plane brightens.
		still := ok(image.Take(outer, depth/2)).Data
		for i := range image.Data {
			if image.Data[i] = still[i%len(still)]; i%width > 20 && i%width < 40 && i/width%height > height/2 {
				image.Data[i] *= complex(1+float64(i/len(still))/depth, 0)
			}
		}
	}
	maps = coilMaps(coils, height, width)
	shape, axes := []int{coils, depth, height, width}, append([]array.Axis{array.Coil}, image.Axes...)
	seen := seenBy(ok(maps.Broadcast(shape, axes...)), image)
	if outer == array.Z {
		maps = ok(maps.Broadcast(shape, axes...))
	}
	lines, random := ok(array.New[bool]([]int{depth, height}, outer, array.Y)), rand.New(rand.NewPCG(1, 2))
	for i := range lines.Data {
		lines.Data[i] = random.Float64() < 0.3 || i%height >= 8 && i%height < 16
	}
	data = ok(Simulate(context.Background(), seen, Sampling{Mask: lines, NoiseSNR: new(26.0)}))
	data.Mask = nil
	return data, image, maps
}

// limited returns the options with a limit that is some share of the way from the least that the
// scan needs to what it needs whole.
func limited(share float64, data Data, options Options) Options {
	sizing := options
	sizing.Threads, sizing.MaxMemory = 1, 0
	whole := ok(Memory(data, sizing))
	sizing.MaxMemory = 1
	least := ok(Memory(data, sizing))
	options.MaxMemory = least + int64(share*float64(whole-least))
	return options
}

func TestSlabsGiveTheImageOfTheWholeScan(t *testing.T) {
	volume, image, maps := lineScan(array.Z, 3)
	oneCoil, _, _ := lineScan(array.Z, 1)
	series, frames, _ := lineScan(array.Frame, 3)
	// Unpadded partial Fourier leaves the centre of k-space off the middle.
	offCentre := Data{KSpace: scan.Window(volume.KSpace, 3, 8, 64)}
	given := volume
	given.Maps = maps
	for name, c := range map[string]struct {
		data Data
		want *complexArray
		loss float64 // in dB; with exact maps, the error of this phantom is so small that the faces show more
	}{"off centre": {offCentre, image, 0.3}, "one coil": {oneCoil, image, 0.3}, "given maps": {given, image, 0.6}, "series": {series, frames, 0.3}} {
		whole, cut := reconstructed(t, c.data, Options{}), reconstructed(t, c.data, limited(0.3, c.data, Options{}))
		if whole.Slabs != 0 || cut.Slabs < 3 || cut.Samples != whole.Samples || !slices.Equal(cut.Mask.Data, whole.Mask.Data) || len(cut.Warnings) != len(whole.Warnings) {
			t.Errorf("%s: whole %+v, and in slabs %+v", name, whole.Report, cut.Report)
		}
		if lost := 20 * math.Log10(magnitudeError(cut.Image, c.want)/magnitudeError(whole.Image, c.want)); !(lost < c.loss) {
			t.Errorf("%s: %d slabs lose %.2f dB", name, cut.Slabs, lost)
		}
		// A seam is a plane that is worse than in the whole scan, or a jump in the phase.
		var turn complex128
		for x := 12; x < 52; x++ {
			got, want, truth := ok(cut.Image.Take(array.X, x)), ok(whole.Image.Take(array.X, x)), ok(c.want.Take(array.X, x))
			before := turn
			turn = 0
			for i, v := range got.Data {
				turn += v * num.Conj(want.Data[i])
			}
			if worse, jump := magnitudeError(got, truth)/magnitudeError(want, truth), cmplx.Phase(turn*num.Conj(before)); worse > 1+c.loss || x > 12 && math.Abs(jump) > 0.15 {
				t.Errorf("%s: plane %d has %.2f times the error, and its phase jumps by %.2f", name, x, worse, jump)
			}
		}
	}
}

func TestSlabsDependOnNeitherThreadsNorTheKindOfSource(t *testing.T) {
	data, _, _ := lineScan(array.Z, 2)
	single := array.Map(data.KSpace, func(v complex128) complex64 { return complex64(v) })
	data.KSpace = array.Map(single, func(v complex64) complex128 { return complex128(v) })
	steps := 0
	options := limited(0.3, data, Options{MaxIterations: 8, Threads: 1, KeepMaps: true, KeepCoilImages: true})
	want := reconstructed(t, data, options)
	options.Threads, options.MaxMemory = 2, options.MaxMemory-int64(scan.ComplexBytes*len(single.Data))
	options.Progress = func(p Progress) {
		if steps++; p.Done > p.Total || p.Slabs != want.Slabs || !slices.Equal(p.Image().Shape, want.Image.Shape) {
			t.Errorf("the progress is %+v", p)
		}
	}
	got := reconstructed(t, Data{Source: ArraySource(single)}, options)
	if want.Slabs < 2 || steps < want.Slabs || !slices.Equal(got.Image.Data, want.Image.Data) {
		t.Errorf("%d slabs in %d steps differ by %g", want.Slabs, steps, relativeError(got.Image, want.Image))
	}
	// The parts that are kept fit together as in a whole scan.
	maps := got.Maps
	if maps.Has(array.Set) {
		maps = ok(maps.Take(array.Set, 0))
	}
	if err := relativeError(seenBy(maps, got.Image), got.CoilImages); !(err < 0.15) {
		t.Errorf("the maps times the image are %.2f from the coil images", err)
	}
}

func TestZeroFillingInSlabsIsExactInAnyLayout(t *testing.T) {
	data, _, _ := lineScan(array.Z, 5)
	random := rand.New(rand.NewPCG(3, 4))
	for trial := range 8 {
		axes := slices.Clone(data.KSpace.Axes)
		random.Shuffle(len(axes), func(i, j int) { axes[i], axes[j] = axes[j], axes[i] })
		// The readout takes each name in turn, and an odd length.
		k := scan.Window(data.KSpace, 3, 1, 63)
		k.Axes = [][]array.Axis{{array.Coil, array.Z, array.Y, array.X}, {array.Coil, array.X, array.Z, array.Y}, {array.Coil, array.Y, array.X, array.Z}}[trial%3]
		readout := k.Axes[3]
		k = ok(k.Arrange(axes...))
		num.Scale(k.Data, []float64{1, 1e-60, 1e60, 1}[trial%4])
		varied := Data{KSpace: k, ImageSize: map[array.Axis]int{readout: 63 - 30*(trial%2), array.Y: 8}}
		options := Options{Model: "zero-fill", KeepCoilImages: trial%4 == 0}
		whole := reconstructed(t, varied, options)
		source := Source(scan.FromArray(k))
		source.ColumnMajor = trial > 3
		varied.KSpace, varied.Source = nil, &source
		cut := reconstructed(t, varied, limited(0.9, varied, options))
		if cut.Slabs == 0 || !slices.Equal(cut.Image.Shape, whole.Image.Shape) || !(relativeError(cut.Image, whole.Image) < 1e-6) ||
			options.KeepCoilImages && !(relativeError(cut.CoilImages, whole.CoilImages) < 1e-6) {
			t.Errorf("axes %v, readout %s: %d slabs differ by %g", axes, readout, cut.Slabs, relativeError(cut.Image, whole.Image))
		}
	}
}

func TestSlabsMendAndJudgeAsAWholeScanDoes(t *testing.T) {
	data, image, maps := lineScan(array.Z, 3)
	sound := reconstructed(t, data, limited(0.3, data, Options{}))
	if len(sound.Warnings) > 0 || sound.Misfit < 0.3 || sound.Misfit > 1.5 {
		t.Errorf("a sound scan gets %+v", sound.Report)
	}
	if again := reconstructed(t, data, limited(0.3, data, Options{Lambda: &sound.Lambda})); !slices.Equal(again.Image.Data, sound.Image.Data) {
		t.Errorf("passing lambda back changes the image by %g", relativeError(again.Image, sound.Image))
	}
	spiked := Data{KSpace: data.KSpace.Clone()}
	for coil := range 3 {
		spiked.KSpace.Data[((coil*10+2)*24+9)*64+55] = 50i
	}
	spiked.KSpace = ok(spiked.KSpace.Arrange(array.X, array.Coil, array.Y, array.Z))
	mended := reconstructed(t, spiked, limited(0.3, spiked, Options{}))
	if worse := magnitudeError(ok(mended.Image.Arrange(image.Axes...)), image) / magnitudeError(sound.Image, image); worse > 1.05 ||
		!strings.Contains(strings.Join(mended.Notes, "\n"), "spikes spoilt 1 ") {
		t.Errorf("a spike leaves %.2f times the error, and the notes %q", worse, mended.Notes)
	}
	data.Maps = scan.Window(maps, 0, 1, 3)
	if wrong := reconstructed(t, data, limited(0.3, data, Options{})); wrong.Slabs < 2 || !strings.Contains(strings.Join(wrong.Warnings, "\n"), "does not explain") {
		t.Errorf("the maps of the wrong coils get %+v", wrong.Report)
	}
}

func TestALimitThinsTheSlabsBeforeItRefuses(t *testing.T) {
	data, _, _ := lineScan(array.Z, 1)
	options := Options{MaxIterations: 2, MaxMemory: 1}
	least := ok(Memory(data, options))
	slabs := 0
	for _, limit := range []int64{3 * least / 2, least} {
		options.MaxMemory = limit
		result := reconstructed(t, data, options)
		if need := ok(Memory(data, options)); result.Slabs <= slabs || need > limit {
			t.Errorf("a limit of %d gives %d slabs after %d, and a need of %d", limit, result.Slabs, slabs, need)
		}
		slabs = result.Slabs
	}
	points := scanned(drawn("shepp-logan-3d", 10, 24, 64), masks.Pattern{Name: "full"}, nil)
	for i := range points.Mask.Data {
		points.Mask.Data[i] = i%7 < 4
	}
	spoilt := Data{KSpace: data.KSpace.Clone()}
	spoilt.KSpace.Data[len(spoilt.KSpace.Data)-2] = cmplx.NaN()
	failing := Data{Source: &Source{Shape: data.KSpace.Shape, Axes: data.KSpace.Axes, Read: func([]complex128, []int, []int) error { return errors.New("the disk failed") }}}
	for _, c := range []struct {
		data  Data
		limit int64
		want  string
	}{{data, least - 1, "more than the limit"}, {points, least, "no axis is a fully sampled readout"}, {spoilt, least, "NaN at index [0 9 23 62]"},
		{failing, least, "the disk failed"}, {failing, 0, "the disk failed"}, {Data{Source: &Source{}}, 0, "no Read"},
		{Data{KSpace: data.KSpace, Source: failing.Source}, 0, "one or the other"}} {
		options.MaxMemory = c.limit
		if _, err := Reconstruct(t.Context(), c.data, options); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}
