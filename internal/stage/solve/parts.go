package solve

import (
	"cmp"

	"github.com/mrirecon/mrirecon/internal/engine/admm"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/num"
)

// Reach returns how many pixels the model's filters reach within a plane, or 0 if it has none.
func (p *Plan) Reach() (reach int) {
	problem := &admm.Problem{Shape: admm.Shape{Size: grid.Size{Z: 2, Y: 2, X: 2}, Frames: 2, Sets: 1, Channels: 1}}
	p.penalise(problem, admm.AxisWeights{Time: 1, Z: 1, Y: 1, X: 1})
	if problem.LowRank != nil {
		reach = lowRankReach
	}
	for _, t := range problem.Terms {
		reach = max(reach, t.Transform.Reach())
	}
	return reach
}

// lowRankReach is how far from a pixel the others lie that weigh most in its local rank.
const lowRankReach = 3

// Local reports whether a part of a scan, solved alone, comes out much as it would in the whole.
// That is not so for an exact fit, or for a penalty with a norm over the whole image.
func (p *Plan) Local() bool {
	for _, t := range p.model.terms {
		if t.grouping == admm.Global || num.Or(p.Lambda, 1) == 0 {
			return false
		}
	}
	return true
}

// NeedsDouble reports whether the samples must be kept in double precision.
func (p *Plan) NeedsDouble() bool {
	return p.precision == admm.Double || p.Penalised() && p.settings(num.Or(p.Lambda, 1), noiseLevel{}).MayNeedDouble()
}

// Following returns the plan with the weights that were chosen for another part of the scan.
func (p *Plan) Following(leader Solved) *Plan {
	next := *p // it points at copies, so that the leader's images can go
	next.Lambda, next.TimeWeight, next.level = new(leader.Lambda), cmp.Or(p.TimeWeight, new(leader.TimeWeight)), leader.level
	return &next
}

// Repeating returns the plan that takes other samples along the path of a solve: with its weights,
// and for as many steps. Their results then differ only as the samples do.
func (p *Plan) Repeating(first Solved) *Plan {
	next := p.Following(first)
	next.steps = first.Steps
	return next
}
