package calibrate

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/operator"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/scan/scantest"
)

var full = scantest.New(4, 48).Noisy(0.002)

// unexplained returns the share of the true coil images that lies outside what the maps can describe.
func unexplained(s scantest.Scan, maps scan.Maps) float64 {
	images := s.CoilImages()
	return cmplxs.Distance(maps.ToCoils(s.Shape, maps.FromCoils(s.Shape, images), nil), images, 2) / cmplxs.Norm(images, 2)
}

func times(s scantest.Scan, gain complex128) scantest.Scan {
	s.KSpace = array.Map(s.KSpace, func(v complex128) complex128 { return v * gain })
	return s
}

func TestMapsComeFromWhateverThereIs(t *testing.T) {
	odd := full.Without(func(k int) bool { return k%2 == 0 && k != 0 })
	reference := operator.Resized(times(full, 1e-3i).Samples(), grid.Size{Z: 1, Y: 16, X: 24})
	for name, in := range map[string]Input{
		"a block":           {Samples: full.Thinned(2, 16).Samples()},
		"four lines":        {Samples: full.Thinned(2, 4).Samples()},
		"a dropped line":    {Samples: full.Thinned(2, 20).Without(func(k int) bool { return k == 1 }).Samples()},
		"no DC":             {Samples: full.Thinned(2, 20).Without(func(k int) bool { return k == 0 }).Samples()},
		"frames cancel":     {Samples: scantest.Series(full.Thinned(2, 16), times(full.Thinned(2, 16), -1)).Samples()},
		"frames interleave": {Samples: scantest.Series(full.Thinned(2, 0), times(odd, -0.4)).Samples()},
		"a reference":       {Samples: full.Thinned(2, 0).Samples(), Reference: scantest.Must(reference.KSpace.Arrange(full.Axes(array.Coil)...))},
	} {
		found := scantest.Must(Scan(t.Context(), in))
		if found.Maps.Values == nil || (found.Warnings != nil) != (name == "four lines") || found.OffCentre {
			t.Errorf("%s: %+v", name, found.Remarks)
		} else if share := unexplained(full, found.Maps); !(share < 0.05) {
			t.Errorf("%s: the maps miss %.3f of the coil images", name, share)
		}
	}
}

func TestTheEchoMayLieOffTheMiddle(t *testing.T) {
	cut := func(s scantest.Scan) scantest.Scan {
		s.KSpace, s.Y = scan.Window(s.KSpace, 1, 14, 34), 34
		return s
	}
	found := scantest.Must(Scan(t.Context(), Input{Samples: cut(full.Thinned(2, 12)).Samples()}))
	if !found.OffCentre || !strings.Contains(found.Notes[0], "index 10 of 34") || !(unexplained(cut(full), found.Maps) < 0.04) {
		t.Errorf("the maps miss %.3f, with %+v", unexplained(cut(full), found.Maps), found.Remarks)
	}
}

// moved returns the scan with its k-space some rows further down, as a steep phase leaves it.
func moved(s scantest.Scan, rows int) scantest.Scan {
	s.KSpace = scan.Window(s.KSpace, 1, s.Y-rows, s.Y)
	return s
}

func TestTheBlockMayLieOffTheEcho(t *testing.T) {
	steep := moved(full, 15)
	thinned := steep.Thinned(2, 16)
	block := scantest.Must(steep.Thinned(99, 16).KSpace.Arrange(full.Axes(array.Coil)...))
	for name, in := range map[string]Input{
		"a block":     {Samples: thinned.Samples()},
		"a series":    {Samples: scantest.Series(thinned, times(thinned, 0.5i)).Samples()},
		"a reference": {Samples: steep.Thinned(2, 0).Samples(), Reference: block},
	} {
		found := scantest.Must(Scan(t.Context(), in))
		if found.Maps.Values == nil || found.Warnings != nil || !found.OffCentre || !strings.Contains(found.Notes[0], "of 48 along y") {
			t.Errorf("%s: %+v", name, found.Remarks)
		} else if share := unexplained(steep, found.Maps); !(share < 0.1) {
			t.Errorf("%s: the maps miss %.3f of the coil images", name, share)
		}
	}
}

func TestNoiseAloneGetsNoRemark(t *testing.T) {
	for _, coils := range []int{2, 4, 12} {
		found := scantest.Must(Scan(t.Context(), Input{Samples: times(scantest.New(coils, 48), 0).Noisy(1).Thinned(2, 16).Samples()}))
		if found.Maps.Values == nil || found.Notes != nil || found.Warnings != nil || found.OffCentre {
			t.Errorf("%d coils: %+v", coils, found.Remarks)
		}
	}
}

func TestEvenlySpacedLinesAloneGetAWarning(t *testing.T) {
	found := scantest.Must(Scan(t.Context(), Input{Samples: full.Thinned(3, 0).Samples()}))
	if found.Maps.Values != nil || len(found.Warnings) != 1 || !strings.Contains(found.Warnings[0], "--calibration") {
		t.Errorf("%+v", found.Remarks)
	}
}

func TestPhaseMakesTheImageNearlyReal(t *testing.T) {
	maps, images := scantest.Must(Scan(t.Context(), Input{Samples: full.Samples()})).Maps, full.CoilImages()
	image := scantest.Must(Phase(full.Shape, maps, images)).FromCoils(full.Shape, images)
	var imaginary, total float64
	for _, v := range image {
		imaginary, total = imaginary+imag(v)*imag(v), total+real(v)*real(v)
	}
	if imaginary > 0.01*total {
		t.Errorf("the imaginary part has %.3g of the power", imaginary/total)
	}
}

func TestMapsComeFromSpokesToo(t *testing.T) {
	object := scantest.New(4, 32)
	found := scantest.Must(Scan(t.Context(), Input{Samples: object.Along(scantest.Spokes(34, 64), 64)}))
	if found.Maps.Values == nil || found.Warnings != nil || !(unexplained(object, found.Maps) < 0.05) {
		t.Errorf("the maps miss %.3f, with %+v", unexplained(object, found.Maps), found.Remarks)
	}
}

func TestAReferenceWithoutACentreIsPassedOver(t *testing.T) {
	reference := scantest.Must(full.Thinned(3, 0).KSpace.Arrange(full.Axes(array.Coil)...))
	found := scantest.Must(Scan(t.Context(), Input{Samples: full.Thinned(2, 16).Samples(), Reference: reference}))
	if len(found.Warnings) != 1 || !strings.Contains(found.Warnings[0], "was not used") || found.Maps.Values == nil || !(unexplained(full, found.Maps) < 0.05) {
		t.Errorf("%+v", found.Remarks)
	}
}

func TestGivenMapsAreScaledToANormOfOne(t *testing.T) {
	s := scan.Shape{Size: grid.Size{Z: 1, Y: 1, X: 2}, Coils: 2}
	// Each has two coils of two pixels, twice over, and the second pixel of the last is the strongest.
	for name, c := range map[string]struct {
		axes   string
		values []complex128
		norm   float64
	}{
		"frames":          {"frame,coil,x", []complex128{1, 1, 1, 1, 1, 3, 1, 4i}, 5},
		"orthogonal sets": {"set,coil,x", []complex128{1, 0.8, 0, -0.6i, 0, 3, 1, 4i}, 5},
		"equal sets":      {"set,coil,x", []complex128{1, 3, 0, 4i, 0, 3, 1, 4i}, 5 * math.Sqrt2},
	} {
		given := &scan.Array{Shape: []int{2, 2, 2}, Axes: scantest.Axes(c.axes), Data: c.values}
		maps := scantest.Must(Given(given, s))
		if cmplxs.ScaleReal(maps.Scale, maps.Values.Data); math.Abs(maps.Scale-c.norm) > 1e-12 || scantest.Differs(maps.Values, given, 1e-12) || given.Data[5] != 3 {
			t.Errorf("%s: the scale is %g, want %g", name, maps.Scale, c.norm)
		}
	}
	if _, err := Given(&scan.Array{Shape: []int{2, 2}, Data: make([]complex128, 4)}, s); err == nil {
		t.Error("maps of zeros are taken")
	}
	if maps, err := Given(nil, s); err != nil || maps != (scan.Maps{}) {
		t.Errorf("no maps give %v: %v", maps, err)
	}
}

func TestAnEchoNearTheEdgeOfTheBlockIsNoGhost(t *testing.T) {
	for _, rows := range []int{8, 32 - 8} {
		if found := scantest.Must(Scan(t.Context(), Input{Samples: moved(scantest.New(8, 32), rows).Thinned(2, 24).Samples()})); found.Warnings != nil {
			t.Errorf("%d rows off: %q", rows, found.Warnings)
		}
	}
}
