package job

import (
	"math"
	"math/cmplx"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/masks"
	"github.com/mrirecon/mrirecon/metrics"
)

func ran(t *testing.T, source Source, options mrirecon.Options, outputs Outputs) *Outcome {
	t.Helper()
	scan, err := Open(t.Context(), source)
	if err != nil {
		t.Fatal(err)
	}
	defer scan.Close()
	outcome, err := scan.Run(t.Context(), options, outputs)
	if err != nil {
		t.Fatal(err)
	}
	return outcome
}

// fading returns noisy images of an oval in four coils, along the axes first, coil, y and x. Each is half as bright as the last.
func fading(first array.Axis, count int, noise float64) *array.Array[complex128] {
	const height, width = 40, 32
	images := randomArray([]int{count, 4, height, width}, first, array.Coil, array.Y, array.X)
	for i := range images.Data {
		at := complex(float64(i%width)/width-0.5, float64(i/width%height)/height-0.5)
		if images.Data[i] *= complex(noise, 0); cmplx.Abs(at) < 0.35 {
			wire := cmplx.Rect(0.9, math.Pi/2*float64(i/width/height%4))
			images.Data[i] += complex(math.Pow(0.5, float64(i/width/height/4)), 0) / (at - wire)
		}
	}
	return images
}

func scanOf(t *testing.T, images *array.Array[complex128], pattern masks.Pattern) mrirecon.Data {
	data, err := mrirecon.Simulate(t.Context(), images, mrirecon.Sampling{Pattern: pattern})
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestMapsKeepTheirValuesInEveryFormatOfNumbers(t *testing.T) {
	kspace := scanOf(t, fading(array.Slice, 3, 0.01), masks.Pattern{Name: "equispaced", Accel: 2, Center: new(12)}).KSpace
	kspace = must(kspace.Arrange(array.Y, array.Slice, array.X, array.Coil))
	options := mrirecon.Options{Model: zeroFill, MeasureNoise: true, MeasureDetail: true}
	want, err := mrirecon.Reconstruct(t.Context(), mrirecon.Data{KSpace: kspace}, options)
	if err != nil {
		t.Fatal(err)
	}
	source := Source{Path: saved(t, "k.npy", kspace), Reading: formats.Options{Axes: kspace.Axes}}
	for extension, axes := range map[string][]array.Axis{".npy": want.Image.Axes, ".mat": want.Image.Axes, ".nii": nil, ".dcm": nil, ".cfl": nil} {
		folder := t.TempDir()
		outputs := Outputs{Noise: filepath.Join(folder, "n"+extension), Detail: filepath.Join(folder, "d"+extension)}
		report := ran(t, source, mrirecon.Options{Model: zeroFill}, outputs).Report
		if float64(*report.MedianNoise) != want.MedianNoise || float64(*report.MedianDetail) != want.MedianDetail {
			t.Errorf("%s: the medians are %g and %g", extension, *report.MedianNoise, *report.MedianDetail)
		}
		for path, values := range map[string]*array.Array[float64]{outputs.Noise: want.NoiseMap, outputs.Detail: want.DetailMap} {
			f, err := formats.Open(t.Context(), path, formats.Options{Axes: axes, Role: formats.Image})
			if err != nil {
				t.Fatal(err)
			}
			got := must(formats.Read[complex128](f))
			f.Close()
			distance, err := metrics.RelativeError(got, array.Map(values, func(v float64) complex128 { return complex(v, 0) }))
			if err != nil || !(distance < 1e-4) {
				t.Errorf("%s is off by %g (%v)", filepath.Base(path), distance, err)
			}
		}
	}
}

func TestReferenceIsCombinedAsTheResultIs(t *testing.T) {
	images := fading(array.Frame, 5, 0.2)
	kspace := scanOf(t, images, masks.Pattern{Name: "full"}).KSpace
	// Faint noise leaves a result that is its own reference, unless the two are combined differently.
	source := Source{Path: saved(t, "k.npy", kspace), Reading: formats.Options{Axes: kspace.Axes}, NoiseSNR: new(80.0)}
	unlike := func(note string) bool { return strings.Contains(note, "like with like") }
	for _, c := range []struct {
		options mrirecon.Options
		want    string
	}{{mrirecon.Options{}, "maps"}, {mrirecon.Options{Combine: "rss"}, "rss"}, {mrirecon.Options{Model: zeroFill}, "rss"}, {mrirecon.Options{Model: zeroFill, Combine: "maps"}, "maps"}} {
		c.options.MaxIterations = 4
		r := ran(t, source, c.options, Outputs{}).Report
		if r.Combine != c.want || !(r.MagnitudeError < 0.1) || slices.ContainsFunc(r.Notes, unlike) {
			t.Errorf("%q and %q give %s, an error of %g and the notes %q", c.options.Model, c.options.Combine, r.Combine, r.MagnitudeError, r.Notes)
		}
	}

	source.Reference = saved(t, "rss.cfl", combineCoils(images))
	simulated := Source{Path: saved(t, "coils.npy", images), Reading: formats.Options{Axes: images.Axes, Role: formats.Image}}
	for _, source := range []Source{source, simulated} {
		r := ran(t, source, mrirecon.Options{Model: zeroFill, Combine: "maps"}, Outputs{}).Report
		if !(r.MagnitudeError > 0.3) || !slices.ContainsFunc(r.Notes, unlike) {
			t.Errorf("against %s, the error is %g and the notes are %q", r.Reference, r.MagnitudeError, r.Notes)
		}
	}
}
