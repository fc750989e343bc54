package formats

import (
	"bytes"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// explainVendor fails for the files that scanners write beside or in place of those that are read.
// Many have no signature, and are known by their names and their neighbours.
func explainVendor(in *container.Input) error {
	const (
		philipsRaw   = "; convert the scan's .raw, .lab and .sin files with philips_to_ismrmrd"
		philipsImage = "; convert it to NIfTI with dcm2niix"
		spectra      = ", which has spectra and no image; convert it with spec2nii"
		varian       = "Varian or Agilent data; reconstruct it with Xrecon, or read it with nmrglue and save its k-space as .npy"
	)
	if in.Folder {
		if exists(filepath.Join(in.Path, "procpar")) {
			return container.Unsupported("it is a folder of %s", varian)
		}
		return nil
	}
	binary, name := !container.IsText(in.Head), strings.ToLower(filepath.Base(in.Path))
	is := func(extensions ...string) bool { return slices.Contains(extensions, in.Extension()) }
	named := func(names ...string) bool { return slices.Contains(names, name) }
	starts := func(text string) bool {
		return bytes.HasPrefix(bytes.TrimLeft(in.Head, "\ufeff \r\n"), []byte(text))
	}
	has := func(text string) bool { return bytes.Contains(in.Head, []byte(text)) }
	beside := func(other string) bool { return exists(filepath.Join(filepath.Dir(in.Path), other)) }
	paired := func(extensions ...string) bool {
		return slices.ContainsFunc(extensions, func(other string) bool { return exists(container.Sibling(in.Path, other)) })
	}
	var what string
	switch {
	case is(".raw") && paired(".lab", ".sin"):
		what = "Philips raw data" + philipsRaw
	case is(".lab") && (binary || paired(".raw", ".sin")), is(".idx") && paired(".lab", ".sin"):
		what = "an index of Philips raw data" + philipsRaw
	case is(".sin") && paired(".raw", ".lab"), !binary && has("00 00 00: scan_name"):
		what = "the parameters of a Philips scan" + philipsRaw
	case is(".cpx") && binary:
		what = "a Philips .cpx file of coil images; read it with GPI's Philips reader, and save them as .npy"
	case is(".rec") && binary, starts("<") && has("<PRIDE_V"):
		what = "half of a Philips PAR/REC or XML/REC image" + philipsImage
	case is(".sdat", ".spar"):
		what = "Philips spectroscopy" + spectra
	case starts(">>> Begin of header <<<"):
		what = "Siemens .rda spectroscopy" + spectra
	case starts("<XProtocol>"), starts("### ASCCONV BEGIN"):
		what = "a Siemens protocol, which holds no data; open the scan's .dat file"
	case starts("GE_KTACQ"):
		what = "the sampling pattern of a GE scan, which holds no data; open the scan's P-file"
	case named("procpar"), named("fid") && beside("procpar"), starts("#!/usr/local/fdf/"):
		what = varian
	case starts("##TITLE=") && has("##$"), named("traj", "pulseprogram") && beside("acqp"):
		what = "a file of Bruker's parameters, without the scan's data; name the scan's whole folder"
	case named("ser") && binary, named("fid") && beside("acqus"):
		what = "Bruker TopSpin data; read it with nmrglue, and save its k-space as .npy"
	default:
		return nil
	}
	return container.Unsupported("it is %s", what)
}
