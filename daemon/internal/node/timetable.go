package node

import (
	"time"

	"github.com/coexistd/coexistd/daemon/internal/protocol"
)

// A timetable says when and where a node listens. It touches neither radio nor clock.
type timetable struct {
	zone  *zoneClock
	needs needs
	frame
}

// A frame is one of the Schedule's, on the terms that held when it was planned.
type frame struct {
	protocol.Frame
	epoch    uint64
	schedule protocol.Schedule
	guard    time.Duration
	alone    bool
}

// advance moves on to the coming frame. A node that is a little late, on terms
// that still hold, keeps to the frame that has begun: it may still confirm its channel clear.
func (t *timetable) advance(g *protocol.Grant, now time.Duration, termsHold bool) {
	if now += t.zone.offset(); termsHold {
		now = max(now, t.End)
	}
	next := g.Schedule.FrameAt(now)
	// A check is worth joining however late: if it hears nothing, it counts.
	if inCheck := next.Kind == protocol.CheckFrame && now < next.QuietEnd && next != t.Frame; !inCheck && (!termsHold || now > (next.Start+next.End)/2) {
		next = g.Schedule.FrameAt(next.End)
	}
	t.frame = frame{Frame: next, epoch: g.ID.Epoch, schedule: g.Schedule, guard: g.Guard, alone: g.Alone}
}

// rejoin moves on to the frame in progress, after listening right through its quiet period.
func (t *timetable) rejoin(s protocol.Schedule, now time.Duration) {
	t.Frame, t.schedule = s.FrameAt(max(now+t.zone.offset(), t.Start)), s
}

// start, quietEnd and end place the frame on the node's clock.
func (t *timetable) start() time.Duration    { return t.zone.local(t.Start) }
func (t *timetable) quietEnd() time.Duration { return t.zone.local(t.QuietEnd) }
func (t *timetable) end() time.Duration      { return t.zone.local(t.End) }

// airTime returns the times between which samples may be on air. The quiet
// periods are widened by this node's clock error, and by the guard for the listeners'.
func (t *timetable) airTime() (from, to time.Duration) {
	widening := t.guard + t.zone.errorAt(t.end())
	if !t.alone {
		from = t.quietEnd() + widening
	}
	return from, t.end() - widening
}

// staleAt returns when a look that ended at the given time no longer lets a
// burst go on. That is what bounds the reaction to a busy primary user.
func (t *timetable) staleAt(lookEnded time.Duration) time.Duration {
	return lookEnded + t.schedule.Period - t.needs.lateLooks.stated + t.lateStart()
}

// lateStart allows for a look that ended sooner than its radio promised.
func (t *timetable) lateStart() time.Duration { return t.needs.lateLooks.stated / 4 }

// spareQuiet returns how much longer a look may be than this node's need. A
// fast radio listens on while a slow one does, which hides less from it.
func (t *timetable) spareQuiet() time.Duration { return max(t.schedule.Look-t.needs.Look, 0) }

// subject returns the channel for the frame's look or check. A node that is new,
// or a link without a place, gives every other look to a sweep of all channels.
func (t *timetable) subject(all channels, assigned *channel, placeless bool) *channel {
	switch {
	case t.Kind == protocol.BackupFrame:
		return t.backup(all, assigned)
	case t.Kind == protocol.CheckFrame:
		return assigned
	case all.anyUnseen():
		return all.stalest(func(*channel) bool { return true })
	case placeless && t.Number%2 == 1:
		return all.stalest(func(ch *channel) bool { return ch == assigned || !t.needs.far(ch) })
	}
	return assigned
}

// backup returns the channel that has waited longest for a check. While the
// coordinator asks for one in every cycle, those that are in doubt come first.
func (t *timetable) backup(all channels, assigned *channel) *channel {
	wait := func(ch *channel) time.Duration {
		waited := t.start() - ch.triedAt
		if t.schedule.Cycle.BackupEvery == 1 && (ch.occupied || !ch.checked) {
			// Not so far first that the rest are never checked again.
			return 8 * waited
		}
		return waited
	}
	longest := assigned
	for _, ch := range all {
		if ch != assigned && (longest == assigned || wait(ch) > wait(longest)) {
			longest = ch
		}
	}
	return longest
}

// visit returns the channel for the rest of the quiet period, or nil.
func (t *timetable) visit(all channels, subject *channel) *channel {
	if t.Kind != protocol.VisitFrame {
		return nil
	}
	return all.stalest(func(ch *channel) bool { return ch != subject && (!t.needs.far(ch) || !t.schedule.Checks()) })
}

// spare returns a channel worth a look outside the quiet periods, or nil.
// Unless the air is empty, only one that may be confirmed clear is.
func (t *timetable) spare(all channels, assigned *channel, emptyAir bool) *channel {
	return all.stalest(func(ch *channel) bool {
		return ch != assigned && !t.needs.far(ch) && (emptyAir || ch.clear() && !ch.doubtful)
	})
}
