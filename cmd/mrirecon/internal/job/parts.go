package job

import (
	"context"
	"fmt"
	"regexp"
	"runtime/debug"
	"slices"
	"strings"
	"sync"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats"
)

// parts is a long ISMRMRD stream that is solved one slice and one group of repetitions at a time.
type parts struct {
	*formats.Parts
	// frames has the number of frames in each group, and warnings those that any part gives.
	frames   []int
	warnings []string
}

// OpenFor is [Open] for one run. If that turns a long ISMRMRD stream into streams of images, the
// scan is read and solved in parts, so that its memory does not grow with its length.
func OpenFor(ctx context.Context, source Source, options mrirecon.Options, outputs Outputs) (*Scan, error) {
	if source.Validate() == nil && source.divisible() && !options.WrapTime && outputs.onlyStreams() {
		// A stream that has a fault, or whose parts differ, is opened whole. That gives the error, or the one image of all.
		if s := openInParts(ctx, source); s != nil {
			return s, nil
		}
	}
	return Open(ctx, source)
}

// InParts reports whether the scan stands for a long stream, of which it is the first part.
func (s *Scan) InParts() bool { return s.parts != nil }

// divisible reports that nothing in the source follows the slices or frames of the whole scan.
func (s *Source) divisible() bool {
	r := s.Reading
	return s.Path != "" && !slices.ContainsFunc(s.SharedFiles(), func(file *string) bool { return file != &s.Noise }) &&
		s.Trajectory == "" && s.SpokesPerFrame == 0 && s.NoiseSNR == nil && s.Pattern.Name == "" && !s.shapesSampling() &&
		r.Role != formats.Image && r.Axes == nil && r.Shape == nil
}

func (o Outputs) onlyStreams() bool {
	return len(o.arrays()) > 0 && len(o.Figures) == 0 && !o.View && !slices.ContainsFunc(o.arrays(), func(path string) bool { return !formats.IsStream(path) })
}

func openInParts(ctx context.Context, source Source) *Scan {
	found, _ := formats.OpenParts(ctx, source.Path, source.Reading)
	if found == nil {
		return nil
	}
	p := &parts{Parts: found, frames: make([]int, len(found.Groups))}
	first, err := p.open(ctx, source, 0)
	if err != nil {
		found.Close()
		return nil
	}
	if first.parts = p; !p.survey(first) {
		first.Close()
		return nil
	}
	return first
}

func (p *parts) open(ctx context.Context, source Source, index int) (*Scan, error) {
	s := &Scan{ctx: ctx, source: source}
	return s.openWith(func() (err error) {
		if s.file, err = p.Open(index); err != nil {
			return err
		}
		s.adopt(s.file)
		return s.examineFile()
	})
}

// survey reports whether every part is a scan of its own with an image like the first's.
func (p *parts) survey(first *Scan) bool {
	like := func(s *Scan) string {
		return fmt.Sprint(without(s.imageOutline(false), array.Frame), s.file.ImageSize, s.kspace.Len(array.Coil))
	}
	for index := range p.Len() {
		s, err := p.open(first.ctx, first.source, index)
		if err != nil {
			return false
		}
		group := index % len(p.frames)
		if index == group {
			p.frames[group] = s.Frames()
		}
		// A second file is a Pulseq sequence, which accounts for the whole stream.
		fits := like(s) == like(first) && s.Frames() == p.frames[group] && len(s.file.Paths) == 1
		for _, warning := range s.warnings {
			if !slices.Contains(first.warnings, warning) && !slices.Contains(p.warnings, warning) {
				p.warnings = append(p.warnings, warning)
			}
		}
		if s.Close(); !fits {
			return false
		}
	}
	return true
}

// solveParts solves the slices of all parts as one stack, in which each takes the phase that continues the one before.
func (r *run) solveParts(ctx context.Context) (*mrirecon.Report, error) {
	options, each := r.options, r.Slices()
	options.MaxMemory = MemoryLimit(options)
	grouped := len(r.parts.Groups) > 1
	if grouped {
		// A series keeps the cores busy by itself. With room for less than two, the groups take turns.
		alone := options
		alone.Threads = 1
		need, err := r.sliceMemory(alone)
		if err != nil {
			return nil, err
		}
		options.MaxMemory = min(options.MaxMemory, 2*need-1)
	}
	var mu sync.Mutex
	inFlight := map[int]*Scan{} // by part
	defer func() {
		for _, part := range inFlight {
			part.Close()
		}
	}()
	partOf := func(index int) (part *Scan, err error) {
		mu.Lock()
		defer mu.Unlock()
		if part = inFlight[index/each]; part == nil {
			if part, err = r.parts.open(ctx, r.source, index/each); err == nil {
				inFlight[index/each] = part
			}
		}
		return part, err
	}
	return mrirecon.ReconstructStack(ctx, mrirecon.Stack{
		Slices: r.parts.Len() * each,
		Read: func(index int) (mrirecon.Data, error) {
			if grouped {
				debug.FreeOSMemory() // or the gaps that each group leaves in the heap would add up
			}
			part, err := partOf(index)
			if err != nil {
				return mrirecon.Data{}, err
			}
			slice, err := part.Slice(ctx, index%each)
			return slice.Data, err
		},
		Write: func(index int, result *mrirecon.Result) error {
			if index == 0 {
				r.files = r.newArrayFiles(result)
			}
			part, err := partOf(index)
			if err == nil {
				err = r.files.add(index%each, solved{result: result, of: part})
			}
			if err != nil || index%each < each-1 {
				return err
			}
			mu.Lock()
			defer mu.Unlock()
			delete(inFlight, index/each)
			return part.Close()
		},
	}, options)
}

// aboutSlices finds the words by which a stack's report names its slices.
var aboutSlices = regexp.MustCompile(`^(each )?slice\b|of \d+ slices did not|other slices are left out`)

// describe turns the report of the first part into that of the stream.
func (p *parts) describe(report *Report, first *Scan) {
	frames, groups := 0, len(p.Groups)
	for _, n := range p.frames {
		frames += n
	}
	report.Slices = p.Len() / groups * first.Slices()
	pixels := report.Slices * frames
	for _, n := range without(first.imageOutline(false), array.Slice, array.Frame).Shape {
		pixels *= n
	}
	report.Fraction = float64(report.Samples) / float64(pixels)
	image := without(first.imageOutline(true), array.Slice, array.Frame)
	report.Shape, report.Axes = nil, nil
	for i, n := range []int{report.Slices, frames} {
		if n > 1 {
			report.Shape, report.Axes = append(report.Shape, n), append(report.Axes, []array.Axis{array.Slice, array.Frame}[i])
		}
	}
	report.Shape, report.Axes = append(report.Shape, image.Shape...), append(report.Axes, image.Axes...)
	notes := []string{fmt.Sprintf("read the stream in %d parts, of one slice each; the counts in the next notes are those of the first", p.Len())}
	if groups > 1 {
		notes = append(notes, fmt.Sprintf("solved the repetitions in %d groups of up to %d, to bound the memory; "+
			"with an output such as .nii they are all solved together, which can give a better image", groups, p.Groups[0]))
		for _, remarks := range [][]string{report.Notes, report.Warnings} {
			for i, remark := range remarks {
				remarks[i] = aboutSlices.ReplaceAllStringFunc(remark, strings.NewReplacer("slice", "part").Replace)
			}
		}
	}
	report.Notes, report.Warnings = append(notes, report.Notes...), append(report.Warnings, p.warnings...)
}
