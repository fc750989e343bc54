package readouts

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats/internal/container"
)

const (
	// A k-space may be maxSparsity times the size of its samples, or maxUnbacked bytes if that is more.
	maxSparsity = 4096
	maxUnbacked = 64 << 20
	// maxNoiseSamples for each coil are plenty for a covariance.
	maxNoiseSamples = 1 << 16
)

// scan is a Scan on its way to becoming a variable.
type scan struct {
	*Scan
	variable *container.Variable

	// lines are sorted by their counters, so that their order in the file does not matter.
	lines []*Readout
	// strays are calibration lines in a frame that has no image.
	noise, navigators, strays []*Readout
	coils                     int
	// slices holds one readout of each slice, in the order of the slice axis.
	slices  []*Readout
	sliceAt map[int]int
	frameAt map[frameKey]int
	// noiseGain is the variance of a point of k-space over that of one sample.
	noiseGain float64
}

// frameKey holds the counters that make up the frame axis, slowest first.
type frameKey [5]int

var frameCounters = [...]string{"contrasts", "sets", "repetitions", "cardiac phases", "values of a user counter"}

func (a *Readout) frame() frameKey { return frameKey{a.Contrast, a.Set, a.Repetition, a.Phase, a.User} }

func newScan(in Scan) (*scan, error) {
	in.Notes, in.Warnings = slices.Clone(in.Notes), slices.Clone(in.Warnings)
	in.SetAside()
	s := &scan{Scan: &in, noiseGain: 1, variable: &container.Variable{Name: in.Name, Type: container.TypeOf[complex64]()}}
	var lines []*Readout
	auxiliary := 0
	for _, a := range in.Readouts {
		switch {
		case a.Coils <= 0 || a.Kept() <= 0:
		case a.Kind == Noise:
			s.noise = append(s.noise, a)
		case a.Kind == Auxiliary:
			auxiliary++
		case a.Kind == PhaseCorrection:
			s.navigators = append(s.navigators, a)
		default:
			lines = append(lines, a)
		}
	}
	if in.Trajectory != EPI && !slices.ContainsFunc(lines, func(a *Readout) bool { return a.Reversed }) {
		auxiliary, s.navigators = auxiliary+len(s.navigators), nil
	}
	if len(lines) == 0 {
		return nil, container.Unsupported("it has %d noise and %d auxiliary readouts, but none of an image; open the imaging measurement", len(s.noise), auxiliary)
	}
	if auxiliary > 0 {
		s.Note("left out %d navigator, phase-correction and other auxiliary readouts", auxiliary)
	}
	slices.SortStableFunc(lines, func(a, b *Readout) int {
		return cmp.Or(a.Partition-b.Partition, a.Line-b.Line, a.Average-b.Average, a.Segment-b.Segment, cmp.Compare(a.Number, b.Number))
	})
	imaging := slices.DeleteFunc(slices.Clone(lines), (*Readout).calibrationOnly)
	if len(imaging) > 0 {
		s.variable.Role = container.KSpace
	} else {
		imaging = lines // a reference scan, which is read only if asked for or alone
	}
	s.coils = imaging[0].Coils
	s.orderSlices(imaging)
	s.orderFrames(imaging)
	total := len(lines)
	s.lines = slices.DeleteFunc(lines, func(a *Readout) bool {
		_, hasSlice := s.sliceAt[a.Slice]
		_, hasFrame := s.frameAt[a.frame()]
		if hasSlice && !hasFrame && a.Coils == s.coils {
			s.strays = append(s.strays, a)
		}
		return !hasSlice || !hasFrame || a.Coils != s.coils
	})
	if unused := total - len(s.lines) - len(s.strays); unused > 0 {
		s.Note("left out %d calibration lines of other slices or coils than the image's", unused)
	}
	s.navigators = slices.DeleteFunc(s.navigators, func(a *Readout) bool { return a.Coils != s.coils })
	return s, nil
}

func (s *scan) orderFrames(imaging []*Readout) {
	s.frameAt = map[frameKey]int{}
	for _, a := range imaging {
		s.frameAt[a.frame()] = 0
	}
	keys := slices.SortedFunc(maps.Keys(s.frameAt), func(a, b frameKey) int { return slices.Compare(a[:], b[:]) })
	for i, key := range keys {
		s.frameAt[key] = i
	}
	var parts []string
	for i, name := range frameCounters {
		values := map[int]bool{}
		for _, key := range keys {
			values[key[i]] = true
		}
		if len(values) > 1 {
			parts = append(parts, fmt.Sprint(len(values), " ", name))
		}
	}
	if len(parts) > 0 {
		s.Note("the frame axis holds %s", strings.Join(parts, ", each with "))
	}
}

// setShape gives the variable its axes, after slice, frame and coil.
func (s *scan) setShape(lengths []int, axes ...array.Axis) error {
	v := s.variable
	v.Shape = append([]int{len(s.slices), len(s.frameAt), s.coils}, lengths...)
	v.Axes = append([]array.Axis{array.Slice, array.Frame, array.Coil}, axes...)
	size, err := container.ByteSize(v.Shape, v.Type)
	if err != nil {
		return err
	}
	var measured int64
	for _, a := range s.lines {
		measured += int64(a.Kept()) * int64(a.Coils) * int64(v.Type.Size())
	}
	if size > max(maxUnbacked, measured*maxSparsity) {
		return container.Malformed("its header and counters describe a k-space of %s, but it has only %d readouts; copy or convert the scan again",
			array.FormatShape(v.Shape), len(s.lines))
	}
	return nil
}

// companion returns a variable with the k-space's axes but the coil axis.
func (s *scan) companion(role container.Role, t container.Type, read container.ReaderFunc) *container.Variable {
	const coilAxis = 2
	v := s.variable
	return &container.Variable{
		Name: v.Name + "_" + string(role), Role: role, Type: t, Open: opener(read),
		Shape: slices.Delete(slices.Clone(v.Shape), coilAxis, coilAxis+1), Axes: slices.Delete(slices.Clone(v.Axes), coilAxis, coilAxis+1),
	}
}

func opener(read container.ReaderFunc) func() (container.Reader, error) {
	return func() (container.Reader, error) { return read, nil }
}

// addNoise attaches the noise scans, scaled to the noise in k-space. The variance of a sample is
// inversely proportional to its dwell time. The receiver's filter dims the edges of the band, by
// the factor bandwidth on average, but not the middle where the image lies. Removing
// oversampling is unitary, and changes nothing more.
func (s *scan) addNoise() error {
	bandwidth := s.NoiseBandwidth
	noise := slices.DeleteFunc(s.noise, func(a *Readout) bool { return a.Coils != s.coils })
	slices.SortStableFunc(noise, func(a, b *Readout) int { return cmp.Compare(a.Number, b.Number) })
	if !positive(bandwidth) || bandwidth > 1 {
		bandwidth = 1
	}
	rows := make([][]complex64, s.coils)
	var r loaded
	for _, a := range noise {
		if len(rows[0]) >= maxNoiseSamples {
			break
		}
		if err := s.load(&r, a, 0, s.coils); err != nil {
			return err
		}
		if !slices.ContainsFunc(r.values, func(x complex64) bool { return x != 0 }) {
			continue // from a simulation without noise
		}
		variance := s.noiseGain / bandwidth
		if dwell := s.slices[0].Dwell; positive(dwell) && positive(a.Dwell) {
			variance *= a.Dwell / dwell
		}
		for coil := range rows {
			samples := make([]complex64, a.Kept())
			r.addTo(samples, coil, false)
			scale(samples, math.Sqrt(variance))
			rows[coil] = append(rows[coil], samples...)
		}
	}
	if len(rows[0]) > 0 {
		s.variable.Noise = container.InMemory(&array.Array[complex64]{
			Shape: []int{s.coils, len(rows[0])}, Axes: []array.Axis{array.Coil, array.Sample}, Data: slices.Concat(rows...),
		})
		s.variable.Noise.Role = container.Noise
	}
	return nil
}

func scale(values []complex64, factor float64) {
	f := float32(factor)
	for i, v := range values {
		values[i] = complex(real(v)*f, imag(v)*f)
	}
}
