package ismrmrd

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/patient"
	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

// The types of image.
const (
	magnitudeImage = 1
	realImage      = 3
	complexImage   = 5
	colourImage    = 6
)

// image is a message of that kind, with what its attributes say.
type image struct {
	*imageHead
	pixels           int64 // their offset
	pose             readouts.Pose
	slope, intercept float64
	echoTime         float64
}

// seriesKey is what the images of one array have in common.
type seriesKey struct {
	series, kind, dataType, channels uint16
	size                             [3]uint16
}

// addImages adds a variable for each series.
func (s *stream) addImages(contents *container.Contents, found []*message) error {
	var keys []seriesKey
	series, unread := map[seriesKey][]*image{}, map[seriesKey]bool{}
	for _, m := range found {
		h := m.image
		key := seriesKey{h.Series, h.Type, h.DataType, h.Channels, h.Size}
		if series[key] == nil {
			keys = append(keys, key)
		}
		a, err := s.readAttributes(m)
		if errors.Is(err, container.ErrMalformed) {
			a, unread[key] = new(attributes), true
		} else if err != nil {
			return err
		}
		series[key] = append(series[key], newImage(m, a))
	}
	if len(keys) > container.MaxVariables {
		return container.Unsupported("it holds more than %d series of images", container.MaxVariables)
	}
	used := map[uint16]int{}
	for _, key := range keys {
		v := s.imageVariable(series[key])
		if v.Name = fmt.Sprint("image_", key.series); used[key.series] > 0 {
			v.Name += fmt.Sprint("-", used[key.series]+1)
		}
		if unread[key] {
			v.Warnings = append(v.Warnings, "the images' attributes are not valid XML, so any directions and scale in them are ignored; check left and right")
		}
		used[key.series]++
		contents.Variables = append(contents.Variables, v)
	}
	if len(found) > 0 {
		contents.Facts.Add("images", fmt.Sprint(len(found)), "")
	}
	return nil
}

func newImage(m *message, a *attributes) *image {
	first := func(name string) float64 { return append(a.numbers(name), 0)[0] }
	i := &image{imageHead: m.image, pixels: m.body + int64(m.image.Attributes), pose: m.image.Pose.widened(),
		slope: cmp.Or(first("RescaleSlope"), 1), intercept: first("RescaleIntercept"), echoTime: first("EchoTime")}
	for axis, d := range [...]*patient.Vector{&i.pose.ReadDir, &i.pose.LineDir, &i.pose.Normal} {
		if stated := a.numbers(pixelDirections[axis]); len(stated) == len(d) {
			*d = patient.Vector(stated)
		}
	}
	return i
}

// frame holds the counters of the frame axis, slowest first.
func (i *image) frame() [5]uint16 {
	return [5]uint16{i.Contrast, i.Set, i.Repetition, i.Phase, i.Average}
}

// arrange returns the frames of each slice. If they do not fill such a table, each image is a slice.
func arrange(images []*image) (table [][]*image, full bool) {
	type sliceKey struct {
		counter  uint16
		position [3]float32
	}
	type address struct {
		slice uint16
		frame [5]uint16
	}
	// Positions tell slices apart only where the counters do not, since a slice may move from frame to frame.
	byPosition, seen := false, map[address]*image{}
	for _, i := range images {
		at := address{i.Slice, i.frame()}
		byPosition, seen[at] = byPosition || seen[at] != nil && seen[at].Pose.Position != i.Pose.Position, i
	}
	var rows [][]*image
	var firsts []*readouts.Readout
	rowOf := map[sliceKey]int{}
	for _, i := range images {
		key := sliceKey{counter: i.Slice}
		if byPosition {
			key.position = i.Pose.Position
		}
		row, known := rowOf[key]
		if !known {
			row, rowOf[key] = len(rows), len(rows)
			rows, firsts = append(rows, nil), append(firsts, &readouts.Readout{Slice: row, Pose: i.pose})
		}
		rows[row] = append(rows[row], i)
	}
	for _, first := range readouts.InSliceOrder(firsts) {
		row := rows[first.Slice]
		slices.SortStableFunc(row, func(a, b *image) int { x, y := a.frame(), b.frame(); return slices.Compare(x[:], y[:]) })
		if table = append(table, row); len(row) != len(rows[0]) {
			return slices.Collect(slices.Chunk(images, 1)), false
		}
	}
	return table, true
}

func (s *stream) imageVariable(images []*image) *container.Variable {
	table, full := arrange(images)
	first := table[0][0]
	v := &container.Variable{
		Shape: []int{len(table), len(table[0]), int(first.Channels), int(first.Size[2]), int(first.Size[1]), int(first.Size[0])},
		Axes:  []array.Axis{array.Slice, array.Frame, array.Coil, array.Z, array.Y, array.X},
		Type:  dataTypes[first.DataType], Role: container.Image, Slope: first.slope, Intercept: first.intercept,
		Geometry: geometryOf(table), Tags: map[string]string{},
	}
	if first.Type == colourImage {
		v.Unreadable = "colour images"
	}
	if !full {
		v.Notes = append(v.Notes, "the slices have different numbers of images, so the slice axis lists all images in the stream's order")
	}
	if slices.ContainsFunc(images, func(i *image) bool { return i.slope != first.slope || i.intercept != first.intercept }) {
		v.Warnings = append(v.Warnings, "the images differ in RescaleSlope or RescaleIntercept, and all got those of the first; write them as floats")
	}
	if s.header != nil {
		v.Tags = s.header.Tags()
	}
	var echoTimes []float64
	for _, i := range table[0] {
		echoTimes = append(echoTimes, i.echoTime)
	}
	if slices.Min(echoTimes) == slices.Max(echoTimes) {
		echoTimes = echoTimes[:1]
	}
	v.Tags[container.EchoTimeTag] = cmp.Or(container.FormatNumbers(echoTimes...), v.Tags[container.EchoTimeTag])
	if first.Size[2] == 1 {
		v.Tags[container.ThicknessTag] = container.FormatNumbers(float64(first.Extent[2]))
	}
	v.Labels = &container.Labels{Slices: len(table), Frames: len(table[0]), Of: func(slice, frame int) (container.Label, error) {
		return table[slice][frame].label(), nil
	}}
	shape, size := v.Shape[2:], v.Type.Size()
	read := func(dst []byte, start, count []int) error {
		each := len(dst) / count[0] / count[1]
		for n := range count[0] * count[1] {
			i := table[start[0]+n/count[1]][start[1]+n%count[1]]
			if err := container.Dense(s, i.pixels, shape, size).ReadBox(dst[n*each:][:each], start[2:], count[2:]); err != nil {
				return err
			}
		}
		return nil
	}
	v.Open = func() (container.Reader, error) { return container.ReaderFunc(read), nil }
	return v
}

func (i *image) label() container.Label {
	return container.Label{
		Slice: int(i.Slice), Contrast: int(i.Contrast), Phase: int(i.Phase), Repetition: int(i.Repetition), Set: int(i.Set), Average: int(i.Average),
		Planes: 1, Position: i.pose.Position, Directions: [3]patient.Vector{i.pose.ReadDir, i.pose.LineDir, i.pose.Normal},
		Record: &container.Record{Measurement: i.Measurement, Time: i.Time, Physiology: i.Physiology,
			Encoding: i.Pose.Directions, Table: i.Pose.Table, UserInts: i.UserInts, UserFloats: i.UserFloats},
	}
}

// geometryOf gives an orientation only to one volume, or to parallel slices at even steps.
func geometryOf(table [][]*image) (g container.Geometry) {
	first := table[0][0]
	axes := [3]array.Axis{array.X, array.Y, array.Slice}
	if first.Size[2] > 1 {
		axes[2] = array.Z
	}
	origin, directions := first.pose.Position, map[array.Axis][3]float64{}
	g.VoxelSize = map[array.Axis]float64{}
	for i, d := range first.label().Directions {
		step := float64(first.Extent[i]) / float64(first.Size[i])
		g.VoxelSize[axes[i]], directions[axes[i]], origin = step, d, patient.Move(origin, d, -step*float64(first.Size[i]/2))
	}
	maps.DeleteFunc(g.VoxelSize, func(_ array.Axis, step float64) bool { return container.FormatNumbers(step) == "" })
	var positions []patient.Vector
	for _, row := range table {
		p := row[0].pose
		if !patient.Orthonormal(p.ReadDir, p.LineDir) || !patient.SameDirection(p.ReadDir, first.pose.ReadDir) || !patient.SameDirection(p.LineDir, first.pose.LineDir) {
			return g
		}
		positions = append(positions, p.Position)
	}
	if len(positions) > 1 {
		step, spacing, even := patient.EvenStep(positions)
		if !even || axes[2] == array.Z {
			return g
		}
		directions[array.Slice], g.VoxelSize[array.Slice] = step, spacing
	}
	if g.Direction = directions; patient.Finite(origin) {
		g.Origin = &origin
	}
	return g
}
