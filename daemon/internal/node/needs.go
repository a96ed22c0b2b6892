package node

import (
	"cmp"
	"fmt"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/sdr"
)

// A primary user that starts just after a look is heard one period later, so
// the period is the reaction time. These keep it under 20 ms and 200 ms.
const (
	fastPeriod = 17 * time.Millisecond
	slowPeriod = 180 * time.Millisecond
)

const (
	// visitInterval is about how often a quiet period is long enough to visit another channel.
	visitInterval = 340 * time.Millisecond
	// lookSlack allows for the driver and the scheduler handing samples over late.
	lookSlack = 300 * time.Microsecond
	// latePatience is how many looks in a row must overrun before a node asks for more time.
	latePatience = 8
	// reviewLooks is how often it considers giving half of that time back.
	reviewLooks = 256
)

// needs is the shortest Schedule that a radio can keep. It starts from the
// driver's figures, and grows while the radio or its host is slower than they say.
type needs struct {
	protocol.Schedule
	lateLooks, lateVisits lateness
}

// lookSamples returns the length of a look at one tuning. The radio delivers
// whole blocks, so the rest of one is sensitivity for free.
func lookSamples(cfg *config.Config, info sdr.Info, fftSize int) int {
	return roundUp(max(info.SampleRate.Samples(cfg.Sensing.Dwell), fftSize), info.Timing.RXBlock)
}

func newNeeds(cfg *config.Config, info sdr.Info, samples int, channels channels, controlled bool) needs {
	timing := info.Timing
	hops := time.Duration(1)
	for _, ch := range channels {
		hops = max(hops, time.Duration(len(ch.hops)))
	}
	look := hops*(timing.Restart+info.SampleRate.Duration(samples)+lookSlack) + (hops-1)*timing.Retune

	period := cfg.Sensing.Period
	switch {
	case period != 0:
	case info.Duplex == sdr.HalfDuplex || !controlled:
		// Neither such a radio nor other software can stop and start any faster.
		period = slowPeriod
	default:
		period = min(max(8*look, fastPeriod), slowPeriod)
	}
	own := protocol.Schedule{Period: period, Look: look, Retune: timing.Retune, LongEvery: max(2, int64(visitInterval/period))}
	return needs{
		Schedule:  protocol.Schedule{}.Join(own),
		lateLooks: lateness{stated: look}, lateVisits: lateness{stated: timing.Retune},
	}
}

// check refuses a look that is too long. Nothing is reported during one, and a
// node that misses four heartbeats is written off.
func (n needs) check(cfg *config.Config) error {
	if most := 3 * protocol.Heartbeat(cfg.Zone.GrantLifetime); n.Look > most {
		return fmt.Errorf("sensing.dwell: a look at one channel would take %v, and %v is the most: shorten it, or raise the sample rate or fleet.grant_lifetime",
			n.Look.Round(time.Millisecond), most)
	}
	return nil
}

// CheckLook refuses a config whose looks would be too long even on a radio with no delays of its own.
func CheckLook(cfg *config.Config) error {
	ideal := sdr.Info{SampleRate: cfg.Radio.SampleRate, Timing: sdr.Timing{RXBlock: 1}}
	var channels []*channel
	for _, c := range cfg.Zone.Channels {
		// A recording that states its own rate is taken to hold a channel whole.
		ideal.SampleRate = cmp.Or(ideal.SampleRate, c.Band.Width)
		channels = append(channels, newChannel(c, cmp.Or(cfg.Radio.SampleRate, c.Band.Width), 0))
	}
	return newNeeds(cfg, ideal, lookSamples(cfg, ideal, cfg.Sensing.FFTSize), channels, true).check(cfg)
}

// lateness tells a radio that is slower than its driver says from a hiccup of
// the host: only the least of several overruns in a row counts.
type lateness struct {
	// stated is the time that the driver's figures allow.
	stated time.Duration
	// The present run of overruns.
	inARow int
	least  time.Duration
	// Of the steps since the last review, those that needed most of the extra time.
	steps, slow int
}

// observe notes by how much a step overran the time allotted to it, and adjusts
// the need for that step. It returns true if the need has grown.
func (l *lateness) observe(overrun, allotted time.Duration, need *time.Duration) bool {
	l.review(allotted+overrun, need)
	if overrun <= 0 {
		l.inARow = 0
		return false
	}
	if l.inARow == 0 || overrun < l.least {
		l.least = overrun
	}
	if l.inARow = (l.inARow + 1) % latePatience; l.inARow != 0 {
		return false
	}
	before := *need
	*need = max(before, min(allotted+l.least+lookSlack, slowPeriod/3))
	return *need > before
}

func (l *lateness) review(took time.Duration, need *time.Duration) {
	less := l.stated + ((*need - l.stated) / 2).Truncate(lookSlack)
	if l.steps++; took > less {
		l.slow++
	}
	if l.steps == reviewLooks {
		if l.slow <= reviewLooks/50 {
			*need = less
		}
		l.steps, l.slow = 0, 0
	}
}

func roundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }
