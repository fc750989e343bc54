package pipeline

import (
	"context"
	"sync"

	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/stage/finish"
	"github.com/mrirecon/mrirecon/internal/stage/measure"
)

// measures reports whether a map of the noise or of the detail is wanted.
func (o Options) measures() bool { return o.measuredMaps() > 0 }

func (o Options) measuredMaps() (count int64) {
	for _, wanted := range []bool{o.MeasureNoise, o.MeasureDetail} {
		if wanted {
			count++
		}
	}
	return count
}

// takeNoise keeps what cleaning has found of the noise.
func (r *run) takeNoise() {
	if r.noise = sync.OnceValue(r.cleaned.Level); !r.options.MeasureNoise {
		return
	}
	if r.colouring = r.cleaned.Colouring(); r.cleaned.Unsure() {
		r.result.Note("with so few coils or adjacent samples, some signal may pass for noise, so the noise map may be too high; --noise gives the true level")
	}
}

// measure gives the result of a piece its raw maps. They come from other samples, which take the way that
// the piece's own have taken, with all that was settled on the way.
func (r *run) measure(ctx context.Context, p piece, first outcome, part *Result) (err error) {
	in := measure.Input{Samples: p.Samples, Model: first.model, Image: part.Image, Level: r.noise(), Colour: r.colouring, Seed: uint64(r.done)}
	if !r.plan.Penalised() {
		in.Samples.Basis = nil // zero filling makes frames, and fits the curves to those
	}
	in.Show = func(coilImages []complex128) (*scan.Array, error) {
		found := first.Estimate
		found.CoilImages = coilImages
		image, _, err := finish.Images(p.Samples, r.combine(p, found), r.arranged.Order, r.options.CoefficientsOnly)
		return image, err
	}
	in.Again = func(ctx context.Context, kspace *scan.Array) (*scan.Array, error) {
		other := p
		other.KSpace = kspace
		coilImages, err := first.again(ctx, other)
		if err != nil {
			return nil, err
		}
		return in.Show(coilImages)
	}
	if r.options.MeasureNoise {
		part.NoiseMap, err = measure.Spread(ctx, in)
	}
	if r.options.MeasureDetail && err == nil {
		part.DetailMap, err = measure.Response(ctx, in)
	}
	return err
}

// finishMaps turns the joined sums into maps, and finds their medians.
func (r *Result) finishMaps() {
	measure.NoiseMap(r.NoiseMap)
	measure.DetailMap(r.DetailMap)
	object := measure.FindObject(r.Image)
	r.MedianNoise, r.MedianDetail, r.objectWeight = object.Median(r.NoiseMap), object.Median(r.DetailMap), object.Weight
}
