package cs1d

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// design is a problem with its columns centred and scaled, and the way back.
type design struct {
	*problem
	original *problem
	// scales divide the columns, and is nil if the problem is the original.
	scales   []float64
	centered bool
}

func newDesign(p *problem, o Options) (*design, error) {
	d := &design{problem: p, original: p, centered: o.Intercept}
	if !o.Intercept && !o.Standardize {
		return d, nil
	}
	if p.matrix == nil {
		option := "Standardize"
		if o.Intercept {
			option = "Intercept"
		}
		return nil, optionError(option, "it needs a stored matrix, not a matrix-free operator")
	}
	a, b := *p.matrix, slices.Clone(p.b)
	a.Data = slices.Clone(a.Data)
	if o.Intercept {
		center(a.Data, p.width*p.columns)
		center(b, p.width)
		if norm(b) <= 1e-14*p.bNorm {
			clear(b)
		}
	}
	d.scales = denseSystem(a, p.width).columnNorms
	for j, length := range d.scales {
		switch {
		case length <= 1e-13*p.columnNorms[j]:
			d.scales[j] = math.Inf(1) // what centring leaves of a constant column is rounding
		case o.Standardize:
			d.scales[j] = length / math.Sqrt(float64(p.rows/p.width))
		default:
			d.scales[j] = 1
		}
	}
	for row := range slices.Chunk(a.Data, p.columns) {
		floats.Div(row, d.scales)
	}
	d.problem = newProblem(denseSystem(a, p.width), b)
	return d, nil
}

// center subtracts from each block of v the mean of all blocks, and returns that mean.
func center(v []float64, size int) []float64 {
	mean := make([]float64, size)
	for block := range slices.Chunk(v, size) {
		floats.Add(mean, block)
	}
	floats.Scale(float64(size)/float64(len(v)), mean)
	for block := range slices.Chunk(v, size) {
		floats.Sub(block, mean)
	}
	return mean
}

// restore returns a solution in the original's units, with its intercept and misfit.
func (d *design) restore(solution []float64) (x, intercept []float64, misfit float64) {
	x, intercept = slices.Clone(solution), make([]float64, d.width)
	if d.scales != nil {
		floats.Div(x, d.scales)
	}
	residual := make([]float64, d.rows)
	d.original.residual(residual, x)
	if d.centered {
		intercept = center(residual, d.width)
	}
	return x, intercept, norm(residual)
}
