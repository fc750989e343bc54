package container

import (
	"bytes"
	"io"
	"slices"
	"sync"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/memory"
	"github.com/mrirecon/mrirecon/internal/strided"
)

// View is a variable seen with its axes in some order. Its data is read on demand, and
// concurrent reads are safe.
type View struct {
	Shape []int
	// Axes has an entry for each of Shape, which is empty where unknown.
	Axes []array.Axis

	source *source
	dims   []int // the stored axis behind each of Shape, or -1 for an added one
	pair   int   // the stored axis that holds real and imaginary parts, or -1
}

// source opens a variable once for all its views.
type source struct {
	*Variable
	once   sync.Once
	reader Reader
	err    error
}

func (s *source) open() (Reader, error) {
	s.once.Do(func() { s.reader, s.err = s.Open() })
	return s.reader, s.err
}

// NewView returns v as its format describes it.
func NewView(v *Variable) (*View, error) {
	if _, err := ByteSize(v.Shape, v.Type); err != nil && v.Entries == nil {
		return nil, err
	}
	if !v.Type.Valid() {
		return nil, Unsupported("elements of type %s cannot be read; save them as float32 or complex64", v.Type)
	}
	rank := len(v.Shape)
	view := &View{Shape: slices.Clone(v.Shape), Axes: make([]array.Axis, rank), source: &source{Variable: v}, pair: -1}
	copy(view.Axes, v.Axes)
	for i := range rank {
		view.dims = append(view.dims, i)
	}
	if v.ColumnMajor {
		slices.Reverse(view.dims)
	}
	return view, nil
}

// InMemory returns a variable that reads from a.
func InMemory[T array.Element](a *array.Array[T]) *Variable {
	v := &Variable{Shape: a.Shape, Axes: a.Axes, Type: TypeOf[T]()}
	reader := Dense(bytes.NewReader(Bytes(a.Data)), 0, a.Shape, v.Type.Size())
	v.Open = func() (Reader, error) { return reader, nil }
	return v
}

// Close frees what reading has acquired, for every view of the variable.
func (v *View) Close() error {
	s := v.source
	s.once.Do(func() { s.err = io.ErrClosedPipe })
	if closer, ok := s.reader.(io.Closer); ok && s.err == nil {
		return closer.Close()
	}
	return nil
}

// stored is the type of the view's elements in the file.
func (v *View) stored() Type {
	t := v.source.Type
	t.Complex = t.Complex || v.pair >= 0
	return t
}

func (v *View) scaled() bool {
	s := v.source
	return s.Slope != 0 && (s.Slope != 1 || s.Intercept != 0)
}

// Type is the little-endian type that holds the view's values.
func (v *View) Type() Type {
	t := v.stored().Little()
	if v.scaled() {
		t.Kind, t.Width = Float, 8
	}
	return t
}

// Len returns the length of the named axis, or 1 if the view lacks it.
func (v *View) Len(axis array.Axis) int {
	if i := slices.Index(v.Axes, axis); i >= 0 {
		return v.Shape[i]
	}
	return 1
}

// Select returns the view with the axes at the given positions, in that order.
// A position of -1 adds an axis of length 1. Axes left out are read at index 0.
func (v *View) Select(positions ...int) *View {
	out := &View{source: v.source, pair: v.pair}
	for _, i := range positions {
		n, axis, dim := 1, array.Axis(""), -1
		if i >= 0 {
			n, axis, dim = v.Shape[i], v.Axes[i], v.dims[i]
		}
		out.Shape, out.Axes, out.dims = append(out.Shape, n), append(out.Axes, axis), append(out.dims, dim)
	}
	return out
}

// Positions returns the positions of the axes for which keep is true.
func (v *View) Positions(keep func(i int) bool) []int {
	var positions []int
	for i := range v.Shape {
		if keep(i) {
			positions = append(positions, i)
		}
	}
	return positions
}

// Squeezed returns the view without its axes of length 1.
func (v *View) Squeezed() *View {
	return v.Select(v.Positions(func(i int) bool { return v.Shape[i] > 1 })...)
}

// Reversed returns the view with its axes in the opposite order, so that reading it
// gives v in column-major order.
func (v *View) Reversed() *View {
	positions := v.Positions(func(int) bool { return true })
	slices.Reverse(positions)
	return v.Select(positions...)
}

// Paired returns the complex view whose real and imaginary parts lie along the axis of
// length 2 at the given position of a real view.
func (v *View) Paired(position int) *View {
	out := v.Select(v.Positions(func(i int) bool { return i != position })...)
	out.pair = v.dims[position]
	return out
}

// unordered keeps buffers of up to mostKept bytes for boxes that await their transposition.
var unordered = sync.Pool{New: func() any { return new([]byte) }}

const mostKept = 64 << 20

// readStored fills dst with a box of the view, in the stored type.
func (v *View) readStored(dst []byte, start, count []int) error {
	reader, err := v.source.open()
	if err != nil {
		return err
	}
	dims := v.dims
	if v.pair >= 0 {
		dims, start, count = slices.Concat(dims, []int{v.pair}), slices.Concat(start, []int{0}), slices.Concat(count, []int{2})
	}
	rank := len(v.source.Shape)
	storedStart, storedCount := make([]int, rank), slices.Repeat([]int{1}, rank)
	for i, dim := range dims {
		if dim >= 0 {
			storedStart[dim], storedCount[dim] = start[i], count[i]
		}
	}
	strides := make([]int, len(dims))
	for i, dim := range dims {
		strides[i] = product(storedCount[dim+1:])
	}
	if strided.InOrder(count, strides) {
		return reader.ReadBox(dst, storedStart, storedCount)
	}
	if err := memory.Check(int64(len(dst))); err != nil {
		return err
	}
	buffer := unordered.Get().(*[]byte)
	stored := slices.Grow((*buffer)[:0], len(dst))[:len(dst)]
	if len(dst) <= mostKept {
		*buffer = stored
		defer unordered.Put(buffer)
	}
	if err := reader.ReadBox(stored, storedStart, storedCount); err != nil {
		return err
	}
	transpose(dst, stored, v.source.Type.Size(), count, strides)
	return nil
}

func product(lengths []int) int {
	total := 1
	for _, n := range lengths {
		total *= n
	}
	return total
}

// ReadAll returns every value of the view in row-major order.
func ReadAll[T array.Element](v *View) ([]T, error) {
	return Read[T](v, make([]int, len(v.Shape)), v.Shape)
}

// Read returns the count[i] values from start[i] along each axis, in row-major order.
// The box must lie within the view.
func Read[T array.Element](v *View, start, count []int) ([]T, error) {
	if _, err := v.source.open(); err != nil {
		return nil, err
	}
	if err := memory.Check(int64(product(count)) * int64(TypeOf[T]().Size())); err != nil {
		return nil, err
	}
	dst := make([]T, product(count))
	return dst, ReadInto(dst, v, start, count)
}

// ReadInto is Read into memory of exactly the box's size.
func ReadInto[T array.Element](dst []T, v *View, start, count []int) error {
	from, to := v.stored(), TypeOf[T]()
	if v.scaled() && to.Little() != v.Type() {
		// Scaling in double precision first rounds only once.
		if from.Complex {
			return readThrough[complex128](dst, v, start, count)
		}
		return readThrough[float64](dst, v, start, count)
	}
	// Stored elements that are no larger are widened in place, from the tail of dst.
	stored, size := Bytes(dst), len(dst)*from.Size()
	if size <= len(stored) {
		stored = stored[len(stored)-size:]
	} else if err := memory.Check(int64(size)); err != nil {
		return err
	} else {
		stored = make([]byte, size)
	}
	if err := v.readStored(stored, start, count); err != nil {
		return err
	}
	if from != to || from.Kind == Boolean {
		if err := Decode(dst, stored, from); err != nil {
			return err
		}
	}
	if v.scaled() {
		parts := cast[float64](dst)
		for i, x := range parts {
			parts[i] = float64(x*v.source.Slope) + v.source.Intercept // the conversion forbids a fused rounding
		}
	}
	return nil
}

func readThrough[Wide, T array.Element](dst []T, v *View, start, count []int) error {
	wide, err := Read[Wide](v, start, count)
	if err != nil {
		return err
	}
	return Decode(dst, Bytes(wide), TypeOf[Wide]())
}
