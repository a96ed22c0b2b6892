package node

import (
	"time"

	"github.com/coexistd/coexistd/internal/config"
	"github.com/coexistd/coexistd/internal/daemon/protocol"
	"github.com/coexistd/coexistd/sdr"
)

// A primary user that starts just after a look is heard one period later, so
// the period is the reaction time. These keep it under 20 ms and 200 ms.
const (
	fastPeriod = 16 * time.Millisecond
	slowPeriod = 180 * time.Millisecond
)

const (
	// visitInterval is about how often a quiet period is long enough to visit another channel.
	visitInterval = 256 * time.Millisecond
	// lookSlack allows for the driver and the scheduler handing samples over late.
	lookSlack = 300 * time.Microsecond
	// latePatience is how many looks in a row must overrun before a node asks for more time.
	latePatience = 8
)

// needs is the shortest Schedule that a radio can keep. It starts from the
// driver's figures, and grows if the radio turns out slower than they say.
type needs struct {
	protocol.Schedule
	// samples is the length of a look at one tuning.
	samples int

	lateLooks, lateVisits lateness
}

func newNeeds(cfg *config.Config, info sdr.Info, fftSize int, channels []*channel) needs {
	timing := info.Timing
	// The radio delivers whole blocks, so the rest of one is sensitivity for free.
	samples := roundUp(max(info.SampleRate.Samples(cfg.Sensing.Dwell), fftSize), timing.RXBlock)
	hops := time.Duration(1)
	for _, ch := range channels {
		hops = max(hops, time.Duration(len(ch.hops)))
	}
	look := hops*(timing.Restart+info.SampleRate.Duration(samples)+lookSlack) + (hops-1)*timing.Retune

	period := cfg.Sensing.Period
	switch {
	case period != 0:
	case info.Duplex == sdr.HalfDuplex || cfg.Transmit.Source == config.ExternalSource:
		// Neither such a radio nor other software can stop and start any faster.
		period = slowPeriod
	default:
		period = min(max(8*look, fastPeriod), slowPeriod)
	}
	own := protocol.Schedule{Period: period, Look: look, Retune: timing.Retune, LongEvery: max(2, int64(visitInterval/period))}
	return needs{Schedule: protocol.Schedule{}.Join(own), samples: samples}
}

// lateness tells a radio that is slower than its driver says from a hiccup of
// the host: only the least of several overruns in a row counts.
type lateness struct {
	count int
	least time.Duration
}

// observe notes by how much a step overran the time allotted to it. If that
// keeps happening, it raises the need for the step, and returns true.
func (l *lateness) observe(overrun, allotted time.Duration, need *time.Duration) bool {
	if overrun <= 0 {
		l.count = 0
		return false
	}
	if l.count == 0 || overrun < l.least {
		l.least = overrun
	}
	if l.count = (l.count + 1) % latePatience; l.count != 0 {
		return false
	}
	before := *need
	*need = max(before, min(allotted+l.least+lookSlack, slowPeriod/3))
	return *need > before
}

func roundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }
