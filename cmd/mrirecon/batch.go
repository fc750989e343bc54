package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/batch"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/safetext"
)

func batchCommand() command {
	return command{
		name:     "batch",
		summary:  "Reconstruct many files, here or on a Slurm cluster, and resume after a stop",
		operands: "DIR-OR-FILE...",
		examples: []string{
			"mrirecon batch scans --out-dir results --format nii.gz",
			"mrirecon batch scans/*.npy --axes coil,y,x --out-dir results --shard 2/8",
			"mrirecon batch scans --out-dir results --slurm 50 --sbatch=--time=60",
		},
		setup: func(f *flagSet) action {
			b := &batchJob{scanFlags: scanFlags{set: f}}
			f.section("Batch")
			f.StringVar(&b.spec.OutDir, "out-dir", "", "`DIR` folder for the results, each named STEM.FORMAT")
			f.StringVar(&b.format, "format", "npy", "`EXT` format of the results")
			f.offer("format", resultFormats()...)
			f.BoolVar(&b.spec.Figures, "figures", false, "also draw each result in DIR/figures, and list them in DIR/index.html")
			f.BoolVar(&b.spec.Force, "force", false, "redo finished results, and replace files that no batch made")
			parsedVar(f, &b.spec.Shard, "shard", "`I/N` do only part I of N (default from a Slurm job array)", batch.ParseShard)
			f.countVar(&b.tasks, "slurm", "`N` submit the batch as a job array of N tasks")
			f.StringArrayVar(&b.sbatch, "sbatch", nil, "`OPTION` add an option of sbatch to the job script; repeatable")
			f.BoolVar(&b.dryRun, "dry-run", false, "print the job script, or without --slurm what would be done")
			f.section("Input")
			choiceVar(f, &b.kind, "input-kind", "`kspace|image` what the files hold (default k-space if complex)", "kspace", "image")
			parsedVar(f, &b.source.Size, "size", "`N|HxW` size of a non-Cartesian image", parseShape)
			b.addScanFlags()
			f.section("Output")
			f.BoolVar(&b.spec.Maps.Noise, "save-noise", false, "also save each result's noise map in DIR/noise-maps")
			f.BoolVar(&b.spec.Maps.Detail, "save-detail", false, "also save each result's detail map in DIR/detail-maps")
			addKeepPatientFlag(f, &b.spec.KeepPatient)
			addReportFlags(f)
			f.feature("out-dir", "format", "shard", "slurm", "dry-run")
			return b.run
		},
	}
}

type batchJob struct {
	scanFlags
	spec         batch.Spec
	format, kind string
	tasks        int
	sbatch       []string
	dryRun       bool
	index        string // the page that lists the figures, once it is written
}

func resultFormats() []string {
	return mapped(formats.Extensions(), func(extension string) string { return strings.TrimPrefix(extension, ".") })
}

func (b *batchJob) run(ctx context.Context, c *console, args []string) error {
	if err := b.settle(c, args); err != nil {
		return err
	}
	plan, err := batch.Plan(ctx, b.spec)
	if err != nil {
		return err
	}
	if plan.Ignored > 0 {
		c.notef("passed over %d text, table or script files; name one to have it tried", plan.Ignored)
	}
	switch {
	case b.tasks > 0:
		return b.submit(ctx, c, plan)
	case b.dryRun:
		return b.printRows(c, withErrors(plan.Preview()), "")
	}
	bar, ended := c.startProgress("files", true), 0
	rows, err := plan.Run(ctx, func(row batch.Row, toDo int) {
		if row.Err != nil {
			c.errorf("mrirecon batch: %s", rowError(row))
		} else if row.Status == batch.Done {
			for _, warning := range row.Report.Warnings {
				c.warnf("%s: %s", row.Input, warning)
			}
		}
		if toDo > 0 {
			ended++
			bar.update(ended, toDo)
		}
	})
	bar.finish()
	if err != nil {
		return err
	}
	summary, summaryErr := plan.WriteSummary(withErrors(rows))
	if summaryErr != nil {
		summary = ""
	}
	if b.spec.Figures {
		if b.index, err = plan.WriteIndex(rows); err != nil {
			b.index = ""
			c.warnf("%v", err)
		}
	}
	if err := b.printRows(c, rows, summary); err != nil {
		return err
	}
	if failed := countRows(rows, batch.Failed); failed > 0 && summaryErr == nil {
		return fmt.Errorf("%d of %d inputs failed; the same command tries only those again", failed, len(rows))
	}
	return summaryErr
}

// settle checks the flags and completes the spec.
func (b *batchJob) settle(c *console, args []string) (err error) {
	format := strings.ToLower(strings.TrimPrefix(b.format, "."))
	switch {
	case len(args) == 0:
		return usagef("no input; name a folder or some files")
	case b.spec.OutDir == "":
		return usagef("missing --out-dir DIR")
	case b.tasks > 0 && b.set.Changed("shard"):
		return usagef("--slurm gives each task its own shard; leave --shard out")
	case b.tasks == 0 && len(b.sbatch) > 0:
		return usagef("--sbatch needs --slurm N")
	}
	if err := oneOf("format", format, resultFormats()); err != nil {
		return err
	}
	b.spec.Inputs, b.spec.Extension, b.spec.Program, b.spec.Options = args, "."+format, version(), b.options
	b.spec.Source = b.sourceIn(map[string]formats.Role{"kspace": formats.KSpace, "image": formats.Image}[b.kind])
	if b.tasks == 0 && !b.set.Changed("shard") {
		if b.spec.Shard, err = batch.SlurmShard(os.Getenv); err != nil {
			return usagef("%v", err)
		}
		if b.spec.Shard.Count > 1 {
			c.warnf("doing shard %s, as this is a task of a Slurm job array; --shard 1/1 does every file", b.spec.Shard)
		}
	}
	if err := b.options.Validate(); err != nil {
		return err
	}
	return b.spec.Source.Validate()
}

// rowError words a failure so that it names its input.
func rowError(row batch.Row) string {
	message, _ := describe(row.Err)
	if !strings.Contains(message, row.Input) {
		message = row.Input + ": " + message
	}
	return message
}

// withErrors words the failures of the rows, in place.
func withErrors(rows []batch.Row) []batch.Row {
	for i, row := range rows {
		if row.Err != nil {
			rows[i].Error = rowError(row)
		}
	}
	return rows
}

func countRows(rows []batch.Row, status batch.Status) int {
	return len(slices.DeleteFunc(slices.Clone(rows), func(row batch.Row) bool { return row.Status != status }))
}

func (b *batchJob) printRows(c *console, rows []batch.Row, summary string) error {
	report := b.newReport(rows, summary)
	if c.json {
		return c.printJSON(report)
	}
	table := [][]string{{"INPUT", "RESULT", "STATUS", "SHAPE", "ITERATIONS", "CONVERGED", "PSNR", "SECONDS"}}
	maps := b.spec.Maps
	if maps != (batch.Maps{}) {
		table[0] = append(table[0], "NOISE", "DETAIL")
	}
	for _, row := range rows {
		if row.Status == batch.Failed {
			row.Output = "-"
		}
		measures := "-\t-\t-\t-\t-"
		if r := row.Report; r != nil {
			psnr := "-"
			if r.Scores != nil {
				psnr = fmt.Sprintf("%.1f", r.PSNR)
			}
			measures = fmt.Sprintf("%s\t%d\t%t\t%s\t%.2f", array.FormatShape(r.Shape), r.Iterations, r.Converged, psnr, r.Seconds)
		}
		line := []string{safetext.Line(row.Input), safetext.Line(row.Output), string(row.Status), measures}
		if r := cmp.Or(row.Report, new(job.Report)); maps != (batch.Maps{}) {
			line = append(line, medianCell("%.3g", r.MedianNoise), medianCell("%.2f", r.MedianDetail))
		}
		table = append(table, line)
	}
	job.WriteColumns(c, table)
	made := batch.Done
	if b.dryRun {
		made = batch.Pending
	}
	c.printf("%d %s, %d skipped as finished, %d failed\n", countRows(rows, made), made, report.Skipped, report.Failed)
	c.notes(report.Notes)
	for _, path := range []string{summary, b.index} {
		if path != "" {
			c.printf("Wrote %s\n", safetext.Line(path))
		}
	}
	return nil
}

func medianCell(format string, median *job.Number) string {
	if median == nil {
		return "-"
	}
	return fmt.Sprintf(format, *median)
}

type batchReport struct {
	Shard   string      `json:"shard"`
	Done    int         `json:"done"`
	Skipped int         `json:"skipped"`
	Failed  int         `json:"failed"`
	Summary string      `json:"summary,omitempty"`
	Index   string      `json:"index,omitempty"`
	Results []batch.Row `json:"results"`
	// Notes are on the flags that had no effect on any input.
	Notes []string `json:"notes,omitempty"`
}

func (b *batchJob) newReport(rows []batch.Row, summary string) batchReport {
	var notes [][]string
	for _, row := range rows {
		if row.Status != batch.Failed {
			notes = append(notes, cmp.Or(row.Report, new(job.Report)).Notes) // to a pending input, any flag may yet matter
		}
	}
	return batchReport{b.spec.Shard.String(), countRows(rows, batch.Done), countRows(rows, batch.Skipped), countRows(rows, batch.Failed),
		summary, b.index, rows, b.spec.Source.Given.IdleInAll(notes)}
}
