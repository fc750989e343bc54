package formats

import (
	"bytes"
	"path/filepath"
	"strings"

	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// explainStandIn fails for a file that takes the place of the data, whatever its name.
func explainStandIn(in *container.Input) error {
	switch {
	case in.Folder:
	case in.Size == 0:
		return container.Malformed("the file is empty; copy or export it again")
	case bytes.HasPrefix(in.Head, []byte("version https://git-lfs")):
		return container.Unsupported("it is a Git LFS pointer, not the data; run `git lfs pull` in its repository")
	case bytes.HasPrefix(bytes.TrimLeft(in.Head, "./"), []byte("annex/objects/")):
		return container.Unsupported("it is a git-annex pointer, not the data; run `datalad get` or `git annex get` on it")
	}
	return nil
}

// foreign lists formats that are not read, by how their files start.
var foreign = []struct{ start, explanation string }{
	{"\x1f\x8b", "compressed with gzip, and no NIfTI; run gunzip on it"},
	{"BZh", "compressed with bzip2; run bunzip2 on it"},
	{"\xfd7zXZ", "compressed with xz; run unxz on it"},
	{"\x28\xb5\x2f\xfd", "compressed with Zstandard; run unzstd on it"},
	{"\xd0\xcf\x11\xe0", "an Excel workbook; save the sheet as CSV"},
	{"MATLAB 5", "a MAT file whose header is truncated or damaged; copy it again"},
	{"GIF8", "a GIF picture; save it as PNG"},
	{"RIFF", "a WebP picture or a film; save it as PNG"},
	{"II+\x00", "a BigTIFF picture; save it as plain TIFF or .npy"},
	{"MM\x00+", "a BigTIFF picture; save it as plain TIFF or .npy"},
	{"%PDF", "a PDF document; save its picture as PNG"},
	{"NRRD", "an NRRD volume; save it as NIfTI"},
	{"ObjectType", "a MetaImage volume; save it as NIfTI"},
	{"# Created by Octave", "in Octave's text format; save it with `save -v7`"},
	{"Octave-1-", "in Octave's binary format; save it with `save -v7`"},
	{"<!DOCTYPE", "a web page, which a failed download leaves; download the raw file"},
	{"<!doctype", "a web page, which a failed download leaves; download the raw file"},
	{"<html", "a web page, which a failed download leaves; download the raw file"},
	{"# === DATA DESCRIPTION FILE", "a Philips PAR header; convert it to NIfTI with dcm2niix"},
	{"\x80\x04\x95", "a Python pickle; save the array with numpy.save"},
	{"\x80\x05\x95", "a Python pickle; save the array with numpy.save"},
}

// explainForeign fails for the files of scanners and of tools whose formats are not read.
func explainForeign(in *container.Input) error {
	if err := explainVendor(in); err != nil || in.Folder {
		return err
	}
	for _, format := range foreign {
		if bytes.HasPrefix(bytes.TrimLeft(in.Head, "\r\n"), []byte(format.start)) {
			return container.Unsupported("it is %s", format.explanation)
		}
	}
	name, extension := strings.ToLower(filepath.Base(in.Path)), in.Extension()
	switch {
	case extension == ".json" && bytes.HasPrefix(in.Head, []byte("{")), bytes.HasPrefix(in.Head, []byte("<?xml")):
		return container.Unsupported("it is a JSON or XML document, which is not read; open the file that it describes")
	case container.IsText(in.Head):
	case extension == ".7":
		return container.Unsupported("it is named as a GE P-file, but lacks the mark of one in its header; copy it again, or convert it to ISMRMRD with ge_to_ismrmrd")
	case name == "fid" || name == "2dseq" || strings.HasPrefix(name, "rawdata.job"):
		return container.Unsupported("it looks like Bruker data, which is read as fid or rawdata.job0 beside acqp and method, or as 2dseq beside visu_pars; " +
			"name the scan's whole folder, or give its --shape and --dtype")
	}
	return nil
}

func explainUnknown(in *container.Input) error {
	const rawFlags = "if it holds bare numbers, add --shape HxW --dtype complex64, and --offset BYTES to skip a header"
	switch extension := in.Extension(); {
	case in.Folder:
		return container.Unsupported("it is a folder with no DICOM series or Bruker scan; name a file or a scan's own folder, or use `mrirecon batch` for all of them")
	case extension == ".dat":
		return container.Unsupported("its format is not recognised; if it is Siemens raw data, its start is damaged or it is older than VB; %s", rawFlags)
	case extension == ".mat":
		return container.Unsupported("it is a MAT file of version 4, or damaged; save it again with `save -v7`")
	case extension == ".raw", extension == ".bin":
		return container.Ambiguous("a raw file does not say how its %d bytes are laid out; add --shape HxW --dtype complex64, with its own shape and type", in.Size)
	}
	return container.Unsupported("its format is not recognised, or it is damaged; %s", rawFlags)
}
