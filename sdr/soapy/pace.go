//go:build cgo

package soapy

import "time"

const (
	// A reader has caught up once it has waited for pacedBatches deliveries in a
	// row, with pacedTime of samples in them. That is also what is allowed for
	// the samples inside the radio and on the bus.
	pacedBatches = 3
	pacedTime    = 4 * time.Millisecond
)

// A pace tells when a reader has caught up with a running stream, whatever its
// driver has queued. Old samples come faster than they were taken, and new ones
// have to be waited for. One wait proves nothing, as the host may have been busy.
type pace struct {
	// The present batch began with a read that waited until batchAt, and holds batch of samples so far.
	batchAt, batch time.Duration
	// The batches before it came at the pace of the air: their number, their samples and the time they took.
	count          int
	samples, spent time.Duration
}

// caughtUp takes a read that ran from began to ended, and reports whether the length of samples that it gave is new.
func (p *pace) caughtUp(began, ended, length time.Duration) bool {
	if waited := ended-began >= length/2; !waited {
		p.batch += length
		return false
	}
	if spent := ended - p.batchAt; p.batchAt != 0 && spent >= p.batch/2 {
		// One long stall must not make up for batches that came early.
		p.count, p.samples, p.spent = p.count+1, p.samples+p.batch, p.spent+min(spent, p.batch*5/4)
	} else {
		*p = pace{}
	}
	p.batchAt, p.batch = ended, length
	if p.count < pacedBatches || p.samples < pacedTime {
		return false
	}
	// Over a slow link, even a backlog has to be waited for.
	caught := p.spent >= p.samples*7/8
	p.count, p.samples, p.spent = 0, 0, 0
	return caught
}

// catchingUp is how long it takes to catch up with blocks of a length, where nothing is queued.
func catchingUp(block time.Duration) time.Duration {
	return max(pacedBatches*block, roundUp(pacedTime, block)) + block/2
}
