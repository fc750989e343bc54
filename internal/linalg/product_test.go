package linalg

import (
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mrirecon/mrirecon/internal/engine/kernel/kerneltest"
)

func gaussianMatrix(random *rand.Rand, rows, columns int) Matrix {
	m := NewMatrix(rows, columns)
	for i := range m.Data {
		m.Data[i] = complex(random.NormFloat64(), random.NormFloat64())
	}
	return m
}

func near(a, b []complex128, tolerance float64) bool {
	return slices.EqualFunc(a, b, func(x, y complex128) bool { return cmplx.Abs(x-y) <= tolerance })
}

func TestProductsMatchTheirDefinition(t *testing.T) {
	kerneltest.EachPath(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(1, 2))
		for _, size := range [][3]int{{1, 1, 1}, {3, 5, 1}, {4, 4, 8}, {70, 3, 9}, {2, 131, 17}, {65, 66, 23}, {3, 2, 24}, {5, 7, 2}} {
			a, b, start := gaussianMatrix(random, size[0], size[1]), gaussianMatrix(random, size[1], size[2]), gaussianMatrix(random, size[0], size[2])
			// A strip of zeros is skipped, but not the one that ends in a single number.
			for i := range b.Data[1:] {
				if column := i % b.Columns; column >= stripWidth {
					b.Data[i] = 0
				}
			}
			want := slices.Clone(start.Data)
			for i := range want {
				for k, w := range a.Row(i / b.Columns) {
					want[i] += w * b.Row(k)[i%b.Columns]
				}
			}
			got := Matrix{start.Rows, start.Columns, slices.Clone(start.Data)}
			if a.Mix(got.Data, b.Data, b.Columns); !near(got.Data, want, 1e-12) {
				t.Errorf("%v: Mix is wrong", size)
			}
			if got.AddAdjointProduct(a.Adjoint(), b, -1); !near(got.Data, start.Data, 1e-12) {
				t.Errorf("%v: subtracting the same product does not undo it", size)
			}
		}
	})
}

func TestCovarianceIsTheMeanOfProducts(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for _, size := range [][2]int{{1, 3}, {5, 64}, {70, 131}} {
		data := gaussianMatrix(random, size[0], size[1])
		got := Covariance(data.Data, data.Rows).Full()
		for i, v := range got.Data {
			if want := Dot(data.Row(i%data.Rows), data.Row(i/data.Rows)) / complex(float64(data.Columns), 0); !(cmplx.Abs(v-want) < 1e-13) {
				t.Fatalf("%v: entry %d is %v, want %v", size, i, v, want)
			}
		}
	}
}

func TestInvertUndoesTheMatrixWithItsRidge(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, n := range []int{1, 2, 16, 17, 45, 150} {
		// Half of the eigenvalues are zero, so the ridge alone holds those up.
		const ridge = 1e-3
		m := gaussianMatrix(random, n, (n+1)/2).Gram()
		inverse, identity := NewSquare(n), NewSquare(n)
		for i := range n {
			copy(inverse.Row(i), m.Row(i)[:i+1])
			m.Row(i)[i] += ridge
			identity.Row(i)[i] = 1
		}
		inverse.Invert(ridge)
		if !near(inverse.Full().Times(m.Full()).Data, identity.Data, 1e-8) {
			t.Errorf("the inverse of size %d is wrong", n)
		}
	}
}

func BenchmarkInvert(b *testing.B) {
	m := gaussianMatrix(rand.New(rand.NewPCG(1, 2)), 336, 400).Gram()
	for b.Loop() {
		m.Invert(1)
	}
}

// Gram returns m·mᴴ.
func (m Matrix) Gram() Square { return Square{m.Rows, m.Times(m.Adjoint()).Data} }
