package calibrate

import (
	"math"
	"math/cmplx"
	"strings"
	"testing"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/fourier"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/operator"
	"github.com/mrirecon/mrirecon/internal/scan/scantest"
)

// drawn returns the scan of an ellipse in a ring of coils. Both take a place as x + iy, in fields of view.
func drawn(coils int, object, ring func(at complex128) complex128, contrast func(at complex128) complex128) scantest.Scan {
	const side = 48
	s, plan := scantest.New(coils, side), scantest.Must(fourier.NewPlan[complex128](side, side))
	for coil := range coils {
		image, place := s.KSpace.Data[coil*side*side:][:side*side], cmplx.Rect(0.7, 2*math.Pi*float64(coil)/float64(coils)+0.3)
		for i := range image {
			at := complex(float64(i%side)/side-0.5, float64(i/side)/side-0.5)
			edge := 1 / (1 + math.Pow(math.Hypot(real(object(at))/0.32, imag(object(at))/0.4), 40))
			image[i] = complex(0.3*edge, 0) * contrast(object(at)) / (ring(at) - place)
		}
		scantest.Must(0, plan.Forward(image, image))
	}
	return s.Noisy(0.002)
}

func TestAReferenceThatHasMovedGetsAWarning(t *testing.T) {
	type field = func(complex128) complex128
	still := func(at complex128) complex128 { return at }
	shifted := func(at complex128) complex128 { return at + 0.03i }
	turned := func(at complex128) complex128 { return at * cmplx.Rect(1, 0.1) }
	usual := func(at complex128) complex128 { return complex(1+0.5*math.Sin(30*real(at)*imag(at)), 0) }
	other := func(at complex128) complex128 { return cmplx.Rect(1e6*(1.1+math.Cos(9*real(at)+1)), 6*imag(at)) }
	for name, c := range map[string]struct {
		coils, step, side      int
		object, ring, contrast field
		want                   string
	}{
		"sound":            {6, 3, 24, still, still, usual, ""},
		"another contrast": {6, 3, 24, still, still, other, ""},
		"coarse":           {6, 3, 12, still, still, usual, ""},
		"nothing spare":    {2, 2, 12, still, still, other, ""},
		"fixed coils":      {6, 3, 24, shifted, still, usual, ""},
		"a full scan":      {6, 1, 24, shifted, shifted, usual, ""},
		"shifted":          {6, 3, 24, shifted, shifted, other, "by 3."},
		"turned":           {6, 2, 24, turned, turned, usual, "moved"},
	} {
		reference := operator.Resized(drawn(c.coils, c.object, c.ring, c.contrast).Samples(), grid.Size{Z: 1, Y: c.side, X: c.side})
		s := drawn(c.coils, still, still, usual).Thinned(c.step, 0)
		found := scantest.Must(Scan(t.Context(), Input{Samples: scantest.Series(times(s, 0), s).Samples(), Reference: scantest.Must(reference.KSpace.Arrange(s.Axes(array.Coil)...))}))
		if got := strings.Join(found.Warnings, "; "); (got == "") != (c.want == "") || !strings.Contains(got, c.want) {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}
