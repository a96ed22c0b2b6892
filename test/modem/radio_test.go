//go:build cgo

package modem

import (
	"fmt"
	"math"
	"math/cmplx"
	"testing"
	"time"

	"github.com/coexistd/coexistd/test/harness"
	"github.com/coexistd/coexistd/test/standin"
	"github.com/coexistd/coexistd/units"
)

const maxPower units.DBm = -5

// startHost runs the daemon on a stand-in, and sends it a tone at +12 dBFS. Its frequency is in cycles per sample.
func startHost(t *testing.T, frequency float64) (*harness.Daemon, *standin.Radio) {
	radio, endpoint := standin.USRP(t, standin.Options{}), "tcp://"+harness.FreeAddress(t)
	d := harness.NewDaemon(t, fmt.Sprintf(`
[radio]
device = %q
sample_rate = "1 MHz"

[calibration]
rx_full_scale = "-50 dBm"
tx_full_scale = "-30 dBm"

[transmit]
enabled = true
source = "zmq-pull:%s"
max_power = "%v"
link_loss = "25 dB"

[[channel]]
name = "home"
center = "2437 MHz"
bandwidth = "600 kHz"
limit = "-55 dBm"
`, radio.Args(), endpoint, maxPower), radio.Env()...).Start()

	tone := make([]complex64, 2000)
	for i := range tone {
		tone[i] = complex64(cmplx.Rect(4, 2*math.Pi*frequency*float64(i)))
	}
	d.AwaitOutput("waiting for the modem")
	sendForEver(t, endpoint, func(int) []complex64 { return tone })
	return d, radio
}

func TestLoudSourceKeepsToItsGrant(t *testing.T) {
	t.Parallel()
	d, radio := startHost(t, 0.1)
	harness.Await(t, "100 ms on air", func() bool { return radio.Emissions().AirTime() > 100*time.Millisecond })
	d.AwaitOutput("turned down")
	d.Stop()
	if all := radio.Emissions(); all.PeakPower() > maxPower+0.01 || all.MeanPower() < maxPower-1 {
		t.Errorf("the radio sent a mean of %v and a peak of %v, under a Grant of %v", all.MeanPower(), all.PeakPower(), maxPower)
	}
}

func TestSourceOutsideTheChannelIsNotSent(t *testing.T) {
	t.Parallel()
	d, radio := startHost(t, 0.4)
	d.AwaitOutput("spills outside the narrowest channel")
	writes := radio.Calls(standin.Write)
	harness.Await(t, "the radio to be fed", func() bool { return radio.Calls(standin.Write) > writes+50 })
	d.Stop()
	if all := radio.Emissions(); len(all) > 0 {
		t.Errorf("the radio was on air for %v", all.AirTime())
	}
}
