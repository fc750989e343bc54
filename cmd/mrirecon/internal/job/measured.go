package job

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"hash"
	"slices"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats"
)

// mapFile returns the output of the noise map or the detail map, which lies where the image does.
func (r *run) mapFile(path, name, model string, of func(*mrirecon.Result) *array.Array[float64]) arrayFile {
	// A variable that is called just noise would be read back as a scan without signal.
	opts := formats.WriteOptions{Name: name + "_map", Label: name + " map", Study: r.study, Source: r.file, KeepPatient: r.outputs.KeepPatient,
		Description: "mrirecon " + model + ", " + name + " map", Coefficients: r.options.CoefficientsOnly}
	from := func(s solved) (*array.Array[float64], error) {
		if values := of(s.result); values != nil {
			return values, nil
		}
		return nil, fmt.Errorf("cannot write %s: the %s was not measured", path, name)
	}
	if r.single() {
		return newFile(r, path, opts, converted(from, func(v float64) float32 { return float32(v) }))
	}
	return newFile(r, path, opts, from)
}

// newStudy returns the digest that ties DICOM maps to their image, or nil if there are none.
func (o Outputs) newStudy() hash.Hash {
	if HasExtension(o.Noise, ".dcm") || HasExtension(o.Detail, ".dcm") {
		return sha256.New()
	}
	return nil
}

// addToStudy takes in a slice's image.
func (r *run) addToStudy(image *array.Array[complex128]) {
	if r.study == nil {
		return
	}
	for part := range slices.Chunk(image.Data, 1<<12) {
		_ = binary.Write(r.study, binary.LittleEndian, part) // a hash does not fail
	}
}

// mapNotes says where the numbers in a map's file are not what a reader would take them for.
func (r *run) mapNotes() (notes []string) {
	for _, m := range []struct{ name, path string }{{"noise", r.outputs.Noise}, {"detail", r.outputs.Detail}} {
		switch {
		case HasExtension(m.path, ".png", ".tif", ".tiff"):
			notes = append(notes, "the "+m.name+" map is saved as a picture, which loses its scale; for the values, use a format such as .npy or .nii")
		case HasExtension(m.path, ".dcm"):
			notes = append(notes, "DICOM viewers may show the "+m.name+" map times a power of ten, which its image comment then states")
		}
		if m.path != "" && r.options.CoefficientsOnly {
			notes = append(notes, "the "+m.name+" map is of the coefficients, since no output needs the frames; add -o FILE for that of the frames")
		}
	}
	return notes
}
