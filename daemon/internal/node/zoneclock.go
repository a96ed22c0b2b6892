package node

import (
	"time"

	"github.com/coexistd/coexistd/daemon/internal/protocol"
)

// A zoneClock bounds the offset of zone time from the node's clock. No message
// arrives before it is sent, so each round trip gives a bound on either side.
// The bounds part as the clocks may drift, and the tightest so far are kept:
// the true offset is always between them, however lopsided the delays are.
type zoneClock struct {
	epoch     uint64
	low, high time.Duration
	// at is when, on the node's clock, low and high held.
	at time.Duration
}

// observe takes in a Grant that arrived at the given time.
func (z *zoneClock) observe(g protocol.Grant, arrived time.Duration) {
	next := zoneClock{
		epoch: g.ID.Epoch,
		low:   g.Echo.GrantSent - arrived,
		high:  g.Echo.ReportReceived - g.Echo.ReportSent + protocol.Drift(arrived-g.Echo.ReportSent),
		at:    arrived,
	}
	drift := protocol.Drift(arrived - z.at)
	low, high := max(next.low, z.low-drift), min(next.high, z.high+drift)
	// Bounds that cross mean that a clock has jumped: only the new ones count then.
	if z.epoch == next.epoch && low <= high {
		next.low, next.high = low, high
	}
	*z = next
}

// offset is the best guess of zone time less the node's time.
func (z *zoneClock) offset() time.Duration { return z.low + (z.high-z.low)/2 }

// errorAt bounds the error of offset at a time on the node's clock.
func (z *zoneClock) errorAt(t time.Duration) time.Duration {
	return (z.high-z.low).Abs()/2 + protocol.Drift((t - z.at).Abs())
}

// local converts a zone time to the node's clock.
func (z *zoneClock) local(t time.Duration) time.Duration { return t - z.offset() }
