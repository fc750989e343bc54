package formats

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestRefusalsSayWhatToDo(t *testing.T) {
	npyWith := func(header string) string { return "\x93NUMPY\x01\x00" + string([]byte{byte(len(header)), 0}) + header }
	twix := string(binary.LittleEndian.AppendUint64([]byte("\x00\x00\x00\x00\x02\x00\x00\x00measfile"), 10240)) + strings.Repeat("\x00", 99)
	for _, c := range []struct {
		path string
		opts Options
		kind error
		want string
	}{
		{fixture("missing.npy"), Options{}, fs.ErrNotExist, "missing.npy"},
		{t.TempDir(), Options{}, ErrUnsupported, "folder"},
		{fileOf(t, "a.npy", ""), Options{}, ErrMalformed, "empty"},
		{fileOf(t, "a.cfl", "version https://git-lfs.github.com/spec/v1\n"), Options{}, ErrUnsupported, "git lfs pull"},
		{fileOf(t, "a.h5", "\n\n<!DOCTYPE html>\n404"), Options{}, ErrUnsupported, "web page"},
		{fileOf(t, "meas.dat", twix), Options{}, ErrMalformed, "truncated"},
		{fileOf(t, "a.mtx", "%%MatrixMarket matrix coordinate\n2 2 1\n1 1 5\n"), Options{}, ErrMalformed, "banner"},
		{fileOf(t, "a.raw", "\x01\x02\x03"), Options{}, ErrAmbiguous, "--shape"},
		{fileOf(t, "a.cfl", "\x01\x02\x03"), Options{}, fs.ErrNotExist, "a.hdr"},
		{fileOf(t, "a.npy", npyWith("{'descr': '<c8', 'fortran_order': False, 'shape': (4000000000, 4000000000)}")), Options{}, ErrMalformed, "a.npy"},
		{fileOf(t, "a.npy", npyWith("{'descr': '<c8', 'fortran_order': False, 'shape': (9999, 9999)}")), Options{}, ErrMalformed, "truncated"},
		{fixture("numpy/objects.npy"), Options{}, ErrUnsupported, "pickled"},
		{fixture("numpy/two.npz"), Options{}, ErrAmbiguous, "--dataset first (3x4 complex128) or --dataset 'second one'"},
		{fixture("numpy/scan.npz"), Options{Dataset: "note"}, ErrUnsupported, "text"},
		{fixture("matlab/version4.mat"), Options{}, ErrUnsupported, "version 4"},
		{fixture("pictures/grey.png"), Options{Role: KSpace}, ErrAmbiguous, "--phase FILE"},
	} {
		if _, err := Open(t.Context(), c.path, c.opts); !errors.Is(err, c.kind) || !mentions(err, c.path, c.want) {
			t.Errorf("got %v, want %v with %q", err, c.kind, c.want)
		}
	}
}

func TestOtherScannersFilesAreNamed(t *testing.T) {
	numbers := strings.Repeat("\x00\x01\x02\x03", 64)
	for _, c := range []struct{ names, content, want string }{ // the first is opened, and the others lie beside it
		{"a.mrd", "yardl\x01\x00\x00\x00" + numbers, "MRD version 2"},
		{"a.bin", "yardl\x01\x00\x00\x00" + numbers, "mrd_to_ismrmrd"},
		{"a.ndjson", `{"yardl":{"version":1,"schema":{}}}` + "\n", "MRD version 2"},
		{"a.raw a.lab", numbers, "Philips raw data"},
		{"A.RAW A.SIN", numbers, "Philips raw data"},
		{"a.lab", numbers, "philips_to_ismrmrd"},
		{"a.sin a.raw", "1\n2\n", "philips_to_ismrmrd"},
		{"a.sin", " 00 00 00: scan_name : T1\n", "Philips scan"},
		{"a.cpx", numbers, "Philips .cpx"},
		{"a.REC", numbers, "dcm2niix"},
		{"a.xml", "<PRIDE_V5>\n<Series_Info>", "dcm2niix"},
		{"a.SPAR", "! comment\nsamples : 1024\n", "spec2nii"},
		{"a.SDAT", numbers, "spec2nii"},
		{"a.rda", ">>> Begin of header <<<\r\n" + numbers, "spec2nii"},
		{"a.pro", "<XProtocol> \n{", "Siemens protocol"},
		{"kacq_yz.txt.7", "GE_KTACQ\t201\t0\n", "P-file"},
		{"fid procpar", numbers, "Varian"},
		{"procpar", "np 7 1 524288 32 2 2 1 11 1 64\n", "Varian"},
		{"method", "##TITLE=Parameter List\n##$Method=<Bruker:RARE>\n", "whole folder"},
		{"ser acqus", numbers, "TopSpin"},
		{"a.json", `{"EchoTime": 0.03}`, "JSON"},
	} {
		names := strings.Fields(c.names)
		path := fileOf(t, names[0], c.content)
		for _, name := range names[1:] {
			if err := os.WriteFile(filepath.Join(filepath.Dir(path), name), []byte(numbers), 0o666); err != nil {
				t.Fatal(err)
			}
		}
		if _, err := Open(t.Context(), path, Options{}); !errors.Is(err, ErrUnsupported) || !mentions(err, c.want) || mentions(err, "--shape") {
			t.Errorf("%s: got %v, want %q", c.names, err, c.want)
		}
		mustOpen(t, path, Options{Shape: []int{len(c.content)}, Type: "uint8"})
	}
	for _, name := range []string{"a.sin", "a.lab", "a.par", "traj"} {
		assertShape(t, mustOpen(t, fileOf(t, name, "1 2 3\n4 5 6\n"), Options{}), "2x3")
	}
}

func TestBareVolumesAskForTheirAxes(t *testing.T) {
	err := mustOpen(t, fixture("numpy/c.npy"), Options{}).CheckAxes()
	if !errors.Is(err, ErrAmbiguous) || !mentions(err, "--axes coil,y,x", "--axes slice,y,x") {
		t.Error(err)
	}
	if _, err := Open(t.Context(), fixture("numpy/c.npy"), Options{Axes: axesOf("y,x")}); !mentions(err, "2 axes", "2x3x4") {
		t.Error(err)
	}
	if _, err := Load[float64](t.Context(), fixture("numpy/c.npy"), Options{}); !mentions(err, "c.npy", "complex") {
		t.Error(err)
	}
}

// A file that is cut short must fail, unless what is cut is not needed.
func TestTruncatedFilesAreNeverMisread(t *testing.T) {
	for _, name := range []string{
		"numpy/c.npy", "numpy/scan.npz", "matlab/packed.mat", "matlab/narrow.mat", "nifti/sform.nii", "nifti/version2.nii.gz",
		"pictures/grey.png", "pictures/grey.bmp", "pictures/pages.tif", "pictures/float.tif", "pictures/mask.jpg",
	} {
		whole := mustOpen(t, fixture(name), Options{})
		want, content := mustRead[complex128](t, whole), contentOf(t, fixture(name))
		path := fileOf(t, filepath.Base(name), content)
		for size := len(content) - 1; size > 0; size -= 3 {
			if err := os.Truncate(path, int64(size)); err != nil {
				t.Fatal(err)
			}
			got, err := Load[complex128](t.Context(), path, Options{})
			if err == nil {
				assertSame(t, got, want)
			} else if !errors.Is(err, ErrMalformed) && !errors.Is(err, ErrUnsupported) {
				t.Errorf("%s cut to %d bytes: untyped error %v", name, size, err)
			}
		}
	}
}

func TestChecksumsAreTested(t *testing.T) {
	for name, at := range map[string]int{"numpy/two.npz:first": 250, "matlab/packed.mat:data": 260, "nifti/version2.nii.gz:": -6} {
		file, variable, _ := strings.Cut(name, ":")
		content := []byte(contentOf(t, fixture(file)))
		content[(at+len(content))%len(content)] ^= 1
		if _, err := Load[complex128](t.Context(), fileOf(t, "damaged", string(content)), Options{Dataset: variable}); !errors.Is(err, ErrMalformed) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestALoopOfTIFFPagesEnds(t *testing.T) {
	content := []byte(contentOf(t, fixture("pictures/grey.tif")))
	first := binary.LittleEndian.Uint32(content[4:])
	binary.LittleEndian.PutUint32(content[first+2+12*uint32(binary.LittleEndian.Uint16(content[first:])):], first)
	if _, err := Open(t.Context(), fileOf(t, "loop.tif", string(content)), Options{}); !mentions(err, "loops") {
		t.Error(err)
	}
}
