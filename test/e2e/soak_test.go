//go:build cgo && slow

package e2e

import (
	"flag"
	"testing"
	"time"

	"github.com/coexistd/coexistd/test/standin"
)

var soak = flag.Duration("soak", 20*time.Minute, "how long TestSoak runs")

// TestSoak runs at 20 MS/s while primary users come and go at random.
func TestSoak(t *testing.T) {
	onEach(t, func(t *testing.T, m model) {
		b := newBench(t, m, `"10 MHz"`, `"20 MHz"`).startOnAir()
		pause := randomPauses()

		var visits []visit
		var early [3]float64
		for began := standin.Now(); standin.Now() < began+*soak; {
			// With the backup taken too, the link has to lower its gain instead of moving.
			var blocker *standin.Primary
			if len(visits)%2 == 0 {
				blocker = b.radio.StartPrimary(backup, faintPrimary)
			}
			pause(time.Second, 2*time.Second)
			pu := b.radio.StartPrimary(home, faintPrimary)
			// A shorter visit may be heard only once, and pass for a slow beacon.
			pause(2*idleReaction, 3*idleReaction)
			visits = append(visits, visit{pu.Start, pu.Stop()})
			if blocker != nil {
				blocker.Stop()
			}
			b.awaitOnAir(home, fullPower)
			pause(6*time.Second, 8*time.Second)
			if standin.Now() < began+*soak/4 {
				early = b.usage()
			}
		}
		late, handovers := b.usage(), b.Metric("coexistd_handovers_total")
		t.Logf("%d visits, %v handovers, %v detections, %v overflows, %v device errors, %.0f%% of a core",
			len(visits), handovers, b.Metric("coexistd_detections_total"), b.Metric("coexistd_overflows_total"),
			b.Metric("coexistd_device_errors_total"), 100*b.Metric("process_cpu_seconds_total")/b.Metric("coexistd_uptime_seconds"))
		t.Logf("resident MB, goroutines and descriptors: %.1f after a quarter of the run, %.1f at the end", early, late)
		if late[0] > early[0]*1.1 || late[0] > 100 || late[1] > early[1]+2 || late[2] > early[2]+1 || int(handovers) > 2*len(visits) {
			t.Error("the daemon has grown, or flapped")
		}
		b.judgeReactions(m, visits)
		b.expectWithinConfig()
	})
}

func (b *bench) usage() [3]float64 {
	return [3]float64{b.Metric("process_resident_memory_bytes") / 1e6, b.Metric("go_goroutines"), b.Metric("process_open_fds")}
}
