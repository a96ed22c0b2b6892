package node

import (
	"slices"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/units"
)

// A channel is what a node has heard on one of its channels.
type channel struct {
	config.Channel
	hops []sensing.Hop

	occupancy *sensing.Occupancy
	seen      bool
	// lookedAt is when the last look that counted began, and level what it read.
	lookedAt time.Duration
	level    reading
	bursts   peakHold
	// detectedAt is when it last became occupied.
	detectedAt time.Duration
	// doubtful says that something was heard outside a quiet period, which may have been us.
	doubtful bool
}

// A reading is a look, in kelvin.
type reading struct {
	// quiet says that none of our own links can have been on air.
	quiet              bool
	hit, clipped       bool
	mean, burst, noise units.Kelvin
	began              time.Duration
}

func newChannel(c config.Channel, rate units.Hertz, release time.Duration) *channel {
	return &channel{
		Channel:   c,
		hops:      sensing.Hops(c.Band, rate),
		occupancy: sensing.NewOccupancy(release),
		bursts:    peakHold{hold: release},
	}
}

func (ch *channel) within(tuning units.Band) bool {
	return ch.hops[0].Center >= tuning.Low() && ch.hops[len(ch.hops)-1].Center <= tuning.High()
}

// clear reports whether the channel is known to be free of primary users.
func (ch *channel) clear() bool { return ch.seen && !ch.occupancy.Occupied() }

func (ch *channel) record(r reading) {
	ch.occupancy.Observe(r.began, r.hit)
	ch.seen, ch.doubtful, ch.lookedAt, ch.level = true, false, r.began, r
	switch {
	case r.hit:
		ch.bursts.observe(r.began, r.burst)
	case ch.clear():
		ch.bursts.recent, ch.bursts.earlier = 0, 0
	}
}

func (ch *channel) observation(now time.Duration) protocol.Observation {
	return protocol.Observation{
		Channel:     ch.Name,
		Band:        ch.Band,
		Age:         now - ch.lookedAt,
		Occupied:    ch.occupancy.Occupied(),
		Clipped:     ch.level.clipped,
		Temperature: max(ch.level.mean, ch.bursts.recent, ch.bursts.earlier),
		Noise:       ch.level.noise,
	}
}

// A peakHold remembers a bursty primary user's level through its gaps and its
// weaker frames, for between one and two hold times.
type peakHold struct {
	hold, since     time.Duration
	recent, earlier units.Kelvin
}

func (p *peakHold) observe(now time.Duration, t units.Kelvin) {
	if now-p.since > p.hold {
		p.since, p.earlier, p.recent = now, p.recent, 0
	}
	p.recent = max(p.recent, t)
}

// channels are those that a radio can reach.
type channels []*channel

// named returns nil if the radio does not use the channel.
func (all channels) named(name string) *channel {
	for _, ch := range all {
		if ch.Name == name {
			return ch
		}
	}
	return nil
}

// detectedNear reports whether a primary user has been heard, on a channel that overlaps ch, since a time.
func (all channels) detectedNear(ch *channel, since time.Duration) bool {
	return slices.ContainsFunc(all, func(other *channel) bool {
		return other != ch && other.detectedAt > since && other.Band.Overlap(ch.Band) > 0
	})
}

func (all channels) observations(now time.Duration) []protocol.Observation {
	observations := make([]protocol.Observation, 0, len(all))
	for _, ch := range all {
		if ch.seen {
			observations = append(observations, ch.observation(now))
		}
	}
	return observations
}

func (all channels) anyUnseen() bool {
	return slices.ContainsFunc(all, func(ch *channel) bool { return !ch.seen })
}

func (all channels) lastLook() (last time.Duration) {
	for _, ch := range all {
		last = max(last, ch.lookedAt)
	}
	return last
}

// stalest returns the channel, among those that pass the filter, that has
// waited longest for a look; nil if there is none.
func (all channels) stalest(filter func(*channel) bool) (stalest *channel) {
	for _, ch := range all {
		if filter(ch) && (stalest == nil || stalest.seen && (!ch.seen || ch.lookedAt < stalest.lookedAt)) {
			stalest = ch
		}
	}
	return stalest
}
