// Package npy reads and writes NumPy's .npy files and .npz archives.
package npy

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"strings"

	"github.com/mrirecon/mrirecon/formats/internal/container"
)

const (
	magic         = "\x93NUMPY"
	maxHeaderSize = 1 << 20
)

// Format is the .npy format, versions 1 to 3.
var Format = container.Format{
	Name:       "NumPy",
	Sniff:      func(in *container.Input) bool { return bytes.HasPrefix(in.Head, []byte(magic)) },
	Open:       open,
	Extensions: []string{".npy"},
	Write: func(out *container.Output, v *container.View) error {
		w, err := out.Create(out.Path)
		if err != nil {
			return err
		}
		return write(w, v)
	},
}

func open(in *container.Input) (*container.Contents, error) {
	v, offset, err := readHeader(io.NewSectionReader(in, 0, in.Size))
	if err != nil {
		return nil, err
	}
	if v.Unreadable == "" {
		if err := v.SetDense(in, offset, in.Size); err != nil {
			return nil, err
		}
	}
	return &container.Contents{Variables: []*container.Variable{v}}, nil
}

// readHeader returns the variable that r describes, and the offset of its data.
func readHeader(r io.Reader) (*container.Variable, int64, error) {
	var lead [12]byte
	if n, err := io.ReadFull(r, lead[:10]); err != nil {
		return nil, 0, container.Truncated("the header", 10, int64(n))
	}
	if string(lead[:6]) != magic {
		return nil, 0, container.Malformed("it does not start as a NumPy array does")
	}
	offset := int64(10)
	switch version := lead[6]; version {
	case 1:
	case 2, 3:
		if n, err := io.ReadFull(r, lead[10:]); err != nil {
			return nil, 0, container.Truncated("the header", 12, int64(10+n))
		}
		offset = 12
	default:
		return nil, 0, container.Unsupported("NumPy format version %d is unknown; save it with numpy.lib.format.write_array(version=(2, 0))", version)
	}
	size := int64(binary.LittleEndian.Uint32(lead[8:]))
	if size > maxHeaderSize {
		return nil, 0, container.Malformed("its header claims %d bytes, above the limit of %d", size, maxHeaderSize)
	}
	text := make([]byte, size)
	if n, err := io.ReadFull(r, text); err != nil {
		return nil, 0, container.Truncated("the header", size, int64(n))
	}
	v, err := parseHeader(string(text))
	return v, offset + size, err
}

func write(w io.Writer, v *container.View) error {
	t := v.Type()
	if t.Complex && (t.Kind != container.Float || t.Width == 2) {
		t = t.Floating() // NumPy has no such complex type
	}
	order, code := '<', " biuf"[t.Kind]
	if t.Complex {
		code = 'c'
	}
	if t.Size() == 1 {
		order = '|'
	}
	shape := strings.ReplaceAll(strings.Trim(fmt.Sprint(v.Shape), "[]"), " ", ", ")
	if len(v.Shape) == 1 {
		shape += ","
	}
	text := fmt.Sprintf("{'descr': '%c%c%d', 'fortran_order': False, 'shape': (%s), }", order, code, t.Size(), shape)
	text += strings.Repeat(" ", 63-(10+len(text))%64) + "\n"
	header := binary.LittleEndian.AppendUint16([]byte(magic+"\x01\x00"), uint16(len(text)))
	if _, err := w.Write(append(header, text...)); err != nil {
		return err
	}
	return container.Stream(w, v, t)
}
