package main

import (
	"context"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
)

func mainCommand() command {
	return command{
		summary:  "Reconstruct MR images from undersampled k-space",
		operands: "[FILE]",
		examples: []string{
			"mrirecon --phantom shepp-logan --lines 8",
			"mrirecon brain.png --lines 40 -o out.png",
			"mrirecon scan.h5 -o out.nii.gz",
			"mrirecon scan.npy --axes coil,y,x -o out.npy",
			"mrirecon scan.raw --shape 256x256 --dtype complex64 -o out.png",
			"mrirecon - -o - < readouts.mrd > images.mrd",
		},
		details: "FILE is k-space if it is complex, and else an image to simulate a scan of.",
		setup: func(f *flagSet) action {
			r := &recon{scanFlags: scanFlags{set: f}}
			r.addInputFlags()
			r.addScanFlags()
			f.section("Output")
			f.StringArrayVarP(&r.outputs.Images, "output", "o", nil,
				"`FILE` result, in its extension's format, or - for ISMRMRD; repeatable (default NAME-recon.png, NAME-figure.png)")
			f.StringArrayVar(&r.outputs.Figures, "figure", nil, "`FILE` viewer for a browser (.html), labelled figure (.png) or animation (.gif); repeatable")
			f.StringVar(&r.outputs.Mask, "save-mask", "", "`FILE` save the mask that was used, or the trajectory")
			f.StringVar(&r.outputs.KSpace, "save-kspace", "", "`FILE` save the samples that were used")
			f.StringVar(&r.outputs.Maps, "save-maps", "", "`FILE` save the coil sensitivities that were used")
			f.StringVar(&r.outputs.CoilImages, "save-coil-images", "", "`FILE` save the image of each coil")
			f.StringVar(&r.outputs.Coefficients, "save-coefficients", "", "`FILE` save an image for each curve of --basis")
			f.StringVar(&r.outputs.Noise, "save-noise", "", "`FILE` save each pixel's standard deviation, were the scan repeated")
			f.StringVar(&r.outputs.Detail, "save-detail", "", "`FILE` save the share of a faint 2x2 feature's contrast that each pixel keeps")
			addKeepPatientFlag(f, &r.outputs.KeepPatient)
			r.addReferenceFlag()
			addReportFlags(f)
			f.feature("output", "lines", "accel", "model", "json")
			return r.run
		},
	}
}

// recon is the main job.
type recon struct {
	scanFlags
	outputs job.Outputs
}

func (r *recon) run(ctx context.Context, c *console, args []string) error {
	if err := checkNotCommand(args); err != nil {
		return err
	}
	source, err := r.input(args)
	if err != nil {
		return err
	}
	if err := r.options.Validate(); err != nil {
		return err
	}
	paths, err := r.outputs.Paths()
	if err == nil {
		err = c.makeWay(paths)
	}
	if err != nil {
		return err
	}
	scan, err := job.OpenFor(ctx, source, r.options, r.outputs)
	if err != nil {
		return err
	}
	defer scan.Close()
	if r.outputs.Empty() {
		r.outputs = scan.DefaultOutputs()
	}

	label := "iterations"
	switch {
	case scan.InParts():
		label = "parts"
		levelHeap()
	case scan.Slices() > 1:
		label = "slices"
	}
	bar := c.startProgress(label, label != "iterations")
	if bar != nil {
		r.options.Progress = func(p mrirecon.Progress) { bar.step(label, p.Done, p.Total) }
		r.options.Calibrating = func(done, total int) { bar.step("calibration", done, total) }
	}
	outcome, err := scan.Run(ctx, r.options, r.outputs)
	bar.finish()
	if err != nil {
		return err
	}
	for _, warning := range outcome.Warnings {
		c.warnf("%s", warning)
	}
	if c.json {
		return c.printJSON(outcome.Report)
	}
	for _, fact := range outcome.Facts() {
		c.field(fact.Name, "%s", fact.Value)
	}
	return nil
}
