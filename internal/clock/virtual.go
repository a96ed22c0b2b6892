package clock

import (
	"container/heap"
	"iter"
	"time"
)

// Virtual is a discrete-event clock. Its tasks are coroutines of which one runs
// at a time, and time moves only while all of them wait. A run is therefore
// repeatable, and as fast as its work allows.
//
// Only tasks may Sleep or Wait, and never while they hold a lock. Nothing here
// is safe for use from other goroutines.
type Virtual struct {
	now     time.Duration
	events  eventQueue
	serial  uint64
	running *task
}

type task struct {
	resume func() (struct{}, bool)
	yield  func(struct{}) bool
	// naps counts the task's waits, which tells a wake-up that is still wanted
	// from the timeout of a wait that a Notify has already ended.
	naps uint64
}

// Now returns the virtual time, which starts at zero.
func (v *Virtual) Now() time.Duration { return v.now }

// After calls f, which must not block, once d has passed.
func (v *Virtual) After(d time.Duration, f func()) {
	v.serial++
	heap.Push(&v.events, event{v.now + max(d, 0), v.serial, f})
}

// Go starts f as a task. Let every task return before dropping the clock.
func (v *Virtual) Go(f func()) {
	t := &task{}
	t.resume, _ = iter.Pull(func(yield func(struct{}) bool) {
		t.yield = yield
		f()
	})
	v.wakeAfter(0, t)
}

// Sleep suspends the calling task for d.
func (v *Virtual) Sleep(d time.Duration) {
	t := v.running
	v.wakeAfter(d, t)
	t.yield(struct{}{})
}

// RunFor runs what is due in the next d, and moves the time on by d.
func (v *Virtual) RunFor(d time.Duration) {
	end := v.now + d
	for len(v.events) > 0 && v.events[0].at <= end {
		v.step()
	}
	v.now = end
}

// Run runs until every task has returned and nothing is due.
func (v *Virtual) Run() {
	for len(v.events) > 0 {
		v.step()
	}
}

func (v *Virtual) step() {
	e := heap.Pop(&v.events).(event)
	v.now = e.at
	e.run()
}

func (v *Virtual) wakeAfter(d time.Duration, t *task) {
	nap := t.naps
	v.After(d, func() {
		if t.naps == nap {
			t.naps++
			v.running = t
			t.resume()
			v.running = nil
		}
	})
}

// NewSignal returns a Signal for one task to wait on.
func (v *Virtual) NewSignal() Signal { return &virtualSignal{clock: v} }

type virtualSignal struct {
	clock   *Virtual
	waiter  *task
	pending bool
}

func (s *virtualSignal) Notify() {
	if s.waiter != nil && !s.pending {
		s.clock.wakeAfter(0, s.waiter)
	}
	s.pending = true
}

func (s *virtualSignal) Wait(timeout time.Duration) {
	if !s.pending {
		s.waiter = s.clock.running
		s.clock.Sleep(timeout)
		s.waiter = nil
	}
	s.pending = false
}

type event struct {
	at     time.Duration
	serial uint64 // breaks ties in the order of scheduling
	run    func()
}

type eventQueue []event

func (q eventQueue) Len() int      { return len(q) }
func (q eventQueue) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q *eventQueue) Push(e any)   { *q = append(*q, e.(event)) }

func (q eventQueue) Less(i, j int) bool {
	if q[i].at != q[j].at {
		return q[i].at < q[j].at
	}
	return q[i].serial < q[j].serial
}

func (q *eventQueue) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}
