package bruker

import (
	"fmt"
	"math"
	"slices"
)

// readSteps finds the line and the partition of each readout of a Cartesian scan, counted from the centre.
func (r *raw) readSteps() error {
	centre := 0
	r.LineCentre, r.PartitionCentre = &centre, &centre
	r.template.Centre = r.echoCentre()
	// ParaVision 360 can list both for every readout, as compressed sensing and 3-D acceleration need.
	if lines := r.method.numbers("PVM_EncGenSteps1"); len(lines) > 1 {
		partitions := r.method.numbers("PVM_EncGenSteps2")
		if r.dimensions == 2 {
			partitions = make([]float64, len(lines))
		}
		if len(partitions) == len(lines) {
			for i := range lines {
				r.steps = append(r.steps, step{whole(lines[i]), whole(partitions[i])})
			}
			// A movie lists the step of each of its frames, which take turns.
			if frames := r.method.count("PVM_NMovieFrames", 0, 1); frames > 1 && len(lines)%frames == 0 && r.held()/r.objects/r.repetitions < len(lines) {
				r.listedFrames = frames
			}
			r.perRepetition = len(lines) / r.listedFrames
			return r.checkSteps()
		}
	}
	lines, err := r.stepsAlong(1)
	if err != nil {
		return err
	}
	partitions := []int{0}
	if r.dimensions == 3 {
		if partitions, err = r.stepsAlong(2); err != nil {
			return err
		}
	}
	if err := r.nest(lines, partitions); err != nil {
		return err
	}
	return r.checkSteps()
}

// segment returns how many steps one object takes before the next has its turn.
func (r *raw) segment() int {
	if r.epi != nil {
		return r.perBlock
	}
	segment := r.acqp.count("ACQ_phase_factor", 0, 1)
	if r.acqp["GO_block_size"] != "" {
		return segment
	}
	// ParaVision 360 leaves that parameter at 1.
	if sorted := r.reco.count("RecoSortSegment", 0, 0); sorted > 0 {
		return sorted
	}
	if r.method.text("AngioMode") == "Yes" {
		return r.perRepetition / max(1, r.method.count("PVM_EncGenLoopOuter", 0, 1))
	}
	return max(segment, r.acqp.count("ACQ_rare_factor", 0, 1), r.method.count("SegmentSize", 0, 1))
}

// nest lists every line for every partition.
func (r *raw) nest(lines, partitions []int) error {
	if r.perRepetition = len(lines) * len(partitions); r.perRepetition > r.held() {
		return r.truncated(r.perRepetition)
	}
	for _, partition := range partitions {
		for _, line := range lines {
			r.steps = append(r.steps, step{line, partition})
		}
	}
	return nil
}

// stepsAlong returns the method's table. A user's method may leave that unused, so there the gradients' amplitudes overrule it.
func (r *raw) stepsAlong(axis int) ([]int, error) {
	table, amplitudes := r.method.numbers(fmt.Sprint("PVM_EncSteps", axis)), r.acqp.numbers(fmt.Sprint("ACQ_spatial_phase_", axis))
	if blipped := r.epi != nil && axis == 1; !blipped && len(amplitudes) > 1 && (len(table) == 0 || !r.isStock() && !proportional(table, amplitudes)) {
		for i := range amplitudes {
			amplitudes[i] *= float64(r.grid[axis]) / 2
		}
		const tolerance = 0.02
		if slices.ContainsFunc(amplitudes, func(x float64) bool { return math.Abs(x-math.Round(x)) > tolerance }) {
			return nil, r.refuse("whose phase-encoding gradients do not lie on the grid of its matrix")
		}
		table = amplitudes
	}
	if len(table) == 0 {
		return nil, r.refuse("that has neither a list of phase-encoding steps nor a traj file")
	}
	steps := make([]int, len(table))
	for i, x := range table {
		steps[i] = whole(x)
	}
	return steps, nil
}

// proportional reports whether b is a multiple of a, apart from an offset and rounding.
func proportional(a, b []float64) bool {
	if len(a) != len(b) || slices.Min(a) == slices.Max(a) {
		return false
	}
	low, high := slices.Index(a, slices.Min(a)), slices.Index(a, slices.Max(a))
	slope := (b[high] - b[low]) / (a[high] - a[low])
	for i := range a {
		if math.Abs(b[i]-b[low]-slope*(a[i]-a[low])) > 0.1*math.Abs(slope) {
			return false
		}
	}
	return true
}

func (r *raw) checkSteps() error {
	// Steps beyond the grid would change the size of the voxels.
	outside := func(counter, axis int) bool { return 2*max(counter, -counter) > r.grid[axis]+1 }
	if slices.ContainsFunc(r.steps, func(s step) bool { return outside(s.line, 1) || outside(s.partition, 2) }) || r.samples > r.grid[0]+1 && r.epi == nil {
		return r.refuse("whose readouts of %d samples, or their steps, do not fit its matrix of %dx%d", r.samples, r.grid[0], r.grid[1])
	}
	return nil
}

// echoCentre returns the sample at kx = 0. A partial echo lacks its start.
func (r *raw) echoCentre() int {
	if r.method.number("PVM_EncPft", 0, 1) > 1 {
		if overscans := r.method.count("PVM_EncPftOverscans", 0, 0); overscans > 0 && overscans < r.samples {
			return overscans
		}
	}
	if percent := r.method.number("PVM_EchoPosition", 0, 50); percent > 0 && percent < 100 && percent != 50 {
		return max(1, whole(percent*float64(r.samples)/100))
	}
	return r.samples / 2
}
