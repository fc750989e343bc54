package ismrmrd

import (
	"cmp"
	"encoding/binary"
	"encoding/xml"
	"io"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// Writer writes a stream of images, each as soon as it is given.
type Writer struct {
	to     io.Writer
	images int
}

// NewWriter writes nothing yet.
func NewWriter(to io.Writer) *Writer { return &Writer{to: to} }

// Close marks the stream as complete.
func (w *Writer) Close() error { return binary.Write(w.to, binary.LittleEndian, closeID) }

// Slices says which of the source's slices a view holds.
type Slices struct {
	// First is the index of the view's first slice, among so many in all.
	First, Count int
	// Signed says that real values are not magnitudes.
	Signed bool
}

func write(out *container.Output, v *container.View) (err error) {
	where := Slices{Count: v.Len(array.Slice)}
	if !v.Type().Complex {
		err = container.Scan(v, func(values []float64) error {
			where.Signed = where.Signed || slices.Min(values) < 0
			return nil
		})
	}
	if err != nil {
		return err
	}
	to, err := out.Create(out.Path)
	if err != nil {
		return err
	}
	w := NewWriter(to)
	if err := w.Write(out, v, where); err != nil {
		return err
	}
	return w.Close()
}

// layout is the order of the axes in a stream. Each slice, frame and set is an image.
var layout = []array.Axis{array.Slice, array.Frame, array.Set, array.Coil, array.Z, array.Y, array.X}

const outerAxes = 3

func arranged(v *container.View) (*container.View, error) {
	axes := v.Axes
	if len(axes) == 2 && axes[0] == "" && axes[1] == "" {
		axes = []array.Axis{array.Y, array.X}
	}
	positions := slices.Repeat([]int{-1}, len(layout))
	for i, axis := range axes {
		at := slices.Index(layout, axis)
		switch {
		case v.Shape[i] > math.MaxUint16:
			return nil, container.Unsupported("an array of %s is too large for an ISMRMRD stream; write NIfTI or .npy", array.FormatShape(v.Shape))
		case at >= 0:
			positions[at] = i
		case v.Shape[i] > 1 && axis == "" && len(axes) > 1:
			return nil, container.Ambiguous("an ISMRMRD stream needs to know the axes of the %s array; name them with --axes", array.FormatShape(v.Shape))
		case v.Shape[i] > 1:
			return nil, container.Unsupported("an ISMRMRD stream is written of images, whose axes are among %s; write a .npy file", array.FormatAxes(layout))
		}
	}
	return v.Select(positions...), nil
}

// Write adds the images of a view. The source's header goes before the first.
func (w *Writer) Write(out *container.Output, v *container.View, where Slices) error {
	if out.Role == container.KSpace {
		return container.Unsupported("an ISMRMRD stream is written of images, and this is k-space; reconstruct it, or write a .npy or .cfl file")
	}
	v, err := arranged(v)
	if err == nil && w.images == 0 {
		err = w.writeHeader(out)
	}
	if err != nil {
		return err
	}
	frames, sets := v.Shape[1], v.Shape[2]
	count := slices.Concat(slices.Repeat([]int{1}, outerAxes), v.Shape[outerAxes:])
	for i := range v.Shape[0] * frames * sets {
		start := make([]int, len(layout))
		start[0], start[1], start[2] = i/sets/frames, i/sets%frames, i%sets
		d := describer{out, v, where}
		head, meta, err := d.describe(where.First+start[0], start[1], start[2])
		if err != nil {
			return err
		}
		pixels, err := encode(v, dataTypes[head.DataType], start, count)
		if err = cmp.Or(err, out.Context.Err()); err != nil {
			return err
		}
		if err := w.writeImage(head, meta, pixels); err != nil {
			return err
		}
	}
	return nil
}

func (w *Writer) writeHeader(out *container.Output) (err error) {
	text := out.Tags[headerTag]
	if text == "" {
		return nil
	}
	if !out.KeepPatient {
		if text, err = anonymous(text); err != nil {
			return err
		}
	}
	message := binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint16(nil, uint16(headerID)), uint32(len(text)))
	_, err = w.to.Write(append(message, text...))
	return err
}

func (w *Writer) writeImage(head *imageHead, meta *attributes, pixels []byte) error {
	text, err := xml.Marshal(meta)
	if err != nil {
		return err
	}
	w.images++
	head.Index, head.StatedAttributes, head.Attributes = uint16(w.images), uint32(len(text)), uint64(len(text))
	message, err := binary.Append(binary.LittleEndian.AppendUint16(make([]byte, 0, idBytes+imageBytes+len(text)), uint16(imageID)), binary.LittleEndian, head)
	if err == nil {
		_, err = w.to.Write(append(message, text...))
	}
	if err == nil {
		_, err = w.to.Write(pixels)
	}
	return err
}

// dataTypeFor returns the code of the narrowest type that holds the values of t.
func dataTypeFor(t container.Type) uint16 {
	switch {
	case t == container.Bool || t == container.Uint8:
		t = container.Uint16
	case t == container.Int8:
		t = container.Int16
	case !slices.Contains(dataTypes[:], t):
		t = t.Floating()
	}
	return uint16(slices.Index(dataTypes[:], t))
}

// encode returns a box of the view in one of dataTypes.
func encode(v *container.View, t container.Type, start, count []int) ([]byte, error) {
	switch t {
	case container.Float32:
		return encodeAs[float32](v, start, count)
	case container.Float64:
		return encodeAs[float64](v, start, count)
	case container.Complex64:
		return encodeAs[complex64](v, start, count)
	case container.Complex128:
		return encodeAs[complex128](v, start, count)
	}
	values, err := container.Read[float64](v, start, count)
	stored := make([]byte, 0, t.Width*len(values)+4)
	for i, x := range values {
		stored = binary.LittleEndian.AppendUint32(stored, uint32(int64(x)))[:t.Width*(i+1)]
	}
	return stored, err
}

func encodeAs[T array.Element](v *container.View, start, count []int) ([]byte, error) {
	values, err := container.Read[T](v, start, count)
	if err != nil || !container.TypeOf[T]().BigEndian {
		return container.Bytes(values), err
	}
	return binary.Append(nil, binary.LittleEndian, values)
}
