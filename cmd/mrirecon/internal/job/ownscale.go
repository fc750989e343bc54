package job

import (
	"context"
	"math/cmplx"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/metrics"
)

const fittedNote = "the reference is in the scanner's own units, so its scale was fitted to the result, with one factor for all of it"

// fitReference settles the factor for a reference in a scanner's own units, from one slice's result.
func (r *run) fitReference(image, reference *array.Array[complex128]) error {
	scale, err := metrics.FitScale(image, reference)
	if r.referenceFactor = 1; scale > 0 {
		r.referenceFactor = 1 / scale
	}
	return err
}

// fitStackReference solves the slice whose reference is brightest ahead of the others, since the
// factor is needed to score the first.
func (r *run) fitStackReference(ctx context.Context, options mrirecon.Options) error {
	brightest, most := 0, 0.0
	for index := range r.Slices() {
		reference, err := r.reference(index)
		if err != nil {
			return err
		}
		var sum float64
		for _, v := range reference.Data {
			sum += cmplx.Abs(v)
		}
		if sum > most {
			brightest, most = index, sum
		}
	}
	slice, err := r.Slice(ctx, brightest)
	if err != nil {
		return err
	}
	options.Progress, options.MeasureNoise, options.MeasureDetail = nil, false, false
	result, err := mrirecon.Reconstruct(ctx, slice.Data, options)
	if err != nil {
		return err
	}
	return r.fitReference(result.Image, slice.Reference)
}

// inOurUnits returns a reference times the fitted factor, if it needs one.
func (r *run) inOurUnits(reference *array.Array[complex128]) *array.Array[complex128] {
	if !r.ownScale {
		return reference
	}
	return array.Map(reference, func(v complex128) complex128 { return v * complex(r.referenceFactor, 0) })
}
