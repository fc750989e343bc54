package measure

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/scan/scantest"
)

const side = 64

// zeroFilling measures a flat object in two coils, of which the image shows the first. Only so many central rows are kept.
func zeroFilling(rows int) Input {
	flat := scantest.New(2, side)
	clear(flat.KSpace.Data)
	for i, v := range scantest.Noise(1, len(flat.KSpace.Data)) {
		flat.KSpace.Data[i] = 1e-9 * v // so that every sample counts as measured
	}
	flat.KSpace.Data[side*side/2+side/2] = 3i * side
	s := flat.Without(func(k int) bool { return 2*k < -rows || 2*k >= rows }).Samples()
	in := Input{Samples: s, Model: scantest.Must(s.ZeroFilled(context.Background())), Level: 0.05}
	in.Show = func(coilImages []complex128) (*scan.Array, error) {
		return array.From(coilImages[:side*side], []int{side, side}, array.Y, array.X)
	}
	in.Again = func(ctx context.Context, kspace *scan.Array) (*scan.Array, error) {
		coilImages, err := s.With(kspace).ZeroFilled(ctx)
		if err != nil {
			return nil, err
		}
		return in.Show(coilImages)
	}
	in.Image = scantest.Must(in.Again(context.Background(), s.KSpace))
	return in
}

func mean(a *scan.Array) (sum float64) {
	for _, v := range a.Data {
		sum += real(v) / float64(len(a.Data))
	}
	return sum
}

func TestTheNoiseOfZeroFillingIsThatOfItsSamples(t *testing.T) {
	for _, c := range []struct {
		rows   int
		colour linalg.Matrix
		gain   float64
	}{{side, linalg.Matrix{}, 1}, {side / 2, linalg.Matrix{}, 1}, {side, linalg.Matrix{Rows: 2, Columns: 2, Data: []complex128{1.2, 1.6i, 0, 1}}, 2}} {
		in := zeroFilling(c.rows)
		in.Colour = c.colour
		got := scantest.Must(Spread(t.Context(), in))
		NoiseMap(got)
		// Half of the noise's power lies along the signal.
		if want := c.gain * in.Level * math.Sqrt(float64(c.rows)/side/2); math.Abs(mean(got)/want-1) > 0.04 {
			t.Errorf("%d rows: the noise is %g, want %g", c.rows, mean(got), want)
		}
	}
}

func TestTheDetailOfZeroFillingIsThatOfItsPassband(t *testing.T) {
	for _, rows := range []int{side, side / 2, side / 4} {
		got := scantest.Must(Response(t.Context(), zeroFilling(rows)))
		DetailMap(got)
		// A spot keeps the share of its energy that lies in the rows. Its neighbours' ringing adds a little.
		want := 0.0
		for k := -rows / 2; k < rows/2; k++ {
			want += (1 + math.Cos(2*math.Pi*float64(k)/side)) / side
		}
		if math.Abs(mean(got)-want) > 0.03 {
			t.Errorf("%d rows: the detail is %g, want %g", rows, mean(got), want)
		}
	}
}

func TestAFailedTrialEndsTheMeasurement(t *testing.T) {
	in, failure := zeroFilling(side), errors.New("no")
	in.Again = func(context.Context, *scan.Array) (*scan.Array, error) { return nil, failure }
	for _, of := range []func(context.Context, Input) (*scan.Array, error){Spread, Response} {
		if _, err := of(t.Context(), in); !errors.Is(err, failure) {
			t.Errorf("got %v", err)
		}
	}
}

func TestSpotsKeepApartInAnyShape(t *testing.T) {
	for _, c := range []struct {
		size grid.Size
		spot int
	}{{grid.Size{Z: 1, Y: 1, X: 1}, 1}, {grid.Size{Z: 1, Y: 1, X: 50}, 2}, {grid.Size{Z: 1, Y: 31, X: 40}, 4}, {grid.Size{Z: 3, Y: 20, X: 25}, 8}} {
		s := scan.Shape{Size: c.size}
		pixels := scatter(s, rand.New(rand.NewPCG(1, 1)))
		if len(pixels) == 0 || len(pixels)%c.spot != 0 || len(slices.Compact(slices.Sorted(slices.Values(pixels)))) != len(pixels) {
			t.Fatalf("%v: the pixels are %v", c.size, pixels)
		}
		for i := 0; i < len(pixels); i += c.spot {
			for j := 0; j < i; j += c.spot {
				furthest := 0
				for axis, n := range s.Lengths() {
					stride := scan.Stride(s.Lengths(), axis)
					step := (pixels[i]/stride%n - pixels[j]/stride%n + n) % n
					furthest = max(furthest, min(step, n-step))
				}
				if furthest < gap {
					t.Fatalf("%v: two spots are %d apart", c.size, furthest)
				}
			}
		}
	}
}

func TestBlurIsAWeightedMeanInSpaceAlone(t *testing.T) {
	given := scantest.Random(1, "y,frame,x", 7, 2, 30)
	got := given.Clone()
	blur(got, 3)
	want := scantest.Filled("y,frame,x", given.Shape, func(at []int) complex128 {
		var sum, total complex128
		for y := range 7 {
			for x := max(at[2]-9, 0); x <= min(at[2]+9, 29); x++ {
				weight := cmplx.Exp(complex(-float64((y-at[0])*(y-at[0])+(x-at[2])*(x-at[2]))/18, 0))
				sum, total = sum+weight*scantest.At(given, y, at[1], x), total+weight
			}
		}
		return sum / total
	})
	if scantest.Differs(got, want, 1e-12) {
		t.Errorf("off by %g", scantest.Off(got.Data, want.Data))
	}
}

func TestTheObjectStandsOutFromAnyFloor(t *testing.T) {
	filled := func(inside, outside complex128) *scan.Array {
		return scantest.Filled("y,frame,x", []int{60, 3, 60}, func(at []int) complex128 {
			if math.Hypot(float64(at[0]-20), float64(at[2]-35)) < 16 {
				return inside
			}
			return outside
		})
	}
	for _, floor := range []complex128{0, 0.6} {
		if got := FindObject(filled(1i, floor)).Median(filled(2, 7)); got != 2 {
			t.Errorf("over a floor of %v, the median is %g", floor, got)
		}
	}
	if object, noise := FindObject(filled(1, 0.1)), FindObject(filled(0.1, 0.101)); noise.Weight > object.Weight/20 || object.Median(nil) != 0 {
		t.Errorf("the weights are %g and %g", object.Weight, noise.Weight)
	}
}
