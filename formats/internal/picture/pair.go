package picture

import (
	"bytes"
	"fmt"
	"math"
	"math/cmplx"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// K-space is written as two 16-bit pictures, which say so in their headers. The magnitude
// is on a logarithmic scale, which keeps four digits of it over six decades, and keeps
// zero apart from every other value.
const (
	pairMark      = "mrirecon k-space "
	magnitudeMark = "log-magnitude peak="
	// PhaseMark is the PairTag of the picture that holds the phase.
	PhaseMark = "phase"

	pairRange = 1e6
)

// PhasePath returns the name of the phase that goes with the magnitude at path.
func PhasePath(path string) string {
	extension := filepath.Ext(path)
	return strings.TrimSuffix(path, extension) + "-phase" + extension
}

// markPair tags v if the head of its file has the mark of a pair.
func markPair(v *container.Variable, head []byte) {
	if _, after, ok := bytes.Cut(head, []byte(pairMark)); ok && v.Tags != nil {
		mark, _, _ := bytes.Cut(after, []byte(";"))
		v.Tags[PairTag] = string(mark)
	}
}

// Magnitude returns the function that turns a picture's level back into the
// magnitude that was written, or nil if the tags are not those of a pair's magnitude.
func Magnitude(tags map[string]string) func(float64) float64 {
	text, marked := strings.CutPrefix(tags[PairTag], magnitudeMark)
	peak, err := strconv.ParseFloat(text, 64)
	if !marked || err != nil {
		return nil
	}
	white := White(tags)
	return func(level float64) float64 { return math.Expm1(level/white*math.Log1p(pairRange)) / pairRange * peak }
}

// Phase turns a picture's level, as a share of white, into radians.
func Phase(value float64) float64 { return (2*value - 1) * math.Pi }

// pairShadings returns how to draw the magnitude and the phase of k-space.
func pairShadings(peak float64) (magnitude, phase shading) {
	magnitude = shading{bits: 16, text: fmt.Sprintf("%s%s%g;", pairMark, magnitudeMark, peak), level: func(z complex128) float64 {
		if z == 0 {
			return 0
		}
		return max(1.0/0xffff, math.Log1p(cmplx.Abs(z)/peak*pairRange)/math.Log1p(pairRange))
	}}
	phase = shading{bits: 16, text: pairMark + PhaseMark + ";", level: func(z complex128) float64 {
		return (cmplx.Phase(z)/math.Pi + 1) / 2
	}}
	return magnitude, phase
}
