package batch

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/atomicfile"
)

// stateFolder, within the output folder, holds a record of each result and the work in hand.
const stateFolder = ".mrirecon-batch"

// recordFormat is the version of record. Raise it when a field changes its meaning.
const recordFormat = 1

// record says how a result was made. It is written without a report before the result
// takes its name, and again with one afterwards. Paths are as seen from the output folder.
type record struct {
	Format   int             `json:"format"`
	Input    string          `json:"input"`
	Program  string          `json:"program,omitempty"`
	Settings json.RawMessage `json:"settings,omitempty"`
	// MemoryLimit is in bytes. It is set only if it decided how the scan was solved.
	MemoryLimit int64       `json:"memory_limit,omitempty"`
	Read        []stamp     `json:"read,omitempty"`
	Written     []stamp     `json:"written,omitempty"`
	Report      *job.Report `json:"report,omitempty"`
}

// stamp is the state of a file, by which a change is noticed without reading it.
type stamp struct {
	Path     string `json:"path"`
	Size     int64  `json:"size"`
	Modified int64  `json:"modified"` // in nanoseconds since 1970
}

// encodeSettings returns all that decides a result's bytes, besides the files that are read.
func encodeSettings(spec Spec) (json.RawMessage, error) {
	source := spec.Source
	for _, name := range source.SharedFiles() {
		path, variable := formats.SplitPath(*name)
		*name = withVariable(relativeTo(spec.OutDir, path), variable)
	}
	type options struct {
		mrirecon.Options
		// These hide the fields that have no effect on the result, and the limit, which seldom has.
		Threads, MaxMemory, Progress struct{} `json:",omitzero"`
	}
	return json.Marshal(struct {
		Source      job.Source
		Options     options
		Figures     bool
		KeepPatient bool
	}{source, options{Options: spec.Options}, spec.Figures, spec.KeepPatient})
}

// loadRecord returns nil if there is no record. One that is damaged, as by a loss of power,
// stands for a result that is not finished.
func loadRecord(path string) (*record, error) {
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	r := new(record)
	err = json.Unmarshal(text, r)
	if r.Format > recordFormat {
		return nil, fmt.Errorf("%s has format %d, from a newer mrirecon; upgrade, or choose another --out-dir", path, r.Format)
	}
	if err != nil || r.Format != recordFormat {
		return new(record), nil
	}
	return r, nil
}

func (r *record) save(path string) error {
	text, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return err
	}
	return atomicfile.WriteFile(path, append(text, '\n'))
}

// current reports whether the result is whole and was made from the present files and settings.
// One that a limit on memory shaped is out of date under a higher limit.
func (r *record) current(outDir, input string, settings json.RawMessage, memoryLimit int64) bool {
	var recorded bytes.Buffer
	if r == nil || r.Report == nil || r.Input != input || r.MemoryLimit > 0 && r.MemoryLimit < memoryLimit || json.Compact(&recorded, r.Settings) != nil {
		return false
	}
	changed := func(s stamp) bool {
		now, err := newStamp(outDir, locate(outDir, s.Path))
		return err != nil || now != s
	}
	// Copying the output folder changes the results' times, and is no reason to redo them.
	lost := func(s stamp) bool {
		now, err := newStamp(outDir, locate(outDir, s.Path))
		return err != nil || now.Size != s.Size
	}
	return bytes.Equal(recorded.Bytes(), settings) && !slices.ContainsFunc(r.Read, changed) && !slices.ContainsFunc(r.Written, lost)
}

func newStamp(outDir, path string) (stamp, error) {
	info, err := os.Stat(path)
	if err != nil {
		return stamp{}, err
	}
	return stamp{relativeTo(outDir, path), info.Size(), info.ModTime().UnixNano()}, nil
}

func newStamps(outDir string, paths []string) (stamps []stamp, err error) {
	stamps = make([]stamp, len(paths))
	for i, path := range paths {
		if stamps[i], err = newStamp(outDir, path); err != nil {
			return nil, err
		}
	}
	return stamps, nil
}
