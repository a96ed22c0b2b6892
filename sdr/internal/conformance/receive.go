package conformance

import (
	"slices"
	"time"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/units"
)

var basics = []testCase{
	{"InfoIsSound", func(b *bench) {
		info, timing := b.info, b.info.Timing
		if info.Driver == "" || info.Label == "" || info.Duplex != b.Duplex || info.SampleRate != b.Rate {
			b.Errorf("got %+v, want a named %s radio at %v", info, b.Duplex, b.Rate)
		}
		if info.Tuning.Low() > b.Home || info.Tuning.High() < b.Home {
			b.Errorf("the tuning range %v lacks %v", info.Tuning, b.Home)
		}
		if timing.RXBlock < 1 || min(timing.Restart, timing.Retune, timing.Latency) < 0 {
			b.Errorf("the timing is %+v", timing)
		}
		if b.Duplex == sdr.ReceiveOnly {
			return
		}
		if len(info.TXGains) == 0 || !slices.IsSorted(info.TXGains) || timing.Lead <= 0 || timing.TXBlock < 1 {
			b.Errorf("the transmitter has gains %v and timing %+v", info.TXGains, timing)
		}
	}},

	{"DeafUntilListenAndAfterRest", func(b *bench) {
		_, err := b.radio.Read(1)
		b.want("Read before Listen", err, sdr.ErrNotListening)
		b.must(b.radio.Rest())
		b.must(b.radio.Listen(b.Home))
		b.read(1)
		b.must(b.radio.Rest())
		_, err = b.radio.Read(1)
		b.want("Read after Rest", err, sdr.ErrNotListening)
	}},

	{"ReadKeepsToItsLimit", func(b *bench) {
		b.must(b.radio.Listen(b.Home))
		for _, limit := range []int{1, 7, 4096, 1 << 24, 1} {
			if block := b.read(limit); block.Len() < 1 || block.Len() > limit || block.Format != b.info.Format {
				b.Errorf("Read(%d) returned %d samples of %v from a %v radio", limit, block.Len(), block.Format, b.info.Format)
			}
		}
	}},

	{"SamplesComeNoFasterThanTheyAreTaken", func(b *bench) {
		began := b.Clock.Now()
		b.must(b.radio.Listen(b.Home))
		for n := 0; n < b.Rate.Samples(backlog); {
			n += b.read(1 << 16).Len()
			if elapsed := b.Clock.Now() - began; n > b.Rate.Samples(elapsed) {
				b.Fatalf("%v of samples came in %v", b.Rate.Duration(n), elapsed)
			}
		}
	}},

	{"ListenRefusesWhatItCannotTune", func(b *bench) {
		if b.radio.Listen(b.info.Tuning.High()+units.GHz) == nil {
			b.Errorf("tuned beyond %v", b.info.Tuning)
		}
	}},

	{"CannotTransmitUnlessAsked", func(b *bench) {
		b.must(b.radio.Close())
		b.open(false)
		if b.info.Duplex != sdr.ReceiveOnly {
			b.Errorf("the radio is %s", b.info.Duplex)
		}
		b.want("Key", b.radio.Key(b.Home, 0), sdr.ErrReceiveOnly)
		if b.radio.Write(make([]complex64, 16)) == nil {
			b.Error("Write succeeded")
		}
		b.must(b.radio.Drain())
		b.must(b.radio.Mute())
	}},

	{"CloseIsFinalAndRepeatable", func(b *bench) {
		b.must(b.radio.Listen(b.Home))
		b.must(b.radio.Close())
		b.must(b.radio.Close())
		if _, err := b.radio.Read(1); err == nil || b.radio.Listen(b.Home) == nil || b.radio.Key(b.Home, 0) == nil {
			b.Error("a closed radio still works")
		}
	}},
}

const (
	// glance is short, so that a few stale samples at the start would show.
	glance = 512
	// backlog is long enough for any radio to queue several blocks.
	backlog = 40 * time.Millisecond
	// contrast separates a primary from noise.
	contrast units.Decibel = 6
)

var reception = []testCase{
	{"NothingFromBeforeARetune", func(b *bench) {
		noise := b.noise()
		b.SetPrimary(true)
		for range 2 {
			b.expect(b.Home, true, noise)
			b.Clock.Sleep(backlog)
			b.expect(b.Backup, false, noise)
			b.Clock.Sleep(backlog)
		}
	}},

	{"NothingFromBeforeListenOnTheSameFrequency", func(b *bench) {
		noise := b.noise()
		for _, on := range []bool{true, false} {
			b.Clock.Sleep(backlog)
			b.SetPrimary(on)
			b.expect(b.Home, on, noise)
		}
	}},

	// This hangs some drivers.
	{"LooksMayEndAtOnce", func(b *bench) {
		for range 3 {
			b.must(b.radio.Listen(b.Home))
			b.must(b.radio.Rest())
		}
		b.noise()
	}},

	{"NothingFromBeforeARest", func(b *bench) {
		noise := b.noise()
		for _, on := range []bool{true, false} {
			b.Clock.Sleep(backlog)
			b.must(b.radio.Rest())
			b.SetPrimary(on)
			b.expect(b.Home, on, noise)
		}
	}},
}

// noise returns the level of the empty home channel, and leaves the receiver running.
func (b *bench) noise() units.DBFS {
	b.Helper()
	b.must(b.radio.Listen(b.Home))
	return b.level(4 * glance)
}

// expect listens, and checks the very first samples as well as those that follow.
func (b *bench) expect(center units.Hertz, occupied bool, noise units.DBFS) {
	b.Helper()
	b.must(b.radio.Listen(center))
	for i := range 8 {
		if level := b.level(glance); (level > noise.Add(contrast)) != occupied {
			b.Fatalf("glance %d at %v reads %v over noise of %v, but occupied is %t", i, center, level, noise, occupied)
		}
	}
}
