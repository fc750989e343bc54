package dca_test

import (
	"context"
	"fmt"
	"math"

	"github.com/mrirecon/mrirecon/dca"
	"github.com/mrirecon/mrirecon/penalties"
)

// denoising minimises ½(x − 3)² + log(1 + |x|), whose minimum is at 1 + √3.
type denoising struct{ x, weight float64 }

func (d *denoising) Linearize(dca.Stage) error {
	d.weight = penalties.Log{Epsilon: 1}.Linearize(penalties.Point{Magnitude: math.Abs(d.x)}).Weight
	return nil
}

func (d *denoising) Solve(context.Context, dca.Stage) (dca.Step, error) {
	previous := d.x
	d.x = max(3-d.weight, 0)
	return dca.Step{Iterations: 1, Residual: math.Abs(d.x - previous)}, nil
}

func ExampleMinimize() {
	problem := &denoising{}
	status, err := dca.Minimize(context.Background(), problem, dca.Options{})
	fmt.Printf("%.6f %v %v\n", problem.x, status.Converged, err)
	// Output: 2.732051 true <nil>
}
