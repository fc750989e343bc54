package pulseq

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/mrirecon/mrirecon/internal/num"
)

// sense is the factor with which a phase of the sequence shows in the data.
type sense int

const (
	absent sense = 0
	// siemens is that of Siemens's raw data. Simulators and other converters may have its opposite.
	siemens sense = 1
)

// bend is the second difference of a phase over three neighbours in k-space. An object's own is near zero on average.
type bend struct {
	expected float64
	// found has the data's as its angle, and the likeness of the neighbours as its magnitude.
	found complex128
}

const (
	mostBends  = 256
	mostCoils  = 4
	leastAngle = 0.5 // of a bend that tells the senses apart
)

func newBend(expected float64, a, b, c []complex64) bend {
	likeness := func(from, to []complex64) complex128 {
		var product complex128
		var before, after float64
		for i := range min(len(from), len(to)) {
			x, y := complex128(from[i]), complex128(to[i])
			product, before, after = product+y*cmplx.Conj(x), before+num.Power(x), after+num.Power(y)
		}
		if !(before*after > 0 && before*after <= math.MaxFloat64) {
			return 0
		}
		return product / complex(math.Sqrt(before*after), 0)
	}
	return bend{expected, likeness(b, c) * cmplx.Conj(likeness(a, b))}
}

// judge returns the sense that explains the bends. It is Siemens's unless another clearly does better.
// It is sure if it does clearly better than the phase's absence, or is that.
func judge(bends []bend) (best sense, sure bool) {
	// lead is how much better one explains them than another, in standard errors.
	lead := func(one, other sense) float64 {
		var sum, squares float64
		for _, b := range bends {
			gain := real(b.found * (cmplx.Rect(1, -float64(one)*b.expected) - cmplx.Rect(1, -float64(other)*b.expected)))
			sum, squares = sum+gain, squares+gain*gain
		}
		return sum / math.Sqrt(squares+1e-9)
	}
	// A few bends, as between the echoes of a train, cannot lead by much. They must then be almost of one mind.
	clearly := min(3, 0.8*math.Sqrt(float64(max(len(bends), 5))))
	best, rival := siemens, absent
	if lead(-siemens, absent) > 0 {
		rival = -siemens
	}
	if lead(rival, best) > clearly {
		return rival, true
	}
	return best, lead(best, absent) > clearly
}

func byCentrality(a, b *shot) int { return byLength(a.k(a.samples/2), b.k(b.samples/2)) }

// fewCoils reads a shot as it is so far understood.
func (l *layout) fewCoils(h *shot) ([]complex64, error) {
	values := make([]complex64, h.Samples*min(h.Coils, mostCoils))
	return values, l.store.read(values, h, 0)
}

// ofEachCoil picks one sample.
func ofEachCoil(values []complex64, samples, sample int) (picked []complex64) {
	for at := sample; at < len(values); at += samples {
		picked = append(picked, values[at])
	}
	return picked
}

// bendsBetweenShots compares whole lines of a grid, and otherwise the samples at which the shots meet.
func (l *layout) bendsBetweenShots(steps []step, stray phases, onGrid bool) (bends []bend, err error) {
	var pairs [][2]step
	for i := 1; i < len(steps); i++ {
		if a, b := steps[i-1], steps[i]; a.to == b.from && a.stride == b.stride && math.Abs(wrapped(stray.over(b)-stray.over(a))) > leastAngle {
			pairs = append(pairs, [2]step{a, b})
		}
	}
	slices.SortStableFunc(pairs, func(a, b [2]step) int {
		if !onGrid {
			return cmp.Compare(l.fromCentralPartition(a[0].to), l.fromCentralPartition(b[0].to))
		}
		return byCentrality(a[0].to, b[0].to)
	})
	for _, pair := range pairs[:min(len(pairs), mostBends)] {
		var values [3][]complex64
		for i, h := range []*shot{pair[0].from, pair[0].to, pair[1].to} {
			if values[i], err = l.fewCoils(h); err != nil {
				return nil, err
			}
			if !onGrid {
				values[i] = ofEachCoil(values[i], h.Samples, h.centralSample())
			}
		}
		bends = append(bends, newBend(stray.over(pair[1])-stray.over(pair[0]), values[0], values[1], values[2]))
	}
	return bends, nil
}

func (l *layout) fromCentralPartition(h *shot) int {
	return max(h.Partition-l.centralPartition(h), l.centralPartition(h)-h.Partition)
}

// bendsWithinShots compares the samples of the most central shots with the receiver's modulation.
func (l *layout) bendsWithinShots(shots []*shot) (bends []bend, err error) {
	const mostShots = 16
	shots = slices.SortedStableFunc(slices.Values(shots), byCentrality)
	for _, h := range shots[:min(len(shots), mostShots)] {
		values, err := l.fewCoils(h)
		if err != nil {
			return nil, err
		}
		m := h.receiver.modulation[h.skipped:]
		sample := func(i int) []complex64 { return ofEachCoil(values, h.Samples, i) }
		for i := 1; i < h.Samples-1; i++ {
			if expected := m[i+1] - 2*m[i] + m[i-1]; math.Abs(wrapped(expected)) > leastAngle {
				bends = append(bends, newBend(expected, sample(i-1), sample(i), sample(i+1)))
			}
		}
	}
	return bends, nil
}
