package node

import (
	"slices"
	"time"

	"github.com/coexistd/coexistd/daemon/internal/protocol"
)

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

// suspectAround voids the checks of the channels that overlap one where a primary user has been heard.
func (all channels) suspectAround(heard *channel) {
	for _, ch := range all {
		if ch != heard && ch.Band.Overlap(heard.Band) > 0 {
			ch.checked = false
		}
	}
}

// overlapping reports whether a link on one of the channels is in part on another.
func (all channels) overlapping() bool {
	for i, ch := range all {
		if slices.ContainsFunc(all[:i], func(other *channel) bool { return ch.Band.Overlap(other.Band) > 0 }) {
			return true
		}
	}
	return false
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
		last = max(last, ch.level.began)
	}
	return last
}

// stalest returns the channel, among those that pass the filter, that has
// waited longest for a look; nil if there is none.
func (all channels) stalest(filter func(*channel) bool) (stalest *channel) {
	for _, ch := range all {
		if filter(ch) && (stalest == nil || stalest.seen && (!ch.seen || ch.level.began < stalest.level.began)) {
			stalest = ch
		}
	}
	return stalest
}
