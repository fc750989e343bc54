package mrirecon

import (
	"errors"
	"fmt"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/pipeline"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/stage/retrace"
	"github.com/mrirecon/mrirecon/internal/stage/solve"
	"github.com/mrirecon/mrirecon/penalties"
)

// Options controls a reconstruction. The zero value suits real scans.
// Write an optional number as in Lambda: new(0.01).
type Options struct {
	// Model is a name from [Models]. Empty means [DefaultModel], or [DefaultSeriesModel] for a series.
	Model string
	// Penalty, if set, takes the place of the model's own, on the model's transform. It sees
	// coefficients of an image that is about 1 where it is bright.
	Penalty penalties.Penalty `json:"-"`
	// Constraint restricts the values of the image.
	Constraint Constraint
	// Lambda weighs the penalty against the data, on data scaled so that the image is
	// about 1 where it is bright. Zero fits the samples exactly; nil chooses from the noise.
	Lambda *float64
	// Alpha and Gamma are the parameters of the penalties that have them; nil means the
	// model's default. Setting one that the model lacks is an error.
	Alpha, Gamma *float64
	// Denoise keeps the model's estimate at the measured samples too. Otherwise the models
	// for anatomy put the measurements back at the end, with their detail and their noise.
	Denoise bool
	// Combine says how the coils' images become one. The zero value means [ThroughMaps] for a series
	// when Model is empty, and [RootSumOfSquares] otherwise.
	Combine Combination `json:",omitzero"`
	// TimeWeight weighs differences between frames against those in space; nil chooses
	// from the data.
	TimeWeight *float64
	// WrapTime treats the last frame as the neighbour of the first, as in one heartbeat.
	WrapTime bool
	// KeepSpikes keeps every sample as it is. Otherwise spikes are left out, and clipping, interference and an offset are repaired.
	KeepSpikes bool `json:",omitzero"`
	// KeepMaps and KeepCoilImages ask for the fields Maps and CoilImages of the [Result].
	KeepMaps, KeepCoilImages bool `json:"-"`
	// MeasureNoise and MeasureDetail ask for the fields NoiseMap and DetailMap of the [Result].
	// Each takes a few more solves, and changes the image only if MaxMemory then calls for other slabs.
	MeasureNoise, MeasureDetail bool `json:"-"`
	// Delays corrects a non-Cartesian trajectory. Nil estimates the delays, and applies them if
	// the shots then agree much better. A pointer to zeros takes the trajectory as it is.
	Delays *Delays `json:",omitzero"`
	// CoefficientsOnly spares the memory of the frames when Data has a Basis: Result.Image is
	// then Result.Coefficients.
	CoefficientsOnly bool `json:"-"`
	// MaxIterations bounds the inner iterations, and Tolerance is the relative residual
	// at which to stop. Zero means the model's default.
	MaxIterations int
	Tolerance     float64
	// Precision selects the arithmetic.
	Precision Precision
	// Threads bounds the cores in use. Zero means all.
	Threads int
	// MaxMemory bounds the working memory in bytes, and makes slabs thinner to keep within it.
	// Zero means no bound.
	MaxMemory int64
	// Progress, if set, is called after each outer step, or after each slice of a stack.
	// Calls never overlap.
	Progress func(Progress)
	// Calibrating, if set, is called as the steps of estimating one slice's coil maps are done,
	// which is before any call of Progress. It is not called in a stack.
	Calibrating func(done, total int) `json:"-"`
}

// Validate reports, as an [*OptionError], the first option that is out of range or that
// the model does not have.
func (o Options) Validate() error { return public(o.internal().Validate()) }

func (o Options) internal() pipeline.Options {
	out := pipeline.Options{Options: solve.Options{Model: o.Model, Constraint: string(o.Constraint), Precision: string(o.Precision),
		Penalty: o.Penalty, Lambda: o.Lambda, Alpha: o.Alpha, Gamma: o.Gamma, TimeWeight: o.TimeWeight, Denoise: o.Denoise, WrapTime: o.WrapTime,
		MaxIterations: o.MaxIterations, Threads: o.Threads, Tolerance: o.Tolerance},
		KeepSpikes: o.KeepSpikes, KeepMaps: o.KeepMaps, KeepCoilImages: o.KeepCoilImages, CoefficientsOnly: o.CoefficientsOnly,
		Combine: string(o.Combine), MeasureNoise: o.MeasureNoise, MeasureDetail: o.MeasureDetail, MaxMemory: o.MaxMemory, Calibrating: o.Calibrating}
	if d := o.Delays; d != nil {
		out.Delays = &retrace.Delays{d.X, d.Y, d.XY, d.Z, d.XZ, d.YZ}
	}
	if o.Progress != nil {
		out.Progress = func(p pipeline.Progress) { o.Progress(Progress(p)) }
	}
	return out
}

// DefaultModel is the model that measures best on real scans.
const DefaultModel = solve.DefaultModel

// DefaultSeriesModel takes the place of DefaultModel for a scan that has frames.
const DefaultSeriesModel = solve.SeriesModel

// ModelInfo describes a model.
type ModelInfo struct {
	// Name is the value for Options.Model.
	Name string
	// Summary says in one line what the model penalises.
	Summary string
}

// Models lists the models.
func Models() []ModelInfo {
	var infos []ModelInfo
	for name, summary := range solve.Models {
		infos = append(infos, ModelInfo{name, summary})
	}
	return infos
}

// Constraint restricts the values of an image: one of the constants, or a [Range].
// The zero value is the same as [Unconstrained].
type Constraint string

// The named constraints.
const (
	Unconstrained Constraint = "none"   // any complex value
	Real          Constraint = "real"   // no imaginary part
	NonNegative   Constraint = "nonneg" // real and at least 0
)

// Range constrains an image to real values from low to high, in the image's own units.
// Its text is "LOW:HIGH".
func Range(low, high float64) Constraint { return Constraint(fmt.Sprintf("%v:%v", low, high)) }

// Combination is a way to make one image of the coils' images.
type Combination string

// The combinations.
const (
	// RootSumOfSquares loses nothing where the maps fall short, but adds the noise of every coil to faint signal.
	RootSumOfSquares Combination = "rss"
	// ThroughMaps weighs each coil by its sensitivity. Noise then adds no floor, so decays keep their rate.
	ThroughMaps Combination = "maps"
)

// Delays are the gradient delays of a non-Cartesian scan, in samples. They form a symmetric
// matrix S: a sample that the trajectory places at k was measured at k + S·dk, where dk is the
// step to the next sample. An echo that comes half a sample early has an X and a Y of 0.5.
type Delays struct{ X, Y, XY, Z, XZ, YZ float64 }

// Progress describes a reconstruction that is under way.
type Progress struct {
	// Done and Total count iterations, or slices in a stack. A solver that converges
	// stops before Total.
	Done, Total int
	// Slab counts from 1 to Slabs in a scan that is solved in slabs. Both are 0 otherwise.
	// Total is then a forecast, and Image shows only the slabs that are finished.
	Slab, Slabs int
	// Residual is the present relative residual.
	Residual float64
	// Image returns a copy of the present image. It may be called only during the
	// callback, and is nil in a stack.
	Image func() *array.Array[complex128]
}

// Precision selects the floating-point type of the solver.
type Precision string

// The precisions.
const (
	// AutoPrecision works in single precision, and finishes in double if the tolerance needs it.
	AutoPrecision Precision = ""
	Single        Precision = "single"
	Double        Precision = "double"
)

// OptionError reports an option that is out of range or does not fit the model.
type OptionError struct {
	// Option is the name of the field of Options.
	Option string
	// Reason says what is wrong and what would be right.
	Reason string
}

// Error implements the error interface.
func (e *OptionError) Error() string { return fmt.Sprintf("%s: %s", e.Option, e.Reason) }

// public gives a stage's error about an option the type that callers know.
func public(err error) error {
	if bad, ok := errors.AsType[*scan.OptionError](err); ok {
		return (*OptionError)(bad)
	}
	return err
}
