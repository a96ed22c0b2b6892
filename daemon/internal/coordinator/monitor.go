package coordinator

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/units"
)

const (
	// A reading's bounds are confidence standard errors from it. It is precise if they are within that share of it.
	confidence, precision = 5, 0.3
	// A reading up to modelTolerance times the model agrees with it, and one up to
	// limitTolerance times the limit with that: both allow for the meter's own bias.
	modelTolerance, limitTolerance = 1.06, 1.02
	// correctionSlack is added to each correction, so that one is enough.
	correctionSlack units.Decibel = 0.5
	// A correction is eased once it is this much more than is needed. One that was
	// learnt beside a primary user is eased in its absence only if it is far more,
	// since other links may be the loud ones then.
	needless, plainlyNeedless units.Decibel = 1.25, 6
	// Several links are eased together only for needlessTogether, since the next plan may favour the loud one.
	needlessTogether units.Decibel = 3
	// Easing waits for firstPatience, and twice as long each time that it has proved wrong.
	firstPatience, mostPatience = time.Second, 10 * time.Minute
)

// applyMonitors brings the model into line with what the monitors measure. They
// also learn while the channel is clear, so that the limit holds from the start of a primary user's visit.
func (c *Coordinator) applyMonitors() {
	for _, ch := range c.channels {
		for _, p := range ch.protected {
			if p.Monitor == "" {
				continue
			}
			if m := c.activeMonitor(p, ch); m != nil && !m.answered && m.granted.Channel == ch.Name {
				c.trackBackground(ch, p, m.observations[ch.index])
				if ours := m.report.Contribution; c.steady.holds(ours.Steady) && ours.Looks >= leastLooks && c.asPlanned() {
					c.assess(ch, p, ours)
				}
			}
			c.expireMeasurements(p)
			c.reviewProbe(ch, p)
		}
	}
}

// leastLooks is how many a reading needs. A monitor of this release waits for more by itself.
const leastLooks = 6

// asPlanned reports whether no link has been told to change since the last Step.
func (c *Coordinator) asPlanned() bool {
	return !slices.ContainsFunc(c.links, func(l *link) bool { return l.order().Transmit && l.order() != l.target })
}

// trackBackground leaves room for the noise and for foreign signals. The primary
// user's own signal does its receiver no harm, however strong or weak it is.
func (c *Coordinator) trackBackground(ch *channel, p *protected, o observation) {
	if !p.background.follow(o.Noise+o.Foreign, ch, c.now) || !ch.occupied {
		return
	}
	if c.upset = true; len(c.causes) == 0 {
		c.replan(reason.Of(reason.ProtectedNoiseChanged, p.Name))
	}
}

// assess compares a reading of our links with the model. One that is low says nothing
// of a link that does not fill its bursts: the monitor may have looked between its packets.
func (c *Coordinator) assess(ch *channel, p *protected, ours protocol.Contribution) {
	onAir := c.arrivals(ch, p)
	filling := slices.DeleteFunc(slices.Clone(onAir), func(a arrival) bool { return !a.fills() })
	fix, expected, room := p.correction, sumOf(onAir), ch.Limit*limitTolerance-p.noise()
	least, most := ours.Temperature-confidence*ours.Error, ours.Temperature+confidence*ours.Error
	likely := least
	if most-ours.Temperature <= precision*ours.Temperature {
		likely = ours.Temperature
	}
	if ours.Clipped {
		most = units.Kelvin(math.Inf(1))
	}
	if p.latest.steady = 0; least > room || len(filling) == len(onAir) && (likely == ours.Temperature && !ours.Clipped || most <= room) {
		p.latest.Kelvin, p.latest.steady = max(ours.Temperature, 0), ours.Steady
	}
	if fix.steady == ours.Steady && c.now < fix.at+firstPatience {
		return
	}

	fromAfar := !slices.ContainsFunc(c.links, func(l *link) bool { return l.order().Transmit && l.order().Band.Overlap(ch.Band) > 0 })
	excess := least > expected*modelTolerance || ch.occupied && least > max(room, 0) && expected <= room
	switch {
	case excess && fromAfar:
		// What is too faint to matter is not worth coupling all channels for.
		var whole units.Kelvin
		for _, l := range c.links {
			whole += c.arrivingFrom(l, ch, p, 1)
		}
		if whole > 0 && least > room/4 {
			p.leakage, c.leaksAfar = float64(max(likely, expected)/whole)*correctionSlack.Ratio(), true
			fix.noteRise()
			c.noteCorrection(p, ours.Steady, reason.Of(reason.LeakageMeasured, p.Monitor, p.Name))
		}
	case expected == 0:
	case excess:
		fix.raise(max(0, units.FromRatio(float64(likely/expected)))+correctionSlack, onAir, c.now)
		fix.besidePrimary = ch.occupied
		for _, a := range onAir {
			if !a.fills() { // its packets may be louder still
				delete(fix.verified, a.link)
			}
		}
		c.noteCorrection(p, ours.Steady, c.corrected(p))
	default:
		c.verify(p, filling, ours.Temperature, most)
		// A link that cannot sound is taken as it is heard, or nothing could undo its correction. It keeps its precaution.
		othersHeard := least > sumOf(filling)*modelTolerance
		heard := slices.DeleteFunc(onAir, func(a arrival) bool { return !a.fills() && (a.canSound() || !othersHeard) })
		c.ease(ch, p, heard, ours.Steady, most, fromAfar)
	}
}

// ease takes back what a reading of no more than most shows to be spare.
func (c *Coordinator) ease(ch *channel, p *protected, heard []arrival, steady uint64, most units.Kelvin, fromAfar bool) {
	fix, spare := p.correction, spareOf(sumOf(heard), most)
	switch {
	case spare < needless || c.now < fix.at+max(fix.patience, firstPatience):
	case fromAfar && p.leakage > 0 && len(heard) == len(c.arrivals(ch, p)):
		if p.leakage /= (spare - correctionSlack).Ratio(); p.leakage < negligibleLeakage {
			p.leakage = 0
		}
		fix.eased = true
		c.noteCorrection(p, steady, reason.Of(reason.LeakageMeasured, p.Monitor, p.Name))
	case fromAfar:
		// Leakage that is less than allowed for says nothing of the losses.
	case slices.ContainsFunc(fix.channels, func(other *channel) bool { return other.heard && other.Band.Overlap(ch.Band) == 0 && c.hasLinks(other) }):
		// Nor do these links say anything of those on another channel, which the correction holds down now.
	case (ch.occupied || !fix.besidePrimary || spare >= plainlyNeedless) && fix.lower(most, heard, c.now):
		maps.DeleteFunc(fix.verified, func(l *link, _ verification) bool {
			return !slices.ContainsFunc(heard, func(a arrival) bool { return a.link == l })
		})
		c.noteCorrection(p, steady, c.corrected(p))
	}
}

func (c *Coordinator) corrected(p *protected) reason.Reason {
	return reason.Of(reason.LossesCorrected, p.Monitor, p.Name, p.correction.most(c.links).String())
}

// negligibleLeakage is 120 dB down.
const negligibleLeakage = 1e-12

func (c *Coordinator) noteCorrection(p *protected, steady uint64, why reason.Reason) {
	fix := p.correction
	if fix.steady, fix.at = steady, c.now; fix.inForce() {
		c.rethink(why)
	}
}
