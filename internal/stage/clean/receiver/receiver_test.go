package receiver

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/engine/grid"
	"github.com/mrirecon/mrirecon/internal/num"
	"github.com/mrirecon/mrirecon/internal/operator"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/scan/scantest"
)

const side, sigma = 96, 0.01

func thinned(coils int) scan.Samples {
	return scantest.New(coils, side).Noisy(sigma).Thinned(2, 24).Samples()
}

// changed returns the samples with a function applied to those that were measured.
func changed(s scan.Samples, change func(v complex128, coil, line, x int) complex128) scan.Samples {
	_, size := layout(s)
	s.KSpace = s.KSpace.Clone()
	for volume := range s.Volumes() {
		for i, v := range s.Of(volume) {
			if s.Operator.Weight(volume/s.Coils, i) > 0 {
				s.Of(volume)[i] = change(v, volume%s.Coils, i/size[2], i%size[2])
			}
		}
	}
	return s
}

func peak(values []complex128) float64 {
	return max(slices.Max(num.Parts(values)), -slices.Min(num.Parts(values)))
}

func within(v complex128, low, high float64) complex128 {
	return complex(min(max(real(v), low), high), min(max(imag(v), low), high))
}

func clipped(share float64) func(scan.Samples) scan.Samples {
	return func(s scan.Samples) scan.Samples {
		limit := share * peak(s.KSpace.Data)
		return changed(s, func(v complex128, _, _, _ int) complex128 { return within(v, -limit, limit) })
	}
}

func rounded(s scan.Samples, step float64) scan.Samples {
	return changed(s, func(v complex128, _, _, _ int) complex128 {
		return complex(math.Round(real(v)/step)*step, math.Round(imag(v)/step)*step)
	})
}

// picking adds so many times the noise in a random pattern, with a phase in turns.
func picking(seed uint64, size float64, turns func(line, x int) float64) func(scan.Samples) scan.Samples {
	return func(s scan.Samples) scan.Samples {
		pattern := scantest.Noise(seed, s.Coils)
		return changed(s, func(v complex128, coil, line, x int) complex128 {
			return v + pattern[coil]*cmplx.Rect(size*sigma, 2*math.Pi*turns(line, x))
		})
	}
}

func anyPhase(of int) float64 { return rand.New(rand.NewPCG(7, uint64(of))).Float64() }

func zipper(seed uint64, size, frequency float64) func(scan.Samples) scan.Samples {
	return picking(seed, size, func(line, x int) float64 { return frequency*float64(x) + anyPhase(line+1000*int(seed)) })
}

func offset(size float64) func(scan.Samples) scan.Samples {
	return picking(3, size, func(int, int) float64 { return 0 })
}

func mend(ctx context.Context, s scan.Samples, noise float64) (_ scan.Samples, remarks scan.Remarks, err error) {
	s, remarks, err = Unclipped(ctx, s, "the scan", func() (float64, error) { return noise * noise * float64(s.Frames*s.Count()), nil })
	if err != nil {
		return s, remarks, err
	}
	source, more, err := WithoutPickup(ctx, Input{Source: scan.FromArray(s.KSpace), Outline: s, What: "the scan"})
	if remarks.Add(more); source != nil {
		s.KSpace, err = scan.ReadBox(nil, *source, make([]int, len(source.Shape)), source.Shape)
	}
	return s, remarks, err
}

func says(lines []string, word string) bool { return strings.Contains(strings.Join(lines, " "), word) }

// checkRepair wants a fault named in a note alone, with under a fifth of it left and less than the noise.
func checkRepair(t *testing.T, name, word string, sound, flawed scan.Samples, scale float64) {
	t.Helper()
	given := slices.Clone(flawed.KSpace.Data)
	got, remarks, err := mend(t.Context(), flawed, sigma*scale)
	before, after := cmplxs.Distance(given, sound.KSpace.Data, 2), cmplxs.Distance(got.KSpace.Data, sound.KSpace.Data, 2)
	noise := sigma * scale * math.Sqrt(float64(sound.Operator.Measured()))
	if err != nil || !(after < min(before/5, noise)) || len(remarks.Notes) != 1 || !says(remarks.Notes, word) || remarks.Warnings != nil {
		t.Errorf("%s: the error went from %.3g to %.3g times the noise, with %q: %v", name, before/noise, after/noise, remarks, err)
	}
	if !slices.Equal(given, flawed.KSpace.Data) {
		t.Errorf("%s: the input was changed", name)
	}
}

func TestFaultsAreMendedAndNamed(t *testing.T) {
	sound := thinned(8)
	for name, c := range map[string]struct {
		word  string
		spoil func(scan.Samples) scan.Samples
	}{
		"one limit": {"clip", clipped(0.4)},
		"a limit for each coil": {"clip", func(s scan.Samples) scan.Samples {
			return changed(s, func(v complex128, coil, _, _ int) complex128 {
				if max(math.Abs(real(v)), math.Abs(imag(v))) < 1 {
					return v
				}
				return within(v, -0.5*peak(s.Of(coil)), 0.5*peak(s.Of(coil)))
			})
		}},
		"16 bits": {"clip", func(s scan.Samples) scan.Samples {
			step := 0.5 * peak(s.KSpace.Data) / 32768
			return changed(rounded(s, step), func(v complex128, _, _, _ int) complex128 { return within(v, -32768*step, 32767*step) })
		}},
		"a tone on a bin":          {"interference", zipper(1, 3, 12.0/side)},
		"a tone between bins":      {"interference", zipper(1, 3, 12.5/side)},
		"a tone beside the object": {"interference", zipper(1, 3, 0.47)},
		"a strong tone":            {"interference", zipper(1, 100, 0.2)},
		"two tones":                {"interference", func(s scan.Samples) scan.Samples { return zipper(2, 5, -0.1)(zipper(1, 3, 0.2)(s)) }},
		"a steady tone":            {"interference", picking(1, 3, func(_, x int) float64 { return 0.17 * float64(x) })},
		"a weak offset":            {"offset", offset(0.5)},
		"a strong offset":          {"offset", offset(50)},
	} {
		checkRepair(t, name, c.word, sound, c.spoil(sound), 1)
	}
}

func TestALoneClippedValueIsFoundWithoutATie(t *testing.T) {
	sound := thinned(8)
	dc := sound.Of(0)[side*side/2+side/2]
	cmplxs.Scale(complex(2*cmplx.Abs(dc), 0)/dc, sound.Of(0))
	parts := slices.Clone(num.Parts(sound.KSpace.Data))
	slices.SortFunc(parts, func(a, b float64) int { return cmp.Compare(math.Abs(b), math.Abs(a)) })
	checkRepair(t, "the peak", "clip", sound, clipped(1.01*math.Abs(parts[1]/parts[0]))(sound), 1)
}

func TestEitherAxisOfAFullScanMayBeItsReadout(t *testing.T) {
	sound := scantest.New(8, side).Noisy(sigma).Samples()
	checkRepair(t, "x", "interference", sound, zipper(1, 3, 0.2)(sound), 1)
	checkRepair(t, "y", "interference", sound, picking(1, 3, func(y, x int) float64 { return 0.2*float64(y) + anyPhase(x) })(sound), 1)
}

func TestFaultsAlongSpokesAreMended(t *testing.T) {
	sound := scantest.New(4, 32).Along(scantest.Spokes(60, 64), 64)
	cmplxs.AddScaled(sound.KSpace.Data, sigma, scantest.Noise(2, len(sound.KSpace.Data)))
	checkRepair(t, "clipping", "clip", sound, clipped(0.7)(sound), 1)
	checkRepair(t, "a tone", "interference", sound, zipper(1, 5, 0.2)(sound), 1)
	checkRepair(t, "an offset", "offset", sound, offset(5)(sound), 1)
}

func TestTheScaleOfTheDataDoesNotMatter(t *testing.T) {
	sound := thinned(8)
	for _, scale := range []float64{1e-9, 1e13} {
		scaled := func(s scan.Samples) scan.Samples {
			return changed(s, func(v complex128, _, _, _ int) complex128 { return num.Scaled(v, scale) })
		}
		checkRepair(t, "clipping", "clip", scaled(sound), scaled(clipped(0.5)(sound)), scale)
		checkRepair(t, "a tone", "interference", scaled(sound), scaled(zipper(1, 3, 0.2)(sound)), scale)
		checkRepair(t, "an offset", "offset", scaled(sound), scaled(offset(2)(sound)), scale)
	}
}

func TestWhatCannotBeMendedGetsAWarning(t *testing.T) {
	one, many := thinned(1), thinned(8)
	dc := one.KSpace.Data[side*side/2+side/2]
	for name, c := range map[string]struct {
		word string
		scan scan.Samples
	}{
		"deep clipping":        {"clip", clipped(0.1)(thinned(4))},
		"clipping in one coil": {"clip", clipped(0.3)(one)},
		"a drifting tone":      {"interference", picking(1, 10, func(line, x int) float64 { return (0.2+0.0002*float64(line))*float64(x) + anyPhase(line) })(many)},
		"an offset in one coil": {"offset", changed(one, func(v complex128, _, _, _ int) complex128 {
			return v - cmplx.Rect(5*sigma, cmplx.Phase(dc))
		})},
	} {
		if _, remarks, err := mend(t.Context(), c.scan, sigma); err != nil || !says(remarks.Warnings, c.word) {
			t.Errorf("%s: %q: %v", name, remarks, err)
		}
	}
	checkRepair(t, "a tone in one coil", "interference", one, zipper(1, 10, 0.2)(one), 1)
}

// painted returns the scan of the phantom times a gain at each pixel, which is counted from the middle.
func painted(coils int, gain func(y, x int) float64) scantest.Scan {
	s := scantest.New(coils, side)
	images, plan := s.CoilImages(), scantest.Must(scan.Transform([3]int{1, side, side}))
	for i := range images {
		images[i] = num.Scaled(images[i], gain(i/side%side-side/2, i%side-side/2))
	}
	for image := range slices.Chunk(images, side*side) {
		scantest.Must(0, plan.Forward(image, image))
	}
	s.KSpace = &scan.Array{Shape: s.KSpace.Shape, Axes: s.KSpace.Axes, Data: images}
	return s
}

func TestRealSignalIsLeftAlone(t *testing.T) {
	bright := func(where func(y, x int) bool) func(y, x int) float64 {
		return func(y, x int) float64 { return map[bool]float64{false: 1, true: 50}[where(y, x)] }
	}
	for name, gain := range map[string]func(y, x int) float64{
		"the phantom":            func(int, int) float64 { return 1 },
		"nothing":                func(int, int) float64 { return 0 },
		"a point at the centre":  bright(func(y, x int) bool { return y == 0 && x == 0 }),
		"a point off the centre": bright(func(y, x int) bool { return y == 0 && x == 13 }),
		"two points in line":     bright(func(y, x int) bool { return (y == 20 || y == -25) && x == 0 }),
		"a stripe across":        bright(func(_, x int) bool { return x == 9 }),
		"a stripe along":         bright(func(y, _ int) bool { return y == 0 }),
		"a dotted stripe":        bright(func(y, x int) bool { return x == 9 && y%4 == 0 }),
		"a flat peak":            func(y, x int) float64 { return 100 * math.Exp(-float64(y*y+x*x)/2) },
		"a point and nothing else": func(y, x int) float64 {
			return map[bool]float64{true: 100}[y == 0 && x == 0]
		},
	} {
		for _, coils := range []int{1, 2, 8} {
			exact := painted(coils, gain)
			noisy := exact.Noisy(sigma)
			whole := rounded(noisy.Samples(), max(peak(noisy.KSpace.Data), sigma)/100)
			for i, s := range []scan.Samples{exact.Samples(), noisy.Samples(), noisy.Thinned(3, 24).Samples(), scantest.Series(noisy, noisy).Samples(), whole} {
				if testing.Short() && i != 2 {
					continue
				}
				if got, remarks, err := mend(t.Context(), s, sigma); err != nil || got.KSpace != s.KSpace || remarks.Notes != nil || remarks.Warnings != nil {
					t.Errorf("%s, %d coils, scan %d: %q: %v", name, coils, i, remarks, err)
				}
			}
		}
	}
}

func TestACancelledRepairSaysSo(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, s := range []scan.Samples{clipped(0.4)(thinned(4)), offset(2)(thinned(4))} {
		if _, _, err := mend(ctx, s, sigma); !errors.Is(err, context.Canceled) {
			t.Errorf("the error is %v", err)
		}
	}
}

func TestOddShapesAndMasksStayFinite(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for trial := range uint64(60) {
		pick := func(from ...int) int { return from[random.IntN(len(from))] }
		shape := []int{pick(1, 1, 3), pick(1, 2, 5), pick(1, 1, 2, 17), pick(1, 3, 16, 19), pick(1, 5, 16, 33)}
		k, kept, zeros := scantest.Random(trial, "frame,coil,z,y,x", shape...), pick(1, 5, 10, 10), pick(0, 0, 1)
		mask := scantest.Filled("frame,z,y,x", slices.Delete(slices.Clone(shape), 1, 2), func([]int) bool { return random.IntN(10) < kept })
		s := scan.Samples{KSpace: k, Operator: operator.NewGrid(mask, nil),
			Shape: scan.Shape{Frames: shape[0], Coils: shape[1], Size: grid.Size{Z: shape[2], Y: shape[3], X: shape[4]}, Spatial: [3]array.Axis(k.Axes[2:])}}
		clear(s.Of(0)[:zeros*s.Count()])
		s = []func(scan.Samples) scan.Samples{clipped(0.8), zipper(trial, 500, 0.49), offset(500)}[trial%3](s)
		got, _, err := mend(t.Context(), s, 1)
		if err := cmp.Or(err, scan.CheckFinite("the result", got.KSpace)); err != nil {
			t.Errorf("%v: %v", shape, err)
		}
	}
}
