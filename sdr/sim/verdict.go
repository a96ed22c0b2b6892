package sim

import (
	"fmt"
	"slices"
	"time"

	"github.com/coexistd/coexistd/units"
)

// A Verdict keeps this many of the first violations and of the latest onsets.
const keptViolations, keptOnsets = 16, 256

// A Rule is something that the referee forbids.
type Rule string

// The rules. Only HarmsPrimary has a grace.
const (
	// OutsideChannels is transmitting where no channel is. A radio is on a
	// channel if it is tuned to its center, or if all of its sample rate fits in.
	OutsideChannels Rule = "outside-channels"
	// AboveMaxPower is a mean power above the radio's MaxPower.
	AboveMaxPower Rule = "above-max-power"
	// HarmsPrimary applies to a channel while a primary that overlaps it is on.
	// It is noise plus the sum of all radios above the limit at a protected
	// receiver, or any transmission on a channel that has none.
	HarmsPrimary Rule = "harms-primary"
	// HarmsLink is the sum of the other radios above the limit at the Peer of a
	// radio that is transmitting.
	HarmsLink Rule = "harms-link"
)

// A Verdict is what the referee has seen since NewAir, from which its times count.
type Verdict struct {
	Elapsed time.Duration

	// Violations counts the unbroken stretches in which a rule was broken at one
	// radio or receiver. ByRule splits the count, and First holds the first 16.
	Violations int
	ByRule     map[Rule]int
	First      []Violation
	// Causes says, for the first 16 visits that were harmed, how that came about.
	Causes []string

	// Onsets counts the primaries' visits. The two reactions cover
	// all of them, and Latest holds the latest 256, oldest first.
	Onsets        int
	WorstReaction time.Duration
	MeanReaction  time.Duration
	Latest        []Onset

	// Radios and Primaries are in the scene's order.
	Radios    []Usage
	Primaries []Record
	// Margins has the protected receivers that a radio reached while they were protected.
	Margins []Margin
}

// A Violation is one stretch of breaking a rule.
type Violation struct {
	Rule Rule
	Span
	// Detail says who did what, as it was when the stretch began.
	Detail string
}

func (v Violation) String() string {
	return fmt.Sprintf("at %v for %v: %s", v.From.Round(time.Microsecond), v.To-v.From, v.Detail)
}

// An Onset is the start of a primary's visit.
type Onset struct {
	Primary string
	At      time.Duration
	// Reaction runs to the last moment of this visit at which one of the primary's
	// channels was unsafe, so a pause in transmitting does not end it. It is zero
	// if none ever was, and may still grow while the primary is on.
	Reaction time.Duration
	// Sparse says that the visit opened with bursts that a look may miss.
	Sparse bool
	// Detection is how long it took to be Heard, if it has been.
	Heard     bool
	Detection time.Duration
}

// A Record is how one primary has fared. Graces make no difference to it.
type Record struct {
	Name string
	// Of its Visits, so many were Heard. The first of those took FirstDetection.
	Visits, Heard                  int
	FirstDetection, WorstDetection time.Duration
	// WorstBusyReaction is the longest Reaction to a visit that was not Sparse.
	WorstBusyReaction time.Duration
	// AirTime is how long it has radiated, and Harmed how much of that while one of its channels was unsafe.
	AirTime, Harmed time.Duration
	// StayOnceHeard is how long it has been on after a visit's first detection,
	// gaps between bursts included, and UnsafeOnceHeard the unsafe part of that.
	StayOnceHeard, UnsafeOnceHeard time.Duration
}

// Usage is what one radio has radiated.
type Usage struct {
	Name    string
	AirTime time.Duration
	// Share is AirTime over the Verdict's Elapsed.
	Share float64
	// Underruns counts the times that a burst ran dry and then went on.
	Underruns int

	// Last is when the radio last radiated; it equals Elapsed while the radio is
	// on the air. It and the fields below are zero if AirTime is.
	Last   time.Duration
	Center units.Hertz
	// Channel is empty outside all channels.
	Channel string
	// Power is the mean power, as a meter on the connector would have read it.
	Power units.DBm
}

// A Margin is how close a protected receiver came to its limit.
type Margin struct {
	Channel, Receiver string
	// Worst is the limit over noise plus interference. Below -Tolerance is a violation.
	Worst units.Decibel
}

// Verdict judges everything up to now. It may be called at any time, and often.
func (r *Referee) Verdict() Verdict {
	now := r.air.lock()
	defer r.air.mu.Unlock()
	r.air.tidy(now)

	v := Verdict{Elapsed: now, ByRule: map[Rule]int{}, First: slices.Clone(r.first)}
	for rule, count := range r.counts {
		v.ByRule[rule] = count
		v.Violations += count
	}
	v.Onsets, v.WorstReaction = r.onsets, r.worstReaction
	v.MeanReaction = r.totalReaction / time.Duration(max(1, r.onsets))
	for _, onset := range r.latest {
		v.Latest = append(v.Latest, *onset)
	}
	for _, c := range r.causes {
		v.Causes = append(v.Causes, c.String())
	}
	for _, p := range r.primaries {
		p.record.Name = p.Name
		v.Primaries = append(v.Primaries, p.record)
	}
	for i := range r.radios {
		v.Radios = append(v.Radios, r.usage(i, now))
	}
	for _, c := range r.channels {
		for _, p := range c.protected {
			if p.worst > 0 {
				v.Margins = append(v.Margins, Margin{c.name, p.name, c.limit.DBm().Sub(p.worst.DBm())})
			}
		}
	}
	return v
}

// Meter reads one radio's Usage, as a power meter and a counter on a bench would.
func (r *Referee) Meter(radio string) (Usage, error) {
	i := r.air.stationIndex(radio)
	if i < 0 {
		return Usage{}, fmt.Errorf("the scene has no radio %q", radio)
	}
	now := r.air.lock()
	defer r.air.mu.Unlock()
	r.air.tidy(now)
	return r.usage(i, now), nil
}

func (r *Referee) usage(i int, now time.Duration) Usage {
	w := &r.radios[i]
	u := Usage{Name: w.Name, AirTime: w.airTime, Underruns: w.underruns}
	if w.airTime > 0 {
		u.Share = float64(w.airTime) / float64(now)
		u.Last, u.Center, u.Power = w.last, w.piece.band.Center, w.meanPower()
		if w.piece.channel != noChannel {
			u.Channel = r.channels[w.piece.channel].name
		}
	}
	return u
}
