package node

import "time"

const (
	// receiveChunk is how much signal goes to the user's modem between two calls of attend.
	receiveChunk = 2 * time.Millisecond
	// receiveOverrun is how far a last block may reach into the next frame, so that it holds the end of a burst.
	receiveOverrun = lookSlack / 3
)

// receivePeriod passes the time between two quiet periods to the user's modem.
// It follows a handover at once, as the link's transmitter does.
func (n *Node) receivePeriod() error {
	for {
		ch := n.assigned()
		if err := n.receiveOn(ch); err != nil || !n.current() || n.assigned() == ch {
			return err
		}
	}
}

func (n *Node) receiveOn(ch *channel) error {
	r, t := n.device.radio, &n.timetable
	// Reading past the frame's end would delay the next look, and with it the
	// next receive period, which would then miss the start of a burst.
	first, last := n.Now()+r.info.Timing.Restart, t.end()+receiveOverrun
	if r.tuned != ch.Band.Center {
		first += r.info.Timing.Retune
	}
	if n.sensor.channels.anyUnseen() {
		last -= r.info.Timing.Retune + r.info.Timing.Restart // the next look is elsewhere
	}
	if err := r.listen(ch.Band.Center); err != nil {
		return err
	}
	block := r.info.Timing.RXBlock
	chunk := roundUp(max(r.info.SampleRate.Samples(receiveChunk), 1), block)
	left := max(r.info.SampleRate.Samples(last-max(first, n.Now())), 0)
	for left -= left % block; left > 0 && n.current() && n.assigned() == ch && n.Now() < t.end(); left -= chunk {
		if err := n.sensor.read(min(chunk, left), n.opts.Sink.Accept); err != nil {
			return err
		}
		if err := n.attend(); err != nil {
			return err
		}
	}
	return r.Rest()
}
