//go:build cgo

package soapy

import (
	"errors"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr/soapy/internal/capi"
)

const (
	// longestRead keeps one read well inside callTimeout: UHD fills the whole request.
	longestRead = 5 * time.Millisecond
	// purgeLimit is longer than it takes to read away all that a driver has queued.
	purgeLimit = 500 * time.Millisecond
)

var errStale = errors.New("the radio's time stamps say that all its samples are old")

// A streamReceiver reads any radio but a HackRF. Unless the model is known to
// take a restart well, its stream runs from the first look to the close.
//
// Either way the driver holds old samples when a look begins, and they are
// dropped until they prove to be new: by their stamps where the radio has a true
// clock, and otherwise by their pace. A stamp that says "old" is always believed.
type streamReceiver struct {
	*port
	model  model
	clock  *radioClock // nil if the radio has none
	buffer iq.Block
	// flowing is set once the stream has answered a read since it was activated.
	flowing   bool
	stoppedAt time.Duration

	// freshFrom is the radio's time when the look began, and next that of the sample that is due, or 0.
	freshFrom, next time.Duration
	// caughtUp is set once old samples can be told without their pace.
	caughtUp bool
	pace     pace
	// delivering is set from the first new samples on. Until then, purge runs down.
	delivering bool
	purge      patience
}

func newStreamReceiver(p *port, m model, clock *radioClock) *streamReceiver {
	size := p.stream.MTU // a buffer that is left half read can put a driver's ring out of step
	if m.family == usrp {
		size = max(size, p.rate.Samples(longestRead))
	}
	return &streamReceiver{port: p, model: m, clock: clock, buffer: p.newBlock(size)}
}

// trustsStamps reports whether a sample's stamp alone shows that it is new.
func (r *streamReceiver) trustsStamps() bool { return r.clock != nil && r.model.trueClock() }

// needsPace reports whether nothing but its pace does. A Pluto's queue is destroyed when it stops.
func (r *streamReceiver) needsPace() bool {
	return !r.trustsStamps() && (r.model.family != pluto || r.model.remote)
}

func (r *streamReceiver) timing() (restart time.Duration, block int) {
	restart, block = r.model.transit(), r.stream.MTU
	switch {
	case r.needsPace():
		restart += catchingUp(r.rate.Duration(block))
	case !r.model.restartsReceiver():
		restart += r.rate.Duration(block) // the look begins within a block
	}
	return restart, block
}

func (r *streamReceiver) start() (err error) {
	r.next, r.caughtUp, r.pace, r.delivering = 0, !r.needsPace(), pace{}, false
	r.renewPatience()
	if r.clock != nil {
		if r.freshFrom, err = r.clock.read(); err != nil {
			return err
		}
		// The stream before may have run on for a moment, and a gap follows that.
		r.freshFrom += max(r.stoppedAt+r.model.transit()-host.Now(), 0)
	}
	if r.active {
		return nil
	}
	r.flowing = false
	return r.activate()
}

func (r *streamReceiver) renewPatience() {
	r.purge = newPatience(purgeLimit + 2*catchingUp(r.rate.Duration(r.stream.MTU)))
}

func (r *streamReceiver) fetch(want int) (capi.Delivery, error) {
	began := host.Now()
	got, err := read(r.stream, r.buffer.Slice(0, min(max(want, r.stream.MTU), r.buffer.Len())))
	if errors.Is(err, capi.Overflow) {
		r.flowing, r.next, r.pace = true, 0, pace{}
	}
	if err != nil {
		return got, err
	}
	r.flowing = true
	r.caughtUp = r.caughtUp || r.pace.caughtUp(began, host.Now(), r.rate.Duration(got.Len()))
	stale := r.staleIn(got)
	if !r.caughtUp || stale == got.Len() {
		return capi.Delivery{}, r.drop()
	}
	got.AfterGap = r.follow(got) || got.AfterGap
	got.Block, r.delivering = got.Slice(stale, got.Len()), true
	return got, nil
}

// staleIn counts the samples whose stamps do not show that they were taken since the start.
func (r *streamReceiver) staleIn(got capi.Delivery) int {
	age := r.freshFrom - time.Duration(got.TimeNs)
	switch {
	case !got.Stamped && r.trustsStamps() && !r.delivering: // the rest of a packet that was read in part
		return got.Len()
	case !got.Stamped || r.clock == nil || age <= 0:
		return 0
	case r.trustsStamps():
		return min(r.rate.Samples(min(age, time.Second))+1, got.Len())
	default:
		return got.Len()
	}
}

// drop accounts for samples that were not new. The doubt is never settled in their favour.
func (r *streamReceiver) drop() error {
	switch {
	case r.delivering:
		r.delivering = false
		r.renewPatience()
		return capi.Overflow
	case !r.purge.exhausted():
	case r.caughtUp:
		return errStale
	default:
		r.renewPatience()
		return errBehind
	}
	if !r.caughtUp || r.trustsStamps() {
		return nil
	}
	// A Lime's clock starts again with each of its streams. Any reading since the start will do.
	now, err := r.clock.read()
	r.freshFrom = min(r.freshFrom, now)
	return err
}

// follow reports whether the stamps show a gap before got. A bladeRF gives no other sign of most overflows.
func (r *streamReceiver) follow(got capi.Delivery) (gap bool) {
	if !r.trustsStamps() || !got.Stamped {
		r.next = 0
		return false
	}
	stamp := time.Duration(got.TimeNs)
	gap = r.next != 0 && (stamp-r.next).Abs() > r.rate.Duration(2)
	r.next = stamp + r.rate.Duration(got.Len())
	return gap
}

// rest lets a stream that is not restarted overflow.
func (r *streamReceiver) rest() error {
	if r.model.restartsReceiver() {
		return r.stop()
	}
	return nil
}

func (r *streamReceiver) stop() error {
	if !r.active {
		return nil
	}
	// An RTL-SDR that is stopped before its thread has begun waits for that thread for ever.
	if !r.model.restartsReceiver() {
		for wait := newPatience(stallLimit); !r.flowing && !wait.exhausted(); host.Sleep(retryPause) {
			_, _ = r.fetch(1) // the stop reports a radio that has failed
		}
	}
	err := r.deactivate()
	r.stoppedAt = host.Now()
	return err
}

// read makes one attempt, and counts an empty success as the timeout that it is.
func read(s *capi.Stream, dst iq.Block) (capi.Delivery, error) {
	got, err := s.Read(dst, callTimeout)
	if err == nil && got.Len() == 0 {
		err = capi.Timeout
	}
	return got, err
}
