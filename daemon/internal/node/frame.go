package node

import (
	"cmp"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/reason"
)

func (n *Node) runFrame() error {
	n.timetable.advance(&n.holder.Grant, n.Now(), n.current())
	if err := n.quietPeriod(); err != nil || !n.current() {
		return err
	}
	switch k, keyed := n.transmitter.(*keyer); {
	case n.timetable.Kind == protocol.BackupFrame:
		return nil
	case keyed && k.radio != nil:
		return n.transmitPeriod(k)
	case n.opts.Sink != nil && !n.holder.Sounding:
		return n.receivePeriod()
	default:
		return n.listenPeriod()
	}
}

// assigned returns the channel that the node is granted, or failing that its home.
func (n *Node) assigned() *channel {
	all := n.sensor.channels
	return cmp.Or(all.named(n.holder.Channel), all.named(n.cfg.Node.Home), all[0])
}

// alone reports whether no transmitter but this node's own radio can be on air.
func (n *Node) alone() bool { return n.holder.Alone && !n.holder.expired && n.transmitter.controlled() }

// inStep reports whether all transmitters keep the quiet periods that this node listens in.
func (n *Node) inStep() bool { return n.current() && n.holder.clockWithin(n.holder.Tolerance) }

// quietUntil returns the test of whether none of our own links can have been on
// air during a look: it ended by the deadline, or this node is alone.
func (n *Node) quietUntil(deadline time.Duration) func() bool {
	return func() bool { return n.Now() <= deadline && n.inStep() || n.alone() }
}

func (n *Node) quietPeriod() error {
	r, t := n.device.radio, &n.timetable
	if err := n.waitUntil(t.start() - t.needs.Retune - r.info.Timing.Restart); err != nil || !n.current() {
		return err
	}
	first := t.subject(n.sensor.channels, n.assigned(), n.role() == config.Transmitter && !n.holder.Transmit)
	if err := r.pretune(first); err != nil {
		return err
	}
	// A Grant that arrives meanwhile may correct the clock, and move the start.
	for n.Now() < t.start() {
		if err := n.waitUntil(t.start()); err != nil || !n.current() {
			return err
		}
	}
	switch {
	case t.Kind.Checks():
		if err := n.check(first, n.quietUntil(t.quietEnd())); err != nil {
			return err
		}
		return r.pretune(n.assigned())
	case !n.inStep() && !n.alone():
		return nil
	}

	spare := r.info.SampleRate.Samples(t.spareQuiet()) / len(first.hops)
	spare -= spare % r.info.Timing.RXBlock
	allotted := t.schedule.Look - r.info.SampleRate.Duration(spare*len(first.hops))
	overrun, err := n.timedLook(first, n.sensor.samples+spare, t.start()+t.schedule.Look)
	if err != nil {
		return err
	}
	if t.needs.lateLooks.observe(overrun, allotted, &t.needs.Look) {
		n.log.Warn("looks keep running late, so longer quiet periods are requested", "look", t.needs.Look)
	}
	// Report a primary user before spending time elsewhere.
	if err := n.attend(); err != nil || !n.current() {
		return err
	}
	return n.visit(t.visit(n.sensor.channels, first))
}

// check checks a channel, unless the node is told to go elsewhere first.
func (n *Node) check(ch *channel, quiet func() bool) error {
	assigned := n.assigned()
	return n.sensor.check(ch, quiet, func() (bool, error) {
		err := n.attend()
		return !n.stopping.Load() && !n.holder.expired && (n.assigned() == assigned || n.assigned() == ch), err
	})
}

// visit spends the rest of a quiet period on another channel, if there is one.
func (n *Node) visit(ch *channel) error {
	if ch == nil {
		return nil
	}
	t := &n.timetable
	overrun, err := n.timedLook(ch, n.sensor.samples, t.quietEnd())
	if err != nil {
		return err
	}
	if t.needs.lateVisits.observe(overrun, t.schedule.Retune, &t.needs.Retune) {
		n.log.Warn("retuning keeps running late, so longer quiet periods are requested", "retune", t.needs.Retune)
	}
	return n.device.radio.pretune(n.assigned())
}

// timedLook takes a look of the quiet period, and returns by how much it overran.
func (n *Node) timedLook(ch *channel, samples int, deadline time.Duration) (overrun time.Duration, err error) {
	if err := n.sensor.look(ch, samples, n.quietUntil(deadline)); err != nil || n.alone() {
		return 0, err
	}
	if overrun = n.Now() - deadline; overrun > 0 {
		n.counters.LateLooks++
	}
	return overrun, nil
}

// heard follows each look that counts. The back-off needs no step of its own:
// the last burst ended before this look, and the gate forbids the next.
func (n *Node) heard(ch *channel, clearUntil time.Duration, what news) {
	if what != noNews {
		n.reporter.noteNews()
	}
	if n.opts.Hit != nil && ch.level.hit && what != checked {
		n.opts.Hit(ch.Band, n.Now()-ch.level.began)
	}
	if what != detected {
		return
	}
	// A busy primary user came after the last clear look, or too late in it to be heard.
	clearUntil -= lookSlack
	if on, until := n.transmitter.lastBurst(); on == ch && (n.reporter.last.OnAir || until > clearUntil) {
		n.reporter.reaction = max(until-clearUntil, 0)
		if n.opts.Reacted != nil {
			n.opts.Reacted(n.cfg.Node.Name, n.reporter.reaction)
		}
	}
	if n.opts.Detected != nil {
		n.opts.Detected(n.sensor.evidence(ch))
	}
}

// transmitPeriod is a transmitter's time between two quiet periods. Permission may come at any point in it.
func (n *Node) transmitPeriod(k *keyer) error {
	for t := &n.timetable; ; {
		if err := n.attend(); err != nil || !n.current() {
			return err
		}
		if ch := n.wantedCheck(); ch != nil {
			if err := n.check(ch, n.alone); err != nil || !n.current() || n.wantedCheck() != nil {
				return err
			}
			t.rejoin(n.holder.Schedule, n.Now())
			continue
		}
		from, to := n.window()
		opens, giveUp := from-k.radio.info.Timing.Latency, t.end()-t.schedule.Period/4
		switch p, gain, ok := k.allowed(n); {
		case ok && !k.worthStarting(max(n.Now(), opens), to):
			return nil
		case ok && n.Now() < opens:
			n.nap(opens)
		case ok:
			if err := k.transmit(n, p, gain); err != nil {
				return err
			}
		default:
			if n.nap(giveUp); n.Now() >= giveUp {
				return nil
			}
		}
	}
}

// wantedCheck returns a channel whose check may be all that keeps the link off the
// air, or nil. It is not worth waiting for the cycle's. A link without a place
// can tell when any channel has been left only if it has the air to itself.
func (n *Node) wantedCheck() *channel {
	switch s := n.holder.Schedule; n.muteReason().Kind {
	case reason.AwaitingCheck:
		return n.assigned()
	case reason.NotGranted:
		// Checks that hear nothing settle a stray burst at once, quiet or not.
		if ch := n.assigned(); s.Checks() && ch.tentative() && ch.neighbours.explain(n.Now()) && ch.cleanChecks < releaseChecks && n.Now() < ch.detectedAt+s.CycleTime()/2 {
			return ch
		}
		if n.alone() && s.Checks() && n.role() == config.Transmitter {
			return n.sensor.channels.stalest(func(ch *channel) bool {
				return ch.occupied && ch != n.assigned() && n.Now() > max(ch.triedAt, ch.detectedAt)+s.CycleTime()
			})
		}
	}
	return nil
}
