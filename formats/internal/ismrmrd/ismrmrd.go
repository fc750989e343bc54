// Package ismrmrd turns the raw acquisitions of an ISMRMRD file into k-space, with its
// mask or trajectory, its noise scan and its geometry.
package ismrmrd

import (
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/internal/hdf5"
)

// Interpret replaces each table of acquisitions among the contents of an HDF5 file by the
// k-space that it holds. It changes nothing if the file is not ISMRMRD.
func Interpret(file *hdf5.File, datasets map[string]*hdf5.Dataset, contents *container.Contents) error {
	var variables []*container.Variable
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
			variables = append(variables, v)
			continue
		}
		if datasets[group+"xml"] == nil {
			return container.Malformed("its ISMRMRD acquisitions have no header at %.80q; convert the scan again", group+"xml")
		}
		header, err := ReadHeader(datasets[group+"xml"])
		if err != nil {
			return err
		}
		found, facts, err := t.variables(v.Name, header)
		if err != nil {
			return err
		}
		if variables = append(variables, found...); contents.Format == "" {
			contents.Format, contents.Facts = "ISMRMRD", append(header.Facts(), facts...)
		}
	}
	if contents.Format == "" && images != "" {
		return container.Unsupported("it is an ISMRMRD file with reconstructed images only, and no raw acquisitions; "+
			"open the file that they were made from, or convert them in Python with numpy.save(\"images.npy\", h5py.File(FILE)[%.80q][:].squeeze())", images)
	}
	contents.Variables = variables
	return nil
}

// variables returns a k-space for each encoding that has acquisitions.
func (t *table) variables(name string, header *Header) ([]*container.Variable, []container.Fact, error) {
	all, err := t.acquisitions()
	if err != nil {
		return nil, nil, err
	}
	var noise []*acquisition
	byEncoding, auxiliary := map[int][]*acquisition{}, 0
	for _, a := range all {
		switch {
		case a.is(isNoise):
			noise = append(noise, a)
		case a.is(isAuxiliary):
			auxiliary++
		case a.encoding >= len(header.Encodings):
			return nil, nil, container.Malformed("acquisition %d belongs to encoding %d, which the header lacks; convert the scan again", a.number, a.encoding)
		default:
			byEncoding[a.encoding] = append(byEncoding[a.encoding], a)
		}
	}
	if len(byEncoding) == 0 {
		return nil, nil, container.Unsupported("it is an ISMRMRD file with %d noise and %d auxiliary acquisitions but none of an image; "+
			"convert the imaging measurement, as with `siemens_to_ismrmrd -z 2`", len(noise), auxiliary)
	}

	var variables []*container.Variable
	for i, number := range slices.Sorted(maps.Keys(byEncoding)) {
		s, err := newScan(t, header.Encodings[number], byEncoding[number])
		if err != nil {
			return nil, nil, err
		}
		s.mirrored = strings.Contains(strings.ToLower(header.Vendor), "siemens")
		v := s.variable
		if v.Name, v.Tags = name, header.Tags(); i > 0 {
			v.Name = fmt.Sprint(name, number)
		}
		if auxiliary > 0 {
			s.note("left out %d navigator, phase-correction and other auxiliary acquisitions", auxiliary)
		}
		variables = append(variables, v)
		switch strings.ToLower(strings.TrimSpace(s.Trajectory)) {
		case "", "cartesian", "epi":
			err = s.cartesian()
		default:
			var stored *container.Variable
			if stored, err = s.nonCartesian(); stored != nil {
				variables = append(variables, stored)
			}
		}
		if err == nil {
			err = s.addNoise(noise, header.NoiseBandwidth)
		}
		if err != nil {
			return nil, nil, err
		}
	}
	count := fmt.Sprintf("%d of k-space, %d of noise, %d auxiliary", len(all)-len(noise)-auxiliary, len(noise), auxiliary)
	return variables, []container.Fact{{Name: "acquisitions", Value: count}}, nil
}
