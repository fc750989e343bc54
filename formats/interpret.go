package formats

import (
	"cmp"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/picture"
)

// interpret makes f the variable v, seen in the role and with the axes that opts ask for.
func (f *File) interpret(v *container.Variable, opts Options) error {
	view, err := container.NewView(v)
	if err != nil {
		return err
	}
	f.closers = append(f.closers, view.Close)
	f.Variable, f.entries = describe(v), v.Entries
	f.Role = cmp.Or(opts.Role, f.Role)
	switch {
	case opts.Role != "":
	case opts.Phase != "", v.Tags[picture.PairTag] != "":
		f.Role = KSpace
	case f.Role != KSpace:
		f.Role = Image
	}
	f.ImageSize, f.Geometry, f.tags, f.Notes = v.ImageSize, Geometry(v.Geometry), v.Tags, slices.Clone(v.Notes)
	f.Warnings, f.OwnScale = slices.Clone(v.Warnings), v.OwnScale
	f.labels, f.sureRole = v.Labels, opts.Role != "" || namedRole(v) != ""
	if view, err = f.join(view, opts); err != nil {
		return err
	}
	f.stored, f.growsRight = view, growsRight(v, f.Format)
	if view, err = f.nameAxes(view, v.ColumnMajor, opts); err != nil {
		return err
	}
	f.setView(view)
	return nil
}

func (f *File) setView(view *container.View) {
	f.view, f.Complex = view, view.Type().Complex
	f.Shape, f.Axes = slices.Clone(view.Shape), nil
	if slices.ContainsFunc(view.Axes, func(axis array.Axis) bool { return axis != "" }) {
		f.Axes = slices.Clone(view.Axes)
	}
}
