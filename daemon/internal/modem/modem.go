// Package modem owns the way between a node and the user's modem: cf32 samples
// over ZeroMQ, through FIFOs, and from and to files.
//
// All waiting and all arithmetic happen on this package's goroutines. The
// node's loop only copies samples out of one bounded ring and into another:
//
//	inlet → framer → limiter → spill meter → queue → Source.Fill
//	Sink.Accept → a ring for each peer → outlet
package modem

import (
	"context"
	"time"
)

const (
	// sampleSize is the bytes in one cf32 sample.
	sampleSize = 8
	// retryDelay is the time between attempts to reach a peer.
	retryDelay = 100 * time.Millisecond
	// largestRing bounds a ring at 64 MiB, whatever the sample rate.
	largestRing = 1 << 23
)

// pause waits before another attempt, and reports whether to make it.
func pause(ctx context.Context) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(retryDelay):
		return true
	}
}

// A ring holds sample i of a stream at i modulo its length.
type ring []complex64

// span returns the samples from the index from on: up to the index to, or to where the ring wraps.
func (r ring) span(from, to int64) []complex64 {
	rest := r[from%int64(len(r)):]
	return rest[:min(int64(len(rest)), to-from)]
}

// notify leaves a token in a channel that has room for one.
func notify(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
