package job

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/scan"
)

var spatialAxes = []array.Axis{array.Z, array.Y, array.X}

// centerOrigin moves index 0 of each spatial axis to n/2. The array may be nil.
func centerOrigin[T array.Element](a *array.Array[T]) *array.Array[T] {
	if a == nil {
		return nil
	}
	for at, axis := range a.Axes {
		if n := a.Shape[at]; n > 1 && slices.Contains(spatialAxes, axis) {
			a = scan.Window(a, at, n-n/2, n)
		}
	}
	return a
}

// centerObject changes centred k-space, in place, so that its image moves from an origin at
// index 0 to one at n/2. Unlike a shift of the result, this suits coil maps and crops too.
func centerObject(kspace *array.Array[complex128]) {
	centerObjectIn(kspace, make([]int, len(kspace.Shape)), kspace.Shape)
}

// centerObjectIn is centerObject for the box from start on of a larger k-space.
func centerObjectIn(kspace *array.Array[complex128], start, whole []int) {
	for at, axis := range kspace.Axes {
		if !slices.Contains(spatialAxes, axis) {
			continue
		}
		n, run := whole[at], scan.Stride(kspace.Shape, at)
		ramp := make([]complex128, n)
		for i := range ramp {
			if ramp[i] = turn(float64((i-n/2)*(n/2)%n) / float64(n)); n%2 == 0 {
				ramp[i] = complex(real(ramp[i]), 0) // exactly ±1
			}
		}
		for i := range kspace.Data {
			kspace.Data[i] *= ramp[start[at]+i/run%kspace.Shape[at]]
		}
	}
}

// centerObjectAlong is centerObject for samples along a trajectory.
func centerObjectAlong(data mrirecon.Data) error {
	kspace := data.KSpace
	points, err := data.Trajectory.Broadcast(kspace.Shape, kspace.Axes...)
	if err != nil {
		return err
	}
	for i, k := range points.Data {
		kspace.Data[i] *= turn(imag(k)*float64(data.Size[0]/2) + real(k)*float64(data.Size[1]/2))
	}
	if data.TrajectoryZ == nil {
		centerObject(kspace) // along the partitions of a stack
		return nil
	}
	kz, err := data.TrajectoryZ.Broadcast(kspace.Shape, kspace.Axes...)
	if err != nil {
		return err
	}
	for i, k := range kz.Data {
		kspace.Data[i] *= turn(k * float64(data.Depth/2))
	}
	return nil
}

func turn(cycles float64) complex128 { return cmplx.Rect(1, 2*math.Pi*cycles) }

// croppedShape returns the shape of the part of an image that its file asks to keep.
func (s *Scan) croppedShape(image *array.Array[complex128]) []int {
	shape := slices.Clone(image.Shape)
	if s.simulated || s.offGrid() {
		return shape
	}
	for at, axis := range image.Axes {
		if n := s.file.ImageSize[axis]; n > 0 {
			shape[at] = min(shape[at], n)
		}
	}
	return shape
}

// Crop returns the central part of a slice's image that its file asks to keep.
func (s *Scan) Crop(image *array.Array[complex128]) *array.Array[complex128] {
	if s.simulated || s.offGrid() {
		return image
	}
	return scan.Crop(image, s.file.ImageSize)
}

// applyMaps returns what each coil sees of an image.
func applyMaps(image, maps *array.Array[complex128]) (*array.Array[complex128], error) {
	shape, axes := append([]int{maps.Len(array.Coil)}, image.Shape...), append([]array.Axis{array.Coil}, image.Axes...)
	seen, err := image.Broadcast(shape, axes...)
	if err != nil {
		return nil, err
	}
	if maps, err = maps.Broadcast(shape, axes...); err != nil {
		return nil, err
	}
	seen = seen.Clone()
	for i, sensitivity := range maps.Data {
		seen.Data[i] *= sensitivity
	}
	return seen, nil
}

// combineCoils returns the root sum of squares of an image that has a coil axis.
func combineCoils(image *array.Array[complex128]) *array.Array[complex128] {
	at := slices.Index(image.Axes, array.Coil)
	if at < 0 {
		return image
	}
	coils, run := image.Shape[at], scan.Stride(image.Shape, at)
	out := without(image, array.Coil)
	out.Data = make([]complex128, len(image.Data)/coils)
	for i, v := range image.Data {
		sum := &out.Data[i/(coils*run)*run+i%run]
		*sum = complex(math.Hypot(real(*sum), cmplx.Abs(v)), 0)
	}
	return out
}
