// Package clock owns time. The control loops block only through a Clock, so
// the same code runs against the host's monotonic clock and in virtual time.
package clock

import "time"

// A Clock is a monotonic time line. Readings of different clocks do not compare.
type Clock interface {
	// Now returns the time since the clock's origin.
	Now() time.Duration
	// Sleep returns once d has passed.
	Sleep(d time.Duration)
	// NewSignal returns a Signal whose timeouts run on this clock.
	NewSignal() Signal
}

// A Signal wakes one waiting loop. Notifications do not queue up: any number
// of them before a Wait end that one Wait.
type Signal interface {
	// Notify never blocks.
	Notify()
	// Wait returns when notified, or when the timeout has passed.
	Wait(timeout time.Duration)
}
