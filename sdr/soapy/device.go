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
	// start follows rest and tuning. Nothing taken before it may be delivered.
	start() error
	// fetch makes one attempt to read about want samples. Its block is empty if they were stale.
	fetch(want int) (capi.Delivery, error)
	// rest ends a look, and may leave the stream running. stop does not.
	rest() error
	stop() error
}

// A transmitter gets bursts through one kind of driver.
type transmitter interface {
	timing() (latency, lead time.Duration, block int)
	// prepare readies a tuned radio for the first write of a burst.
	prepare(gain units.Decibel) error
	setGain(gain units.Decibel) error
	// write queues those of samples that can leave by the host's time deadline.
	write(samples []complex64, deadline time.Duration) (int, error)
	drain() error
	mute() error
	// powerDown follows drain or mute.
	powerDown() error
}

// device keeps the order of calls that sdr.Device promises. The drivers'
// quirks are left to its tuner, receiver and transmitter.
type device struct {
	conn   connection
	model  model
	log    *slog.Logger
	info   sdr.Info
	tuner  *tuner
	clock  *radioClock // nil if the radio has none
	txGain *txGain     // nil for a HackRF, and if receive-only
	ports  []*port
	rx     receiver
	tx     transmitter // nil if receive-only

	listening bool
	// delivered is set once Read has returned samples since Listen.
	delivered bool
	unread    iq.Block
	keyed     bool
	// txCenter is where the transmitter was last keyed, or 0 if it is powered down.
	txCenter units.Hertz
	closed   bool
}

var (
	errClosed = errors.New("the radio is closed")
	// errBehind is a receiver's word for a stream that it cannot catch up with.
	errBehind = errors.New("the samples come faster than they are read")
)

func (d *device) Info() sdr.Info {
	info := d.info
	info.TXGains = slices.Clone(info.TXGains)
	if d.tx != nil {
		info.Timing.Latency, info.Timing.Lead, info.Timing.TXBlock = d.tx.timing()
	}
	return info
}

// usable returns the reason, if any, not to go on with the radio.
func (d *device) usable() error {
	if d.closed {
		return errClosed
	}
	if !d.model.remote || d.model.family != hackRF {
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
		case errors.Is(err, errBehind):
			return sdr.ErrOverflow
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
	return d.rx.rest()
}

func (d *device) stopReceiver() error {
	if d.rx == nil {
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
		return errors.Join(err, d.PowerDown())
	}
	d.keyed = true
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
	if center != d.txCenter {
		// What is queued was meant for the old frequency, and no carrier should travel to the new one.
		if err := d.PowerDown(); err != nil {
			return err
		}
	}
	if d.info.Duplex == sdr.HalfDuplex {
		if err := d.stopReceiver(); err != nil {
			return err
		}
	}
	if err := d.tuner.tune(capi.TX, center); err != nil {
		return err
	}
	d.txCenter = center
	return d.tx.prepare(gain)
}

func (d *device) Write(samples []complex64) error {
	_, err := d.write(samples, never)
	return err
}

func (d *device) WriteBy(samples []complex64, clock sdr.Clock, deadline time.Duration) (int, error) {
	// In this order, a freeze between the two readings only brings the deadline forward.
	now := host.Now()
	return d.write(samples, now+min(max(deadline, -never), never/2)-clock.Now())
}

func (d *device) write(samples []complex64, deadline time.Duration) (int, error) {
	if err := d.usable(); err != nil {
		return 0, err
	}
	if !d.keyed {
		return 0, sdr.ErrNotKeyed
	}
	return d.tx.write(samples, deadline)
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

func (d *device) PowerDown() error {
	if d.txCenter == 0 {
		return nil
	}
	err := errors.Join(d.Mute(), d.tx.powerDown())
	if err == nil {
		d.txCenter = 0
	}
	return err
}

// Close goes through every step whatever fails, since the last one also stops the radio.
func (d *device) Close() error {
	if d.closed {
		return nil
	}
	err := errors.Join(d.PowerDown(), d.stopReceiver())
	d.closed, d.txCenter = true, 0
	for _, p := range d.ports {
		err = errors.Join(err, p.close())
	}
	return errors.Join(err, d.conn.disconnect())
}
