package sim

import (
	"fmt"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/units"
)

const (
	// patience is how long Read collects small blocks for a caller who wants
	// more, as UHD does. Waking for each would cost more than the samples.
	patience = time.Millisecond
	// largestRead bounds the buffer of a caller who has fallen behind.
	largestRead = 1 << 18
)

type receiver struct {
	// depth is how long unread samples last.
	depth     time.Duration
	fullScale units.Watt
	floor     noiseFloor
	// quiet is what the radio delivers from empty air.
	quiet iq.Block

	on     bool
	center units.Hertz
	// Blocks count from first, and next is the oldest unread sample.
	first, next int64
	// views holds each primary's waveform at this center, once it has been heard.
	views  []view
	buffer []byte
}

func newReceiver(m *model, info sdr.Info, depth time.Duration) receiver {
	fullScale := info.Nominal.RX.Watts()
	thermal := float64(units.RoomTemperature.Power(info.SampleRate)/fullScale) * m.noiseFigure.Ratio()
	floor := noiseFloor{format: m.format, meanSquare: thermal + m.converterNoise.MeanSquare(), dc: m.dc}
	return receiver{depth: depth, fullScale: fullScale, floor: floor, quiet: quietTables.get(floor, noiseFloor.quantised)}
}

func (d *device) Listen(center units.Hertz) error {
	now := d.air.lock()
	defer d.air.mu.Unlock()
	if err := d.checkCanHear(); err != nil {
		return err
	}
	if err := d.checkCenter(center); err != nil {
		return err
	}
	settled := now + d.tune(&d.rx.center, center)
	if d.info.Timing.RetuneStopsTX {
		d.station.sent.erase(d.grid.index(now), d.grid.index(settled))
	}
	if d.rx.views == nil {
		d.rx.views = make([]view, len(d.air.others))
	}
	d.rx.on = true
	d.rx.first = d.grid.index(settled + d.info.Timing.Restart)
	d.rx.next = d.rx.first
	d.waitUntil(now, settled)
	return nil
}

func (d *device) Rest() error {
	d.air.lock()
	defer d.air.mu.Unlock()
	if d.closed() {
		return errClosed
	}
	d.rx.on = false
	return nil
}

func (d *device) Read(limit int) (iq.Block, error) {
	now := d.air.lock()
	defer d.air.mu.Unlock()
	if limit < 1 {
		return iq.Block{}, fmt.Errorf("cannot read %d samples", limit)
	}
	if err := d.checkStream(now); err != nil {
		return iq.Block{}, err
	}

	rx, block := &d.rx, int64(d.info.Timing.RXBlock)
	ready := d.delivered(now)
	if ready <= rx.next {
		wanted := rx.next + int64(min(limit, d.info.SampleRate.Samples(patience)))
		ready = rx.first + roundUp(wanted-rx.first, block)
		now = d.waitUntil(now, d.grid.time(ready))
	}

	n := int(min(ready-rx.next, int64(limit), largestRead))
	size := n * d.info.Format.Size()
	if len(rx.buffer) < size {
		rx.buffer = make([]byte, max(size, 2*len(rx.buffer)))
	}
	out := iq.Block{Format: d.info.Format, Data: rx.buffer[:size]}
	for done := 0; done < n; done += chunk {
		if done > 0 {
			now = d.breathe()
		}
		if err := d.checkStream(now); err != nil {
			return iq.Block{}, err
		}
		part := out.Slice(done, min(n, done+chunk))
		d.air.mixer.render(part, d)
		rx.next += int64(part.Len())
	}
	return out, nil
}

// band returns what the receiver is tuned to.
func (d *device) band() units.Band { return units.Band{Center: d.rx.center, Width: d.info.SampleRate} }

// delivered returns the end of the last whole block.
func (d *device) delivered(now time.Duration) int64 {
	block := int64(d.info.Timing.RXBlock)
	return d.rx.first + max(0, d.grid.index(now+1)-1-d.rx.first)/block*block
}

func (d *device) checkCanHear() error {
	switch {
	case d.closed():
		return errClosed
	case d.tx.keyed && d.info.Duplex == sdr.HalfDuplex:
		return sdr.ErrHalfDuplex
	}
	return nil
}

// checkStream skips to the present when it reports an overflow.
func (d *device) checkStream(now time.Duration) error {
	switch err := d.checkCanHear(); {
	case err != nil:
		return err
	case !d.rx.on:
		return sdr.ErrNotListening
	case now-d.grid.time(d.rx.next) > d.rx.depth:
		d.rx.next = d.delivered(now)
		return sdr.ErrOverflow
	}
	return nil
}

func roundUp(n, multiple int64) int64 { return (n + multiple - 1) / multiple * multiple }
