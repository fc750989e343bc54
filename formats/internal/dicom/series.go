package dicom

import (
	"cmp"
	"context"
	"io"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/patient"
)

// series is images that make up one array, with axes frame, slice, y and x.
type series struct {
	first *header
	layout
	images []image
	// open is the file of the images that have no path.
	open io.ReaderAt
}

func (s *series) variable(ctx context.Context) *container.Variable {
	v := &container.Variable{Role: container.Image, Type: s.stored.Little(), Tags: map[string]string{}}
	if s.photometric == "RGB" || slices.ContainsFunc(s.images, func(m image) bool { return m.slope != 1 || m.intercept != 0 }) {
		v.Type = container.Float64
	}
	for _, a := range inheritance {
		if v.Tags[a.key()] = s.first.top.text(a.tag); v.Tags[a.key()] == "" && len(s.first.perFrame) > 0 {
			v.Tags[a.key()] = s.first.perFrame[0].text(a.tag)
		}
	}
	if s.samples > 1 {
		v.Notes = append(v.Notes, "read the luminance of a colour image")
	}
	if s.first.top.text(tagLossy) == "01" {
		v.Notes = append(v.Notes, "the file says that it has been through lossy compression")
	}
	if s.photometric == "MONOCHROME1" {
		v.Notes = append(v.Notes, "the file shows low values as white; they are read as they are")
	}
	if slices.ContainsFunc(s.images, func(m image) bool { return m.kind != s.images[0].kind }) {
		v.Notes = append(v.Notes, "the series has images of several types, such as magnitude and phase, and all are read; dcm2niix takes them apart")
	}

	frames := s.arrange(v)
	s.warn(v)
	count := len(s.images) / frames
	v.Tags[container.ThicknessTag] = container.FormatNumbers(s.images[0].thickness)
	v.Tags[container.EchoTimeTag] = container.FormatNumbers(s.echoTimes(count)...)
	v.Shape, v.Axes = []int{frames, count, s.rows, s.columns}, []array.Axis{array.Frame, array.Slice, array.Y, array.X}
	v.Open = func() (container.Reader, error) {
		return container.ReaderFunc(func(dst []byte, start, box []int) error {
			for i := range box[0] * box[1] {
				if err := ctx.Err(); err != nil {
					return err
				}
				m := s.images[(start[0]+i/box[1])*count+start[1]+i%box[1]]
				values, err := s.read(m, start[2], box[2])
				if err != nil {
					return err
				}
				for row := range slices.Chunk(values, s.columns) {
					container.Encode(dst, v.Type.Width, row[start[3]:][:box[3]], v.Type)
					dst = dst[box[3]*v.Type.Width:]
				}
			}
			return nil
		}), nil
	}
	return v
}

// warn names what is not read as the header means it.
func (s *series) warn(v *container.Variable) {
	warn := func(wrong bool, text string) {
		if wrong {
			v.Warnings = append(v.Warnings, text)
		}
	}
	mosaic, first := strings.Contains(s.first.top.text(tagImageType), "MOSAIC"), s.images[0]
	if mosaic { // the header's position is that of no slice
		v.Geometry.Origin, v.Geometry.Direction = nil, nil
	}
	warn(mosaic, "each image is a mosaic of slices, and is read as one slice without a position; take it apart with dcm2niix")
	warn(s.first.top[tagLookUpTable] != "", "the file maps its values through a look-up table, which is not applied; apply it with pydicom's apply_modality_lut")
	sameSize := func(a, b float64) bool { return math.Abs(a-b) <= 1e-3*math.Abs(a) }
	warn(slices.ContainsFunc(s.images, func(m image) bool { return !slices.EqualFunc(m.spacing, first.spacing, sameSize) }),
		"the images have pixels of different sizes, and outputs carry the first one's; open them one by one")
	warn(s.parallel() && !s.first.isCine() && s.byPosition() == nil,
		"some positions have more images than others, so files may be missing, and slices and frames are mixed; copy the whole series again")
}

// echoTimes lists those of the frames, which have so many slices each. It returns one if they
// are all alike, and none if the slices of a frame differ.
func (s *series) echoTimes(depth int) []float64 {
	var times []float64
	for frame := range slices.Chunk(s.images, depth) {
		if slices.ContainsFunc(frame, func(m image) bool { return m.echoTime != frame[0].echoTime }) {
			return nil
		}
		times = append(times, frame[0].echoTime)
	}
	if slices.Min(times) == slices.Max(times) {
		return times[:1]
	}
	return times
}

func (s *series) read(m image, firstRow, rows int) ([]float64, error) {
	if m.path == "" {
		return s.readRows(s.open, m, firstRow, rows)
	}
	file, err := os.Open(m.path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	values, err := s.readRows(file, m, firstRow, rows)
	if err != nil {
		return nil, inMember(m.path, err)
	}
	return values, nil
}

// arrange sorts the images by frame and then by slice, sets v's geometry and returns the number of frames.
func (s *series) arrange(v *container.Variable) (frames int) {
	slices.SortStableFunc(s.images, func(a, b image) int { return slices.Compare(a.place[:], b.place[:]) })
	first, g := s.images[0], &v.Geometry
	g.VoxelSize = map[array.Axis]float64{}
	for i, size := range first.spacing {
		setSize(g, []array.Axis{array.Y, array.X}[i], size)
	}
	setSize(g, array.Slice, first.step)
	setSize(g, array.Frame, s.first.top.number(tagFrameTime, 0)/1000)

	stacks := s.byPosition()
	if stacks == nil {
		if s.first.isCine() {
			return len(s.images)
		}
		if first.located {
			v.Notes = append(v.Notes, "the images do not form a regular stack, so they are in the order of their instance numbers")
		}
		return 1
	}
	s.images = nil
	for frame := range stacks[0] {
		for _, stack := range stacks {
			s.images = append(s.images, stack[frame])
		}
	}
	step := patient.Cross(first.across, first.down)
	if len(stacks) > 1 {
		var positions []patient.Vector
		for _, m := range s.images[:len(stacks)] {
			positions = append(positions, m.position)
		}
		direction, spacing, even := patient.EvenStep(positions)
		if !even {
			v.Notes = append(v.Notes, "the slices are not evenly spaced, as if some were missing, so outputs carry no position")
			return len(stacks[0])
		}
		step, g.VoxelSize[array.Slice] = direction, spacing
	}
	g.Origin = &s.images[0].position
	g.Direction = map[array.Axis][3]float64{array.X: first.across, array.Y: first.down, array.Slice: step}
	return len(stacks[0])
}

func setSize(g *container.Geometry, axis array.Axis, size float64) {
	if size > 0 {
		g.VoxelSize[axis] = size
	}
}

// parallel reports whether the images have an orientation, and all the same one.
func (s *series) parallel() bool {
	first := s.images[0]
	return !slices.ContainsFunc(s.images, func(m image) bool {
		return !m.located || !patient.SameDirection(m.across, first.across) || !patient.SameDirection(m.down, first.down)
	})
}

// byPosition groups the images by their position along the normal, each group in order of time.
// It returns nil unless they are parallel and every position has as many.
func (s *series) byPosition() [][]image {
	if !s.parallel() {
		return nil
	}
	first := s.images[0]
	const samePlace = 0.005 // mm
	normal := patient.Cross(first.across, first.down)
	depth := func(m image) float64 { return patient.Dot(m.position, normal) }
	var stacks [][]image
	for _, m := range slices.SortedStableFunc(slices.Values(s.images), func(a, b image) int { return cmp.Compare(depth(a), depth(b)) }) {
		if last := len(stacks) - 1; last >= 0 && depth(m)-depth(stacks[last][0]) < samePlace {
			stacks[last] = append(stacks[last], m)
		} else {
			stacks = append(stacks, []image{m})
		}
	}
	for _, stack := range stacks {
		if len(stack) != len(stacks[0]) {
			return nil
		}
		slices.SortStableFunc(stack, func(a, b image) int {
			return cmp.Or(slices.Compare(a.time[:], b.time[:]), slices.Compare(a.place[:], b.place[:]))
		})
	}
	return stacks
}

func (s *series) facts() (facts container.Facts) {
	facts.Add("modality", s.first.top.text(tagModality), "")
	facts.Add("manufacturer", s.first.top.text(tagManufacturer), "")
	facts.Add("image type", s.first.top.text(tagImageType), "")
	return facts
}
