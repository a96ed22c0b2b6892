package node

import (
	"math"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/reason"
)

// A gate is what a transmitter may ask of the node's loop.
type gate interface {
	attend() error
	nap(until time.Duration)
	waitUntil(t time.Duration) error
	// permit holds every condition on transmitting but the bounds in time, which are window's.
	permit() (permit, bool)
	window() (from, to time.Duration)
}

// A permit lets a transmitter be on air now.
type permit struct {
	channel *channel
	order   protocol.Order
}

func (n *Node) permit() (permit, bool) {
	if !n.current() || !n.holder.Transmit || n.muteReason().Given() {
		return permit{}, false
	}
	ch := n.sensor.channels.named(n.holder.Channel)
	// While another node may keep to other quiet periods, no look starts a burst. One from before may still finish.
	if n.holder.unsettled() && ch.heardUntil >= n.holder.unsettledAt {
		return permit{}, false
	}
	return permit{ch, n.holder.Order}, n.Now() < n.clearedUntil(ch) && !ch.doubtful && n.Now() < n.timetable.staleAt(ch.heardUntil)
}

// window returns the times between which samples may be on air.
func (n *Node) window() (from, to time.Duration) {
	from, to = n.timetable.airTime()
	if r := n.device.radio; r.info.Timing.RetuneStopsTX && r.tuned != n.assigned().hops[0].Center {
		to -= n.timetable.needs.Retune + r.info.Timing.Restart
	}
	ch := n.assigned()
	return from, min(to, n.holder.Expires-expiryMargin, n.timetable.staleAt(ch.heardUntil), n.clearedUntil(ch))
}

// borrowingTime is how long after its own last check of a channel a node goes by the checks of others.
const borrowingTime = 30 * time.Second

// clearedUntil returns how long the checks so far let the link transmit on its
// channel. Another node's serves one that has lately checked for itself, whose
// own would now hear the links that are there already.
func (n *Node) clearedUntil(ch *channel) time.Duration {
	g := &n.holder.Grant
	switch {
	case g.Shared || !g.Schedule.Checks():
		return math.MaxInt64
	case !ch.checked:
		return math.MinInt64
	case g.Cleared != 0 && n.Now()-ch.checkedAt < borrowingTime:
		return max(ch.checkedAt, n.holder.zone.local(g.Cleared)) + g.Schedule.ClearanceLife()
	}
	return ch.checkedAt + g.Schedule.ClearanceLife()
}

// sensedUntil returns how long what has been heard lets other software transmit.
// While the Grants are unsettled, no look counts that it could be stopped by.
func (n *Node) sensedUntil(ch *channel) time.Duration {
	if n.holder.unsettled() {
		return min(n.clearedUntil(ch), n.timetable.staleAt(min(ch.heardUntil, n.holder.unsettledAt)))
	}
	return n.clearedUntil(ch)
}

// current reports whether the frame in progress still holds.
func (n *Node) current() bool { return !n.stopping.Load() && n.holder.backs(n.timetable.frame) }

// trouble says why the node cannot take part in the zone, whatever it is granted.
func (n *Node) trouble() reason.Reason {
	switch {
	case n.stopping.Load():
		return reason.Of(reason.ShuttingDown)
	case n.sensor == nil:
		return n.device.fault
	case n.operatorMute.Load() && n.role() == config.Transmitter:
		return reason.Of(reason.OperatorMute)
	case n.holder.expired:
		return reason.Of(reason.NoGrant)
	case !n.holder.clockWithin(n.cfg.Zone.MaxClockError):
		return reason.Of(reason.ClockTooFar, n.cfg.Zone.MaxClockError.String())
	case n.sensor.channels.anyUnseen():
		return reason.Of(reason.FirstSweep)
	case n.stale():
		return reason.Of(reason.SensingStale)
	}
	return reason.Reason{}
}

// stale reports whether the node has missed so many looks that it is no use
// planning for it. A single missed look already costs it that frame's burst.
func (n *Node) stale() bool {
	return n.Now()-n.sensor.channels.lastLook() > 3*n.holder.Schedule.Period+3*n.heartbeat()
}

// muteReason says why the node is not to transmit, quiet periods apart.
func (n *Node) muteReason() reason.Reason {
	if trouble := n.trouble(); trouble.Given() {
		return trouble
	}
	g, channels := &n.holder.Grant, n.sensor.channels
	switch ch := channels.named(g.Channel); {
	case !g.Transmit:
		return reason.Of(reason.NotGranted, g.Reason.String())
	case ch == nil || n.role() != config.Transmitter:
		return reason.Of(reason.CannotTransmit)
	case ch.occupied && !g.Shared || channels.detectedNear(ch, g.Echo.ReportSent):
		return reason.Of(reason.BackedOff)
	case n.Now() >= n.clearedUntil(ch) && !n.checkingInTime():
		return reason.Of(reason.AwaitingCheck)
	}
	return reason.Reason{}
}

// checkingInTime reports whether the link is in the scheduled check that renews
// its clearance, and so no more off the air than in any quiet period.
func (n *Node) checkingInTime() bool {
	t := &n.timetable
	return t.Kind == protocol.CheckFrame && n.reporter.last.OnAir && n.Now() < t.quietEnd()
}

// role is the config's, unless the open radio cannot fill it.
func (n *Node) role() config.Role {
	if n.cfg.Node.Role == config.Transmitter && n.sensor != nil && n.transmitter.levels().Count == 0 {
		return config.Monitor
	}
	return n.cfg.Node.Role
}
