package bruker

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// readShifts returns each axis's list of shifts, in voxels. The scanner's transform leaves the
// isocentre at index 0. It rolls its grid by a fraction, and keeps a window of that.
func (r *raw) readShifts() (shifts [3][]float64) {
	rotations := r.reco.numbers("RECO_rotate")
	if len(rotations) == 0 || len(rotations)%r.dimensions != 0 {
		return r.shiftsOfOffsets()
	}
	each := len(rotations) / r.dimensions
	for axis := range r.dimensions {
		grid, middles, half := float64(r.grid[axis]), r.windowMiddles(axis), 0.0
		if r.PathUnit[axis] != 0 {
			grid = r.reco.number("RecoRegridNFtSize", axis, grid)
			middles = []float64{grid / 2}
		}
		if r.alternatesSigns(axis) {
			half = 0.5
		}
		for i, fraction := range rotations[axis*each:][:each] {
			fraction += half - math.Floor(fraction+half)
			shifts[axis] = append(shifts[axis], fraction*grid-at(middles, i, middles[0])+r.gridOffset(axis))
		}
	}
	return shifts
}

// alternatesSigns reports whether the scanner negates every other sample along an axis, which rolls
// the image by half. That is how ParaVision 5 centres the readout. A list of stages does only what it names.
func (r *raw) alternatesSigns(axis int) bool {
	option := at(slices.Collect(r.reco.tokens("RECO_qopts")), axis, "")
	if option != "QUAD_NEGATION" && option != "CONJ_AND_QNEG" {
		return false
	}
	stages := strings.ToLower(r.reco["RecoStageNodes"])
	return stages == "" || r.reco.text("RECO_mode") == "FT_MODE" || strings.Contains(stages, "qopts") || strings.Contains(stages, "qcor")
}

// windowMiddles returns, for all images or for each, where on our grid the scanner's image has its
// voxel n/2. EPI moves the window to follow an offset along the readout. One that a user has cropped is not followed.
func (r *raw) windowMiddles(axis int) (middles []float64) {
	starts, size := r.reco.numbers("RECO_offset"), r.Recon.Size[axis]
	scale := float64(r.grid[axis]) / r.reco.number("RECO_ft_size", axis, 0)
	uncropped := math.Abs(r.reco.number("RECO_size", axis, 0)*scale-float64(size)) < 1
	if len(starts) == 0 || len(starts)%r.dimensions != 0 || !uncropped {
		return []float64{float64(r.grid[axis] / 2)}
	}
	each := len(starts) / r.dimensions
	for _, start := range starts[axis*each:][:each] {
		middles = append(middles, start*scale+float64(size/2))
	}
	return middles
}

// gridOffset is how many voxels our grid lies before the scanner's. That has a slab's middle between
// two planes. Ours keeps a plane there, so that the partitions need no interpolation.
func (r *raw) gridOffset(axis int) float64 {
	if axis == 2 && r.grid[2]%2 == 0 && r.PathUnit[2] == 0 {
		return 0.5
	}
	return 0
}

// offsets returns each slice's millimetres from the isocentre along "Read", "Phase1", "Phase2" or "Slice".
func (r *raw) offsets(direction string) []float64 {
	if list := r.method.numbers("PVM_Eff" + direction + "Offset"); list != nil {
		return list
	}
	return r.acqp.numbers("ACQ_" + strings.ToLower(direction) + "_offset")
}

// shiftsOfOffsets serves a scan that the scanner has not reconstructed. The receiver's frequency
// has moved the image along a readout or a spoke. For EPI it does so only in ParaVision 360.
func (r *raw) shiftsOfOffsets() (shifts [3][]float64) {
	for axis := range r.dimensions {
		direction := fmt.Sprint("Phase", axis)
		if axis == 0 {
			direction = "Read"
		}
		if left := axis > 0 || r.epi != nil && r.release() != 360; left && r.OnGrid() && r.Recon.Extent[axis] > 0 {
			for _, offset := range r.offsets(direction) {
				shifts[axis] = append(shifts[axis], offset/r.Recon.Extent[axis]*float64(r.Recon.Size[axis]))
			}
		}
	}
	offCentre := func(direction string) bool {
		return slices.ContainsFunc(r.offsets(direction), func(x float64) bool { return x != 0 })
	}
	unsure := r.dimensions == 3 && offCentre("Slice") || !r.OnGrid() && (offCentre("Read") || offCentre("Phase1")) ||
		r.epi != nil && offCentre("Read") && r.release() == 7
	if unsure && !strings.HasPrefix(r.name(), "Bruker:UTE") {
		r.Warn("the field of view is off centre, and without the scanner's reconstruction the image may be shifted or wrapped; copy the folder pdata too")
	}
	return shifts
}
