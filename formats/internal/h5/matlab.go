package h5

import (
	"cmp"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/internal/hdf5"
)

// matFile lists the variables of a MAT-file of version 7.3. MATLAB stores an array with its axes
// reversed, a struct as a group, and a cell or a field of a struct array as references.
type matFile struct {
	file      *hdf5.File
	variables []*container.Variable
	entered   map[uint64]bool
	budget    int
}

func readMATLAB(file *hdf5.File) (*container.Contents, error) {
	m := &matFile{file: file, entered: map[uint64]bool{}, budget: container.MaxVariables}
	if err := m.fields("", file.Root, 0); err != nil {
		return nil, err
	}
	return &container.Contents{Format: "MATLAB 7.3", Variables: m.variables}, nil
}

func (m *matFile) fields(parent string, group *hdf5.Object, depth int) error {
	return group.Walk(func(e hdf5.Entry) error {
		if e.Err != nil || strings.HasPrefix(e.Path, "#") { // the storage behind references and objects
			return fs.SkipDir
		}
		return cmp.Or(m.value(parent, e.Path, e.Object, depth), fs.SkipDir)
	})
}

func (m *matFile) unreadable(name, what string, shape []int) error {
	m.variables = append(m.variables, &container.Variable{Name: name, Shape: shape, Unreadable: what})
	return nil
}

// value adds what a field of the struct named parent holds. Either name may be empty.
func (m *matFile) value(parent, field string, o *hdf5.Object, depth int) error {
	if m.budget--; m.budget < 0 {
		return tooManyVariables()
	}
	if depth > container.MaxNesting || len(parent) > hdf5.MaxPathBytes {
		return container.Unsupported("its structs or cells are nested more than %d deep, or have names of more than %d bytes; save the data as a plain array",
			container.MaxNesting, hdf5.MaxPathBytes)
	}
	name := strings.Trim(parent+"."+field, ".")
	attributes, err := o.Attributes()
	if err != nil {
		return err
	}
	has := func(attribute string) bool { _, ok := attributes[attribute]; return ok }
	class := ""
	if has("MATLAB_class") {
		class = strings.Join(texts(m.file, attributes["MATLAB_class"]), "")
	}
	switch {
	case has("MATLAB_empty"):
		return m.unreadable(name, "an empty array", nil)
	case has("MATLAB_sparse"):
		v, err := sparse(name, class, o, attributes["MATLAB_sparse"])
		m.variables = append(m.variables, v)
		return err
	case has("MATLAB_object_decode"), class == "function_handle":
		return m.unreadable(name, fmt.Sprintf("an object of class %.40s", class), nil)
	case m.entered[o.ID()]:
		return m.unreadable(name, "a second reference to a struct or cell", nil)
	case o.IsGroup():
		m.entered[o.ID()] = true
		return m.fields(name, o, depth+1)
	case !o.IsDataset():
		return nil
	}
	d, err := o.Dataset()
	if err != nil {
		return err
	}
	if d.Type.Class == hdf5.Reference {
		m.entered[o.ID()] = true
		if class == "" && parent != "" {
			return m.elements(d, parent+"(", ")", field, depth)
		}
		return m.elements(d, name+"{", "}", "", depth)
	}
	v := variable(name, d)
	slices.Reverse(v.Shape)
	v.ColumnMajor = true
	if class == "char" {
		return m.unreadable(name, "text", v.Shape)
	}
	if class == "logical" && v.Type == container.Uint8 {
		v.Type = container.Bool
	}
	m.variables = append(m.variables, v)
	return nil
}

// elements adds what each reference of d points to, named by its linear index in MATLAB.
func (m *matFile) elements(d *hdf5.Dataset, before, after, field string, depth int) error {
	references, err := d.ReadAll(container.MaxVariables * d.Type.Size)
	if err != nil {
		return m.unreadable(before+":"+after, "a cell or struct array that is too large or damaged", nil)
	}
	index := 0
	for reference := range slices.Chunk(references, d.Type.Size) {
		index++
		name := fmt.Sprint(before, index, after)
		o, err := m.file.Dereference(reference)
		if err != nil {
			return fmt.Errorf("%.80s: %w", name, err)
		}
		if err := m.value(name, field, o, depth+1); err != nil {
			return err
		}
	}
	return nil
}
