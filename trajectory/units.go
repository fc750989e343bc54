package trajectory

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/suggest"
)

// Units are the units of k-space coordinates.
type Units string

// The units in common use.
const (
	CyclesPerPixel Units = "cycles-per-pixel" // within ±0.5
	CyclesPerFOV   Units = "cycles-per-fov"   // within ±n/2 for n pixels, as in BART and SigPy
	Radians        Units = "radians"          // within ±π
)

const (
	maxSize = 1 << 14
	// overshoot allows for measured trajectories, which gradient errors push past the edge.
	overshoot = 1.02
)

// ParseUnits checks the name of units. The empty name is allowed, and means unknown.
func ParseUnits(name string) (Units, error) {
	known := []string{string(CyclesPerPixel), string(CyclesPerFOV), string(Radians)}
	if name != "" && !slices.Contains(known, name) {
		return "", errors.New(suggest.Unknown("trajectory units", name, known))
	}
	return Units(name), nil
}

// likelyUnits returns the units of coordinates that reach so far, or "" if that is in doubt.
func likelyUnits(reach float64) Units {
	switch {
	case reach <= 0.5*overshoot:
		return CyclesPerPixel
	case reach >= 0.7*math.Pi && reach <= math.Pi*overshoot:
		return Radians
	case reach > 2*math.Pi*overshoot:
		return CyclesPerFOV
	}
	return ""
}

// rescale brings the points to cycles per pixel, settling the units and the size.
func (c *Converted) rescale() error {
	if _, err := ParseUnits(string(c.Units)); err != nil {
		return err
	}
	if c.Size != [2]int{} && (min(c.Size[0], c.Size[1]) < 1 || max(c.Size[0], c.Size[1]) > maxSize) {
		return fmt.Errorf("the image's sides must be from 1 to %d, not %s", maxSize, array.FormatShape(c.Size[:]))
	}
	var reachY, reachX, lowest float64
	for _, k := range c.Points.Data {
		reachY, reachX, lowest = max(reachY, math.Abs(imag(k))), max(reachX, math.Abs(real(k))), min(lowest, real(k), imag(k))
	}
	reach := max(reachY, reachX)
	likely := likelyUnits(reach)
	switch {
	case reach == 0:
		return errors.New("every point of the trajectory is zero")
	case c.Units != "":
	case lowest == 0 && min(reachY, reachX) > 0:
		return fmt.Errorf("the trajectory runs from 0 to %.4g and is never negative; shift it so that DC is at 0", reach)
	case likely == "":
		return fmt.Errorf("the trajectory reaches ±%.4g, which leaves its units in doubt; state them as %s (±0.5), %s (±π) or %s (±size/2), or rescale it",
			reach, CyclesPerPixel, Radians, CyclesPerFOV)
	default:
		c.Units = likely
		c.Notes = append(c.Notes, fmt.Sprintf("trajectory units inferred as %s, since it reaches ±%.4g", likely, reach))
	}
	periodY, periodX := 1.0, 1.0
	switch c.Units {
	case Radians:
		periodY, periodX = 2*math.Pi, 2*math.Pi
	case CyclesPerFOV:
		if c.Size == [2]int{} {
			if err := c.inferSize(2*math.Ceil(reach-0.25), "reach"); err != nil {
				return err
			}
		}
		periodY, periodX = float64(c.Size[0]), float64(c.Size[1])
	}
	filled := 2 * max(reachY/periodY, reachX/periodX)
	if filled > overshoot {
		return c.rangeError(reach, min(periodY, periodX)/2, likely)
	}
	if filled < 0.25 && likely != "" && likely != c.Units {
		c.Warnings = append(c.Warnings, fmt.Sprintf("as %s the trajectory spans only %.2g%% of the width of k-space; its units are probably %s",
			c.Units, 100*filled, likely))
	}
	for i, k := range c.Points.Data {
		c.Points.Data[i] = complex(wrap(real(k)/periodX), wrap(imag(k)/periodY))
	}
	if c.Size == [2]int{} {
		return c.inferSize(2*math.Round(0.5/c.medianStep()+0.01), "spacing")
	}
	return nil
}

func (c *Converted) rangeError(reach, limit float64, likely Units) error {
	advice := "rescale it to that range"
	switch {
	case likely == c.Units:
		advice = fmt.Sprintf("it suits an image size of %.6g or more, or else needs rescaling", 2*math.Ceil(reach))
	case likely != "":
		advice = fmt.Sprintf("its units are probably %s", likely)
	}
	return fmt.Errorf("the trajectory reaches ±%.4g, outside the ±%.4g of %s; %s", reach, limit, c.Units, advice)
}

func (c *Converted) inferSize(side float64, source string) error {
	// A larger guess more likely means odd units or heavy oversampling than a huge image.
	const least, most = 4, 2048
	if !(side >= least && side <= most) {
		return fmt.Errorf("the image size cannot be told from the trajectory's %s; give the size", source)
	}
	c.Size = [2]int{int(side), int(side)}
	c.Notes = append(c.Notes, fmt.Sprintf("image size %s inferred from the trajectory's %s", array.FormatShape(c.Size[:]), source))
	return nil
}

// medianStep is the usual distance between samples of the first shot: the inverse of the
// field of view that the readout covers.
func (c *Converted) medianStep() float64 {
	shot := c.Points.Data[:c.Points.Len(array.Sample)]
	steps := make([]float64, len(shot))
	for i := range len(shot) - 1 {
		steps[i] = cmplx.Abs(shot[i+1] - shot[i])
	}
	slices.Sort(steps)
	return steps[len(steps)/2]
}

// wrap brings a coordinate within ±0.5. The spectrum of an image of pixels has period 1,
// so this changes no sample's meaning.
func wrap(k float64) float64 {
	if math.Abs(k) < 0.5+1e-6 {
		return max(-0.5, min(k, 0.5))
	}
	return k - math.Round(k)
}
