package main

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/stdio"
)

// conversion is the flags of the convert command.
type conversion struct {
	set                        *flagSet
	reading                    formats.Options
	kspace, lossy, keepPatient bool
}

// conversionReport is what convert prints with --json.
type conversionReport struct {
	Input   string       `json:"input"`
	Outputs []string     `json:"outputs"`
	Shape   []int        `json:"shape"`
	Axes    []array.Axis `json:"axes,omitempty"`
	Lost    []string     `json:"lost"`
	Notes   []string     `json:"notes,omitempty"`
}

func convertCommand() command {
	return command{
		name:     "convert",
		summary:  "Write a file's array in another format",
		operands: "IN OUT",
		examples: []string{
			"mrirecon convert scan.h5 scan.cfl",
			"mrirecon convert scan.npy scan.cfl --axes coil,y,x",
			"mrirecon convert dicom-folder volume.nii.gz",
		},
		details: "OUT ends in one of " + strings.Join(formats.Extensions(), " ") + ",\nor is - for an ISMRMRD stream of images on standard output.\n" +
			"It warns of what OUT cannot hold, and needs --lossy to change values by more than rounding.",
		setup: func(f *flagSet) action {
			v := &conversion{set: f}
			f.BoolVar(&v.lossy, "lossy", false, "convert even if values change, as in a picture")
			f.BoolVar(&v.kspace, "kspace", false, "read IN as k-space: a last axis of 2 is real and imaginary")
			addKeepPatientFlag(f, &v.keepPatient)
			addReportFlags(f)
			addReadingFlags(f, &v.reading)
			return v.run
		},
	}
}

func (v *conversion) run(ctx context.Context, c *console, args []string) error {
	if err := wantOperands(args, "IN", "OUT"); err != nil {
		return err
	}
	out := args[1]
	outputs, err := formats.OutputPaths(out)
	if err != nil {
		return usagef("%v", err)
	}
	if err := c.makeWay(outputs); err != nil {
		return err
	}
	if v.kspace {
		v.reading.Role = formats.KSpace
	}
	f, err := formats.Open(ctx, args[0], v.reading)
	if err != nil {
		return err
	}
	defer f.Close()
	if phase := formats.PhasePath(out); phase != "" && f.Complex && f.Role == formats.KSpace {
		outputs = append(outputs, phase)
	}
	for _, path := range outputs {
		if path != stdio.Path && slices.ContainsFunc(f.Paths, func(input string) bool { return job.SameFile(input, path) }) {
			return usagef("the output %s is also an input; choose another name", path)
		}
	}

	losses, err := formats.Losses(out, f)
	if err != nil {
		return err
	}
	report := conversionReport{Input: f.Path, Outputs: outputs, Shape: f.Shape, Axes: f.Axes, Lost: []string{}, Notes: f.Notes}
	for _, loss := range losses {
		if loss.Severe && !v.lossy {
			return fmt.Errorf("%s would lose %s; add --lossy to accept that, or write a .npy file", out, loss.What)
		}
		report.Lost = append(report.Lost, loss.What)
	}
	severe := slices.ContainsFunc(losses, func(loss formats.Loss) bool { return loss.Severe })
	rules := slices.Concat(job.ReadingRules(v.reading, args[0]), job.PatientRules(f, out))
	report.Notes = append(report.Notes, v.set.typed().Notes(append(rules, job.Idle(!severe, "no value changes by more than rounding", "lossy"))...)...)
	if err := formats.Convert(ctx, out, f, formats.WriteOptions{KeepPatient: v.keepPatient}); err != nil {
		return err
	}
	for _, warning := range f.Warnings {
		c.warnf("%s", warning)
	}
	for _, what := range report.Lost {
		c.warnf("%s does not keep %s", out, what)
	}
	if len(f.Shape) > 2 && f.CheckAxes() != nil && !stdio.IsPipe(out) {
		warnOfNewAxes(ctx, c, out)
	}
	if c.json {
		return c.printJSON(report)
	}
	for _, note := range report.Notes {
		c.notef("%s", note)
	}
	c.printf("wrote %s: %s\n", strings.Join(outputs, " and "), strings.TrimSpace(array.FormatShape(f.Shape)+" "+array.FormatAxes(f.Axes)))
	return nil
}

// warnOfNewAxes says what meaning a format has given to axes that had none.
func warnOfNewAxes(ctx context.Context, c *console, path string) {
	f, err := formats.Open(ctx, path, formats.Options{})
	if err != nil {
		return // a raw file does not describe itself
	}
	defer f.Close()
	if f.CheckAxes() == nil {
		c.warnf("the input does not name its axes, and %s will be read as %s; if that is wrong, convert it with --axes",
			path, array.FormatAxes(f.Axes))
	}
}
