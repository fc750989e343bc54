package bruker

import (
	"math"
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
	// exchange is the scanner's own number for the axes that it swaps: 1 for x and y, 2 for y and z, and 3 for z and x.
	exchange int
	pose     readouts.Pose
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
		if v.exchange = whole(ofSlice(transpositions, i)); r.dimensions == 2 {
			v.exchange = min(v.exchange, 1)
		}
		v.transposed = v.exchange == 1
	}
	if !r.canTranspose() {
		for i := range r.views {
			r.views[i].transposed = false
		}
	}
	for i := range r.views {
		var ok bool
		if r.views[i].pose, ok = r.pose(i); !ok {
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
	return (alike || square) && (r.OnGrid() || r.path != nil)
}

// pose places a slice as the scanner's image of it is placed, if that has the same field of view.
func (r *raw) pose(slice int) (readouts.Pose, bool) {
	p, ok := r.visu.place(slice)
	if r.views[slice].exchange == 1 {
		p.direction[0], p.direction[1], p.extent[0], p.extent[1] = p.direction[1], p.direction[0], p.extent[1], p.extent[0]
	}
	if !ok || r.views[slice].exchange > 1 || r.visu.group("FG_SLICE").length != len(r.views) {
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
