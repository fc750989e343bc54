// Package conditions tests whether a small real matrix is sure to allow sparse recovery: its
// restricted isometry constant, the weighted null space property, and the bounds that
// Zhou, Xiu, Wang and Kong give for weighted ℓ1. Both tests visit every subset of columns
// of some size, and refuse a matrix that has more than ten million.
package conditions

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/combin"
)

const mostSubsets = 1e7

var errNoConvergence = errors.New("a matrix factorisation did not converge")

// RestrictedIsometry returns the least δ with (1−δ)‖x‖² ≤ ‖Ax‖² ≤ (1+δ)‖x‖² for every x that
// has at most order nonzeros.
func RestrictedIsometry(ctx context.Context, a mat.Matrix, order int) (float64, error) {
	if err := check(a, order); err != nil {
		return 0, err
	}
	rows, columns := a.Dims()
	var delta float64
	var gram mat.SymDense
	var eigen mat.EigenSym
	part := mat.NewDense(order, rows, nil)
	err := eachSubset(ctx, columns, order, func(subset []int) error {
		for k, j := range subset {
			mat.Col(part.RawRowView(k), j, a)
		}
		gram.SymOuterK(1, part)
		if !eigen.Factorize(&gram, false) {
			return errNoConvergence
		}
		values := eigen.Values(nil)
		delta = max(delta, 1-values[0], values[order-1]-1)
		return nil
	})
	return delta, err
}

// NullSpace is the outcome of the null space test.
type NullSpace struct {
	// Holds reports that Share is below ½, so that weighted ℓ1 recovers every vector of the order.
	Holds bool
	// Share is the largest part of a null vector's weighted ℓ1 norm that lies on Support.
	Share float64
	// Support and Vector are the entries and the null vector, with ‖Vector‖₁ = 1, that reach
	// Share. They are nil if the null space is trivial.
	Support []int
	Vector  []float64
}

// NullSpaceProperty tests whether each null vector h of a has ‖w∘h_S‖₁ < ‖w∘h_rest‖₁ for every
// S of order entries. The weights must be positive; nil means that all are 1.
//
// The share on S is convex, so it is largest at a vertex of the null space's slice of the
// weighted ℓ1 ball. Each of those is the null vector of some rank+1 columns.
func NullSpaceProperty(ctx context.Context, a mat.Matrix, order int, weights []float64) (NullSpace, error) {
	if err := check(a, order); err != nil {
		return NullSpace{}, err
	}
	_, columns := a.Dims()
	if weights == nil {
		weights = slices.Repeat([]float64{1}, columns)
	}
	if len(weights) != columns || slices.ContainsFunc(weights, func(w float64) bool { return !(w > 0) || math.IsInf(w, 0) }) {
		return NullSpace{}, fmt.Errorf("there must be a finite, positive weight for each of the %d columns", columns)
	}
	var svd mat.SVD
	if !svd.Factorize(a, mat.SVDNone) {
		return NullSpace{}, errNoConvergence
	}
	rank := svd.Rank(1e-12)
	if rank == columns {
		return NullSpace{Holds: true}, nil
	}
	var worst NullSpace
	err := eachSubset(ctx, columns, rank+1, func(subset []int) error {
		h, err := nullVector(a, subset)
		if err != nil {
			return err
		}
		if share, support := heaviest(h, weights, order); share > worst.Share {
			worst = NullSpace{Share: share, Support: support, Vector: h}
		}
		return nil
	})
	if err != nil {
		return NullSpace{}, err
	}
	worst.Holds = worst.Share < 0.5-1e-12 // a tie, which fails, must not pass by rounding
	return worst, nil
}

// nullVector returns one with ‖h‖₁ = 1 that is zero outside a dependent subset of the columns.
func nullVector(a mat.Matrix, subset []int) ([]float64, error) {
	rows, columns := a.Dims()
	part := mat.NewDense(rows, len(subset), nil)
	for k, j := range subset {
		part.SetCol(k, mat.Col(nil, j, a))
	}
	var svd mat.SVD
	if !svd.Factorize(part, mat.SVDFullV) {
		return nil, errNoConvergence
	}
	var v mat.Dense
	svd.VTo(&v)
	h := make([]float64, columns)
	for k, j := range subset {
		h[j] = v.At(k, len(subset)-1)
	}
	floats.Scale(1/floats.Norm(h, 1), h)
	return h, nil
}

// heaviest returns the count entries of h with the most weighted mass, and their share of it.
func heaviest(h, weights []float64, count int) (share float64, support []int) {
	mass, order := make([]float64, len(h)), make([]int, len(h))
	for j, v := range h {
		mass[j], order[j] = weights[j]*math.Abs(v), j
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(mass[j], mass[i]) })
	support = order[:count]
	for _, j := range support {
		share += mass[j]
	}
	slices.Sort(support)
	return share / floats.Sum(mass), support
}

func check(a mat.Matrix, order int) error {
	if a == nil {
		return errors.New("the matrix is nil")
	}
	if _, columns := a.Dims(); order < 1 || order > columns {
		return fmt.Errorf("the order is %d, but must be from 1 to the number of columns, %d", order, columns)
	}
	if sum := mat.Sum(a); math.IsNaN(sum) || math.IsInf(sum, 0) {
		return errors.New("the matrix holds NaN or infinity")
	}
	return nil
}

func eachSubset(ctx context.Context, n, size int, visit func([]int) error) error {
	if combin.LogGeneralizedBinomial(float64(n), float64(size)) > math.Log(mostSubsets) {
		return fmt.Errorf("%d columns have more than %g subsets of %d: the test is for small matrices", n, mostSubsets, size)
	}
	subset := make([]int, size)
	for subsets := combin.NewCombinationGenerator(n, size); subsets.Next(); {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := visit(subsets.Combination(subset)); err != nil {
			return err
		}
	}
	return nil
}

// MultipleBound returns the δ of order multiple·k below which weighted ℓ1 recovers every k-sparse
// vector, where multiple > 1. The weights are gamma, in (0, 1], on the Support that
// [NullSpaceProperty] finds without weights, and 1 elsewhere. It is NaN out of those ranges.
//
// The bound is no guarantee for a gamma so small that other entries of a null vector outweigh
// that Support. [NullSpaceProperty] with the weights decides in every case.
func MultipleBound(multiple, gamma float64) float64 {
	if !(multiple > 1 && gamma > 0 && gamma <= 1) {
		return math.NaN()
	}
	return math.Sqrt((multiple - 1) / (multiple - 1 + gamma*gamma))
}

// OrderBound is [MultipleBound] for the δ of order k ≥ 2 itself.
func OrderBound(k int, gamma float64) float64 {
	if !(k >= 2 && gamma > 0 && gamma <= 1) {
		return math.NaN()
	}
	size := float64(k)
	weighted := math.Ceil(gamma * size * (1 - 1e-15)) // 0.1·30 must round to 3
	if k%2 == 1 {
		size = math.Sqrt(size*size - 1)
	}
	return 1 / (1 + 2*weighted/size)
}
