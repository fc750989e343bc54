package mat

import "github.com/mrirecon/mrirecon/formats/internal/container"

// sparse makes v a matrix that is stored as compressed columns.
func (l *lister) sparse(v *container.Variable, h header) {
	r := l.record
	v.SetSparse(h.elementType(container.Float64), func() (*container.Entries, error) {
		body, closer, err := r.body(h)
		if err != nil {
			return nil, err
		}
		defer closer.Close()
		return readSparse(body, h.end-h.body, v)
	})
}

// readSparse reads the rows of the entries, the starts of the columns, and one or two parts.
func readSparse(body cursor, end int64, v *container.Variable) (*container.Entries, error) {
	var lists [4][]float64
	at := int64(0)
	for i := range 2 + v.Type.Size()/v.Type.Width {
		t, stored, err := body.numbers(at, end)
		if err != nil {
			return nil, err
		}
		if i == 2 && v.Type == container.Bool && t.size <= int64(len(lists[0])) {
			stored = container.Uint8 // MATLAB calls the bytes of a logical matrix doubles
		}
		count := t.size / int64(stored.Width)
		if err := container.CheckEntries(count); err != nil {
			return nil, err
		}
		lists[i] = make([]float64, count)
		if err := container.ReadNumbers(lists[i], body, t.data, stored); err != nil {
			return nil, err
		}
		at = t.next
	}
	return container.CompressedColumns(v.Shape[1], lists[1], lists[0], lists[2], lists[3])
}
