//go:build cgo

package soapy

import (
	"errors"
	"time"

	"github.com/coexistd/coexistd/sdr/soapy/internal/capi"
)

// A timeline knows when a transmitter's samples leave. Its times are the host's.
type timeline interface {
	// latency is how far ahead a sample must be written.
	latency() time.Duration
	// begin returns the start of a run whose first write follows at once. The run before it ends at after.
	begin(after time.Duration) (time.Duration, error)
	// stamp returns the marks for a write whose first sample leaves at a moment of that run.
	stamp(moment time.Duration) capi.Marks
	// error is how much later than their moments the run's samples may leave.
	error() time.Duration
	// ending comes before a burst's end marker, and ended when the burst should have left.
	ending()
	ended()
}

// A radioTimeline stamps every write. The radio sends no sample after its stamp:
// within a run each follows the one before, and an idle radio drops a packet that is late.
type radioTimeline struct {
	port  *port
	clock *radioClock
	// margin is how far ahead a run is started. It grows from least while the radio reports late packets.
	margin, least time.Duration
	// offset and spread are the clock's, as they were when the run began.
	offset, spread time.Duration
}

func newRadioTimeline(p *port, m model, clock *radioClock) *radioTimeline {
	return &radioTimeline{port: p, clock: clock, margin: m.transit(), least: m.transit()}
}

func (l *radioTimeline) latency() time.Duration { return l.margin }
func (l *radioTimeline) error() time.Duration   { return l.spread }
func (l *radioTimeline) ending()                {}

func (l *radioTimeline) begin(after time.Duration) (time.Duration, error) {
	// The radio needs a moment between two bursts.
	const pause = 20 * time.Microsecond
	if err := l.clock.sharpen(l.least); err != nil {
		return 0, err
	}
	now, before := host.Now(), l.offset
	l.offset, l.spread = l.clock.offset, l.clock.errorAt(now)
	// The run before ends by its own offset.
	return max(now+l.margin, after+pause+min(max(before-l.offset, 0), l.least)), nil
}

func (l *radioTimeline) stamp(moment time.Duration) capi.Marks {
	return capi.Marks{Timed: true, TimeNs: int64(moment + l.offset)}
}

// ended moves the margin to where at most one burst in 500 loses its first packets.
func (l *radioTimeline) ended() {
	step := l.least / 2
	if l.port.takeEvents() {
		l.margin = min(l.margin+step, 10*l.least)
	} else {
		l.margin = max(l.margin-step/500, l.least)
	}
}

const (
	// blindLatency is allowed for the buffers of a radio that sends samples as they come.
	blindLatency = time.Millisecond

	ackPoll = 100 * time.Microsecond
	// lateAck is how long an acknowledgement is awaited from a radio that has given one before.
	lateAck = 50 * time.Millisecond
	// A radio that has given none is awaited for firstAck, in its first ackTrials bursts.
	firstAck  = 5 * time.Millisecond
	ackTrials = 3
)

// A hostTimeline reckons, and waits for the radio to confirm the end of a burst. Not all radios do.
type hostTimeline struct {
	port       *port
	model      model
	acks       bool
	missedAcks int
}

func (l *hostTimeline) latency() time.Duration         { return l.model.transit() + blindLatency }
func (l *hostTimeline) stamp(time.Duration) capi.Marks { return capi.Marks{} }
func (l *hostTimeline) error() time.Duration           { return 0 }
func (l *hostTimeline) ending()                        { l.port.takeEvents() }

func (l *hostTimeline) begin(after time.Duration) (time.Duration, error) {
	return max(host.Now()+l.latency(), after), nil
}

func (l *hostTimeline) ended() {
	limit := lateAck
	if !l.acks {
		limit = firstAck
	}
	for deadline := host.Now() + limit; l.acks || l.missedAcks < ackTrials; {
		late := host.Now() > deadline
		ended, err := l.port.stream.Status(ackPoll)
		switch {
		case ended:
			l.acks = true
			return
		case errors.Is(err, capi.NotSupported):
			l.acks, l.missedAcks = false, ackTrials
		case late:
			l.missedAcks++
			return
		}
	}
}
