package viewer

import (
	"bytes"
	"math"
	"math/cmplx"
	"slices"
	"sync"

	"github.com/klauspost/compress/zlib"
)

// code is the way in which values become bytes; script/layer.js undoes it.
//
// A magnitude is stored as the square root of its share of the plane's peak, which keeps
// digits for faint values. The highest code stands for what is not finite. A phase is stored
// in turns, and only if the plane has one. The first bytes of all values come first, then the
// second bytes and so on, as that compresses better.
type code struct {
	MagnitudeBytes int `json:"magnitudeBytes"`
	PhaseBytes     int `json:"phaseBytes"`
}

// plane is one picture of a layer.
type plane struct {
	packed []byte
	// cross is the middle row and then the middle column, coded as a small plane that has a phase.
	cross []byte
	// bright is the peak without the few brightest pixels.
	peak, bright float64
	// lowest is the most negative real part, or 0.
	lowest  float64
	complex bool
}

var compressors = sync.Pool{New: func() any {
	w, _ := zlib.NewWriterLevel(nil, zlib.BestSpeed) // the level is valid
	return w
}}

func (c code) encode(values []complex128, width int) (p plane) {
	sizes := make([]float64, len(values))
	for i, v := range values {
		if sizes[i] = cmplx.Abs(v); sizes[i] <= math.MaxFloat64 {
			p.peak, p.lowest, p.complex = max(p.peak, sizes[i]), min(p.lowest, real(v)), p.complex || imag(v) != 0
		} else {
			sizes[i] = math.NaN()
		}
	}
	p.bright = nearlyLargest(sizes)

	notFinite := 1<<(8*c.MagnitudeBytes) - 1
	raw := spread(nil, len(values), c.MagnitudeBytes, func(i int) int {
		switch {
		case math.IsNaN(sizes[i]):
			return notFinite
		case sizes[i] == 0:
			return 0
		}
		return int(math.Sqrt(sizes[i]/p.peak)*float64(notFinite-1) + 0.5)
	})
	if p.complex || p.lowest < 0 {
		perRadian := float64(int(1)<<(8*c.PhaseBytes)) / (2 * math.Pi)
		raw = spread(raw, len(values), c.PhaseBytes, func(i int) int {
			if !(sizes[i] > 0) {
				return 0
			}
			return int(math.Round(cmplx.Phase(values[i]) * perRadian))
		})
	}
	p.packed = deflate(raw)
	height := len(values) / width
	for level := range slices.Chunk(raw, len(values)) {
		p.cross = append(p.cross, level[height/2*width:][:width]...)
		for y := range height {
			p.cross = append(p.cross, level[y*width+width/2])
		}
	}
	p.cross = append(p.cross, make([]byte, (width+height)*(c.MagnitudeBytes+c.PhaseBytes)-len(p.cross))...)
	return p
}

func deflate(raw []byte) []byte {
	var packed bytes.Buffer
	w := compressors.Get().(*zlib.Writer)
	defer compressors.Put(w)
	w.Reset(&packed)
	w.Write(raw) // a bytes.Buffer does not fail
	w.Close()
	return bytes.Clone(packed.Bytes())
}

// spread appends the lowest bytes of count numbers, the most significant of each first.
func spread(raw []byte, count, width int, number func(i int) int) []byte {
	start := len(raw)
	raw = append(raw, make([]byte, count*width)...)
	for i := range count {
		for b, n := width-1, number(i); b >= 0; b, n = b-1, n>>8 {
			raw[start+b*count+i] = byte(n)
		}
	}
	return raw
}

func nearlyLargest(sizes []float64) float64 {
	const share, samples = 0.997, 4099
	sample := []float64{0}
	for i := 0; i < len(sizes); i += len(sizes)/samples | 1 {
		if sizes[i] > 0 {
			sample = append(sample, sizes[i])
		}
	}
	slices.Sort(sample)
	return sample[int(share*float64(len(sample)))]
}
