package formats

import (
	"crypto/sha256"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/dicom"
)

const sagittalGeometry = "[slice:4 x:0.75 y:0.5] [slice:[-1 0 0] x:[0 1 0] y:[0 0 -1]] [1 2 3]"

func TestDICOMReads(t *testing.T) {
	for names, want := range map[string]*array.Array[complex128]{
		"explicit.dcm implicit.dcm no-preamble big-endian.dcm float.dcm signed-12-bit.dcm overlay-bits.dcm colour-0.dcm colour-1.dcm rle.dcm": countingUp("y,x", 3, 4),
		"frames.dcm": countingUp("slice,y,x", 2, 3, 4),
		"cine.dcm":   countingUp("frame,y,x", 2, 3, 4),
		"enhanced.dcm enhanced-implicit.dcm series": countingUp("frame,slice,y,x", 2, 3, 3, 4),
	} {
		for name := range strings.FieldsSeq(names) {
			t.Run(name, func(t *testing.T) {
				f := mustOpen(t, fixture("dicom/"+name), Options{})
				assertSame(t, mustRead[float64](t, f), realPart(want))
				assertBoxesAgree(t, f)
				if name == "explicit.dcm" || len(want.Shape) == 4 {
					assertGeometry(t, f, sagittalGeometry)
				}
			})
		}
	}
}

func dicomFolder(t *testing.T, names ...string) string {
	folder := t.TempDir()
	for _, name := range names {
		content := contentOf(t, fixture("dicom/"+name))
		if !strings.HasPrefix(name, "series/") { // give it a series of its own
			content = strings.Replace(content, "2.25.777002", "2.25.77700"+name[:1], 1)
		}
		if err := os.WriteFile(filepath.Join(folder, filepath.Base(name)), []byte(content), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return folder
}

func TestDICOMFolders(t *testing.T) {
	two := dicomFolder(t, "explicit.dcm", "frames.dcm")
	assertRefused(t, two, ErrAmbiguous, "--dataset series3 ", "--dataset series3-2 ")
	assertSame(t, mustRead[float64](t, mustOpen(t, two+":series3-2", Options{})), realPart(countingUp("slice,y,x", 2, 3, 4)))
	assertNoted(t, mustOpen(t, dicomFolder(t, "explicit.dcm", "packed/lossy.dcm"), Options{}), "left out 1 series", "lossy.dcm")
	assertRefused(t, dicomFolder(t, "packed/lossy.dcm"), ErrUnsupported, "lossy.dcm", "compressed")
	assertNoted(t, mustOpen(t, dicomFolder(t, "series/IM1", "series/IM2", "series/IM3"), Options{}), "regular stack")
}

func TestDICOMRefusals(t *testing.T) {
	assertRefused(t, fixture("dicom/packed/lossy.dcm"), ErrUnsupported, "compressed DICOM (lossy JPEG)", "gdcmconv")
	assertRefused(t, fixture("dicom/deflated.dcm"), ErrUnsupported, "compressed DICOM (deflate)", "gdcmconv")
	whole := contentOf(t, fixture("dicom/explicit.dcm"))
	assertRefused(t, fileOf(t, "cut.dcm", whole[:len(whole)-1]), ErrMalformed, "truncated")
	const sequenceAndItem = "\x08\x00\x40\x11\xff\xff\xff\xff\xfe\xff\x00\xe0\xff\xff\xff\xff"
	assertRefused(t, fileOf(t, "deep.dcm", whole[:132]+strings.Repeat(sequenceAndItem, 100)), ErrUnsupported, "nested")
}

func TestDICOMSeriesReadsBackInPlace(t *testing.T) {
	source := mustOpen(t, fixture("dicom/series"), Options{})
	movie := mustRead[float64](t, source)
	turned, err := movie.Arrange(array.X, array.Slice, array.Y, array.Frame)
	if err != nil {
		t.Fatal(err)
	}
	path := mustWrite(t, "out.dcm", turned, WriteOptions{Source: source})
	back := mustOpen(t, path, Options{})
	assertSame(t, mustRead[float64](t, back), movie)
	assertGeometry(t, back, sagittalGeometry)

	if err := Write(t.Context(), path, movie, WriteOptions{}); err != nil {
		t.Errorf("replacing a series of the same length: %v", err)
	}
}

func TestADICOMSeriesReplacesOnlyOurOwn(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out.dcm")
	stream := func(depth int) (*array.Array[float64], error) {
		stack := realPart(rampOf("slice,y,x", depth, 3, 4))
		w, err := Create[float64](path, stack.Shape, stack.Axes, WriteOptions{})
		if err != nil {
			return nil, err
		}
		for i := range depth {
			slice, _ := stack.Take(array.Slice, i)
			if err := w.WriteSlice(i, slice); err != nil {
				t.Fatal(err)
			}
		}
		return stack, w.Commit(t.Context())
	}
	for _, depth := range []int{3, 3, 5, 2} {
		want, err := stream(depth)
		if err != nil {
			t.Fatal(err)
		}
		assertSame(t, mustRead[float64](t, mustOpen(t, path, Options{})), want)
	}
	foreign, other := contentOf(t, fixture("dicom/explicit.dcm")), filepath.Join(path, "00003.dcm")
	if err := os.WriteFile(other, []byte(foreign), 0o666); err != nil {
		t.Fatal(err)
	}
	for _, depth := range []int{2, 3} {
		if _, err := stream(depth); !mentions(err, "00003.dcm", "another program") || contentOf(t, other) != foreign {
			t.Errorf("%d images beside a scanner's: got %v", depth, err)
		}
	}
}

func TestDICOMKeepsSixteenBitsAtAnyScale(t *testing.T) {
	for _, factor := range []float64{1e-9, -0.3, 1e13, 0} {
		a := array.Map(realPart(countingUp("y,x", 3, 4)), func(v float64) float64 { return (v - 2) * factor })
		got := mustRead[float64](t, mustOpen(t, mustWrite(t, "out.dcm", a, WriteOptions{}), Options{}))
		if !slices.EqualFunc(got.Data, a.Data, func(x, y float64) bool { return math.Abs(x-y) <= 9*math.Abs(factor)/65000 }) {
			t.Errorf("got %v, want %v", got.Data, a.Data)
		}
	}
	a, folder := realPart(countingUp("slice,y,x", 2, 3, 4)), t.TempDir()
	a.Data[17] = math.NaN()
	err := Write(t.Context(), filepath.Join(folder, "out.dcm"), a, WriteOptions{})
	if left, _ := os.ReadDir(folder); !mentions(err, "NaN", "row 1, column 1 of image 2") || len(left) > 0 {
		t.Errorf("writing a NaN: got %v, and left %v", err, left)
	}
}

func TestDICOMCopiesThePatientOnlyOnRequest(t *testing.T) {
	image := rampOf("y,x", 3, 4)
	for name, details := range map[string][]string{
		"dicom/explicit.dcm":     {"S\xe4cret^Name", "ISO_IR 100", "secret-id", "19010203", "20010203", "2.25.777001", "2.25.777003"},
		"ismrmrd/accelerated.h5": {"Secret^Name"},
	} {
		source := mustOpen(t, fixture(name), Options{})
		for _, keep := range []bool{false, true} {
			written := contentOf(t, mustWrite(t, "out.dcm", image, WriteOptions{Source: source, KeepPatient: keep}))
			for _, detail := range details {
				if strings.Contains(written, detail) != keep {
					t.Errorf("%s with KeepPatient %v: wrong about %q", name, keep, detail)
				}
			}
		}
	}
}

func TestDICOMUIDsFollowTheContent(t *testing.T) {
	image := rampOf("y,x", 3, 4)
	first, again := contentOf(t, mustWrite(t, "a.dcm", image, WriteOptions{})), contentOf(t, mustWrite(t, "b.dcm", image, WriteOptions{}))
	image.Data[5]++
	other := contentOf(t, mustWrite(t, "a.dcm", image, WriteOptions{}))
	instance := func(file string) string { return file[strings.Index(file, "2.25."):][:30] }
	if first != again || instance(first) == instance(other) {
		t.Errorf("the same image gave the same file: %v; another image's UID is %s beside %s", first == again, instance(other), instance(first))
	}
}

func TestPydicomReadsOurSeries(t *testing.T) {
	const script = `
import glob, sys, numpy as np, pydicom
pydicom.config.settings.reading_validation_mode = pydicom.config.RAISE
images = [pydicom.dcmread(path) for path in sorted(glob.glob(sys.argv[1] + "/*"))]
list(map(str, images))  # validates every value
n = np.arange(24).reshape(2, 3, 4)
assert np.allclose([d.pixel_array * d.RealWorldValueMappingSequence[0].RealWorldValueSlope for d in images], abs(n + 1j * (n + .5)), atol=1e-3)
assert all(d.SOPInstanceUID.is_valid and d.SOPInstanceUID == d.file_meta.MediaStorageSOPInstanceUID for d in images)
d = images[1]
print(len({d.SeriesInstanceUID for d in images}), len({d.SOPInstanceUID for d in images}), d.SOPClassUID.name, d.ImageType[0],
      d.ImagePositionPatient, d.PixelSpacing, d.RepetitionTime, ascii(str(d.PatientName)), ascii(d.DerivationDescription))`
	opts := WriteOptions{Source: mustOpen(t, fixture("dicom/explicit.dcm"), Options{}), Description: "Säg\x1b[2J\n"}
	got := runPython(t, "pydicom", script, mustWrite(t, "out.dcm", countingUp("slice,y,x", 2, 3, 4), opts))
	if want := `1 2 MR Image Storage DERIVED [-3, 2, 3] [0.5, 0.75] 500 '' 'S\xe4g [2J'`; got != want {
		t.Errorf("pydicom sees\n%s\nwant\n%s", got, want)
	}
}

func TestOutputsOfOneStudyStayTogether(t *testing.T) {
	const script = `
import sys, pydicom
images = [pydicom.dcmread(path) for path in sys.argv[1:]]
print([len({d[key].value for d in images[:n]}) for n in (2, 3) for key in ("StudyInstanceUID", "FrameOfReferenceUID", "SeriesInstanceUID")],
      [d.SeriesDescription for d in images[:2]])`
	one, other := sha256.New(), sha256.New()
	other.Write([]byte("another scan"))
	got := runPython(t, "pydicom", script,
		mustWrite(t, "image.dcm", countingUp("y,x", 3, 4), WriteOptions{Study: one}),
		mustWrite(t, "map.dcm", countingUp("y,x", 3, 4), WriteOptions{Study: one, Label: "noise map"}),
		mustWrite(t, "other.dcm", countingUp("y,x", 3, 4), WriteOptions{Study: other}))
	if want := `[1, 1, 2, 2, 2, 3] ['mrirecon', 'mrirecon noise map']`; got != want {
		t.Errorf("pydicom sees %s, want %s", got, want)
	}
}

func FuzzDICOM(f *testing.F) { fuzzFormats(f, "dicom/*.dcm", &dicom.Format) }
