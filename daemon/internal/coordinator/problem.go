package coordinator

import (
	"slices"

	"github.com/coexistd/coexistd/solver"
	"github.com/coexistd/coexistd/units"
)

// serviceable returns the links that plans are made for.
func (c *Coordinator) serviceable() []*link {
	return slices.DeleteFunc(slices.Clone(c.links), func(l *link) bool { return l.trouble.Given() })
}

func (c *Coordinator) problem(links []*link) *solver.Problem {
	s := c.Zone.Solver
	p := &solver.Problem{
		MinSINR: s.MinSINR, Handover: s.Handover, Horizon: s.Horizon, MoveMargin: s.MoveMargin, ACLR: s.ACLR,
		Loss: c.lossMatrix(links),
	}
	if s.ServeAll {
		p.Objective = solver.MaxLinks
	}
	for _, ch := range c.channels {
		p.Channels = append(p.Channels, c.solverChannel(ch, links))
	}
	for _, l := range links {
		p.Links = append(p.Links, c.solverLink(l))
	}
	return p
}

func (c *Coordinator) solverChannel(ch *channel, links []*link) solver.Channel {
	stated := solver.Channel{Name: ch.Name, Center: ch.Band.Center, Bandwidth: ch.Band.Width, Limit: ch.Limit, Visit: ch.visits}
	stated.Noise = make([]units.Kelvin, len(links))
	for i, l := range links {
		stated.Noise[i] = l.noise[ch.index].Kelvin - c.overlooked(l, ch)
	}
	stated.Protected = c.solverReceivers(ch, links)
	return stated
}

func (c *Coordinator) solverLink(l *link) solver.Link {
	stated := solver.Link{Name: l.name, Channel: l.channel.Name, Levels: l.site.levels.List(), Weight: l.site.weight, Current: l.power}
	// The solver moves nobody for nothing. Stated as if it were back already, a
	// link returns unless staying away is worth a handover.
	if l.mayReturn() {
		stated.Channel = l.origin.Name
	}
	for _, ch := range c.channels {
		if !l.usable[ch.index] || ch != l.channel && l.everOnAir && l.channel.onlyTentative() || l.avoids(ch) || ch.vacatedFor() != nil || c.crowdsPrimary(l, ch) {
			stated.Barred = append(stated.Barred, ch.Name)
		}
	}
	return stated
}

func (l *link) mayReturn() bool {
	return l.origin != nil && l.origin.calm() && l.usable[l.origin.index]
}

// avoids reports whether moving to a channel would risk flapping. A link that
// has no place, or has just been disturbed in its own, cannot be choosy.
func (l *link) avoids(ch *channel) bool {
	if ch == l.channel || !l.target.Transmit || l.power == nil || ch == l.origin && l.mayReturn() {
		return false
	}
	return !ch.calm() || l.pinnedUntil != 0
}

// crowdsPrimary reports whether a move to a channel would keep a link nearer than need
// be to the primary user that it is leaving, whose band and skirts are not yet known: on
// another part of that band while a calm channel is open, or beside it while much the same channel lies farther off.
func (c *Coordinator) crowdsPrimary(l *link, ch *channel) bool {
	if ch == l.channel || !l.channel.reachesPrimary() {
		return false
	}
	same := func(other *channel) bool { return other.occupied && slices.Contains(l.channel.nearby, other) }
	open := func(other *channel) bool { return other.calm() && l.usable[other.index] }
	if slices.ContainsFunc(ch.overlapping, same) {
		return slices.ContainsFunc(c.channels, open)
	}
	farther := func(other *channel) bool {
		return open(other) && !c.inUse(other) && (other.Band.Center-ch.Band.Center)*(ch.Band.Center-l.channel.Band.Center) > 0
	}
	return slices.ContainsFunc(ch.nearby, same) && slices.ContainsFunc(ch.overlapping, farther)
}
