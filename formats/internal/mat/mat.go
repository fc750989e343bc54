// Package mat reads MATLAB's files of version 5 to 7, and writes version 5.
package mat

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
)

const headerSize = 128

// Format is the MAT format before version 7.3, which is HDF5.
var Format = container.Format{
	Name:       "MATLAB",
	Sniff:      func(in *container.Input) bool { return byteOrder(in.Head) != nil },
	Open:       open,
	Extensions: []string{".mat"},
	Write:      write,
}

// Array classes, and the flags that share their word.
const (
	classCell   = 1
	classStruct = 2
	classChar   = 4
	classSparse = 5
	classOpaque = 17

	flagLogical = 0x200
	flagComplex = 0x800
)

// classTypes gives the element type of each numeric class.
var classTypes = [...]container.Type{
	6: container.Float64, 7: container.Float32, 8: container.Int8, 9: container.Uint8, 10: container.Int16,
	11: container.Uint16, 12: container.Int32, 13: container.Uint32, 14: container.Int64, 15: container.Uint64,
}

func byteOrder(head []byte) binary.ByteOrder {
	if len(head) < headerSize || slices.Contains(head[:4], 0) {
		return nil
	}
	switch string(head[124:headerSize]) {
	case "\x00\x01IM":
		return binary.LittleEndian
	case "\x01\x00MI":
		return binary.BigEndian
	}
	return nil
}

func open(in *container.Input) (*container.Contents, error) {
	file := cursor{in, byteOrder(in.Head)}
	l := &lister{}
	for at := int64(headerSize); at+8 <= in.Size; {
		t, err := file.tag(at, math.MaxInt64)
		if err != nil {
			return nil, err
		}
		if t.data+t.size > in.Size {
			return nil, container.Truncated("a variable", t.size, in.Size-t.data)
		}
		r := record{io.NewSectionReader(in, at, t.data+t.size-at), false, file.order}
		if at = t.next; t.kind == typeCompressed {
			r, at = record{io.NewSectionReader(in, t.data, t.size), true, file.order}, t.data+t.size // not padded
		} else if t.kind == 0 && t.size == 0 {
			break // zeros that pad the file to a whole block
		}
		if err := l.list(r); err != nil {
			return nil, err
		}
	}
	return &container.Contents{Variables: l.variables}, nil
}

// lister gathers the arrays of a file, with those inside structs and cells.
type lister struct {
	record
	cursor    cursor
	variables []*container.Variable
	visited   int
}

func (l *lister) list(r record) (err error) {
	if l.cursor, err = r.cursor(); err != nil {
		return err
	}
	l.record = r
	end := r.bytes.Size()
	if r.compressed {
		end *= container.MaxInflation
	}
	_, err = l.matrix(0, end, "", 0)
	return err
}

// matrix lists the matrix at a position, and returns the position after it. It is named by
// its parent, or by itself at the top level.
func (l *lister) matrix(at, end int64, name string, depth int) (int64, error) {
	if l.visited++; l.visited > container.MaxVariables || depth > container.MaxNesting {
		return 0, container.Unsupported("it has more than %d variables, or nests them more than %d deep; save the array on its own",
			container.MaxVariables, container.MaxNesting)
	}
	t, err := l.cursor.tag(at, end)
	if err != nil {
		return 0, err
	}
	if t.kind != typeMatrix {
		return 0, damaged("a variable is not a matrix")
	}
	if t.size == 0 {
		return t.next, nil
	}
	h, err := l.header(t)
	if err != nil {
		return 0, err
	}
	if depth == 0 {
		name = h.name
	}
	if name == "" {
		return t.next, nil // the hidden store of MATLAB's objects
	}
	v := &container.Variable{Name: name, Shape: h.shape, ColumnMajor: true}
	switch class := h.flags & 0xff; {
	case slices.Contains(h.shape, 0):
		v.Unreadable = "an empty array"
	case class == classCell || class == classStruct:
		return t.next, l.members(h, name, depth)
	case class == classChar:
		v.Unreadable = "text"
	case class == classSparse:
		l.sparse(v, h)
	case class < uint32(len(classTypes)) && classTypes[class].Valid():
		err = l.numeric(v, h)
	default:
		v.Unreadable = "a MATLAB object"
	}
	l.variables = append(l.variables, v)
	return t.next, err
}

// header is the start of a matrix. The rest of it lies from body to end.
type header struct {
	flags     uint32
	shape     []int
	name      string
	body, end int64
}

const (
	maxNameSize   = 1 << 10
	maxFieldNames = 1 << 20
)

func (l *lister) header(t tag) (header, error) {
	h := header{end: t.data + t.size}
	flags, at, err := l.cursor.field(t.data, h.end, 8)
	if err != nil {
		return h, err
	}
	if len(flags) != 8 {
		return h, damaged("a matrix has no flags")
	}
	if h.flags = l.order.Uint32(flags); h.flags&0xff != classOpaque { // strings and tables have no dimensions
		var dims []byte
		if dims, at, err = l.cursor.field(at, h.end, 4*container.MaxRank); err != nil {
			return h, err
		}
		for ; len(dims) >= 4; dims = dims[4:] {
			h.shape = append(h.shape, int(int32(l.order.Uint32(dims))))
		}
	}
	name, at, err := l.cursor.field(at, h.end, maxNameSize)
	h.name, h.body = string(name), at
	return h, err
}

// members lists what a struct or a cell array holds, as s.field, s(2).field or c{2}.
func (l *lister) members(h header, name string, depth int) error {
	count, err := array.Count(h.shape)
	if err != nil {
		return damaged(err.Error())
	}
	at, fields, index := h.body, []string{""}, "{%d}"
	if h.flags&0xff == classStruct {
		if fields, at, err = l.fieldNames(h); err != nil || len(fields) == 0 {
			return err
		}
		index = "(%d)"
	}
	for i := range count {
		element := name
		if count > 1 || h.flags&0xff == classCell {
			element += fmt.Sprintf(index, i+1)
		}
		for _, field := range fields {
			if len(element)+len(field) > 4*maxNameSize {
				return damaged("a name is too long")
			}
			if at, err = l.matrix(at, h.end, element+field, depth+1); err != nil {
				return err
			}
		}
	}
	return nil
}

// fieldNames returns a struct's names, each after a dot, and the position of its first value.
func (l *lister) fieldNames(h header) ([]string, int64, error) {
	width, at, err := l.cursor.field(h.body, h.end, 4)
	if err != nil {
		return nil, 0, err
	}
	names, at, err := l.cursor.field(at, h.end, maxFieldNames)
	if err != nil || len(names) == 0 {
		return nil, 0, err
	}
	if len(width) != 4 || l.order.Uint32(width) == 0 || l.order.Uint32(width) > maxNameSize {
		return nil, 0, damaged("a struct's names have no proper length")
	}
	var fields []string
	for padded := range slices.Chunk(names, int(l.order.Uint32(width))) {
		field, _, _ := bytes.Cut(padded, []byte{0})
		fields = append(fields, "."+string(field))
	}
	return fields, at, nil
}
