package job

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/atomicfile"
	"github.com/mrirecon/mrirecon/internal/pool"
	"github.com/mrirecon/mrirecon/internal/stdio"
)

// Outputs says what a run writes. The zero value writes nothing.
type Outputs struct {
	// Images receive the result, each in the format of its extension.
	Images []string
	// Figures are labelled sheets if they end in .png, animations if in .gif, and viewers if in .html.
	Figures []string
	// Mask receives the mask, or the trajectory, and KSpace the samples that the solver got.
	// Both have DC at the centre.
	Mask, KSpace string
	// Maps and CoilImages receive those fields of the result.
	Maps, CoilImages string
	// Coefficients receives those of a basis.
	Coefficients string
	// Noise and Detail receive the result's NoiseMap and DetailMap, which the figures then show too.
	Noise, Detail string
	// KeepPatient copies the patient's details to a DICOM output, or to the header of a stream.
	KeepPatient bool
	// View asks for Outcome.View even without a figure.
	View bool
}

func (o Outputs) arrays() []string {
	return slices.DeleteFunc(append(slices.Clone(o.Images), o.Mask, o.KSpace, o.Maps, o.CoilImages, o.Coefficients, o.Noise, o.Detail), func(path string) bool { return path == "" })
}

// Empty reports whether no file is named.
func (o Outputs) Empty() bool { return len(o.arrays())+len(o.Figures) == 0 }

// Paths lists every file that is written, or returns the mistakes that show in the names alone.
func (o Outputs) Paths() ([]string, error) {
	var all []string
	for _, path := range o.arrays() {
		if isAnimation(path) {
			return nil, Usagef("%s: an animation is a figure; use --figure %[1]s", path)
		}
		if IsPage(path) {
			return nil, Usagef("%s: the viewer is a figure; use --figure %[1]s", path)
		}
		paths, err := formats.OutputPaths(path)
		if err != nil {
			return nil, Usagef("%v", err)
		}
		all = append(all, paths...)
	}
	if o.KSpace != "" && formats.IsStream(o.KSpace) {
		return nil, Usagef("--save-kspace %s: an ISMRMRD stream is written of images; use a format such as .npy or .cfl", o.KSpace)
	}
	if phase := formats.PhasePath(o.KSpace); phase != "" {
		all = append(all, phase)
	}
	for _, path := range o.Figures {
		if !IsPage(path) && !HasExtension(path, ".png", ".gif") {
			return nil, Usagef("--figure %s: the name must end in .png, in .gif for an animation, or in .html for the viewer", path)
		}
		all = append(all, path)
	}
	for i, path := range all {
		if slices.ContainsFunc(all[:i], func(earlier string) bool { return SameFile(earlier, path) }) {
			return nil, Usagef("%s is named for two outputs; give each its own file", path)
		}
	}
	return all, nil
}

// HasExtension reports whether a name ends in one of the extensions, in either case.
func HasExtension(path string, extensions ...string) bool {
	return slices.Contains(extensions, strings.ToLower(filepath.Ext(path)))
}

func isAnimation(path string) bool { return HasExtension(path, ".gif") }

// SameFile reports whether two paths lead to one file, or would if it existed.
func SameFile(a, b string) bool {
	first, firstErr := os.Stat(a)
	second, secondErr := os.Stat(b)
	if firstErr == nil && secondErr == nil {
		return os.SameFile(first, second)
	}
	a, _ = filepath.Abs(a)
	b, _ = filepath.Abs(b)
	return a == b
}

// checkOutputs finds, before any work is done, the outputs that must not or cannot be written.
func (s *Scan) checkOutputs(outputs Outputs) error {
	if outputs.Coefficients != "" && s.basis == nil {
		return Usagef("--save-coefficients needs --basis")
	}
	paths, err := outputs.Paths()
	if err != nil {
		return err
	}
	if outputs.Mask != "" && s.offGrid() && formats.IsStream(outputs.Mask) {
		return Usagef("--save-mask %s: an ISMRMRD stream is written of images, not of a trajectory; use a format such as .npy", outputs.Mask)
	}
	if outputs.Mask != "" && s.course.TrajectoryZ != nil {
		return Usagef("--save-mask writes a trajectory as kx + i·ky, which cannot hold this one's kz")
	}
	return CheckWritable(paths, s.Paths())
}

// CheckWritable refuses the paths that are also inputs, or that cannot be written.
func CheckWritable(paths, inputs []string) error {
	for _, path := range paths {
		if stdio.IsOutput(path) {
			continue
		}
		info, err := os.Stat(path)
		isSeries := err == nil && info.IsDir() && HasExtension(path, ".dcm")
		replaces := func(input string) bool {
			return SameFile(input, path) || isSeries && SameFile(filepath.Dir(input), path)
		}
		if err == nil && slices.ContainsFunc(inputs, replaces) {
			return Usagef("the output %s is also an input; choose another name", path)
		}
		if err == nil && !info.Mode().IsRegular() && !info.IsDir() {
			continue // opening a pipe to try it would end its reader
		}
		if isSeries {
			path = filepath.Join(path, "image.dcm")
		}
		trial, err := atomicfile.Create(path)
		if err != nil {
			return err
		}
		trial.Abort()
	}
	return nil
}

// DefaultOutputs names a picture and a figure after the input, and an animation for a time
// series. They lie in the working folder, and are numbered if that avoids replacing a file.
func (s *Scan) DefaultOutputs() Outputs {
	names := []string{s.Stem() + "-recon.png", s.Stem() + "-figure.png"}
	if s.Frames() > 1 {
		names = append(names, s.Stem()+"-recon.gif")
	}
	names = Unused(names...)
	return Outputs{Images: names[:1:1], Figures: names[1:]}
}

// Unused returns the names, all with one number before their extensions if that avoids replacing a file.
func Unused(names ...string) []string {
	taken := func(path string) bool {
		_, err := os.Lstat(path)
		return err == nil
	}
	numbered := slices.Clone(names)
	for number := 2; slices.ContainsFunc(numbered, taken); number++ {
		for i, name := range names {
			extension := filepath.Ext(name)
			numbered[i] = fmt.Sprint(strings.TrimSuffix(name, extension), "-", number, extension)
		}
	}
	return numbered
}

// commit writes every output, and completes the report, which the viewer shows.
func (r *run) commit(ctx context.Context, report *Report) error {
	paths, err := r.outputs.Paths()
	if err != nil {
		return err
	}
	if r.InParts() {
		r.parts.describe(report, r.Scan)
	}
	report.Notes = append(r.source.Given.withoutUntyped(report.Notes), r.idleNotes(r.options, r.outputs)...)
	_, err = pool.Map(ctx, len(r.files)+len(r.outputs.Figures), r.options.Threads, func(_ context.Context, i int) (struct{}, error) {
		if i < len(r.files) {
			return struct{}{}, r.files[i].commit(ctx)
		}
		figure := r.outputs.Figures[i-len(r.files)]
		if IsPage(figure) {
			return struct{}{}, r.page.write(figure, *report)
		}
		return struct{}{}, r.view.write(figure, *report)
	})
	report.Outputs = append(report.Outputs, paths...)
	// A stream's close message tells the next program that all went well, so it comes last.
	for i := 0; err == nil && i < len(r.imageStreams); i++ {
		err = r.imageStreams[i].Commit()
	}
	return err
}
