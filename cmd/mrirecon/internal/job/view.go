package job

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/figure"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/atomicfile"
	"github.com/mrirecon/mrirecon/internal/stacked"
	"github.com/mrirecon/mrirecon/metrics"
)

// mostShown bounds the slices of a View, so that a figure's memory does not grow with a stack.
const mostShown = 9

// View holds what figures are drawn from. Of a stack it has a few evenly spaced slices.
type View struct {
	// Slices lists the slices that are kept.
	Slices                       []int
	Image, ZeroFilled, Reference *array.Array[complex128]
	// Noise and Detail are the result's maps, if they were asked for.
	Noise, Detail *array.Array[float64]
	// Mask or Trajectory is set. Trajectory is that of the first slice kept.
	Mask       *array.Array[bool]
	Trajectory *array.Array[complex128]
	// Geometry is that of the input's file.
	Geometry formats.Geometry
	// History is empty for a stack.
	History History
}

// History follows the solver through its outer steps.
type History struct {
	// Errors are relative to the reference, and nil without one.
	Iterations, Residuals, Errors []float64
}

func (h *History) add(p mrirecon.Progress, s *Scan, reference *array.Array[complex128]) {
	h.Iterations, h.Residuals = append(h.Iterations, float64(p.Done)), append(h.Residuals, p.Residual)
	// Only a simulation's reference is sure to have the phase that this error takes in.
	if reference == nil || p.Image == nil || p.Slabs > 0 || !s.simulated || s.ownScale || s.kspace.Has(array.Coil) {
		return
	}
	if distance, err := metrics.RelativeError(p.Image(), reference); err == nil {
		h.Errors = append(h.Errors, distance)
	}
}

func newView(count int) *View {
	v := &View{Slices: make([]int, min(count, mostShown))}
	for i := range v.Slices {
		v.Slices[i] = (2*i + 1) * count / (2 * len(v.Slices))
	}
	return v
}

func (v *View) shows(slice int) bool { return v != nil && slices.Contains(v.Slices, slice) }

func (r *run) prepareFigures() {
	if slices.ContainsFunc(r.outputs.Figures, IsPage) {
		r.page = new(page)
	}
	if r.outputs.View || slices.ContainsFunc(r.outputs.Figures, func(path string) bool { return !IsPage(path) }) {
		r.view = newView(r.Slices())
		r.view.Geometry = r.geometry()
	}
}

func (s *Scan) geometry() formats.Geometry {
	if s.file == nil {
		return formats.Geometry{}
	}
	return s.file.Geometry
}

// draws reports whether any figure has a slice.
func (r *run) draws(slice int) bool { return r.page != nil || r.view.shows(slice) }

func (r *run) addToFigures(ctx context.Context, index int, slice Slice, result *mrirecon.Result) (err error) {
	var zeroFilled *array.Array[complex128]
	if result.Model != zeroFill {
		data := slice.Data
		data.Mask, data.Basis, data.Initial = result.Mask, nil, nil
		plain, err := mrirecon.Reconstruct(ctx, data, r.zeroFilling(result))
		if err != nil {
			return err
		}
		zeroFilled = r.Crop(plain.Image)
	}
	if r.page != nil {
		err = r.addToPage(ctx, index, slice, result, zeroFilled)
	}
	if err == nil && r.view.shows(index) {
		err = r.view.add(index, slice, result, zeroFilled)
	}
	return err
}

func (v *View) add(index int, slice Slice, result *mrirecon.Result, zeroFilled *array.Array[complex128]) (err error) {
	if v.Trajectory == nil {
		v.Trajectory = slice.Data.Trajectory
	}
	if len(v.Slices) == 1 {
		v.Image, v.ZeroFilled, v.Reference, v.Mask = result.Image, zeroFilled, slice.Reference, result.Mask
		v.Noise, v.Detail = result.NoiseMap, result.DetailMap
		return nil
	}
	at := slices.Index(v.Slices, index)
	for whole, part := range map[**array.Array[complex128]]*array.Array[complex128]{
		&v.Image: result.Image, &v.ZeroFilled: zeroFilled, &v.Reference: slice.Reference,
	} {
		if *whole, err = stacked.Put(*whole, part, at, len(v.Slices), nil); err != nil {
			return err
		}
	}
	for whole, part := range map[**array.Array[float64]]*array.Array[float64]{&v.Noise: result.NoiseMap, &v.Detail: result.DetailMap} {
		if *whole, err = stacked.Put(*whole, part, at, len(v.Slices), nil); err != nil {
			return err
		}
	}
	if v.Mask, err = stacked.Put(v.Mask, result.Mask, at, len(v.Slices), nil); err != nil {
		return err
	}
	if last := at == len(v.Slices)-1; last && v.Mask != nil && slices.Equal(v.Mask.Data, slices.Repeat(result.Mask.Data, len(v.Slices))) {
		v.Mask = result.Mask // one picture serves all
	}
	return nil
}

func (v *View) write(path string, report Report) error {
	return atomicfile.Write(path, func(w io.Writer) error {
		if isAnimation(path) {
			return figure.WriteGIF(w, v.Image)
		}
		scan := figure.Scan{Title: report.Input, Subtitle: v.subtitle(report), Reference: v.Reference, Mask: v.Mask, Trajectory: v.Trajectory}
		plain, result := figure.Result{Name: "Zero-filled", Image: v.ZeroFilled}, figure.Result{Name: report.Model, Image: v.Image}
		if v.Trajectory != nil {
			plain.Name = "Gridded"
		}
		if s := report.Scores; s != nil {
			result.Caption = caption(float64(s.MagnitudeError), float64(s.PSNR))
		}
		// A stack's scores are of all its slices, and only some have a zero-filled image.
		if v.Reference != nil && v.ZeroFilled != nil && len(v.Slices) == report.Slices {
			s, err := metrics.Compare(v.ZeroFilled, v.Reference)
			if err != nil {
				return err
			}
			plain.Caption = caption(s.MagnitudeError, s.PSNR)
		}
		sheet, err := figure.Reconstruction(scan, plain, result, v.History.plot(), v.maps(report)...)
		if err != nil {
			return err
		}
		return figure.WritePNG(w, sheet)
	})
}

func (v *View) maps(report Report) (maps []figure.Map) {
	if v.Noise != nil {
		maps = append(maps, figure.Map{Name: fmt.Sprintf("Noise, median %.3g", *report.MedianNoise), Values: v.Noise})
	}
	if v.Detail != nil {
		maps = append(maps, figure.Map{Name: fmt.Sprintf("Detail kept, median %.2f", *report.MedianDetail), Values: v.Detail, Top: 1})
	}
	return maps
}

func caption(magnitudeError, psnr float64) string {
	return fmt.Sprintf("error %.2g, PSNR %.1f dB", magnitudeError, psnr)
}

func (v *View) subtitle(report Report) string {
	text := report.Sampling + "; " + report.Model
	if report.Model != zeroFill {
		text += fmt.Sprintf(", constraint %s, lambda %.3g", report.Constraint, report.Lambda)
	}
	if len(v.Slices) < report.Slices {
		text += fmt.Sprintf("; %d of %d slices shown", len(v.Slices), report.Slices)
	}
	return text
}

func (h History) plot() figure.Plot {
	plot := figure.Plot{Title: "Convergence", XLabel: "iterations", LogY: true,
		Series: []figure.Series{{Name: "residual", X: h.Iterations, Y: h.Residuals}}}
	if len(h.Errors) > 0 && len(h.Errors) == len(h.Iterations) {
		plot.Series = append(plot.Series, figure.Series{Name: "error", X: h.Iterations, Y: h.Errors})
	}
	return plot
}
