package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/figure"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/inspect"
	"github.com/mrirecon/mrirecon/internal/memory"
	"github.com/mrirecon/mrirecon/masks"
)

func maskCommand() command {
	return command{
		name:     "mask",
		summary:  "Make a sampling mask, or examine one, with its point spread function",
		operands: "[NAME|FILE]",
		examples: []string{
			"mrirecon mask radial --lines 8",
			"mrirecon mask poisson --accel 6 --size 230x180 --seed 1 -o mask.npy",
			"mrirecon mask cartesian --accel 4 --frames 8 -o masks.npy",
			"mrirecon mask mask.npy --figure spread.png",
		},
		details: "Masks: " + strings.Join(masks.Names(), ", ") + ".",
		words:   masks.Names,
		setup: func(f *flagSet) action {
			m := &maskJob{set: f}
			addMaskFlags(f, &m.Pattern)
			f.StringVar(&m.Name, "mask", "", "`NAME|FILE` the same as the operand")
			parsedVar(f, &m.size, "size", "`N|HxW|ZxHxW` shape of the k-space (default 256)", parseShape)
			f.countVar(&m.frames, "frames", "`N` make a different mask for each of N frames")
			parsedVar(f, &m.axes, "axes", "`LIST` axis names of a mask in a file, such as y,x,frame", array.ParseAxes)
			f.StringArrayVarP(&m.outputs, "output", "o", nil, "`FILE` the mask, in the format of its extension; repeatable")
			f.StringVar(&m.figure, "figure", "", "`FILE` figure (.png) with the point spread function (default NAME-mask.png)")
			addReportFlags(f)
			f.alias("shape", "size")
			return m.run
		},
	}
}

type maskJob struct {
	masks.Pattern
	set     *flagSet
	size    []int
	frames  int
	axes    []array.Axis
	outputs []string
	figure  string
}

type maskReport struct {
	Mask     string       `json:"mask"`
	Shape    []int        `json:"shape"`
	Axes     []array.Axis `json:"axes"`
	Samples  int          `json:"samples"`
	Fraction float64      `json:"sampled_fraction"`
	Accel    float64      `json:"accel"`
	Sidelobe float64      `json:"sidelobe"`
	Outputs  []string     `json:"outputs"`
	Notes    []string     `json:"notes,omitempty"`
}

func (m *maskJob) run(ctx context.Context, c *console, args []string) error {
	if err := nameFromOperand(&m.Name, "--mask", args); err != nil {
		return err
	}
	if m.Name == "" && m.Lines == 0 && m.Accel == 0 {
		return usagef("name a mask or a file, as in: mrirecon mask radial --lines 8")
	}
	if m.figure != "" && !isPNG(m.figure) {
		return usagef("--figure %s: the name must end in .png", m.figure)
	}
	source := job.Source{Pattern: m.Pattern}
	if err := source.Validate(); err != nil {
		return err
	}
	build := m.generate
	if len(source.SharedFiles()) > 0 {
		build = func() (*array.Array[bool], []string, error) { return m.read(ctx) }
	}
	mask, inputs, err := build()
	if err != nil {
		return err
	}
	frames, err := asFrames(mask)
	if err != nil {
		return fmt.Errorf("%s: %w", m.Name, err)
	}
	spread, sidelobe, err := masks.PointSpread(frames)
	if err != nil {
		return fmt.Errorf("%s: %w", m.Name, err)
	}
	if inputs != nil {
		for _, warning := range inspect.MaskWarnings(frames) {
			c.warnf("%s", warning)
		}
	}
	samples := masks.Count(mask)
	r := maskReport{Mask: m.Name, Shape: mask.Shape, Axes: mask.Axes, Samples: samples, Sidelobe: sidelobe,
		Fraction: float64(samples) / float64(len(mask.Data)), Accel: float64(len(mask.Data)) / float64(samples)}
	if r.Axes == nil {
		r.Shape, r.Axes = frames.Shape, frames.Axes
	}
	r.Notes = m.set.typed().Notes(job.MaskRules(m.Pattern, mask.Len(array.Z) > 1, false)...)
	if err := m.write(ctx, c, &r, mask, frames, spread, inputs); err != nil {
		return err
	}
	if c.json {
		return c.printJSON(r)
	}
	c.field("Mask", "%s, %s (%s)", r.Mask, array.FormatShape(r.Shape), array.FormatAxes(r.Axes))
	c.field("Samples", "%d, %.3g%% of the grid: acceleration %.4g", r.Samples, 100*r.Fraction, r.Accel)
	c.field("Sidelobe", "%.3f of the point spread function's peak", r.Sidelobe)
	c.notes(r.Notes)
	c.field("Wrote", "%s", strings.Join(r.Outputs, ", "))
	return nil
}

// nameFromOperand lets a single operand stand for a flag.
func nameFromOperand(name *string, flag string, args []string) error {
	switch {
	case len(args) == 0:
		return nil
	case *name != "":
		return usagef("give %q or %s, not both", args[0], flag)
	}
	*name = args[0]
	return wantOperands(args, "NAME")
}

func (m *maskJob) generate() (*array.Array[bool], []string, error) {
	if m.axes != nil {
		return nil, nil, usagef("--axes describes a mask from a file; shape a built-in one with --size and --frames")
	}
	pattern, err := m.Resolve()
	if err != nil {
		return nil, nil, err
	}
	m.Name = pattern.Name
	shape := m.size
	switch len(shape) {
	case 0:
		shape = []int{256, 256}
	case 1:
		shape = []int{shape[0], shape[0]}
	case 2, 3:
	default:
		return nil, nil, usagef("--size must be N, HxW or ZxHxW; for a series add --frames")
	}
	axes := []array.Axis{array.Z, array.Y, array.X}[3-len(shape):]
	if m.frames > 1 {
		shape, axes = append([]int{m.frames}, shape...), append([]array.Axis{array.Frame}, axes...)
	}
	if err := checkMaskMemory(shape); err != nil {
		return nil, nil, err
	}
	mask, err := masks.New(pattern, shape, axes...)
	return mask, nil, err
}

func (m *maskJob) read(ctx context.Context) (*array.Array[bool], []string, error) {
	if m.size != nil || m.frames != 0 || m.set.Changed("seed") {
		return nil, nil, usagef("--size, --frames and --seed shape a built-in mask, not one from a file")
	}
	f, err := formats.Open(ctx, m.Name, formats.Options{Role: formats.Mask, Axes: m.axes})
	if err != nil {
		return nil, nil, err
	}
	defer f.Close()
	if err := checkMaskMemory(f.Shape); err != nil {
		return nil, nil, fmt.Errorf("%s: %w", f.Path, err)
	}
	mask, err := formats.Read[bool](f)
	if err != nil {
		return nil, nil, err
	}
	return mask, f.Paths, nil
}

// checkMaskMemory allows for the mask, its point spread function and the figure of both.
func checkMaskMemory(shape []int) error {
	// A transform's buffers grow with its length, which shows only in a very long and thin mask.
	const bytesPerPoint, bytesPerLength = 64, 1024
	points, err := array.Count(shape)
	if err != nil {
		return err
	}
	if err := memory.Check(bytesPerPoint*int64(points) + bytesPerLength*int64(slices.Max(shape))); err != nil {
		return fmt.Errorf("a mask of %s: %w", array.FormatShape(shape), err)
	}
	return nil
}

// asFrames lays a mask out as frame,[z,]y,x, so that each slice, coil or plane of unknown
// meaning is examined by itself, as frames are. Without names, the last axes are y and x.
func asFrames(mask *array.Array[bool]) (*array.Array[bool], error) {
	shape := slices.Concat([]int{1, 1}, mask.Shape)
	space, axes := shape[len(shape)-2:], []array.Axis{array.Y, array.X}
	if mask.Has(array.Y) || mask.Has(array.X) {
		if space = []int{mask.Len(array.Y), mask.Len(array.X)}; mask.Has(array.Z) {
			space, axes = slices.Insert(space, 0, mask.Len(array.Z)), slices.Insert(axes, 0, array.Z)
		}
		outer := slices.DeleteFunc(slices.Clone(mask.Axes), func(axis array.Axis) bool { return slices.Contains(axes, axis) })
		var err error
		if mask, err = mask.Arrange(append(outer, axes...)...); err != nil {
			return nil, err
		}
	}
	points, err := array.Count(space)
	if err != nil || points == len(mask.Data) {
		return &array.Array[bool]{Shape: space, Axes: axes, Data: mask.Data}, err
	}
	return array.From(mask.Data, slices.Insert(space, 0, len(mask.Data)/points), slices.Insert(axes, 0, array.Frame)...)
}

func (m *maskJob) write(ctx context.Context, c *console, r *maskReport, mask, frames *array.Array[bool], spread *array.Array[complex128], inputs []string) (err error) {
	if r.Outputs, err = c.arrayPaths(m.outputs); err != nil {
		return err
	}
	if len(m.outputs) == 0 {
		m.figure = cmp.Or(m.figure, job.Unused(job.Stem(m.Name) + "-mask.png")[0])
	}
	if m.figure != "" {
		r.Outputs = append(r.Outputs, m.figure)
	}
	if err := job.CheckWritable(r.Outputs, inputs); err != nil {
		return err
	}
	for _, path := range m.outputs {
		if err := formats.Write(ctx, path, mask, formats.WriteOptions{Name: "mask"}); err != nil {
			return err
		}
	}
	if m.figure == "" {
		return nil
	}
	sheet, err := figure.Mask(r.Mask, fmt.Sprintf("%s, acceleration %.4g, largest sidelobe %.3f", array.FormatShape(r.Shape), r.Accel, r.Sidelobe), frames, spread)
	if err != nil {
		return err
	}
	return writeFigure(m.figure, sheet)
}
