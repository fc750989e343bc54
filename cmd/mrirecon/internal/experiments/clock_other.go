//go:build !linux && !darwin

package experiments

import "time"

// timed returns the time on the wall that work takes.
func timed(work func()) time.Duration {
	start := time.Now()
	work()
	return time.Since(start)
}
