package job

import (
	"encoding/binary"
	"math/cmplx"
	"os"
	"path/filepath"
	"testing"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats"
)

// writeBART writes 4x4 pixels, 2 coils and whatever further dimensions hold the rest of 64 values.
func writeBART(t *testing.T, stem, further string, values []complex64) string {
	data, err := binary.Append(nil, binary.LittleEndian, values)
	if err == nil {
		err = os.WriteFile(stem+".hdr", []byte("# Dimensions\n4 4 1 2 "+further+"\n"), 0o644)
	}
	if err == nil {
		err = os.WriteFile(stem+".cfl", data, 0o644)
	}
	if err != nil {
		t.Fatal(err)
	}
	return stem + ".cfl"
}

func TestMapsForEachFrameAreNotTakenForSets(t *testing.T) {
	folder, alike, crossed := t.TempDir(), make([]complex64, 64), make([]complex64, 64)
	for i := range alike {
		if alike[i], crossed[i] = complex64(cmplx.Rect(1, 0.01*float64(i))), 1; i >= 48 {
			crossed[i] = -1
		}
	}
	bare := func(name string, values []complex64) string {
		path := filepath.Join(folder, name)
		if err := formats.Write(t.Context(), path, &array.Array[complex64]{Shape: []int{2, 2, 4, 4}, Data: values}, formats.WriteOptions{}); err != nil {
			t.Fatal(err)
		}
		return path
	}
	bart := func(name, further string) string { return writeBART(t, filepath.Join(folder, name), further, alike) }
	framesLast, framesFirst := []array.Axis{array.Y, array.X, array.Coil, array.Frame}, []array.Axis{array.Frame, array.Coil, array.Y, array.X}
	for name, c := range map[string]struct {
		kspace, maps string
		axes         []array.Axis
		want         array.Axis
	}{
		"dimension 5": {bart("k5", "1 2"), bart("m5", "1 2"), nil, array.Frame},
		"dimension 8": {bart("k8", "1 1 1 1 2"), bart("m8", "1 1 1 1 2"), framesLast, array.Frame},
		"dimension 4": {bart("k5", "1 2"), bart("m4", "2"), nil, array.Set},
		"alike":       {bare("k.npy", alike), bare("alike.npy", alike), framesFirst, array.Frame},
		"orthogonal":  {bare("k.npy", alike), bare("crossed.npy", crossed), framesFirst, array.Set},
	} {
		s, err := Open(t.Context(), Source{Path: c.kspace, Maps: c.maps, Reading: formats.Options{Axes: c.axes}})
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if s.Close(); s.mapsFile.Len(c.want) != 2 {
			t.Errorf("%s: the maps have the axes %v", name, s.mapsFile.Axes)
		}
	}
}
