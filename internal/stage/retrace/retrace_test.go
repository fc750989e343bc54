package retrace

import (
	"math"
	"math/cmplx"
	"strings"
	"testing"

	"github.com/mrirecon/mrirecon/internal/operator"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/scan/scantest"
)

const side, spokes, length = 32, 41, 64

// golden returns spokes that are shifted along themselves by some samples, in the order that turn gives.
func golden(shift float64, turn func(spoke int) int) (points scan.Points) {
	for i := range spokes * length {
		points.XY = append(points.XY, cmplx.Rect((float64(i%length-length/2)+shift)/length*0.95, 1.9416*float64(turn(i/length))))
	}
	return points
}

func inOrder(spoke int) int { return spoke }

// measured returns the samples that the true points give, on the path of the claimed ones.
func measured(truth, claimed scan.Points) scan.Samples {
	object := scantest.New(2, side)
	s := object.Along(truth, length)
	s.Operator = operator.NewPath(scan.Course{Points: claimed, PerFrame: spokes * length}, 1)
	return s
}

func retraced(t *testing.T, s scan.Samples) Retraced {
	return scantest.Must(Scan(t.Context(), Input{Samples: s, Level: func(scan.Samples) float64 { return 1e-3 }}))
}

func TestDelaysMoveThePointsToWhereTheyWere(t *testing.T) {
	for _, shift := range []float64{0, 0.8} {
		truth := golden(shift, inOrder)
		out, furthest := retraced(t, measured(truth, golden(0, inOrder))), 0.0
		for i, point := range out.Samples.Operator.Course().XY {
			furthest = math.Max(furthest, cmplx.Abs(point-truth.XY[i])*length)
		}
		if furthest > 0.05 || out.Warnings != nil {
			t.Errorf("with a shift of %g, a point is still %.2f samples off: %+v", shift, furthest, out.Remarks)
		}
	}
}

func TestShuffledSpokesGetAWarning(t *testing.T) {
	out := retraced(t, measured(golden(0, inOrder), golden(0, func(spoke int) int { return spoke * spoke % spokes })))
	if !out.Unexplained || !strings.Contains(strings.Join(out.Warnings, ""), "trajectory") {
		t.Errorf("%+v", out.Remarks)
	}
}
