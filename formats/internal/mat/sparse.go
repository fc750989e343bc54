package mat

import (
	"fmt"
	"sort"

	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// maxSparse is the most elements, zeros included, of a sparse matrix that is read.
const maxSparse = 1 << 26

// sparse makes v the full form of a matrix that is stored as compressed columns.
func (l *lister) sparse(v *container.Variable, h header) {
	if count, err := container.ByteSize(v.Shape, container.Uint8); err != nil || len(v.Shape) != 2 || count > maxSparse {
		v.Unreadable = fmt.Sprintf("a sparse matrix of more than %d elements", maxSparse)
		return
	}
	v.Type = h.elementType(container.Float64)
	r := l.record
	v.Open = func() (container.Reader, error) {
		body, closer, err := r.body(h)
		if err != nil {
			return nil, err
		}
		defer closer.Close()
		return readSparse(body, h.end-h.body, v)
	}
}

type sparseReader struct {
	element container.Type
	// Column c has the entries from starts[c] to starts[c+1] of rows and of each part.
	rows, starts []float64
	parts        [][]float64
}

func readSparse(body cursor, end int64, v *container.Variable) (container.Reader, error) {
	lists := make([][]float64, 2+v.Type.Size()/v.Type.Width)
	at := int64(0)
	for i := range lists {
		t, stored, err := body.numbers(at, end)
		if err != nil {
			return nil, err
		}
		if i == 2 && v.Type == container.Bool && t.size <= int64(len(lists[0])) {
			stored = container.Uint8 // MATLAB calls the bytes of a logical matrix doubles
		}
		if t.size/int64(stored.Width) > maxSparse+1 {
			return nil, damaged("a sparse matrix has more entries than elements")
		}
		lists[i] = make([]float64, t.size/int64(stored.Width))
		data := make([]byte, len(lists[i])*stored.Width)
		if err := container.ReadAt(body, data, t.data); err != nil {
			return nil, err
		}
		if err := container.Decode(lists[i], data, stored); err != nil {
			return nil, err
		}
		at = t.next
	}
	s := &sparseReader{element: v.Type, rows: lists[0], starts: lists[1], parts: lists[2:]}
	if !s.valid(v.Shape[0], v.Shape[1]) {
		return nil, damaged("a sparse matrix's indices are out of range")
	}
	return s, nil
}

func (s *sparseReader) valid(rows, columns int) bool {
	if len(s.starts) != columns+1 || s.starts[0] != 0 || !sort.Float64sAreSorted(s.starts) {
		return false
	}
	entries := s.starts[columns]
	if entries > float64(min(len(s.rows), len(s.parts[0]), len(s.parts[len(s.parts)-1]))) {
		return false
	}
	for _, row := range s.rows[:int(entries)] {
		if !(row >= 0 && row < float64(rows)) {
			return false
		}
	}
	return true
}

func (s *sparseReader) ReadBox(dst []byte, start, count []int) error {
	clear(dst)
	for column := range count[0] {
		for entry := int(s.starts[start[0]+column]); entry < int(s.starts[start[0]+column+1]); entry++ {
			if row := int(s.rows[entry]) - start[1]; row >= 0 && row < count[1] {
				for i, values := range s.parts {
					put(dst[(column*count[1]+row)*s.element.Size()+i*s.element.Width:], values[entry], s.element)
				}
			}
		}
	}
	return nil
}
