package receiver

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/num"
)

// Small patches of k-space, taken across all coils, lie close to a subspace, since the object is
// bounded and the coils are smooth. So lost parts get the values that make the patches likeliest,
// under a covariance that is learnt from the same patches.

// lost is a clipped part.
type lost struct {
	// point counts through the frames and their samples, and at through the parts of the k-space.
	point, coil, at int
	// limit is the value that was recorded. The true one lies beyond it.
	limit float64
}

// entry is where a lost part lies in a patch.
type entry struct{ lost, row int }

// patch starts at a point, and may hold lost parts, which are in order.
type patch struct {
	point   int
	entries []entry
}

// patchFit restores the lost parts that patches of one shape cover.
type patchFit struct {
	*clipping
	// taps are the steps from a patch's first point to each of its points.
	taps []int
	// intact patches only teach the covariance. The spoilt ones are in groups that share no lost part.
	intact []patch
	groups []group
}

// group has the lost parts from first up to end. Those of one patch are at most band apart.
type group struct {
	patches          []patch
	first, end, band int
}

// newPatchFit finds the patches of a size, whose points lie some steps apart, that were measured throughout.
func (c *clipping) newPatchFit(size, steps [3]int) *patchFit {
	const intactPerRow, fewestIntact, largestSystem = 6, 1500, 1 << 22
	f := &patchFit{clipping: c}
	for i := range size[0] * size[1] * size[2] {
		at := num.Place(i, size)
		f.taps = append(f.taps, index([3]int{at[0] * steps[0], at[1] * steps[1], at[2] * steps[2]}, c.size))
	}
	whole := func(point int) bool {
		for axis, at := range num.Place(point%c.run, c.size) {
			if point < 0 || at+(size[axis]-1)*steps[axis] >= c.size[axis] {
				return false
			}
		}
		return !slices.ContainsFunc(f.taps, func(tap int) bool { return !c.measured(point + tap) })
	}
	entries := map[int][]entry{}
	for i, l := range c.lost {
		for tap, step := range f.taps {
			entries[l.point-step] = append(entries[l.point-step], entry{i, tap*c.Coils + l.coil})
		}
	}
	var spoilt []patch
	for point, held := range entries {
		if whole(point) {
			spoilt = append(spoilt, patch{point, held})
		}
	}
	slices.SortFunc(spoilt, func(a, b patch) int { return cmp.Or(a.entries[0].lost-b.entries[0].lost, a.point-b.point) })
	for _, p := range spoilt {
		first, last := p.entries[0].lost, p.entries[len(p.entries)-1].lost
		if len(f.groups) == 0 || first >= f.groups[len(f.groups)-1].end {
			f.groups = append(f.groups, group{first: first})
		}
		g := &f.groups[len(f.groups)-1]
		g.patches, g.end, g.band = append(g.patches, p), max(g.end, last+1), max(g.band, last-first)
	}
	f.groups = slices.DeleteFunc(f.groups, func(g group) bool { return (g.end-g.first)*(g.band+1) > largestSystem })
	for _, middle := range c.strongest {
		if point := middle - f.taps[len(f.taps)/2]; entries[point] == nil && whole(point) {
			if f.intact = append(f.intact, patch{point: point}); len(f.intact) >= max(intactPerRow*f.rows(), fewestIntact) {
				break
			}
		}
	}
	if 2*len(f.intact) < 3*f.rows() {
		f.groups = nil
	}
	return f
}

func (f *patchFit) rows() int { return len(f.taps) * f.Coils }

// covered reports for each lost part whether a patch holds it.
func (f *patchFit) covered() []bool {
	covered := make([]bool, len(f.lost))
	for _, g := range f.groups {
		for _, p := range g.patches {
			for _, e := range p.entries {
				covered[e.lost] = true
			}
		}
	}
	return covered
}

// gather sets values to the samples of a patch, in units of the limit.
func (f *patchFit) gather(values []complex128, p patch) {
	first := p.point/f.run*f.Coils*f.run + p.point%f.run
	for tap, step := range f.taps {
		for coil := range f.Coils {
			values[tap*f.Coils+coil] = num.Scaled(f.KSpace.Data[first+coil*f.run+step], 1/f.unit)
		}
	}
}

// addGram adds v·vᴴ of each patch v to a matrix.
func (f *patchFit) addGram(gram linalg.Square, patches []patch) {
	const atOnce = 256
	block := linalg.NewMatrix(min(atOnce, len(patches)), gram.N)
	for some := range slices.Chunk(patches, atOnce) {
		block.Rows, block.Data = len(some), block.Data[:len(some)*gram.N]
		for i, p := range some {
			f.gather(block.Row(i), p)
		}
		for i, v := range block.Data {
			block.Data[i] = num.Conj(v)
		}
		gram.Top(gram.N).AddAdjointProduct(block, block, 1)
	}
}

// precisionOf returns the inverse of a covariance, which it overwrites.
func precisionOf(gram linalg.Square) linalg.Matrix {
	const ridge = 1e-10
	gram.Invert(ridge * gram.Trace() / float64(gram.N))
	return gram.Full()
}

// refine improves the lost parts in turn with the covariance. A cold start leaves the spoilt patches out of the first.
func (f *patchFit) refine(ctx context.Context, cold bool) error {
	const mostRounds, settled = 60, 2e-4
	parts, known, gram := num.Parts(f.KSpace.Data), linalg.NewSquare(f.rows()), linalg.NewSquare(f.rows())
	f.addGram(known, f.intact)
	var spoilt []patch
	for _, g := range f.groups {
		spoilt = append(spoilt, g.patches...)
	}
	before, moves := f.values(), make([]float64, len(f.lost))
	for round := 0; round < mostRounds && ctx.Err() == nil; round++ {
		if copy(gram.Data, known.Data); round > 0 || !cold {
			f.addGram(gram, spoilt)
		}
		precision := precisionOf(gram)
		for _, g := range f.groups {
			f.solve(moves[g.first:g.end], g, precision)
		}
		// Each patch pulls the covariance towards itself, which shortens the steps. Momentum makes up for that.
		momentum, change, restored := float64(max(round-1, 0))/float64(round+2), 0.0, 0.0
		for i, l := range f.lost {
			next := l.beyond(parts[l.at] + moves[i]*f.unit)
			step := next - before[i]
			before[i], parts[l.at] = next, l.beyond(next+momentum*step)
			change, restored = math.Hypot(change, step), math.Hypot(restored, next-l.limit)
		}
		if round > 2 && change <= settled*restored {
			break
		}
	}
	for i, l := range f.lost {
		parts[l.at] = before[i]
	}
	return ctx.Err()
}

// beyond returns the nearest value that the receiver would have clipped.
func (l lost) beyond(value float64) float64 {
	if value/l.limit > 1 {
		return value
	}
	return l.limit
}

// solve finds the moves of a group's lost parts that minimise the sum of vᴴ·precision·v over its patches.
func (f *patchFit) solve(moves []float64, g group, precision linalg.Matrix) {
	system := blas64.SymmetricBand{Uplo: blas.Upper, N: len(moves), K: g.band, Stride: g.band + 1, Data: make([]float64, len(moves)*(g.band+1))}
	values, directions := make([]complex128, f.rows()), [2]complex128{1, 1i}
	clear(moves)
	for _, p := range g.patches {
		f.gather(values, p)
		for i, e := range p.entries {
			row, back := precision.Row(e.row), num.Conj(directions[f.lost[e.lost].at%2])
			moves[e.lost-g.first] -= real(back * linalg.BLAS.Zdotu(len(row), row, 1, values, 1))
			sums := system.Data[(e.lost-g.first)*system.Stride:]
			for _, other := range p.entries[i:] {
				sums[other.lost-e.lost] += real(back * row[other.row] * directions[f.lost[other.lost].at%2])
			}
		}
	}
	for i := range moves {
		if system.Data[i*system.Stride] == 0 { // no patch holds it
			system.Data[i*system.Stride] = 1
		}
	}
	if factor, ok := lapack64.Pbtrf(system); ok {
		lapack64.Pbtrs(factor, blas64.General{Rows: len(moves), Cols: 1, Stride: 1, Data: moves})
	} else {
		clear(moves)
	}
}
