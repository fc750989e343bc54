package formats_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/mrirecon/mrirecon/array"
	"github.com/mrirecon/mrirecon/formats"
)

func Example() {
	folder, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(folder)
	path := filepath.Join(folder, "scan.npy")

	ctx := context.Background()
	stack := &array.Array[complex64]{Shape: []int{2, 2, 2}, Data: []complex64{1, 2, 3, 4, 5i, 6i, 7i, 8i}}
	if err := formats.Write(ctx, path, stack, formats.WriteOptions{}); err != nil {
		log.Fatal(err)
	}

	f, err := formats.Open(ctx, path, formats.Options{Axes: []array.Axis{array.Slice, array.Y, array.X}})
	if err != nil {
		log.Fatal(err)
	}
	defer f.Close()
	second, err := formats.ReadSlice[complex128](f, 1)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(f.Role, f.Type, f.Shape)
	fmt.Println(second.Axes, second.Data)
	// Output:
	// k-space complex64 [2 2 2]
	// [y x] [(0+5i) (0+6i) (0+7i) (0+8i)]
}
