package main

import (
	"reflect"
	"slices"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/masks"
	"github.com/mrirecon/mrirecon/phantom"
	"github.com/mrirecon/mrirecon/trajectory"
)

// scanFlags are all the flags that describe a scan and its reconstruction.
type scanFlags struct {
	set     *flagSet
	source  job.Source
	options mrirecon.Options
	// image and kspace name the input together with what it holds.
	image, kspace string
}

// addInputFlags declares the flags that say what to reconstruct.
func (s *scanFlags) addInputFlags() {
	f := s.set
	f.section("Input")
	f.StringVar(&s.source.Phantom, "phantom", "", "`NAME` simulate a scan of a built-in phantom")
	f.offer("phantom", phantom.Names()...)
	f.StringVar(&s.image, "image", "", "`FILE` simulate a scan of this image, even if it is complex")
	f.StringVar(&s.kspace, "kspace", "", "`FILE` read this as k-space, even if it is real")
	parsedVar(f, &s.source.Size, "size", "`N|HxW|ZxHxW` size of a phantom (default 256) or of a non-Cartesian image", parseShape)
	f.BoolVar(&s.source.PhantomPhase, "phantom-phase", false, "give the phantom a smooth phase")
}

// addScanFlags declares the groups from Reading to Solver.
func (s *scanFlags) addScanFlags() {
	addSourceFlags(s.set, &s.source, &s.options)
	s.set.StringVar(&s.options.Model, "model", "", "`NAME` see \"mrirecon help models\" (default "+mrirecon.DefaultModel+"; "+mrirecon.DefaultSeriesModel+" for a series; dcen-tv for a phantom)")
	addModelFlags(s.set, &s.options)
	addSolverFlags(s.set, &s.options)
}

// addSourceFlags is addScanFlags as far as the start of the Model group.
func addSourceFlags(f *flagSet, s *job.Source, o *mrirecon.Options) {
	addReadingFlags(f, &s.Reading)
	f.eitherVar(&s.KSpaceCorner, "kspace-origin", "`center|corner` where DC lies in the files of k-space and masks (default center)", "center", "corner")
	f.eitherVar(&s.ImageCorner, "image-origin", "`center|corner` corner mends an object that comes out split over the four corners", "center", "corner")
	f.section("Sampling")
	addMaskFlags(f, &s.Pattern)
	f.StringVar(&s.Pattern.Name, "mask", "", "`NAME|FILE` radial, radial-symmetric, golden, cartesian, equispaced, random, poisson, spiral, full, or a file")
	f.offer("mask", masks.Names()...)
	f.numberVar(&s.NoiseSNR, "noise-snr", "`DB` add noise at this signal-to-noise ratio")
	f.StringVar(&s.Trajectory, "trajectory", "", "`NAME|FILE` positions of non-Cartesian samples: radial, golden, spiral, or a file")
	f.offer("trajectory", trajectory.Names()...)
	choiceVar(f, &s.TrajectoryUnits, "trajectory-units", "`UNITS` cycles-per-pixel, cycles-per-fov or radians (default inferred)",
		string(trajectory.CyclesPerPixel), string(trajectory.CyclesPerFOV), string(trajectory.Radians))
	f.StringVar(&s.TrajectoryOrder, "trajectory-order", "", "`ORDER` the trajectory's components, as in xy or xyz, with - for one to skip (default yx or zyx)")
	parsedVar(f, &o.Delays, "delays", "`auto|none|X,Y,XY` gradient delays of a trajectory, in samples (default auto)", parseDelays)
	f.countVar(&s.SpokesPerFrame, "spokes-per-frame", "`N` cut one long non-Cartesian scan into frames of N shots")
	f.StringVar(&s.Weights, "weights", "", "`FILE` how much each sample counts; 0 leaves it out")
	f.section("Model")
	f.StringVar(&s.Maps, "maps", "", "`FILE` coil sensitivities (default estimated from the data)")
	f.StringVar(&s.Calibration, "calibration", "", "`FILE` reference scan to estimate them from: centred k-space of any size and scale")
	f.StringVar(&s.Noise, "noise", "", "`FILE` scan without signal, at the scale of the k-space (default the file's own, else estimated)")
	f.StringVar(&s.Basis, "basis", "", "`FILE` curves in time of which every pixel is a mixture: frames by curves")
	f.StringVar(&s.Initial, "init", "", "`FILE` image to start from, such as an earlier result")
	f.offer("model", modelNames()...)
}

func (s *scanFlags) addReferenceFlag() {
	s.set.StringVar(&s.source.Reference, "reference", "", "`FILE` image to score the result against")
}

func addKeepPatientFlag(f *flagSet, keep *bool) {
	f.BoolVar(keep, "keep-patient", false, "copy the patient's details to DICOM or an ISMRMRD stream")
}

// input returns the one input that the flags and the operands name.
func (s *scanFlags) input(args []string) (job.Source, error) {
	named := slices.DeleteFunc(append([]string{s.source.Phantom, s.image, s.kspace}, args...), func(name string) bool { return name == "" })
	switch {
	case len(named) == 0:
		return job.Source{}, usagef("no input; name a FILE, or try --phantom shepp-logan --lines 8")
	case len(args) > 1:
		return job.Source{}, usagef("%q is a second input; name a result with -o FILE, or use mrirecon batch for many files", args[1])
	case len(named) > 1:
		return job.Source{}, usagef("%q and %q are two inputs; give one of FILE, --phantom, --image and --kspace", named[0], named[1])
	}
	var role formats.Role
	switch named[0] {
	case s.kspace:
		role = formats.KSpace
	case s.image:
		role = formats.Image
	}
	source := s.sourceIn(role)
	if s.source.Phantom == "" {
		source.Path = named[0]
	} else if !reflect.ValueOf(source.Reading).IsZero() {
		return job.Source{}, usagef("--dataset, --axes, --shape and the like describe a file; for the size of a phantom use --size")
	}
	return source, source.Validate()
}

// sourceIn returns the source without its path.
func (s *scanFlags) sourceIn(role formats.Role) job.Source {
	source := s.source
	source.Given = s.set.typed()
	source.Reading.Role, source.AutoLambda = role, s.set.Changed("lambda") && s.options.Lambda == nil
	return source
}

func modelNames() []string {
	return mapped(mrirecon.Models(), func(model mrirecon.ModelInfo) string { return model.Name })
}
