//go:build cgo

package soapy_test

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"testing"
	"time"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/soapy"
	"github.com/coexistd/coexistd/test/standin"
	"github.com/coexistd/coexistd/units"
)

// leaky are the radios whose transmitters stay powered between bursts.
var leaky = map[string]maker{"Unknown": unknown, "BladeRF": standin.BladeRF, "Pluto": standin.Pluto, "Lime": standin.Lime}

func TestALeakyTransmitterIsPoweredOnlyWhileInUse(t *testing.T) {
	for name, model := range leaky {
		t.Run(name, func(t *testing.T) {
			radio := model(t, standin.Options{}).Attach()
			r := open(t, radio.Args(), transceiver())
			expect := func(when string, powered bool) {
				t.Helper()
				least := r.Info().TXGains[0] + 0.5
				if s := radio.State(); s.Powered != powered || s.TXGain > least || s.PowerUpGain > least {
					t.Errorf("%s the radio stands as %+v", when, s)
				}
			}
			expect("once open", false)
			r.burst(home, 40)
			expect("after a burst", true)
			must(t, r.Key(backup, 40))
			must(t, r.Mute())
			expect("after a key without a write", true)
			must(t, r.Device.(sdr.PowerDowner).PowerDown())
			expect("after PowerDown", false)
		})
	}
}

func TestAHackRFEndsEveryBurstAtTheLeastGain(t *testing.T) {
	radio := hackRF(t)
	r := open(t, radio.Args(), transceiver())
	for _, end := range []func() error{r.Drain, r.Mute} {
		r.key(home, 40)
		must(t, end())
		if s := radio.State(); s.Keyed || s.TXGain != 0 {
			t.Errorf("the radio stands as %+v", s)
		}
	}
}

func TestSilenceEndsTheCarrierOfAProcessThatHasGone(t *testing.T) {
	const victim = "SOAPY_TEST_GONE"
	if args := os.Getenv(victim); args != "" {
		open(t, args, transceiver()).key(home, 40)
		os.Exit(3)
	}
	radio := standin.BladeRF(t, standin.Options{}).Attach()
	process := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	process.Env = append(append(os.Environ(), radio.Env()...), victim+"="+radio.Args())
	if process.Run() == nil || !radio.State().Powered {
		t.Fatal("the process did not die with its transmitter on")
	}
	must(t, soapy.Silence(radio.Args(), nil))
	if s := radio.State(); s.Powered || s.TXGain > -23 {
		t.Errorf("the radio is left as %+v", s)
	}
}

func TestNoGainComesOutHigherThanAsked(t *testing.T) {
	for name, model := range leaky {
		radio := model(t, standin.Options{}).Attach()
		r := open(t, radio.Args(), transceiver())
		for _, gain := range r.Info().TXGains {
			must(t, r.Key(home, gain))
			if got := radio.State().TXGain; got > gain+0.5 || got < gain-3.5 {
				t.Errorf("%s: asked for %v, the radio is at %v", name, gain, got)
			}
		}
		must(t, r.Close())
	}
}

func TestALimeRestartsNoStreamInAFrame(t *testing.T) {
	radio := standin.Lime(t, standin.Options{}).Attach()
	r := open(t, radio.Args(), sdr.Settings{SampleRate: 2 * units.MHz, Transmit: true})
	for range 3 {
		near(t, "the noise", r.look(home), -35, 1)
		must(t, r.Rest())
		r.burst(home, 30)
	}
	if starts, stops := radio.Calls(standin.Start), radio.Calls(standin.Stop); starts != 2 || stops != 0 {
		t.Errorf("the two streams had %d starts and %d stops", starts, stops)
	}
}

const uhf = 915 * units.MHz

// By the end of the rest, the queue is full of the channel before.
func TestARunningStreamGivesNothingOld(t *testing.T) {
	for name, c := range map[string]struct {
		model maker
		rest  time.Duration
	}{"RTLSDR": {standin.RTLSDR, 600 * ms}, "Unknown": {unknown, 600 * ms}, "BladeRF": {standin.BladeRF, 300 * ms}} {
		t.Run(name, func(t *testing.T) {
			radio := c.model(t, standin.Options{}).Attach()
			r := open(t, radio.Args(), sdr.Settings{SampleRate: 2048 * units.KHz})
			radio.StartPrimary(units.Band{Center: uhf + 200*units.KHz, Width: 100 * units.KHz}, -65)
			for _, rest := range []time.Duration{0, 7 * ms, 50 * ms, c.rest} {
				near(t, "the busy channel", r.look(uhf), -15, 1)
				must(t, r.Rest())
				time.Sleep(rest)
				near(t, "the empty channel", r.look(uhf+5*units.MHz), -35, 1)
			}
			if starts := radio.Calls(standin.Start); starts != 1 {
				t.Errorf("the stream was started %d times", starts)
			}
		})
	}
}

func TestAnRTLSDRClosesRightAfterItStarts(t *testing.T) {
	radio := standin.RTLSDR(t, standin.Options{}).Attach()
	for range 5 {
		r := open(t, radio.Args(), sdr.Settings{SampleRate: 2048 * units.KHz})
		must(t, r.Listen(uhf))
		must(t, r.Close())
	}
	if s := radio.State(); s.Open || s.Receiving {
		t.Errorf("the radio is left as %+v", s)
	}
}

func TestAnUnpluggedRTLSDRTimesOutAndCloses(t *testing.T) {
	radio := standin.RTLSDR(t, standin.Options{}).Attach()
	r := open(t, radio.Args(), sdr.Settings{SampleRate: 2048 * units.KHz})
	r.look(uhf)
	near(t, "the tuner", radio.State().RXCenter, uhf, 2*units.KHz)
	radio.Unplug()
	wantError(t, r.readUntil(sdr.ErrTimeout), sdr.ErrTimeout)
	must(t, r.Close())
}

func TestAGapThatOnlyTheStampsShowIsAnOverflow(t *testing.T) {
	radio := standin.BladeRF(t, standin.Options{}).Attach()
	r := open(t, radio.Args(), transceiver())
	r.look(home)
	time.Sleep(40 * ms) // the queue holds 26 ms
	wantError(t, r.readUntil(sdr.ErrOverflow), sdr.ErrOverflow)
}

// Every Listen follows the last Read at once. The queues hold 200 ms, so only a false alarm breaks several.
func TestListensAreUnbroken(t *testing.T) {
	for name, model := range map[string]maker{"USRP": standin.USRP, "RTLSDR": standin.RTLSDR, "BladeRF": standin.BladeRF, "Unknown": unknown} {
		r := open(t, model(t, standin.Options{}).Attach().Args(), sdr.Settings{SampleRate: 2400 * units.KHz})
		gaps := 0
		for _, length := range append(slices.Repeat([]time.Duration{2 * ms}, 15), 105*ms) {
			must(t, r.Listen(uhf))
			for left := r.Info().SampleRate.Samples(length); left > 0; {
				block, err := r.Read(min(left, 3000))
				if errors.Is(err, sdr.ErrOverflow) {
					gaps, err = gaps+1, nil
				}
				must(t, err)
				left -= block.Len()
			}
		}
		if gaps > 2 {
			t.Errorf("%s: there were %d overflows", name, gaps)
		}
		must(t, r.Close())
	}
}

func TestAFarTuneOfAUSRPTakesWhatTimingSays(t *testing.T) {
	r := open(t, usrp(t).Args(), transceiver())
	timing := r.Info().Timing
	tune := func(center units.Hertz) time.Duration {
		began := standin.Now()
		must(t, r.Listen(center))
		return standin.Now() - began
	}
	eventually(t, func() error {
		tune(home + 3*timing.CalibratedSpan)
		far, nearby := tune(home), tune(home+timing.CalibratedSpan)
		if far < timing.Recalibration || nearby >= timing.Recalibration {
			return fmt.Errorf("a far tune took %v and a near one %v, with timing %+v", far, nearby, timing)
		}
		return nil
	})
}
