package viewer

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/memory"
	"github.com/mrirecon/mrirecon/internal/pool"
	"github.com/mrirecon/mrirecon/internal/safetext"
)

// Open opens a file for [PageOf]. It prefers an image to the other variables. Axes that the
// file does not name are guessed, with a note.
func Open(ctx context.Context, path string, opts formats.Options) (*formats.File, error) {
	if opts.Role = formats.Image; holdsRawScan(ctx, path, opts) {
		opts.Role = formats.KSpace
	}
	f, err := formats.Open(ctx, path, opts)
	if err != nil || f.CheckAxes() == nil {
		return f, err
	}
	defer f.Close()
	if opts.Axes = guessAxes(f); opts.Axes == nil {
		return nil, f.CheckAxes()
	}
	named, err := formats.Open(ctx, path, opts)
	if err == nil {
		named.Notes = append(named.Notes, "took the axes for "+array.FormatAxes(opts.Axes)+"; --axes names them otherwise")
	}
	return named, err
}

// holdsRawScan reports whether a file has no image, but k-space as a scanner describes it.
// Being complex is no sign of k-space here, as results are complex too.
func holdsRawScan(ctx context.Context, path string, opts formats.Options) bool {
	opts.Role = formats.Image
	if image, err := formats.Open(ctx, path, opts); err == nil {
		defer image.Close()
		if !image.Complex {
			return false
		}
	}
	opts.Role = ""
	f, err := formats.Open(ctx, path, opts)
	if err != nil {
		return false
	}
	defer f.Close()
	return f.Role == formats.KSpace && cmp.Or(f.Mask, f.Noise, f.Trajectory) != nil || f.ImageSize != nil
}

// guessAxes takes the pair of axes at one end for y and x. It returns nil if it has no guess.
func guessAxes(f *formats.File) []array.Axis {
	rank := len(f.Shape)
	others := []array.Axis{array.Slice, array.Frame, array.Coil, array.Set}
	if slices.Contains(f.Axes, array.X) {
		others = slices.DeleteFunc(others, func(name array.Axis) bool { return slices.Contains(f.Axes, name) })
		axes := slices.Clone(f.Axes)
		for _, name := range others {
			if at := slices.Index(axes, ""); at >= 0 {
				axes[at] = name
			}
		}
		return axes
	}
	if rank < 3 || rank > 2+len(others) {
		return nil
	}
	if others = others[:rank-2]; min(f.Shape[0], f.Shape[1]) > min(f.Shape[rank-2], f.Shape[rank-1]) {
		return append([]array.Axis{array.Y, array.X}, others...)
	}
	slices.Reverse(others)
	return append(others, array.Y, array.X)
}

// PageOf returns a page that shows files side by side, with what their headers say.
func PageOf(ctx context.Context, files []*formats.File) (page Page, err error) {
	names := shortNames(files)
	page.Title = strings.Join(names, ", ")
	for i, name := range names {
		f := files[i]
		layer, err := readLayer(ctx, name, f)
		if err != nil {
			return page, err
		}
		page.Layers = append(page.Layers, layer)
		add := func(name, value string) { page.Report = append(page.Report, formats.Fact{Name: name, Value: value}) }
		add("File", f.Path+" ("+f.Format+")")
		add("Array", fmt.Sprintf("%s %s (%s), %s", f.Name, array.FormatShape(f.Shape), array.FormatAxes(f.Axes), f.Type))
		if y, x := layer.axes[len(layer.axes)-2], layer.axes[len(layer.axes)-1]; y.Spacing*x.Spacing > 0 {
			add("Pixel", fmt.Sprintf("%.4g × %.4g mm", y.Spacing, x.Spacing))
		}
		if f.Role == formats.KSpace {
			add("Note", "this is k-space; to see its image, run mrirecon "+safetext.ShellWord(f.Path)+" --figure FILE.html")
		}
		for _, note := range f.Notes {
			add("Note", note)
		}
		for _, warning := range f.Warnings {
			page.Warnings = append(page.Warnings, name+": "+warning)
		}
	}
	return page, nil
}

// shortNames names files without their folders, unless that makes two alike.
func shortNames(files []*formats.File) []string {
	var names []string
	for _, name := range []func(f *formats.File) string{
		func(f *formats.File) string { return filepath.Base(f.Path) },
		func(f *formats.File) string { return f.Path },
		func(f *formats.File) string { return f.Path + ":" + f.Name },
	} {
		names = nil
		for _, f := range files {
			names = append(names, name(f))
		}
		if len(slices.Compact(slices.Sorted(slices.Values(names)))) == len(names) {
			break
		}
	}
	return names
}

func readLayer(ctx context.Context, name string, f *formats.File) (*Layer, error) {
	// The shots of a non-Cartesian scan are laid out as rows.
	o := Outline{Name: name, Kind: Image, Shape: f.Shape, Axes: asPicture(f.Axes, array.Shot, array.Sample), Geometry: f.Geometry}
	if f.Role == formats.KSpace {
		o.Kind, o.Geometry = KSpace, formats.Geometry{}
	}
	layer, err := NewLayer(o)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.Path, err)
	}
	count, _ := array.Count(f.Shape) // NewLayer has checked it
	stack := f.Len(array.Slice)
	workers := min(stack, pool.Threads(0))
	// Beside the slices that are read: the planes that are being encoded, and those that are done.
	const encodingBytes, encodedBytes = 40, 3
	plane := f.Len(array.Y) * f.Len(array.X) * f.Len(array.Shot) * f.Len(array.Sample)
	need := 16*int64(count/stack)*int64(workers) + encodingBytes*int64(min(count, plane*pool.Threads(0))) + encodedBytes*int64(min(count, mostValues))
	if err := memory.Check(need); err != nil {
		return nil, fmt.Errorf("%s: %w", f.Path, err)
	}
	_, err = pool.Map(ctx, stack, workers, func(ctx context.Context, slice int) (none struct{}, err error) {
		if !layer.Keeps(slice) {
			return none, nil
		}
		part, err := formats.ReadSlice[complex128](f, slice)
		if err != nil {
			return none, err
		}
		part.Axes = asPicture(part.Axes, array.Shot, array.Sample)
		return none, Put(ctx, layer, slice, part, pool.Threads(0)/workers)
	})
	return layer, err
}

// asPicture returns the axes with two of them renamed y and x.
func asPicture(axes []array.Axis, down, across array.Axis) []array.Axis {
	renamed := make([]array.Axis, len(axes))
	for i, name := range axes {
		renamed[i] = cmp.Or(map[array.Axis]array.Axis{down: array.Y, across: array.X}[name], name)
	}
	return renamed
}
