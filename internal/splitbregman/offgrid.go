package splitbregman

import (
	"github.com/mrirecon/mrirecon/internal/kernel"
	"github.com/mrirecon/mrirecon/internal/team"
)

func newOffGrid[F kernel.Float](p *Problem, workers *team.Team) fidelity[F] { return nil }
