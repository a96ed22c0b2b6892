package node

import (
	"cmp"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/sdr"
)

// anyTime is the deadline of a look outside the quiet periods: it is always past.
const anyTime time.Duration = -1 << 62

func (n *Node) runFrame() error {
	n.timetable.advance(&n.holder.Grant, n.Now(), n.current())
	if err := n.quietPeriod(); err != nil || !n.current() {
		return err
	}
	switch k, keyed := n.transmitter.(*keyer); {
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
	if !n.inStep() && !n.alone() {
		return nil
	}
	overrun, err := n.timedLook(first, t.start()+t.schedule.Look)
	if err != nil {
		return err
	}
	if t.needs.lateLooks.observe(overrun, t.schedule.Look, &t.needs.Look) {
		n.log.Warn("looks keep running late, so longer quiet periods are requested", "look", t.needs.Look)
	}
	// Report a primary user before spending time elsewhere.
	if err := n.attend(); err != nil || !n.current() {
		return err
	}
	return n.visit(t.visit(n.sensor.channels, first))
}

// visit spends the rest of a long quiet period on another channel, if there is one.
func (n *Node) visit(ch *channel) error {
	if ch == nil {
		return nil
	}
	t := &n.timetable
	overrun, err := n.timedLook(ch, t.quietEnd())
	if err != nil {
		return err
	}
	if t.needs.lateVisits.observe(overrun, t.schedule.Retune, &t.needs.Retune) {
		n.log.Warn("retuning keeps running late, so longer quiet periods are requested", "retune", t.needs.Retune)
	}
	return n.device.radio.pretune(n.assigned())
}

// timedLook takes a look of the quiet period, and returns by how much it overran.
func (n *Node) timedLook(ch *channel, deadline time.Duration) (overrun time.Duration, err error) {
	if err := n.look(ch, deadline, false); err != nil || n.alone() {
		return 0, err
	}
	if overrun = n.Now() - deadline; overrun > 0 {
		n.counters.LateLooks++
	}
	return overrun, nil
}

// look senses a channel. What it hears counts in full only if none of our own
// links can have been on air: if it ended by the deadline, or this node is alone.
// The back-off needs no step of its own: the last burst ended before this look,
// and the gate forbids the next.
func (n *Node) look(ch *channel, deadline time.Duration, keyed bool) error {
	lastClear := ch.lookedAt
	news, err := n.sensor.look(ch, func() bool { return n.Now() <= deadline && n.inStep() || n.alone() && !keyed })
	if news != noNews {
		n.reporter.noteNews()
	}
	if news == detected {
		n.noteDetection(ch, lastClear)
	}
	return err
}

func (n *Node) noteDetection(ch *channel, lastClear time.Duration) {
	// The onset came after the last clear look began, and we were on air until our last burst ended.
	if on, until := n.transmitter.lastBurst(); on == ch && (n.reporter.last.OnAir || until > lastClear) {
		n.reporter.reaction = max(until-lastClear, 0)
		if n.opts.Reacted != nil {
			n.opts.Reacted(n.cfg.Node.Name, n.reporter.reaction)
		}
	}
	if n.opts.Detected != nil {
		n.opts.Detected(n.sensor.evidence(ch))
	}
}

func (n *Node) spareChannel() *channel {
	return n.timetable.spare(n.sensor.channels, n.assigned(), n.alone() && !n.holder.Transmit)
}

// transmitPeriod is a transmitter's time between two quiet periods. Permission
// may come at any point in it.
func (n *Node) transmitPeriod(k *keyer) error {
	spare, err := n.prepareSpareLook()
	for err == nil {
		if err = n.attend(); err != nil || !n.current() {
			break
		}
		from, to := n.window()
		opens, giveUp := from-k.radio.info.Timing.Latency, n.timetable.end()-n.timetable.schedule.Period/4
		switch p, gain, ok := k.allowed(n); {
		case !k.worthStarting(max(n.Now(), opens), to):
			return nil
		case n.Now() < opens:
			n.nap(opens)
		case ok:
			if err = k.key(p, gain); err == nil && spare != nil {
				err, spare = n.lookWhileKeyed(k, spare), nil
			}
			if err == nil {
				err = k.sustain(n)
			}
		default:
			if n.nap(giveUp); n.Now() >= giveUp {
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
	r, f := n.device.radio, n.timetable.frame
	spare, timing := n.spareChannel(), r.info.Timing
	switch {
	case r.info.Duplex != sdr.FullDuplex || spare == nil || len(spare.hops) > 1 || f.schedule.Long(f.number):
		return nil, nil
	case !timing.RetuneStopsTX:
		return spare, nil
	case f.number%f.schedule.LongEvery == f.schedule.LongEvery/2 && n.holder.Transmit:
		return spare, r.pretune(spare)
	}
	return nil, nil
}

func (n *Node) lookWhileKeyed(k *keyer, ch *channel) error {
	timing, away := k.radio.info.Timing, n.timetable.needs.Look
	if !timing.RetuneStopsTX {
		away += 2 * timing.Retune
	}
	if _, err := k.feed(n, timing.Lead+away); err != nil {
		return err
	}
	if err := n.look(ch, anyTime, true); err != nil || timing.RetuneStopsTX {
		return err
	}
	return k.radio.pretune(k.burst.channel)
}
