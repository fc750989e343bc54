// Package admm is the one image solver. It minimises
//
//	½‖A u − f‖² + λ Σ P(T u)
//
// over images u, perhaps real or within a range, for any transforms T that the FFT
// diagonalises. The DCA loop linearises the penalties P; split Bregman, which is ADMM,
// solves each convex problem. λ = 0 stands for the limit in which A u = f exactly.
package admm

import (
	"github.com/mrirecon/mrirecon/dca"
	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/penalties"
)

// Shape describes the unknown: Frames × Sets images, each of Channels volumes that the
// penalties treat as one.
type Shape struct {
	grid.Size
	Frames, Sets, Channels int
	Real                   bool
}

// Problem is a reconstruction, scaled so that the image is about 1 where it is bright.
// Volumes are row-major and follow one another in the order of their indices.
type Problem struct {
	Shape
	// Low and High bound a real image, and may be infinite.
	Low, High float64
	// Adjoint is the data taken to image space, by frame and coil: the zero-filled images.
	Adjoint []complex128
	// Masks holds the centred sampling pattern of each frame, or one for all.
	Masks []bool
	// Weights, if set, multiplies the squared misfit of each entry of Masks. Adjoint is not
	// weighted. A real image then needs Maps.
	Weights []float64
	// Toeplitz replaces Masks for samples off the grid. It holds the centred eigenvalues of
	// AᴴA on a grid of twice the size, for each frame or one for all.
	Toeplitz []float64
	// Padded, if set, is the size of that grid: an axis sampled on the grid need not be doubled.
	Padded grid.Size
	// Plain replaces Masks for any other operator.
	Plain *PlainOperator
	// Maps holds sensitivities by set and coil, which at each pixel form a matrix of norm 1
	// at most. Without them, each channel is a coil.
	Maps []complex128
	// MapsByFrame says that Maps has such maps for each frame in turn.
	MapsByFrame bool
	// Coupling makes the frames the coefficients of a subspace, and needs Maps. It holds the lower
	// triangle of AᴴA between them, by rows, each entry a table like one of Masks or of Toeplitz.
	// Masks is then the union of all masks, and Toeplitz has the entries of the diagonal.
	Coupling [][]complex128
	// Start is the first guess, by frame, set and channel.
	Start []complex128
	// LeastPower, if set, is the mean power of a pixel in a larger image that this one is a part of.
	// The residual of a fainter part is relative to that.
	LeastPower float64
	// Margin, if set, says that the image is cut from a larger one along y, and so does not wrap round
	// there. Penalties that reweight then leave the join out, and the residual so many rows beside it.
	Margin int

	// Space, if set, has the memory for the solver's arrays.
	Space *arena.Arena

	Lambda float64
	// CoilStiffness, if set, is λ times the ρ with which the coils' k-space is split off.
	CoilStiffness float64
	// Terms may be empty. Without LowRank either, Lambda weighs ½‖u‖².
	Terms []Term
	// LowRank, if set, is a further penalty.
	LowRank *LowRank
	// PartsApart makes the penalties treat the real and imaginary parts as images of their own.
	PartsApart bool

	// ridge is the part of G that comes from no split.
	ridge float64
}

// Term is one penalty on one transform.
type Term struct {
	Transform Transform
	// Penalty returns the penalty for the present value of the DCA loop's smoothing ramp.
	Penalty  func(smoothing float64) penalties.Penalty
	Grouping Grouping
	// Weight multiplies both the penalty and its ρ.
	Weight float64
	// OnComponents puts the series' principal components in time in the place of its frames.
	// They are learned anew at each linearisation.
	OnComponents bool
}

// Grouping says how a penalty sees the coefficients of a transform.
type Grouping int

const (
	// Separate shrinks each band apart. Norms run over the bands of a pixel.
	Separate Grouping = iota
	// Global is Separate with norms over the whole image.
	Global
	// Isotropic treats the bands of a pixel as one entry.
	Isotropic
	// PixelWeight shrinks each band apart, with one weight from the norm over the bands.
	PixelWeight
	// LocalEnergy shrinks each band apart, with a weight from its RMS over 3×3 pixels.
	LocalEnergy
)

// Precision selects the arithmetic.
type Precision int

// The precisions. Mixed starts in single, and moves to double if the tolerance needs it.
const (
	Mixed Precision = iota
	Single
	Double
)

// Settings tunes the iteration. It does not change the minimisers.
type Settings struct {
	// Loop is the outer loop. Its stiffness is ρ, the weight of the splitting.
	Loop dca.Options
	// Inner is the number of iterations between linearisations.
	Inner int
	// Relaxation lies between 1 and 2.
	Relaxation float64
	Precision  Precision
	Threads    int
}
