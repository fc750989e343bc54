package pipeline

import (
	"cmp"
	"context"
	"slices"

	"github.com/mrirecon/mrirecon/dca"
	"github.com/mrirecon/mrirecon/internal/operator"
	"github.com/mrirecon/mrirecon/internal/pool"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/stage/calibrate"
	"github.com/mrirecon/mrirecon/internal/stage/finish"
	"github.com/mrirecon/mrirecon/internal/stage/solve"
)

// outcome is the coil images of a piece, and how they came about.
type outcome struct {
	finish.Estimate
	// model holds them before any samples were put back, if the result is to be measured.
	model []complex128
	// again takes a piece with other samples along the same path.
	again func(context.Context, piece) ([]complex128, error)
}

// add takes a piece through the last stages, and joins it to the result.
func (r *run) add(ctx context.Context, p piece) (err error) {
	var first outcome
	if r.plan.Penalised() {
		first, err = r.fit(ctx, p)
	} else {
		first, err = r.zeroFill(ctx, p)
	}
	if err != nil {
		return err
	}
	found := first.Estimate
	values := r.combine(p, found)
	if r.result.Combine = string(found.Combination()); r.putsBack() {
		r.dropped.Add(found, values)
	}
	if size := r.outline.Size; !r.anchored {
		r.result.anchor = r.result.anchor.Add(found, values, p.origin, [3]int{size.Z, size.Y, size.X})
	}
	var part Result
	var errs [3]error
	if r.options.KeepMaps {
		part.Maps, errs[0] = found.MapsInCoils(r.arranged.Order)
	}
	if r.options.KeepCoilImages {
		part.CoilImages, errs[1] = found.InCoils(r.arranged.Order)
	}
	part.Image, part.Coefficients, errs[2] = finish.Images(p.Samples, values, r.arranged.Order, r.options.CoefficientsOnly)
	if err = cmp.Or(errs[:]...); err == nil && r.options.measures() {
		first.CoilImages = nil
		err = r.measure(ctx, p, first, &part)
	}
	if err != nil {
		return err
	}
	for i, joined := range r.result.images() {
		*joined = r.division.join(*joined, *part.images()[i], p)
	}
	return nil
}

// combine returns the values of the unknown: frames, or the coefficients of a basis.
func (r *run) combine(p piece, found finish.Estimate) []complex128 {
	values := found.Combine()
	if p.Basis != nil && found.Curves == nil {
		values = p.Basis.Project(values)
	}
	r.plan.Constrain(values)
	return values
}

// estimate gives the coil images of a piece what it takes to combine them.
func (r *run) estimate(p piece, coilImages []complex128) (found finish.Estimate, err error) {
	found = finish.Estimate{Shape: p.Shape, CoilImages: coilImages, Channels: r.cleaned.Channels, Noise: r.noise(), Turn: r.freePhase,
		Asked: r.combination()}
	if r.plan.Penalised() {
		found.Shape, found.Curves = p.Unknown(), p.Basis
	}
	found.Maps, err = r.division.maps(p, p.Shape)
	return found, err
}

// combination returns the way to combine the coils, as far as the options settle it. A series is
// often scanned for the rate of a decay, which a noise floor would bias.
func (f *footprint) combination() finish.Combination {
	if f.options.Combine == "" && f.options.Model == "" && f.outline.Frames > 1 {
		return finish.ThroughMaps
	}
	return finish.Combination(f.options.Combine)
}

// calibrates reports whether the scan needs coil maps.
func (f *footprint) calibrates() bool {
	return f.plan.Penalised() || f.combination() == finish.ThroughMaps
}

func (r *run) zeroFill(ctx context.Context, p piece) (out outcome, err error) {
	if p.initial != nil {
		return out, scan.BadOption("Model", "the model %s does not iterate, so it takes no starting image", r.plan.Model)
	}
	if err := r.calibrate(); err != nil {
		return out, err
	}
	out.again = func(ctx context.Context, p piece) ([]complex128, error) { return p.ZeroFilled(ctx) }
	coilImages, err := out.again(ctx, p)
	if err != nil {
		return out, err
	}
	if r.options.measures() {
		out.model = slices.Clone(coilImages)
	}
	out.Estimate, err = r.estimate(p, coilImages)
	return out, err
}

// fit solves a piece. The first one settles the weights for the others.
func (r *run) fit(ctx context.Context, p piece) (out outcome, err error) {
	solved, err := r.solve(ctx, p, r.plan, r.options.Progress != nil)
	if err != nil {
		return out, err
	}
	if r.done == 0 {
		r.plan, r.result.Lambda, r.result.TimeWeight = r.plan.Following(solved), solved.Lambda, solved.TimeWeight
		r.evidence.Converged, r.evidence.Tolerance = true, solved.Tolerance
	}
	r.spent, r.result.Double = r.spent+solved.Iterations, r.result.Double || solved.Double
	if r.options.measures() {
		if out.model, _, err = r.reconcile(ctx, p, slices.Clone(solved.CoilImages), false); err != nil {
			return out, err
		}
	}
	plan, putBack := r.plan.Repeating(solved), r.putsBack()
	out.again = func(ctx context.Context, p piece) ([]complex128, error) {
		solved, err := r.solve(ctx, p, plan, false)
		if err != nil || !putBack && p.size == p.Size {
			return solved.CoilImages, err
		}
		coilImages, _, err := r.reconcile(ctx, p, solved.CoilImages, putBack)
		return coilImages, err
	}
	coilImages, fit, err := r.reconcile(ctx, p, solved.CoilImages, putBack)
	if r.evidence.Add(fit, solved.Status); err != nil {
		return out, err
	}
	out.Estimate, err = r.estimate(p, coilImages)
	return out, err
}

func (r *run) solve(ctx context.Context, p piece, plan *solve.Plan, watched bool) (solve.Solved, error) {
	in, err := r.pose(ctx, p)
	if err != nil {
		return solve.Solved{}, err
	}
	if watched {
		in.Progress = func(status dca.Status, limit int, present func() []complex128) {
			r.progress(ctx, p, status, limit, present)
		}
	}
	return plan.Scan(ctx, in)
}

// putsBack reports whether the measured samples take the place of the model's at the end.
func (r *run) putsBack() bool {
	return r.plan.CanKeepSamples() && !r.plan.Denoise && operator.PutsBack(r.cleaned.Samples)
}

func (r *run) reconcile(ctx context.Context, p piece, coilImages []complex128, putBack bool) ([]complex128, scan.Fit, error) {
	return finish.Reconcile(ctx, p.Samples, r.cleaned.Channels, coilImages, p.size, putBack)
}

// pose takes a piece to the solver's grid and scale. That needs no maps, so calibration runs beside it.
func (r *run) pose(ctx context.Context, p piece) (in solve.Input, err error) {
	if err := pool.Together(r.plan.Threads, r.calibrate, func() (err error) {
		in.Prepared, err = solve.Prepare(ctx, operator.Resized(p.Samples, p.size), p.gauge)
		return err
	}); err != nil {
		return in, err
	}
	if p.gauge == nil {
		if err := r.admitSets(r.calibrated.Maps); err != nil {
			return in, err
		}
	}
	in.Noise, in.VoxelSize, in.PartsApart = r.noise(), r.data.VoxelSize, r.partsApart()
	if p.initial != nil || !r.turnsMaps() {
		if in.Maps, err = r.division.maps(p, in.Shape); err != nil {
			return in, err
		}
	}
	if p.initial != nil {
		if err := r.start(in, p.initial); err != nil {
			return in, err
		}
	}
	if r.turnsMaps() {
		in.Maps, err = r.division.turned(p, in.Prepared)
	}
	if err == nil {
		in.Maps = in.Maps.Dimmed(in.Shape, !r.turnsMaps() && p.gauge == nil)
	}
	return in, err
}

// partsApart reports whether the model weighs the real and the imaginary part apart, once a smooth phase is out.
func (r *run) partsApart() bool {
	s := r.cleaned.Samples
	return (r.calibrated.Maps.Values != nil || s.Coils == 1) && r.plan.SeparatesPhase(s, r.givesMaps())
}

// turnsMaps reports whether the maps take on the image's smooth phase. An echo off the middle makes that a steep ramp.
func (r *run) turnsMaps() bool {
	return r.partsApart() || r.calibrated.OffCentre && r.calibrated.Maps.Values != nil
}

// start puts the user's image in the place of the usual start.
func (r *run) start(in solve.Input, initial *scan.Array) error {
	gain, err := in.StartFrom(initial, in.Maps, r.startGain, func(volume []complex128) ([]complex128, error) {
		phase, err := calibrate.SmoothPhase(scan.Shape{Size: in.Size, Frames: 1, Coils: 1}, scan.Maps{}, volume)
		if err != nil {
			return nil, err
		}
		return phase.Data, nil
	})
	if r.startGain == 0 && gain != 1 {
		r.result.Note("the starting image is not in the units of the k-space, so it was multiplied by %.3g", gain)
	}
	r.startGain = gain
	return err
}

// progress reports an outer step of the solver. Pieces that are still to come are forecast from those that are done.
func (r *run) progress(ctx context.Context, p piece, status dca.Status, limit int, present func() []complex128) {
	if r.done > 0 {
		limit = r.spent / r.done
	}
	r.options.Progress(Progress{Done: r.spent + status.Iterations, Total: r.spent + max(limit, status.Iterations) + (r.pieces-r.done-1)*limit,
		Slab: min(r.done+1, r.result.Slabs), Slabs: r.result.Slabs, Residual: status.Residual, Image: func() *scan.Array {
			if r.done > 0 {
				return r.data.Crop(r.result.Image).Clone()
			}
			// The final image takes the same way, so an error here would be reported there.
			values := make([]complex128, p.Unknown().Frames*p.Count())
			if r.result.Slabs == 0 {
				coilImages, _, _ := r.reconcile(context.WithoutCancel(ctx), p, present(), false)
				found, _ := r.estimate(p, coilImages)
				values = found.Combine()
			}
			image, _, _ := finish.Images(p.Samples, values, r.arranged.Order, r.options.CoefficientsOnly)
			return r.data.Crop(r.division.join(nil, image, p))
		}})
}
