package node

import (
	"cmp"
	"math"
	"time"

	"github.com/coexistd/coexistd/internal/status"
)

// describeGrant gives the Grant in terms that other software can act on: as
// quiet periods that recur. Checks do not fit those terms, so for a transmitter
// that acts on them the Grant ends where the next begins, and forbids transmitting during it.
func (p publication) describeGrant(now time.Duration) *status.Grant {
	g, s := p.grant, p.grant.Schedule
	described := &status.Grant{ID: status.GrantID(g.ID), Order: status.Order(g.Order), ExpiresIn: status.SecondsOf(g.Expires - now), Reason: g.Reason}
	if s.Period == 0 {
		return described
	}
	widening := g.Guard + p.zone.errorAt(g.Expires)
	present := s.FrameAt(now + p.zone.offset() + widening)
	next, every := s.FrameAt(present.End), s.LongEvery
	period, quiet := s.Period, s.Look
	if s.Checks() {
		period, every = next.End-next.Start, cmp.Or(s.Cycle.VisitEvery, math.MaxInt32)
		// Frames that are even still differ by a nanosecond.
		quiet += time.Microsecond
		if next.Kind.Checks() {
			period = present.End - present.Start
			next.Number = present.Number + 1
		}
	}
	described.QuietIn = status.SecondsOf(p.zone.local(next.Start) - widening - now)
	described.Period = status.SecondsOf(period)
	described.Quiet = status.SecondsOf(quiet + 2*widening)
	described.LongQuiet = status.SecondsOf(quiet + s.Look + 2*s.Retune + 2*widening)
	described.LongIn, described.LongEvery = (every-next.Number%every)%every, every
	if !p.external || !s.Checks() {
		return described
	}

	if present.Kind.Checks() && now < p.zone.local(present.QuietEnd)+widening {
		described.Transmit = false
	}
	for !next.Kind.Checks() {
		next = s.FrameAt(next.End)
	}
	described.ExpiresIn = status.SecondsOf(max(min(g.Expires, p.zone.local(next.Start)-widening, p.sensedUntil), now) - now)
	return described
}
