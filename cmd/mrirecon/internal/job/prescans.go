package job

import (
	"fmt"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// openCalibration opens a separate reference scan, which has the data's coils but a size of its own.
func (s *Scan) openCalibration() error {
	path := s.source.Calibration
	if path == "" {
		return nil
	}
	f, err := s.open(path, formats.Options{Role: formats.KSpace})
	if err != nil {
		return err
	}
	if f.Calibration != nil {
		f = f.Calibration
	}
	// A bare array is taken to be laid out like the data.
	like := without(s.kspace, array.Frame, array.Shot, array.Sample)
	for _, axes := range [][]array.Axis{like.Axes, without(like, array.Slice).Axes, {array.Coil, array.Y, array.X}, {array.Y, array.X, array.Coil},
		{array.Coil, array.Z, array.Y, array.X}} {
		at := slices.Index(axes, array.Coil)
		if f.CheckAxes() != nil && len(axes) == len(f.Shape) && at >= 0 && f.Shape[at] == like.Len(array.Coil) {
			if f, err = s.reopen(path, formats.Options{Role: formats.KSpace, Axes: axes}); err != nil {
				return err
			}
		}
	}
	if f.CheckAxes() != nil || !slices.Contains(f.Axes, array.X) || !s.hasCoilsAndSlicesOf(f) {
		return fmt.Errorf("%s: the shape %s of the reference scan does not fit the data; it needs Cartesian k-space of the same %d coils, with axes %s",
			path, array.FormatShape(f.Shape), like.Len(array.Coil), array.FormatAxes(like.Axes))
	}
	if f.Len(array.Slice) < s.Slices() {
		s.warnings = append(s.warnings, fmt.Sprintf("one reference scan serves all %d slices, which is right only if they lie in one place; "+
			"if not, give --calibration a file with a slice axis", s.Slices()))
	}
	s.calibration = shared(f, fromFile[complex128](f))
	return nil
}

func (s *Scan) hasCoilsAndSlicesOf(f *formats.File) bool {
	return f.Len(array.Coil) == s.kspace.Len(array.Coil) && (f.Len(array.Slice) == 1 || f.Len(array.Slice) == s.Slices())
}

// openNoise opens a noise scan of any shape, of which only the coil axis matters.
func (s *Scan) openNoise() error {
	path := s.source.Noise
	if path == "" {
		return nil
	}
	f, err := s.open(path, formats.Options{Role: formats.Noise})
	if err != nil {
		return err
	}
	noise, err := formats.Read[complex128](f)
	if err != nil {
		return err
	}
	coils, at := s.kspace.Len(array.Coil), slices.Index(f.Axes, array.Coil)
	if at < 0 || f.Shape[at] != coils {
		at = slices.Index(f.Shape, coils)
	}
	if at < 0 && coils > 1 {
		return fmt.Errorf("%s: the shape %s of the noise scan has no axis for the data's %d coils", path, array.FormatShape(f.Shape), coils)
	}
	run := len(noise.Data)
	if at >= 0 {
		run = scan.Stride(f.Shape, at)
	}
	noise = &array.Array[complex128]{Shape: []int{len(noise.Data) / run / coils, coils, run}, Axes: []array.Axis{array.Shot, array.Coil, array.Sample}, Data: noise.Data}
	s.noise = func(int) (*array.Array[complex128], error) { return noise, nil }
	return nil
}
