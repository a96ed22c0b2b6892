package coordinator

import (
	"maps"
	"time"

	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/units"
)

const (
	// A link's loss is verified once a reading agrees with the model, and leaves no more doubt than this.
	verifiedWithin units.Decibel = 1.5
	// To agree, it must lie so many standard errors within the model's tolerance. Readings
	// keep coming, and of a loss that is a little wrong, one would soon do so by chance.
	agreement = 1.5
	// verificationLife is how long a link's loss is trusted after it was last measured.
	verificationLife = 10 * time.Minute
)

// A verification says that, at a time, a link's loss was at most doubt less than the model's.
type verification struct {
	at    time.Duration
	doubt units.Decibel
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

// verify vouches for the links that were just measured, each as far as it stood
// out: all that the reading may hold beyond the model could be any one link's. Some
// doubt still takes part of the precaution away, and at more power the next reading is better.
func (c *Coordinator) verify(p *protected, filling []arrival, reading, most units.Kelvin) {
	expected := sumOf(filling)
	agrees := reading+(most-reading)*agreement/confidence <= expected*modelTolerance
	explained := min(max(reading, 0), expected)
	for _, a := range filling {
		l, own := a.link, a.Kelvin
		doubt, before := max(0, units.FromRatio(float64(explained/expected+(most-explained)/own))), p.precaution(l)
		if doubt <= verifiedWithin && agrees {
			doubt = 0
		}
		if doubt > 0 && doubt > before-verifiedWithin {
			continue
		}
		if doubt < before && p.correction.inForce() {
			c.replan(reason.Of(reason.MarginVerified, p.Monitor, p.Name))
		}
		p.correction.verified[l] = verification{c.now, doubt}
	}
}

func (c *Coordinator) expireMeasurements(p *protected) {
	fix := p.correction
	if len(fix.own) > maxMembers {
		maps.DeleteFunc(fix.own, func(name string, _ ownCorrection) bool { return c.byName[name] == nil })
	}
	before := len(fix.verified)
	maps.DeleteFunc(fix.verified, func(_ *link, v verification) bool { return c.now-v.at >= verificationLife })
	if len(fix.verified) < before && fix.inForce() {
		c.rethink(reason.Of(reason.MarginUnverified, p.Monitor, p.Name, p.Precaution.String()))
	}
}

// forgetVerifications follows a change in what a link's modelled losses rest on.
func (c *Coordinator) forgetVerifications(l *link) {
	for _, ch := range c.channels {
		for _, p := range ch.protected {
			delete(p.correction.verified, l)
		}
	}
}
