package formats

import (
	"context"
	"errors"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/mrirecon/mrirecon/array"
)

var losslessExtensions = []string{".npy", ".npz", ".cfl", ".mat", ".nii", ".NII.GZ", ".csv", ".txt"}

func roundTrip[T array.Element](t *testing.T, want *array.Array[T]) {
	for _, extension := range losslessExtensions {
		assertSame(t, mustRead[T](t, mustOpen(t, mustWrite(t, "a"+extension, want, WriteOptions{}), Options{})), want)
	}
}

func TestEveryElementTypeReadsBack(t *testing.T) {
	for _, a := range []*array.Array[complex128]{rampOf("y,x", 3, 5), rampOf("y,x", 37, 2)} {
		roundTrip(t, a)
		roundTrip(t, realPart(a))
		roundTrip(t, array.Map(a, func(z complex128) complex64 { return complex64(z) / 3 }))
		roundTrip(t, array.Map(a, func(z complex128) float32 { return float32(imag(z)) / 3 }))
		roundTrip(t, array.Map(a, func(z complex128) bool { return int(real(z))%3 == 0 }))
	}
}

func TestOutputsMatchTheirOwnToolsByteForByte(t *testing.T) {
	for source, name := range map[string]string{
		"numpy/c.npy": "a.npy", "bart/coils.cfl": "a.cfl", "bart/echoes.cfl": "a.cfl", "bart/volume.cfl": "a.cfl",
	} {
		path := filepath.Join(t.TempDir(), name)
		if err := Convert(t.Context(), path, mustOpen(t, fixture(source), Options{}), WriteOptions{}); err != nil {
			t.Fatal(err)
		}
		if contentOf(t, path) != contentOf(t, fixture(source)) {
			t.Errorf("%s differs", source)
		}
		if stem, ok := strings.CutSuffix(source, ".cfl"); ok {
			dims := func(path string) []string { return strings.Fields(strings.Split(contentOf(t, path), "\n")[1]) }
			if got, want := dims(strings.TrimSuffix(path, "cfl")+"hdr"), dims(fixture(stem+".hdr")); !slices.Equal(got, want) {
				t.Errorf("%s: dimensions %v, want %v", source, got, want)
			}
		}
	}
}

func TestAxesGoToBARTsDimensions(t *testing.T) {
	for axes, want := range map[string]string{
		"coil,y,x": "3 4 1 2 1", "frame,y,x": "3 4 1 1 1 1 1 1 1 1 2 1", "coil,shot,sample": "1 4 3 2 1", "z,y,x": "2 3 4 1", "": "2 3 4 1",
	} {
		path := mustWrite(t, "a.hdr", rampOf(axes, 2, 3, 4), WriteOptions{})
		if got := contentOf(t, path); !strings.HasPrefix(got, "# Dimensions\n"+want) {
			t.Errorf("%s: %q", axes, got)
		}
	}
}

const pythonCheck = `
import numpy as np, nibabel, scipy.io
from PIL import Image, ImageSequence
n = np.arange(24).reshape(2, 3, 4)
want = n + 1 + 1j * (60 - n)
assert (np.load("a.npy") == want).all() and (np.load("a.npz")["data_1st"] == want).all()
assert (scipy.io.loadmat("a.mat")["data_1st"] == want).all()
assert (np.fromfile("a.raw", "<c16") == want.ravel()).all()
image = nibabel.load("a.nii.gz")
assert (np.asarray(image.dataobj) == want.transpose(1, 2, 0)).all()
for affine in (image.get_sform(), image.get_qform()):
    assert np.allclose(affine, [[0, -3, 0, 10], [2, 0, 0, 20], [0, 0, -4, 30], [0, 0, 0, 1]], atol=1e-5)
pages = np.array([np.asarray(page) for page in ImageSequence.Iterator(Image.open("a.tif"))])
assert (pages == np.round(65535 * abs(want) / abs(want).max())).all()
assert (np.asarray(Image.open("a.png")) == np.hstack(np.round(255 * abs(want) / abs(want).max()))).all()
assert (np.loadtxt("a.csv", complex, delimiter=",") == want[0]).all()
`

func TestPythonReadsWhatIsWritten(t *testing.T) {
	if testing.Short() {
		t.Skip("Python starts slowly")
	}
	pythons := slices.DeleteFunc([]string{"python3", "/usr/bin/python3"}, func(python string) bool {
		return exec.Command(python, "-c", "import nibabel, scipy, PIL").Run() != nil
	})
	if len(pythons) == 0 {
		t.Skip("needs Python with nibabel, SciPy and Pillow")
	}
	check := exec.Command(pythons[0], "-c", pythonCheck)
	check.Dir = t.TempDir()
	for _, name := range strings.Fields("a.npy a.npz a.mat a.raw a.nii.gz a.tif a.png a.csv") {
		a := rampOf("slice,y,x", 2, 3, 4)
		if name == "a.csv" {
			a = rampOf("y,x", 3, 4)
		}
		if err := Write(t.Context(), filepath.Join(check.Dir, name), a, WriteOptions{Name: " 1st", Geometry: &fixtureGeometry}); err != nil {
			t.Fatal(err)
		}
	}
	if output, err := check.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, output)
	}
}

func TestStreamingGivesTheSameBytes(t *testing.T) {
	for _, axes := range []string{"slice,y,x", "y,slice,x", "y,x,slice"} {
		for _, name := range strings.Fields("a.npy a.cfl a.nii.gz a.raw a.mat a.png a.tif") {
			a, path := rampOf(axes, 5, 3, 4), filepath.Join(t.TempDir(), name)
			w, err := Create[complex128](path, a.Shape, a.Axes, WriteOptions{})
			if err != nil {
				t.Fatal(err)
			}
			var group errgroup.Group
			for i := range a.Len(array.Slice) {
				slice, _ := a.Take(array.Slice, i)
				slice, _ = slice.Arrange(array.X, array.Y)
				group.Go(func() error { return w.WriteSlice(i, slice) })
			}
			if err := errors.Join(group.Wait(), w.Commit(t.Context())); err != nil {
				t.Fatal(err)
			}
			if contentOf(t, path) != contentOf(t, mustWrite(t, name, a, WriteOptions{})) {
				t.Errorf("%s with %s differs", name, axes)
			}
		}
	}
}

func TestFailedWritesLeaveTheOldFileAndNothingElse(t *testing.T) {
	one := func(value float64) *array.Array[float64] {
		return &array.Array[float64]{Shape: []int{1, 1}, Data: []float64{value}}
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for _, c := range []struct {
		name, want string
		write      func(path string) error
	}{
		{"a.png", "NaN", func(path string) error { return Write(t.Context(), path, one(math.NaN()), WriteOptions{}) }},
		{"a.cfl", "single precision", func(path string) error { return Write(t.Context(), path, one(1e300), WriteOptions{}) }},
		{"a.csv", "two axes", func(path string) error { return Write(t.Context(), path, rampOf("", 2, 2, 2), WriteOptions{}) }},
		{"a.xyz", ".npy", func(path string) error { return Write(t.Context(), path, one(1), WriteOptions{}) }},
		{"a.mat", "canceled", func(path string) error {
			return Convert(cancelled, path, mustOpen(t, fixture("numpy/c.npy"), Options{}), WriteOptions{})
		}},
		{"a.npy", "slice 1 is missing", func(path string) error {
			w, err := Create[float64](path, []int{2, 1, 1}, axesOf("slice,y,x"), WriteOptions{})
			if err != nil {
				return err
			}
			return errors.Join(w.WriteSlice(0, one(1)), w.Commit(t.Context()))
		}},
	} {
		path := fileOf(t, c.name, "earlier")
		if err := c.write(path); !mentions(err, c.name, c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
		if files, _ := os.ReadDir(filepath.Dir(path)); len(files) != 1 || contentOf(t, path) != "earlier" {
			t.Errorf("%s: left %v", c.name, files)
		}
	}
}

// Whatever Losses does not mention must be there when the output is read.
func TestConversionsLoseOnlyWhatTheySay(t *testing.T) {
	for _, source := range []string{
		"numpy/types.npz:bi2", "numpy/types.npz:lf2", "numpy/types.npz:bc16", "numpy/types.npz:bu8", "numpy/scan.npz:mask",
		"pictures/grey.png", "pictures/16.png", "pictures/rgb.png",
	} {
		f := mustOpen(t, fixture(source), Options{})
		for _, extension := range append([]string{".png", ".tif"}, losslessExtensions...) {
			path := filepath.Join(t.TempDir(), "a"+extension)
			losses, err := Losses(path, f)
			if err = errors.Join(err, Convert(t.Context(), path, f, WriteOptions{})); err != nil {
				t.Fatal(err)
			}
			changes := slices.ContainsFunc(losses, func(l Loss) bool { return l.Severe || strings.Contains(l.What, "single") })
			got, err := Load[complex128](t.Context(), path, Options{})
			if err == nil && strings.HasSuffix(source, "mask") { // a picture shows true as white
				got = array.Map(got, func(v complex128) complex128 { return complex(min(real(v), 1), 0) })
			}
			if same := err == nil && slices.Equal(got.Data, mustRead[complex128](t, f).Data); same == changes {
				t.Errorf("%s to %s: same %t, but losses %v", source, extension, same, losses)
			}
		}
	}
}

func TestArraysLargerThanABlock(t *testing.T) {
	if testing.Short() {
		t.Skip("writes 100 MB")
	}
	want := rampOf("y,x,slice", 301, 1001, 7) // expands to more than stays in memory
	for _, name := range []string{"a.npz", "a.mat", "a.nii"} {
		f := mustOpen(t, mustWrite(t, name, want, WriteOptions{}), Options{Axes: want.Axes})
		got, err := ReadSlice[complex128](f, 5)
		if err != nil {
			t.Fatal(err)
		}
		slice, _ := want.Take(array.Slice, 5)
		assertSame(t, got, slice)
	}
}
