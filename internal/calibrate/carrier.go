package calibrate

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"time"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/units"
)

const (
	// chunkTime is how much is read or written at once.
	chunkTime = time.Millisecond
	// meterSettling passes before the operator is asked, and meterPoll between two looks for an answer.
	meterSettling = 50 * time.Millisecond
	meterPoll     = 10 * time.Millisecond
	// longestKeyed is how long an operator who has walked away leaves the transmitter on.
	longestKeyed = time.Minute
)

// A carrier is a tone beside a center. On the center itself, DC correction would
// eat into it and the oscillator's leakage would add to it.
type carrier struct {
	radio  sdr.Device
	info   sdr.Info
	center units.Hertz
	offset units.Hertz
	// wave is whole periods of fftSize samples: one more than the longest write needs.
	wave  []complex64
	phase int
}

func newCarrier(radio sdr.Device, band units.Band, level units.DBFS) *carrier {
	info := radio.Info()
	cycles := fftSize * toneShare
	if band.Width > 0 {
		cycles = max(1, min(cycles, math.Floor(float64(fftSize*band.Width/4/info.SampleRate))))
	}
	c := &carrier{radio: radio, info: info, center: band.Center, offset: info.SampleRate * units.Hertz(cycles) / fftSize}
	c.wave = make([]complex64, (c.lead()/fftSize+2)*fftSize)
	amplitude := math.Sqrt(level.MeanSquare())
	for i := range c.wave {
		c.wave[i] = complex64(cmplx.Rect(amplitude, 2*math.Pi*cycles*float64(i%fftSize)/fftSize))
	}
	return c
}

// lead returns the samples of the first write. They also cover a receiver's restart.
func (c *carrier) lead() int {
	return c.info.SampleRate.Samples(c.info.Timing.Lead+c.info.Timing.Restart+chunkTime) + c.info.Timing.RXBlock
}

// send keys the transmitter for as long as during runs, which must keep it fed.
// It is the only place that keys, and it mutes however during ends.
func (c *carrier) send(gain units.Decibel, during func() error) (err error) {
	mute := c.radio.Mute
	if radio, leaks := c.radio.(sdr.PowerDowner); leaks {
		mute = radio.PowerDown // the operator may handle the cables next
	}
	defer func() {
		if muteErr := mute(); muteErr != nil {
			// Whatever else happened, this must not pass for a fault that is worth another try.
			err = errors.Join(fmt.Errorf("the transmitter may still be on, so unplug the radio: %w", muteErr), c.radio.Close())
		}
	}()
	if err := c.radio.Key(c.center, gain); err != nil {
		return fmt.Errorf("keying at %v: %w", c.center, err)
	}
	if err := c.write(c.lead()); err != nil {
		return err
	}
	return during()
}

// write queues the next n samples, at most lead.
func (c *carrier) write(n int) error {
	samples := c.wave[c.phase:][:n]
	c.phase = (c.phase + n) % fftSize
	return c.radio.Write(samples)
}

// hold keeps the tone on for d. The radio's queue sets the pace.
func (c *carrier) hold(ctx context.Context, d time.Duration) error {
	for range d / chunkTime {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := c.write(max(1, c.info.SampleRate.Samples(chunkTime))); err != nil {
			return err
		}
	}
	return nil
}
