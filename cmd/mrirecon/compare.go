package main

import (
	"context"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/compare"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
	"github.com/mrirecon/mrirecon/internal/atomicfile"
	"github.com/mrirecon/mrirecon/masks"
)

func compareCommand() command {
	return command{
		name:     "compare",
		summary:  "Run several models on the same data, and tabulate and draw the results",
		operands: "[FILE]",
		examples: []string{
			"mrirecon compare --phantom shepp-logan --lines 8",
			"mrirecon compare --phantom random --lines 5:10 --model tv,dcen-tv,log-tv",
			"mrirecon compare scan.npy --accel 2,4,8 -o table.csv --figure curves.png",
		},
		details: "With several --lines or --accel values, the figure plots error against sampling.",
		setup: func(f *flagSet) action {
			c := &comparison{scanFlags: scanFlags{set: f}, lines: sweepValue{whole: true}}
			c.addInputFlags()
			addSourceFlags(f, &c.source, &c.options)
			c.lines.replace(f, "lines", "`LIST` radial lines or shots: 8, or 6,8,10, or FIRST:LAST[:STEP]")
			c.accels.replace(f, "accel", "`LIST` keep one sample in R: 4, or 2,4,8, or FIRST:LAST[:STEP]")
			f.StringSliceVar(&c.models, "model", nil, "`LIST` models with commas between them, or all (default a choice that suits the input)")
			addModelFlags(f, &c.options)
			addSolverFlags(f, &c.options)
			f.section("Output")
			f.StringArrayVarP(&c.outputs, "output", "o", nil, "`FILE` table (.csv), figure (.png) or viewer (.html); repeatable (default NAME-compare.png)")
			f.StringVar(&c.figure, "figure", "", "`FILE` figure (.png) or viewer (.html)")
			c.addReferenceFlag()
			addReportFlags(f)
			f.alias("models", "model")
			f.feature("model", "lines", "accel", "output", "json")
			return c.run
		},
	}
}

// alias makes another spelling of a flag work, without listing it.
func (f *flagSet) alias(other, name string) {
	f.SetNormalizeFunc(func(_ *pflag.FlagSet, typed string) pflag.NormalizedName {
		if typed == other {
			typed = name
		}
		return pflag.NormalizedName(typed)
	})
}

type comparison struct {
	scanFlags
	lines, accels   sweepValue
	models, outputs []string
	figure          string
}

func (m *comparison) run(ctx context.Context, c *console, args []string) error {
	study, err := m.study(args)
	if err != nil {
		return err
	}
	sweep := len(study.Patterns) > 1
	if err := m.settleOutputs(ctx, study.Source, sweep); err != nil {
		return err
	}
	study.Views = !sweep && (slices.ContainsFunc(m.outputs, isPNG) || slices.ContainsFunc(m.outputs, job.IsPage))
	bar := c.startProgress("runs", true)
	study.Progress = bar.update
	rows, err := study.Run(ctx)
	bar.finish()
	if err != nil {
		return err
	}
	var warnings []string
	var notes [][]string
	for _, row := range rows {
		notes, warnings = append(notes, row.Notes), appendNew(warnings, row.Warnings...)
	}
	for _, warning := range warnings {
		c.warnf("%s", warning)
	}
	for _, path := range m.outputs {
		if err := writeComparison(ctx, path, rows, warnings, sweep); err != nil {
			return err
		}
	}
	if c.json {
		return c.printJSON(struct {
			Results []compare.Row `json:"results"`
			Outputs []string      `json:"outputs"`
		}{rows, m.outputs})
	}
	c.field("Input", "%s", rows[0].Input)
	c.field("Sampling", "%s", compare.Conditions(rows))
	c.printf("\n")
	job.WriteColumns(c, compare.Table(rows))
	c.printf("\n")
	if scores := rows[0].Scores; scores != nil {
		c.field("Scores", "against %s; the peak is its maximum, %.4g", scores.Reference, scores.Peak)
	} else {
		c.field("Scores", "none; add --reference FILE")
	}
	c.notes(appendNew(nil, slices.DeleteFunc(slices.Concat(notes...), job.IsIdleNote)...))
	c.notes(study.Source.Given.IdleInAll(notes))
	c.field("Wrote", "%s", strings.Join(m.outputs, ", "))
	return nil
}

func (m *comparison) study(args []string) (study compare.Study, err error) {
	if len(m.lines.values) > 1 && len(m.accels.values) > 1 {
		return study, usagef("give several values for --lines or for --accel, not for both")
	}
	var patterns []masks.Pattern
	for _, lines := range m.lines.orZero() {
		for _, accel := range m.accels.orZero() {
			m.source.Pattern.Lines, m.source.Pattern.Accel = int(lines), accel
			patterns = append(patterns, m.source.Pattern)
		}
	}
	study = compare.Study{Patterns: patterns, Models: appendNew(nil, m.models...), Options: m.options}
	if study.Source, err = m.input(args); err != nil {
		return study, err
	}
	switch {
	case slices.Contains(m.models, "all"):
		// A model that refuses a single image is compared only by name.
		study.Models = slices.DeleteFunc(modelNames(), func(name string) bool { return name == "llr" && !slices.Contains(m.models, name) })
	case !m.set.Changed("model"):
		study.Models = compare.DefaultModels(study.Source)
	}
	for _, model := range study.Models {
		if err := oneOf("model", model, modelNames()); err != nil {
			return study, err
		}
	}
	return study, study.Validate()
}

// settleOutputs names the default figure, and refuses what could not be written in the end.
func (m *comparison) settleOutputs(ctx context.Context, source job.Source, sweep bool) error {
	if m.figure != "" {
		if !isPNG(m.figure) && !job.IsPage(m.figure) {
			return usagef("--figure %s: the name must end in .png or .html", m.figure)
		}
		m.outputs = append(m.outputs, m.figure)
	}
	for _, path := range m.outputs {
		if !job.IsPage(path) && !job.HasExtension(path, ".png", ".csv") {
			return usagef("-o %s: the name must end in .csv for the table, .png for the figure or .html for the viewer", path)
		}
		if sweep && job.IsPage(path) {
			return usagef("%s: the viewer shows one sampling; give one value of --lines or --accel, or ask for a .png", path)
		}
	}
	scan, err := job.Open(ctx, source)
	if err != nil {
		return err
	}
	defer scan.Close()
	if len(m.outputs) == 0 {
		m.outputs = job.Unused(scan.Stem() + "-compare.png")
	}
	if sweep && slices.ContainsFunc(m.outputs, isPNG) {
		if slice, err := scan.Slice(ctx, 0); err != nil {
			return fmt.Errorf("%s: %w", scan.Name(), err)
		} else if slice.Reference == nil {
			return usagef("%s is not fully sampled, so there is no error to plot; add --reference FILE, or ask only for -o table.csv", scan.Name())
		}
	}
	return job.CheckWritable(m.outputs, scan.Paths())
}

func writeComparison(ctx context.Context, path string, rows []compare.Row, warnings []string, sweep bool) error {
	if job.IsPage(path) {
		page, err := compare.Page(ctx, rows)
		if page.Warnings = warnings; err != nil {
			return err
		}
		return atomicfile.Write(path, page.Write)
	}
	if !isPNG(path) {
		return atomicfile.Write(path, func(w io.Writer) error { return csv.NewWriter(w).WriteAll(compare.Table(rows)) })
	}
	draw := compare.Sheet
	if sweep {
		draw = compare.Sweep
	}
	sheet, err := draw(rows)
	if err != nil {
		return err
	}
	return writeFigure(path, sheet)
}

func appendNew(list []string, items ...string) []string {
	for _, item := range items {
		if !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	return list
}
