package job

import (
	"slices"
	"testing"

	"github.com/mrirecon/mrirecon/masks"
	"github.com/mrirecon/mrirecon/phantom"
)

func TestMaskFlagsAreNotedOnlyIfTheMaskStaysTheSame(t *testing.T) {
	changes := map[string]func(*masks.Pattern){
		"seed":    func(p *masks.Pattern) { p.Seed = 1 },
		"columns": func(p *masks.Pattern) { p.Columns = true },
		"center":  func(p *masks.Pattern) { p.Center = new(7) },
	}
	for _, name := range masks.Names() {
		for _, shape := range [][]int{{32, 32}, {16, 32, 32}} {
			for _, accel := range []float64{0, 1} {
				for flag, change := range changes {
					plain := masks.Pattern{Name: name, Accel: accel}
					changed := plain
					change(&changed)
					before, err := masks.New(plain, shape)
					if err != nil {
						t.Fatal(err)
					}
					after, err := masks.New(changed, shape)
					if err != nil {
						t.Fatal(err)
					}
					notes := Given{flag}.Notes(MaskRules(changed, len(shape) == 3, false)...)
					if same := slices.Equal(before.Data, after.Data); same != (notes != nil) {
						t.Errorf("--%s on %s %v at %g: same mask is %t, and the notes are %q", flag, name, shape, accel, same, notes)
					}
				}
			}
		}
	}
}

func TestRandomPhantomsAreThoseThatTheSeedChanges(t *testing.T) {
	for _, name := range phantom.Names() {
		draw := func(seed uint64) []complex128 {
			image, err := phantom.Phantom{Name: name, Size: []int{16}, Seed: seed}.Image()
			if err != nil {
				t.Fatal(err)
			}
			return image.Data
		}
		if slices.Equal(draw(0), draw(1)) == RandomPhantom(name) {
			t.Errorf("RandomPhantom(%q) = %t", name, RandomPhantom(name))
		}
	}
}
