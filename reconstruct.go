package mrirecon

import (
	"context"
	"errors"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/pipeline"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Reconstruct turns k-space into an image. It needs no tuning: the zero Options choose the
// model for real scans, estimate coil maps, and set λ from the noise.
//
// Slices are reconstructed independently; coils, frames and z together. A large volume or
// series is solved in overlapping slabs along its readout; see [Memory]. If ctx ends,
// Reconstruct returns its error, and no result, within about one iteration.
func Reconstruct(ctx context.Context, data Data, options Options) (*Result, error) {
	result, err := pipeline.Reconstruct(ctx, data.internal(), options.internal())
	if err != nil {
		return nil, public(err)
	}
	return resultOf(result), nil
}

// Stack is a scan of independent slices of one shape, which need not fit in memory together.
type Stack struct {
	// Slices is their number.
	Slices int
	// Read returns one slice, without a slice axis. It is called once for each index, in
	// order, and a call never overlaps another call of Read.
	Read func(index int) (Data, error)
	// Write receives each result, in order, on the goroutine that called ReconstructStack.
	Write func(index int, result *Result) error
}

// ReconstructStack reconstructs several slices at a time, in memory that does not grow with
// their number. Each gets the image that [Reconstruct] would give it alone, but for a
// constant phase: estimated maps leave that free, and here it continues from slice to slice.
// A slice reuses the working memory of those before it, but every result is the caller's to keep.
// Options.MaxMemory bounds the slices in flight, and Options.Progress counts slices.
//
// The report has the sum of the slices' samples, the median of their weights and noise
// levels, and the largest of their misfits, iteration counts and residuals. It has converged if
// every slice has.
func ReconstructStack(ctx context.Context, stack Stack, options Options) (*Report, error) {
	if stack.Slices < 1 || stack.Read == nil || stack.Write == nil {
		return nil, errors.New("a stack needs at least one slice, Read and Write")
	}
	report, err := pipeline.Stack(ctx, stack.Slices, func(index int) (scan.Data, error) {
		data, err := stack.Read(index)
		if bad, ok := err.(*OptionError); ok {
			err = (*scan.OptionError)(bad) // which no one slice is to blame for
		}
		return data.internal(), err
	}, func(index int, result *pipeline.Result) error { return stack.Write(index, resultOf(result)) }, options.internal())
	if err != nil {
		return nil, public(err)
	}
	return new(reportOf(*report)), nil
}

// Memory estimates the bytes that reconstructing one slice of data takes, its arrays included.
// It needs only their shapes and axes, so they may be empty.
//
// A Cartesian volume or series that would need over 512 MiB, or over Options.MaxMemory, is solved
// in slabs. They are cut to fit, so the estimate exceeds MaxMemory only if the thinnest do.
// Slabs need a readout: an axis along which every measured line is whole. The estimate takes
// the scan to have one, unless Data.Mask or Data.Weights shows otherwise.
//
// It also takes the object to fit its field of view. One that folds over needs a second set of maps,
// and up to twice the memory. If that is over the limit, it is solved in slabs.
func Memory(data Data, options Options) (int64, error) {
	need, err := pipeline.Memory(data.internal(), options.internal())
	return need, public(err)
}

func resultOf(r *pipeline.Result) *Result {
	return &Result{Image: r.Image, Real: r.Real, Mask: r.Mask, Maps: r.Maps, CoilImages: r.CoilImages, Coefficients: r.Coefficients,
		NoiseMap: realParts(r.NoiseMap), DetailMap: realParts(r.DetailMap), Report: reportOf(r.Report)}
}

func realParts(a *scan.Array) *array.Array[float64] {
	if a == nil {
		return nil
	}
	return array.Map(a, func(v complex128) float64 { return real(v) })
}

func reportOf(r pipeline.Report) Report {
	report := Report{Model: r.Model, Constraint: Constraint(r.Constraint), Precision: Single, Lambda: r.Lambda, TimeWeight: r.TimeWeight,
		Combine: Combination(r.Combine), MedianNoise: r.MedianNoise, MedianDetail: r.MedianDetail,
		Noise: r.Noise, Misfit: r.Misfit, Samples: r.Samples, Coils: r.Coils, Slabs: r.Slabs, MemoryLimited: r.MemoryLimited,
		Iterations: r.Iterations, Residual: r.Residual, Converged: r.Converged, Notes: r.Notes, Warnings: r.Warnings}
	if r.Double {
		report.Precision = Double
	}
	return report
}
