package bruker

import (
	"cmp"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/patient"
)

var wordTypes = map[string]container.Type{
	"_8BIT_UNSGN_INT": container.Uint8, "_16BIT_SGN_INT": container.Int16, "_32BIT_SGN_INT": container.Int32, "_32BIT_FLOAT": container.Float32,
}

// image is a 2dseq with the axes slice, frame, z, y and x. As in the raw data, echoes vary slowest along the frame axis.
type image struct {
	*visu
	data            *container.Input
	stored          container.Type
	slopes, offsets []float64
	// parts is 2 if the second half of the stored frames holds the imaginary parts of the first.
	parts int
	// order lists the stored frames of each slice.
	order [][]int
}

func (f *files) readImage(folder string, data *container.Input) error {
	p, err := f.parameters(folder, "visu_pars")
	if err != nil {
		return err
	}
	m, err := newImage(newVisu(p), data)
	if err != nil {
		return err
	}
	v := &container.Variable{
		Role: container.Image, Type: container.TypeOf[float64](), Tags: m.tags(), OwnScale: true,
		Axes: []array.Axis{array.Slice, array.Frame, array.Z, array.Y, array.X},
		Open: func() (container.Reader, error) { return m, nil },
	}
	if m.parts == 2 {
		v.Type = container.TypeOf[complex128]()
	}
	v.Shape = []int{len(m.order), len(m.order[0]), m.size[2], m.size[1], m.size[0]}
	m.describe(v)
	f.Format, f.Variables = "Bruker 2dseq", []*container.Variable{v}
	f.Facts.Add("method", p.text("VisuAcqSequenceName"), "")
	f.Facts.Add("ParaVision", p.text("VisuCreatorVersion"), "")
	return nil
}

func newImage(v *visu, data *container.Input) (*image, error) {
	m := &image{
		visu: v, data: data, stored: wordTypes[v.text("VisuCoreWordType")], parts: 1,
		slopes: v.numbers("VisuCoreDataSlope"), offsets: v.numbers("VisuCoreDataOffs"),
	}
	m.stored.BigEndian = v.text("VisuCoreByteOrder") == "bigEndian"
	if err := m.check(); err != nil {
		return nil, err
	}
	if slice := m.group("FG_SLICE"); m.occurrences("VisuCoreFrameType", "REAL_IMAGE") > 0 && m.occurrences("VisuCoreFrameType", "IMAGINARY_IMAGE") > 0 &&
		m.frames%(2*slice.length*slice.stride) == 0 {
		m.parts = 2
	}
	m.orderFrames()
	return m, nil
}

func (m *image) check() error {
	dimensions := m.count("VisuCoreDim", 0, 0)
	switch {
	case m.occurrences("VisuCoreDimDesc", "spectroscopic") > 0:
		return container.Unsupported("it holds Bruker spectra, and no image; spec2nii converts those")
	case dimensions != 2 && dimensions != 3 || !m.stored.Valid():
		return container.Unsupported("its visu_pars describes no 2-D or 3-D image of a known type; give its --shape and --dtype")
	case slices.ContainsFunc(m.transpositions, func(t float64) bool { return t > 1 }) && (m.size[0] != m.size[1] || m.size[1] != m.size[2]):
		return container.Unsupported("its volumes are stored with their axes in different orders; export each as DICOM in ParaVision")
	}
	need, err := container.ByteSize([]int{m.frames, m.size[2], m.size[1], m.size[0]}, m.stored)
	switch {
	case err != nil:
		return err
	case need > m.data.Size:
		return container.Truncated("the image", need, m.data.Size)
	case need < m.data.Size:
		return container.Malformed("its visu_pars describes %d bytes, but 2dseq has %d; copy both from the same reconstruction", need, m.data.Size)
	}
	return nil
}

func (m *image) orderFrames() {
	slice, echo := m.group("FG_SLICE"), m.group("FG_ECHO")
	m.order = make([][]int, slice.length)
	for frame := range m.frames / m.parts {
		m.order[slice.index(frame)] = append(m.order[slice.index(frame)], frame)
	}
	for _, frames := range m.order {
		slices.SortStableFunc(frames, func(a, b int) int { return echo.index(a) - echo.index(b) })
	}
}

// turned reports whether a slice must be transposed to have the others' shape.
func (m *image) turned(slice int) bool { return m.size[0] != m.size[1] && m.swapped(slice) }

// describe adds the echo times and the geometry.
func (m *image) describe(v *container.Variable) {
	echo, times := m.group("FG_ECHO"), m.numbers("VisuAcqEchoTime")
	if len(times) > 1 && len(times) == echo.length {
		var each []float64
		for _, frame := range m.order[0] {
			each = append(each, times[echo.index(frame)])
		}
		times = each
	}
	v.Tags[container.EchoTimeTag] = container.FormatNumbers(times...)

	g, across := &v.Geometry, array.Z
	g.VoxelSize = map[array.Axis]float64{}
	for i, axis := range []array.Axis{array.X, array.Y, array.Z} {
		if m.extent[i] > 0 {
			g.VoxelSize[axis] = m.extent[i] / float64(m.size[i])
		}
	}
	if thickness := m.number("VisuCoreFrameThickness", 0, 0); m.size[2] == 1 {
		if across = array.Slice; thickness > 0 {
			g.VoxelSize[across], v.Tags[container.ThicknessTag] = thickness, container.FormatNumbers(thickness)
		}
	}
	first, _ := m.place(0)
	var origins []patient.Vector
	for slice := range m.order {
		p, ok := m.place(slice)
		if !ok || m.turned(slice) || !patient.SameDirection(p.direction[0], first.direction[0]) || !patient.SameDirection(p.direction[1], first.direction[1]) {
			v.Notes = append(v.Notes, "the slices have no orientation in common, so outputs carry none")
			return
		}
		origins = append(origins, p.origin)
	}
	direction := map[array.Axis][3]float64{array.X: first.direction[0], array.Y: first.direction[1], across: first.direction[2]}
	if len(origins) > 1 {
		step, spacing, even := patient.EvenStep(origins)
		if !even {
			v.Notes = append(v.Notes, "the slices are not evenly spaced, so outputs carry no position")
			return
		}
		direction[array.Slice], g.VoxelSize[array.Slice] = step, spacing
	}
	g.Direction, g.Origin = direction, &first.origin
}

// ReadBox reads each plane that the box touches.
func (m *image) ReadBox(dst []byte, start, count []int) error {
	const z, y, x = 2, 3, 4
	plane, out := make([]float64, m.size[0]*m.size[1]), make([]float64, count[y]*count[x]*m.parts)
	for i := range count[0] * count[1] * count[z] {
		slice := start[0] + i/count[z]/count[1]
		alongY, alongX := m.size[0], 1
		if m.turned(slice) {
			alongY, alongX = 1, m.size[1]
		}
		for part := range m.parts {
			frame := m.order[slice][start[1]+i/count[z]%count[1]] + part*m.frames/m.parts
			number := frame*m.size[2] + start[z] + i%count[z]
			if err := container.ReadNumbers(plane, m.data, int64(number)*int64(len(plane)*m.stored.Size()), m.stored); err != nil {
				return err
			}
			slope, offset := cmp.Or(at(m.slopes, frame, at(m.slopes, 0, 1)), 1), at(m.offsets, frame, at(m.offsets, 0, 0))
			for j := range count[y] * count[x] {
				out[j*m.parts+part] = float64(slope*plane[(start[y]+j/count[x])*alongY+(start[x]+j%count[x])*alongX]) + offset
			}
		}
		dst = dst[copy(dst, container.Bytes(out)):]
	}
	return nil
}
