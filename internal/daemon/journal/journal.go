// Package journal owns the record of decisions on disk: JSON Lines, in a bounded
// series of files, that stay readable however the process ends.
package journal

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/coexistd/coexistd/internal/daemon/status"
)

const (
	// queueLength is how many decisions may wait for a slow disk.
	queueLength = 1024
	// queueLosses bounds the memory that they hold on to, which is mostly loss matrices.
	queueLosses = 4 << 20
	// closeTimeout is how long Close waits for a disk that hangs.
	closeTimeout = 2 * time.Second
)

// A Journal writes decisions on a goroutine of its own. It is a status.Observer.
type Journal struct {
	queue         chan status.Decision
	queuedLosses  atomic.Int64
	dropped       atomic.Int64
	closing, done chan struct{}
	closeOnce     sync.Once
}

var _ status.Observer = (*Journal)(nil)

// Open starts a journal whose files in dir take up at most bytes together; with
// zero, it keeps nothing. A disk is never a reason to stop protecting a primary
// user, so Open cannot fail: each failure goes to onFault, on the journal's
// goroutine, and the next decision is tried afresh.
func Open(dir string, bytes int64, onFault func(error)) *Journal {
	j := &Journal{}
	if bytes > 0 {
		j.queue, j.closing, j.done = make(chan status.Decision, queueLength), make(chan struct{}), make(chan struct{})
		go j.run(&store{dir: dir, quota: bytes}, onFault)
	}
	return j
}

// Decided queues a decision. It never waits: one that finds the queue full is dropped, as a fault.
func (j *Journal) Decided(d status.Decision) {
	if j.queue == nil {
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

// Close writes what is queued. Later decisions are ignored.
func (j *Journal) Close() error {
	if j.queue == nil {
		return nil
	}
	j.closeOnce.Do(func() { close(j.closing) })
	select {
	case <-j.done:
		return nil
	case <-time.After(closeTimeout):
		return errors.New("journal: the disk is not answering, so the last decisions may be lost")
	}
}

func lossesIn(d status.Decision) int64 {
	if d.Problem == nil {
		return 0
	}
	links := int64(len(d.Problem.Links))
	return links * links
}

func (j *Journal) run(s *store, onFault func(error)) {
	defer close(j.done)
	check := func(err error) {
		if err != nil {
			onFault(fmt.Errorf("journal: %w", err))
		}
	}
	write := func(d status.Decision) {
		// One flush covers a burst of decisions.
		check(s.append(d, len(j.queue) == 0))
		j.queuedLosses.Add(-lossesIn(d))
		if n := j.dropped.Swap(0); n > 0 {
			check(fmt.Errorf("%d decisions were dropped because the disk is too slow", n))
		}
	}
	// A folder that cannot be written should show at start, not at the first primary user.
	check(s.locked(func() error { return nil }))
	for {
		select {
		case d := <-j.queue:
			write(d)
		case <-j.closing:
			for range len(j.queue) {
				write(<-j.queue)
			}
			return
		}
	}
}
