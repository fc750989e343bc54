package slab

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/scan/scantest"
)

func maskOf(shape []int, measured func(z, y, x int) bool) *array.Array[bool] {
	mask := &array.Array[bool]{Shape: append([]int{1}, shape...), Axes: maskAxes}
	for i := range shape[0] * shape[1] * shape[2] {
		mask.Data = append(mask.Data, measured(i/shape[2]/shape[1], i/shape[2]%shape[1], i%shape[2]))
	}
	return mask
}

func TestFindReadout(t *testing.T) {
	for name, c := range map[string]struct {
		measured func(z, y, x int) bool
		want     array.Axis
	}{
		"full":                         {func(z, y, x int) bool { return true }, array.X},
		"lines along y":                {func(z, y, x int) bool { return (z+x)%3 == 0 }, array.Y},
		"partial echo":                 {func(z, y, x int) bool { return (x+y)%2 == 0 && z >= 9 }, array.Z},
		"whole before partial Fourier": {func(z, y, x int) bool { return z%2 == 0 && x >= 9 }, array.Y},
		"points":                       {func(z, y, x int) bool { return (z+y+x)%3 == 0 }, ""},
		"a line with a gap":            {func(z, y, x int) bool { return (z+y)%2 == 0 && (x != 3 || z != 4) }, ""},
	} {
		var got array.Axis
		if r, err := FindReadout(maskOf([]int{30, 28, 26}, c.measured), nil); err == nil {
			got = r.Axis
		}
		if got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestBlendingRestoresAnImageWhateverTheMarginsHold(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		r := &Readout{Axis: array.X, Length: 24 + random.IntN(100)}
		kept, layout := r.Kept(map[array.Axis]int{array.X: random.IntN(2 * r.Length)}), r.Layout(random.IntN(10))
		thickest := layout.thicknesses[random.IntN(len(layout.thicknesses))]
		cut := NewCut(r, kept, thickest, layout.Overlap)
		var whole *scan.Array
		for _, span := range cut.Slabs {
			part := &scan.Array{Shape: []int{span.Length}, Axes: []array.Axis{array.X}}
			for i, position := range span.Positions() {
				if min(i, span.Length-1-i) < layout.Margin && span.Length < r.Length {
					position = 1e6
				}
				part.Data = append(part.Data, complex(float64(position), 1))
			}
			if whole = cut.Add(whole, part, span); span.Length > thickest {
				t.Fatalf("a slab of %d, where %d is the limit", span.Length, thickest)
			}
		}
		for i, position := range kept.Positions() {
			if !(cmplx.Abs(whole.Data[i]-complex(float64(position), 1)) < 1e-9) {
				t.Fatalf("slabs %v of %v give %v at %d", cut.Slabs, kept, whole.Data[i], position)
			}
		}
	}
}

func TestMapsFollowSmoothSensitivities(t *testing.T) {
	sensitivity := func(coil int, y, x float64) complex128 {
		return cmplx.Rect(math.Cos(0.7+y+x/2-float64(coil)*math.Pi/2), 3*x*float64(coil)+2*y)
	}
	place := func(i, n int) float64 { return float64(i-n/2) / float64(n) }
	coarse := &scan.Array{Shape: []int{1, 2, 16, 17}, Axes: []array.Axis{array.Set, array.Coil, array.Y, array.X}}
	for i := range 2 * 16 * 17 {
		coarse.Data = append(coarse.Data, sensitivity(i/17/16, place(i/17%16, 16), place(i%17, 17)))
	}
	r, span := scantest.Must(FindReadout(maskOf([]int{1, 41, 60}, func(_, y, _ int) bool { return y%2 == 0 }), nil)), Span{-3, 10}
	shape := r.Shape(span.Length, 2)
	shape.Threads = 2
	fine, err := Maps(coarse, r, span, shape)
	if err == nil {
		fine, err = fine.Arrange(array.Coil, array.Y, array.X)
	}
	if err != nil {
		t.Fatal(err)
	}
	for i, got := range fine.Data {
		if want := sensitivity(i/10/41, place(i/10%41, 41), place(wrap(span.Start+i%10, 60), 60)); cmplx.Abs(got-want) > 0.01 {
			t.Fatalf("value %d is %v, not %v", i, got, want)
		}
	}
}

func TestASmallStoreReadsAgainAndGivesTheSameSlabs(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	mask := maskOf([]int{3, 5, 40}, func(z, y, x int) bool { return (z+y)%2 == 0 && x >= 8 })
	k := &array.Array[complex64]{Shape: []int{2, 3, 5, 40}, Axes: kspaceAxes[1:]}
	for range 2 * len(mask.Data) {
		k.Data = append(k.Data, complex(random.Float32(), random.Float32()))
	}
	r, source, reads := scantest.Must(FindReadout(mask, nil)), scan.FromArray(k), 0
	read := source.Read
	source.Read = func(dst []complex128, start, count []int) error { reads++; return read(dst, start, count) }
	cut := NewCut(r, r.Kept(nil), 10, Overlap{2, 1})
	slabs := func(capacity int) (values []complex128) {
		reads = 0
		store := NewStore(Contents{Source: source, Readout: r, Span: cut.Covered(), Capacity: capacity, Channels: 2, Peak: 1, Mix: func(a *scan.Array) *scan.Array { return a }})
		for _, span := range cut.Slabs {
			samples, err := store.Slab(t.Context(), span)
			if err != nil {
				t.Fatal(err)
			}
			// A fifth of the echo is missing, and so is a fifth of each slab's.
			if got := samples.Operator.Measured(); got != 8*r.Lines {
				t.Fatalf("a slab has %d samples on %d lines", got, r.Lines)
			}
			values = append(values, samples.KSpace.Data...)
		}
		return values
	}
	want := slabs(40)
	if reads != 1 {
		t.Errorf("a store with room for all reads %d times", reads)
	}
	if got := slabs(20); !slices.Equal(got, want) || reads > 3 {
		t.Errorf("a store with room for half reads %d times, or gives other slabs", reads)
	}
}

func same(a *scan.Array) *scan.Array { return a }

func readoutOf(mask *array.Array[bool]) *Readout { return scantest.Must(FindReadout(mask, nil)) }

func TestWeightsMustNotChangeAlongTheReadout(t *testing.T) {
	lines := func(z, y, x int) bool { return y%2 == 0 && z%3 == 0 && x >= 4 }
	for name, c := range map[string]struct {
		measured func(z, y, x int) bool
		weight   func(z, y, x int) int
		want     string
	}{
		"by line":                {lines, func(z, y, x int) int { return z + y }, "x"},
		"only where unmeasured":  {lines, func(z, y, x int) int { return max(4-x, 0) + y%2*x }, "x"},
		"at the end of one line": {lines, func(z, y, x int) int { return z / 27 * (y / 26) * (x / 25) }, "the weights change along the readout"},
		"along the usual axis":   {func(z, y, x int) bool { return true }, func(z, y, x int) int { return x + y }, "z"},
		"no readout at all":      {func(z, y, x int) bool { return (z+y+x)%3 == 0 }, func(z, y, x int) int { return x }, "no axis is a fully sampled readout"},
	} {
		mask := maskOf([]int{30, 28, 26}, c.measured)
		r, err := FindReadout(mask, scantest.Filled("frame,z,y,x", mask.Shape, func(at []int) float64 { return float64(1 + c.weight(at[1], at[2], at[3])) }))
		if err != nil && err.Error() != c.want || err == nil && string(r.Axis) != c.want {
			t.Errorf("%s: got %+v and %v, want %s", name, r, err, c.want)
		}
	}
}

func TestASlabIsTheScanOfItsPlanesWithTheirWeightsAndBasis(t *testing.T) {
	for readout, shape := range map[array.Axis][]int{array.X: {2, 3, 4, 25}, array.Y: {2, 3, 24, 4}, array.Z: {2, 24, 3, 4}} {
		along, size := slices.Index(maskAxes, readout), grid.Size{Z: shape[1], Y: shape[2], X: shape[3]}
		weights := scantest.Filled("frame,z,y,x", shape, func(at []int) float64 {
			across := slices.Delete(slices.Clone(at), along, along+1)
			return float64((across[0] + 2*across[1] + 3*across[2]) % 5)
		})
		images, n := scantest.Random(1, "frame,coil,z,y,x", 2, 2, size.Z, size.Y, size.X), size.Count()
		k := images.Clone()
		for i := range k.Data {
			k.Data[i] = scantest.DFT(images.Data[i/n*n:], size, scantest.Frequency(size, i%n))
		}
		r, basis := scantest.Must(FindReadout(array.Map(weights, func(w float64) bool { return w > 0 }), weights)), new(scan.Basis)
		for double, tolerance := range map[bool]float64{false: 1e-6, true: 1e-12} {
			span := Span{-2, 7}
			store := NewStore(Contents{Source: scan.FromArray(scantest.Must(k.Arrange(scantest.Axes("x,coil,z,frame,y")...))), Readout: r, Span: span,
				Capacity: 7, Mix: same, Channels: 2, Peak: 5, Double: double, Basis: basis, Threads: 2})
			s := scantest.Must(store.Slab(t.Context(), span))
			if r.Axis != readout || s.Spatial[1] != readout || s.Basis != basis || s.Threads != 2 {
				t.Fatalf("the readout %s gives %+v", readout, s.Shape)
			}
			planes := scantest.Must(scan.Window(images, along+1, r.Length-2, 7).Arrange(s.KSpace.Axes...))
			if within := scantest.Must(r.Within(scan.FromArray(images), span, array.Frame, array.Coil)); scantest.Differs(within, planes, 0) {
				t.Errorf("along %s, images within the slab are %v (%v), or other planes", readout, within.Shape, within.Axes)
			}
			own, want := scantest.Must(scan.Window(weights, along, 0, 7).Arrange(s.Axes(array.Frame)...)), make([]complex128, len(planes.Data))
			for i := range want {
				frame, at := i/s.Count()/2, i%s.Count()
				weight := own.Data[frame*s.Count()+at]
				if got := s.Operator.Weight(frame, at); got != weight {
					t.Fatalf("along %s, sample %d has the weight %g, want %g", readout, i, got, weight)
				} else if weight > 0 {
					want[i] = scantest.DFT(planes.Data[i-at:], s.Size, scantest.Frequency(s.Size, at))
				}
			}
			if off := scantest.Off(s.KSpace.Data, want); off > tolerance {
				t.Errorf("along %s, in double precision %t: off by %g", readout, double, off)
			}
		}
	}
}

func TestSpreadPlanesDependOnTheSpanAlone(t *testing.T) {
	// Each plane of the image is as bright as its position.
	size := grid.Size{Z: 1, Y: 1, X: 80}
	image := scantest.Filled("x", []int{80}, func(at []int) complex128 { return complex(float64(at[0]), 0) })
	k := scantest.Filled("coil,y,x", []int{1, 1, 80}, func(at []int) complex128 { return scantest.DFT(image.Data, size, scantest.Frequency(size, at[2])) })
	r, span := readoutOf(maskOf([]int{1, 1, 80}, func(_, _, _ int) bool { return true })), Span{8, 64}
	want := scantest.Filled("x", []int{32}, func(at []int) complex128 { return complex(float64(9+2*at[0]), 0) })
	for thickest, capacity := range map[int]int{5: 7, 40: 64} {
		store := NewStore(Contents{Source: scan.FromArray(k), Readout: r, Span: span, Capacity: capacity, Mix: same, Channels: 1, Peak: 400})
		var got []complex128
		err := store.EachSpread(t.Context(), span, thickest, func(s scan.Samples) error {
			got = append(got, scantest.Must(s.ZeroFilled(t.Context()))[:min(s.Y, thickest)]...)
			return nil
		})
		if ratio := store.Energy(Span{3, 2}) / store.Energy(Span{-78, 1}); err != nil || scantest.Off(got, want.Data) > 1e-6 || math.Abs(ratio-12.5/4) > 1e-6 {
			t.Errorf("%d at a time give %.0f, and energies in a ratio of %g: %v", thickest, got, ratio, err)
		}
	}
}

func TestEraseZeroesSpikesInEveryCoilAndAnyBox(t *testing.T) {
	k := scantest.Random(1, "x,coil,frame,y", 5, 2, 3, 4)
	survey := scantest.Must(NewSurvey(t.Context(), scan.FromArray(k)))
	survey.Erase([][]int{{0}, nil, {3*4 + 1, 4*4 + 3}}, scan.Shape{Size: grid.Size{Z: 1, Y: 5, X: 4}, Spatial: [3]array.Axis{array.Z, array.X, array.Y}})
	for _, box := range [][2][]int{{{0, 0, 0, 0}, k.Shape}, {{3, 1, 1, 1}, {2, 1, 2, 2}}, {{1, 0, 0, 0}, {2, 2, 3, 4}}} {
		want := scantest.Filled("x,coil,frame,y", box[1], func(at []int) complex128 {
			x, coil, frame, y := at[0]+box[0][0], at[1]+box[0][1], at[2]+box[0][2], at[3]+box[0][3]
			if slices.Contains([][3]int{{0, 0, 0}, {2, 3, 1}, {2, 4, 3}}, [3]int{frame, x, y}) {
				return 0
			}
			return scantest.At(k, x, coil, frame, y)
		})
		if got := scantest.Must(scan.ReadBox(nil, survey.Source, box[0], box[1])); scantest.Differs(got, want, 0) || slices.Contains(k.Data, 0) {
			t.Errorf("the box %v is wrong, or the user's array was changed", box)
		}
	}
}

func TestASurveyFindsTheStrongestCoilAndTheEcho(t *testing.T) {
	// This takes two blocks. The echo lies at y = 18, far from the middle.
	value := func(coil, z, y, x int) complex128 {
		return complex(float64(1+(coil+x)%2)*math.Exp(-math.Hypot(math.Hypot(float64(z-22), float64(y-18)), float64(x-25))/3), 0)
	}
	k := scantest.Filled("z,coil,y,x", []int{45, 2, 64, 50}, func(at []int) complex128 { return value(at[1], at[0], at[2], at[3]) })
	mask, source := maskOf([]int{45, 64, 50}, func(z, y, x int) bool { return (z+2*y)%3 > 0 }), scan.FromArray(k)
	var s *Survey
	for _, source.ColumnMajor = range []bool{false, true} {
		s = scantest.Must(NewSurvey(t.Context(), source))
		if s.Peak != 2 || scantest.Differs(s.Strongest, scantest.Filled("frame,coil,z,y,x", []int{1, 1, 45, 64, 50}, func(at []int) complex128 { return value(1-at[4]%2, at[2], at[3], at[4]) }), 0) {
			t.Errorf("column-major %t: the peak is %g, or the strongest samples are wrong", source.ColumnMajor, s.Peak)
		}
	}
	part, err := s.Around(s.Echo, mask)
	if s.Echo != [3]int{22, 18, 25} || len(part.Shift) != 1 || part.Shift[array.Y] != -14 || part.Point[array.Y] != 16 {
		t.Errorf("the echo is at %v, the shift is %v and the point %v", s.Echo, part.Shift, part.Point)
	}
	centre, sampled := part.KSpace, part.Mask
	if box := (scan.Box{Start: [3]int{6, 2, 9}, Size: [3]int{32, 32, 32}}); err != nil || !slices.Equal(sampled.Data, scan.Cut(nil, mask, box).Data) ||
		scantest.Differs(centre, scan.Cut(nil, scantest.Must(k.Arrange(kspaceAxes...)), box), 0) {
		t.Errorf("the centre is not the box around the echo: %v", err)
	}
	r := readoutOf(mask)
	thinned := scantest.Must(s.Thinned(mask, r))
	if scantest.Differs(thinned.KSpace, scantest.Filled("frame,coil,z,y,x", []int{1, 2, 9, 64, 50}, func(at []int) complex128 { return value(at[1], 2+5*at[2], at[3], at[4]) }), 0) ||
		!slices.Equal(thinned.MaskOf(0), maskOf([]int{9, 64, 50}, func(z, y, x int) bool { return (2+5*z+2*y)%3 > 0 }).Data) {
		t.Errorf("the thinned scan is %v, and not every fifth plane through DC", thinned.KSpace.Shape)
	}
	if a, b, c := Memory(k, FullReadout(k)); a != 16*int64(len(s.Strongest.Data)) || b != 16*int64(len(thinned.KSpace.Data)) || c != 16*int64(len(centre.Data)) {
		t.Errorf("the memory is said to be %d, %d and %d", a, b, c)
	}
	k.Data[len(k.Data)-2] = cmplx.NaN()
	if _, err := NewSurvey(t.Context(), source); err == nil || !strings.Contains(err.Error(), "[44 1 63 48]") {
		t.Errorf("a NaN gives %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := NewSurvey(ctx, source); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled survey gives %v", err)
	}
}

func TestGivenMapsOfEachFrameShareOneScale(t *testing.T) {
	// A frame fills a block, so the second comes in one of its own.
	maps := scantest.Random(1, "frame,coil,y,x", 2, 2, 360, 360)
	maps.Data[len(maps.Data)-100] = 50
	swap := func(a *scan.Array) *scan.Array { return scan.Window(a, slices.Index(a.Axes, array.Coil), 1, 2) }
	largest := func(a *scan.Array, _ scan.Shape) (m scan.Maps, _ error) {
		for _, v := range a.Data {
			m.Scale = max(m.Scale, cmplx.Abs(v))
		}
		return m, nil
	}
	g, coarse := GivenMaps{Source: scan.FromArray(maps), Mix: swap}, scan.Shape{Size: grid.Size{Z: 1, Y: 4, X: 6}, Coils: 2, Spatial: [3]array.Axis{array.Z, array.X, array.Y}}
	found := scantest.Must(g.Measure(t.Context(), coarse, largest))
	if found.Scale != 50 || scantest.Differs(found.Values, scantest.Filled("frame,set,coil,z,x,y", []int{2, 1, 2, 1, 4, 6}, func(at []int) complex128 {
		return scantest.At(maps, at[0], 1-at[2], 60*at[5], 90*at[4])
	}), 0) {
		t.Errorf("the scale is %g, or the coarse maps are wrong", found.Scale)
	}
	part := scantest.Must(g.Of(readoutOf(maskOf([]int{1, 360, 360}, func(_, y, _ int) bool { return y%2 == 0 })), Span{357, 5}))
	if part.Scale != 50 || part.Frames() != 2 || scantest.Differs(part.Values, scantest.Filled("frame,set,coil,z,x,y", []int{2, 1, 2, 1, 5, 360}, func(at []int) complex128 {
		return scantest.At(maps, at[0], 1-at[2], at[5], (357+at[4])%360) / 50
	}), 1e-15) {
		t.Errorf("the slab's maps are %v (%v), with the scale %g", part.Values.Shape, part.Values.Axes, part.Scale)
	}
	for want, value := range map[string]complex128{"zero everywhere": 0, "infinite": cmplx.Inf()} {
		g := GivenMaps{Source: scan.FromArray(scantest.Filled("coil,y,x", []int{2, 6, 4}, func([]int) complex128 { return value })), Mix: same}
		if _, err := g.Measure(t.Context(), coarse, largest); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestThePhaseTurnsEachSetInEveryFrame(t *testing.T) {
	r, span := readoutOf(maskOf([]int{1, 10, 30}, func(_, y, _ int) bool { return y%2 == 0 })), Span{-2, 6}
	phase := Phase{Shift: map[array.Axis]int{array.X: 4, array.Y: -1},
		Coarse: scantest.Filled("set,coil,y,x", []int{2, 1, 5, 5}, func(at []int) complex128 { return cmplx.Rect(1, float64(1+at[0])) })}
	factor := func(set, x, y int) complex128 {
		return cmplx.Rect(1, float64(1+set)+2*math.Pi*(4*float64(x-2-15)/30-float64(y-5)/10))
	}
	maps := scantest.Random(1, "frame,set,coil,z,x,y", 2, 2, 3, 1, 6, 10)
	want := scantest.Filled("frame,set,coil,z,x,y", maps.Shape, func(at []int) complex128 { return scantest.At(maps, at...) * factor(at[1], at[4], at[5]) })
	if got := scantest.Must(phase.Turn(maps, r, span, r.Shape(6, 3))); scantest.Differs(got, want, 1e-12) {
		t.Errorf("off by %g", scantest.Off(got.Data, want.Data))
	}
	want = scantest.Filled("set,coil,z,x,y", []int{1, 1, 1, 6, 10}, func(at []int) complex128 { return factor(0, at[3], at[4]) })
	if got := scantest.Must(phase.Turn(nil, r, span, r.Shape(6, 1))); scantest.Differs(got, want, 1e-12) {
		t.Errorf("one coil is off by %g", scantest.Off(got.Data, want.Data))
	}
}

func TestSlabsFitTheirBudgetAndThickenWithIt(t *testing.T) {
	c := Costs{Layout: (&Readout{Length: 200}).Layout(4), Kept: 500, Before: 900, Plane: 10, Planes: 200, Slab: func(thickness int) int64 { return 100 * int64(thickness) }}
	before := 0
	for budget := c.Least(); budget < 24000; budget += 37 {
		thickness, stored := c.Fit(budget)
		if need := 500 + 10*stored + 100*thickness; int64(need) > budget || stored < thickness || thickness < before || c.Roomy(budget) != (thickness >= c.ample) {
			t.Fatalf("a budget of %d gives slabs of %d, after %d, and %d planes", budget, thickness, before, stored)
		}
		before = thickness
	}
	if thinnest, stored := c.Fit(0); before != 200 || thinnest != 8 || stored != 8 || c.Least() != 500+80+800 {
		t.Errorf("the slabs run from %d to %d, and need at least %d", thinnest, before, c.Least())
	}
	// Thin slabs are not aimed for, and nor are any beyond enough.
	for kspace, want := range map[int64]int64{100: 500 + 10*(50+16) + 1600, 1000: 2800, 1e6: 500 + 2000 + 2400} {
		if got := c.Target(kspace); got != want {
			t.Errorf("k-space of %d has the target %d, want %d", kspace, got, want)
		}
	}
}
