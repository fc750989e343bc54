package load

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/scan/scantest"
)

// saved writes an array and opens it again. Such files stand in for the parts of a scanner's.
func saved[T array.Element](t *testing.T, a *array.Array[T], role formats.Role) *formats.File {
	path := filepath.Join(t.TempDir(), "part.npy")
	scantest.Must(0, formats.Write(t.Context(), path, a, formats.WriteOptions{}))
	f := scantest.Must(formats.Open(t.Context(), path, formats.Options{Role: role, Axes: a.Axes}))
	t.Cleanup(func() { f.Close() })
	return f
}

func slice[T array.Element](a *array.Array[T], index int) *array.Array[T] {
	if index == All {
		return a
	}
	return scantest.Must(a.Take(array.Slice, index))
}

var kspace = scantest.Random(1, "coil,slice,y,x", 2, 3, 4, 5)

func TestAScanHasItsOwnSliceOfEveryPart(t *testing.T) {
	reference, noise := scantest.Random(2, "slice,coil,y,x", 3, 2, 2, 5), scantest.Random(3, "coil,sample", 2, 9)
	mask := scantest.Filled("slice,y,x", []int{3, 4, 5}, func(at []int) bool { return at[1] != at[0] })
	f := saved(t, kspace, formats.KSpace)
	f.Calibration, f.Noise = saved(t, reference, formats.KSpace), saved(t, noise, formats.Noise)
	f.Mask = saved(t, scantest.Must(mask.Broadcast(kspace.Shape, kspace.Axes...)), formats.Mask)
	f.Notes, f.Warnings, f.ImageSize = []string{"a note"}, []string{"a warning"}, map[array.Axis]int{array.X: 3}
	f.Geometry.VoxelSize = map[array.Axis]float64{array.X: 0.5, array.Y: 0, array.Frame: 2}
	for _, index := range []int{0, 2, All} {
		want := scan.Data{KSpace: slice(kspace, index), Calibration: slice(reference, index), Noise: noise, Mask: slice(mask, index), Notes: []string{"a note"},
			Warnings: []string{"a warning"}, ImageSize: map[array.Axis]int{array.X: 3}, VoxelSize: map[array.Axis]float64{array.X: 0.5}}
		got := scantest.Must(Scan(f, index))
		if !reflect.DeepEqual(got, want) {
			t.Errorf("slice %d is %+v, want %+v", index, got, want)
		}
		// What is done to one slice must not reach the file, and so the next.
		got.Notes[0], got.Warnings[0], got.ImageSize[array.X] = "", "", 0
		if want.KSpace = nil; !reflect.DeepEqual(scantest.Must(Companions(f, index)), want) {
			t.Errorf("the companions of slice %d differ from its scan's", index)
		}
	}
}

func TestATrajectorySettlesTheSizeOfTheImage(t *testing.T) {
	points := scantest.Must(array.From(scantest.Spokes(3, 16).XY, []int{3, 16}, array.Shot, array.Sample))
	kz := scantest.Filled("shot,sample", []int{3, 16}, func(at []int) float64 { return 0.01 * float64(at[1]-at[0]) })
	for name, c := range map[string]struct {
		partitions, stated int
		kz                 bool
		want               int
	}{
		"a plane": {1, 0, false, 0}, "a stack": {4, 0, false, 4}, "a deeper stack": {4, 6, false, 6}, "a stack that is cropped": {4, 3, false, 4},
		"a kz": {1, 7, true, 7}, "a kz and no depth": {1, 0, true, 12},
	} {
		f := saved(t, scantest.Random(1, "slice,z,shot,sample", 2, c.partitions, 3, 16), formats.KSpace)
		f.Trajectory, f.ImageSize = saved(t, points, formats.Trajectory), map[array.Axis]int{array.Z: c.stated, array.Y: 12, array.X: 10}
		if c.kz {
			f.TrajectoryZ = saved(t, kz, formats.Coordinates)
		}
		got := scantest.Must(Scan(f, 1))
		if got.Size != [2]int{12, 10} || got.Depth != c.want || scantest.Differs(got.Trajectory, points, 0) || c.kz && !slices.Equal(got.TrajectoryZ.Data, kz.Data) {
			t.Errorf("%s: the size is %v and the depth %d, or the points have moved", name, got.Size, got.Depth)
		}
	}
}

func TestASourceReadsBoxesOfOneSlice(t *testing.T) {
	source := scantest.Must(Source(saved(t, kspace, formats.KSpace), 2))
	want := scantest.Filled("coil,y,x", []int{2, 2, 3}, func(at []int) complex128 { return scantest.At(kspace, at[0], 2, 1+at[1], 2+at[2]) })
	if got := scantest.Must(scan.ReadBox(nil, *source, []int{0, 1, 2}, want.Shape)); !slices.Equal(source.Shape, []int{2, 4, 5}) || scantest.Differs(got, want, 0) {
		t.Errorf("a source of %v gives %v", source.Shape, got)
	}
	// Maps without slices serve each one.
	shared := slice(kspace, 0)
	if got := scantest.Must(scan.Data{Source: scantest.Must(Source(saved(t, shared, formats.Maps), 2))}.Loaded(nil)); scantest.Differs(got.KSpace, shared, 0) {
		t.Errorf("a file without slices gives %v", got.KSpace)
	}
}

func TestFilesThatGiveNoScanAreRefused(t *testing.T) {
	open := func(change func(*formats.File)) *formats.File {
		f := saved(t, kspace, formats.KSpace)
		change(f)
		return f
	}
	sound, cut := open(func(*formats.File) {}), open(func(f *formats.File) { scantest.Must(0, os.Truncate(f.Path, 128)) })
	noSamples, otherShots := scantest.Must(array.New[bool]([]int{4, 5}, array.Y, array.X)), scantest.Random(1, "shot,sample", 7, 9)
	for want, c := range map[string]struct {
		*formats.File
		index    int
		noSource bool
	}{
		"the file is nil": {nil, 0, true},
		"slice 3":         {sound, 3, true},
		"slice -1":        {sound, -1, true},
		cut.Path:          {cut, 0, true},
		"holds an image":  {File: saved(t, kspace, formats.Image)},
		"is empty":        {File: open(func(f *formats.File) { f.Mask = saved(t, noSamples, formats.Mask) })},
		"part.npy: ":      {File: open(func(f *formats.File) { f.Trajectory = saved(t, otherShots, formats.Trajectory) })},
	} {
		if data, err := Scan(c.File, c.index); err == nil || !strings.Contains(err.Error(), want) || !reflect.DeepEqual(data, scan.Data{}) {
			t.Errorf("a scan gives %v, want %q and no data", err, want)
		}
		if _, err := Source(c.File, c.index); c.noSource && (err == nil || !strings.Contains(err.Error(), want)) {
			t.Errorf("a source gives %v, want %q", err, want)
		}
	}
	if _, err := Scan(saved(t, scantest.Random(1, "", 3, 4, 5), formats.KSpace), 0); !errors.Is(err, formats.ErrAmbiguous) {
		t.Errorf("axes without names give %v", err)
	}
}
