//go:build linux || darwin

package experiments

import (
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

// timed returns the processor time that work takes on its own thread, which other trials and
// other programs do not lengthen.
func timed(work func()) time.Duration {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	var before, after unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &before) // both systems have this clock
	work()
	_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &after)
	return time.Duration(after.Nano() - before.Nano())
}
