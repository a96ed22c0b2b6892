package coordinator

import (
	"maps"
	"slices"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/units"
)

// Status describes the zone as of the last Step.
func (c *Coordinator) Status() *status.Zone {
	z := &status.Zone{
		Epoch:  c.epoch,
		Period: status.SecondsOf(c.timing.schedule.Period),
		Guard:  status.SecondsOf(c.timing.guard),

		Channels: []status.Channel{}, Links: []status.Link{}, Protected: []status.Protected{}, Members: []status.Member{},
	}
	for _, ch := range c.channels {
		if s, seen := c.channelStatus(ch); seen {
			z.Channels = append(z.Channels, s)
		}
		for _, p := range ch.protected {
			z.Protected = append(z.Protected, c.protectedStatus(ch, p))
		}
	}
	for _, l := range c.links {
		s := status.Link{Name: l.name, Channel: l.channel.Name, Reason: l.reason}
		if o := l.order(); o.Transmit {
			s.Channel, s.Transmitting, s.Power, s.Rate = o.Channel, true, o.Power, l.rate
			s.NetRate = l.rate * units.BitRate(c.timing.schedule.AirShare(l.tx.report.Profile.Turnaround+2*c.timing.guard))
		}
		z.Links = append(z.Links, s)
	}
	for _, m := range c.members {
		// A node that has restarted is shown once.
		if p := m.report.Profile; !m.unheard || !c.superseded(m) {
			z.Members = append(z.Members, status.Member{
				Name: m.name, Role: config.Role(p.Role), Link: p.Link, Position: p.Position, Estimated: p.Estimated,
				ClockError: status.SecondsOf(m.report.ClockError), Trouble: m.trouble(),
			})
		}
	}
	z.Lacks, z.Planning = c.lacks(), *c.planning
	z.Planning.Fallbacks = maps.Clone(z.Planning.Fallbacks)
	return z
}

// lacks names the members that keep the zone from checking for beacons, or from doing so in time.
func (c *Coordinator) lacks() reason.Reason {
	var old []string
	var slowest *member
	for _, m := range c.members {
		switch {
		case m.gone() || m.needs.Period == 0:
		case !m.needs.Checks():
			old = append(old, m.name)
		case slowest == nil || m.needs.LongestQuiet() > slowest.needs.LongestQuiet():
			slowest = m
		}
	}
	switch life := c.timing.schedule.ClearanceLife(); {
	case len(old) > 0:
		return reason.Of(reason.OldHosts, status.JoinBriefly(old))
	case slowest != nil && life > protocol.DetectionTime:
		return reason.Of(reason.SlowCycle, life.String(), slowest.name)
	}
	return reason.Reason{}
}

func (c *Coordinator) protectedStatus(ch *channel, p *protected) status.Protected {
	margin := func(t units.Kelvin) units.Decibel { return units.FromRatio(float64(ch.Limit / max(t, 1))) }
	t := max(p.noise()+c.modelled(ch, p), 1)
	s := status.Protected{
		Name: p.Name, Channel: ch.Name, Position: p.Position, Active: ch.occupied, Basis: status.Modelled,
		Temperature: t, Margin: margin(t), Correction: p.correction.most(c.links),
	}
	for _, l := range c.links {
		if !l.trouble.Given() && c.share(l.channel.Band, ch, p) > 0 && p.unverified(l) {
			s.Basis, s.Precaution = status.Unverified, max(s.Precaution, p.precaution(l))
		}
	}
	if c.steady.holds(p.latest.steady) && c.activeMonitor(p, ch) != nil {
		s.Basis, s.Measured = status.Measured, new(margin(p.noise()+p.latest.Kelvin))
	}
	return s
}

func (c *Coordinator) superseded(m *member) bool {
	for _, other := range c.members {
		if other.name == m.name && other.arrived > m.arrived {
			return true
		}
	}
	return false
}

// channelStatus gives the worst of what the members hear on a channel.
func (c *Coordinator) channelStatus(ch *channel) (s status.Channel, seen bool) {
	s = status.Channel{Name: ch.Name, Band: ch.Band, Limit: ch.Limit, Occupied: ch.occupied}
	for _, m := range c.members {
		heard := m.observations[ch.index]
		if c.witnesses(m, ch) && !slices.Contains(s.HeardBy, m.name) {
			s.HeardBy, s.Kind = append(s.HeardBy, m.name), status.CombineKinds(s.Kind, heard.Kind)
		}
		if !c.fresh(heard) {
			continue
		}
		if age := status.SecondsOf(c.now - heard.at); !seen || age < s.Age {
			s.Age = age
		}
		s.Temperature, s.Noise, s.Clipped = max(s.Temperature, heard.Temperature), max(s.Noise, heard.Noise), s.Clipped || heard.Clipped
		s.Listened, s.Duty, seen = max(s.Listened, heard.Listened), max(s.Duty, heard.Duty), true
	}
	return s, seen
}
