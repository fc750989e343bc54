package experiments

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/figure"
	"github.com/mrirecon/mrirecon/cs1d"
	"github.com/mrirecon/mrirecon/internal/memory"
	"github.com/mrirecon/mrirecon/internal/pool"
)

// study is the shape of every sparse-recovery experiment: each method solves the same random
// problems at each point of each panel, and each measure is averaged over them.
type study struct {
	title, setup string
	trials       int
	// axis names what varies along a panel.
	axis     string
	logAxis  bool
	points   []float64
	panels   []panel
	methods  []method
	measures []measure
	// paired gives a trial the same randomness at every point.
	paired bool
	// groups, if set, gives each of these sets of methods its own plots.
	groups []group
	// elements is the size of the largest matrix, if that is large enough to limit the threads.
	elements int
	// score, if set, gives a trial's values in place of the methods and measures.
	score func(context.Context, *problem) ([]float64, error)
}

// group lists some of a study's methods by their indices. The legend drops its name from the start of theirs.
type group struct {
	name    string
	methods []int
}

// panel is one family of problems.
type panel struct {
	name string
	draw func(rng *rand.Rand, point float64) (*instance, error)
}

// then changes each problem once it is drawn.
func (p panel) then(change func(rng *rand.Rand, in *instance, point float64)) panel {
	return panel{p.name, func(rng *rand.Rand, point float64) (*instance, error) {
		in, err := p.draw(rng, point)
		if err == nil {
			change(rng, in, point)
		}
		return in, err
	}}
}

// method is a way to solve a problem. It does not see the true signal.
type method struct {
	name  string
	solve func(ctx context.Context, p *problem) (*cs1d.Result[float64], error)
}

// fixed is the method that always has the given options.
func fixed(name string, options cs1d.Options) method {
	return adapted(name, options, func(*problem, *cs1d.Options) {})
}

// adapted is the method whose options follow from the problem.
func adapted(name string, options cs1d.Options, adapt func(*problem, *cs1d.Options)) method {
	return method{name, func(ctx context.Context, p *problem) (*cs1d.Result[float64], error) {
		o := options
		adapt(p, &o)
		return cs1d.Solve(ctx, p.matrix, p.b, o)
	}}
}

// models returns a method for each model, with its defaults.
func models(names ...string) []method {
	var methods []method
	for _, name := range names {
		methods = append(methods, fixed(name, cs1d.Options{Model: name}))
	}
	return methods
}

func (s study) run(ctx context.Context, settings Settings) (*Report, error) {
	trials := cmp.Or(settings.Trials, s.trials)
	cells := len(s.panels) * len(s.points)
	// means has, for each cell, a value for each measure and method.
	means := make([][]float64, cells)
	for cell := range means {
		means[cell] = make([]float64, len(s.measures)*len(s.methods))
	}
	err := s.each(ctx, settings, trials, func(cell int, values []float64) {
		for i, v := range values {
			means[cell][i] += v / float64(trials)
		}
	})
	if err != nil {
		return nil, err
	}
	report := &Report{Setup: fmt.Sprintf("%s; trials: %d", s.setup, trials)}
	report.Columns, report.Rows = s.table(means)
	plots := s.plots(means)
	columns := min(len(plots), 3)
	if len(plots) == 4 {
		columns = 2
	}
	ties := "; equal curves overlap"
	if slices.ContainsFunc(s.measures, measure.isRate) {
		ties = "; rates are offset sideways"
	}
	report.Figure = figure.Plots(s.title, report.Setup+ties, columns, plots...)
	return report, nil
}

// each runs the trials of every cell in order, and passes on a value for each measure and method.
func (s study) each(ctx context.Context, settings Settings, trials int, emit func(cell int, values []float64)) error {
	// A trial holds its matrix, and a solver may copy its columns and factorise them.
	threads, err := memory.Workers(pool.Threads(settings.Threads), 2*8*int64(s.elements))
	if err != nil {
		return err
	}
	tasks := len(s.panels) * len(s.points) * trials
	return pool.Ordered(ctx, tasks, threads, func(ctx context.Context, task int) ([]float64, error) {
		return s.trial(ctx, settings.Seed, task/trials, task%trials)
	}, func(task int, values []float64) error {
		emit(task/trials, values)
		settings.progress(task+1, tasks)
		return nil
	})
}

func (s study) trial(ctx context.Context, seed uint64, cell, trial int) ([]float64, error) {
	panel, point := s.panels[cell/len(s.points)], s.points[cell%len(s.points)]
	if s.paired {
		cell /= len(s.points)
	}
	in, err := panel.draw(rand.New(rand.NewPCG(seed, uint64(cell)<<32|uint64(trial))), point)
	if err != nil {
		return nil, err
	}
	if s.score != nil {
		return s.score(ctx, &in.problem)
	}
	values := make([]float64, len(s.measures)*len(s.methods))
	var first *cs1d.Result[float64]
	for m, method := range s.methods {
		o := outcome{instance: in}
		o.elapsed = timed(func() { o.result, err = method.solve(ctx, &in.problem) })
		first = cmp.Or(first, o.result)
		o.first = first
		if err == nil && in.unscaled != nil {
			o.unscaled, err = method.solve(ctx, in.unscaled)
		}
		if err != nil {
			return nil, fmt.Errorf("%s on %s, %s %g, trial %d: %w", method.name, panel.name, s.axis, point, trial+1, err)
		}
		for k, measure := range s.measures {
			values[k*len(s.methods)+m] = measure.of(o)
		}
	}
	return values, nil
}

// table has a column for each method.
func (s study) table(means [][]float64) (columns []string, rows [][]string) {
	columns = []string{"case", "measure", s.axis}
	for _, method := range s.methods {
		columns = append(columns, method.name)
	}
	for p, panel := range s.panels {
		for k, measure := range s.measures {
			for i, point := range s.points {
				row := []string{panel.name, measure.name, number(point)}
				for _, mean := range means[p*len(s.points)+i][k*len(s.methods):][:len(s.methods)] {
					row = append(row, number(mean))
				}
				rows = append(rows, row)
			}
		}
	}
	return columns, rows
}

func (s study) plots(means [][]float64) []figure.Plot {
	groups := s.groups
	if groups == nil {
		groups = []group{{}}
		for m := range s.methods {
			groups[0].methods = append(groups[0].methods, m)
		}
	}
	var plots []figure.Plot
	for p, panel := range s.panels {
		for _, g := range groups {
			for k, measure := range s.measures {
				if measure.tableOnly {
					continue
				}
				plot := figure.Plot{Title: cmp.Or(g.name, panel.name), XLabel: s.axis, YLabel: measure.name, LogX: s.logAxis, LogY: measure.log, YMax: measure.top}
				for n, m := range g.methods {
					series := figure.Series{Name: strings.TrimPrefix(s.methods[m].name, g.name+" "), X: s.points, Dashed: n%2 == 1}
					if measure.isRate() {
						series.X = s.offsetPoints(m)
					}
					for i := range s.points {
						series.Y = append(series.Y, means[p*len(s.points)+i][k*len(s.methods)+m])
					}
					plot.Series = append(plot.Series, series)
				}
				plots = append(plots, plot)
			}
		}
	}
	return plots
}

// offsetPoints moves a method's points a little along the axis. Rates often tie, and the last
// curve drawn would hide the others. Finer measures stay in place, as a shift would pass for a gap.
func (s study) offsetPoints(method int) []float64 {
	points := slices.Clone(s.points)
	span := points[len(points)-1] - points[0]
	floats.AddConst(0.008*span*(float64(method)-float64(len(s.methods)-1)/2), points)
	return points
}

// steps returns from, from+by, ... up to to.
func steps(from, to, by float64) []float64 {
	var points []float64
	for x := from; x <= to; x += by {
		points = append(points, x)
	}
	return points
}
