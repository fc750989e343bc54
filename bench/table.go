package main

import (
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"
)

// table gathers rows of text, to print in aligned columns.
type table struct {
	title string
	rows  [][]string
}

func newTable(title string, header ...string) *table { return &table{title, [][]string{header}} }

func (t *table) add(cells ...string) { t.rows = append(t.rows, cells) }

func (s *session) print(t *table) {
	fmt.Fprintf(s.out, "\n%s\n\n", t.title)
	w := tabwriter.NewWriter(s.out, 0, 0, 2, ' ', 0)
	for _, row := range t.rows {
		fmt.Fprintln(w, "  "+strings.Join(row, "\t"))
	}
	w.Flush()
}

// perPath returns a cell for each kernel path.
func (s *session) perPath(cell func(path int) string) []string {
	cells := make([]string, len(s.paths))
	for i := range cells {
		cells[i] = cell(i)
	}
	return cells
}

// pathNames returns a heading for each kernel path.
func (s *session) pathNames(format string) []string {
	return s.perPath(func(i int) string { return fmt.Sprintf(format, s.paths[i]) })
}

func milliseconds(seconds float64) string { return fmt.Sprintf("%.1f", 1e3*seconds) }
func microseconds(seconds float64) string { return fmt.Sprintf("%.0f", 1e6*seconds) }

// target is a bound on a ratio, and the ratio measured on each kernel path.
type target struct {
	work     string
	atLeast  bool
	bound    float64
	measured []float64
	// flaw says why the ratio does not count, such as a worse image than the rival's.
	flaw string
}

func (t target) cell(path int) string {
	ratio := t.measured[path]
	text := fmt.Sprintf("%.2f", ratio)
	if met := t.atLeast && ratio >= t.bound || !t.atLeast && ratio <= t.bound; !met || t.flaw != "" {
		text += " MISSED"
	}
	return text
}

func (s *session) printTargets() {
	if len(s.targets) == 0 {
		return
	}
	t := newTable("Targets", slices.Concat([]string{"work", "target"}, s.pathNames("%s"), []string{""})...)
	for _, target := range s.targets {
		bound := fmt.Sprint("at most ", target.bound)
		if target.atLeast {
			bound = fmt.Sprint("at least ", target.bound)
		}
		t.add(slices.Concat([]string{target.work, bound}, s.perPath(target.cell), []string{target.flaw})...)
	}
	s.print(t)
}
