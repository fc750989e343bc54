package retrace

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/mrirecon/mrirecon/internal/engine/grid"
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
	return scantest.Must(Scan(t.Context(), Input{Samples: s, Level: quiet}))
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

func quiet(scan.Samples) float64 { return 1e-3 }

func TestGivenDelaysAreAppliedAsTheyAre(t *testing.T) {
	claimed := golden(0, inOrder)
	out := scantest.Must(Scan(t.Context(), Input{Samples: measured(claimed, claimed), Delays: &Delays{-4, -4}, Level: quiet}))
	course := out.Samples.Operator.Course()
	for i, want := range golden(-4, inOrder).XY {
		if outside := max(math.Abs(real(want)), math.Abs(imag(want))) > 0.52; outside != (course.Weight(i) == 0) || !outside && cmplx.Abs(course.XY[i]-want) > 1e-12 {
			t.Fatalf("point %d is %v with the weight %g, want %v", i, course.XY[i], course.Weight(i), want)
		}
	}
	if out.Notes != nil || !slices.Contains(course.Weights, 0) {
		t.Errorf("no point left k-space, or the notes are %q", out.Notes)
	}
	if (&Delays{2: math.NaN()}).Check() == nil || (&Delays{1, -2}).Check() != nil || (*Delays)(nil).Check() != nil {
		t.Error("the check takes a NaN, or refuses sound delays")
	}
}

func TestACartesianScanPassesButTakesNoDelays(t *testing.T) {
	s := scantest.New(1, 16).Samples()
	if out, err := Scan(t.Context(), Input{Samples: s, Delays: new(Delays)}); err != nil || out.Samples != s || out.Gain != 1 {
		t.Errorf("the gain is %g: %v", out.Gain, err)
	}
	if _, err := Scan(t.Context(), Input{Samples: s, Delays: &Delays{1}}); err == nil || !strings.Contains(err.Error(), "Delays: ") {
		t.Errorf("got %v", err)
	}
}

func TestTheGridWidensToHoldTheObject(t *testing.T) {
	var spirals scan.Points
	for i := range 12 * 256 {
		along := float64(i%256) / 256
		spirals.XY = append(spirals.XY, cmplx.Rect(0.45*along, 2*math.Pi*(3*along+float64(i/256)/12)))
	}
	object := scantest.New(2, side)
	for name, s := range map[string]scan.Samples{"spokes": object.Along(scantest.Spokes(spokes, 128), 128), "spirals": object.Along(spirals, 256)} {
		run := func(refusal string) Retraced {
			return scantest.Must(Scan(t.Context(), Input{Samples: s, Level: quiet, Allows: func(grid.Size) string { return refusal }}))
		}
		if out := run(""); out.Samples.Size != s.Size || out.Notes != nil {
			t.Errorf("%s: an object that fits gets %v, with %q", name, out.Samples.Size, out.Notes)
		}
		s.Y, s.X = side/2, side/2
		out := run("")
		// The transform is unitary, so a larger grid gives fainter samples for the same image.
		want := slices.Clone(s.KSpace.Data)
		for i := range want {
			want[i] *= complex(math.Sqrt(float64(s.Count())/float64(out.Samples.Count())), 0)
		}
		if size := out.Samples.Size; size.Y < 28 || size.X < 22 || max(size.Y, size.X) > 40 || scantest.Off(out.Samples.KSpace.Data, want) > 1e-12 || out.Warnings != nil {
			t.Errorf("%s: the grid is %v, with the gain %g and %+v", name, size, out.Gain, out.Remarks)
		}
		if out := run("there is no room"); out.Samples.Size != s.Size || out.Gain != 1 || !strings.Contains(strings.Join(out.Warnings, ""), "but there is no room") {
			t.Errorf("%s: after a refusal the grid is %v, with %+v", name, out.Samples.Size, out.Remarks)
		}
	}
}

func TestShotsThatDisagreeCountForLessAroundDC(t *testing.T) {
	for wobble, discounted := range map[float64]bool{0: false, 0.15: true} {
		s := measured(golden(0, inOrder), golden(0, inOrder))
		for i := range s.KSpace.Data {
			s.KSpace.Data[i] *= cmplx.Rect(1, wobble*math.Sin(float64(i/length%spokes*(i/length%spokes))))
		}
		factors := scantest.Must(Scan(t.Context(), Input{Samples: s, Level: quiet, Discount: true})).Samples.Operator.Course().Discounts
		if (factors != nil) != discounted || discounted && !(0 < factors[length/2] && factors[length/2] < factors[0]/10 && slices.Max(factors) <= 1) {
			t.Errorf("a wobble of %g gives the factors %.2g", wobble, factors[:min(len(factors), length)])
		}
		if retraced(t, s).Samples.Operator.Course().Discounts != nil {
			t.Error("samples were discounted unasked")
		}
	}
}

func TestACancelledContextEndsTheSearch(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Scan(ctx, Input{Samples: measured(golden(1, inOrder), golden(0, inOrder)), Level: quiet}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
