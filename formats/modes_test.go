package formats

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mrirecon/mrirecon/array"
)

// altered returns a fixture's content with one part replaced.
func altered(t *testing.T, name, old, changed string) string {
	t.Helper()
	content := contentOf(t, fixture(name))
	if !strings.Contains(content, old) {
		t.Fatalf("%s lacks %q", name, old)
	}
	return strings.Replace(content, old, changed, 1)
}

func TestDICOMModesThatAreNotFollowed(t *testing.T) {
	const class, pixels = "\x08\x00\x16\x00UI", "\xe0\x7f\x10\x00OW"
	imageType := func(six string) string { return "\x08\x00\x08\x00CS\x06\x00" + six + class }
	with := func(old, changed string) string {
		return fileOf(t, "a.dcm", altered(t, "dicom/explicit.dcm", old, changed))
	}
	mosaic := mustOpen(t, with(class, imageType("MOSAIC")), Options{})
	if assertWarned(t, mosaic, "mosaic"); mosaic.Geometry.Origin != nil {
		t.Error("a mosaic has a position")
	}
	const table = "\x28\x00\x00\x30SQ\x00\x00\xff\xff\xff\xff" + "\xfe\xff\x00\xe0\x00\x00\x00\x00" + "\xfe\xff\xdd\xe0\x00\x00\x00\x00"
	assertWarned(t, mustOpen(t, with(pixels, table+pixels), Options{}), "look-up table")
	header, _, _ := strings.Cut(contentOf(t, fixture("dicom/explicit.dcm")), pixels)
	assertRefused(t, fileOf(t, "a.ima", header+class+"\x14\x001.3.12.2.1107.5.9.1\x00"), ErrUnsupported, "spec2nii")

	assertWarned(t, mustOpen(t, dicomFolder(t, "series/IM1", "series/IM2", "series/IM3"), Options{}), "files may be missing")
	series := func(old, changed string) *File {
		folder := dicomFolder(t, "series/IM0", "series/IM2", "series/IM3", "series/IM4", "series/IM5")
		if err := os.WriteFile(filepath.Join(folder, "IM1"), []byte(altered(t, "dicom/series/IM1", old, changed)), 0o666); err != nil {
			t.Fatal(err)
		}
		return mustOpen(t, folder, Options{})
	}
	assertWarned(t, series(`0.5\0.75`, `0.7\0.75`), "different sizes")
	mixed := series(class, imageType("PHASE "))
	assertNoted(t, mixed, "several types")
	assertSound(t, mixed)
}

func TestNIfTISpectra(t *testing.T) {
	const units, intentName, hertz = 123, 328, 32
	content := []byte(contentOf(t, mustWrite(t, "a.nii", rampOf("y,x,slice,frame", 2, 2, 2, 4), WriteOptions{})))
	content[units] = hertz
	copy(content[intentName:], "mrs_v0_2")
	f := mustOpen(t, fileOf(t, "a.nii", string(content)), Options{})
	if assertWarned(t, f, "NIfTI-MRS"); f.Geometry.VoxelSize[array.Frame] != 0 {
		t.Errorf("a step in hertz became %v", f.Geometry.VoxelSize)
	}
}

func TestFastMRIHeadersThatDoNotFit(t *testing.T) {
	const name = "hdf5/fastmri-multicoil.h5"
	assertSound(t, mustOpen(t, fixture(name), Options{}))
	assertWarned(t, mustOpen(t, fileOf(t, "a.h5", altered(t, name, ">cartesian<", ">   radial<")), Options{}), "radial")
	assertWarned(t, mustOpen(t, fileOf(t, "a.h5", altered(t, name, "<x>8</x>", "<x>6</x>")), Options{}), "readout of 6 samples")
}

func TestTIFFLayoutsThatAreNotFollowed(t *testing.T) {
	const orientation, samples, planar = 274, 277, 284
	with := func(fields ...[2]int16) string {
		le := binary.LittleEndian
		fields = append([][2]int16{{256, 2}, {257, 2}, {258, 8}, {259, 1}, {262, 1}, {273, 8}}, fields...)
		data := le.AppendUint16([]byte("II*\x00\x14\x00\x00\x00"+"twelve bytes"), uint16(len(fields)))
		for _, field := range fields {
			data = appendNumbers(data, le, field[0], 3, 1, 0, field[1], 0)
		}
		return fileOf(t, "a.tif", string(le.AppendUint32(data, 0)))
	}
	assertRefused(t, with([2]int16{samples, 3}, [2]int16{planar, 2}), ErrUnsupported, "separate planes")
	assertNoted(t, mustOpen(t, with([2]int16{orientation, 3}), Options{}), "turn or mirror")
}
