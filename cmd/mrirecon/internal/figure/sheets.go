package figure

import (
	"errors"
	"fmt"
	"image"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/masks"
)

// mostTiles bounds the slices or frames in one panel of a sheet.
const mostTiles = 9

// Scan is what a sheet says about the data. Every field is optional.
//
// Images are shown as magnitudes, all in one window: a stack as a montage, and a volume as
// its three middle planes.
type Scan struct {
	Title, Subtitle string
	Reference       *array.Array[complex128]
	// Mask or Trajectory shows the sampling.
	Mask       *array.Array[bool]
	Trajectory *array.Array[complex128]
}

// Result is one reconstructed image. Its caption may have two lines.
type Result struct {
	Name, Caption string
	Image         *array.Array[complex128]
}

// Map is a quantity at each pixel of a result. It is drawn in colours from 0 to Top, or to a
// round number that suits it if Top is 0.
type Map struct {
	Name   string
	Values *array.Array[float64]
	Top    float64
}

// Reconstruction draws the sheet of one run: reference, sampling, zero-filled image, result,
// error map, other maps and convergence. What is missing, such as a zeroFilled without Image
// or a convergence without Series, is left out.
func Reconstruction(scan Scan, zeroFilled, result Result, convergence Plot, maps ...Map) (image.Image, error) {
	results := []Result{result}
	if zeroFilled.Image != nil {
		results = []Result{zeroFilled, result}
	}
	shown, err := scan.show(results)
	if err != nil {
		return nil, err
	}
	s := shown.sheet
	s.panels = append(slices.DeleteFunc([]panel{shown.reference, shown.sampling}, isNil), shown.images...)
	if scan.Reference != nil {
		errorMap := shown.errors[len(results)-1]
		s.panels = append(s.panels, picture{"Error in magnitude", "", errorMap, errorShading([]view{errorMap})})
	}
	for _, m := range maps {
		values, err := newStack(m.Values, finite)
		if err != nil {
			return nil, err
		}
		v, colours := values.view(mostTiles), shading{top: m.Top, heat: true}
		if m.Top == 0 {
			colours = errorShading([]view{v})
		}
		s.panels = append(s.panels, picture{m.Name, "", v, colours})
	}
	if slices.ContainsFunc(convergence.Series, func(s Series) bool { return len(s.Y) > 1 }) {
		s.panels = append(s.panels, convergence)
	}
	s.columns = min(len(s.panels), 3)
	if len(s.panels) == 4 {
		s.columns = 2
	}
	return s.draw(), nil
}

// Comparison draws several results of one scan, each above its error map, and then the plots.
// The error maps share one scale, which is logarithmic if they differ widely.
func Comparison(scan Scan, results []Result, plots ...Plot) (image.Image, error) {
	shown, err := scan.show(results)
	if err != nil {
		return nil, err
	}
	s, upper, lower := shown.sheet, shown.images, []panel(nil)
	if scan.Reference == nil {
		upper = slices.DeleteFunc(slices.Insert(upper, 0, shown.sampling), isNil)
	} else {
		upper, lower = slices.Insert(upper, 0, shown.reference), []panel{shown.sampling}
		shading := errorShading(shown.errors)
		for i, errorMap := range shown.errors {
			lower = append(lower, picture{"Error of " + results[i].Name, "", errorMap, shading})
		}
	}
	const widest = 1700
	bands := (len(upper)-1)/max(widest/s.cell.X, 2) + 1
	s.columns = (len(upper) + bands - 1) / bands
	for start := 0; start < len(upper); start += s.columns {
		for _, row := range [][]panel{upper, lower} {
			if row != nil {
				cells := make([]panel, s.columns)
				copy(cells, row[start:])
				s.panels = append(s.panels, cells...)
			}
		}
	}
	s.plots, s.plotColumns = plots, max(min(len(plots), s.columns*s.cell.X/380), 1)
	return s.draw(), nil
}

// Mask draws a mask beside its point spread function, which has a peak of 1, and the
// profiles of that along x and y.
func Mask(title, subtitle string, mask *array.Array[bool], spread *array.Array[complex128]) (image.Image, error) {
	sampling, err := maskPanel(mask)
	if err != nil {
		return nil, err
	}
	lobes, err := newStack(spread, magnitude)
	if err != nil {
		return nil, err
	}
	lobes = lobes.frame(0)
	profiles := Plot{Title: "Profiles through the peak", XLabel: "pixels from the peak", LogY: true, YMin: 1e-4, YMax: 1}
	for i, axis := range []int{xAxis, yAxis} {
		series := Series{Name: []string{"along x", "along y"}[i]}
		for at := range lobes.length[axis] {
			series.X = append(series.X, float64(at-lobes.length[axis]/2))
			series.Y = append(series.Y, lobes.value(lobes.middle(axis)+at*lobes.stride[axis]))
		}
		profiles.Series = append(profiles.Series, series)
	}
	return sheet{title: title, subtitle: subtitle, columns: 3, cell: sampling.view.cell(), panels: []panel{
		sampling, picture{"Point spread function", "", lobes.view(1), shading{top: 1, decades: 4, heat: true}}, profiles,
	}}.draw(), nil
}

func isNil(p panel) bool { return p == nil }

// shown holds the parts that sheets of results are put together from.
type shown struct {
	sheet               sheet
	reference, sampling panel
	images              []panel
	errors              []view
}

func (scan Scan) show(results []Result) (*shown, error) {
	if len(results) == 0 {
		return nil, errors.New("figure: there is no image to show")
	}
	if scan.Reference != nil {
		results = append(slices.Clone(results), Result{Name: "Reference", Image: scan.Reference})
	}
	views := make([]view, len(results))
	for i, result := range results {
		s, err := newStack(result.Image, magnitude)
		if err != nil {
			return nil, err
		}
		views[i] = s.view(mostTiles)
	}
	last := views[len(views)-1]
	out, grey := &shown{sheet: sheet{title: scan.Title, subtitle: scan.Subtitle, cell: last.cell()}}, shading{top: last.window()}
	for i, result := range results {
		if i == len(results)-1 {
			result.Caption += "\n" + last.about
		}
		out.images = append(out.images, picture{result.Name, result.Caption, views[i], grey})
	}
	var err error
	if scan.Reference != nil {
		out.images, out.reference = out.images[:len(views)-1], out.images[len(views)-1]
		out.errors = make([]view, len(out.images))
		for i := range out.errors {
			if out.errors[i], err = views[i].difference(last); err != nil {
				return nil, err
			}
		}
	}
	if scan.Trajectory != nil {
		out.sampling, err = newPath(scan.Trajectory)
	} else if scan.Mask != nil {
		out.sampling, err = maskPanel(scan.Mask)
	}
	return out, err
}

func maskPanel(mask *array.Array[bool]) (picture, error) {
	s, err := newStack(mask, marked)
	if err != nil {
		return picture{}, err
	}
	count, v := masks.Count(mask), s.view(mostTiles)
	caption := fmt.Sprintf("%d samples, %s%% of k-space\n%s", count, number(100*float64(count)/float64(len(mask.Data)), 3), v.about)
	return picture{"Mask", caption, v, shading{top: 1}}, nil
}

// errorShading returns one scale for some error maps, with a round number at its top.
func errorShading(maps []view) shading {
	const widestLinear, mostDecades = 30, 12
	low, high := math.Inf(1), 0.0
	for _, v := range maps {
		if slices.Max(v.values) > 0 {
			top := v.window()
			low, high = min(low, top), max(high, top)
		}
	}
	if high == 0 {
		return shading{top: 1, heat: true}
	}
	if high < widestLinear*low {
		unit := math.Pow(10, math.Floor(math.Log10(high)))
		return shading{top: math.Ceil(high/unit) * unit, heat: true}
	}
	top := math.Ceil(math.Log10(high))
	return shading{top: math.Pow(10, top), decades: min(2*math.Ceil((top-math.Log10(low)+1)/2), mostDecades), heat: true}
}
