package slab

import (
	"context"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/fft"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/operator"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Span is a run of positions along the readout. Those beyond its ends wrap round.
type Span struct{ Start, Length int }

// Positions lists the positions of the span.
func (s Span) Positions() []int { return run(s.Start, s.Length) }

// Store holds planes of the measured lines, with their coils mixed, after the transform along
// the readout. It reads the source again whenever it is asked for a plane that it lacks.
type Store struct {
	Contents
	// Either single or double holds the values over scale, by line, channel and plane.
	single []complex64
	double []complex128
	scale  float64
	rows   []int32   // for each line, the count of measured ones before it
	held   []int     // the position of each plane
	energy []float64 // by position, once the source has been read
}

// Contents says what a [Store] keeps.
type Contents struct {
	Source  scan.Source
	Readout *Readout
	// Span has all the planes that will be asked for, and Capacity is how many to hold at once.
	Span     Span
	Capacity int
	// Mix turns an array with a coil axis into one with so many Channels.
	Mix      func(*scan.Array) *scan.Array
	Channels int
	// Peak is about the size of the largest sample.
	Peak   float64
	Double bool
	// Basis and Threads are those of every slab.
	Basis   *scan.Basis
	Threads int
}

// NewStore returns an empty store.
func NewStore(contents Contents) *Store {
	r := contents.Readout
	// A power of two brings any data within the range of single precision, and rounds nothing.
	_, exponent := math.Frexp(contents.Peak)
	s := &Store{Contents: contents, scale: math.Ldexp(1, max(exponent, -1000)), rows: make([]int32, len(r.lines.Data))}
	s.Span.Length = min(s.Span.Length, r.Length)
	s.Capacity = min(s.Capacity, s.Span.Length)
	count := 0
	for line, measured := range r.lines.Data {
		if s.rows[line] = int32(count); measured {
			count++
		}
	}
	if count *= s.Channels * s.Capacity; s.Double {
		s.double = make([]complex128, count)
	} else {
		s.single = make([]complex64, count)
	}
	return s
}

// indices returns where the store holds the planes at some positions. If it has to read them,
// it also takes those that follow.
func (s *Store) indices(ctx context.Context, positions []int) ([]int, error) {
	n, indices := s.Readout.Length, make([]int, len(positions))
	for i, position := range positions {
		indices[i] = slices.Index(s.held, wrap(position, n))
	}
	if !slices.Contains(indices, -1) {
		return indices, nil
	}
	s.held, s.energy = nil, make([]float64, n)
	for _, position := range slices.Concat(positions, run(positions[0], max(s.Span.Start+s.Span.Length-positions[0], 0)), s.Span.Positions()) {
		if len(s.held) < s.Capacity && !slices.Contains(s.held, wrap(position, n)) {
			s.held = append(s.held, wrap(position, n))
		}
	}
	for i, position := range positions {
		indices[i] = slices.Index(s.held, wrap(position, n))
	}
	return indices, eachBlock(ctx, s.Source, []array.Axis{array.Coil, s.Readout.Axis}, s.add)
}

func (s *Store) add(b block) error {
	r, n := s.Readout, s.Readout.Length
	part, err := b.Arrange(array.Coil, array.Frame, r.across[0], r.across[1], r.Axis)
	if err != nil {
		return err
	}
	coils, size, whole := part.Shape[0], part.Shape[1:4], r.lines.Shape
	inBlock := size[0] * size[1] * size[2]
	var places, rows []int
	for i := range inBlock {
		frame, first, second := b.from(array.Frame)+i/size[2]/size[1], b.from(r.across[0])+i/size[2]%size[1], b.from(r.across[1])+i%size[2]
		if line := (frame*whole[1]+first)*whole[2] + second; r.lines.Data[line] {
			places, rows = append(places, i), append(rows, int(s.rows[line]))
		}
	}
	if rows == nil {
		return nil
	}
	// The measured lines move to the front of the block.
	lines := &scan.Array{Shape: []int{coils, len(rows), n}, Axes: []array.Axis{array.Coil, array.Shot, array.Sample}, Data: part.Data[:coils*len(rows)*n]}
	for i := range coils * len(rows) {
		line := lines.Data[i*n:][:n]
		copy(line, part.Data[(i/len(rows)*inBlock+places[i%len(rows)])*n:][:n])
		clear(line[:r.first])
		clear(line[r.end:])
	}
	lines = s.Mix(lines)
	parts := num.Parts(lines.Data)
	fft.NewAxis[float64](s.Channels*len(rows), n, 1).Inverse(parts, parts, 1/(s.scale*math.Sqrt(float64(n))))
	for i := range s.Channels * len(rows) {
		line, at := lines.Data[i*n:][:n], (rows[i%len(rows)]*s.Channels+i/len(rows))*s.Capacity
		if s.Double {
			keep(s.double[at:], line, s.held)
		} else {
			keep(s.single[at:], line, s.held)
		}
		for position, v := range line {
			s.energy[position] += num.Power(v)
		}
	}
	return nil
}

func wrap(position, n int) int { return (position%n + n) % n }

func keep[C complex64 | complex128](dst []C, line []complex128, positions []int) {
	for i, position := range positions {
		dst[i] = C(line[position])
	}
}

// Energy returns the mean energy of the planes of a span, in units of its own.
// The store must have been read.
func (s *Store) Energy(span Span) (mean float64) {
	for _, position := range span.Positions() {
		mean += s.energy[wrap(position, len(s.energy))] / float64(span.Length)
	}
	return mean
}

// Slab returns the scan whose image is the planes of a span.
func (s *Store) Slab(ctx context.Context, span Span) (scan.Samples, error) {
	return s.planes(ctx, span.Positions(), s.Readout.measures)
}

// EachSpread visits scans, none thicker than the limit, whose zero-filled images are evenly
// spaced planes of a span. Which planes these are depends on the span alone.
func (s *Store) EachSpread(ctx context.Context, span Span, thickest int, visit func(scan.Samples) error) error {
	const enough = 32
	positions := make([]int, min(enough, span.Length))
	for i := range positions {
		positions[i] = span.Start + (2*i+1)*span.Length/(2*len(positions))
	}
	if _, err := s.indices(ctx, positions[:min(len(positions), s.Capacity)]); err != nil {
		return err
	}
	for some := range slices.Chunk(positions, thickest) {
		samples, err := s.planes(ctx, some, func(int, int) bool { return true })
		if err == nil {
			err = visit(samples)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Store) planes(ctx context.Context, positions []int, measures func(sample, thickness int) bool) (out scan.Samples, err error) {
	indices, err := s.indices(ctx, positions)
	if err != nil {
		return out, err
	}
	r, thickness := s.Readout, len(positions)
	out.Shape, out.Basis = r.Shape(thickness, s.Channels), s.Basis
	out.Threads = s.Threads
	if out.KSpace, err = array.New[complex128](out.Lengths(out.Frames, out.Coils), out.Axes(array.Frame, array.Coil)...); err != nil {
		return out, err
	}
	mask, err := array.New[bool](out.Lengths(out.Frames), out.Axes(array.Frame)...)
	if err != nil {
		return out, err
	}
	perFrame, n, width := len(r.lines.Data)/out.Frames, out.Count(), r.lines.Shape[2]
	first, second := thickness*out.X, 1 // the steps along the two axes across the readout
	if out.Spatial[0] != r.across[0] {
		first, second = second, first
	}
	var weights *array.Array[float64]
	if r.weights != nil {
		weights = &array.Array[float64]{Shape: mask.Shape, Axes: mask.Axes, Data: make([]float64, len(mask.Data))}
	}
	var lines []complex128
	var places []int
	for frame := range out.Frames {
		places = places[:0]
		for i, measured := range r.lines.Data[frame*perFrame:][:perFrame] {
			if measured {
				places = append(places, i/width*first+i%width*second)
			}
			for sample := 0; weights != nil && sample < thickness; sample++ {
				weights.Data[frame*n+sample*out.X+i/width*first+i%width*second] = r.weights[frame*perFrame+i]
			}
		}
		if len(places) == 0 {
			continue
		}
		firstRow, transform := int(s.rows[frame*perFrame]), fft.NewAxis[float64](1, thickness, len(places))
		for channel := range s.Channels {
			lines = slices.Grow(lines[:0], thickness*len(places))[:thickness*len(places)]
			if at, step := (firstRow*s.Channels+channel)*s.Capacity, s.Channels*s.Capacity; s.Double {
				gather(lines, s.double[at:], step, indices)
			} else {
				gather(lines, s.single[at:], step, indices)
			}
			transform.Forward(num.Parts(lines), num.Parts(lines), s.scale/math.Sqrt(float64(thickness)))
			volume, on := out.Of(frame*s.Channels+channel), mask.Data[frame*n:]
			for sample := range thickness {
				if !measures(sample, thickness) {
					continue
				}
				for i, v := range lines[sample*len(places):][:len(places)] {
					at := sample*out.X + places[i]
					volume[at], on[at] = v, true
				}
			}
		}
	}
	out.Operator = operator.NewGrid(mask, weights)
	return out, nil
}

// gather sets dst, by position and line, to some positions of lines that lie step apart.
func gather[C complex64 | complex128](dst []complex128, src []C, step int, indices []int) {
	lines := len(dst) / len(indices)
	for line := range lines {
		from := src[line*step:]
		for i, index := range indices {
			dst[i*lines+line] = complex128(from[index])
		}
	}
}
