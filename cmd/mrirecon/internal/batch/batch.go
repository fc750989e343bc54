// Package batch reconstructs many files into one folder. A batch can be cut into shards,
// and killed at any moment: the next run does only what is left.
package batch

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/pool"
	"github.com/mrirecon/mrirecon/internal/stdio"
)

// Spec describes a batch.
type Spec struct {
	// Inputs are files, and folders that are searched with their subfolders.
	Inputs []string
	// OutDir receives the results, whose Extension includes its dot.
	OutDir, Extension string
	// Source, but for its Path, and Options apply to every input.
	Source  job.Source
	Options mrirecon.Options
	// Figures adds a figure of each result, in a subfolder. KeepPatient is as in job.Outputs.
	Figures, KeepPatient bool
	Maps                 Maps
	// Force redoes every result, and replaces files that no batch made.
	Force bool
	Shard Shard
	// Program is the version that records name.
	Program string
}

// Batch is a Spec whose inputs are found and whose results are named.
type Batch struct {
	// Ignored counts the files in folders that were not taken for scans.
	Ignored int

	spec     Spec
	items    []item
	inputs   map[string]bool // the identities of all shards' items
	settings json.RawMessage
}

// Plan finds the inputs. It writes nothing.
func Plan(ctx context.Context, spec Spec) (*Batch, error) {
	found := finder{outDir: spec.OutDir, seen: map[string]bool{}}
	for _, name := range spec.Source.SharedFiles() {
		path, _ := formats.SplitPath(*name)
		if _, err := os.Stat(path); err != nil {
			return nil, err
		}
		found.shared = append(found.shared, path)
	}
	for _, input := range spec.Inputs {
		if err := found.addArgument(ctx, input); err != nil {
			return nil, err
		}
	}
	if err := ctx.Err(); err != nil {
		return nil, err // a series may have been taken for single files
	}
	if len(found.items) == 0 {
		return nil, fmt.Errorf("found no scans in %s; a file that is named is tried whatever its extension", strings.Join(spec.Inputs, ", "))
	}
	nameResults(found.items)
	if err := spec.Maps.checkApart(found.items); err != nil {
		return nil, err
	}
	spec.Options.MeasureNoise, spec.Options.MeasureDetail = spec.Maps.Noise, spec.Maps.Detail // for the estimates of memory
	settings, err := encodeSettings(spec)
	if err != nil {
		return nil, err
	}
	return &Batch{Ignored: found.ignored, spec: spec, items: spec.Shard.take(found.items), inputs: found.seen, settings: settings}, nil
}

// Len returns the number of inputs in the shard.
func (b *Batch) Len() int { return len(b.items) }

// Status says what became of an input.
type Status string

// The statuses.
const (
	Pending Status = "pending"
	Done    Status = "done"
	Skipped Status = "skipped" // an earlier run finished it
	Failed  Status = "failed"
)

// Row is the outcome for one input. Unless it is pending, it has a Report or an Err.
type Row struct {
	Input  string `json:"input"`
	Output string `json:"output"`
	Status Status `json:"status"`
	Err    error  `json:"-"`
	// Error is for the caller to set: Err as the summary and the index are to word it.
	Error  string      `json:"error,omitempty"`
	Report *job.Report `json:"report,omitempty"`
}

// Preview returns the rows as they stand before a run.
func (b *Batch) Preview() []Row {
	rows := make([]Row, len(b.items))
	for i, it := range b.items {
		b.newTask(it, &rows[i])
	}
	return rows
}

// Run works through the shard, and returns a row for each input in the order of the results'
// names. It calls finished, from one goroutine at a time, as each ends; toDo counts the inputs
// that need work, and is 0 for those that need none. One that fails does not stop the others.
func (b *Batch) Run(ctx context.Context, finished func(row Row, toDo int)) ([]Row, error) {
	if err := b.prepareOutDir(); err != nil {
		return nil, err
	}
	rows := make([]Row, len(b.items))
	var pending []task
	for i, it := range b.items {
		t := b.newTask(it, &rows[i])
		if t.row.Status == Pending {
			pending = append(pending, t)
		} else {
			finished(*t.row, 0)
		}
	}

	threads := pool.Threads(b.spec.Options.Threads)
	workers := max(1, min(threads, len(pending)))
	limit := job.MemoryLimit(b.spec.Options)
	shares := resources{threads: threads / workers, limit: limit, memory: semaphore.NewWeighted(limit)}
	var group errgroup.Group
	var reporting sync.Mutex
	group.SetLimit(workers)
	for _, t := range pending {
		if ctx.Err() != nil {
			break
		}
		group.Go(func() error {
			t.row.Status = Done
			if t.row.Report, t.row.Err = t.run(ctx, shares); t.row.Err != nil {
				t.row.Status = Failed
			}
			if ctx.Err() == nil {
				reporting.Lock()
				defer reporting.Unlock()
				finished(*t.row, len(pending))
			}
			return nil
		})
	}
	_ = group.Wait() // a failure stays in its row
	return rows, ctx.Err()
}

// resources are what the tasks of a run share.
type resources struct {
	threads int // for each task
	limit   int64
	memory  *semaphore.Weighted
}

// prepareOutDir makes the output folder and tries it, so that one that cannot be written
// gives one error, and not one for each input.
func (b *Batch) prepareOutDir() error {
	if err := b.makeFolder(filepath.Join(b.spec.OutDir, stateFolder)); err != nil {
		return err
	}
	trial, err := os.CreateTemp(b.spec.OutDir, ".mrirecon-*.tmp")
	if err == nil {
		err = errors.Join(trial.Close(), os.Remove(trial.Name()))
	}
	return b.unwritable(err)
}

func (b *Batch) makeFolder(path string) error { return b.unwritable(os.MkdirAll(path, 0o777)) }

func (b *Batch) unwritable(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cannot write in %s: %w; mend that, or choose another --out-dir", b.spec.OutDir, job.Cause(err))
}

func (b *Batch) open(ctx context.Context, it item) (*job.Scan, error) {
	source := b.spec.Source
	source.Path = it.input
	switch path, _ := formats.SplitPath(it.input); {
	case path == stdio.Path && exists(path):
		source.Path = "./" + it.input
	case stdio.IsPipe(path):
		return nil, fmt.Errorf("%s: it is a pipe, which a batch could not read again; save the data to a file first", path)
	}
	outputs := job.Outputs{Images: []string{it.name + b.spec.Extension}, View: b.spec.Figures}
	return job.OpenFor(ctx, source, b.spec.Options, outputs)
}
