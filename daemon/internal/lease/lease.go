// Package lease owns the choice of a zone's coordinator among its candidates.
//
// The holder rewrites one Record over and over, and may act for the lease's
// duration from before each write was sent. A challenger may replace a Record
// only when that long has passed since it first saw it. The write lies between
// those two moments, so the Terms cannot overlap, whatever is late or frozen.
package lease

import (
	"math"
	"sync"
	"time"

	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/clock"
)

// roundsPerLease is how often, in one lease's duration, the holder renews and
// a challenger looks. A takeover comes at most one round later than it could.
const roundsPerLease = 10

// Each new Term silences the zone for a Grant's lifetime. So the word of nodes
// ends only a few in a row, and then one in each witnessInterval.
const (
	witnessesInARow = 3
	witnessInterval = time.Minute
)

// Config describes a candidate.
type Config struct {
	// ID tells this candidate from every other that is running.
	ID string
	// Duration is how long challengers wait once this candidate falls silent.
	Duration time.Duration
	// EpochFloor is an epoch to count on from if the Store turns out to be empty.
	EpochFloor uint64
}

// A Lease is one candidate's part in the choice. It implements protocol.Lease.
type Lease struct {
	Config
	store Store
	clock clock.Clock
	wake  clock.Signal

	mu      sync.Mutex
	term    protocol.Term
	highest uint64 // the highest epoch that the Store has shown
	// plausible is the highest that it or a node has shown, up to protocol.PlausibleEpoch.
	plausible uint64
	// believesAt is the earliest that a witness may end the Term.
	believesAt time.Duration
	stopped    bool

	// The rest is Run's alone.
	record   Record
	revision Revision
	seenAt   time.Duration // when revision was first seen
	renewed  bool          // whether the last call was a write of ours that worked
	claimed  bool          // whether a write in our name was ever sent
	longest  time.Duration // the longest Duration of any candidate
}

// New returns a candidate, which does nothing until Run.
func New(cfg Config, store Store, clk clock.Clock) *Lease {
	return &Lease{Config: cfg, store: store, clock: clk, wake: clk.NewSignal(), believesAt: math.MinInt64, longest: cfg.Duration}
}

// Term returns the latest Term. Each is one unbroken stretch of time: a holder
// that renews too late goes on under a new epoch.
func (l *Lease) Term() protocol.Term {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.term
}

// Witness tells the lease of an epoch that a node has obeyed. A node forgets an
// implausible one with its Grant, so there is no need to overtake that.
func (l *Lease) Witness(epoch uint64) {
	if epoch > protocol.PlausibleEpoch {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.plausible = max(l.plausible, epoch); l.overtakenBy(epoch) && l.believes() {
		l.term.Until = min(l.term.Until, l.clock.Now())
		l.wake.Notify()
	}
}

// believes reports whether a witness may cost a Term now, and counts it if so. The caller holds mu.
func (l *Lease) believes() bool {
	now := l.clock.Now()
	if now < l.believesAt {
		return false
	}
	l.believesAt = max(l.believesAt, now-(witnessesInARow-1)*witnessInterval) + witnessInterval
	return true
}

// Stop ends the Term at once and tells Run to return. It does not block.
func (l *Lease) Stop() {
	l.mu.Lock()
	l.stopped = true
	l.term.Until = min(l.term.Until, l.clock.Now())
	l.mu.Unlock()
	l.wake.Notify()
}

// Run competes for the lease until Stop, and then hands it back, so that a
// standby need not wait. It blocks only in the Clock and the Store.
func (l *Lease) Run() {
	for !l.isStopped() {
		next := l.clock.Now() + l.Duration/roundsPerLease
		if due, waiting := l.round(); waiting {
			next = min(next, due)
		}
		l.wake.Wait(max(0, next-l.clock.Now()))
	}
	if l.claimed && (l.renewed || l.look()) && l.record.Holder == l.ID {
		released := l.record
		released.Released = true
		l.swap(released) // if this fails, the standby waits as it would after a crash
	}
}

// round takes one step. If it finds another's Record, it returns when that runs out.
func (l *Lease) round() (due time.Duration, waiting bool) {
	if !l.renewed && !l.look() {
		return 0, false
	}
	if l.revision == 0 {
		// The Record may have been lost in someone's Term. An absence has no
		// revision, so it could end and begin again unseen; a stand-in cannot.
		l.learn(l.EpochFloor)
		epoch, _ := l.nextEpoch()
		l.swap(Record{Epoch: epoch - 1, Duration: l.longest})
		return 0, false
	}
	due = l.seenAt + l.record.Duration + protocol.Drift(l.record.Duration)
	if l.record.Holder != l.ID && !l.record.Released && l.clock.Now() < due {
		return due, true
	}
	l.claim()
	return 0, false
}

// claim takes or renews the lease.
func (l *Lease) claim() {
	epoch, renewal := l.nextEpoch()
	sent := l.clock.Now()
	l.claimed = true
	if l.renewed = l.swap(Record{Holder: l.ID, Epoch: epoch, Duration: l.Duration}); !l.renewed {
		return
	}

	l.mu.Lock()
	defer l.mu.Unlock()
	// While the write was under way, the Term may have ended or the epoch been overtaken.
	if renewal && l.clock.Now() < l.term.Until || !renewal && !l.stopped && (epoch > l.plausible || !l.believes()) {
		l.term = protocol.Term{Epoch: epoch, Until: sent + l.Duration - protocol.Drift(l.Duration), Inherited: true}
	}
	l.highest = max(l.highest, epoch)
}

// nextEpoch returns the epoch to write, and whether it is that of a running Term.
func (l *Lease) nextEpoch() (epoch uint64, renewal bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.record.Holder == l.ID && l.term.Epoch != 0 && l.clock.Now() < l.term.Until {
		return l.term.Epoch, true
	}
	// No Grant could carry the next, so the count starts anew.
	if l.highest >= protocol.MaxEpoch {
		l.highest, l.term.Epoch = l.EpochFloor, 0
	}
	return max(l.highest, l.plausible) + 1, false
}

// learn notes an epoch of the Store's, which ends any lower Term.
func (l *Lease) learn(epoch uint64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.highest = max(l.highest, epoch); epoch <= protocol.PlausibleEpoch {
		l.plausible = max(l.plausible, epoch)
	}
	if l.overtakenBy(epoch) {
		l.term.Until = min(l.term.Until, l.clock.Now())
	}
}

// overtakenBy reports whether an epoch is above that of a running Term. The caller holds mu.
func (l *Lease) overtakenBy(epoch uint64) bool {
	return l.term.Epoch != 0 && epoch > l.term.Epoch && l.clock.Now() < l.term.Until
}

func (l *Lease) look() bool {
	record, revision, err := l.store.Get()
	if err != nil {
		return false
	}
	l.see(record, revision)
	l.learn(record.Epoch)
	return true
}

func (l *Lease) swap(next Record) bool {
	revision, err := l.store.Swap(next, l.revision)
	if err == nil {
		l.see(next, revision)
	}
	return err == nil
}

func (l *Lease) see(record Record, revision Revision) {
	if revision != l.revision || record != l.record {
		l.record, l.revision, l.seenAt = record, revision, l.clock.Now()
	}
	l.longest = max(l.longest, record.Duration)
}

func (l *Lease) isStopped() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.stopped
}
