package lease

import (
	"errors"
	"time"
)

// ErrConflict is what a Store's Swap returns if the revision is not the latest.
var ErrConflict = errors.New("the lease has changed")

// A Revision names one write to a Store. Zero stands for no Record at all.
type Revision uint64

// A Store keeps one Record for all the candidates of a zone.
//
// Its calls may block, but not for ever. It may lose the Record, but must never
// use a Revision twice, not even after such a loss.
type Store interface {
	// Get returns the Record, or a zero Revision if there is none. The answer may be stale.
	Get() (Record, Revision, error)
	// Swap writes next if latest is still the latest Revision, and returns the
	// new one. After an error other than ErrConflict the write may yet happen.
	Swap(next Record, latest Revision) (Revision, error)
}

// A Record says who holds the lease. It holds no time of day: candidates judge
// its age by how long they have seen it unchanged, so their clocks need not agree.
type Record struct {
	// Holder is empty in the Record that stands in for a lost one.
	Holder string `json:"holder"`
	Epoch  uint64 `json:"epoch"`
	// Duration is how long the holder may act on one write.
	Duration time.Duration `json:"duration_ns"`
	// Released says that the holder's Term is over.
	Released bool `json:"released,omitzero"`
}
