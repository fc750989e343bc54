package job

import (
	"context"
	"fmt"
	"strings"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/internal/stacked"
)

// solved is a slice's data with its result.
type solved struct {
	data   mrirecon.Data
	result *mrirecon.Result
	// of is the scan that the slice is one of: the whole, or a part of a stream.
	of *Scan
}

// arrayFile is an output that takes an array from each slice.
type arrayFile interface {
	add(index int, slice solved) error
	commit(ctx context.Context) error
	abort()
}

type arrayFiles []arrayFile

func (files arrayFiles) add(index int, slice solved) error {
	for _, f := range files {
		if err := f.add(index, slice); err != nil {
			return err
		}
	}
	return nil
}

func (files *arrayFiles) abort() {
	for _, f := range *files {
		f.abort()
	}
}

// pick takes an output's array from a slice.
type pick[T array.Element] func(solved) (*array.Array[T], error)

func (r *run) newArrayFiles(first *mrirecon.Result) arrayFiles {
	// A slice whose coils cannot be calibrated comes out real, and the next one may not.
	sameForAll := r.Slices() == 1 && !r.InParts() || first.Constraint != mrirecon.Unconstrained || first.Model == zeroFill
	model, isReal := first.Model, first.Real && sameForAll
	var files arrayFiles
	for _, path := range r.outputs.Images {
		opts := formats.WriteOptions{Name: "image", Study: r.study, Source: r.file, KeepPatient: r.outputs.KeepPatient, Description: "mrirecon " + model}
		files = append(files, r.newNumberFile(path, opts, isReal, func(s solved) (*array.Array[complex128], error) {
			return s.result.Image, nil
		}))
	}
	if path := r.outputs.KSpace; path != "" {
		files = append(files, r.newNumberFile(path, formats.WriteOptions{Name: "kspace", Role: formats.KSpace}, false, measuredSamples))
	}
	if path := r.outputs.Maps; path != "" {
		files = append(files, r.newNumberFile(path, formats.WriteOptions{Name: "maps", Role: formats.Maps}, false,
			func(s solved) (*array.Array[complex128], error) { return s.result.Maps, nil }))
	}
	if path := r.outputs.CoilImages; path != "" {
		files = append(files, r.newNumberFile(path, formats.WriteOptions{Name: "coil_images", Study: r.study, Source: r.file, KeepPatient: r.outputs.KeepPatient}, false,
			func(s solved) (*array.Array[complex128], error) { return s.result.CoilImages, nil }))
	}
	if r.outputs.Coefficients != "" {
		files = append(files, r.coefficientFile())
	}
	if path := r.outputs.Noise; path != "" {
		files = append(files, r.mapFile(path, "noise", model, func(r *mrirecon.Result) *array.Array[float64] { return r.NoiseMap }))
	}
	if path := r.outputs.Detail; path != "" {
		files = append(files, r.mapFile(path, "detail", model, func(r *mrirecon.Result) *array.Array[float64] { return r.DetailMap }))
	}
	switch path := r.outputs.Mask; {
	case path != "" && r.offGrid():
		files = append(files, newFile(r, path, formats.WriteOptions{Name: "trajectory"},
			func(s solved) (*array.Array[complex128], error) { return s.data.Trajectory, nil }))
	case path != "":
		files = append(files, newFile(r, path, formats.WriteOptions{Name: "mask"}, func(s solved) (*array.Array[bool], error) {
			like := without(s.of.kspace, array.Coil, array.Slice)
			return s.result.Mask.Broadcast(like.Shape, like.Axes...)
		}))
	}
	return files
}

// measuredSamples returns a slice's k-space with zeros outside the mask.
func measuredSamples(s solved) (*array.Array[complex128], error) {
	data, err := mrirecon.Data{KSpace: s.data.KSpace, Source: s.data.Source}.Loaded()
	kspace := data.KSpace
	if s.result.Mask == nil || err != nil {
		return kspace, err
	}
	if kspace == s.data.KSpace {
		kspace = kspace.Clone()
	}
	mask, err := s.result.Mask.Broadcast(kspace.Shape, kspace.Axes...)
	if err != nil {
		return nil, err
	}
	for i, measured := range mask.Data {
		if !measured {
			kspace.Data[i] = 0
		}
	}
	return kspace, nil
}

// newNumberFile returns an output in double precision, unless the input was in single.
func (r *run) newNumberFile(path string, opts formats.WriteOptions, isReal bool, from pick[complex128]) arrayFile {
	switch single := r.single(); {
	case isReal && single:
		return newFile(r, path, opts, converted(from, func(v complex128) float32 { return float32(real(v)) }))
	case isReal:
		return newFile(r, path, opts, converted(from, func(v complex128) float64 { return real(v) }))
	case single:
		return newFile(r, path, opts, converted(from, func(v complex128) complex64 { return complex64(v) }))
	}
	return newFile(r, path, opts, from)
}

// single reports whether the input is in single precision.
func (s *Scan) single() bool {
	return s.file != nil && (s.file.Type == "complex64" || s.file.Type == "float32")
}

func converted[S, T array.Element](from pick[S], convert func(S) T) pick[T] {
	return func(s solved) (*array.Array[T], error) {
		a, err := from(s)
		if err != nil {
			return nil, err
		}
		return array.Map(a, convert), nil
	}
}

// typedFile holds the array of a scan without slices, and streams those of a stack.
type typedFile[T array.Element] struct {
	scan   *Scan
	path   string
	opts   formats.WriteOptions
	from   pick[T]
	whole  *array.Array[T]
	writer *formats.Writer[T]
}

func newFile[T array.Element](r *run, path string, opts formats.WriteOptions, from pick[T]) arrayFile {
	if formats.IsStream(path) {
		return &streamFile[T]{run: r, path: path, opts: opts, from: from}
	}
	return &typedFile[T]{scan: r.Scan, path: path, opts: opts, from: from}
}

func (f *typedFile[T]) add(index int, slice solved) error {
	part, err := f.from(slice)
	if err != nil || !f.scan.kspace.Has(array.Slice) {
		f.whole = part
		return err
	}
	if f.writer == nil {
		shape, axes := stacked.Layout(part, f.scan.Slices(), f.scan.kspace.Axes)
		if f.writer, err = formats.Create[T](f.path, shape, axes, f.opts); err != nil {
			return err
		}
	}
	if err := f.writer.WriteSlice(index, part); err != nil {
		return fmt.Errorf("cannot write %s: %w", f.path, Cause(err))
	}
	return nil
}

func (f *typedFile[T]) commit(ctx context.Context) error {
	if f.writer != nil {
		return f.writer.Commit(ctx)
	}
	return formats.Write(ctx, f.path, f.whole, f.opts)
}

func (f *typedFile[T]) abort() {
	if f.writer != nil {
		f.writer.Abort()
	}
}

// streamFile sends each slice's images as soon as they are solved.
type streamFile[T array.Element] struct {
	run    *run
	path   string
	opts   formats.WriteOptions
	from   pick[T]
	writer *formats.StreamWriter
}

func (f *streamFile[T]) add(index int, slice solved) error {
	part, err := f.from(slice)
	if err != nil {
		return err
	}
	if f.writer == nil {
		if f.writer, err = formats.CreateStream(f.run.ctx, f.path); err != nil {
			return err
		}
		f.run.imageStreams = append(f.run.imageStreams, f.writer)
	}
	opts := f.opts
	opts.Source, opts.KeepPatient = slice.of.file, f.run.outputs.KeepPatient
	signed := opts.Name == "image" && signs(slice.result.Constraint)
	return formats.WriteImages(f.writer, part, formats.StreamSlice{Index: index, Count: slice.of.Slices(), Signed: signed}, opts)
}

// signs reports whether a real result may be negative. Without a constraint it is a root sum of squares.
func signs(c mrirecon.Constraint) bool {
	return c == mrirecon.Real || strings.HasPrefix(string(c), "-")
}

// commit leaves the stream open until the other outputs are complete.
func (f *streamFile[T]) commit(context.Context) error { return nil }

func (f *streamFile[T]) abort() {
	if f.writer != nil {
		f.writer.Abort()
	}
}
