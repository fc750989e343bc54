package mrirecon

import (
	"context"
	"math"
	"math/cmplx"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/fourier"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/scan/scantest"
	"github.com/mrirecon/mrirecon/internal/stacked"
	"github.com/mrirecon/mrirecon/penalties"
	"github.com/mrirecon/mrirecon/trajectory"
)

// call is a reconstruction, with what is known of its scan.
type call struct {
	Data
	Options
	image, maps *complexArray
	// line is the axis along which readouts differ, and noise the level of a sample.
	line  array.Axis
	noise float64
}

func filled[T array.Element](value func(i int) T, shape []int, axes ...array.Axis) *array.Array[T] {
	a := ok(array.New[T](shape, axes...))
	for i := range a.Data {
		a.Data[i] = value(i)
	}
	return a
}

// times multiplies an array by a function of the index along one axis.
func times(a *complexArray, axis array.Axis, factor func(i int) complex128) *complexArray {
	factors := ok(filled(factor, []int{a.Len(axis)}, axis).Broadcast(a.Shape, a.Axes...))
	return filled(func(i int) complex128 { return a.Data[i] * factors.Data[i] }, a.Shape, a.Axes...)
}

// smallScan is a volume or a series of 3 coils. It is a stack of stars, or without spokes has most of
// its lines along x.
func smallScan(outer array.Axis, spokes int) call {
	const coils, depth, side = 3, 6, 24
	width, c := 48, call{line: array.Y, noise: 0.01, Options: Options{Threads: 1}}
	if spokes > 0 {
		width, c.line = side, array.Shot
	}
	shape, axes := []int{depth, side, width}, []array.Axis{outer, array.Y, array.X}
	c.image = times(ok(withPhase(drawn("shaded", side, width)).Broadcast(shape, axes...)), outer, func(i int) complex128 { return complex(1-0.1*float64(i), 0) })
	shape, axes = append([]int{coils}, shape...), append([]array.Axis{array.Coil}, axes...)
	c.maps = coilMaps(coils, side, width)
	seen := seenBy(ok(c.maps.Broadcast(shape, axes...)), c.image)
	if outer == array.Z {
		c.maps = ok(c.maps.Broadcast(shape, axes...))
	}
	sampling := Sampling{Mask: filled(func(y int) bool { return y%3 > 0 || y >= 6 && y < 18 }, []int{side}, array.Y)}
	if spokes > 0 {
		// The partitions are simulated as frames.
		alongZ := ok(seen.Arrange(array.Coil, array.Y, array.X, array.Z))
		plan := ok(fourier.NewPlan[complex128](depth))
		for column := range slices.Chunk(alongZ.Data, depth) {
			ok(0, plan.Forward(column, column))
		}
		seen = scan.Renamed(ok(alongZ.Arrange(axes...)), array.Z, array.Frame)
		sampling = Sampling{Trajectory: ok(trajectory.New(trajectory.Pattern{Name: "radial", Shots: spokes}, side))}
	}
	c.Data = ok(Simulate(context.Background(), seen, sampling))
	for i, v := range scantest.Noise(1, len(c.KSpace.Data)) {
		if c.KSpace.Data[i] != 0 {
			c.KSpace.Data[i] += num.Scaled(v, c.noise)
		}
	}
	if c.Mask = nil; spokes > 0 {
		c.KSpace = scan.Renamed(c.KSpace, array.Frame, array.Z)
	}
	return c
}

// withFrames cuts a stack's spokes into two frames, and leaves any other scan alone.
func withFrames(c *call) {
	if c.Trajectory != nil {
		c.Data = ok(Bin(c.Data, c.KSpace.Len(array.Shot)/2))
		c.KSpace = times(c.KSpace, array.Frame, func(i int) complex128 { return complex(1-0.4*float64(i), 0) })
	}
}

func isSpoilt(line int) bool { return line%8 == 5 }

// spoil turns some of the readouts over.
func spoil(c *call) {
	c.KSpace = times(c.KSpace, c.line, func(i int) complex128 { return map[bool]complex128{false: 1, true: -4}[isSpoilt(i)] })
}

func withMaps(c *call) { c.Maps = c.maps }
func withTV(c *call)   { c.Model, c.Lambda = "dcen-tv", new(0.1) }

func withNoise(c *call, sigma float64) {
	c.KSpace = c.KSpace.Clone()
	for i, v := range scantest.Noise(3, len(c.KSpace.Data)) {
		if c.KSpace.Data[i] != 0 {
			c.KSpace.Data[i] += num.Scaled(v, sigma)
		}
	}
}

// withSense makes a linear call with a known noise, whose maps of noise and detail no division should change.
func withSense(c *call) {
	withNoise(c, 0.03)
	c.Maps, c.Model, c.Lambda = c.maps, "sense", new(0.1)
	c.Noise = ok(array.From(scantest.Noise(2, 3*500), []int{3, 500}, array.Coil, array.Sample))
	num.Scale(c.Noise.Data, 0.032)
}

// level returns the mean of a map, which may be nil, in the map's shape. Its pixels are random, and differ between divisions.
func level(m *array.Array[float64]) *complexArray {
	if m == nil {
		return nil
	}
	mean := stat.Mean(m.Data, nil)
	return array.Map(m, func(float64) complex128 { return complex(mean, 0) })
}

func shadedMaps(c *call) *complexArray {
	return times(c.maps, array.X, func(x int) complex128 { return cmplx.Rect(1+float64(x)/float64(c.maps.Len(array.X)), 0.02*float64(x)) })
}

// variation sets one field of Data or Options, in a call that has been made to depend on it.
type variation struct {
	prepare, set func(*call)
	// shows returns what the field changes, if that is not the image.
	shows func(*Result) *complexArray
	// only names the divisions, or their kinds, whose scans have the field, if not all do. refused
	// has the reason of each kind that cannot cut it.
	only    []string
	refused map[string]string
}

func number(x float64) *complexArray {
	return filled(func(int) complex128 { return complex(x, 0) }, []int{1, 1})
}

func remarks(lines []string) *complexArray {
	return number(float64(strings.Count(strings.Join(lines, "\n"), "from the file")))
}

var (
	onGrid, offGrid = []string{"slabs", "slices"}, []string{"planes"}
	withTime        = []string{"slabs of a series", "planes"}
)

var variations = map[string]variation{
	"KSpace": {set: func(c *call) { c.KSpace = times(c.KSpace, array.Coil, func(int) complex128 { return 2 }) }},
	"Source": {set: func(c *call) {
		c.KSpace, c.Source = nil, new(Source(scan.FromArray(times(c.KSpace, array.Coil, func(int) complex128 { return 2 }))))
	}},
	"Mask": {prepare: spoil, set: func(c *call) {
		c.Mask = filled(func(i int) bool { return !isSpoilt(i) && (c.line == array.Shot || i%3 > 0 || i >= 6 && i < 18) }, []int{c.KSpace.Len(c.line)}, c.line)
	}},
	"Weights": {prepare: func(c *call) { spoil(c); withMaps(c); c.Model, c.Lambda, c.Denoise = "wavelet", new(0.003), true }, set: func(c *call) {
		c.Weights = filled(func(i int) float64 { return map[bool]float64{false: 1, true: 1e-4}[isSpoilt(i)] }, []int{c.KSpace.Len(c.line)}, c.line)
	}},
	"Weights along the readout": {only: []string{"slabs"}, refused: map[string]string{"slabs": "weights"}, set: func(c *call) {
		c.Weights = filled(func(i int) float64 { return float64(1 + i) }, []int{c.KSpace.Len(array.X)}, array.X)
	}},
	"Weights for each partition": {only: offGrid, refused: map[string]string{"planes": "weights"}, set: func(c *call) {
		c.Weights = filled(func(i int) float64 { return float64(1 + i) }, []int{c.KSpace.Len(array.Z)}, array.Z)
	}},
	"Trajectory": {only: offGrid, set: func(c *call) { c.Trajectory = times(c.Trajectory, array.Shot, func(int) complex128 { return 1i }) }},
	"TrajectoryZ": {only: offGrid, refused: map[string]string{"planes": "no partitions"}, set: func(c *call) {
		kz := filled(func(z int) float64 { return float64(z-3) / 6 }, []int{6}, array.Z)
		c.Trajectory = ok(c.Trajectory.Broadcast(append([]int{6}, c.Trajectory.Shape...), append([]array.Axis{array.Z}, c.Trajectory.Axes...)...))
		c.TrajectoryZ = ok(kz.Broadcast(c.Trajectory.Shape, c.Trajectory.Axes...))
	}},
	"Size":       {only: offGrid, set: func(c *call) { c.Size = [2]int{24, 28} }},
	"Depth":      {only: offGrid, refused: map[string]string{"planes": "more planes"}, set: func(c *call) { c.Depth = 8 }},
	"Maps":       {set: func(c *call) { c.Maps = shadedMaps(c) }},
	"MapsSource": {set: func(c *call) { c.MapsSource = new(Source(scan.FromArray(shadedMaps(c)))) }},
	"Maps for each frame": {only: []string{"slabs of a series"}, prepare: withMaps, set: func(c *call) {
		each := ok(c.maps.Broadcast(append([]int{6}, c.maps.Shape...), append([]array.Axis{array.Frame}, c.maps.Axes...)...))
		c.Maps = times(each, array.Frame, func(i int) complex128 { return complex(1-0.1*float64(i), 0) })
	}},
	"Basis": {only: withTime, prepare: withFrames, set: func(c *call) {
		c.Basis = filled(func(int) complex128 { return 1 }, []int{c.KSpace.Len(array.Frame), 1})
	}},
	"Initial": {prepare: func(c *call) {
		withMaps(c)
		c.Model, c.Lambda, c.MaxIterations, c.Denoise = "wavelet", new(0.001), 1, true
	}, set: func(c *call) {
		c.Initial = times(c.image, array.Y, func(y int) complex128 { return complex(1+math.Cos(2*math.Pi*float64(y)/3), 0) })
	}},
	"Noise": {shows: func(r *Result) *complexArray { return number(r.Noise) }, set: func(c *call) {
		c.Noise = ok(array.From(scantest.Noise(2, 3*500), []int{3, 500}, array.Coil, array.Sample))
		num.Scale(c.Noise.Data, 1.7*c.noise)
	}},
	// The reference scan is of coils that lie otherwise, so that the maps show where they came from.
	"Calibration": {prepare: func(c *call) { c.KeepMaps, c.Combine = true, RootSumOfSquares }, shows: firstMaps, set: func(c *call) {
		image := c.image
		if image.Has(array.Frame) {
			image = ok(image.Take(array.Frame, 0))
		}
		c.Calibration = ok(Simulate(context.Background(), seenBy(scan.Window(c.maps, 0, 1, 3), image), Sampling{})).KSpace
	}},
	"ImageSize": {only: onGrid, set: func(c *call) { c.ImageSize = map[array.Axis]int{array.X: 40, array.Y: 20} }},
	"VoxelSize": {only: []string{"slabs of a volume", "slices"}, prepare: func(c *call) { withMaps(c); c.Model, c.Lambda = "iso-tv", new(0.3) }, set: func(c *call) {
		c.VoxelSize = map[array.Axis]float64{array.Z: 1, array.Y: 20, array.X: 1}
	}},
	"Notes":    {shows: func(r *Result) *complexArray { return remarks(r.Notes) }, set: func(c *call) { c.Notes = []string{"from the file"} }},
	"Warnings": {shows: func(r *Result) *complexArray { return remarks(r.Warnings) }, set: func(c *call) { c.Warnings = []string{"from the file"} }},

	"Model": {prepare: func(c *call) { c.Lambda = new(0.1) }, set: func(c *call) { c.Model = "tv" }},
	// Planes save zero filling no memory unless the image outweighs the samples. Only a stack reads Size.
	"Model that does not iterate": {prepare: func(c *call) { c.Lambda, c.Size = new(0.1), [2]int{32, 32} }, set: func(c *call) { c.Model, c.Lambda = "zero-fill", nil }},
	"Model that is linear":        {prepare: func(c *call) { withMaps(c); c.Lambda = new(0.3) }, set: func(c *call) { c.Model = "sense" }},
	"Combine":                     {prepare: func(c *call) { c.Maps = shadedMaps(c) }, set: func(c *call) { c.Combine = RootSumOfSquares }},
	"Combine without a solver":    {only: []string{"slabs of a volume", "slices"}, prepare: func(c *call) { withNoise(c, 0.2); c.Model = "zero-fill" }, set: func(c *call) { c.Combine = ThroughMaps }},
	"MeasureNoise":                {prepare: withSense, shows: func(r *Result) *complexArray { return level(r.NoiseMap) }, set: func(c *call) { c.MeasureNoise = true }},
	"MeasureDetail":               {prepare: withSense, shows: func(r *Result) *complexArray { return level(r.DetailMap) }, set: func(c *call) { c.MeasureDetail = true }},
	"Penalty":                     {prepare: func(c *call) { withMaps(c); c.Model, c.Lambda = "tv", new(0.3) }, set: func(c *call) { c.Penalty = penalties.MCP{B: 0.01} }},
	"Constraint":                  {prepare: withMaps, set: func(c *call) { c.Constraint = Range(0, 0.3) }},
	"Lambda":                      {prepare: func(c *call) { withMaps(c); c.Model = "tv" }, set: func(c *call) { c.Lambda = new(0.3) }},
	"Alpha":                       {prepare: func(c *call) { withMaps(c); withTV(c) }, set: func(c *call) { c.Alpha = new(0.0) }},
	"Gamma":                       {prepare: func(c *call) { withMaps(c); withTV(c) }, set: func(c *call) { c.Gamma = new(0.1) }},
	"Denoise":                     {only: onGrid, prepare: func(c *call) { c.Lambda = new(0.05) }, set: func(c *call) { c.Denoise = true }},
	"TimeWeight": {only: withTime, prepare: func(c *call) { withFrames(c); withMaps(c); c.Model, c.Lambda, c.TimeWeight = "tv", new(0.03), new(0.0) },
		set: func(c *call) { c.TimeWeight = new(30.0) }},
	"WrapTime": {only: withTime, prepare: func(c *call) {
		withFrames(c)
		withMaps(c)
		c.Model, c.Lambda, c.TimeWeight = "tv", new(0.01), new(10.0)
	},
		set: func(c *call) { c.WrapTime = true }},
	"KeepSpikes": {prepare: func(c *call) {
		c.Maps, c.Model, c.Lambda, c.KSpace = c.maps, "tv", new(0.001), c.KSpace.Clone()
		for coil := range 3 {
			c.KSpace.Data[(3*coil+1)*len(c.KSpace.Data)/9+4*c.KSpace.Shape[3]+5] = 2
		}
	}, set: func(c *call) { c.KeepSpikes = true }},
	"KeepMaps":       {prepare: withMaps, shows: firstMaps, set: func(c *call) { c.KeepMaps = true }},
	"KeepCoilImages": {shows: func(r *Result) *complexArray { return r.CoilImages }, set: func(c *call) { c.KeepCoilImages = true }},
	"Delays":         {only: offGrid, set: func(c *call) { c.Delays = &Delays{X: 1.5, Y: 1.5} }},
	"CoefficientsOnly": {only: withTime, prepare: func(c *call) {
		withFrames(c)
		c.Basis = filled(func(int) complex128 { return 1 }, []int{c.KSpace.Len(array.Frame), 1})
	}, set: func(c *call) { c.CoefficientsOnly = true }},
	"MaxIterations": {shows: func(r *Result) *complexArray { return number(float64(r.Iterations)) }, set: func(c *call) { c.MaxIterations = 2 }},
	"Tolerance": {prepare: func(c *call) { c.Model, c.MaxIterations = "tv", 70 }, set: func(c *call) { c.Tolerance = 1e-12 },
		shows: func(r *Result) *complexArray { return number(float64(r.Iterations)) }},
	"Precision": {shows: func(r *Result) *complexArray { return number(float64(strings.Count(string(r.Precision), "double"))) }, set: func(c *call) { c.Precision = Double }},
}

// testedElsewhere lists the fields that choose the division, or must not show in the result.
var testedElsewhere = []string{"Threads", "MaxMemory", "Progress", "Calibrating"}

// firstMaps returns the first set of maps where the object is.
func firstMaps(r *Result) *complexArray {
	maps := r.Maps
	if maps == nil {
		return nil
	}
	if maps.Has(array.Set) {
		maps = ok(maps.Take(array.Set, 0))
	}
	return scan.Crop(maps, map[array.Axis]int{array.Y: 12, array.X: 12, array.Z: 4})
}

// division solves a scan in pieces. bound is the error, in magnitude and relative to the whole scan's
// result, that it may make. Planes make more, as they lose the penalty along z.
type division struct {
	name  string
	scan  func() call
	solve func(call) (*Result, error)
	bound float64
}

func underLimit(c call) (*Result, error) {
	sizing := c.Options
	sizing.MaxMemory = 0
	c.MaxMemory = ok(Memory(c.Data, sizing)) - 1
	result, err := Reconstruct(context.Background(), c.Data, c.Options)
	if err == nil && !result.MemoryLimited {
		panic("the scan was solved whole")
	}
	return result, err
}

// asSecondSlice solves the scan behind a slice that has other values in every input, and returns its part.
func asSecondSlice(c call) (*Result, error) {
	fields := reflect.ValueOf(&c.Data).Elem()
	for _, input := range new(scan.Data).Inputs() {
		switch field := fields.FieldByName(input.Field).Addr().Interface().(type) {
		case **complexArray:
			behind(field, cmplx.Conj)
		case **array.Array[float64]:
			behind(field, func(float64) float64 { return 1 })
		case **array.Array[bool]:
			behind(field, func(bool) bool { return true })
		}
	}
	for _, source := range []**Source{&c.Source, &c.MapsSource} {
		if *source != nil {
			a := ok(scan.ReadBox(nil, scan.Source(**source), make([]int, len((*source).Shape)), (*source).Shape))
			behind(&a, cmplx.Conj)
			*source = new(Source(scan.FromArray(a)))
		}
	}
	result, err := Reconstruct(context.Background(), c.Data, c.Options)
	if err != nil {
		return nil, err
	}
	for _, a := range []**complexArray{&result.Image, &result.Maps, &result.CoilImages} {
		*a = ok(stacked.Take(*a, 1, 2))
	}
	result.NoiseMap, result.DetailMap = ok(stacked.Take(result.NoiseMap, 1, 2)), ok(stacked.Take(result.DetailMap, 1, 2))
	return result, nil
}

// behind gives an array, which may be nil, a slice before its own.
func behind[T array.Element](a **array.Array[T], other func(T) T) {
	if *a != nil {
		*a = ok(array.From(slices.Concat(array.Map(*a, other).Data, (*a).Data), append([]int{2}, (*a).Shape...), append([]array.Axis{array.Slice}, (*a).Axes...)...))
	}
}

var divisions = []division{
	{"slabs of a volume", sync.OnceValue(func() call { return smallScan(array.Z, 0) }), underLimit, 0.03},
	{"slabs of a series", sync.OnceValue(func() call { return smallScan(array.Frame, 0) }), underLimit, 0.03},
	{"planes", sync.OnceValue(func() call { return smallScan(array.Z, 32) }), underLimit, 0.08},
	{"slices", sync.OnceValue(func() call { return smallScan(array.Z, 0) }), asSecondSlice, 1e-9},
}

// apart is the error of one result's magnitudes relative to another's, or +Inf if they differ in shape.
func apart(got, want *complexArray) float64 {
	if got == nil || !slices.Equal(got.Shape, want.Shape) || !slices.Equal(got.Axes, want.Axes) {
		return math.Inf(1)
	}
	return magnitudeError(got, want)
}

func TestEveryFieldHasAVariation(t *testing.T) {
	var declared []string
	for _, input := range new(scan.Data).Inputs() {
		declared = append(declared, input.Field)
	}
	for _, of := range []reflect.Type{reflect.TypeFor[Data](), reflect.TypeFor[Options]()} {
		for field := range of.Fields() {
			if _, has := variations[field.Name]; !has && !slices.Contains(testedElsewhere, field.Name) {
				t.Errorf("no variation takes %s.%s through the divisions", of.Name(), field.Name)
			}
			if strings.HasPrefix(field.Type.String(), "*array.Array") && !slices.Contains(declared, field.Name) {
				t.Errorf("the table of inputs lacks %s", field.Name)
			}
		}
	}
}

// Each pair is also solved without the field. That must land at least twice as far off, so a division
// that dropped the field would fail.
func TestEveryFieldGoesThroughEveryDivision(t *testing.T) {
	if testing.Short() {
		t.Skip("hundreds of reconstructions")
	}
	for _, d := range divisions {
		kind, _, _ := strings.Cut(d.name, " ")
		for field, v := range variations {
			if v.only != nil && !slices.Contains(v.only, kind) && !slices.Contains(v.only, d.name) {
				continue
			}
			t.Run(d.name+"/"+field, func(t *testing.T) {
				t.Parallel()
				without := d.scan()
				if v.prepare != nil {
					v.prepare(&without)
				}
				with := without
				v.set(&with)
				shows := func(r *Result) *complexArray { return r.Image }
				if v.shows != nil {
					shows = v.shows
				}
				whole := reconstructed(t, with.Data, with.Options)
				divided, err := d.solve(with)
				if reason := v.refused[kind]; reason != "" || err != nil {
					if reason == "" || err == nil || !strings.Contains(err.Error(), reason) {
						t.Fatalf("got the error %v, want %q", err, reason)
					}
					return
				}
				off, dropped := apart(shows(divided), shows(whole)), apart(shows(ok(d.solve(without))), shows(whole))
				if v.shows != nil && !(apart(divided.Image, whole.Image) <= d.bound) {
					t.Errorf("the image is %.3g from the whole scan's", apart(divided.Image, whole.Image))
				}
				if !(off <= d.bound) || !(off < dropped/2) {
					t.Errorf("it is %.3g from the whole scan's, and %.3g without the field; the bound is %g", off, dropped, d.bound)
				}
			})
		}
	}
}
