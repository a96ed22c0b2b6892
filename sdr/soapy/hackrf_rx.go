//go:build cgo

package soapy

import (
	"bytes"
	"errors"
	"strconv"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr/soapy/internal/capi"
	"github.com/coexistd/coexistd/units"
)

const (
	// hackRFBlock is the number of samples in one USB transfer, and in one slot of the driver's rings.
	hackRFBlock = 131072
	// hackRFSettle is discarded after every start. There is no signal that the tuner has settled.
	hackRFSettle = time.Millisecond
	// hackRFTurn allows for the USB requests that stop one direction and start the other.
	hackRFTurn = 2 * time.Millisecond
)

// spent marks a slot that holds no new samples. No ADC produces these bytes.
var spent = []byte("\x80\x7f slot is spent \x7f\x80")

// A hackRFReceiver reads a local HackRF. Starting the stream empties the
// driver's ring, provided that no slot was left half read.
//
// If a transfer completes while a slot is held, the driver skips a slot and
// later delivers whatever that held, perhaps from another channel. So slots are
// held for the shortest time, and marked as spent until the driver refills them.
type hackRFReceiver struct {
	*port
	amp    bool
	slots  []iq.Block
	buffer iq.Block
	skip   int
}

func newHackRFReceiver(p *port, amp bool) *hackRFReceiver {
	return &hackRFReceiver{port: p, amp: amp, slots: p.stream.Slots(), buffer: p.newBlock(p.stream.MTU)}
}

func (r *hackRFReceiver) timing() (restart time.Duration, block int) {
	if r.amp {
		return hackRFTurn + r.rate.Duration(hackRFBlock), hackRFBlock
	}
	return hackRFTurn + hackRFSettle, hackRFBlock - r.rate.Samples(hackRFSettle)
}

func (r *hackRFReceiver) start() error {
	for _, slot := range r.slots {
		copy(slot.Data, spent)
	}
	began := host.Now()
	if err := r.activate(); err != nil {
		return err
	}
	r.skip = r.rate.Samples(hackRFSettle)
	if !r.amp {
		return nil
	}
	// The driver sends AMP only while it streams, so the first blocks lack it.
	err := setElements(r.channel, map[string]units.Decibel{"AMP": 14})
	r.skip = roundUp(r.skip+r.rate.Samples(host.Now()-began), hackRFBlock)
	return err
}

func (r *hackRFReceiver) fetch(int) (capi.Delivery, error) {
	if r.slots == nil {
		got, err := read(r.stream, r.buffer)
		return discard(got, &r.skip), err
	}
	slot, err := r.stream.TakeSlot(callTimeout)
	if err != nil {
		return capi.Delivery{}, err
	}
	if bytes.HasPrefix(slot.Data, spent) {
		return capi.Delivery{}, capi.Overflow
	}
	copy(r.buffer.Data, slot.Data)
	copy(slot.Data, spent)
	return discard(capi.Delivery{Block: r.buffer}, &r.skip), nil
}

func (r *hackRFReceiver) rest() error { return r.stop() }

func (r *hackRFReceiver) stop() error {
	var err error
	if r.amp && r.active {
		// When the driver reopens a radio to transmit, it restores the receiver's AMP.
		err = setElements(r.channel, map[string]units.Decibel{"AMP": 0})
	}
	return errors.Join(err, r.deactivate())
}

// discard drops up to *skip samples from the start of got, and counts them off.
func discard(got capi.Delivery, skip *int) capi.Delivery {
	n := min(*skip, got.Len())
	*skip -= n
	got.Block = got.Slice(n, got.Len())
	return got
}

func roundUp[T int | time.Duration](value, unit T) T { return (value + unit - 1) / unit * unit }

// A remoteHackRFReceiver reads a HackRF behind a SoapyRemote server. The server
// reads for as long as the stream is open, and each read restarts a stopped
// receiver, even against the transmitter. Only a full flow-control window makes
// it pause. So to stop is to let the window fill and then deactivate, and to
// start is to read again.
type remoteHackRFReceiver struct {
	*port
	buffer iq.Block
	// window is the most samples that can be on their way from the server.
	window   int
	lastRead time.Duration
	skip     int
}

// parkMargin allows for the server's scheduling.
const parkMargin = 10 * time.Millisecond

func newRemoteHackRFReceiver(p *port) *remoteHackRFReceiver {
	// The stream's setup has already parsed this.
	window, _ := strconv.ParseFloat(p.args["remote:window"], 64)
	p.active = true
	return &remoteHackRFReceiver{
		port: p, buffer: p.newBlock(p.stream.MTU), window: int(window) / p.format.Size(), lastRead: host.Now(),
	}
}

// stale is the most that precedes the first good sample: the window, the rest
// of the block that the server was reading, and the settling.
func (r *remoteHackRFReceiver) stale() int {
	return r.window + hackRFBlock + r.rate.Samples(hackRFSettle)
}

// parking is the longest that the server takes to fill the window.
func (r *remoteHackRFReceiver) parking() time.Duration {
	return r.rate.Duration(roundUp(r.window, hackRFBlock)) + parkMargin
}

func (r *remoteHackRFReceiver) timing() (restart time.Duration, block int) {
	return hackRFTurn + r.rate.Duration(r.stale()) + r.parking(), r.stream.MTU
}

// start leaves the activation to the server. Doing it here would reset the
// driver's count of slots while the server still holds one.
func (r *remoteHackRFReceiver) start() error {
	r.active, r.skip = true, r.stale()
	return nil
}

func (r *remoteHackRFReceiver) fetch(int) (capi.Delivery, error) {
	got, err := read(r.stream, r.buffer)
	r.lastRead = host.Now()
	return discard(got, &r.skip), err
}

func (r *remoteHackRFReceiver) rest() error { return r.stop() }

func (r *remoteHackRFReceiver) stop() error {
	if r.active {
		sleepUntil(r.lastRead + r.parking())
	}
	return r.deactivate()
}
