package job

import (
	"cmp"
	"context"
	"errors"
	"hash"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/metrics"
)

// Outcome is what a run leaves besides its files.
type Outcome struct {
	Report
	// View is set if Outputs has figures or asks for it.
	View *View
}

// run is one reconstruction of a scan.
type run struct {
	*Scan
	options mrirecon.Options
	outputs Outputs
	files   arrayFiles
	// imageStreams are those of the files that have begun as ISMRMRD streams.
	imageStreams []*formats.StreamWriter

	study  hash.Hash
	view   *View
	page   *page
	scores *metrics.Accumulator // nil without a reference
	// referenceFactor brings a reference in a scanner's own units to ours.
	referenceFactor float64
	// phased says that a slice of the reference has a phase or a sign, and unreal that a result may.
	phased, unreal bool
	// unlike is the note on a reference whose coils were combined in another way.
	unlike string
}

// Run reconstructs the scan and writes the outputs. Options get the [Scan.Defaults]. It
// replaces no file before the whole result is there.
func (s *Scan) Run(ctx context.Context, options mrirecon.Options, outputs Outputs) (*Outcome, error) {
	outcome, err := s.run(ctx, options, outputs)
	return outcome, s.named(err)
}

// named makes an error about the data say which input it concerns.
func (s *Scan) named(err error) error {
	_, aboutOptions := errors.AsType[*mrirecon.OptionError](err)
	if err == nil || aboutOptions || errors.Is(err, context.Canceled) || strings.HasPrefix(err.Error(), s.Name()+": ") {
		return err
	}
	return namedError{s.Name(), err}
}

type namedError struct {
	name string
	error
}

// Error names the input first, and not again after the number of a slice.
func (e namedError) Error() string {
	return e.name + ": " + strings.Replace(e.error.Error(), ": "+e.name+": ", ": ", 1)
}

func (e namedError) Unwrap() error { return e.error }

func (s *Scan) run(ctx context.Context, options mrirecon.Options, outputs Outputs) (_ *Outcome, err error) {
	start := time.Now()
	if err := s.checkOutputs(outputs); err != nil {
		return nil, err
	}
	options.KeepMaps, options.KeepCoilImages = outputs.Maps != "", outputs.CoilImages != ""
	options.MeasureNoise, options.MeasureDetail = outputs.Noise != "", outputs.Detail != ""
	options.CoefficientsOnly = s.needsOnlyCoefficients(outputs)
	if err := s.checkMemory(options); err != nil {
		return nil, err
	}
	s.combineAs(options)
	r := &run{Scan: s, outputs: outputs, study: outputs.newStudy()}
	if r.options, err = s.Defaults(ctx, options); err != nil {
		return nil, err
	}
	r.prepareFigures()
	defer r.files.abort()
	solve := r.solveWhole
	if s.kspace.Has(array.Slice) {
		solve = r.solveStack
	}
	if s.InParts() {
		solve = r.solveParts
	}
	solved, err := solve(ctx)
	if err != nil {
		return nil, err
	}
	outcome := &Outcome{Report: s.newReport(*solved, r.options), View: r.view}
	if r.scores != nil {
		outcome.Scores = s.newScores(r.scores.Scores())
		outcome.Scores.Phaseless = r.unreal && !r.phased && (solved.Coils > 1 || !s.simulated)
	}
	if r.unlike != "" {
		outcome.Notes = append(outcome.Notes, r.unlike)
	}
	outcome.Notes = append(outcome.Notes, r.mapNotes()...)
	outcome.Seconds = time.Since(start).Seconds()
	if err := r.commit(ctx, &outcome.Report); err != nil {
		return nil, err
	}
	return outcome, nil
}

func (r *run) solveWhole(ctx context.Context) (*mrirecon.Report, error) {
	slice, err := r.Slice(ctx, 0)
	if err != nil {
		return nil, err
	}
	if slice.Reference != nil {
		r.scores = new(metrics.Accumulator)
	}
	options := r.options
	options.MaxMemory = MemoryLimit(options)
	if r.view != nil {
		options.Progress = func(p mrirecon.Progress) {
			r.view.History.add(p, r.Scan, slice.Reference)
			if r.options.Progress != nil {
				r.options.Progress(p)
			}
		}
	}
	result, err := mrirecon.Reconstruct(ctx, slice.Data, options)
	if err != nil {
		return nil, err
	}
	if r.ownScale {
		if err := r.fitReference(result.Image, slice.Reference); err != nil {
			return nil, err
		}
	}
	return &result.Report, r.accept(ctx, 0, slice, result)
}

func (r *run) solveStack(ctx context.Context) (*mrirecon.Report, error) {
	found, err := r.takeSurvey(ctx)
	if err != nil {
		return nil, err
	}
	if found.scored {
		r.scores = &metrics.Accumulator{Peak: found.peak}
	}
	var mu sync.Mutex
	inFlight := map[int]Slice{}
	options := r.options
	options.MaxMemory = MemoryLimit(options)
	if r.ownScale && found.scored {
		if err := r.fitStackReference(ctx, options); err != nil {
			return nil, err
		}
		r.scores.Peak *= r.referenceFactor
	}
	return mrirecon.ReconstructStack(ctx, mrirecon.Stack{
		Slices: r.Slices(),
		Read: func(index int) (mrirecon.Data, error) {
			slice, err := r.Slice(ctx, index)
			data := slice.Data
			if r.outputs.KSpace == "" && !r.draws(index) {
				slice.Data = mrirecon.Data{Trajectory: data.Trajectory} // the rest can go once it is solved
			}
			mu.Lock()
			defer mu.Unlock()
			inFlight[index] = slice
			return data, err
		},
		Write: func(index int, result *mrirecon.Result) error {
			mu.Lock()
			slice := inFlight[index]
			delete(inFlight, index)
			mu.Unlock()
			return r.accept(ctx, index, slice, result)
		},
	}, options)
}

// accept scores and stores the result of one slice.
func (r *run) accept(ctx context.Context, index int, slice Slice, result *mrirecon.Result) error {
	if slice.Reference = r.inOurUnits(slice.Reference); r.scores == nil {
		slice.Reference = nil
	} else if err := r.scores.Add(result.Image, slice.Reference); err != nil {
		return err
	}
	if slice.Reference != nil {
		r.phased, r.unreal = r.phased || slices.ContainsFunc(slice.Reference.Data, signed), r.unreal || !result.Real
		r.unlike = cmp.Or(r.unlike, r.unlikeReference(slice, result))
	}
	if r.draws(index) {
		if err := r.addToFigures(ctx, index, slice, result); err != nil {
			return err
		}
	}
	if index == 0 {
		r.files = r.newArrayFiles(result)
	}
	r.addToStudy(result.Image)
	return r.files.add(index, solved{slice.Data, result, r.Scan})
}
