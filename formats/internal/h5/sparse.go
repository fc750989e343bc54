package h5

import (
	"errors"
	"io/fs"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/internal/hdf5"
)

// sparse describes a MATLAB matrix stored as compressed columns: column c has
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
		if parts[part] = variable(part, d); len(parts[part].Shape) != 1 {
			return nil, container.DamagedSparse()
		}
	}
	if len(height.Data) != height.Type.Size {
		return nil, container.DamagedSparse()
	}
	rows := container.Indices([]float64{height.Type.Number(height.Data)})[0]
	v := &container.Variable{Name: name, Shape: []int{rows, parts["jc"].Shape[0] - 1}}
	stored := container.Float64
	if class == "logical" {
		stored = container.Bool
	} else if parts["data"] != nil {
		stored = parts["data"].Type
	}
	v.SetSparse(stored, func() (*container.Entries, error) { return readSparse(parts["jc"], parts["ir"], parts["data"]) })
	return v, nil
}

func readSparse(jc, ir, data *container.Variable) (*container.Entries, error) {
	if ir == nil || data == nil {
		return &container.Entries{}, nil
	}
	starts, _, err := container.ReadParts(jc)
	if err != nil {
		return nil, err
	}
	rows, _, err := container.ReadParts(ir)
	if err != nil {
		return nil, err
	}
	re, im, err := container.ReadParts(data)
	if err != nil {
		return nil, err
	}
	return container.CompressedColumns(len(starts)-1, starts, rows, re, im)
}
