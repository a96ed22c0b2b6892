package coordinator

import (
	"math"
	"time"

	"github.com/coexistd/coexistd/units"
)

// neighbourShare is the most of the limit at a link's own receiver that dismissed neighbours use up on a clear channel.
const neighbourShare = 0.8

// overlooked returns how much of the noise at a link's receiver plans leave out. Loud
// neighbours can take it over the limit by themselves, and on a clear channel nobody
// gains if the link then falls silent. So it goes on, for as long as it can be heard over them.
func (c *Coordinator) overlooked(l *link, ch *channel) units.Kelvin {
	noise := l.noise[ch.index]
	excess := noise.Kelvin - neighbourShare*ch.Limit
	if ch.occupied && !ch.tentative || excess <= 0 || noise.own >= neighbourShare*ch.Limit {
		return 0
	}
	signal := l.site.levels.Max.Add(-c.ownLoss(l)).Watts().Temperature(ch.Band.Width)
	if units.FromRatio(float64(signal/(ch.Limit+excess))) < c.Zone.Solver.MinSINR {
		return 0
	}
	return excess
}

// guaranteed returns what is left of a plan's rate, which rests on the limit, once all the neighbours count.
func (c *Coordinator) guaranteed(planned units.BitRate, l *link, ch *channel) units.BitRate {
	excess := c.overlooked(l, ch)
	if excess == 0 {
		return planned
	}
	width := float64(ch.Band.Width)
	sinr := math.Exp2(float64(planned)/width) - 1
	return units.BitRate(width * math.Log2(1+sinr*float64(ch.Limit/(ch.Limit+excess))))
}

// A receiverNoise is the noise planned for at a link's receiver, and its latest reading without the neighbours.
type receiverNoise struct {
	plannedNoise
	own units.Kelvin
}

// hear takes in a look, and reports whether that calls for a new plan. One stray burst says nothing of the noise.
func (n *receiverNoise) hear(o observation, ch *channel, now time.Duration) bool {
	if o.Tentative && n.Kelvin > 0 {
		return false
	}
	n.own = o.Temperature - o.Foreign
	return n.follow(o.Temperature, ch, now)
}
