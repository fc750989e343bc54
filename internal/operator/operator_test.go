package operator_test

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/fourier"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/operator"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/scan/scantest"
)

const frames, coils, curves = 3, 2, 2

// sampling is an innermost operator, with what it stands for written out.
type sampling struct {
	// Samples are noise, and zero where nothing was measured.
	scan.Samples
	// place gives the z, y and x of a sample, whether Forward gives it, and its weight in the misfit.
	place     func(frame, i int) (k [3]float64, given bool, weight float64)
	tolerance float64
}

func shapeOf(size grid.Size) scan.Shape {
	return scan.Shape{Size: size, Frames: frames, Coils: coils, Spatial: [3]array.Axis{array.Z, array.Y, array.X}, Threads: 2}
}

// onGrid has so many different masks, which its frames take in turn.
func onGrid(size grid.Size, masks int, weighted bool) sampling {
	s, random, n := shapeOf(size), rand.New(rand.NewPCG(1, 2)), size.Count()
	mask := scantest.Filled("frame,z,y,x", s.Lengths(frames), func([]int) bool { return random.IntN(3) > 0 })
	for i := range mask.Data {
		mask.Data[i] = mask.Data[i%(masks*n)]
	}
	weights := array.Map(mask, func(measured bool) float64 {
		if !measured {
			return 0
		} else if !weighted {
			return 1
		}
		return 0.1 + random.Float64()
	})
	kspace := scantest.Random(3, "frame,coil,z,y,x", s.Lengths(frames, coils)...)
	for i := range kspace.Data {
		if !mask.Data[i/n/coils*n+i%n] {
			kspace.Data[i] = 0
		}
	}
	op := operator.NewGrid(mask, nil)
	if weighted {
		op = operator.NewGrid(mask, weights)
	}
	return sampling{scan.Samples{Shape: s, KSpace: kspace, Operator: op}, func(frame, i int) ([3]float64, bool, float64) {
		return scantest.Frequency(size, i), mask.Data[frame*n+i], weights.Data[frame*n+i]
	}, 1e-12}
}

const shots, length = 6, 10

// onPath has so many frames of random points, and then some changes.
func onPath(size grid.Size, own int, changes ...func(*scan.Course)) sampling {
	random, c := rand.New(rand.NewPCG(4, 5)), scan.Course{PerFrame: shots * length}
	for range own * c.PerFrame {
		if c.XY = append(c.XY, complex(random.Float64()-0.5, random.Float64()-0.5)); size.Z > 1 {
			c.Z = append(c.Z, random.Float64()-0.5)
		}
	}
	for _, change := range changes {
		change(&c)
	}
	s := scan.Samples{Shape: shapeOf(size), KSpace: scantest.Random(6, "frame,coil,shot,sample", frames, coils, shots, length), Operator: operator.NewPath(c, frames)}
	return sampling{s, func(frame, i int) ([3]float64, bool, float64) {
		at := frame%own*c.PerFrame + i
		if c.Discounts != nil {
			return c.At(at), true, c.Weight(at) * c.Discounts[at]
		}
		return c.At(at), true, c.Weight(at)
	}, 1e-4}
}

func weighted(c *scan.Course) {
	for i := range c.XY {
		c.Weights = append(c.Weights, float64(i%7)/5)
	}
}

func discounted(c *scan.Course) {
	for i := range c.XY {
		c.Discounts = append(c.Discounts, 1/float64(1+i%4))
	}
}

// stacked puts the shots on the planes of a volume that has four.
func stacked(c *scan.Course) {
	for i := range c.Z {
		c.Z[i] = float64(i/length%4-2) / 4
	}
}

func samplings(plane, volume grid.Size) map[string]sampling {
	return map[string]sampling{
		"grid":                    onGrid(plane, 1, false),
		"grid by frame":           onGrid(plane, frames, false),
		"weighted grid":           onGrid(plane, 1, true),
		"weighted volume":         onGrid(volume, frames, true),
		"path":                    onPath(plane, 1),
		"weighted path":           onPath(plane, 1, weighted),
		"discounted path":         onPath(plane, 1, weighted, discounted),
		"path by frame":           onPath(plane, frames, weighted),
		"path in a volume":        onPath(volume, 1),
		"path in volume by frame": onPath(volume, frames, weighted),
		"stack":                   onPath(volume, 1, stacked),
	}
}

// The lengths differ, and some are odd, so that no swap of axes or shift of the centre goes unseen.
var plane, volume = grid.Size{Z: 1, Y: 7, X: 10}, grid.Size{Z: 4, Y: 6, X: 5}

// subject is an operator around a sampling.
type subject struct {
	sampling
	op scan.Operator
	// inner is the shape of the coil images, and unknowns counts the values that the operator takes.
	inner    scan.Shape
	unknowns int
	// expand takes those to the coil images of every frame, by brute force.
	expand func([]complex128) []complex128
}

// opaque hides an operator's fast paths.
type opaque struct{ scan.Operator }

func (s subject) inSubspace(hide bool) subject {
	basis, run := &scan.Basis{Curves: linalg.NewMatrix(frames, curves)}, coils*s.Count()
	for i := range basis.Curves.Data {
		basis.Curves.Data[i] = cmplx.Rect(1/math.Sqrt(frames), 0.4*float64(i/curves)+2*math.Pi*float64(i/curves*(i%curves))/frames)
	}
	if hide {
		s.op = opaque{s.op}
	}
	s.op, s.inner.Frames, s.unknowns = operator.Subspace{Inner: s.op, Basis: basis}, curves, curves*run
	s.expand = func(x []complex128) []complex128 {
		out := make([]complex128, frames*run)
		for i := range out {
			for k := range curves {
				out[i] += basis.Curves.Row(i / run)[k] * x[k*run+i%run]
			}
		}
		return out
	}
	return s
}

func (s subject) withMaps(own, sets int) subject {
	values, expand, n := scantest.Random(7, "frame,set,coil,z,y,x", s.Lengths(own, sets, coils)...), s.expand, s.Count()
	s.op, s.unknowns = operator.Coils{Inner: s.op, Maps: scan.Maps{Values: values}}, s.inner.Frames*sets*n
	s.expand = func(x []complex128) []complex128 {
		out := make([]complex128, s.inner.Frames*coils*n)
		for i := range out {
			frame, coil := i/n/coils, i/n%coils
			for set := range sets {
				out[i] += values.Data[((frame%own*sets+set)*coils+coil)*n+i%n] * x[(frame*sets+set)*n+i%n]
			}
		}
		return expand(out)
	}
	return s
}

var wrappings = map[string]func(subject) subject{
	"alone":                   func(s subject) subject { return s },
	"no maps":                 func(s subject) subject { s.op = operator.Coils{Inner: s.op}; return s },
	"two sets":                func(s subject) subject { return s.withMaps(1, 2) },
	"maps by frame":           func(s subject) subject { return s.withMaps(frames, 1) },
	"pooled subspace":         func(s subject) subject { return s.inSubspace(false) },
	"plain subspace":          func(s subject) subject { return s.inSubspace(true) },
	"maps on pooled subspace": func(s subject) subject { return s.inSubspace(false).withMaps(1, 1) },
	"maps on plain subspace":  func(s subject) subject { return s.inSubspace(true).withMaps(1, 2) },
}

func alone(s sampling) subject {
	return subject{s, s.Operator, s.Shape, s.Volumes() * s.Count(), func(x []complex128) []complex128 { return x }}
}

// eachSubject runs a test on every wrapping of every sampling.
func eachSubject(t *testing.T, test func(*testing.T, subject)) {
	for wrapping, wrap := range wrappings {
		for name, s := range samplings(plane, volume) {
			t.Run(name+"/"+wrapping, func(t *testing.T) { test(t, wrap(alone(s))) })
		}
	}
}

// forward gathers what Forward visits. A volume that it skips stays NaN, and one that it repeats becomes so.
func (s subject) forward(x []complex128) scan.Samples {
	out, visits := s.With(array.Map(s.KSpace, func(complex128) complex128 { return cmplx.NaN() })), map[int]int{}
	scantest.Must(0, s.op.Forward(context.Background(), s.Shape, x, func(volume int, samples []complex128) {
		copy(out.Of(volume), samples)
		if visits[volume]++; visits[volume] > 1 {
			out.Of(volume)[0] = cmplx.NaN()
		}
	}))
	return out
}

func (s subject) adjoint(y scan.Samples) []complex128 {
	return scantest.Must(s.op.Adjoint(context.Background(), y))
}

// timesWeights returns samples times their weights.
func (s sampling) timesWeights(samples []complex128) []complex128 {
	out, run := slices.Clone(samples), len(s.Of(0))
	for i := range out {
		_, _, weight := s.place(i/run/coils, i%run)
		out[i] *= complex(weight, 0)
	}
	return out
}

// direct returns the samples of some coil images, by direct summation.
func (s sampling) direct(images []complex128) []complex128 {
	out, run := make([]complex128, len(s.KSpace.Data)), len(s.Of(0))
	for i := range out {
		if k, given, _ := s.place(i/run/coils, i%run); given {
			out[i] = scantest.DFT(images[i/run*s.Count():], s.Size, k)
		}
	}
	return out
}

func TestForwardIsADirectTransform(t *testing.T) {
	eachSubject(t, func(t *testing.T, s subject) {
		x := scantest.Noise(8, s.unknowns)
		got, want := s.forward(x).KSpace.Data, s.direct(s.expand(x))
		if s.OffGrid() { // samples without weight are a test of their own
			got, want = s.timesWeights(got), s.timesWeights(want)
		}
		if off := scantest.Off(got, want); off > s.tolerance {
			t.Errorf("off by %g", off)
		}
		if !slices.Equal(x, scantest.Noise(8, s.unknowns)) {
			t.Error("the images were changed")
		}
	})
}

func TestForwardIsZeroWhereNothingWasMeasured(t *testing.T) {
	for _, name := range []string{"weighted volume", "path by frame"} {
		for _, wrapping := range []string{"alone", "pooled subspace"} {
			s := wrappings[wrapping](alone(samplings(plane, volume)[name]))
			for i, v := range s.forward(scantest.Noise(8, s.unknowns)).Of(0) {
				if _, _, weight := s.place(0, i); (weight == 0) != (v == 0) {
					t.Errorf("%s, %s: sample %d has the weight %g, and is %.3g", name, wrapping, i, weight, v)
					break
				}
			}
		}
	}
}

func TestAdjointIsThatOfTheWeightedForward(t *testing.T) {
	eachSubject(t, func(t *testing.T, s subject) {
		x, before := scantest.Noise(8, s.unknowns), s.KSpace.Clone()
		left, right := cmplxs.Dot(s.forward(x).KSpace.Data, s.timesWeights(s.KSpace.Data)), cmplxs.Dot(x, s.adjoint(s.Samples))
		if !(cmplx.Abs(left-right) < 10*s.tolerance*cmplx.Abs(left)) {
			t.Errorf("⟨Ax, Wy⟩ is %v, and ⟨x, Aᴴy⟩ is %v", left, right)
		}
		if !slices.Equal(s.KSpace.Data, before.Data) {
			t.Error("the samples were changed")
		}
	})
}

// byTables multiplies coil images by a form's tables, read as admm.Problem documents them.
func byTables(n *scan.Normal, images []complex128) []complex128 {
	size := n.Size
	if !n.Diagonal() {
		size = n.Padded
	}
	entry := func(row, column, i int) complex128 {
		switch at := row*size.Count() + i; {
		case n.Coupling != nil && column > row:
			return cmplx.Conj(n.Coupling[column*(column+1)/2+row][i])
		case n.Coupling != nil:
			return n.Coupling[row*(row+1)/2+column][i]
		case row != column || n.Diagonal() && !n.Masks[at%len(n.Masks)]:
			return 0
		case !n.Diagonal():
			return complex(n.Toeplitz[at%len(n.Toeplitz)], 0)
		case n.Weights != nil:
			return complex(n.Weights[at], 0)
		}
		return 1
	}
	plan, count := scantest.Must(fourier.NewPlan[complex128](size.Z, size.Y, size.X)), size.Count()
	spectra := scan.Cut(nil, &scan.Array{Shape: n.Lengths(n.Frames * n.Coils), Data: images}, scan.Box{Size: [3]int{size.Z, size.Y, size.X}})
	for spectrum := range slices.Chunk(spectra.Data, count) {
		scantest.Must(0, plan.Forward(spectrum, spectrum))
	}
	out := &scan.Array{Shape: spectra.Shape, Data: make([]complex128, len(spectra.Data))}
	for i := range out.Data {
		for column := range n.Frames {
			out.Data[i] += entry(i/count/n.Coils, column, i%count) * spectra.Data[column*n.Coils*count+i%(n.Coils*count)]
		}
	}
	for spectrum := range slices.Chunk(out.Data, count) {
		scantest.Must(0, plan.Inverse(spectrum, spectrum))
	}
	return scan.Cut(nil, out, scan.Box{Size: [3]int(n.Lengths())}).Data
}

// product returns a form times the unknown.
func product(n *scan.Normal, x []complex128) []complex128 {
	if x = slices.Clone(x); n.Apply != nil {
		n.Apply(x)
		return x
	}
	return n.Maps.FromCoils(n.Shape, byTables(n, n.Maps.ToCoils(n.Shape, x, nil)))
}

// rightSide returns the samples of a form as the solver takes them to the unknown.
func rightSide(n *scan.Normal) []complex128 {
	if n.Weights != nil {
		return n.Maps.FromCoils(n.Shape, byTables(n, n.Adjoint))
	}
	return n.Maps.FromCoils(n.Shape, n.Adjoint)
}

func TestNormalIsTheAdjointAfterTheForward(t *testing.T) {
	eachSubject(t, func(t *testing.T, s subject) {
		x, before := scantest.Noise(8, s.unknowns), s.KSpace.Clone()
		n := scantest.Must(s.op.Normal(t.Context(), s.Samples))
		if off := scantest.Off(product(n, x), s.adjoint(s.forward(x))); off > s.tolerance {
			t.Errorf("the product is off by %g", off)
		}
		if off := scantest.Off(rightSide(n), s.adjoint(s.Samples)); off > s.tolerance {
			t.Errorf("the samples in image space are off by %g", off)
		}
		if n.Shape != s.inner || len(n.Start) != s.unknowns || len(n.Rough) != len(n.Adjoint) || !slices.Equal(s.KSpace.Data, before.Data) {
			t.Errorf("the shape is %+v, with %d values to start from and %d rough ones, or the samples were changed", n.Shape, len(n.Start), len(n.Rough))
		}
	})
}

func TestFastPathsMatchThePlainForm(t *testing.T) {
	eachSubject(t, func(t *testing.T, s subject) {
		x, fast := scantest.Noise(8, s.unknowns), scantest.Must(s.op.Normal(t.Context(), s.Samples))
		wrapper, wraps := s.op.(operator.Coils)
		if !wraps {
			wrapper.Inner = s.op
		}
		plain := scantest.Must(operator.Plain(t.Context(), wrapper.Inner, s.Samples, s.inner, fast.Rough))
		wrapper.Wrap(plain)
		if off := max(scantest.Off(product(fast, x), product(plain, x)), scantest.Off(rightSide(fast), rightSide(plain))); off > s.tolerance {
			t.Errorf("off by %g", off)
		}
		if len(plain.Circulant) != s.inner.Frames*s.Count() || slices.Min(plain.Circulant) < 0 {
			t.Errorf("the circulant has %d values, from %g", len(plain.Circulant), slices.Min(plain.Circulant))
		}
	})
}

func TestThePlainCirculantOfAGridIsItsWeights(t *testing.T) {
	s := onGrid(volume, frames, true)
	n := scantest.Must(operator.Plain(t.Context(), s.Operator, s.Samples, s.Shape, scantest.Must(s.ZeroFilled(t.Context()))))
	for i := range frames * s.Count() {
		if _, _, want := s.place(i/s.Count(), i%s.Count()); !(math.Abs(n.Circulant[i]-want) < 1e-12) {
			t.Fatalf("eigenvalue %d is %g, want %g", i, n.Circulant[i], want)
		}
	}
}

// The solver takes these in the place of the coupling, to precondition.
func TestACouplingComesWithItsUnionOrItsDiagonal(t *testing.T) {
	for name, s := range samplings(plane, volume) {
		n := scantest.Must(alone(s).inSubspace(false).op.Normal(t.Context(), s.Samples))
		var union []bool
		var diagonal []float64
		for _, v := range slices.Concat(n.Coupling[0], n.Coupling[2]) {
			union, diagonal = append(union, v != 0), append(diagonal, real(v))
		}
		if s.OffGrid() && !slices.Equal(n.Toeplitz, diagonal) || !s.OffGrid() && !slices.Equal(n.Masks, union[:s.Count()]) {
			t.Errorf("%s: the tables disagree", name)
		}
	}
}

func TestACancelledContextGivesItsErrorAndNoResult(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	failures := map[string][]string{}
	eachSubject(t, func(t *testing.T, s subject) {
		check := func(method string, result bool, err error) {
			if !errors.Is(err, context.Canceled) {
				t.Errorf("%s gives the error %v", method, err)
			}
			if result {
				failures[method] = append(failures[method], t.Name())
			}
		}
		visited := false
		err := s.op.Forward(ctx, s.Shape, make([]complex128, s.unknowns), func(int, []complex128) { visited = true })
		check("Forward", visited, err)
		images, err := s.op.Adjoint(ctx, s.Samples)
		check("Adjoint", images != nil, err)
		form, err := s.op.Normal(ctx, s.Samples)
		check("Normal", form != nil, err)
		form, err = operator.Plain(ctx, s.op, s.Samples, s.inner, make([]complex128, s.unknowns))
		check("Plain", form != nil, err)
		images, err = s.ZeroFilled(ctx)
		check("ZeroFilled", images != nil, err)
		images, _, err = operator.Reconcile(ctx, s.Samples, make([]complex128, s.Volumes()*s.Count()), s.Size, true)
		check("Reconcile", images != nil, err)
	})
	for method, names := range failures {
		t.Errorf("%s gives a result in %d cases, such as %s", method, len(names), slices.Min(names))
	}
}

func TestForwardStopsSoonAfterItIsCancelled(t *testing.T) {
	eachSubject(t, func(t *testing.T, s subject) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		visits := 0
		err := s.op.Forward(ctx, s.Shape, make([]complex128, s.unknowns), func(int, []complex128) { visits++; cancel() })
		if !errors.Is(err, context.Canceled) || visits > frames {
			t.Errorf("%d visits, and the error %v", visits, err)
		}
	})
}

func TestMemoryForetellsTheTables(t *testing.T) {
	tables := func(n *scan.Normal) [4]bool {
		return [4]bool{n.Masks != nil, n.Toeplitz != nil, n.Coupling != nil, n.Maps.Values != nil}
	}
	eachSubject(t, func(t *testing.T, s subject) {
		got, _ := s.op.Memory(s.Shape)
		if want := scantest.Must(s.op.Normal(t.Context(), s.Samples)); tables(got) != tables(want) || got.Shape != want.Shape {
			t.Errorf("got %v for %+v, want %v for %+v", tables(got), got.Shape, tables(want), want.Shape)
		}
	})
}

func liveBytes() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // a sync.Pool lets go only at the second collection
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// The solver's own estimate covers a form's images and its coupling. The rest is the operator's.
func TestMemoryIsAtLeastTwoThirdsOfWhatIsHeld(t *testing.T) {
	all := samplings(grid.Size{Z: 1, Y: 64, X: 64}, grid.Size{Z: 4, Y: 32, X: 32})
	for _, wrapping := range []string{"alone", "pooled subspace", "plain subspace"} {
		for _, name := range []string{"weighted volume", "path", "path by frame", "path in volume by frame", "stack"} {
			inner := all[name]
			if inner.OffGrid() { // a new one has yet to make its transforms
				inner.Operator = operator.NewPath(*inner.Operator.Course(), frames)
			}
			s, before := wrappings[wrapping](alone(inner)), liveBytes()
			n := scantest.Must(s.op.Normal(t.Context(), s.Samples))
			held, counted := liveBytes()-before, map[*complex128]bool{}
			for _, values := range append([][]complex128{n.Adjoint, n.Rough, n.Start}, n.Coupling...) {
				if !counted[&values[0]] {
					held, counted[&values[0]] = held-scan.ComplexBytes*int64(len(values)), true
				}
			}
			// One volume allows for plans and masks.
			if _, bytes := s.op.Memory(s.Shape); held > bytes*3/2+scan.ComplexBytes*int64(s.Count()) {
				t.Errorf("%s, %s: it holds %d bytes, and says %d", name, wrapping, held, bytes)
			}
			runtime.KeepAlive(n)
		}
	}
}
