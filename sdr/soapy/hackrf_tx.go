//go:build cgo

package soapy

import (
	"errors"
	"fmt"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr/soapy/internal/capi"
	"github.com/coexistd/coexistd/units"
)

const (
	// hackRFTransfers is how many blocks libhackrf keeps in flight.
	hackRFTransfers = 4
	// hackRFBuffer is how many samples the firmware holds. It fills them before it starts.
	hackRFBuffer = 16384
	// hackRFFill is how long that takes over USB 2.
	hackRFFill = time.Millisecond
	// hackRFSlack is how late a write may be without an underrun.
	hackRFSlack = 10 * time.Millisecond
)

// A hackRFTransmitter drives a HackRF, local or remote.
//
// hackrf_start_tx fills its four transfers from the driver's ring at once, and
// the driver accepts no write before it has started. A plain burst would
// therefore open with four blocks of silence, 52 ms at 10 MS/s. So the first
// blocks are put into the ring by direct access, where that is possible, and the
// transmitter starts when they are there.
//
// From then on the radio sends one block after another, with a silent one for
// each that comes too late. Nothing reports the end, so it is reckoned. The
// driver would hold a part-filled block back, so it is only given whole ones.
type hackRFTransmitter struct {
	*port
	model  model
	buffer iq.Block
	// period is the duration of one block.
	period time.Duration
	// slots is the driver's ring, or nil if it cannot be preloaded.
	slots []iq.Block

	written int // in this burst
	// The burst began at start, and the last whole block written leaves the air at end.
	start, end time.Duration
	// deadline is that of the last write.
	deadline time.Duration
}

func newHackRFTransmitter(p *port, m model) *hackRFTransmitter {
	t := &hackRFTransmitter{port: p, model: m, buffer: p.newBlock(hackRFBlock), period: p.rate.Duration(hackRFBlock)}
	t.findSlots()
	return t
}

func (t *hackRFTransmitter) findSlots() {
	t.slots = nil
	if t.model.remote || t.format != iq.CS8 || t.stream.MTU != hackRFBlock {
		return
	}
	if slots := t.stream.Slots(); len(slots) > hackRFTransfers {
		t.slots = slots
	}
}

// lead is the blocks in flight, and enough to have the next one whole when it is fetched.
func (t *hackRFTransmitter) lead() time.Duration {
	return hackRFTransfers*t.period + roundUp(hackRFSlack, t.period)
}

func (t *hackRFTransmitter) timing() (latency, lead time.Duration, block int) {
	latency = hackRFTurn + hackRFFill
	if t.slots == nil {
		latency += hackRFTransfers * t.period
	}
	return latency, t.lead(), hackRFBlock
}

func (t *hackRFTransmitter) prepare(gain units.Decibel) error {
	if t.stream == nil {
		return errStreamLost
	}
	// An overall gain of 0 is the only way to send "amplifier off" while idle.
	if err := t.channel.SetGain(0); err != nil {
		return fmt.Errorf("turn the amplifier off: %w", err)
	}
	return t.setGain(gain)
}

func (t *hackRFTransmitter) setGain(gain units.Decibel) error {
	return setElements(t.channel, map[string]units.Decibel{"VGA": gain})
}

func (t *hackRFTransmitter) write(samples []complex64, deadline time.Duration) (taken int, err error) {
	if t.stream == nil {
		return 0, errStreamLost
	}
	t.deadline = deadline
	for taken < len(samples) && err == nil {
		if t.active {
			sleepUntil(t.end - clockTolerance(t.end-t.start) - 2*t.lead())
		}
		offset := t.written % hackRFBlock
		n := min(len(samples)-taken, t.inTime(t.blockStart())-offset)
		if n <= 0 {
			err = t.pad()
			break
		}
		iq.Encode(t.block().Slice(offset, offset+n), samples[taken:])
		if taken, t.written = taken+n, t.written+n; offset+n == hackRFBlock {
			err = t.submit()
		}
	}
	// A burst that has a deadline may be over without filling the transfers, and without a Drain.
	if err == nil && deadline != never && t.written%hackRFBlock == 0 {
		err = t.launchPreloaded()
	}
	return taken, err
}

func (t *hackRFTransmitter) preloading() bool { return t.slots != nil && !t.active }

// block returns the place of the block that is being filled.
func (t *hackRFTransmitter) block() iq.Block {
	if t.preloading() {
		return t.slots[t.written/hackRFBlock]
	}
	return t.buffer
}

// blockStart returns when that block would go on the air if it were handed over now.
func (t *hackRFTransmitter) blockStart() time.Duration {
	if !t.active {
		latency, _, _ := t.timing()
		return host.Now() + latency + t.rate.Duration(t.written/hackRFBlock*hackRFBlock)
	}
	// A block is fetched when the one four places ahead has gone into the firmware.
	fetched := t.end - (hackRFTransfers-1)*t.period - t.rate.Duration(hackRFBuffer)
	return t.end + roundUp(max(host.Now()-fetched, 0), t.period)
}

// inTime returns how many samples of a block that starts at a moment leave by the deadline.
func (t *hackRFTransmitter) inTime(start time.Duration) int {
	return min(max(t.rate.Samples(t.deadline-start), 0), hackRFBlock)
}

// silenceLate clears the rest of such a block. The process may have stalled since it was filled.
func (t *hackRFTransmitter) silenceLate(block iq.Block, start time.Duration) {
	clear(block.Slice(t.inTime(start), hackRFBlock).Data)
}

// pad completes a part-filled block with silence.
func (t *hackRFTransmitter) pad() error {
	offset := t.written % hackRFBlock
	if offset == 0 {
		return nil
	}
	clear(t.block().Slice(offset, hackRFBlock).Data)
	t.written += hackRFBlock - offset
	return t.submit()
}

// submit hands over the block that has just been filled.
func (t *hackRFTransmitter) submit() error {
	if t.preloading() {
		if t.written < hackRFTransfers*hackRFBlock {
			return nil
		}
		return t.launchPreloaded()
	}
	if !t.active {
		if err := t.launch(0); err != nil {
			return err
		}
	}
	t.silenceLate(t.buffer, t.blockStart())
	err := t.send(t.buffer, capi.Marks{}, stallLimit+t.period)
	t.end = t.blockStart() + t.period
	return err
}

// launchPreloaded starts the transmitter, if whole blocks are waiting for that and any of them is in time.
func (t *hackRFTransmitter) launchPreloaded() error {
	if !t.preloading() || t.written == 0 {
		return nil
	}
	blocks, start := t.written/hackRFBlock, host.Now()+hackRFTurn+hackRFFill
	if t.inTime(start) == 0 {
		t.written = 0
		return nil
	}
	for i, slot := range t.slots[:blocks] {
		t.silenceLate(slot, start+time.Duration(i)*t.period)
	}
	return t.launch(blocks)
}

// launch starts the transmitter on the given number of preloaded blocks.
//
// Acquiring a slot starts the transmitter and moves the ring's head, while
// releasing one only counts it as full. So the two are done in reverse.
func (t *hackRFTransmitter) launch(blocks int) error {
	for i := range blocks {
		if err := t.stream.QueueSlot(i); err != nil {
			return t.wrap("preload", err)
		}
	}
	if err := t.activate(); err != nil {
		return err
	}
	t.start = host.Now() + hackRFFill
	if blocks == 0 {
		t.end = t.start + hackRFTransfers*t.period
		return nil
	}
	t.end = t.start + time.Duration(blocks)*t.period
	for i := range blocks {
		slot, err := t.stream.ClaimSlot(callTimeout)
		if err == nil && slot != i {
			err = unusablef("this version of SoapyHackRF orders its buffers in an unknown way")
		}
		if err != nil {
			return t.wrap("preload", err)
		}
	}
	return nil
}

func (t *hackRFTransmitter) drain() error {
	if err := t.pad(); err != nil {
		return err
	}
	if err := t.launchPreloaded(); err != nil {
		return err
	}
	if !t.active {
		return t.mute()
	}
	t.takeEvents()
	sleepUntil(t.end + clockTolerance(t.end-t.start))
	if emptied := t.awaitEmptyRing(); !emptied || t.slots != nil {
		return t.mute()
	}
	t.written = 0
	return errors.Join(t.deactivate(), t.setGain(0))
}

// awaitEmptyRing waits for the underflow which shows that the last block has
// been fetched. That is long past unless the USB thread is running late. The
// wait is short, because the tail of a broken burst is worth less than a look
// at the channel.
func (t *hackRFTransmitter) awaitEmptyRing() bool {
	for deadline := host.Now() + t.period*3/4; host.Now() < deadline; {
		if _, err := t.stream.Status(time.Millisecond); !errors.Is(err, capi.Timeout) {
			return errors.Is(err, capi.Underflow)
		}
	}
	return false
}

// powerDown has nothing to add: a HackRF that is stopped is off.
func (t *hackRFTransmitter) powerDown() error { return nil }

func (t *hackRFTransmitter) mute() error { return errors.Join(t.stop(), t.setGain(0)) }

// stop stops the radio, which cancels the transfers in flight, and replaces the
// stream. Only that empties the ring, whose contents would open the next burst.
func (t *hackRFTransmitter) stop() error {
	if t.written == 0 && !t.active {
		return nil
	}
	t.written = 0
	var err error
	if t.model.remote {
		// A packet that arrives after the stop keys the radio again.
		err = t.setGain(0)
		host.Sleep(t.model.transit())
	}
	if err = errors.Join(err, t.close()); err == nil {
		err = t.open()
	}
	if err != nil {
		t.slots = nil
		return err
	}
	t.findSlots()
	t.active = t.model.remote // in case such a packet came
	return t.deactivate()
}
