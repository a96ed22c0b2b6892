package coordinator

import (
	"slices"
	"time"

	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/reason"
)

// missedHeartbeats is how many make a member unheard.
const missedHeartbeats = 4

// An identity is one run of one node. A node that restarts is a new member, and
// the old one's Grants count until they expire: nothing proves that it is dead.
type identity struct {
	name    string
	session uint32
}

// A member is a node that has reported.
type member struct {
	identity
	report protocol.Report
	// sent is when the report was sent, as late as can be, and arrived when it came.
	sent, arrived time.Duration
	answered      bool
	// inEpoch says that the report's zone time, and its quiet periods, are ours.
	inEpoch bool
	// unheard says that it has left, or that its Reports have stopped.
	unheard bool
	// mismatch says how its channels contradict the zone's, if they do.
	mismatch reason.Reason
	// unfit names a figure in its Profile that no plan could be made from, if there is one.
	unfit error
	// needs are its Profile's, as of when it last obeyed.
	needs protocol.Schedule
	// observations are what it has heard on each of the zone's channels.
	observations []observation

	// link is nil for a monitor, and for a second claimant to one end of a link.
	link    *link
	ledger  ledger
	granted protocol.Grant
}

func (c *Coordinator) hear(m *member, r protocol.Report, arrived time.Duration) {
	m.report, m.sent, m.arrived, m.answered = r, arrived, arrived, false
	m.unfit = r.Profile.Check()
	m.inEpoch = r.Applied.Epoch == c.epoch
	if r.Leaving {
		m.ledger = nil
	}
	if m.inEpoch {
		m.ledger.acknowledge(r.Applied.Seq)
	}
	// A new Schedule stops all links until it is acknowledged, so a member that hears no Grants cannot ask for one.
	if m.needs.Period == 0 || m.obeys() {
		if m.needs = r.Profile.Needs; m.unfit != nil {
			m.needs = protocol.Schedule{}
		}
	}
	if !m.inEpoch {
		return
	}
	m.sent = min(arrived, r.ZoneTime+r.ClockError)
	if len(r.Observations) == 0 {
		for i := range m.observations {
			m.observations[i].vouches = false
		}
	}
	for _, o := range r.Observations {
		switch ch := c.channel(o.Channel); {
		case ch == nil:
		case ch.Band == o.Band:
			c.observe(m, ch, o)
		default:
			m.mismatch = reason.Of(reason.ChannelDiffers, ch.Name, o.Band.String(), ch.Band.String())
		}
	}
}

func (c *Coordinator) observe(m *member, ch *channel, o protocol.Observation) {
	last := &m.observations[ch.index]
	// A node whose radio has been opened anew has forgotten a primary user, and has not found it gone.
	if c.witnesses(m, ch) && !o.Occupied && !o.Checked && c.timing.schedule.Checks() {
		return
	}
	*last = observation{
		Observation: o, known: true, at: m.sent - o.Age, checkedAt: m.sent - o.CheckAge, reported: m.sent,
		vouches: last.vouches || o.Occupied || o.Checked,
	}
}

// expireMembers notes whose Reports have stopped, and forgets those who no longer matter.
func (c *Coordinator) expireMembers() {
	memory := c.witnessMemory()
	c.members = slices.DeleteFunc(c.members, func(m *member) bool {
		m.ledger.expire(c.now)
		m.unheard = m.report.Leaving || c.now-m.sent > missedHeartbeats*c.heartbeat()
		forget := m.gone() && c.now-m.arrived > memory
		if forget {
			delete(c.byIdentity, m.identity)
		}
		return forget
	})
}

// gone reports whether the member neither reports nor can hold a Grant.
func (m *member) gone() bool { return m.unheard && len(m.ledger) == 0 }

func (m *member) is(role protocol.Role) bool { return m.report.Profile.Role == role }

// trouble says why the member takes no part, if it does not.
func (m *member) trouble() reason.Reason {
	switch {
	case m.report.Leaving:
		return reason.Of(reason.Left)
	case m.unheard:
		return reason.Of(reason.Unheard)
	case m.report.Trouble.Given():
		return m.report.Trouble
	case !m.inEpoch:
		return reason.Of(reason.Joining)
	case m.unfit != nil:
		return reason.Text(m.unfit.Error())
	}
	return m.mismatch
}

// obeys reports whether the member has acknowledged the last change sent to it.
func (m *member) obeys() bool {
	return m.inEpoch && len(m.ledger) == 1 && m.report.Applied.Seq >= m.ledger[0].since
}
