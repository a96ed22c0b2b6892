package host

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/soapyargs"
	"github.com/coexistd/coexistd/units"
)

// A dataSheet is the most that any radio of a model can do.
type dataSheet struct {
	name                     string
	fastest, lowest, highest units.Hertz
	transmits                bool
}

func dataSheetOf(device string) (_ dataSheet, known bool) {
	switch args := soapyargs.Parse(device); {
	case args.Driver() == "hackrf":
		return dataSheet{"a HackRF", 20 * units.MHz, 0, 7250 * units.MHz, true}, true
	case args.Driver() == "rtlsdr":
		// The E4000 tuner goes highest, and direct sampling lowest.
		return dataSheet{"an RTL-SDR", 3200 * units.KHz, 0, 2200 * units.MHz, false}, true
	case args.AtRadio("type") == "b200":
		return dataSheet{"a USRP B2xx", 61440 * units.KHz, 42 * units.MHz, 6008 * units.MHz, true}, true
	}
	return dataSheet{}, false
}

// checkModel holds the config against the radio that it names. What opening it
// would certainly refuse is an error, and what the driver may coerce a warning.
func (c *Checked) checkModel() error {
	if c.Radio == nil || !c.Radio.Hardware() {
		return nil
	}
	sheet, known := dataSheetOf(c.Radio.Device)
	if !known {
		return nil
	}
	if c.Radio.SampleRate > sheet.fastest {
		c.warn("radio.sample_rate: %s samples at %v at most, not %v", sheet.name, sheet.fastest, c.Radio.SampleRate)
	}
	if c.transmits() && !sheet.transmits {
		c.warn("transmit.enabled: %s cannot transmit, so it acts as a monitor", sheet.name)
	}
	for _, ch := range c.Zone.Channels {
		if ch.Band.Center < sheet.lowest || ch.Band.Center > sheet.highest {
			c.warn("channel %q: %s cannot tune to %v", ch.Name, sheet.name, ch.Band.Center)
		}
	}
	if soapyargs.Parse(c.Radio.Device).Driver() == "hackrf" {
		return checkHackRF(c.Radio, sheet.fastest, c.transmits())
	}
	return nil
}

func checkHackRF(radio *config.Radio, fastest units.Hertz, transmits bool) error {
	var errs []error
	if rate := radio.SampleRate; rate < units.MHz || rate > fastest {
		errs = append(errs, fmt.Errorf("radio.sample_rate: %v is outside a HackRF's 1 MHz to %v", rate, fastest))
	}
	tops := map[string]units.Decibel{"LNA": 40, "VGA": 62, "AMP": 14}
	for _, name := range slices.Sorted(maps.Keys(radio.RXElements)) {
		if top, ok := tops[name]; !ok {
			errs = append(errs, fmt.Errorf("radio.rx_elements: a HackRF has LNA, VGA and AMP, but no %q", name))
		} else if gain := radio.RXElements[name]; gain < 0 || gain > top {
			errs = append(errs, fmt.Errorf("radio.rx_elements: %s = %v is outside a HackRF's 0 dB to %v", name, gain, top))
		}
	}
	antenna := func(key, name string) {
		if name != "" && name != "TX/RX" {
			errs = append(errs, fmt.Errorf(`radio.%s: a HackRF has only "TX/RX", and no %q`, key, name))
		}
	}
	if antenna("rx_antenna", radio.RXAntenna); transmits {
		antenna("tx_antenna", radio.TXAntenna)
	}
	return errors.Join(errs...)
}
