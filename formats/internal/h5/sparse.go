package h5

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/internal/hdf5"
)

// maxSparse is the most elements, zeros included, of a sparse matrix that is read.
const maxSparse = 1 << 26

// sparse describes the full form of a MATLAB matrix stored as compressed columns: column c has
// the entries from jc[c] up to jc[c+1] of the rows ir and the values data. An empty one has only jc.
func sparse(name, class string, group *hdf5.Object, height hdf5.Attribute) (*container.Variable, error) {
	parts := map[string]*container.Variable{}
	for _, part := range []string{"jc", "ir", "data"} {
		o, err := group.Lookup(part)
		if errors.Is(err, fs.ErrNotExist) && part != "jc" {
			continue
		} else if err != nil {
			return nil, err
		}
		d, err := o.Dataset()
		if err != nil {
			return nil, err
		}
		if parts[part] = variable(part, d); parts[part].Unreadable != "" || len(parts[part].Shape) != 1 {
			return nil, damagedSparse()
		}
	}
	if len(height.Data) != height.Type.Size {
		return nil, damagedSparse()
	}
	rows, columns := height.Type.Number(height.Data), parts["jc"].Shape[0]-1
	if size := rows * float64(columns); !(rows >= 1 && size >= 1 && size <= maxSparse) {
		return &container.Variable{Name: name, Unreadable: fmt.Sprintf("a sparse matrix that is empty or has more than %d elements", maxSparse)}, nil
	}
	v := &container.Variable{Name: name, Shape: []int{int(rows), columns}, ColumnMajor: true, Type: container.Float64}
	if parts["data"] != nil {
		v.Type = parts["data"].Type
	}
	if class == "logical" && v.Type.Size() == 1 {
		v.Type = container.Bool
	}
	v.Open = func() (container.Reader, error) {
		return openSparse(parts["jc"], parts["ir"], parts["data"], v.Type.Size())
	}
	return v, nil
}

func damagedSparse() error {
	return container.Malformed("the parts of a sparse matrix do not fit together; save it again")
}

func readIndices(v *container.Variable) ([]float64, error) {
	view, err := container.NewView(v)
	if err != nil {
		return nil, err
	}
	return container.ReadAll[float64](view)
}

func openSparse(jc, ir, data *container.Variable, size int) (container.Reader, error) {
	if ir == nil || data == nil {
		return container.ReaderFunc(func(dst []byte, _, _ []int) error { clear(dst); return nil }), nil
	}
	if ir.Shape[0] > maxSparse || ir.Shape[0] != data.Shape[0] {
		return nil, damagedSparse()
	}
	starts, err := readIndices(jc)
	if err != nil {
		return nil, err
	}
	rows, err := readIndices(ir)
	if err != nil {
		return nil, err
	}
	if !slices.IsSorted(starts) || starts[0] != 0 || starts[len(starts)-1] > float64(len(rows)) {
		return nil, damagedSparse()
	}
	reader, err := data.Open()
	if err != nil {
		return nil, err
	}
	values := make([]byte, len(rows)*size)
	return container.ReaderFunc(func(dst []byte, start, count []int) error {
		clear(dst)
		for i, column := range slices.Collect(slices.Chunk(dst, count[1]*size)) {
			for entry := int(starts[start[0]+i]); entry < int(starts[start[0]+i+1]); entry++ {
				if row := rows[entry] - float64(start[1]); row >= 0 && row < float64(count[1]) {
					copy(column[int(row)*size:], values[entry*size:][:size])
				}
			}
		}
		return nil
	}), reader.ReadBox(values, []int{0}, data.Shape)
}
