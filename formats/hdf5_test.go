package formats

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math/cmplx"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/h5"
)

// countingUp has the values of the HDF5 fixtures: n + (n + 0.5)i at row-major index n.
func countingUp(axes string, shape ...int) *array.Array[complex128] {
	a := rampOf(axes, shape...)
	for n := range a.Data {
		a.Data[n] = complex(float64(n), float64(n)+0.5)
	}
	return a
}

// assertBoxesAgree checks that random parts of a variable are those of the whole.
func assertBoxesAgree(t *testing.T, f *File) {
	t.Helper()
	whole, random := mustRead[complex128](t, f), rand.New(rand.NewPCG(6, 6))
	for range 20 {
		var start, count []int
		offsets := []int{0}
		for _, n := range f.Shape {
			from := random.IntN(n)
			length := 1 + random.IntN(n-from)
			start, count = append(start, from), append(count, length)
			outer := offsets
			offsets = nil
			for _, offset := range outer {
				for i := range length {
					offsets = append(offsets, offset*n+from+i)
				}
			}
		}
		got, err := container.Read[complex128](f.view, start, count)
		if err != nil || !slices.EqualFunc(got, offsets, func(z complex128, at int) bool { return cmplx.Abs(z-whole.Data[at]) < 1e-6 }) {
			t.Fatalf("%s %s: the box of %v at %v differs from the whole; error %v", f.Path, f.Name, count, start, err)
		}
	}
}

// assertRefused checks that opening or reading path fails in the given way.
func assertRefused(t *testing.T, path string, kind error, words ...string) {
	t.Helper()
	if _, err := Load[complex64](t.Context(), path, Options{}); !errors.Is(err, kind) || !mentions(err, words...) {
		t.Errorf("%s: got %v, want a %v that mentions %q", path, err, kind, words)
	}
}

var everyOther = []bool{true, false, true, false, true, false, true, false, true, false, true, false}

func TestHDF5Types(t *testing.T) {
	for _, name := range []string{"complex64", "big-endian", "long", "swapped", "padded", "pairs"} {
		f := mustOpen(t, fixture("hdf5/plain.h5:"+name), Options{Role: KSpace})
		assertSame(t, mustRead[complex128](t, f), countingUp("y,x", 3, 4))
		assertBoxesAgree(t, f)
	}
	for _, name := range []string{"half", "int16", "arrays"} {
		f := mustOpen(t, fixture("hdf5/plain.h5:/types/"+name), Options{})
		assertSame(t, mustRead[float64](t, f), realPart(countingUp("y,x", 3, 4)))
		assertBoxesAgree(t, f)
	}
}

func TestHDF5AndMAT73ChooseKSpaceWithItsMask(t *testing.T) {
	for file, name := range map[string]string{"plain.h5": "scan/kspace", "v73.mat": "scan.kspace"} {
		f := mustOpen(t, fixture("hdf5/"+file), Options{})
		assertSame(t, mustRead[complex128](t, f), countingUp("y,x", 3, 4))
		if f.Name != name || f.Mask == nil || f.Mask.Type != "bool" || !slices.Equal(mustRead[bool](t, f.Mask).Data, everyOther) {
			t.Errorf("%s: chose %q with the mask %v", file, f.Name, f.Mask)
		}
	}
}

func TestHDF5Axes(t *testing.T) {
	assertSame(t, mustRead[complex128](t, mustOpen(t, fixture("hdf5/plain.h5:labelled"), Options{})), countingUp("y,x,coil", 3, 4, 2))
	if err := mustOpen(t, fixture("hdf5/bare.h5"), Options{}).CheckAxes(); !mentions(err, "--axes coil,y,x", "--axes slice,y,x") {
		t.Errorf("a bare 3-D kspace: got %v", err)
	}
}

func TestHDF5Refusals(t *testing.T) {
	plain := fixture("hdf5/plain.h5")
	assertRefused(t, plain+":unwritten", ErrMalformed, "32768x32768")
	assertRefused(t, plain+":scaled", ErrUnsupported, "scale-offset", "h5repack")
	assertRefused(t, plain+":outside", ErrUnsupported, "another file")
	assertRefused(t, plain+":note", ErrUnsupported, "text")
	for _, name := range []string{"plain.h5", "v73.mat"} {
		assertRefused(t, fileOf(t, name, contentOf(t, fixture("hdf5/"+name))[:3000]), ErrMalformed, name, "truncated")
	}
}

func TestMAT73(t *testing.T) {
	path := fixture("hdf5/v73.mat")
	d, err := Describe(t.Context(), path, Options{})
	if err != nil {
		t.Fatal(err)
	}
	var listed []string
	for _, v := range d.Variables {
		listed = append(listed, fmt.Sprint(v.Name, v.Shape, v.Type))
	}
	want := "cell{1}[2 2]int16; cell{2}[2 5]complex128; cell{3}[]a second reference to a struct or cell; cube[2 3 4]complex64; " +
		"echoes(1).data[2 2]int16; echoes(2).data[2 5]complex128; none[]an empty array; scan.kspace[3 4]complex128; scan.mask[3 4]bool; " +
		"scan.note[1 6]text; sparse[3 4]float64; when[]an object of class datetime; zeros[3 4]float64"
	if got := strings.Join(listed, "; "); got != want || d.Format != "MATLAB 7.3" {
		t.Errorf("%s lists\n%s\nwant\n%s", d.Format, got, want)
	}
	for name, want := range map[string]*array.Array[complex128]{
		path + ":cube": countingUp("", 2, 3, 4), path + ":cell{2}": countingUp("y,x", 2, 5), path + ":echoes(2).data": countingUp("y,x", 2, 5),
		fixture("hdf5/early.mat"): countingUp("y,x", 3, 4),
	} {
		f := mustOpen(t, name, Options{})
		assertSame(t, mustRead[complex128](t, f), want)
		assertBoxesAgree(t, f)
	}
	sparse, matrix := mustOpen(t, path+":sparse", Options{Role: Matrix}), realPart(countingUp("", 3, 4))
	assertSame(t, mustRead[float64](t, sparse), matrix)
	assertBoxesAgree(t, sparse)
	clear(matrix.Data)
	assertSame(t, mustRead[float64](t, mustOpen(t, path+":zeros", Options{Role: Matrix})), matrix)
}

func TestFastMRI(t *testing.T) {
	path := fixture("hdf5/fastmri-multicoil.h5")
	f, whole := mustOpen(t, path, Options{}), countingUp("slice,coil,y,x", 3, 2, 8, 6)
	assertSame(t, mustRead[complex128](t, f), whole)
	if got, err := ReadSlice[complex128](f, 2); err != nil || !slices.Equal(got.Data, whole.Data[2*96:]) {
		t.Errorf("the last slice differs; error %v", err)
	}
	if want := (map[array.Axis]float64{array.Y: 0.5, array.X: 0.75, array.Slice: 3}); !maps.Equal(f.Geometry.VoxelSize, want) {
		t.Errorf("voxels of %v, want %v", f.Geometry.VoxelSize, want)
	}
	assertSame(t, mustRead[float64](t, mustOpen(t, path, Options{Role: Image})), realPart(countingUp("slice,y,x", 3, 4, 5)))
	d, err := Describe(t.Context(), path, Options{})
	if text := fmt.Sprint(d); err != nil || d.Format != "fastMRI" || !strings.Contains(text, "CORPD_FBK") || strings.Contains(text, "secret") {
		t.Errorf("described as %s; error %v", text, err)
	}

	test := mustOpen(t, fixture("hdf5/fastmri-test.h5"), Options{})
	assertBoxesAgree(t, test)
	// The file's mask also marks the first and last columns, which are padding.
	assertSame(t, mustRead[bool](t, test.Mask), &array.Array[bool]{Shape: []int{6}, Axes: axesOf("x"), Data: []bool{false, true, false, true, false, false}})
	for _, f := range []*File{f, test} {
		if want := (map[array.Axis]int{array.Y: 4, array.X: 5}); !maps.Equal(f.ImageSize, want) || f.Axes[0] != array.Slice {
			t.Errorf("%s: axes %v and image size %v, want %v", f.Path, f.Axes, f.ImageSize, want)
		}
	}
}

// hdf5WithCompanions also lists masks, noise and trajectories, so that fuzzing reads them.
var hdf5WithCompanions = container.Format{Sniff: h5.Format.Sniff, Open: func(in *container.Input) (*container.Contents, error) {
	contents, err := h5.Format.Open(in)
	if err != nil {
		return nil, err
	}
	var companions []*container.Variable
	for _, v := range contents.Variables {
		for i, c := range []*container.Variable{v.Mask, v.Noise, v.Trajectory} {
			if c != nil {
				companions, c.Name = append(companions, c), fmt.Sprint("companion", i)
			}
		}
	}
	contents.Variables = append(companions, contents.Variables...)
	return contents, nil
}}

func FuzzHDF5(f *testing.F)  { fuzzFormats(f, "hdf5/*.h5", &hdf5WithCompanions) }
func FuzzMAT73(f *testing.F) { fuzzFormats(f, "hdf5/*.mat", &h5.Format) }

// runPython runs a script with a Python that has the module, or skips.
func runPython(t testing.TB, module, script string, args ...string) string {
	t.Helper()
	if testing.Short() {
		t.Skip("starts Python")
	}
	for _, python := range []string{"python3", "/usr/bin/python3"} {
		if exec.Command(python, "-c", "import numpy, "+module).Run() != nil {
			continue
		}
		var complaints bytes.Buffer
		command := exec.Command(python, append([]string{"-c", script}, args...)...)
		command.Stderr = &complaints
		out, err := command.Output()
		if err != nil {
			t.Fatalf("%v: %s", err, &complaints)
		}
		return strings.TrimSpace(string(out))
	}
	t.Skip("needs Python with " + module)
	return ""
}
