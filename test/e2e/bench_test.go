//go:build cgo

package e2e

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/test/harness"
	"github.com/coexistd/coexistd/test/standin"
	"github.com/coexistd/coexistd/units"
)

// oneHost is a lone host's config. With a primary user at home, the limit less
// the loss allows just under -15 dBm.
const oneHost = `
[radio]
device = %q
sample_rate = "10 MHz"

[calibration]
rx_full_scale = "-50 dBm"
tx_full_scale = "-30 dBm"

[transmit]
enabled = true
source = "test"
max_power = "-5 dBm"
link_loss = "25 dB"

[[channel]]
name = "home"
center = "2437 MHz"
bandwidth = "8 MHz"
limit = "-55 dBm"

[[channel.protected]]
name = "pu"
loss = "40 dB"

[[channel]]
name = "backup"
center = "2462 MHz"
bandwidth = "8 MHz"
limit = "-55 dBm"
`

const (
	fullPower   units.DBm = -5
	sharedPower units.DBm = -15
	// waveformLevel is the default of transmit.level.
	waveformLevel units.DBFS = -12
	// slack is how far a stretch of the waveform may be from its mean.
	slack = 0.3
	// faintPrimary is well above the noise and well below the limit; loudPrimary is over the limit.
	faintPrimary units.DBm = -68
	loudPrimary  units.DBm = -52

	// idleReaction is the longest that a link may stay at full power beside an idle
	// access point, and release the longest that it may keep away once that has left.
	idleReaction = 2 * time.Second
	release      = 5 * time.Second
)

// narrow edits the config for a test that does not depend on the sample rate, which saves CPU time.
var narrow = []string{`"10 MHz"`, `"2 MHz"`, `"8 MHz"`, `"1.6 MHz"`}

var (
	home   = units.Band{Center: 2437 * units.MHz, Width: 8 * units.MHz}
	backup = units.Band{Center: 2462 * units.MHz, Width: 8 * units.MHz}
)

// A model is a kind of stand-in radio.
type model struct {
	name    string
	make    func(testing.TB, standin.Options) *standin.Radio
	options standin.Options
}

var (
	hackRF = model{name: "HackRF", make: standin.HackRF}
	usrp   = model{name: "USRP", make: standin.USRP}

	bladeRF = model{name: "BladeRF", make: standin.BladeRF}
	pluto   = model{name: "Pluto", make: standin.Pluto}
	lime    = model{name: "Lime", make: standin.Lime}
)

// onEach runs a test on both kinds of radio, in parallel.
func onEach(t *testing.T, test func(*testing.T, model)) {
	t.Parallel()
	for _, m := range []model{hackRF, usrp} {
		t.Run(m.name, func(t *testing.T) {
			t.Parallel()
			test(t, m)
		})
	}
}

// A bench is a daemon and its radio.
type bench struct {
	*harness.Daemon
	t     *testing.T
	radio *standin.Radio
}

// newBench returns a bench whose daemon has not started. The edits are pairs of
// old and new text in its config.
func newBench(t *testing.T, m model, edits ...string) *bench {
	radio := m.make(t, m.options)
	b := &bench{t: t, radio: radio}
	b.Daemon = harness.NewDaemon(t, b.config(edits...), radio.Env()...)
	return b
}

func (b *bench) config(edits ...string) string {
	return strings.NewReplacer(edits...).Replace(fmt.Sprintf(oneHost, b.radio.Args()))
}

// startOnAir starts the daemon and waits until it transmits at home.
func (b *bench) startOnAir() *bench {
	b.t.Helper()
	b.Start()
	b.awaitOnAir(home, fullPower)
	return b
}

// awaitOnAir waits for an emission on a channel, at most a gain step below the
// given power and not above it, and returns when it began.
func (b *bench) awaitOnAir(channel units.Band, power units.DBm) (began time.Duration) {
	b.t.Helper()
	since := standin.Now()
	harness.Await(b.t, fmt.Sprintf("%v on %v", power, channel.Center), func() bool {
		found := b.radio.Emissions().Since(since).In(channel).Where(func(e standin.Emission) bool {
			// The end of a louder burst, padded with zeros, can have the same power.
			return math.Abs(float64(e.Power.Sub(power))+0.5) <= 0.5+slack && e.Level > waveformLevel-1
		})
		began = found.Start()
		return found.AirTime() > 10*time.Millisecond
	})
	return began
}

// awaitSilence waits until nothing has been radiated for several frames, and
// returns when the last emission ended.
func (b *bench) awaitSilence() (ended time.Duration) {
	b.t.Helper()
	harness.Await(b.t, "silence", func() bool {
		ended = b.radio.Emissions().End()
		return standin.Now()-ended > 600*time.Millisecond
	})
	return ended
}

// expectNone fails the test if there are emissions.
func (b *bench) expectNone(what string, emissions standin.Emissions) {
	b.t.Helper()
	if len(emissions) > 0 {
		b.t.Errorf("%s: on air for %v, first %+v", what, emissions.AirTime(), emissions[0])
	}
}

// expectWithinConfig checks all that was ever radiated against max_power and the channels.
func (b *bench) expectWithinConfig() {
	b.t.Helper()
	all := b.radio.Emissions()
	b.expectNone("above max_power", all.Above(fullPower+slack))
	b.expectNone("off the channels", all.Where(func(e standin.Emission) bool { return e.Center != home.Center && e.Center != backup.Center }))
}
