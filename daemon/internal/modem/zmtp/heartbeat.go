package zmtp

import (
	"bytes"
	"context"
	"io"
	"time"
)

const (
	ping = "\x04PING"
	pong = "\x04PONG"
	// A PING holds a time to live in two bytes, and then a context for the PONG to repeat.
	ttlSize        = 2
	largestContext = 16

	// pulseInterval is below any likely heartbeat timeout.
	pulseInterval = 25 * time.Millisecond
)

// command reads a command of a size, and answers it if it is a PING.
func (c *Conn) command(size int64) error {
	var buffer [len(ping) + ttlSize + largestContext]byte
	head := buffer[:min(size, int64(len(buffer)))]
	if _, err := io.ReadFull(c.in, head); err != nil {
		return err
	}
	if _, err := io.CopyN(io.Discard, c.in, size-int64(len(head))); err != nil {
		return err
	}
	if body, ok := bytes.CutPrefix(head, []byte(ping)); ok {
		c.pinged.Store(true)
		select {
		case c.pongs <- append([]byte(pong), body[min(ttlSize, len(body)):]...):
		default: // one is on its way
		}
	}
	return nil
}

// Pinged reports whether the peer has sent a heartbeat.
func (c *Conn) Pinged() bool { return c.pinged.Load() }

// AnswerPings answers the PINGs that Next comes across, until ctx ends or a write fails.
//
// A PING may wait behind samples that the caller has no room for. libzmq takes
// any traffic for an answer, so a peer that has pinged, or is expected to, also
// gets PONGs unasked. Others must not: writing to a peer that has closed would
// discard the samples that its kernel has yet to deliver.
func (c *Conn) AnswerPings(ctx context.Context, expected bool) {
	var pulse <-chan time.Time
	for answer := []byte(pong); ; answer = []byte(pong) {
		if expected || c.Pinged() {
			pulse = time.After(pulseInterval)
		}
		select {
		case answer = <-c.pongs:
		case <-pulse:
		case <-ctx.Done():
			return
		}
		if c.writeFrame(flagCommand, answer) != nil {
			return
		}
	}
}
