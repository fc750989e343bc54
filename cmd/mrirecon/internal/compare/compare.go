// Package compare runs several models on the same data, at one sampling rate or at several.
package compare

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
	"github.com/mrirecon/mrirecon/internal/memory"
	"github.com/mrirecon/mrirecon/internal/pool"
	"github.com/mrirecon/mrirecon/masks"
)

const zeroFill = "zero-fill"

// PaperModels lists the models that the DCEN paper compares on MRI, with DCEN last.
func PaperModels() []string {
	return []string{"tv", "mctv", "iso-mctv", "l1-l2-tv", "l1-over-l2-tv", "dcen-tv"}
}

// DefaultModels lists the models worth comparing on a source.
func DefaultModels(source job.Source) []string {
	if source.Phantom != "" && source.Phantom != "shaded" {
		return append(PaperModels(), "log-tv")
	}
	return []string{zeroFill, "iso-tv", "dcen-tv", "wavelet", "dct", mrirecon.DefaultModel}
}

// Study is a set of runs: every model on every pattern.
type Study struct {
	Source job.Source
	// Patterns stand in turn for that of Source. Nil means that one alone.
	Patterns []masks.Pattern
	Models   []string
	// Options apply to every model, except that Alpha and Gamma apply only to the models
	// that have them. Threads and MaxMemory bound the whole study.
	Options mrirecon.Options
	// Views keeps each run's images and history, for [Sheet].
	Views bool
	// Progress, if set, is called after each run.
	Progress func(done, total int)
}

// Row is the outcome of one run.
type Row struct {
	// Lines and Accel are those of the pattern.
	Lines int     `json:"lines,omitzero"`
	Accel float64 `json:"accel,omitzero"`
	job.Report
	view *job.View
}

// Validate returns the mistakes in the models and their options.
func (s Study) Validate() error {
	alphaUsed, gammaUsed := false, false
	for _, model := range s.Models {
		options := s.optionsFor(model)
		if err := options.Validate(); err != nil {
			return err
		}
		alphaUsed, gammaUsed = alphaUsed || options.Alpha != nil, gammaUsed || options.Gamma != nil
	}
	switch {
	case len(s.Models) == 0:
		return &mrirecon.OptionError{Option: "Model", Reason: "name at least one model"}
	case s.Options.Alpha != nil && !alphaUsed:
		return &mrirecon.OptionError{Option: "Alpha", Reason: "none of these models has this parameter"}
	case s.Options.Gamma != nil && !gammaUsed:
		return &mrirecon.OptionError{Option: "Gamma", Reason: "none of these models has this parameter"}
	}
	return nil
}

func (s Study) optionsFor(model string) mrirecon.Options {
	options := s.Options
	if model == zeroFill {
		options = mrirecon.Options{Combine: options.Combine, Precision: options.Precision, Threads: options.Threads, MaxMemory: options.MaxMemory}
	}
	options.Model = model
	// A half is in range for every model that has the parameter.
	if probe := (mrirecon.Options{Model: model, Alpha: new(0.5)}); probe.Validate() != nil {
		options.Alpha = nil
	}
	if probe := (mrirecon.Options{Model: model, Gamma: new(0.5)}); probe.Validate() != nil {
		options.Gamma = nil
	}
	return options
}

// Run returns a row for each model on the first pattern, then on the second, and so on.
// The runs share the cores, and all but their times are the same on any number of them.
func (s Study) Run(ctx context.Context) ([]Row, error) {
	sources := slices.Repeat([]job.Source{s.Source}, max(len(s.Patterns), 1))
	for i, pattern := range s.Patterns {
		sources[i].Pattern = pattern
	}
	total, threads := len(sources)*len(s.Models), pool.Threads(s.Options.Threads)
	need, err := s.memory(ctx, sources)
	if err != nil {
		return nil, err
	}
	limit := job.MemoryLimit(s.Options)
	workers := int(max(min(int64(min(threads, total)), limit/max(need, 1)), 1))
	var rows []Row
	err = pool.Ordered(ctx, total, workers, func(ctx context.Context, i int) (Row, error) {
		options := s.optionsFor(s.Models[i%len(s.Models)])
		if options.Threads = threads / workers; workers > 1 {
			options.MaxMemory = limit / int64(workers)
		}
		// The views of earlier runs are still held.
		if err := memory.Check(need); err != nil {
			return Row{}, err
		}
		return run(ctx, sources[i/len(s.Models)], options, s.Views)
	}, func(i int, row Row) error {
		if rows = append(rows, row); s.Progress != nil {
			s.Progress(i+1, total)
		}
		return nil
	})
	return rows, err
}

// memory returns the most that one run needs. It opens every source, so that a pattern
// which does not fit is refused before any work is done.
func (s Study) memory(ctx context.Context, sources []job.Source) (most int64, err error) {
	for _, source := range sources {
		scan, err := job.Open(ctx, source)
		if err != nil {
			return 0, err
		}
		for _, model := range s.Models {
			need, failed := scan.Memory(mrirecon.Options{Model: model, Combine: s.Options.Combine, Precision: s.Options.Precision, Threads: 1})
			most, err = max(most, need), cmp.Or(err, failed)
		}
		if err := cmp.Or(err, scan.Close()); err != nil {
			return 0, err
		}
	}
	return most, nil
}

func run(ctx context.Context, source job.Source, options mrirecon.Options, view bool) (Row, error) {
	scan, err := job.Open(ctx, source)
	if err != nil {
		return Row{}, err
	}
	defer scan.Close()
	outcome, err := scan.Run(ctx, options, job.Outputs{View: view})
	if err != nil {
		return Row{}, fmt.Errorf("%w (with the model %s)", err, options.Model)
	}
	return Row{Lines: source.Pattern.Lines, Accel: source.Pattern.Accel, Report: outcome.Report, view: outcome.View}, nil
}
