package conformance

import (
	"fmt"
	"slices"
	"time"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/units"
)

const (
	// amplitude is exact in every format. On both components it makes level.
	amplitude            = 0.25
	level     units.DBFS = -9.031
	// resolution is how finely a meter times a burst.
	resolution = 600 * time.Microsecond
)

var transmission = []testCase{
	{"SilentUntilWritten", func(b *bench) {
		b.want("Write before Key", b.radio.Write(b.signal(time.Millisecond, amplitude)), sdr.ErrNotKeyed)
		b.must(b.radio.Drain())
		b.must(b.radio.Mute())
		b.must(b.radio.Key(b.Home, b.gain(0.5)))
		b.Clock.Sleep(b.info.Timing.Latency)
		b.must(b.radio.Drain())
		if got := b.Meter(); got.AirTime != 0 || got.Keyed {
			b.Errorf("the meter reads %+v", got)
		}
	}},

	{"DrainReturnsWhenAllHasBeenRadiated", func(b *bench) {
		for _, length := range []time.Duration{2 * time.Millisecond, b.info.Timing.Lead * 5 / 4} {
			b.attempt(func() error {
				before := b.Meter().AirTime
				b.burst(b.Home, b.gain(0.5), b.signal(length, amplitude))
				if got := b.Meter().AirTime - before; (got - length).Abs() > resolution {
					return fmt.Errorf("a burst of %v was on the air for %v", length, got)
				}
				return nil
			})
			b.staysSilent()
		}
		b.want("Write after Drain", b.radio.Write(b.signal(time.Millisecond, amplitude)), sdr.ErrNotKeyed)
	}},

	{"RadiatesWhereAndAsLoudAsKeyed", func(b *bench) {
		for i, center := range []units.Hertz{b.Home, b.Backup, b.Home} {
			// On a shared tuner, this leaves the other channel set.
			b.must(b.radio.Listen(b.Home + b.Backup - center))
			gain := b.gain(float64(i) / 2)
			b.expectOnAir(center, level.DBm(b.TXFullScale).Add(gain), func() {
				b.burst(center, gain, b.signal(2*time.Millisecond, amplitude))
			})
		}
	}},

	{"KeyChangesTheGainOfQueuedSamples", func(b *bench) {
		b.expectOnAir(b.Home, level.DBm(b.TXFullScale).Add(b.gain(0.25)), func() {
			signal := b.signal(b.info.Timing.Lead, amplitude)
			b.must(b.radio.Key(b.Home, b.gain(0.75)))
			b.must(b.radio.Write(signal))
			b.must(b.radio.Key(b.Home, b.gain(0.25)))
			b.must(b.radio.Drain())
		})
	}},

	{"LoudSamplesSaturate", func(b *bench) {
		const bothAtFullScale units.DBFS = 3.01
		b.expectOnAir(b.Home, bothAtFullScale.DBm(b.TXFullScale).Add(b.gain(0)), func() {
			b.burst(b.Home, b.gain(0), b.signal(2*time.Millisecond, 2.1))
		})
	}},

	{"KeyRefusesAnUnlistedGain", func(b *bench) {
		if b.radio.Key(b.Home, b.gain(1)+1) == nil {
			b.Errorf("keyed above %v", b.gain(1))
		}
	}},

	{"MuteDiscardsWhatIsQueued", func(b *bench) {
		b.must(b.radio.Key(b.Home, b.gain(0.5)))
		b.must(b.radio.Write(b.signal(b.info.Timing.Lead*3/2+time.Millisecond, amplitude)))
		b.must(b.radio.Mute())
		b.staysSilent()

		const length = 2 * time.Millisecond
		before := b.Meter().AirTime
		b.burst(b.Backup, b.gain(0.5), b.signal(length, amplitude))
		if got := b.Meter().AirTime - before; got > length+resolution {
			b.Errorf("the next burst, of %v, was on the air for %v", length, got)
		}
	}},

	{"ALateWriteIsNoError", func(b *bench) {
		signal := b.signal(b.info.Timing.Lead, amplitude)
		b.must(b.radio.Key(b.Home, b.gain(0.5)))
		b.must(b.radio.Write(signal))
		b.Clock.Sleep(b.info.Timing.Latency + b.info.Timing.Lead + 10*time.Millisecond)
		b.expectOnAir(b.Home, level.DBm(b.TXFullScale).Add(b.gain(0.5)-6.02), func() {
			b.burst(b.Home, b.gain(0.5), b.signal(2*time.Millisecond, amplitude/2))
		})
	}},

	{"NothingLeavesAfterItsDeadline", func(b *bench) {
		writer, ok := b.radio.(sdr.DeadlineWriter)
		if !ok {
			return
		}
		const allowed = 5 * time.Millisecond
		signal := b.signal(b.info.Timing.Lead+2*allowed, amplitude)
		airTime := func(left time.Duration) (taken, radiated time.Duration) {
			before := b.Meter().AirTime
			b.must(b.radio.Key(b.Home, b.gain(0.5)))
			n, err := writer.WriteBy(signal, b.Clock, b.Clock.Now()+b.info.Timing.Latency+left)
			b.must(err)
			b.must(b.radio.Drain())
			taken, radiated = b.Rate.Duration(n), b.Meter().AirTime-before
			if radiated > min(taken, max(left, 0))+resolution {
				b.Fatalf("with %v left, %v was taken and %v radiated", left, taken, radiated)
			}
			return taken, radiated
		}
		if taken, radiated := airTime(-b.info.Timing.Latency); taken+radiated > 0 {
			b.Errorf("with no time left, %v was taken and %v radiated", taken, radiated)
		}
		b.attempt(func() error {
			if _, radiated := airTime(allowed); radiated < allowed/2 {
				return fmt.Errorf("with %v left, only %v was radiated", allowed, radiated)
			}
			return nil
		})
	}},

	{"NoCarrierWhilePoweredDown", func(b *bench) {
		radio, ok := b.radio.(sdr.PowerDowner)
		if !ok {
			return
		}
		for range 2 {
			if b.Meter().Carrier {
				b.Fatal("there is a carrier")
			}
			b.expectOnAir(b.Home, level.DBm(b.TXFullScale).Add(b.gain(1)), func() {
				b.burst(b.Home, b.gain(1), b.signal(2*time.Millisecond, amplitude))
			})
			b.must(radio.PowerDown())
		}
		b.must(b.radio.Key(b.Home, b.gain(1)))
		b.must(b.radio.Write(b.signal(b.info.Timing.Lead, amplitude)))
		b.must(radio.PowerDown())
		b.staysSilent()
		b.want("Write after PowerDown", b.radio.Write(b.signal(time.Millisecond, amplitude)), sdr.ErrNotKeyed)
	}},

	{"CloseMutes", func(b *bench) {
		b.must(b.radio.Key(b.Home, b.gain(0.5)))
		b.must(b.radio.Write(b.signal(b.info.Timing.Lead, amplitude)))
		b.must(b.radio.Close())
		b.staysSilent()
		if b.Meter().Carrier {
			b.Error("there is a carrier")
		}
	}},

	{"DuplexIsAsStated", func(b *bench) {
		b.expectOnAir(b.Home, level.DBm(b.TXFullScale).Add(b.gain(0)), func() {
			b.must(b.radio.Listen(b.Home))
			b.must(b.radio.Key(b.Home, b.gain(0)))
			b.must(b.radio.Write(b.signal(b.info.Timing.Lead, amplitude)))
			if b.Duplex == sdr.HalfDuplex {
				_, err := b.radio.Read(1)
				b.want("Read", err, sdr.ErrHalfDuplex)
				b.want("Listen", b.radio.Listen(b.Backup), sdr.ErrHalfDuplex)
			} else {
				b.read(1)
				b.must(b.radio.Listen(b.Backup))
				b.read(1)
			}
			b.must(b.radio.Drain())
		})
	}},

	{"ALookAfterABurstHearsOnlyTheAir", func(b *bench) {
		noise := b.noise()
		for _, on := range []bool{false, true, false} {
			b.must(b.radio.Rest())
			b.SetPrimary(on)
			b.burst(b.Home, b.gain(1), b.signal(2*time.Millisecond, amplitude))
			b.expect(b.Home, on, noise)
		}
	}},
}

// gain returns the transmit gain that lies a share of the way up the list.
func (b *bench) gain(share float64) units.Decibel {
	return b.info.TXGains[int(share*float64(len(b.info.TXGains)-1))]
}

func (b *bench) signal(length time.Duration, component float32) []complex64 {
	return slices.Repeat([]complex64{complex(component, -component)}, b.Rate.Samples(length))
}

func (b *bench) burst(center units.Hertz, gain units.Decibel, signal []complex64) {
	b.Helper()
	b.must(b.radio.Key(center, gain))
	b.must(b.radio.Write(signal))
	b.must(b.radio.Drain())
}

// expectOnAir checks how a transmission ends.
func (b *bench) expectOnAir(center units.Hertz, power units.DBm, transmit func()) {
	b.Helper()
	b.attempt(func() error {
		before := b.Meter().AirTime
		transmit()
		got := b.Meter()
		if got.AirTime > before && got.Center != center {
			b.Fatalf("radiated on %v, want %v", got.Center, center)
		}
		if got.AirTime == before || !near(got.Power, power, 0.3) {
			return fmt.Errorf("radiated for %v at %v, want %v", got.AirTime-before, got.Power, power)
		}
		return nil
	})
}

func (b *bench) staysSilent() {
	b.Helper()
	before := b.Meter()
	b.Clock.Sleep(b.info.Timing.Latency + 20*time.Millisecond)
	if after := b.Meter(); after.AirTime != before.AirTime || before.Keyed || after.Keyed {
		b.Errorf("the meter went from %+v to %+v", before, after)
	}
}
