package coordinator

import (
	"github.com/coexistd/coexistd/config"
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
			t := max(p.noise()+c.modelled(ch, p), 1)
			z.Protected = append(z.Protected, status.Protected{
				Name: p.Name, Channel: ch.Name, Position: p.Position, Active: ch.occupied,
				Temperature: t, Margin: units.FromRatio(float64(ch.Limit / t)), Correction: p.correction.Decibel,
			})
		}
	}
	for _, l := range c.links {
		s := status.Link{Name: l.name, Channel: l.channel.Name, Reason: l.reason}
		if o := l.order(); o.Transmit {
			s.Channel, s.Transmitting, s.Power, s.Rate = o.Channel, true, o.Power, l.rate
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
	return z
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
		if !c.fresh(heard) {
			continue
		}
		if age := status.SecondsOf(c.now - heard.at); !seen || age < s.Age {
			s.Age = age
		}
		s.Temperature, s.Noise, s.Clipped = max(s.Temperature, heard.Temperature), max(s.Noise, heard.Noise), s.Clipped || heard.Clipped
		seen = true
	}
	return s, seen
}
