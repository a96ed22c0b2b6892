package node

import (
	"cmp"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/units"
)

// relapseTime is how soon after a release a detection suggests that it was too early.
const relapseTime = 30 * time.Second

// A channel is what a node has heard on one of its channels.
type channel struct {
	config.Channel
	hops []sensing.Hop
	// parts holds the latest look at each hop.
	parts []sensing.Verdict

	presence
	seen bool
	// level is the last look that counted, and heardUntil when one last ended that took in the whole channel.
	level      reading
	heardUntil time.Duration
	bursts     peakHold
	// kind is the last that its present primary user was recognised as.
	kind       sensing.Kind
	neighbours neighbours
	// foreign is the steady signal that a monitor hears under a primary user's bursts.
	foreign units.Kelvin
	// detectedAt is when it last became occupied, and releasedAt clear.
	detectedAt, releasedAt time.Duration
	// doubtful says that something was heard outside a quiet period, which may have been us.
	doubtful bool

	// checked says that the check which ended at checkedAt heard nothing, and that nothing has cast doubt on it since.
	checked   bool
	checkedAt time.Duration
	// triedAt is when a check last began, whatever came of it.
	triedAt time.Duration

	listening share
	counters  status.ChannelCounters
	airTime   airTimes
	tuning    tuningCost
}

// A reading is a look, in kelvin.
type reading struct {
	// quiet says that none of our own links can have been on air.
	quiet              bool
	hit, clipped       bool
	mean, burst, noise units.Kelvin
	// dismissed is the mean of the signals that do not own the channel. The levels above leave them out.
	dismissed units.Kelvin
	kind      sensing.Kind
	airTime   airTimes
	// stray says that the hit is not named as an owner's, and neighbours are about: it may be two of their packets at once.
	stray bool
	// length is that of the signal examined at each tuning.
	began, length time.Duration
	// duty is the share of that in which a primary user was on.
	duty float64
}

// airTimes are indexed by sensing.Kind.
type airTimes [sensing.Other + 1]time.Duration

func newChannel(c config.Channel, rate units.Hertz, release time.Duration) *channel {
	hops := sensing.Hops(c.Band, rate)
	return &channel{
		Channel: c, hops: hops, parts: make([]sensing.Verdict, len(hops)),
		presence: newPresence(release), bursts: peakHold{hold: release},
	}
}

func (ch *channel) within(tuning units.Band) bool {
	return ch.hops[0].Center >= tuning.Low() && ch.hops[len(ch.hops)-1].Center <= tuning.High()
}

// clear reports whether nothing that has been heard speaks for a primary user.
func (ch *channel) clear() bool { return ch.seen && !ch.occupied }

func (ch *channel) record(r reading, checks bool) {
	if !ch.occupied {
		ch.kind = sensing.Unknown
	}
	if r.quiet {
		for k, on := range r.airTime {
			ch.airTime[k] += on
		}
		if ch.choosy() {
			ch.neighbours.add(r, ch.Primary)
			ch.checksNeeded = ch.neighbours.checksNeeded()
		}
	}
	ch.weighStray(&r)
	ch.observe(r, checks)
	ch.seen, ch.doubtful, ch.level = true, false, r
	ch.listening.add(r.began, r.length)
	ch.counters.Listened += status.SecondsOf(r.length)
	if r.hit {
		if ch.checked = false; ch.Primary.Has(r.kind) || !ch.Primary.Has(ch.kind) {
			ch.kind = cmp.Or(r.kind, ch.kind)
		}
		ch.bursts.observe(r.began, r.burst)
	}
}

// weighStray settles whether a reading is a stray burst.
func (ch *channel) weighStray(r *reading) {
	if !r.hit || ch.Primary.Has(r.kind) || !ch.neighbours.about(r.began) {
		return
	}
	switch {
	case ch.occupied && ch.Primary.Has(ch.kind): // its level is not the primary user's, which is known
		r.mean, r.burst = ch.level.mean, 0
	case !ch.level.hit: // one burst may lie across two looks
		ch.neighbours.noteStray(r.began)
	}
	r.stray = ch.neighbours.explain(r.began)
}

// choosy reports whether only some kinds of signal own the channel.
func (ch *channel) choosy() bool { return ch.Primary != sensing.Kinds{} }

func (ch *channel) temperature() units.Kelvin {
	if !ch.occupied {
		return ch.level.mean + ch.neighbours.mean()
	}
	return max(ch.level.mean, ch.bursts.recent, ch.bursts.earlier) + ch.neighbours.mean()
}

// tentative reports whether the channel is occupied by no more than a burst that was
// neither dismissed nor named as an owner's. Among many neighbours there is one now
// and then, when two collide or clip the receiver. It may lie across two looks.
func (ch *channel) tentative() bool {
	return ch.occupied && ch.choosy() && !ch.Primary.Has(ch.kind) && ch.runHits <= 2 && ch.gaps == 0
}

func (ch *channel) statusCounters() status.ChannelCounters {
	counters := ch.counters
	for k, on := range ch.airTime {
		if on > 0 {
			if counters.AirTime == nil {
				counters.AirTime = map[string]status.Seconds{}
			}
			counters.AirTime[sensing.Kind(k).String()] = status.SecondsOf(on)
		}
	}
	return counters
}

func (ch *channel) observation(now time.Duration) protocol.Observation {
	o := protocol.Observation{
		Channel: ch.Name, Band: ch.Band, Age: now - ch.level.began,
		Occupied: ch.occupied, Clipped: ch.level.clipped, Duty: ch.estimatedDuty(),
		Temperature: ch.temperature(), Noise: ch.level.noise, Foreign: max(ch.foreign, ch.neighbours.mean()),
		Listened: ch.listening.at(now),
	}
	if ch.occupied {
		o.Kind, o.Tentative = ch.kind.String(), ch.tentative() && ch.neighbours.strays < frequentStrays
	}
	if ch.checked {
		o.Checked, o.CheckAge = true, now-ch.checkedAt
	}
	return o
}
