package pipeline

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/mrirecon/mrirecon/internal/scan"
)

func TestStackReportSaysWhichSlicesARemarkIsAbout(t *testing.T) {
	var merged stackReport
	merged.add(Report{Converged: true, Iterations: 9, Remarks: scan.Remarks{Warnings: []string{"all"}}}, 0)
	merged.add(Report{Converged: true, Residual: 0.5, Remarks: scan.Remarks{Warnings: []string{"all", "two"}}}, 0)
	merged.add(Report{Iterations: 4, Remarks: scan.Remarks{Warnings: []string{"two", "one", "all"}}}, 0)
	got := merged.finish()
	if !slices.Equal(got.Warnings, []string{"all", "slice 1 and 1 more: two", "slice 2: one"}) ||
		!slices.Equal(got.Notes, []string{"1 of 3 slices did not converge"}) || got.Converged || got.Iterations != 9 || got.Residual != 0.5 {
		t.Errorf("got %+v", got)
	}
}

func TestStackReportStaysShort(t *testing.T) {
	var merged stackReport
	for i := range 1000 {
		merged.add(Report{Converged: true, Remarks: scan.Remarks{Notes: []string{fmt.Sprint(i)}}}, 0)
	}
	if notes := merged.finish().Notes; len(notes) != maxRemarks+1 || notes[maxRemarks] != "992 more remarks on other slices are left out" {
		t.Errorf("got %q", notes)
	}
}

func TestEmptySlicesHardlyCountInTheMedians(t *testing.T) {
	var merged stackReport
	for _, slice := range [][2]float64{{0.1, 1}, {0.7, 90}, {0.2, 1}, {0.8, 100}, {0.1, 1}, {0.9, 70}, {0.2, 0}} {
		merged.add(Report{MedianDetail: slice[0], MedianNoise: 1 - slice[0]}, slice[1])
	}
	if got := merged.finish(); got.MedianDetail != 0.8 || math.Abs(got.MedianNoise-0.2) > 1e-12 {
		t.Errorf("got %+v", got)
	}
}
