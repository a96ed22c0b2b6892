// Package solver owns the allocation problem: which channel and power each
// secondary link gets, so that the interference temperature stays within its
// limit at every receiver. It does no I/O.
//
// With L = k·B·Limit on a channel, a plan is feasible when
//
//   - at every protected receiver, noise + all links on air ≤ L;
//   - at the receiver of every link on air, noise + the other links ≤ L;
//   - every link on air has received power / L ≥ MinSINR.
//
// A link is then sure of the rate B·log2(1 + received power / L). [Solve] makes
// a plan, [Check] verifies one with code of its own, and [Repair] mends one.
//
// The model is that of Lu, Huang, Lu and Fan, "Channel Capacity Optimization
// via Exploiting Multi-SU Coexistence in Cognitive Radio Networks", whose
// equations the comments cite by number.
package solver

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/coexistd/coexistd/internal/mask"
	"github.com/coexistd/coexistd/units"
)

// A Problem is a snapshot of the links, the channels and the losses between them.
type Problem struct {
	// MinSINR is the least ratio of received power to the limit that a link works at.
	MinSINR units.Decibel
	// A link that moves is silent for Handover out of the Horizon that the plan is meant for.
	Handover, Horizon time.Duration
	Channels          []Channel
	Links             []Link
	// Loss[i][j] is from link j's transmitter to link i's receiver.
	Loss      [][]units.Decibel
	Objective Objective
	// MoveMargin is a further share of its rate, from 0 to 1, that a link is
	// charged for moving, so that none moves for a marginal gain.
	MoveMargin float64
	// ACLR is the adjacent-channel leakage ratio: how much less of a link's power
	// falls into a band of its channel's width on either side. It counts between
	// channels that have a Center. Zero stands for no leakage.
	ACLR units.Decibel
}

// A Channel is a band with an interference temperature limit.
type Channel struct {
	Name string
	// Center is optional. Between channels that have one, a transmitter puts
	// into the other channel the share of its power that the two overlap by,
	// and what the problem's ACLR lets through.
	Center    units.Hertz
	Bandwidth units.Hertz
	Limit     units.Kelvin
	// Noise is, for each link, all that its receiver hears here that isn't ours.
	Noise     []units.Kelvin
	Protected []Protected
	// Visit tells one arrival of a primary user from the next, so that the Random
	// policy decides once for each.
	Visit uint32
}

// Protected is a primary user's receiver. If its noise leaves no headroom
// under the limit, nothing may reach it, not even by leakage.
type Protected struct {
	Name  string
	Noise units.Kelvin
	// Loss is from each link's transmitter.
	Loss []units.Decibel
	// Leakage says that it stands for a receiver on another channel, which this
	// one leaks into. It binds like any other, but means no primary user here.
	Leakage bool
}

// A Link is a secondary transmitter and its receiver.
type Link struct {
	Name string
	// Channel is where the link is now.
	Channel string
	// Levels are the powers that it can set, in any order.
	Levels []units.DBm
	// Weight scales its rate in the objective. Zero stands for 1.
	Weight float64
	// Current is its power if it is on air now. The search starts from the
	// current powers, and keeps them unless it finds a real gain.
	Current *units.DBm
	// Barred names the channels that it may not use.
	Barred []string
}

// An Objective says which of two feasible plans is the better.
type Objective int

const (
	// MaxRate maximises the weighted sum of rates.
	MaxRate Objective = iota
	// MaxLinks serves as many links as possible, and then maximises that sum.
	MaxLinks
)

var objectiveNames = []string{MaxRate: "max-rate", MaxLinks: "max-links"}

// ParseObjective reads "max-rate" or "max-links".
func ParseObjective(text string) (Objective, error) {
	i := slices.Index(objectiveNames, text)
	if i < 0 {
		return 0, fmt.Errorf("unknown objective %q: use max-rate or max-links", text)
	}
	return Objective(i), nil
}

func (o Objective) String() string {
	if o != MaxRate && o != MaxLinks {
		return fmt.Sprintf("Objective(%d)", int(o))
	}
	return objectiveNames[o]
}

// channel returns the index of the named channel, or -1.
func (p *Problem) channel(name string) int {
	for c := range p.Channels {
		if p.Channels[c].Name == name {
			return c
		}
	}
	return -1
}

// leak returns the share of a transmitter's power on one channel that falls
// into another.
func (p *Problem) leak(from, into int) float64 {
	a, b := &p.Channels[from], &p.Channels[into]
	if from == into {
		return 1
	}
	if a.Center == 0 || b.Center == 0 {
		return 0
	}
	return mask.Share(a.band(), b.band(), p.ACLR)
}

// sinr is link i's received power over the limit of channel c (equation 4).
func (p *Problem) sinr(i, c int, power units.DBm) float64 {
	return watts(power) * gain(p.Loss[i][i]) / p.Channels[c].headroom(0)
}

// worth is what one bit/s of link i on channel c adds to the objective.
func (p *Problem) worth(i, c int) float64 {
	link := &p.Links[i]
	share := 1.0
	if link.Channel != p.Channels[c].Name {
		share -= p.MoveMargin
		if p.Handover > 0 {
			share -= float64(p.Handover) / float64(p.Horizon)
		}
	}
	return max(0, share) * link.weight()
}

// leastUsable returns the lowest level at which link i reaches the minimum SINR on channel c.
func (p *Problem) leastUsable(i, c int) (least units.DBm, ok bool) {
	floor := p.Channels[c].Limit.Power(p.Channels[c].Bandwidth).DBm().Add(p.MinSINR + p.Loss[i][i] - sinrRounding)
	for _, level := range p.Links[i].Levels {
		if level >= floor && (!ok || level < least) {
			least, ok = level, true
		}
	}
	return least, ok
}

// sinrRounding lets a level that is exactly at the minimum SINR count as usable.
const sinrRounding units.Decibel = 1e-9

func (c *Channel) band() units.Band { return units.Band{Center: c.Center, Width: c.Bandwidth} }

// rate is the capacity that the limit guarantees at an SINR (equation 7).
func (c *Channel) rate(sinr float64) units.BitRate {
	return units.BitRate(float64(c.Bandwidth) * math.Log1p(sinr) / math.Ln2)
}

// headroom is the power in watts that fits between a receiver's noise and the limit.
func (c *Channel) headroom(noise units.Kelvin) float64 {
	return float64((c.Limit - noise).Power(c.Bandwidth))
}

func (l *Link) weight() float64 {
	if l.Weight == 0 {
		return 1
	}
	return l.Weight
}

func (l *Link) barred(c *Channel) bool { return slices.Contains(l.Barred, c.Name) }
