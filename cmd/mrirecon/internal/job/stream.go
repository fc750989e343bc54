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
	return !s.simulated && s.path == nil && !s.degrades() && (s.kspace.Len(array.Z) > 1 || s.Frames() > 1 || s.Slices() > 1)
}

// unread returns a source with the shape and axes of an outline, which may be nil.
func unread(outline *array.Array[complex128]) *mrirecon.Source {
	if outline == nil {
		return nil
	}
	return &mrirecon.Source{Shape: outline.Shape, Axes: outline.Axes}
}

// zeroFilling returns the options for the zero-filled image that a figure shows beside a result.
// That of a large scan is cut into slabs too, within the memory that the result leaves.
func (r *run) zeroFilling(result *mrirecon.Result) mrirecon.Options {
	options := mrirecon.Options{Model: zeroFill, Threads: 1}
	if result.Slabs > 0 {
		const complexBytes = 16
		budget, _ := r.sliceMemory(r.options) // the run has begun, so this has succeeded before
		options.MaxMemory = max(budget-complexBytes*int64(len(result.Image.Data)), 1)
		least, _ := r.sliceMemory(options)
		options.MaxMemory, options.Threads = max(options.MaxMemory, least), r.options.Threads
	}
	return options
}

// centred returns the source with the library's origins in k-space and in the image.
func (s *Scan) centred(source *mrirecon.Source) *mrirecon.Source {
	out := *source
	for at, axis := range out.Axes {
		if s.source.KSpaceCorner && slices.Contains(spatialAxes, axis) {
			out.Read = rolled(out, at)
		}
	}
	if read := out.Read; s.source.ImageCorner {
		out.Read = func(dst []complex128, start, count []int) error {
			err := read(dst, start, count)
			centerObjectIn(&array.Array[complex128]{Shape: count, Axes: out.Axes, Data: dst}, start, out.Shape)
			return err
		}
	}
	return &out
}

// rolled reads a source with index 0 of one dimension moved to n/2.
func rolled(source mrirecon.Source, at int) func(dst []complex128, start, count []int) error {
	n := source.Shape[at]
	return func(dst []complex128, start, count []int) error {
		from, size := slices.Clone(start), slices.Clone(count)
		from[at] = (start[at] + n - n/2) % n
		if from[at]+count[at] <= n {
			return source.Read(dst, from, count)
		}
		stride := scan.Stride(count, at)
		for done := 0; done < count[at]; done, from[at] = done+size[at], 0 {
			size[at] = min(count[at]-done, n-from[at])
			piece := make([]complex128, len(dst)/count[at]*size[at])
			if err := source.Read(piece, from, size); err != nil {
				return err
			}
			for i, run := 0, size[at]*stride; i*run < len(piece); i++ {
				copy(dst[(i*count[at]+done)*stride:], piece[i*run:][:run])
			}
		}
		return nil
	}
}
