package node

import (
	"fmt"
	"slices"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
)

// inboxSize bounds the Grants kept for a loop that is stuck in the driver.
const inboxSize = 64

// A delivery is a Grant and its time of arrival, from which the clock offset is bounded.
type delivery struct {
	grant   protocol.Grant
	arrived time.Duration
}

// Deliver hands the node a Grant. It never blocks.
func (n *Node) Deliver(g protocol.Grant) {
	if g.Node != n.cfg.Node.Name || g.Session != n.opts.Session {
		return
	}
	n.mu.Lock()
	if len(n.inbox) == inboxSize {
		n.inbox = n.inbox[1:]
	}
	n.inbox = append(n.inbox, delivery{g, n.now()})
	n.mu.Unlock()
	n.wake.Notify()
}

func (n *Node) takeGrants() {
	n.mu.Lock()
	inbox := n.inbox
	n.inbox = nil
	n.mu.Unlock()
	for _, d := range inbox {
		// The loop may have been frozen while one Grant ran out and the next came.
		n.noteExpiry(d.arrived)
		n.accept(d.grant, d.arrived)
	}
	n.noteExpiry(n.now())
}

func (n *Node) noteExpiry(at time.Duration) {
	expired := at >= n.grant.Expires || n.grant.ID == protocol.GrantID{}
	if expired && !n.expired {
		n.counters.Expiries++
		n.log.Warn("the Grant has expired: silent until a coordinator answers")
	}
	n.expired = expired
}

func (n *Node) accept(g protocol.Grant, arrived time.Duration) {
	if g.ID.Epoch < n.grant.ID.Epoch || g.Echo.ReportSent > arrived {
		n.counters.RefusedGrants++
		return
	}
	n.zone.observe(g, arrived)
	if !g.ID.After(n.grant.ID) {
		return
	}
	g.Expires = min(g.Expires, g.Echo.ReportSent+n.cfg.Zone.GrantLifetime)
	if why := n.objection(g.Order); why != "" {
		n.counters.RefusedGrants++
		g.Transmit, g.Reason = false, "refused a Grant: "+why
		if g.Reason != n.grant.Reason {
			n.log.Warn(g.Reason)
		}
	}
	// The coordinator waits for changes to be acknowledged, but not renewals.
	old := n.grant
	n.newsworthy = n.newsworthy || g.ID.Epoch != old.ID.Epoch || g.Order != old.Order ||
		g.Schedule != old.Schedule || g.Guard != old.Guard || g.Tolerance != old.Tolerance || g.Alone != old.Alone
	if g.Order != old.Order {
		n.changedAt = n.now()
	}
	n.grant = g
}

// objection says why this node's own config rules an Order out, if it does. A
// coordinator can narrow what the config allows, and never widen it.
func (n *Node) objection(o protocol.Order) string {
	if !o.Transmit {
		return ""
	}
	if n.cfg.Node.Role != config.Transmitter || !n.cfg.Transmit.Enabled && !n.external() {
		return "this node's config does not enable transmitting"
	}
	if limit := n.cfg.Transmit.MaxPower; o.Power > limit+rounding {
		return fmt.Sprintf("%v is above max_power %v", o.Power, limit)
	}
	for _, c := range n.cfg.Zone.Channels {
		if c.Name == o.Channel && c.Band == o.Band {
			return ""
		}
	}
	return fmt.Sprintf("%q (%v) is not one of this node's channels", o.Channel, o.Band)
}

// trouble says why the node cannot take part in the zone, whatever it is granted.
func (n *Node) trouble() string {
	switch {
	case n.stopping.Load():
		return "shutting down"
	case n.radio == nil:
		return n.deviceFault
	case n.operatorMute.Load() && n.radio.role == config.Transmitter:
		return "muted by the operator"
	case n.expired:
		return "no Grant from a coordinator"
	case !n.grant.Alone && n.zone.errorAt(n.now()) > n.cfg.Zone.MaxClockError:
		return fmt.Sprintf("its clock may be more than max_clock_error (%v) from the coordinator's", n.cfg.Zone.MaxClockError)
	case n.radio.unseen():
		return "sensing the channels for the first time"
	case n.stale():
		return "its sensing is stale"
	}
	return ""
}

// stale reports whether the node has missed so many looks that it is no use
// planning for it. A single missed look already costs it that frame's burst.
func (n *Node) stale() bool {
	return n.now()-n.radio.lastLook() > 3*n.grant.Schedule.Period+3*n.heartbeat()
}

// silence says why the node is not to transmit, quiet periods apart.
func (n *Node) silence() string {
	if trouble := n.trouble(); trouble != "" {
		return trouble
	}
	if !n.grant.Transmit {
		return "not granted: " + n.grant.Reason
	}
	switch ch := n.radio.channel(n.grant.Channel); {
	case ch == nil || n.radio.role != config.Transmitter:
		return "the radio cannot transmit on the granted channel"
	case ch.occupancy.Occupied() && !n.grant.Shared || n.newsNear(ch):
		return "backed off from a primary user"
	}
	return ""
}

// newsNear reports whether a primary user has been heard, on a channel that
// overlaps ch, since the Report that the Grant answers.
func (n *Node) newsNear(ch *channel) bool {
	return slices.ContainsFunc(n.radio.channels, func(other *channel) bool {
		return other != ch && other.detectedAt > n.grant.Echo.ReportSent && other.Band.Overlap(ch.Band) > 0
	})
}
