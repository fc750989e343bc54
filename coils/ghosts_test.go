package coils_test

import (
	"math"
	"testing"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/coils"
	"github.com/mrirecon/mrirecon/fourier"
)

func TestAGhostIsToldFromFaintTissue(t *testing.T) {
	const side, row, column = 64, 40, 4
	// A faint spot lies outside the object. The coils see it as they see some place along its row.
	for name, c := range map[string]struct {
		seenAt int
		ghost  bool
	}{"a ghost": {column + side/2, true}, "tissue": {column, false}, "a fold": {column + side, false}} {
		sc := scene{8, [3]int{1, side, side}, 0.6, 0.02}
		if name == "a fold" {
			sc.width = 0.98
		}
		k, plan := must(sc.images().Arrange(array.Coil, array.Y, array.X)), must(fourier.NewPlan[complex128](side, side))
		for coil := range sc.coils {
			image, seen := k.Data[coil*side*side:][:side*side], sc.sensitivity(coil, 0, float64(row)/side-0.5, float64(c.seenAt)/side-0.5)
			for i := range image {
				image[i] += seen * complex(0.2*math.Exp(-math.Pow(math.Hypot(float64(i/side-row), float64(i%side-column))/3, 2)), 0)
			}
			must(0, plan.Forward(image, image))
		}
		addNoise(k.Data, sc.noise, 1)
		ghosts := must(coils.ESPIRiT(t.Context(), k, nil, coils.Options{})).Ghosts
		if ghosts == nil {
			ghosts = must(array.New[float64]([]int{side, side}))
		}
		if got := ghosts.Data[row*side+column]; c.ghost && got < 0.9 || !c.ghost && got > 0.1 {
			t.Errorf("%s counts as %.2f of a ghost", name, got)
		}
		for i, v := range sc.images().Data[:side*side] {
			if v != 0 && ghosts.Data[i] > 0.1 {
				t.Fatalf("%s: pixel %d of the object counts as %.2f of a ghost", name, i, ghosts.Data[i])
			}
		}
	}
}
