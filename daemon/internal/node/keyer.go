package node

import (
	"fmt"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/daemon/internal/waveform"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/sdr"
)

const (
	// expiryMargin ends a burst this long before its Grant does, in case the
	// radio is slower than its driver says.
	expiryMargin = 5 * time.Millisecond
	// drainLead is how long before its end a burst is closed. Until then, the
	// node stays free to attend to a Grant that cuts it short.
	drainLead = 3 * time.Millisecond
	// leastChunk bounds how often the transmitter is fed, and is the shortest burst worth starting.
	leastChunk = time.Millisecond
)

// A keyer is the transmitter of the node's own radio.
type keyer struct {
	*surroundings
	// source is nil if only the test waveform is sent.
	source Source

	// radio is nil unless one is open that can transmit.
	radio  *radio
	powers protocol.Levels
	tests  map[*channel]*waveform.Test
	buffer []complex64

	burst *burst // nil outside one
	last  burst
	// poweredOn is where the transmitter may leak a carrier between bursts, or nil.
	poweredOn *channel
}

// A burst is one stretch of transmission within a frame.
type burst struct {
	permit
	step
	began time.Duration
	// queuedUntil is when the samples written so far will all have been radiated.
	queuedUntil time.Duration
	// padded says that silence is queued after them.
	padded bool
}

func (k *keyer) enabled() bool {
	return k.cfg.Transmit.Enabled && k.cfg.Node.Role == config.Transmitter
}
func (*keyer) controlled() bool                       { return true }
func (*keyer) obeyDelay() time.Duration               { return 0 }
func (k *keyer) levels() protocol.Levels              { return k.powers }
func (k *keyer) lastBurst() (*channel, time.Duration) { return k.last.channel, k.last.queuedUntil }

func (k *keyer) signal() protocol.Signal {
	if k.source != nil {
		return protocol.ModemSignal
	}
	return protocol.TestSignal
}

func (k *keyer) attach(r *radio, channels channels) (err error) {
	if r.info.Duplex == sdr.ReceiveOnly || !k.enabled() {
		return nil
	}
	// A modem's signal has the width that it was designed for only at its own rate.
	if asked := k.cfg.Radio.SampleRate; k.source != nil && max(asked/r.info.SampleRate, r.info.SampleRate/asked) > 1.001 {
		return fmt.Errorf("it runs at %v instead of %v, which would distort the modem's signal", r.info.SampleRate, asked)
	}
	if k.powers, err = r.scale.levels(channels); err != nil {
		return err
	}
	k.radio, k.tests = r, map[*channel]*waveform.Test{}
	for _, ch := range channels {
		k.tests[ch] = waveform.NewTest(r.info.SampleRate, ch.Band.Width, k.cfg.Transmit.Level, k.seed())
	}
	return nil
}

func (k *keyer) detach() {
	k.endBurst()
	k.radio, k.powers, k.poweredOn = nil, protocol.Levels{}, nil
}

func (k *keyer) onAir(g *protocol.Grant) (step, bool) {
	if k.burst != nil {
		return k.burst.step, true
	}
	return k.last.step, k.last.order == g.Order && k.Now()-k.last.queuedUntil < 3*g.Schedule.Period+g.Schedule.LongestQuiet()
}

// allowed returns the gate's permit and the gain that keeps to it, if there are both.
func (k *keyer) allowed(g gate) (permit, step, bool) {
	p, ok := g.permit()
	switch {
	case !ok:
		return permit{}, step{}, false
	case k.burst != nil && k.burst.order == p.order:
		return p, k.burst.step, true
	}
	gain, ok := k.radio.scale.stepBelow(p.channel.Band.Center, p.order.Power)
	return p, gain, ok
}

func (k *keyer) obey(g gate) error {
	if k.burst != nil {
		if err := k.steer(g); err != nil {
			return err
		}
	}
	if k.burst != nil || k.poweredOn == nil || k.poweredOn == k.radio.linkOn() {
		return nil
	}
	k.poweredOn = nil
	if err := k.radio.powerDown(); err != nil {
		return fmt.Errorf("powering the transmitter down: %w", err)
	}
	return nil
}

// steer changes the gain of the burst in progress, or cuts it short.
func (k *keyer) steer(g gate) error {
	b := k.burst
	p, gain, ok := k.allowed(g)
	if !ok || p.channel != b.channel || p.order.Sounding != b.order.Sounding {
		err := k.radio.Mute()
		k.takeBack(k.radio.info.SampleRate.Samples(max(b.queuedUntil-k.Now(), 0)))
		k.endBurst()
		return err
	}
	b.order = p.order
	if gain == b.step {
		return nil
	}
	b.step = gain
	return k.radio.Key(p.channel.Band.Center, gain.gain)
}

// takeBack returns to the user's modem the samples that a burst was cut short of.
func (k *keyer) takeBack(samples int) {
	if k.source != nil && !k.burst.order.Sounding {
		k.source.TakeBack(samples)
	}
}

func (k *keyer) endBurst() {
	if b := k.burst; b != nil {
		b.queuedUntil = min(b.queuedUntil, k.Now())
		k.counters.AirTime += status.SecondsOf(max(b.queuedUntil-b.began, 0))
		k.burst, k.last = nil, *b
		k.radio.reviewLatency()
	}
}

// worthStarting reports whether a burst begun at the time now would last long enough before the time to.
func (k *keyer) worthStarting(now, to time.Duration) bool {
	return k.room(now, to) >= max(k.radio.info.SampleRate.Samples(leastChunk), 1)
}

// room returns how many samples, written at the time now, would be radiated by the time to.
func (k *keyer) room(now, to time.Duration) int {
	info := k.radio.info
	// A modem gets whole blocks only: a receiver like this radio reads no others, and would miss the rest.
	if cutOff := cutOffTime(info); cutOff > 0 && k.source == nil {
		return max(info.SampleRate.Samples(to-cutOff-k.nextOnAir(now)), 0)
	}
	samples := max(info.SampleRate.Samples(to-k.nextOnAir(now)), 0)
	return samples - samples%info.Timing.TXBlock
}

// cutOffTime is zero for a radio whose blocks are short. One with long blocks
// would lose much of each frame to the last that does not fit. That block is
// filled up with silence instead, and the radio is given this long to be muted in it.
func cutOffTime(info sdr.Info) time.Duration {
	if info.SampleRate.Duration(info.Timing.TXBlock) <= 2*leastChunk {
		return 0
	}
	return time.Millisecond
}

// nextOnAir returns when a sample written at the time now would be radiated.
func (k *keyer) nextOnAir(now time.Duration) time.Duration {
	next := now + k.radio.info.Timing.Latency
	if k.burst != nil {
		next = max(next, k.burst.queuedUntil)
	}
	return next
}

// transmit sends one burst, until the window closes or obey cuts it short.
func (k *keyer) transmit(g gate, p permit, gain step) error {
	if err := k.radio.Key(p.channel.Band.Center, gain.gain); err != nil {
		return fmt.Errorf("keying the transmitter: %w", err)
	}
	k.burst, k.poweredOn = &burst{permit: p, step: gain, began: k.nextOnAir(k.Now())}, p.channel
	timing := k.radio.info.Timing
	full := timing.Lead + max(leastChunk, timing.Lead/4)
	ahead := full
	if timing.DropsLate {
		// The burst is reckoned from the end of its first write, so a long one would make it end early.
		ahead = leastChunk
	}
	for ; ; ahead = full {
		if err := g.attend(); err != nil || k.burst == nil {
			return err
		}
		more, err := k.feed(g, ahead)
		if err != nil {
			return err
		}
		if !more {
			return k.drain(g)
		}
		g.nap(k.burst.queuedUntil - timing.Latency - timing.Lead)
	}
}

// feed tops the radio's queue up to the given length, and reports whether the
// window has room for more. Nothing is ever queued that would be radiated after
// the window, so a node that stalls falls silent by itself.
func (k *keyer) feed(g gate, ahead time.Duration) (more bool, err error) {
	info, b, now := k.radio.info, k.burst, k.Now()
	_, to := g.window()
	room := k.room(now, to)
	wanted := info.SampleRate.Samples(now + info.Timing.Latency + ahead - k.nextOnAir(now))
	count := min(roundUp(max(wanted, 0), info.Timing.TXBlock), room)
	if count == 0 {
		return room > 0, nil
	}

	padded := roundUp(count, info.Timing.TXBlock)
	if len(k.buffer) < padded {
		k.buffer = make([]complex64, padded)
	}
	samples := k.buffer[:count]
	clear(k.buffer[count:padded])
	if k.source == nil || b.order.Sounding {
		k.tests[b.channel].Fill(samples, room)
	} else {
		k.source.Fill(samples, room)
	}
	taken, err := k.radio.writeBy(k.buffer[:padded], to)
	if err != nil {
		return false, fmt.Errorf("transmitting: %w", err)
	}
	if taken < count {
		k.takeBack(count - taken)
		count, room = taken, taken
	}
	if count > 0 {
		b.queuedUntil = k.nextOnAir(k.Now()) + info.SampleRate.Duration(count)
		b.padded = count%info.Timing.TXBlock != 0
	}
	return count < room && !b.padded, nil
}

func (k *keyer) drain(g gate) error {
	end, at := k.radio.Drain, k.burst.queuedUntil-k.radio.info.Timing.Latency-drainLead
	if k.burst.padded {
		end, at = k.radio.Mute, k.burst.queuedUntil
	}
	if err := g.waitUntil(at); err != nil || k.burst == nil {
		return err
	}
	if err := end(); err != nil {
		return fmt.Errorf("ending a burst: %w", err)
	}
	k.endBurst()
	return nil
}
