package finish

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/dca"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/operator"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/scan/scantest"
)

func TestChannelsCombineAsTheCoilsWould(t *testing.T) {
	s := scantest.New(2, 16)
	// The columns are orthogonal, and of different lengths.
	back := linalg.Matrix{Rows: 2, Columns: 2, Data: []complex128{3, 0.5i, 3i, 0.5}}
	e := Estimate{Shape: s.Shape, CoilImages: s.CoilImages(), Channels: scan.Channels{ToCoils: back, ToSum: back}}
	coils := scantest.Must(e.InCoils([]array.Axis{array.Y, array.X, array.Coil}))
	for i, v := range e.Combine() {
		if want := cmplxs.Norm(coils.Data[2*i:][:2], 2); math.Abs(real(v)-want) > 1e-12 {
			t.Fatalf("pixel %d is %v, want %g", i, v, want)
		}
	}
}

func TestReconcileCropsMeasuresAndPutsBack(t *testing.T) {
	full := scantest.New(2, 16)
	measured, size := full.Noisy(0.1).Thinned(2, 0).Samples(), grid.Size{Z: 1, Y: 25, X: 20}
	measured.Threads = 2
	model := scantest.Must(operator.Resized(full.Samples(), size).ZeroFilled(t.Context()))
	images, fit, err := Reconcile(t.Context(), measured, scan.Channels{}, model, size, true)
	if err != nil || fit.Residual.Count != 2*8*16 || math.Abs(fit.Residual.RMS()/0.1-1) > 0.1 {
		t.Fatalf("the fit is %+v: %v", fit, err)
	}
	want := full.Without(func(k int) bool { return k%2 == 0 })
	cmplxs.Add(want.KSpace.Data, measured.KSpace.Data)
	if distance := cmplxs.Distance(images, want.CoilImages(), 2); distance > 1e-12 {
		t.Errorf("off by %g", distance)
	}
}

func TestFadingMapsDoNotMagnify(t *testing.T) {
	const n = 100
	s := scan.Shape{Size: grid.Size{Z: 1, Y: 1, X: n}, Frames: 1, Coils: 1}
	maps, seen := make([]complex128, n), scantest.Noise(1, n)
	for i := range maps {
		// The first half is a real fall in sensitivity. The second fades out where the coil still sees a little.
		if maps[i] = complex(1-0.018*float64(i), 0); i >= n/2 {
			maps[i] = complex(math.Pow(0.7, float64(i-n/2))/10, 0)
		}
		seen[i] = 1e-3*seen[i] + complex(max(real(maps[i]), 0.05), 0)
	}
	image := Estimate{Shape: s, CoilImages: seen, Noise: 1e-3, Maps: scan.Maps{Scale: 1, Values: &scan.Array{Shape: []int{1, 1, 1, 1, n}, Data: maps}}}.Combine()
	for i, v := range image {
		if size := cmplx.Abs(v); size > 1.05 || i < n/2 && size < 0.95 || i == n-1 && size > 1e-3 {
			t.Errorf("pixel %d is %v", i, v)
		}
	}
}

func TestVerdict(t *testing.T) {
	rms := func(value float64) scan.Power { return scan.Power{Sum: value * value, Count: 1} }
	for want, spoil := range map[string]func(*Evidence){
		"":                 func(*Evidence) {},
		"  ":               func(e *Evidence) { e.Noise, e.Fit.Residual = 1e-4, rms(0.01) },
		"leave out --maps": func(e *Evidence) { e.Fit.Residual, e.GivenMaps = rms(0.3), true },
		"miss the peak":    func(e *Evidence) { e.Fit.Residual, e.OffCentre = rms(0.3), true },
		"near DC": func(e *Evidence) {
			e.Inner, e.InnerResidual, e.Adaptive, e.Coils = rms(4), rms(0.2), true, 8
		},
		"   ": func(e *Evidence) { // the echo lies off the middle
			e.Inner, e.InnerResidual, e.Adaptive, e.Coils = rms(0.4), rms(0.2), true, 8
		},
		"amplified noise":  func(e *Evidence) { e.Filled = rms(0.3) },
		"did not converge": func(e *Evidence) { e.Status = dca.Status{Residual: 0.1} },
	} {
		e := Evidence{Fit: scan.Fit{Signal: rms(1), Residual: rms(0.05), Outer: rms(0.1), Filled: rms(0.07)}, Noise: 0.05,
			Status: dca.Status{Residual: 0.012}, Tolerance: 0.01}
		spoil(&e)
		want = strings.TrimSpace(want)
		if got := e.Verdict().Warnings; len(got) != min(len(want), 1) || !strings.Contains(strings.Join(got, ""), want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestEvidenceSumsTheFitsAndKeepsTheWorstEnding(t *testing.T) {
	part := func(f float64) scan.Fit {
		p := func(sum float64) scan.Power { return scan.Power{Sum: f * sum, Count: f} }
		return scan.Fit{Signal: p(1), Residual: p(4), Inner: p(3), InnerResidual: p(2), Outer: p(5), Filled: p(6)}
	}
	e := Evidence{Status: dca.Status{Converged: true}, Noise: 0.5}
	if e.Add(part(1), dca.Status{Iterations: 30, Residual: 0.1, Converged: true}); !e.Converged {
		t.Error("a part that converged spoils the whole")
	}
	e.Add(part(2), dca.Status{Iterations: 10, Residual: 0.4})
	e.Add(part(4), dca.Status{Iterations: 20, Residual: 0.2, Converged: true})
	if e.Fit != part(7) || e.Status != (dca.Status{Iterations: 30, Residual: 0.4}) || e.Misfit() != 4 {
		t.Errorf("%+v, with the misfit %g", e, e.Misfit())
	}
	if e.Noise = 0; e.Misfit() != 0 {
		t.Errorf("without noise the misfit is %g", e.Misfit())
	}
}

func TestReconcilePutsBackLessOfANoisyCoil(t *testing.T) {
	full := scantest.Series(scantest.New(2, 16), scantest.New(2, 16))
	noisy := full.Noisy(0.1)
	channels := scan.Channels{Trust: linalg.Matrix{Rows: 2, Columns: 2, Data: []complex128{1, 0, 0, 0.25}}}
	for putBack, shares := range map[bool][2]complex128{true: {1, 0.25}, false: {}} {
		images, fit, err := Reconcile(t.Context(), noisy.Samples(), channels, full.CoilImages(), full.Size, putBack)
		want := full.CoilImages()
		for i, v := range noisy.CoilImages() {
			want[i] += shares[i/256%2] * (v - want[i])
		}
		if off := scantest.Off(images, want); err != nil || off > 1e-12 || fit.Residual.Count != 4*256 || math.Abs(fit.Residual.RMS()/0.1-1) > 0.1 {
			t.Errorf("put back %t: off by %g, with the fit %+v: %v", putBack, off, fit, err)
		}
	}
	path := full.Along(scantest.Spokes(4, 16), 16)
	if images, fit, err := Reconcile(t.Context(), path, channels, noisy.CoilImages(), full.Size, true); err != nil || !slices.Equal(images, noisy.CoilImages()) || math.Abs(fit.Residual.RMS()/0.1-1) > 0.2 {
		t.Errorf("off the grid, the images were changed or the fit is %+v: %v", fit, err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, _, err := Reconcile(ctx, noisy.Samples(), channels, full.CoilImages(), full.Size, true); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled context gives %v", err)
	}
}

func shapeOf(spatial string, frames, coils, z, y, x int) scan.Shape {
	return scan.Shape{Size: grid.Size{Z: z, Y: y, X: x}, Frames: frames, Coils: coils, Spatial: [3]array.Axis(scantest.Axes(spatial))}
}

func TestImagesTakeTheUsersOrderOfAxes(t *testing.T) {
	for _, c := range []struct {
		scan.Shape
		user, want string
	}{
		{shapeOf("z,y,x", 1, 2, 1, 3, 4), "x,coil,y", "x,y"},
		{shapeOf("z,x,y", 2, 2, 5, 3, 4), "y,frame,z,x,coil", "y,frame,z,x"},
		{shapeOf("z,y,x", 2, 2, 1, 3, 4), "sample,coil,frame,shot", "frame,y,x"},
		{shapeOf("z,y,x", 1, 2, 5, 3, 4), "coil,shot,sample", "z,y,x"},
	} {
		values := scantest.Random(1, array.FormatAxes(c.Axes(array.Frame)), c.Lengths(c.Frames)...)
		image, coefficients, err := Images(scan.Samples{Shape: c.Shape}, values.Data, scantest.Axes(c.user), false)
		if err != nil || coefficients != nil || scantest.Differs(image, scantest.Must(values.Arrange(scantest.Axes(c.want)...)), 0) {
			t.Errorf("%s gives %v, want %s: %v", c.user, image.Axes, c.want, err)
		}
	}
}

func TestABasisGivesFramesAndTheUsersCoefficients(t *testing.T) {
	// The user's curve is 5i times the solver's.
	s := scan.Samples{Shape: shapeOf("z,y,x", 2, 1, 1, 1, 2), Basis: &scan.Basis{Curves: linalg.Matrix{Rows: 2, Columns: 1, Data: []complex128{0.6, 0.8i}},
		ToGiven: linalg.Matrix{Rows: 1, Columns: 1, Data: []complex128{-0.2i}}}}
	user := scantest.Axes("y,x,frame")
	frames, weights := &scan.Array{Shape: []int{1, 2, 2}, Axes: user, Data: []complex128{3, 4i, 6, 8i}}, &scan.Array{Shape: []int{1, 2, 1}, Axes: user, Data: []complex128{-1i, -2i}}
	for only, want := range map[bool]*scan.Array{false: frames, true: weights} {
		image, coefficients, err := Images(s, []complex128{5, 10}, user, only)
		// Slices turn both in place, so they may not share their memory.
		if err != nil || scantest.Differs(image, want, 1e-12) || scantest.Differs(coefficients, weights, 1e-12) || &image.Data[0] == &coefficients.Data[0] {
			t.Errorf("only coefficients %t: %v and %v: %v", only, image, coefficients, err)
		}
	}
	if got := scantest.Must(Estimate{Shape: s.Unknown(), Curves: s.Basis, CoilImages: []complex128{5, 10}}.InCoils(user)); scantest.Differs(got, frames, 1e-12) {
		t.Errorf("the coil images are %v", got)
	}
}

// seen returns the estimate of an image under three smooth maps of length 1, which are off by a constant phase.
func seen(s scan.Shape, image []complex128, phase float64) Estimate {
	maps := scantest.Filled(array.FormatAxes(s.Axes(array.Set, array.Coil)), s.Lengths(1, 3), func(at []int) complex128 {
		return cmplx.Rect([]float64{6, 3, 2}[at[1]]/7, 0.05*float64(at[1]*at[3]+at[4]))
	})
	e := Estimate{Shape: s, CoilImages: scan.Maps{Values: maps}.ToCoils(s, image, nil), Maps: scan.Maps{Values: maps}}
	cmplxs.Scale(cmplx.Rect(1, phase), maps.Data)
	return e
}

func TestTheImageTimesTheMapsGivesTheCoils(t *testing.T) {
	s, user := shapeOf("z,y,x", 2, 3, 1, 4, 5), scantest.Axes("frame,coil,y,x")
	turn := linalg.Matrix{Rows: 3, Columns: 3, Data: []complex128{0.6, 0.8i, 0, 0.8i, 0.6, 0, 0, 0, -1}}
	for name, change := range map[string]func(*Estimate){
		"estimated maps": func(*Estimate) {},
		"mixed coils":    func(e *Estimate) { e.Channels = scan.Channels{ToCoils: turn, ToSum: turn} },
		"a part":         func(e *Estimate) { e.Channels, e.Turn = scan.Channels{ToCoils: turn, ToSum: turn}, 1i },
		"given maps":     func(e *Estimate) { e.Maps.Scale = 4 },
		"maps by frame": func(e *Estimate) {
			e.Maps = scan.Maps{Scale: 4, Values: &scan.Array{Shape: s.Lengths(2, 1, 3), Axes: s.Axes(array.Frame, array.Set, array.Coil),
				Data: slices.Concat(e.Maps.Values.Data, cmplxs.ScaleTo(make([]complex128, 60), 0.9i, e.Maps.Values.Data))}}
		},
		"one coil": func(e *Estimate) { e.Coils, e.Maps, e.CoilImages = 1, scan.Maps{}, e.CoilImages[:40] },
		"no maps":  func(e *Estimate) { e.Frames, e.Maps, e.CoilImages = 1, scan.Maps{}, e.CoilImages[:60] },
	} {
		e := seen(s, scantest.Noise(1, 40), 1)
		change(&e)
		image, maps, want := e.Combine(), scantest.Must(e.MapsInCoils(user)), scantest.Must(e.InCoils(user))
		got := slices.Clone(want.Data)
		for i := range got {
			got[i] = maps.Data[i%len(maps.Data)] * image[i/20/e.Coils*20+i%20]
		}
		if off := scantest.Off(got, want.Data); off > 1e-12 || maps.Has(array.Frame) != (name == "maps by frame") {
			t.Errorf("%s: off by %g, with maps of %v", name, off, maps.Axes)
		}
	}
}

func TestThePhaseOfMixedCoilsDoesNotDependOnThatOfTheMaps(t *testing.T) {
	same := linalg.Matrix{Rows: 3, Columns: 3, Data: []complex128{1, 0, 0, 0, 1, 0, 0, 0, 1}}
	var images [2][]complex128
	for i := range images {
		e := seen(shapeOf("z,y,x", 1, 3, 1, 4, 5), scantest.Noise(1, 20), float64(2*i))
		e.Channels = scan.Channels{ToCoils: same, ToSum: same}
		images[i] = e.Combine()
	}
	if off := scantest.Off(images[0], images[1]); off > 1e-12 {
		t.Errorf("off by %g", off)
	}
}

func TestASliceFollowsThePhaseOfTheOneBefore(t *testing.T) {
	s, size := shapeOf("z,y,x", 1, 3, 1, 16, 20), [3]int{1, 16, 20}
	slice := func(seed uint64, phase float64) (a Anchor, maps, image *scan.Array) {
		e := seen(s, scantest.Noise(seed, 320), phase)
		image = &scan.Array{Data: e.Combine()}
		return a.Add(e, image.Data, [3]int{}, size), e.Maps.Values, image
	}
	first, want, _ := slice(1, 0)
	anchor := first.Follow(nil, nil)
	for seed, phase := range []float64{2, -1} {
		anchor = Anchor(nil).Follow(anchor, nil) // a slice without maps hands it on
		own, maps, image := slice(uint64(seed+2), phase)
		anchor = own.Follow(anchor, maps, nil, image)
		if off := max(scantest.Off(maps.Data, want.Data), scantest.Off(image.Data, scantest.Noise(uint64(seed+2), 320))); off > 1e-12 {
			t.Errorf("maps that were turned by %g are off by %g", phase, off)
		}
	}
	for name, before := range map[string]Anchor{"empty": make(Anchor, len(first)), "other coils": first[:10]} {
		own, maps, _ := slice(2, 1)
		unturned := maps.Clone()
		if next := own.Follow(before, maps); &next[0] != &own[0] || scantest.Differs(maps, unturned, 0) {
			t.Errorf("%s: the slice follows an anchor that says nothing", name)
		}
	}
}

func TestThePartsOfASliceGiveTheAnchorOfTheWhole(t *testing.T) {
	size := [3]int{3, 16, 20}
	whole := seen(shapeOf("z,y,x", 1, 3, 3, 16, 20), scantest.Noise(1, 960), 1)
	coilImages := scantest.Must(array.From(whole.CoilImages, whole.Lengths(3), whole.Axes(array.Coil)...))
	var got Anchor
	// Slabs have the readout as their y, overlap, and start before the slice does.
	for _, start := range []int{-2, 9} {
		e := Estimate{Shape: shapeOf("z,x,y", 1, 3, 3, 13, 16)}
		part := func(a *scan.Array) *scan.Array {
			return scantest.Must(scan.Window(a, len(a.Shape)-1, (start+20)%20, 13).Arrange(e.Axes(array.Set, array.Coil)...))
		}
		e.CoilImages, e.Maps.Values = part(coilImages).Data, part(whole.Maps.Values)
		got = got.Add(e, e.Combine(), [3]int{0, 0, start}, size)
	}
	if want := Anchor(nil).Add(whole, whole.Combine(), [3]int{}, size); scantest.Off(got, want) > 1e-12 || slices.Contains(want, 0) || len(want) != 3*12*12*3 {
		t.Errorf("%d values are off by %g", len(want), scantest.Off(got, want))
	}
	if whole.Maps.Scale = 1; Anchor(nil).Add(whole, whole.Combine(), [3]int{}, size) != nil {
		t.Error("the user's own maps get an anchor")
	}
}

func TestOneSetOfMapsIsPaddedToTwo(t *testing.T) {
	one := scantest.Random(1, "coil,x", 2, 3)
	two := WithTwoSets(one)
	if scantest.Differs(two, &scan.Array{Shape: []int{2, 2, 3}, Axes: scantest.Axes("set,coil,x"), Data: append(one.Data, make([]complex128, 6)...)}, 0) || WithTwoSets(two) != two || WithTwoSets(nil) != nil {
		t.Errorf("got %v", two)
	}
}
