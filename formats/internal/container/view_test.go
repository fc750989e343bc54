package container

import (
	"bytes"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/property"
)

// counting returns a variable whose elements are their own positions in storage.
func counting(shape []int, columnMajor bool) *View {
	data := make([]float32, product(shape))
	for i := range data {
		data[i] = float32(i)
	}
	v := &Variable{Shape: shape, ColumnMajor: columnMajor, Type: TypeOf[float32]()}
	v.Open = InMemory(&array.Array[float32]{Shape: v.StoredShape(), Data: data}).Open
	view, _ := NewView(v)
	return view
}

func TestAnyBoxOfAnyOrderMatchesIndexing(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		shape := rapid.SliceOfN(rapid.SampledFrom([]int{1, 2, 3, 9, 20}), 1, 4).Draw(t, "shape")
		columnMajor := rapid.Bool().Draw(t, "column-major")
		view := counting(shape, columnMajor)
		order := rapid.Permutation(view.Positions(func(int) bool { return true })).Draw(t, "order")
		view = view.Select(order...)
		start, count := make([]int, len(shape)), make([]int, len(shape))
		for i, n := range view.Shape {
			start[i] = rapid.IntRange(0, n-1).Draw(t, "start")
			count[i] = n - start[i] - rapid.IntRange(0, n-start[i]-1).Draw(t, "margin")
		}
		got, err := Read[complex128](view, start, count)
		if err != nil {
			t.Fatal(err)
		}
		for n, value := range got {
			want := 0
			for i := range count {
				stride := product(shape[order[i]+1:])
				if columnMajor {
					stride = product(shape[:order[i]])
				}
				want += (start[i] + n/product(count[i+1:])%count[i]) * stride
			}
			if value != complex(float64(want), 0) {
				t.Fatalf("element %d is %v, not %d", n, value, want)
			}
		}
	})
}

func TestStreamingInBlocksMatchesOneRead(t *testing.T) {
	for _, shape := range [][]int{{}, {smallBlock + 1}, {3, 700, 400}, {2, 3, 100_000}} {
		for _, columnMajor := range []bool{false, true} {
			view := counting(shape, columnMajor)
			want, err := ReadAll[float64](view)
			var got bytes.Buffer
			if err != nil || Stream(&got, view, TypeOf[float64]()) != nil || !slices.Equal(got.Bytes(), Bytes(want)) {
				t.Errorf("shape %v, column-major %t differs: %v", shape, columnMajor, err)
			}
		}
	}
}
