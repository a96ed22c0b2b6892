package node

import (
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
)

// A frame is one period of the Schedule, on the terms that held when it was planned.
type frame struct {
	number   int64
	epoch    uint64
	schedule protocol.Schedule
	guard    time.Duration
	alone    bool
}

// current reports whether the latest Grant still stands behind the frame.
func (n *Node) current() bool {
	f, g := n.frame, n.grant
	return !n.expired && !n.stopping.Load() &&
		g.ID.Epoch == f.epoch && g.Schedule == f.schedule && g.Alone == f.alone && g.Guard <= f.guard
}

// start, quietEnd and end place the frame on the node's clock.
func (n *Node) start() time.Duration { return n.zone.local(n.frame.schedule.Start(n.frame.number)) }
func (n *Node) end() time.Duration   { return n.start() + n.frame.schedule.Period }

func (n *Node) quietEnd() time.Duration {
	return n.zone.local(n.frame.schedule.QuietEnd(n.frame.number))
}

// nextFrame moves on to the coming frame. A node that is a little late keeps
// to the frame that has begun, since it may still confirm its channel clear.
func (n *Node) nextFrame() {
	g := n.grant
	number := g.Schedule.Frame(n.now()+n.zone.offset()) + 1
	if late := g.Schedule.Frame(n.now() + n.zone.offset() + g.Schedule.Period/2); n.current() {
		number = max(late, n.frame.number+1)
	}
	n.frame = frame{number: number, epoch: g.ID.Epoch, schedule: g.Schedule, guard: g.Guard, alone: g.Alone}
}

func (n *Node) runFrame() error {
	n.nextFrame()
	if err := n.quietPeriod(); err != nil || !n.current() {
		return err
	}
	switch {
	case n.radio.role == config.Transmitter && !n.external():
		return n.transmitPeriod()
	case n.opts.Sink != nil && !n.grant.Sounding:
		return n.receivePeriod()
	default:
		return n.listenPeriod()
	}
}

// assigned returns the channel that the node is granted, or failing that its home.
func (n *Node) assigned() *channel {
	if ch := n.radio.channel(n.grant.Channel); ch != nil {
		return ch
	}
	if ch := n.radio.channel(n.cfg.Node.Home); ch != nil {
		return ch
	}
	return n.radio.channels[0]
}

// subject returns the channel for the frame's first look. A node that is new,
// or a link without a place, gives every other frame to a sweep of all channels.
func (n *Node) subject() *channel {
	r := n.radio
	if r.unseen() || r.role == config.Transmitter && !n.grant.Transmit && n.frame.number%2 == 1 {
		return r.stalest(func(*channel) bool { return true })
	}
	return n.assigned()
}

func (n *Node) quietPeriod() error {
	r, s := n.radio, n.frame.schedule
	if err := n.waitUntil(n.start() - r.needs.Retune - r.info.Timing.Restart); err != nil || !n.current() {
		return err
	}
	first := n.subject()
	if err := r.pretune(first); err != nil {
		return err
	}
	// A Grant that arrives meanwhile may correct the clock, and move the start.
	for n.now() < n.start() {
		if err := n.waitUntil(n.start()); err != nil || !n.current() {
			return err
		}
	}
	if !n.inStep() && !n.alone() {
		return nil
	}
	overrun, err := n.timedLook(first, n.start()+s.Look)
	if err != nil {
		return err
	}
	if r.needs.lateLooks.observe(overrun, s.Look, &r.needs.Look) {
		n.log.Warn("looks keep running late, so longer quiet periods are requested", "look", r.needs.Look)
	}
	// Report a primary user before spending time elsewhere.
	if err := n.attend(); err != nil || !s.Long(n.frame.number) || !n.current() {
		return err
	}
	return n.visit(r.stalest(func(ch *channel) bool { return ch != first }))
}

// visit spends the rest of a long quiet period on another channel, if there is one.
func (n *Node) visit(ch *channel) error {
	if ch == nil {
		return nil
	}
	r := n.radio
	overrun, err := n.timedLook(ch, n.quietEnd())
	if err != nil {
		return err
	}
	if r.needs.lateVisits.observe(overrun, n.frame.schedule.Retune, &r.needs.Retune) {
		n.log.Warn("retuning keeps running late, so longer quiet periods are requested", "retune", r.needs.Retune)
	}
	return r.pretune(n.assigned())
}

// timedLook takes a look of the quiet period, and returns by how much it overran.
func (n *Node) timedLook(ch *channel, deadline time.Duration) (overrun time.Duration, err error) {
	if err := n.look(ch, deadline); err != nil || n.alone() {
		return 0, err
	}
	if overrun = n.now() - deadline; overrun > 0 {
		n.counters.LateLooks++
	}
	return overrun, nil
}

// spareChannel returns a channel worth a look outside the quiet periods, or nil.
func (n *Node) spareChannel() *channel {
	assigned, anything := n.assigned(), n.alone() && !n.grant.Transmit
	return n.radio.stalest(func(ch *channel) bool { return ch != assigned && (anything || ch.clear() && !ch.doubtful) })
}
