package coordinator

import (
	"slices"
	"time"

	"github.com/coexistd/coexistd/daemon/internal/protocol"
)

const (
	// A primary user that links have moved away from is checked for in every cycle
	// for eagerTime, in case it is only passing. That starts after settleTime, since
	// a change of Schedule would hold up the handover.
	settleTime = 400 * time.Millisecond
	eagerTime  = 30 * time.Second
	// readyBackups is how many a new transmitter checks without delay.
	readyBackups = 2
)

// wantsBackupChecks reports whether links are waiting on checks of channels that
// their witnesses are not on. Those are otherwise rare, to save air time.
func (c *Coordinator) wantsBackupChecks() bool {
	for _, m := range c.members {
		if m.unheard || !m.inEpoch {
			continue
		}
		known, ready := 0, 0
		for _, ch := range c.channels {
			o := &m.observations[ch.index]
			if !o.known || ch.Name == m.granted.Channel {
				continue
			}
			if known++; o.vouches {
				ready++
			}
			if o.Occupied && c.now >= ch.heardAt+settleTime && c.waitsFor(ch, o.Checked) {
				return true
			}
		}
		if m.is(protocol.Transmitter) && ready < min(known, readyBackups) {
			return true
		}
	}
	return slices.ContainsFunc(c.channels, func(ch *channel) bool {
		// A monitor of several channels has to check those that it is not posted on.
		unchecked := func(p *protected) bool {
			return slices.ContainsFunc(c.members, func(m *member) bool { return m.name == p.Monitor && !m.unheard && !m.observations[ch.index].vouches })
		}
		return ch.suspectOf != nil && c.now >= ch.suspectOf.heardAt+settleTime && c.waitsFor(ch, false) || slices.ContainsFunc(ch.protected, unchecked)
	})
}

// waitsFor reports whether some link would gain from a channel's release.
// fading says that its primary user has missed a check already.
func (c *Coordinator) waitsFor(ch *channel, fading bool) bool {
	return slices.ContainsFunc(c.links, func(l *link) bool {
		switch {
		case l.trouble.Given():
			return false
		case l.power == nil:
			return true
		case *l.power < l.site.levels.Max && c.harms(l.channel.Band, ch):
			return true
		}
		return l.origin != nil && l.origin.Band.Overlap(ch.Band) > 0 && (fading || c.now < ch.heardAt+eagerTime)
	})
}
