package solve

import (
	"errors"
	"runtime"

	"github.com/mrirecon/mrirecon/internal/engine/admm"
	"github.com/mrirecon/mrirecon/internal/scan"
)

func (p *Prepared) findToeplitz(path *scan.Path) error {
	for frame := range path.Transforms {
		spectrum, padded, err := path.Toeplitz(frame)
		if err != nil {
			return err
		}
		switch {
		case frame == 0:
			p.toeplitz, p.padded = spectrum, padded
		case padded != p.padded:
			return errors.New("the trajectory lies on the grid along an axis in some frames and off it in others; reconstruct them apart")
		default:
			p.toeplitz = append(p.toeplitz, spectrum...)
		}
	}
	return nil
}

func (p *Prepared) offGrid(s scan.Samples, path *scan.Path) (err error) {
	p.Start = p.zeroFilled
	p.adjoint, err = path.Adjoint(s, 1/p.unit)
	return err
}

// collectFor frees the padded grids that setting up a volume off the grid has left behind. They
// are eight times its size, and the collector would keep them well into the iterations.
func collectFor(problem *admm.Problem) {
	if problem.Toeplitz != nil && problem.Z > 1 {
		runtime.GC()
		runtime.GC() // a sync.Pool lets go only at the second collection
	}
}
