//go:build cgo

package soapy_test

import (
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/soapy"
	"github.com/coexistd/coexistd/test/standin"
	"github.com/coexistd/coexistd/units"
)

func TestPassingTroubleAtOpenInvitesAnotherTry(t *testing.T) {
	eachModel(t, func(t *testing.T, radio *standin.Radio) {
		for _, c := range []struct {
			words  string
			induce func()
		}{
			{"no such radio", func() { radio.Inject(standin.Absent) }},
			{"in use", func() { radio.Inject(standin.Busy) }},
			{"sample rate", func() { radio.Fail(standin.Rate) }},
			{"receive gain", func() { radio.Inject(standin.GainLogged) }},
		} {
			c.induce()
			_, err := soapy.Open(radio.Args(), transceiver(), nil)
			wantFailure(t, err, false, c.words)
			radio.Heal()
		}
		open(t, radio.Args(), transceiver()).look(home)
	})
}

func TestAStalledTransmitterTimesOut(t *testing.T) {
	eachModel(t, func(t *testing.T, radio *standin.Radio) {
		r := open(t, radio.Args(), transceiver())
		r.key(home, 10)
		radio.Inject(standin.Timeouts)
		wantError(t, r.Write(r.signal(150*ms)), sdr.ErrTimeout)
		radio.Heal()
		must(t, r.Mute())
		if radio.State().Keyed {
			t.Error("the transmitter is still keyed")
		}
	})
}

func TestAnOverflowStormIsReportedAndPasses(t *testing.T) {
	eachModel(t, func(t *testing.T, radio *standin.Radio) {
		r := open(t, radio.Args(), transceiver())
		radio.Inject(standin.Overflows)
		must(t, r.Listen(home))
		for range 3 {
			wantError(t, r.readUntil(sdr.ErrOverflow), sdr.ErrOverflow)
		}
		radio.Heal()
		near(t, "the noise", r.look(home), -35, 1)
	})
}

// Without the guard on its log, SoapyHackRF crashes in this test and the next.
func TestAGainFailureMutes(t *testing.T) {
	for _, c := range []struct {
		name  string
		radio maker
		fault standin.Fault
		words string
	}{
		{"HackRFLogsIt", standin.HackRF, standin.GainLogged, "hackrf_set_txvga_gain"},
		{"UnknownLogsIt", unknown, standin.GainLogged, "could not be set"},
		{"USRPIgnoresIt", standin.USRP, standin.GainIgnored, "instead"},
	} {
		t.Run(c.name, func(t *testing.T) {
			radio := c.radio(t, standin.Options{}).Attach()
			r := open(t, radio.Args(), transceiver())
			r.key(home, 40)
			radio.Inject(c.fault)
			wantFailure(t, r.Key(home, 10), false, c.words)
			wantError(t, r.Write(r.signal(ms)), sdr.ErrNotKeyed)
			if radio.State().Keyed {
				t.Error("the transmitter is still keyed")
			}
			if c.fault == standin.GainLogged && !strings.Contains(r.log.String(), c.words) {
				t.Errorf("the log lacks the driver's words:\n%s", r.log)
			}
		})
	}
}

func TestAUSRPThatStaysAtItsLeastGainIsAtFault(t *testing.T) {
	radio := usrp(t)
	r := open(t, radio.Args(), transceiver())
	radio.Inject(standin.GainIgnored)
	wantFailure(t, r.Key(home, 40), false, "the radio is at 0 dB instead")
}

func TestAFailedTuneKeysNothing(t *testing.T) {
	eachModel(t, func(t *testing.T, radio *standin.Radio) {
		r := open(t, radio.Args(), transceiver())
		r.burst(home, 10)
		radio.Fail(standin.Tune)
		wantFailure(t, r.Key(backup, 10), false, "tune to 2462 MHz")
		wantError(t, r.Write(r.signal(ms)), sdr.ErrNotKeyed)

		// The failed frequency is not taken for granted afterwards.
		radio.Heal()
		since := standin.Now()
		r.burst(backup, 10)
		if wrong := radio.Emissions().Since(since).In(homeBand); len(wrong) > 0 {
			t.Errorf("radiated on the old channel for %v", wrong.AirTime())
		}
	})
}

func TestAFailedStartIsAnError(t *testing.T) {
	eachModel(t, func(t *testing.T, radio *standin.Radio) {
		r := open(t, radio.Args(), transceiver())
		radio.Fail(standin.Start)
		wantFailure(t, r.Listen(home), false, "start the receive stream")
	})
}

func TestAHackRFThatFailsToStopIsStoppedByClose(t *testing.T) {
	radio := hackRF(t)
	r := open(t, radio.Args(), transceiver())
	r.key(home, 10)
	radio.Fail(standin.Stop)
	wantFailure(t, r.Mute(), false, "hackrf_stop_tx")
	must(t, r.Close())
	if radio.State().Keyed {
		t.Error("the transmitter is still keyed")
	}
}

func TestAThrowingStreamIsAnError(t *testing.T) {
	radio := usrp(t)
	r := open(t, radio.Args(), transceiver())
	must(t, r.Listen(home))
	must(t, r.Key(home, 10))
	radio.Fail(standin.Read)
	radio.Fail(standin.Write)
	_, err := r.Read(1)
	wantFailure(t, err, false, "told to fail")
	wantFailure(t, r.Write(r.signal(ms)), false, "told to fail")
}

func TestAnOscillatorThatNeverLocksIsAnError(t *testing.T) {
	radio := usrp(t)
	r := open(t, radio.Args(), transceiver())
	radio.Inject(standin.NoLock)
	wantFailure(t, r.Key(home, 10), false, "did not lock")
}

func TestDrainDoesWithoutAcknowledgements(t *testing.T) {
	radio := unknown(t, standin.Options{}).Attach()
	r := open(t, radio.Args(), transceiver())
	for range 5 {
		r.burst(home, 10)
		drained := standin.Now()
		time.Sleep(2 * ms)
		if late := radio.Emissions().Since(drained); len(late) > 0 || radio.State().Keyed {
			t.Fatalf("on the air for %v after Drain", late.AirTime())
		}
	}
}

func TestSamplesThatAreStampedAsOldAreNeverDelivered(t *testing.T) {
	for _, model := range []maker{standin.USRP, standin.BladeRF} {
		radio := model(t, standin.Options{}).Attach()
		r := open(t, radio.Args(), sdr.Settings{SampleRate: 2 * units.MHz})
		radio.Inject(standin.StampsBehind)
		must(t, r.Listen(home))
		_, err := r.Read(1)
		wantFailure(t, err, false, "time stamps")
	}
}

func TestAHungCallLetsTheTransmitterRunDry(t *testing.T) {
	eachModel(t, func(t *testing.T, radio *standin.Radio) {
		r := open(t, radio.Args(), transceiver())
		lead := r.Info().Timing.Lead
		must(t, r.Key(home, 10))
		must(t, r.Write(r.signal(4*lead)))
		hung, calls := standin.Now(), radio.Calls(standin.Gain)
		radio.Hang(standin.Gain)
		returned := make(chan error)
		go func() { returned <- r.Key(home, 5) }()
		standin.Await(t, "the call to hang", func() bool {
			return radio.Calls(standin.Gain) > calls && standin.Now() > hung+4*lead
		})
		if after := radio.Emissions().Since(hung).AirTime(); after > 3*lead {
			t.Errorf("on the air for %v more, with a lead of %v", after, lead)
		}
		radio.Heal()
		must(t, <-returned)
	})
}
