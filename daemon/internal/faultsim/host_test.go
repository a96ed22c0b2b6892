package faultsim

import (
	"errors"
	"time"

	"github.com/coexistd/coexistd/daemon/internal/lease"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/clock"
)

// A host is one machine: its clock, its place on the network, and the process on it.
type host struct {
	name  string
	run   *run
	clock clock.Skewed
	// stop ends the process; it is nil while there is none. Generation counts its starts.
	stop       func()
	generation uint32
	start      func()

	frozenUntil    time.Duration
	cutOut, cutIn  bool
	loss, repeat   float64
	delay, jitter  time.Duration
	deliverGrant   func(protocol.Grant)
	deliverReports func(protocol.Report)
}

func (r *run) newHost(name string) *host {
	// Two clocks at opposite ends differ by just under protocol.MaxDrift.
	drift := (r.Float64() - 0.5) * 0.99 * protocol.MaxDrift
	h := &host{name: name, run: r, clock: clock.Skewed{Base: r.world.Clock, Offset: r.between(0, 1000*time.Hour), Drift: drift}}
	h.calm()
	return h
}

func (h *host) calm() {
	h.cutOut, h.cutIn, h.loss, h.repeat = false, false, 0, 0
	h.delay, h.jitter = 40*time.Microsecond, 60*time.Microsecond
}

// crash ends the process without a word to anyone.
func (h *host) crash() {
	if h.stop != nil {
		h.generation++
		h.stop()
		h.stop = nil
	}
}

// Now, Sleep and NewSignal make a host the clock of its process, which they stop while it is frozen.
func (h *host) Now() time.Duration { return h.clock.Now() }

func (h *host) Sleep(d time.Duration) {
	h.clock.Sleep(d)
	h.thaw()
}

func (h *host) NewSignal() clock.Signal { return freezableSignal{h.clock.NewSignal(), h} }

func (h *host) thaw() {
	for world := h.run.world.Clock; world.Now() < h.frozenUntil; {
		world.Sleep(h.frozenUntil - world.Now())
	}
}

type freezableSignal struct {
	clock.Signal
	host *host
}

func (s freezableSignal) Wait(timeout time.Duration) {
	s.Signal.Wait(timeout)
	s.host.thaw()
}

// latency draws the time that a message spends on one host's side of the network.
func (h *host) latency() time.Duration { return h.delay + h.run.between(0, h.jitter) }

// send carries a message to another host: late, twice, out of order or not at all.
func (h *host) send(to *host, deliver func()) {
	r := h.run
	if h.cutOut || to.cutIn || r.chance(h.loss) || r.chance(to.loss) {
		return
	}
	var arrive func()
	arrive = func() {
		if wait := to.frozenUntil - r.world.Clock.Now(); wait > 0 {
			r.world.Clock.After(wait, arrive)
		} else if to.stop != nil {
			deliver()
		}
	}
	r.world.Clock.After(h.latency()+to.latency(), arrive)
	if r.chance(h.repeat + to.repeat) {
		r.world.Clock.After(r.between(0, 2*grantLifetime), arrive)
	}
}

// A bucket is the key-value store that holds the lease.
type bucket struct {
	record         lease.Record
	revision, last lease.Revision
	down           bool
}

// lose forgets the record, as a server does that keeps it in memory and restarts.
func (b *bucket) lose() { b.record, b.revision = lease.Record{}, 0 }

// A bucketClient is one process's connection to the bucket.
type bucketClient struct {
	*host
	generation uint32
}

var errTimeout = errors.New("timeout")

// call makes a request, which may take effect even if its answer is lost.
func (c bucketClient) call(request func()) error {
	const timeout = 150 * time.Millisecond
	r := c.run
	there := !c.cutOut && !r.bucket.down && !r.chance(c.loss) && c.generation == c.host.generation
	out, back := c.latency(), c.latency()
	if there {
		r.world.Clock.After(out, request)
	}
	if !there || c.cutIn || r.chance(c.loss) || out+back >= timeout {
		c.Sleep(timeout)
		return errTimeout
	}
	c.Sleep(out + back + time.Microsecond)
	return nil
}

func (c bucketClient) Get() (record lease.Record, revision lease.Revision, err error) {
	var seen bucket
	err = c.call(func() { seen = c.run.bucket })
	return seen.record, seen.revision, err
}

func (c bucketClient) Swap(next lease.Record, latest lease.Revision) (lease.Revision, error) {
	var written lease.Revision
	err := c.call(func() {
		if b := &c.run.bucket; b.revision == latest {
			b.last++
			b.record, b.revision, written = next, b.last, b.last
		}
	})
	if err == nil && written == 0 {
		return 0, lease.ErrConflict
	}
	return written, err
}
