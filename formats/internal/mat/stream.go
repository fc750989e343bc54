package mat

import (
	"bufio"
	"encoding/binary"
	"io"

	"github.com/klauspost/compress/zlib"

	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// The types of data element that are not numbers.
const (
	typeMatrix     = 14
	typeCompressed = 15
)

// numberTypes gives the stored type for each numeric type of data element.
var numberTypes = [...]container.Type{
	1: container.Int8, 2: container.Uint8, 3: container.Int16, 4: container.Uint16, 5: container.Int32,
	6: container.Uint32, 7: container.Float32, 9: container.Float64, 12: container.Int64, 13: container.Uint64,
}

// tag introduces a data element. Its positions count from the start of a record.
type tag struct {
	kind             uint32
	size, data, next int64
}

// record is one top-level element: a matrix with everything inside it.
type record struct {
	bytes      *io.SectionReader
	compressed bool
	order      binary.ByteOrder
}

// cursor reads a record at positions that only rise, so that a compressed one is expanded
// just as far as is needed.
type cursor struct {
	io.ReaderAt
	order binary.ByteOrder
}

func (r record) inflate() (io.Reader, error) {
	return zlib.NewReader(bufio.NewReaderSize(io.NewSectionReader(r.bytes, 0, r.bytes.Size()), int(min(64<<10, r.bytes.Size()))))
}

func (r record) cursor() (cursor, error) {
	if !r.compressed {
		return cursor{r.bytes, r.order}, nil
	}
	stream, err := r.inflate()
	return cursor{&forward{stream: stream}, r.order}, container.StreamError(err)
}

// forward is an io.ReaderAt over a stream, for positions that never fall.
type forward struct {
	stream io.Reader
	at     int64
}

func (f *forward) ReadAt(p []byte, at int64) (int, error) {
	if _, err := io.CopyN(io.Discard, f.stream, at-f.at); err != nil {
		return 0, container.StreamError(err)
	}
	n, err := io.ReadFull(f.stream, p)
	f.at = at + int64(n)
	return n, container.StreamError(err)
}

// tag reads the tag at a position. The element must stop by end.
func (c cursor) tag(at, end int64) (tag, error) {
	var word [4]byte
	if at+8 > end {
		return tag{}, damaged("an element is missing")
	}
	if err := container.ReadAt(c, word[:], at); err != nil {
		return tag{}, err
	}
	first := c.order.Uint32(word[:])
	if size := first >> 16; size > 4 {
		return tag{}, damaged("an element has an unknown type")
	} else if size > 0 { // up to four bytes share the tag's eight
		return tag{kind: first & 0xffff, size: int64(size), data: at + 4, next: at + 8}, nil
	}
	if err := container.ReadAt(c, word[:], at+4); err != nil {
		return tag{}, err
	}
	size := int64(c.order.Uint32(word[:]))
	if at+8+size > end {
		return tag{}, damaged("an element is larger than what holds it")
	}
	return tag{kind: first, size: size, data: at + 8, next: at + 8 + (size+7)&^7}, nil
}

// field reads an element of at most limit bytes, and returns the position after it.
func (c cursor) field(at, end, limit int64) ([]byte, int64, error) {
	t, err := c.tag(at, end)
	if err != nil {
		return nil, 0, err
	}
	if t.size > limit {
		return nil, 0, damaged("a name or a list of dimensions is too long")
	}
	data := make([]byte, t.size)
	return data, t.next, container.ReadAt(c, data, t.data)
}

// numbers reads the tag of a numeric element, and returns its type too.
func (c cursor) numbers(at, end int64) (tag, container.Type, error) {
	t, err := c.tag(at, end)
	if err != nil {
		return t, container.Type{}, err
	}
	if t.kind >= uint32(len(numberTypes)) || !numberTypes[t.kind].Valid() {
		return t, container.Type{}, damaged("an array's numbers have an unknown type")
	}
	stored := numberTypes[t.kind]
	stored.BigEndian = c.order == binary.BigEndian
	return t, stored, nil
}

func damaged(how string) error {
	return container.Malformed("the MAT file is damaged: %s; save it again", how)
}
