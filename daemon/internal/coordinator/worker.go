package coordinator

import (
	"context"
	"sync"
	"time"

	"github.com/coexistd/coexistd/daemon/internal/policy"
	"github.com/coexistd/coexistd/internal/clock"
)

// A worker does a Service's Jobs beside its loop, the latest only.
type worker struct {
	clock clock.Clock
	wake  clock.Signal
	// virtual says that work takes no time by the clock, and has to be waited out.
	virtual bool
	// own is the user's policy, if there is one. It is waited for no longer than ownLimit.
	own      *policy.Policy
	ownLimit time.Duration
	done     func(Result)

	mu      sync.Mutex
	next    func()
	cancel  context.CancelFunc
	stopped bool
}

// submit gives up the Job in hand, and starts on another unless that is nil.
func (w *worker) submit(job *Job) {
	w.mu.Lock()
	if w.cancel != nil {
		w.cancel()
	}
	if w.next, w.cancel = nil, nil; job != nil {
		ctx, cancel := context.WithCancel(context.Background())
		w.next, w.cancel = func() { w.do(ctx, job) }, cancel
	}
	w.mu.Unlock()
	w.wake.Notify()
}

func (w *worker) stop() {
	w.mu.Lock()
	w.stopped = true
	w.mu.Unlock()
	w.submit(nil)
}

func (w *worker) run() {
	for {
		w.mu.Lock()
		next, stopped := w.next, w.stopped
		w.next = nil
		w.mu.Unlock()
		switch {
		case stopped:
			return
		case next != nil:
			next()
		default:
			w.wake.Wait(time.Minute)
		}
	}
}

func (w *worker) do(ctx context.Context, job *Job) {
	// A long search is often given up, so in virtual time it is paid for before it is made.
	if job.improves && !w.spend(ctx, job.limit) {
		return
	}
	r := job.run(ctx, w.own, w.virtual)
	if r.fallback != nil && r.fallback.Cause == policy.Late {
		r.charge += w.ownLimit
	}
	if job.improves && ctx.Err() == nil || w.spend(ctx, r.charge) {
		w.done(r)
	}
}

// spend lets virtual time pass, and reports whether the Job is still wanted.
func (w *worker) spend(ctx context.Context, d time.Duration) bool {
	for end := w.clock.Now() + d; w.virtual && ctx.Err() == nil && w.clock.Now() < end; {
		w.wake.Wait(end - w.clock.Now())
	}
	return ctx.Err() == nil
}
