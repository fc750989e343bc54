package job

import (
	"context"
	"fmt"
	"math/cmplx"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/safetext"
	"github.com/mrirecon/mrirecon/trajectory"
)

// Sibling is a variable that holds the trajectory of the k-space in the same file.
type Sibling struct {
	// Name is FILE:NAME, as --trajectory takes it, and Axes lists the values of --axes that go with it.
	Name string
	Axes []string
}

// Flags returns the flags that reconstruct the scan with one reading of its axes.
func (s Sibling) Flags(axes string) string {
	return fmt.Sprintf("--axes %s --trajectory %s", axes, safetext.ShellWord(s.Name))
}

// FindTrajectory looks beside bare k-space, which was opened with opts, for a variable whose
// shape fits it and whose values run along smooth paths. It returns nil if there is none.
func FindTrajectory(ctx context.Context, kspace *formats.File, opts formats.Options) *Sibling {
	if kspace.Name == "" || kspace.Role != formats.KSpace || kspace.Trajectory != nil || kspace.Mask != nil || kspace.ImageSize != nil {
		return nil
	}
	description, err := formats.Describe(ctx, kspace.Path, opts)
	if err != nil {
		return nil
	}
	const mostCandidates, largest = 8, 1 << 24
	samples, _ := array.Count(kspace.Shape)
	candidates := slices.DeleteFunc(description.Variables, func(v formats.Variable) bool {
		count, err := array.Count(v.Shape)
		// What is as large as the k-space of several coils is their maps or their images.
		return err != nil || !v.Numeric || v.Name == kspace.Name || v.Type == "bool" || count > min(3*samples, largest) ||
			count == samples && len(kspace.Shape) > 2 && v.Complex || !slices.Contains(v.Shape, slices.Max(kspace.Shape))
	})
	if len(candidates) == 0 {
		return nil
	}
	opts.NonCartesian, opts.Dataset = true, kspace.Name
	along, err := formats.Open(ctx, kspace.Path, opts)
	if err != nil {
		return nil
	}
	defer along.Close()
	readings := along.LikelyAxes()
	if along.CheckAxes() == nil {
		readings = []string{array.FormatAxes(along.Axes)}
	}
	for _, v := range candidates[:min(len(candidates), mostCandidates)] {
		coordinates, err := formats.Load[complex128](ctx, kspace.Path, formats.Options{Role: formats.Coordinates, Dataset: v.Name})
		if err != nil {
			continue
		}
		found := Sibling{Name: kspace.Path + ":" + v.Name}
		for _, reading := range readings {
			axes, _ := array.ParseAxes(reading)
			if converted, err := trajectory.Convert(coordinates, trajectory.Options{Volume: true}, along.Shape, axes...); err == nil && runsThroughDC(converted.Points) {
				found.Axes = append(found.Axes, reading)
			}
		}
		if found.Axes != nil {
			return &found
		}
	}
	return nil
}

// runsThroughDC reports whether nearly all steps between samples carry on the way of the one before,
// and nearly all shots come close to DC. The pixels of an image do not.
func runsThroughDC(points *array.Array[complex128]) bool {
	shots, sound := 0, 0
	for shot := range slices.Chunk(points.Data, points.Len(array.Sample)) {
		onward, nearest, furthest := 0, 1.0, 0.0
		for i, k := range shot {
			nearest, furthest = min(nearest, cmplx.Abs(k)), max(furthest, cmplx.Abs(k))
			if i >= 2 && real((k-shot[i-1])*cmplx.Conj(shot[i-1]-shot[i-2])) > 0 {
				onward++
			}
		}
		if shots++; 10*onward >= 8*len(shot) && nearest < furthest/10 {
			sound++
		}
	}
	return 10*sound >= 9*shots
}

// checkCartesian refuses k-space without named axes, and points out a trajectory that lies beside it.
func (s *Scan) checkCartesian() error {
	err := s.file.CheckAxes()
	if s.source.Trajectory != "" {
		return err
	}
	reading := s.source.Reading
	reading.Axes = nil
	switch found := FindTrajectory(s.ctx, s.file, reading); {
	case found == nil:
	case err != nil:
		return fmt.Errorf("%s: it holds a trajectory, but does not say what the axes of its k-space are; add %s",
			s.Name(), found.Flags(found.Axes[0]))
	case !slices.Contains(s.file.Axes, array.Sample):
		s.warnings = append(s.warnings, "the k-space was read as Cartesian, but the file seems to hold its trajectory; if so, add "+found.Flags(found.Axes[0]))
	}
	return err
}
