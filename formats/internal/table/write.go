package table

import (
	"bufio"
	"bytes"
	"math"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// write prints the shortest digits that read back as the same double. A vector is a column.
func write(out *container.Output, v *container.View) error {
	if len(v.Shape) > 2 {
		v = v.Squeezed()
	}
	if len(v.Shape) > 2 {
		return container.Unsupported("a table holds two axes, not the shape %s; write a .npy file", array.FormatShape(v.Shape))
	}
	width, delimiter := 1, byte('\t')
	if len(v.Shape) == 2 {
		width = v.Shape[1]
	}
	if strings.EqualFold(filepath.Ext(out.Path), ".csv") {
		delimiter = ','
	}
	w, err := out.Create(out.Path)
	if err != nil {
		return err
	}
	file, column, isComplex := bufio.NewWriterSize(w, 64<<10), 0, v.Type().Complex
	err = container.Scan(v, func(values []complex128) error {
		for _, z := range values {
			cell := appendReal(file.AvailableBuffer(), real(z))
			if isComplex {
				if !math.Signbit(imag(z)) || math.IsNaN(imag(z)) {
					cell = append(cell, '+')
				}
				cell = append(appendReal(cell, imag(z)), 'j')
			} else if width == 2 && delimiter == ',' && !bytes.ContainsAny(cell, ".eIN") {
				cell = append(cell, ".0"...) // "1,5" would look like one number
			}
			if column = (column + 1) % width; column == 0 {
				cell = append(cell, '\n')
			} else {
				cell = append(cell, delimiter)
			}
			if _, err := file.Write(cell); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return file.Flush()
}

func appendReal(b []byte, x float64) []byte {
	switch {
	case math.IsInf(x, 1):
		return append(b, "Inf"...) // with its sign, a spreadsheet would take it for a formula
	case x == math.Trunc(x) && math.Abs(x) < 1e15:
		return strconv.AppendFloat(b, x, 'f', 0, 64)
	}
	return strconv.AppendFloat(b, x, 'g', -1, 64)
}
