package node

import (
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/units"
)

// report sends a Report if there is news or a heartbeat is due.
func (n *Node) report() {
	last, trouble, onAir := n.reported, n.trouble(), n.onAir()
	if trouble != last.Trouble && last.Seq > 0 {
		n.logTrouble(trouble)
	}
	if n.newsworthy || trouble != last.Trouble || onAir != last.OnAir || n.now() >= last.SentAt+n.heartbeat() {
		n.send(false)
	}
}

func (n *Node) logTrouble(trouble string) {
	switch {
	case trouble == "":
		n.log.Info("in service", "period", n.grant.Schedule.Period)
	case n.radio != nil && !n.expired && !n.radio.unseen() && !n.stopping.Load():
		// Faults and expiries have their own lines; starting and stopping need none.
		n.log.Warn("out of service", "reason", trouble)
	}
}

// onAir reports whether the link is transmitting, quiet periods apart.
func (n *Node) onAir() bool {
	if !n.grant.Transmit || n.silence() != "" {
		return false
	}
	if n.external() || n.burst != nil {
		return true
	}
	return n.lastBurst.order == n.grant.Order && n.now()-n.lastBurst.queuedUntil < 3*n.grant.Schedule.Period
}

// leave tells the coordinator that the node's share is free. An external
// transmitter may not have heard, so its Grant has to run out instead.
func (n *Node) leave() {
	n.stopping.Store(true)
	n.send(!n.external())
}

func (n *Node) send(leaving bool) {
	now := n.now()
	r := protocol.Report{
		Version: protocol.Version,
		Node:    n.cfg.Node.Name,
		Session: n.opts.Session,
		Seq:     n.reported.Seq + 1,
		SentAt:  now,
		Applied: n.applied(now),
		OnAir:   n.onAir(),
		Trouble: n.trouble(),
		Leaving: leaving,
		Profile: n.profile(),
	}
	if r.OnAir {
		r.Power = n.actualStep().power
	}
	if n.zone.epoch != 0 {
		r.ZoneTime, r.ClockError = now+n.zone.offset(), n.zone.errorAt(now)
	}
	if n.radio != nil {
		r.Observations, r.Contribution = n.radio.observations(now), n.radio.ours.report(n.grant.ID.Epoch, n.assigned())
	}
	n.reported, n.newsworthy = r, false
	n.opts.Send(r)
	n.publish()
}

// applied returns the Grant to acknowledge. An external transmitter is given
// its stated delay to obey a change, and until then the earlier Grant stands.
func (n *Node) applied(now time.Duration) protocol.GrantID {
	last := n.reported.Applied
	if n.external() && last.Epoch == n.grant.ID.Epoch && now < n.changedAt+n.cfg.Transmit.ExternalDelay {
		return last
	}
	return n.grant.ID
}

func (n *Node) profile() protocol.Profile {
	node := n.cfg.Node
	p := protocol.Profile{
		Role: protocol.Role(node.Role), Link: node.Link, Home: node.Home, Weight: node.Weight, Position: node.Position,
		GrantLifetime: n.cfg.Zone.GrantLifetime,
	}
	if r := n.radio; r != nil {
		p.Role, p.Needs, p.Levels, p.Estimated = protocol.Role(r.role), r.needs.Schedule, r.levels, r.scale.estimated
	}
	if p.Role == protocol.Transmitter {
		p.Losses = n.losses
	}
	return p
}

// statedLosses gathers the losses from this transmitter that its config states.
// Of two for one receiver, the smaller is the careful one.
func statedLosses(cfg *config.Config) map[string]units.Decibel {
	losses := map[string]units.Decibel{}
	for _, ch := range cfg.Zone.Channels {
		for _, p := range ch.Protected {
			if known, ok := losses[p.Name]; p.Loss != nil && (!ok || *p.Loss < known) {
				losses[p.Name] = *p.Loss
			}
		}
	}
	if loss := cfg.Transmit.LinkLoss; loss != nil {
		losses[cfg.Node.Link] = *loss
	}
	return losses
}

func (r *radio) observations(now time.Duration) []protocol.Observation {
	observations := make([]protocol.Observation, 0, len(r.channels))
	for _, ch := range r.channels {
		if ch.seen {
			observations = append(observations, ch.observation(now))
		}
	}
	return observations
}
