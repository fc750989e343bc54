// Package pipeline is the one driver of a reconstruction. It divides a scan, takes it through the
// stages, and joins the pieces and their reports.
//
// Slices and planes are scans of their own, and share only their phase. Each of those, and any other
// scan, takes the one route: as a whole, or in slabs that share all but their samples.
package pipeline

import (
	"cmp"
	"context"
	"errors"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/stage/finish"
	"github.com/mrirecon/mrirecon/internal/stage/retrace"
	"github.com/mrirecon/mrirecon/internal/stage/solve"
)

// Options has the root package's options, which documents them.
type Options struct {
	solve.Options
	KeepSpikes, KeepMaps, KeepCoilImages, CoefficientsOnly bool
	Combine                                                string
	MeasureNoise, MeasureDetail                            bool
	Delays                                                 *retrace.Delays
	MaxMemory                                              int64
	Progress                                               func(Progress)
	Calibrating                                            func(done, total int)
}

// Progress is the root package's type of that name.
type Progress struct {
	Done, Total int
	Slab, Slabs int
	Residual    float64
	Image       func() *scan.Array
}

// Result is the root package's type of that name.
type Result struct {
	Image, Maps, CoilImages, Coefficients *scan.Array
	// NoiseMap and DetailMap are real. They are held as the others are, so that all are joined alike.
	NoiseMap, DetailMap *scan.Array
	Mask                *array.Array[bool]
	Real                bool
	Report

	anchor finish.Anchor
	// objectWeight is how much the medians count in those of a stack.
	objectWeight float64
}

// images lists the result's complex arrays, any of which may be nil.
func (r *Result) images() []**scan.Array {
	return []**scan.Array{&r.Image, &r.Maps, &r.CoilImages, &r.Coefficients, &r.NoiseMap, &r.DetailMap}
}

// Report is the root package's type of that name.
type Report struct {
	Model, Constraint, Combine                  string
	Double, Converged, MemoryLimited            bool
	Lambda, TimeWeight, Noise, Misfit, Residual float64
	MedianNoise, MedianDetail                   float64
	Samples, Coils, Slabs, Iterations           int
	scan.Remarks
}

// Validate reports the first option that is wrong, as a [*scan.OptionError].
func (o Options) Validate() error {
	_, err := o.planFor(scan.Data{})
	return err
}

// planFor checks the options, and gives them the defaults that suit the data.
func (o Options) planFor(data scan.Data) (*solve.Plan, error) {
	if k := data.Outlined().KSpace; o.Model == "" && k != nil && k.Len(array.Frame) > 1 {
		o.Model = solve.SeriesModel
	}
	o.Model, o.Constraint = cmp.Or(o.Model, solve.DefaultModel), cmp.Or(o.Constraint, "none")
	plan, err := solve.NewPlan(o.Options)
	return plan, cmp.Or(err, finish.Combination(o.Combine).Check(), o.Delays.Check(), solve.CheckRange("MaxMemory", float64(o.MaxMemory)))
}

// Reconstruct is the root package's function of that name.
func Reconstruct(ctx context.Context, data scan.Data, options Options) (*Result, error) {
	return reconstruct(ctx, data, options, nil)
}

// errRevised ends an attempt that has learned more of the scan than its shapes told. The footprint
// has been revised, and calls for another division.
var errRevised = errors.New("the scan must be divided in another way")

// reconstruct takes its arrays from an arena, which may be nil.
func reconstruct(ctx context.Context, data scan.Data, options Options, space *arena.Arena) (*Result, error) {
	data = data.Named()
	plan, err := options.planFor(data)
	if err := cmp.Or(err, data.CheckSources()); err != nil {
		return nil, err
	}
	if k := data.Outlined().KSpace; k != nil && k.Has(array.Slice) {
		return bySlices(ctx, data, options)
	}
	f, err := newFootprint(plan, data, options)
	if err != nil {
		return nil, err
	}
	for {
		result, err := f.attempt(ctx, space)
		if errors.Is(err, errRevised) {
			space.Release()
			continue
		}
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		return result, nil
	}
}

// attempt reconstructs a slice in the division that its footprint calls for.
func (f *footprint) attempt(ctx context.Context, space *arena.Arena) (*Result, error) {
	way, need := f.choose()
	if err := f.refuse(need); err != nil {
		return nil, err
	}
	r := &run{footprint: f}
	switch way {
	case inPlanes:
		return r.byPlanes(ctx)
	case inSlabs:
		return r.route(ctx, &slabs{run: r}) // an arena would hold all that a large scan ever allocates
	}
	f.fitThreads()
	return r.route(ctx, whole{r, space})
}
