//go:build cgo

package soapy_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/soapy"
	"github.com/coexistd/coexistd/test/standin"
	"github.com/coexistd/coexistd/units"
)

type elements = map[string]units.Decibel

func TestBadSettingsAreUnusable(t *testing.T) {
	for words, spoil := range map[string]func(*sdr.Settings){
		"above zero":                      func(s *sdr.Settings) { s.SampleRate = units.Hertz(math.NaN()) },
		"sample rate 100 MHz":             func(s *sdr.Settings) { s.SampleRate = 100 * units.MHz },
		"30 MHz":                          func(s *sdr.Settings) { s.Bandwidth = 30 * units.MHz },
		`no receive antenna "J3"`:         func(s *sdr.Settings) { s.RXAntenna = "J3" },
		`no transmit antenna "RX2"`:       func(s *sdr.Settings) { s.TXAntenna = "RX2" },
		`no receive gain element "TUNER"`: func(s *sdr.Settings) { s.RXElements = elements{"TUNER": 1} },
		"is outside":                      func(s *sdr.Settings) { s.RXGain = new(units.Decibel(-1)) },
	} {
		eachModel(t, func(t *testing.T, radio *standin.Radio) {
			s := transceiver()
			spoil(&s)
			_, err := soapy.Open(radio.Args(), s, nil)
			wantFailure(t, err, true, words)
			if radio.State().Open {
				t.Error("the radio was left open")
			}
		})
	}
}

func TestAMissingModuleNamesItsPackage(t *testing.T) {
	hackRF(t)
	_, err := soapy.Open("driver=miri", transceiver(), nil)
	wantFailure(t, err, true, "soapysdr0.8-module-mirisdr")
	wantFailure(t, soapy.Silence("driver=airspy", nil), true, "soapysdr0.8-module-airspy")
}

func TestASecondOpenDoesNotShareTheRadio(t *testing.T) {
	eachModel(t, func(t *testing.T, radio *standin.Radio) {
		first := open(t, radio.Args(), transceiver())
		_, err := soapy.Open(radio.Args(), transceiver(), nil)
		wantFailure(t, err, false, "already open")
		first.look(home)
		must(t, first.Close())
		if radio.State().Open {
			t.Error("the radio was left open")
		}
	})
}

func TestInfoDescribesTheModel(t *testing.T) {
	for _, c := range []struct {
		radio   maker
		options standin.Options
		want    string
	}{
		{standin.HackRF, standin.Options{}, "hackrf HackRF One half-duplex cs8 RX 32, 48 TX gains to 47, 0 dBFS is -32 in and -40 out"},
		{standin.USRP, standin.Options{}, "uhd B200 full-duplex cs16 RX 38, 360 TX gains to 89.75, 0 dBFS is -38 in and -69.75 out"},
		{standin.USRP, standin.Options{Simple: true}, "plain Plain radio full-duplex cf32 RX 38, 90 TX gains to 89, 0 dBFS is -38 in and -69 out"},
		{standin.BladeRF, standin.Options{}, "bladerf bladerf2 full-duplex cf32 RX 22, 90 TX gains to 66, 0 dBFS is -22 in and -46 out"},
	} {
		r := open(t, c.radio(t, c.options).Attach().Args(), transceiver())
		i := r.Info()
		got := fmt.Sprintf("%s %s %s %v RX %g, %d TX gains to %g, 0 dBFS is %g in and %g out", i.Driver, i.Label, i.Duplex,
			i.Format, i.RXGain, len(i.TXGains), i.TXGains[len(i.TXGains)-1], i.Nominal.RX, i.Nominal.TX)
		if got != c.want || !strings.HasSuffix(strings.ToLower(i.Serial), "57a2d1") {
			t.Errorf("got  %s (serial %s)\nwant %s", got, i.Serial, c.want)
		}
		must(t, r.Close())
	}
}

func TestNativeSamplesReadTheTrueLevel(t *testing.T) {
	eachModel(t, func(t *testing.T, radio *standin.Radio) {
		r := open(t, radio.Args(), transceiver())
		radio.StartPrimary(homeBand, -65)
		must(t, r.Listen(home))
		near(t, "-65 dBm under a full scale of -50 dBm", r.level(1<<16), -15, 0.3)
		if r.Info().Format == iq.CF32 {
			t.Error("the driver is converting")
		}
	})
}

func TestHackRFReceiveGainIsWhatInfoSays(t *testing.T) {
	radio := hackRF(t)
	for asked, want := range map[units.Decibel]units.Decibel{0: 0, 9: 8, 10: 10, 20: 20, 21: 20, 52: 52, 79: 78, 102: 102, 116: 102} {
		r := open(t, radio.Args(), sdr.Settings{SampleRate: rate, RXGain: &asked})
		if got := radio.State().RXGain; got != want || r.Info().RXGain != want {
			t.Errorf("asked for %v: the radio has %v and Info says %v, want %v", asked, got, r.Info().RXGain, want)
		}
		must(t, r.Close())
	}
	r := open(t, radio.Args(), sdr.Settings{SampleRate: rate, RXElements: elements{"LNA": 31, "VGA": 7}})
	if got := radio.State().RXGain; got != 24+6 || r.Info().RXGain != got {
		t.Errorf("LNA 31 and VGA 7 gave %v, and Info says %v", got, r.Info().RXGain)
	}
}

func TestUSRPReceiveGainRoundsDown(t *testing.T) {
	radio := usrp(t)
	for want, s := range map[units.Decibel]sdr.Settings{
		20: {SampleRate: rate, RXGain: new(units.Decibel(20.9))},
		76: {SampleRate: rate, RXGain: new(units.Decibel(99))},
		7:  {SampleRate: rate, RXElements: elements{"PGA": 7.9}},
	} {
		r := open(t, radio.Args(), s)
		if got := radio.State().RXGain; got != want || r.Info().RXGain != want {
			t.Errorf("the radio has %v and Info says %v, want %v", got, r.Info().RXGain, want)
		}
		must(t, r.Close())
	}
}

func TestTheFilterPassesTheBandwidth(t *testing.T) {
	for _, c := range []struct {
		radio                 maker
		rate, bandwidth, want units.Hertz
	}{
		{standin.HackRF, 10e6, 8e6, 8e6},
		{standin.HackRF, 10e6, 8.1e6, 9e6},
		{standin.HackRF, 20e6, 18e6, 20e6},
		{standin.USRP, 10e6, 8e6, 10e6},
		{standin.USRP, 61.44e6, 40e6, 56e6},
		{standin.Pluto, 20e6, 18e6, 20e6},
	} {
		radio := c.radio(t, standin.Options{}).Attach()
		r := open(t, radio.Args(), sdr.Settings{SampleRate: c.rate, Bandwidth: c.bandwidth, Transmit: true})
		if got := radio.State(); got.Filter != c.want || got.SampleRate != c.rate {
			t.Errorf("%s for %v at %v: the radio has %+v, want a filter of %v", radio.Args(), c.bandwidth, c.rate, got, c.want)
		}
		must(t, r.Close())
	}
}

func TestACoercedRateIsReadBack(t *testing.T) {
	radio := standin.USRP(t, standin.Options{RateStep: 3.84 * units.MHz}).Attach()
	_, err := soapy.Open(radio.Args(), sdr.Settings{SampleRate: 9 * units.MHz, Bandwidth: 8 * units.MHz}, nil)
	wantFailure(t, err, true, "samples at 7.68 MHz")

	r := open(t, radio.Args(), sdr.Settings{SampleRate: 10 * units.MHz, Transmit: true})
	if got := r.Info().SampleRate; got != 11.52*units.MHz || !strings.Contains(r.log.String(), "coerced") {
		t.Errorf("Info says %v, and the log:\n%s", got, r.log)
	}
}

func TestStreamArgsReachTheDriver(t *testing.T) {
	_, err := soapy.Open(usrp(t).Args(), sdr.Settings{SampleRate: rate, StreamArgs: map[string]string{"WIRE": "sc9"}}, nil)
	wantFailure(t, err, false, "sc9")
}

func TestARadioIsFoundWithoutItsDriversName(t *testing.T) {
	usrp(t) // SoapySDR sees only the stand-ins' modules, and loopback
	if got := open(t, "serial=57A2D1", transceiver()).Info().Driver; got != "uhd" {
		t.Errorf("the driver is %q", got)
	}
	_, err := soapy.Open("serial=other", transceiver(), nil)
	wantFailure(t, err, false, "no such radio")
}
