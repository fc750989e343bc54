package receiver

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/num"
)

// tone is one frequency along the readout, with one pattern over the coils and an amplitude in
// each line. An offset is a tone of no frequency whose amplitude is always 1.
type tone struct {
	// frequency is in cycles per readout, which is also its distance in pixels from the middle of the image.
	frequency float64
	// towers says that its peak is far above the frequencies beside it.
	offset, towers bool
	wave           []complex128
	// filter combines the coils so that the pattern passes whole, with as little as can be of the
	// object at that frequency. leak is the power that gets through, at a weight of 1.
	pattern, filter []complex128
	leak            float64
	// parent is nil, or a stronger tone of the same source.
	parent *tone
	// fitted has the amplitude that is now taken off each of the lines in the search.
	fitted []complex128
}

func waveOf(frequency float64, n int) []complex128 {
	wave, turn := make([]complex128, n), cmplx.Rect(1, -2*math.Pi*frequency/float64(n))
	value := cmplx.Rect(1, 2*math.Pi*frequency*float64(n/2)/float64(n))
	for x := range wave {
		wave[x], value = value, value*turn
	}
	return wave
}

// project sets each entry of dst to the weighted mean of a row over the wave, and returns the sum of the weights.
func project(dst, rows []complex128, weights []float64, wave []complex128) (sum float64) {
	weighted := make([]complex128, len(wave))
	for x, w := range weights {
		weighted[x], sum = num.Scaled(wave[x], w), sum+w
	}
	for i := range dst {
		if dst[i] = 0; sum > 0 {
			dst[i] = num.Scaled(linalg.Dot(weighted, rows[i*len(wave):]), 1/sum)
		}
	}
	return sum
}

// scatter returns the weighted mean of v·vᴴ, over what the coils hold in each line at some frequencies.
func scatter(lines []*line, coils int, frequencies ...float64) linalg.Square {
	count := len(lines) * len(frequencies)
	all, one := make([]complex128, coils*count), make([]complex128, coils)
	for i, frequency := range frequencies {
		wave := waveOf(frequency, len(lines[0].weights))
		for j, l := range lines {
			scale := math.Sqrt(project(one, l.samples, l.weights, wave))
			for coil, v := range one {
				all[coil*count+i*len(lines)+j] = num.Scaled(v, scale)
			}
		}
	}
	return linalg.Covariance(all, coils)
}

// add adds the tone to the measured samples of a line.
func (t *tone) add(l *line, amplitude complex128) {
	for coil, p := range t.pattern {
		row, p := l.coil(coil), p*amplitude
		for x, v := range t.wave {
			if l.measured[x] {
				row[x] += p * v
			}
		}
	}
}

// filtered returns a line's coils as the filter combines them.
func (t *tone) filtered(l *line) []complex128 {
	sum := make([]complex128, len(l.weights))
	for coil, f := range t.filter {
		cmplxs.AddScaled(sum, num.Conj(f), l.coil(coil))
	}
	return sum
}

// amplitude returns how much of the tone a line holds, and the weight of that estimate.
func (t *tone) amplitude(l *line) (complex128, float64) {
	var mean [1]complex128
	weight := project(mean[:], t.filtered(l), l.weights, t.wave)
	return mean[0], weight
}

// putBack undoes [tone.takeOff], but for the weights.
func (t *tone) putBack(lines []*line) {
	for i, amplitude := range t.fitted {
		t.add(lines[i], amplitude)
	}
	t.fitted = nil
}

// takeOff fits the tone to the lines, or improves on the last fit, and subtracts it from them.
func (t *tone) takeOff(lines []*line, coils int) {
	// Beside the tone's frequency the coils see nearly the same slice of the object, but no tone.
	const loading = 0.003
	f, n, beside := t.frequency, len(lines[0].weights), linalg.NewSquare(coils)
	first := t.fitted == nil
	if !first {
		beside = scatter(lines, coils, f-3, f-2, f-1, f+1, f+2, f+3)
	}
	factor := linalg.NewSquare(coils)
	factor.Cholesky(beside, loading*beside.Trace()/float64(coils)+1e-12)
	t.putBack(lines)
	if t.wave = waveOf(f, n); t.offset {
		t.pattern = meanOf(lines, coils)
	} else {
		t.pattern = strongestPattern(scatter(lines, coils, f), factor)
	}
	t.filter = slices.Clone(t.pattern)
	factor.Solve(t.filter)
	t.leak = 1 / real(linalg.Dot(t.pattern, t.filter))
	if num.Scale(t.filter, t.leak); !t.offset {
		t.tune(lines, first)
	}
	t.subtract(lines)
}

// subtract takes the tone off some lines, with the frequency and the pattern that it has.
func (t *tone) subtract(lines []*line) {
	t.fitted = nil
	for _, l := range lines {
		amplitude := complex(1, 0)
		if !t.offset {
			amplitude, _ = t.amplitude(l)
		}
		t.fitted = append(t.fitted, amplitude)
		t.add(l, -amplitude)
		l.weigh()
	}
}

// meanOf returns the weighted mean of each coil.
func meanOf(lines []*line, coils int) []complex128 {
	mean, one, wave, total := make([]complex128, coils), make([]complex128, coils), waveOf(0, len(lines[0].weights)), 0.0
	for _, l := range lines {
		weight := project(one, l.samples, l.weights, wave)
		cmplxs.AddScaled(mean, complex(weight, 0), one)
		total += weight
	}
	num.Scale(mean, 1/total)
	return mean
}

// strongestPattern returns the unit vector in which a scatter most exceeds a background, given the Cholesky factor of that.
func strongestPattern(at, background linalg.Square) []complex128 {
	const rounds = 20
	_, rows := at.Eigen()
	pattern, full := rows.Top(1).Adjoint().Data, at.Full()
	for range rounds {
		background.Solve(pattern)
		pattern = full.Apply(pattern, 1)
		num.Scale(pattern, 1/cmplxs.Norm(pattern, 2))
	}
	return pattern
}

// tune moves the frequency to where the filtered lines have the most power.
func (t *tone) tune(lines []*line, first bool) {
	n, filtered := len(t.wave), make([][]complex128, len(lines))
	for i, l := range lines {
		filtered[i] = t.filtered(l)
	}
	power := func(frequency float64) (sum float64) {
		var mean [1]complex128
		wave := waveOf(frequency, n)
		for i, l := range lines {
			weight := project(mean[:], filtered[i], l.weights, wave)
			sum += weight * num.Power(mean[0])
		}
		return sum
	}
	// Weights that favour the ends of a line give a peak high sidelobes, and the search may have started on one.
	const reach, spacing = 2, 0.25
	for start, step, best := t.frequency, -float64(reach), 0.0; first && step <= reach; step += spacing {
		if p := power(start + step); p > best {
			t.frequency, best = start+step, p
		}
	}
	for _, step := range [...]float64{0.15, 0.02} {
		below, at, above := power(t.frequency-step), power(t.frequency), power(t.frequency+step)
		if curve := 2*at - below - above; curve > 0 {
			t.frequency += min(max(step*(above-below)/(2*curve), -spacing), spacing)
		} else {
			t.frequency += math.Copysign(step, above-below)
		}
	}
	t.wave = waveOf(t.frequency, n)
}
