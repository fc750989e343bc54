package masks

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/property"
)

func generate(t rapid.TB, p Pattern, shape []int, axes ...array.Axis) *array.Array[bool] {
	t.Helper()
	mask, err := New(p, shape, axes...)
	if err != nil {
		t.Fatalf("%+v at %v: %v", p, shape, err)
	}
	return mask
}

func TestRadialSampleCounts(t *testing.T) {
	const n = 256
	for _, want := range []struct{ lines, radial, mirrored, symmetric int }{
		{5, 1415, 2304, 1269}, {6, 1680, 2687, 1521}, {7, 1986, 3260, 1771},
		{8, 2608, 4195, 2025}, {10, 2817, 4631, 2521}, {22, 6136, 10157, 5481},
	} {
		withMirror := func(mask *array.Array[bool]) (total int) {
			for i, on := range mask.Data {
				if on || mask.Data[(n-i/n)%n*n+(n-i%n)%n] {
					total++
				}
			}
			return total
		}
		radial := generate(t, Pattern{Lines: want.lines}, []int{n, n})
		symmetric := generate(t, Pattern{Name: "radial-symmetric", Lines: want.lines}, []int{n, n})
		got := []int{Count(radial), withMirror(radial), Count(symmetric), withMirror(symmetric)}
		if !slices.Equal(got, []int{want.radial, want.mirrored, want.symmetric, want.symmetric}) {
			t.Errorf("got %v, want %+v", got, want)
		}
	}
}

func TestRadialMatchesItsDefinitionAtAnyShape(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		height, width := rapid.IntRange(1, 70).Draw(t, "height"), rapid.IntRange(1, 70).Draw(t, "width")
		lines := rapid.IntRange(1, 30).Draw(t, "lines")
		for i, got := range generate(t, Pattern{Lines: lines}, []int{height, width}).Data {
			ky, kx := i/width-height/2, i%width-width/2
			want := ky == 0 && kx == 0
			for l := range lines {
				angle := math.Pi * float64(l) / float64(lines)
				d := math.Round((float64(kx+1)*math.Sin(angle)+float64(ky+1)*math.Cos(angle))*1e9) / 1e9
				want = want || d >= 0.5 && d < 1.5
			}
			if got != want {
				t.Fatalf("point (%d, %d) is %v", ky, kx, got)
			}
		}
	})
}

func TestBudgetsAreExact(t *testing.T) {
	for _, name := range []string{"cartesian", "equispaced", "random", "poisson", "spiral"} {
		for accel, want := range map[float64]int{1: 40960, 4: 10240, 8: 5120} {
			if got := Count(generate(t, Pattern{Name: name, Accel: accel}, []int{512, 80})); got != want {
				t.Errorf("%s at %g has %d samples, want %d", name, accel, got, want)
			}
		}
	}
}

func TestEveryPatternMeetsItsBudgetAndCentre(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		height, width := rapid.IntRange(1, 40).Draw(t, "height"), rapid.IntRange(1, 40).Draw(t, "width")
		p := Pattern{
			Name:  rapid.SampledFrom(Names()[:len(kinds)-1]).Draw(t, "name"),
			Accel: float64(rapid.IntRange(4, 48).Draw(t, "quarters")) / 4,
			Seed:  rapid.Uint64().Draw(t, "seed"), Center: rapid.Ptr(rapid.IntRange(1, 6), true).Draw(t, "center"),
		}
		center := 1
		if p.Center != nil {
			center = *p.Center
		}
		want, centerWidth := int(float64(height*width)/p.Accel), min(center, width)
		if p.kind().plane == rows {
			want, centerWidth = int(float64(height)/p.Accel)*width, width
		}
		mask, err := New(p, []int{height, width})
		if refused := want < min(center, height)*centerWidth; refused != (err != nil) {
			t.Fatalf("a budget of %d gives the error %v", want, err)
		} else if refused {
			return
		}
		if Count(mask) != want {
			t.Fatalf("%d samples, want %d", Count(mask), want)
		}
		for y := range min(center, height) {
			for x := range centerWidth {
				if !mask.Data[(height/2-min(center, height)/2+y)*width+width/2-centerWidth/2+x] {
					t.Fatalf("the centre lacks its point (%d, %d)", y, x)
				}
			}
		}
	})
}

func TestSeedsAndFramesVaryTheMask(t *testing.T) {
	shape, axes := []int{48, 3, 2, 40}, []array.Axis{array.Y, array.Coil, array.Frame, array.X}
	for _, name := range Names()[:len(kinds)-1] {
		draw := func(seed uint64) []bool {
			return generate(t, Pattern{Name: name, Accel: 5, Seed: seed}, shape, axes...).Data
		}
		mask := draw(1)
		if len(mask) != 2*48*40 || slices.Equal(mask[:48*40], mask[48*40:]) {
			t.Errorf("%s has %d points, or the same mask in both frames", name, len(mask))
		}
		seeded := !strings.HasPrefix(name, "radial") && name != "equispaced"
		if !slices.Equal(mask, draw(1)) || slices.Equal(mask, draw(2)) == seeded {
			t.Errorf("%s does not follow its seed", name)
		}
	}
}

func TestEquispacedTakesEveryFourthLineThroughDC(t *testing.T) {
	for _, columns := range []bool{false, true} {
		for i, on := range generate(t, Pattern{Name: "equispaced", Center: new(0), Columns: columns}, []int{20, 12}).Data {
			line := i/12 - 10
			if columns {
				line = i%12 - 6
			}
			if on != (line%4 == 0) {
				t.Fatalf("with Columns %v, line %d is %v", columns, line, on)
			}
		}
	}
}

func TestVolumesKeepWholeReadouts(t *testing.T) {
	for _, name := range []string{"cartesian", "random", "poisson"} {
		mask := generate(t, Pattern{Name: name}, []int{16, 20, 6})
		if Count(mask) != 16*20*6/4 || slices.Equal(mask.Data[7*120:][:120], mask.Data[:120]) {
			t.Errorf("%s has %d samples, or repeats along z", name, Count(mask))
		}
		for readout := range slices.Chunk(mask.Data, 6) {
			if count(readout)%6 != 0 {
				t.Fatalf("%s splits a readout", name)
			}
		}
	}
}

func TestPoissonKeepsSamplesApart(t *testing.T) {
	const n = 128
	neighbours := func(name string) (pairs int) {
		on := generate(t, Pattern{Name: name, Accel: 8}, []int{n, n}).Data
		for i := range n * n / 4 {
			if on[i] && (on[i+1] || on[i+n]) {
				pairs++
			}
		}
		return pairs
	}
	if poisson, random := neighbours("poisson"), neighbours("random"); poisson != 0 || random == 0 {
		t.Errorf("far from DC, poisson has %d touching pairs and random has %d", poisson, random)
	}
}

func TestBadPatternsNameTheirField(t *testing.T) {
	for _, c := range []struct {
		pattern     Pattern
		field, word string
	}{
		{Pattern{Name: "poison"}, "Name", "did you mean poisson"},
		{Pattern{Name: "full", Lines: 3}, "Name", "neither"},
		{Pattern{Lines: -1}, "Lines", "from 1"},
		{Pattern{Name: "random", Lines: 8}, "Lines", "acceleration"},
		{Pattern{Name: "cartesian", Lines: 300}, "Lines", "only 256"},
		{Pattern{Accel: math.NaN()}, "Accel", "at least 1"},
		{Pattern{Accel: math.Inf(1)}, "Accel", "none"},
		{Pattern{Lines: 8, Accel: 2}, "Accel", "not both"},
		{Pattern{Accel: 8, Center: new(96)}, "Center", "only 32"},
		{Pattern{Center: new(-1)}, "Center", "at least 0"},
	} {
		_, err := New(c.pattern, []int{256, 256})
		if bad, ok := errors.AsType[*PatternError](err); !ok || bad.Field != c.field || !strings.Contains(err.Error(), c.word) {
			t.Errorf("%+v gives %v, want %q about %s", c.pattern, err, c.word, c.field)
		}
	}
	for _, shape := range [][]int{nil, {8}, {0, 8}, {1 << 16, 1 << 16}, {2, 2, 2, 2}} {
		if _, err := New(Pattern{}, shape); err == nil {
			t.Errorf("shape %v was accepted", shape)
		}
	}
}

func BenchmarkNew(b *testing.B) {
	for _, p := range []Pattern{{Name: "radial", Lines: 8}, {Name: "cartesian"}, {Name: "random"}, {Name: "poisson"}, {Name: "spiral"}} {
		b.Run(p.Name, func(b *testing.B) {
			for b.Loop() {
				generate(b, p, []int{256, 256})
			}
		})
	}
}

func TestPointSpread(t *testing.T) {
	// Every fourth row makes four equal copies of a point.
	spread, sidelobe, err := PointSpread(generate(t, Pattern{Name: "equispaced", Center: new(0)}, []int{16, 5}))
	if err != nil || math.Abs(sidelobe-1) > 1e-12 {
		t.Fatalf("the sidelobe is %g, %v", sidelobe, err)
	}
	for i, got := range spread.Data {
		want := 0.0
		if i%20 == 2 {
			want = 1
		}
		if math.Hypot(real(got)-want, imag(got)) > 1e-12 {
			t.Errorf("pixel %d is %v, want %g", i, got, want)
		}
	}
	if _, sidelobe, _ := PointSpread(generate(t, Pattern{}, []int{3, 6, 5})); sidelobe > 1e-12 {
		t.Errorf("full sampling has a sidelobe of %g", sidelobe)
	}
}
