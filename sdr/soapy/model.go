//go:build cgo

package soapy

import (
	"cmp"
	"strings"
	"time"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/soapy/internal/capi"
	"github.com/coexistd/coexistd/units"
)

// A family is the radios of one driver.
type family int

const (
	unknown family = iota
	hackRF
	usrp
	rtlSDR
	bladeRF
	pluto
	lime
)

// families go by the driver's name, or by its key in lower case.
var families = map[string]family{
	"hackrf": hackRF, "uhd": usrp, "b200": usrp, "rtlsdr": rtlSDR, "bladerf": bladeRF, "plutosdr": pluto, "lime": lime,
}

// A model holds what a driver does not report about itself. SoapyRemote passes
// on the keys of the radio behind it.
type model struct {
	family family
	b2xx   bool
	remote bool
}

func modelOf(c connection) model {
	key := strings.ToLower(c.DriverKey())
	return model{family: cmp.Or(families[key], c.args.family()), b2xx: key == "b200", remote: c.args.remote()}
}

func (a kwargs) family() family { return families[cmp.Or(a["remote:driver"], a["driver"])] }

// transit is the time allowed for a command or a packet to reach the radio.
func (m model) transit() time.Duration {
	if m.remote {
		return 2 * time.Millisecond
	}
	return 200 * time.Microsecond
}

// restartsReceiver reports whether stopping and starting the receiver is known to be
// cheap and safe. An RTL-SDR's can hang, and a Lime's can take a second.
func (m model) restartsReceiver() bool { return m.family == usrp || m.family == pluto }

// trueClock reports whether the radio's clock runs in hardware. Other drivers
// answer with the time of the last samples that have reached the host.
func (m model) trueClock() bool { return m.family == usrp || m.family == bladeRF }

// dropsLate reports whether the radio discards samples whose time has passed. A
// bladeRF sends them at once, and a Lime's clock cannot be read well enough.
func (m model) dropsLate() bool { return m.family == usrp }

// idlesSilent reports whether the transmitter is switched off between bursts.
// Others leak their carrier for as long as they have a stream.
func (m model) idlesSilent() bool { return m.family == usrp }

// retunes fills in how long it takes to tune.
func (m model) retunes(t *sdr.Timing) {
	switch m.family {
	case hackRF:
		t.Retune = time.Millisecond + m.transit()
	case rtlSDR:
		t.Retune = 25*m.transit() + blindSettle // it takes about that many USB requests
	case usrp:
		t.Retune = 2*time.Millisecond + 3*m.transit() // a B2xx sleeps for 2 ms
	default:
		t.Retune = 2*time.Millisecond + 3*m.transit() + blindSettle
	}
	if m.b2xx {
		t.CalibratedSpan, t.Recalibration = 100*units.MHz, 50*time.Millisecond
	}
}

// correct mends what a driver says wrongly of a channel.
func (m model) correct(dir capi.Direction, path *Path) {
	switch {
	case m.b2xx:
		// It lists only the rates of its present master clock, which follows the rate that is set.
		path.SampleRates = []Range[units.Hertz]{{Min: hull(path.SampleRates).Min, Max: 61.44 * units.MHz}}
	case m.family == pluto:
		// The list stops at 10 MHz, but the driver passes any width on, and the chip is rated for 20.
		path.Filters = []Range[units.Hertz]{{Min: 200 * units.KHz, Max: max(hull(path.Filters).Max, 20*units.MHz)}}
	case m.family == hackRF:
		for i, element := range path.Gains {
			path.Gains[i].Range.Step = hackRFStep(dir, element.Name)
		}
	}
}

// nominal errs high on both sides, so that an uncalibrated radio overstates
// what it hears and what it radiates.
func (m model) nominal(rxGain, topTXGain units.Decibel) sdr.FullScale {
	// Makers publish no full-scale input. This is above the damage level of a
	// HackRF (-5 dBm) and of a B2xx (-15 dBm).
	const inputAtZeroGain units.DBm = 0
	// A B2xx peaks at +20 dBm, which also serves for unknown radios.
	var peak units.DBm = 20
	if m.family == hackRF {
		// 15 dBm at 2.4 GHz with the amplifier, which stays off. That figure
		// is in compression, so the lower gains get 3 dB on top.
		peak = units.DBm(15).Add(3 - hackRFAmpGain)
	}
	return sdr.FullScale{RX: inputAtZeroGain.Add(-rxGain), TX: peak.Add(-topTXGain)}
}

// streamArgs completes the user's stream arguments.
func (m model) streamArgs(user kwargs, transmit bool) kwargs {
	defaults := kwargs{}
	switch m.family {
	case rtlSDR:
		// A look waits for several buffers, and the driver's own last 64 ms.
		defaults = kwargs{"bufflen": "16384", "buffers": "128", "asyncBuffs": "32"}
	case bladeRF:
		defaults["buffers"] = "128" // the driver's 32 last 13 ms at 10 MS/s
	}
	if m.remote {
		// The default, 42 MiB, can hold more than a second of stale samples.
		defaults["remote:window"] = "1048576"
	}
	if m.remote && m.family == hackRF && !transmit {
		defaults["remote:window"] = "131072"
		// The server holds half-read buffers, which puts a longer ring out of order.
		defaults["buffers"] = "1"
	}
	args := user.withDefaults(defaults)
	if m.family == hackRF && transmit {
		delete(args, "buffers") // the ring has to hold the lead
	}
	return args
}
