package sim

import (
	"fmt"
	"math"
	"time"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/units"
)

// Write blocks above queueFull times Timing.Lead, until queueResume times are left.
const queueFull, queueResume = 4, 3

// gainSlack forgives the rounding of a gain that was computed.
const gainSlack units.Decibel = 1e-6

type transmitter struct {
	keyed   bool
	center  units.Hertz
	carrier carrier
	// started is set by a burst's first Write. Its samples have run without a
	// break from first up to next.
	started     bool
	first, next int64
	level       level
}

func (d *device) Key(center units.Hertz, gain units.Decibel) error {
	now := d.air.lock()
	defer d.air.mu.Unlock()
	tx := &d.tx
	err := d.checkKey(center, gain)
	if err != nil || center != tx.center {
		// What is queued was meant for a gain or a frequency that its owner has given up.
		now = d.mute(now)
	}
	if err != nil {
		return err
	}
	tx.carrier = d.air.referee.place(center, d.info.SampleRate)
	tx.carrier.fullScale = d.info.Nominal.TX.Add(gain).Watts()
	d.station.sent.setFullScale(d.grid.index(now), tx.carrier.fullScale)
	if d.info.Duplex == sdr.HalfDuplex {
		d.rx.on = false
	}
	tx.keyed = true
	d.waitUntil(now, now+d.tune(&tx.center, center))
	return nil
}

func (d *device) checkKey(center units.Hertz, gain units.Decibel) error {
	gains := d.station.model.txGain
	switch rung, ok := gains.floor(gain + gainSlack); {
	case d.closed():
		return errClosed
	case d.info.Duplex == sdr.ReceiveOnly:
		return sdr.ErrReceiveOnly
	case !ok || gain-rung > gainSlack:
		return fmt.Errorf("no transmit gain of %v: use 0 to %v in steps of %v", gain, gains.top, gains.step)
	}
	return d.checkCenter(center)
}

func (d *device) Write(samples []complex64) error {
	now := d.air.lock()
	defer d.air.mu.Unlock()
	tx, timing := &d.tx, d.info.Timing
	for {
		if end := d.grid.time(tx.next); tx.started && end-now > queueFull*timing.Lead {
			now = d.waitUntil(now, end-queueResume*timing.Lead)
		}
		switch {
		case d.closed():
			return errClosed
		case !tx.keyed:
			return sdr.ErrNotKeyed
		case len(samples) == 0:
			return nil
		}
		if !tx.started || d.grid.time(tx.next) < now {
			d.startRun(now)
		}
		n := min(len(samples), int(chunk-tx.next%chunk))
		d.station.sent.add(tx.next, samples[:n], tx.carrier, &tx.level)
		tx.next += int64(n)
		if samples = samples[n:]; len(samples) == 0 {
			return nil
		}
		now = d.breathe()
	}
}

// startRun starts the flow of samples, at the head of a burst or after an underrun.
func (d *device) startRun(now time.Duration) {
	if d.tx.started {
		d.station.underruns++
	}
	d.tx.started = true
	d.tx.first = d.grid.index(now + d.info.Timing.Latency)
	d.tx.next = d.tx.first
}

func (d *device) Drain() error {
	now := d.air.lock()
	defer d.air.mu.Unlock()
	padded := roundUp(d.tx.next-d.tx.first, int64(d.info.Timing.TXBlock))
	d.endBurst(now, d.tx.first+padded)
	return nil
}

func (d *device) Mute() error {
	now := d.air.lock()
	defer d.air.mu.Unlock()
	d.mute(now)
	return nil
}

func (d *device) mute(now time.Duration) time.Duration {
	return d.endBurst(now, min(d.tx.next, d.grid.index(now+d.station.model.stop)))
}

// endBurst discards the samples from end on, waits for those before it, and returns the time.
func (d *device) endBurst(now time.Duration, end int64) time.Duration {
	if d.tx.started {
		d.station.sent.erase(end, math.MaxInt64)
		now = d.waitUntil(now, d.grid.time(end))
	}
	d.tx.keyed, d.tx.started = false, false
	return now
}
