package readouts

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"
	"sync"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// stack is a non-Cartesian k-space with axes slice, frame, coil, shot and sample. Every readout
// is a shot, so averages are left to the reconstruction. The partitions of a stack of stars or
// spirals are transformed into slices. Any other 3-D scan is one plane, whose shots have a kz.
type stack struct {
	*scan
	shots      map[plane][]*Readout
	shotCount  int
	samples    int
	z          extent
	partitions []int // those measured, as indices of the grid along z

	mutex sync.Mutex
	slab  int
	held  map[int][][]complex64 // the partitions of that slab, by frame
}

// maxPartitionGaps bounds the slices of a stack, as a multiple of its measured partitions.
const maxPartitionGaps = 16

// plane is a slab, a frame and an index along z.
type plane struct{ slab, frame, partition int }

// nonCartesian also returns the trajectory as it is stored, for use with other units, if it is 2-D.
func (s *scan) nonCartesian() (stored *container.Variable, err error) {
	k := &stack{scan: s, samples: s.lines[0].Kept()}
	hasPath := !slices.ContainsFunc(s.lines, func(a *Readout) bool { return a.Dimensions < 2 })
	var reach float64
	var spatial, stacked bool
	if hasPath {
		if reach, spatial, err = k.survey(); err != nil {
			return nil, err
		}
		spatial = spatial || s.PathUnit[2] != 0 // a reader that gives kz a unit knows it for no weight
	}
	var sides [3]extent
	for i := range sides {
		if size, length := s.Recon.Along(i); size > 0 {
			sides[i] = extent{size, size, length / float64(size)}
		}
	}
	var shift int
	if !spatial {
		sides[2], shift = s.phaseAxis(2, s.PartitionCentre, partitionOf)
		k.group(sides[2], func(a *Readout) int { return a.Partition + shift })
		if stacked, err = k.isStack(); err != nil {
			return nil, err
		}
	} else if sides[2].grid <= 1 { // the header describes a slice, so the volume is taken for a cube
		sides[2] = sides[0]
	}
	// Shots that leave their plane, or turn from one partition to the next, make one volume.
	volume := hasPath && !stacked
	if volume {
		sides[2].image = sides[2].grid
		k.group(extent{grid: 1, image: 1}, func(*Readout) int { return 0 })
	}
	if err := k.describe(sides, volume); err != nil {
		return nil, err
	}
	if !hasPath {
		s.Note("the file says that the scan is %.20q but does not store its trajectory, so that must come from --trajectory", s.Trajectory)
		k.explainOrder()
		return nil, nil
	}
	u, stored, err := k.addTrajectory(reach, sides, volume)
	switch {
	case spatial:
		s.variable.TrajectoryZ = k.heights(func(_ *Readout, third float64) float64 { return third / u.per[2] })
	case volume:
		n := sides[2].grid
		s.variable.TrajectoryZ = k.heights(func(a *Readout, _ float64) float64 { return float64(a.Partition+shift-n/2) / float64(n) })
	}
	return stored, err
}

// explainOrder tells a user who must supply the trajectory how the shots are not as they were acquired.
func (k *stack) explainOrder() {
	if k.uneven() {
		k.Warn("some frames or slices have fewer than %d shots and repeat theirs, so the image is wrong unless the trajectory "+
			"repeats them too; save the k-space with `mrirecon convert`, and leave those out", k.shotCount)
	}
	for _, shots := range k.shots {
		if !slices.IsSortedFunc(shots, func(a, b *Readout) int { return cmp.Compare(a.Number, b.Number) }) {
			k.Note("the shots are in the order of their line counter, not of their acquisition, and the trajectory must be too")
			return
		}
	}
}

// group sorts the shots into planes, along an axis z.
func (k *stack) group(z extent, index func(*Readout) int) {
	k.z, k.shots, k.shotCount, k.partitions = z, map[plane][]*Readout{}, 0, nil
	for _, a := range k.lines {
		at := plane{k.sliceAt[a.Slice], k.frameAt[a.frame()], index(a)}
		k.shots[at] = append(k.shots[at], a)
		k.shotCount, k.partitions = max(k.shotCount, len(k.shots[at])), append(k.partitions, at.partition)
	}
	k.partitions = slices.Compact(k.partitions)
}

func (k *stack) describe(sides [3]extent, volume bool) error {
	if err := k.checkPlanes(); err != nil {
		return err
	}
	if err := k.setShape([]int{k.shotCount, k.samples}, array.Shot, array.Sample); err != nil {
		return err
	}
	v := k.variable
	v.Shape[0] *= k.z.image
	v.Open, v.ImageSize = opener(k.read), map[array.Axis]int{}
	axes, across := []array.Axis{array.X, array.Y}, array.Slice
	if volume {
		axes, across = append(axes, array.Z), array.Z
	}
	for i, axis := range axes {
		if sides[i].image > 0 {
			v.ImageSize[axis] = sides[i].image
		}
	}
	k.setGeometry(sides[0], sides[1], sides[2], across)
	return nil
}

// addTrajectory settles the units, and attaches kx and ky in them.
func (k *stack) addTrajectory(reach float64, sides [3]extent, volume bool) (u units, stored *container.Variable, err error) {
	if k.PathUnit[0] != 0 {
		u = units{per: k.PathUnit}
		k.variable.Trajectory = k.trajectoryIn(u)
		return u, nil, nil
	}
	remedy := "save the k-space and the trajectory as arrays, and use --trajectory and --trajectory-units"
	if !volume {
		stored = k.trajectoryIn(units{per: [3]float64{1, 1}})
		remedy = "give the variable " + stored.Name + " with --trajectory and --trajectory-units"
	}
	u, found, sure := k.inferUnits(reach, sides)
	if !found {
		const problem = "the trajectory reaches %.4g, which fits no usual unit for the header's matrix; %s"
		if volume {
			return u, nil, container.Unsupported(problem, reach,
				"save the readouts and their path, which `mrirecon info` lists, with `mrirecon convert`, scale the path, and use --trajectory")
		}
		k.Note(problem, reach, remedy)
		return u, stored, nil
	}
	k.variable.Trajectory = k.trajectoryIn(u)
	k.Note("took the trajectory to be in %s", u.name)
	if !sure {
		k.Warn("in %s the trajectory stops short of the header's matrix, so its units may be others and the image's scale wrong; if so, %s", u.name, remedy)
	}
	return u, stored, nil
}

// uneven reports whether some planes have fewer shots than others, and complete whether all have any.
func (k *stack) uneven() bool { return len(k.lines) != k.shotCount*len(k.shots) }
func (k *stack) complete() bool {
	return len(k.shots) == len(k.slices)*len(k.frameAt)*len(k.partitions)
}

func (k *stack) checkPlanes() error {
	if !k.complete() || k.z.grid > 1 && k.uneven() {
		return container.Unsupported("its slices, frames and partitions do not all have shots alike; " +
			"save the readouts that `mrirecon info` lists with `mrirecon convert`, divide them, and use --trajectory")
	}
	if k.z.grid > maxPartitionGaps*len(k.partitions) {
		return container.Malformed("its header describes %d partitions, but it has only %d; copy or convert the scan again", k.z.grid, len(k.partitions))
	}
	if k.uneven() {
		k.Note("frames or slices with fewer than %d shots repeat theirs to make up the number", k.shotCount)
	}
	if k.z.grid > 1 {
		k.Note("transformed %d partitions into %d slices", len(k.partitions), k.z.image)
		if skipped := k.partitions[len(k.partitions)-1] - k.partitions[0] + 1 - len(k.partitions); skipped > 0 {
			k.Warn("%d partitions are missing between those that were measured, so slices fold onto each other; use the scanner's own images", skipped)
		}
	}
	return nil
}

func (k *stack) shot(at plane, index int) *Readout {
	shots := k.shots[at]
	return shots[index%len(shots)]
}

// read fills a box of the k-space.
func (k *stack) read(dst []byte, start, count []int) error {
	const coil, shot, sample = 2, 3, 4
	for i := range count[0] * count[1] {
		slice, frame := start[0]+i/count[1], start[1]+i%count[1]
		var data []complex64
		var err error
		if k.z.grid == 1 {
			data, err = k.readPlane(plane{slice, frame, 0})
		} else {
			data, err = k.readSlice(slice, frame)
		}
		if err != nil {
			return err
		}
		for c := range count[coil] {
			for s := range count[shot] {
				from := ((start[coil]+c)*k.shotCount+start[shot]+s)*k.samples + start[sample]
				dst = dst[copy(dst, container.Bytes(data[from:][:count[sample]])):]
			}
		}
	}
	return nil
}

// readPlane returns the samples of one plane by coil and shot.
func (k *stack) readPlane(at plane) ([]complex64, error) {
	data := make([]complex64, k.coils*k.shotCount*k.samples)
	var r loaded
	for s := range k.shotCount {
		a := k.shot(at, s)
		if err := k.load(&r, a, 0, k.coils); err != nil {
			return nil, err
		}
		for c := range k.coils { // a stored trajectory follows the samples, whichever way they run
			r.addTo(data[(c*k.shotCount+s)*k.samples:], c, a.Reversed && a.Dimensions < 2)
		}
	}
	return data, nil
}

// readSlice sums a slab's partitions into one slice, by the centred unitary inverse transform.
func (k *stack) readSlice(slice, frame int) ([]complex64, error) {
	partitions, err := k.readPartitions(slice/k.z.image, frame)
	if err != nil {
		return nil, err
	}
	n, z := k.z.grid, slice%k.z.image-k.z.image/2
	data := make([]complex64, len(partitions[0]))
	for i, partition := range partitions {
		weight := complex64(cmplx.Rect(1/math.Sqrt(float64(n)), 2*math.Pi*float64(z*(k.partitions[i]-n/2))/float64(n)))
		for j, v := range partition {
			data[j] += weight * v
		}
	}
	return data, nil
}

// readPartitions keeps the slab that it reads, since each of its slices needs all of it.
func (k *stack) readPartitions(slab, frame int) ([][]complex64, error) {
	k.mutex.Lock()
	defer k.mutex.Unlock()
	if k.held == nil || k.slab != slab {
		k.slab, k.held = slab, map[int][][]complex64{}
	}
	if partitions, ok := k.held[frame]; ok {
		return partitions, nil
	}
	var partitions [][]complex64
	for _, partition := range k.partitions {
		at := plane{slab, frame, partition}
		if same, err := k.aligned(at, 1); !same {
			return nil, cmp.Or(err, container.Unsupported("some of its shots turn from one partition to the next; "+
				"save the k-space and the trajectory as arrays, and use --trajectory"))
		}
		data, err := k.readPlane(at)
		if err != nil {
			return nil, err
		}
		partitions = append(partitions, data)
	}
	k.held[frame] = partitions
	return partitions, nil
}
