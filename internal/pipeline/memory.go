package pipeline

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/bytesize"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/slab"
	"github.com/mrirecon/mrirecon/internal/stage/arrange"
	"github.com/mrirecon/mrirecon/internal/stage/clean"
	"github.com/mrirecon/mrirecon/internal/stage/measure"
	"github.com/mrirecon/mrirecon/internal/stage/solve"
)

// These are the needs above which a scan is divided unasked: a Cartesian volume or series into
// slabs, and a stack of stars or spirals into planes.
const largeScan, largeStack = 512 << 20, 4 << 30

// way is a kind of division.
type way int

const (
	asWhole way = iota
	inSlabs
	inPlanes
)

// Memory is the root package's function of that name.
func Memory(data scan.Data, options Options) (int64, error) {
	plan, err := options.planFor(data)
	if err != nil {
		return 0, err
	}
	f, err := newFootprint(plan, data.Named(), options)
	if err != nil {
		return 0, err
	}
	switch way, need := f.choose(); way {
	case inSlabs:
		if f.limited() {
			return max(need, f.budget+f.arrays), nil
		}
		return max(need, f.target+f.beyondTarget+f.arrays), nil
	case inPlanes:
		return need, nil
	}
	f.fitThreads()
	return f.whole(f.plan.Threads), nil
}

// Obstacle says why a slice cannot be divided, as far as its shapes, its mask and its weights show.
func Obstacle(data scan.Data) error {
	data = data.Named()
	s, err := arrange.Outline(data)
	if err = cmp.Or(err, obstacleInShapes(data, s)); err != nil || data.Trajectory != nil || data.Mask == nil && data.Weights == nil {
		return err
	}
	mask := cmp.Or(data.Mask, &array.Array[bool]{Shape: []int{1}, Data: []bool{true}})
	// The scan may be far too large to hold, and an axis along which nothing varies shows the same when it is short.
	lengths, axes := s.Lengths(s.Frames), s.Axes(array.Frame)
	for i, axis := range axes {
		if mask.Len(axis) == 1 && (data.Weights == nil || data.Weights.Len(axis) == 1) {
			lengths[i] = min(lengths[i], slab.ShortestReadout)
		}
	}
	if mask, err = mask.Broadcast(lengths, axes...); err != nil {
		return nil // an outline shows nothing
	}
	weights, _ := data.Weights.Broadcast(lengths, axes...)
	if weights != nil {
		mask = mask.Clone()
		for i, w := range weights.Data {
			mask.Data[i] = mask.Data[i] && w > 0
		}
	}
	_, err = slab.FindReadout(mask, weights)
	return err
}

func obstacleInShapes(data scan.Data, s scan.Samples) error {
	switch k := s.KSpace; {
	case k == nil:
		return nil
	case data.Trajectory == nil && s.Frames == 1 && min(s.Z, s.Y, s.X) == 1:
		return errors.New("it is a single image")
	case data.Trajectory == nil && slab.FullReadout(k) == nil:
		return errors.New("no axis is long enough")
	case data.Trajectory == nil:
		return nil
	case data.TrajectoryZ != nil || k.Len(array.Z) == 1:
		return errors.New("its trajectory has no partitions")
	case s.Z != k.Len(array.Z):
		return errors.New("its image has more planes than it has partitions")
	case data.Trajectory.Len(array.Z) > 1:
		return errors.New("its trajectory differs from partition to partition")
	}
	return nil
}

// footprint is what is known of a slice's need for memory, which decides how it is divided. That
// is always the need on one thread, so that the image does not depend on their number.
type footprint struct {
	plan    *solve.Plan
	options Options
	data    scan.Data
	// outline has the channels in the place of the user's coils.
	outline solve.Outline
	coils   int
	// arrays counts the bytes of the inputs that are in memory, and extras those beside the k-space and the maps.
	arrays, extras int64
	// large says that the scan is divided even without a limit, and obstacle why it cannot be.
	large    bool
	obstacle error
	// budget is the bytes, beside the arrays, that slabs are cut to fit. target is that without a limit.
	budget, target int64
	// beyondTarget is what measuring adds to slabs that were cut to fit the target.
	beyondTarget int64
}

func newFootprint(plan *solve.Plan, data scan.Data, options Options) (*footprint, error) {
	s, err := arrange.Outline(data)
	if err != nil {
		return nil, err
	}
	f := &footprint{plan: plan, options: options, data: data, outline: solve.Outline{Samples: s}, coils: s.Coils,
		arrays: data.Bytes(), extras: extraBytes(data, 1), obstacle: obstacleInShapes(data, s)}
	if f.outline.Threads = 1; plan.Penalised() {
		f.outline.Coils = clean.MostChannels(s.Shape, plan.Whitens())
	}
	if f.givesMaps() {
		f.outline.Maps = scan.Maps{Values: data.Outlined().Maps, Scale: 1}
	} else if s.Coils > 1 {
		f.outline.Maps.Values = new(scan.Array) // one set, until calibration shows otherwise
	}
	// Planes resample a reference scan, and lose samples if a mask or weights vary along z. That is not done unasked.
	exact := data.Calibration == nil && (data.Mask == nil || data.Mask.Len(array.Z) == 1) && (data.Weights == nil || data.Weights.Len(array.Z) == 1)
	need := f.unmeasured().whole(1)
	if f.large = exact && need > largeStack; data.Trajectory == nil {
		f.large = plan.Local() && need > largeScan
	}
	if way, _ := f.choose(); way == inSlabs {
		f.obstacle = Obstacle(data)
	}
	return f, nil
}

// unmeasured returns the footprint without maps of noise and detail. That one decides how a scan is
// divided unasked, so that the maps change the image only if the limit on memory makes them.
func (f *footprint) unmeasured() *footprint {
	plain := *f
	plain.options.MeasureNoise, plain.options.MeasureDetail = false, false
	return &plain
}

// measuring returns what the maps of noise and detail add to the need of a piece with so many samples.
func (f *footprint) measuring(piece scan.Samples, samples int64) int64 {
	if !f.options.measures() {
		return 0
	}
	_, result := f.volumes()
	return measure.Memory(piece, samples, result)
}

func (f *footprint) givesMaps() bool { return f.data.Maps != nil || f.data.MapsSource != nil }

// choose returns the division, and the least memory that it needs.
func (f *footprint) choose() (way, int64) {
	whole := f.whole(1)
	if f.obstacle != nil || !f.large && !f.over(whole) {
		return asWhole, whole
	}
	divided, need := inSlabs, f.leastInSlabs
	if f.data.Trajectory != nil {
		divided, need = inPlanes, f.leastInPlanes
	}
	if least := need(); f.large || least < whole {
		return divided, least
	}
	return asWhole, whole
}

func (f *footprint) leastInPlanes() int64 {
	plane, samples := *f, scan.Elements(f.outline.KSpace)/int64(f.outline.Z)
	plane.outline.Z, plane.outline.KSpace = 1, &scan.Array{Shape: []int{int(samples)}}
	// A plane may be given a weight for each sample.
	plane.extras = extraBytes(f.data, f.outline.Z) + scan.ComplexBytes/2*samples/int64(f.coils)
	return f.heldByPlanes() + plane.whole(1)
}

// extraBytes counts the inputs beside the k-space and the maps, or their share of so many planes.
func extraBytes(data scan.Data, planes int) (bytes int64) {
	data.KSpace, data.Maps = nil, nil
	for _, in := range data.Inputs() {
		if a := in.Outline(); a != nil {
			bytes += in.Bytes() / int64(max(min(a.Len(array.Z), planes), 1))
		}
	}
	return bytes
}

// leastInSlabs also settles their budget. Until the data is read, the scan is taken to be fully sampled.
func (f *footprint) leastInSlabs() int64 {
	readout := slab.FullReadout(f.outline.KSpace)
	costs, plain := f.costs(readout, grid.Size{}), f.unmeasured().costs(readout, grid.Size{})
	f.target = plain.Target(scan.ComplexBytes / 2 * scan.Elements(f.outline.KSpace))
	f.beyondTarget = costs.Need(plain.Fit(f.target)) - plain.Need(plain.Fit(f.target))
	if f.budget = f.target; f.limited() {
		f.budget = f.options.MaxMemory - f.arrays
	}
	return costs.Least() + f.arrays
}

// limited reports whether the limit, and not the scan, decides on the slabs.
func (f *footprint) limited() bool { return !f.large || f.over(f.target+f.beyondTarget+f.arrays) }

// cutting returns the costs by which slabs are cut to fit the budget.
func (f *footprint) cutting(r *slab.Readout, across grid.Size) slab.Costs {
	if f.limited() {
		return f.costs(r, across)
	}
	return f.unmeasured().costs(r, across)
}

// volumes counts those that are solved for in each coil, and those of the image and the coefficients.
func (f *footprint) volumes() (unknown, result int64) {
	frames, curves := int64(f.outline.Frames), int64(f.outline.Unknown().Frames)
	switch {
	case !f.plan.Penalised():
		return frames, frames
	case f.options.CoefficientsOnly:
		return curves, curves
	}
	return curves, frames
}

// whole returns the need of the scan in one piece.
func (f *footprint) whole(threads int) int64 {
	outline := f.outline
	outline.Threads = threads
	coilImages, result := f.volumes()
	if f.options.KeepCoilImages {
		coilImages = int64(outline.Frames)
	}
	// The k-space and a working copy, the coil images, and the result.
	values := 2*scan.Elements(outline.KSpace) + (coilImages*int64(f.coils)+2*result)*int64(outline.Count())
	if !f.plan.Penalised() && f.calibrates() {
		values += 2 * int64(f.coils*outline.Count()) // the maps, which a solver would count
	}
	return scan.ComplexBytes*values + f.extras + f.plan.Memory(outline) + f.measuring(outline.Samples, scan.Elements(outline.KSpace))
}

// fitThreads gives up the threads whose scratch space would take a whole scan over the limit.
func (f *footprint) fitThreads() {
	for f.plan.Threads > 1 && f.over(f.whole(f.plan.Threads)) {
		f.plan.Threads--
	}
}

// admitSets revises the footprint of a whole scan that has turned out to need several sets of maps.
// It returns errRevised if the scan then no longer fits.
func (f *footprint) admitSets(maps scan.Maps) error {
	if maps.Sets() <= f.outline.Maps.Sets() {
		return nil
	}
	f.outline.Maps.Values = &scan.Array{Shape: []int{maps.Sets()}, Axes: []array.Axis{array.Set}}
	if f.fitThreads(); f.over(f.whole(1)) {
		return errRevised
	}
	return nil
}

// heldByPlanes returns what a stack holds beside the plane in hand: its samples before and after the transform, and its image.
func (f *footprint) heldByPlanes() int64 {
	_, result := f.volumes()
	return f.arrays + scan.ComplexBytes*(scan.Elements(f.outline.KSpace)+(1+f.options.measuredMaps())*result*int64(f.outline.Count()))
}

// costs returns the needs of slabs along a readout, on a grid that may be wider across it.
func (f *footprint) costs(r *slab.Readout, across grid.Size) slab.Costs {
	outline, kept := f.outline, f.kept(r)
	c := slab.Costs{Layout: r.Layout(f.plan.Reach()), Plane: scan.ComplexBytes / 2 * int64(r.Lines*outline.Coils)}
	if f.plan.NeedsDouble() {
		c.Plane *= 2
	}
	c.Planes = min(kept.Length+2*c.Margin, r.Length)
	strongest, thinned, centre := slab.Memory(outline.KSpace, r)
	if !f.calibrates() {
		centre = 0
	}
	unknown, result := f.volumes()
	frames, volume := int64(outline.Frames), strongest/int64(outline.Frames)
	image := volume / int64(r.Length) * int64(kept.Length)
	// The survey ends before calibration starts.
	if c.Before = max(strongest*3/2, 2*thinned+3*centre); f.data.Weights != nil {
		c.Before = max(c.Before, 3*strongest)
	}
	c.Kept = strongest/scan.ComplexBytes + image*result*(1+f.options.measuredMaps())
	for _, extra := range []struct {
		applies bool
		bytes   int64
	}{
		{outline.Maps.Values != nil, centre / frames / int64(f.coils) * int64(outline.Coils*outline.Maps.Sets()*outline.Maps.Frames())},
		{f.data.Basis != nil, image * unknown}, {f.data.Initial != nil, volume * (unknown + 1)},
		{f.options.KeepMaps, image * frames * int64(f.coils)}, {f.options.KeepCoilImages, image * frames * int64(f.coils)},
	} {
		if extra.applies {
			c.Kept += extra.bytes
		}
	}
	c.Slab = func(thickness int) int64 {
		outline.Shape, outline.Slab = r.Shape(thickness, outline.Coils), true
		outline.Size, outline.Threads = slab.Widened(outline.Size, across), 1
		return scan.ComplexBytes*frames*int64(outline.Count()*(2*outline.Coils+4)) + f.plan.Memory(outline) +
			f.measuring(outline.Samples, frames*int64(outline.Count()*outline.Coils))
	}
	return c
}

// kept returns the span of the readout that is solved. Maps are never cropped.
func (f *footprint) kept(r *slab.Readout) slab.Span {
	if f.options.KeepMaps {
		return r.Kept(nil)
	}
	return r.Kept(f.data.ImageSize)
}

func (f *footprint) over(need int64) bool {
	return f.options.MaxMemory > 0 && need > f.options.MaxMemory
}

// refuse returns the error for a need that is over the limit, and else nil.
func (f *footprint) refuse(need int64) error {
	if !f.over(need) {
		return nil
	}
	err := fmt.Errorf("this needs about %s of memory, more than the limit of %s", bytesize.Format(need), bytesize.Format(f.options.MaxMemory))
	if sets := f.outline.Maps.Sets(); sets > 1 && !f.givesMaps() {
		err = fmt.Errorf("with its %d sets of maps, %w", sets, err)
	}
	return Undivided(err, f.obstacle)
}

// Undivided adds to a refusal why the scan cannot be divided, unless that is nil.
func Undivided(refusal, obstacle error) error {
	if obstacle == nil {
		return refusal
	}
	return fmt.Errorf("%w (it cannot be solved in pieces, since %w)", refusal, obstacle)
}
