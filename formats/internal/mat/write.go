package mat

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// The element types that a matrix's header uses.
const (
	typeInt8   = 1
	typeInt32  = 5
	typeUint32 = 6
)

func appendTag(b []byte, kind int, size int64) []byte {
	return binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(b, uint32(kind)), uint32(size))
}

func padding(size int64) []byte { return make([]byte, -size&7) }

func appendElement(b []byte, kind int, data []byte) []byte {
	return slices.Concat(appendTag(b, kind, int64(len(data))), data, padding(int64(len(data))))
}

func write(out *container.Output, v *container.View) error {
	t, flags := v.Type(), uint32(0)
	number := t.Part()
	if t == container.Bool {
		number, flags = container.Uint8, flagLogical
	} else if !slices.Contains(classTypes[:], number) {
		t = t.Floating()
		number = t.Part()
	}
	if t.Complex {
		flags = flagComplex
	}
	flags |= uint32(slices.Index(classTypes[:], number))
	var dims []byte
	for i := range max(2, len(v.Shape)) { // a vector becomes a column
		n := 1
		if i < len(v.Shape) {
			n = v.Shape[i]
		}
		dims = binary.LittleEndian.AppendUint32(dims, uint32(n))
	}
	head := appendElement(nil, typeUint32, binary.LittleEndian.AppendUint64(nil, uint64(flags)))
	head = appendElement(head, typeInt32, dims)
	head = appendElement(head, typeInt8, []byte(container.Identifier(out.Name)))

	partSize, err := container.ByteSize(v.Shape, number)
	if err != nil {
		return err
	}
	parts := t.Size() / t.Width
	total := int64(len(head)) + int64(parts)*(8+(partSize+7)&^7)
	if total > math.MaxInt32 {
		return container.Unsupported("%d bytes are more than the 2 GiB that a MAT 5 variable holds; write a .npy or .cfl file", total)
	}
	w, err := out.Create(out.Path)
	if err != nil {
		return err
	}
	start := fmt.Appendf(nil, "%-116s\x00\x00\x00\x00\x00\x00\x00\x00\x00\x01IM", "MATLAB 5.0 MAT-file, written by mrirecon")
	pending := append(appendTag(start, typeMatrix, total), head...)
	for i := range parts {
		if _, err := w.Write(appendTag(pending, slices.Index(numberTypes[:], number), partSize)); err != nil {
			return err
		}
		if err := container.Stream(&partWriter{w: w, t: t, part: i}, v.Reversed(), t); err != nil {
			return err
		}
		pending = padding(partSize)
	}
	_, err = w.Write(pending)
	return err
}

// partWriter passes on one part of each element of type t.
type partWriter struct {
	w      io.Writer
	t      container.Type
	part   int
	buffer []byte
}

func (p *partWriter) Write(elements []byte) (int, error) {
	if !p.t.Complex {
		return p.w.Write(elements)
	}
	p.buffer = slices.Grow(p.buffer[:0], len(elements)/2)
	for element := range slices.Chunk(elements, p.t.Size()) {
		p.buffer = append(p.buffer, element[p.part*p.t.Width:][:p.t.Width]...)
	}
	if _, err := p.w.Write(p.buffer); err != nil {
		return 0, err
	}
	return len(elements), nil
}
