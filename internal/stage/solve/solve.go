package solve

import (
	"cmp"
	"context"
	"math"
	"runtime"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/dca"
	"github.com/mrirecon/mrirecon/internal/engine/admm"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/operator"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Input is what the earlier stages found.
type Input struct {
	*Prepared
	Maps scan.Maps
	// PartsApart says that the maps hold the image's smooth phase.
	PartsApart bool
	// Noise is the standard deviation of one sample, in the units of the k-space.
	Noise     float64
	VoxelSize map[array.Axis]float64
	// Progress, if set, is called after each outer step. It may ask for the present coil images.
	Progress func(status dca.Status, limit int, coilImages func() []complex128)
}

// Solved is the model's estimate, and how it was reached.
type Solved struct {
	// CoilImages are in the units of the k-space.
	CoilImages         []complex128
	Lambda, TimeWeight float64
	// Tolerance is the residual at which the solver was to stop.
	Tolerance float64
	Double    bool
	dca.Status
	level float64
}

// Scan runs a model that has a penalty.
func (p *Plan) Scan(ctx context.Context, in Input) (out Solved, err error) {
	shape, unit := in.Shape, in.gauge.unit
	problem, timeWeight, err := p.pose(in)
	if err != nil {
		return out, err
	}
	settings := p.settings(problem.Lambda, in.levels())
	if p.Adaptive() && p.Tolerance == 0 && shape.Coils*shape.Z*shape.Frames == 1 && in.Diagonal() {
		settings.Loop.Tolerance = oneCoilTolerance
	}
	var solver *admm.Solver
	coilImages := func(spare []complex128) []complex128 {
		images := solver.Image()
		num.Scale(images, unit)
		return in.Maps.ToCoils(shape, images, spare)
	}
	var self *tuner
	if p.tunesItself(in.samples) && problem.Maps != nil && in.samples.Basis == nil {
		self = p.newTuner(problem, &settings, in.Noise/unit)
	}
	if p.steps > 0 {
		settings.RunFor(p.steps)
	}
	settings.Loop.Progress = func(status dca.Status) {
		if self != nil {
			self.afterStep(status, solver.Refitter())
		}
		if in.Progress != nil {
			in.Progress(status, settings.Loop.MaxIterations, func() []complex128 { return coilImages(nil) })
		}
	}
	in.Rough = nil // the problem has what it needs of it
	collectFor(problem)
	solver = admm.New(problem, settings)
	collectFor(problem)
	status, err := solver.Run(ctx)
	solver.Close()
	if err != nil {
		return out, err
	}
	out = Solved{CoilImages: coilImages(problem.Adjoint), Lambda: problem.Lambda, TimeWeight: timeWeight,
		Tolerance: settings.Loop.Tolerance, Double: solver.Double(), Status: status}
	if self != nil {
		out.Lambda, out.level = self.weight(), self.level
	}
	return out, nil
}

// collectFor frees the padded grids that setting up a volume off the grid has left behind. They
// are eight times its size, and the collector would keep them well into the iterations.
func collectFor(problem *admm.Problem) {
	if problem.Toeplitz != nil && problem.Z > 1 {
		runtime.GC()
		runtime.GC() // a sync.Pool lets go only at the second collection
	}
}

// problemOf gives the solver a normal form. It picks its fast path by the tables that are set.
func (p *Plan) problemOf(n *scan.Normal) *admm.Problem {
	problem := &admm.Problem{Shape: admm.Shape{Size: n.Size, Frames: n.Frames, Sets: n.Maps.Sets(), Channels: n.Coils, Real: p.bounds.real},
		Low: p.bounds.low, High: p.bounds.high, Adjoint: n.Adjoint, Start: n.Start, Space: n.Space,
		Masks: n.Masks, Weights: n.Weights, Toeplitz: n.Toeplitz, Padded: n.Padded, Coupling: n.Coupling}
	if n.Maps.Values != nil {
		problem.Maps, problem.MapsByFrame, problem.Channels = n.Maps.Values.Data, n.Maps.Frames() > 1, 1
	}
	if n.Apply != nil {
		problem.Plain = &admm.PlainOperator{Normal: n.Apply, Circulant: n.Circulant}
	}
	return problem
}

// pose states the problem on the solver's scale.
func (p *Plan) pose(in Input) (problem *admm.Problem, time float64, err error) {
	s := in.Shape
	operator.Coils{Inner: operator.Of(in.samples), Maps: in.Maps}.Wrap(in.Normal)
	problem = p.problemOf(in.Normal)
	if p.bounds.real && s.Coils > 1 && (in.Maps.Scale == 0 || problem.Sets > 1) {
		return nil, 0, scan.BadOption("Constraint",
			"with several coils, %s needs one set of maps that carry the image's phase; give such maps, or use none", p.Constraint)
	}
	if problem.Maps == nil && problem.Real && (!in.Diagonal() || in.Weights != nil) {
		// The data term is complex even so, and a map of ones gives it the room.
		problem.Maps = slices.Repeat([]complex128{1}, s.Count())
	}
	problem.LeastPower, problem.Margin, problem.PartsApart = in.gauge.leastPower, in.gauge.Margin, in.PartsApart
	// An image of nothing but noise shrinks to zero, and would never settle beside its own size.
	problem.LeastPower = max(problem.LeastPower, math.Pow(0.1*in.Noise/in.gauge.unit, 2))
	// The solver's image is the user's times the factor that was taken out of their maps.
	toSolver := cmp.Or(in.Maps.Scale, 1) / in.gauge.unit
	problem.Low, problem.High = p.bounds.low*toSolver, p.bounds.high*toSolver

	problem.Lambda = num.Or(p.Lambda, num.Rounded(max(p.model.tuning.lambda(in.levels()), smallestLambda)))
	axes := spatialWeights(s, in.VoxelSize)
	if in.samples.Basis != nil {
		if err := p.inSubspace(problem, in.samples.Basis); err != nil {
			return nil, 0, err
		}
	} else if s.Frames > 1 && !p.model.tuning.linear {
		if axes.Time, axes.WrapTime = num.Or(p.TimeWeight, 0), p.WrapTime; p.TimeWeight == nil {
			if axes.Time, err = timeWeight(s, in.Rough); err != nil {
				return nil, 0, err
			}
		}
	}
	p.penalise(problem, axes)
	return problem, axes.Time, p.checkFrames(problem)
}

// smallestLambda keeps the automatic λ of noiseless data in the penalised form.
const smallestLambda = 1e-5

func (in Input) levels() noiseLevel {
	level := noiseLevel{sigma: in.Noise / in.gauge.unit, coils: float64(in.Coils), offGrid: !in.Diagonal()}
	if level.offGrid {
		level.sigma = math.Hypot(level.sigma, offGridMismatch)
	}
	return level
}

// spatialWeights makes differences into slopes, relative to the finest spacing.
func spatialWeights(s scan.Shape, voxelSize map[array.Axis]float64) admm.AxisWeights {
	z, y, x := voxelSize[s.Spatial[0]], voxelSize[s.Spatial[1]], voxelSize[s.Spatial[2]]
	finest := min(z, y, x)
	if s.Z == 1 || finest == 0 {
		return admm.AxisWeights{Z: 1, Y: 1, X: 1}
	}
	return admm.AxisWeights{Z: finest / z, Y: finest / y, X: finest / x}
}
