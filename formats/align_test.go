package formats

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mrirecon/mrirecon/array"
)

// storedAs writes an array of exactly the given dimensions, as in "cfl 1x4x1", and opens it.
func storedAs(t *testing.T, spec string, opts Options) *File {
	t.Helper()
	extension, lengths, _ := strings.Cut(spec, " ")
	var shape []int
	for _, digit := range strings.ReplaceAll(lengths, "x", "") {
		shape = append(shape, int(digit-'0'))
	}
	a := rampOf("", shape...)
	if extension != "cfl" {
		return mustOpen(t, mustWrite(t, "a."+extension, a, WriteOptions{}), opts)
	}
	header := fileOf(t, "a.hdr", fmt.Sprintf("# Dimensions\n%s\n", strings.ReplaceAll(lengths, "x", " ")))
	if err := os.WriteFile(filepath.Join(filepath.Dir(header), "a.cfl"), make([]byte, 8*len(a.Data)), 0o666); err != nil {
		t.Fatal(err)
	}
	return mustOpen(t, header, opts)
}

func TestCompanionsAlignWithTheirKSpace(t *testing.T) {
	for _, c := range []struct {
		role                      Role
		companion, data, as, want string
	}{
		{Mask, "cfl 1x4x1", "cfl 1x4x4x2", "", "y"},
		{Mask, "cfl 1x1x4", "cfl 1x4x4x2", "", "x"},
		{Mask, "cfl 1x4x1", "cfl 4x4x1x2", "", "x"},
		{Mask, "cfl 4x1x1", "cfl 4x4x1x2", "", "y"},
		{Mask, "cfl 1x4x4", "cfl 4x4x1x2", "", "y,x"},
		{Mask, "cfl 1x4x1", "cfl 4x4x4", "", "y"},
		{Mask, "cfl 4x4x1", "cfl 4x4x4", "", "z,y"},
		{Mask, "cfl 4x1x4", "cfl 4x4x4", "", "z,x"},
		{Mask, "cfl 1x4x4", "cfl 4x4x4", "", "y,x"},
		{Mask, "cfl 1x4x1", "npy 4x4x4", "z,y,x", "y"},
		{Mask, "cfl 1x4x1x1x1x1x1x1x1x1x3", "cfl 1x4x4x2x1x1x1x1x1x1x3", "", "y,frame"},
		{Mask, "cfl 1x4x1x1x1x3", "cfl 1x4x4x1x1x3", "y,x,frame", "y,frame"},
		{Mask, "npy 1x4", "npy 4x4", "", "x"},
		{Mask, "npy 4x1", "npy 4x4", "", "y"},
		{Mask, "npy 4x1", "npy 4x4x4", "y,x,coil", "y"},
		{Mask, "npy 4", "npy 4x4x4", "y,x,coil", "x"},
		{Mask, "npy 1x3", "npy 3x4", "", "y"},
		{Mask, "npy 4x4", "npy 4x4x4", "y,x,coil", "y,x"},
		{Mask, "npy 4x4", "npy 4x4x4", "z,y,x", "y,x"},
		{Mask, "npy 1x4x1", "npy 4x4", "", "y"},
		{Mask, "npy 1x4x1", "npy 2x4x4", "coil,y,x", "y"},
		{Mask, "npy 4x4x1", "npy 4x4x4", "z,y,x", "z,y"},
		{Mask, "npy 4x4x1", "npy 2x4x4x4", "coil,z,y,x", "z,y"},
		{Mask, "npy 3x4x1", "npy 3x2x4x4", "frame,coil,y,x", "frame,y"},
		{Mask, "npy 4x4x1", "npy 4x4x4x4", "frame,coil,y,x", "frame,y"},
		{Mask, "npy 1x4x1x1", "npy 4x4x1x2", "y,x,coil", "x"},
		{Mask, "npy 4x3x5", "npy 4x4x3x5", "frame,coil,y,x", "frame,y,x"},
		{Mask, "npy 4x3", "npy 3x4", "", ""},
		{Mask, "mat 1x4", "mat 4x4x4", "z,y,x", "y"},
		{Mask, "mat 4x4", "mat 4x4x4", "x,y,z", "x,y"},
		{Mask, "mat 1x4", "mat 2x4x4", "coil,y,x", "x"},
		{Mask, "mat 4x1x3", "mat 4x4x2x3", "y,x,coil,frame", "y,frame"},
		{Maps, "cfl 1x4x4x3x2", "cfl 1x4x4x3", "", "y,x,coil,set"},
		{Maps, "cfl 4x4x1x3x2", "cfl 4x4x1x3", "x,y,coil", "x,y,coil,set"},
		{Maps, "cfl 4x4x4x3", "cfl 4x4x4x3", "slice,y,x,coil", "slice,y,x,coil"},
		{Maps, "cfl 1x4x5x3x2", "npy 3x4x5", "coil,y,x", "y,x,coil,set"},
		{Maps, "cfl 5x4x1x3", "npy 3x4x5", "coil,y,x", ""},
	} {
		data, f := storedAs(t, c.data, Options{Axes: axesOf(c.as)}), storedAs(t, c.companion, Options{Role: c.role})
		err := f.Align(data.Shape, data.Axes, data)
		if c.want == "" && !mentions(err, string(c.role), "does not fit") || c.want != "" && (err != nil || array.FormatAxes(f.Axes) != c.want) {
			t.Errorf("%s on %s (%s): got %v, %v; want %s", c.companion, c.data, c.as, f.Axes, err, c.want)
		}
	}
}
