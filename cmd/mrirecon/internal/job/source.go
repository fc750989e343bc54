// Package job is the path from file to file that the main command, batch and compare share.
// [Open] turns a [Source] into a [Scan], and [Scan.Run] reconstructs it, slice by slice,
// into its [Outputs]. Errors name the command's flags.
package job

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/stdio"
	"github.com/mrirecon/mrirecon/internal/suggest"
	"github.com/mrirecon/mrirecon/masks"
	"github.com/mrirecon/mrirecon/phantom"
	"github.com/mrirecon/mrirecon/trajectory"
)

// Source says where the data comes from. Batches store it as JSON to notice a change.
type Source struct {
	// Phantom is the name of a phantom to simulate a scan of, in place of Path.
	Phantom      string `json:",omitzero"`
	PhantomPhase bool   `json:",omitzero"`
	// Size is that of a phantom or of a non-Cartesian image.
	Size []int `json:",omitzero"`
	// Path holds k-space, or an image to simulate a scan of.
	Path    string          `json:",omitzero"`
	Reading formats.Options `json:",omitzero"`
	// KSpaceCorner says that DC is at index 0 in the files of k-space and masks, and
	// ImageCorner that the k-space is the transform of an image whose origin is at index 0.
	KSpaceCorner, ImageCorner bool `json:",omitzero"`

	// Pattern generates the mask. Its Name may be a file instead, and its Lines and Accel
	// also shape a built-in trajectory. Its Seed serves the phantom and the noise too.
	Pattern masks.Pattern `json:",omitzero"`
	// Trajectory is the name of a built-in trajectory, or a file.
	Trajectory      string           `json:",omitzero"`
	TrajectoryUnits trajectory.Units `json:",omitzero"`
	// TrajectoryOrder names the components of a trajectory's file.
	TrajectoryOrder string `json:",omitzero"`
	// SpokesPerFrame cuts the shots into frames.
	SpokesPerFrame int `json:",omitzero"`
	// Weights is a file with a weight for each sample.
	Weights string `json:",omitzero"`
	// NoiseSNR, in dB, adds noise to a simulation.
	NoiseSNR *float64 `json:",omitzero"`
	// AutoLambda chooses lambda from the data even in a noiseless simulation.
	AutoLambda bool `json:",omitzero"`

	// Basis holds curves in time, and Initial a starting image.
	Basis, Initial string `json:",omitzero"`

	// Maps, Reference, and the Calibration and Noise scans are files.
	Maps, Reference, Calibration, Noise string `json:",omitzero"`

	// Given is only for the notes on flags without effect, so batches do not store it.
	Given Given `json:"-"`
}

// UsageError reports flags that are wrong in themselves, or do not suit the input.
type UsageError struct{ message string }

// Error implements the error interface.
func (e *UsageError) Error() string { return e.message }

// Usagef returns a [*UsageError].
func Usagef(format string, args ...any) error { return &UsageError{fmt.Sprintf(format, args...)} }

func (s *Source) maskIsFile() bool {
	return s.Pattern.Name != "" && !slices.Contains(masks.Names(), s.Pattern.Name)
}

func (s *Source) trajectoryIsFile() bool {
	return s.Trajectory != "" && !slices.Contains(trajectory.Names(), s.Trajectory)
}

// shapesSampling reports whether any flag shapes a generated mask.
func (s *Source) shapesSampling() bool {
	return s.Pattern.Lines != 0 || s.Pattern.Accel != 0 || s.Pattern.Center != nil || s.Pattern.Columns
}

// SharedFiles points at the fields that name a file other than the input.
func (s *Source) SharedFiles() []*string {
	fields := []*string{&s.Maps, &s.Reference, &s.Calibration, &s.Noise, &s.Basis, &s.Initial, &s.Weights, &s.Reading.Phase, &s.Reading.Sequence}
	if s.maskIsFile() {
		fields = append(fields, &s.Pattern.Name)
	}
	if s.trajectoryIsFile() {
		fields = append(fields, &s.Trajectory)
	}
	return slices.DeleteFunc(fields, func(field *string) bool { return *field == "" })
}

// Validate returns the mistakes that show without opening a file.
func (s *Source) Validate() error {
	switch p := s.Pattern; {
	case s.Phantom != "" && !slices.Contains(phantom.Names(), s.Phantom):
		return Usagef("%s", suggest.Unknown("phantom", s.Phantom, phantom.Names()))
	case s.Calibration != "" && s.Maps != "":
		return Usagef("--calibration is for estimating coil maps, and --maps gives them; leave one out")
	case s.PhantomPhase && s.Phantom == "":
		return Usagef("--phantom-phase needs --phantom")
	case s.maskIsFile() && isBareWord(p.Name):
		return Usagef("%s", suggest.Unknown("mask", p.Name, masks.Names()))
	case s.trajectoryIsFile() && isBareWord(s.Trajectory):
		return Usagef("%s", suggest.Unknown("trajectory", s.Trajectory, trajectory.Names()))
	case s.TrajectoryUnits != "" && !s.trajectoryIsFile():
		return Usagef("--trajectory-units needs --trajectory FILE")
	case s.TrajectoryOrder != "" && !s.trajectoryIsFile():
		return Usagef("--trajectory-order needs --trajectory FILE")
	case trajectory.CheckOrder(s.TrajectoryOrder) != nil:
		return Usagef("--trajectory-order: %v", trajectory.CheckOrder(s.TrajectoryOrder))
	case s.Trajectory != "" && (p.Name != "" && !s.maskIsFile() || p.Center != nil || p.Columns):
		return Usagef("built-in masks, --center and --columns are for Cartesian data; leave them or --trajectory out")
	case (s.maskIsFile() || s.trajectoryIsFile()) && s.shapesSampling():
		return Usagef("--lines, --accel, --center and --columns shape a built-in pattern, not one from a file")
	case s.Trajectory != "" || s.maskIsFile():
		return nil
	case p.Name == "" && p.Lines == 0 && p.Accel == 0 && s.shapesSampling():
		return Usagef("--center and --columns need --accel, --lines or --mask")
	}
	_, err := s.Pattern.Resolve()
	return err
}

// isBareWord reports whether text is more likely a misspelt name than a missing file.
func isBareWord(text string) bool {
	path, _ := formats.SplitPath(text)
	_, err := os.Stat(path)
	return err != nil && path != stdio.Path && !strings.ContainsAny(text, `./\:`)
}

// Stem returns a file's name without its folder, its variable and its extension.
func Stem(input string) string {
	path, _ := formats.SplitPath(input)
	if _, err := os.Stat(path); err != nil && path == stdio.Path {
		return "stdin" // a name that starts with a dash would pass for a flag
	}
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		absolute, _ := filepath.Abs(path)
		return filepath.Base(absolute)
	}
	name := filepath.Base(path)
	if strings.EqualFold(filepath.Ext(name), ".gz") {
		name = name[:len(name)-len(".gz")]
	}
	if stem := strings.TrimSuffix(name, filepath.Ext(name)); stem != "" {
		return stem
	}
	return name
}

// Cause strips an error of the operating system of the paths that it names.
func Cause(err error) error {
	if path, ok := errors.AsType[*fs.PathError](err); ok {
		return path.Err
	}
	if link, ok := errors.AsType[*os.LinkError](err); ok {
		return link.Err
	}
	return err
}
