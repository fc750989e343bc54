package readouts

import (
	"math"
	"slices"
	"testing"

	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// On a grid the two short readouts would be partial echoes.
func TestOddShotsAreSetAsideThoughTheHeaderSaysCartesian(t *testing.T) {
	s := &Scan{Name: "data", Encoded: Space{Size: [3]int{16, 24}}, Recon: Space{Size: [3]int{16, 16}}}
	for line := range 24 {
		s.Readouts = append(s.Readouts, &Readout{Number: line, Line: line, Samples: 16 - 8*(line/22), Coils: 1, Dimensions: 2})
	}
	s.ReadPath = func(a *Readout) (path []float32, _ error) {
		sin, cos := math.Sincos(math.Pi * float64(a.Line) / 22)
		for i := range a.Samples {
			path = append(path, float32(cos*float64(i-8)/16), float32(sin*float64(i-8)/16))
		}
		return path, nil
	}
	variables, err := s.Variables()
	if err != nil {
		t.Fatal(err)
	}
	kspace, aside := variables[0], variables[len(variables)-2]
	if !slices.Equal(kspace.Shape, []int{1, 1, 1, 22, 16}) || kspace.Trajectory == nil || !slices.Equal(aside.Shape, []int{1, 2, 8}) {
		t.Errorf("got %v and %v, with the notes %q", kspace.Shape, aside.Shape, kspace.Notes)
	}
	view, err := container.NewView(variables[len(variables)-1])
	if err != nil {
		t.Fatal(err)
	}
	want, _ := s.ReadPath(s.Readouts[23])
	if got, err := container.Read[float32](view, []int{1, 2, 0}, []int{1, 6, 2}); err != nil || !slices.Equal(got, want[4:]) {
		t.Errorf("got the path %v and the error %v, want %v", got, err, want[4:])
	}
}
