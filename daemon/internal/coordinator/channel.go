package coordinator

import (
	"cmp"
	"slices"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/mask"
)

// maxBackOff bounds how many times the configured hold-off a restless primary user earns.
const maxBackOff = 8

// An observation is one member's latest Observation of a channel.
type observation struct {
	protocol.Observation
	known bool
	// The look began at the time at, the check ended at checkedAt, and both were last reported then.
	at, checkedAt, reported time.Duration
	// vouches says that the member has heard a primary user there, or passed a check, since it last lost its radio.
	vouches bool
}

// A channel is the fused state of one of the zone's channels.
type channel struct {
	config.Channel
	index     int
	protected []*protected
	// overlapping lists the channels that share spectrum with this one, and nearby
	// those that share some with them. Both include itself.
	overlapping, nearby []*channel
	// coupled lists, by index, the channels whose transmitters add up with this
	// one's at some receiver, leakage included.
	coupled []bool

	// heard says that a member hears a primary user, as it has since heardAt.
	heard   bool
	heardAt time.Duration
	// tentative says that none of them is sure. That is reason to protect it, but not yet for a handover.
	tentative bool
	// suspectOf is a nearby channel whose primary user may be on this one too.
	suspectOf *channel
	// cleared is when a check last ended with nothing heard, or zero.
	cleared time.Duration
	// visits counts the times that it has become occupied.
	visits uint32

	// occupied says that a primary user has been heard, or cannot be ruled out.
	occupied bool
	// newlyOccupied says that no plan has allowed for that yet.
	newlyOccupied bool
	// held says that it is clear, but not yet for long enough to return to.
	held      bool
	holdOff   time.Duration
	clearedAt time.Duration
}

func newChannels(zone config.Zone) []*channel {
	channels, corrections := make([]*channel, len(zone.Channels)), map[string]*correction{}
	for i, c := range zone.Channels {
		channels[i] = &channel{Channel: c, index: i, coupled: make([]bool, len(channels))}
		for _, p := range c.Protected {
			corrections[p.Name] = cmp.Or(corrections[p.Name], newCorrection())
			corrections[p.Name].channels = append(corrections[p.Name].channels, channels[i])
			channels[i].protected = append(channels[i].protected, &protected{Protected: p, correction: corrections[p.Name]})
		}
	}
	for _, ch := range channels {
		ch.overlapping = slices.DeleteFunc(slices.Clone(channels), func(other *channel) bool { return other.Band.Overlap(ch.Band) == 0 })
		reaching := slices.DeleteFunc(slices.Clone(channels), func(other *channel) bool { return mask.Share(other.Band, ch.Band, zone.Solver.ACLR) == 0 })
		for _, a := range reaching {
			for _, b := range reaching {
				a.coupled[b.index] = true
			}
		}
	}
	for _, ch := range channels {
		ch.nearby = slices.DeleteFunc(slices.Clone(channels), func(other *channel) bool {
			return !slices.ContainsFunc(ch.overlapping, func(between *channel) bool { return between.Band.Overlap(other.Band) > 0 })
		})
	}
	return channels
}

func (ch *channel) isOccupied() bool { return ch.occupied }

// reachesPrimary reports whether transmitting on the channel would reach an occupied one.
func (ch *channel) reachesPrimary() bool {
	return slices.ContainsFunc(ch.overlapping, (*channel).isOccupied)
}

// onlyTentative reports whether all that a link on the channel would have to leave it for is unsure.
func (ch *channel) onlyTentative() bool {
	return slices.ContainsFunc(ch.overlapping, func(other *channel) bool { return other.tentative }) &&
		!slices.ContainsFunc(ch.overlapping, func(other *channel) bool { return other.heard && !other.tentative })
}

// vacatedFor returns an occupied channel that overlaps this one and has no
// protected receiver, or nil. Nothing is known to be safe there.
func (ch *channel) vacatedFor() *channel {
	for _, other := range ch.overlapping {
		if other.occupied && len(other.protected) == 0 {
			return other
		}
	}
	return nil
}

// calm reports whether the channel and all that it overlaps are clear and past their hold-offs.
func (ch *channel) calm() bool {
	return !slices.ContainsFunc(ch.overlapping, func(other *channel) bool { return other.occupied || other.held })
}

func (c *Coordinator) channel(name string) *channel {
	for _, ch := range c.channels {
		if ch.Name == name {
			return ch
		}
	}
	return nil
}

// listenOn is the Order to listen on a channel.
func listenOn(ch *channel) protocol.Order { return protocol.Order{Channel: ch.Name, Band: ch.Band} }
