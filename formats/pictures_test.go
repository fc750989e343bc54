package formats

import (
	"image"
	"image/png"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/mrirecon/mrirecon/array"
)

func TestPicturesKeepTheirLevels(t *testing.T) {
	for _, name := range []string{
		"grey.png", "rgb.png", "alpha.png", "palette.png", "grey.bmp", "rgb.bmp", "grey.tif", "16.png", "16.tif", "pages.tif",
	} {
		f := mustOpen(t, fixture("pictures/"+name), Options{})
		want := rampOf("y,x", 3, 4)
		if name == "pages.tif" {
			want = rampOf("slice,y,x", 2, 3, 4)
		}
		assertSame(t, mustRead[float64](t, f), realPart(want))
	}
	if red := mustRead[float64](t, mustOpen(t, fixture("pictures/red.png"), Options{})); red.Data[0] != math.Round(0.299*255) {
		t.Errorf("the luma of red is %v", red.Data[0])
	}
}

func TestPicturesAsMasks(t *testing.T) {
	if got := mustRead[bool](t, mustOpen(t, fixture("pictures/bits.png"), Options{Role: Mask})); !slices.Equal(got.Data, checkers) {
		t.Errorf("one bit: %v", got.Data)
	}
	for i, sampled := range mustRead[bool](t, mustOpen(t, fixture("pictures/mask.jpg"), Options{Role: Mask})).Data {
		if sampled != checkers[i/36*4+i%12/3] {
			t.Fatalf("JPEG's ringing changes pixel %d", i)
		}
	}
}

func TestStacksAreTiled(t *testing.T) {
	a := &array.Array[complex64]{Shape: []int{1, 2, 3}, Axes: axesOf("y,x,slice"), Data: []complex64{0, 102, 204i, -51, 153, 255}}
	img, err := png.Decode(strings.NewReader(contentOf(t, mustWrite(t, "a.png", a, WriteOptions{}))))
	if err != nil {
		t.Fatal(err)
	}
	if g := img.(*image.Gray); g.Stride != 4 || !slices.Equal(g.Pix, []byte{0, 51, 102, 153, 204, 255, 0, 0}) {
		t.Errorf("got %v", g)
	}
}

func TestAPictureKeepsItsBrightness(t *testing.T) {
	source := mustOpen(t, fixture("pictures/grey.png"), Options{})
	half := &array.Array[float64]{Shape: []int{2, 2}, Data: []float64{0, 51, 102, 102}}
	got := mustRead[float32](t, mustOpen(t, mustWrite(t, "a.png", half, WriteOptions{Source: source}), Options{}))
	if !slices.Equal(got.Data, []float32{0, 51, 102, 102}) {
		t.Errorf("got %v", got.Data)
	}
}

func TestKSpacePairsReadBack(t *testing.T) {
	want := rampOf("y,x", 5, 7)
	for i := range want.Data {
		want.Data[i] = cmplx.Rect(5e13*math.Pow(10, -float64(i)/7), float64(i)) // five decades
	}
	want.Data[3] = 0
	for _, name := range []string{"k.png", "k.tiff"} {
		path := mustWrite(t, name, want, WriteOptions{Role: KSpace})
		for i, got := range mustRead[complex128](t, mustOpen(t, path, Options{Phase: PhasePath(path)})).Data {
			if cmplx.Abs(got-want.Data[i]) > 1.5e-4*cmplx.Abs(want.Data[i]) {
				t.Errorf("%s: sample %d is %v, not %v", name, i, got, want.Data[i])
			}
		}
		if _, err := Open(t.Context(), path, Options{}); !mentions(err, "--phase", "k-phase") {
			t.Errorf("magnitude alone: %v", err)
		}
		if _, err := Open(t.Context(), PhasePath(path), Options{Phase: path}); !mentions(err, "open the magnitude") {
			t.Errorf("swapped: %v", err)
		}
	}
}

func TestPhaseInRadians(t *testing.T) {
	write := func(data ...float64) string {
		return mustWrite(t, "a.npy", &array.Array[float64]{Shape: []int{len(data)}, Data: data}, WriteOptions{})
	}
	got := mustRead[complex128](t, mustOpen(t, write(2, 3), Options{Phase: write(0, -math.Pi/2)}))
	if got.Data[0] != 2 || cmplx.Abs(got.Data[1]+3i) > 1e-15 {
		t.Errorf("got %v", got.Data)
	}
	if _, err := Load[complex128](t.Context(), write(2, 3), Options{Phase: write(0, 90)}); !mentions(err, "radians") {
		t.Errorf("degrees: %v", err)
	}
	if _, err := Open(t.Context(), write(2, 3), Options{Phase: write(0, 1, 2)}); !mentions(err, "shape") {
		t.Errorf("another shape: %v", err)
	}
}
