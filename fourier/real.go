package fourier

import (
	"errors"
	"fmt"
	"math/cmplx"
	"slices"
	"sync"

	"github.com/mrirecon/mrirecon/array"
)

// Real lists the precisions of real data.
type Real interface{ float32 | float64 }

// RealPlan is a reusable transform of real arrays, at about half the arithmetic of a [Plan].
// It keeps the half of the spectrum that determines the rest: the last axis, of length n,
// holds the frequencies 0 to n/2, and the other axes are centred. It is safe for
// concurrent use.
type RealPlan[F Real, C Complex] struct {
	lines, n       int
	along, between axes[C]
	scratch        sync.Pool
}

// NewRealPlan plans the transform of a real array of the given shape.
func NewRealPlan[F Real, C Complex](shape ...int) (*RealPlan[F, C], error) {
	count, err := array.Count(shape)
	if err != nil {
		return nil, err
	}
	if len(shape) == 0 {
		return nil, errors.New("a real transform needs at least one axis")
	}
	last := len(shape) - 1
	p := &RealPlan[F, C]{lines: count / shape[last], n: shape[last]}
	// Two real lines travel as one complex line.
	p.along = planAxes[C]([]int{(p.lines + 1) / 2, p.n}, 1, 2)
	p.between = planAxes[C](append(slices.Clone(shape[:last]), p.n/2+1), 0, last)
	p.scratch.New = func() any { return new(make([]C, p.pairedLen()+p.SpectrumLen())) }
	return p, nil
}

// SpectrumLen returns the number of elements in the half spectrum.
func (p *RealPlan[F, C]) SpectrumLen() int { return p.lines * (p.n/2 + 1) }

func (p *RealPlan[F, C]) pairedLen() int { return (p.lines + 1) / 2 * p.n }

// Forward sets dst to the half spectrum of src.
func (p *RealPlan[F, C]) Forward(dst []C, src []F) error {
	if err := p.check(src, dst); err != nil {
		return err
	}
	scratch := p.scratch.Get().(*[]C)
	defer p.scratch.Put(scratch)
	paired, n, half := (*scratch)[:p.pairedLen()], p.n, p.n/2+1
	for line := 0; line < p.lines; line += 2 {
		a, b := src[line*n:][:n], src[min(line+1, p.lines-1)*n:][:n]
		for j := range a {
			paired[line/2*n+j] = C(complex(float64(a[j]), float64(b[j])))
		}
	}
	p.along(paired, paired, false)
	for line := range p.lines {
		z, weight := paired[line/2*n:][:n], []complex128{0.5, -0.5i}[line%2]
		for k := range half {
			dst[line*half+k] = C(weight*complex128(z[p.centred(k)]) + cmplx.Conj(weight*complex128(z[n/2-k])))
		}
	}
	p.between(dst, dst, false)
	return nil
}

// Inverse sets dst to the real array whose half spectrum is src.
func (p *RealPlan[F, C]) Inverse(dst []F, src []C) error {
	if err := p.check(dst, src); err != nil {
		return err
	}
	scratch := p.scratch.Get().(*[]C)
	defer p.scratch.Put(scratch)
	paired, spectra, n, half := (*scratch)[:p.pairedLen()], (*scratch)[p.pairedLen():], p.n, p.n/2+1
	p.between(spectra, src, true)
	for line := 0; line < p.lines; line += 2 {
		z, first, second := paired[line/2*n:][:n], spectra[line*half:], spectra[min(line+1, p.lines-1)*half:]
		for k := range half {
			a, b := complex128(first[k]), complex128(second[k])
			if p.centred(k) == n/2-k {
				a, b = complex(real(a), 0), complex(real(b), 0)
			}
			z[n/2-k], z[p.centred(k)] = C(cmplx.Conj(a-1i*b)), C(a+1i*b)
		}
	}
	p.along(paired, paired, true)
	for line := range p.lines {
		for j, z := range paired[line/2*n:][:n] {
			dst[line*n+j] = F([2]float64{real(complex128(z)), imag(complex128(z))}[line%2])
		}
	}
	return nil
}

// centred returns the index of frequency k ≥ 0 in a whole centred line.
func (p *RealPlan[F, C]) centred(k int) int {
	if p.n/2+k == p.n {
		return 0
	}
	return p.n/2 + k
}

func (p *RealPlan[F, C]) check(values []F, spectrum []C) error {
	if p.n == 0 || len(values) != p.lines*p.n || len(spectrum) != p.SpectrumLen() {
		return fmt.Errorf("the plan is for %d real and %d complex elements, not %d and %d",
			p.lines*p.n, p.SpectrumLen(), len(values), len(spectrum))
	}
	return nil
}
