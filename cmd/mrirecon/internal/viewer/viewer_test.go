package viewer

import (
	"bytes"
	"compress/zlib"
	"io"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/property"
)

// decode follows the description of code.
func decode(t rapid.TB, c code, p plane, count int) []complex128 {
	r, err := zlib.NewReader(bytes.NewReader(p.packed))
	if err != nil {
		t.Fatal(err)
	}
	raw, err := io.ReadAll(r)
	if err != nil {
		t.Fatal(err)
	}
	values := make([]complex128, count)
	for i := range values {
		var root, turns float64
		for b := range len(raw) / count {
			if digit := float64(raw[b*count+i]); b < c.MagnitudeBytes {
				root = 256*root + digit
			} else {
				turns += digit / math.Pow(256, float64(b-c.MagnitudeBytes+1))
			}
		}
		values[i] = cmplx.Rect(p.peak*math.Pow(root/(math.Pow(256, float64(c.MagnitudeBytes))-2), 2), 2*math.Pi*turns)
	}
	return values
}

func TestPlanesHoldTheArrayInAnyOrderOfAxes(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		axes := rapid.Permutation([]array.Axis{array.Frame, array.Slice, array.Y, array.X}).Draw(t, "axes")
		a, err := array.New[complex128](rapid.SliceOfN(rapid.IntRange(1, 3), 4, 4).Draw(t, "shape"), axes...)
		if err != nil {
			t.Fatal(err)
		}
		scale := math.Pow(10, float64(rapid.IntRange(-200, 200).Draw(t, "decade")))
		for i := range a.Data {
			a.Data[i] = cmplx.Rect(scale*float64(i), float64(i*i))
		}
		l, err := LayerOf(t.Context(), Outline{}, a)
		if err != nil {
			t.Fatal(err)
		}
		stack := slices.DeleteFunc(slices.Clone(axes), func(name array.Axis) bool { return name == array.Y || name == array.X })
		want, err := a.Arrange(append(stack, array.Y, array.X)...)
		if err != nil {
			t.Fatal(err)
		}
		var got []complex128
		for _, p := range l.planes {
			got = append(got, decode(t, l.code, p, a.Len(array.Y)*a.Len(array.X))...)
		}
		if !slices.EqualFunc(got, want.Data, func(g, w complex128) bool { return cmplx.Abs(g-w) <= 6e-5*cmplx.Abs(w) }) {
			t.Errorf("got %v, want %v", got, want.Data)
		}
	})
}

func TestALayerTooLargeForABrowserLosesPlanesAndSaysSo(t *testing.T) {
	l, err := NewLayer(Outline{Name: "big", Shape: []int{601, 512, 512}, Axes: []array.Axis{array.Slice, array.Y, array.X},
		Geometry: formats.Geometry{VoxelSize: map[array.Axis]float64{array.Slice: 2}}})
	if err != nil {
		t.Fatal(err)
	}
	if len(l.planes) != 201 || !l.Keeps(600) || l.Keeps(599) || l.axes[0].Spacing != 6 {
		t.Errorf("%d planes along %+v", len(l.planes), l.axes[0])
	}
	page := Page{Layers: []*Layer{l}}
	if notes := page.Omissions(); len(notes) != 1 || !strings.Contains(notes[0], "one plane in 3 along slice") {
		t.Errorf("notes %q", notes)
	}
	if err := page.Write(io.Discard); err == nil {
		t.Error("a layer without its planes was written")
	}
}

func TestPatternShowsThePlaneOfPhaseEncoding(t *testing.T) {
	mask := &array.Array[bool]{Shape: []int{2, 3, 2}, Axes: []array.Axis{array.Z, array.Y, array.X}, Data: make([]bool, 12)}
	mask.Data[8], mask.Data[9] = true, true
	picture, caption, err := Pattern(mask)
	if err != nil || caption != "z down, y across" || picture.Len(array.Y) != 2 || picture.Len(array.X) != 3 || slices.Index(picture.Data, true) != 4 {
		t.Errorf("got %v, %q, %v", picture, caption, err)
	}
}

func TestUsersTextStaysText(t *testing.T) {
	const odd = `</script><img src=x>{{report}}"`
	l, err := LayerOf(t.Context(), Outline{Name: odd}, &array.Array[float64]{Shape: []int{1, 1}, Axes: []array.Axis{array.Y, array.X}, Data: []float64{1}})
	if err != nil {
		t.Fatal(err)
	}
	l.Caption = odd
	var pages strings.Builder
	if err := (Page{Title: odd, Layers: []*Layer{l}, Report: []formats.Fact{{Name: odd, Value: odd}}, Warnings: []string{odd}}).Write(&pages); err != nil {
		t.Fatal(err)
	}
	entries := []Entry{{Name: odd, Summary: odd, Page: "a:b #1?.html", Picture: odd, Warnings: []string{odd}}, {Name: odd, Failure: odd}}
	if err := WriteIndex(&pages, odd, entries); err != nil {
		t.Fatal(err)
	}
	if text := pages.String(); strings.Contains(text, "<img src=x") || strings.Contains(text, `{{report}}"<`) || !strings.Contains(text, `href="./a:b%20%231%3F.html"`) {
		t.Errorf("markup or an address got through:\n%s", text[strings.LastIndex(text, "<body>"):])
	}
}
