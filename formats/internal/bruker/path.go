package bruker

import (
	"path/filepath"

	"github.com/mrirecon/mrirecon/formats/internal/container"
	"github.com/mrirecon/mrirecon/formats/internal/readouts"
)

// path is the file traj: for each shot, its points in cycles per voxel, as doubles.
type path struct {
	file               *container.Input
	stored             container.Type
	dimensions, points int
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
	// The receiver stays open while the gradients ramp down. Only a spiral may have samples before its path.
	spare := r.samples - r.path.points
	r.template.DiscardPost = min(spare, max(0, r.method.count("PVM_SpiralPostSize", 0, spare)))
	r.template.DiscardPre, r.template.Dimensions = spare-r.template.DiscardPost, dimensions
	for axis := range dimensions {
		r.PathUnit[axis] = 1
	}
	r.ReadPath = r.readTurnedPath
	return nil
}

// readPath returns the coordinates of all a readout's samples. Those that are discarded have zeros.
func (r *raw) readPath(a *readouts.Readout) ([]float32, error) {
	p := r.path
	points, kept := make([]float32, r.samples*p.dimensions), p.points*p.dimensions
	return points, container.ReadNumbers(points[a.DiscardPre*p.dimensions:][:kept], p.file, int64(a.Line)*int64(kept*p.stored.Size()), p.stored)
}

// readTurnedPath exchanges kx and ky if the scanner transposes the image.
func (r *raw) readTurnedPath(a *readouts.Readout) ([]float32, error) {
	points, err := r.readPath(a)
	for i := 0; r.views[a.Slice].transposed && i < len(points); i += r.path.dimensions {
		points[i], points[i+1] = points[i+1], points[i]
	}
	return points, err
}
