package dca

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"
)

// recorder spends ten iterations a step, and divides its residual by ten.
type recorder struct {
	stages   []Stage
	residual float64
}

func (r *recorder) Linearize(stage Stage) error {
	r.stages = append(r.stages, stage)
	return nil
}

func (r *recorder) Solve(_ context.Context, stage Stage) (Step, error) {
	r.residual /= 10
	return Step{min(10, stage.Budget), r.residual}, nil
}

func TestRampsMoveInTurn(t *testing.T) {
	r := &recorder{residual: 1}
	status, err := Minimize(t.Context(), r, Options{MaxIterations: 55, Smoothing: Ramp{4, 1.5, 0.5}, Stiffness: Ramp{1, 5, 3}})
	want := []Stage{{0, 4, 1, 55}, {1, 2, 1, 45}, {2, 1.5, 1, 35}, {3, 1.5, 3, 25}, {4, 1.5, 5, 15}, {5, 1.5, 5, 5}}
	if err != nil || !slices.Equal(r.stages, want) || status.Converged || status.Iterations != 55 {
		t.Errorf("stages %v, status %+v, error %v", r.stages, status, err)
	}
}

func TestStiffnessWaitsForAStall(t *testing.T) {
	for stall, want := range map[float64]float64{0.2: 1, 0.05: 4} {
		r := &recorder{residual: 1}
		if _, err := Minimize(t.Context(), r, Options{MaxSteps: 4, Stiffness: Ramp{1, 100, 2}, Stall: stall}); err != nil || r.stages[3].Stiffness != want {
			t.Errorf("stall %g: stages %v, error %v", stall, r.stages, err)
		}
	}
}

func TestToleranceWaitsForTheSmoothing(t *testing.T) {
	status, err := Minimize(t.Context(), &recorder{residual: 1}, Options{Tolerance: 0.5, Smoothing: Ramp{8, 1, 0.5}})
	if err != nil || !status.Converged || status.Steps != 4 {
		t.Errorf("status %+v, error %v", status, err)
	}
}

func TestFailures(t *testing.T) {
	if _, err := Minimize(t.Context(), &recorder{residual: math.NaN()}, Options{}); !errors.Is(err, ErrDiverged) {
		t.Errorf("a NaN residual gives %v", err)
	}
	for _, options := range []Options{{Tolerance: -1}, {MaxSteps: -1}, {Stall: -1}, {Smoothing: Ramp{1, 2, 0.5}}, {Stiffness: Ramp{1, 2, 1}}} {
		if _, err := Minimize(t.Context(), &recorder{}, options); err == nil {
			t.Errorf("%+v is accepted", options)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	status, err := Minimize(ctx, &recorder{residual: 1}, Options{Progress: func(Status) { cancel() }})
	if !errors.Is(err, context.Canceled) || status.Steps != 1 {
		t.Errorf("after cancelling: status %+v, error %v", status, err)
	}
}
