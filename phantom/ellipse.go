package phantom

import (
	"math"

	"github.com/mrirecon/mrirecon/array"
)

// Ellipse adds a value to the points inside it.
type Ellipse struct {
	// Value is the intensity added.
	Value float64
	// A and B are the semi-axes along x and y, before the ellipse is turned.
	A, B float64
	// X and Y are the centre.
	X, Y float64
	// Degrees turns the ellipse anticlockwise.
	Degrees float64
}

func (e Ellipse) sincos() (sin, cos float64) { return math.Sincos(e.Degrees * (math.Pi / 180)) }

// Draw returns the sum of the ellipses, with axes y,x.
func Draw(ellipses []Ellipse, height, width int) (*array.Array[complex128], error) {
	image, err := blank([]int{height, width})
	if err != nil {
		return nil, err
	}
	paint(image.Data, width, ellipses)
	return image, nil
}

// paint adds ellipses to a plane. It solves for the ends of each row's chord, and settles
// them with the membership test, which would be slow on every pixel.
func paint(plane []complex128, width int, ellipses []Ellipse) {
	xs, ys := coordinates(width), coordinates(len(plane)/width)
	for _, e := range ellipses {
		sin, cos := e.sincos()
		// The ellipse is xx·dx² + 2·xy·dx·dy + yy·dy² ≤ 1.
		xx := cos*cos/(e.A*e.A) + sin*sin/(e.B*e.B)
		xy := sin * cos * (1/(e.A*e.A) - 1/(e.B*e.B))
		yy := sin*sin/(e.A*e.A) + cos*cos/(e.B*e.B)
		for i, down := range ys {
			dy := -down - e.Y
			inside := func(j int) bool {
				// The conversions forbid fused multiply-adds, so every CPU draws the same pixels.
				dx := xs[j] - e.X
				u, v := (float64(dx*cos)+float64(dy*sin))/e.A, (float64(dy*cos)-float64(dx*sin))/e.B
				return float64(u*u)+float64(v*v) <= 1
			}
			middle := e.X - xy*dy/xx + 1
			half := math.Sqrt(max(xy*dy*xy*dy-xx*(yy*dy*dy-1), 0)) / xx
			low, high := max((middle-half)/spacing(width)-1, 0), min((middle+half)/spacing(width)+1, float64(width-1))
			if !(low <= high) {
				continue
			}
			first, last := int(low), int(high)
			for first <= last && !inside(first) {
				first++
			}
			for first <= last && !inside(last) {
				last--
			}
			for j := i*width + first; j <= i*width+last; j++ {
				sum := real(plane[j]) + e.Value
				if math.Abs(sum) < 1e-14*math.Abs(e.Value) {
					sum = 0 // 1 − 0.8 − 0.2 must not come out negative
				}
				plane[j] = complex(sum, 0)
			}
		}
	}
}

// KSpace returns the exact Fourier transform of the ellipses at the points kx + i·ky, in
// cycles per pixel of a height×width image. It has the scale and the centre of the unitary,
// centred FFT of what [Draw] returns, and differs from it by the pixels' jagged edges.
func KSpace(ellipses []Ellipse, height, width int, points *array.Array[complex128]) (*array.Array[complex128], error) {
	if _, err := array.Count([]int{height, width}); err != nil {
		return nil, err
	}
	if err := points.Validate(); err != nil {
		return nil, err
	}
	kspace, err := array.New[complex128](points.Shape, points.Axes...)
	if err != nil {
		return nil, err
	}
	dy, dx := spacing(height), spacing(width)
	for _, e := range ellipses {
		sin, cos := e.sincos()
		area := e.Value * math.Pi * math.Abs(e.A*e.B) / (dx * dy * math.Sqrt(float64(height)*float64(width)))
		row, column := (1-e.Y)/dy-float64(height/2), (1+e.X)/dx-float64(width/2)
		for i, k := range points.Data {
			fx, fy := real(k)/dx, -imag(k)/dy
			amplitude := area
			if q := 2 * math.Pi * math.Hypot(e.A*(fx*cos+fy*sin), e.B*(fy*cos-fx*sin)); q > 1e-8 {
				amplitude *= 2 * math.J1(q) / q
			}
			im, re := math.Sincos(-2 * math.Pi * (real(k)*column + imag(k)*row))
			kspace.Data[i] += complex(amplitude*re, amplitude*im)
		}
	}
	return kspace, nil
}
