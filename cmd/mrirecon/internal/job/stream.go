package job

import (
	"slices"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// streams reports whether the library reads the k-space and the maps from their files itself,
// in parts. It may then solve a volume or a series in slabs, and reuse memory from slice to slice.
func (s *Scan) streams() bool {
	return !s.simulated && !s.offGrid() && !s.degrades() && (s.kspace.Len(array.Z) > 1 || s.Frames() > 1 || s.Slices() > 1)
}

// zeroFilling returns the options for the zero-filled image that a figure shows beside a result.
// That of a large scan is cut into slabs too, within the memory that the result leaves.
func (r *run) zeroFilling(result *mrirecon.Result) mrirecon.Options {
	options := mrirecon.Options{Model: zeroFill, Threads: 1}
	if result.Slabs > 0 {
		budget, _ := r.sliceMemory(r.options) // the run has begun, so this has succeeded before
		options.MaxMemory = max(budget-scan.ComplexBytes*int64(len(result.Image.Data)), 1)
		least, _ := r.sliceMemory(options)
		options.MaxMemory, options.Threads = max(options.MaxMemory, least), r.options.Threads
	}
	return options
}

// centred returns the source with the library's origins in k-space and in the image.
func (s *Scan) centred(source *mrirecon.Source) *mrirecon.Source {
	out := scan.Source(*source)
	for at, axis := range out.Axes {
		if s.source.KSpaceCorner && slices.Contains(spatialAxes, axis) {
			out = scan.Rolled(out, at, (out.Shape[at]+1)/2)
		}
	}
	if read := out.Read; s.source.ImageCorner {
		out.Read = func(dst []complex128, start, count []int) error {
			err := read(dst, start, count)
			centerObjectIn(&array.Array[complex128]{Shape: count, Axes: out.Axes, Data: dst}, start, out.Shape)
			return err
		}
	}
	return (*mrirecon.Source)(&out)
}
