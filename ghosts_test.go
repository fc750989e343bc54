package mrirecon

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/mrirecon/mrirecon/fourier"
	"github.com/mrirecon/mrirecon/internal/scan/scantest"
)

func TestUnfoldingDoesNotBrightenAFlowGhost(t *testing.T) {
	// A bright vessel pulses from line to line, which puts its ghosts near the left and right edges.
	const side, row, column = 96, 66, 48
	s, plan := scantest.New(8, side), ok(fourier.NewPlan[complex128](side, side))
	images := s.CoilImages()
	for coil := range s.Coils {
		vessel := make([]complex128, side*side)
		for i := range vessel {
			if math.Hypot(float64(i/side-row), float64(i%side-column)) < 2.5 {
				vessel[i] = 4 * images[coil*side*side+row*side+column]
			}
		}
		ok(0, plan.Forward(vessel, vessel))
		for i, v := range vessel {
			s.KSpace.Data[coil*side*side+i] += v * complex(1+0.15*math.Sin(2*math.Pi*0.48*float64(i%side)), 0)
		}
	}
	ghost := func(at func(i int) float64) (peak float64) {
		for i := range side * side {
			if x := i % side; x < 6 || x >= side-6 {
				peak = max(peak, at(i))
			}
		}
		return peak
	}
	full, data := s.RootSumOfSquares(s.CoilImages()), Data{KSpace: s.Noisy(0.002).KSpace}
	for i := range data.KSpace.Data {
		if k := i%side - side/2; k%2 != 0 && (k < -12 || k >= 12) {
			data.KSpace.Data[i] = 0
		}
	}
	series := Data{KSpace: scantest.Series(scantest.Scan{Shape: s.Shape, KSpace: data.KSpace}, scantest.Scan{Shape: s.Shape, KSpace: data.KSpace}).KSpace}
	for name, c := range map[string]struct {
		Data
		Options
	}{"default": {data, Options{}}, "tv": {data, Options{Model: "tv"}}, "slabs": {series, limited(0.5, series, Options{})}} {
		got := reconstructed(t, c.Data, c.Options)
		ratio := ghost(func(i int) float64 { return cmplx.Abs(got.Image.Data[i]) }) / ghost(func(i int) float64 { return full[i] })
		if ratio > 1.3 || (got.Slabs > 0) != (name == "slabs") {
			t.Errorf("%s: in %d slabs, the ghost is %.2f times as bright as in the full scan", name, got.Slabs, ratio)
		}
	}
}
