package array

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/mrirecon/mrirecon/internal/property"
)

// counting returns an array whose elements spell their index along x, y and z in decimal.
func counting(lengths map[Axis]int, axes []Axis) *Array[float64] {
	a := &Array[float64]{Axes: axes, Data: []float64{0}}
	for _, axis := range axes {
		var data []float64
		for _, v := range a.Data {
			for i := range lengths[axis] {
				data = append(data, v+float64(i)*map[Axis]float64{X: 1, Y: 10, Z: 100}[axis])
			}
		}
		a.Shape, a.Data = append(a.Shape, lengths[axis]), data
	}
	return a
}

func TestLayoutKeepsEachElementAtItsIndex(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		length, order := rapid.IntRange(1, 9), rapid.Permutation([]Axis{X, Y, Z})
		lengths := map[Axis]int{X: length.Draw(t, "x"), Y: length.Draw(t, "y"), Z: length.Draw(t, "z"), Coil: 2}
		a, to := counting(lengths, order.Draw(t, "from")), order.Draw(t, "to")
		if got, err := a.Arrange(to...); err != nil || !slices.Equal(got.Data, counting(lengths, to).Data) {
			t.Fatalf("Arrange gives %v, %v", got, err)
		}
		want := counting(lengths, slices.Insert(slices.Clone(to), 1, Coil))
		if got, err := a.Broadcast(want.Shape, want.Axes...); err != nil || !slices.Equal(got.Data, want.Data) {
			t.Fatalf("Broadcast gives %v, %v", got, err)
		}
		rebuilt, _ := New[float64](a.Shape, a.Axes...)
		for y := range lengths[Y] {
			part, err := a.Take(Y, y)
			if err != nil || part.Data[0] != float64(10*y) || rebuilt.Put(Y, y, part) != nil {
				t.Fatalf("Take gives %v, %v", part, err)
			}
		}
		if !slices.Equal(rebuilt.Data, a.Data) {
			t.Fatalf("Put gives %v", rebuilt.Data)
		}
	})
}

func TestRefusals(t *testing.T) {
	a := counting(map[Axis]int{X: 2, Y: 3}, []Axis{Y, X})
	failures := map[string]error{}
	_, failures["huge shape"] = New[bool]([]int{1 << 30, 1 << 30, 1 << 30})
	_, failures["empty axis"] = New[bool]([]int{2, 0})
	_, failures["short data"] = From(make([]bool, 3), []int{2, 2})
	_, failures["dropped axis"] = a.Arrange(X)
	_, failures["other length"] = a.Broadcast([]int{3, 4}, Y, X)
	_, failures["index past the end"] = a.Take(Y, 3)
	_, failures["repeated name"] = ParseAxes("y,y")
	_, failures["unknown name"] = ParseAxes("coils,y,x")
	for name, err := range failures {
		if err == nil {
			t.Errorf("%s is accepted", name)
		}
	}
}

func FuzzParseAxes(f *testing.F) {
	f.Add(" Coil, y,x")
	f.Fuzz(func(t *testing.T, text string) {
		if axes, err := ParseAxes(text); err == nil {
			if again, err := ParseAxes(FormatAxes(axes)); err != nil || !slices.Equal(again, axes) {
				t.Errorf("%q gives %v, and then %v, %v", text, axes, again, err)
			}
		}
	})
}
