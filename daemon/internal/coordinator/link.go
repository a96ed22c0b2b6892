package coordinator

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/bounds"
	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/units"
)

// A link is a transmitter, and its receiver if that is a node too.
type link struct {
	name   string
	tx, rx *member
	// site is what the solver has been told of the link's ends.
	site site
	// trouble says why the link is left out of plans, if it is.
	trouble reason.Reason
	// usable and noise are by channel.
	usable []bool
	noise  []receiverNoise

	// channel and power are the last plan's. power is nil while the link is muted.
	channel *channel
	power   *units.DBm
	rate    units.BitRate
	reason  reason.Reason
	// target is the Order that the link is on its way to.
	target protocol.Order

	everOnAir bool
	// origin is the channel that a primary user drove it from.
	origin *channel
	// pinnedUntil keeps a link that has just moved from moving again for mere gain.
	pinnedUntil time.Duration
	// probedAt is when its last probe as a muted link ended.
	probedAt time.Duration
}

// sends reports whether the link has a transmitter with the given signal.
func (l *link) sends(signal protocol.Signal) bool {
	return l.tx != nil && l.tx.report.Profile.Signal == signal
}

func (l *link) canSound() bool { return l.sends(protocol.TestSignal) || l.sends(protocol.ModemSignal) }

// fills reports whether the link's bursts are known to be at its granted power from end to end.
func (l *link) fills() bool {
	return l.sends(protocol.TestSignal) || l.canSound() && l.order().Sounding
}

// A site is the part of a link's Profiles that goes into a Problem.
type site struct {
	levels protocol.Levels
	weight float64
	tx, rx *units.Position
	losses map[string]units.Decibel
}

func (s site) equal(other site) bool {
	return s.levels == other.levels && s.weight == other.weight &&
		samePosition(s.tx, other.tx) && samePosition(s.rx, other.rx) && maps.Equal(s.losses, other.losses)
}

func samePosition(a, b *units.Position) bool { return a == b || a != nil && b != nil && *a == *b }

// assembleLinks pairs members into links, and notes what has changed about each.
func (c *Coordinator) assembleLinks() {
	for _, m := range c.members {
		if l := m.link; l != nil && (m.gone() || m.report.Profile.Link != l.name || *l.end(m) != m || m.is(protocol.Monitor)) {
			l.release(m)
		}
	}
	for _, m := range c.members {
		if m.link == nil && !m.unheard && !m.is(protocol.Monitor) {
			c.attach(m)
		}
	}
	// Those in service keep their place in a zone that is full.
	var taken load
	for _, l := range c.links {
		taken.add(l, 1)
	}
	c.links = slices.DeleteFunc(c.links, func(l *link) bool {
		taken.add(l, -1)
		c.review(l, taken)
		taken.add(l, 1)
		// A link is kept until a plan has recorded its going.
		unused := l.tx == nil && l.rx == nil && l.power == nil
		if unused {
			delete(c.byName, l.name)
		}
		return unused
	})
}

// A load is what the links in service make of a Problem's size.
type load struct{ links, levels int }

func (sum *load) add(l *link, times int) {
	if !l.trouble.Given() {
		sum.links, sum.levels = sum.links+times, sum.levels+times*l.site.levels.Count
	}
}

func (l *link) end(m *member) **member {
	if m.is(protocol.Transmitter) {
		return &l.tx
	}
	return &l.rx
}

func (l *link) release(m *member) {
	switch m.link = nil; m {
	case l.tx:
		l.tx = nil
	case l.rx:
		l.rx = nil
	}
}

// attach makes a member an end of its link, unless one that still reports is there first.
func (c *Coordinator) attach(m *member) {
	name := m.report.Profile.Link
	l := c.byName[name]
	if l == nil {
		l = &link{
			name: name, trouble: reason.Of(reason.Joining), channel: c.home(m),
			usable: make([]bool, len(c.channels)), noise: make([]receiverNoise, len(c.channels)),
		}
		l.target, l.reason = listenOn(l.channel), l.trouble
		at, _ := slices.BinarySearchFunc(c.links, name, func(l *link, name string) int { return strings.Compare(l.name, name) })
		c.links, c.byName[name] = slices.Insert(c.links, at, l), l
	}
	if incumbent := *l.end(m); incumbent != nil {
		if !incumbent.unheard {
			return
		}
		l.release(incumbent)
	}
	*l.end(m), m.link = m, l
	if m == l.tx && !l.everOnAir && l.power == nil {
		l.channel = c.home(m)
		l.target = listenOn(l.channel)
	}
}

func (c *Coordinator) home(m *member) *channel {
	if ch := c.channel(m.report.Profile.Home); ch != nil {
		return ch
	}
	return c.channels[0]
}

func (c *Coordinator) review(l *link, others load) {
	c.reviewSite(l)
	trouble := c.linkTrouble(l)
	if !trouble.Given() && (others.links >= bounds.Links || (others.levels+l.site.levels.Count)*len(c.channels) > bounds.Options) {
		trouble = reason.Of(reason.ZoneFull)
	}
	joined := !trouble.Given() && l.trouble.Given()
	switch {
	case trouble.Given() && !l.trouble.Given():
		c.rethink(reason.Of(reason.LinkOut, l.name))
	case joined:
		c.replan(reason.Of(reason.LinkReady, l.name))
	}
	if l.trouble = trouble; trouble.Given() {
		l.target, l.reason = listenOn(l.channel), trouble
		return
	}
	for _, ch := range c.channels {
		if news := c.reviewChannel(l, ch); news.Given() && !joined {
			c.replan(news)
		}
	}
	if l.pinnedUntil != 0 && c.now >= l.pinnedUntil {
		l.pinnedUntil = 0
		c.replan(reason.Of(reason.LinksMayMove))
	}
}

// reviewSite takes in news of a link's ends. A receiver that drops out keeps its last position.
func (c *Coordinator) reviewSite(l *link) {
	s := l.site
	if m := l.tx; m != nil && !m.answered {
		p := m.report.Profile
		s.levels, s.weight, s.tx, s.losses = p.Levels, p.Weight, p.Position, p.Losses
	} else if l.rx == nil || l.rx.answered {
		return
	}
	if l.rx != nil && l.rx.unfit == nil {
		s.rx = l.rx.report.Profile.Position
	}
	if !samePosition(s.tx, l.site.tx) || !maps.Equal(s.losses, l.site.losses) {
		c.forgetVerifications(l)
	}
	if !s.equal(l.site) {
		l.site = s
		c.losses.forget(l)
		if !l.trouble.Given() {
			c.rethink(reason.Of(reason.LinkChanged, l.name))
		}
	}
}

func (c *Coordinator) linkTrouble(l *link) reason.Reason {
	if l.tx == nil {
		return reason.Of(reason.NoTransmitter)
	}
	if trouble := l.tx.trouble(); trouble.Given() {
		return trouble
	}
	// After a break, a link must not be moved just because another channel was looked at first.
	senses := slices.ContainsFunc(l.tx.report.Observations, func(o protocol.Observation) bool { return o.Channel == l.channel.Name })
	if l.trouble.Given() && senses && !c.fresh(l.tx.observations[l.channel.index]) {
		return reason.Of(reason.ChannelNotSensedAgain)
	}
	if l.site.levels.Count == 0 {
		return reason.Of(reason.NoPower)
	}
	if c.planner.needsLosses() && !c.knowsOwnLoss(l) {
		return reason.Of(reason.OwnLossUnknown)
	}
	return reason.Reason{}
}

// reviewChannel notes whether a link can use a channel, and what its receiver
// hears there. It returns the change, if one calls for a new plan.
func (c *Coordinator) reviewChannel(l *link, ch *channel) (news reason.Reason) {
	heard := l.tx.observations[ch.index]
	usable := c.fresh(heard)
	// Where the receiver is not a node, what the transmitter hears has to stand in.
	if l.rx != nil && !l.rx.trouble().Given() {
		heard = l.rx.observations[ch.index]
		usable = usable && heard.known
	}
	if l.noise[ch.index].hear(heard, ch, c.now) && usable && len(c.causes) == 0 {
		news = reason.Of(reason.NoiseChanged, ch.Name)
	}

	switch was := l.usable[ch.index]; {
	case usable && !was:
		news = reason.Of(reason.ChannelSensed, ch.Name)
	case was && !usable && ch == l.channel:
		news = reason.Of(reason.ChannelStale, ch.Name)
	}
	l.usable[ch.index] = usable
	return news
}
