//go:build cgo

package soapy

import (
	"errors"
	"fmt"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/soapy/internal/capi"
	"github.com/coexistd/coexistd/units"
)

const (
	// stallLimit is how long a stream may make no progress.
	stallLimit = 250 * time.Millisecond
	// callTimeout is the longest that one driver call is asked to wait.
	callTimeout = 25 * time.Millisecond
	// retryPause keeps a driver that fails without waiting from taking a whole core.
	retryPause = 100 * time.Microsecond
)

// patience measures a stall. Each attempt counts for little more than its
// timeout, so a process that was frozen or starved does not blame the radio.
type patience struct{ left, last time.Duration }

func newPatience(limit time.Duration) patience { return patience{limit, host.Now()} }

// exhausted accounts for one fruitless attempt.
func (p *patience) exhausted() bool {
	now := host.Now()
	p.left -= min(now-p.last, 2*callTimeout)
	p.last = now
	return p.left <= 0
}

// A port is one direction's stream, and what it takes to set it up again.
type port struct {
	channel capi.Channel
	format  iq.Format
	args    kwargs
	rate    units.Hertz

	stream *capi.Stream // nil while closed
	active bool
}

var errStreamLost = errors.New("the stream was lost in an earlier failure")

func (p *port) wrap(action string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s the %v stream: %w", action, p.channel.Direction(), err)
}

func (p *port) open() (err error) {
	p.stream, err = p.channel.Setup(p.format, p.args)
	return p.wrap("set up", err)
}

func (p *port) activate() error {
	if p.stream == nil {
		return errStreamLost
	}
	p.active = true // even a failed start may need stopping
	return p.wrap("start", p.stream.Activate())
}

func (p *port) deactivate() error {
	if !p.active || p.stream == nil {
		return nil
	}
	p.active = false
	return p.wrap("stop", p.stream.Deactivate())
}

// close deactivates first: SoapyHackRF frees its buffers under a running callback.
func (p *port) close() error {
	if p.stream == nil {
		return nil
	}
	err := errors.Join(p.deactivate(), p.wrap("close", p.stream.Close()))
	p.stream = nil
	return err
}

func (p *port) newBlock(samples int) iq.Block {
	return iq.Block{Format: p.format, Data: make([]byte, samples*p.format.Size())}
}

// send writes all of block. Drivers take as much as they like.
func (p *port) send(block iq.Block, marks capi.Marks, stall time.Duration) error {
	for wait := newPatience(stall); block.Len() > 0; {
		n, err := p.stream.Write(block, marks, callTimeout)
		switch {
		case n > 0:
			block, wait = block.Slice(n, block.Len()), newPatience(stall)
			marks.TimeNs += int64(p.rate.Duration(n))
		case err != nil && !errors.Is(err, capi.Timeout) && !errors.Is(err, capi.Underflow):
			return p.wrap("write to", err)
		case wait.exhausted():
			return p.wrap("write to", sdr.ErrTimeout)
		default:
			host.Sleep(retryPause)
		}
	}
	return nil
}

// takeEvents empties the transmitter's queue of events, so that the next one is
// news. It reports whether any was of a late packet.
func (p *port) takeEvents() (late bool) {
	const most = 1000
	for range most {
		_, err := p.stream.Status(0)
		code, _ := errors.AsType[capi.Code](err)
		if err != nil && (code == 0 || code == capi.Timeout || code == capi.NotSupported) {
			break
		}
		late = late || code == capi.TimeError
	}
	return late
}
