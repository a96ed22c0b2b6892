package coordinator

import (
	"fmt"
	"time"

	"github.com/coexistd/coexistd/internal/config"
	"github.com/coexistd/coexistd/internal/daemon/protocol"
	"github.com/coexistd/coexistd/units"
)

const (
	// A monitor is believed after this many looks, beyond this many standard
	// errors: a bursty primary user beside it makes single looks wild.
	leastLooks = 6
	confidence = 5
	// correctionSlack is added to each correction, so that a few are enough.
	correctionSlack units.Decibel = 0.5
	// clippedCorrection is added when our links saturate the monitor, which then reads too little.
	clippedCorrection units.Decibel = 6
	// A correction that has become more than twice what is needed shrinks by 1 dB this often.
	relaxInterval = time.Minute
)

// protected is a primary user's receiver, with what its monitor has taught us.
type protected struct {
	config.Protected
	// correction is taken off every modelled loss to it.
	correction units.Decibel
	// measured is what its monitor hears without us.
	measured plannedNoise
	// correctedIn is the steady stretch that the last correction was measured in, at correctedAt.
	correctedIn uint64
	correctedAt time.Duration
}

// heedMonitors corrects the model wherever a monitor measures more than it predicts.
func (c *Coordinator) heedMonitors() {
	for _, ch := range c.channels {
		for _, p := range ch.protected {
			m := c.watcher(p, ch)
			if m == nil || m.answered || m.granted.Channel != ch.Name {
				continue
			}
			c.heedNoise(ch, p, m.sights[ch.index])
			if ours := m.report.Contribution; c.steady.holds(ours.Steady) && ours.Looks >= leastLooks {
				c.heedContribution(ch, p, ours, m.sights[ch.index].Clipped)
			}
		}
	}
}

// heedNoise leaves room for what the monitor reads without us. A reading that is
// over the limit by itself is the primary user's own signal, which does its
// receiver no harm, and then the monitor's noise floor counts in its place.
func (c *Coordinator) heedNoise(ch *channel, p *protected, s sight) {
	reading := s.Temperature
	if reading*noiseAllowance >= ch.Limit {
		reading = s.Noise
	}
	if p.measured.follow(reading, ch, c.now) && ch.guarded && len(c.causes) == 0 {
		c.replan("the temperature at " + p.Name + " has changed")
	}
}

// noise is what plans take the receiver to hear without us.
func (p *protected) noise() units.Kelvin { return max(p.Noise, p.measured.Kelvin) }

// heedContribution also learns while the channel is clear, so that the limit
// holds from the start of a primary user's next visit.
func (c *Coordinator) heedContribution(ch *channel, p *protected, ours protocol.Contribution, clippedAnyway bool) {
	expected := c.modelled(ch, p)
	if expected == 0 || ours.Steady == p.correctedIn && c.now-p.correctedAt < relaxInterval {
		return
	}
	least, most := ours.Temperature-confidence*ours.Error, ours.Temperature+confidence*ours.Error
	switch {
	case least > expected*1.05 || ch.guarded && least+p.noise() > ch.Limit:
		p.correction += max(0, units.FromRatio(float64(ours.Temperature/expected))) + correctionSlack
	case ours.Clipped && !clippedAnyway && ch.guarded:
		p.correction += clippedCorrection
	case p.correction > 0 && !ours.Clipped && most < expected/2 && c.now-p.correctedAt >= relaxInterval:
		p.correction = max(0, p.correction-1)
	default:
		return
	}
	p.correctedIn, p.correctedAt = ours.Steady, c.now
	if ch.guarded {
		c.replan(fmt.Sprintf("monitor %s finds the losses to %s %v less than modelled", p.Monitor, p.Name, p.correction))
	}
}

// correctedLoss is the loss that plans go by.
func (c *Coordinator) correctedLoss(l *link, p *protected) units.Decibel {
	return max(0, c.protectedLoss(l, p)-p.correction)
}

// modelled returns what the granted links should add at a protected receiver.
func (c *Coordinator) modelled(ch *channel, p *protected) units.Kelvin {
	var sum units.Watt
	for _, l := range c.links {
		if o := l.order(); o.Transmit {
			share := units.Watt(o.Band.Overlap(ch.Band) / o.Band.Width)
			sum += share * o.Power.Add(-c.correctedLoss(l, p)).Watts()
		}
	}
	return sum.Temperature(ch.Band.Width)
}

// post returns where a monitor listens: beside its protected receiver if it has one, else at home.
func (c *Coordinator) post(m *member) *channel {
	home := c.home(m)
	var post *channel
	for _, ch := range c.channels {
		for _, p := range ch.protected {
			if p.Monitor == m.name && (post == nil || ch == home) {
				post = ch
			}
		}
	}
	if post == nil {
		return home
	}
	return post
}
