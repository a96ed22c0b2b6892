package coordinator

import (
	"time"

	"github.com/coexistd/coexistd/units"
)

const (
	// noiseAllowance is the 0.5 dB above its reading that a receiver's noise is planned for.
	noiseAllowance = 1.12
	// A reading is followed down once it is 3 dB below the plan's, and on an
	// occupied channel only after a while: the nodes notice a primary user's
	// going at different times, and one new plan is enough for all of them.
	noiseRelease  = 0.5
	noisePatience = 2 * time.Second
	// negligibleNoise is the share of the limit below which noise calls for no new plan.
	negligibleNoise = 0.01
)

// plannedNoise is what plans take a receiver to hear besides our links. It
// follows the readings with hysteresis, so that plans stand still.
type plannedNoise struct {
	units.Kelvin
	// justifiedAt is when a reading last came near it.
	justifiedAt time.Duration
}

// follow takes in a reading, and reports whether that calls for a new plan.
func (n *plannedNoise) follow(reading units.Kelvin, ch *channel, now time.Duration) bool {
	planned := n.Kelvin
	low := reading < planned*noiseRelease
	if !low {
		n.justifiedAt = now
	}
	if fallen := low && (!ch.occupied || now-n.justifiedAt >= noisePatience); reading <= planned && !fallen {
		return false
	}
	n.Kelvin, n.justifiedAt = reading*noiseAllowance, now
	return max(reading, planned) > ch.Limit*negligibleNoise
}
