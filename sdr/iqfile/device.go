package iqfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"path/filepath"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/units"
)

// Driver is the Info.Driver of a replayed recording.
const Driver = "file"

const (
	// nominalFullScale is that of a typical receiver at medium gain. A recording does not say.
	nominalFullScale units.DBm = -50
	// longestRead keeps a Read about as short as a radio's.
	longestRead = 5 * time.Millisecond
	// maxTunings bounds the places that are remembered in the recording.
	maxTunings = 64
)

// A Replay is the radio that OpenDevice returns.
type Replay interface {
	sdr.Device
	// Recording describes what is played. Captures at another rate than the first are left out.
	Recording() Info
	// Warnings are as a Reader's.
	Warnings() []string
}

// OpenDevice replays a recording as a receive-only radio, paced by the clock.
// Like a radio that has one sample rate, it takes hints.Rate only if the
// recording states none.
//
// The recording stands still while nobody listens, and each center has its own
// place in it. So successive looks see every sample, however short the
// recording is and however the looks are timed. At the end Read returns io.EOF,
// or starts again if loop is set; a pipe cannot loop.
//
// Info.Tuning is the band that was recorded, or every frequency if the center
// is not known. Listening away from the recorded center removes the DC spike and
// shifts the spectrum, in CF32. The spectrum wraps around, so only the part inside
// Info.Tuning is real. Of several captures, those nearest in frequency are played.
//
// The radio is a [Replay].
func OpenDevice(path string, hints Hints, clock sdr.Clock, loop bool) (sdr.Device, error) {
	rec := &recording{name: path}
	err := rec.openPath(path, hints)
	if rec.info.Rate != 0 {
		hints.Rate = 0
	}
	reader, err := rec.start(err, hints)
	if err != nil {
		return nil, err
	}
	return &device{first: reader, clock: clock, loop: loop && rec.rewinds, tunings: map[units.Hertz]*tuning{}}, nil
}

type device struct {
	first   *Reader // shared by all tunings if the recording does not rewind
	clock   sdr.Clock
	loop    bool
	closed  bool
	tunings map[units.Hertz]*tuning
	shifted []complex64

	// The stream in progress; tuned is nil at rest.
	tuned     *tuning
	began     time.Duration
	delivered int64
}

// A tuning is one center's way through the recording.
type tuning struct {
	reader   *Reader
	recorded units.Hertz // the center of the captures that it plays
	mixer    *mixer      // nil where that is the center itself
}

func (d *device) Recording() Info {
	info := d.first.Info()
	info.Captures = nil
	for i, c := range d.first.info.Captures {
		if d.first.rateOf(i) == info.Rate {
			info.Captures = append(info.Captures, c)
		}
	}
	return info
}

func (d *device) Warnings() []string { return d.first.Warnings() }

func (d *device) Info() sdr.Info {
	info := d.Recording()
	low, high := maxHertz, -maxHertz
	for _, c := range info.Captures {
		if c.Center != 0 {
			low, high = min(low, c.Center-info.Rate/2), max(high, c.Center+info.Rate/2)
		}
	}
	if low > high {
		low, high = 0, maxHertz
	}
	return sdr.Info{
		Driver: Driver, Label: filepath.Base(d.first.name), Duplex: sdr.ReceiveOnly,
		SampleRate: info.Rate, Format: info.Format,
		Tuning:  units.Band{Center: (low + high) / 2, Width: high - low},
		Timing:  sdr.Timing{RXBlock: 1},
		Nominal: sdr.FullScale{RX: nominalFullScale},
	}
}

func (d *device) Listen(center units.Hertz) (err error) {
	d.tuned = nil
	if d.closed {
		return fs.ErrClosed
	}
	t := d.tunings[center]
	if t == nil {
		if t, err = d.tune(center); err != nil {
			return fmt.Errorf("%s: %w", d.first.name, err)
		}
		if len(d.tunings) == maxTunings {
			clear(d.tunings)
		}
		d.tunings[center] = t
	}
	d.tuned, d.began, d.delivered = t, d.clock.Now(), 0
	return nil
}

func (d *device) tune(center units.Hertz) (t *tuning, err error) {
	if err := checkCenter(center); err != nil {
		return nil, err
	}
	info := d.Recording()
	t = &tuning{reader: d.first}
	distance := func(f units.Hertz) units.Hertz { return units.Hertz(math.Abs(float64(f - center))) }
	for _, c := range info.Captures {
		if c.Center != 0 && (t.recorded == 0 || distance(c.Center) < distance(t.recorded)) {
			t.recorded = c.Center
		}
	}
	if t.recorded != 0 && distance(t.recorded) > info.Rate/2 {
		return nil, fmt.Errorf("cannot tune to %v: the recording covers %v to %v", center, t.recorded-info.Rate/2, t.recorded+info.Rate/2)
	}
	if t.recorded != 0 && t.recorded != center {
		t.mixer = &mixer{step: float64((t.recorded - center) / info.Rate)}
	}
	if d.first.rewinds {
		t.reader, err = d.first.newReader()
	}
	return t, err
}

func (d *device) Read(limit int) (iq.Block, error) {
	if d.tuned == nil {
		return iq.Block{}, sdr.ErrNotListening
	}
	rate := d.first.info.Rate
	block, err := d.tuned.read(min(limit, max(1, rate.Samples(longestRead))), d.loop)
	if err != nil {
		return iq.Block{}, err
	}
	if d.tuned.mixer != nil {
		d.shifted = resize(d.shifted, block.Len())
		d.tuned.mixer.mix(iq.Decode(d.shifted, block))
		block = iq.View(d.shifted)
	}
	d.delivered += int64(block.Len())
	due := d.began + time.Duration(math.Ceil(float64(d.delivered)*float64(time.Second)/float64(rate)))
	if wait := due - d.clock.Now(); wait > 0 {
		d.clock.Sleep(wait)
	}
	return block, nil
}

// read returns the next samples that were taken at t's center.
func (t *tuning) read(limit int, loop bool) (iq.Block, error) {
	for {
		block, err := t.reader.Read(limit)
		if errors.Is(err, io.EOF) && loop {
			// Once only: a file that is cut short may lack the wanted capture.
			loop = false
			if err = t.reader.rewind(); err == nil {
				continue
			}
		}
		if r := t.reader; err != nil || r.Capture().Center == t.recorded && r.rateOf(r.capture) == r.info.Rate {
			return block, err
		}
	}
}

// rewind goes back to the first sample, and keeps the buffers.
func (r *Reader) rewind() error {
	fresh, err := r.newReader()
	if err != nil {
		return fmt.Errorf("%s: %w", r.name, err)
	}
	fresh.stored, fresh.decoded, fresh.scaled = r.stored, r.decoded, r.scaled
	*r = *fresh
	return nil
}

func (d *device) Rest() error {
	d.tuned = nil
	return nil
}

func (d *device) Key(units.Hertz, units.Decibel) error { return sdr.ErrReceiveOnly }
func (d *device) Write([]complex64) error              { return sdr.ErrNotKeyed }
func (d *device) Drain() error                         { return nil }
func (d *device) Mute() error                          { return nil }

func (d *device) Close() error {
	d.tuned, d.closed = nil, true
	return d.first.Close()
}
