package job

import (
	"strings"
	"testing"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/scan"
)

func TestTheCommandEstimatesMemoryAsTheLibraryDoes(t *testing.T) {
	axes := []array.Axis{array.Frame, array.Coil, array.Y, array.X}
	shape, series := []int{6, 3, 24, 64}, []array.Axis{array.Frame, array.Y, array.X}
	input := Source{Path: saved(t, "k.npy", randomArray(shape, axes...))}
	input.Reading.Axes = axes
	image := randomArray([]int{6, 24, 64}, series...)
	weights := array.Map(image, func(v complex128) float64 { return 1 + real(v)*real(v) })
	for name, set := range map[string]func(*Source){
		"nothing": func(*Source) {},
		"weights": func(s *Source) { s.Weights = saved(t, "w.npy", weights) },
		"mask": func(s *Source) {
			s.Pattern.Name = saved(t, "m.npy", array.Map(weights, func(w float64) bool { return w < 2 }))
		},
		"maps":        func(s *Source) { s.Maps = saved(t, "s.npy", randomArray(shape[1:], axes[1:]...)) },
		"start":       func(s *Source) { s.Initial = saved(t, "i.npy", image) },
		"basis":       func(s *Source) { s.Basis = saved(t, "b.npy", randomArray([]int{6, 2})) },
		"noise":       func(s *Source) { s.Noise = saved(t, "n.npy", randomArray([]int{3, 999})) },
		"calibration": func(s *Source) { s.Calibration = saved(t, "c.npy", randomArray([]int{3, 16, 16})) },
	} {
		source := input
		set(&source)
		s, err := Open(t.Context(), source)
		if err != nil {
			t.Fatal(err)
		}
		defer s.Close()
		slice, err := s.Slice(t.Context(), 0)
		if err != nil {
			t.Fatal(err)
		}
		for _, limit := range []int64{1, 1 << 30} {
			options := mrirecon.Options{Threads: 1, MaxMemory: limit}
			got, err := s.Memory(options)
			if want, _ := mrirecon.Memory(slice.Data, options); got != want || err != nil {
				t.Errorf("with %s and a limit of %d, the command says %d and the library %d: %v", name, limit, got, want, err)
			}
		}
		err = s.checkMemory(mrirecon.Options{MaxMemory: 1})
		if cannotBeCut := name == "weights" || name == "mask"; err == nil || strings.Contains(err.Error(), "cannot be solved in pieces") != cannotBeCut {
			t.Errorf("with %s, the refusal is %v", name, err)
		}
	}
}

func TestABatchRecordsTheFileOfEveryInput(t *testing.T) {
	source := Source{Maps: "Maps", Calibration: "Calibration", Noise: "Noise", Basis: "Basis", Initial: "Initial", Weights: "Weights", Trajectory: "Trajectory"}
	source.Pattern.Name = "Mask"
	recorded := map[string]bool{"KSpace": true, "TrajectoryZ": true} // the input itself, and part of a trajectory's file
	for _, file := range source.SharedFiles() {
		recorded[*file] = true
	}
	for _, input := range new(scan.Data).Inputs() {
		if !recorded[input.Field] {
			t.Errorf("no file is recorded for %s", input.Name)
		}
	}
}
