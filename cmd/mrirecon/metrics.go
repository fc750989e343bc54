package main

import (
	"context"
	"fmt"
	"strconv"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/memory"
	"github.com/mrirecon/mrirecon/metrics"
)

func metricsCommand() command {
	return command{
		name:     "metrics",
		summary:  "Score an image against a reference: relative error, PSNR and SSIM",
		operands: "IMAGE REFERENCE",
		examples: []string{
			"mrirecon metrics out.npy truth.npy",
			"mrirecon metrics out.png scan.mat:image --fit-scale",
			"mrirecon metrics out.npy truth.npy --axes y,x,slice --planes --json",
		},
		details: "PSNR and SSIM compare magnitudes, and their peak is the whole reference's maximum.",
		setup: func(f *flagSet) action {
			s := new(scoring)
			f.StringVar(&s.reference, "reference", "", "`FILE` the same as the second operand")
			parsedVar(f, &s.axes, "axes", "`LIST` axis names of both files (default: y and x last, where a file names none)", array.ParseAxes)
			f.BoolVar(&s.fitScale, "fit-scale", false, "first scale the image to fit the reference best")
			f.BoolVar(&s.planes, "planes", false, "also score each y,x plane by itself")
			addReportFlags(f)
			return s.run
		},
	}
}

type scoring struct {
	reference        string
	axes             []array.Axis
	fitScale, planes bool
}

type scoreReport struct {
	Image string `json:"image"`
	*job.Scores
	Scale  job.Number    `json:"scale"`
	Planes []*job.Scores `json:"planes,omitzero"`
	Notes  []string      `json:"notes,omitzero"`
}

func (s *scoring) run(ctx context.Context, c *console, args []string) error {
	if s.reference != "" {
		args = append(args, s.reference)
	}
	if err := wantOperands(args, "IMAGE", "REFERENCE"); err != nil {
		return err
	}
	var pair [2]*array.Array[complex128]
	var ownScale [2]bool
	for i, path := range args {
		f, err := formats.Open(ctx, path, formats.Options{Role: formats.Image, Axes: s.axes})
		if err != nil {
			return err
		}
		defer f.Close()
		if pair[i], err = formats.Read[complex128](f); err != nil {
			return err
		}
		ownScale[i] = f.OwnScale
	}
	var notes []string
	if !s.fitScale && ownScale[0] != ownScale[1] {
		s.fitScale, notes = true, []string{"one image is in the scanner's own units, so the scale was fitted"}
	}
	r, err := s.score(c, pair[0], pair[1], args[1])
	if err != nil {
		return fmt.Errorf("%s against %s: %w", args[0], args[1], err)
	}
	if r.Image, r.Notes = args[0], notes; c.json {
		return c.printJSON(r)
	}
	if s.fitScale {
		c.field("Scale", "the image was multiplied by %.6g", r.Scale)
	}
	c.field("Error", "%.4g relative, %.4g in magnitude", r.RelativeError, r.MagnitudeError)
	c.field("PSNR", "%.2f dB (peak %.4g, the whole reference's maximum)", r.PSNR, r.Peak)
	c.field("SSIM", "%.4f", r.SSIM)
	if s.planes {
		table := [][]string{nil, {"plane", "error", "in magnitude", "PSNR", "SSIM"}}
		for i, p := range r.Planes {
			table = append(table, []string{strconv.Itoa(i), fmt.Sprintf("%.2e", p.RelativeError), fmt.Sprintf("%.2e", p.MagnitudeError),
				fmt.Sprintf("%.2f", p.PSNR), fmt.Sprintf("%.4f", p.SSIM)})
		}
		job.WriteColumns(c, table)
	}
	c.notes(notes)
	return nil
}

func (s *scoring) score(c *console, image, reference *array.Array[complex128], name string) (*scoreReport, error) {
	// Either image may be copied into the other's order of axes, and one scaled.
	if err := memory.Check(3 * 16 * int64(len(image.Data))); err != nil {
		return nil, err
	}
	scale, err := metrics.FitScale(image, reference)
	if err != nil {
		return nil, err
	}
	r := &scoreReport{Scale: 1}
	if s.fitScale {
		r.Scale, image = job.Number(scale), array.Map(image, func(v complex128) complex128 { return v * complex(scale, 0) })
	} else if scale < 0.5 || scale > 2 {
		c.warnf("the image would fit best times %.3g; if its units differ from the reference's, add --fit-scale", scale)
	}
	whole, err := metrics.Compare(image, reference)
	if r.Scores = job.NewScores(name, whole); err != nil || !s.planes {
		return r, err
	}
	planes, err := metrics.ComparePlanes(image, reference)
	for _, plane := range planes {
		r.Planes = append(r.Planes, job.NewScores(name, plane))
	}
	return r, err
}
