//go:build cgo && slow

package e2e

import (
	"flag"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/coexistd/coexistd/test/standin"
)

var soak = flag.Duration("soak", 20*time.Minute, "how long TestSoak runs")

// promised returns the reaction time and the share of time on air that a radio is held to.
func (m model) promised() (reaction time.Duration, duty float64) {
	if m.name == hackRF.name {
		return 200 * time.Millisecond, 0.6
	}
	return 20 * time.Millisecond, 0.8
}

// TestFigures measures air time and the recovery from being unplugged.
func TestFigures(t *testing.T) {
	for _, m := range []model{hackRF, usrp} {
		t.Run(m.name, func(t *testing.T) {
			b := newBench(t, m).startOnAir()
			from := standin.Now()
			time.Sleep(10 * time.Second)
			duty := b.radio.Emissions().Duty(from, standin.Now())

			var slowest time.Duration
			for range 5 {
				healed := b.recoverFrom(breakages[0])
				slowest = max(slowest, b.radio.Emissions().Since(healed).Start()-healed)
			}
			t.Logf("on air %.1f%% of the time; back on air at most %v after replugging", 100*duty, slowest.Round(time.Millisecond))
			if _, promised := m.promised(); duty < promised || slowest > 5*time.Second {
				t.Error("that is short of the promise")
			}
		})
	}
}

// A visit is one stay of a primary user at home.
type visit struct{ from, to time.Duration }

// TestSoak runs at 20 MS/s while primary users come and go at random.
func TestSoak(t *testing.T) {
	onEach(t, func(t *testing.T, m model) {
		b := newBench(t, m, `"10 MHz"`, `"20 MHz"`).startOnAir()
		random := rand.New(rand.NewPCG(1, 2))
		pause := func(least, most time.Duration) {
			time.Sleep(least + time.Duration(random.Int64N(int64(most-least))))
		}

		var visits []visit
		var early [3]float64
		for began := standin.Now(); standin.Now() < began+*soak; {
			// With the backup taken too, the link has to lower its gain instead of moving.
			var blocker *standin.Primary
			if random.IntN(2) == 0 {
				blocker = b.radio.StartPrimary(backup, faintPrimary)
			}
			pause(time.Second, 2*time.Second)
			pu := b.radio.StartPrimary(home, faintPrimary)
			pause(300*time.Millisecond, 2*time.Second)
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

func (b *bench) judgeReactions(m model, visits []visit) {
	loud := b.radio.Emissions().In(home).Above(sharedPower + 1)
	var reactions []time.Duration
	for _, v := range visits {
		reactions = append(reactions, max(loud.Between(v.from, v.to).End()-v.from, 0).Round(100*time.Microsecond))
	}
	slices.Sort(reactions)
	slowest := reactions[len(reactions)-1]
	b.t.Logf("from onset to a safe transmitter: median %v, slowest %v", reactions[len(reactions)/2], slowest)
	if promised, _ := m.promised(); slowest > promised {
		b.t.Errorf("the slowest reactions were %v", reactions[max(0, len(reactions)-5):])
	}
}
