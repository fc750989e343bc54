package operator

import (
	"context"

	"github.com/mrirecon/mrirecon/internal/scan"
)

// Coils multiplies images by their maps, and gives the coil images to another operator.
// Without maps, each coil is a channel of the image.
type Coils struct {
	Inner scan.Operator
	Maps  scan.Maps
}

// inner returns the shape of the coil images, for samples of some shape.
func (c Coils) inner(s scan.Shape) scan.Shape {
	n, _ := c.Inner.Memory(s)
	return n.Shape
}

// Forward implements [scan.Operator].
func (c Coils) Forward(ctx context.Context, s scan.Shape, images []complex128, visit func(int, []complex128)) error {
	return c.Inner.Forward(ctx, s, c.Maps.ToCoils(c.inner(s), images, nil), visit)
}

// Adjoint implements [scan.Operator].
func (c Coils) Adjoint(ctx context.Context, s scan.Samples) ([]complex128, error) {
	coilImages, err := c.Inner.Adjoint(ctx, s)
	if err != nil {
		return nil, err
	}
	return c.Maps.FromCoils(c.inner(s.Shape), coilImages), nil
}

// Normal implements [scan.Operator].
func (c Coils) Normal(ctx context.Context, s scan.Samples) (*scan.Normal, error) {
	n, err := c.Inner.Normal(ctx, s)
	if err == nil {
		c.Wrap(n)
	}
	return n, err
}

// Wrap turns the inner operator's normal form into this one's. That form needs no maps, so it can
// be found while they are.
func (c Coils) Wrap(n *scan.Normal) {
	shape := n.Shape
	n.Maps, n.Start = c.Maps, c.Maps.FromCoils(shape, n.Start)
	if apply := n.Apply; apply != nil {
		shape.Space = nil // an arena would keep the arrays of every iteration
		n.Apply = func(images []complex128) {
			coilImages := c.Maps.ToCoils(shape, images, nil)
			apply(coilImages)
			copy(images, c.Maps.FromCoils(shape, coilImages))
		}
	}
}

// Memory implements [scan.Operator]. It reads only the shape of the maps.
func (c Coils) Memory(s scan.Shape) (*scan.Normal, int64) {
	n, bytes := c.Inner.Memory(s)
	if n.Maps = c.Maps; c.Maps.Values == nil {
		return n, bytes
	}
	volumes := c.Maps.Sets() + n.Frames
	if c.Maps.Frames() > 1 {
		volumes += c.Maps.Sets() * n.Frames
	}
	return n, bytes + scan.ComplexBytes*int64(s.Coils*s.Count())*int64(volumes)
}
