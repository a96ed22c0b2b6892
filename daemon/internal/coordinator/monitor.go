package coordinator

import (
	"slices"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/reason"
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

// protected is a primary user's receiver on one channel, with what its monitor has taught us.
type protected struct {
	config.Protected
	// measured is what its monitor hears without us.
	measured   plannedNoise
	correction *correction
}

// A correction is taken off every modelled loss to one receiver, on all of its channels.
type correction struct {
	units.Decibel
	channels []*channel
	// steady is the stretch in which it was last changed, at the time at.
	steady uint64
	at     time.Duration
}

// applyMonitors corrects the model wherever a monitor measures more than it predicts.
func (c *Coordinator) applyMonitors() {
	for _, ch := range c.channels {
		for _, p := range ch.protected {
			m := c.activeMonitor(p, ch)
			if m == nil || m.answered || m.granted.Channel != ch.Name {
				continue
			}
			c.trackNoise(ch, p, m.observations[ch.index])
			if ours := m.report.Contribution; c.steady.holds(ours.Steady) && ours.Looks >= leastLooks {
				c.correctLosses(ch, p, ours)
			}
		}
	}
}

// trackNoise leaves room for what the monitor reads without us. A reading that is
// over the limit by itself is the primary user's own signal, which does its
// receiver no harm, and then the monitor's noise floor counts in its place.
func (c *Coordinator) trackNoise(ch *channel, p *protected, s observation) {
	reading := s.Temperature
	if reading*noiseAllowance >= ch.Limit {
		reading = s.Noise
	}
	if p.measured.follow(reading, ch, c.now) && ch.occupied && len(c.causes) == 0 {
		c.replan(reason.Of(reason.ProtectedNoiseChanged, p.Name))
	}
}

// noise is what plans take the receiver to hear without us.
func (p *protected) noise() units.Kelvin { return max(p.Noise, p.measured.Kelvin) }

// correctLosses also learns while the channel is clear, so that the limit
// holds from the start of a primary user's next visit.
func (c *Coordinator) correctLosses(ch *channel, p *protected, ours protocol.Contribution) {
	fix, expected := p.correction, c.modelled(ch, p)
	ripe := c.now-fix.at >= relaxInterval
	if expected == 0 || ours.Steady == fix.steady && !ripe {
		return
	}
	least, most := ours.Temperature-confidence*ours.Error, ours.Temperature+confidence*ours.Error
	switch {
	case least > expected*1.05 || ch.occupied && least+p.noise() > ch.Limit:
		fix.Decibel += max(0, units.FromRatio(float64(ours.Temperature/expected))) + correctionSlack
	case ours.Clipped && ch.occupied:
		fix.Decibel += clippedCorrection
	case fix.Decibel > 0 && !ours.Clipped && most < expected/2 && ripe:
		fix.Decibel = max(0, fix.Decibel-1)
	default:
		return
	}
	fix.steady, fix.at = ours.Steady, c.now
	if slices.ContainsFunc(fix.channels, (*channel).isOccupied) {
		c.replan(reason.Of(reason.LossesCorrected, p.Monitor, p.Name, fix.String()))
	}
}

// correctedLoss is the loss that plans go by.
func (c *Coordinator) correctedLoss(l *link, p *protected) units.Decibel {
	return max(0, c.protectedLoss(l, p)-p.correction.Decibel)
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

// monitoredChannel returns the channel that a monitor looks at in every frame; it only
// visits the others. Of the channels on which it stands beside a protected
// receiver, that is the first that our links reach, its home before the rest.
func (c *Coordinator) monitoredChannel(m *member) *channel {
	home := c.home(m)
	var watched []*channel
	for _, ch := range c.channels {
		if slices.ContainsFunc(ch.protected, func(p *protected) bool { return p.Monitor == m.name }) {
			watched = append(watched, ch)
		}
	}
	if i := slices.Index(watched, home); i > 0 {
		watched[0], watched[i] = home, watched[0]
	}
	if len(watched) == 0 {
		return home
	}
	return watched[max(0, slices.IndexFunc(watched, c.inUse))]
}

// inUse reports whether the last plan has a link reach the channel.
func (c *Coordinator) inUse(ch *channel) bool {
	return slices.ContainsFunc(c.links, func(l *link) bool { return l.power != nil && l.channel.Band.Overlap(ch.Band) > 0 })
}
