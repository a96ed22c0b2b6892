package coordinator

import (
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/reason"
)

// issue returns the Grants that take the members towards their targets.
//
// The targets together are safe, and so is any mix of Orders that are each
// within their target. So decreases go out at once, and an increase only when
// no Grant that might be live nearby is beyond its own target.
func (c *Coordinator) issue() []protocol.Grant {
	excess := c.excess()
	c.steady.update(c)

	var grants []protocol.Grant
	for _, m := range c.members {
		until := m.arrived + span(c.Zone.GrantLifetime)
		if m.report.Leaving || until <= c.now {
			continue
		}
		g := c.draft(m, excess)
		last := m.granted
		if m.answered && g.Terms() == last.Terms() && g.Steady == last.Steady && g.Reason == last.Reason && g.Rate == last.Rate && (g.Cleared == 0) == (last.Cleared == 0) {
			continue
		}
		c.seq++
		g.Version, g.Node, g.Session, g.ID = protocol.Version, m.name, m.session, protocol.GrantID{Epoch: c.epoch, Seq: c.seq}
		g.Expires = m.report.SentAt + c.Zone.GrantLifetime
		g.Echo = protocol.Echo{ReportSent: m.report.SentAt, ReportReceived: m.arrived, GrantSent: c.now}
		m.ledger.add(g, until)
		m.granted, m.answered = g, true
		grants = append(grants, g)
	}
	return grants
}

// draft returns what a member should be granted now.
func (c *Coordinator) draft(m *member, excess [][]*member) protocol.Grant {
	t := c.timing
	g := protocol.Grant{Schedule: t.schedule, Guard: t.guard, Tolerance: t.tolerance, Alone: t.alone, Order: c.target(m)}
	if ch := c.channel(g.Channel); ch != nil && g.Transmit {
		g.Cleared = ch.cleared
	}
	switch l := m.link; {
	case m.is(protocol.Monitor) || g.Sounding && !g.Transmit:
		g.Steady = c.steady.serial()
	case l == nil:
		g.Reason = reason.Of(reason.SecondClaimant)
	case m == l.tx:
		g.Rate, g.Reason = l.rate, l.reason
		if latest := m.ledger.latest(); !within(g.Order, latest) || g.Shared && !latest.Shared {
			if wait := c.increaseWaits(l, excess); wait.Given() {
				g.Order, g.Reason = meanwhile(g.Order, latest), wait
			}
		}
		if !g.Transmit {
			g.Rate = 0
		}
	}
	return g
}

// target returns the Order that a member is on its way to.
func (c *Coordinator) target(m *member) protocol.Order {
	listening, directed := c.planner.listeners()
	switch l := m.link; {
	case l != nil && m == l.tx:
		return l.target
	case directed:
		return listening
	case l != nil:
		return listenOn(l.channel)
	default:
		return listenOn(c.post(m))
	}
}

// within reports whether the Order o puts no more on the air, anywhere, than limit.
func within(o, limit protocol.Order) bool {
	return !o.Transmit || limit.Transmit && o.Channel == limit.Channel && o.Power <= limit.Power
}

// meanwhile returns the most that is within both a link's target and its latest Order.
func meanwhile(target, latest protocol.Order) protocol.Order {
	if latest.Transmit && latest.Channel == target.Channel {
		target.Power, target.Shared = min(target.Power, latest.Power), target.Shared && latest.Shared
		return target
	}
	return protocol.Order{Channel: target.Channel, Band: target.Band}
}

// excess lists, by channel, members that may be radiating beyond their targets.
// Two are enough to tell every link that there is one besides itself.
func (c *Coordinator) excess() [][]*member {
	excess := make([][]*member, len(c.channels))
	for _, m := range c.members {
		for _, e := range m.ledger {
			if !e.Transmit || within(e.Order, c.target(m)) {
				continue
			}
			if i := c.channel(e.Channel).index; len(excess[i]) == 0 || len(excess[i]) == 1 && excess[i][0] != m {
				excess[i] = append(excess[i], m)
			}
		}
	}
	return excess
}

// increaseWaits says why a link's increase cannot go out yet, if it cannot.
func (c *Coordinator) increaseWaits(l *link, excess [][]*member) reason.Reason {
	if c.now < c.opens {
		return reason.Of(reason.AwaitingOldGrants)
	}
	for i, members := range excess {
		for _, m := range members {
			if m != l.tx && (l.channel.coupled[i] || c.leaksAfar) {
				return reason.Of(reason.AwaitingDecreases)
			}
		}
	}
	if monitor := c.awaitedMonitor(l.channel); monitor != "" && !l.channel.occupied {
		return reason.Of(reason.AwaitingMonitor, monitor)
	}
	if rx := l.rx; rx != nil && !rx.trouble().Given() && !rx.ledger.on(l.channel.Name) {
		return reason.Of(reason.AwaitingReceiver)
	}
	return reason.Reason{}
}

// order returns the link's latest Order.
func (l *link) order() protocol.Order {
	if l.tx == nil {
		return protocol.Order{}
	}
	return l.tx.ledger.latest()
}

// steadiness numbers the stretches of time in which every transmitter is on air
// as planned, so that what a listener measures can be set against the plan.
type steadiness struct {
	count  uint64
	steady bool
}

func (s *steadiness) update(c *Coordinator) {
	steady := true
	for _, m := range c.members {
		target := c.target(m)
		for _, e := range m.ledger {
			steady = steady && (e.Order == target || !e.Transmit && !target.Transmit)
		}
		steady = steady && (!target.Transmit || m.obeys() && m.report.OnAir)
	}
	if steady && !s.steady {
		s.count++
	}
	s.steady = steady
}

// serial returns the number of the present stretch, or zero outside one.
func (s *steadiness) serial() uint64 {
	if !s.steady {
		return 0
	}
	return s.count
}

func (s *steadiness) holds(serial uint64) bool { return serial != 0 && serial == s.serial() }
