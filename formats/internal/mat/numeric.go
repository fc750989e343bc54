package mat

import (
	"io"

	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// elementType is the type of the elements of a matrix whose class has the given one.
func (h header) elementType(class container.Type) container.Type {
	if h.flags&flagLogical != 0 {
		return container.Bool
	}
	class.Complex = h.flags&flagComplex != 0
	return class
}

// body gives random access to what follows a matrix's header, from position 0.
func (r record) body(h header) (cursor, io.Closer, error) {
	if !r.compressed {
		return cursor{io.NewSectionReader(r.bytes, h.body, h.end-h.body), r.order}, io.NopCloser(nil), nil
	}
	data, err := container.Inflate(r.inflate, h.body, max(0, h.end-h.body))
	return cursor{data, r.order}, data, err
}

func (l *lister) numeric(v *container.Variable, h header) error {
	v.Type = h.elementType(classTypes[h.flags&0xff])
	count, err := container.ByteSize(v.Shape, container.Uint8)
	if err != nil {
		return err
	}
	if count > h.end-h.body {
		return damaged("an array is smaller than its dimensions")
	}
	r := l.record
	v.Open = func() (container.Reader, error) {
		body, closer, err := r.body(h)
		if err != nil {
			return nil, err
		}
		reader := &splitReader{element: v.Type}
		for at := int64(0); len(reader.parts) < v.Type.Size()/v.Type.Width; {
			t, stored, err := body.numbers(at, h.end-h.body)
			if err == nil && t.size != count*int64(stored.Width) {
				err = damaged("an array's size and dimensions disagree")
			}
			if err != nil {
				closer.Close()
				return nil, err
			}
			reader.parts = append(reader.parts, part{container.Dense(body, t.data, v.StoredShape(), stored.Width), stored})
			at = t.next
		}
		return container.WithCloser(reader, closer), nil
	}
	return nil
}

// part is the real or the imaginary part of an array. MATLAB may store either in a
// narrower type than the array's class.
type part struct {
	container.Reader
	stored container.Type
}

// splitReader joins the parts into little-endian elements.
type splitReader struct {
	element container.Type
	parts   []part
}

func (s *splitReader) ReadBox(dst []byte, start, count []int) error {
	if len(s.parts) == 1 && s.parts[0].stored == s.element {
		return s.parts[0].ReadBox(dst, start, count)
	}
	size, width := s.element.Size(), s.element.Width
	n := len(dst) / size
	for i, p := range s.parts {
		stored := make([]byte, n*p.stored.Width)
		if err := p.ReadBox(stored, start, count); err != nil {
			return err
		}
		out := dst[i*width:]
		if p.stored.Little() == s.element.Part() {
			interleave(out, stored, width, size, p.stored.BigEndian)
			continue
		}
		values := make([]float64, n)
		if err := container.Decode(values, stored, p.stored); err != nil {
			return err
		}
		container.Encode(out, size, values, s.element)
	}
	return nil
}

// interleave copies numbers of the given width to every step-th byte of dst.
func interleave(dst, src []byte, width, step int, bigEndian bool) {
	for from, to := 0, 0; from < len(src); from, to = from+width, to+step {
		switch {
		case bigEndian:
			for i := range width {
				dst[to+i] = src[from+width-1-i]
			}
		case width == 8:
			*(*[8]byte)(dst[to:]) = [8]byte(src[from:])
		case width == 4:
			*(*[4]byte)(dst[to:]) = [4]byte(src[from:])
		default:
			copy(dst[to:to+width], src[from:])
		}
	}
}
