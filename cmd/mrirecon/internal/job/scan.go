package job

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/phantom"
)

// Scan is an open source. It may be run several times, but not at once.
type Scan struct {
	ctx    context.Context // of Open, for the files
	source Source
	// file is the input, or nil for a phantom. opened lists it and every other file.
	file   *formats.File
	opened []*formats.File
	// parts is set for a long stream, and the scan is then its first part.
	parts *parts
	// simulated says that the input is an image and not k-space, and input then gives it.
	simulated bool
	input     feed[complex128]
	// kspace has the shape and axes of the whole k-space, and no data.
	kspace *array.Array[complex128]

	// course has the trajectory of all slices, if there is one, and the size of its image.
	course scan.Data
	// The feeds give what other files than the input hold. pattern is a generated mask.
	mask                                                feed[bool]
	weights                                             feed[float64]
	maps, noise, calibration, basis, initial, reference feed[complex128]
	pattern                                             *array.Array[bool]
	sampling                                            string
	mapsFile                                            *formats.File
	curves                                              int // of the basis

	// ownScale says that the reference is in a scanner's units, and the input is not.
	ownScale bool
	// combine is for the reference that the scan makes of its own samples.
	combine         mrirecon.Combination
	survey          *survey
	notes, warnings []string
}

// feed gives the part of an array that belongs to a slice.
type feed[T array.Element] func(slice int) (*array.Array[T], error)

// then passes each part through change.
func (f feed[T]) then(change func(*array.Array[T]) (*array.Array[T], error)) feed[T] {
	return func(slice int) (*array.Array[T], error) {
		part, err := f(slice)
		if err != nil {
			return nil, err
		}
		return change(part)
	}
}

// into puts a slice's part in its place, unless the feed is nil.
func (f feed[T]) into(place **array.Array[T], slice int) (err error) {
	if f != nil {
		*place, err = f(slice)
	}
	return err
}

// once makes a feed whose slices are all alike do its work once.
func (f feed[T]) once() feed[T] {
	first := sync.OnceValues(func() (*array.Array[T], error) { return f(0) })
	return func(int) (*array.Array[T], error) { return first() }
}

func fromFile[T array.Element](f *formats.File) feed[T] {
	return func(slice int) (*array.Array[T], error) { return formats.ReadSlice[T](f, slice) }
}

// Open reads the headers of a source's files and checks that they fit together.
// They can be read until ctx is done.
func Open(ctx context.Context, source Source) (*Scan, error) {
	if err := source.Validate(); err != nil {
		return nil, err
	}
	s := &Scan{ctx: ctx, source: source}
	if source.Phantom != "" {
		return s.openWith(s.drawPhantom)
	}
	return s.openWith(s.openFile)
}

func (s *Scan) openWith(openInput func() error) (*Scan, error) {
	for _, step := range []func() error{openInput, s.checkFlags, s.openMeasuredPath, s.openMaps, s.openCalibration, s.openNoise, s.openSampling, s.openWeights, s.openReference, s.openBasis, s.openInitial} {
		if err := step(); err != nil {
			s.Close()
			return nil, err
		}
	}
	return s, nil
}

func (s *Scan) phantom() phantom.Phantom {
	return phantom.Phantom{Name: s.source.Phantom, Size: s.source.Size, Seed: s.source.Pattern.Seed, Phase: s.source.PhantomPhase}
}

func (s *Scan) drawPhantom() error {
	image, err := s.phantom().Image()
	if err != nil {
		return Usagef("--size: %v", err)
	}
	s.simulated, s.kspace = true, outline(image.Shape, image.Axes)
	s.input = func(int) (*array.Array[complex128], error) { return image, nil }
	return nil
}

func (s *Scan) openFile() (err error) {
	reading := s.source.Reading
	reading.NonCartesian = s.source.Trajectory != ""
	if s.file, err = s.open(s.source.Path, reading); err != nil {
		return err
	}
	return s.examineFile()
}

func (s *Scan) examineFile() error {
	if err := s.checkCartesian(); err != nil {
		return err
	}
	s.simulated, s.kspace = s.file.Role != formats.KSpace, outline(s.file.Shape, s.file.Axes)
	if s.simulated {
		s.input = shared(s.file, fromFile[complex128](s.file))
	}
	if !s.kspace.Has(array.Sample) && !(s.kspace.Has(array.Y) && s.kspace.Has(array.X)) {
		return fmt.Errorf("%s: its axes %s include neither y and x nor sample; name them with --axes", s.Name(), array.FormatAxes(s.file.Axes))
	}
	return nil
}

// checkFlags refuses the flags that would have no effect on this kind of input.
func (s *Scan) checkFlags() error {
	switch source := s.source; {
	case s.simulated && source.ImageCorner:
		return Usagef("--image-origin describes measured k-space, and %s is an image", s.Name())
	case s.simulated && source.KSpaceCorner && !source.maskIsFile():
		return Usagef("--kspace-origin describes a file of k-space or a mask, and %s is an image", s.Name())
	case source.Size != nil && source.Phantom == "" && !s.kspace.Has(array.Sample):
		return Usagef("--size is for a phantom or non-Cartesian k-space; for the shape of a raw file use --shape")
	case source.SpokesPerFrame != 0 && (s.simulated || !s.offGrid()):
		return Usagef("--spokes-per-frame is for measured non-Cartesian k-space")
	}
	return nil
}

// open opens a file that is closed with the scan.
func (s *Scan) open(path string, opts formats.Options) (*formats.File, error) {
	f, err := formats.Open(s.ctx, path, opts)
	if err != nil {
		return nil, err
	}
	s.adopt(f)
	return f, nil
}

// adopt takes on a file's notes and warnings, and the duty to close it.
func (s *Scan) adopt(f *formats.File) {
	s.opened = append(s.opened, f)
	prefix := ""
	if len(s.opened) > 1 || s.source.Phantom != "" {
		prefix = f.Path + ": "
	}
	for _, note := range f.Notes {
		s.notes = append(s.notes, prefix+note)
	}
	for _, warning := range f.Warnings {
		s.warnings = append(s.warnings, prefix+warning)
	}
}

// shared reads a file that has no slice axis only once.
func shared[T array.Element](f *formats.File, read feed[T]) feed[T] {
	if slices.Contains(f.Axes, array.Slice) {
		return read
	}
	return read.once()
}

// outline returns an array that has a shape and axes but no data.
func outline(shape []int, axes []array.Axis) *array.Array[complex128] {
	return &array.Array[complex128]{Shape: shape, Axes: axes}
}

// without returns the outline of a without some axes.
func without[T array.Element](a *array.Array[T], dropped ...array.Axis) *array.Array[T] {
	rest := new(array.Array[T])
	for i, axis := range a.Axes {
		if !slices.Contains(dropped, axis) {
			rest.Shape, rest.Axes = append(rest.Shape, a.Shape[i]), append(rest.Axes, axis)
		}
	}
	return rest
}

// Close releases the scan's files.
func (s *Scan) Close() error {
	var err error
	for _, f := range s.opened {
		err = errors.Join(err, f.Close())
	}
	if s.InParts() {
		err = errors.Join(err, s.parts.Close())
	}
	s.opened, s.parts = nil, nil
	return err
}

// Name is the input's path, or the phantom's name.
func (s *Scan) Name() string {
	if s.file == nil {
		return s.source.Phantom
	}
	return s.file.Path
}

// Stem is what default outputs are named after.
func (s *Scan) Stem() string {
	if s.file == nil {
		return s.source.Phantom
	}
	return Stem(s.file.Path)
}

// Paths lists every file that is read.
func (s *Scan) Paths() []string {
	var paths []string
	for _, f := range s.opened {
		paths = append(paths, f.Paths...)
	}
	slices.Sort(paths)
	return slices.Compact(paths)
}

// Slices counts the images that are reconstructed independently.
func (s *Scan) Slices() int { return s.kspace.Len(array.Slice) }

// Frames counts the points in time.
func (s *Scan) Frames() int { return s.kspace.Len(array.Frame) }

// imageOutline returns the shape and axes of the whole result, before or after cropping.
func (s *Scan) imageOutline(cropped bool) *array.Array[complex128] {
	image := without(s.kspace, array.Coil, array.Shot, array.Sample)
	if s.offGrid() {
		if at := slices.Index(image.Axes, array.Z); at >= 0 {
			image.Shape[at] = max(s.course.Depth, 1)
		} else if s.course.Depth > 0 {
			image.Shape, image.Axes = append(image.Shape, s.course.Depth), append(image.Axes, array.Z)
		}
		return outline(append(image.Shape, s.course.Size[:]...), append(image.Axes, array.Y, array.X))
	}
	if cropped {
		image.Shape = s.croppedShape(image)
	}
	return image
}
