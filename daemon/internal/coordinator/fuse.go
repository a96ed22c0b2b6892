package coordinator

import (
	"slices"
	"time"

	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/units"
)

// busyDuty is the duty from which a single look can be trusted to hear a primary user.
const busyDuty = 0.5

// observationLife is how long a look stays good for planning: time for a node to
// come round to all channels twice, and to say so. A node looks again before it transmits.
func (c *Coordinator) observationLife() time.Duration {
	s, channels := c.timing.needed, time.Duration(len(c.channels))
	turn := time.Duration(s.LongEvery) * s.Period
	switch cycle := s.Cycle; {
	case cycle.VisitEvery > 0 && cycle.FarRetune == 0:
		turn = time.Duration(cycle.VisitEvery)*s.Period + s.LongestQuiet()
	case cycle.BackupEvery > 0:
		turn = time.Duration(cycle.BackupEvery) * s.CycleTime()
	}
	return 2*channels*turn + missedHeartbeats*c.heartbeat()
}

// witnessMemory is how long a primary user is believed in after its only witness has gone.
func (c *Coordinator) witnessMemory() time.Duration {
	return max(5*c.Zone.GrantLifetime, 2*c.timing.needed.CycleTime())
}

func (c *Coordinator) fresh(o observation) bool { return o.known && c.now-o.at <= c.observationLife() }

// witnesses reports whether a member says, or lately said, that a primary user is on a channel.
func (c *Coordinator) witnesses(m *member, ch *channel) bool {
	o := &m.observations[ch.index]
	return o.Occupied && c.now-o.reported <= c.witnessMemory()
}

// fuse decides which channels are occupied. One witness is enough, so a primary
// user that is hidden from a transmitter is still protected from it.
func (c *Coordinator) fuse() {
	for _, ch := range c.channels {
		was := ch.heard
		if ch.heard = slices.ContainsFunc(c.members, func(m *member) bool { return c.witnesses(m, ch) }); ch.heard && !was {
			ch.heardAt = c.now
			c.suspectAround(ch)
		}
		sure := ch.heard && slices.ContainsFunc(c.members, func(m *member) bool { return c.witnesses(m, ch) && !m.observations[ch.index].Tentative })
		if ch.tentative && sure {
			c.replan(reason.Of(reason.PrimaryUser, ch.Name))
		}
		ch.tentative, ch.cleared = ch.heard && !sure, c.lastCheck(ch)
	}
	var vacated []*channel
	for _, ch := range c.channels {
		suspected := ch.suspectOf != nil
		switch why := c.occupiedBecause(ch); {
		case why.Given() && !ch.occupied:
			c.occupy(ch)
			if why.Kind == reason.Suspect {
				vacated = append(vacated, ch)
			} else {
				c.replan(why)
			}
		case !why.Given() && ch.occupied:
			// Before the first plan, no link has left that could come back too soon.
			ch.occupied, ch.held, ch.clearedAt = false, c.plans > 0 && !suspected, c.now
			if c.plans > 0 {
				c.rethink(reason.Of(reason.ChannelClear, ch.Name))
			} else {
				c.causes = slices.DeleteFunc(c.causes, func(why reason.Reason) bool { return why.Kind == reason.MonitorMissing })
			}
		case ch.held && c.now >= ch.clearedAt+ch.holdOff:
			ch.held = false
			c.replan(reason.Of(reason.HoldOffOver, ch.Name, ch.holdOff.String()))
		}
	}
	if len(vacated) > 0 && len(c.causes) == 0 {
		c.replan(reason.Of(reason.Suspect, vacated[0].Name))
	}
}

// suspectAround marks the channels that a newly heard primary user may be on too,
// if it is as wide as a channel. Links that are on the farther ones will hear it for themselves.
func (c *Coordinator) suspectAround(heard *channel) {
	heard.suspectOf = nil
	if slices.ContainsFunc(heard.nearby, func(ch *channel) bool { return ch != heard && ch.heard }) {
		return // it is most likely the one that is known
	}
	for _, ch := range heard.nearby {
		if ch != heard && (ch.Band.Overlap(heard.Band) > 0 || !c.inUse(ch)) {
			ch.suspectOf = heard
		}
	}
}

func (c *Coordinator) occupiedBecause(ch *channel) reason.Reason {
	if ch.suspectOf != nil && (ch.heard || !ch.suspectOf.heard || c.sensedSince(ch, ch.suspectOf)) {
		ch.suspectOf = nil
	}
	switch {
	case ch.heard:
		return reason.Of(reason.PrimaryUser, ch.Name)
	case ch.suspectOf != nil:
		return reason.Of(reason.Suspect, ch.Name)
	}
	return c.missingMonitor(ch)
}

// sensedSince reports whether a channel has been listened to, since a primary
// user was heard on another, well enough to have caught that one.
func (c *Coordinator) sensedSince(ch, heard *channel) bool {
	s := c.timing.schedule
	lookWillDo := !s.Checks() || slices.ContainsFunc(c.members, func(m *member) bool { return m.observations[heard.index].Duty >= busyDuty })
	// Only a node that hears the primary user at all can tell where it is not.
	return slices.ContainsFunc(c.members, func(m *member) bool {
		o := &m.observations[ch.index]
		return c.witnesses(m, heard) && (lookWillDo && o.at >= heard.heardAt || o.Checked && o.checkedAt-s.Cycle.Check >= heard.heardAt)
	})
}

// lastCheck returns when any member's check of a clear channel last ended with nothing heard, or zero.
func (c *Coordinator) lastCheck(ch *channel) (at time.Duration) {
	for _, m := range c.members {
		if o := &m.observations[ch.index]; o.Checked && !ch.heard {
			at = max(at, o.checkedAt)
		}
	}
	return at
}

// occupy mutes every link that reaches the channel, those that cannot hear the
// primary user included, without waiting for the solver.
func (c *Coordinator) occupy(ch *channel) {
	// A primary user that is back just after the links would have returned doubles
	// its hold-off, and one that stays away for longer starts afresh.
	base := c.Zone.Solver.HoldOff
	switch clearFor := c.now - ch.clearedAt; {
	case ch.holdOff == 0 || clearFor > ch.holdOff+base:
		ch.holdOff = base
	case !ch.held:
		ch.holdOff = min(2*ch.holdOff, maxBackOff*base)
	}
	ch.occupied, ch.newlyOccupied, ch.held = true, true, false
	ch.visits++
	c.upset = true
	c.silence(ch)
}

// silence mutes the links that reach a channel, until the next plan.
func (c *Coordinator) silence(ch *channel) {
	for _, l := range c.links {
		if l.target.Transmit && c.harms(l.target.Band, ch) {
			l.target, l.reason = listenOn(l.channel), reason.Of(reason.AwaitingPlan)
		}
	}
}

// harms reports whether a link in a band matters to a primary user of the channel.
// Its leakage does only where there is a limit to keep.
func (c *Coordinator) harms(from units.Band, ch *channel) bool {
	return from.Overlap(ch.Band) > 0 || slices.ContainsFunc(ch.protected, func(p *protected) bool { return c.share(from, ch, p) > 0 })
}
