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

// A frame is one period of the Schedule, on the terms that held when it was planned.
type frame struct {
	number   int64
	epoch    uint64
	schedule protocol.Schedule
	guard    time.Duration
	alone    bool
}

// advance moves on to the coming frame. A node that is a little late, on terms
// that still hold, keeps to the frame that has begun: it may still confirm its channel clear.
func (t *timetable) advance(g *protocol.Grant, now time.Duration, termsHold bool) {
	now += t.zone.offset()
	number := g.Schedule.Frame(now) + 1
	if termsHold {
		number = max(g.Schedule.Frame(now+g.Schedule.Period/2), t.number+1)
	}
	t.frame = frame{number: number, epoch: g.ID.Epoch, schedule: g.Schedule, guard: g.Guard, alone: g.Alone}
}

// start, quietEnd and end place the frame on the node's clock.
func (t *timetable) start() time.Duration    { return t.zone.local(t.schedule.Start(t.number)) }
func (t *timetable) quietEnd() time.Duration { return t.zone.local(t.schedule.QuietEnd(t.number)) }
func (t *timetable) end() time.Duration      { return t.start() + t.schedule.Period }

// inFrame reports whether a look that began at the given time was this frame's.
func (t *timetable) inFrame(began time.Duration) bool { return began > t.start()-t.schedule.Look }

// airTime returns the times between which samples may be on air. The quiet
// periods are widened by this node's clock error, and by the guard for the listeners'.
func (t *timetable) airTime() (from, to time.Duration) {
	widening := t.guard + t.zone.errorAt(t.end())
	if !t.alone {
		from = t.quietEnd() + widening
	}
	return from, t.end() - widening
}

// subject returns the channel for the frame's first look. A node that is new,
// or a link without a place, gives every other frame to a sweep of all channels.
func (t *timetable) subject(all channels, assigned *channel, placeless bool) *channel {
	if all.anyUnseen() || placeless && t.number%2 == 1 {
		return all.stalest(func(*channel) bool { return true })
	}
	return assigned
}

// visit returns the channel for the rest of a long quiet period, or nil.
func (t *timetable) visit(all channels, subject *channel) *channel {
	if !t.schedule.Long(t.number) {
		return nil
	}
	return all.stalest(func(ch *channel) bool { return ch != subject })
}

// spare returns a channel worth a look outside the quiet periods, or nil.
// Unless the air is empty, only one that may be confirmed clear is.
func (*timetable) spare(all channels, assigned *channel, emptyAir bool) *channel {
	return all.stalest(func(ch *channel) bool { return ch != assigned && (emptyAir || ch.clear() && !ch.doubtful) })
}
