package metrics

import (
	"testing"

	"github.com/mrirecon/mrirecon/array"
)

func TestPartsScoreAsTheWhole(t *testing.T) {
	image, reference := noisyPair(1, []int{4, 12, 9}, array.Slice, array.Y, array.X)
	want := compare(t, image, reference)
	parts := Accumulator{Peak: want.Peak}
	for i := range 4 {
		got, _ := image.Take(array.Slice, i)
		truth, _ := reference.Take(array.Slice, i)
		if err := parts.Add(got, truth); err != nil {
			t.Fatal(err)
		}
	}
	if got := parts.Scores(); !near(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
