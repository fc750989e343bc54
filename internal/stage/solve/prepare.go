package solve

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/operator"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Prepared is the part of a problem that needs no maps, on the solver's scale. It serves one solve.
type Prepared struct {
	*scan.Normal
	samples scan.Samples
	gauge   Gauge
}

// Prepare takes the samples to image space. The gauge is that of a larger scan which they are a part of, or nil.
func Prepare(ctx context.Context, s scan.Samples, gauge *Gauge) (*Prepared, error) {
	form, err := operator.Of(s).Normal(ctx, s)
	if err != nil {
		return nil, err
	}
	if gauge == nil {
		gauge = &Gauge{unit: cmp.Or(num.Brightness(magnitudes(form, s)), 1)}
	}
	form.Scale(1 / gauge.unit)
	s.KSpace = nil
	return &Prepared{form, s, *gauge}, nil
}

// magnitudes returns the brightness of each pixel of a rough image.
func magnitudes(form *scan.Normal, s scan.Samples) []float64 {
	if s.Basis == nil {
		return s.RootSumOfSquares(form.Rough)
	}
	// The curves are orthonormal, so this is the root mean square of the frames.
	all := scan.Shape{Size: s.Size, Frames: 1}.RootSumOfSquares(form.Rough)
	floats.Scale(1/math.Sqrt(float64(s.Frames)), all)
	return all
}

// Gauge judges the brightness of a whole scan from some of its planes, so that its parts share one scale.
type Gauge struct {
	// Margin counts the rows at each end of y that a part will lose.
	Margin     int
	magnitudes []float64
	// unit is the level that is 1 on the solver's scale, and leastPower is as in admm.Problem.
	unit, leastPower float64
}

// Add takes in the rough image of a scan.
func (g *Gauge) Add(ctx context.Context, s scan.Samples) error {
	form, err := operator.Of(s).Normal(ctx, s)
	if err == nil {
		g.magnitudes = append(g.magnitudes, magnitudes(form, s)...)
	}
	return err
}

// faint is the share of the mean power under which a part counts as empty, and need not
// converge relative to its own size.
const faint = 0.25

// Settle ends the measurement.
func (g *Gauge) Settle() {
	g.unit = cmp.Or(num.Brightness(g.magnitudes), 1)
	for _, magnitude := range g.magnitudes {
		g.leastPower += faint * (magnitude / g.unit) * (magnitude / g.unit) / float64(len(g.magnitudes))
	}
	g.magnitudes = nil
}

// diagonal reports whether no two of a scan's samples overlap, as on a grid. It reads only shapes.
func diagonal(s scan.Samples) bool {
	form, _ := operator.Of(s).Memory(s.Shape)
	return form.Diagonal()
}
