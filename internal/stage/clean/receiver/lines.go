package receiver

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// readouts is a scan seen as lines along one of its axes. They are numbered by frame, and then
// along the other two axes.
type readouts struct {
	Input
	coils int
	// axes, size and strides describe a frame's samples, with the readout last. order says which of the scan's axes each is.
	axes                 [3]array.Axis
	size, strides, order [3]int
}

func newReadouts(in Input, axis int) *readouts {
	r := &readouts{Input: in, coils: scan.Outline(in.Source).Len(array.Coil), order: [3][3]int{{1, 2, 0}, {0, 2, 1}, {0, 1, 2}}[axis]}
	axes, size := layout(in.Outline)
	for i, from := range r.order {
		r.axes[i], r.size[i], r.strides[i] = axes[from], size[from], scan.Stride(size[:], from)
	}
	return r
}

// likelyReadouts returns the scan along each axis that may be its readout: those along which the
// measured samples follow one another the most.
func likelyReadouts(in Input) (likely []*readouts) {
	const shortest, probes = 16, 512
	var shares []float64
	for axis := 2; axis >= 0 && (axis == 2 || !in.Outline.OffGrid()); axis-- {
		r := newReadouts(in, axis)
		if r.size[2] < shortest {
			continue
		}
		measured, followed := 1, 1
		for i := range probes {
			if line, x := i*r.count()/probes, i*37%(r.size[2]-1); r.measured(line, x) {
				if measured++; r.measured(line, x+1) {
					followed++
				}
			}
		}
		likely, shares = append(likely, r), append(shares, float64(followed)/float64(measured))
	}
	for i := len(likely) - 1; i >= 0; i-- {
		if shares[i] < 0.9*slices.Max(shares) {
			likely = slices.Delete(likely, i, i+1)
		}
	}
	return likely
}

func (r *readouts) perFrame() int { return r.size[0] * r.size[1] }

func (r *readouts) count() int { return r.Outline.Frames * r.perFrame() }

// first returns the index of a line's first sample in its frame.
func (r *readouts) first(line int) int {
	return line%r.perFrame()/r.size[1]*r.strides[0] + line%r.size[1]*r.strides[1]
}

func (r *readouts) measured(line, x int) bool {
	return r.Outline.Operator.Weight(line/r.perFrame(), r.first(line)+x*r.strides[2]) > 0
}

// read returns a box of one frame, with the axis coil and then those of the readouts.
func (r *readouts) read(source scan.Source, frame int, from, size [3]int) ([]complex128, error) {
	start, count := make([]int, len(source.Axes)), slices.Clone(source.Shape)
	for i, axis := range source.Axes {
		if at := slices.Index(r.axes[:], axis); at >= 0 {
			start[i], count[i] = from[at], size[at]
		} else if axis == array.Frame {
			start[i], count[i] = frame, 1
		}
	}
	box, err := scan.ReadBox(nil, source, start, count)
	if err == nil {
		box, err = box.Arrange(array.Coil, r.axes[0], r.axes[1], r.axes[2])
	}
	if err != nil {
		return nil, err
	}
	return box.Data, nil
}

// line is one readout.
type line struct {
	number int
	// samples has a row for each coil, and is zero where nothing was measured.
	samples  []complex128
	measured []bool
	// weights are the inverse of the power around each sample. They keep the echo out of every fit.
	weights []float64
}

func (l *line) coil(i int) []complex128 { return l.samples[i*len(l.measured):][:len(l.measured)] }

// newLine takes over the samples of a line. It returns nil if none was measured.
func (r *readouts) newLine(number int, samples []complex128) *line {
	n := r.size[2]
	l := &line{number: number, samples: samples, measured: make([]bool, n), weights: make([]float64, n)}
	frame, first := number/r.perFrame(), r.first(number)
	for x := range n {
		l.measured[x] = r.Outline.Operator.Weight(frame, first+x*r.strides[2]) > 0
		for i := x; !l.measured[x] && i < len(samples); i += n {
			samples[i] = 0
		}
	}
	if !slices.Contains(l.measured, true) {
		return nil
	}
	l.weigh()
	return l
}

// weigh sets the weights from the samples as they now are. No sample
// counts for much more than the usual one, lest a stretch that a filter has emptied decides all.
func (l *line) weigh() {
	const reach = 6
	weights, n := l.weights, len(l.weights)
	power := make([]float64, n)
	for row := range slices.Chunk(l.samples, n) {
		for x, v := range row {
			power[x] += num.Power(v)
		}
	}
	sums := make([]float64, 0, n/reach+1)
	for first := 0; first < n; first += reach {
		sum, count := 0.0, 0
		for x := first; x < min(first+reach, n); x++ {
			if l.measured[x] {
				sum, count = sum+power[x], count+1
			}
		}
		sums = append(sums, sum/float64(max(count, 1)))
	}
	levels := make([]float64, len(sums))
	for i := range sums {
		levels[i] = (sums[max(i-1, 0)] + 2*sums[i] + sums[min(i+1, len(sums)-1)]) / 4
	}
	sorted := slices.DeleteFunc(slices.Clone(levels), func(v float64) bool { return v < 1e-290 })
	clear(weights)
	if slices.Sort(sorted); len(sorted) == 0 {
		return
	}
	for x := range weights {
		if l.measured[x] {
			weights[x] = 1 / max(levels[x/reach], sorted[len(sorted)/4])
		}
	}
}

// measuredLines lists the lines that were measured.
func (r *readouts) measuredLines() (numbers []int) {
	for number := range r.count() {
		for _, eighths := range [...]int{4, 3, 5, 1, 7} {
			if r.measured(number, eighths*r.size[2]/8) {
				numbers = append(numbers, number)
				break
			}
		}
	}
	return numbers
}

// spread picks at most so many of some lines, from all over the scan. Those nearest to DC come first.
func (r *readouts) spread(numbers []int, most int) []int {
	picks := make([]int, min(most, len(numbers)))
	for i := range picks {
		// The pick within each stretch varies, so that it does not keep step with the frames or the planes.
		first, end := i*len(numbers)/len(picks), (i+1)*len(numbers)/len(picks)
		picks[i] = numbers[first+(end-first)*(i*89%144)/144]
	}
	distance := func(number int) float64 {
		at := num.Place(number, [3]int{0, r.size[0], r.size[1]})
		return math.Hypot(float64(at[1]-r.size[0]/2)/float64(r.size[0]), float64(at[2]-r.size[1]/2)/float64(r.size[1]))
	}
	slices.SortStableFunc(picks, func(a, b int) int { return cmp.Compare(distance(a), distance(b)) })
	return picks
}

// lines reads some measured lines.
func (r *readouts) lines(ctx context.Context, numbers []int) (lines []*line, err error) {
	for _, number := range numbers {
		at := num.Place(number, [3]int{0, r.size[0], r.size[1]})
		samples, err := r.read(r.Source, at[0], [3]int{at[1], at[2], 0}, [3]int{1, 1, r.size[2]})
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		lines = append(lines, r.newLine(number, samples))
	}
	return lines, nil
}

// each visits all the measured lines.
func (r *readouts) each(ctx context.Context, visit func(*line)) error {
	n := r.size[2]
	for plane := 0; plane < r.Outline.Frames*r.size[0] && ctx.Err() == nil; plane++ {
		box, err := r.read(r.Source, plane/r.size[0], [3]int{plane % r.size[0], 0, 0}, [3]int{1, r.size[1], n})
		if err != nil {
			return err
		}
		samples := make([]complex128, r.coils*n)
		for i := range r.size[1] {
			for coil := range r.coils {
				copy(samples[coil*n:][:n], box[(coil*r.size[1]+i)*n:])
			}
			if l := r.newLine(plane*r.size[1]+i, samples); l != nil {
				visit(l)
			}
		}
	}
	return ctx.Err()
}
