//go:build cgo

package e2e

import (
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/internal/signals"
	"github.com/coexistd/coexistd/test/harness"
	"github.com/coexistd/coexistd/test/standin"
	"github.com/coexistd/coexistd/units"
)

// officeNoise is the noise in a channel. It leaves an 8-bit receiver room for bursts 40 dB above it.
const officeNoise units.DBm = -96

// office is a home channel that holds Bluetooth's advertising channel at 2426 MHz.
var office = units.Band{Center: 2427 * units.MHz, Width: home.Width}

// newOffice returns a bench that is on air, and whose channels only Wi-Fi owns.
func newOffice(t *testing.T, m model) *bench {
	m.options.Noise = officeNoise + 1 // over the sample rate
	b := newBench(t, m, `"2437 MHz"`, `"2427 MHz"`, `limit = "-55 dBm"`, "limit = \"-55 dBm\"\nprimary = [\"wifi\"]")
	b.Start()
	b.awaitOnAir(office, fullPower)
	return b
}

func (b *bench) play(burst signals.Burst, center units.Hertz, level units.DBm, rhythm standin.Rhythm) *standin.Primary {
	rate := burst.Standard.Width() + 4*units.MHz
	return b.radio.StartClip(standin.Clip{Samples: burst.Samples(rate, 0), Rate: rate}, center, level, rhythm)
}

// startBluetooth starts a headset in a call, and advertisers from near the noise to 40 dB above it.
// Were the headset as loud, the two would clip the receiver together, which counts as a primary user.
func (b *bench) startBluetooth() {
	const hops, slot = 79, 1250 * time.Microsecond
	start := standin.Now()
	for turn, hop := range rand.New(rand.NewPCG(1, 2)).Perm(hops) {
		burst := signals.Burst{Standard: []signals.Standard{signals.Classic, signals.EDR}[turn%2], Length: 366 * time.Microsecond, Seed: uint64(hop)}
		b.play(burst, units.Hertz(2402+hop)*units.MHz, officeNoise+34, standin.Rhythm{Every: hops * slot, Start: start + time.Duration(turn)*slot})
	}
	for i, above := range []units.Decibel{0, 10, 23, 40} {
		burst := signals.Burst{Standard: signals.LE1M, Length: 376 * time.Microsecond, Seed: uint64(i)}
		b.play(burst, 2426*units.MHz, officeNoise.Add(above), standin.Rhythm{
			Every: time.Duration(101+2*i) * time.Millisecond, Jitter: 10 * time.Millisecond, Start: start + time.Duration(i)*25*time.Millisecond,
		})
	}
}

// keptAirTime returns the link's air time at home and at full power, as a share of that of
// an undisturbed twin. They are measured together, so a busy host slows both.
func (b *bench) keptAirTime(twin *bench, over time.Duration) float64 {
	from := standin.Now()
	time.Sleep(over)
	duty := func(b *bench) float64 {
		return b.radio.Emissions().In(office).Above(sharedPower+slack).Duty(from, from+over)
	}
	disturbed, undisturbed := duty(b), duty(twin)
	b.t.Logf("on air %.1f%% of the time, and %.1f%% without Bluetooth", 100*disturbed, 100*undisturbed)
	if undisturbed == 0 {
		return 0
	}
	return disturbed / undisturbed
}

// expectBluetoothDismissed checks that Bluetooth was heard, and how often the link moved.
func (b *bench) expectBluetoothDismissed(mostHandovers float64) {
	// The headset fills 3% of the time and each advertiser 0.35%, which makes their mean 20 dB above the noise.
	harness.Await(b.t, "Bluetooth to count by its mean", func() bool {
		heard := units.Kelvin(b.Metric("coexistd_channel_temperature_kelvin", `channel="home"`)).Power(office.Width).DBm()
		return heard > officeNoise+17 && heard < officeNoise+23
	})
	handovers := b.Metric("coexistd_handovers_total")
	if b.t.Logf("%v handovers and %v detections", handovers, b.Metric("coexistd_detections_total")); !(handovers <= mostHandovers) {
		b.t.Errorf("at most %v handovers are promised", mostHandovers)
	}
}

// expectAccessPointProtected starts an idle one at home, and watches over it for a time.
func (b *bench) expectAccessPointProtected(over time.Duration) {
	beacon := signals.Burst{Standard: signals.DSSS, Length: 400 * time.Microsecond}
	said := len(b.Output())
	pu := b.play(beacon, office.Center, officeNoise+20, standin.Rhythm{Every: 102400 * time.Microsecond, Jitter: 500 * time.Microsecond})
	moved := b.awaitOnAir(backup, fullPower)
	time.Sleep(over)
	loud := b.radio.Emissions().In(office).Above(sharedPower + slack)
	b.t.Logf("the access point was safe after %v", max(0, loud.End()-pu.Start).Round(time.Millisecond))
	b.expectNone("beside the access point", loud.Since(min(moved, pu.Start+idleReaction)))
	if strings.Contains(b.Output()[said:], "channel clear") {
		b.t.Error("an access point was released while it sent beacons")
	}
}

func TestBluetoothIsDismissedAndAnAccessPointAmongItIsNot(t *testing.T) {
	onEach(t, func(t *testing.T, m model) {
		twin, b := newOffice(t, m), newOffice(t, m)
		b.startBluetooth()
		// A busy host may stall one twin alone, so a poor stretch is measured again.
		harness.Await(t, "90% of the undisturbed air time", func() bool { return b.keptAirTime(twin, 2*idleReaction) >= 0.9 })
		twin.Stop()
		b.expectBluetoothDismissed(0)
		b.expectAccessPointProtected(release)
	})
}
