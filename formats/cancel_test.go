package formats

import (
	"bytes"
	"context"
	"errors"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"

	"github.com/mrirecon/mrirecon/formats/internal/container"
)

// countdown is a context that is cancelled once it has been asked so many times.
type countdown struct {
	context.Context
	cancel context.CancelFunc
	left   atomic.Int64
}

func cancelAfter(t *testing.T, questions int) *countdown {
	c := new(countdown)
	c.Context, c.cancel = context.WithCancel(t.Context())
	c.left.Store(int64(questions))
	return c
}

func (c *countdown) Err() error {
	if c.left.Add(-1) < 0 {
		c.cancel()
	}
	return c.Context.Err()
}

func onlyCancelled(err error) bool {
	return errors.Is(err, context.Canceled) && !errors.Is(err, ErrMalformed) && !errors.Is(err, ErrUnsupported)
}

func TestCancelledReadIsNeitherDamageNorPartOfTheData(t *testing.T) {
	paths, err := filepath.Glob(fixture("*/*"))
	if err != nil {
		t.Fatal(err)
	}
	paths = append(paths, mustWrite(t, "series.dcm", realPart(rampOf("slice,y,x", 3, 4, 5)), WriteOptions{}))
	readable := 0
	for _, path := range paths {
		want, err := Load[complex128](t.Context(), path, Options{})
		if err != nil {
			continue
		}
		readable++
		for questions := 0; ; questions += 1 + questions/8 {
			got, err := Load[complex128](cancelAfter(t, questions), path, Options{})
			if err == nil {
				if questions == 0 || !bytes.Equal(container.Bytes(got.Data), container.Bytes(want.Data)) {
					t.Errorf("%s, cancelled at %d: no error, and the shape %v", path, questions, got.Shape)
				}
				break
			}
			if !onlyCancelled(err) {
				t.Fatalf("%s, cancelled at %d: %v", path, questions, err)
			}
		}
	}
	if readable < 50 {
		t.Errorf("only %d fixtures were read", readable)
	}
}

func TestCancelStopsOneLongRead(t *testing.T) {
	path := mustWrite(t, "long.npy", rampOf("", 1<<10, 1<<10), WriteOptions{})
	ctx := cancelAfter(t, 1<<30)
	f, err := Open(ctx, path, Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	ctx.left.Store(3)
	if _, err := Read[complex128](f); !onlyCancelled(err) {
		t.Errorf("Read: %v", err)
	}
	if _, err := Losses("out.cfl", f); !onlyCancelled(err) {
		t.Errorf("Losses: %v", err)
	}
	if err := Convert(t.Context(), filepath.Join(t.TempDir(), "out.npy"), f, WriteOptions{}); !onlyCancelled(err) {
		t.Errorf("Convert: %v", err)
	}
}

func TestCancelledWriteLeavesNothing(t *testing.T) {
	image := realPart(rampOf("y,x", 4, 5))
	for name, write := range map[string]func(ctx context.Context, path string) error{
		"Write": func(ctx context.Context, path string) error { return Write(ctx, path, image, WriteOptions{}) },
		"Commit": func(ctx context.Context, path string) error {
			w, err := Create[float64](path, image.Shape, image.Axes, WriteOptions{})
			if err != nil {
				return err
			}
			return errors.Join(w.WriteSlice(0, image), w.Commit(ctx))
		},
	} {
		for _, extension := range Extensions() {
			for questions := 0; ; questions++ {
				folder := t.TempDir()
				err := write(cancelAfter(t, questions), filepath.Join(folder, "a"+extension))
				if err == nil && questions > 0 {
					break
				}
				if left, _ := os.ReadDir(folder); !onlyCancelled(err) || len(left) > 0 {
					t.Fatalf("%s to %s, cancelled at %d: got %v, and left %v", name, extension, questions, err, left)
				}
			}
		}
	}
}
