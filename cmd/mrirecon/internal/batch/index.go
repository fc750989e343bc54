package batch

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/viewer"
	"github.com/mrirecon/mrirecon/internal/atomicfile"
)

// WriteIndex saves a page that leads to the figures of rows, in a file for each shard, and
// returns its path.
func (b *Batch) WriteIndex(rows []Row) (string, error) {
	path := filepath.Join(b.spec.OutDir, b.spec.Shard.qualify("index")+".html")
	if earlier, err := os.Open(path); err == nil {
		ours := viewer.IsOurs(earlier)
		if earlier.Close(); !ours && !b.spec.Force {
			return "", fmt.Errorf("%s exists and no batch made it; move it to get an index of the figures", path)
		}
	}
	entries := make([]viewer.Entry, len(rows))
	for i, row := range rows {
		entries[i] = b.entry(row)
	}
	return path, atomicfile.Write(path, func(w io.Writer) error { return viewer.WriteIndex(w, "Results in "+b.spec.OutDir, entries) })
}

func (b *Batch) entry(row Row) viewer.Entry {
	if row.Err != nil {
		return viewer.Entry{Name: row.Input, Failure: row.Error}
	}
	name, _ := filepath.Rel(b.spec.OutDir, strings.TrimSuffix(row.Output, b.spec.Extension)) // the output lies in that folder
	// An earlier version of the program drew no pages, and its results still count as finished.
	figure := func(extension string) string {
		if path := filepath.Join(figureFolder, name+extension); exists(filepath.Join(b.spec.OutDir, path)) {
			return path
		}
		return ""
	}
	r := row.Report
	summary := fmt.Sprintf("%s (%s), %.3g%% sampled, %s", array.FormatShape(r.Shape), array.FormatAxes(r.Axes), 100*r.Fraction, r.Model)
	if r.Scores != nil {
		summary += fmt.Sprintf(", PSNR %.1f dB", r.PSNR)
	}
	if !r.Converged {
		summary += ", not converged"
	}
	return viewer.Entry{Name: row.Input, Summary: summary, Page: figure(".html"), Picture: figure(".png"), Warnings: r.Warnings}
}
