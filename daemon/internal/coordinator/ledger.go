package coordinator

import (
	"slices"
	"time"

	"github.com/coexistd/coexistd/daemon/internal/protocol"
)

// An entry is a run of Grants on the same terms.
type entry struct {
	protocol.Terms
	// since is the first one's sequence number, and until the last one's expiry.
	since uint64
	until time.Duration
}

// A ledger holds, oldest first, every Grant that a member might be acting on.
// One leaves it only by expiring, or when a later one is acknowledged.
type ledger []entry

func (l *ledger) add(g protocol.Grant, until time.Duration) {
	if n := len(*l); n > 0 && (*l)[n-1].Terms == g.Terms() {
		(*l)[n-1].until = until
		return
	}
	*l = append(*l, entry{g.Terms(), g.ID.Seq, until})
}

func (l *ledger) acknowledge(seq uint64) {
	for len(*l) > 1 && (*l)[1].since <= seq {
		*l = slices.Delete(*l, 0, 1)
	}
}

func (l *ledger) expire(now time.Duration) {
	for len(*l) > 0 && (*l)[0].until <= now {
		*l = slices.Delete(*l, 0, 1)
	}
}

// latest returns the Order last sent, or none if that has expired.
func (l ledger) latest() protocol.Order {
	if len(l) == 0 {
		return protocol.Order{}
	}
	return l[len(l)-1].Order
}

// on reports whether every Grant that might be live is for the named channel.
func (l ledger) on(channel string) bool {
	return len(l) > 0 && !slices.ContainsFunc(l, func(e entry) bool { return e.Channel != channel })
}
