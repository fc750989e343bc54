package cs

import (
	"context"
	"encoding/csv"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/cs1d"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/atomicfile"
	"github.com/mrirecon/mrirecon/internal/safetext"
)

var tableDelimiters = map[string]rune{".csv": ',', ".tsv": '\t', ".txt": '\t'}

// write stores x and the path, and returns the files' names.
func (p problem[T]) write(ctx context.Context, spec *Spec, solutions []solution[T]) ([]string, error) {
	x, model := p.gather(solutions), solutions[0].Model
	if len(solutions) > 1 {
		model = spec.Options.Model
	}
	for _, path := range spec.Outputs {
		var err error
		if delimiter := tableDelimiters[strings.ToLower(filepath.Ext(path))]; delimiter != 0 && p.names != nil {
			err = atomicfile.Write(path, func(w io.Writer) error { return p.writeNamed(w, delimiter, solutions) })
		} else {
			err = formats.Write(ctx, path, x, formats.WriteOptions{Name: "x", Description: "mrirecon cs, model " + model})
		}
		if err != nil {
			return nil, err
		}
	}
	outputs := append([]string{}, spec.Outputs...)
	if spec.Path == "" {
		return outputs, nil
	}
	return append(outputs, spec.Path), atomicfile.Write(spec.Path, func(w io.Writer) error { return p.writePath(w, solutions) })
}

// entryLabel is the heading of column j of the matrix, or else x and its index, as a table's cell.
func (p problem[T]) entryLabel(j int) string {
	if p.names != nil && p.names[j] != "" {
		return safetext.Cell(p.names[j])
	}
	return fmt.Sprint("x", j)
}

// cell writes a number in full, and a complex one as NumPy reads it.
func cell[T cs1d.Scalar](v T) string {
	return strings.NewReplacer("(", "", "i)", "j").Replace(newCoefficient(v).format(-1))
}

// writeNamed writes a row for each column of the matrix: its name, then its entry of each x.
func (p problem[T]) writeNamed(w io.Writer, delimiter rune, solutions []solution[T]) error {
	table := csv.NewWriter(w)
	table.Comma = delimiter
	row := []string{"name"}
	for side := range solutions {
		switch {
		case len(solutions) == 1:
			row = append(row, "x")
		case p.sideNames != nil:
			row = append(row, safetext.Cell(p.sideNames[side]))
		default:
			row = append(row, fmt.Sprint("x", side))
		}
	}
	_ = table.Write(row) // Error reports it
	for j := range p.names {
		row = append(row[:0], p.entryLabel(j))
		for _, s := range solutions {
			row = append(row, cell(s.X[j]))
		}
		_ = table.Write(row)
	}
	table.Flush()
	return table.Error()
}

// writePath writes a row for each λ, and a column for each entry that is ever selected. With
// several right-hand sides, a first column tells them apart.
func (p problem[T]) writePath(w io.Writer, solutions []solution[T]) error {
	var ever []int
	for _, s := range solutions {
		for _, r := range s.path {
			ever = append(ever, r.Support...)
			slices.Sort(ever)
			ever = slices.Compact(ever)
		}
	}
	table := csv.NewWriter(w)
	write := func(side string, row []string) {
		if len(solutions) > 1 {
			row = slices.Insert(row, 0, safetext.Cell(side))
		}
		_ = table.Write(row) // Error reports it
	}
	header := []string{"lambda", "nonzeros", "residual", "cv_error", "cv_standard_error", "intercept"}
	for _, j := range ever {
		header = append(header, p.entryLabel(j))
	}
	write("rhs", header)
	for side, s := range solutions {
		for i, r := range s.path {
			row := []string{fmt.Sprint(r.Lambda), fmt.Sprint(len(r.Support)), fmt.Sprint(r.Residual), "", "", newCoefficient(r.Intercept).format(-1)}
			if i < len(s.scores) {
				row[3], row[4] = fmt.Sprint(s.scores[i].MeanSquaredError), fmt.Sprint(s.scores[i].StandardError)
			}
			for _, j := range ever {
				row = append(row, newCoefficient(r.X[j]).format(-1))
			}
			write(p.sideLabel(side), row)
		}
	}
	table.Flush()
	return table.Error()
}
