package job

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/load"
	"github.com/mrirecon/mrirecon/internal/memory"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/trajectory"
)

// openMeasuredPath opens the trajectory of measured data. That comes first, since it settles the
// size of the image and the number of frames.
func (s *Scan) openMeasuredPath() error {
	if s.simulated || !s.offGrid() {
		return nil
	}
	return s.openTrajectory()
}

func (s *Scan) offGrid() bool { return s.source.Trajectory != "" || s.kspace.Has(array.Sample) }

// openTrajectory settles the points of a non-Cartesian scan, and the size of its image.
func (s *Scan) openTrajectory() (err error) {
	if err := s.checkNonCartesian(); err != nil {
		return err
	}
	options := s.statedSize()
	course := &s.course
	if course.Trajectory, err = s.readCoordinates(&options); err == nil && s.source.Trajectory == "" && s.file.TrajectoryZ != nil {
		course.TrajectoryZ, err = formats.Read[float64](s.file.TrajectoryZ)
	}
	if err != nil {
		return err
	}
	if s.simulated {
		s.kspace = alongPath(without(s.kspace, array.Y, array.X), course.Trajectory)
	}
	// The job's estimate comes later, as it needs the size that the converted points give.
	name := cmp.Or(s.source.Trajectory, s.Name())
	if err := memory.Check(3 * scan.ComplexBytes * int64(len(course.Trajectory.Data))); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	if err := load.Place(course, options, s.kspace); err != nil {
		return fmt.Errorf("%s: %w (see --trajectory-units, --trajectory-order, --size and --axes)", name, err)
	}
	// With far more points than pixels, the transform's tables and the weights outgrow the image.
	const bytesPerPoint = 96
	if err := memory.Check(bytesPerPoint * scan.Elements(course.Trajectory)); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	s.notes, s.warnings = append(s.notes, course.Notes...), append(s.warnings, course.Warnings...)
	s.sampling += fmt.Sprintf(" of %d shots", s.kspace.Len(array.Shot))
	if course.TrajectoryZ == nil && course.Depth > 0 {
		s.sampling += fmt.Sprintf(" in each of %d partitions", s.kspace.Len(array.Z))
	}
	return s.cutIntoFrames()
}

// readCoordinates reads or generates the trajectory, and adds what is known of it to the options.
func (s *Scan) readCoordinates(options *trajectory.Options) (*array.Array[complex128], error) {
	name := s.source.Trajectory
	switch options.Units = trajectory.CyclesPerPixel; {
	case name == "":
		s.sampling = "the file's trajectory"
		return formats.Read[complex128](s.file.Trajectory)
	case !s.source.trajectoryIsFile():
		s.sampling = name + " trajectory"
		coordinates, err := trajectory.New(s.builtIn(), max(options.Size[0], options.Size[1]))
		if err != nil {
			return nil, Usagef("--trajectory %s: %v", name, err)
		}
		return coordinates, nil
	}
	s.sampling, options.Units = "trajectory from "+name, s.source.TrajectoryUnits
	role := formats.Coordinates
	if s.simulated {
		role = formats.Trajectory // no k-space tells which axis is which
	}
	f, err := s.open(name, formats.Options{Role: role})
	if err != nil {
		return nil, err
	}
	if !s.simulated {
		options.Volume, options.Order = true, cmp.Or(s.source.TrajectoryOrder, f.CoordinateOrder())
	}
	return formats.Read[complex128](f)
}

// cutIntoFrames gives the outline of the k-space the frames that each slice will be cut into.
func (s *Scan) cutIntoFrames() error {
	shots := s.source.SpokesPerFrame
	if shots == 0 {
		return nil
	}
	if err := scan.CheckBins(s.kspace, shots); err != nil {
		return Usagef("--spokes-per-frame: %v", err)
	}
	if spare := s.kspace.Len(array.Shot) % shots; spare > 0 {
		s.notes = append(s.notes, fmt.Sprintf("the last %d shots do not fill a frame, and were left out", spare))
	}
	s.kspace = scan.InBins(s.kspace, shots)
	s.sampling += fmt.Sprintf(", in %d frames of %d", s.Frames(), shots)
	return nil
}

// storedOutline returns the outline of the k-space before it is cut into frames.
func (s *Scan) storedOutline() *array.Array[complex128] {
	if s.source.SpokesPerFrame > 0 {
		return outline(s.file.Shape, s.file.Axes)
	}
	return s.kspace
}

func (s *Scan) checkNonCartesian() error {
	switch source := s.source; {
	case s.simulated && s.kspace.Len(array.Z) > 1:
		return Usagef("simulated trajectories are two-dimensional, and the image %s has a z axis; to scan it plane by plane, call that axis slice in --axes", s.Name())
	case s.simulated && s.kspace.Has(array.Sample):
		return Usagef("%s is read as an image, which cannot have a sample axis; use --kspace", s.Name())
	case s.simulated && (source.maskIsFile() || source.TrajectoryOrder != ""):
		return Usagef("--mask and --trajectory-order go with the trajectory of measured k-space, and %s is an image", s.Name())
	case s.simulated:
		return nil
	case !s.kspace.Has(array.Sample):
		return Usagef("%s has the axes %s, and k-space along a trajectory needs sample; add, say, --axes shot,sample or --axes coil,shot,sample",
			s.Name(), array.FormatAxes(s.kspace.Axes))
	case source.Trajectory == "" && s.file.Trajectory == nil:
		// The reader's note says what kind of scan it is, or why its trajectory is of no use.
		if i := slices.IndexFunc(s.file.Notes, func(note string) bool { return strings.Contains(note, "--trajectory") }); i >= 0 {
			return Usagef("%s is not Cartesian: %s", s.Name(), s.file.Notes[i])
		}
		return Usagef("%s is not Cartesian and holds no trajectory; add --trajectory FILE, or the name of a built-in one", s.Name())
	case source.Pattern.Name != "" && !source.maskIsFile() || source.shapesSampling():
		return Usagef("--lines, --accel and built-in masks cannot thin out %s, which is not Cartesian; give --mask a file with an entry for each shot or sample", s.Name())
	case source.KSpaceCorner:
		return Usagef("--kspace-origin is for Cartesian k-space; a trajectory has DC at 0")
	}
	return nil
}

// statedSize returns options with the size of the image, as far as the flags or the file give it.
func (s *Scan) statedSize() trajectory.Options {
	switch size := s.source.Size; {
	case s.simulated:
		return trajectory.Options{Size: [2]int{s.kspace.Len(array.Y), s.kspace.Len(array.X)}}
	case len(size) > 2:
		return trajectory.Options{Depth: size[0], Size: [2]int(size[1:])}
	case len(size) > 0:
		return trajectory.Options{Depth: s.file.ImageSize[array.Z], Size: [2]int{size[0], size[len(size)-1]}}
	}
	return trajectory.Options{Depth: s.file.ImageSize[array.Z], Size: [2]int{s.file.ImageSize[array.Y], s.file.ImageSize[array.X]}}
}

// builtIn describes the named trajectory: as the flags shape it, or as the data needs it.
func (s *Scan) builtIn() trajectory.Pattern {
	p := trajectory.Pattern{Name: s.source.Trajectory, Frames: s.Frames(), Shots: s.source.Pattern.Lines, Accel: s.source.Pattern.Accel}
	if !s.simulated {
		p.Shots, p.Samples = s.kspace.Len(array.Shot), s.kspace.Len(array.Sample)
	}
	return p
}

// alongPath returns the outline of k-space that has the outer axes and is sampled at the
// coordinates. Their last two axes are shot and sample, unless they are named.
func alongPath(outer, coordinates *array.Array[complex128]) *array.Array[complex128] {
	shots, samples := coordinates.Len(array.Shot), coordinates.Len(array.Sample)
	if !coordinates.Has(array.Sample) {
		shape := append([]int{1}, coordinates.Shape...)
		shots, samples = shape[len(shape)-2], shape[len(shape)-1]
	}
	return outline(slices.Concat(outer.Shape, []int{shots, samples}), slices.Concat(outer.Axes, []array.Axis{array.Shot, array.Sample}))
}
