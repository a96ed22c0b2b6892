package sim

import (
	"fmt"
	"slices"
	"time"

	"github.com/coexistd/coexistd/units"
)

const (
	// A stay no longer than longestBurst is a burst. It belongs to one visit with
	// a stay up to slowestBeacons away, and any stay does with one up to usualBeacons away.
	longestBurst   = 20 * time.Millisecond
	usualBeacons   = 105 * time.Millisecond
	slowestBeacons = 1100 * time.Millisecond

	// sparseGrace is the detection time of IEEE 802.22. Slower beacons get graceIntervals.
	sparseGrace    = 2 * time.Second
	graceIntervals = 60

	// Traffic of busyLoad or more still has random gaps. It takes gappyGraces looks to be sure of hitting it.
	busyLoad, gappyGraces = 0.5, 10
	// From leastLoad, no check can miss it, however slow its beacons are.
	leastLoad = 0.1

	// hearingMemory is how far back Heard can look.
	hearingMemory = 50 * time.Millisecond
	// faintest is the share of a receiver's noise that a primary must reach to be what it heard.
	faintest = 0.01
)

type watchedPrimary struct {
	*primary
	// channels indexes those that it overlaps.
	channels []int
	on       bool
	// current is its stay, or else its last, and onset that of the visit.
	current   Span
	onset     *Onset
	graceEnds time.Duration
	blamed    bool
	record    Record
}

// watchPrimaries notes which channels are occupied at t, and returns when that next changes.
func (r *Referee) watchPrimaries(t time.Duration) time.Duration {
	change := Forever
	for i := range r.channels {
		r.channels[i].occupied, r.channels[i].enforcedFor = false, nil
	}
	for i := range r.primaries {
		p := &r.primaries[i]
		stay := p.stay(t)
		if p.on = stay.From <= t; !p.on {
			change = min(change, stay.From)
			continue
		}
		if p.onset == nil || stay.From != p.current.From && !oneVisit(p.current, stay) {
			r.beginVisit(p, stay)
		}
		if stay.From != p.current.From || p.current.To == 0 {
			p.graceEnds = min(p.graceEnds, r.busyGraceEnds(p.primary, stay))
		}
		if p.current, change = stay, min(change, stay.To); t < p.graceEnds {
			change = min(change, p.graceEnds)
		}
		for _, c := range p.channels {
			if r.channels[c].occupied = true; t >= p.graceEnds && r.channels[c].enforcedFor == nil {
				r.channels[c].enforcedFor = p
			}
		}
	}
	return change
}

// busyGraceEnds returns when a stay has been busy for so long that it must have been heard, however its visit began.
func (r *Referee) busyGraceEnds(p *primary, stay Span) time.Duration {
	switch {
	case stay.To-stay.From <= longestBurst:
	case p.Interval == 0:
		return stay.From + min(r.grace, Forever-stay.From)
	case p.Burst > max(r.grace, longestBurst) && p.Interval+p.Jitter-p.Burst <= usualBeacons:
		// Each burst outlasts a frame, and no check fits in a gap. One may come while a backup is checked.
		return stay.From + 2*p.Interval + r.grace
	case p.Load >= leastLoad:
		grace, busy := sparseGrace, p.Busy
		if p.Load >= busyLoad {
			grace = gappyGraces * min(r.grace, sparseGrace)
		}
		if len(busy) == 0 {
			busy = []Span{stay}
		}
		for _, span := range busy {
			if from := max(span.From, stay.From); min(span.To, stay.To)-from > grace {
				return from + max(grace, r.grace)
			}
		}
	}
	return Forever
}

func oneVisit(earlier, later Span) bool {
	gap := later.From - earlier.To
	return gap <= usualBeacons || gap <= slowestBeacons && min(earlier.To-earlier.From, later.To-later.From) <= longestBurst
}

func (r *Referee) beginVisit(p *watchedPrimary, stay Span) {
	grace := r.grace
	interval, sparse := p.sparseInterval(stay)
	if sparse {
		grace = max(grace, sparseGrace)
	}
	if interval > usualBeacons {
		grace = max(grace, graceIntervals*interval)
	}
	p.onset, p.graceEnds, p.blamed = &Onset{Primary: p.Name, At: stay.From, Sparse: sparse}, stay.From+min(grace, Forever-stay.From), false
	p.record.Visits++
	r.onsets++
	r.latest = append(r.latest[max(0, len(r.latest)+1-keptOnsets):], p.onset)
}

// sparseInterval reports whether a visit opens with sparse bursts, and how far apart they are.
func (p *primary) sparseInterval(stay Span) (interval time.Duration, sparse bool) {
	switch {
	case p.Interval > 0:
		return p.Interval, true
	case stay.To-stay.From > longestBurst:
		return 0, false
	case p.dice != nil:
		return min(p.MeanOn+p.MeanOff, slowestBeacons), true
	}
	if next := p.stay(stay.To); next.From != Forever && oneVisit(stay, next) {
		interval = next.From - stay.From
	}
	return interval, true
}

// account adds an interval in which nothing changes to a primary's record.
func (r *Referee) account(p *watchedPrimary, span Span) {
	if !p.on {
		return
	}
	var radiated time.Duration
	for _, b := range p.burstsAfter(span.From) {
		if b.From >= span.To {
			break
		}
		radiated += min(b.To, span.To) - max(b.From, span.From)
	}
	record, length := &p.record, span.To-span.From
	if record.AirTime += radiated; p.onset.Heard {
		record.StayOnceHeard += length
	}
	if !slices.ContainsFunc(p.channels, func(c int) bool { return r.channels[c].unsafe }) {
		return
	}
	if record.Harmed += radiated; p.onset.Heard {
		record.UnsafeOnceHeard += length
	}
	reaction := span.To - p.onset.At
	r.totalReaction += reaction - p.onset.Reaction
	r.worstReaction, p.onset.Reaction = max(r.worstReaction, reaction), reaction
	if !p.onset.Sparse {
		record.WorstBusyReaction = max(record.WorstBusyReaction, reaction)
	}
}

// Heard tells the referee that a radio has just taken what it received in a
// band, over the last while, for a primary user. Those that it can have been count as heard.
func (r *Referee) Heard(radio string, band units.Band, while time.Duration) {
	i := r.air.stationIndex(radio)
	now := r.air.lock()
	defer r.air.mu.Unlock()
	if i < 0 || r.air.stations[i].open == nil {
		return
	}
	s := r.air.stations[i]
	for k := range r.primaries {
		p, rx := &r.primaries[k], &s.open.rx
		recent := p.burstsAfter(now - min(while, hearingMemory))
		if len(recent) == 0 || s.fromPrimary[k]*float64(p.power/rx.fullScale)*p.share(band) < faintest*rx.floor.meanSquare {
			continue
		}
		if p.onset != nil && p.onset.Heard && p.current.To >= now {
			continue
		}
		if r.air.tidy(now); p.onset != nil && !p.onset.Heard {
			p.onset.Heard, p.onset.Detection = true, now-p.onset.At
			p.record.noteDetection(p.onset.Detection)
		}
	}
}

func (r *Record) noteDetection(took time.Duration) {
	if r.Heard++; r.Heard == 1 {
		r.FirstDetection = took
	}
	r.WorstDetection = max(r.WorstDetection, took)
}

// A cause is a visit that was harmed after its grace.
type cause struct {
	onset     *Onset
	at, grace time.Duration
}

func (r *Referee) blame(p *watchedPrimary, span Span) {
	if !p.blamed && len(r.causes) < keptViolations {
		r.causes = append(r.causes, cause{p.onset, span.From, p.graceEnds - p.onset.At})
	}
	p.blamed = true
}

func (c cause) String() string {
	o, round := c.onset, func(d time.Duration) time.Duration { return d.Round(100 * time.Microsecond) }
	switch {
	case !o.Heard:
		return fmt.Sprintf("no node heard %s, which came on at %v", o.Primary, round(o.At))
	case o.Detection > c.grace:
		return fmt.Sprintf("%s came on at %v and was heard only after %v, where %v is allowed", o.Primary, round(o.At), round(o.Detection), c.grace)
	}
	return fmt.Sprintf("%s was heard at %v, yet its limit was not kept at %v", o.Primary, round(o.At+o.Detection), round(c.at))
}
