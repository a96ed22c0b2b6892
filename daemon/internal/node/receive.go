package node

import (
	"time"

	"github.com/coexistd/coexistd/config"
)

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

// listenPeriod is the time between two quiet periods for a node that carries no
// traffic. It measures what our own links add, and keeps the backups sensed.
func (n *Node) listenPeriod() error {
	t, ch := &n.timetable, n.assigned()
	measuring := n.holder.Steady != 0 && (n.role() == config.Monitor || n.holder.Sounding) && !n.holder.Alone
	if measuring && t.inFrame(ch.lookedAt) {
		return n.measureContribution(ch)
	}
	spare := n.spareChannel()
	if spare == nil || n.Now()+t.needs.Look+2*t.needs.Retune > t.end() || !n.alone() && t.number%4 != 2 {
		return nil
	}
	return n.look(spare, anyTime, false)
}

// measureContribution looks in the middle of the time on air, which even the
// slowest transmitter's burst covers, and compares with the frame's quiet look.
func (n *Node) measureContribution(ch *channel) error {
	t, steady := &n.timetable, n.holder.Steady
	if err := n.waitUntil((t.quietEnd() + t.end() - t.needs.Look) / 2); err != nil || !n.current() {
		return err
	}
	onAir, err := n.sensor.measure(ch, func() bool { return false })
	if err == nil && n.holder.Steady == steady && n.Now() < t.end() {
		// A primary user may clip the receiver too, but then it is as loud without us.
		ourClipping := onAir.clipped && !ch.level.clipped && onAir.mean > 2*ch.observation(0).Temperature
		n.sensor.ours.add(stretch{n.holder.ID.Epoch, steady, ch}, onAir.mean-ch.level.mean, ourClipping)
	}
	return err
}
