package measure

import (
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Object is the part of an image that stands out from its background.
type Object struct {
	// inside has the shape of the image.
	inside []bool
	// Weight is the sum of what stands out. That of a slice with only noise is small.
	Weight float64
}

// FindObject finds the object in the mean of an image's frames.
func FindObject(image *scan.Array) (o Object) {
	const width, darkest, share = 2, 0.05, 0.12
	frames, run := image.Len(array.Frame), len(image.Data)
	mean := &scan.Array{Shape: slices.Clone(image.Shape), Axes: image.Axes, Data: make([]complex128, len(image.Data)/frames)}
	if at := slices.Index(image.Axes, array.Frame); at >= 0 {
		mean.Shape[at], run = 1, scan.Stride(image.Shape, at)
	}
	inMean := func(i int) int { return i/run/frames*run + i%run }
	for i, v := range image.Data {
		mean.Data[inMean(i)] += complex(size(v), 0)
	}
	blur(mean, width)
	levels := array.Map(mean, func(v complex128) float64 { return real(v) }).Data
	background := num.Quantile(levels, darkest)
	least := background + share*max(num.Brightness(levels)-background, 0)
	for i := range image.Data {
		level := levels[inMean(i)]
		if o.inside = append(o.inside, level >= least); level >= least {
			o.Weight += level - background
		}
	}
	return o
}

// Median returns the median of a map within the object, or 0 if the map is nil.
func (o Object) Median(of *scan.Array) float64 {
	var values []float64
	for i := 0; of != nil && i < len(of.Data); i++ {
		if o.inside[i] {
			values = append(values, real(of.Data[i]))
		}
	}
	if values == nil {
		return 0
	}
	return num.Quantile(values, 0.5)
}
