package sim_test

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/sim"
	"github.com/coexistd/coexistd/units"
)

func eachTransmitter(t *testing.T, test func(*testing.T, rig, sdr.Device)) {
	for _, profile := range []sim.Profile{sim.HackRF, sim.USRP} {
		t.Run(string(profile), func(t *testing.T) {
			scene := testScene()
			scene.Radios[0].Profile = profile
			r := newRig(t, scene)
			test(t, r, r.open("a", units.MHz))
		})
	}
}

func TestOrderOfCalls(t *testing.T) {
	eachTransmitter(t, func(t *testing.T, r rig, d sdr.Device) {
		read := func() error { _, err := d.Read(1); return err }
		r.wantError(read(), sdr.ErrNotListening)
		r.wantError(d.Write(steady), sdr.ErrNotKeyed)
		r.must(d.Mute())
		r.must(d.Drain())
		r.must(d.Listen(home))
		r.must(d.Key(home, 0))
		if d.Info().Duplex == sdr.HalfDuplex {
			r.wantError(read(), sdr.ErrHalfDuplex)
			r.wantError(d.Listen(home), sdr.ErrHalfDuplex)
		} else {
			r.must(read())
			r.must(d.Rest())
		}
		r.must(d.Mute())
		r.wantError(read(), sdr.ErrNotListening)
		r.wantError(d.Write(steady), sdr.ErrNotKeyed)

		r.must(d.Close())
		again := r.open("a", units.MHz)
		r.must(d.Close())
		r.must(again.Listen(home))
		if d.Listen(home) == nil || d.Key(home, 0) == nil || d.Write(steady) == nil || d.Rest() == nil || read() == nil {
			t.Error("a closed radio still works")
		}
	})
}

func TestReceiveOnly(t *testing.T) {
	scene := testScene()
	scene.Radios[0].Profile = sim.Monitor
	r := newRig(t, scene)
	r.wantError(r.open("a", units.MHz).Key(home, 0), sdr.ErrReceiveOnly)
	d, err := r.Open("b", sdr.Settings{SampleRate: units.MHz})
	r.must(err)
	r.wantError(d.Key(home, 0), sdr.ErrReceiveOnly)
}

func TestRefusals(t *testing.T) {
	r := newRig(t, testScene())
	d := r.open("a", units.MHz)
	open := func(name string, s sdr.Settings) error { _, err := r.Open(name, s); return err }
	_, readErr := d.Read(0)
	_, meterErr := r.Referee().Meter("pu")
	for want, err := range map[string]error{
		`no radio "z"`:           open("z", sdr.Settings{SampleRate: units.MHz}),
		"already open":           open("a", sdr.Settings{SampleRate: units.MHz}),
		"sample rate is 0 Hz":    open("b", sdr.Settings{}),
		"receive gain is -1 dB":  open("b", sdr.Settings{SampleRate: units.MHz, RXGain: new(units.Decibel(-1))}),
		`element "LNA": use PGA`: open("b", sdr.Settings{SampleRate: units.MHz, RXElements: map[string]units.Decibel{"LNA": 8}}),
		`receive antenna "A"`:    open("b", sdr.Settings{SampleRate: units.MHz, RXAntenna: "A"}),
		`transmit antenna "RX2"`: open("b", sdr.Settings{SampleRate: units.MHz, TXAntenna: "RX2"}),
		"gain of 0.1 dB":         d.Key(home, 0.1),
		"gain of 90 dB":          d.Key(home, 90),
		"the range is":           d.Listen(7 * units.GHz),
		"cannot read 0":          readErr,
		`no primary "a"`:         r.SetPrimary("a", true),
		`no radio "pu"`:          meterErr,
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestReceiveTiming(t *testing.T) {
	eachTransmitter(t, func(t *testing.T, r rig, d sdr.Device) {
		timing := d.Info().Timing
		block := units.MHz.Duration(timing.RXBlock)
		for _, retune := range []time.Duration{timing.Retune, 0} {
			start := r.clock.Now()
			r.must(d.Listen(home))
			r.read(d, 1)
			near(t, "wait for the first sample", r.clock.Now()-start, retune+timing.Restart+block, us)
			r.read(d, timing.RXBlock-1)
			near(t, "wait for the whole block", r.clock.Now()-start, retune+timing.Restart+block, us)
		}
	})
}

func TestLateReadsHearThePastUntilTheyOverflow(t *testing.T) {
	eachTransmitter(t, func(t *testing.T, r rig, d sdr.Device) {
		r.must(r.SetPrimary("pu", true))
		r.must(d.Listen(home))
		r.clock.Sleep(40 * ms)
		r.must(r.SetPrimary("pu", false))
		r.clock.Sleep(40 * ms)
		near(t, "stale samples", atConnector(d, variance(r.read(d, 10_000))), -60, 0.2)

		r.clock.Sleep(time.Second)
		_, err := d.Read(1)
		r.wantError(err, sdr.ErrOverflow)
		if power := atConnector(d, variance(r.read(d, 1000))); power > -90 {
			t.Errorf("after the gap it still hears %v", power)
		}
	})
}

func TestBurstTiming(t *testing.T) {
	eachTransmitter(t, func(t *testing.T, r rig, d sdr.Device) {
		timing := d.Info().Timing
		r.must(d.Key(home, 10))
		near(t, "tuning", r.clock.Now(), timing.Retune, 0)
		r.send(ms, d)
		usage := r.meter()
		near(t, "air time", usage.AirTime, ms, 0)
		near(t, "end", usage.Last, timing.Retune+timing.Latency+ms, 0)
		near(t, "padded end", r.clock.Now(), timing.Retune+timing.Latency+max(ms, units.MHz.Duration(timing.TXBlock)), 0)
		near(t, "power", usage.Power, d.Info().Nominal.TX+10+units.DBm(level), 0.001)
	})
}

func TestWriteBlocksAndMuteDiscards(t *testing.T) {
	eachTransmitter(t, func(t *testing.T, r rig, d sdr.Device) {
		r.must(d.Key(home, 0))
		r.must(d.Write(slices.Repeat(steady, 200)))
		lead := d.Info().Timing.Lead
		near(t, "queued", 200*ms-r.meter().AirTime, 4*lead, 2*lead)
		start := r.clock.Now()
		r.must(d.Mute())
		silent := r.clock.Now()
		r.clock.Sleep(time.Second)
		near(t, "muting", silent-start, 0, ms)
		near(t, "last on the air", r.meter().Last, silent, 0)
	})
}

func TestKeyingElsewhereOrWronglyEndsTheBurst(t *testing.T) {
	eachTransmitter(t, func(t *testing.T, r rig, d sdr.Device) {
		for _, gain := range []units.Decibel{0, -1} {
			r.must(d.Key(home, 0))
			r.must(d.Write(slices.Repeat(steady, 5)))
			r.clock.Sleep(d.Info().Timing.Latency)
			start := r.clock.Now()
			if err := d.Key(backup, gain); (err != nil) != (gain < 0) {
				t.Errorf("keying at %v gave %v", gain, err)
			}
			r.clock.Sleep(time.Second)
			near(t, "last on the air", r.meter().Last, start, ms)
			near(t, "center", r.meter().Center, home, 0)
		}
	})
}

func TestCloseSilencesAtOnce(t *testing.T) {
	eachTransmitter(t, func(t *testing.T, r rig, d sdr.Device) {
		r.must(d.Key(home, 0))
		r.must(d.Write(slices.Repeat(steady, 5)))
		r.clock.Sleep(d.Info().Timing.Latency + ms)
		r.must(d.Close())
		r.clock.Sleep(time.Second)
		near(t, "air time", r.meter().AirTime, ms, 0)
	})
}

func TestUnderrunLeavesSilence(t *testing.T) {
	eachTransmitter(t, func(t *testing.T, r rig, d sdr.Device) {
		r.must(d.Key(home, 0))
		r.must(d.Write(steady))
		r.clock.Sleep(50 * ms)
		r.send(ms, d)
		near(t, "air time", r.meter().AirTime, 2*ms, 0)
		near(t, "underruns", r.meter().Underruns, 1, 0)
	})
}

func TestGainChangesWhatIsAlreadyQueued(t *testing.T) {
	r := newRig(t, testScene())
	tx, rx := r.open("a", units.MHz), r.open("b", units.MHz)
	r.key(tx, home, 0)
	r.must(rx.Listen(home))
	r.must(tx.Write(slices.Repeat(steady, 2)))
	r.clock.Sleep(tx.Info().Timing.Latency + ms)
	r.key(tx, home, -7.25)
	near(t, "before", atConnector(rx, meanSquare(r.read(rx, 1000))), -50, 0.01)
	near(t, "after", atConnector(rx, meanSquare(r.read(rx, 1000))), -57.25, 0.01)
}

func TestRetuningTheReceiverInterruptsABurst(t *testing.T) {
	r := newRig(t, testScene())
	d := r.open("a", units.MHz)
	r.must(d.Listen(home))
	r.key(d, home, -20)
	r.must(d.Write(slices.Repeat(steady, 8)))
	r.clock.Sleep(ms)
	r.must(d.Listen(home))
	r.clock.Sleep(ms)
	r.must(d.Listen(backup))
	r.must(d.Drain())
	near(t, "air time", r.meter().AirTime, 6*ms, 0)
}

func TestWriteSaturates(t *testing.T) {
	nan, inf := float32(math.NaN()), float32(math.Inf(1))
	for _, c := range []struct {
		sample complex64
		want   units.Decibel
	}{{1 - 1i, 3.01}, {1.001, 0}, {-5i, 0}, {complex(inf, -inf), 3.01}, {complex(nan, 0.1), -20}} {
		r := newRig(t, testScene())
		d := r.open("a", units.MHz)
		r.must(d.Key(home, 0))
		samples := slices.Repeat([]complex64{c.sample}, 19)
		r.must(d.Write(samples))
		r.must(d.Drain())
		near(t, "level", r.meter().Power.Sub(d.Info().Nominal.TX), c.want, 0.001)
	}
}

func TestStreamingAllocatesNothing(t *testing.T) {
	scene := testScene()
	scene.Primaries[0].Kind = sim.WiFi
	r := newRig(t, scene)
	r.must(r.SetPrimary("pu", true))
	tx, rx := r.open("a", units.MHz), r.open("b", units.MHz)
	r.key(tx, home, -20)
	r.must(rx.Listen(home))
	stream := func() {
		for range 50 {
			r.must(tx.Write(steady))
			_, err := rx.Read(len(steady))
			r.must(err)
		}
	}
	stream()
	near(t, "allocations", testing.AllocsPerRun(3, stream), 0, 0)
}
