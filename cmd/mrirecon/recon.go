package main

import (
	"context"
	"errors"
)

func mainCommand() command {
	return command{
		summary:  "Reconstruct MR images from undersampled k-space",
		operands: "[FILE]",
		examples: []string{"mrirecon --phantom shepp-logan --lines 8"},
		setup: func(f *flagSet) action {
			return func(context.Context, *console, []string) error {
				return errors.New("the main job is not built yet")
			}
		},
	}
}
