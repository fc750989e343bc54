package calibrate

import (
	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/coils"
	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// ghostGain is the gain on the maps of a ghost. Zero would erase any tissue that was taken for one.
const ghostGain = 0.3

// gains returns [scan.Maps.Gains] for maps that were found from some samples.
func gains(s scan.Samples, found *coils.Sensitivities) *scan.Array {
	if found.Ghosts == nil {
		return nil
	}
	out := &scan.Array{Shape: append([]int{1, 1}, found.Ghosts.Shape...), Axes: s.Axes(array.Set, array.Coil),
		Data: arena.Make[complex128](s.Space, len(found.Ghosts.Data))}
	for i, sure := range found.Ghosts.Data {
		out.Data[i] = complex(1-sure*(1-ghostGain), 0)
	}
	return out
}
