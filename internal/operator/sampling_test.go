package operator_test

import (
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/operator"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/scan/scantest"
)

func squared(k [3]float64) float64 { return k[0]*k[0] + k[1]*k[1] + k[2]*k[2] }

func TestASamplingKnowsItsSamples(t *testing.T) {
	all := samplings(plane, volume)
	delete(all, "discounted path") // discounts are for the solver alone
	for name, s := range all {
		var radii []float64
		measured := 0
		for frame := range frames {
			radii = s.Operator.Radii(radii, s.Shape, frame)
			for i := range s.Of(0) {
				k, _, weight := s.place(frame, i)
				radius := squared(k)
				if weight == 0 || s.OffGrid() && weight < scan.Trusted {
					radius = -1
				}
				if got := s.Operator.Weight(frame, i); got != weight || math.Abs(radii[i]-radius) > 1e-12 {
					t.Fatalf("%s: sample %d of frame %d has the weight %g and the radius %g, want %g and %g", name, i, frame, got, radii[i], weight, radius)
				}
				measured += int(math.Ceil(min(weight, 1)))
			}
		}
		if got := s.Operator.Measured(); got != measured || (s.Operator.Mask() == nil) != s.OffGrid() {
			t.Errorf("%s: %d samples, want %d", name, got, measured)
		}
	}
}

func TestZeroFillingAGridKeepsItsSamplesWhateverTheirWeights(t *testing.T) {
	s := onGrid(volume, frames, true)
	if off := scantest.Off(s.direct(scantest.Must(s.ZeroFilled(t.Context()))), s.KSpace.Data); off > 1e-12 {
		t.Errorf("off by %g", off)
	}
}

func TestAFrameStartsWithWhatItLacksFromTheOthers(t *testing.T) {
	s := onGrid(plane, frames, false)
	start, n := scantest.Must(s.Operator.Normal(t.Context(), s.Samples)).Start, s.Count()
	for at, want := range s.KSpace.Data {
		if want == 0 {
			count := 0.0
			for frame := range frames {
				want, count = want+s.Of(frame*coils + at/n%coils)[at%n], count+s.Operator.Weight(frame, at%n)
			}
			want /= complex(max(count, 1), 0)
		}
		if got := scantest.DFT(start[at/n*n:], plane, scantest.Frequency(plane, at%n)); !(cmplx.Abs(got-want) < 1e-12) {
			t.Fatalf("sample %d is %v, want %v", at, got, want)
		}
	}
}

func TestDenseSamplesGiveAStartNearTheImage(t *testing.T) {
	// The corners of k-space are empty, since spokes do not reach them.
	object := scantest.New(2, 16)
	for i := range object.KSpace.Data {
		if squared(scantest.Frequency(object.Size, i)) > 0.1 {
			object.KSpace.Data[i] = 0
		}
	}
	still, basis := scantest.Series(object, object, object, object), &scan.Basis{Curves: linalg.Matrix{Rows: 4, Columns: 1, Data: []complex128{0.5i, 0.5i, 0.5i, 0.5i}}}
	for name, s := range map[string]scan.Samples{"grid": still.Samples(), "path": still.Along(scantest.Spokes(34, 32), 32)} {
		for _, s.Basis = range []*scan.Basis{nil, basis} {
			want := still.CoilImages()
			if s.Basis != nil {
				want = basis.Project(want)
			}
			if off := scantest.Off(scantest.Must(operator.Of(s).Normal(t.Context(), s)).Start, want); off > 0.12 {
				t.Errorf("%s, with a basis %t: off by %g", name, s.Basis != nil, off)
			}
		}
	}
}

func TestFramesOnAndOffTheGridAlongZAreRefused(t *testing.T) {
	s := onPath(volume, frames, func(c *scan.Course) { stacked(&scan.Course{Points: c.Frame(0)}) })
	if _, err := s.Operator.Normal(t.Context(), s.Samples); err == nil || !strings.Contains(err.Error(), "reconstruct them apart") {
		t.Errorf("got %v", err)
	}
}

func TestResizingKeepsSamplesAndWeightsAroundDC(t *testing.T) {
	s := onGrid(volume, frames, true)
	size := grid.Size{Z: 7, Y: 3, X: 8}
	got := operator.Resized(s.Samples, size)
	for frame := range frames {
		for i := range size.Count() {
			z, y, x := i/8/3-3+2, i/8%3-1+3, i%8-4+2
			want, weight := complex128(0), 0.0
			if 0 <= z && z < 4 && 0 <= x && x < 5 {
				want, weight = scantest.At(s.KSpace, frame, 1, z, y, x), s.Operator.Weight(frame, (z*6+y)*5+x)
			}
			if got.Size != size || got.Of(frame*coils + 1)[i] != want || got.Operator.Weight(frame, i) != weight {
				t.Fatalf("sample %d of frame %d is not %v with the weight %g", i, frame, want, weight)
			}
		}
	}
	if s := onPath(plane, 1); operator.Resized(s.Samples, plane).Operator != s.Operator {
		t.Error("a path was changed for its own size")
	}
}

func TestReconcileMeasuresTheFitAndPutsBackTrustedSamples(t *testing.T) {
	for name, inner := range samplings(plane, volume) {
		for mode, putBack := range map[string]bool{"denoised": false, "put back": true, "in a subspace": true} {
			s := alone(inner)
			if mode == "in a subspace" {
				s = s.inSubspace(false)
				s.Basis = s.op.(operator.Subspace).Basis
			}
			can, x, run := !s.OffGrid() && s.Basis == nil, scantest.Noise(8, s.unknowns), len(s.Of(0))
			images, fit, err := operator.Reconcile(t.Context(), s.Samples, slices.Clone(x), s.Size, putBack)
			if err != nil || operator.PutsBack(s.Samples) != can {
				t.Fatalf("%s, %s: it can put back: %t, with the error %v", name, mode, !can, err)
			}
			var want scan.Fit
			var spectra, wanted []complex128
			for i, predicted := range s.direct(s.expand(x)) {
				k, given, _ := s.place(i/run/coils, i%run)
				v, trusted := s.KSpace.Data[i], s.Operator.Weight(i/run/coils, i%run) >= scan.Trusted
				if trusted {
					want.Signal.Add(v)
					want.Residual.Add(v - predicted)
				}
				if !can {
					continue
				}
				model := scantest.DFT(x[i/run*run:], s.Size, k)
				switch outer := squared(k) > 0.25*0.25; {
				case outer && given:
					want.Outer.Add(v)
				case outer:
					want.Filled.Add(model)
				case trusted && squared(k) < 0.0099:
					want.Inner.Add(v)
					want.InnerResidual.Add(v - model)
				}
				if putBack && trusted {
					model = v
				}
				spectra, wanted = append(spectra, scantest.DFT(images[i/run*run:], s.Size, k)), append(wanted, model)
			}
			if scantest.Off(spectra, wanted) > 1e-12 || !(can && putBack) && !slices.Equal(images, x) {
				t.Errorf("%s, %s: the images are wrong", name, mode)
			}
			if scantest.Off(sums(fit), sums(want)) > s.tolerance {
				t.Errorf("%s, %s: the fit is %+v, want %+v", name, mode, fit, want)
			}
		}
	}
}

func sums(f scan.Fit) (all []complex128) {
	for _, p := range []scan.Power{f.Signal, f.Residual, f.Inner, f.InnerResidual, f.Outer, f.Filled} {
		all = append(all, complex(p.Sum, p.Count))
	}
	return all
}
