package receiver

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mrirecon/mrirecon/internal/engine/fft"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/num"
)

// spectrum has the power along the readout of each of some lines, summed over the coils, and their mean.
type spectrum struct {
	lines [][]float64
	mean  []float64
}

// add takes the transform of a line, with a row for each coil, as one of so many.
func (s *spectrum) add(rows []complex128, count int) {
	power := make([]float64, len(s.mean))
	for first := 0; first < len(rows); first += len(power) {
		for x, v := range rows[first:][:len(power)] {
			power[x] += num.Power(v)
		}
	}
	s.lines = append(s.lines, power)
	floats.AddScaled(s.mean, 1/float64(count), power)
}

// beside returns the usual power near a bin, and whether the bin is a peak of over so many times that.
func (s *spectrum) beside(x int, times float64) (usual float64, isPeak bool) {
	const nearest, furthest = 2, 8
	n, p := len(s.mean), s.mean[x]
	if p <= s.mean[(x+1)%n] || p < s.mean[(x+n-1)%n] {
		return 0, false
	}
	near := make([]float64, 0, 2*furthest)
	for step := nearest; step <= furthest; step++ {
		near = append(near, s.mean[(x+step)%n], s.mean[(x+n-step)%n])
	}
	slices.Sort(near)
	return near[len(near)/2], p > times*near[len(near)/2]
}

// reachedByMost reports whether three lines in four have more than some power in a bin.
func (s *spectrum) reachedByMost(x int, power float64) bool {
	above := 0
	for _, l := range s.lines {
		if l[x] > power {
			above++
		}
	}
	return 4*above >= 3*len(s.lines)
}

// peaks returns a tone to try at each frequency where the lines have more power than beside it, strongest first.
func peaks(lines []*line, coils int) (found []*tone) {
	// A low peak must show in most lines, and at both of their ends. A towering one may come and go,
	// or drift, and only its pattern over the coils can then tell it from signal.
	const low, inMostLines, atTheEnds, towering = 1.7, 0.45, 0.9, 8
	const faintest = 5 // times one coil's power; no weaker tone could be judged
	n, mix := len(lines[0].weights), subduing(lines, coils)
	transform, rows, mixed := fft.NewAxis[float64](coils, n, 1), make([]complex128, coils*n), make([]complex128, coils*n)
	plain, subdued := spectrum{mean: make([]float64, n)}, spectrum{mean: make([]float64, n)}
	for _, l := range lines {
		for coil := range coils {
			for x, v := range l.coil(coil) {
				rows[coil*n+x] = num.Scaled(v, l.weights[x])
			}
		}
		transform.Inverse(num.Parts(rows), num.Parts(rows), 1/math.Sqrt(cmp.Or(floats.Sum(l.weights), 1)))
		clear(mixed)
		mix.Mix(mixed, rows, n)
		plain.add(rows, len(lines))
		subdued.add(mixed, len(lines))
	}
	for x := range n {
		frequency := float64(x - n/2)
		_, towers := plain.beside(x, towering)
		usual, isPeak := subdued.beside(x, max(low, 1+faintest/float64(coils)))
		height := subdued.mean[x] - usual
		if towers = towers && coils > 1; towers ||
			isPeak && subdued.reachedByMost(x, usual+inMostLines*height) && atBothEnds(lines, mix, frequency) > atTheEnds*height {
			found = append(found, &tone{frequency: frequency, towers: towers})
		}
	}
	power := func(t *tone) float64 { return plain.mean[int(t.frequency)+n/2] }
	slices.SortStableFunc(found, func(a, b *tone) int { return cmp.Compare(power(b), power(a)) })
	return found
}

// subduing returns a mixing of the coils in which the strongest patterns, which are mostly the object's, count for less.
func subduing(lines []*line, coils int) linalg.Matrix {
	const (
		floor = 0.3 // of the mean power, under which a pattern is not raised
		step  = 3   // between the samples that are used
	)
	weighted := make([]complex128, 0, coils*len(lines)*(len(lines[0].weights)/step+1))
	for coil := range coils {
		for _, l := range lines {
			for x := 0; x < len(l.weights); x += step {
				weighted = append(weighted, num.Scaled(l.coil(coil)[x], math.Sqrt(l.weights[x])))
			}
		}
	}
	powers, rows := linalg.Covariance(weighted, coils).Eigen()
	least := cmp.Or(floor*floats.Sum(powers)/float64(coils), 1)
	return rows.Top(coils).ScaledRows(func(i int) float64 { return 1 / math.Sqrt(powers[i]+least) })
}

// atBothEnds returns the power of a peak, as the two ends of the lines agree on it. The object's signal has faded there.
func atBothEnds(lines []*line, mix linalg.Matrix, frequency float64) float64 {
	n, coils := len(lines[0].weights), mix.Columns
	wave, weights := waveOf(frequency, n), make([]float64, n)
	ends, sum := [2][]complex128{make([]complex128, coils), make([]complex128, coils)}, complex128(0)
	for _, l := range lines {
		first, end := slices.Index(l.measured, true), n
		for !l.measured[end-1] {
			end--
		}
		quarter := (end - first) / 4
		for i, from := range [2]int{first, end - quarter} {
			clear(weights)
			copy(weights[from:], l.weights[from:][:quarter])
			project(ends[i], l.samples, weights, wave)
		}
		sum += num.Scaled(linalg.Dot(mix.Apply(ends[0], 1), mix.Apply(ends[1], 1)), floats.Sum(l.weights))
	}
	return cmplx.Abs(sum) / float64(len(lines))
}
