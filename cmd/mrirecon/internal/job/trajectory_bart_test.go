package job

import (
	"math"
	"math/cmplx"
	"path/filepath"
	"slices"
	"testing"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats"
	"github.com/mrirecon/mrirecon/trajectory"
)

// Component i of a BART trajectory goes with dimension i of the image.
func TestAVolumeKeepsBARTsDimensions(t *testing.T) {
	const side, shots = 8, 60
	point := [3]int{5, 2, 7}
	path, samples := must(array.New[complex128]([]int{3, 2 * side, shots})), must(array.New[complex128]([]int{1, 2 * side, shots}))
	for i := range samples.Data {
		height := (float64(i%shots) + 0.5) / shots
		across, phase := cmplx.Rect(math.Sqrt(1-height*height), 2.4*float64(i%shots)), 0.0
		for axis, direction := range [3]float64{real(across), imag(across), height} {
			k := direction * float64(i/shots-side) / 2
			path.Data[axis*len(samples.Data)+i], phase = complex(k, 0), phase+k*float64(point[axis]-side/2)/side
		}
		samples.Data[i] = cmplx.Rect(1, -2*math.Pi*phase)
	}
	out := filepath.Join(t.TempDir(), "u.cfl")
	scan, err := Open(t.Context(), Source{Path: saved(t, "k.cfl", samples), Trajectory: saved(t, "t.cfl", path), TrajectoryUnits: trajectory.CyclesPerFOV})
	if err != nil {
		t.Fatal(err)
	}
	defer scan.Close()
	if _, err := scan.Run(t.Context(), mrirecon.Options{Model: zeroFill}, Outputs{Images: []string{out}}); err != nil {
		t.Fatal(err)
	}
	file, err := formats.Open(t.Context(), out, formats.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	image := array.Map(must(formats.Read[complex128](file)), cmplx.Abs)
	if at := slices.Index(image.Data, slices.Max(image.Data)); [3]int{at / side / side, at / side % side, at % side} != point {
		t.Errorf("the point is at index %d of %v", at, image.Shape)
	}
}
