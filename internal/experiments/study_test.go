package experiments

import (
	"context"
	"errors"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
)

func smallStudy() study {
	return study{
		trials: 4, axis: "nonzeros", points: []float64{1, 15},
		panels: bySparsity(family{rows: 16, columns: 64}), methods: models("l1", "log"), measures: []measure{success, nonzeros},
	}
}

func TestStudyTabulatesMeans(t *testing.T) {
	last := 0
	report, err := smallStudy().run(t.Context(), Settings{Progress: func(done, total int) { last = 100 * done / total }})
	if err != nil {
		t.Fatal(err)
	}
	var text strings.Builder
	if err := report.WriteCSV(&text); err != nil {
		t.Fatal(err)
	}
	// One spike is always found. Fifteen never are, and a vertex then has a nonzero for each row.
	const want = `case,measure,nonzeros,l1,log
Gaussian r=0,success %,1,100,100
Gaussian r=0,success %,15,0,0
Gaussian r=0,nonzeros,1,1,1
Gaussian r=0,nonzeros,15,16,16
`
	if text.String() != want || last != 100 || report.Figure.Bounds().Empty() {
		t.Errorf("progress ended at %d%%, and the table is\n%s", last, text.String())
	}
}

func TestStudyDependsOnTheSeedAndNotOnTheThreads(t *testing.T) {
	s := smallStudy()
	s.measures = []measure{relativeError}
	rows := func(settings Settings) [][]string {
		report, err := s.run(t.Context(), settings)
		if err != nil {
			t.Fatal(err)
		}
		return report.Rows
	}
	one := rows(Settings{Threads: 1})
	if !reflect.DeepEqual(one, rows(Settings{Threads: 3})) || reflect.DeepEqual(one, rows(Settings{Seed: 1})) {
		t.Error("the table must change with the seed alone")
	}
}

func TestStudyStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if _, err := smallStudy().run(ctx, Settings{Trials: 1000, Progress: func(int, int) { cancel() }}); !errors.Is(err, context.Canceled) {
		t.Errorf("error %v", err)
	}
}

func TestSparseExperimentsFillTheirTables(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	for _, e := range All() {
		if paper, _, _ := strings.Cut(e.Name, "-"); !slices.Contains([]string{"dcen", "wdsn", "ratio", "springback", "mirl1", "auto"}, paper) || strings.Contains(e.Name, "mri") {
			continue
		}
		t.Run(e.Name, func(t *testing.T) {
			t.Parallel()
			report, err := e.Run(t.Context(), Settings{Trials: 1, Threads: 1})
			if err != nil || len(report.Rows) == 0 {
				t.Fatalf("report %v, error %v", report, err)
			}
			for _, row := range report.Rows {
				value, err := strconv.ParseFloat(row[len(row)-1], 64)
				if len(row) != len(report.Columns) || err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
					t.Errorf("the row %q does not fit the columns %q", row, report.Columns)
				}
			}
		})
	}
}
