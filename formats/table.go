package formats

import (
	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/dicom"
	"github.com/mrirecon/mrirecon/formats/internal/h5"
	"github.com/mrirecon/mrirecon/formats/internal/npy"
)

// known lists the formats in the order in which they are tried, so a format whose
// signature can lie inside another's file comes after that one.
var known = []*container.Format{
	&npy.Format,
	&h5.Format,
	&dicom.Format,
}
