package scan

import (
	"context"
	"slices"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/num"
)

// Operator is what a scanner does to images, to give samples. It holds no data, so it serves any
// mixture of the coils. Its methods take the shape of the samples.
type Operator interface {
	// Forward visits the samples that some images give, a volume at a time and in any order.
	// They are zero where nothing was measured, and are valid only during the visit.
	Forward(ctx context.Context, s Shape, images []complex128, visit func(volume int, samples []complex128)) error
	// Adjoint is the adjoint of Forward, applied to the samples times their weights.
	Adjoint(ctx context.Context, s Samples) ([]complex128, error)
	// Normal returns Adjoint after Forward, in the form that the solver takes.
	Normal(ctx context.Context, s Samples) (*Normal, error)
	// Memory returns the bytes that the operator holds during a solve, and a normal form whose
	// tables are empty where they would be set. An operator's zero value knows both.
	Memory(s Shape) (*Normal, int64)
}

// Sampling is the innermost operator: it takes each coil image to the places of its samples.
// The stages that look at the samples themselves need no more than this.
type Sampling interface {
	Operator
	// Mask is nil off the grid, and has the axis frame and then the spatial ones. Course is nil on it.
	Mask() *array.Array[bool]
	Course() *Course
	// Measured counts the locations that each coil measured, over all frames.
	Measured() int
	// Weight says how much a sample of a frame counts, which is 0 if it was not measured.
	Weight(frame, i int) float64
	// Radii returns the squared distance from DC of each of a frame's samples, in cycles per pixel,
	// or −1 where there is none to go by. before is nil, or the result for the frame before, to reuse.
	Radii(before []float64, s Shape, frame int) []float64
	// ZeroFilled returns the coil images that the samples give with no prior.
	ZeroFilled(ctx context.Context, s Samples) ([]complex128, error)
	// Spikes returns the samples of a frame that a discharge has spoilt, and Without mends those of all frames.
	Spikes(s Samples, frame int) []int
	Without(s Samples, spikes [][]int) Samples
}

// Normal is an operator's normal form, with the samples of a scan taken to image space.
type Normal struct {
	// Shape is that of the coil images. With a basis, its frames are the curves.
	Shape
	// Adjoint holds the coil images of the samples, Rough those that need no prior, and Start
	// the solver's first guess. They may be one and the same slice.
	Adjoint, Rough, Start []complex128
	// These tables are the solver's fast paths, and are as in admm.Problem.
	Masks             []bool
	Weights, Toeplitz []float64
	Padded            grid.Size
	Coupling          [][]complex128
	// Without tables, Apply replaces images by their product with the form. Circulant then has the
	// centred eigenvalues of a convolution that resembles it, for each frame.
	Apply     func(images []complex128)
	Circulant []float64
	// Maps, if set, take the unknown to the coil images. Start is then a guess of the unknown.
	Maps Maps
}

// Diagonal reports whether the form only weighs each point of k-space, so that no two samples overlap.
func (n *Normal) Diagonal() bool { return n.Masks != nil }

// Scale multiplies the images by a factor.
func (n *Normal) Scale(by float64) {
	all := [][]complex128{n.Adjoint, n.Rough, n.Start}
	for i, images := range all {
		if !slices.ContainsFunc(all[:i], func(other []complex128) bool { return &other[0] == &images[0] }) {
			num.Scale(images, by)
		}
	}
}
