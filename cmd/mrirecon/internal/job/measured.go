package job

import (
	"fmt"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats"
)

// Ask returns the options with those set that make the library return what the outputs need.
func (o Outputs) Ask(options mrirecon.Options) mrirecon.Options {
	options.KeepMaps, options.KeepCoilImages = o.Maps != "", o.CoilImages != ""
	options.MeasureNoise, options.MeasureDetail = o.Noise != "", o.Detail != ""
	return options
}

// mapFile returns the output of the noise map or the detail map, which lies where the image does.
func (r *run) mapFile(path, name, model string, of func(*mrirecon.Result) *array.Array[float64]) arrayFile {
	opts := formats.WriteOptions{Name: name, Source: r.file, KeepPatient: r.outputs.KeepPatient,
		Description: "mrirecon " + model + ", " + name + " map", Coefficients: r.options.CoefficientsOnly}
	from := func(s solved) (*array.Array[float64], error) {
		if values := of(s.result); values != nil {
			return values, nil
		}
		return nil, fmt.Errorf("cannot write %s: the %s was not measured", path, name)
	}
	if r.single() {
		return newFile(r.Scan, path, opts, converted(from, func(v float64) float32 { return float32(v) }))
	}
	return newFile(r.Scan, path, opts, from)
}
