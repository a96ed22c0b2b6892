//go:build cgo

package e2e

import (
	"net/http"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/test/harness"
	"github.com/coexistd/coexistd/test/standin"
)

// expectBackOff checks that a primary user cut short the burst after the next,
// at the latest. Counting bursts rather than time holds on a busy host too.
func (b *bench) expectBackOff(pu *standin.Primary, until time.Duration) {
	b.t.Helper()
	loud := b.radio.Emissions().Between(pu.Start, until).In(home).Above(sharedPower + slack)
	frame := time.Duration(b.Metric("coexistd_zone_period_seconds") * float64(time.Second))
	if loud.AirTime() > 2*frame {
		b.t.Errorf("on air above the shared power for %v after the onset, more than two frames of %v", loud.AirTime(), frame)
	}
}

func TestMoveAndReturn(t *testing.T) {
	onEach(t, func(t *testing.T, m model) {
		b := newBench(t, m).startOnAir()
		b.AwaitStatus("/readyz", http.StatusOK)

		pu := b.radio.StartPrimary(home, faintPrimary)
		moved := b.awaitOnAir(backup, fullPower)
		b.AwaitOutput("moves from home to backup")
		b.AwaitMetric(1, "coexistd_channel_occupied", `channel="home"`)
		b.AwaitMetric(1, "coexistd_handovers_total")

		left := pu.Stop()
		b.expectBackOff(pu, left)
		if returned := b.awaitOnAir(home, fullPower); returned < left+3*time.Second {
			t.Errorf("returned %v after the primary user left, before the hold-off", returned-left)
		}
		b.expectNone("at home while away", b.radio.Emissions().Between(moved, left).In(home))
		b.expectWithinConfig()
	})
}

func TestLowerMuteAndRecover(t *testing.T) {
	onEach(t, func(t *testing.T, m model) {
		b := newBench(t, m)
		b.radio.StartPrimary(backup, faintPrimary)
		b.startOnAir()

		pu := b.radio.StartPrimary(home, faintPrimary)
		b.awaitOnAir(home, sharedPower)
		b.AwaitOutput("lowers from -5 dBm")
		b.AwaitMetric(1, "coexistd_reaction_time_seconds_count")
		heard := b.Metric("coexistd_channel_temperature_kelvin", `channel="home"`) / float64(faintPrimary.Watts().Temperature(home.Width))
		if !(heard > 0.8 && heard < 1.25) {
			t.Errorf("the temperature reads %.2f times the truth", heard)
		}
		expectCleanMetrics(t, b.Daemon)

		louder := b.radio.StartPrimary(home, loudPrimary)
		b.awaitSilence()
		b.AwaitOutput("is muted")

		b.expectBackOff(pu, standin.Now())
		louder.Stop()
		pu.Stop()
		b.awaitOnAir(home, fullPower)
		b.expectNone("on the occupied backup", b.radio.Emissions().In(backup))
		b.expectWithinConfig()

		b.Stop()
		if state := b.radio.State(); state.Keyed || state.Open {
			t.Errorf("after SIGTERM, the radio is %+v", state)
		}
	})
}

func expectCleanMetrics(t *testing.T, d *harness.Daemon) {
	t.Helper()
	_, page := d.Get("/metrics")
	check := exec.CommandContext(t.Context(), "promtool", "check", "metrics")
	check.Stdin = strings.NewReader(page)
	if out, err := check.CombinedOutput(); err != nil {
		t.Errorf("promtool check metrics: %v\n%s", err, out)
	}
}

func TestAPrimaryUserFromTheStartIsNeverTroddenOn(t *testing.T) {
	onEach(t, func(t *testing.T, m model) {
		b := newBench(t, m)
		wide := home
		wide.Width = 100e6
		b.radio.StartPrimary(wide, loudPrimary-6)
		b.Start().AwaitMetric(2, "coexistd_channel_occupied")
		b.awaitOnAir(home, sharedPower)
		b.expectNone("above the shared power", b.radio.Emissions().Above(sharedPower+slack))
		b.expectNone("on the backup", b.radio.Emissions().In(backup))
	})
}

func TestNothingIsSentUnlessEnabled(t *testing.T) {
	onEach(t, func(t *testing.T, m model) {
		b := newBench(t, m, "enabled = true", "enabled = false")
		b.Start().AwaitStatus("/readyz", http.StatusOK)
		b.radio.StartPrimary(backup, faintPrimary)
		b.AwaitMetric(1, "coexistd_channel_occupied", `channel="backup"`)
		b.Stop()
		b.expectNone("with transmit off", b.radio.Emissions())
	})
}

func TestAReceiveOnlyRadioIsAMonitor(t *testing.T) {
	t.Parallel()
	b := newBench(t, model{make: standin.USRP, options: standin.Options{ReceiveOnly: true}})
	b.Start().AwaitOutput("acts as a monitor")
	b.AwaitStatus("/readyz", http.StatusOK)
	b.radio.StartPrimary(home, faintPrimary)
	b.AwaitMetric(1, "coexistd_channel_occupied", `channel="home"`)
}
