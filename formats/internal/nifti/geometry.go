package nifti

import (
	"math"
	"slices"
	"strconv"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/patient"
)

// spaceTag carries the code of the space that a file's coordinates are in.
const spaceTag = "nifti.space"

type vector = [3]float64

func scale(a vector, by float64) vector { return vector{a[0] * by, a[1] * by, a[2] * by} }

// mirror converts between NIfTI's right-anterior-superior and DICOM's left-posterior-superior.
func mirror(a vector) vector { return vector{0 - a[0], 0 - a[1], a[2]} }

func positive(x float64) bool { return x > 0 && !math.IsInf(x, 0) }

// transform returns the steps along the three spatial dimensions and then the origin, with
// the code of their space, which is 0 if the header has no orientation.
func (h header) transform() (columns [4]vector, space int64) {
	if h.storage() == 0 {
		return columns, 0
	}
	if space = h.integer(h.qformCode, h.code, 1); space > 0 {
		for i := range 12 {
			columns[i%4][i/4] = h.number(h.rows, i)
		}
		return columns, space
	}
	q := vector{h.number(h.quaternion, 0), h.number(h.quaternion, 1), h.number(h.quaternion, 2)}
	a := 0.0
	if rest := 1 - patient.Dot(q, q); rest > 1e-7 { // below that, it is the rounding of a half turn
		a = math.Sqrt(rest)
	} else {
		q = scale(q, 1/math.Sqrt(patient.Dot(q, q)))
	}
	for dim := range 3 {
		var unit vector
		unit[dim] = 1
		columns[dim] = scale(patient.Turn(unit, a, q), math.Abs(h.number(h.pixdim, dim+1)))
		columns[3][dim] = h.number(h.quaternion, 3+dim)
	}
	if h.number(h.pixdim, 0) < 0 {
		columns[2] = scale(columns[2], -1)
	}
	return columns, h.integer(h.qformCode, h.code, 0)
}

// readGeometry gives v the voxel size and orientation of the header.
func (h header) readGeometry(v *container.Variable, spatial [3]array.Axis) {
	millimetres, seconds := 1.0, 1.0
	switch h.unitCodes() & 7 {
	case 1:
		millimetres = 1e3
	case 3:
		millimetres = 1e-3
	}
	switch h.unitCodes() & 0x38 {
	case 0:
		if h.number(h.pixdim, 4) == 1 { // what writers put when they know no step
			seconds = 0
		}
	case 16:
		seconds = 1e-3
	case 24:
		seconds = 1e-6
	case 32, 40, 48, 56: // frequencies, and no unit
		seconds = 0
	}
	g := container.Geometry{VoxelSize: map[array.Axis]float64{}}
	if step := h.number(h.pixdim, 4) * seconds; len(v.Shape) > 3 && v.Shape[3] > 1 && positive(step) {
		g.VoxelSize[array.Frame] = step
	}
	columns, space := h.transform()
	oriented := space > 0 && positive(math.Abs(patient.Dot(patient.Cross(columns[0], columns[1]), columns[2]))) && positive(1+patient.Dot(columns[3], columns[3]))
	if oriented {
		g.Direction, g.Origin = map[array.Axis]vector{}, new(mirror(scale(columns[3], millimetres)))
		v.Tags = map[string]string{spaceTag: strconv.FormatInt(space, 10)}
	}
	for dim, axis := range spatial {
		size := math.Abs(h.number(h.pixdim, dim+1))
		if oriented {
			size = math.Sqrt(patient.Dot(columns[dim], columns[dim]))
			g.Direction[axis] = mirror(scale(columns[dim], 1/size))
		}
		if positive(size * millimetres) {
			g.VoxelSize[axis] = size * millimetres
		}
	}
	v.Geometry = g
}

// spatialAxes names the first three dimensions of an output. One that the array lacks
// stands for an axis that only the geometry has, such as that of a single slice.
func spatialAxes(axes []array.Axis, g container.Geometry) (spatial [3]array.Axis) {
	copy(spatial[:], axes)
	for _, axis := range []array.Axis{array.Y, array.X, array.Slice, array.Z} {
		_, directed := g.Direction[axis]
		if free := slices.Index(spatial[:], ""); free >= 0 && (directed || g.VoxelSize[axis] > 0) && !slices.Contains(axes, axis) {
			spatial[free] = axis
		}
	}
	return spatial
}

// timeStep returns the seconds between frames, or else the repetition time, or else 0.
func timeStep(out *container.Output) float64 {
	if step := out.Geometry.VoxelSize[array.Frame]; positive(step) {
		return step
	}
	if times := container.ParseNumbers(out.Tags[container.RepetitionTimeTag]); len(times) == 1 {
		return times[0] / 1000
	}
	return 0
}

func (h header) writeGeometry(out *container.Output, axes []array.Axis) {
	g := out.Geometry
	spatial := spatialAxes(axes, g)
	for dim := range 8 {
		h.setNumber(h.pixdim, dim, 1)
	}
	if len(g.VoxelSize) > 0 {
		h.bytes[h.units] = 2 // millimetres
	}
	if step := timeStep(out); positive(step) {
		h.bytes[h.units] |= 8 // seconds
		h.setNumber(h.pixdim, 4, step)
	}
	var directions [3]vector
	for dim, axis := range spatial {
		directions[dim] = mirror(g.Direction[axis])
		if size := g.VoxelSize[axis]; positive(size) {
			h.setNumber(h.pixdim, dim+1, size)
		}
	}
	if dim := slices.Index(directions[:], vector{}); dim >= 0 {
		directions[dim] = patient.Cross(directions[(dim+1)%3], directions[(dim+2)%3])
	}
	volume := patient.Dot(patient.Cross(directions[0], directions[1]), directions[2])
	if !positive(math.Abs(volume)) {
		return // the codes stay 0, so that no viewer shows a made-up left and right
	}
	var origin vector
	if g.Origin != nil {
		origin = mirror(*g.Origin)
	}
	space, err := strconv.ParseInt(out.Tags[spaceTag], 10, 16)
	if err != nil {
		space = 1 // the scanner's
	}
	h.setInteger(h.qformCode, h.code, 1, space)
	for row := range 3 {
		for dim := range 3 {
			h.setNumber(h.rows, 4*row+dim, directions[dim][row]*h.number(h.pixdim, dim+1))
		}
		h.setNumber(h.rows, 4*row+3, origin[row])
		h.setNumber(h.quaternion, 3+row, origin[row])
	}
	if skew := math.Abs(patient.Dot(directions[0], directions[1])) + math.Abs(patient.Dot(directions[0], directions[2])) +
		math.Abs(patient.Dot(directions[1], directions[2])); skew > 1e-3 {
		return // a quaternion cannot shear
	}
	if volume < 0 {
		directions[2] = scale(directions[2], -1)
		h.setNumber(h.pixdim, 0, -1)
	}
	h.setInteger(h.qformCode, h.code, 0, space)
	for i, part := range quaternion(directions) {
		h.setNumber(h.quaternion, i, part)
	}
}

// quaternion returns b, c and d of the rotation with the columns m, for a ≥ 0.
func quaternion(m [3]vector) vector {
	// Each row is a multiple of (a, b, c, d); that with the largest diagonal is the most exact.
	rows := [4][4]float64{
		{1 + m[0][0] + m[1][1] + m[2][2], m[1][2] - m[2][1], m[2][0] - m[0][2], m[0][1] - m[1][0]},
		{m[1][2] - m[2][1], 1 + m[0][0] - m[1][1] - m[2][2], m[0][1] + m[1][0], m[0][2] + m[2][0]},
		{m[2][0] - m[0][2], m[0][1] + m[1][0], 1 - m[0][0] + m[1][1] - m[2][2], m[1][2] + m[2][1]},
		{m[0][1] - m[1][0], m[0][2] + m[2][0], m[1][2] + m[2][1], 1 - m[0][0] - m[1][1] + m[2][2]},
	}
	best := 0
	for i := range rows {
		if rows[i][i] > rows[best][best] {
			best = i
		}
	}
	a, q := rows[best][0], vector(rows[best][1:])
	return scale(q, math.Copysign(1, a)/math.Sqrt(a*a+patient.Dot(q, q)))
}
