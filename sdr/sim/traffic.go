package sim

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"sort"
	"time"

	"github.com/coexistd/coexistd/internal/signals"
	"github.com/coexistd/coexistd/units"
)

const (
	beaconInterval = 102400 * time.Microsecond
	beaconLength   = time.Millisecond

	// Wi-Fi's data frames, and the gaps between those of a busy network.
	shortestFrame, longestFrame = 300 * time.Microsecond, 2 * time.Millisecond
	shortestGap, longestGap     = 30 * time.Microsecond, 300 * time.Microsecond
)

// A burst is one unbroken span of a primary's radiating.
type burst struct {
	Span
	packet packet // if its kind follows a standard
}

// traffic is what a primary has yet to send in its present stay.
type traffic struct {
	random *rand.Rand
	// until is the time before which no more bursts will begin, and free when the last one ends.
	until, free time.Duration
	// onset is that of the stay, if begun.
	onset time.Duration
	begun bool
	// The next periodic burst, number beat, is due at beatAt, and the next data frame at frameAt.
	beat            int64
	beatAt, frameAt time.Duration
	// phase is the time from an onset to the first beat, and leg counts the packets of an advertiser's round.
	phase time.Duration
	leg   int
}

func (p Primary) rhythm() (burst, interval time.Duration) {
	if s := standards[p.Kind]; s != nil {
		interval = cmp.Or(p.Interval, s.interval)
		return cmp.Or(p.Burst, s.burst, signals.OvenOn(units.Hertz(1/interval.Seconds()))), interval
	}
	if p.Kind != Beacons && p.Kind != Periodic {
		return 0, 0
	}
	return cmp.Or(p.Burst, beaconLength), cmp.Or(p.Interval, beaconInterval)
}

// burstsAfter returns the known bursts that end after t.
func (p *primary) burstsAfter(t time.Duration) []burst {
	return p.bursts[sort.Search(len(p.bursts), func(i int) bool { return p.bursts[i].To > t }):]
}

// extend decides all bursts that begin before now. They are not decided ahead,
// because a primary that senses the carrier waits for the radios: clearAt says
// when it next finds the air free of them.
func (p *primary) extend(now time.Duration, clearAt func(*primary, time.Duration) time.Duration) {
	t := &p.traffic
	for t.until < now {
		from := max(t.until, t.free)
		stay := p.stay(from)
		if max(from, stay.From) >= now {
			break
		}
		if !t.begun || t.onset != stay.From {
			p.begin(stay.From)
		}
		start := max(from, min(t.beatAt, t.frameAt))
		if start >= min(now, stay.To) {
			t.until = min(now, stay.To)
			continue
		}
		if p.CarrierSense != nil {
			if free := clearAt(p, start); free > start {
				t.until = min(free, now)
				continue
			}
		}
		var sent packet
		if p.standard != nil {
			sent = p.packet(t.beatAt <= start)
		}
		t.until, t.free = start, start+min(p.send(start), stay.To-start)
		p.bursts = append(p.bursts, burst{Span{start, t.free}, sent})
	}
	t.until = max(t.until, now)
}

// begin opens a stay: a primary's always with a burst.
func (p *primary) begin(onset time.Duration) {
	t := &p.traffic
	t.onset, t.begun, t.beat, t.beatAt, t.frameAt = onset, true, 0, Forever, onset
	if p.Interval > 0 {
		t.beatAt, t.frameAt, t.leg = onset+t.phase, p.nextFrame(onset), 0
	}
}

// send returns the length of the burst that is due, and schedules the next of its sort.
func (p *primary) send(start time.Duration) time.Duration {
	t := &p.traffic
	switch {
	case p.Kind == BLE:
		stride := p.Burst + ramps + advertisingGap
		if t.leg, t.beatAt = (t.leg+1)%len(p.standard.channels), start+stride; t.leg == 0 {
			t.beatAt += p.Interval + t.between(0, p.Jitter) - time.Duration(len(p.standard.channels))*stride
		}
		return p.Burst + ramps
	case t.beatAt <= start:
		// Like an access point, it keeps to its beat however late a burst is, and skips those that it has missed.
		t.beat = max(t.beat+1, int64((start+p.Burst-t.onset-t.phase)/p.Interval)+1)
		t.beatAt = t.onset + t.phase + time.Duration(t.beat)*p.Interval + t.between(0, p.Jitter)
		t.frameAt = max(t.frameAt, start+p.Burst+shortestGap)
		if p.standard != nil {
			return p.Burst + ramps
		}
		return p.Burst
	case p.Kind == WiFi || p.Kind == Beacons || p.Kind == DSSS:
		length := t.between(shortestFrame, longestFrame)
		t.frameAt = p.nextFrame(start + length)
		return length
	}
	return Forever
}

// nextFrame returns when the data frame is due that follows one which ended at the time t.
func (p *primary) nextFrame(t time.Duration) time.Duration {
	switch {
	case p.Kind == WiFi:
		return t + p.traffic.between(shortestGap, longestGap)
	case p.Load == 0:
		return Forever
	}
	meanGap := float64(shortestFrame+longestFrame) / 2 * (1 - p.Load) / p.Load
	t += shortestGap + time.Duration(min(p.traffic.random.ExpFloat64()*max(meanGap-float64(shortestGap), 0), float64(time.Hour)))
	if len(p.Busy) == 0 {
		return t
	}
	if i := slices.IndexFunc(p.Busy, func(s Span) bool { return s.To > t }); i >= 0 {
		return max(t, p.Busy[i].From)
	}
	return Forever
}

func (t *traffic) between(least, most time.Duration) time.Duration {
	return least + time.Duration(t.random.Int64N(int64(most-least)+1))
}

// clearAt returns the first time from t on, as far as is known, at which a
// primary has not heard the radios for as long as Wi-Fi waits.
func (a *Air) clearAt(p *primary, t time.Duration) time.Duration {
	var heard units.Watt
	free := Forever
	for _, s := range a.stations {
		if pieces := s.sent.after(t - shortestGap); len(pieces) > 0 && s.sent.grid.time(pieces[0].first) <= t {
			piece := &pieces[0]
			if share := float64(piece.band.Overlap(p.Band) / piece.band.Width); share > 0 {
				heard += piece.fullScale * units.Watt(piece.mean*share*a.terrain.coupling(s.Name, p.Name))
				free = min(free, s.sent.grid.time(piece.end)+shortestGap)
			}
		}
	}
	if heard <= p.CarrierSense.Watts() {
		return t
	}
	return free
}
