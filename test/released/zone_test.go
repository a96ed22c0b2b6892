//go:build cgo

package released

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/test/harness"
	"github.com/coexistd/coexistd/test/standin"
	"github.com/coexistd/coexistd/units"
)

// The two links together may send -10 dBm while a primary user is on.
const hostConfig = `
node.name = %q
fleet = { %s }
losses = { from = ["old", "new"], to = ["old", "new", "pu"], matrix = [["20 dB", "90 dB", "45 dB"], ["90 dB", "20 dB", "45 dB"]] }
channel = [{ name = "home", center = "2437 MHz", bandwidth = "800 kHz", limit = "-55 dBm", protected = [{ name = "pu" }] }]
radio = { device = %q, sample_rate = "1 MHz" }
calibration = { rx_full_scale = "-50 dBm", tx_full_scale = "-30 dBm" }
transmit = { enabled = true, max_power = "-5 dBm" }
`

func TestReleasedAndNewHostsShareAZone(t *testing.T) {
	for _, coordinator := range []string{"old", "new"} {
		t.Run("under the "+coordinator+" coordinator", func(t *testing.T) {
			address := harness.FreeAddress(t)
			radios, hosts := map[string]*standin.Radio{}, map[string]*harness.Daemon{}
			for name, binary := range map[string]string{"old": releasedBinary(t), "new": harness.Binary(t)} {
				fleet := fmt.Sprintf(`url = "nats://%s"`, address)
				if name == coordinator {
					fleet = fmt.Sprintf("coordinator = true, listen = %q", address)
				}
				radios[name] = standin.USRP(t, standin.Options{})
				hosts[name] = harness.NewDaemon(t, fmt.Sprintf(hostConfig, name, fleet, radios[name].Args()), radios[name].Env()...).StartProgram(binary)
			}
			// awaitSum waits until both links are on air, and together from least to most.
			awaitSum := func(what string, least, most units.DBm) {
				harness.Await(t, what, func() bool {
					var sum units.Watt
					for _, radio := range radios {
						lately := radio.Emissions().Since(standin.Now() - 500*time.Millisecond)
						if lately.AirTime() < 50*time.Millisecond {
							return false
						}
						sum += lately.MeanPower().Watts()
					}
					return sum.DBm() >= least && sum.DBm() <= most
				})
			}
			awaitSum("both links at full power", -3, -1.9)
			if _, page := hosts["new"].Get("/api/v1/status"); !strings.Contains(page, `"lacks":"no checks for beacons`) {
				t.Errorf("the status does not say what the zone lacks: %s", page)
			}

			for witness, radio := range radios {
				primary := radio.StartPrimary(units.Band{Center: 2437 * units.MHz, Width: 800 * units.KHz}, -70)
				awaitSum("both links to allow for what the "+witness+" host hears", -13, -9.95)
				primary.Stop()
				awaitSum("both links back at full power", -3, -1.9)
			}

			if coordinator == "new" {
				hosts["old"].Stop()
				harness.Await(t, "checks to begin once the old host has left", func() bool {
					_, page := hosts["new"].Get("/api/v1/status")
					return strings.Contains(page, `"clear_checks":2`) && !strings.Contains(page, `"lacks"`)
				})
			}
		})
	}
}
