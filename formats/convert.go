package formats

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/cfl"
	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/nifti"
	"github.com/mrirecon/mrirecon/formats/internal/picture"
	"github.com/mrirecon/mrirecon/formats/internal/raw"
	"github.com/mrirecon/mrirecon/formats/internal/table"
)

// Convert writes f to path with bounded memory, in its own element type where the format
// has that. f is the default for opts.Source, and gives the default name and role.
// Axes without names keep their order, but pictures and DICOM need to know the plane.
func Convert(ctx context.Context, path string, f *File, opts WriteOptions) error {
	format, err := writerFor(path)
	if err != nil {
		return err
	}
	if format.Loss != nil && len(f.Shape) > 2 {
		if err := f.CheckAxes(); err != nil {
			return err
		}
	}
	_, leaf := splitName(f.Name)
	opts.Source, opts.Name = cmp.Or(opts.Source, f), cmp.Or(opts.Name, leaf)
	if f.Complex && (f.sureRole || !IsStream(path)) { // a stream takes complex numbers for an image, unless they are known to be none
		opts.Role = cmp.Or(opts.Role, f.Role)
	}
	if err = f.ctx.Err(); err == nil {
		err = writeView(ctx, path, f.view, opts)
	}
	if err != nil && f.ctx.Err() != nil {
		return inFile(path, f.ctx.Err())
	}
	return err
}

// Loss is something that a conversion does not keep.
type Loss struct {
	// What is a phrase such as "the voxel size and orientation".
	What string
	// Severe reports that values change by more than rounding to single precision.
	Severe bool
}

// Losses lists what Convert would not keep of f in writing it to path.
func Losses(path string, f *File) ([]Loss, error) {
	format, err := writerFor(path)
	if err != nil {
		return nil, err
	}
	losses, err := f.valueLosses(format)
	if err != nil {
		return nil, failure(f.ctx, f.Path, err)
	}
	lose := func(lost bool, what string) {
		if lost {
			losses = append(losses, Loss{What: what})
		}
	}
	namesAxes := format == &cfl.Format || IsStream(path) || format.KeepsGeometry && !slices.ContainsFunc(f.Axes, func(axis array.Axis) bool {
		return axis != array.Y && axis != array.X && axis != array.Slice && (axis != array.Frame || format != &nifti.Format)
	})
	lose(!namesAxes && len(f.Shape) > 2 && f.CheckAxes() == nil, "the names of the axes, --axes "+array.FormatAxes(f.Axes))
	lose(format == &raw.Format, fmt.Sprintf("the layout, --shape %s --dtype %s", array.FormatShape(f.Shape), f.view.Type()))
	lose(!format.KeepsGeometry && len(f.Geometry.VoxelSize)+len(f.Geometry.Direction) > 0, "the voxel size and orientation")
	lose(f.cropped(), "the size that the image is cropped to")
	lose(f.Mask != nil, "the sampling mask")
	lose(f.Noise != nil, "the noise scan")
	lose(f.Calibration != nil, "the reference scan for coil maps")
	lose(f.Trajectory != nil, "the trajectory")
	lose(f.others > 0, fmt.Sprintf("the file's other arrays (%d)", f.others))
	return losses, nil
}

func (f *File) cropped() bool {
	for axis, n := range f.ImageSize {
		if n != f.Len(axis) {
			return true
		}
	}
	return false
}

func (f *File) valueLosses(format *container.Format) ([]Loss, error) {
	t := f.view.Type()
	switch {
	case (format == &picture.PNG || format == &picture.TIFF) && f.Role == KSpace && t.Complex:
		return []Loss{{"all but four digits of the magnitude and the phase", true}}, nil
	case format.Loss != nil:
		if what := format.Loss(f.view); what != "" {
			return []Loss{{what, true}}, nil
		}
	case format == &cfl.Format:
		if rounds, _, err := container.Rounding(f.view); rounds || err != nil {
			return []Loss{{What: "the digits beyond single precision"}}, err
		}
	case t.Width > 8, t.Width == 8 && t.Kind != container.Float && (t.Complex || format == &table.Format):
		return []Loss{{What: "any digits beyond double precision"}}, nil
	}
	return nil, nil
}
