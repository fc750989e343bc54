package bruker

import (
	"math"
	"path/filepath"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

// path is the file traj: for each shot, its points in cycles per voxel, as doubles.
type path struct {
	file               *container.Input
	stored             container.Type
	dimensions, points int
	// drift gives the phase that eddy currents add at each point of a shot. It is nil if that is not corrected.
	drift func(shot int, points []float32) ([]float64, error)
}

func (r *raw) isCartesian() bool {
	return !has(r.folder, "traj") && r.method["NPro"] == "" && r.method["PVM_SpiralNbOfInterleaves"] == ""
}

// readShots lists the spokes or spirals, and opens their trajectory.
func (r *raw) readShots(f *files) error {
	shots, dimensions, partitions := r.method.count("PVM_SpiralNbOfInterleaves", 0, 0), r.dimensions, []int{0}
	if r.Trajectory = "spiral"; shots == 0 {
		r.Trajectory, shots = "radial", r.method.count("NPro", 0, r.held()/r.objects/r.repetitions)
	}
	if shots < 1 || shots > r.held() {
		return container.Malformed("truncated or damaged: it holds %d readouts where its method has %d shots; copy the scan again", r.held(), shots)
	}
	// A stack repeats its shots for each partition.
	if steps := r.method.numbers("PVM_EncSteps2"); dimensions == 3 && len(steps) > 1 && r.held()/r.objects/r.repetitions == shots*len(steps) {
		var err error
		if partitions, err = r.stepsAlong(2); err != nil {
			return err
		}
		dimensions, r.PartitionCentre = 2, new(int)
	}
	numbers := make([]int, shots)
	for i := range numbers {
		numbers[i] = i
	}
	if err := r.nest(numbers, partitions); err != nil {
		return err
	}
	if !has(r.folder, "traj") {
		r.template.DiscardPost = min(max(0, r.method.count("PVM_SpiralPostSize", 0, 0)), r.samples-1)
		return nil
	}
	file, err := f.open(filepath.Join(r.folder, "traj"))
	if err != nil {
		return err
	}
	r.path = &path{file: file, stored: container.Float64, dimensions: dimensions}
	r.path.stored.BigEndian = r.stored.BigEndian
	pointSize := int64(shots * dimensions * r.path.stored.Size())
	if r.path.points = int(file.Size / pointSize); file.Size%pointSize != 0 || r.path.points > r.samples || r.path.points < r.samples/2 {
		return r.refuse("whose traj, of %d bytes, does not fit its %d shots of %d samples", file.Size, shots, r.samples)
	}
	spare := r.samples - r.path.points
	r.template.DiscardPre, r.template.Dimensions = min(max(0, r.samplesBeforePath(spare)), spare), dimensions
	r.template.DiscardPost = spare - r.template.DiscardPre
	for axis := range dimensions {
		r.PathUnit[axis] = 1
	}
	r.ReadPath = r.readTurnedPath
	return r.readEddyPhase(f, shots)
}

// samplesBeforePath counts those of a navigator or a prephasing gradient, among the spare ones that
// traj lacks. The rest are from the end, where the receiver stays open while the gradients ramp down.
func (r *raw) samplesBeforePath(spare int) int {
	if trim := r.reco.stage(trimStage); trim.count("echoSize", 0, 0) == r.path.points {
		return trim.count("navSize", 0, 0) + trim.count("junkSize", 0, 0)
	}
	if r.method.text("AcqMode") == "ECHO" {
		return spare
	}
	return spare - r.method.count("PVM_SpiralPostSize", 0, spare)
}

// readPath returns the coordinates of all a readout's samples. Those that are discarded have zeros.
func (r *raw) readPath(a *readouts.Readout) ([]float32, error) {
	p := r.path
	points := make([]float32, r.samples*p.dimensions)
	return points, p.readPoints(points[a.DiscardPre*p.dimensions:][:p.points*p.dimensions], a.Line)
}

func (p *path) readPoints(dst []float32, shot int) error {
	return container.ReadNumbers(dst, p.file, int64(shot)*int64(len(dst)*p.stored.Size()), p.stored)
}

// readTurnedPath exchanges kx and ky if the scanner transposes the image.
func (r *raw) readTurnedPath(a *readouts.Readout) ([]float32, error) {
	points, err := r.readPath(a)
	for i := 0; r.views[a.Slice].transposed && i < len(points); i += r.path.dimensions {
		points[i], points[i+1] = points[i+1], points[i]
	}
	return points, err
}

// correctShot multiplies factors by what shifts the image along the path, and what undoes eddy currents.
func (r *raw) correctShot(factors []complex128, a *readouts.Readout) error {
	p, shift := r.path, r.views[a.Slice].shift
	if shift == [3]float64{} && p.drift == nil {
		return nil
	}
	points, err := r.readPath(a)
	if err != nil {
		return err
	}
	points, phases := points[a.DiscardPre*p.dimensions:][:p.points*p.dimensions], make([]float64, p.points)
	if p.drift != nil {
		if phases, err = p.drift(a.Line, points); err != nil {
			return err
		}
	}
	for i, phase := range phases {
		turns := phase / (2 * math.Pi)
		for axis, k := range points[i*p.dimensions:][:p.dimensions] {
			turns += shift[axis] * float64(k)
		}
		factors[a.DiscardPre+i] *= turn(turns)
	}
	return nil
}
