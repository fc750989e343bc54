package experiments

import (
	"slices"
	"strconv"
	"testing"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/compare"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
)

func TestEveryModelGetsTheSameIterations(t *testing.T) {
	report, err := compareAtEqualIterations(t.Context(), Settings{}, sheppLogan(32, "radial", 16), []int{20})
	if err != nil {
		t.Fatal(err)
	}
	models := len(compare.PaperModels())
	for i, early := range report.Rows[:models] {
		late := report.Rows[models+i]
		stopped, _ := strconv.ParseFloat(early[2], 64)
		converged, _ := strconv.ParseFloat(late[2], 64)
		if early[5] != "20" || late[1] != early[1] || converged > exactError || stopped < 10*converged {
			t.Errorf("stopped early: %v; converged: %v", early, late)
		}
	}
}

func TestALuckyLineCountIsNotTheAnswer(t *testing.T) {
	rowsWith := func(distances ...job.Number) (rows []compare.Row) {
		for i, distance := range distances {
			rows = append(rows, compare.Row{Lines: 4 + i, Report: job.Report{Simulated: true, Scores: &job.Scores{RelativeError: distance}}})
		}
		return rows
	}
	search := lineSearch{first: 4, last: 9}
	if got := search.describe(rowsWith(0.5, 1e-7, 0.1, 1e-6, 1e-7, 1e-7)); !slices.Equal(got, []string{"7", "0", "1e-06", "0", "5"}) {
		t.Errorf("got %q", got)
	}
	if got := search.describe(rowsWith(0.5, 0.5, 0.5, 0.1, 1e-7, 1e-7)); !slices.Equal(got, []string{"over 7", "", "", "", "8 9"}) {
		t.Errorf("got %q", got)
	}
}

func TestSymmetricLinesAreHarder(t *testing.T) {
	if testing.Short() {
		t.Skip("solves some twenty images")
	}
	report, err := lineSearch{32, 6, 24, []string{"tv"}, []mrirecon.Constraint{mrirecon.NonNegative}}.run(t.Context(), Settings{})
	if err != nil {
		t.Fatal(err)
	}
	radial, _ := strconv.Atoi(report.Rows[0][3])
	symmetric, _ := strconv.Atoi(report.Rows[1][3])
	if radial < 6 || symmetric <= radial {
		t.Errorf("the rows are %q", report.Rows)
	}
}
