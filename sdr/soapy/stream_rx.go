//go:build cgo

package soapy

import (
	"errors"
	"log/slog"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr/soapy/internal/capi"
)

const (
	// longestRead keeps one read well inside callTimeout: UHD fills the whole request.
	longestRead = 5 * time.Millisecond
	// linger is how long after a stop its last packets may still arrive.
	linger = 2 * time.Millisecond
	// purgeLimit is longer than it takes to read away all that a driver has queued.
	purgeLimit = 100 * time.Millisecond
)

// A streamReceiver reads a USRP, or any radio that is not known better. Packets
// from before a stop stay queued: they are recognised by their time stamps if
// the radio has a clock, and are otherwise read away before the next start.
type streamReceiver struct {
	*port
	conn   connection
	model  model
	log    *slog.Logger
	buffer iq.Block

	// hasClock is set while the radio's clock is believed to be that of its stamps.
	hasClock bool
	// stamped is set once samples have come with a stamp.
	stamped bool
	// dirty is set if the driver may hold old samples.
	dirty     bool
	stoppedAt time.Duration

	// While checking, samples stamped before freshFromNs are dropped.
	checking    bool
	freshFromNs int64
	purge       patience
}

func newStreamReceiver(p *port, c connection, m model, log *slog.Logger) *streamReceiver {
	return &streamReceiver{
		port: p, conn: c, model: m, log: log,
		buffer:   p.newBlock(max(p.stream.MTU, p.rate.Samples(longestRead))),
		hasClock: c.HasTime(),
	}
}

func (r *streamReceiver) timing() (restart time.Duration, block int) {
	return r.model.transit(), r.stream.MTU
}

func (r *streamReceiver) start() error {
	if r.dirty && (!r.hasClock || !r.stamped) {
		r.flush()
	}
	if r.checking, r.purge = r.hasClock, newPatience(purgeLimit); r.checking {
		r.freshFromNs = r.conn.TimeNs()
		if err := r.conn.QueryError(); err != nil {
			return r.wrap("read the clock of", err)
		}
	}
	r.dirty = true
	return r.activate()
}

// flush reads until the stopped stream has nothing left. A fault is left for the next read to report.
func (r *streamReceiver) flush() {
	for purge := newPatience(purgeLimit); !purge.exhausted(); {
		timeout := r.stoppedAt + linger - host.Now()
		if r.model.remote {
			timeout = 2 * r.model.transit() // the server sends more as its window opens
		}
		got, err := r.stream.Read(r.buffer, timeout)
		if got.Len() == 0 && !errors.Is(err, capi.Overflow) {
			return
		}
	}
}

func (r *streamReceiver) fetch(want int) (capi.Delivery, error) {
	got, err := read(r.stream, r.buffer.Slice(0, min(want, r.buffer.Len())))
	if err != nil {
		return got, err
	}
	if r.stamped = r.stamped || got.Stamped; !r.checking || !r.stamped {
		return got, nil
	}
	stale := r.staleIn(got)
	got.Block = got.Slice(stale, got.Len())
	if r.checking = got.Len() == 0; !r.checking || !r.purge.exhausted() {
		return got, nil
	}
	r.log.Warn("the radio's time stamps disagree with its clock, and will be ignored")
	r.hasClock = false
	if err := r.stop(); err != nil {
		return got, err
	}
	return got, r.start()
}

// staleIn counts the samples that were taken before the start.
func (r *streamReceiver) staleIn(got capi.Delivery) int {
	age := time.Duration(r.freshFromNs - got.TimeNs)
	switch {
	case !got.Stamped: // the rest of a packet that was read in part
		return got.Len()
	case age <= 0:
		return 0
	default:
		return min(r.rate.Samples(min(age, time.Second))+1, got.Len())
	}
}

func (r *streamReceiver) stop() error {
	if !r.active {
		return nil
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
