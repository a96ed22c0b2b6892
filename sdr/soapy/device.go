//go:build cgo

package soapy

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/soapy/internal/capi"
	"github.com/coexistd/coexistd/units"
)

// A receiver gets fresh samples out of one kind of driver.
type receiver interface {
	timing() (restart time.Duration, block int)
	// start follows stop and tuning. Nothing taken before it may be delivered.
	start() error
	// fetch makes one attempt to read about want samples. Its block is empty if they were stale.
	fetch(want int) (capi.Delivery, error)
	stop() error
}

// A transmitter gets bursts through one kind of driver.
type transmitter interface {
	timing() (latency, lead time.Duration, block int)
	// prepare readies a tuned radio for the first write of a burst.
	prepare(gain units.Decibel) error
	setGain(gain units.Decibel) error
	write(samples []complex64) error
	drain() error
	mute() error
}

// device keeps the order of calls that sdr.Device promises. The drivers'
// quirks are left to its tuner, receiver and transmitter.
type device struct {
	conn  connection
	model model
	log   *slog.Logger
	info  sdr.Info
	tuner *tuner
	ports []*port
	rx    receiver
	tx    transmitter // nil if receive-only

	listening bool
	// delivered is set once Read has returned samples since Listen.
	delivered bool
	unread    iq.Block
	keyed     bool
	txCenter  units.Hertz
	closed    bool
}

var errClosed = errors.New("the radio is closed")

func (d *device) Info() sdr.Info {
	info := d.info
	info.TXGains = slices.Clone(info.TXGains)
	return info
}

// usable returns the reason, if any, not to go on with the radio.
func (d *device) usable() error {
	if d.closed {
		return errClosed
	}
	if !d.model.remote || !d.model.hackRF {
		return nil
	}
	// A remote HackRF's failures arrive as log lines, after the call has succeeded.
	for _, line := range d.conn.StrayErrors() {
		if strings.Contains(line, "hackrf_") || strings.Contains(line, "setGain(") {
			return errors.Join(fmt.Errorf("the remote driver reports: %s", line), d.Mute())
		}
	}
	return nil
}

func (d *device) canReceive() error {
	if err := d.usable(); err != nil {
		return err
	}
	if d.keyed && d.info.Duplex == sdr.HalfDuplex {
		return sdr.ErrHalfDuplex
	}
	return nil
}

func (d *device) Listen(center units.Hertz) error {
	if err := d.canReceive(); err != nil {
		return err
	}
	// Tuning flushes nothing in any driver, so the stream always restarts.
	if err := d.Rest(); err != nil {
		return err
	}
	if err := d.tuner.tune(capi.RX, center); err != nil {
		return err
	}
	if err := d.rx.start(); err != nil {
		return err
	}
	d.listening, d.delivered = true, false
	return nil
}

func (d *device) Read(limit int) (iq.Block, error) {
	if err := d.canReceive(); err != nil {
		return iq.Block{}, err
	}
	if !d.listening {
		return iq.Block{}, sdr.ErrNotListening
	}
	if limit < 1 {
		return iq.Block{}, fmt.Errorf("cannot read %d samples", limit)
	}
	if d.unread.Len() == 0 {
		if err := d.refill(limit); err != nil {
			return iq.Block{}, err
		}
	}
	n := min(limit, d.unread.Len())
	block := d.unread.Slice(0, n)
	d.unread, d.delivered = d.unread.Slice(n, d.unread.Len()), true
	return block, nil
}

// staleOverflows is how many overflows may be left over from before Listen:
// drivers keep the flag across a restart. More than that are news.
const staleOverflows = 2

func (d *device) refill(want int) error {
	stall := stallLimit + d.info.SampleRate.Duration(d.info.Timing.RXBlock)
	for wait, overflows := newPatience(stall), 0; ; {
		got, err := d.rx.fetch(want)
		switch {
		case err == nil && got.Len() > 0:
			d.unread = got.Block
			if got.AfterGap && d.delivered {
				return sdr.ErrOverflow
			}
			return nil
		case err == nil:
			wait = newPatience(stall)
		case errors.Is(err, capi.Overflow), errors.Is(err, capi.Corruption):
			if overflows++; d.delivered || overflows > staleOverflows {
				return sdr.ErrOverflow
			}
		case !errors.Is(err, capi.Timeout):
			return fmt.Errorf("read samples: %w", err)
		case wait.exhausted():
			return fmt.Errorf("read samples: %w", sdr.ErrTimeout)
		default:
			host.Sleep(retryPause)
		}
	}
}

func (d *device) Rest() error {
	if d.closed || d.rx == nil {
		return nil
	}
	d.listening, d.unread = false, iq.Block{}
	return d.rx.stop()
}

func (d *device) Key(center units.Hertz, gain units.Decibel) error {
	if err := d.usable(); err != nil {
		return err
	}
	if d.tx == nil {
		return sdr.ErrReceiveOnly
	}
	if err := d.key(center, gain); err != nil {
		// The burst must not go on at a gain that its owner has given up.
		return errors.Join(err, d.Mute())
	}
	d.keyed, d.txCenter = true, center
	return nil
}

func (d *device) key(center units.Hertz, gain units.Decibel) error {
	gains := d.info.TXGains
	if !slices.ContainsFunc(gains, func(g units.Decibel) bool { return math.Abs(float64(g-gain)) < 1e-6 }) {
		return unusablef("transmit gain %v is not one of the radio's steps from %v to %v", gain, gains[0], gains[len(gains)-1])
	}
	if d.keyed && center == d.txCenter {
		return d.tx.setGain(gain)
	}
	// What is queued was meant for the old frequency.
	if err := d.Mute(); err != nil {
		return err
	}
	if d.info.Duplex == sdr.HalfDuplex {
		if err := d.Rest(); err != nil {
			return err
		}
	}
	if err := d.tuner.tune(capi.TX, center); err != nil {
		return err
	}
	return d.tx.prepare(gain)
}

func (d *device) Write(samples []complex64) error {
	if err := d.usable(); err != nil {
		return err
	}
	if !d.keyed {
		return sdr.ErrNotKeyed
	}
	return d.tx.write(samples)
}

func (d *device) Drain() error {
	if !d.keyed {
		return nil
	}
	if err := d.tx.drain(); err != nil {
		return errors.Join(err, d.Mute())
	}
	d.keyed = false
	return nil
}

func (d *device) Mute() error {
	if !d.keyed {
		return nil
	}
	d.keyed = false
	return d.tx.mute()
}

// Close goes through every step whatever fails, since the last one also stops the radio.
func (d *device) Close() error {
	if d.closed {
		return nil
	}
	err := errors.Join(d.Mute(), d.Rest())
	d.closed = true
	for _, p := range d.ports {
		err = errors.Join(err, p.close())
	}
	return errors.Join(err, d.conn.disconnect())
}
