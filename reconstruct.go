package mrirecon

import (
	"cmp"
	"context"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/dca"
	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/inspect"
	"github.com/mrirecon/mrirecon/internal/progress"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/stage/arrange"
	"github.com/mrirecon/mrirecon/internal/stage/calibrate"
	"github.com/mrirecon/mrirecon/internal/stage/clean"
	"github.com/mrirecon/mrirecon/internal/stage/finish"
	"github.com/mrirecon/mrirecon/internal/stage/solve"
)

// Reconstruct turns k-space into an image. It needs no tuning: the zero Options choose the
// model for real scans, estimate coil maps, and set λ from the noise.
//
// Slices are reconstructed independently; coils, frames and z together. A large volume or
// series is solved in overlapping slabs along its readout; see [Memory]. If ctx ends,
// Reconstruct returns its error within one iteration.
func Reconstruct(ctx context.Context, data Data, options Options) (*Result, error) {
	plan, err := options.withModelFor(data).plan()
	if err != nil {
		return nil, err
	}
	if err := data.checkSources(); err != nil {
		return nil, err
	}
	if k := data.outline().KSpace; k != nil && k.Has(array.Slice) {
		return reconstructSlices(ctx, data, options)
	}
	if err := data.check(); err != nil {
		return nil, err
	}
	if result, err := inSlabs(ctx, plan, data, options); result != nil || err != nil {
		return result, public(err)
	}
	if data, err = data.loadedIn(arena.From(ctx)); err != nil {
		return nil, err
	}
	in := data.input()
	in.Space = arena.From(ctx)
	arranged, err := arrange.Scan(in, plan.Threads)
	if err != nil {
		return nil, err
	}
	retraced, err := data.retrace(ctx, &arranged, plan, options)
	if err != nil {
		return nil, public(err)
	}
	var found estimate
	if plan.Penalised() {
		found, err = withPenalty(ctx, plan, arranged, data, options, retraced.Unexplained)
	} else {
		found, err = withoutPenalty(plan, arranged)
	}
	if err != nil {
		return nil, public(err)
	}
	values := found.Combine()
	if basis := arranged.Samples.Basis; basis != nil && found.curves == nil {
		values = basis.Project(values)
	}
	plan.Constrain(values)
	result := &Result{Mask: arranged.Mask, Real: plan.Real() || arranged.Samples.Coils > 1 && found.Maps.Values == nil && data.Basis == nil, Report: found.report}
	if result.Maps, result.CoilImages, err = found.parts(arranged.Order, options); err != nil {
		return nil, err
	}
	result.anchor = found.Anchor(values)
	if result.Image, result.Coefficients, err = images(arranged, values, options.CoefficientsOnly); err != nil {
		return nil, err
	}
	result.Noise /= retraced.Gain
	result.Model, result.Constraint = plan.Model, Constraint(plan.Constraint)
	result.Coils, result.Samples = arranged.Samples.Coils, arranged.Samples.Operator.Measured()
	var remarks scan.Remarks
	remarks.Add(scan.Remarks{Notes: data.Notes, Warnings: data.Warnings}, arranged.Remarks, found.remarks, scan.Remarks{Warnings: inspect.ImageWarnings(result.Image)})
	result.Notes, result.Warnings = remarks.Notes, remarks.Warnings
	result.Image, result.CoilImages, result.Coefficients = data.crop(result.Image), data.crop(result.CoilImages), data.crop(result.Coefficients)
	if data.Trajectory != nil {
		result.Maps = data.crop(result.Maps)
	}
	return result, ctx.Err()
}

// estimate is the coil images that a model gives, with what it takes to combine them.
type estimate struct {
	finish.Estimate
	// curves is set if its frames are the curves of that basis.
	curves  *scan.Basis
	report  Report
	remarks scan.Remarks
}

// parts returns the maps and the coil images, where the options ask for them.
func (e estimate) parts(order []array.Axis, options Options) (maps, coilImages *complexArray, err error) {
	if options.KeepMaps {
		maps, err = e.MapsInCoils(order)
	}
	if options.KeepCoilImages && err == nil {
		coilImages, err = e.inFrames().InCoils(order)
	}
	return maps, coilImages, err
}

func withoutPenalty(plan *solve.Plan, arranged arrange.Arranged) (out estimate, err error) {
	if arranged.Initial != nil {
		return out, scan.BadOption("Model", "the model %s does not iterate, so it takes no starting image", plan.Model)
	}
	samples := arranged.Samples
	out.Shape, out.Noise = samples.Shape, clean.Level(samples)
	out.report = Report{Precision: Double, Converged: true, Noise: out.Noise}
	if out.Maps, err = calibrate.Given(arranged.Maps, samples.Shape); err != nil {
		return out, err
	}
	out.CoilImages, err = samples.ZeroFilled(plan.Threads)
	return out, err
}

func withPenalty(ctx context.Context, plan *solve.Plan, arranged arrange.Arranged, data Data, options Options, warned bool) (out estimate, err error) {
	cleaned, err := clean.Scan(clean.Input{Samples: arranged.Samples, Maps: arranged.Maps, Reference: arranged.Reference, Noise: data.Noise,
		Adaptive: plan.Adaptive(), KeepSpikes: options.KeepSpikes})
	if err != nil {
		return out, err
	}
	f := fitting{plan: plan, samples: cleaned.Samples, channels: cleaned.Channels, noise: cleaned.Noise, data: data, initial: arranged.Initial}
	var calibrated calibrate.Calibrated
	if err := f.prepare(solve.Prepare, func() (err error) {
		calibrated, err = calibrate.Scan(progress.With(ctx, options.Calibrating), calibrate.Input{Samples: f.samples, Maps: cleaned.Maps, Reference: cleaned.Reference})
		f.maps, f.offCentre, f.noise = calibrated.Maps, calibrated.OffCentre, cleaned.Level(calibrated.Noise)
		return cmp.Or(err, checkSets(plan, data, options, f.maps.Sets()))
	}); err != nil {
		return out, err
	}
	started, err := f.start()
	if err != nil {
		return out, err
	}
	if options.Progress != nil {
		f.progress = func(status dca.Status, limit int, present func() finish.Estimate) {
			options.Progress(Progress{Done: status.Iterations, Total: limit, Residual: status.Residual, Image: func() *complexArray {
				// The final image takes the same way, so an error here would be reported there.
				image, _, _ := images(arranged, present().Combine(), options.CoefficientsOnly)
				return data.crop(image)
			}})
		}
	}
	found, solved, evidence, err := f.run(ctx)
	if err != nil {
		return out, err
	}
	out = estimate{Estimate: found, curves: f.samples.Basis, report: Report{Precision: Single, Noise: f.noise, Misfit: evidence.Misfit(),
		Lambda: solved.Lambda, TimeWeight: solved.TimeWeight, Iterations: solved.Iterations, Residual: solved.Residual, Converged: solved.Converged}}
	if solved.Double {
		out.report.Precision = Double
	}
	evidence.Warned = warned
	out.remarks.Add(cleaned.Remarks, calibrated.Remarks, started, evidence.Verdict())
	return out, err
}
