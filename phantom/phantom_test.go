package phantom

import (
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/property"
)

func image(t rapid.TB, p Phantom) *array.Array[complex128] {
	t.Helper()
	drawn, err := p.Image()
	if err != nil {
		t.Fatalf("%+v: %v", p, err)
	}
	return drawn
}

// The counts are those of the same membership test on every pixel, in NumPy.
func TestSheppLoganLevels(t *testing.T) {
	got := map[int]int{}
	for _, v := range image(t, Phantom{}).Data {
		got[int(math.Round(10*real(v)))]++
	}
	for level, want := range map[int]int{0: 38127, 1: 91, 2: 21579, 3: 2841, 4: 52, 10: 2846} {
		if got[level] != want {
			t.Errorf("%d pixels have the value 0.1×%d, want %d", got[level], level, want)
		}
	}
	if brain := image(t, Phantom{Name: original}).Data[128*256+128]; math.Abs(real(brain)-1.02) > 1e-12 {
		t.Errorf("the original phantom's centre is %v, want 1.02", brain)
	}
}

func TestDrawEqualsTheTestOfEveryPixel(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		height, width := rapid.IntRange(1, 60).Draw(t, "height"), rapid.IntRange(1, 60).Draw(t, "width")
		tenths := func(low, high int) float64 { return float64(rapid.IntRange(low, high).Draw(t, "tenths")) / 10 }
		e := Ellipse{1, tenths(1, 15), tenths(1, 15), tenths(-12, 12), tenths(-12, 12), 150 * tenths(-12, 12)}
		drawn, err := Draw([]Ellipse{e}, height, width)
		if err != nil {
			t.Fatal(err)
		}
		sin, cos := e.sincos()
		for i, got := range drawn.Data {
			dx, dy := coordinates(width)[i%width]-e.X, -coordinates(height)[i/width]-e.Y
			u, v := (float64(dx*cos)+float64(dy*sin))/e.A, (float64(dy*cos)-float64(dx*sin))/e.B
			if inside := float64(u*u)+float64(v*v) <= 1; inside != (got == 1) {
				t.Fatalf("pixel %d of %+v is %v", i, e, got)
			}
		}
	})
}

func TestPhantomsAreRealAndNotNegative(t *testing.T) {
	for _, name := range Names() {
		for seed := range uint64(10) {
			p := Phantom{Name: name, Size: []int{33, 48}, Seed: seed}
			plain := image(t, p)
			if slices.ContainsFunc(plain.Data, func(v complex128) bool { return real(v) < 0 || imag(v) != 0 || real(v) > 1 && name != original }) {
				t.Fatalf("%+v has a pixel that is complex or out of range", p)
			}
			p.Seed++
			if varies := name == random || name == shaded; slices.Equal(image(t, p).Data, plain.Data) == varies {
				t.Fatalf("%+v does not follow its seed", p)
			}
		}
	}
}

func TestPhaseKeepsTheMagnitude(t *testing.T) {
	plain, turned := image(t, Phantom{Size: []int{40}}), image(t, Phantom{Size: []int{40}, Phase: true})
	var sum, magnitudes complex128
	for i, v := range turned.Data {
		if math.Abs(cmplx.Abs(v)-real(plain.Data[i])) > 1e-14 {
			t.Fatalf("pixel %d is %v, from %v", i, v, plain.Data[i])
		}
		sum, magnitudes = sum+v, magnitudes+plain.Data[i]
	}
	if cmplx.Abs(sum) > 0.9*real(magnitudes) {
		t.Error("the phase hardly varies")
	}
}

func TestVolumeHasTheMassOfItsEllipsoids(t *testing.T) {
	p := Phantom{Size: []int{50, 70, 60}}
	var got, want float64
	for _, v := range image(t, p).Data {
		got += real(v) * spacing(50) * spacing(70) * spacing(60)
	}
	for _, body := range p.bodies() {
		want += body.Value * 4 / 3 * math.Pi * body.A * body.B * body.c
	}
	if math.Abs(got/want-1) > 0.01 {
		t.Errorf("the mass is %g, want %g", got, want)
	}
	if shape := image(t, Phantom{Name: volume, Size: []int{20, 12}}).Shape; !slices.Equal(shape, []int{12, 20, 12}) {
		t.Errorf("the volume has shape %v", shape)
	}
}

func TestKSpaceMatchesTheFourierSumOfThePixels(t *testing.T) {
	const height, width = 301, 240
	ellipses := []Ellipse{{1, .5, .2, .3, -.2, 25}, {-.4, .1, .3, -.4, .5, -70}}
	drawn, _ := Draw(ellipses, height, width)
	points, _ := array.From([]complex128{0, .004, .003i, -.011 + .007i, .02 + .013i}, []int{5})
	got, err := KSpace(ellipses, height, width, points)
	if err != nil {
		t.Fatal(err)
	}
	for j, k := range points.Data {
		var want complex128
		for i, v := range drawn.Data {
			if v != 0 {
				want += v * cmplx.Rect(1/math.Sqrt(height*width), -2*math.Pi*(real(k)*float64(i%width-width/2)+imag(k)*float64(i/width-height/2)))
			}
		}
		if cmplx.Abs(got.Data[j]-want) > 0.003*cmplx.Abs(got.Data[0]) {
			t.Errorf("at %v got %v, want %v", k, got.Data[j], want)
		}
	}
}

func TestOnlyPlainPhantomsHaveEllipses(t *testing.T) {
	p := Phantom{Name: random, Size: []int{30, 20}, Seed: 3}
	if drawn, _ := Draw(p.Ellipses(), 30, 20); !slices.Equal(drawn.Data, image(t, p).Data) {
		t.Error("the ellipses do not draw the phantom")
	}
	for _, p := range []Phantom{{Phase: true}, {Name: shaded}, {Name: volume}, {Size: []int{4, 4, 4}}, {Name: "?"}} {
		if p.Ellipses() != nil {
			t.Errorf("%+v claims to be a sum of ellipses", p)
		}
	}
}

func TestBadPhantomsAreRefused(t *testing.T) {
	for word, p := range map[string]Phantom{
		"did you mean shepp-logan?": {Name: "shep-logan"}, "not positive": {Size: []int{0}},
		"too large": {Size: []int{100000}}, "three lengths": {Size: []int{2, 2, 2, 2}},
	} {
		if _, err := p.Image(); err == nil || !strings.Contains(err.Error(), word) {
			t.Errorf("%+v gives %v, want %q", p, err, word)
		}
	}
}

func BenchmarkSheppLogan(b *testing.B) {
	for b.Loop() {
		image(b, Phantom{})
	}
}
