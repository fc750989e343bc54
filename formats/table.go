package formats

import (
	"github.com/mrirecon/mrirecon/formats/internal/bruker"
	"github.com/mrirecon/mrirecon/formats/internal/cfl"
	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/dicom"
	"github.com/mrirecon/mrirecon/formats/internal/ge"
	"github.com/mrirecon/mrirecon/formats/internal/h5"
	"github.com/mrirecon/mrirecon/formats/internal/ismrmrd"
	"github.com/mrirecon/mrirecon/formats/internal/market"
	"github.com/mrirecon/mrirecon/formats/internal/mat"
	"github.com/mrirecon/mrirecon/formats/internal/nifti"
	"github.com/mrirecon/mrirecon/formats/internal/npy"
	"github.com/mrirecon/mrirecon/formats/internal/picture"
	"github.com/mrirecon/mrirecon/formats/internal/raw"
	"github.com/mrirecon/mrirecon/formats/internal/table"
	"github.com/mrirecon/mrirecon/formats/internal/twix"
)

// known lists the formats in the order in which they are tried, so a format whose
// signature can lie inside another's file comes after that one.
var known = []*container.Format{
	&bruker.Format, // known by its neighbours: its numbers can start like any format
	&npy.Format,
	&h5.Format,
	&ismrmrd.Stream,
	&ge.Format,
	&dicom.Format,
	&npy.Archive,
	&mat.Format,
	&twix.Format,
	&market.Format,
	&nifti.Format,
	&picture.PNG,
	&picture.JPEG,
	&picture.TIFF,
	&picture.BMP,
	&cfl.Format,
	&raw.Format,
	&table.Format,
}
