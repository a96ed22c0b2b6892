package node

import (
	"slices"
	"sort"
	"time"

	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/sensing"
)

const (
	// meterSpan is the time that a measurement reaches back, to follow change.
	meterSpan = 4 * time.Second
	// A measurement needs so long, and so many looks of either sort, that
	// nothing periodic can have been in step with them by chance.
	leastSpan  = 400 * time.Millisecond
	leastLooks = 6
	// estimateInterval bounds the work spent on estimates.
	estimateInterval = 200 * time.Millisecond
	// mostMoments bounds what is kept of one look.
	mostMoments = 512

	// foreignShare is the most of the limit that a steady signal under a primary
	// user's bursts is taken to use up. It may as well be the primary user's own.
	foreignShare = 0.8
)

// A stretch is a time in which nothing changes about what a listener hears of
// our links. While they are changing, steady is zero.
type stretch struct {
	epoch, steady uint64
	channel       *channel
}

// A meter measures what our own links add at a listener, from the envelopes of
// looks while they are on air and looks in quiet periods.
type meter struct {
	stretch
	// since is when the first look at our links was taken in this stretch.
	since        time.Duration
	quiet, onAir []trace
	// moments is the envelope of the look in hand, and hop that of one of its hops.
	moments, hop []float32

	estimatedAt time.Duration
	result      protocol.Contribution
}

// A trace is a look's temperature from moment to moment.
type trace struct {
	at      time.Duration
	moments []float32
	clipped bool
}

// follow says what to measure from now on. Without a channel, nothing is.
func (m *meter) follow(now stretch) {
	if now.channel != m.channel {
		m.quiet = nil
	}
	if now != m.stretch {
		m.stretch, m.onAir, m.result = now, nil, protocol.Contribution{}
	}
}

func (m *meter) beginLook() { m.moments = m.moments[:0] }

// addHop adds the detector's last look. The moments of a channel's hops are not
// the same moments, but their sum is as good a sample of the whole.
func (m *meter) addHop(s *sensor, ch *channel, hop sensing.Hop) {
	if ch != m.channel {
		return
	}
	m.hop = s.detector.Envelope(m.hop[:0], hop.Part)
	if hop == ch.hops[0] {
		m.moments = append(m.moments, make([]float32, min(len(m.hop), mostMoments))...)
	}
	m.moments = m.moments[:min(len(m.moments), len(m.hop))]
	fullScale := float32(s.radio.scale.temperature(0, ch.Band))
	for i := range m.moments {
		m.moments[i] += m.hop[i] * fullScale
	}
}

// endLook keeps a look from a quiet period.
func (m *meter) endLook(ch *channel, r reading) {
	if ch != m.channel || !r.quiet {
		return
	}
	m.quiet, m.onAir = m.keep(m.quiet, r), recent(m.onAir, r.began-meterSpan)
	if r.began-m.estimatedAt < estimateInterval {
		return
	}
	m.estimatedAt = r.began
	if ch.foreign = 0; ch.occupied && len(m.quiet) > 0 && r.began-m.quiet[0].at >= 2*leastSpan {
		ch.foreign = min(max(steadyUnderBursts(m.quiet)-r.noise, 0), foreignShare*ch.Limit)
	}
	// Both sorts must cover the same time, or a primary user's onset would be taken for ours.
	quiet := recent(m.quiet, m.since)
	if len(m.onAir) < leastLooks || len(quiet) < leastLooks || r.began-m.since < leastSpan {
		return
	}
	ours := difference(m.onAir, quiet, r.noise)
	m.result = protocol.Contribution{Steady: m.steady, Looks: len(m.onAir), Temperature: max(ours.Kelvin, 0), Error: ours.err}
	// A primary user may clip the receiver too, but then it does so without us.
	m.result.Clipped = clippedShare(m.onAir) > 0.5 && clippedShare(quiet) < 0.25
}

// addOnAir keeps the last look, which was taken while our links were on air.
func (m *meter) addOnAir(r reading) {
	if len(m.onAir) == 0 {
		m.since = r.began
	}
	m.onAir = m.keep(m.onAir, r)
}

func (m *meter) keep(traces []trace, r reading) []trace {
	if traces = recent(traces, r.began-meterSpan); len(m.moments) == 0 {
		return traces
	}
	return append(traces, trace{r.began, slices.Clone(m.moments), r.clipped})
}

func recent(traces []trace, since time.Duration) []trace {
	return traces[sort.Search(len(traces), func(i int) bool { return traces[i].at >= since }):]
}

func clippedShare(traces []trace) float64 {
	var clipped float64
	for _, t := range traces {
		if t.clipped {
			clipped++
		}
	}
	return clipped / float64(len(traces))
}

func (m *meter) report(epoch uint64, on *channel) protocol.Contribution {
	if m.epoch != epoch || m.channel != on {
		return protocol.Contribution{}
	}
	return m.result
}
