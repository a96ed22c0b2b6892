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
	// leakage is the share of a link's power that has been heard to reach this
	// channel from others, if that is more than the leakage ratio says.
	leakage float64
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
	return max(0, c.protectedLoss(l, p)-p.correction.Decibel)
}

// plannedLoss is the loss that plans go by.
func (c *Coordinator) plannedLoss(l *link, p *protected) units.Decibel {
	return max(0, c.correctedLoss(l, p)-p.precaution(l))
}

// unverified reports whether a monitor should vouch for a link's loss, and has not.
func (p *protected) unverified(l *link) bool {
	v, measured := p.correction.verified[l]
	return p.Monitor != "" && (!measured || v.doubt > 0)
}

// precaution is what plans keep in hand in case a link's loss is less than the model's.
func (p *protected) precaution(l *link) units.Decibel {
	if v, measured := p.correction.verified[l]; measured || p.Monitor == "" {
		return v.doubt
	}
	return p.Precaution
}

// modelled returns what the granted links should add at a protected receiver.
func (c *Coordinator) modelled(ch *channel, p *protected) units.Kelvin {
	return c.arriving(ch, p, func(from units.Band) float64 { return c.share(from, ch, p) })
}

func (c *Coordinator) arriving(ch *channel, p *protected, share func(from units.Band) float64) units.Kelvin {
	var sum units.Watt
	for _, l := range c.links {
		if o := l.order(); o.Transmit {
			sum += units.Watt(share(o.Band)) * o.Power.Add(-c.correctedLoss(l, p)).Watts()
		}
	}
	return sum.Temperature(ch.Band.Width)
}

// solverReceivers states the limits of a channel: at its own protected receivers
// while it is occupied, and at those of other channels that have heard our links from afar.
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
			switch {
			case !other.occupied:
			case other == ch:
				stated = append(stated, solver.Protected{Name: p.Name, Noise: p.noise(), Loss: losses(p, 0)})
			case p.leakage > mask.Share(ch.Band, other.Band, c.Zone.Solver.ACLR):
				// The solver cannot add up such channels, so each gets an equal part of the room.
				room := max(other.Limit-p.noise(), other.Limit*1e-9).Power(other.Band.Width) / units.Watt(max(1, min(len(c.channels)-1, len(links))))
				scale := units.FromRatio(float64(room/ch.Limit.Power(ch.Band.Width)) / p.leakage)
				stated = append(stated, solver.Protected{Name: fmt.Sprintf("%.28s (leakage into %.28s)", p.Name, other.Name), Loss: losses(p, scale)})
			}
		}
	}
	return stated
}
