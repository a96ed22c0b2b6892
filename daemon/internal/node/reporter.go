package node

import (
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/units"
)

// A reporter decides when the coordinator is told of a node, and keeps what it was told.
type reporter struct {
	*surroundings
	session uint32
	send    func(protocol.Report)
	// losses never changes, so all Reports share it.
	losses map[string]units.Decibel

	last protocol.Report
	news bool
	// reaction is how long the latest primary user was transmitted over, as far as the looks show.
	reaction time.Duration
	board    board
}

func (r *reporter) noteNews() { r.news = true }

func (r *reporter) nextHeartbeat() time.Duration { return r.last.SentAt + r.heartbeat() }

// due reports whether there is news or a heartbeat to send, and logs a change of trouble.
func (r *reporter) due(trouble reason.Reason, onAir bool, period time.Duration) bool {
	if trouble != r.last.Trouble && r.last.Seq > 0 {
		switch trouble.Kind {
		case reason.None:
			r.log.Info("in service", "period", period)
		case reason.OperatorMute, reason.ClockTooFar, reason.SensingStale:
			// Faults and expiries have their own lines; starting and stopping need none.
			r.log.Warn("out of service", "reason", trouble)
		}
	}
	return r.news || trouble != r.last.Trouble || onAir != r.last.OnAir || r.Now() >= r.nextHeartbeat()
}

// submit signs a Report and sends it.
func (r *reporter) submit(report protocol.Report) {
	report.Version, report.Node, report.Session, report.Seq = protocol.Version, r.cfg.Node.Name, r.session, r.last.Seq+1
	if report.Profile.Role == protocol.Transmitter {
		report.Profile.Losses = r.losses
	}
	r.last, r.news = report, false
	r.send(report)
}

// report sends a Report if one is due.
func (n *Node) report() {
	if _, onAir := n.onAir(); n.reporter.due(n.trouble(), onAir, n.holder.Schedule.Period) {
		n.send(false)
	}
}

// onAir returns the link's setting if it is transmitting, quiet periods apart.
func (n *Node) onAir() (step, bool) {
	if !n.holder.Transmit || n.muteReason().Given() {
		return step{}, false
	}
	return n.transmitter.onAir(&n.holder.Grant)
}

// leave tells the coordinator that the node's share is free. A transmitter that
// it does not control may not have heard, so its Grant has to run out instead.
func (n *Node) leave() {
	n.stopping.Store(true)
	n.send(n.transmitter.controlled())
}

func (n *Node) send(leaving bool) {
	now, zone := n.Now(), &n.holder.zone
	r := protocol.Report{SentAt: now, Applied: n.applied(now), Trouble: n.trouble(), Leaving: leaving, Profile: n.profile()}
	if setting, onAir := n.onAir(); onAir {
		r.OnAir, r.Power = true, setting.power
	}
	if zone.epoch != 0 {
		r.ZoneTime, r.ClockError = now+zone.offset(), zone.errorAt(now)
	}
	if s := n.sensor; s != nil {
		r.Observations, r.Contribution = s.channels.observations(now), s.ours.report(n.holder.ID.Epoch, n.assigned())
	}
	n.reporter.submit(r)
	n.publish()
}

// applied returns the Grant to acknowledge. Until the transmitter has had its
// time to obey a change, the earlier one stands.
func (n *Node) applied(now time.Duration) protocol.GrantID {
	last := n.reporter.last.Applied
	if last.Epoch == n.holder.ID.Epoch && now < n.holder.changedAt+n.transmitter.obeyDelay() {
		return last
	}
	return n.holder.ID
}

func (n *Node) profile() protocol.Profile {
	node := n.cfg.Node
	p := protocol.Profile{
		Role: protocol.Role(n.role()), Link: node.Link, Home: node.Home, Weight: node.Weight, Position: node.Position,
		GrantLifetime: n.cfg.Zone.GrantLifetime,
	}
	if r := n.device.radio; r != nil {
		p.Needs, p.Levels, p.Estimated = n.timetable.needs.asked(n.sensor.channels), n.transmitter.levels(), r.scale.estimated
	}
	if p.Role == protocol.Transmitter {
		p.Signal, p.Turnaround = n.transmitter.signal(), n.timetable.needs.turnaround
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
