package coordinator

import (
	"slices"
	"sort"
	"time"

	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/bounds"
	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/solver"
	"github.com/coexistd/coexistd/units"
)

const (
	// A probe lasts probeTime. The first comes firstProbeWait after the muting, and each waits twice as long as the last.
	probeTime      = 2500 * time.Millisecond
	firstProbeWait = time.Second
	// One that only holds up traffic waits modemBackOff times as long, from the third on.
	modemBackOff = 8

	plausibleError units.Decibel = 20
)

// A probeTimer says when to probe. A probe measures links that a monitor could otherwise never
// vouch for. One that a correction or a precaution has muted sounds at a power that is safe even
// if they are right, and too little to carry its traffic. Those that carry a modem's sound at the power they have.
type probeTimer struct {
	// The next begins at the time from, if that is not zero.
	from, wait time.Duration
	active     bool
}

func (c *Coordinator) reviewProbe(ch *channel, p *protected) {
	probe, muted := &p.probe, c.probeCandidate(ch, p)
	switch was := probe.active; {
	case muted == nil && !c.needsModemsProbed(ch, p):
		if *probe = (probeTimer{}); was {
			c.replan(reason.Of(reason.Probe, p.Name))
		}
	case probe.from == 0 || c.now >= probe.from+probeTime:
		if was && muted != nil {
			muted.probedAt = c.now
		}
		growth := time.Duration(2)
		if muted == nil && probe.wait > firstProbeWait {
			growth = modemBackOff
		}
		probe.wait = min(max(growth*probe.wait, firstProbeWait), mostPatience)
		if probe.from, probe.active = c.now+probe.wait, false; was {
			c.replan(reason.Of(reason.Probe, p.Name))
		}
	case c.now >= probe.from && !was:
		probe.active = true
		c.replan(reason.Of(reason.Probe, p.Name))
	}
}

// probeCandidate returns the muted link whose turn it is for a probe, or nil.
// One that only a correction mutes would be drowned by others that are on air.
func (c *Coordinator) probeCandidate(ch *channel, p *protected) (next *link) {
	if !ch.occupied {
		return nil
	}
	for _, l := range c.links {
		muted := l.power == nil && !l.trouble.Given() && l.usable[l.channel.index] && l.channel.vacatedFor() == nil
		if muted && (next == nil || l.probedAt < next.probedAt) && (p.precaution(l) > 0 || p.correction.of(l) > 0 && !c.inUse(ch)) && c.matters(l, ch, p) {
			next = l
		}
	}
	return next
}

// needsModemsProbed reports whether modems keep a monitor from measuring a link that is loud enough to matter.
func (c *Coordinator) needsModemsProbed(ch *channel, p *protected) bool {
	modem := func(l *link) bool { return l.power != nil && l.sends(protocol.ModemSignal) && c.matters(l, ch, p) }
	unmeasured := func(l *link) bool {
		_, measured := p.correction.verified[l]
		return l.power != nil && l.canSound() && !measured && c.matters(l, ch, p)
	}
	return p.Precaution > 0 && slices.ContainsFunc(c.links, modem) && slices.ContainsFunc(c.links, unmeasured) && c.activeMonitor(p, ch) != nil
}

// matters reports whether a link could reach a receiver's limit if its loss were wrong by plausibleError.
func (c *Coordinator) matters(l *link, ch *channel, p *protected) bool {
	loudest := l.site.levels.Max.Add(plausibleError - c.correctedLoss(l, p)).Watts()
	return loudest*units.Watt(c.share(l.channel.Band, ch, p)) > ch.Limit.Power(ch.Band.Width)
}

// startProbes adds the soundings that are due to a plan that has just been
// assigned. Each has passed the checker together with all the rest.
func (c *Coordinator) startProbes(problem *solver.Problem, plan solver.Plan, links []*link) {
	lenient := *problem
	lenient.MinSINR, plan.Links = bounds.SINR.Least, slices.Clone(plan.Links)
	for _, ch := range c.channels {
		for _, p := range ch.protected {
			if !p.probe.active {
				continue
			}
			for _, l := range links {
				if l.target.Transmit && l.sends(protocol.ModemSignal) && c.matters(l, ch, p) {
					l.target.Sounding, l.reason = true, reason.Of(reason.Probing, p.Name)
				}
			}
			l := c.probeCandidate(ch, p)
			i := slices.Index(links, l)
			if i < 0 || l.target.Transmit {
				continue
			}
			levels, muted := problem.Links[i].Levels, plan.Links[i]
			try := func(level int) bool {
				plan.Links[i] = solver.Assignment{Name: l.name, Action: solver.Stay, Channel: l.channel.Name, Power: levels[level]}
				return len(solver.Check(&lenient, plan)) == 0
			}
			level := sort.Search(len(levels), func(level int) bool { return !try(level) }) - 1
			if level < 0 || !try(level) {
				plan.Links[i] = muted
				continue
			}
			l.target = protocol.Order{Channel: l.channel.Name, Band: l.channel.Band, Transmit: true, Power: levels[level], Shared: l.channel.occupied, Sounding: true}
			l.reason = reason.Of(reason.Probing, p.Name)
		}
	}
}
