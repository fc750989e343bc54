package formats

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/internal/atomicfile"
)

// Writer stores an array slice by slice, in memory that does not grow with their number.
// The slices wait in a temporary file beside the output until Commit.
type Writer[T array.Element] struct {
	path    string
	opts    WriteOptions
	shape   []int // of one slice
	axes    []array.Axis
	view    *container.View
	spool   *atomicfile.File
	written []atomic.Bool
}

// Create starts an array of the given shape and axes, in the format that path's extension
// names. An array without a slice axis has one slice. Call Commit or Abort.
func Create[T array.Element](path string, shape []int, axes []array.Axis, opts WriteOptions) (*Writer[T], error) {
	if _, err := writerFor(path); err != nil {
		return nil, err
	}
	if len(axes) != 0 && len(axes) != len(shape) {
		return nil, fmt.Errorf("cannot write %s: axes %s do not fit shape %s", path, array.FormatAxes(axes), array.FormatShape(shape))
	}
	w := &Writer[T]{path: path, opts: opts, shape: slices.Clone(shape), axes: slices.Clone(axes)}
	count, at := 1, slices.Index(axes, array.Slice)
	if at >= 0 {
		count, w.shape, w.axes = shape[at], slices.Delete(w.shape, at, at+1), slices.Delete(w.axes, at, at+1)
	}
	spooled := &container.Variable{
		Shape: append([]int{count}, w.shape...), Axes: append([]array.Axis{array.Slice}, w.axes...), Type: container.TypeOf[T](),
	}
	spooled.Open = func() (container.Reader, error) {
		return container.Dense(w.spool, 0, spooled.Shape, spooled.Type.Size()), nil
	}
	view, err := container.NewView(spooled)
	if err != nil {
		return nil, inFile(path, err)
	}
	order := view.Positions(func(i int) bool { return i > 0 })
	if at >= 0 {
		order = slices.Insert(order, at, 0)
	}
	w.view, w.written = view.Select(order...), make([]atomic.Bool, count)
	if w.spool, err = atomicfile.Scratch(path); err != nil {
		return nil, err
	}
	return w, nil
}

// WriteSlice stores one slice, which has the array's axes without the slice axis; named
// axes may be in any order. Slices may come in any order, and from several goroutines.
func (w *Writer[T]) WriteSlice(index int, slice *array.Array[T]) error {
	err := slice.Validate()
	if err == nil && len(slice.Axes) > 0 && len(w.axes) > 0 && !slices.Equal(slice.Axes, w.axes) {
		slice, err = slice.Arrange(w.axes...)
	}
	switch {
	case err != nil:
	case index < 0 || index >= len(w.written):
		err = fmt.Errorf("it is outside 0 to %d", len(w.written)-1)
	case !slices.Equal(slice.Shape, w.shape):
		err = fmt.Errorf("its shape is %s, not %s", array.FormatShape(slice.Shape), array.FormatShape(w.shape))
	default:
		data := container.Bytes(slice.Data)
		_, err = w.spool.WriteAt(data, int64(index)*int64(len(data)))
	}
	if err != nil {
		return fmt.Errorf("cannot write slice %d of %s: %w", index, w.path, err)
	}
	w.written[index].Store(true)
	return nil
}

// Commit writes the file and gives it its name. Every slice must have been written.
func (w *Writer[T]) Commit(ctx context.Context) error {
	defer w.Abort()
	for i := range w.written {
		if !w.written[i].Load() {
			return fmt.Errorf("cannot write %s: slice %d is missing", w.path, i)
		}
	}
	return writeView(ctx, w.path, w.view, w.opts)
}

// Abort discards the slices, and leaves an earlier file as it was. It does nothing after
// Commit, so it can be deferred.
func (w *Writer[T]) Abort() { w.spool.Abort() }
