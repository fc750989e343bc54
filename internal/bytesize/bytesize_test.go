package bytesize

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/mrirecon/mrirecon/internal/property"
)

func TestParse(t *testing.T) {
	for text, want := range map[string]int64{
		"100": 100, "2k": 2048, "500M": 500 << 20, "1.5GiB": 3 << 29, "4 GB": 4 << 30,
		"": 0, "G": 0, "0": 0, "-1M": 0, "NaN": 0, "1e30": 0, "4Q": 0,
	} {
		if got, err := Parse(text); got != want || (err != nil) != (want == 0) {
			t.Errorf("Parse(%q) = %d, %v; want %d", text, got, err, want)
		}
	}
}

func TestFormattedSizeIsEnough(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		bytes := rapid.Int64Range(1, 1<<45).Draw(t, "bytes")
		if back, err := Parse(Format(bytes)); err != nil || back < bytes || float64(back) > 1.11*float64(bytes) {
			t.Fatalf("%d is written %s and read %d, %v", bytes, Format(bytes), back, err)
		}
	})
}
