//go:build cgo

package conformance_test

import (
	"log/slog"
	"testing"
	"time"

	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/internal/conformance"
	"github.com/coexistd/coexistd/sdr/soapy"
	"github.com/coexistd/coexistd/test/standin"
	"github.com/coexistd/coexistd/units"
)

// A standIn is one way to reach one kind of stand-in radio.
type standIn struct {
	radio   func(testing.TB, standin.Options) *standin.Radio
	options standin.Options
	duplex  sdr.Duplex
	rate    units.Hertz
	remote  bool
	// below is how far under the usual channels the radio works.
	below units.Hertz
}

func TestSoapy(t *testing.T) {
	simple := standin.Options{Simple: true}
	for name, s := range map[string]standIn{
		"HackRF":       {radio: standin.HackRF, duplex: sdr.HalfDuplex, rate: 20 * units.MHz},
		"SimpleHackRF": {radio: standin.HackRF, options: simple, duplex: sdr.HalfDuplex, rate: 20 * units.MHz},
		"USRP":         {radio: standin.USRP, duplex: sdr.FullDuplex, rate: 10 * units.MHz},
		"Unknown":      {radio: standin.USRP, options: simple, duplex: sdr.FullDuplex, rate: 5 * units.MHz},
		"HalfDuplex":   {radio: standin.USRP, options: standin.Options{HalfDuplex: true}, duplex: sdr.HalfDuplex, rate: 2 * units.MHz},
		"RTLSDR":       {radio: standin.RTLSDR, duplex: sdr.ReceiveOnly, rate: 2048 * units.KHz, below: 1500 * units.MHz},
		"BladeRF":      {radio: standin.BladeRF, duplex: sdr.FullDuplex, rate: 5 * units.MHz},
		"Pluto":        {radio: standin.Pluto, duplex: sdr.FullDuplex, rate: 3 * units.MHz},
		"ReceiveOnly":  {radio: standin.USRP, options: standin.Options{ReceiveOnly: true}, duplex: sdr.ReceiveOnly, rate: 2 * units.MHz},
	} {
		t.Run(name, func(t *testing.T) { conformance.Run(t, s.rig) })
	}
}

func (s standIn) rig(t *testing.T) conformance.Rig {
	s.options.TXFullScale, s.options.Isolation = -30, 70
	radio := s.radio(t, s.options).Attach()
	log := slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelError}))
	var server *standin.Server
	var primary *standin.Primary
	var leastGain units.Decibel
	home := conformance.Home - s.below
	return conformance.Rig{
		Home: home, Backup: conformance.Backup - s.below,
		Clock: clock.Real{}, Rate: s.rate, Duplex: s.duplex, TXFullScale: s.options.TXFullScale,
		Open: func(settings sdr.Settings) (sdr.Device, error) {
			args := radio.Args()
			if s.remote {
				if server == nil {
					server = radio.Serve()
				}
				args = server.Args
			}
			device, err := soapy.Open(args, settings, log)
			if err == nil && len(device.Info().TXGains) > 0 {
				leastGain = device.Info().TXGains[0]
			}
			return device, err
		},
		SetPrimary: func(on bool) {
			if on {
				primary = radio.StartPrimary(units.Band{Center: home, Width: s.rate / 2}, -65)
			} else if primary != nil {
				primary.Stop()
			}
		},
		Meter: func() conformance.Reading {
			all, state := radio.Emissions(), radio.State()
			reading := conformance.Reading{AirTime: all.AirTime(), Keyed: state.Keyed, Carrier: state.Powered || state.TXGain > leastGain}
			// The very last emission may be partly padding.
			if tail := all.Since(all.End() - time.Millisecond); len(tail) > 0 {
				reading.Center, reading.Power = tail[len(tail)-1].Center, tail.PeakPower()
			}
			return reading
		},
	}
}
