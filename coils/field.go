package coils

import (
	"context"
	"math"
	"math/cmplx"

	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/num"
)

// field holds the two leading eigenvectors of ESPIRiT's operator at the nodes of a lattice.
type field struct {
	lattice
	channels int
	vectors  []complex128 // node, set, channel
	values   [][2]float64
}

func (f *field) vector(node, set int) []complex128 {
	return f.vectors[(2*node+set)*f.channels:][:f.channels]
}

// tie is the distance within which eigenvalues near 1 count as equal.
const tie = 0.02

// newField finds the eigenvectors by inverse iteration, starting at each node from its
// parents' vectors. The iteration keeps the phase of its start, and its direction among
// tied eigenvectors, so the maps come out smooth with no reference coil whose nulls would
// leave singular points in the phase.
func newField(ctx context.Context, l lattice, c *calibration, coefficients []complex128) (*field, error) {
	count := l.nodes().count()
	f := &field{l, c.channels, arena.Make[complex128](c.space, 2*count*c.channels), make([][2]float64, count)}
	factor := linalg.NewSquare(c.channels)
	err := l.walk(ctx, coefficients, c.lags(), func(node int, parents []int, q []complex128) {
		for i := range factor.N {
			q = q[copy(factor.Row(i)[:i+1], q):]
		}
		factor.Cholesky(factor, tie)
		for set := range min(2, f.channels) {
			v, steps := f.vector(node, set), 3-set
			if len(parents) == 0 {
				v[set], steps = 1, 200
			}
			for _, parent := range parents {
				for i, p := range f.vector(parent, set) {
					v[i] += p
				}
			}
			earlier := f.vectors[2*node*f.channels:][:set*f.channels]
			orthonormalise(v, earlier)
			for range steps {
				factor.Solve(v)
				f.values[node][set] = 1 + tie - 1/orthonormalise(v, earlier)
			}
		}
	})
	return f, err
}

// noDirection is the energy under which a vector has vanished.
const noDirection = 1e-12

// orthonormalise makes v a unit vector orthogonal to other, which is a unit vector or empty.
// It returns the length of what was left to normalise.
func orthonormalise(v, other []complex128) float64 {
	var along complex128
	for i, o := range other {
		along += cmplx.Conj(o) * v[i]
	}
	for i, o := range other {
		v[i] -= along * o
	}
	energy := 0.0
	for _, x := range v {
		energy += num.Power(x)
	}
	if energy < noDirection {
		// Nothing is left to give a direction; any will do, and one of the first two axes serves.
		clear(v)
		if len(other) > 1 && num.Power(other[0]) > num.Power(other[1]) {
			v[1] = 1
		} else {
			v[0] = 1
		}
		return orthonormalise(v, other)
	}
	length := math.Sqrt(energy)
	for i, x := range v {
		v[i] = num.Scaled(x, 1/length)
	}
	return length
}

// A second set is needed where its eigenvalue passes overlapEigenvalue, if it holds there
// more than overlapEnergy of a blurred image's energy. Eigenvalues alone would mislead:
// with few coils, the second is high everywhere.
const (
	overlapEigenvalue = 0.9
	overlapEnergy     = 0.004
)

// survey looks at a blurred image. It returns its power at each node, and reports whether parts of
// the object from outside the field of view lie on top of those inside.
func (f *field) survey(ctx context.Context, c *calibration) (power []float64, folded bool, err error) {
	tapered := arena.Make[complex128](c.space, len(c.data))
	taper := func(i, n int) float64 { return math.Cos(math.Pi * float64(i-n/2) / float64(n+1)) }
	size := c.region.count()
	for i := range size {
		x, y, z := i%c.region[2], i/c.region[2]%c.region[1], i/c.region[2]/c.region[1]
		weight := taper(z, c.region[0]) * taper(y, c.region[1]) * taper(x, c.region[2])
		for channel := range f.channels {
			tapered[i*f.channels+channel] = num.Scaled(c.data[channel*size+i], weight)
		}
	}
	var total, second float64
	power = make([]float64, len(f.values))
	err = f.walk(ctx, tapered, c.region, func(node int, _ []int, image []complex128) {
		power[node] = real(linalg.Dot(image, image))
		total += power[node]
		if f.values[node][1] > overlapEigenvalue {
			second += num.Power(linalg.Dot(f.vector(node, 1), image))
		}
	})
	// Two sets for two channels would span everything, and constrain nothing.
	return power, f.channels > 2 && second > overlapEnergy*total, err
}

// inCoils returns, for each node, the first sets vectors over the coils, followed by one
// entry whose two parts are the eigenvalues.
func (f *field) inCoils(space *arena.Arena, back linalg.Matrix, sets int) []complex128 {
	coils, nodes := back.Rows, f.nodes()
	length := sets*coils + 1
	out := arena.Make[complex128](space, nodes.count()*length)
	for node, values := range f.values {
		for set := range sets {
			back.Mix(out[node*length+set*coils:], f.vector(node, set), 1)
		}
		out[node*length+length-1] = complex(values[0], values[1])
	}
	middle := nodes.index(nodes[0]/2, nodes[1]/2, nodes[2]/2)
	for set := range sets {
		phase := linalg.CanonicalPhase(out[middle*length+set*coils:][:coils])
		for node := range f.values {
			linalg.BLAS.Zscal(coils, phase, out[node*length+set*coils:], 1)
		}
	}
	return out
}
