package node

import (
	"fmt"
	"time"

	"github.com/coexistd/coexistd/daemon/internal/protocol"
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

// A burst is one stretch of transmission within a frame.
type burst struct {
	channel *channel
	order   protocol.Order
	step
	began time.Duration
	// queuedUntil is when the samples written so far will all have been radiated.
	queuedUntil time.Duration
}

// permitted returns the gain at which the node may transmit now, if it may. It
// holds every condition on transmitting but the bounds in time, which are window's.
func (n *Node) permitted() (*channel, step, bool) {
	if !n.current() || !n.grant.Transmit || n.silence() != "" {
		return nil, step{}, false
	}
	ch := n.radio.channel(n.grant.Channel)
	if lookedThisFrame := ch.lookedAt > n.start()-n.frame.schedule.Look; !lookedThisFrame {
		return nil, step{}, false
	}
	if b := n.burst; b != nil && b.order == n.grant.Order {
		return ch, b.step, true
	}
	gain, ok := n.radio.scale.stepBelow(ch.Band.Center, n.grant.Power)
	return ch, gain, ok
}

// window returns the times between which samples may be on air. The quiet
// periods are widened by this node's clock error, and by the guard for the listeners'.
func (n *Node) window() (from, to time.Duration) {
	r := n.radio
	widening := n.frame.guard + n.zone.errorAt(n.end())
	if !n.frame.alone {
		from = n.quietEnd() + widening
	}
	to = n.end() - widening
	if r.info.Timing.RetuneStopsTX && r.tuned != n.assigned().hops[0].Center {
		to -= r.needs.Retune + r.info.Timing.Restart
	}
	return from, min(to, n.grant.Expires-expiryMargin)
}

// enforce brings a burst in progress into line with the latest Grant.
func (n *Node) enforce() error {
	b := n.burst
	if b == nil {
		return nil
	}
	ch, gain, ok := n.permitted()
	if !ok || ch != b.channel || n.grant.Sounding != b.order.Sounding {
		err := n.radio.Mute()
		n.takeBack(n.radio.info.SampleRate.Samples(max(b.queuedUntil-n.now(), 0)))
		n.endBurst(n.now())
		return err
	}
	b.order = n.grant.Order
	if gain == b.step {
		return nil
	}
	b.step = gain
	return n.radio.Key(ch.Band.Center, gain.gain)
}

// takeBack returns to the user's modem the samples that a burst was cut short of.
func (n *Node) takeBack(samples int) {
	if n.opts.Source != nil && !n.burst.order.Sounding {
		n.opts.Source.TakeBack(samples)
	}
}

func (n *Node) endBurst(at time.Duration) {
	if b := n.burst; b != nil {
		b.queuedUntil = min(b.queuedUntil, at)
		n.counters.AirTime += status.SecondsOf(max(b.queuedUntil-b.began, 0))
		n.burst, n.lastBurst = nil, *b
	}
}

// transmitPeriod is a transmitter's time between two quiet periods. Permission
// may come at any point in it.
func (n *Node) transmitPeriod() error {
	r := n.radio
	spare, err := n.prepareSpareLook()
	for err == nil {
		if err = n.attend(); err != nil || !n.current() {
			break
		}
		from, to := n.window()
		opens := from - r.info.Timing.Latency
		_, _, ok := n.permitted()
		switch {
		case n.room(max(n.now(), opens), to) < max(r.info.SampleRate.Samples(leastChunk), 1):
			return nil
		case n.now() < opens:
			n.nap(opens)
		case ok:
			err, spare = n.runBurst(spare), nil
		default:
			n.nap(n.end() - n.frame.schedule.Period/4)
			if n.now() >= n.end()-n.frame.schedule.Period/4 {
				return nil
			}
		}
	}
	return err
}

// prepareSpareLook picks a backup channel for a full-duplex radio to sense
// while it transmits, halfway between the visits in long quiet periods. If
// tuning would interrupt the burst, it is done now.
func (n *Node) prepareSpareLook() (*channel, error) {
	r, f := n.radio, n.frame
	spare, timing := n.spareChannel(), r.info.Timing
	switch {
	case r.info.Duplex != sdr.FullDuplex || spare == nil || len(spare.hops) > 1 || f.schedule.Long(f.number):
		return nil, nil
	case !timing.RetuneStopsTX:
		return spare, nil
	case f.number%f.schedule.LongEvery == f.schedule.LongEvery/2 && n.grant.Transmit:
		return spare, r.pretune(spare)
	}
	return nil, nil
}

// room returns how many samples, written at the time now, would be radiated by the time to.
func (n *Node) room(now, to time.Duration) int {
	info := n.radio.info
	samples := max(info.SampleRate.Samples(to-n.nextOnAir(now)), 0)
	return samples - samples%info.Timing.TXBlock
}

// nextOnAir returns when a sample written at the time now would be radiated.
func (n *Node) nextOnAir(now time.Duration) time.Duration {
	next := now + n.radio.info.Timing.Latency
	if n.burst != nil {
		next = max(next, n.burst.queuedUntil)
	}
	return next
}

// runBurst transmits until the window closes or enforce cuts it short.
func (n *Node) runBurst(spare *channel) error {
	r, timing := n.radio, n.radio.info.Timing
	ch, gain, _ := n.permitted()
	if err := r.Key(ch.Band.Center, gain.gain); err != nil {
		return fmt.Errorf("keying the transmitter: %w", err)
	}
	n.burst = &burst{channel: ch, order: n.grant.Order, step: gain, began: n.nextOnAir(n.now())}

	if spare != nil {
		if err := n.lookWhileKeyed(spare); err != nil {
			return err
		}
	}
	for {
		if err := n.attend(); err != nil || n.burst == nil {
			return err
		}
		more, err := n.feed(timing.Lead + max(leastChunk, timing.Lead/4))
		if err != nil {
			return err
		}
		if !more {
			return n.drain()
		}
		n.nap(n.burst.queuedUntil - timing.Latency - timing.Lead)
	}
}

func (n *Node) lookWhileKeyed(ch *channel) error {
	r, timing := n.radio, n.radio.info.Timing
	away := r.needs.Look
	if !timing.RetuneStopsTX {
		away += 2 * timing.Retune
	}
	if _, err := n.feed(timing.Lead + away); err != nil {
		return err
	}
	if err := n.look(ch, anyTime); err != nil || timing.RetuneStopsTX {
		return err
	}
	return r.pretune(n.burst.channel)
}

// feed tops the radio's queue up to the given length, and reports whether the
// window has room for more. Nothing is ever queued that would be radiated after
// the window, so a node that stalls falls silent by itself.
func (n *Node) feed(ahead time.Duration) (more bool, err error) {
	r, b := n.radio, n.burst
	now := n.now()
	_, to := n.window()
	room := n.room(now, to)
	wanted := r.info.SampleRate.Samples(now + r.info.Timing.Latency + ahead - n.nextOnAir(now))
	count := min(roundUp(max(wanted, 0), r.info.Timing.TXBlock), room)
	if count == 0 {
		return room > 0, nil
	}

	if len(r.txBuffer) < count {
		r.txBuffer = make([]complex64, count)
	}
	samples := r.txBuffer[:count]
	if n.opts.Source == nil || b.order.Sounding {
		b.channel.test.Fill(samples, room)
	} else {
		n.opts.Source.Fill(samples, room)
	}
	// The process may have been frozen since the room was worked out.
	if n.now() > to {
		n.takeBack(count)
		return false, nil
	}
	if err := r.Write(samples); err != nil {
		return false, fmt.Errorf("transmitting: %w", err)
	}
	b.queuedUntil = n.nextOnAir(n.now()) + r.info.SampleRate.Duration(count)
	return count < room, nil
}

func (n *Node) drain() error {
	if err := n.waitUntil(n.burst.queuedUntil - n.radio.info.Timing.Latency - drainLead); err != nil || n.burst == nil {
		return err
	}
	if err := n.radio.Drain(); err != nil {
		return fmt.Errorf("ending a burst: %w", err)
	}
	n.endBurst(n.now())
	return nil
}
