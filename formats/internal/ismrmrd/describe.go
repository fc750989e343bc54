package ismrmrd

import (
	"cmp"
	"math"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/patient"
)

// describer makes the headers of a view's images. The view has the axes of layout.
type describer struct {
	*container.Output
	view  *container.View
	where Slices
}

// seriesOf keeps an image and its maps apart, for a program that takes in several streams.
var seriesOf = map[string]uint16{"noise_map": 2, "detail_map": 3, "coil_images": 4, "maps": 5, "coefficients": 6, "mask": 7}

func narrow(v patient.Vector) [3]float32 {
	return [3]float32{float32(v[0]), float32(v[1]), float32(v[2])}
}

func (d describer) describe(slice, frame, set int) (*imageHead, *attributes, error) {
	label, err := d.label(slice, frame)
	if err != nil {
		return nil, nil, err
	}
	shape, t := d.view.Shape, d.view.Type()
	h := &imageHead{
		Version: newestVersion, DataType: dataTypeFor(t), Type: magnitudeImage, Series: cmp.Or(seriesOf[d.Name], 1),
		Channels: uint16(shape[3]), Size: [3]uint16{uint16(shape[6]), uint16(shape[5]), uint16(shape[4])},
		Slice: uint16(label.Slice*label.Planes + label.Plane), Contrast: uint16(label.Contrast), Phase: uint16(label.Phase),
		Repetition: uint16(label.Repetition), Set: uint16(label.Set + set), Average: uint16(label.Average),
	}
	if t.Complex {
		h.Type = complexImage
	} else if d.where.Signed {
		h.Type = realImage
	}
	for i, axis := range d.axes() {
		h.Extent[i], h.Pose.Directions[i] = float32(d.Geometry.VoxelSize[axis]*float64(h.Size[i])), narrow(label.Directions[i])
	}
	if thickness := container.ParseNumbers(d.Tags[container.ThicknessTag]); h.Size[2] == 1 && len(thickness) == 1 {
		h.Extent[2] = float32(thickness[0])
	}
	h.Pose.Position = narrow(label.Position)
	if r := label.Record; r != nil {
		// The specification keeps the acquisitions' directions here, and has the attributes tell those of the pixels.
		h.Measurement, h.Time, h.Physiology, h.UserInts, h.UserFloats = r.Measurement, r.Time, r.Physiology, r.UserInts, r.UserFloats
		if h.Pose.Table = r.Table; label.Directions[0] != (patient.Vector{}) {
			h.Pose.Directions = r.Encoding
		}
	}
	return h, d.attributes(label, frame), nil
}

// axes returns those along x, y and z of an image.
func (d describer) axes() [3]array.Axis {
	if g := d.Geometry; d.view.Len(array.Z) > 1 || g.VoxelSize[array.Slice] == 0 && g.VoxelSize[array.Z] > 0 {
		return [3]array.Axis{array.X, array.Y, array.Z}
	}
	return [3]array.Axis{array.X, array.Y, array.Slice}
}

// label returns the source's, as far as the images are the source's. Otherwise frames count as repetitions.
func (d describer) label(slice, frame int) (label container.Label, err error) {
	switch source := d.Labels; {
	case source == nil || source.Slices != d.where.Count:
		label = container.Label{Slice: slice, Repetition: frame, Planes: 1}
	case source.Frames == d.view.Shape[1]:
		label, err = source.Of(slice, frame)
	default:
		label, err = source.Of(slice, 0)
		label.Repetition += frame
	}
	// A reader may have corrected its geometry, which is what the other formats are given.
	if label.Record == nil && (d.Geometry.Origin != nil || label.Directions[0] == patient.Vector{}) {
		d.place(&label, slice)
	}
	return label, err
}

// place takes a slice's position and directions from the geometry, if that has them.
func (d describer) place(label *container.Label, slice int) {
	g := d.Geometry
	label.Position, label.Directions = patient.Vector{}, [3]patient.Vector{}
	if g.Direction[array.X] == (patient.Vector{}) || g.Direction[array.Y] == (patient.Vector{}) {
		return
	}
	if g.Origin != nil {
		label.Position = *g.Origin
	}
	label.Position = patient.Move(label.Position, g.Direction[array.Slice], float64(slice)*g.VoxelSize[array.Slice])
	for i, axis := range d.axes() {
		if label.Directions[i] = g.Direction[axis]; axis != array.Slice {
			label.Position = patient.Move(label.Position, g.Direction[axis], float64(d.view.Len(axis)/2)*g.VoxelSize[axis])
		}
	}
	// Slices may step at an angle to their normal.
	normal := patient.Cross(label.Directions[0], label.Directions[1])
	if across := &label.Directions[2]; d.view.Len(array.Z) == 1 || *across == (patient.Vector{}) {
		*across = patient.Move(patient.Vector{}, normal, math.Copysign(1, patient.Dot(normal, *across)+0))
	}
}

func (d describer) attributes(label container.Label, frame int) *attributes {
	meta := new(attributes)
	meta.add("DataRole", "Image")
	meta.add("SeriesDescriptionAdditional", d.Label)
	meta.add("ImageComments", d.Description)
	for i := 0; i < len(pixelDirections) && label.Directions[0] != (patient.Vector{}); i++ {
		meta.addNumbers(pixelDirections[i], label.Directions[i][:]...)
	}
	if times := container.ParseNumbers(d.Tags[container.EchoTimeTag]); len(times) == 1 || len(times) == d.view.Shape[1] {
		meta.addNumbers("EchoTime", times[min(frame, len(times)-1)])
	}
	return meta
}
