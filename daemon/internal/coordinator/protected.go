package coordinator

import (
	"fmt"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/bounds"
	"github.com/coexistd/coexistd/internal/mask"
	"github.com/coexistd/coexistd/solver"
	"github.com/coexistd/coexistd/units"
)

// protected is a primary user's receiver on one channel, with what its monitor has taught us.
type protected struct {
	config.Protected
	// background is what its monitor hears that is neither ours nor the primary user's.
	background plannedNoise
	correction *correction
	probe      probeTimer
	// leakage is the share of a link's power that has been heard to reach this
	// channel from others, if that is more than the leakage ratio says.
	leakage float64
	// unwatched says that its monitor has had to be elsewhere while links used this channel.
	unwatched bool
	// latest is the monitor's last reading that told anything, taken in the stretch steady.
	latest struct {
		units.Kelvin
		steady uint64
	}
}

// noise is what plans take the receiver to hear without us.
func (p *protected) noise() units.Kelvin { return max(p.Noise, p.background.Kelvin) }

// share returns how much of the power of a link in a band reaches a protected receiver's channel.
func (c *Coordinator) share(from units.Band, ch *channel, p *protected) float64 {
	return max(mask.Share(from, ch.Band, c.Zone.Solver.ACLR), p.leakage)
}

// correctedLoss is the best knowledge of the loss.
func (c *Coordinator) correctedLoss(l *link, p *protected) units.Decibel {
	return max(0, c.protectedLoss(l, p)-p.correction.of(l))
}

// plannedLoss is the loss that plans go by.
func (c *Coordinator) plannedLoss(l *link, p *protected) units.Decibel {
	return max(0, c.correctedLoss(l, p)-p.precaution(l))
}

// An arrival is what a link should add at a protected receiver.
type arrival struct {
	*link
	units.Kelvin
}

// arrivals lists the granted links that reach a protected receiver.
func (c *Coordinator) arrivals(ch *channel, p *protected) (all []arrival) {
	for _, l := range c.links {
		if t := c.arrivingFrom(l, ch, p, c.share(l.order().Band, ch, p)); t > 0 {
			all = append(all, arrival{l, t})
		}
	}
	return all
}

func sumOf(arrivals []arrival) (sum units.Kelvin) {
	for _, a := range arrivals {
		sum += a.Kelvin
	}
	return sum
}

// modelled returns what the granted links should add at a protected receiver.
func (c *Coordinator) modelled(ch *channel, p *protected) units.Kelvin {
	return sumOf(c.arrivals(ch, p))
}

// arrivingFrom returns what a share of a link's granted power should add at a protected receiver.
func (c *Coordinator) arrivingFrom(l *link, ch *channel, p *protected, share float64) units.Kelvin {
	o := l.order()
	if !o.Transmit || share == 0 {
		return 0
	}
	return (units.Watt(share) * o.Power.Add(-c.correctedLoss(l, p)).Watts()).Temperature(ch.Band.Width)
}

// solverReceivers states the limits of a channel: at its own protected receivers
// while it is occupied, and at those of other channels for leakage that the solver does not know of.
func (c *Coordinator) solverReceivers(ch *channel, links []*link) (stated []solver.Protected) {
	losses := func(p *protected, more units.Decibel) []units.Decibel {
		losses := make([]units.Decibel, len(links))
		for i, l := range links {
			losses[i] = min(max(c.plannedLoss(l, p)+more, bounds.Loss.Least), bounds.Loss.Most)
		}
		return losses
	}
	for _, other := range c.channels {
		for _, p := range other.protected {
			if other == ch && ch.occupied {
				stated = append(stated, solver.Protected{Name: p.Name, Noise: p.noise(), Loss: losses(p, 0)})
			}
			leakage := c.hiddenLeakage(ch, other, p)
			if leakage == 0 {
				continue
			}
			// The solver cannot add up such channels, so each gets an equal part of the room.
			sources := 0
			for _, from := range c.channels {
				if c.hiddenLeakage(from, other, p) > 0 {
					sources++
				}
			}
			room := max(other.Limit-p.noise(), other.Limit*1e-9).Power(other.Band.Width) / units.Watt(max(1, min(sources, len(links))))
			limit := ch.Limit.Power(ch.Band.Width)
			scaled := losses(p, units.FromRatio(float64(room/limit)/leakage))
			var most units.Watt
			for i, l := range links {
				most += l.site.levels.Max.Add(-scaled[i]).Watts()
			}
			if most > limit {
				stated = append(stated, solver.Protected{Name: fmt.Sprintf("%.28s (leakage into %.28s)", p.Name, other.Name), Loss: scaled, Leakage: true})
			}
		}
	}
	return stated
}

// hiddenLeakage returns the share of the power on one channel that must be allowed for at
// a receiver of another, if the solver would not do so by itself. While that channel is
// occupied, it is what a monitor has heard from afar. While it is clear, it is all the
// leakage: a link listens only where it is, so a primary user next door would be found late.
func (c *Coordinator) hiddenLeakage(from, into *channel, p *protected) float64 {
	stated := mask.Share(from.Band, into.Band, c.Zone.Solver.ACLR)
	switch {
	case from == into:
	case into.occupied && p.leakage > stated:
		return p.leakage
	case !into.occupied && from.Band.Overlap(into.Band) == 0 && len(c.posts[p.Monitor]) != 1:
		return stated
	}
	return 0
}
