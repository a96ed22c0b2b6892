package sensing

import "time"

// releaseLooks keeps a channel that is seldom sensed from being cleared by one
// look that fell between two bursts.
const releaseLooks = 3

// An Occupancy is the hysteresis of one channel. It is occupied from the first
// hit, and clear again once the release time and three looks have passed without one.
type Occupancy struct {
	release  time.Duration
	lastHit  time.Duration
	misses   int
	occupied bool
}

// NewOccupancy returns the hysteresis of a channel that has had no hit yet.
func NewOccupancy(release time.Duration) *Occupancy { return &Occupancy{release: release} }

// Observe records a look's verdict. Now is the time on any monotonic clock.
func (o *Occupancy) Observe(now time.Duration, hit bool) {
	switch {
	case hit:
		o.occupied, o.lastHit, o.misses = true, now, 0
	case o.occupied:
		o.misses++
		o.occupied = o.misses < releaseLooks || now-o.lastHit < o.release
	}
}

// Occupied reports the state after the last look. Time alone never clears it.
func (o *Occupancy) Occupied() bool { return o.occupied }
