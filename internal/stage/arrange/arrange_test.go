package arrange

import (
	"slices"
	"testing"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/scan"
	"github.com/mrirecon/mrirecon/internal/scan/scantest"
)

func TestAnyOrderOfAxesGivesTheSameSamples(t *testing.T) {
	thinned := scantest.New(3, 24).Thinned(2, 8)
	want := thinned.Samples()
	// Here the readout is called y, and the coils come last.
	given := scantest.Must(thinned.KSpace.Arrange(array.X, array.Y, array.Coil))
	given.Axes = []array.Axis{array.Y, array.X, array.Coil}
	got := scantest.Must(Scan(Input{Data: scan.Data{KSpace: given}}))
	if !slices.Equal(got.Samples.KSpace.Data, want.KSpace.Data) || got.Samples.Spatial[2] != array.Y {
		t.Errorf("the readout is %s, and the samples are not those of the plain order", got.Samples.Spatial[2])
	}
	if measured := got.Samples.Operator.Measured(); measured != 16*24 || !slices.Equal(got.Order, given.Axes) {
		t.Errorf("%d samples were measured, with the order %v", measured, got.Order)
	}
}

func TestAMaskZeroesACopy(t *testing.T) {
	kspace := scantest.New(2, 24).KSpace
	before, rows := kspace.Clone(), scantest.Must(array.New[bool]([]int{24}, array.Y))
	rows.Data[12] = true
	got := scantest.Must(Scan(Input{Data: scan.Data{KSpace: kspace, Mask: rows}})).Samples
	for i, v := range got.KSpace.Data {
		if kept := i/24%24 == 12; kept && v != before.Data[i] || !kept && v != 0 {
			t.Fatalf("sample %d is %v", i, v)
		}
	}
	if !slices.Equal(kspace.Data, before.Data) {
		t.Error("the input was changed")
	}
}

func TestCompanionsMustFit(t *testing.T) {
	kspace, other := scantest.New(3, 24).KSpace, scantest.New(2, 24).KSpace
	for name, data := range map[string]scan.Data{"maps": {KSpace: kspace, Maps: other}, "reference": {KSpace: kspace, Calibration: other}, "nothing": {}} {
		if _, err := Scan(Input{Data: data}); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}
