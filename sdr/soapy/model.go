//go:build cgo

package soapy

import (
	"strings"
	"time"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/units"
)

// A model holds what a driver does not report about itself. SoapyRemote passes
// on the keys of the radio behind it.
type model struct {
	hackRF bool
	remote bool
}

func modelOf(c connection) model {
	return model{hackRF: strings.EqualFold(c.DriverKey(), "hackrf"), remote: c.args.remote()}
}

// transit is the time allowed for a command or a packet to reach the radio.
func (m model) transit() time.Duration {
	if m.remote {
		return 2 * time.Millisecond
	}
	return 200 * time.Microsecond
}

// nominal errs high on both sides, so that an uncalibrated radio overstates
// what it hears and what it radiates.
func (m model) nominal(rxGain, topTXGain units.Decibel) sdr.FullScale {
	// Makers publish no full-scale input. This is above the damage level of a
	// HackRF (-5 dBm) and of a B2xx (-15 dBm).
	const inputAtZeroGain units.DBm = 0
	// A B2xx peaks at +20 dBm, which also serves for unknown radios.
	var peak units.DBm = 20
	if m.hackRF {
		// 15 dBm at 2.4 GHz with the amplifier, which stays off. That figure
		// is in compression, so the lower gains get 3 dB on top.
		peak = units.DBm(15).Add(3 - hackRFAmpGain)
	}
	return sdr.FullScale{RX: inputAtZeroGain.Add(-rxGain), TX: peak.Add(-topTXGain)}
}

// streamArgs completes the user's stream arguments.
func (m model) streamArgs(user kwargs, transmit bool) kwargs {
	defaults := kwargs{}
	if m.remote {
		// The default, 42 MiB, can hold more than a second of stale samples.
		defaults["remote:window"] = "1048576"
	}
	if m.remote && m.hackRF && !transmit {
		defaults["remote:window"] = "131072"
		// The server holds half-read buffers, which puts a longer ring out of order.
		defaults["buffers"] = "1"
	}
	args := user.withDefaults(defaults)
	if m.hackRF && transmit {
		delete(args, "buffers") // the ring has to hold the lead
	}
	return args
}
