package inspect

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/mrirecon/mrirecon/array"
)

func TestTheMaskPlacesTheBlockAndTheEchoChoosesWithinIt(t *testing.T) {
	// Places are counted from the middle of a volume whose readout is x.
	size := [3]int{64, 128, 48}
	within := func(k, first, length int) bool { return first <= k && k < first+length }
	block := func(first, length int) func(_, _, y int) bool {
		return func(_, _, y int) bool { return y%2 == 0 || within(y, first, length) }
	}
	random := func(share float64, a, b int) bool {
		return rand.New(rand.NewPCG(uint64(a), uint64(b))).Float64() < share
	}
	for name, c := range map[string]struct {
		frames     int
		keep       func(frame, z, y int) bool
		echo, want [3]int
		note       string
	}{
		"ordinary":               {1, block(-12, 24), [3]int{1, -2, 3}, [3]int{}, ""},
		"an echo in the block":   {1, block(-12, 24), [3]int{0, 9, 0}, [3]int{}, "peaks at index 73"},
		"an echo off the block":  {1, block(-12, 24), [3]int{0, 20, 10}, [3]int{0, 0, 10}, "peaks at index 84"},
		"a block off the echo":   {1, block(18, 25), [3]int{}, [3]int{0, 30, 0}, ""},
		"both off the middle":    {1, block(-28, 25), [3]int{0, -14, 0}, [3]int{0, -15, 0}, "centre of k-space is at index 49"},
		"all three apart":        {1, block(-28, 25), [3]int{0, 10, 0}, [3]int{0, -15, 0}, "densest around index 49"},
		"a few lines":            {1, block(-2, 5), [3]int{0, -20, 0}, [3]int{}, "peaks"},
		"a dropped line":         {1, func(_, _, y int) bool { return y != 1 && block(-12, 24)(0, 0, y) }, [3]int{0, 20, 0}, [3]int{}, "peaks"},
		"a full scan":            {1, func(_, _, _ int) bool { return true }, [3]int{-9, 20, 0}, [3]int{-9, 20, 0}, "centre"},
		"half Fourier":           {1, func(_, _, y int) bool { return y >= -4 && block(-24, 48)(0, 0, y) }, [3]int{}, [3]int{}, ""},
		"no block":               {1, block(0, 0), [3]int{0, 20, 0}, [3]int{0, 20, 0}, "centre"},
		"random lines":           {1, func(_, _, y int) bool { return random(0.5, 1, y) }, [3]int{}, [3]int{}, ""},
		"random lines, a block":  {1, func(_, _, y int) bool { return random(0.25, 1, y) || within(y, -12, 24) }, [3]int{0, 24, 0}, [3]int{}, "peaks"},
		"a square":               {1, func(_, z, y int) bool { return y%2 == 0 || within(z, -12, 24) && within(y, -12, 24) }, [3]int{18, -20, 0}, [3]int{}, "peaks"},
		"points around the echo": {1, func(_, z, y int) bool { return random(0.6, z, y) || within(z, -12, 24) && within(y, -12, 24) }, [3]int{0, 24, 0}, [3]int{0, 24, 0}, "centre"},
		"frames that are alike":  {2, block(-12, 24), [3]int{0, 20, 0}, [3]int{}, "peaks"},
		"frames that interleave": {2, func(frame, _, y int) bool { return (y+frame)%2 == 0 || within(y, -12, 24) }, [3]int{0, 20, 0}, [3]int{0, 20, 0}, "centre"},
	} {
		var masks []bool
		for line := range c.frames * size[0] * size[1] {
			on := c.keep(line/size[1]/size[0], line/size[1]%size[0]-size[0]/2, line%size[1]-size[1]/2)
			for range size[2] {
				masks = append(masks, on)
			}
		}
		for axis, n := range size {
			c.echo[axis], c.want[axis] = c.echo[axis]+n/2, c.want[axis]+n/2
		}
		centre := FindCentre(masks, size, c.echo)
		said, warnings := centre.Remarks([3]array.Axis{array.Z, array.Y, array.X})
		notes := strings.Join(said, "; ")
		if (warnings != nil) != (name == "random lines, a block") {
			t.Errorf("%s: the warnings are %q", name, warnings)
		}
		if centre.Block != c.want || centre.Shifted() != (c.note != "") || !strings.Contains(notes, c.note) {
			t.Errorf("%s: the block is at %v, want %v, with %q", name, centre.Block, c.want, notes)
		}
	}
}

func TestNoiseHasNoEcho(t *testing.T) {
	for seed := range uint64(20) {
		random, power := rand.New(rand.NewPCG(seed, 1)), make([]float64, height*width)
		for i := range power {
			power[i] = random.ExpFloat64() * float64(i/width%2)
		}
		if got := Echo(power, [3]int{1, height, width}); got != [3]int{0, height / 2, width / 2} {
			t.Errorf("seed %d: the echo is at %v", seed, got)
		}
	}
}

func TestTheMiddleOfAScanThatIsOffCentreIsNotDC(t *testing.T) {
	mask := rolled(where(func(ky, _ int) bool { return ky%2 == 0 || max(ky, -ky) < 8 }), 15, 0)
	if got := WarningsForCoils(masked(rolled(head(height, width), 15, 0), mask, 0), mask, 4); got != nil {
		t.Error(got)
	}
}
