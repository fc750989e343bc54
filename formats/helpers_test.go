package formats

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mrirecon/mrirecon/array"
)

func fixture(name string) string { return filepath.Join("testdata", name) }

func fileOf(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func contentOf(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func mentions(err error, words ...string) bool {
	return err != nil && !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(err.Error(), word) })
}

func axesOf(list string) []array.Axis {
	var axes []array.Axis
	for name := range strings.FieldsFuncSeq(list, func(r rune) bool { return r == ',' }) {
		axes = append(axes, array.Axis(strings.Trim(name, "?")))
	}
	return axes
}

// rampOf has the values of the fixtures: n + 1 + (60 - n)i at row-major index n.
func rampOf(axes string, shape ...int) *array.Array[complex128] {
	a, err := array.New[complex128](shape, axesOf(axes)...)
	if err != nil {
		panic(err)
	}
	for n := range a.Data {
		a.Data[n] = complex(float64(n+1), float64(60-n))
	}
	return a
}

func realPart(a *array.Array[complex128]) *array.Array[float64] {
	return array.Map(a, func(z complex128) float64 { return real(z) })
}

var checkers = []bool{true, false, true, false, false, true, false, true, true, false, true, false}

func mustOpen(t testing.TB, path string, opts Options) *File {
	t.Helper()
	f, err := Open(t.Context(), path, opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { f.Close() })
	return f
}

func mustRead[T array.Element](t testing.TB, f *File) *array.Array[T] {
	t.Helper()
	a, err := Read[T](f)
	if err != nil {
		t.Fatal(err)
	}
	return a
}

// mustWrite stores a in a new folder, and returns its path.
func mustWrite[T array.Element](t testing.TB, name string, a *array.Array[T], opts WriteOptions) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := Write(t.Context(), path, a, opts); err != nil {
		t.Fatal(err)
	}
	return path
}

func assertSame[T array.Element](t testing.TB, got, want *array.Array[T]) {
	t.Helper()
	if !slices.Equal(got.Shape, want.Shape) || !slices.Equal(got.Axes, want.Axes) || !slices.Equal(got.Data, want.Data) {
		t.Errorf("got %v %v %v\nwant %v %v %v", got.Shape, got.Axes, got.Data[:min(24, len(got.Data))], want.Shape, want.Axes, want.Data[:min(24, len(want.Data))])
	}
}
