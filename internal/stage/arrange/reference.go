package arrange

import (
	"fmt"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/inspect"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// referenceSide bounds the part of a reference scan that is kept. Sensitivities are smooth, so
// the rest adds nothing.
const referenceSide = 64

// arrangeReference returns the centre of a reference scan, with any frames summed.
func arrangeReference(given *scan.Array, s scan.Shape) (*scan.Array, error) {
	if given == nil {
		return nil, nil
	}
	frames, err := given.Arrange(s.Axes(array.Frame, array.Coil)...)
	if err != nil || frames.Len(array.Coil) != s.Coils || s.Z > 1 && frames.Shape[2] == 1 {
		return nil, fmt.Errorf("the reference scan is %s (%s), but it needs the data's %d coils and its spatial axes, by name",
			array.FormatShape(given.Shape), array.FormatAxes(given.Axes), s.Coils)
	}
	block := inspect.CentreOf(nil, frames, nil).Block
	for i, n := range s.Lengths() {
		if have, keep := frames.Shape[2+i], min(n, referenceSide); have > keep {
			frames = scan.Window(frames, 2+i, min(max(block[i]-keep/2, 0), have-keep), keep)
		}
	}
	sum := &scan.Array{Shape: frames.Shape[1:], Axes: frames.Axes[1:], Data: make([]complex128, len(frames.Data)/frames.Shape[0])}
	for i, v := range frames.Data {
		sum.Data[i%len(sum.Data)] += v
	}
	return sum, nil
}
