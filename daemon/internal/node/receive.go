package node

import (
	"math"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/units"
)

const (
	// receiveChunk is how much signal goes to the user's modem between two calls of attend.
	receiveChunk = 2 * time.Millisecond
	// receiveOverrun is how far a last block may reach into the next frame, so that it holds the end of a burst.
	receiveOverrun = lookSlack / 3
	// contributionLooks is the length of a measurement; then a new one starts, to follow change.
	contributionLooks = 64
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
	r := n.radio
	// Reading past the frame's end would delay the next look, and with it the
	// next receive period, which would then miss the start of a burst.
	first, last := n.now()+r.info.Timing.Restart, n.end()+receiveOverrun
	if r.tuned != ch.Band.Center {
		first += r.info.Timing.Retune
	}
	if r.unseen() {
		last -= r.info.Timing.Retune + r.info.Timing.Restart // the next look is elsewhere
	}
	if err := r.listen(ch.Band.Center); err != nil {
		return err
	}
	block := r.info.Timing.RXBlock
	chunk := roundUp(max(r.info.SampleRate.Samples(receiveChunk), 1), block)
	left := max(r.info.SampleRate.Samples(last-max(first, n.now())), 0)
	for left -= left % block; left > 0 && n.current() && n.assigned() == ch && n.now() < n.end(); left -= chunk {
		if err := n.read(min(chunk, left), n.opts.Sink.Accept); err != nil {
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
	r, ch := n.radio, n.assigned()
	measuring := n.grant.Steady != 0 && (r.role == config.Monitor || n.grant.Sounding) && !n.grant.Alone
	if measuring && ch.lookedAt > n.start()-n.frame.schedule.Look {
		return n.measureContribution(ch)
	}
	spare := n.spareChannel()
	if spare == nil || n.now()+r.needs.Look+2*r.needs.Retune > n.end() || !n.alone() && n.frame.number%4 != 2 {
		return nil
	}
	return n.look(spare, anyTime)
}

// measureContribution looks in the middle of the time on air, which even the
// slowest transmitter's burst covers, and compares with the frame's quiet look.
func (n *Node) measureContribution(ch *channel) error {
	r, steady := n.radio, n.grant.Steady
	if err := n.waitUntil((n.quietEnd() + n.end() - r.needs.Look) / 2); err != nil || !n.current() {
		return err
	}
	onAir, err := n.measure(ch, func() bool { return false })
	if err == nil && n.grant.Steady == steady && n.now() < n.end() {
		// A primary user may clip the receiver too, but then it is as loud without us.
		ourClipping := onAir.clipped && !ch.level.clipped && onAir.mean > 2*ch.observation(0).Temperature
		r.ours.add(stretch{n.grant.ID.Epoch, steady, ch}, onAir.mean-ch.level.mean, ourClipping)
	}
	return err
}

// A stretch is a time in which nothing changes about what a listener hears of our links.
type stretch struct {
	epoch, steady uint64
	channel       *channel
}

// A contribution is a running mean and variance, by Welford's method.
type contribution struct {
	stretch
	looks, clipped int
	mean           units.Kelvin
	squares        float64
}

func (c *contribution) add(in stretch, difference units.Kelvin, clipped bool) {
	if in != c.stretch || c.looks == contributionLooks {
		*c = contribution{stretch: in}
	}
	c.looks++
	step := difference - c.mean
	c.mean += step / units.Kelvin(c.looks)
	c.squares += float64(step * (difference - c.mean))
	if clipped {
		c.clipped++
	}
}

func (c *contribution) report(epoch uint64, on *channel) protocol.Contribution {
	if c.looks < 2 || c.epoch != epoch || c.channel != on {
		return protocol.Contribution{}
	}
	return protocol.Contribution{
		Steady:      c.steady,
		Looks:       c.looks,
		Temperature: max(c.mean, 0),
		Error:       units.Kelvin(math.Sqrt(max(c.squares, 0) / float64(c.looks*(c.looks-1)))),
		Clipped:     2*c.clipped > c.looks,
	}
}
