package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/experiments"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
	"github.com/mrirecon/mrirecon/internal/atomicfile"
)

func reproduceCommand() command {
	return command{
		name:     "reproduce",
		summary:  "Repeat an experiment from the papers, as a table and a plot",
		operands: "[NAME...|all]",
		examples: []string{
			"mrirecon reproduce",
			"mrirecon reproduce dcen-success",
			"mrirecon reproduce springback-noise --full --out-dir results",
		},
		details: "With no NAME, it lists the experiments. Each writes NAME.csv and NAME.png,\nnumbered if that avoids replacing a file.",
		words:   experimentNames,
		setup: func(f *flagSet) action {
			var settings experiments.Settings
			f.BoolVar(&settings.Full, "full", false, "use the paper's sizes, which can take hours")
			f.countVar(&settings.Trials, "trials", "`N` random trials of each case (default set by the size)")
			f.Uint64Var(&settings.Seed, "seed", 0, "`N` seed of the random problems")
			f.countVar(&settings.Threads, "threads", "`N` cores to use (default all)")
			folder := f.String("out-dir", ".", "`DIR` folder for the results")
			addReportFlags(f)
			return func(ctx context.Context, c *console, args []string) error {
				if settings.Trials > mostTrials {
					return usagef("--trials: it must be at most %d", mostTrials)
				}
				return reproduce(ctx, c, args, settings, *folder, f.typed())
			}
		},
	}
}

const mostTrials = 1_000_000

// experimentNames lists the operands.
func experimentNames() []string {
	return append(mapped(experiments.All(), func(e experiments.Experiment) string { return e.Name }), "all")
}

// experimentReport is the JSON of one experiment. A mere list has only names and summaries.
type experimentReport struct {
	Name    string     `json:"name"`
	Summary string     `json:"summary"`
	Setup   string     `json:"setup,omitempty"`
	Columns []string   `json:"columns,omitempty"`
	Rows    [][]string `json:"rows,omitempty"`
	Seconds float64    `json:"seconds,omitempty"`
	Outputs []string   `json:"outputs,omitempty"`
}

func reproduce(ctx context.Context, c *console, names []string, settings experiments.Settings, folder string, given job.Given) error {
	for _, name := range names {
		if err := oneOf("experiment", name, experimentNames()); err != nil {
			return err
		}
	}
	var all struct {
		Experiments []experimentReport `json:"experiments"`
		Notes       []string           `json:"notes,omitempty"`
	}
	all.Notes = given.Notes(experiments.Rules(names, settings)...)
	var list [][]string
	for _, e := range experiments.All() {
		report := experimentReport{Name: e.Name, Summary: e.Summary}
		switch {
		case len(names) == 0:
			list = append(list, []string{e.Name, e.Summary})
		case slices.Contains(names, e.Name) || slices.Contains(names, "all"):
			if err := report.run(ctx, c, e, settings, folder); err != nil {
				return fmt.Errorf("%s: %w", e.Name, err)
			}
			if !c.json {
				report.print(c)
			}
		default:
			continue
		}
		all.Experiments = append(all.Experiments, report)
	}
	if c.json {
		return c.printJSON(all)
	}
	job.WriteColumns(c, list)
	c.notes(all.Notes)
	return nil
}

func (r *experimentReport) run(ctx context.Context, c *console, e experiments.Experiment, settings experiments.Settings, folder string) error {
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	stem := filepath.Join(folder, e.Name)
	// A folder that cannot be written must show before hours of work, not after.
	if err := job.CheckWritable(job.Unused(stem+".csv", stem+".png")[:1], nil); err != nil {
		return err
	}
	bar, start := c.startProgress(e.Name, true), time.Now()
	settings.Progress = bar.update
	result, err := e.Run(ctx, settings)
	bar.finish()
	if err != nil {
		return err
	}
	r.Setup, r.Columns, r.Rows, r.Seconds = result.Setup, result.Columns, result.Rows, time.Since(start).Seconds()
	r.Outputs = job.Unused(stem+".csv", stem+".png")
	if err := atomicfile.Write(r.Outputs[0], result.WriteCSV); err != nil {
		return err
	}
	return writeFigure(r.Outputs[1], result.Figure)
}

func (r *experimentReport) print(c *console) {
	c.printf("%s\n%s\n\n", r.Summary, r.Setup)
	job.WriteColumns(c, append([][]string{r.Columns}, r.Rows...))
	c.printf("\nwrote %s in %.1f s\n\n", strings.Join(r.Outputs, " and "), r.Seconds)
}
