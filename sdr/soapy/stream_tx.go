//go:build cgo

package soapy

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr/soapy/internal/capi"
	"github.com/coexistd/coexistd/units"
)

const (
	// burstLead rides out the scheduling delays of an ordinary kernel.
	burstLead = 4 * time.Millisecond
	// burstPiece is the most that goes into one write.
	burstPiece = time.Millisecond

	ackPoll = 100 * time.Microsecond
	// lateAck is how long an acknowledgement is awaited from a radio that has given one before.
	lateAck = 50 * time.Millisecond
	// A radio that has given none is awaited for firstAck, in its first ackTrials bursts.
	firstAck  = 5 * time.Millisecond
	ackTrials = 3

	// gainTolerance allows for a radio whose real steps differ from those it reports.
	gainTolerance = 0.5
)

// A burstTransmitter drives a USRP, or any radio that is not known better. On a
// USRP only a write marked END_BURST ends a burst, and nothing can take queued
// samples back, so the queue is kept short.
type burstTransmitter struct {
	*port
	conn      connection
	model     model
	lead      time.Duration
	buffer    iq.Block
	clamped   []complex64
	leastGain units.Decibel
	gain      units.Decibel // NaN while unknown

	// The queue has run without a break since runStart, and runs dry at runEnd.
	runStart, runEnd time.Duration
	acks             bool
	missedAcks       int
}

func newBurstTransmitter(p *port, c connection, m model, leastGain units.Decibel) *burstTransmitter {
	piece := max(p.rate.Samples(burstPiece), 1)
	t := &burstTransmitter{
		port: p, conn: c, model: m, lead: burstLead,
		buffer: p.newBlock(piece), leastGain: leastGain, gain: units.Decibel(math.NaN()),
	}
	if m.remote {
		t.lead += m.transit()
	}
	if p.format == iq.CF32 {
		t.clamped = make([]complex64, piece)
	}
	return t
}

func (t *burstTransmitter) timing() (latency, lead time.Duration, block int) {
	return t.model.transit(), t.lead, 1
}

func (t *burstTransmitter) prepare(gain units.Decibel) error { return t.setGain(gain) }

func (t *burstTransmitter) setGain(gain units.Decibel) error {
	if gain == t.gain {
		return nil
	}
	t.gain = units.Decibel(math.NaN())
	err := t.channel.SetGain(float64(gain))
	if err == nil {
		// UHD logs from a thread of its own, so only the gain itself tells of a failure.
		got := units.Decibel(t.channel.Gain())
		if err = t.conn.QueryError(); err == nil && got > gain+gainTolerance {
			err = fmt.Errorf("the radio is at %v instead", got)
		}
	}
	if err != nil {
		return fmt.Errorf("set transmit gain to %v: %w", gain, err)
	}
	t.gain = gain
	return nil
}

func (t *burstTransmitter) write(samples []complex64) error {
	if len(samples) > 0 && !t.active {
		if err := t.activate(); err != nil {
			return err
		}
	}
	for len(samples) > 0 {
		block := t.encode(samples)
		samples = samples[block.Len():]
		sleepUntil(t.runEnd - clockTolerance(t.runEnd-t.runStart) - 2*t.lead)
		if err := t.queue(block, false); err != nil {
			return err
		}
	}
	return nil
}

// encode converts the first piece of samples. Drivers wrap floats beyond ±1 around.
func (t *burstTransmitter) encode(samples []complex64) iq.Block {
	if t.clamped == nil {
		return iq.Encode(t.buffer, samples)
	}
	piece := t.clamped[:min(len(samples), len(t.clamped))]
	for i := range piece {
		piece[i] = complex(saturate(real(samples[i])), saturate(imag(samples[i])))
	}
	return iq.View(piece)
}

func saturate(x float32) float32 {
	if math.IsNaN(float64(x)) {
		return 0
	}
	return min(max(x, -1), 1)
}

func (t *burstTransmitter) queue(block iq.Block, endBurst bool) error {
	if now := host.Now(); now > t.runEnd {
		t.runStart, t.runEnd = now, now
	}
	err := t.send(block, endBurst, stallLimit)
	t.runEnd = max(t.runEnd+t.rate.Duration(block.Len()), host.Now())
	return err
}

func (t *burstTransmitter) drain() error {
	if !t.active {
		return nil
	}
	t.forgetEvents()
	// The marker carries one silent sample. SoapyUHD calls an empty write a
	// timeout, which a SoapyRemote server would retry for ever.
	if err := t.queue(t.encode([]complex64{0}), true); err != nil {
		// Whatever is stuck in the radio should come out faint, if it ever does.
		return errors.Join(err, t.setGain(t.leastGain), t.deactivate())
	}
	tolerance := clockTolerance(t.runEnd - t.runStart)
	sleepUntil(t.runEnd - tolerance)
	if !t.awaitAck(2 * tolerance) {
		sleepUntil(t.runEnd + tolerance + t.model.transit())
	}
	return t.deactivate()
}

// awaitAck reports whether the radio has confirmed the end of the burst. Not all radios do.
func (t *burstTransmitter) awaitAck(extra time.Duration) bool {
	limit := extra
	switch {
	case t.acks:
		limit += lateAck
	case t.missedAcks < ackTrials:
		limit += firstAck
	default:
		return false
	}
	for deadline := host.Now() + limit; ; {
		late := host.Now() > deadline
		ended, err := t.stream.Status(ackPoll)
		switch {
		case ended:
			t.acks = true
			return true
		case errors.Is(err, capi.NotSupported):
			t.acks, t.missedAcks = false, ackTrials
			return false
		case late:
			t.missedAcks++
			return false
		}
	}
}

// mute turns the gain down first, which acts at once on the few milliseconds that are queued.
func (t *burstTransmitter) mute() error {
	if !t.active {
		return nil
	}
	return errors.Join(t.setGain(t.leastGain), t.drain())
}
