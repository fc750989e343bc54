package admm

import (
	"context"

	"github.com/mrirecon/mrirecon/dca"
	"github.com/mrirecon/mrirecon/internal/engine/team"
)

// singleFloor is the smallest residual that single precision reaches without fail.
const singleFloor = 1e-5

// Solver holds the state of one reconstruction. It serves one goroutine.
type Solver struct {
	settings Settings
	team     *team.Team
	engine   interface {
		dca.Problem
		image() []complex128
		refitter() Refitter
	}
	// single is the engine for as long as it may still be promoted.
	single   *engine[float32]
	residual float64
}

// New prepares a solver, which the caller must close.
func New(problem *Problem, settings Settings) *Solver {
	s := &Solver{settings: settings, team: team.New(settings.Threads), residual: 1}
	if len(problem.Terms) == 0 && problem.LowRank == nil {
		problem = problem.asRidge(settings.Loop.Stiffness.From)
	}
	switch problem.resolve(settings) {
	case Double:
		s.engine = newEngine[float64](problem, settings, s.team)
	case Single:
		s.engine = newEngine[float32](problem, settings, s.team)
	default:
		s.single = newEngine[float32](problem, settings, s.team)
		s.engine = s.single
	}
	return s
}

// resolve keeps Mixed only where a change of precision is both needed and possible:
// coil and off-grid data have state whose layout depends on the precision.
func (p *Problem) resolve(settings Settings) Precision {
	switch {
	case settings.Precision != Mixed:
		return settings.Precision
	case settings.Loop.Tolerance >= singleFloor:
		return Single
	case p.Maps != nil || p.Toeplitz != nil || p.Plain != nil || p.usesComponents():
		return Double
	}
	return Mixed
}

// Close releases the solver's goroutines.
func (s *Solver) Close() { s.team.Close() }

// Run iterates until the loop of the settings ends.
func (s *Solver) Run(ctx context.Context) (dca.Status, error) {
	return dca.Minimize(ctx, s, s.settings.Loop)
}

// Linearize implements dca.Problem.
func (s *Solver) Linearize(stage dca.Stage) error {
	if s.single != nil && s.residual < singleFloor {
		s.engine, s.single = promote(s.single), nil
	}
	return s.engine.Linearize(stage)
}

// Solve implements dca.Problem.
func (s *Solver) Solve(ctx context.Context, stage dca.Stage) (dca.Step, error) {
	step, err := s.engine.Solve(ctx, stage)
	s.residual = step.Residual
	return step, err
}

// Image returns a copy of the present image, in the order of Problem.Start.
func (s *Solver) Image() []complex128 { return s.engine.image() }

// Double reports whether the solver now works in double precision.
func (s *Solver) Double() bool {
	_, double := s.engine.(*engine[float64])
	return double
}

// RunFor makes the loop take so many outer steps, in the precision that its tolerance called for.
func (s *Settings) RunFor(steps int) {
	s.Loop.MaxSteps, s.Loop.Tolerance = steps, min(s.Loop.Tolerance, singleFloor)
}
