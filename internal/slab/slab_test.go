package slab

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mrirecon/mrirecon/array"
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
