package job

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/masks"
)

// openSampling settles the mask or the trajectory.
func (s *Scan) openSampling() (err error) {
	source := s.source
	switch {
	case s.offGrid() && s.simulated:
		return s.openTrajectory()
	case source.maskIsFile():
		f, err := s.openPerSample(source.Pattern.Name)
		if err != nil {
			return err
		}
		s.useMask(f, strings.TrimPrefix(s.sampling+", mask from "+source.Pattern.Name, ", "))
		return nil
	case s.offGrid():
		return nil
	case !s.simulated && s.file.Mask != nil && source.Pattern.Name != "full":
		s.describeMask(s.file.Mask, "the file's mask")
	}
	if asked := source.Pattern.Name != "" || source.shapesSampling(); !asked && !s.simulated {
		return nil
	} else if !asked {
		s.notes = append(s.notes, "all of k-space is sampled; to undersample it, add --lines N, --accel R or --mask")
	}
	pattern, err := source.Pattern.Resolve()
	if err != nil {
		return err
	}
	s.sampling = pattern.Name + " mask"
	if pattern.Lines > 0 {
		s.sampling += fmt.Sprintf(" of %d lines", pattern.Lines)
	}
	s.pattern, err = masks.New(pattern, s.kspace.Shape, s.kspace.Axes...)
	return err
}

func (s *Scan) useMask(f *formats.File, description string) {
	s.describeMask(f, description)
	s.mask = shared(f, fromFile[bool](f).then(func(mask *array.Array[bool]) (*array.Array[bool], error) {
		return scan.FileMask(mask, f.Path)
	}))
}

func (s *Scan) describeMask(f *formats.File, description string) {
	s.sampling = description
	// On a square grid nothing else would show which way a mask of lines was laid.
	if along := lineAxes(f, s.kspace); along != nil && f.Axes != nil {
		s.sampling += " along " + array.FormatAxes(along)
	}
}

// lineAxes returns the spatial axes of a mask that lacks some of the k-space's, or nil.
func lineAxes(mask *formats.File, kspace *array.Array[complex128]) []array.Axis {
	along := slices.DeleteFunc(slices.Clone(spatialAxes), func(axis array.Axis) bool { return mask.Len(axis) == 1 })
	if len(along) == 0 || !slices.ContainsFunc(spatialAxes, func(axis array.Axis) bool { return mask.Len(axis) < kspace.Len(axis) }) {
		return nil
	}
	return along
}

func (s *Scan) openMaps() error {
	if s.source.Maps == "" {
		return nil
	}
	// Maps are images, so only the axes of Cartesian k-space say anything about theirs.
	like := without(s.kspace, array.Frame, array.Shot, array.Sample)
	if s.course.Depth > 0 {
		like = without(like, array.Z)
		like.Shape, like.Axes = append(like.Shape, s.course.Depth), append(like.Axes, array.Z)
	}
	f, err := s.open(s.source.Maps, formats.Options{Role: formats.Maps})
	if err != nil {
		return err
	}
	withFrames := without(s.kspace, array.Shot, array.Sample)
	if s.course.Depth > 0 {
		withFrames = outline(append([]int{s.Frames()}, like.Shape...), append([]array.Axis{array.Frame}, like.Axes...))
	}
	if f.CheckAxes() != nil {
		if f, err = s.nameMaps(f, like, withFrames); err != nil {
			return err
		}
	}
	if f.Len(array.Frame) > 1 {
		like = withFrames
	}
	if like.Has(array.X) && f.Align(like.Shape, like.Axes, s.file) != nil {
		return misfit(f, like)
	}
	differs := func(axis array.Axis) bool {
		return f.Len(axis) != like.Len(axis) && (axis != array.Slice || f.Len(axis) > 1)
	}
	if slices.ContainsFunc(append([]array.Axis{array.Slice, array.Frame}, like.Axes...), differs) {
		return misfit(f, like)
	}
	if s.simulated && !s.kspace.Has(array.Coil) {
		s.kspace = outline(append([]int{f.Len(array.Coil)}, s.kspace.Shape...), append([]array.Axis{array.Coil}, s.kspace.Axes...))
	}
	s.mapsFile, s.maps = f, shared(f, fromFile[complex128](f))
	return nil
}

// mapAxes names the axes of coil maps: as those of the data if they can be, or else with
// the coils first or last, and perhaps with sets outside those. It returns nil if none fits.
func mapAxes(shape []int, data *array.Array[complex128]) []array.Axis {
	space := []array.Axis{array.Y, array.X}
	if data.Has(array.X) {
		space = without(data, array.Coil, array.Slice).Axes
	} else if data.Has(array.Z) {
		space = spatialAxes
	}
	coil, set, slice := []array.Axis{array.Coil}, []array.Axis{array.Set}, []array.Axis{array.Slice}
	for _, axes := range [][]array.Axis{
		data.Axes, without(data, array.Slice).Axes,
		slices.Concat(coil, space), slices.Concat(space, coil), slices.Concat(slice, coil, space),
		slices.Concat(set, data.Axes), slices.Concat(set, coil, space), slices.Concat(space, coil, set), slices.Concat(coil, set, space),
	} {
		fits := len(axes) == len(shape) && slices.Contains(axes, array.Coil) && slices.Contains(axes, array.X)
		for i := 0; fits && i < len(axes); i++ {
			fits = data.Len(axes[i]) == shape[i] || !data.Has(axes[i]) && axes[i] != array.Slice
		}
		if fits {
			return axes
		}
	}
	return nil
}

func (s *Scan) openReference() error {
	if s.source.Reference == "" {
		return nil
	}
	var err error
	for _, cropped := range []bool{false, true} {
		var f *formats.File
		like := s.imageOutline(cropped)
		if f, err = s.openFitting(s.source.Reference, formats.Image, like); err != nil {
			continue
		}
		if s.ownScale = f.OwnScale && (s.file == nil || !s.file.OwnScale); s.ownScale {
			s.notes = append(s.notes, fittedNote)
		}
		s.reference = fromFile[complex128](f).then(func(image *array.Array[complex128]) (*array.Array[complex128], error) {
			part := without(like, array.Slice)
			return image.Broadcast(part.Shape, part.Axes...)
		})
		return nil
	}
	return err
}

// openFitting opens a mask or an image with its axes named after those of like. A mask may
// lack some of them.
func (s *Scan) openFitting(path string, role formats.Role, like *array.Array[complex128]) (*formats.File, error) {
	f, err := s.open(path, formats.Options{Role: role})
	if err != nil {
		return nil, err
	}
	if f.Align(like.Shape, like.Axes, s.file) == nil && fits(f, like) {
		return f, nil
	}
	// The format's names for the axes give way to the data's, as --axes may have changed those.
	if slices.Equal(f.Shape, like.Shape) {
		return s.reopen(path, formats.Options{Role: role, Axes: like.Axes})
	}
	return nil, misfit(f, like)
}

// reopen opens the last file again, without repeating its notes.
func (s *Scan) reopen(path string, opts formats.Options) (*formats.File, error) {
	notes, warnings := s.notes, s.warnings
	defer func() { s.notes, s.warnings = notes, warnings }()
	return s.open(path, opts)
}

func fits(f *formats.File, like *array.Array[complex128]) bool {
	for i, n := range f.Shape {
		if n > 1 && (len(f.Axes) == 0 || like.Len(f.Axes[i]) != n) {
			return false
		}
	}
	return f.Role == formats.Mask || !slices.ContainsFunc(like.Axes, func(axis array.Axis) bool { return f.Len(axis) != like.Len(axis) })
}

func misfit(f *formats.File, like *array.Array[complex128]) error {
	what := cmp.Or(map[formats.Role]string{formats.Image: "reference"}[f.Role], string(f.Role))
	return fmt.Errorf("%s: the shape %s of the %s does not fit the data, which needs %s (%s)",
		f.Path, array.FormatShape(f.Shape), what, array.FormatShape(like.Shape), array.FormatAxes(like.Axes))
}
