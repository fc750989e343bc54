package readouts

import (
	"math"
	"slices"
)

// selection returns up to a few hundred of the lines, spread evenly and in pairs of neighbours.
func selection(lines []*Readout) (some []*Readout) {
	const pairs = 128
	for i := 0; i < len(lines); i += 2 + len(lines)/pairs {
		some = append(some, lines[i:min(i+2, len(lines))]...)
	}
	return some
}

// coordinate returns one component of the stored path at a readout's kept samples.
func coordinate(path []float32, a *Readout, axis int) []float64 {
	values := make([]float64, a.Kept())
	for i := 0; axis < a.Dimensions && i < len(values); i++ {
		values[i] = float64(path[(a.DiscardPre+i)*a.Dimensions+axis])
	}
	return values
}

func spread(values []float64) float64 { return slices.Max(values) - slices.Min(values) }

// followStoredPath believes a stored trajectory over a header that calls the scan Cartesian, as many do by default.
func (s *scan) followStoredPath() error {
	if !s.OnGrid() || s.ReadPath == nil ||
		slices.ContainsFunc(s.lines, func(a *Readout) bool { return a.Dimensions == 0 || a.Ramp != nil || a.Kept() < 3 }) {
		return nil
	}
	some := selection(s.lines)
	var heights []float64
	var reach float64
	var curved, uneven, rising, falling bool
	for _, a := range some {
		path, err := s.ReadPath(a)
		if err != nil {
			return err
		}
		x, y := coordinate(path, a, 0), coordinate(path, a, 1)
		step := (x[len(x)-1] - x[0]) / float64(len(x)-1)
		for i := range x {
			uneven = uneven || math.Abs(x[i]-x[0]-float64(i)*step) > 0.05*math.Abs(step)
		}
		// K-space ends half a step beyond the outermost sample.
		reach = max(reach, math.Abs(1.5*x[0]-0.5*x[1]), math.Abs(1.5*x[len(x)-1]-0.5*x[len(x)-2]))
		curved, heights = curved || spread(y) > 0.3*math.Abs(step), append(heights, y[len(y)/2])
		rising, falling = rising || step > 0, falling || step < 0
	}
	switch {
	case curved || !followCounter(some, heights):
		s.Trajectory = "stored"
	case positive(reach) && (uneven || rising && falling):
		return s.rampsFromPath(uneven, rising && falling, reach)
	}
	return nil
}

// followCounter reports whether the lines' ky is a linear function of their counter.
func followCounter(lines []*Readout, heights []float64) bool {
	low, high := span(lines, lineOf)
	heightOf := func(line int) float64 {
		return heights[slices.IndexFunc(lines, func(a *Readout) bool { return a.Line == line })]
	}
	first := heightOf(low)
	step := (heightOf(high) - first) / float64(max(high-low, 1))
	for i, a := range lines {
		if math.Abs(heights[i]-first-float64(a.Line-low)*step) > 0.1*math.Abs(step) {
			return false
		}
	}
	return true
}

// rampsFromPath takes the direction of each line, and the spacing of its samples, from its stored kx.
func (s *scan) rampsFromPath(uneven, bothWays bool, reach float64) error {
	if stated, _ := s.Encoded.Along(0); stated == 0 {
		s.Encoded.Size[0] = s.lines[0].Kept()
	}
	ramps := map[[2]int]*Ramp{}
	for _, a := range slices.Concat(s.lines, s.navigators) {
		if a.Dimensions == 0 {
			continue
		}
		path, err := s.ReadPath(a)
		if err != nil {
			return err
		}
		k := coordinate(path, a, 0)
		if bothWays {
			a.Reversed = k[len(k)-1] < k[0]
		}
		key := [2]int{len(k), a.direction()}
		if uneven && ramps[key] == nil {
			slices.Sort(k)
			for i := range k {
				k[i] *= float64(s.Encoded.Size[0]) / 2 / reach
			}
			ramps[key] = &Ramp{K: k}
		}
		a.Ramp = ramps[key]
	}
	return nil
}
