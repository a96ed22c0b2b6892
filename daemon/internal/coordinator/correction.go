package coordinator

import (
	"time"

	"github.com/coexistd/coexistd/units"
)

// A correction is taken off the modelled losses to one receiver, on all of its channels.
//
// A reading does not say which link is the loud one. So a rise goes for all, and each
// link that was on air also keeps it as its own, until a reading clears that link.
type correction struct {
	common units.Decibel
	// own is by the link's name, and so outlasts its nodes' restarts.
	own      map[string]ownCorrection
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
	return &correction{own: map[string]ownCorrection{}, verified: map[*link]verification{}}
}

// of returns what is taken off a link's loss.
func (fix *correction) of(l *link) units.Decibel { return max(fix.common, fix.own[l.name].Decibel) }

// most returns the largest correction of any of the links.
func (fix *correction) most(links []*link) units.Decibel {
	most := fix.common
	for _, l := range links {
		most = max(most, fix.of(l))
	}
	return most
}

// inForce reports whether plans may depend on the losses now. With several channels, leakage into those that are clear counts too.
func (fix *correction) inForce() bool { return len(fix.channels) > 1 || fix.channels[0].occupied }

// raise takes in an excess that was read while the given links were on air.
func (fix *correction) raise(by units.Decibel, onAir []arrival, now time.Duration) {
	for _, a := range onAir {
		fix.own[a.name] = ownCorrection{fix.of(a.link) + by, now}
	}
	fix.common += by
	fix.noteRise()
}

// lower takes in a reading of no more than most from the given links, and reports whether that changes
// anything. Any one of them may be all that was read, so each is cleared only by its own part of the model.
// Links that are always on air together could never be cleared so: after long without a rise, they are as a group.
func (fix *correction) lower(most units.Kelvin, heard []arrival, now time.Duration) (lowered bool) {
	less := func(by units.Decibel, expected units.Kelvin) units.Decibel {
		if spare := spareOf(expected, most); by > 0 && spare >= needless {
			lowered = true
			return max(0, by-spare+correctionSlack)
		}
		return by
	}
	together := sumOf(heard)
	var byCommon units.Kelvin
	for _, a := range heard {
		applied := fix.of(a.link)
		byCommon += a.Kelvin * units.Kelvin((fix.common - applied).Ratio())
		if own, ok := fix.own[a.name]; ok {
			part := a.Kelvin
			if now-own.at >= verificationLife && spareOf(together, most) >= needlessTogether {
				part = together
			}
			own.Decibel = less(own.Decibel, part*units.Kelvin((own.Decibel-applied).Ratio()))
			fix.own[a.name] = own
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
