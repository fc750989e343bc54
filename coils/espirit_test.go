package coils_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/coils"
)

var ordinary = scene{8, [3]int{1, 72, 61}, 0.8, 0.05}

func TestRecoversSimulatedMaps(t *testing.T) {
	for _, c := range []struct {
		scene
		sets      int
		tolerance float64
	}{
		{ordinary, 1, 0.01},
		{scene{8, [3]int{1, 64, 64}, 0.8, 0}, 1, 0.01},
		{scene{8, [3]int{1, 64, 64}, 0.8, 1}, 1, 0.06},
		{scene{2, [3]int{1, 64, 48}, 0.8, 0.05}, 1, 0.02},
		{scene{3, [3]int{1, 64, 48}, 0.8, 0.05}, 1, 0.02},
		{scene{4, [3]int{1, 64, 48}, 0.9, 0.05}, 1, 0.02},
		{scene{24, [3]int{1, 48, 48}, 0.8, 0.05}, 1, 0.01},
		{scene{6, [3]int{1, 17, 20}, 0.8, 0.01}, 1, 0.02},
		{scene{8, [3]int{1, 64, 64}, 1.3, 0.05}, 2, 0.02},
		{scene{6, [3]int{20, 32, 27}, 0.8, 0.05}, 1, 0.02},
		{scene{6, [3]int{16, 24, 32}, 1.4, 0.05}, 2, 0.03},
	} {
		t.Run(fmt.Sprint(c.scene), func(t *testing.T) {
			if testing.Short() && (c.shape[0] > 1 || c.coils > 8) {
				t.Skip("slow")
			}
			s := must(coils.ESPIRiT(t.Context(), c.kspace(), nil, coils.Options{}))
			if got := s.Maps.Len(array.Set); got != c.sets {
				t.Errorf("%d sets, want %d", got, c.sets)
			}
			got := unexplained(s.Maps, c.images())
			t.Logf("unexplained %.4f, noise %.3g", got, s.Noise)
			if !(got <= c.tolerance) {
				t.Errorf("the maps leave %.4f of the images unexplained, want at most %g", got, c.tolerance)
			}
			if ratio := s.Noise / c.noise; c.noise >= 0.05 && c.coils >= 6 && c.sets == 1 && !(ratio > 0.85 && ratio < 1.25) {
				t.Errorf("noise %.3g, want about %g", s.Noise, c.noise)
			}
			wantOrthonormal(t, s)
		})
	}
}

func wantOrthonormal(t *testing.T, s *coils.Sensitivities) {
	t.Helper()
	sets, n := s.Maps.Len(array.Set), s.Maps.Len(array.Coil)
	pixels := len(s.Eigenvalues.Data) / sets
	first, last := s.Maps.Data, s.Maps.Data[(sets-1)*n*pixels:]
	for i := range pixels {
		got, want := []complex128{inner(first, first, n, pixels, i)}, []complex128{1}
		if sets == 2 {
			got, want = append(got, inner(first, last, n, pixels, i), inner(last, last, n, pixels, i)), append(want, 0, 0)
			if s.Eigenvalues.Data[pixels+i] >= 0.8 {
				want[2] = 1
			}
		}
		wantClose(t, "inner products of the sets", got, want, 1e-9)
	}
}

func TestMapsAreSmoothAndCropped(t *testing.T) {
	s := must(coils.ESPIRiT(t.Context(), ordinary.kspace(), nil, coils.Options{Crop: 0.8}))
	images, width := ordinary.images(), ordinary.shape[2]
	pixels := len(s.Eigenvalues.Data)
	for i := range pixels {
		if images.Data[i] == 0 {
			continue
		}
		if s.Eigenvalues.Data[i] < 0.97 {
			t.Fatalf("eigenvalue %g inside the object", s.Eigenvalues.Data[i])
		}
		for _, step := range []int{1, width} {
			if v := inner(s.Maps.Data, s.Maps.Data[step:], ordinary.coils, pixels, i); cmplx.Abs(v-1) > 0.03 {
				t.Fatalf("neighbours at pixel %d have inner product %v", i, v)
			}
		}
	}
	if s.Maps.Data[0] != 0 {
		t.Errorf("the corner is not cropped: eigenvalue %g", s.Eigenvalues.Data[0])
	}
}

func TestInvariances(t *testing.T) {
	for _, sc := range []scene{ordinary, {6, [3]int{1, 50, 64}, 1.3, 0.05}} {
		k := sc.kspace()
		want := must(coils.ESPIRiT(t.Context(), k, nil, coils.Options{}))
		for _, factor := range []complex128{1e-9, 1e13, 1e-200, cmplx.Rect(1, 0.7)} {
			got := must(coils.ESPIRiT(t.Context(), array.Map(k, func(v complex128) complex128 { return v * factor }), nil, coils.Options{}))
			wantClose(t, fmt.Sprint("maps of data times ", factor), got.Maps.Data, want.Maps.Data, 1e-7)
			if ratio := got.Noise / want.Noise / cmplx.Abs(factor); math.Abs(ratio-1) > 1e-6 {
				t.Errorf("noise of data times %v is off by a factor of %g", factor, ratio)
			}
		}
		for name, change := range map[string]func(*complexArray) *complexArray{"transposed": transposed, "reordered": reversedCoils} {
			got := must(coils.ESPIRiT(t.Context(), change(k), nil, coils.Options{}))
			wantClose(t, name, change(got.Maps).Data, want.Maps.Data, 1e-7)
		}
	}
}

func transposed(a *complexArray) *complexArray {
	swapped := a.Clone()
	slices.Reverse(swapped.Axes[len(a.Axes)-2:])
	return must(swapped.Arrange(a.Axes...))
}

func reversedCoils(a *complexArray) *complexArray {
	out, n := a.Clone(), a.Len(array.Coil)
	for c := range n {
		if err := out.Put(array.Coil, c, must(a.Take(array.Coil, n-1-c))); err != nil {
			panic(err)
		}
	}
	return out
}

func TestUsesOnlyMeasuredSamples(t *testing.T) {
	k, width := ordinary.kspace(), ordinary.shape[2]
	mask := must(array.New[bool]([]int{width}, array.X))
	for x := range width {
		mask.Data[x] = x%3 == 0 || (x >= width/2-8 && x < width/2+8)
	}
	for i := range k.Data {
		if !mask.Data[i%width] {
			k.Data[i] = cmplx.NaN()
		}
	}
	s := must(coils.ESPIRiT(t.Context(), k, mask, coils.Options{}))
	if !slices.Equal(s.Calibration, []int{32, 16}) {
		t.Errorf("calibration region %v, want 32x16", s.Calibration)
	}
	if got := unexplained(s.Maps, ordinary.images()); !(got < 0.015) {
		t.Errorf("the maps leave %.4f unexplained", got)
	}
}

func TestDegenerateCoils(t *testing.T) {
	k, images := ordinary.kspace(), ordinary.images()
	pixels := len(k.Data) / ordinary.coils
	for _, data := range [][]complex128{k.Data, images.Data} {
		clear(data[:pixels])
		copy(data[pixels:], data[2*pixels:3*pixels])
	}
	s := must(coils.ESPIRiT(t.Context(), k, nil, coils.Options{}))
	if got := unexplained(s.Maps, images); !(got < 0.015) || s.Noise < ordinary.noise/2 {
		t.Errorf("with a dead and a repeated coil: %.4f unexplained, noise %g", got, s.Noise)
	}
	one := must(coils.ESPIRiT(t.Context(), must(k.Take(array.Coil, 4)), nil, coils.Options{}))
	wantClose(t, "one coil", one.Maps.Data, slices.Repeat([]complex128{1}, pixels), 1e-12)
}

func TestForcedSets(t *testing.T) {
	for sets, sc := range map[int]scene{2: ordinary, 1: {8, [3]int{1, 64, 64}, 1.3, 0.05}} {
		s := must(coils.ESPIRiT(t.Context(), sc.kspace(), nil, coils.Options{Sets: sets}))
		if got := s.Maps.Len(array.Set); got != sets {
			t.Errorf("%d sets, want %d", got, sets)
		}
		wantOrthonormal(t, s)
	}
}

func TestESPIRiTRefusesBadInput(t *testing.T) {
	k := ordinary.kspace()
	for _, o := range []coils.Options{{Sets: 3}, {Crop: 1}, {Crop: math.NaN()}, {Calibration: 4}, {Kernel: 1}, {Kernel: 99}} {
		if _, err := coils.ESPIRiT(t.Context(), k, nil, o); err == nil {
			t.Errorf("%+v was accepted", o)
		}
	}
	nan, unnamed := k.Clone(), k.Clone()
	nan.Data[36*61+30], unnamed.Axes = cmplx.NaN(), nil
	for name, bad := range map[string]*complexArray{"nil": nil, "NaN": nan, "no names": unnamed} {
		if _, err := coils.ESPIRiT(t.Context(), bad, nil, coils.Options{}); err == nil || errors.Is(err, coils.ErrNoCalibration) {
			t.Errorf("%s: error %v", name, err)
		}
	}
	zero := must(array.New[complex128](k.Shape, k.Axes...))
	for _, mask := range []*array.Array[bool]{nil, must(array.From([]bool{true}, []int{1}))} {
		if _, err := coils.ESPIRiT(t.Context(), zero, mask, coils.Options{}); !errors.Is(err, coils.ErrNoCalibration) {
			t.Errorf("zero k-space: error %v", err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := coils.ESPIRiT(ctx, k, nil, coils.Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: error %v", err)
	}
}

func BenchmarkESPIRiT(b *testing.B) {
	for _, s := range []scene{{8, [3]int{1, 230, 180}, 0.8, 0.05}, {16, [3]int{1, 640, 368}, 0.8, 0.05},
		{32, [3]int{1, 256, 256}, 0.8, 0.05}, {8, [3]int{64, 64, 64}, 0.8, 0.05}} {
		b.Run(array.FormatShape(append([]int{s.coils}, s.shape[:]...)), func(b *testing.B) {
			k := s.kspace()
			b.ReportAllocs()
			for b.Loop() {
				must(coils.ESPIRiT(b.Context(), k, nil, coils.Options{}))
			}
		})
	}
}
