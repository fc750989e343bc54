package mrirecon

import (
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/property"
)

// drawScan returns random samples in any layout, on the grid or off it.
func drawScan(t *rapid.T) Data {
	random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
	filled := func(shape []int, axes []array.Axis, value func() float64) *complexArray {
		return array.Map(ok(array.New[complex128](shape, axes...)), func(complex128) complex128 { return complex(value(), value()) })
	}
	side, few := rapid.OneOf(rapid.IntRange(1, 12), rapid.IntRange(13, 70)), rapid.SampledFrom([]int{1, 1, 1, 2, 3, 5})
	height, width := side.Draw(t, "height"), side.Draw(t, "width")
	frames, coils := few.Draw(t, "frames"), few.Draw(t, "coils")
	var data Data
	space, spaceAxes := []int{1, height, width}, []array.Axis{array.Z, array.Y, array.X}
	if rapid.IntRange(0, 3).Draw(t, "kind") == 0 {
		path, axes := []int{few.Draw(t, "shots"), side.Draw(t, "samples")}, []array.Axis{array.Shot, array.Sample}
		data.Trajectory, data.Size = filled(path, axes, func() float64 { return random.Float64() - 0.5 }), [2]int{height, width}
		data.KSpace = filled(append([]int{frames, coils}, path...), append([]array.Axis{array.Frame, array.Coil}, axes...), random.NormFloat64)
	} else {
		space[0] = few.Draw(t, "depth")
		data.KSpace = filled(append([]int{frames, coils}, space...), append([]array.Axis{array.Frame, array.Coil}, spaceAxes...), random.NormFloat64)
		axes := rapid.SampledFrom([][]array.Axis{{array.Y}, {array.X}, {array.Z, array.Y}, {array.Y, array.X}, {array.Frame, array.Y}}).Draw(t, "mask")
		var shape []int
		for _, axis := range axes {
			shape = append(shape, data.KSpace.Len(axis))
		}
		density := rapid.SampledFrom([]float64{0, 0.5, 1}).Draw(t, "density")
		data.Mask = array.Map(ok(array.New[bool](shape, axes...)), func(bool) bool { return random.Float64() < density })
		data.Mask.Data[random.IntN(len(data.Mask.Data))] = true
	}
	if rapid.Bool().Draw(t, "maps") {
		data.Maps = filled(append([]int{coils}, space...), append([]array.Axis{array.Coil}, spaceAxes...), random.NormFloat64)
	}
	data.KSpace = ok(data.KSpace.Arrange(rapid.Permutation(data.KSpace.Axes).Draw(t, "order")...))
	return data
}

func TestAnyScanGivesOneFiniteImageOnAnyThreads(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		data := drawScan(t)
		options := Options{
			Model:         rapid.SampledFrom(imageModels()).Draw(t, "model").Name,
			Constraint:    rapid.SampledFrom([]Constraint{"", "", Real, NonNegative, Range(-1, 1)}).Draw(t, "constraint"),
			Lambda:        rapid.SampledFrom([]*float64{nil, new(0.0)}).Draw(t, "lambda"),
			Precision:     rapid.SampledFrom([]Precision{AutoPrecision, Single, Double}).Draw(t, "precision"),
			WrapTime:      rapid.Bool().Draw(t, "wrap"),
			Combine:       rapid.SampledFrom([]Combination{"", RootSumOfSquares, ThroughMaps}).Draw(t, "combine"),
			MeasureNoise:  rapid.IntRange(0, 4).Draw(t, "noise") == 4,
			MeasureDetail: rapid.IntRange(0, 4).Draw(t, "detail") == 4,
			MaxIterations: 12,
			Threads:       1,
		}
		first, err := Reconstruct(t.Context(), data, options)
		if refusal, refused := errors.AsType[*OptionError](err); refused && refusal.Option == "Constraint" && data.KSpace.Len(array.Coil) > 1 {
			return
		} else if err != nil {
			t.Fatal(err)
		}
		if slices.ContainsFunc(first.Image.Data, func(v complex128) bool { return !(cmplx.Abs(v) < 1e4) }) {
			t.Fatalf("the image is not of the size of the data: %+v", first.Report)
		}
		options.Threads = 2
		second, err := Reconstruct(t.Context(), data, options)
		if err != nil || !slices.Equal(second.Image.Data, first.Image.Data) {
			t.Fatalf("two threads give another image, or %v", err)
		}
		for _, maps := range [][2]*array.Array[float64]{{first.NoiseMap, second.NoiseMap}, {first.DetailMap, second.DetailMap}} {
			if m := maps[0]; m != nil && (!slices.Equal(m.Shape, first.Image.Shape) || !slices.Equal(m.Data, maps[1].Data) ||
				slices.ContainsFunc(m.Data, func(v float64) bool { return !(v >= 0) || math.IsInf(v, 0) })) {
				t.Fatalf("a map has another shape, is not finite, or differs on two threads: %+v", first.Report)
			}
		}
	})
}
