package readouts

import "slices"

// loaded holds the samples of one readout at a time.
type loaded struct {
	*Readout
	values []complex64
}

// load fetches so many coils of a, from first.
func (in *Scan) load(r *loaded, a *Readout, first, coils int) error {
	r.Readout, r.values = a, slices.Grow(r.values[:0], coils*a.Samples)[:coils*a.Samples]
	return in.ReadSamples(r.values, a, first)
}

// addTo adds the kept samples of one of the loaded coils to dst, from the last to the first if backwards.
func (r *loaded) addTo(dst []complex64, coil int, backwards bool) {
	kept := r.values[coil*r.Samples+r.DiscardPre:][:r.Kept()]
	dst = dst[:len(kept)]
	if backwards {
		for i, v := range kept {
			dst[len(kept)-1-i] += v
		}
		return
	}
	for i, v := range kept {
		dst[i] += v
	}
}
