//go:build cgo

package e2e

import (
	"testing"
	"time"

	"github.com/coexistd/coexistd/test/harness"
	"github.com/coexistd/coexistd/test/standin"
	"github.com/coexistd/coexistd/units"
)

func TestAMutedLinkLeavesNoCarrier(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		model
		leastGain units.Decibel
	}{{usrp, 0}, {bladeRF, -23}, {pluto, 0}, {lime, -10.8}} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			b := newBench(t, c.model, narrow...).startOnAir()
			awaitNoCarrier := func() {
				t.Helper()
				harness.Await(t, "the carrier to go", func() bool {
					s := b.radio.State()
					return s.Open && !s.Keyed && !s.Powered && s.TXGain <= c.leastGain
				})
			}
			b.command("mute")
			awaitNoCarrier()
			b.command("unmute")
			b.awaitOnAir(home, fullPower)

			b.radio.StartPrimary(backup, loudPrimary+5)
			b.radio.StartPrimary(home, loudPrimary+5)
			b.AwaitMetric(2, "coexistd_channel_occupied")
			awaitNoCarrier()
			if s, opens := b.radio.State(), b.radio.Calls(standin.Open); s.PowerUpGain > c.leastGain || opens != 1 {
				t.Errorf("the radio was opened %d times, and stands as %+v", opens, s)
			}
		})
	}
}

func TestAWriteThatOutlastsItsGrantIsNeverSent(t *testing.T) {
	t.Parallel()
	b := newBench(t, usrp, narrow...).startOnAir()
	b.radio.Hang(standin.Write)
	b.AwaitMetric(1, "coexistd_device_state", `state="hung"`)
	// These leave the link no place, so whatever follows is the old write.
	b.radio.StartPrimary(backup, loudPrimary+5)
	b.radio.StartPrimary(home, loudPrimary+5)
	healed := standin.Now()
	b.radio.Heal()
	b.AwaitMetric(1, "coexistd_channel_occupied", `channel="home"`)
	time.Sleep(10 * time.Millisecond)
	b.expectNone("after the Grant", b.radio.Emissions().Since(healed))
}
