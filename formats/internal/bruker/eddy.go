package bruker

import (
	"math/cmplx"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// readEddyPhase prepares to take out the phase that eddy currents add along a measured trajectory,
// unless the scanner left it in. The file b0 has the scanner's own factors. They can be made anew from the method.
func (r *raw) readEddyPhase(f *files, shots int) error {
	listed, corrected := r.reco["RecoStageNodes"] != "", r.reco.stage("TRAJ_B0CORR") != nil
	if listed && !corrected || !listed && r.method.text("B0Corr") == "No" {
		return nil
	}
	p := r.path
	if corrected && has(r.folder, "b0") {
		file, err := f.open(filepath.Join(r.folder, "b0"))
		if err != nil {
			return err
		}
		if file.Size == int64(shots)*int64(p.points)*16 {
			p.drift = func(shot int, _ []float32) ([]float64, error) { return p.storedPhase(file, shot) }
		}
	}
	if m := r.readMeasurement(shots); p.drift == nil && m != nil {
		made, err := r.follows(m, shots)
		if err != nil {
			return err
		}
		if made {
			p.drift = func(shot int, points []float32) ([]float64, error) {
				phases, _ := m.combine(shot, points)
				return phases, nil
			}
		}
	}
	if p.drift != nil {
		r.Note("took out the phase of eddy currents, as measured with the trajectory")
	} else if corrected {
		r.doubt("the scanner corrected eddy currents by the file b0, which is missing or does not fit")
	}
	return nil
}

func (p *path) storedPhase(file *container.Input, shot int) ([]float64, error) {
	stored, factors, phases := p.stored, make([]complex128, p.points), make([]float64, p.points)
	stored.Complex = true
	err := container.ReadNumbers(factors, file, int64(shot)*int64(p.points*stored.Size()), stored)
	for i, factor := range factors {
		phases[i] = -cmplx.Phase(factor)
	}
	return phases, err
}

// measurement is the scanner's record of how its gradient coils respond to the method's waveforms.
// Each shot's path is a weighted sum of those responses, and its phase is the same sum of theirs.
type measurement struct {
	coils []gradientCoil
	// eachShot says that there is a waveform for each shot, and not a few that all are made of.
	eachShot bool
}

// gradientCoil is one physical axis.
type gradientCoil struct {
	// along turns a point of traj into cycles per millimetre along this axis.
	along []float64
	// k and phase have each waveform's response at the points of a shot, in cycles per millimetre and radians.
	k, phase [][]float64
}

// readMeasurement returns nil if there is none that fits. The parameters that end in x, y and z
// are for the first, second and third of the axes in PVM_TrajAxis, whichever those are.
func (r *raw) readMeasurement(shots int) *measurement {
	const mostWaveforms = 4
	length, orientation := r.method.count("PVM_TrajSamples", 0, 0), r.method.numbers("PVM_TrajGradOrient")
	first := r.template.DiscardPre - r.method.count("PVM_SpiralNavSize", 0, 0)
	if first < 0 || length < first+r.path.points || len(orientation) != 9 {
		return nil
	}
	m := new(measurement)
	for i, letter := range []string{"x", "y", "z"} {
		axis := r.method.count("PVM_TrajAxis", i, -1)
		if axis < 0 || axis > 2 {
			break
		}
		k, phase := r.method.numbers("PVM_TrajK"+letter), r.method.numbers("PVM_TrajB"+letter)
		waveforms := len(k) / length
		m.eachShot = waveforms == shots && r.method.text("PVM_TrajIntMode") == "Traj_IntAll"
		if waveforms == 0 || len(k)%length != 0 || len(phase) != len(k) || waveforms > mostWaveforms && !m.eachShot || i > 0 && waveforms != len(m.coils[0].k) {
			return nil
		}
		var coil gradientCoil
		for logical := range r.path.dimensions {
			coil.along = append(coil.along, orientation[3*logical+axis]/r.method.number("PVM_TrajKScale", logical, 1))
		}
		for start := first; start < len(k); start += length {
			coil.k, coil.phase = append(coil.k, k[start:][:r.path.points]), append(coil.phase, phase[start:][:r.path.points])
		}
		m.coils = append(m.coils, coil)
	}
	if m.coils == nil {
		return nil
	}
	return m
}

// follows reports whether traj was made from the measurement. Otherwise it is the theoretical path.
func (r *raw) follows(m *measurement, shots int) (bool, error) {
	const rounding = 1e-9 // of the energy, in single precision
	points := make([]float32, r.path.points*r.path.dimensions)
	for _, shot := range []int{0, shots / 3, shots - 1} {
		if err := r.path.readPoints(points, shot); err != nil {
			return false, err
		}
		if _, unexplained := m.combine(shot, points); !(unexplained < rounding) {
			return false, nil
		}
	}
	return true, nil
}

// combine fits a shot's points with the measured waveforms. It returns their phase, and the share of the path's energy that they leave.
func (m *measurement) combine(shot int, points []float32) (phases []float64, unexplained float64) {
	var total, left float64
	phases = make([]float64, len(m.coils[0].k[0]))
	for _, coil := range m.coils {
		rest := make([]float64, len(phases))
		for i, k := range points {
			rest[i/len(coil.along)] += coil.along[i%len(coil.along)] * float64(k)
		}
		total += floats.Dot(rest, rest)
		first, count := 0, len(coil.k)
		if m.eachShot {
			first, count = shot, 1
		}
		// Each waveform loses what it has in common with those before, and so does its phase.
		var ks, bs [][]float64
		for w := first; w < first+count; w++ {
			k, b := slices.Clone(coil.k[w]), slices.Clone(coil.phase[w])
			for j := range ks {
				shared := floats.Dot(k, ks[j]) / floats.Dot(ks[j], ks[j])
				floats.AddScaled(k, -shared, ks[j])
				floats.AddScaled(b, -shared, bs[j])
			}
			if energy := floats.Dot(k, k); energy > 0 {
				weight := floats.Dot(rest, k) / energy
				floats.AddScaled(rest, -weight, k)
				floats.AddScaled(phases, weight, b)
				ks, bs = append(ks, k), append(bs, b)
			}
		}
		left += floats.Dot(rest, rest)
	}
	return phases, left / total
}
