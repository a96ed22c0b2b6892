//go:build cgo

package soapy

import (
	"errors"
	"math"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/units"
)

const (
	// burstLead rides out the scheduling delays of an ordinary kernel.
	burstLead = 4 * time.Millisecond
	// timedLead rides out those of a busy one. A radio that keeps to deadlines can be trusted with more.
	timedLead = 10 * time.Millisecond
	// burstPiece is the most that goes into one write.
	burstPiece = time.Millisecond
	// fullScale is the most that 12 bits hold. A bladeRF's driver makes 2048 of 1, which wraps around.
	fullScale = 2047.0 / 2048
)

// A burstTransmitter drives any radio but a HackRF. Only a write marked
// END_BURST ends a burst, and nothing can take queued samples back, so the queue
// is kept short.
type burstTransmitter struct {
	*port
	model    model
	gain     *txGain
	timeline timeline
	lead     time.Duration
	// block is how many samples the driver may hold back until it has them all.
	block           int
	buffer, silence iq.Block
	clamped         []complex64

	// run is open from a burst's first write to its end marker.
	run      run
	open     bool
	deadline time.Duration
	// goneBy is when all has left a radio that sends late samples, had each write reached it only as it returned.
	goneBy time.Duration
}

// A run is samples that follow each other on the air without a break.
type run struct {
	start   time.Duration
	samples int
}

// newBurstTransmitter leaves the transmitter powered down. clock is nil unless the radio is to time the bursts.
func newBurstTransmitter(p *port, m model, gain *txGain, clock *radioClock) (*burstTransmitter, error) {
	t := &burstTransmitter{port: p, model: m, gain: gain, lead: burstLead, block: 1}
	if clock != nil {
		t.timeline, t.lead = newRadioTimeline(p, m, clock), timedLead
	} else {
		t.timeline, t.block = &hostTimeline{port: p, model: m}, p.stream.MTU
		t.lead += p.rate.Duration(t.block)
	}
	if m.remote {
		t.lead += m.transit()
	}
	piece := max(p.rate.Samples(burstPiece), 1)
	t.buffer, t.silence = p.newBlock(piece), p.newBlock(t.block)
	iq.Encode(t.silence, make([]complex64, t.block))
	if p.format == iq.CF32 {
		t.clamped = make([]complex64, piece)
	}
	return t, t.powerDown()
}

func (t *burstTransmitter) timing() (latency, lead time.Duration, block int) {
	return t.timeline.latency(), t.lead, t.block
}

// prepare powers up at the least gain, and after tuning: a Lime calibrates when its stream first starts.
func (t *burstTransmitter) prepare(gain units.Decibel) error {
	if t.stream == nil {
		if err := t.gain.lower(); err != nil {
			return err
		}
		if err := t.port.open(); err != nil {
			return err
		}
	}
	if !t.active {
		if err := t.activate(); err != nil {
			return err
		}
	}
	return t.setGain(gain)
}

func (t *burstTransmitter) setGain(gain units.Decibel) error { return t.gain.set(gain) }

// end returns when the queue runs dry.
func (t *burstTransmitter) end() time.Duration { return t.run.start + t.rate.Duration(t.run.samples) }

// latestEnd allows for the errors of the clocks, and for writes that stalled.
func (t *burstTransmitter) latestEnd() time.Duration {
	return max(t.end()+t.timeline.error(), t.goneBy) + clockTolerance(t.end()-t.run.start)
}

// dry reports whether a sample that is written now would miss the end of the queue.
func (t *burstTransmitter) dry() bool { return host.Now()+t.timeline.latency() > t.end() }

func (t *burstTransmitter) write(samples []complex64, deadline time.Duration) (taken int, err error) {
	for taken < len(samples) {
		block := t.encode(samples[taken:])
		sleepUntil(t.end() - clockTolerance(t.end()-t.run.start) - t.timeline.latency() - 2*t.lead)
		if !t.open || t.dry() {
			if err := t.beginRun(); err != nil {
				return taken, err
			}
		}
		room := t.rate.Samples(deadline - t.latestEnd() - clockTolerance(burstPiece))
		if room <= 0 {
			break
		}
		block = block.Slice(0, min(room, block.Len()))
		t.open, t.deadline = true, deadline
		if err := t.queue(block, false); err != nil {
			return taken, err
		}
		taken += block.Len()
	}
	return taken, nil
}

// beginRun starts a burst, or goes on with one whose queue has run dry.
func (t *burstTransmitter) beginRun() error {
	if t.open && t.model.dropsLate() {
		// After an underrun the radio swallows one packet, so let that be an end marker.
		if err := t.mark(); err != nil {
			return err
		}
	}
	start, err := t.timeline.begin(t.end())
	if err == nil {
		t.run = run{start, t.run.samples % t.block}
	}
	return err
}

// encode converts the first piece of samples. Drivers wrap floats beyond full scale around.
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
	return min(max(x, -1), fullScale)
}

func (t *burstTransmitter) queue(block iq.Block, endBurst bool) error {
	marks := t.timeline.stamp(t.end())
	marks.EndBurst = endBurst
	held := t.rate.Duration(t.run.samples % t.block)
	t.run.samples += block.Len()
	err := t.send(block, marks, stallLimit)
	if !t.model.dropsLate() {
		t.goneBy = max(t.goneBy, host.Now()+t.model.transit()+held) + t.rate.Duration(block.Len())
	}
	return err
}

// mark ends the burst on silence that fills the driver's block. SoapyUHD calls an
// empty write a timeout, which a SoapyRemote server would retry for ever.
func (t *burstTransmitter) mark() error {
	err := t.queue(t.silence.Slice(0, max(roundUp(t.run.samples, t.block)-t.run.samples, 1)), true)
	t.open = err != nil
	return err
}

func (t *burstTransmitter) drain() error {
	if err := t.finish(); err != nil {
		return err
	}
	if t.model.idlesSilent() {
		return nil // changing the gain twice a frame would cost air time, for nothing
	}
	return t.gain.lower()
}

// mute turns the gain down first, which acts at once on the few milliseconds that are queued.
func (t *burstTransmitter) mute() error { return errors.Join(t.gain.lower(), t.finish()) }

// finish ends the burst, and returns when it has left.
func (t *burstTransmitter) finish() (err error) {
	if t.open {
		if held := t.run.samples % t.block; held > 0 && t.dry() {
			// The marker releases what the driver holds back, and that may be too late now.
			if err = t.beginRun(); t.latestEnd() > t.deadline {
				err = errors.Join(err, t.gain.lower())
			}
		}
		t.timeline.ending()
		if err = errors.Join(err, t.mark()); err != nil {
			// Whatever is stuck in the radio should come out faint, if it ever does.
			t.open = false
			return errors.Join(err, t.gain.lower(), t.deactivate())
		}
		sleepUntil(t.latestEnd())
		t.timeline.ended()
	}
	t.run.start, t.run.samples = t.end(), 0
	if t.model.family == lime {
		return nil // stopping joins threads, for up to a second, and leaves the carrier on
	}
	return t.deactivate()
}

func (t *burstTransmitter) powerDown() error {
	err := t.gain.lower()
	if t.model.idlesSilent() {
		return err // a new stream would disturb the receiver
	}
	return errors.Join(err, t.close())
}
