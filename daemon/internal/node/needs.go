package node

import (
	"cmp"
	"fmt"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/sdr"
)

// A busy primary user that starts just after a look is transmitted over until
// the next, so these keep the reaction under 20 ms and 120 ms.
const (
	fullDuplexPeriod = 19 * time.Millisecond
	halfDuplexAir    = 118600 * time.Microsecond
	// externalPeriod is the fastest that other software is expected to stop and start.
	externalPeriod = 180 * time.Millisecond
)

const (
	// lookSlack allows for the driver and the scheduler handing samples over late.
	lookSlack = 300 * time.Microsecond
	// halfDuplexLook is the least signal in a look of a half-duplex radio. Its
	// looks are few, so shorter ones would let slow beacons hide.
	halfDuplexLook = 12 * time.Millisecond

	// Visits find a busy primary user on another channel. That is urgent only if
	// our links overlap it from where they are, or if there are no checks.
	urgentVisits  = 340 * time.Millisecond
	routineVisits = time.Second
	// One cycle in so many checks a backup: every 6 s, as in IEEE 802.22, or every 22 s where air time is short.
	fullDuplexBackups, halfDuplexBackups = 3, 12
	// A half-duplex radio that is left less than this share of the time on air staggers its frames only a little.
	halfDuplexShare = 0.75
)

// needs is the shortest Schedule that a radio can keep. It starts from the
// driver's figures, and grows while the radio or its host is slower than they say.
type needs struct {
	protocol.Schedule
	// turnaround is the air time that a transmitter loses in each frame, beyond the quiet period.
	turnaround time.Duration

	lateLooks, lateVisits lateness
}

// lookSamples returns the length of a look at one tuning. The radio delivers
// whole blocks, so the rest of one is sensitivity for free.
func lookSamples(cfg *config.Config, info sdr.Info, fftSize int) int {
	samples := max(info.SampleRate.Samples(cfg.Sensing.Dwell), fftSize)
	if info.Duplex == sdr.HalfDuplex && cfg.Sensing.Period == 0 {
		// To the nearest block, since a driver's first is short by what it discards.
		samples = max(samples, info.SampleRate.Samples(halfDuplexLook)-info.Timing.RXBlock/2)
	}
	return roundUp(samples, info.Timing.RXBlock)
}

func newNeeds(cfg *config.Config, info sdr.Info, samples int, all channels, controlled bool) needs {
	timing, hops := info.Timing, time.Duration(1)
	for _, ch := range all {
		hops = max(hops, time.Duration(len(ch.hops)))
	}
	listening := func(samples int) time.Duration {
		return hops*(timing.Restart+info.SampleRate.Duration(roundUp(samples, timing.RXBlock))+lookSlack) + (hops-1)*timing.Retune
	}
	own := protocol.Schedule{Look: listening(samples), Retune: timing.Retune}
	if own.Cycle.Check = max(listening(checkSamples(info)), own.Look); hops > 1 {
		own.Cycle.Check += timing.Retune + own.Look
	}
	n := needs{lateLooks: lateness{stated: own.Look}, lateVisits: lateness{stated: timing.Retune}}
	if info.Duplex != sdr.ReceiveOnly {
		n.turnaround = timing.Latency + cutOffTime(info)
	}

	// A radio that only listens, and in blocks as long as a half-duplex one's, is as slow.
	slow := info.Duplex == sdr.HalfDuplex || !controlled || 8*own.Look > halfDuplexAir/2
	switch {
	case cfg.Sensing.Period != 0:
		own.Period = cfg.Sensing.Period
	case !controlled:
		own.Period = externalPeriod
	case info.Duplex == sdr.HalfDuplex:
		own.Period = own.Look + halfDuplexAir
	default:
		own.Period = min(max(8*own.Look, fullDuplexPeriod), own.Look+halfDuplexAir)
	}
	own = protocol.Schedule{}.Join(own)
	own.LongEvery, own.Cycle.Even = max(2, int64(urgentVisits/own.Period)), !controlled
	own.Cycle.VisitEvery, own.Cycle.BackupEvery = excursions(own, all, slow)
	if own.Cycle.Stagger = own.Period / 19; slow && own.AirShare(n.turnaround) < halfDuplexShare {
		own.Cycle.Stagger = own.Period / 100
	}
	n.Schedule = own
	return n
}

// excursions returns how often a radio visits, and checks, the channels that it is not on.
func excursions(s protocol.Schedule, all channels, slow bool) (visitEvery, backupEvery int64) {
	if len(all) == 1 {
		return 0, 0
	}
	visitEvery, backupEvery = max(2, int64(routineVisits/s.Period)), fullDuplexBackups
	if slow {
		visitEvery, backupEvery = 0, halfDuplexBackups
	}
	if all.overlapping() {
		visitEvery = s.LongEvery
	}
	return visitEvery, backupEvery
}

// far reports whether a channel costs too much to tune to for a short visit.
func (n *needs) far(ch *channel) bool {
	return ch.tuning.cost > n.lateVisits.stated+n.lateLooks.stated+farTuning
}

// asked returns the Schedule to ask for, with the time that far channels and late looks add.
func (n *needs) asked(all channels) protocol.Schedule {
	s := n.Schedule
	s.Cycle.Check += s.Look - n.lateLooks.stated
	for _, ch := range all {
		if n.far(ch) {
			s.Cycle.FarRetune = max(s.Cycle.FarRetune, roundUp(ch.tuning.cost, farTuning))
		}
	}
	return s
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

func roundUp[T int | time.Duration](n, multiple T) T { return (n + multiple - 1) / multiple * multiple }
