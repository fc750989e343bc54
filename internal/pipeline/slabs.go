package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/inspect"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/slab"
	"github.com/mrirecon/mrirecon/internal/stage/arrange"
	"github.com/mrirecon/mrirecon/internal/stage/calibrate"
	"github.com/mrirecon/mrirecon/internal/stage/clean"
	"github.com/mrirecon/mrirecon/internal/stage/solve"
)

// slabs divides a large Cartesian scan along its readout. The centre of k-space stands in for it,
// with lines from all over that show the noise. The slabs then meet without a seam.
type slabs struct {
	*run
	survey  *slab.Survey
	readout *slab.Readout
	centre  inspect.Centre
	given   slab.GivenMaps
	phase   slab.Phase
	store   *slab.Store
	cut     *slab.Cut
	gauge   solve.Gauge
	// across is the size of the solver's grid along z and x, if that has margins.
	across grid.Size
	// leader is the slab with the most signal. It goes first, so that the others take its weights.
	leader int
}

// sourceOf returns the source, or else one that reads from the array.
func sourceOf(source *scan.Source, a *scan.Array) scan.Source {
	if source != nil {
		return *source
	}
	return scan.FromArray(a)
}

// look reads the scan once. Its strongest sample at each point goes through the first stage in its place.
func (s *slabs) look(ctx context.Context) (outline arrange.Arranged, err error) {
	data := s.data
	if err := data.KSpace.Validate(); err != nil && data.Source == nil {
		return outline, fmt.Errorf("the k-space: %w", err)
	}
	if s.survey, err = slab.NewSurvey(ctx, sourceOf(data.Source, data.KSpace)); err != nil {
		return outline, err
	}
	if s.givesMaps() {
		s.given.Source = sourceOf(data.MapsSource, data.Maps)
		data.Maps, data.MapsSource = nil, &s.given.Source
	}
	data.KSpace, data.Source, data.Calibration, s.survey.Strongest = s.survey.Strongest, nil, nil, nil
	if outline, err = arrange.Scan(arrange.Input{Data: data, Coils: s.coils}); err != nil {
		return outline, err
	}
	if s.readout, s.obstacle = slab.FindReadout(outline.Mask, outline.Weights); s.obstacle != nil {
		return outline, errRevised
	}
	if s.result.Samples = outline.Samples.Operator.Measured(); s.mends() {
		if err := s.mend(ctx, &outline); err != nil {
			return outline, err
		}
	}
	outline.Samples.KSpace, outline.Samples.Operator, outline.Weights = nil, nil, nil
	outline.Initial = scan.Centred(outline.Initial, outline.Samples.Shape)
	return outline, nil
}

func (s *slabs) standIn(ctx context.Context) (out arrange.Arranged, in clean.Input, err error) {
	if out, err = s.look(ctx); err != nil {
		return out, in, err
	}
	runtime.GC()
	mask, basis := out.Mask, out.Samples.Basis
	out.Order = s.outline.KSpace.Axes
	if out.Mask, err = mask.Arrange(scan.WithoutAxes(out.Order, array.Coil)...); err != nil {
		return out, in, err
	}
	thinned, err := s.survey.Thinned(mask, s.readout)
	if out.Samples, out.Samples.Basis = thinned, basis; err != nil || !s.calibrates() {
		return out, in, err
	}
	reference, err := s.reference(ctx, &out.Remarks)
	if err != nil {
		return out, in, err
	}
	s.centre = inspect.FindCentre(mask.Data, [3]int(mask.Shape[1:]), s.survey.Echo)
	part, err := s.survey.Around(s.centre.Block, mask)
	if err != nil {
		return out, in, err
	}
	arranged, err := arrange.Scan(arrange.Input{Data: scan.Data{KSpace: part.KSpace, Mask: part.Mask, Calibration: reference}, Threads: s.plan.Threads})
	if err != nil {
		return out, in, fmt.Errorf("the centre of k-space: %w", err)
	}
	s.block, s.phase.Shift = part.Point, part.Shift
	notes, warnings := s.centre.Remarks([3]array.Axis(mask.Axes[1:]))
	out.Add(scan.Remarks{Notes: notes, Warnings: warnings})
	out.Samples, out.Samples.Basis, out.Reference = arranged.Samples, basis, arranged.Reference
	return out, clean.Input{Periphery: &thinned}, nil
}

func (s *slabs) givenMaps(ctx context.Context) (scan.Maps, error) {
	coarse := s.cleaned.Samples.Shape
	if s.given.Mix = s.cleaned.Mix; !s.plan.Penalised() {
		coarse.Size = grid.Size{Z: 1, Y: 1, X: 1} // only their scale is needed
	}
	return s.given.Measure(ctx, coarse, calibrate.Given)
}

func (s *slabs) divide(ctx context.Context) (int, error) {
	if err := s.calibrate(); err != nil {
		return 0, err
	}
	if err := s.findPhase(ctx); err != nil {
		return 0, err
	}
	// The stand-in has served, and its samples can go.
	s.cleaned, s.arranged.Reference = clean.Cleaned{Samples: s.cleaned.Samples, Channels: s.cleaned.Channels, Mix: s.cleaned.Mix}, nil
	s.cleaned.Samples.KSpace, s.outline.Coils, s.outline.Maps = nil, s.cleaned.Samples.Coils, s.calibrated.Maps
	err := s.cutToFit(ctx)
	if err == nil && s.plan.Penalised() {
		err = s.widen(ctx)
	}
	if err != nil {
		return 0, err
	}
	s.result.Slabs, s.result.MemoryLimited = len(s.cut.Slabs), s.limited()
	s.result.Note("solved in %d slabs of %d along %s, to save memory", len(s.cut.Slabs), s.cut.Slabs[0].Length, s.readout.Axis)
	return len(s.cut.Slabs), nil
}

// findPhase finds the image's smooth phase from the k-space around the echo, if the maps take it on.
func (s *slabs) findPhase(ctx context.Context) error {
	s.calibrated.OffCentre = s.centre.Shifted() && !s.givesMaps()
	if !s.plan.Penalised() || !s.turnsMaps() {
		return nil
	}
	centre := s.cleaned.Samples
	if s.centre.Echo != s.centre.Block {
		mask, err := s.arranged.Mask.Arrange(array.Frame, array.Z, array.Y, array.X)
		if err != nil {
			return err
		}
		part, err := s.survey.Around(s.centre.Echo, mask)
		if err != nil {
			return err
		}
		if centre, err = part.Samples(centre.Shape); err != nil {
			return err
		}
		centre, s.phase.Shift = centre.With(s.cleaned.Mix(centre.KSpace)), part.Shift
	}
	images, err := centre.ZeroFilled(ctx)
	if err == nil {
		s.phase.Coarse, err = calibrate.SmoothPhase(centre.Shape, s.calibrated.Maps, images)
	}
	return err
}

// cutToFit cuts the slabs, and reads the samples.
func (s *slabs) cutToFit(ctx context.Context) error {
	s.store = nil
	runtime.GC()
	costs, kept := s.cutting(s.readout, s.across), s.kept(s.readout)
	if err := s.refuse(costs.Least() + s.arrays); err != nil {
		return err
	}
	thickest, stored := costs.Fit(s.budget)
	s.cut = slab.NewCut(s.readout, kept, thickest, costs.Overlap)
	s.store = slab.NewStore(slab.Contents{Source: s.survey.Source, Readout: s.readout, Span: s.cut.Covered(), Capacity: stored, Peak: s.survey.Peak,
		Mix: s.cleaned.Mix, Channels: s.outline.Coils, Double: s.plan.NeedsDouble(), Basis: s.cleaned.Samples.Basis, Threads: s.plan.Threads})
	if !s.plan.Penalised() {
		return nil
	}
	s.gauge = solve.Gauge{Margin: s.cut.Margin}
	if err := s.store.EachSpread(ctx, kept, s.cut.Slabs[0].Length, func(planes scan.Samples) error {
		defer runtime.GC()
		return s.gauge.Add(ctx, planes)
	}); err != nil {
		return err
	}
	s.gauge.Settle()
	s.leader = slices.Index(s.cut.Slabs, slices.MaxFunc(s.cut.Slabs, func(a, b slab.Span) int { return cmp.Compare(s.store.Energy(a), s.store.Energy(b)) }))
	return nil
}

// widen gives the solver's grid the margins that the leader asks for, unless the slabs would then be thin.
func (s *slabs) widen(ctx context.Context) error {
	samples, err := s.store.Slab(ctx, s.cut.Slabs[s.leader])
	if err != nil {
		return err
	}
	size, err := s.grid(piece{Samples: samples, span: s.cut.Slabs[s.leader]})
	if size.Y = samples.Y; err != nil || size == samples.Size || !s.cutting(s.readout, size).Roomy(s.budget) {
		return err
	}
	s.across = size
	return s.cutToFit(ctx)
}

func (s *slabs) piece(ctx context.Context, index int) (p piece, err error) {
	runtime.GC() // left to itself, the collector would keep one slab's arrays while the next is solved
	p.span, p.gauge = s.cut.Slabs[(s.leader+index)%len(s.cut.Slabs)], &s.gauge
	if p.Samples, err = s.store.Slab(ctx, p.span); err == nil && s.arranged.Initial != nil {
		p.initial, err = s.readout.Within(scan.FromArray(s.arranged.Initial), p.span, array.Frame)
	}
	if index == s.pieces-1 {
		s.store = nil
	}
	p.size, p.origin[slices.Index([]array.Axis{array.Z, array.Y, array.X}, s.readout.Axis)] = slab.Widened(p.Size, s.across), p.span.Start
	return p, err
}

// maps makes them anew each time, so that they are not held beside the solver's.
func (s *slabs) maps(p piece, on scan.Shape) (maps scan.Maps, err error) {
	runtime.GC()
	if s.givesMaps() {
		maps, err = s.given.Of(s.readout, p.span)
		return maps.Resized(on), err
	}
	if coarse := s.calibrated.Maps.Values; coarse != nil {
		maps.Values, err = slab.Maps(coarse, s.readout, p.span, on)
	}
	if coarse := s.calibrated.Maps.Gains; coarse != nil && err == nil {
		maps.Gains, err = slab.Refined(coarse, s.readout, p.span, on)
	}
	return maps, err
}

func (s *slabs) turned(p piece, start *solve.Prepared) (maps scan.Maps, err error) {
	if maps, err = s.maps(p, start.Shape); err == nil {
		maps.Values, err = s.phase.Turn(maps.Values, s.readout, p.span, start.Shape)
	}
	return maps, err
}

func (s *slabs) join(joined, part *scan.Array, p piece) *scan.Array {
	return s.cut.Add(joined, part, p.span)
}
