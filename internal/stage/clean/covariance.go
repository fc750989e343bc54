package clean

import (
	"math"

	"github.com/mrirecon/mrirecon/internal/engine/arena"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/num"
)

// The signal in a patch of neighbouring samples of all coils fills only some of its dimensions:
// the coils see one object through smooth maps, and that object is empty or smooth in places.
// Noise fills them all, with the same covariance between the coils at every sample. So the noise
// is the covariance that whitens the weakest components of the patches.

// noiseUnder returns the noise of the channels in some patches.
func (v *survey) noiseUnder(p patches) noise {
	const ridge = 1e-12
	moments, width := v.moments(p), len(p.steps)
	full := moments.covariance.Full()
	n, total := moments, perSample(full, width)
	if n.covariance, n.mixed = total, true; width == 1 || !n.known() {
		return n
	}
	// The first guess is that all is noise. It also leaves out the channels that are dead or repeated.
	white := whitening(total)
	gram := eachSample(v.Space, white.to, full)
	precision := hermitian(gram)
	precision.Invert(ridge * precision.Trace())
	f := floor{space: v.Space, width: width, spare: float64(moments.count - gram.Rows), root: white.back, precision: precision.Full()}
	// The inverse of a covariance that comes from samples is too large by this factor.
	num.Scale(f.precision.Data, f.spare/float64(moments.count))
	f.descend(p.steps)
	n.covariance.Data, n.count, n.mixed = f.root.Times(f.root.Adjoint()).Data, n.count*width, false
	n.signal = max(total.Trace()-n.covariance.Trace(), 0)
	return n
}

// floor is a guess of the noise under some patches.
type floor struct {
	space *arena.Arena
	width int
	// spare is how many more patches there are than each has values.
	spare float64
	// root times its adjoint is the guess. precision is the inverse of the patches' covariance, once
	// the guess has whitened them. Its eigenvalues are then near 1 for noise, and near 0 for signal.
	root, precision linalg.Matrix
}

// descend lowers the guess, by steps that each leave less of the signal in it but need a better start.
func (f *floor) descend(steps [][3]int) {
	// This is what the best linear prediction of a sample from the rest of its patch leaves.
	f.update(perSample(f.precision, f.width).Power(-0.5))
	f.matchWeak()
	if f.matchWeak(); f.allowForFilter(steps) {
		f.matchWeak()
	}
	f.matchWeakest()
}

// update multiplies the root by a factor.
func (f *floor) update(factor linalg.Matrix) {
	f.root, f.precision = f.root.Times(factor), eachSample(f.space, factor.Adjoint(), f.precision)
}

// match changes the guess so that the power which it expects in some components is that found there.
// Along a direction of the coils that these components hardly reach, it moves as it does on average.
func (f *floor) match(found, expected linalg.Square) {
	const prior = 0.02
	for _, m := range []linalg.Square{found, expected} {
		mean := m.Trace() / float64(m.N)
		for i := range m.N {
			m.Row(i)[i] += complex(prior*mean, 0)
		}
	}
	f.update(expected.Power(-0.5).Times(found.Power(0.5)))
}

// matchWeak weighs each component by its power to the −3, which needs no threshold, and so no good guess.
func (f *floor) matchWeak() {
	square := f.precision.TimesIn(f.space, f.precision)
	found, expected := perSample(square, f.width), perSample(square.TimesIn(f.space, f.precision), f.width)
	// Sampling spreads the eigenvalues, and so raises their moments as the inverse Wishart law says.
	c := min(hermitian(f.precision).Trace(), float64(square.Rows)) / f.spare
	num.Scale(found.Data, (1+3*c+c*c)/(1+c))
	f.match(found, expected)
}

// matchWeakest takes the most components whose powers spread no further than those of noise do, by
// the law of Marchenko and Pastur.
func (f *floor) matchWeakest() {
	// The law is for endless matrices. Those of this size fall a little short of its edge.
	const reached = 0.95
	inverses, rows := hermitian(f.precision).Eigen()
	count, sum := 1, 0.0
	for i, inverse := range inverses[:linalg.Rank(inverses)] {
		m := float64(i + 1)
		if sum += 1 / inverse; 1/inverse <= reached*sum/m*math.Pow(1+math.Sqrt(m/(f.spare+m)), 2) {
			count = i + 1
		}
	}
	weakest := rows.Top(count)
	powers := weakest.ScaledRows(func(i int) float64 { return f.spare / (f.spare + float64(count)) / inverses[i] })
	back := weakest.AdjointIn(f.space)
	f.match(perSample(back.TimesIn(f.space, powers), f.width), perSample(back.TimesIn(f.space, weakest), f.width))
}

// perSample returns the mean of the blocks on the diagonal of a matrix over patches of some width.
func perSample(m linalg.Matrix, width int) linalg.Square {
	mean := linalg.NewSquare(m.Rows / width)
	for row := range m.Rows {
		for j, v := range m.Row(row)[row-row%mean.N:][:mean.N] {
			mean.Row(row % mean.N)[j] += num.Scaled(v, 1/float64(width))
		}
	}
	return mean
}

// eachSample returns what a mixing of the channels of each sample makes of a Hermitian matrix over patches.
func eachSample(space *arena.Arena, mix, m linalg.Matrix) linalg.Matrix {
	for range 2 {
		m = linalg.Matrix{Rows: m.Rows / mix.Columns * mix.Rows, Columns: m.Columns, Data: mix.ApplyIn(space, m.Data, m.Columns)}.AdjointIn(space)
	}
	return m
}

// energy returns the trace of m·mᴴ.
func energy(m linalg.Matrix) float64 { return real(linalg.Dot(m.Data, m.Data)) }

func hermitian(m linalg.Matrix) linalg.Square { return linalg.Square{N: m.Rows, Data: m.Data} }
