// Package journal owns the record of decisions on disk: JSON Lines, in a bounded
// series of files, that stay readable however the process ends.
package journal

import (
	"fmt"
	"sync/atomic"
	"time"

	"github.com/coexistd/coexistd/internal/lifecycle"
	"github.com/coexistd/coexistd/internal/status"
)

const (
	// queueLength is how many decisions may wait for a slow disk.
	queueLength = 1024
	// queueLosses bounds the memory that they hold on to, which is mostly loss matrices.
	queueLosses = 4 << 20
)

// A Journal writes decisions down while it runs. It is a status.Observer.
type Journal struct {
	lifecycle.Stopper
	store   *store
	onFault func(error)

	queue        chan status.Decision
	queuedLosses atomic.Int64
	dropped      atomic.Int64
}

var _ status.Observer = (*Journal)(nil)

// New returns a journal whose files in dir take up at most bytes together; with
// zero, it keeps nothing. A disk is never a reason to stop protecting a primary
// user, so nothing here fails: each failure goes to onFault, on Run's goroutine,
// and the next decision is tried afresh.
func New(dir string, bytes int64, onFault func(error)) *Journal {
	return &Journal{
		Stopper: lifecycle.NewStopper(), store: &store{dir: dir, quota: bytes}, onFault: onFault,
		queue: make(chan status.Decision, queueLength),
	}
}

// Decided queues a decision. It never waits: one that finds the queue full is dropped, as a fault.
func (j *Journal) Decided(d status.Decision) {
	if j.store.quota == 0 {
		return
	}
	if j.queuedLosses.Load() > queueLosses {
		d.Problem, d.Plan = nil, nil
	}
	select {
	case j.queue <- d:
		j.queuedLosses.Add(lossesIn(d))
	default:
		j.dropped.Add(1)
	}
}

// Solved implements status.Observer. A plan that changes nothing is not kept.
func (*Journal) Solved(time.Duration) {}

// Reacted implements status.Observer. Reactions are left to the metrics.
func (*Journal) Reacted(string, time.Duration) {}

func lossesIn(d status.Decision) int64 {
	if d.Problem == nil {
		return 0
	}
	links := int64(len(d.Problem.Links))
	return links * links
}

// Run writes until Stop, and then what is still queued.
func (j *Journal) Run() error {
	check := func(err error) {
		if err != nil {
			j.onFault(fmt.Errorf("journal: %w", err))
		}
	}
	write := func(d status.Decision) {
		// One flush covers a burst of decisions.
		check(j.store.append(d, len(j.queue) == 0))
		j.queuedLosses.Add(-lossesIn(d))
		if n := j.dropped.Swap(0); n > 0 {
			check(fmt.Errorf("%d decisions were dropped because the disk is too slow", n))
		}
	}
	// A folder that cannot be written should show at start, not at the first primary user.
	if j.store.quota > 0 {
		check(j.store.locked(func() error { return nil }))
	}
	for {
		select {
		case d := <-j.queue:
			write(d)
		case <-j.Context().Done():
			for range len(j.queue) {
				write(<-j.queue)
			}
			return nil
		}
	}
}
