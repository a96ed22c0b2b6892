//go:build slow

package daemon

import (
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/internal/status"
)

const thorough = true

// usage is what a process holds.
type usage struct {
	heapKB                  uint64
	goroutines, descriptors int
}

func measureUsage(t *testing.T) usage {
	runtime.GC()
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	open, err := os.ReadDir("/proc/self/fd")
	if err != nil {
		t.Fatal(err)
	}
	return usage{memory.HeapAlloc >> 10, runtime.NumGoroutine(), len(open)}
}

func TestASimulatedDay(t *testing.T) {
	s := example(t, "day")
	var (
		hourly    []usage
		lastMove  = map[string]status.Seconds{}
		lastOnset status.Seconds
		flaps     int
	)
	summary, err := Simulation{
		Scenario: s, Log: discard,
		// A link flaps if it moves twice within the hold-off, unless a primary user forces it to.
		Decided: func(d status.Decision) {
			if strings.Contains(d.Cause, "primary user on") {
				lastOnset = d.Uptime
			}
			for _, change := range d.Changes {
				if change.Action != status.Move {
					continue
				}
				if last := lastMove[change.Link]; d.Uptime-last < status.SecondsOf(s.Zone.Solver.HoldOff)-0.001 && lastOnset <= last {
					flaps++
					t.Logf("flap at %.3f s: %s: %s", d.Uptime, d.Cause, change.Text)
				}
				lastMove[change.Link] = d.Uptime
			}
		},
		Progress: func(now time.Duration, _ func() status.Snapshot) {
			if now%time.Hour == 0 {
				hourly = append(hourly, measureUsage(t))
			}
		},
	}.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}

	first, last := hourly[0], hourly[len(hourly)-1]
	t.Logf("%+v", summary)
	t.Logf("%d flaps; after the first hour %+v, after the last %+v", flaps, first, last)
	if summary.Violations > 0 || flaps > 0 || summary.Handovers > 2*len(s.Links)*summary.Onsets {
		t.Error("the day was not safe and steady")
	}
	for _, p := range summary.Primaries {
		if p.UnsafeOnceHeard > 0.001 {
			t.Errorf("%s was over its limit for %.2f%% of its stay after it was heard", p.Name, 100*p.UnsafeOnceHeard)
		}
	}
	if last.heapKB > first.heapKB*11/10 || last.goroutines > first.goroutines || last.descriptors > first.descriptors {
		t.Error("the process has grown")
	}
}
