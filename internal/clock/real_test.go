package clock_test

import (
	"testing"
	"time"

	"github.com/coexistd/coexistd/internal/clock"
)

// A loaded machine may be late by any amount, so these tests ask only that
// nothing is early, and that a minute's wait is cut short.

func TestRealNeverWakesEarly(t *testing.T) {
	var c clock.Real
	for _, wait := range []func(time.Duration){c.Sleep, c.NewSignal().Wait} {
		for _, d := range []time.Duration{-time.Hour, 0, 100 * time.Microsecond, 2 * ms, 5 * ms} {
			start := c.Now()
			wait(d)
			if passed := c.Now() - start; passed < max(d, 0) {
				t.Errorf("waiting %v took %v", d, passed)
			}
		}
	}
}

func TestRealSignal(t *testing.T) {
	var c clock.Real
	signal := c.NewSignal()
	wait := func(timeout time.Duration) time.Duration {
		start := c.Now()
		signal.Wait(timeout)
		return c.Now() - start
	}

	time.AfterFunc(ms, signal.Notify)
	if passed := wait(time.Minute); passed >= time.Minute {
		t.Error("a notification from another goroutine did not end the wait")
	}

	signal.Notify()
	signal.Notify()
	if passed := wait(time.Minute); passed >= time.Minute {
		t.Error("an earlier notification did not end the wait")
	}
	if passed := wait(3 * ms); passed < 3*ms {
		t.Errorf("notifications queued up: the next wait took %v", passed)
	}
}
