package formats

import (
	"bytes"
	"encoding/binary"
	"os"
	"slices"

	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// explainLookalike fails for the files of scanners and sequences that would pass for another format, or for none.
func explainLookalike(in *container.Input) error {
	if in.Folder {
		return nil
	}
	has := func(text string) bool { return bytes.Contains(in.Head, []byte(text)) }
	commented := bytes.HasPrefix(bytes.TrimLeft(in.Head, "\ufeff \r\n"), []byte("#"))
	const philips = "; convert the scan's .raw and .lab files with philips_to_ismrmrd, or save its k-space as .npy or .mat"
	switch extension := in.Extension(); {
	case bytes.HasPrefix(in.Head, []byte("yardl")) && !container.IsText(in.Head):
		return container.Unsupported("it is an MRD version 2 stream; convert it to ISMRMRD with `mrd_to_ismrmrd < IN > OUT.mrd`")
	case bytes.HasPrefix(in.Head, []byte(`{"yardl"`)):
		return container.Unsupported("it is MRD version 2 as NDJSON; write it as a binary stream with the mrd package, and convert that with mrd_to_ismrmrd")
	case commented && (extension == ".list" && has("===") || has("DATA VECTOR INDEX") || has("omplex data vector")):
		return container.Unsupported("it is a Philips .list file, the index of the raw data in its .data file" + philips)
	case extension == ".data" && exists(container.Sibling(in.Path, ".list")):
		return container.Unsupported("it is Philips raw data, which its .list file indexes" + philips)
	case container.IsText(in.Head) && (has("# Pulseq sequence file") || has("[VERSION]") && has("major") && has("minor")):
		return container.Unsupported("it is a Pulseq sequence, which holds no data; open the scanner's .dat file, and name this one with --sequence")
	case isMRSolutions(in):
		return container.Unsupported("it is an MR Solutions .MRD or .SUR file, which is not ISMRMRD; save its k-space as .npy or .mat")
	case extension == ".mnc" && bytes.HasPrefix(in.Head, []byte("CDF")):
		return container.Unsupported("it is a MINC1 image; convert it to NIfTI with mnc2nii")
	}
	return nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// isMRSolutions knows a header of 512 bytes that has no signature, by four sizes and a type that fit the file.
func isMRSolutions(in *container.Input) bool {
	const header, typeAt = 512, 18
	if len(in.Head) < header || !slices.Contains([]string{".mrd", ".sur"}, in.Extension()) {
		return false
	}
	elements := 1.0
	for size := range slices.Chunk(in.Head[:16], 4) {
		elements *= float64(binary.LittleEndian.Uint32(size))
	}
	return elements >= 1 && elements <= float64(in.Size) && binary.LittleEndian.Uint16(in.Head[typeAt:]) < 0x20
}
