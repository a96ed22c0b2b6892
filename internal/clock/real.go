package clock

import (
	"time"

	"golang.org/x/sys/unix"
)

// timerSlack is how late Go's timers may fire: its poller counts in
// milliseconds. Quiet periods are about that long, so the last stretch of a
// wait is left to the kernel.
const timerSlack = 1200 * time.Microsecond

// Real is the host's CLOCK_BOOTTIME. It ignores steps of the wall clock and
// keeps counting through a suspend, so no Grant outlives one.
type Real struct{}

// Now returns the time since the host booted.
func (Real) Now() time.Duration {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_BOOTTIME, &now) // fails only for an unknown clock
	return time.Duration(now.Nano())
}

// Sleep returns once d has passed.
func (c Real) Sleep(d time.Duration) {
	for end := c.Now() + d; d > 0; d = end - c.Now() {
		if d > 2*timerSlack {
			time.Sleep(d - timerSlack)
			continue
		}
		rest := unix.NsecToTimespec(int64(d))
		_ = unix.Nanosleep(&rest, nil) // an interrupted sleep goes round again
	}
}

// NewSignal returns a Signal that any goroutine may notify.
func (Real) NewSignal() Signal { return make(realSignal, 1) }

type realSignal chan struct{}

func (s realSignal) Notify() {
	select {
	case s <- struct{}{}:
	default:
	}
}

func (s realSignal) Wait(timeout time.Duration) {
	end := Real{}.Now() + timeout
	select {
	case <-s:
	case <-time.After(timeout - timerSlack):
		Real{}.Sleep(end - Real{}.Now())
	}
}
