package h5

import (
	"strings"

	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// explainForeign fails for a path that marks a format whose datasets mean nothing as plain arrays.
func explainForeign(path string) error {
	if strings.HasSuffix(path, "/$yardl_schema") {
		return container.Unsupported("it is MRD version 2 in HDF5; convert the stream that it was made from with mrd_to_ismrmrd")
	}
	switch root, _, _ := strings.Cut(path, "/"); root {
	case "DownloadData.xml", "StorageMetaData.xml":
		return container.Unsupported("it is a GE ScanArchive, which only GE's Orchestra can decode; convert it with ge_to_ismrmrd, or open the scan's P-file")
	case "minc-2.0":
		return container.Unsupported("it is a MINC2 image; convert it to NIfTI with mnc2nii")
	}
	return nil
}
