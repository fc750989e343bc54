package experiments

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/mrirecon/mrirecon/cs1d"
	"github.com/mrirecon/mrirecon/cs1d/generate"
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

func TestOnlyRatesAreOffset(t *testing.T) {
	s := smallStudy()
	plots := s.plots([][]float64{{100, 100, 1, 1}, {0, 0, 16, 16}})
	rates, counts := plots[0].Series, plots[1].Series
	for i, point := range s.points {
		if left, right := rates[0].X[i], rates[1].X[i]; !(left < point && point < right && right-left < 0.2) {
			t.Errorf("the rates at %g are drawn at %g and %g", point, left, right)
		}
	}
	if !slices.Equal(counts[0].X, s.points) || !slices.Equal(counts[1].X, s.points) {
		t.Errorf("the counts are drawn at %v and %v", counts[0].X, counts[1].X)
	}
}

func eachStudy(t *testing.T, test func(t *testing.T, design func(Settings) study)) {
	if testing.Short() {
		t.Skip("draws and solves the papers' problems")
	}
	for _, e := range All() {
		if e.design != nil {
			t.Run(e.Name, func(t *testing.T) {
				t.Parallel()
				test(t, e.design)
			})
		}
	}
}

// Spikes that do not fit would otherwise show only at the end of a long run.
func TestTheLastPointOfEveryStudyCanBeDrawn(t *testing.T) {
	eachStudy(t, func(t *testing.T, design func(Settings) study) {
		for _, s := range []study{design(Settings{}), design(Settings{Full: true})} {
			if s.elements > 1e7 {
				continue // its quick size has the same proportions
			}
			for _, p := range s.panels {
				if _, err := p.draw(rand.New(rand.NewPCG(1, 2)), s.points[len(s.points)-1]); err != nil {
					t.Errorf("%s: %v", p.name, err)
				}
			}
		}
	})
}

// Every method runs on every panel at the first point, and on the last panel at the last.
func TestStudiesFillTheirTables(t *testing.T) {
	eachStudy(t, func(t *testing.T, design func(Settings) study) {
		first, last := design(Settings{}), design(Settings{})
		first.points = first.points[:1]
		last.points, last.panels = last.points[len(last.points)-1:], last.panels[len(last.panels)-1:]
		wantFullTable(t, first)
		wantFullTable(t, last)
	})
}

func wantFullTable(t *testing.T, s study) {
	t.Helper()
	report, err := s.run(t.Context(), Settings{Trials: 1, Threads: 1})
	if err != nil {
		t.Fatal(err)
	}
	if want := len(s.panels) * len(s.measures); len(report.Rows) != want {
		t.Errorf("%d rows, want %d", len(report.Rows), want)
	}
	for _, row := range report.Rows {
		for _, cell := range row[2:] {
			value, err := strconv.ParseFloat(cell, 64)
			if len(row) != len(report.Columns) || err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
				t.Errorf("the row %q does not fit the columns %q", row, report.Columns)
			}
		}
	}
}

func cellOf(t *testing.T, report *Report, row, column int) float64 {
	t.Helper()
	value, err := strconv.ParseFloat(report.Rows[row][column], 64)
	if err != nil {
		t.Fatal(err)
	}
	return value
}

func TestQuantilesAreThoseOfTheTrials(t *testing.T) {
	s, trial := smallStudy(), 0.0
	s.points, s.methods = s.points[:1], s.methods[:1]
	s.measures = []measure{{name: "square", of: func(outcome) float64 { trial++; return (21 - trial) * (21 - trial) }}}
	report, err := s.quantiles(t.Context(), Settings{Trials: 20, Threads: 1})
	if err != nil {
		t.Fatal(err)
	}
	for row, want := range []float64{143.5, 4, 25, 100, 225, 324} {
		if got := cellOf(t, report, row, 2); got != want {
			t.Errorf("the %s of the first 20 squares is %g, want %g", report.Rows[row][1], got, want)
		}
	}
}

func TestTheChangesOfTheRatioAddUpToItsFall(t *testing.T) {
	const count = 8
	in, err := family{rows: 16, columns: 64, spikes: generate.Spikes{Count: 7}}.draw(rand.New(rand.NewPCG(3, 0)))
	if err != nil {
		t.Fatal(err)
	}
	var ratios []float64
	for _, model := range []string{"l1", "ratio-squared"} {
		result, err := cs1d.Solve(t.Context(), in.matrix, in.b, cs1d.Options{Model: model})
		if err != nil {
			t.Fatal(err)
		}
		ratios = append(ratios, math.Pow(floats.Norm(result.X, 1)/floats.Norm(result.X, 2), 2))
	}
	changes, err := ratioChanges(t.Context(), &in.problem, count)
	if fall := ratios[0] - ratios[1]; err != nil || fall < 0.1 || math.Abs(floats.Sum(changes[:count])-fall) > 1e-9 {
		t.Errorf("the ratio fell by %g, in steps of %v; %v", fall, changes, err)
	}
}

func TestSupportMeasuresCountTheLargestEntries(t *testing.T) {
	o := outcome{
		instance: &instance{problem: problem{sparsity: 2}, truth: []float64{1, 0, 1, 0}},
		result:   &cs1d.Result[float64]{X: []float64{-3, 2, 1, 0}, Support: []int{0, 1, 2}},
	}
	if hits, recall, misses := topHits.of(o), topRecall.of(o), topMisses.of(o); hits != 1 || recall != 50 || misses != 1 {
		t.Errorf("%g hits, %g%% and %g misses", hits, recall, misses)
	}
}

func TestBoundsTable(t *testing.T) {
	report, err := mirl1Bounds(t.Context(), Settings{})
	if err != nil {
		t.Fatal(err)
	}
	if want := []string{"0.5", "0.8944", "0.9428", "0.9608", "0.4142", "0.5", "0.4495", "0.5"}; !slices.Equal(report.Rows[2], want) || len(report.Columns) != len(want) {
		t.Errorf("the row is %q under %q, want %q", report.Rows[2], report.Columns, want)
	}
}
