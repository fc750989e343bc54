package main

import (
	"slices"
	"testing"
)

func TestSweepValues(t *testing.T) {
	for text, want := range map[string][]float64{
		"8": {8}, "8, 2,2": {2, 8}, "5:7,10": {5, 6, 7, 10}, "1:1.3:0.1": {1, 1.1, 1.2, 1.3}, "2:9:4": {2, 6},
		"": nil, "0": nil, "3:": nil, "1:2:0": nil, "1:2:3:4": nil, "nan": nil, "1:2:1e-300": nil,
	} {
		var v sweepValue
		if err := v.Set(text); (err != nil) != (want == nil) || !slices.Equal(v.values, want) {
			t.Errorf("%q gives %v, %v; want %v", text, v.values, err, want)
		}
	}
}

func FuzzSweepValue(f *testing.F) {
	f.Add("2,4:9:2.5")
	f.Fuzz(func(t *testing.T, text string) {
		var v sweepValue
		if v.Set(text) == nil && (len(v.values) == 0 || len(v.values) > 1001 || v.values[0] < 1) {
			t.Errorf("%q gives %v", text, v.values)
		}
	})
}
