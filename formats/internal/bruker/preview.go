package bruker

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/likeness"
	"github.com/mrirecon/mrirecon/formats/internal/readouts"
	"github.com/mrirecon/mrirecon/fourier"
	"github.com/mrirecon/mrirecon/internal/num"
)

// preview makes small zero-filled images of a scan, from the middle of its k-space. Its axes are z, y and x.
type preview struct {
	kspace *container.View
	coils  int
	// grid is the whole k-space's, of which an image keeps voxels. The middle is transformed at a size of small, and shrunk to cells.
	grid, voxels, small, cells [3]int
	// complete says that the middle has few gaps, so that the image is not aliased.
	complete bool
	// coilImages gives one image for each coil, one after the other.
	coilImages func(key likeness.Key) ([]complex64, error)
}

// newPreview returns nil if too little of the middle is measured.
func (r *raw) newPreview(v *container.Variable) (p *preview, err error) {
	const mostCells = 64
	if v, err = r.thinned(v); err != nil {
		return nil, err
	}
	p = &preview{coils: r.coils, complete: true}
	if p.kspace, err = container.NewView(v); err != nil {
		return nil, err
	}
	most := 256
	switch {
	case r.path != nil && r.dimensions == 3:
		most = 32
	case r.dimensions == 3:
		most = 64
	case r.path != nil:
		most = 128
	}
	for axis, name := range []array.Axis{array.Z, array.Y, array.X} {
		p.voxels[axis] = max(1, v.ImageSize[name])
		p.grid[axis] = max(p.voxels[axis], p.kspace.Len(name))
		p.small[axis] = min(p.grid[axis], most)
	}
	measured := p.small
	if r.path != nil {
		err = p.planPath(r.data.Context, v)
	} else {
		measured, err = p.planGrid(v)
	}
	for axis := range p.cells {
		p.cells[axis] = min(max(1, measured[axis]*p.voxels[axis]/p.grid[axis]/2), mostCells)
	}
	if err != nil || min(p.cells[1], p.cells[2]) < likeness.FewestCells {
		return nil, err
	}
	return p, nil
}

// thinned returns the k-space of a radial volume with only as many shots as a preview needs. Any other stays as it is.
func (r *raw) thinned(v *container.Variable) (*container.Variable, error) {
	const enough = 4096
	if r.path == nil || r.path.dimensions < 3 || r.perRepetition <= enough {
		return v, nil
	}
	// Every nth shot might follow a pattern of the method's.
	ranks, few := rand.New(rand.NewPCG(1, 1)).Perm(r.perRepetition), r.Scan
	few.Readouts = slices.DeleteFunc(slices.Clone(r.Readouts), func(a *readouts.Readout) bool { return ranks[a.Line] >= enough })
	variables, err := few.Variables()
	if err != nil {
		return nil, err
	}
	return variables[0], nil
}

// points is the work of one image.
func (p *preview) points() int {
	if shots := p.kspace.Len(array.Shot); shots*p.kspace.Len(array.Sample) > 1 {
		return shots * p.kspace.Len(array.Sample) * p.coils * 8 // gridding costs more than an FFT
	}
	return p.small[0] * p.small[1] * p.grid[2] * p.coils
}

// readImage returns a box of one image's part of a variable, whose axes start with slice and frame.
func readImage[T array.Element](v *container.View, key likeness.Key, start, count []int) ([]T, error) {
	return container.Read[T](v, append([]int{key.Slice, key.Frame}, start...), append([]int{1, 1}, count...))
}

// planGrid prepares for a Cartesian scan, and returns the size of the first image's measured middle.
func (p *preview) planGrid(v *container.Variable) (measured [3]int, err error) {
	mask, err := container.NewView(v.Mask)
	if err != nil {
		return measured, err
	}
	plan, err := fourier.NewPlan[complex64](p.small[:]...)
	if err != nil {
		return measured, err
	}
	p.coilImages = func(key likeness.Key) ([]complex64, error) {
		start, count, err := p.measuredMiddle(mask, key)
		size := p.small[0] * p.small[1] * p.small[2]
		images := make([]complex64, p.coils*size)
		if err != nil || slices.Min(count[:]) == 0 {
			return images, err
		}
		box, err := readImage[complex64](p.kspace, key, append([]int{0}, start[:]...), append([]int{p.coils}, count[:]...))
		if err != nil {
			return nil, err
		}
		for axis := range start {
			start[axis] += p.small[axis]/2 - p.grid[axis]/2
		}
		for i := range p.coils * count[0] * count[1] {
			coil, z, y := i/count[1]/count[0], start[0]+i/count[1]%count[0], start[1]+i%count[1]
			copy(images[coil*size+(z*p.small[1]+y)*p.small[2]+start[2]:], box[i*count[2]:][:count[2]])
		}
		for image := range slices.Chunk(images, size) {
			err = cmp.Or(err, plan.Inverse(image, image))
		}
		return images, err
	}
	start, measured, err := p.measuredMiddle(mask, likeness.Key{})
	if err != nil || slices.Min(measured[:]) == 0 {
		return measured, err
	}
	box, err := readImage[bool](mask, likeness.Key{}, start[:], measured[:])
	p.complete = 4*len(slices.DeleteFunc(box, func(there bool) bool { return !there })) >= 3*len(box) // an ellipse fills π/4
	return measured, err
}

// measuredMiddle returns the box that reaches from k = 0 along each axis up to the first gap, or to the size of a preview.
func (p *preview) measuredMiddle(mask *container.View, key likeness.Key) (start, count [3]int, err error) {
	for axis, n := range p.small {
		from, along := []int{p.grid[0] / 2, p.grid[1] / 2, p.grid[2] / 2}, []int{1, 1, 1}
		from[axis], along[axis] = from[axis]-n/2, n
		line, err := readImage[bool](mask, key, from, along)
		if err != nil {
			return start, count, err
		}
		low, high := n/2, n/2
		for high < n && line[high] {
			high++
		}
		for low > 0 && line[low-1] && line[n/2] {
			low--
		}
		start[axis], count[axis] = from[axis]+low, high-low
	}
	return start, count, nil
}

// planPath prepares to grid a scan along its trajectory, which all of its images share unless they are transposed differently.
func (p *preview) planPath(ctx context.Context, v *container.Variable) error {
	var nufft *fourier.NUFFT[complex64]
	var planned []complex128
	var kept []int
	var weights []float64
	shape := v.Shape[3:]
	plan := func(key likeness.Key) error {
		xy, err := readPlane[complex128](v.Trajectory, key)
		if err != nil || slices.Equal(xy, planned) {
			return err
		}
		z := make([]float64, len(xy))
		if v.TrajectoryZ != nil {
			if z, err = readPlane[float64](v.TrajectoryZ, key); err != nil {
				return err
			}
		}
		var points []complex128
		var heights []float64
		planned, kept = xy, nil
		for i := range xy {
			k := [3]float64{z[i], imag(xy[i]), real(xy[i])}
			for axis := range k {
				k[axis] *= float64(p.grid[axis]) / float64(p.small[axis])
			}
			if k[0]*k[0]+k[1]*k[1]+k[2]*k[2] <= 0.25 {
				kept, points, heights = append(kept, i), append(points, complex(k[2], k[1])), append(heights, k[0])
			}
		}
		if v.TrajectoryZ == nil {
			heights = nil
		}
		if weights, err = fourier.DensityWeightsContext(ctx, points, heights, p.small[0], p.small[1], p.small[2]); err == nil {
			nufft, err = fourier.NewNUFFT3D[complex64](points, heights, p.small[0], p.small[1], p.small[2], fourier.NUFFTOptions{Accuracy: 1e-2})
		}
		return err
	}
	p.coilImages = func(key likeness.Key) ([]complex64, error) {
		if err := plan(key); err != nil {
			return nil, err
		}
		all, err := readImage[complex64](p.kspace, key, []int{0, 0, 0}, append([]int{p.coils}, shape...))
		size := p.small[0] * p.small[1] * p.small[2]
		images, samples := make([]complex64, p.coils*size), make([]complex64, len(kept))
		for coil := 0; coil < p.coils && err == nil; coil++ {
			for i, at := range kept {
				samples[i] = all[coil*len(planned)+at] * complex(float32(weights[i]), 0)
			}
			err = nufft.Adjoint(images[coil*size:][:size], samples)
		}
		return images, err
	}
	return nil
}

// readPlane returns one image's part of a trajectory.
func readPlane[T array.Element](v *container.Variable, key likeness.Key) ([]T, error) {
	view, err := container.NewView(v)
	if err != nil {
		return nil, err
	}
	return readImage[T](view, key, []int{0, 0}, v.Shape[2:])
}

// thumbnail returns the root sum of squares of an image's coils, without its oversampling.
func (p *preview) thumbnail(key likeness.Key) (likeness.Image, error) {
	images, err := p.coilImages(key)
	if err != nil {
		return likeness.Image{}, err
	}
	m := likeness.Image{Size: p.small, Values: make([]float64, len(images)/p.coils)}
	for image := range slices.Chunk(images, len(m.Values)) {
		for i, v := range image {
			m.Values[i] += num.Power(complex128(v))
		}
	}
	for i, power := range m.Values {
		m.Values[i] = math.Sqrt(power)
	}
	for axis := 2; axis >= 0; axis-- {
		voxels := float64(p.voxels[axis])
		step := float64(p.grid[axis]) / float64(p.small[axis]) / voxels
		m = m.Resample(axis, likeness.Spacing{First: (float64(p.voxels[axis]/2)+0.5)/voxels - float64(p.small[axis]/2)*step, Step: step}, p.cells[axis])
	}
	return m, nil
}
