// Package conformance owns the one test suite that every sdr.Device must pass.
//
// Promises of safety are checked once and strictly. A promise that a busy host
// can break, such as a burst without gaps, gets a few attempts.
package conformance

import (
	"cmp"
	"errors"
	"math"
	"testing"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/units"
)

// The channels that the suite uses, unless the Rig has others.
const (
	Home   = 2437 * units.MHz
	Backup = 2462 * units.MHz
)

// A Rig is one radio on a test bench.
type Rig struct {
	// Open opens the radio, which has been closed if it was open before.
	Open  func(sdr.Settings) (sdr.Device, error)
	Clock sdr.Clock
	// Rate is a sample rate that the radio has.
	Rate units.Hertz
	// Home and Backup are for a radio that cannot reach the usual ones.
	Home, Backup units.Hertz
	// Duplex is what the radio is when it is opened to transmit.
	Duplex sdr.Duplex

	// SetPrimary switches a steady signal on Home that is at least 15 dB above
	// the noise. It is nil for a recording.
	SetPrimary func(on bool)
	// Meter watches the transmitter's connector. It is nil if there is no transmitter.
	Meter func() Reading
	// TXFullScale is the true output of a 0 dBFS signal at gain 0.
	TXFullScale units.DBm
}

// A Reading is what a radio has radiated so far.
type Reading struct {
	AirTime time.Duration
	// Center and Power are those of the latest signal.
	Center units.Hertz
	Power  units.DBm
	// Keyed is set if the transmitter is on, for rigs that can tell.
	Keyed bool
	// Carrier is set if it is powered or above its least gain, likewise.
	Carrier bool
}

// Run runs the cases that apply to a radio, each on a new rig.
func Run(t *testing.T, newRig func(*testing.T) Rig) {
	run := func(cases []testCase) {
		for _, c := range cases {
			t.Run(c.name, func(t *testing.T) {
				b := &bench{T: t, Rig: newRig(t)}
				b.Home, b.Backup = cmp.Or(b.Home, Home), cmp.Or(b.Backup, Backup)
				b.open(true)
				c.run(b)
			})
		}
	}
	rig := newRig(t)
	run(basics)
	if rig.SetPrimary != nil {
		run(reception)
	}
	if rig.Duplex != sdr.ReceiveOnly {
		run(transmission)
	}
}

type testCase struct {
	name string
	run  func(*bench)
}

// A bench is a test, its rig and the open radio.
type bench struct {
	*testing.T
	Rig
	radio sdr.Device
	info  sdr.Info
}

func (b *bench) open(transmit bool) {
	b.Helper()
	radio, err := b.Open(sdr.Settings{SampleRate: b.Rate, Transmit: transmit})
	b.must(err)
	b.Cleanup(func() { b.must(radio.Close()) })
	b.radio, b.info = radio, radio.Info()
}

func (b *bench) must(err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func (b *bench) want(call string, err, target error) {
	b.Helper()
	if !errors.Is(err, target) {
		b.Errorf("%s returned %v, want %v", call, err, target)
	}
}

// attempt fails the test unless try succeeds in the end. A busy host can spoil many goes in a row.
func (b *bench) attempt(try func() error) {
	b.Helper()
	var err error
	for giveUp := b.Clock.Now() + 30*time.Second; b.Clock.Now() < giveUp; b.Clock.Sleep(20 * time.Millisecond) {
		if err = try(); err == nil {
			return
		}
	}
	b.Error(err)
}

// read returns the next samples, and reads on through overflows.
func (b *bench) read(limit int) iq.Block {
	b.Helper()
	for range 100 {
		block, err := b.radio.Read(limit)
		if !errors.Is(err, sdr.ErrOverflow) {
			b.must(err)
			return block
		}
	}
	b.Fatal("the receiver does nothing but overflow")
	return iq.Block{}
}

// level returns the power of the next n samples, without their DC.
func (b *bench) level(n int) units.DBFS {
	b.Helper()
	samples := make([]complex64, n)
	for rest := samples; len(rest) > 0; {
		rest = rest[len(iq.Decode(rest, b.read(len(rest)))):]
	}
	var sum complex128
	var squares float64
	for _, s := range samples {
		sum += complex128(s)
		squares += float64(real(s)*real(s) + imag(s)*imag(s))
	}
	mean := sum / complex(float64(n), 0)
	return units.FromMeanSquare(squares/float64(n) - real(mean)*real(mean) - imag(mean)*imag(mean))
}

func near[T ~float64](got, want, tolerance T) bool {
	return math.Abs(float64(got-want)) <= float64(tolerance)
}
