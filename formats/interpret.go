package formats

import (
	"cmp"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// interpret makes f the variable v, seen in the role and with the axes that opts ask for.
func (f *File) interpret(v *container.Variable, opts Options) error {
	view, err := container.NewView(v)
	if err != nil {
		return err
	}
	f.closers = append(f.closers, view.Close)
	f.Variable = describe(v)
	f.Role = cmp.Or(opts.Role, f.Role)
	if opts.Role == "" && f.Role != KSpace {
		f.Role = Image
	}
	f.ImageSize, f.Geometry, f.tags, f.Notes = v.ImageSize, Geometry(v.Geometry), v.Tags, slices.Clone(v.Notes)
	if view, err = f.makeComplex(view, opts); err != nil {
		return err
	}
	if view, err = f.nameAxes(view, opts); err != nil {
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

// makeComplex joins the parts of complex numbers that are stored apart.
func (f *File) makeComplex(view *container.View, opts Options) (*container.View, error) {
	long := view.Positions(func(i int) bool { return view.Shape[i] > 1 })
	if view.Type().Complex || len(long) < 2 {
		return view, nil
	}
	last := long[len(long)-1]
	if (f.Role == KSpace || f.Role == Maps || f.Role == Trajectory) && view.Shape[last] == 2 {
		return view.Paired(last), nil
	}
	return view, nil
}
