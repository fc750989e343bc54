// Package ismrmrd turns the raw acquisitions of an ISMRMRD file or stream into k-space, with its
// mask or trajectory, its noise scan and its geometry. It also reads and writes streams of images.
package ismrmrd

import (
	"path"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/internal/hdf5"
)

// Interpret replaces each table of acquisitions among the contents of an HDF5 file by the
// k-space that it holds. It changes nothing if the file is not ISMRMRD.
func Interpret(in *container.Input, file *hdf5.File, datasets map[string]*hdf5.Dataset, contents *container.Contents) error {
	var found container.Contents
	var images string
	for _, v := range contents.Variables {
		group, name := path.Split(v.Name)
		t := newTable(file, datasets[v.Name])
		if d := datasets[group+"header"]; name == "data" && d != nil {
			if _, ok := d.Type.Member("image_type"); ok {
				images = v.Name
			}
		}
		if t == nil || t.dataset.Shape[0] == 0 {
			found.Variables = append(found.Variables, v)
			continue
		}
		if datasets[group+"xml"] == nil {
			return container.Malformed("its ISMRMRD acquisitions have no header at %.80q; convert the scan again", group+"xml")
		}
		header, err := ReadHeader(datasets[group+"xml"])
		if err != nil {
			return err
		}
		all, err := t.acquisitions()
		if err != nil {
			return err
		}
		if err := (&measurement{header, t, all}).addTo(&found, in, v.Name); err != nil {
			return err
		}
		contents.Format, contents.Facts, contents.Files = "ISMRMRD", found.Facts, found.Files
	}
	if contents.Format == "" && images != "" {
		return container.Unsupported("it is an ISMRMRD file with reconstructed images only, and no raw acquisitions; "+
			"open the file that they were made from, or convert them in Python with numpy.save(\"images.npy\", h5py.File(FILE)[%.80q][:].squeeze())", images)
	}
	contents.Variables = found.Variables
	return nil
}
