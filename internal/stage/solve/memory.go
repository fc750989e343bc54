package solve

import (
	"github.com/mrirecon/mrirecon/internal/engine/admm"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/operator"
	"github.com/mrirecon/mrirecon/internal/scan"
)

// Outline is what is known of a problem before its data is read.
type Outline struct {
	// Samples and Maps have shapes, but no data. Maps.Scale is set if the user gave them.
	scan.Samples
	Maps scan.Maps
	// Slab says that it is a part of a larger scan, whose grid is settled and whose maps are made as they are needed.
	Slab bool
}

// Memory estimates the bytes that the maps, the operator and the solver take, on the outline's threads.
func (p *Plan) Memory(o Outline) int64 {
	if !p.Penalised() {
		return 0
	}
	// Whether the grid gets margins is not known yet, so it is taken to get most of them.
	for _, n := range []*int{&o.Z, &o.Y, &o.X} {
		if *n >= shortestAxis && !o.Slab && p.mayWiden(o.Samples) {
			*n += 2 * margin
		}
	}
	form, bytes := operator.Coils{Inner: operator.Of(o.Samples), Maps: o.Maps}.Memory(o.Shape)
	problem := p.problemOf(form)
	if problem.PartsApart = p.SeparatesPhase(o.Samples, o.Maps.Scale > 0); problem.PartsApart {
		bytes += scan.ComplexBytes * int64(o.Count()) * int64(1+2*form.Frames)
		if o.Coils > 1 && !o.Slab {
			bytes += scan.ComplexBytes * int64(o.Coils*o.Count()*problem.Sets*o.Maps.Frames()) // the maps before they were turned
		}
	}
	if o.Maps.Values != nil || problem.PartsApart || form.Coupling != nil {
		problem.Maps = []complex128{}
	}
	p.penalise(problem, admm.AxisWeights{Time: 1, Z: 1, Y: 1, X: 1})
	settings := p.settings(num.Or(p.Lambda, 1), noiseLevel{})
	settings.Threads = o.Threads
	return bytes + problem.Memory(settings, o.Coils)
}
