package pipeline

import (
	"cmp"
	"context"
	"sync"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/inspect"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/memory"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/progress"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/slab"
	"github.com/mrirecon/mrirecon/internal/stage/arrange"
	"github.com/mrirecon/mrirecon/internal/stage/calibrate"
	"github.com/mrirecon/mrirecon/internal/stage/clean"
	"github.com/mrirecon/mrirecon/internal/stage/finish"
	"github.com/mrirecon/mrirecon/internal/stage/retrace"
	"github.com/mrirecon/mrirecon/internal/stage/solve"
)

// division says what the pieces of one slice share, hands them out, and joins them.
type division interface {
	// standIn arranges the scan without its spikes, or else small parts of it, for the stages whose
	// findings all pieces share.
	standIn(ctx context.Context) (arrange.Arranged, clean.Input, error)
	// givenMaps returns the user's maps, if there are any, on the stand-in's grid and in its channels.
	givenMaps(ctx context.Context) (scan.Maps, error)
	// divide settles the pieces, and returns their number. piece hands out each in turn.
	divide(ctx context.Context) (int, error)
	piece(ctx context.Context, index int) (piece, error)
	// maps returns the maps of a piece, on its own grid or the solver's.
	maps(p piece, on scan.Shape) (scan.Maps, error)
	// turned returns them on the solver's grid, times the smooth phase of the image.
	turned(p piece, start *solve.Prepared) (scan.Maps, error)
	// join adds a piece's part of an array to what those before it gave. Either may be nil.
	join(joined, part *scan.Array, p piece) *scan.Array
}

// piece is what is solved at once.
type piece struct {
	// Samples are clean.
	scan.Samples
	// size is that of the solver's grid, which may have margins.
	size grid.Size
	// initial is nil, or the user's starting image on the piece's own grid.
	initial *scan.Array
	// A slab has the gauge of the whole scan, and its span along the readout. origin is where a piece
	// starts along the user's z, y and x.
	gauge  *solve.Gauge
	span   slab.Span
	origin [3]int
}

// run is one slice on its way through the stages.
type run struct {
	*footprint
	division division

	// The pieces share these. calibrate does its work once.
	arranged   arrange.Arranged
	cleaned    clean.Cleaned
	calibrate  func() error
	calibrated calibrate.Calibrated
	// noise gives the level of the samples, which are gain times the user's. It too does its work once.
	noise func() float64
	gain  float64
	// colouring takes white noise to that of the channels, if it is to be measured.
	colouring linalg.Matrix
	// freePhase is the constant that estimated maps leave open.
	freePhase complex128
	// anchored says that the result's anchor comes from the reference scan, and not from the pieces.
	anchored bool
	// startGain is the factor on the user's starting image, once a piece has settled it.
	startGain float64
	// block is where to calibrate, if the division has found that for its stand-in.
	block map[array.Axis]int

	result   Result
	evidence finish.Evidence
	dropped  finish.Dropped
	// Of so many pieces, some are done, and have spent so many iterations.
	pieces, done, spent int
}

// route takes a slice through the stages. It is the only way there.
func (r *run) route(ctx context.Context, d division) (*Result, error) {
	r.division, r.calibrate = d, sync.OnceValue(func() error { return r.findMaps(ctx) })
	r.result.Add(scan.Remarks{Notes: r.data.Notes, Warnings: r.data.Warnings})
	err := r.clean(ctx)
	if err == nil {
		r.pieces, err = d.divide(ctx)
	}
	for ; err == nil && r.done < r.pieces; r.done++ {
		var p piece
		if p, err = d.piece(ctx, r.done); err == nil {
			err = r.add(ctx, p)
		}
	}
	if err != nil {
		return nil, err
	}
	return r.report(), nil
}

// clean takes the stand-in through the stages that come before calibration.
func (r *run) clean(ctx context.Context) error {
	arranged, in, err := r.division.standIn(ctx)
	if err != nil {
		return err
	}
	retraced, err := retrace.Scan(ctx, retrace.Input{Samples: arranged.Samples, Delays: r.options.Delays,
		Allows: r.widening(), Discount: r.plan.Adaptive(), Level: clean.Level})
	if err != nil {
		return err
	}
	r.result.Samples -= arranged.Samples.Operator.Measured() - retraced.Samples.Operator.Measured()
	r.gain, r.evidence.Warned = retraced.Gain, retraced.Unexplained
	in.Samples, in.Noise, in.Adaptive = retraced.Samples, r.data.Noise, r.plan.Whitens()
	if in.Noise != nil && r.gain != 1 {
		in.Noise = array.Map(in.Noise, func(v complex128) complex128 { return num.Scaled(v, r.gain) })
	}
	if r.cleaned = clean.Untouched(in); r.plan.Penalised() {
		r.cleaned, err = clean.Scan(in)
	}
	if err != nil {
		return err
	}
	r.result.Add(arranged.Remarks, retraced.Remarks, r.cleaned.Remarks)
	r.takeNoise()
	r.arranged, r.arranged.Samples = arranged, scan.Samples{}
	return nil
}

// widening returns the function that says why a scan off the grid may not be solved on a larger grid.
func (r *run) widening() func(grid.Size) string {
	if !r.plan.Penalised() {
		return nil
	}
	return func(size grid.Size) string {
		if r.givesMaps() || r.data.Calibration != nil {
			return "the maps or the reference scan cover only the image; leave them out, or give larger ones"
		}
		wide := *r.footprint
		wide.outline.Size, wide.obstacle, wide.options.MaxMemory = size, nil, cmp.Or(r.options.MaxMemory, memory.Resident().Bytes)
		if err := wide.refuse(wide.whole(1)); err != nil {
			r.result.MemoryLimited = true
			return err.Error()
		}
		r.outline.Size = size
		return ""
	}
}

// grid returns the size on which to solve a piece.
func (r *run) grid(p piece) (_ grid.Size, err error) {
	var given scan.Maps
	if r.givesMaps() && r.plan.Adaptive() {
		if err = r.calibrate(); err == nil {
			given, err = r.division.maps(p, p.Shape)
		}
	}
	return r.plan.Grid(p.Samples, given, r.noise), err
}

// findMaps calibrates the stand-in.
func (r *run) findMaps(ctx context.Context) (err error) {
	r.noise() // for one coil this is all there is to do, and it can run beside other work
	s := r.cleaned.Samples
	if r.givesMaps() {
		r.calibrated.Maps, err = r.division.givenMaps(ctx)
	} else if r.calibrates() {
		watched := arena.With(progress.With(ctx, r.options.Calibrating), s.Space)
		r.calibrated, err = calibrate.Scan(watched, calibrate.Input{Samples: s, Reference: r.cleaned.Mix(r.arranged.Reference), Block: r.block})
	}
	if err != nil {
		return err
	}
	r.result.Add(r.calibrated.Remarks)
	return r.settlePhase(ctx)
}

// settlePhase fixes the phase that estimated maps leave open. With a reference scan, that alone decides.
func (r *run) settlePhase(ctx context.Context) (err error) {
	s, maps := r.cleaned.Samples.Shape, r.calibrated.Maps
	if maps.Values == nil {
		return nil
	}
	var c *calibrate.Convention
	if r.arranged.Reference != nil && !r.givesMaps() {
		if c, err = calibrate.NewConvention(ctx, r.arranged.Reference, s); err != nil {
			return err
		}
	}
	if c == nil {
		r.freePhase = finish.Estimate{Shape: s, Maps: maps, Channels: r.cleaned.Channels}.FreePhase()
		return nil
	}
	c.Impose(maps, s, r.cleaned.Channels.ToCoils)
	r.freePhase, r.anchored = 1, true
	r.result.anchor = finish.AnchorOf(finish.Estimate{Shape: c.Shape, Maps: c.Maps, CoilImages: c.CoilImages})
	return nil
}

// report joins what the stages and the pieces have said.
func (r *run) report() *Result {
	out, e := r.result, r.evidence
	out.Model, out.Constraint, out.Mask = r.plan.Model, r.plan.Constraint, r.arranged.Mask
	out.Noise, out.Coils, out.Converged = r.noise()/r.gain, r.coils, true
	out.Real = r.plan.Real() || r.coils > 1 && r.calibrated.Maps.Values == nil && r.data.Basis == nil
	if r.plan.Penalised() {
		e.Noise, e.Coils, e.Adaptive, e.Constrained = r.noise(), r.cleaned.Samples.Coils, r.plan.Adaptive(), r.plan.Real()
		e.GivenMaps, e.GivenReference, e.GivenBasis = r.givesMaps(), r.data.Calibration != nil, r.data.Basis != nil
		e.GivenLambda, e.OffGrid = num.Or(r.options.Lambda, 0) > 0, r.data.Trajectory != nil
		e.OffCentre = r.calibrated.OffCentre && !e.GivenReference
		out.Misfit, out.Iterations, out.Residual, out.Converged = e.Misfit(), e.Iterations, e.Status.Residual, e.Converged
		out.Add(e.Verdict(), r.dropped.Verdict())
	} else {
		out.Double = out.Slabs == 0 || r.plan.NeedsDouble()
	}
	if r.plan.Unguarded() && r.data.Trajectory != nil {
		out.Warn("with --lambda 0, least squares magnifies what lies between and beyond the shots without bound; leave out --lambda, or stop early with --max-iter")
	}
	if r.combination() == finish.ThroughMaps && out.Combine == string(finish.RootSumOfSquares) {
		out.Note("without maps, the coils were combined by their root sum of squares, whose noise floor makes faint signal too bright")
	}
	out.Add(r.idle(), scan.Remarks{Warnings: inspect.ImageWarnings(out.Image)})
	for _, a := range out.images() {
		// The maps of a Cartesian scan stay whole, so that they can be given back.
		if a != &out.Maps || r.data.Trajectory != nil {
			*a = r.data.Crop(*a)
		}
	}
	if r.options.measures() {
		out.finishMaps()
	}
	return &out
}
