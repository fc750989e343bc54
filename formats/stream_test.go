package formats

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/ismrmrd"
	"github.com/mrirecon/mrirecon/internal/hdf5"
	"github.com/mrirecon/mrirecon/internal/mrdtest"
)

// otherMessages has a configuration's name and text, a remark, a waveform of 2×3 samples and an array of 2×3 doubles.
var otherMessages = "\x01\x00" + strings.Repeat("\x00", 1024) + mrdtest.Text(2, "{}") + mrdtest.Text(5, "hello") +
	mrdtest.Bytes[uint16](1026) + strings.Repeat("\x01", 28) + mrdtest.Bytes[uint16](2, 3) + strings.Repeat("\x01", 8+24) +
	mrdtest.Bytes[uint16](1030, 6, 1, 2) + mrdtest.Bytes[uint64](2, 3) + strings.Repeat("\x01", 48)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// streamOf returns the stream that holds what an HDF5 fixture does, with other messages among the acquisitions.
func streamOf(t testing.TB, path string) string {
	content := strings.NewReader(contentOf(t, path))
	file, datasets := must(hdf5.Open(content, content.Size())), map[string]*hdf5.Dataset{}
	if err := file.Root.Walk(func(e hdf5.Entry) (err error) {
		if e.Object.IsDataset() {
			datasets[e.Path], err = e.Object.Dataset()
		}
		return err
	}); err != nil {
		t.Fatal(err)
	}
	table := datasets["dataset/data"]
	var packed func(of *hdf5.Type, stored []byte) string
	packed = func(of *hdf5.Type, stored []byte) (all string) {
		if of.Class == hdf5.Sequence {
			return string(must(file.Sequence(of, stored)))
		}
		if len(of.Members) == 0 {
			return string(stored)
		}
		for _, m := range of.Members {
			all += packed(m.Type, m.Of(stored))
		}
		return all
	}
	stream, record := otherMessages+mrdtest.Text(3, must(datasets["dataset/xml"].Text())), make([]byte, table.Type.Size)
	for i := range table.Shape[0] {
		if err := table.Read(record, []int{i}, []int{1}); err != nil {
			t.Fatal(err)
		}
		if stream += mrdtest.Bytes[uint16](1008) + packed(table.Type, record); i == 1 {
			stream += otherMessages
		}
	}
	return stream + mrdtest.Close
}

func TestStreamIsReadAsItsHDF5Twin(t *testing.T) {
	for _, path := range must(filepath.Glob(fixture("ismrmrd/*.h5"))) {
		if name := filepath.Base(path); name == "images-only.h5" || name == "short.h5" {
			continue
		}
		want, wantErr := Open(t.Context(), path, Options{})
		got, err := Open(t.Context(), fileOf(t, "any.name", streamOf(t, path)), Options{})
		if wantErr != nil || err != nil {
			if wantErr == nil || err == nil || errors.Unwrap(err).Error() != errors.Unwrap(wantErr).Error() {
				t.Errorf("%s: got the error %v, want %v", path, err, wantErr)
			}
			continue
		}
		summary := func(f *File) string {
			g := f.Geometry
			return strings.ReplaceAll(fmt.Sprint(f.Notes, f.Warnings, f.ImageSize, g.VoxelSize, g.Direction, g.Origin, f.tags), "dataset/", "")
		}
		if got.Format != "ISMRMRD stream" || summary(got) != summary(want) {
			t.Errorf("%s: got %s with\n%s\nwant\n%s", path, got.Format, summary(got), summary(want))
		}
		parts := func(f *File) []*File { return []*File{f, f.Mask, f.Noise, f.Calibration, f.Trajectory, f.TrajectoryZ} }
		for i, part := range parts(want) {
			if part != nil {
				assertSame(t, mustRead[complex128](t, parts(got)[i]), mustRead[complex128](t, part))
			}
		}
		got.Close()
		want.Close()
	}
}

func TestStreamThatIsCutAnywhereIsRefused(t *testing.T) {
	image := contentOf(t, mustWrite(t, "a.mrd", rampOf("y,x", 2, 2), WriteOptions{}))
	whole := mrdtest.Header(2, "") + otherMessages[1026:] + mrdtest.Scan{Size: 2, Slices: 1, Repetitions: 1}.Acquisitions() + image
	path := fileOf(t, "cut.mrd", whole)
	if f := mustOpen(t, path, Options{}); f.Role != KSpace {
		t.Errorf("read the %s", f.Role)
	}
	for size := len(whole) - 1; size >= 2; size -= 1 + size%5 {
		if err := os.Truncate(path, int64(size)); err != nil {
			t.Fatal(err)
		}
		assertRefused(t, path, ErrMalformed, "truncated")
	}
}

func TestStreamRefusals(t *testing.T) {
	header, line := mrdtest.Header(2, ""), mrdtest.Acquisition{Coils: [][]complex64{{1, 2}}}
	compressed := line
	compressed.Flags = []int{54}
	vastImage := []byte(contentOf(t, mustWrite(t, "a.mrd", rampOf("y,x", 2, 2), WriteOptions{})))
	copy(vastImage[18:], "\xff\xff\xff\xff\xff\xff")
	for _, c := range []struct {
		stream string
		kind   error
		words  []string
	}{
		{header + "\x07\x01", ErrUnsupported, []string{"id 263", fmt.Sprint("byte ", len(header))}},
		{header + compressed.String(), ErrUnsupported, []string{"compressed"}},
		{header + line.String() + mrdtest.Header(4, ""), ErrUnsupported, []string{"several measurements"}},
		{header, ErrUnsupported, []string{"neither"}},
		{line.String(), ErrMalformed, []string{"without a header"}},
		{"\x03\x00\xff\xff\xff\xff<ismrmrdHeader>", ErrMalformed, []string{"truncated"}},
		{header + mrdtest.Bytes[uint16](1030, 8, 1, 2) + mrdtest.Bytes[uint64](1<<63, 2), ErrMalformed, []string{"truncated"}},
		{header + mrdtest.Bytes[uint16](1030, 9, 1, 0), ErrMalformed, []string{"data type 9"}},
		{string(vastImage), ErrMalformed, []string{"truncated"}},
	} {
		assertRefused(t, fileOf(t, "a.mrd", c.stream+mrdtest.Close), c.kind, c.words...)
	}
	if f := mustOpen(t, fileOf(t, "a.mrd", contentOf(t, fixture("ismrmrd/volume.h5"))), Options{}); f.Format != "ISMRMRD" {
		t.Errorf("HDF5 was read as %s", f.Format)
	}
}

func TestISMRMRDWarnsOfWhatItDoesNotKnow(t *testing.T) {
	header, lines := mrdtest.Header(2, ""), mrdtest.Scan{Size: 2, Slices: 1, Repetitions: 1}.Acquisitions()
	changed := func(old, replacement string) string {
		return mrdtest.Text(3, strings.Replace(header[6:], old, replacement, 1))
	}
	with := func(a mrdtest.Acquisition) string {
		a.Coils, a.Pose = [][]complex64{{1, 2}, {3, 4}}, mrdtest.Scan{Slices: 1}.StampOf(0, 0).Pose
		return lines + a.String()
	}
	open := func(stream string) *File { return mustOpen(t, fileOf(t, "a.mrd", stream+mrdtest.Close), Options{}) }
	for word, stream := range map[string]string{
		"version 2":      header + with(mrdtest.Acquisition{Version: 2}),
		"flag 40":        header + with(mrdtest.Acquisition{Flags: []int{40}}),
		"2 measurements": header + with(mrdtest.Acquisition{Stamp: mrdtest.Stamp{Measurement: 7}}),
		"discard_pre":    header + with(mrdtest.Acquisition{Discard: 2}),
		"no trajectory":  changed("cartesian", "") + lines,
		"encoded matrix": changed("<x>2</x>", "") + lines,
		"close message":  header + lines + mrdtest.Close + header,
		`"flash"`: changed("</encoding>", "<parallelImaging><calibrationMode>flash</calibrationMode></parallelImaging></encoding>") +
			with(mrdtest.Acquisition{Flags: []int{20}}),
	} {
		assertWarned(t, open(stream), word)
	}
	sound := open(header + header + with(mrdtest.Acquisition{Flags: []int{29, 31}}) + mrdtest.Acquisition{Flags: []int{1, 25, 57}, Coils: [][]complex64{{1, 2}, {3, 4}}, Stamp: mrdtest.Scan{Slices: 1}.StampOf(0, 0)}.String())
	assertSound(t, sound)
	assertNoted(t, sound, "surface coil", "phase stabilisation")
}

// imageFor returns a ramp in the shape of a scan's image.
func imageFor(f *File) *array.Array[complex128] {
	var shape []int
	var axes []array.Axis
	for _, axis := range []array.Axis{array.Slice, array.Frame, array.Z, array.Y, array.X} {
		if n := cmp.Or(f.ImageSize[axis], f.Len(axis)); n > 1 {
			shape, axes = append(shape, n), append(axes, axis)
		}
	}
	return rampOf(array.FormatAxes(axes), shape...)
}

func TestStreamOfImagesKeepsTheAcquisitionsHeaders(t *testing.T) {
	scan := mrdtest.Scan{Size: 4, Slices: 3, Repetitions: 2}
	const personal = "<subjectInformation><patientName>Secret & Son</patientName></subjectInformation><studyInformation><studyDate>Secret</studyDate></studyInformation>" +
		"<measurementInformation><measurementID>Secret</measurementID><patientPosition>HFS</patientPosition></measurementInformation>" +
		"<acquisitionSystemInformation><systemVendor>Siemens</systemVendor></acquisitionSystemInformation>" +
		"<userParameters><userParameterLong><name>PatientAge</name><value>Secret</value></userParameterLong>" +
		"<userParameterString><name>Protocol</name><value>Secret</value></userParameterString></userParameters>"
	f := mustOpen(t, fileOf(t, "a.mrd", mrdtest.Header(4, personal)+scan.Acquisitions()+mrdtest.Close), Options{})
	pixels := array.Map(imageFor(f), func(z complex128) complex64 { return complex64(z) })
	stream := contentOf(t, mustWrite(t, "b.mrd", pixels, WriteOptions{Source: f, Description: "a < b"}))
	header, images, closed := mrdtest.Images(stream)
	var parsed struct {
		Position string `xml:"http://www.ismrm.org/ISMRMRD measurementInformation>patientPosition"`
	}
	if err := xml.Unmarshal([]byte(header), &parsed); err != nil || parsed.Position != "HFS" || strings.Contains(stream, "Secret") || !closed || len(images) != 6 {
		t.Fatalf("got %d images and the header %s; error %v", len(images), header, err)
	}
	for i, got := range images {
		slice, repetition := []int{0, 2, 1}[i/2], i%2
		want := mrdtest.Image{Counters: mrdtest.Counters{Slice: uint16(slice), Repetition: uint16(repetition)}, Stamp: scan.StampOf(slice, repetition),
			DataType: 7, Type: 5, Index: uint16(i + 1), Series: 1, Size: [4]uint16{4, 4, 1, 1}, Extent: [3]float32{8, 8, 5},
			Attributes: got.Attributes, Pixels: mrdtest.Bytes(pixels.Data[16*i:][:16]...)}
		// Siemens' directions run against the pixels.
		if got != want || xml.Unmarshal([]byte(got.Attributes), new(struct{})) != nil ||
			!strings.Contains(got.Attributes, "ImageRowDir</name><value>0</value><value>-1</value><value>0</value>") {
			t.Errorf("got %+v\nwant %+v", got, want)
		}
	}
	if kept, _, _ := mrdtest.Images(contentOf(t, mustWrite(t, "c.mrd", pixels, WriteOptions{Source: f, KeepPatient: true}))); kept != mrdtest.Header(4, personal)[6:] {
		t.Errorf("kept the header as %s", kept)
	}
}

func TestStreamOfImagesLiesWhereItsSourceDoes(t *testing.T) {
	for _, name := range []string{"ismrmrd/counters.h5", "ismrmrd/siemens-volume.h5", "ismrmrd/siemens-slice.h5", "ismrmrd/stars.h5",
		"ismrmrd/positions.h5", "ismrmrd/user-counter.h5", "nifti/sform.nii", "dicom/series"} {
		source := mustOpen(t, fixture(name), Options{})
		pixels := imageFor(source)
		f := mustOpen(t, mustWrite(t, "a.mrd", pixels, WriteOptions{Source: source}), Options{})
		assertSame(t, mustRead[complex128](t, f), pixels)
		assertBoxesAgree(t, f)
		summary := func(g Geometry) string {
			sizes := maps.Clone(g.VoxelSize)
			delete(sizes, array.Frame)
			rounded := func(format string, v [3]float64) string { return fmt.Sprintf(format, v[0]+1e-4, v[1]+1e-4, v[2]+1e-4) }
			text := fmt.Sprint(len(sizes), rounded(" %.2f %.2f %.2f", *g.Origin))
			for _, axis := range slices.Sorted(maps.Keys(sizes)) {
				text += fmt.Sprintf("; %s %.3f", axis, sizes[axis]) + rounded(" %.3f %.3f %.3f", g.Direction[axis])
			}
			return text
		}
		if got, want := summary(f.Geometry), summary(source.Geometry); f.Role != Image || got != want {
			t.Errorf("%s: the %s lies at\n%s\nwant\n%s", name, f.Role, got, want)
		}
	}
}

func TestStreamTakesImagesOnly(t *testing.T) {
	out := filepath.Join(t.TempDir(), "a.mrd")
	if err := Convert(t.Context(), out, openScan(t, "volume"), WriteOptions{}); !errors.Is(err, ErrUnsupported) || exists(out) {
		t.Errorf("k-space gave the error %v", err)
	}
	if err := Write(t.Context(), out, rampOf("", 2, 3, 4), WriteOptions{}); !mentions(err, "--axes") {
		t.Errorf("unnamed axes gave the error %v", err)
	}
	for stored, want := range map[string]mrdtest.Image{
		"int8":    {DataType: 2, Type: 3, Pixels: mrdtest.Bytes[uint16](1, 0xfffe, 3, 4)},
		"uint8":   {DataType: 1, Type: 1, Pixels: mrdtest.Bytes[uint16](1, 0xfe, 3, 4)},
		"cint8":   {DataType: 7, Type: 5, Pixels: mrdtest.Bytes[complex64](1-2i, 3+4i, 1-2i, 3+4i)},
		"int32":   {DataType: 4, Type: 1, Pixels: strings.Repeat("\x01\xfe\x03\x04", 4)},
		"float32": {DataType: 5, Type: 1, Pixels: strings.Repeat("\x01\xfe\x03\x04", 4)},
	} {
		content := strings.Repeat("\x01\xfe\x03\x04", max(1, map[string]int{"cint8": 2, "int32": 4, "float32": 4}[stored]))
		if err := Convert(t.Context(), out, mustOpen(t, fileOf(t, "a.raw", content), Options{Shape: []int{2, 2}, Type: stored}), WriteOptions{}); err != nil {
			t.Fatal(err)
		}
		if _, got, _ := mrdtest.Images(contentOf(t, out)); got[0].DataType != want.DataType || got[0].Type != want.Type || got[0].Pixels != want.Pixels {
			t.Errorf("%s: got %+v", stored, got)
		}
	}
}

func TestLongStreamFallsIntoGroupsThatCanEachBeSolved(t *testing.T) {
	lattice := func(period int) func(int, int) ([]int, bool) {
		return func(repetition, line int) ([]int, bool) { return nil, line%2 == repetition/period%2 }
	}
	for i, c := range []struct {
		mrdtest.Scan
		groups []int
	}{
		{mrdtest.Scan{Size: 4, Slices: 3, Repetitions: 31}, nil},
		{mrdtest.Scan{Size: 4, Slices: 2, Repetitions: 50, Flags: lattice(1)}, []int{17, 17, 16}},
		{mrdtest.Scan{Size: 4, Slices: 1, Repetitions: 64, Flags: lattice(16)}, []int{32, 32}},
		{mrdtest.Scan{Size: 4, Slices: 1, Repetitions: 64, Flags: lattice(32)}, nil},
		{mrdtest.Scan{Size: 16, Slices: 1, Repetitions: 64, Flags: func(repetition, line int) ([]int, bool) { return nil, line == repetition%16 }}, []int{32, 32}},
	} {
		parts, err := OpenParts(t.Context(), fileOf(t, "a.mrd", c.String()), Options{})
		if err != nil || (parts == nil) != (c.groups == nil) || parts != nil && (!slices.Equal(parts.Groups, c.groups) || parts.Len() != c.Slices*len(c.groups)) {
			t.Errorf("case %d: got %+v, want the groups %v; error %v", i, parts, c.groups, err)
		}
		if parts != nil {
			parts.Close()
		}
	}
}

func TestLaterGroupsBorrowTheFirstCalibrationLines(t *testing.T) {
	path := fileOf(t, "a.mrd", mrdtest.Scan{Size: 8, Slices: 1, Repetitions: 32, Flags: func(repetition, line int) ([]int, bool) {
		if repetition == 0 && line >= 2 && line < 6 {
			return []int{21 - line%2}, true
		}
		return nil, line%2 == 0
	}}.String())
	whole := mustRead[complex64](t, mustOpen(t, path, Options{}))
	parts := must(OpenParts(t.Context(), path, Options{}))
	defer parts.Close()
	second := must(parts.Open(1))
	defer second.Close()
	if got := mustRead[complex64](t, second); !slices.Equal(got.Data, whole.Data[len(whole.Data)/2:]) {
		t.Error("the second group is not the second half of the scan")
	}
	if second.Calibration == nil || !slices.Equal(mustRead[complex64](t, second.Calibration).Data[16:48], whole.Data[16:48]) {
		t.Error("the second group lacks the first repetition's centre")
	}
}

func FuzzISMRMRDStream(f *testing.F) {
	for _, name := range []string{"accelerated", "stars", "reference-encoding"} {
		f.Add([]byte(streamOf(f, fixture("ismrmrd/"+name+".h5"))))
	}
	f.Add([]byte(mrdtest.Scan{Size: 2, Slices: 1, Repetitions: 32}.String()))
	f.Add([]byte(contentOf(f, mustWrite(f, "a.mrd", rampOf("slice,frame,y,x", 2, 2, 2, 2), WriteOptions{}))))
	inParts := ismrmrd.Stream
	inParts.Open = func(in *container.Input) (*container.Contents, error) {
		parts, err := ismrmrd.Divide(in)
		if parts == nil || err != nil {
			return nil, errors.ErrUnsupported
		}
		return parts.Open(parts.Len() - 1)
	}
	f.Fuzz(func(t *testing.T, data []byte) { tryInput(t, data, &ismrmrd.Stream, &inParts) })
}
