package clean

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/scan/scantest"
)

// masked returns a copy of a scan with only the points that are kept, which are counted from DC.
func masked(s scantest.Scan, kept func(y, x int) bool) scantest.Scan {
	s = s.Noisy(0)
	for i := range s.KSpace.Data {
		if !kept(i/s.X%s.Y-s.Y/2, i%s.X-s.X/2) {
			s.KSpace.Data[i] = 0
		}
	}
	return s
}

// masks returns the usual ways to thin out a square scan.
func masks(side int) map[string]func(y, x int) bool {
	random, draws := rand.New(rand.NewPCG(1, 0)), make([]float64, side*side)
	for i := range draws {
		draws[i] = random.Float64()
	}
	draw := func(y, x int) float64 { return draws[(y+side/2)*side+x+side/2] }
	central := func(k int) bool { return -10 <= k && k < 10 }
	return map[string]func(y, x int) bool{
		"full":            func(int, int) bool { return true },
		"regular lines":   func(y, _ int) bool { return y%3 == 0 || central(y) },
		"no calibration":  func(y, _ int) bool { return y%2 == 0 },
		"random columns":  func(_, x int) bool { return draw(0, x) < 0.3 || central(x) },
		"random points":   func(y, x int) bool { return draw(y, x) < 0.25 || central(y) && central(x) },
		"partial Fourier": func(y, _ int) bool { return y > -side/4 && (y%2 == 0 || central(y)) },
		"an ellipse":      func(y, x int) bool { return 4*(y*y+x*x) < side*side && (y%2 == 0 || central(y)) },
	}
}

func checkLevel(t *testing.T, name string, got, want float64) {
	t.Helper()
	if !(math.Abs(got/want-1) <= 0.15) {
		t.Errorf("%s: the level is %.3g times the truth", name, got/want)
	}
}

func TestTheLevelOfASmallScanWhoseOuterSamplesAreMostlySignal(t *testing.T) {
	const small, faint = 64, 0.005
	for _, coils := range []int{4, 8, 16} {
		full := scantest.New(coils, small).Noisy(faint)
		for name, kept := range masks(small) {
			in := Input{Samples: masked(full, kept).Samples(), Adaptive: coils != 8}
			checkLevel(t, fmt.Sprint(coils, " coils, ", name), scantest.Must(Scan(in)).Level(), faint)
		}
	}
}

func TestTheLevelOfOneCoil(t *testing.T) {
	full := scantest.New(1, 128).Noisy(0.02)
	for name, kept := range masks(128) {
		if name != "no calibration" { // the object then folds over all of the field
			checkLevel(t, name, Level(masked(full, kept).Samples()), 0.02)
		}
	}
}

func TestTheLevelFollowsTheScaleOfTheData(t *testing.T) {
	want := Level(withCorrelatedNoise().Samples())
	for _, scale := range []float64{1e-160, 1e160} {
		s := withCorrelatedNoise().Samples()
		num.Scale(s.KSpace.Data, scale)
		if got := Level(s) / scale; !(math.Abs(got/want-1) < 1e-6) {
			t.Errorf("at a scale of %g the level is %g, want %g", scale, got, want)
		}
	}
}

func TestSpikesThatAreKeptDoNotRaiseTheLevel(t *testing.T) {
	for _, coils := range []int{1, 6} {
		frame := scantest.New(coils, 48)
		s := scantest.Series(frame, frame).Noisy(sigma).Samples()
		for coil := range coils {
			for _, at := range []int{4*48 + 4, 5*48 + 40, 43*48 + 7} {
				s.Of(coil)[at] += 1e3
			}
		}
		checkLevel(t, fmt.Sprint(coils, " coils"), scantest.Must(Scan(Input{Samples: s, Adaptive: true})).Level(), sigma)
	}
}

func TestAFilterThatDimsTheEndsOfTheReadoutDoesNotLowerTheLevel(t *testing.T) {
	for _, coils := range []int{1, 2, 4} {
		for _, step := range []int{1, side} {
			s := scantest.New(coils, side)
			// The ends of the field keep a fifth of the middle's power.
			white := scantest.Noise(3, len(s.KSpace.Data)+step)
			for i := range s.KSpace.Data {
				s.KSpace.Data[i] += num.Scaled(white[i]+0.4*white[i+step], 0.1/math.Sqrt(1.16))
			}
			checkLevel(t, fmt.Sprint(coils, " coils, a step of ", step), Level(s.Samples()), 0.1)
		}
	}
}

func TestScansWithTooLittleToGoByHaveAFiniteLevel(t *testing.T) {
	full := scantest.New(8, 16)
	for name, s := range map[string]scantest.Scan{
		"no noise":      full,
		"one point":     masked(full, func(y, x int) bool { return y == 0 && x == 0 }),
		"one line":      masked(full, func(y, _ int) bool { return y == 0 }),
		"nothing":       masked(full, func(int, int) bool { return false }),
		"a chequer":     masked(full, func(y, x int) bool { return (y+x)%2 == 0 }),
		"an empty half": scantest.Series(masked(full, func(int, int) bool { return false }), full),
	} {
		c := Untouched(Input{Samples: s.Samples()})
		if level, size := c.Level(), energy(c.Colouring()); !(level >= 0 && level < 100) || !(size < 100) || (level == 0) != (name == "nothing") {
			t.Errorf("%s: the level is %g, and the colouring's energy %g", name, level, size)
		}
	}
}

func TestColouringGivesTheCovarianceOfTheChannels(t *testing.T) {
	s, fresh := withCorrelatedNoise().Samples(), correlated(2, 20000, sigma)
	for name, in := range map[string]Input{
		"whitened":           {Samples: s, Adaptive: true},
		"as they are":        {Samples: s},
		"a noise scan":       {Samples: s, Noise: correlated(3, 5000, sigma)},
		"a wrong noise scan": {Samples: s, Noise: scantest.Random(1, "coil,sample", coils, 500)},
	} {
		for _, c := range []Cleaned{Untouched(in), scantest.Must(Scan(in))} {
			// Undoing the colouring must leave fresh noise white, at the level.
			root := c.Colouring()
			undo := linalg.Square{N: coils, Data: root.Times(root.Adjoint()).Data}.Power(-0.5)
			power, _ := linalg.Covariance(undo.Apply(c.Mix(fresh).Data, 20000), coils).Eigen()
			checkLevel(t, name+", the strongest", math.Sqrt(power[0]), c.Level())
			checkLevel(t, name+", the weakest", math.Sqrt(power[coils-1]), c.Level())
		}
	}
	if one := Untouched(Input{Samples: scantest.New(1, 32).Noisy(sigma).Samples()}); one.Colouring().Data != nil {
		t.Error("one coil has a colouring")
	}
}

func TestADeadOrRepeatedCoilKeepsItsPlaceInTheColouring(t *testing.T) {
	s := noiseless.Noisy(sigma).Samples()
	clear(s.Of(1))
	copy(s.Of(3), s.Of(2))
	root := Untouched(Input{Samples: s}).Colouring()
	if root.Rows != coils || cmplxs.Norm(root.Row(1), 2) > 1e-6 || cmplxs.Distance(root.Row(2), root.Row(3), 2) > 1e-6 {
		t.Errorf("the colouring is %.2g", root.Data)
	}
}
