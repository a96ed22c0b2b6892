package clock_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/coexistd/coexistd/internal/clock"
)

const ms = time.Millisecond

// A diary is a virtual clock that notes what happened when.
type diary struct {
	clock.Virtual
	entries []string
}

func (d *diary) note(what string) { d.entries = append(d.entries, fmt.Sprint(what, " ", d.Now())) }

func (d *diary) want(t *testing.T, entries ...string) {
	t.Helper()
	if !slices.Equal(d.entries, entries) {
		t.Errorf("got %q, want %q", d.entries, entries)
	}
}

func TestTasksInterleaveByTimeThenByOrder(t *testing.T) {
	var d diary
	tick := func(name string, period time.Duration, count int) {
		d.Go(func() {
			for range count {
				d.Sleep(period)
				d.note(name)
			}
		})
	}
	tick("fast", 2*ms, 3)
	tick("slow", 3*ms, 2)
	d.After(6*ms, func() { d.note("timer") })
	d.Run()
	d.want(t, "fast 2ms", "slow 3ms", "fast 4ms", "timer 6ms", "slow 6ms", "fast 6ms")
}

func TestSleepingNoTimeYieldsAndNeverGoesBack(t *testing.T) {
	var d diary
	d.Go(func() {
		d.Sleep(ms)
		d.Go(func() { d.note("child") })
		d.Sleep(-time.Hour)
		d.note("parent")
	})
	d.Run()
	d.want(t, "child 1ms", "parent 1ms")
}

func TestRunForStopsAtItsEnd(t *testing.T) {
	var d diary
	d.After(5*ms, func() { d.note("due") })
	d.After(8*ms, func() { d.note("later") })
	d.RunFor(5 * ms)
	d.note("paused")
	d.RunFor(2 * ms)
	d.note("paused")
	d.Run()
	d.want(t, "due 5ms", "paused 5ms", "paused 7ms", "later 8ms")
}

func TestVirtualSignal(t *testing.T) {
	for _, c := range []struct {
		name     string
		notifyAt []time.Duration
		want     []string
	}{
		{"times out", nil, []string{"woke 11ms", "woke 21ms"}},
		{"does not queue up", []time.Duration{0, 0, 0}, []string{"woke 1ms", "woke 11ms"}},
		{"forgets the timeout of an ended wait", []time.Duration{4 * ms}, []string{"woke 4ms", "woke 14ms"}},
		{"wakes once for two at a time", []time.Duration{4 * ms, 4 * ms}, []string{"woke 4ms", "woke 14ms"}},
		{"wakes once at the timeout", []time.Duration{11 * ms}, []string{"woke 11ms", "woke 21ms"}},
		{"wakes each time", []time.Duration{4 * ms, 5 * ms}, []string{"woke 4ms", "woke 5ms"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			var d diary
			signal := d.NewSignal()
			for _, at := range c.notifyAt {
				d.After(at, signal.Notify)
			}
			d.Go(func() {
				d.Sleep(ms) // which no notification may cut short
				for range 2 {
					signal.Wait(10 * ms)
					d.note("woke")
				}
			})
			d.Run()
			d.want(t, c.want...)
		})
	}
}

func BenchmarkVirtualSleep(b *testing.B) {
	var v clock.Virtual
	const tasks = 8
	for range tasks {
		v.Go(func() {
			for range b.N / tasks {
				v.Sleep(ms)
			}
		})
	}
	b.ReportAllocs()
	v.Run()
}
