package formats

import (
	"math/rand/v2"
	"path/filepath"
	"testing"

	"github.com/mrirecon/mrirecon/array"
)

// noisyImage compresses as badly as a scan does.
func noisyImage() *array.Array[complex64] {
	random := rand.New(rand.NewPCG(1, 2))
	return array.Map(rampOf("y,x", 256, 256), func(z complex128) complex64 {
		return complex64(z/65536 + complex(random.NormFloat64(), random.NormFloat64())/50)
	})
}

var benchmarked = []string{"npy", "cfl", "mat", "nii.gz", "png", "csv"}

func BenchmarkLoad(b *testing.B) {
	for _, extension := range benchmarked {
		path := mustWrite(b, "a."+extension, noisyImage(), WriteOptions{})
		b.Run(extension, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if _, err := Load[complex128](b.Context(), path, Options{}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkWrite(b *testing.B) {
	for _, extension := range benchmarked {
		a, path := noisyImage(), filepath.Join(b.TempDir(), "a."+extension)
		b.Run(extension, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if err := Write(b.Context(), path, a, WriteOptions{}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
