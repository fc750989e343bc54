package receiver

import (
	"context"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Input is a scan that need not be in memory.
type Input struct {
	// Source has the samples of all coils, with its axes in any order.
	Source scan.Source
	// Outline says where they were measured. Its own k-space may have a single coil that stands in for them.
	Outline scan.Samples
	// Reference is nil, or a separate scan of the centre of k-space.
	Reference *scan.Array
	// What names the scan in remarks.
	What string
}

// heard is a tone with its amplitude in every line of the scan, and the weight of each.
type heard struct {
	*tone
	amplitudes []complex128
	weights    []float64
	// places is nil, or where in the image it may be a point.
	places  [][3]float64
	verdict verdict
	// lingers says that taking it off leaves some of its band.
	lingers bool
}

// WithoutPickup returns a source that gives the samples without interference and a constant offset.
// It is nil if there is nothing to take off.
func WithoutPickup(ctx context.Context, in Input) (mended *scan.Source, remarks scan.Remarks, err error) {
	var offset, interference outcome
	for _, r := range likelyReadouts(in) {
		if mended != nil {
			r.Source = *mended
		}
		// An object with many points would make a full search slow. If the strongest few tones are its own, that is the end.
		all, err := r.examine(ctx, firstTones)
		if err == nil && len(all) == firstTones && slices.ContainsFunc(all, func(h heard) bool { return h.verdict != signal }) {
			all, err = r.examine(ctx, mostTones)
		}
		if err != nil {
			return nil, remarks, err
		}
		var faults []heard
		for _, h := range all {
			if h.offset {
				offset.add(h.verdict)
			} else {
				interference.add(h.verdict)
			}
			if h.verdict == fault {
				faults, interference.left = append(faults, h), interference.left || h.lingers || len(all) == mostTones
			}
		}
		if faults != nil {
			mended = new(r.without(faults))
		}
	}
	if offset.removed {
		remarks.Note("the receiver added a constant offset to %s, which was removed"+keepThem, in.What)
	} else if offset.left {
		remarks.Warn("the receiver seems to have added a constant offset to %s, which was kept since the object might be its source; "+
			"distrust a bright dot in the middle of the image, or subtract the mean of the outer samples", in.What)
	}
	if interference.removed {
		remarks.Note("narrow-band interference was removed from %s"+keepThem, in.What)
	}
	if interference.left {
		remarks.Warn("%s seems to hold interference that could not be removed in full, so the image may have false dots or stripes; look for its source in the scanner's room", in.What)
	}
	return mended, remarks, nil
}

// examine returns at most so many tones, with their verdicts.
func (r *readouts) examine(ctx context.Context, most int) ([]heard, error) {
	tones, lines, err := r.search(ctx, most)
	if err != nil || tones == nil {
		return nil, err
	}
	all, err := r.listen(ctx, tones)
	if err != nil {
		return nil, err
	}
	o, err := r.objectIn(r.without(all))
	for i := 0; err == nil && i < len(all); i++ {
		all[i].places, err = r.dots(all[i])
	}
	if err != nil {
		return nil, err
	}
	for i := range all {
		h := &all[i]
		if h.parent != nil {
			h.verdict = all[slices.Index(tones, h.parent)].verdict
		} else {
			h.verdict = r.judge(*h, all, lines, o)
		}
		h.lingers = h.verdict == fault && r.lingers(h.tone, lines)
	}
	return all, nil
}

// outcome is what became of the faults of one kind.
type outcome struct{ removed, left bool }

func (o *outcome) add(v verdict) {
	o.removed, o.left = o.removed || v == fault, o.left || v == likelyFault
}

// lingers reports whether some of a tone's band is likely to be left: a few frequencies only come close to one that drifts.
func (r *readouts) lingers(t *tone, lines []*line) bool {
	return t.parent != nil && !r.evidenceFor(t, lines).level || len(remnants(lines, r.coils, t)) > 0
}

// listen finds the amplitudes of tones in all lines.
func (r *readouts) listen(ctx context.Context, tones []*tone) (all []heard, err error) {
	const rounds = 3
	for _, t := range tones {
		all = append(all, heard{tone: t, amplitudes: make([]complex128, r.count()), weights: make([]float64, r.count())})
	}
	return all, r.each(ctx, func(l *line) {
		for round := range rounds {
			if round > 0 {
				l.weigh()
			}
			for _, h := range all {
				var more complex128
				if more, h.weights[l.number] = h.amplitude(l); h.offset {
					// Its amplitude is 1 whatever the line says, which is kept to show where the dot lies.
					if h.amplitudes[l.number], more = more+1, 0; round == 0 {
						more = 1
					}
				} else {
					h.amplitudes[l.number] += more
				}
				h.add(l, -more)
			}
		}
	})
}

// without returns the source less some tones. Samples that were not measured stay as they are.
func (r *readouts) without(tones []heard) scan.Source {
	source, mended := r.Source, r.Source
	roles := make([]int, len(source.Axes)) // the place of each axis among frame, coil and the readouts' own
	for i, axis := range source.Axes {
		roles[i] = slices.Index([]array.Axis{array.Frame, array.Coil, r.axes[0], r.axes[1], r.axes[2]}, axis)
	}
	mended.Read = func(dst []complex128, start, count []int) error {
		if err := source.Read(dst, start, count); err != nil {
			return err
		}
		from, size, strides := [5]int{}, [5]int{1, 1, 1, 1, 1}, [5]int{}
		for i, role := range roles {
			if role >= 0 {
				from[role], size[role], strides[role] = start[i], count[i], scan.Stride(count, i)
			}
		}
		for i := range size[0] * size[2] * size[3] {
			at := num.Place(i, [3]int{size[0], size[2], size[3]})
			line, first := ((from[0]+at[0])*r.size[0]+from[2]+at[1])*r.size[1]+from[3]+at[2], at[0]*strides[0]+at[1]*strides[2]+at[2]*strides[3]
			for x := range size[4] {
				if !r.measured(line, from[4]+x) {
					continue
				}
				for _, h := range tones {
					value := h.wave[from[4]+x]
					if !h.offset {
						value *= h.amplitudes[line]
					}
					for coil, p := range h.pattern[from[1]:][:size[1]] {
						dst[first+coil*strides[1]+x*strides[4]] -= value * p
					}
				}
			}
		}
		return nil
	}
	return mended
}

// usualPower returns the median power of the measured samples of some lines, summed over the coils.
func usualPower(lines []*line) float64 {
	powers := []float64{0}
	for _, l := range lines {
		for _, w := range l.weights {
			if w > 0 {
				powers = append(powers, 1/w)
			}
		}
	}
	return num.Quantile(powers, 0.5)
}
