package figure

import (
	"bytes"
	"image"
	"image/color"
	"image/gif"
	"image/png"
	"io"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/property"
	"github.com/mrirecon/mrirecon/masks"
	"github.com/mrirecon/mrirecon/phantom"
	"github.com/mrirecon/mrirecon/trajectory"
)

// counting returns an array that holds 0, 1, 2 and so on.
func counting(shape []int, axes ...array.Axis) *array.Array[complex128] {
	a, _ := array.New[complex128](shape, axes...)
	for i := range a.Data {
		a.Data[i] = complex(0, float64(i))
	}
	return a
}

func pixelsOf(figure image.Image, colour color.RGBA) (count int) {
	for pixel := range slices.Chunk(figure.(*image.RGBA).Pix, 4) {
		if (color.RGBA{pixel[0], pixel[1], pixel[2], pixel[3]}) == colour {
			count++
		}
	}
	return count
}

func TestViewsFollowTheAxesNames(t *testing.T) {
	for name, c := range map[string]struct {
		a     *array.Array[complex128]
		width int
		want  []float64
	}{
		"unnamed":    {counting([]int{2, 3, 1}), 3, []float64{0, 1, 2, 3, 4, 5}},
		"transposed": {counting([]int{3, 2}, array.X, array.Y), 3, []float64{0, 2, 4, 1, 3, 5}},
		"montage":    {counting([]int{1, 2, 3}, array.Y, array.X, array.Slice), 4, []float64{0, 3, 1, 4, 2, 5, 0, 0}},
		"volume": {counting([]int{2, 2, 2}, array.Z, array.Y, array.X), 6, slices.Concat(
			[]float64{4, 5, 0, 0, 1, 5, 6, 7, 0, 0, 3, 7}, make([]float64, 12), []float64{2, 3, 0, 0, 0, 0, 6, 7, 0, 0, 0, 0})},
	} {
		s, err := newStack(c.a, magnitude)
		if err != nil {
			t.Fatal(err)
		}
		if v := s.view(9); v.width != c.width || !slices.Equal(v.values, c.want) {
			t.Errorf("%s: got %+v, want %v", name, v, c.want)
		}
	}
}

func TestWindowIgnoresAFewBrightPixels(t *testing.T) {
	v := view{100, 100, slices.Repeat([]float64{2}, 10000), ""}
	v.values[0] = 500
	if got := v.window(); got != 2 {
		t.Errorf("the window ends at %g, want 2", got)
	}
}

func TestTicksAreRound(t *testing.T) {
	for _, c := range []struct {
		log       bool
		low, high float64
		want      []string
	}{
		{false, 0.03, 0.97, []string{"0", "0.2", "0.4", "0.6", "0.8", "1"}},
		{false, -1, 1, []string{"-1", "0", "1"}},
		{true, 3e-8, 0.6, []string{"1e-8", "1e-6", "1e-4", "0.01", "1"}},
		{true, 2, 30, []string{"2", "5", "10", "20"}},
	} {
		s := newScale(c.log)
		s.include(c.low)
		s.include(c.high)
		var got []string
		for _, tick := range s.ticks(5, true) {
			got = append(got, tick.label)
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%g to %g has ticks %v, want %v", c.low, c.high, got, c.want)
		}
	}
}

func TestAnyValuesFallOnTheAxis(t *testing.T) {
	value := rapid.OneOf(rapid.Float64(), rapid.SampledFrom([]float64{0, 1, math.Inf(1), math.Inf(-1), 5e-324}))
	property.Check(t, func(t *rapid.T) {
		s, values := newScale(rapid.Bool().Draw(t, "log")), rapid.SliceOfN(value, 0, 4).Draw(t, "values")
		for _, v := range values {
			s.include(v)
		}
		if ticks := s.ticks(6, rapid.Bool().Draw(t, "widen")); len(ticks) == 0 || len(ticks) > 14 {
			t.Fatalf("the ticks are %v", ticks)
		}
		for _, v := range values {
			if share := s.share(v); !(share >= 0 && share <= 1) {
				t.Fatalf("%g lies at %g", v, share)
			}
		}
	})
}

func TestASeriesKeepsItsColourAcrossPlots(t *testing.T) {
	line := func(name string) Series {
		return Series{Name: name, X: []float64{0, 1, 2}, Y: []float64{0, math.NaN(), 1}}
	}
	figure := Plots("Title", "", 2, Plot{Series: []Series{{Name: "a"}, {Name: "b"}}}, Plot{Series: []Series{line("b")}})
	if first, second := pixelsOf(figure, seriesColours[0]), pixelsOf(figure, seriesColours[1]); first > 60 || second < 300 {
		t.Errorf("%d pixels have the colour of the empty series, and %d that of the line", first, second)
	}
}

func TestALegendThatWouldHideACurveGoesUnderTheSheet(t *testing.T) {
	falling := Series{Name: "falling", X: []float64{0, 1}, Y: []float64{1, 0}}
	rising := Series{Name: "rising", X: []float64{0, 1}, Y: []float64{0, 1}}
	height := func(series ...Series) int { return Plots("", "", 1, Plot{Series: series}).Bounds().Dy() }
	if free, crowded, bare := height(falling), height(falling, rising), height(); free != bare || crowded < bare+legendRow {
		t.Errorf("the sheet is %d high with a free corner, %d with none, and %d without a legend", free, crowded, bare)
	}
}

func TestErrorMapsShareAScale(t *testing.T) {
	flat := func(value float64) view { return view{1, 1, []float64{value}, ""} }
	for want, maps := range map[shading][]view{
		{top: 0.5, heat: true}:           {flat(0.1), flat(0.43), flat(0)},
		{top: 1, decades: 8, heat: true}: {flat(0.43), flat(2e-7)},
		{top: 1, heat: true}:             {flat(0)},
	} {
		if got := errorShading(maps); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

func TestSheetsHaveAPanelForEachPart(t *testing.T) {
	head, _ := phantom.Phantom{Size: []int{64}}.Image()
	mask, _ := masks.New(masks.Pattern{Lines: 8}, head.Shape)
	spread, _, _ := masks.PointSpread(mask)
	spokes, _ := trajectory.New(trajectory.Pattern{Frames: 2}, 64)
	result, curve := Result{"tv", "two\nlines", head}, Plot{Series: []Series{{X: []float64{1, 2}, Y: []float64{2, 1}}}}
	check := func(columns, rows int) func(image.Image, error) {
		return func(figure image.Image, err error) {
			t.Helper()
			if err != nil {
				t.Fatal(err)
			}
			var file bytes.Buffer
			if err := WritePNG(&file, figure); err != nil {
				t.Fatal(err)
			}
			if size, err := png.DecodeConfig(&file); err != nil || size.Width/270 != columns || size.Height/320 != rows {
				t.Errorf("the sheet is %d×%d, want %d×%d panels; %v", size.Width, size.Height, columns, rows, err)
			}
			if brain := pixelsOf(figure, color.RGBA{51, 51, 51, 255}); (brain > 15000) == (rows == 1 && columns == 3) {
				t.Errorf("%d pixels have the grey of the phantom's brain", brain)
			}
		}
	}
	check(3, 2)(Reconstruction(Scan{Reference: head, Mask: mask}, result, result, curve))
	check(2, 1)(Reconstruction(Scan{Trajectory: spokes}, Result{}, result, Plot{}))
	half := Map{Name: "Half", Values: array.Map(head, func(complex128) float64 { return 0.5 }), Top: 1}
	check(2, 2)(Reconstruction(Scan{Trajectory: spokes}, Result{}, result, Plot{}, half, half))
	check(4, 3)(Comparison(Scan{Reference: head, Mask: mask}, []Result{result, result, result}, curve))
	check(4, 1)(Comparison(Scan{Mask: mask}, []Result{result, result, result}))
	check(3, 1)(Mask("radial", "", mask, spread))
	for _, results := range [][]Result{nil, {{}}, {{Image: counting([]int{3, 3})}}} {
		if _, err := Comparison(Scan{Reference: head}, results); err == nil {
			t.Errorf("the results %v were drawn", results)
		}
	}
}

func TestAnimationKeepsOneWindow(t *testing.T) {
	series := counting([]int{3, 2, 1}, array.Frame, array.Y, array.X)
	var file bytes.Buffer
	if err := WriteGIF(&file, series); err != nil {
		t.Fatal(err)
	}
	animation, err := gif.DecodeAll(&file)
	if err != nil || len(animation.Image) != 3 {
		t.Fatalf("the animation is %v, %v", animation, err)
	}
	for i, frame := range animation.Image {
		if grey := color.GrayModel.Convert(frame.At(0, 0)).(color.Gray).Y; int(grey) != 102*i {
			t.Errorf("frame %d starts with grey %d, want %d", i, grey, 102*i)
		}
	}
}

func BenchmarkReconstruction(b *testing.B) {
	head, _ := phantom.Phantom{}.Image()
	other, _ := phantom.Phantom{Name: "shaded"}.Image()
	mask, _ := masks.New(masks.Pattern{Lines: 8}, head.Shape)
	for b.Loop() {
		figure, err := Reconstruction(Scan{Title: "Title", Reference: head, Mask: mask}, Result{Image: other}, Result{Image: other},
			Plot{Series: []Series{{X: []float64{1, 2}, Y: []float64{2, 1}}}})
		if err != nil || WritePNG(io.Discard, figure) != nil {
			b.Fatal(err)
		}
	}
}
