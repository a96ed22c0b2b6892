package node

import (
	"math"

	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/units"
)

// contributionLooks is the length of a measurement; then a new one starts, to follow change.
const contributionLooks = 64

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
