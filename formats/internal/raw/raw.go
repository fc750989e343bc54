// Package raw reads and writes numbers without a header.
package raw

import (
	"fmt"
	"strings"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// Format writes little-endian elements in row-major order. No content shows a file to be
// raw, so it is read through Open alone.
var Format = container.Format{
	Name:       "raw",
	Extensions: []string{".raw", ".bin"},
	Write: func(out *container.Output, v *container.View) error {
		w, err := out.Create(out.Path)
		if err != nil {
			return err
		}
		return container.Stream(w, v, v.Type())
	},
}

// Open reads an array that starts at offset and ends with the file.
func Open(in *container.Input, shape []int, typeName string, bigEndian bool, offset int64) (*container.Contents, error) {
	switch {
	case in.Folder:
		return nil, container.Unsupported("it is a folder, and --shape describes a raw file; leave --shape out")
	case len(shape) == 0:
		return nil, container.Ambiguous("--dtype, --byte-order and --offset describe a raw file; add its --shape HxW, or leave them out")
	case offset < 0 || offset >= in.Size:
		return nil, fmt.Errorf("--offset %d is outside the file's %d bytes", offset, in.Size)
	}
	count, err := array.Count(shape)
	if err != nil {
		return nil, err
	}
	have := in.Size - offset
	if typeName == "" {
		return nil, container.Ambiguous("a raw file needs --dtype; %s", advice(have, count))
	}
	v := &container.Variable{Shape: shape}
	if v.Type, err = container.ParseType(typeName); err != nil {
		return nil, err
	}
	v.Type.BigEndian = bigEndian
	if need := int64(count) * int64(v.Type.Size()); need != have {
		return nil, container.Malformed("%s %s needs %d bytes, but the file has %d from offset %d; %s",
			array.FormatShape(shape), v.Type, need, have, offset, remedy(have, need, offset, shape, count))
	}
	return &container.Contents{Format: Format.Name, Variables: []*container.Variable{v}}, v.SetDense(in, offset, in.Size)
}

// advice names the common types of which count elements fill size bytes.
func advice(size int64, count int) string {
	if types := fittingTypes(size, count); types != "" {
		return fmt.Sprintf("its %d bytes fit %s", size, types)
	}
	return "give one such as complex64, cint16 or float32"
}

func fittingTypes(size int64, count int) string {
	var flags []string
	for _, name := range strings.Fields("complex128 complex64 cint32 float64 cint16 float32 int16 uint16 uint8") {
		if t, _ := container.ParseType(name); int64(t.Size())*int64(count) == size {
			flags = append(flags, "--dtype "+name)
		}
	}
	return strings.Join(flags, " or ")
}

func remedy(have, need, offset int64, shape []int, count int) string {
	var fits []string
	if have > need && have%need == 0 {
		fits = append(fits, fmt.Sprintf("--shape %dx%s", have/need, array.FormatShape(shape)))
	}
	if types := fittingTypes(have, count); types != "" {
		fits = append(fits, types)
	}
	if fits == nil && have > need {
		return fmt.Sprintf("check --shape and --dtype, or if a header comes first add --offset %d", offset+have-need)
	}
	if fits == nil {
		return "check --shape and --dtype, and that the file is complete"
	}
	return "that would fit " + strings.Join(fits, " or ")
}
