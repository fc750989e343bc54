package job

import (
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/mrirecon/mrirecon"
	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/internal/scan"
)

func TestASourceIsCentredAsAnArrayIs(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	k := &array.Array[complex64]{Shape: []int{5, 2, 6, 7}, Axes: []array.Axis{array.Z, array.Coil, array.Y, array.X}}
	for range 5 * 2 * 6 * 7 {
		k.Data = append(k.Data, complex(random.Float32(), random.Float32()))
	}
	whole := centerOrigin(array.Map(k, func(v complex64) complex128 { return complex128(v) }))
	centerObject(whole)
	source := (&Scan{source: Source{KSpaceCorner: true, ImageCorner: true}}).centred(mrirecon.ArraySource(k))
	for range 100 {
		want, start, count := whole, make([]int, 4), make([]int, 4)
		for at, n := range k.Shape {
			start[at] = random.IntN(n)
			count[at] = 1 + random.IntN(n-start[at])
			want = scan.Window(want, at, start[at], count[at])
		}
		got := make([]complex128, len(want.Data))
		if err := source.Read(got, start, count); err != nil {
			t.Fatal(err)
		}
		for i, v := range got {
			if cmplx.Abs(v-want.Data[i]) > 1e-12 {
				t.Fatalf("the box of %v from %v has %v for %v", count, start, v, want.Data[i])
			}
		}
	}
}
