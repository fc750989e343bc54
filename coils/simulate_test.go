package coils_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/mjibson/go-dsp/fft"

	"github.com/mrirecon/mrirecon/array"
)

type complexArray = array.Array[complex128]

// scene describes a simulated scan of a textured ellipsoid inside a ring of coils.
type scene struct {
	coils int
	shape [3]int  // z, y, x
	width float64 // of the object along x, over the field of view; above 1 it folds over
	noise float64
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// sensitivity is that of coil c at a position in fields of view.
func (s scene) sensitivity(c int, z, y, x float64) complex128 {
	sin, cos := math.Sincos(2*math.Pi*float64(c)/float64(s.coils) + 0.3)
	dz, dy, dx := z-0.2*float64(c%3-1), y-0.75*sin, x-0.9*cos
	return cmplx.Rect((1+0.05*float64(c))/(0.1+dz*dz+dy*dy+dx*dx), math.Atan2(dy, dx)+dz)
}

// images returns the noiseless coil images, with axes coil, z, y and x.
func (s scene) images() *complexArray {
	out := must(array.New[complex128](append([]int{s.coils}, s.shape[:]...), array.Coil, array.Z, array.Y, array.X))
	pixels := len(out.Data) / s.coils
	at := func(i, n int) float64 { return float64(i%n-n/2) / float64(n) }
	for i := range pixels {
		z, y := at(i/s.shape[2]/s.shape[1], s.shape[0]), at(i/s.shape[2], s.shape[1])
		for fold := -1.0; fold <= 1; fold++ {
			x := at(i, s.shape[2]) + fold
			if math.Hypot(math.Hypot(z, y)/0.4, 2*x/s.width) > 1 {
				continue
			}
			value := cmplx.Rect(1+0.5*math.Sin(40*x*y+9*z)*math.Cos(23*x), 2*x+3*y*y)
			for c := range s.coils {
				out.Data[c*pixels+i] += value * s.sensitivity(c, z, y, x)
			}
		}
	}
	return out
}

// kspace transforms the images with go-dsp, and adds the noise.
func (s scene) kspace() *complexArray {
	k, stride := s.images(), 1
	for axis := 2; axis >= 0; axis-- {
		n := s.shape[axis]
		line := make([]complex128, n)
		for i := 0; n > 1 && i < len(k.Data)/n; i++ {
			data := k.Data[i/stride*stride*n+i%stride:]
			for j := range line {
				line[j] = data[(j+n/2)%n*stride]
			}
			for j, v := range fft.FFT(line) {
				data[(j+n/2)%n*stride] = v / complex(math.Sqrt(float64(n)), 0)
			}
		}
		stride *= n
	}
	addNoise(k.Data, s.noise, 1)
	if s.shape[0] == 1 {
		return must(k.Arrange(array.Coil, array.Y, array.X))
	}
	return k
}

func addNoise(data []complex128, sigma float64, seed uint64) {
	random := rand.New(rand.NewPCG(seed, 0))
	for i := range data {
		data[i] += complex(random.NormFloat64(), random.NormFloat64()) * complex(sigma/math.Sqrt2, 0)
	}
}

// inner returns the inner product over the coils of two vectors at one pixel.
func inner(a, b []complex128, coils, pixels, pixel int) (sum complex128) {
	for c := range coils {
		sum += cmplx.Conj(a[c*pixels+pixel]) * b[c*pixels+pixel]
	}
	return sum
}

// unexplained returns the relative norm of the part of the images outside the span of the maps.
func unexplained(maps, images *complexArray) float64 {
	coils := images.Len(array.Coil)
	pixels := len(images.Data) / coils
	var total, explained float64
	for i := range pixels {
		total += real(inner(images.Data, images.Data, coils, pixels, i))
		for set := range maps.Len(array.Set) {
			explained += math.Pow(cmplx.Abs(inner(maps.Data[set*coils*pixels:], images.Data, coils, pixels, i)), 2)
		}
	}
	return math.Sqrt(math.Abs(1 - explained/total))
}

func wantClose(t *testing.T, what string, got, want []complex128, tolerance float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%s: %d values, want %d", what, len(got), len(want))
	}
	for i := range got {
		if !(cmplx.Abs(got[i]-want[i]) <= tolerance) {
			t.Fatalf("%s: value %d is %v, want %v", what, i, got[i], want[i])
		}
	}
}
