package job

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/viewer"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/atomicfile"
	"github.com/mrirecon/mrirecon/internal/stacked"
)

// IsPage reports whether a figure's name asks for the viewer.
func IsPage(path string) bool { return HasExtension(path, ".html", ".htm") }

// page gathers the layers of the viewer, slice by slice. Those that do not apply stay nil.
type page struct {
	result, zeroFilled, reference, difference, noise, detail, sampling *viewer.Layer
}

func (r *run) addToPage(ctx context.Context, index int, slice Slice, result *mrirecon.Result, zeroFilled *array.Array[complex128]) error {
	p := r.page
	difference, err := magnitudeError(result.Image, slice.Reference)
	if err != nil {
		return err
	}
	plain := "Zero-filled"
	if r.offGrid() {
		plain = "Gridded"
	}
	return cmp.Or(
		addToLayer(ctx, r, &p.result, viewer.Outline{Name: "Result", Kind: viewer.Image}, index, result.Image),
		addToLayer(ctx, r, &p.zeroFilled, viewer.Outline{Name: plain, Kind: viewer.Image, Coarse: true}, index, zeroFilled),
		addToLayer(ctx, r, &p.reference, viewer.Outline{Name: "Reference", Kind: viewer.Image}, index, slice.Reference),
		addToLayer(ctx, r, &p.difference, viewer.Outline{Name: "Error", Kind: viewer.Error, Coarse: true}, index, difference),
		addToLayer(ctx, r, &p.noise, viewer.Outline{Name: "Noise", Kind: viewer.Noise, Coarse: true}, index, result.NoiseMap),
		addToLayer(ctx, r, &p.detail, viewer.Outline{Name: "Detail", Kind: viewer.Share, Coarse: true}, index, result.DetailMap),
		r.addSampling(ctx, index, result.Mask, slice.Data.Trajectory),
	)
}

func (r *run) addSampling(ctx context.Context, index int, mask *array.Array[bool], trajectory *array.Array[complex128]) (err error) {
	name, caption := "Mask", ""
	switch {
	case trajectory != nil:
		name, caption = "Trajectory", "kx across, ky down"
		mask, err = viewer.Path(trajectory)
	case mask == nil:
		return nil
	case r.Slices() == 1: // the masks of several slabs need not all be constant along one axis
		mask, caption, err = viewer.Pattern(mask)
	}
	if err == nil {
		err = addToLayer(ctx, r, &r.page.sampling, viewer.Outline{Name: name, Kind: viewer.Sampling}, index, mask)
	}
	if err == nil {
		r.page.sampling.Caption = caption
	}
	return err
}

// addToLayer stores a slice, unless it is nil, in a layer that it makes if need be.
func addToLayer[T viewer.Value](ctx context.Context, r *run, layer **viewer.Layer, o viewer.Outline, index int, part *array.Array[T]) (err error) {
	if part == nil {
		return nil
	}
	if *layer == nil {
		if o.Shape, o.Axes = stacked.Layout(part, r.Slices(), nil); o.Kind != viewer.Sampling {
			o.Geometry = r.geometry()
		}
		if *layer, err = viewer.NewLayer(o); err != nil {
			return err
		}
	}
	return viewer.Put(ctx, *layer, index, part, r.options.Threads)
}

// magnitudeError returns nil without a reference.
func magnitudeError(image, reference *array.Array[complex128]) (_ *array.Array[float64], err error) {
	if reference == nil {
		return nil, nil
	}
	if reference, err = reference.Broadcast(image.Shape, image.Axes...); err != nil {
		return nil, err
	}
	difference := array.Map(image, cmplx.Abs)
	for i, v := range reference.Data {
		difference.Data[i] = math.Abs(difference.Data[i] - cmplx.Abs(v))
	}
	return difference, nil
}

// write may run for several paths at once, so it changes only copies.
func (p page) write(path string, report Report) error {
	p.result = new(*p.result)
	p.result.Caption = report.Model
	if s := report.Scores; s != nil && p.difference != nil {
		p.result.Caption += fmt.Sprintf(", PSNR %.1f dB", s.PSNR)
		p.difference = new(*p.difference)
		p.difference.Caption = fmt.Sprintf("%.2g%% in magnitude", 100*s.MagnitudeError)
	}
	if p.noise != nil {
		p.noise = new(*p.noise)
		p.noise.Caption = fmt.Sprintf("median %.3g in the object", *report.MedianNoise)
	}
	if p.detail != nil {
		p.detail = new(*p.detail)
		p.detail.Caption = fmt.Sprintf("median %.2f in the object", *report.MedianDetail)
	}
	layers := []*viewer.Layer{p.result, p.zeroFilled, p.reference, p.difference, p.noise, p.detail, p.sampling}
	report.Seconds = 0 // so that the same scan gives the same page
	return atomicfile.Write(path, viewer.Page{
		Title: report.Input, Warnings: report.Warnings, Report: slices.DeleteFunc(report.Facts(), func(f formats.Fact) bool { return f.Name == "Wrote" }),
		Layers: slices.DeleteFunc(layers, func(l *viewer.Layer) bool { return l == nil }),
	}.Write)
}
