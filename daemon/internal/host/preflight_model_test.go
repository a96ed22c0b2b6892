package host

import (
	"fmt"
	"strings"
	"testing"

	"github.com/coexistd/coexistd/config"
)

func TestAConfigIsHeldAgainstItsRadiosDataSheet(t *testing.T) {
	for _, c := range []struct {
		radio, want string
		refused     bool
	}{
		{`device = "driver=hackrf", sample_rate = "20 MHz", rx_elements = { LNA = "40 dB" }, tx_antenna = "TX/RX"`, "", false},
		{`device = "driver=hackrf", sample_rate = "40 MHz"`, "40 MHz is outside a HackRF's 1 MHz to 20 MHz", true},
		{`device = "driver=hackrf", rx_elements = { lna = "16 dB" }`, `but no "lna"`, true},
		{`device = "driver=hackrf", rx_elements = { LNA = "48 dB" }`, "LNA = 48 dB is outside", true},
		{`device = "driver=remote,remote:driver=hackrf", tx_antenna = "TX2"`, `and no "TX2"`, true},
		{`device = "driver=rtlsdr"`, "samples at 3.2 MHz at most", false},
		{`device = "driver=rtlsdr"`, "cannot transmit", false},
		{`device = "driver=rtlsdr"`, "cannot tune to 2437 MHz", false},
		{`device = "driver=uhd,type=b200", sample_rate = "100 MHz"`, "61.44 MHz at most", false},
		{`device = "driver=uhd,type=x300", sample_rate = "100 MHz"`, "", false},
	} {
		cfg, err := config.Parse("test.toml", fmt.Appendf(nil, `
radio = { %s }
calibration = { rx_full_scale = "-50 dBm", tx_full_scale = "-30 dBm" }
transmit = { enabled = true, max_power = "-5 dBm", link_loss = "25 dB" }
channel = [{ name = "a", center = "2437 MHz", bandwidth = "8 MHz", limit = "-55 dBm" }]`, c.radio))
		if err != nil {
			t.Fatal(err)
		}
		checked, err := Preflight(cfg)
		said := fmt.Sprint(err)
		if err == nil {
			said = strings.Join(checked.Warnings, "\n")
		}
		if (err != nil) != c.refused || !strings.Contains(said, c.want) || c.want == "" && said != "" {
			t.Errorf("%s: got %q, want %q", c.radio, said, c.want)
		}
	}
}
