package node

import (
	"math"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/units"
)

const (
	// listeningWindow is about how far back the share of time spent on a channel reaches.
	listeningWindow = 10 * time.Second
	// relapseTime is how soon after a release a detection suggests that it was too early.
	relapseTime = 30 * time.Second
)

// A channel is what a node has heard on one of its channels.
type channel struct {
	config.Channel
	hops []sensing.Hop
	// parts holds the latest look at each hop.
	parts []sensing.Look

	presence
	seen bool
	// level is the last look that counted, and heardUntil when one last ended that took in the whole channel.
	level      reading
	heardUntil time.Duration
	bursts     peakHold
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
	tuning    tuningCost
}

// A reading is a look, in kelvin.
type reading struct {
	// quiet says that none of our own links can have been on air.
	quiet              bool
	hit, clipped       bool
	mean, burst, noise units.Kelvin
	// length is that of the signal examined at each tuning.
	began, length time.Duration
	// duty is the share of that in which a primary user was on.
	duty float64
}

func newChannel(c config.Channel, rate units.Hertz, release time.Duration) *channel {
	hops := sensing.Hops(c.Band, rate)
	return &channel{
		Channel: c, hops: hops, parts: make([]sensing.Look, len(hops)),
		presence: newPresence(release), bursts: peakHold{hold: release},
	}
}

func (ch *channel) within(tuning units.Band) bool {
	return ch.hops[0].Center >= tuning.Low() && ch.hops[len(ch.hops)-1].Center <= tuning.High()
}

// clear reports whether nothing that has been heard speaks for a primary user.
func (ch *channel) clear() bool { return ch.seen && !ch.occupied }

func (ch *channel) record(r reading, checks bool) {
	ch.observe(r, checks)
	ch.seen, ch.doubtful, ch.level = true, false, r
	ch.listening.add(r.began, r.length)
	ch.counters.Listened += status.SecondsOf(r.length)
	if r.hit {
		ch.checked = false
		ch.bursts.observe(r.began, r.burst)
	}
}

func (ch *channel) temperature() units.Kelvin {
	if !ch.occupied {
		return ch.level.mean
	}
	return max(ch.level.mean, ch.bursts.recent, ch.bursts.earlier)
}

func (ch *channel) observation(now time.Duration) protocol.Observation {
	o := protocol.Observation{
		Channel: ch.Name, Band: ch.Band, Age: now - ch.level.began,
		Occupied: ch.occupied, Clipped: ch.level.clipped, Duty: ch.estimatedDuty(),
		Temperature: ch.temperature(), Noise: ch.level.noise, Foreign: ch.foreign,
		Listened: ch.listening.at(now),
	}
	if ch.checked {
		o.Checked, o.CheckAge = true, now-ch.checkedAt
	}
	return o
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

// A share is the part of recent time that was spent on something, with older time fading out.
type share struct {
	// spent holds at the time last. Nothing was counted before first.
	spent       float64
	first, last time.Duration
}

func fade(d time.Duration) float64 { return math.Exp(-float64(d) / float64(listeningWindow)) }

func (s *share) add(began, length time.Duration) {
	if s.spent == 0 {
		s.first, s.last = began, began
	}
	s.spent, s.last = s.spent*fade(began-s.last)+float64(length), began
}

func (s *share) at(now time.Duration) float64 {
	if s.spent == 0 || now <= s.first {
		return 0
	}
	return min(1, s.spent*fade(now-s.last)/(float64(listeningWindow)*(1-fade(now-s.first))))
}
