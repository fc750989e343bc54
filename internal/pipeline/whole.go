package pipeline

import (
	"context"

	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/stage/arrange"
	"github.com/mrirecon/mrirecon/internal/stage/calibrate"
	"github.com/mrirecon/mrirecon/internal/stage/clean"
	"github.com/mrirecon/mrirecon/internal/stage/solve"
)

// whole is the division with one piece: the scan stands in for itself.
type whole struct {
	*run
	space *arena.Arena
}

func (w whole) standIn(ctx context.Context) (arranged arrange.Arranged, _ clean.Input, err error) {
	data, err := w.data.Loaded(w.space)
	if err == nil {
		arranged, err = w.arrange(ctx, data, w.space)
	}
	return arranged, clean.Input{}, err
}

func (w whole) givenMaps(context.Context) (scan.Maps, error) {
	return calibrate.Given(w.cleaned.Mix(w.arranged.Maps), w.cleaned.Samples.Shape)
}

func (w whole) divide(context.Context) (int, error) { return 1, nil }

func (w whole) piece(context.Context, int) (p piece, err error) {
	p.Samples, p.initial = w.cleaned.Samples, scan.Centred(w.arranged.Initial, w.cleaned.Samples.Shape)
	p.size, err = w.grid(p)
	return p, err
}

func (w whole) maps(_ piece, on scan.Shape) (scan.Maps, error) {
	return w.calibrated.Maps.Resized(on), nil
}

func (w whole) turned(_ piece, start *solve.Prepared) (scan.Maps, error) {
	return calibrate.Phase(start.Shape, w.calibrated.Maps.Resized(start.Shape), start.Start)
}

func (w whole) join(_, part *scan.Array, _ piece) *scan.Array { return part }
