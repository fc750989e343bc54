package bruker

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/mrirecon/mrirecon/formats/internal/patient"
	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

// view is how the scanner shows one slice or slab.
type view struct {
	// shift is the voxels by which the image moves up each encoded axis. The scanner leaves most of
	// an off-centre field of view to the reconstruction.
	shift [3]float64
	// transposed says that the readout runs down the image.
	transposed bool
	pose       readouts.Pose
}

func (r *raw) readViews(slice group) {
	// ofSlice picks from a list that has an entry for all, for each slice, or for each object.
	ofSlice := func(list []float64, index int) float64 {
		if len(list) == r.objects {
			index *= slice.stride
		}
		return at(list, index, at(list, 0, 0))
	}
	shifts, transpositions := r.readShifts(), r.reco.numbers("RECO_transposition")
	r.views = make([]view, slice.length)
	for i := range r.views {
		v := &r.views[i]
		for axis, list := range shifts {
			v.shift[axis] = ofSlice(list, i)
		}
		v.transposed = ofSlice(transpositions, i) == 1
	}
	if !r.canTranspose() {
		for i := range r.views {
			r.views[i].transposed = false
		}
	}
	for i := range r.views {
		var ok bool
		if r.views[i].pose, ok = r.pose(i, ofSlice(transpositions, i)); !ok {
			r.Note("outputs carry no orientation, since the folder pdata has no reconstruction of these slices to take it from")
			break
		}
	}
	if r.path != nil && r.views[0].transposed {
		r.Recon.Size[0], r.Recon.Size[1], r.Recon.Extent[0], r.Recon.Extent[1] = r.Recon.Size[1], r.Recon.Size[0], r.Recon.Extent[1], r.Recon.Extent[0]
	}
}

// canTranspose reports whether the slices would still have one shape.
func (r *raw) canTranspose() bool {
	alike := !slices.ContainsFunc(r.views, func(v view) bool { return v.transposed != r.views[0].transposed })
	square := r.grid[0] == r.grid[1] && r.Recon.Size[0] == r.Recon.Size[1] && r.Recon.Extent[0] == r.Recon.Extent[1]
	return (alike || square) && (r.Trajectory == "" || r.path != nil)
}

// readShifts returns each axis's list of shifts, in voxels.
func (r *raw) readShifts() (shifts [3][]float64) {
	rotations := r.reco.numbers("RECO_rotate")
	if len(rotations) == 0 || len(rotations)%r.dimensions != 0 {
		return r.shiftsOfOffsets()
	}
	each := len(rotations) / r.dimensions
	for axis := range r.dimensions {
		// The scanner rolls its grid by a fraction, of which a half centres it.
		grid := float64(r.grid[axis])
		centre := math.Floor(grid / 2)
		if r.Trajectory != "" && r.PathUnit[axis] != 0 {
			grid = r.reco.number("RecoRegridNFtSize", axis, grid)
			centre = grid / 2
		}
		for _, fraction := range rotations[axis*each:][:each] {
			shifts[axis] = append(shifts[axis], fraction*grid-centre+r.gridOffset(axis))
		}
	}
	return shifts
}

// gridOffset is how many voxels our grid lies before the scanner's. That has a slab's middle between
// two planes. Ours keeps a plane there, so that the partitions need no interpolation.
func (r *raw) gridOffset(axis int) float64 {
	if axis == 2 && r.grid[2]%2 == 0 && r.PathUnit[2] == 0 {
		return 0.5
	}
	return 0
}

// shiftsOfOffsets serves a scan that the scanner has not reconstructed.
func (r *raw) shiftsOfOffsets() (shifts [3][]float64) {
	offCentre := func(name string) bool {
		return slices.ContainsFunc(r.method.numbers(name), func(x float64) bool { return x != 0 })
	}
	for axis := 1; axis < r.dimensions && r.Trajectory == "" && r.Recon.Extent[axis] > 0; axis++ {
		for _, offset := range r.method.numbers(fmt.Sprintf("PVM_EffPhase%dOffset", axis)) {
			shifts[axis] = append(shifts[axis], offset/r.Recon.Extent[axis]*float64(r.Recon.Size[axis]))
		}
	}
	if r.dimensions == 3 && offCentre("PVM_SliceOffset") || r.Trajectory != "" && (offCentre("PVM_ReadOffset") || offCentre("PVM_Phase1Offset")) {
		r.Warn("the field of view is off centre, and without the scanner's reconstruction the image may be shifted or wrapped; copy the folder pdata too")
	}
	return shifts
}

// pose places a slice as the scanner's image of it is placed, if that has the same field of view.
func (r *raw) pose(slice int, transposition float64) (readouts.Pose, bool) {
	p, ok := r.visu.place(slice)
	if transposition == 1 {
		p.direction[0], p.direction[1], p.extent[0], p.extent[1] = p.direction[1], p.direction[0], p.extent[1], p.extent[0]
	}
	if !ok || transposition > 1 || r.visu.group("FG_SLICE").length != len(r.views) {
		return readouts.Pose{}, false
	}
	for axis := range r.dimensions {
		size, extent := r.Recon.Size[axis], r.Recon.Extent[axis]
		if size < 1 || math.Abs(p.extent[axis]-extent) > 0.02*extent {
			return readouts.Pose{}, false
		}
		p.origin = patient.Move(p.origin, p.direction[axis], (float64(size/2)-r.gridOffset(axis))*extent/float64(size))
	}
	if r.path != nil && r.views[slice].transposed {
		p.direction[0], p.direction[1] = p.direction[1], p.direction[0]
	}
	return readouts.Pose{Position: p.origin, ReadDir: p.direction[0], LineDir: p.direction[1], Normal: p.direction[2]}, true
}

// centring returns the factor for each sample of a readout that shifts the image.
func (r *raw) centring(a *readouts.Readout) ([]complex128, error) {
	shift := r.views[a.Slice].shift
	turns := func(axis, counter int) float64 { return shift[axis] * float64(counter) / float64(max(1, r.grid[axis])) }
	factor := func(turns float64) complex128 { return cmplx.Rect(1, -2*math.Pi*turns) }
	common := turns(2, a.Partition)
	if r.Trajectory == "" {
		common += turns(1, a.Line)
	}
	factors := slices.Repeat([]complex128{factor(common)}, r.samples)
	switch {
	case r.path != nil && shift != [3]float64{}:
		points, err := r.readPath(a)
		if err != nil {
			return nil, err
		}
		for i := range factors {
			sum := common
			for axis, k := range points[i*r.path.dimensions:][:r.path.dimensions] {
				sum += shift[axis] * float64(k)
			}
			factors[i] = factor(sum)
		}
	case r.Trajectory == "" && shift[0] != 0:
		for i := range factors {
			factors[i] = factor(common + turns(0, i-a.Centre))
		}
		if a.Reversed {
			slices.Reverse(factors)
		}
	}
	return factors, nil
}
