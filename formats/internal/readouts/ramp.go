package readouts

import (
	"math"
	"math/cmplx"
	"slices"
	"sync"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas32"
	"gonum.org/v1/gonum/mat"

	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// Bounds on the work of regridding, which is cubic in the samples of each distinct Ramp.
const (
	maxRampSamples = 2048
	maxRampWork    = 4 * maxRampSamples * maxRampSamples * maxRampSamples
)

// Ramp places the samples of readouts that lie off the grid along kx. Readouts that are sampled alike share one.
type Ramp struct {
	// K has the position of each kept sample in steps of the encoded grid from kx = 0, counted
	// after a reversed readout is turned round.
	K []float64
	// Lead, if set, is how far from K each sample would lie if the gradient were always at its peak.
	// A scanner moves the field of view by Readout.Offcentre as if it were.
	Lead []float64
}

// Lobe is one lobe of an EPI scan's readout gradient, with its times in microseconds.
type Lobe struct {
	Up, Flat, Down float64
	// The first sample begins Delay after the lobe does.
	Delay, Dwell float64
	// Sine says that the ramps are quarters of a sine wave, and not straight.
	Sine bool
}

// Area integrates the lobe, at a height of 1, from its start.
func (l Lobe) Area(t float64) float64 {
	ramp := func(t, length float64) float64 {
		switch t = min(max(t, 0), length); {
		case t == 0:
			return 0
		case l.Sine:
			return 2 * length / math.Pi * (1 - math.Cos(math.Pi/2*t/length))
		}
		return t * t / (2 * length)
	}
	return ramp(t, l.Up) + min(max(t-l.Up, 0), l.Flat) + ramp(l.Down, l.Down) - ramp(l.Up+l.Flat+l.Down-t, l.Down)
}

// ramp places a readout's samples. The time for which they last spans the encoded width of k-space.
func (l Lobe) ramp(a *Readout, encoded int) *Ramp {
	middle, end := l.Area(l.Up+l.Flat+l.Down)/2, l.Delay+float64(a.Samples)*l.Dwell
	scale := float64(encoded) / 2 / max(middle-l.Area(l.Delay), l.Area(end)-middle)
	if a.Reversed {
		scale = -scale
	}
	r := &Ramp{}
	for i := range a.Kept() {
		t := l.Delay + (float64(a.DiscardPre+i)+0.5)*l.Dwell
		onPlateau := l.Area(l.Up) + t - l.Up
		r.K, r.Lead = append(r.K, scale*(l.Area(t)-middle)), append(r.Lead, scale*(onPlateau-l.Area(t)))
	}
	if a.Reversed {
		slices.Reverse(r.K)
		slices.Reverse(r.Lead)
	}
	return r
}

// SampleDuring gives a Ramp to each readout of an EPI scan that is sampled beyond the lobe's plateau.
// A reference scan that never reverses is a plain gradient echo, and gets none.
func (in *Scan) SampleDuring(l Lobe) error {
	echoPlanarReference := slices.ContainsFunc(in.Readouts, func(a *Readout) bool { return a.calibrationOnly() && a.Reversed })
	type layout struct {
		samples, pre, post int
		reversed           bool
	}
	ramps := map[layout]*Ramp{}
	for _, a := range in.Readouts {
		if a.Kind == Noise || a.Kind == Auxiliary || a.calibrationOnly() && !echoPlanarReference || a.Kept() <= 0 {
			continue
		}
		length, total := float64(a.Samples)*l.Dwell, l.Up+l.Flat+l.Down
		if !positive(length) || !positive(total) || min(l.Up, l.Flat, l.Down, l.Delay) < 0 || !(l.Delay+length <= 1.05*total) {
			return container.Unsupported("it is an EPI scan whose readouts of %.4g µs do not fit the gradient of %.4g µs that its header describes; "+
				"regrid it with the sequence's own tools", length, total)
		}
		if stated, _ := in.Encoded.Along(0); stated == 0 {
			in.Encoded.Size[0] = a.Samples
		} else if in.Encoded.Extent[0] == in.Recon.Extent[0] && stated == in.Recon.Size[0] && 2*a.Samples >= 3*stated {
			in.Encoded.Size[0], in.Encoded.Extent[0] = 2*stated, 2*in.Encoded.Extent[0] // the header leaves out the oversampling
		}
		if l.Delay+l.Dwell/2 >= l.Up && l.Delay+length-l.Dwell/2 <= l.Up+l.Flat {
			continue
		}
		key := layout{a.Samples, a.DiscardPre, a.DiscardPost, a.Reversed}
		if ramps[key] == nil {
			ramps[key] = l.ramp(a, in.Encoded.Size[0])
		}
		a.Ramp = ramps[key]
	}
	return nil
}

// regridder interpolates the samples of a Ramp to count columns of the wide grid, from first.
type regridder struct {
	first, count int
	weights      func() (blas32.General, error) // a row for each column
}

// planRegridding makes a regridder for each Ramp.
func (g *grid) planRegridding(all []*Readout) error {
	g.regridders = map[*Ramp]*regridder{}
	var work int64
	for _, a := range all {
		if a.Ramp == nil || g.regridders[a.Ramp] != nil {
			continue
		}
		k := a.Ramp.K
		n := int64(max(len(k), g.encoded))
		if work += n * n * n; n > maxRampSamples || work > maxRampWork {
			return container.Unsupported("its readouts lie off the grid in too many ways, or at more than %d points, to be regridded; "+
				"save the k-space and the trajectory as arrays, and use --trajectory", maxRampSamples)
		}
		const reach = 0.55 // of a sample beyond itself
		low := max(math.Ceil(slices.Min(k)-reach), -float64(g.encoded/2))
		high := min(math.Floor(slices.Max(k)+reach), float64(g.encoded-g.encoded/2-1))
		if !(low <= high) {
			return container.Malformed("the samples of readout %d lie outside its k-space; copy or convert the scan again", a.Number)
		}
		count := int(high-low) + 1
		g.regridders[a.Ramp] = &regridder{g.wide/2 + int(low), count, sync.OnceValues(func() (blas32.General, error) { return interpolation(k, low, count) })}
	}
	return nil
}

// interpolation returns the weights that best predict count points of the grid, from low, given
// samples at k. Two samples of an object within the field of view correlate as the sinc of their distance.
func interpolation(k []float64, low float64, count int) (blas32.General, error) {
	const noise = 2e-3 // relative to the signal: it keeps crowded samples from amplifying noise
	sinc := func(x float64) float64 {
		if x == 0 {
			return 1
		}
		return math.Sin(math.Pi*x) / (math.Pi * x)
	}
	among, towards := mat.NewSymDense(len(k), nil), mat.NewDense(len(k), count, nil)
	for i := range k {
		for j := range i {
			among.SetSym(i, j, sinc(k[i]-k[j]))
		}
		among.SetSym(i, i, 1+noise)
		for j := range count {
			towards.Set(i, j, (1+noise)*sinc(k[i]-low-float64(j)))
		}
	}
	var factor mat.Cholesky
	if !factor.Factorize(among) || factor.SolveTo(towards, towards) != nil {
		return blas32.General{}, container.Malformed("the positions of its samples cannot be regridded; copy or convert the scan again")
	}
	weights := blas32.General{Rows: count, Cols: len(k), Stride: len(k), Data: make([]float32, count*len(k))}
	for i := range weights.Data {
		weights.Data[i] = float32(towards.At(i%len(k), i/len(k)))
	}
	return weights, nil
}

// noiseGain is the variance of noise in the middle of the image, over what a readout on the grid would give.
func (r *regridder) noiseGain() (float64, error) {
	w, err := r.weights()
	var gain float64
	for sample := range w.Cols {
		var sum float64
		for column := range w.Rows {
			sum += float64(w.Data[column*w.Stride+sample])
		}
		gain += sum * sum / float64(r.count)
	}
	return gain, err
}

// addRegridded is addLines for the readout that w has loaded, which has a Ramp.
func (g *grid) addRegridded(lines []complex64, w *workspace, coils int) error {
	r, n := g.regridders[w.Ramp], w.Kept()
	weights, err := r.weights()
	if err != nil {
		return err
	}
	var turns float64 // of phase for each step of Lead
	if _, extent := g.Encoded.Along(0); extent > 0 && w.Ramp.Lead != nil {
		turns = w.Offcentre / extent
	}
	// The real and imaginary parts of each coil are a row.
	w.parts = slices.Grow(w.parts[:0], 2*coils*(n+r.count))[:2*coils*(n+r.count)]
	from := blas32.General{Rows: 2 * coils, Cols: n, Stride: n, Data: w.parts[:2*coils*n]}
	to := blas32.General{Rows: 2 * coils, Cols: r.count, Stride: r.count, Data: w.parts[2*coils*n:]}
	for i := range n {
		stored, shift := w.DiscardPre+i, complex64(1)
		if w.Reversed {
			stored = w.DiscardPre + n - 1 - i
		}
		if turns != 0 {
			shift = complex64(cmplx.Rect(1, 2*math.Pi*turns*w.Ramp.Lead[i]))
		}
		for c := range coils {
			v := w.values[c*w.Samples+stored] * shift
			from.Data[2*c*n+i], from.Data[(2*c+1)*n+i] = real(v), imag(v)
		}
	}
	blas32.Gemm(blas.NoTrans, blas.Trans, 1, from, weights, 0, to)
	for c := range coils {
		for i := range r.count {
			lines[c*g.wide+r.first+i] += complex(to.Data[2*c*r.count+i], to.Data[(2*c+1)*r.count+i])
		}
	}
	return nil
}
