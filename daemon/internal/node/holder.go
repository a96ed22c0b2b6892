package node

import (
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/reason"
)

// inboxSize bounds the Grants kept for a loop that is stuck in the driver.
const inboxSize = 64

// A holder keeps a node's latest Grant, narrowed to what its own config allows,
// and the zone's time as the Grants show it. Only deliver is safe for concurrent use.
type holder struct {
	*surroundings
	mayTransmit bool

	mu    sync.Mutex
	inbox []delivery

	protocol.Grant
	expired bool
	// changedAt is when a Grant last brought a new Order.
	changedAt time.Duration
	// unsettledAt is when the Grants last became unsettled.
	unsettledAt time.Duration
	zone        zoneClock
}

// A delivery is a Grant and its time of arrival, from which the clock offset is bounded.
type delivery struct {
	grant   protocol.Grant
	arrived time.Duration
}

func (h *holder) deliver(g protocol.Grant) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if len(h.inbox) == inboxSize {
		h.inbox = h.inbox[1:]
	}
	h.inbox = append(h.inbox, delivery{g, h.Now()})
}

// take takes in the Grants delivered, and reports whether the terms have
// changed. The coordinator waits for changes to be acknowledged, but not renewals.
func (h *holder) take() (changed bool) {
	h.mu.Lock()
	inbox := h.inbox
	h.inbox = nil
	h.mu.Unlock()
	for _, d := range inbox {
		// The loop may have been frozen while one Grant ran out and the next came.
		h.noteExpiry(d.arrived)
		epoch, terms := h.ID.Epoch, h.Terms()
		h.accept(d.grant, d.arrived)
		changed = changed || h.ID.Epoch != epoch || h.Terms() != terms
	}
	h.noteExpiry(h.Now())
	return changed
}

func (h *holder) noteExpiry(at time.Duration) {
	expired := at >= h.Expires || h.ID == protocol.GrantID{}
	if expired && !h.expired {
		h.counters.Expiries++
		h.log.Warn("the Grant has expired: silent until a coordinator answers")
	}
	if h.expired = expired; expired && h.ID.Epoch > protocol.PlausibleEpoch {
		h.ID, h.zone = protocol.GrantID{}, zoneClock{}
	}
}

func (h *holder) accept(g protocol.Grant, arrived time.Duration) {
	if g.ID.Epoch < h.ID.Epoch || g.Echo.ReportSent > arrived {
		h.counters.RefusedGrants++
		return
	}
	h.zone.observe(g, arrived)
	if !g.ID.After(h.ID) {
		return
	}
	g.Expires = min(g.Expires, g.Echo.ReportSent+h.cfg.Zone.GrantLifetime)
	if why := h.objection(g.Order); why.Given() {
		h.counters.RefusedGrants++
		if g.Transmit, g.Reason = false, why; why != h.Reason {
			h.log.Warn(why.String())
		}
	}
	if g.Order != h.Order {
		h.changedAt = h.Now()
	}
	if !h.unsettled() {
		h.unsettledAt = h.Now()
	}
	h.Grant = g
}

// unsettled reports whether the zone's nodes may not all have the same Schedule yet.
func (h *holder) unsettled() bool { return h.Tolerance == 0 && !h.Alone }

// objection says why this node's own config rules an Order out, if it does. A
// coordinator can narrow what the config allows, and never widen it.
func (h *holder) objection(o protocol.Order) reason.Reason {
	configured := func(c config.Channel) bool { return c.Name == o.Channel && c.Band == o.Band }
	switch limit := h.cfg.Transmit.MaxPower; {
	case !o.Transmit:
	case !h.mayTransmit:
		return reason.Of(reason.TransmitDisabled)
	case o.Power > limit+rounding:
		return reason.Of(reason.AboveMaxPower, o.Power.String(), limit.String())
	case !slices.ContainsFunc(h.cfg.Zone.Channels, configured):
		return reason.Of(reason.ForeignChannel, strconv.Quote(o.Channel), o.Band.String())
	}
	return reason.Reason{}
}

// scheduled reports whether there are frames to keep to.
func (h *holder) scheduled() bool { return !h.expired && h.Schedule.Period != 0 }

// clockWithin reports whether the zone's time is known to within a limit, or does not matter.
func (h *holder) clockWithin(limit time.Duration) bool {
	return h.Alone || h.zone.errorAt(h.Now()) <= limit
}

// backs reports whether the Grant still stands behind a frame.
func (h *holder) backs(f frame) bool {
	return h.scheduled() && h.ID.Epoch == f.epoch && h.Alone == f.alone && h.Guard <= f.guard &&
		(h.Schedule == f.schedule || h.Schedule.FrameAt(f.Start) == f.Frame)
}
