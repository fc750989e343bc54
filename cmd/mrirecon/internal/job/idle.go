package job

import (
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/masks"
)

const noEffect = " had no effect, since "

// Given names the flags of a command line, without their dashes.
type Given []string

// Has reports whether a flag was given.
func (g Given) Has(flag string) bool { return slices.Contains(g, flag) }

// Rule is a row of a table that says when flags have no effect.
type Rule struct {
	holds  bool
	reason string
	flags  []string
}

// Idle returns the rule that the flags have no effect, for a reason, if that holds.
func Idle(holds bool, reason string, flags ...string) Rule { return Rule{holds, reason, flags} }

// Notes returns a note for each given flag that has no effect, with the first reason that holds.
func (g Given) Notes(rules ...Rule) (notes []string) {
	for _, flag := range g {
		if at := slices.IndexFunc(rules, func(r Rule) bool { return r.holds && slices.Contains(r.flags, flag) }); at >= 0 {
			notes = append(notes, "--"+flag+noEffect+rules[at].reason)
		}
	}
	return notes
}

// IsIdleNote reports whether a note says that a flag had no effect.
func IsIdleNote(note string) bool {
	return strings.HasPrefix(note, "--") && strings.Contains(note, noEffect)
}

// withoutUntyped drops the library's notes on options that are the command's defaults, and not the user's flags.
func (g Given) withoutUntyped(notes []string) []string {
	return slices.DeleteFunc(notes, func(note string) bool {
		flag, _, _ := strings.Cut(note, noEffect)
		return IsIdleNote(note) && !g.Has(strings.TrimPrefix(flag, "--"))
	})
}

// IdleInAll takes the notes of several runs, and returns one for each given flag that had no effect on any.
func (g Given) IdleInAll(runs [][]string) (notes []string) {
	for _, flag := range g {
		about := func(note string) bool { return strings.HasPrefix(note, "--"+flag+noEffect) }
		if len(runs) > 0 && !slices.ContainsFunc(runs, func(run []string) bool { return !slices.ContainsFunc(run, about) }) {
			notes = append(notes, runs[0][slices.IndexFunc(runs[0], about)])
		}
	}
	return notes
}

// ReadingRules are those of the flags that say how to read the inputs at some paths.
func ReadingRules(o formats.Options, paths ...string) []Rule {
	unnamed := func(path string) bool {
		_, name := formats.SplitPath(path)
		return name == ""
	}
	element := strings.ToLower(o.Type)
	return []Rule{
		Idle(o.Shape == nil, "no raw file is read", "byte-order", "offset"),
		Idle(element == "bool" || strings.HasSuffix(element, "int8"), "each number is a single byte", "byte-order"),
		Idle(!slices.ContainsFunc(paths, unnamed), "FILE:NAME names the variable", "dataset"),
	}
}

// MaskRules are those of the flags that shape a built-in mask. The seed is idle only if nothing
// else is random.
func MaskRules(p masks.Pattern, volume, otherwiseRandom bool) []Rule {
	p, _ = p.Resolve() // the name of a file stays, and is in none of the lists
	is := func(names ...string) bool { return p.Accel != 1 && slices.Contains(names, p.Name) }
	return []Rule{
		Idle(p.Accel == 1, "the mask keeps every sample", "lines", "center", "columns"),
		Idle(!is("cartesian", "equispaced") && !(volume && is("random", "poisson")), "the "+p.Name+" mask is not made of rows", "columns"),
		SeedRule(otherwiseRandom || is("golden", "cartesian", "random", "poisson", "spiral")),
	}
}

// SeedRule is that of --seed.
func SeedRule(random bool) Rule { return Idle(!random, "nothing is random", "seed") }

// RandomPhantom reports whether the named phantom depends on the seed.
func RandomPhantom(name string) bool { return name == "random" || name == "shaded" }

// anonymousFormats have no place for a patient's details. Scanners' formats do, as DICOM does.
var anonymousFormats = []string{"NumPy", "NumPy archive", "MATLAB", "MATLAB 7.3", "BART", "NIfTI", "raw", "text table", "PNG", "TIFF", "JPEG", "BMP"}

// PatientRules are those of --keep-patient, for an input that may be nil and the outputs made of it.
func PatientRules(input *formats.File, outputs ...string) []Rule {
	hasHeader := input != nil && (strings.HasPrefix(input.Format, "ISMRMRD") || input.Format == "fastMRI")
	takesDetails := func(path string) bool { return HasExtension(path, ".dcm") || hasHeader && formats.IsStream(path) }
	return []Rule{
		Idle(!slices.ContainsFunc(outputs, takesDetails), "no image is written as DICOM", "keep-patient"),
		Idle(input == nil || slices.Contains(anonymousFormats, input.Format), "the input names no patient", "keep-patient"),
	}
}

// idleNotes covers the flags that the library does not see. It has its own notes on its options.
func (s *Scan) idleNotes(options mrirecon.Options, o Outputs) []string {
	const takesSamples = "the model zero-fill takes the samples as they are"
	source := s.source
	random := source.NoiseSNR != nil || RandomPhantom(source.Phantom)
	sampling := MaskRules(source.Pattern, s.kspace.Len(array.Z) > 1, random)
	if s.offGrid() {
		sampling = []Rule{SeedRule(random), Idle(true, "a trajectory has DC at 0", "kspace-origin")}
	}
	return source.Given.Notes(slices.Concat(
		[]Rule{
			Idle(options.TimeWeight == nil && s.Frames() == 1, "the scan has one frame", "time-weight"),
			Idle(options.Delays == nil && !s.offGrid(), "the scan is Cartesian", "delays"),
			Idle(options.Model == zeroFill && !options.MeasureNoise, takesSamples, "noise"),
			Idle(options.Model == zeroFill && options.Combine != mrirecon.ThroughMaps, takesSamples, "calibration"),
			Idle(s.kspace.Len(array.Coil) == 1, "one coil needs no maps", "calibration"),
			Idle(s.simulated, "the input is an image", "image-origin"),
			Idle(s.simulated && !source.maskIsFile(), "the input is an image", "kspace-origin"),
		},
		sampling, ReadingRules(source.Reading, source.Path),
		PatientRules(s.file, append([]string{o.CoilImages, o.Coefficients, o.Noise, o.Detail}, o.Images...)...),
	)...)
}
