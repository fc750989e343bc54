package linalg

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/mat"
)

func TestEigensolverRebuildsTheMatrix(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{1, 2, 3, 7, 20} {
		solver := NewEigensolver(n)
		for _, rank := range []int{1, 2, 2 * n} {
			data := make([]complex128, n*rank)
			for i := rank * (n / 3); i < len(data); i++ { // the first rows stay empty
				data[i] = complex(random.NormFloat64(), random.NormFloat64())
			}
			m := Covariance(data, n)
			solver.Decompose(m)
			if values := slices.Clone(solver.Values); !slices.IsSortedFunc(values, func(a, b float64) int { return int(1e12 * (b - a)) }) {
				t.Errorf("size %d: the values %v do not fall", n, values)
			}
			for i := range n {
				for j := range n {
					var rebuilt, identity complex128
					for k, value := range solver.Values {
						product := cmplx.Conj(solver.Rows.Row(k)[i]) * solver.Rows.Row(k)[j]
						rebuilt, identity = rebuilt+complex(value, 0)*product, identity+product
					}
					if i == j {
						identity--
					}
					if cmplx.Abs(rebuilt-m.At(i, j)) > 1e-12 || cmplx.Abs(identity) > 1e-12 {
						t.Fatalf("size %d, rank %d: entry %d,%d is %v, not %v; unitary to %v", n, rank, i, j, rebuilt, m.At(i, j), identity)
					}
				}
			}
		}
	}
}

// The real matrix that acts on pairs as a complex one does has each of its eigenvalues twice.
func TestEigenMatchesGonum(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for _, n := range []int{1, 2, 9, 40} {
		m, pairs := Covariance(gaussianMatrix(random, n, 3*n).Data, n), mat.NewSymDense(2*n, nil)
		for i := range n {
			for j := range n {
				pairs.SetSym(i, j, real(m.At(i, j)))
				pairs.SetSym(n+i, n+j, real(m.At(i, j)))
				pairs.SetSym(n+i, j, imag(m.At(i, j)))
			}
		}
		var want mat.EigenSym
		if !want.Factorize(pairs, false) {
			t.Fatal("gonum did not converge")
		}
		values, rows := m.Eigen()
		for i, got := range values {
			if want := want.Values(nil)[2*(n-1-i)]; math.Abs(got-want) > 1e-12 {
				t.Errorf("size %d: value %d is %v, not %v", n, i, got, want)
			}
			if phase := CanonicalPhase(rows.Row(i)); cmplx.Abs(phase-1) > 1e-9 {
				t.Errorf("size %d: row %d is off its canonical phase by %v", n, i, phase)
			}
		}
	}
}

func TestRootsSquareToTheMatrix(t *testing.T) {
	m := Square{2, []complex128{2, 0, 1i, 3}}
	root, half := m.Root(nil), m.Power(0.5)
	for name, got := range map[string]Matrix{
		"Root": root.Times(root.Adjoint()), "Power": half.Times(half), "a negative Power": m.Power(-1).Times(m.Power(2)),
	} {
		if !cmplxs.EqualApprox(got.Data, m.Full().Data, 1e-12) {
			t.Errorf("%s gives %v", name, got.Data)
		}
	}
	if got := (Square{2, []complex128{4, 0, 0, 0}}).Power(-0.5); !cmplxs.EqualApprox(got.Data, []complex128{0.5, 0, 0, 0}, 1e-12) {
		t.Errorf("an empty component gives %v", got.Data)
	}
}
