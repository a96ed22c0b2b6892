package coordinator

import (
	"maps"
	"time"

	"github.com/coexistd/coexistd/units"
)

// A correction is taken off the modelled losses to one receiver, on all of its channels.
//
// A reading does not say which link is the loud one. So a rise goes for all, and each
// link that was on air also keeps it as its own, until a reading clears that link.
type correction struct {
	common   units.Decibel
	own      map[*link]ownCorrection
	channels []*channel
	// It was last changed at the time at, in the stretch steady.
	steady uint64
	at     time.Duration
	// besidePrimary says that it was last raised while the channel was occupied, and eased that it has been lowered since.
	besidePrimary, eased bool
	patience             time.Duration

	verified map[*link]verification
}

// An ownCorrection was last raised at the time at.
type ownCorrection struct {
	units.Decibel
	at time.Duration
}

func newCorrection() *correction {
	return &correction{own: map[*link]ownCorrection{}, verified: map[*link]verification{}}
}

// of returns what is taken off a link's loss.
func (fix *correction) of(l *link) units.Decibel { return max(fix.common, fix.own[l].Decibel) }

// most returns the largest correction of any link.
func (fix *correction) most() units.Decibel {
	most := fix.common
	for _, own := range fix.own {
		most = max(most, own.Decibel)
	}
	return most
}

// inForce reports whether plans may depend on the losses now. With several channels, leakage into those that are clear counts too.
func (fix *correction) inForce() bool { return len(fix.channels) > 1 || fix.channels[0].occupied }

// raise takes in an excess that was read while the given links were on air.
func (fix *correction) raise(by units.Decibel, onAir []arrival, now time.Duration) {
	for _, a := range onAir {
		fix.own[a.link] = ownCorrection{fix.of(a.link) + by, now}
	}
	fix.common += by
	fix.noteRise()
}

// lower takes in a reading of no more than most from links that all fill their bursts, and reports
// whether that changes anything. Any one of them may be all that was read.
func (fix *correction) lower(most units.Kelvin, filling []arrival) (lowered bool) {
	less := func(now units.Decibel, expected units.Kelvin) units.Decibel {
		if spare := spareOf(expected, most); now > 0 && spare >= needless {
			lowered = true
			return max(0, now-spare+correctionSlack)
		}
		return now
	}
	// The common part can fall only as far as it is what the links were modelled with.
	var byCommon units.Kelvin
	for _, a := range filling {
		byCommon += a.Kelvin * units.Kelvin((fix.common - fix.of(a.link)).Ratio())
		if own, ok := fix.own[a.link]; ok {
			own.Decibel = less(own.Decibel, a.Kelvin*units.Kelvin((own.Decibel-fix.of(a.link)).Ratio()))
			fix.own[a.link] = own
		}
	}
	fix.common = less(fix.common, byCommon)
	fix.eased = fix.eased || lowered
	return lowered
}

// spareOf returns by how much a model is certainly above a reading.
func spareOf(expected, most units.Kelvin) units.Decibel {
	return units.FromRatio(float64(expected / max(most, 1)))
}

// noteRise makes the next easing wait longer if the last has proved wrong, as it does beside an overloaded monitor.
func (fix *correction) noteRise() {
	if fix.eased {
		fix.patience = min(max(2*fix.patience, 4*firstPatience), mostPatience)
	}
	fix.eased = false
}

// expire forgets what is too old to go by, and reports whether that was any link's
// verification, and whether any link's correction has fallen.
func (fix *correction) expire(now time.Duration) (unverified, lowered bool) {
	before := len(fix.verified)
	maps.DeleteFunc(fix.verified, func(_ *link, v verification) bool { return now-v.at >= verificationLife })
	for l, own := range fix.own {
		if now-own.at < verificationLife {
			continue
		}
		if delete(fix.own, l); own.Decibel > fix.common {
			delete(fix.verified, l)
			lowered = true
		}
	}
	return len(fix.verified) < before, lowered
}
