package node

import (
	"math"
	"time"

	"github.com/coexistd/coexistd/units"
)

// listeningWindow is about how far back the means over a channel's looks reach.
const listeningWindow = 10 * time.Second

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

func fadeOver(window, d time.Duration) float64 { return math.Exp(-float64(d) / float64(window)) }

func fade(d time.Duration) float64 { return fadeOver(listeningWindow, d) }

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

// A lookMean is the mean of something over looks, with older looks fading out.
type lookMean struct {
	// Both sums are weighted by the looks' lengths in seconds, as of the time last.
	sum, length float64
	last        time.Duration
}

func (m *lookMean) add(r reading, value float64, window time.Duration) {
	kept := fadeOver(window, r.began-m.last)
	m.sum, m.length, m.last = m.sum*kept+value*r.length.Seconds(), m.length*kept+r.length.Seconds(), r.began
}

// mean spreads what was heard over no less than a check, or one packet in a first look would pass for a steady signal.
func (m *lookMean) mean() float64 { return m.sum / max(m.length, checkTime.Seconds()) }
