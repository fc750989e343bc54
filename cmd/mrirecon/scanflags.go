package main

import (
	"reflect"
	"slices"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/trajectory"
)

// scanFlags are all the flags that describe a scan and its reconstruction.
type scanFlags struct {
	options mrirecon.Options

	set                       *flagSet
	input                     *inputFlags
	reading                   *readingFlags
	sampling                  *samplingFlags
	kspaceOrigin, imageOrigin string
	trajectory, units         string
	order, weights            string
	spokesPerFrame            int
	maps, reference           string
	basis, initial            string
	calibration, noise        string
}

// addScanFlags declares the groups from Reading to Solver.
func addScanFlags(f *flagSet, input *inputFlags) *scanFlags {
	s := addSourceFlags(f, input)
	f.StringVar(&s.options.Model, "model", "", "`NAME` a model from \"mrirecon help models\" (default "+mrirecon.DefaultModel+"; "+mrirecon.DefaultSeriesModel+" for a series; dcen-tv for a phantom)")
	f.offer("model", modelNames)
	addModelFlags(f, &s.options)
	addSolverFlags(f, &s.options)
	return s
}

// addSourceFlags is addScanFlags as far as the start of the Model group.
func addSourceFlags(f *flagSet, input *inputFlags) *scanFlags {
	s := &scanFlags{set: f, input: input, reading: addReadingFlags(f)}
	f.choiceVar(&s.kspaceOrigin, "kspace-origin", "`center|corner` where DC lies in the files of k-space and masks (default center)", "center", "corner")
	f.choiceVar(&s.imageOrigin, "image-origin", "`center|corner` corner mends an object that comes out split over the four corners", "center", "corner")
	s.sampling = addSamplingFlags(f)
	f.StringVar(&s.trajectory, "trajectory", "", "`NAME|FILE` positions of non-Cartesian samples: radial, golden, spiral, or a file")
	f.offer("trajectory", trajectory.Names)
	f.choiceVar(&s.units, "trajectory-units", "`UNITS` cycles-per-pixel, cycles-per-fov or radians (default inferred)",
		string(trajectory.CyclesPerPixel), string(trajectory.CyclesPerFOV), string(trajectory.Radians))
	f.StringVar(&s.order, "trajectory-order", "", "`ORDER` the trajectory's components, as in xy or xyz, with - for one to skip (default yx or zyx)")
	f.Func("delays", "`auto|none|X,Y,XY` gradient delays of a trajectory, in samples (default auto)", func(text string) (err error) {
		s.options.Delays, err = parseDelays(text)
		return err
	})
	f.countVar(&s.spokesPerFrame, "spokes-per-frame", "`N` cut one long non-Cartesian scan into frames of N shots")
	f.StringVar(&s.weights, "weights", "", "`FILE` how much each sample counts; 0 leaves it out")
	f.section("Model")
	f.StringVar(&s.maps, "maps", "", "`FILE` coil sensitivities (default estimated from the data)")
	f.StringVar(&s.calibration, "calibration", "", "`FILE` reference scan to estimate them from: centred k-space of any size and scale")
	f.StringVar(&s.noise, "noise", "", "`FILE` scan without signal, at the scale of the k-space (default the file's own, else estimated)")
	f.StringVar(&s.basis, "basis", "", "`FILE` curves in time of which every pixel is a mixture: frames by curves")
	f.StringVar(&s.initial, "init", "", "`FILE` image to start from, such as an earlier result")
	return s
}

func addReferenceFlag(f *flagSet, s *scanFlags) {
	f.StringVar(&s.reference, "reference", "", "`FILE` image to score the result against")
}

func addKeepPatientFlag(f *flagSet, keep *bool) {
	f.BoolVar(keep, "keep-patient", false, "copy the patient's details from DICOM input to DICOM output")
}

// source returns the one input that the flags and the operands name.
func (s *scanFlags) source(args []string) (job.Source, error) {
	in := s.input
	named := slices.DeleteFunc(append([]string{in.phantom, in.image, in.kspace}, args...), func(name string) bool { return name == "" })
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
	case in.kspace:
		role = formats.KSpace
	case in.image:
		role = formats.Image
	}
	source := s.sourceIn(role)
	if in.phantom == "" {
		source.Path = named[0]
	} else if !reflect.ValueOf(source.Reading).IsZero() {
		return job.Source{}, usagef("--dataset, --axes, --shape and the like describe a file; for the size of a phantom use --size")
	}
	return source, source.Validate()
}

// sourceIn returns the source without its path.
func (s *scanFlags) sourceIn(role formats.Role) job.Source {
	return job.Source{
		Phantom: s.input.phantom, PhantomPhase: s.input.phantomPhase, Size: s.input.size, Reading: s.reading.options(role),
		KSpaceCorner: s.kspaceOrigin == "corner", ImageCorner: s.imageOrigin == "corner",
		Pattern: s.sampling.pattern(s.sampling.mask), NoiseSNR: s.sampling.noiseSNR,
		Trajectory: s.trajectory, TrajectoryUnits: trajectory.Units(s.units), TrajectoryOrder: s.order,
		SpokesPerFrame: s.spokesPerFrame, Weights: s.weights,
		AutoLambda: s.set.Changed("lambda") && s.options.Lambda == nil,
		Maps:       s.maps, Reference: s.reference, Calibration: s.calibration, Noise: s.noise,
		Basis: s.basis, Initial: s.initial,
	}
}

func modelNames() []string {
	var names []string
	for _, model := range mrirecon.Models() {
		names = append(names, model.Name)
	}
	return names
}
