package batch

import (
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
	"github.com/mrirecon/mrirecon/internal/atomicfile"
)

const summaryName = "summary"

var summaryColumns = []string{
	"input", "output", "status", "model", "shape", "samples", "lambda", "iterations", "converged", "residual",
	"seconds", "rel_error", "psnr", "ssim", "message",
}

// WriteSummary saves rows as CSV in the output folder, in a file for each shard, and
// returns its path.
func (b *Batch) WriteSummary(rows []Row) (string, error) {
	path := filepath.Join(b.spec.OutDir, b.spec.Shard.qualify(summaryName)+".csv")
	if b.inputs[relativeTo(b.spec.OutDir, path)] {
		return "", fmt.Errorf("the summary %s is also an input; choose another --out-dir", path)
	}
	columns := slices.Clone(summaryColumns)
	if b.spec.Maps.Noise {
		columns = append(columns, "median_noise")
	}
	if b.spec.Maps.Detail {
		columns = append(columns, "median_detail")
	}
	table := [][]string{columns}
	for _, row := range rows {
		cells := row.cells()
		line := make([]string, len(columns))
		for i, column := range columns {
			line[i] = cells[column]
		}
		table = append(table, line)
	}
	return path, atomicfile.Write(path, func(w io.Writer) error { return job.WriteCSV(w, table) })
}

func (row Row) cells() map[string]string {
	if row.Err != nil {
		return map[string]string{"input": row.Input, "status": string(row.Status), "message": row.Error}
	}
	number := func(x float64) string { return strings.TrimPrefix(strconv.FormatFloat(x, 'g', -1, 64), "+") }
	r := row.Report
	cells := map[string]string{
		"input": row.Input, "output": row.Output, "status": string(row.Status), "model": r.Model,
		"shape": array.FormatShape(r.Shape), "samples": strconv.Itoa(r.Samples), "lambda": number(r.Lambda),
		"iterations": strconv.Itoa(r.Iterations), "converged": strconv.FormatBool(r.Converged),
		"residual": number(float64(r.Residual)), "seconds": number(r.Seconds), "message": strings.Join(r.Warnings, "; "),
	}
	if s := r.Scores; s != nil {
		cells["rel_error"], cells["psnr"], cells["ssim"] = number(float64(s.RelativeError)), number(float64(s.PSNR)), number(float64(s.SSIM))
	}
	for column, median := range map[string]*job.Number{"median_noise": r.MedianNoise, "median_detail": r.MedianDetail} {
		if median != nil {
			cells[column] = number(float64(*median))
		}
	}
	return cells
}
