package main

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/memory"
	"github.com/mrirecon/mrirecon/phantom"
)

func phantomCommand() command {
	return command{
		name:     "phantom",
		summary:  "Draw a test image",
		operands: "[NAME]",
		examples: []string{
			"mrirecon phantom shepp-logan --size 512 -o head.png",
			"mrirecon phantom random --seed 3 --phantom-phase -o head.npy",
			"mrirecon phantom shepp-logan --size 64x128x128 -o volume.nii.gz",
		},
		details: "Phantoms: " + strings.Join(phantom.Names(), ", ") + ".\n" +
			"For its k-space, run: mrirecon --phantom NAME --model zero-fill --save-kspace FILE",
		words: phantom.Names,
		setup: func(f *flagSet) action {
			p := &phantomJob{set: f}
			f.StringVar(&p.Name, "phantom", "", "`NAME` the same as the operand (default shepp-logan)")
			parsedVar(f, &p.Size, "size", "`N|HxW|ZxHxW` size of the image or volume (default 256)", parseShape)
			f.Uint64Var(&p.Seed, "seed", 0, "`N` seed of random ellipses and of texture")
			f.BoolVar(&p.Phase, "phantom-phase", false, "give the phantom a smooth phase")
			f.StringArrayVarP(&p.outputs, "output", "o", nil, "`FILE` the image, in the format of its extension; repeatable (default NAME.png)")
			addReportFlags(f)
			f.alias("phase", "phantom-phase")
			return p.run
		},
	}
}

type phantomJob struct {
	phantom.Phantom
	set     *flagSet
	outputs []string
}

func (p *phantomJob) run(ctx context.Context, c *console, args []string) error {
	if err := nameFromOperand(&p.Name, "--phantom", args); err != nil {
		return err
	}
	p.Name = cmp.Or(p.Name, phantom.Names()[0])
	if err := oneOf("phantom", p.Name, phantom.Names()); err != nil {
		return err
	}
	if len(p.outputs) == 0 {
		p.outputs = job.Unused(p.Name + ".png")
	}
	paths, err := c.arrayPaths(p.outputs)
	if err != nil {
		return err
	}
	if err := job.CheckWritable(paths, nil); err != nil {
		return err
	}
	image, err := p.Image()
	if err != nil {
		return usagef("--size: %v", err)
	}
	// Writing takes the real part, and a picture a plane of its own.
	if err := memory.Check(32 * int64(len(image.Data))); err != nil {
		return fmt.Errorf("a phantom of %s: %w", array.FormatShape(image.Shape), err)
	}
	options := formats.WriteOptions{Name: "image", Description: "mrirecon phantom " + p.Name}
	for _, path := range p.outputs {
		if p.Phase {
			err = formats.Write(ctx, path, image, options)
		} else {
			err = formats.Write(ctx, path, array.Map(image, func(v complex128) float64 { return real(v) }), options)
		}
		if err != nil {
			return err
		}
	}
	notes := p.set.typed().Notes(job.SeedRule(job.RandomPhantom(p.Name)))
	if c.json {
		return c.printJSON(struct {
			Phantom string       `json:"phantom"`
			Shape   []int        `json:"shape"`
			Axes    []array.Axis `json:"axes"`
			Outputs []string     `json:"outputs"`
			Notes   []string     `json:"notes,omitempty"`
		}{p.Name, image.Shape, image.Axes, paths, notes})
	}
	c.field("Phantom", "%s, %s (%s)", p.Name, array.FormatShape(image.Shape), array.FormatAxes(image.Axes))
	c.notes(notes)
	c.field("Wrote", "%s", strings.Join(paths, ", "))
	return nil
}
