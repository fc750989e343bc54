package pipeline

import (
	"context"
	"math"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/pool"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/slab"
	"github.com/mrirecon/mrirecon/internal/stage/arrange"
	"github.com/mrirecon/mrirecon/internal/stage/clean"
	"github.com/mrirecon/mrirecon/internal/stage/clean/receiver"
)

// Spikes go first, since one may tower over the limit at which the rest were clipped. Clipping goes
// next, since subtracting anything would hide its ties. Interference may have hidden more spikes.

const (
	theScan, theReference = "the scan", "the reference scan"
	underPickup           = "under what was removed, more "
)

// mends reports whether faults are sought. Zero filling shows the samples as they are.
func (r *run) mends() bool { return r.plan.Penalised() && !r.options.KeepSpikes }

// arrange takes data that is in memory through the first stage, and mends its samples.
func (r *run) arrange(ctx context.Context, data scan.Data, space *arena.Arena) (out arrange.Arranged, err error) {
	var remarks scan.Remarks
	if data.Calibration, err = r.reference(ctx, &remarks); err != nil {
		return out, err
	}
	if out, err = arrange.Scan(arrange.Input{Data: data, Space: space, Threads: r.plan.Threads}); err != nil {
		return out, err
	}
	if r.result.Samples = out.Samples.Operator.Measured(); !r.mends() {
		return out, nil
	}
	// Most scans have no spikes, so the receiver's faults are sought beside them, and again if there are any.
	var s, mended scan.Samples
	var spikes, faults scan.Remarks
	receive := func(from scan.Samples) (err error) {
		faults = scan.Remarks{}
		mended, err = r.received(ctx, from, out.Reference, theScan, &faults)
		return err
	}
	err = pool.Together(r.plan.Threads, func() error { return receive(out.Samples) }, func() error {
		s, spikes = clean.WithoutSpikes(out.Samples)
		return nil
	})
	if err == nil && spikes.Notes != nil {
		err = receive(s)
	}
	out.Add(remarks, spikes, faults)
	if out.Samples = mended; err == nil && mended.KSpace != s.KSpace {
		out.Samples, spikes = clean.WithoutSpikes(mended)
		for _, note := range spikes.Notes {
			out.Note("%s", underPickup+note)
		}
	}
	return out, err
}

// received returns samples without the receiver's faults, in a copy if there are any, and adds to some remarks.
func (r *run) received(ctx context.Context, given scan.Samples, reference *scan.Array, what string, remarks *scan.Remarks) (scan.Samples, error) {
	s, said, err := receiver.Unclipped(ctx, given, what, func() (float64, error) { return r.noiseEnergy(given), nil })
	if remarks.Add(said); err != nil {
		return s, err
	}
	mended, said, err := receiver.WithoutPickup(ctx, receiver.Input{Source: scan.FromArray(s.KSpace), Outline: s, Reference: reference, What: what})
	if remarks.Add(said); err == nil && mended != nil {
		s.KSpace, err = scan.ReadBox(s.Space, *mended, make([]int, len(mended.Shape)), mended.Shape)
	}
	return s, err
}

// noiseEnergy returns that of one coil's images, if their noise is as in some samples.
func (r *run) noiseEnergy(s scan.Samples) float64 {
	return math.Pow(clean.Level(s), 2) * float64(r.outline.Frames*r.outline.Count())
}

// reference returns the user's reference scan, if any, without the receiver's faults. That is done
// before it is cropped, and before its frames are summed.
func (r *run) reference(ctx context.Context, remarks *scan.Remarks) (*scan.Array, error) {
	given := r.data.Calibration
	if given == nil || !r.mends() {
		return given, nil
	}
	own, err := arrange.Scan(arrange.Input{Data: scan.Data{KSpace: given}})
	if err != nil {
		return given, nil // the arrangement of the whole scan will say what is wrong with it
	}
	s, err := r.received(ctx, own.Samples, nil, theReference, remarks)
	if err != nil || s.KSpace == own.Samples.KSpace {
		return given, err
	}
	return s.KSpace, nil
}

// mend makes the survey's source give the samples without their faults. The outline has the strongest coil's at each point.
func (s *slabs) mend(ctx context.Context, outline *arrange.Arranged) error {
	erased := s.eraseSpikes(outline.Samples, "", &outline.Remarks)
	centre, err := s.survey.CentreSamples(outline.Mask)
	if err != nil {
		return err
	}
	restored, said, err := receiver.Unclipped(ctx, centre, theScan, func() (float64, error) {
		thinned, err := s.survey.Thinned(outline.Mask, s.readout)
		if err != nil {
			return 0, err
		}
		return s.noiseEnergy(thinned), nil
	})
	if outline.Add(said); err != nil {
		return err
	}
	s.survey.Replace(centre.KSpace, restored.KSpace)
	mended, said, err := receiver.WithoutPickup(ctx, receiver.Input{Source: s.survey.Source, Outline: outline.Samples, Reference: s.data.Calibration, What: theScan})
	if outline.Add(said); err != nil || mended == nil {
		return err
	}
	outline.Samples.KSpace, s.survey.Source = nil, *mended
	s.survey.Erase(erased, outline.Samples.Shape)
	if s.survey, err = slab.NewSurvey(ctx, s.survey.Source); err != nil {
		return err
	}
	strongest, err := s.survey.Strongest.Arrange(outline.Samples.Axes(array.Frame, array.Coil)...)
	if s.survey.Strongest = nil; err == nil {
		s.eraseSpikes(outline.Samples.With(strongest), underPickup, &outline.Remarks)
	}
	return err
}

// eraseSpikes makes the survey's source give zeros for the spikes of an outline, and returns those.
func (s *slabs) eraseSpikes(outline scan.Samples, prefix string, remarks *scan.Remarks) [][]int {
	spikes, count := clean.Spikes(outline)
	if count > 0 {
		s.survey.Erase(spikes, outline.Shape)
		remarks.Note("%sspikes spoilt %d of the samples, which were set to zero; --keep-spikes keeps them", prefix, count)
	}
	return spikes
}
