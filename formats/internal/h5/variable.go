package h5

import (
	"bytes"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/internal/hdf5"
)

// maxUnbacked is the largest dataset that is read however little of it the file stores.
const maxUnbacked = 64 << 20

// variable describes a dataset as h5py shows it.
func variable(name string, d *hdf5.Dataset) *container.Variable {
	v := &container.Variable{Name: name, Shape: slices.Clone(d.Shape)}
	element := d.Type
	for ; element.Class == hdf5.Array; element = element.Base {
		v.Shape = append(v.Shape, element.Shape...)
	}
	var parts []hdf5.Member
	if v.Type, parts = numericType(element); !v.Type.Valid() {
		v.Unreadable = map[hdf5.Class]string{
			hdf5.String: "text", hdf5.VariableString: "text", hdf5.Compound: "records",
			hdf5.Sequence: "lists of varying length", hdf5.Reference: "references",
		}[element.Class]
		if v.Unreadable == "" {
			v.Unreadable = "elements of an unusual type"
		}
		return v
	}
	if slices.Contains(v.Shape, 0) {
		v.Unreadable = "an empty array"
		return v
	}
	r := &reader{dataset: d, inner: slices.Clone(v.Shape[len(d.Shape):]), size: element.Size, parts: parts}
	v.Open = r.open
	return v
}

// numericType returns how an element is read, which is invalid if it is no number. If the element
// is complex but not simply a real part followed by an imaginary one, it also returns those parts.
func numericType(t *hdf5.Type) (container.Type, []hdf5.Member) {
	plain := container.Type{Width: t.Size, BigEndian: t.BigEndian && t.Size > 1}
	switch t.Class {
	case hdf5.Float:
		plain.Kind = container.Float
	case hdf5.Integer:
		plain.Kind = container.Unsigned
		if t.Signed {
			plain.Kind = container.Signed
		}
	case hdf5.Enum:
		if t.Size == 1 && slices.Equal(t.Names, []string{"FALSE", "TRUE"}) {
			return container.Bool, nil
		}
		return numericType(t.Base)
	case hdf5.Compound:
		return complexType(t)
	}
	return plain, nil
}

func complexType(t *hdf5.Type) (container.Type, []hdf5.Member) {
	find := func(names ...string) int {
		return slices.IndexFunc(t.Members, func(m hdf5.Member) bool { return slices.Contains(names, strings.ToLower(m.Name)) })
	}
	i, j := find("r", "re", "real"), find("i", "im", "imag", "imaginary")
	if len(t.Members) != 2 || i < 0 || j < 0 {
		return container.Type{}, nil
	}
	re, im := t.Members[i], t.Members[j]
	part, _ := numericType(re.Type)
	if other, _ := numericType(im.Type); other != part || part.Complex || t.Size < 2*part.Width {
		return container.Type{}, nil
	}
	part.Complex = true
	if re.Offset == 0 && im.Offset == part.Width && t.Size == part.Size() {
		return part, nil
	}
	return part, []hdf5.Member{re, im}
}

// reader gives the numbers of a dataset.
type reader struct {
	dataset *hdf5.Dataset
	inner   []int // the axes within one element of an array type
	size    int   // of one number as stored
	parts   []hdf5.Member
}

func (r *reader) open() (container.Reader, error) {
	stored, err := r.dataset.StoredBytes()
	if err != nil {
		return nil, err
	}
	count, err := array.Count(r.dataset.Shape)
	if err != nil {
		return nil, container.Malformed("%w", err)
	}
	if size := int64(count) * int64(r.dataset.Type.Size); size > maxUnbacked && size/hdf5.MaxExpansion > stored {
		return nil, container.Malformed("an array of shape %s has only %d bytes of data; the program that wrote it may have stopped early",
			array.FormatShape(r.dataset.Shape), stored)
	}
	if len(r.inner) == 0 && r.parts == nil {
		return container.ReaderFunc(r.dataset.Read), nil
	}
	return r, nil
}

// ReadBox reads whole elements of the dataset, and picks the wanted numbers out of them.
func (r *reader) ReadBox(dst []byte, start, count []int) error {
	rank := len(r.dataset.Shape)
	shape := slices.Concat(count[:rank], r.inner)
	numbers, err := array.Count(shape)
	if err != nil {
		return err
	}
	data, size := make([]byte, numbers*r.size), r.size
	if err := r.dataset.Read(data, start[:rank], count[:rank]); err != nil {
		return err
	}
	if r.parts != nil {
		size = 2 * r.parts[0].Type.Size
		packed := make([]byte, 0, numbers*size)
		for element := range slices.Chunk(data, r.size) {
			packed = append(append(packed, r.parts[0].Of(element)...), r.parts[1].Of(element)...)
		}
		data = packed
	}
	return container.Dense(bytes.NewReader(data), 0, shape, size).ReadBox(dst, append(make([]int, rank), start[rank:]...), count)
}
