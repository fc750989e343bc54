package coils_test

import (
	"errors"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/coils"
	"github.com/mrirecon/mrirecon/internal/property"
)

// A centred box among isolated samples is found exactly, or refused if it is too small.
func TestCalibrationRegion(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		axes := []array.Axis{array.Z, array.Y, array.X}[rapid.IntRange(0, 1).Draw(t, "skipped axes"):]
		var shape, want []int
		usable := true
		for range axes {
			n := rapid.IntRange(2, 20).Draw(t, "length")
			side := n - rapid.IntRange(0, n).Draw(t, "missing")
			shape, want, usable = append(shape, n), append(want, side), usable && side >= min(n, 8)
		}
		mask := must(array.New[bool](shape, axes...))
		for i := range mask.Data {
			inside, even, rest := true, true, i
			for a, n := range slices.Backward(shape) {
				at := rest%n - (n/2 - want[a]/2)
				inside, even, rest = inside && at >= 0 && at < want[a], even && rest%n%2 == 0, rest/n
			}
			mask.Data[i] = inside || even
		}
		got, err := coils.CalibrationRegion(mask)
		if usable && !slices.Equal(got, want) || !usable && !errors.Is(err, coils.ErrNoCalibration) {
			t.Fatalf("found %v (%v) for a box of %v in %v", got, err, want, shape)
		}
	})
}
