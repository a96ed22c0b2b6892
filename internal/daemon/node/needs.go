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

	overruns     int
	leastOverrun time.Duration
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

// observe notes by how much a look overran its slot in the Schedule s, and
// reports whether that has made the needs grow. Hiccups of the host do not:
// only the least of several overruns in a row counts.
func (n *needs) observe(overrun time.Duration, s protocol.Schedule) bool {
	if overrun <= 0 {
		n.overruns = 0
		return false
	}
	if n.overruns == 0 || overrun < n.leastOverrun {
		n.leastOverrun = overrun
	}
	n.overruns++
	if n.overruns < latePatience {
		return false
	}
	n.overruns = 0
	look := min(s.Look+n.leastOverrun+lookSlack, slowPeriod/3)
	if look <= n.Look {
		return false
	}
	n.Look = look
	return true
}

func roundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }
