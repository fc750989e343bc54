package batch

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
	"github.com/mrirecon/mrirecon/formats"
)

// figureFolder, within the output folder, holds the figures.
const figureFolder = "figures"

// task makes the result of one item.
type task struct {
	*Batch
	item
	row     *Row
	earlier *record // or nil
	maps    Maps
}

// newTask settles where an item's result goes, and whether there is anything to do.
func (b *Batch) newTask(it item, row *Row) task {
	t := task{Batch: b, item: it, row: row, maps: b.spec.Maps}
	earlier, err := loadRecord(t.recordPath())
	if err == nil && earlier != nil && earlier.Input != it.identity && b.stillExists(earlier.Input) {
		// Another batch into this folder had an input with the same stem.
		t.name = it.uniqueName()
		earlier, err = loadRecord(t.recordPath())
	}
	t.earlier = earlier
	*row = Row{Input: it.input, Output: filepath.Join(b.spec.OutDir, t.resultName()), Status: Pending}
	if err == nil {
		err = t.checkReplaceable(earlier != nil)
	}
	switch {
	case err != nil:
		row.Status, row.Err = Failed, fmt.Errorf("%s: %w", it.input, err)
	case !b.spec.Force && earlier.current(b.spec.OutDir, it.identity, b.settings, job.MemoryLimit(b.spec.Options)):
		// A result that lacks a map is made again, and keeps the maps that it has.
		if t.maps = t.maps.with(earlier.maps()); t.maps == earlier.maps() {
			row.Status, row.Report = Skipped, earlier.Report
		}
	}
	return t
}

func (b *Batch) stillExists(identity string) bool {
	path, _ := formats.SplitPath(locate(b.spec.OutDir, identity))
	return identity != "" && exists(path)
}

func (t task) resultName() string { return t.name + t.spec.Extension }

func (t task) recordPath() string {
	return filepath.Join(t.spec.OutDir, stateFolder, t.resultName()+".json")
}

// checkReplaceable guards the inputs, and whatever else no batch made.
func (t task) checkReplaceable(recorded bool) error {
	var paths []string
	for _, folder := range append([]string{""}, t.maps.folders()...) {
		made, err := formats.OutputPaths(filepath.Join(t.spec.OutDir, folder, t.resultName()))
		if err != nil {
			return err
		}
		paths = append(paths, made...)
	}
	input, _ := formats.SplitPath(t.input)
	for _, path := range paths {
		switch {
		case t.inputs[relativeTo(t.spec.OutDir, path)] || job.SameFile(path, input):
			return fmt.Errorf("its result %s is also an input; choose another --out-dir or --format", path)
		case !recorded && !t.spec.Force && exists(path):
			return fmt.Errorf("%s exists and no batch made it; move it, or replace it with --force", path)
		}
	}
	return nil
}

// run makes the result in a folder of its own and then moves it into place, so that a killed
// run leaves nothing among the results, and nothing that the next run does not clear away.
func (t task) run(ctx context.Context, shares resources) (*job.Report, error) {
	scan, err := t.open(ctx, t.item)
	if err != nil {
		return nil, err
	}
	defer scan.Close()
	r := record{Format: recordFormat, Input: t.identity, Program: t.spec.Program, Settings: t.settings}
	if r.Read, err = newStamps(t.spec.OutDir, scan.Paths()); err != nil {
		return nil, err
	}

	options := t.spec.Options
	options.Threads, options.MeasureNoise, options.MeasureDetail = shares.threads, t.maps.Noise, t.maps.Detail
	need, err := scan.Memory(options)
	if err != nil {
		return nil, err
	}
	// A stack that wants more works on fewer slices at once, and what cannot fit is refused.
	if err := shares.memory.Acquire(ctx, min(need, shares.limit)); err != nil {
		return nil, err
	}
	defer shares.memory.Release(min(need, shares.limit))

	workFolder := t.recordPath() + ".work"
	if err := os.RemoveAll(workFolder); err != nil {
		return nil, err
	}
	defer os.RemoveAll(workFolder)
	outputs, err := t.outputsIn(workFolder)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", t.input, err)
	}
	outcome, err := scan.Run(ctx, options, outputs)
	if err != nil && strings.Contains(err.Error(), workFolder) {
		// The work folder is gone by the time that anyone reads this.
		err = errors.New(strings.ReplaceAll(err.Error(), workFolder, filepath.Clean(t.spec.OutDir)))
	}
	if err != nil {
		return nil, err
	}
	if outcome.Limited {
		r.MemoryLimit = shares.limit
	}
	if err := t.publish(workFolder, &r, &outcome.Report); err != nil {
		return nil, fmt.Errorf("%s: %w", t.input, err)
	}
	return r.Report, nil
}

func (t task) outputsIn(folder string) (job.Outputs, error) {
	outputs := job.Outputs{Images: []string{filepath.Join(folder, t.resultName())}, KeepPatient: t.spec.KeepPatient}
	if t.spec.Figures {
		stem := filepath.Join(folder, figureFolder, t.name)
		outputs.Figures = []string{stem + ".png", stem + ".html"}
	}
	paths := slices.Concat(outputs.Figures, outputs.Images)
	if t.maps.Noise {
		outputs.Noise = filepath.Join(folder, noiseFolder, t.resultName())
		paths = append(paths, outputs.Noise)
	}
	if t.maps.Detail {
		outputs.Detail = filepath.Join(folder, detailFolder, t.resultName())
		paths = append(paths, outputs.Detail)
	}
	for _, path := range paths {
		if err := t.makeFolder(filepath.Dir(path)); err != nil {
			return job.Outputs{}, err
		}
	}
	return outputs, nil
}

// publish moves the files of the work folder to the output folder, and records them.
func (t task) publish(workFolder string, r *record, report *job.Report) error {
	t.removeOldSeries(workFolder)
	t.removeOldMaps()
	if err := r.save(t.recordPath()); err != nil {
		return err
	}
	report.Outputs = nil
	err := fs.WalkDir(os.DirFS(workFolder), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		final := filepath.Join(t.spec.OutDir, name)
		if entry.IsDir() {
			return t.makeFolder(final)
		}
		if err := moveDurably(filepath.Join(workFolder, name), final); err != nil {
			return fmt.Errorf("cannot write %s: %w", final, job.Cause(err))
		}
		report.Outputs = append(report.Outputs, final)
		return nil
	})
	if err != nil {
		return err
	}
	if r.Written, err = newStamps(t.spec.OutDir, report.Outputs); err != nil {
		return err
	}
	// Once the record is whole, no later run comes back to clear the folder away.
	if err := os.RemoveAll(workFolder); err != nil {
		return err
	}
	r.Report = report
	return r.save(t.recordPath())
}

// removeOldSeries clears away an earlier result that the new one would not simply replace:
// a DICOM series is a folder, and may have had more images. What stays fails in the move.
func (t task) removeOldSeries(workFolder string) {
	if t.earlier == nil || !isFolder(t.row.Output) && !isFolder(filepath.Join(workFolder, t.resultName())) {
		return
	}
	for _, old := range t.earlier.Written {
		if file := locate(t.spec.OutDir, old.Path); job.SameFile(filepath.Dir(file), t.row.Output) {
			os.Remove(file)
		}
	}
	os.Remove(t.row.Output)
}

// moveDurably renames a file once it is on the disk, so that no record outlives the result
// that it vouches for when a node fails.
func moveDurably(from, to string) error {
	file, err := os.OpenFile(from, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	err = file.Sync()
	if closeErr := file.Close(); err == nil {
		err = closeErr
	}
	if err != nil {
		return err
	}
	return os.Rename(from, to)
}
