package finish

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/mrirecon/mrirecon/internal/linalg"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/scan/scantest"
)

// folded returns three frames of a decay in three coils. With two sets, a second object lies on most of the first.
func folded(sets int) Estimate {
	s := shapeOf("z,y,x", 3, 3, 1, 40, 50)
	rows := [2][3]complex128{{6. / 7, 3i / 7., 2. / 7}, {2. / 7, -6i / 7., 3. / 7}}
	maps := scan.Maps{Values: scantest.Filled("set,coil,z,y,x", s.Lengths(sets, 3), func(at []int) complex128 {
		if at[0] == 1 && at[4] < 10 {
			return 0
		}
		return rows[at[0]][at[1]] * cmplx.Rect(1, 0.1*float64(at[1]*at[3]))
	})}
	images := scantest.Filled("frame,set,z,y,x", s.Lengths(3, sets), func(at []int) complex128 {
		return cmplx.Rect(math.Exp(-float64(at[0]))/float64(1+at[1]), 0.2*float64(at[4]*(1+at[1])+at[0]))
	})
	// The columns are orthogonal, and of different lengths.
	back := linalg.Matrix{Rows: 3, Columns: 3, Data: []complex128{3, 0.5i, 0, 3i, 0.5, 0, 0, 0, 2}}
	return Estimate{Shape: s, Maps: maps, CoilImages: maps.ToCoils(s, images.Data, nil), Channels: scan.Channels{ToCoils: back, ToSum: back}}
}

func TestWithoutNoiseBothCombinationsAgree(t *testing.T) {
	for sets := 1; sets <= 2; sets++ {
		e := folded(sets)
		want := e.Combine()
		if e.Asked = ThroughMaps; e.Combination() != ThroughMaps || scantest.Off(e.Combine(), want) > 1e-12 {
			t.Errorf("%d sets: off by %g", sets, scantest.Off(e.Combine(), want))
		}
	}
}

func TestThroughMapsNoiseAddsNoFloor(t *testing.T) {
	for sets := 1; sets <= 2; sets++ {
		e := folded(sets)
		last := 2 * e.Count()
		want := e.Combine()[last:]
		cmplxs.AddScaled(e.CoilImages, 0.15, scantest.Noise(1, len(e.CoilImages)))
		for way, biased := range map[Combination]bool{RootSumOfSquares: true, ThroughMaps: false} {
			e.Asked = way
			if gain := real(linalg.Dot(want, e.Combine()[last:]) / linalg.Dot(want, want)); math.Abs(gain-1) > 0.05 != biased {
				t.Errorf("%d sets, %s: the last frame is %.2f times as bright", sets, way, gain)
			}
		}
	}
}

func TestTheCombinationFollowsTheMaps(t *testing.T) {
	for _, c := range []struct {
		asked, want Combination
		sets        int
		change      func(*Estimate)
	}{
		{"", RootSumOfSquares, 1, func(*Estimate) {}},
		{ThroughMaps, RootSumOfSquares, 1, func(e *Estimate) { e.Maps = scan.Maps{} }},
		{"", ThroughMaps, 1, func(e *Estimate) { e.Maps.Scale = 2 }},
		{RootSumOfSquares, RootSumOfSquares, 1, func(e *Estimate) { e.Maps.Scale = 2 }},
		{"", RootSumOfSquares, 2, func(e *Estimate) { e.Maps.Scale = 2 }},
		{ThroughMaps, "", 1, func(e *Estimate) { e.Coils, e.Maps, e.Channels = 1, scan.Maps{}, scan.Channels{} }},
	} {
		e := folded(c.sets)
		e.Asked = c.asked
		if c.change(&e); e.Combination() != c.want {
			t.Errorf("asked for %q, got %q, want %q", c.asked, e.Combination(), c.want)
		}
	}
}

func TestWhereMapsAreZeroSoIsTheImage(t *testing.T) {
	e := folded(2)
	e.Asked, e.Turn = ThroughMaps, 1
	clear(e.Maps.Values.Data)
	if slices.ContainsFunc(e.Combine(), func(v complex128) bool { return v != 0 }) {
		t.Error("the image is not zero")
	}
}

func TestSignalThatTheMapsMissIsWarnedOf(t *testing.T) {
	for _, c := range []struct {
		sets, kept int
		asked      Combination
		warned     bool
	}{{1, 1, ThroughMaps, false}, {2, 2, ThroughMaps, false}, {2, 1, ThroughMaps, true}, {2, 1, RootSumOfSquares, false}} {
		for _, noise := range []float64{0, 0.02} {
			e := folded(c.sets)
			e.Asked, e.Noise, e.Maps.Values = c.asked, noise, scan.Window(e.Maps.Values, 0, 0, c.kept)
			cmplxs.AddScaled(e.CoilImages, complex(noise, 0), scantest.Noise(1, len(e.CoilImages)))
			var d Dropped
			if d.Add(e, e.Combine()); (d.Verdict().Warnings != nil) != c.warned {
				t.Errorf("%+v, with the noise %g: %+v", c, noise, d)
			}
		}
	}
}
