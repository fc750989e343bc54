package container

import (
	"context"
	"errors"
	"fmt"
	"os"
)

// standardOutput gives up on a write once ctx is done, as the next program may have stopped reading.
type standardOutput struct{ ctx context.Context }

func (s standardOutput) Write(p []byte) (int, error) {
	done := make(chan error, 1)
	go func() {
		_, err := os.Stdout.Write(p)
		done <- err
	}()
	select {
	case <-s.ctx.Done():
		return 0, s.ctx.Err()
	case err := <-done:
		if err != nil {
			return 0, fmt.Errorf("cannot write to standard output (-): %w", errors.Unwrap(err))
		}
		return len(p), nil
	}
}
