package coordinator

import (
	"cmp"
	"slices"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/reason"
)

// maxBackOff bounds how many times the configured hold-off a restless primary user earns.
const maxBackOff = 8

// An observation is one member's latest Observation of a channel.
type observation struct {
	protocol.Observation
	known bool
	at    time.Duration
}

// A channel is the fused state of one of the zone's channels.
type channel struct {
	config.Channel
	index     int
	protected []*protected
	// overlapping lists the channels that a transmitter on this one reaches, itself included.
	overlapping []*channel
	// coupled lists, by index, the channels whose transmitters add up with this
	// one's at some receiver: itself, those it overlaps, and those they overlap.
	coupled []bool

	// occupied says that a primary user has been heard, or cannot be ruled out.
	occupied bool
	// newlyOccupied says that no plan has allowed for that yet.
	newlyOccupied bool
	// held says that it is clear, but not yet for long enough to return to.
	held      bool
	holdOff   time.Duration
	clearedAt time.Duration
}

func newChannels(zone config.Zone) []*channel {
	channels, corrections := make([]*channel, len(zone.Channels)), map[string]*correction{}
	for i, c := range zone.Channels {
		channels[i] = &channel{Channel: c, index: i, coupled: make([]bool, len(channels))}
		for _, p := range c.Protected {
			corrections[p.Name] = cmp.Or(corrections[p.Name], &correction{})
			corrections[p.Name].channels = append(corrections[p.Name].channels, channels[i])
			channels[i].protected = append(channels[i].protected, &protected{Protected: p, correction: corrections[p.Name]})
		}
	}
	for _, ch := range channels {
		ch.overlapping = slices.DeleteFunc(slices.Clone(channels), func(other *channel) bool { return other.Band.Overlap(ch.Band) == 0 })
		for _, a := range ch.overlapping {
			for _, b := range ch.overlapping {
				a.coupled[b.index] = true
			}
		}
	}
	return channels
}

func (ch *channel) isOccupied() bool { return ch.occupied }

// reachesPrimary reports whether transmitting on the channel would reach an occupied one.
func (ch *channel) reachesPrimary() bool {
	return slices.ContainsFunc(ch.overlapping, (*channel).isOccupied)
}

// calm reports whether the channel and all that it overlaps are clear and past their hold-offs.
func (ch *channel) calm() bool {
	return !slices.ContainsFunc(ch.overlapping, func(other *channel) bool { return other.occupied || other.held })
}

func (c *Coordinator) channel(name string) *channel {
	for _, ch := range c.channels {
		if ch.Name == name {
			return ch
		}
	}
	return nil
}

// observationLife is how long a look stays good for planning: time for a node to
// visit all channels twice, and to say so. A node looks again before it transmits.
func (c *Coordinator) observationLife() time.Duration {
	s := c.timing.schedule
	return 2*time.Duration(int64(len(c.channels))*s.LongEvery)*s.Period + missedHeartbeats*c.heartbeat()
}

// witnessMemory is how long a primary user is believed in after its only witness has gone.
func (c *Coordinator) witnessMemory() time.Duration {
	return max(5*c.Zone.GrantLifetime, c.observationLife())
}

func (c *Coordinator) fresh(s observation) bool { return s.known && c.now-s.at <= c.observationLife() }

// fuse decides which channels are occupied. One witness is enough, so a primary
// user that is hidden from a transmitter is still protected from it.
func (c *Coordinator) fuse() {
	for _, ch := range c.channels {
		why := c.occupiedBecause(ch)
		switch {
		case why.Given() && !ch.occupied:
			c.vacate(ch)
			c.replan(why)
		case !why.Given() && ch.occupied:
			// Before the first plan, no link has left that could come back too soon.
			ch.occupied, ch.held, ch.clearedAt = false, c.plans > 0, c.now
			c.replan(reason.Of(reason.ChannelClear, ch.Name))
		case ch.held && c.now >= ch.clearedAt+ch.holdOff:
			ch.held = false
			c.replan(reason.Of(reason.HoldOffOver, ch.Name, ch.holdOff.String()))
		}
	}
}

func (c *Coordinator) occupiedBecause(ch *channel) reason.Reason {
	memory := c.witnessMemory()
	for _, m := range c.members {
		if s := m.observations[ch.index]; s.Occupied && c.now-s.at <= memory {
			return reason.Of(reason.PrimaryUser, ch.Name)
		}
	}
	return c.missingMonitor(ch)
}

func (c *Coordinator) missingMonitor(ch *channel) reason.Reason {
	for _, p := range ch.protected {
		if p.Monitor != "" && c.activeMonitor(p, ch) == nil {
			return reason.Of(reason.MonitorMissing, p.Monitor, ch.Name)
		}
	}
	return reason.Reason{}
}

// awaitsMonitors holds a Term's first plan back for a moment while the monitors
// join, so that links do not flee from channels that are about to prove clear.
func (c *Coordinator) awaitsMonitors() bool {
	return c.plans == 0 && c.now < c.opens+missedHeartbeats*c.heartbeat() &&
		slices.ContainsFunc(c.channels, func(ch *channel) bool { return c.missingMonitor(ch).Given() })
}

// activeMonitor returns the monitor beside a protected receiver, if it is keeping watch.
func (c *Coordinator) activeMonitor(p *protected, ch *channel) *member {
	for _, m := range c.members {
		if m.name == p.Monitor && !m.trouble().Given() && c.fresh(m.observations[ch.index]) {
			return m
		}
	}
	return nil
}

// vacate mutes every link that reaches the channel, those that cannot hear
// the primary user included, without waiting for the solver.
func (c *Coordinator) vacate(ch *channel) {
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

	for _, l := range c.links {
		if l.target.Transmit && l.target.Band.Overlap(ch.Band) > 0 {
			l.target, l.reason = listenOn(l.channel), reason.Of(reason.AwaitingPlan)
		}
	}
}

// listenOn is the Order to listen on a channel.
func listenOn(ch *channel) protocol.Order { return protocol.Order{Channel: ch.Name, Band: ch.Band} }
