package receiver

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// verdict says where a tone comes from. Only a fault is removed.
type verdict int

const (
	signal verdict = iota
	likelyFault
	fault
)

// judge tells a tone from the object's signal. A bright point of the object is a tone too, with a
// phase that advances evenly from line to line. But the coils see it as they see the object around it.
func (r *readouts) judge(h heard, all []heard, lines []*line, o *object) verdict {
	const (
		foreignInside, foreignBeside = 0.25, 0.5
		// The object's own patterns stay under this. Its faint rim has less reliable ones.
		own, rim = 0.05, 0.03
		// With fewer coils, a stripe of the object has one pattern, as a tone does.
		enoughCoils = 4
		// An object has an echo of so many times the usual power. Without one, the points are all there is.
		leastEcho = 40
	)
	e, places, usual := r.evidenceFor(h.tone, lines), h.places, usualPower(lines)
	switch {
	case !e.lasts || !h.offset && h.power()*float64(r.size[2]) < usual:
		return signal
	case places == nil && e.pure && e.level:
		return fault // no object fills the field of view with a spectrum so even
	case o.echo < leastEcho*usual || o.echo < all[0].power() || !h.offset && crowded(h, all) || r.inLineWithSignal(h, all):
		return signal
	}
	// A tone whose strength changes from line to line may come from anywhere on its line across the image.
	foreign, brightness, steady := 1.0, 0.0, false
	if places == nil || !e.level {
		across := [3]float64{math.NaN(), math.NaN(), h.frequency / float64(r.size[2])}
		if r.Outline.OffGrid() {
			across[2] = math.NaN()
		}
		foreign = o.foreign(h.pattern, across)
	}
	if !e.level && r.coils < enoughCoils {
		return signal
	}
	if places == nil && foreign > foreignInside {
		return fault
	}
	for _, at := range places {
		foreign = min(foreign, o.foreign(h.pattern, at))
		if steady = steady || at[0] == 0 && at[1] == 0; !math.IsNaN(at[0]) {
			brightness = max(brightness, o.power[o.pixel(at)]/slices.Max(o.power))
		}
	}
	inside := brightness > rim || h.offset && brightness > 0
	switch {
	case places == nil || !e.pure:
		return signal
	case inside && foreign > foreignInside, (steady || brightness > 0) && foreign > foreignBeside:
		return fault
	// Where the pattern cannot tell, a dot on the line through the middle is suspect if it lacks the object's phase.
	case foreign > foreignBeside,
		steady && !crowded(h, all) && inside && !o.folded && (r.coils == 1 || foreign > own) && o.turn(h.pattern, cmplxs.Sum(h.fitted), h.frequency/float64(r.size[2])) > math.Pi/4:
		return likelyFault
	}
	return signal
}

// inLineWithSignal reports whether a dot lies on one line along the readout with an earlier one that is the object's.
// They are then the sharp features of a stripe, and the fainter ones are measured too poorly to judge.
func (r *readouts) inLineWithSignal(h heard, all []heard) bool {
	for _, other := range all {
		if other.tone == h.tone {
			break
		}
		if other.verdict == signal && other.power() > h.power() && slices.ContainsFunc(other.places, func(a [3]float64) bool {
			return slices.ContainsFunc(h.places, func(b [3]float64) bool {
				return math.Hypot((a[0]-b[0])*float64(r.size[0]), (a[1]-b[1])*float64(r.size[1])) < 2
			})
		}) {
			return true
		}
	}
	return false
}

// crowded reports whether a tone shares its frequency with another pattern that may be the object's. The
// two are then likely to be mixtures of several points of the object, and neither need look like any of them.
func crowded(h heard, all []heard) bool {
	const faintest = 0.02
	return slices.ContainsFunc(all, func(other heard) bool {
		return other.tone != h.tone && other.parent != h.tone && !other.offset && math.Abs(other.frequency-h.frequency) < 1 && other.power() > faintest*h.power()
	})
}

// power returns the mean power that the tone adds to a sample, summed over the coils.
func (h heard) power() float64 {
	sum := 0.0
	for _, amplitude := range h.fitted {
		sum += num.Power(amplitude)
	}
	return real(linalg.Dot(h.pattern, h.pattern)) * sum / float64(len(h.fitted))
}

// dots returns the places in the image at which a tone would be a point, or nil if it is spread
// across the image. Undersampling may leave several places in doubt.
func (r *readouts) dots(h heard) (places [][3]float64, err error) {
	const gathered, rival, mostPlaces = 0.35, 0.85, 32
	x := h.frequency / float64(r.size[2])
	if r.Outline.OffGrid() {
		// Only a point on the axis of the trajectory gives every shot the same frequency.
		switch {
		case h.offset || r.Outline.Z == 1 && math.Abs(h.frequency) < 1:
			return [][3]float64{{}}, nil
		case math.Abs(h.frequency) < 1:
			return [][3]float64{{math.NaN(), 0, 0}}, nil
		}
		return nil, nil
	}
	size := [3]int{1, 2*r.size[0] - 1/r.size[0], 2*r.size[1] - 1/r.size[1]} // twice as fine, where there is an axis
	plan, err := scan.Transform(size)
	if err != nil {
		return nil, err
	}
	image, power, total, inPeaks := make([]complex128, size[1]*size[2]), make([]float64, size[1]*size[2]), 0.0, 0.0
	for frame := range r.Outline.Frames {
		clear(image)
		weight, peak := 0.0, 0.0
		for i, w := range h.weights[frame*r.perFrame():][:r.perFrame()] {
			amplitude := h.amplitudes[frame*r.perFrame()+i]
			image[i/r.size[1]*size[2]+i%r.size[1]], weight, total = num.Scaled(amplitude, w), weight+w, total+w*num.Power(amplitude)
		}
		if err := plan.Inverse(image, image); err != nil {
			return nil, err
		}
		for i := 0; i < len(image) && weight > 0; i++ {
			p := num.Power(num.Scaled(image[i], math.Sqrt(float64(len(image))/weight)))
			power[i], peak = power[i]+p, max(peak, p)
		}
		inPeaks += peak
	}
	if h.offset {
		places = append(places, [3]float64{})
	} else if inPeaks < gathered*total {
		return nil, nil
	}
	least := rival * slices.Max(power)
	for i, p := range power {
		if p >= least && len(places) < mostPlaces {
			places = append(places, [3]float64{float64(i/size[2]-size[1]/2) / float64(size[1]), float64(i%size[2]-size[2]/2) / float64(size[2]), x})
		}
	}
	return places, nil
}
