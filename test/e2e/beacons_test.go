//go:build cgo

package e2e

import (
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/test/standin"
	"github.com/coexistd/coexistd/units"
)

// startAccessPoint starts an idle one, with the shortest beacons that must be heard.
func (b *bench) startAccessPoint(channel units.Band) *standin.Primary {
	return b.radio.StartBeacons(channel, faintPrimary, 300*time.Microsecond,
		standin.Rhythm{Every: 102400 * time.Microsecond, Jitter: 500 * time.Microsecond})
}

func TestAnIdleAccessPointIsHeardAndHeld(t *testing.T) {
	onEach(t, func(t *testing.T, m model) {
		b := newBench(t, m)
		b.startAccessPoint(backup)
		b.startOnAir()

		pu := b.startAccessPoint(home)
		lowered := b.awaitOnAir(home, sharedPower)
		// However busy the host is, a link falls silent when its last clean check is this old.
		b.expectNone("long after the onset", b.radio.Emissions().Since(pu.Start+idleReaction).Above(sharedPower+slack))

		time.Sleep(lowered + release - standin.Now())
		b.expectNone("above the shared power", b.radio.Emissions().Since(lowered).Above(sharedPower+slack))
		if strings.Contains(b.Output(), "channel clear") {
			t.Error("an access point was released while it sent beacons")
		}

		pu.Stop()
		b.awaitOnAir(home, fullPower)
		b.expectNone("on the other access point's channel", b.radio.Emissions().In(backup))
	})
}
