//go:build cgo

package soapy_test

// These tests replay problems that users of the drivers have reported.

import (
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/soapy"
	"github.com/coexistd/coexistd/test/standin"
	"github.com/coexistd/coexistd/units"
)

// greatscottgadgets/hackrf#840: the transmitter stays on after the program has gone.
func TestReportTransmitterOutlivesAKilledProcess(t *testing.T) {
	const victim = "SOAPY_TEST_VICTIM"
	if args := os.Getenv(victim); args != "" {
		open(t, args, transceiver()).key(home, 10)
		time.Sleep(time.Minute)
		return
	}
	radio := hackRF(t)
	process := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	process.Env = append(append(os.Environ(), radio.Env()...), victim+"="+radio.Args())
	must(t, process.Start())
	standin.Await(t, "the other process to transmit", func() bool { return radio.State().Keyed })
	wantFailure(t, soapy.Silence(radio.Args(), nil), false, "in use")
	must(t, process.Process.Kill())
	if process.Wait() == nil || !radio.State().Keyed {
		t.Fatal("the process did not die with its transmitter on")
	}
	must(t, soapy.Silence(radio.Args(), nil))
	if state := radio.State(); state.Keyed || state.Open {
		t.Errorf("the radio is left as %+v", state)
	}
}

// gnuradio/gnuradio#5840: closing a live HackRF stream crashes.
func TestReportClosingALiveStream(t *testing.T) {
	radio := hackRF(t)
	for _, start := range []func(rig){func(r rig) { r.look(home) }, func(r rig) { r.key(home, 10) }} {
		r := open(t, radio.Args(), transceiver())
		radio.Inject(standin.Overflows) // keeps the receive callback busy
		start(r)
		stops := radio.Calls(standin.Stop)
		must(t, r.Close())
		if state := radio.State(); radio.Calls(standin.Stop) != stops+1 || state.Open || state.Keyed || state.Receiving {
			t.Errorf("the stream was not stopped before it was closed: %+v", state)
		}
	}
}

// jketterl/openwebrx#298: an AMP that is set before streaming is lost.
func TestReportAmpIsLostBeforeStreaming(t *testing.T) {
	radio := hackRF(t)
	s := transceiver()
	s.RXElements = elements{"AMP": 14}
	r := open(t, radio.Args(), s)
	near(t, "the receive gain", r.Info().RXGain, 32+11, 0)
	radio.StartPrimary(homeBand, -75)
	for range 2 {
		near(t, "the first samples' level", r.look(home), -25+11, 1)
		r.burst(backup, 30)
	}
	all := radio.Emissions()
	if wrong := all.Where(func(e standin.Emission) bool { return e.Amp || e.Gain != 30 || e.Center != backup }); len(all) == 0 || len(wrong) > 0 {
		t.Errorf("%d of %d emissions had the receiver's settings", len(wrong), len(all))
	}
}

// pothosware/SoapyHackRF#38: a bandwidth of 0 selects 1.75 MHz.
func TestReportBandwidthZero(t *testing.T) {
	radio := hackRF(t)
	open(t, radio.Args(), transceiver())
	near(t, "the filter", radio.State().Filter, 15*units.MHz, 0)
}

// rxseger/rx_tools#24: a sweep meets overflows after it retunes.
func TestReportOverflowAfterARetune(t *testing.T) {
	radio := hackRF(t)
	r := open(t, radio.Args(), transceiver())
	radio.StartPrimary(homeBand, -60)
	r.look(home)
	time.Sleep(120 * ms) // the driver's ring holds 98 ms
	must(t, r.Listen(backup))
	_, err := r.Read(1)
	must(t, err)
	near(t, "the level after the retune", r.level(4096), -35, 1)
}

// greatscottgadgets/hackrf#195: turning from receiving to transmitting takes tens of milliseconds.
func TestReportSlowTurnaround(t *testing.T) {
	radio := hackRF(t)
	r := open(t, radio.Args(), sdr.Settings{SampleRate: 8 * units.MHz, Transmit: true})
	timing := r.Info().Timing
	if timing.Restart <= 0 || timing.Latency <= 0 || timing.Latency > 10*ms {
		t.Errorf("the blind time is budgeted as %+v", timing)
	}
	r.look(home)
	r.key(home, 10)
	written := standin.Now()
	must(t, r.Drain())
	// Without the preload, four silent transfers would go first and take 66 ms.
	if all := radio.Emissions(); len(all) == 0 || all.Start() > written+timing.Latency {
		t.Errorf("the burst began %v after its first write", all.Start()-written)
	}
}

// dl1bz/deskhpsdr#101: a HackRF flaps between transmitting and receiving.
func TestReportFlappingBetweenDirections(t *testing.T) {
	radio := hackRF(t)
	r := open(t, radio.Args(), transceiver())
	r.look(home)
	r.key(home, 10)
	starts := radio.Calls(standin.Start)
	_, err := r.Read(1)
	wantError(t, err, sdr.ErrHalfDuplex)
	must(t, r.Drain())
	// In the driver, either of these would start its direction again.
	_, err = r.Read(1)
	wantError(t, err, sdr.ErrNotListening)
	wantError(t, r.Write(r.signal(ms)), sdr.ErrNotKeyed)
	if state := radio.State(); radio.Calls(standin.Start) != starts || state.Keyed || state.Receiving {
		t.Errorf("the radio started again: %+v", state)
	}
}

// greatscottgadgets/hackrf#1539: nothing signals that a tune is done.
func TestReportNoTuneDoneSignal(t *testing.T) {
	radio := hackRF(t)
	r := open(t, radio.Args(), transceiver())
	radio.StartPrimary(homeBand, -60)
	for range 3 {
		near(t, "the first samples on the busy channel", r.look(home), -10, 1)
		near(t, "the first samples on the empty channel", r.look(backup), -35, 1)
	}
}

// pothosware/SoapyUHD#42: a B210 overflows, and then times out for ever.
func TestReportEndlessTimeoutsAfterAnOverflow(t *testing.T) {
	radio := usrp(t)
	r := open(t, radio.Args(), transceiver())
	r.look(home)
	time.Sleep(40 * ms) // the queue holds 26 ms
	wantError(t, r.readUntil(sdr.ErrOverflow), sdr.ErrOverflow)
	radio.Inject(standin.Timeouts)
	wantError(t, r.readUntil(sdr.ErrTimeout), sdr.ErrTimeout)
	must(t, r.Close())
	radio.Heal()
	near(t, "the noise after reopening", open(t, radio.Args(), transceiver()).look(home), -35, 1)
}

// EttusResearch/uhd#803: an unplugged radio is freed. Where UHD itself aborts,
// only a supervisor helps. Short of that, the process goes on and reopens it.
func TestReportFreeingAnUnpluggedRadio(t *testing.T) {
	eachModel(t, func(t *testing.T, radio *standin.Radio) {
		r := open(t, radio.Args(), transceiver())
		r.look(home)
		radio.Unplug()
		wantError(t, r.readUntil(sdr.ErrTimeout), sdr.ErrTimeout)
		wantFailure(t, r.Close(), false, "stop the receive stream")
		_, err := soapy.Open(radio.Args(), transceiver(), nil)
		wantFailure(t, err, false, "no such radio")

		radio.Heal()
		open(t, radio.Args(), transceiver()).burst(home, 10)
		if radio.Emissions().AirTime() == 0 {
			t.Error("the radio is not back on the air")
		}
	})
}

// pothosware/SoapyHackRF#33: a SoapyRemote server crashes when its client leaves.
func TestReportRemoteServerCrashesWhenAClientLeaves(t *testing.T) {
	if !standin.Isolate(t) {
		return
	}
	radio := hackRF(t)
	server := radio.Serve()
	radio.StartPrimary(homeBand, -60)
	for range 2 {
		r := open(t, server.Args, sdr.Settings{SampleRate: 8 * units.MHz})
		near(t, "the busy channel", r.look(home), -10, 1)
		near(t, "the empty channel", r.look(backup), -35, 1)
		must(t, r.Close())
		if state := radio.State(); !server.Running() || state.Open || state.Receiving {
			t.Fatalf("the server is running: %t, and the radio is left as %+v", server.Running(), state)
		}
	}
}

// gqrx-sdr/gqrx#929: a retune throws once the link to a SoapyRemote server has dropped.
func TestReportRemoteLinkDrops(t *testing.T) {
	if !standin.Isolate(t) {
		return
	}
	radio := usrp(t)
	server, s := radio.Serve(), sdr.Settings{SampleRate: 2 * units.MHz, Transmit: true}
	r := open(t, server.Args, s)
	r.look(home)
	server.Kill()
	if r.readUntil(sdr.ErrTimeout) == nil {
		t.Error("samples keep coming from a dead server")
	}
	wantFailure(t, r.Listen(backup), false, "")
	wantFailure(t, r.Close(), false, "")
	_, err := soapy.Open(server.Args, s, nil)
	wantFailure(t, err, false, "no such radio")

	open(t, radio.Serve().Args, s).burst(backup, 10)
	if radio.Emissions().AirTime() == 0 {
		t.Error("the radio is not back on the air")
	}
}
