package webtest

import (
	"fmt"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/solver"
	"github.com/coexistd/coexistd/units"
)

var homeBand = units.Band{Center: 2437 * units.MHz, Width: 8 * units.MHz}

func channels() []status.Channel {
	return []status.Channel{
		{Name: "home", Band: homeBand, Limit: 2.9e5, Temperature: 4e4, Noise: 1500, Occupied: true, Listened: 0.16, Duty: 0.004},
		{Name: "backup", Band: units.Band{Center: 2462 * units.MHz, Width: 8 * units.MHz}, Limit: 2.9e5, Temperature: 1500, Noise: 1500, Listened: 0.021},
	}
}

// OneHost is a host on its own, with no positions, whose link is on air beside a primary user.
func OneHost() status.Snapshot {
	bound := reason.Text("limit at pu on home")
	fused := channels()
	fused[0].HeardBy = []string{"bench"}
	return status.Snapshot{
		Uptime: 100,
		Nodes: []status.Node{{
			Name: "bench", Role: config.Transmitter, Link: "uplink",
			Device: status.Running, DeviceLabel: "stand-in radio", SampleRate: 10 * units.MHz,
			Sensing: true, Transmitting: true, Power: -12, Rate: 24e6, NetRate: 20e6, Channels: channels(),
			Grant: &status.Grant{
				ID:        status.GrantID{Epoch: 1, Seq: 1},
				Order:     status.Order{Channel: "home", Band: homeBand, Transmit: true, Power: -12, Shared: true},
				ExpiresIn: 60, QuietIn: 0.1, Period: 0.2, Quiet: 0.05, LongQuiet: 0.08, LongIn: 1, LongEvery: 4, Reason: bound,
			},
		}},
		Zone: &status.Zone{
			Epoch: 1, Period: 0.2, Channels: fused,
			Links:     []status.Link{{Name: "uplink", Channel: "home", Transmitting: true, Power: -12, Rate: 24e6, NetRate: 20e6, Reason: bound}},
			Protected: []status.Protected{{Name: "pu", Channel: "home", Active: true, Temperature: 2.3e5, Margin: 1, Basis: status.Modelled}},
			Members:   []status.Member{{Name: "bench", Role: config.Transmitter, Link: "uplink"}},
		},
	}
}

// FleetNode is OneHost's node in a fleet that another host coordinates.
func FleetNode() status.Snapshot {
	s := OneHost()
	s.Zone, s.Fleet = nil, &status.Fleet{Zone: "lab", Connected: true}
	return s
}

// Coordinator is a host without a radio, which coordinates OneHost's link and two more nodes.
func Coordinator() status.Snapshot {
	s := OneHost()
	s.Nodes, s.Fleet = []status.Node{}, &status.Fleet{Zone: "lab", Connected: true, Candidate: true}
	s.Zone.Protected[0].Position = &units.Position{X: 12, Y: 5}
	s.Zone.Members = []status.Member{
		{Name: "bench", Role: config.Transmitter, Link: "uplink", Position: &units.Position{}, ClockError: 2e-4},
		{Name: "desk", Role: config.Receiver, Link: "uplink", Position: &units.Position{X: 3, Y: 1}, ClockError: 3e-4},
		{Name: "shelf", Role: config.Monitor, Position: &units.Position{X: 11, Y: 7}, Trouble: reason.Of(reason.SensingStale)},
	}
	return s
}

// Monitored is OneHost in a fleet, with a loud primary user that only a monitor
// hears. One margin is measured and one unverified, and an older host has joined.
func Monitored() status.Snapshot {
	s := OneHost()
	s.Fleet = &status.Fleet{Zone: "lab", Connected: true, Candidate: true}
	s.Nodes[0].Channels[0].Occupied, s.Nodes[0].Channels[0].Duty = false, 0
	z := s.Zone
	z.Lacks = reason.Of(reason.OldHosts, "attic")
	z.Members = append(z.Members, status.Member{Name: "shelf", Role: config.Monitor}, status.Member{Name: "attic", Role: config.Monitor})
	z.Channels[0].HeardBy, z.Channels[0].Temperature = []string{"shelf"}, 5e6
	z.Protected[0].Basis, z.Protected[0].Measured = status.Measured, new(units.Decibel(-2.5))
	z.Protected = append(z.Protected, status.Protected{
		Name: "tv", Channel: "home", Active: true, Temperature: 5.8e4, Margin: 7, Basis: status.Unverified, Precaution: 6,
	})
	return s
}

// HiddenFromNode is FleetNode under an older coordinator, with a primary user that only its Grant tells it of.
func HiddenFromNode() status.Snapshot {
	s := FleetNode()
	n := &s.Nodes[0]
	n.Channels[0].Occupied, n.Channels[0].Duty, n.Lacks = false, 0, reason.Of(reason.OldCoordinator)
	return s
}

// Silence returns an edit that takes the first node off the air.
func Silence(why string) func(*status.Snapshot) {
	return func(s *status.Snapshot) {
		n := &s.Nodes[0]
		n.Transmitting, n.Silence, n.Grant.Transmit = false, reason.Text(why), false
	}
}

// Decision returns one whose Problem is valid and has the given number of links.
func Decision(serial uint64, links int) status.Decision {
	p := &solver.Problem{Horizon: 1e9, Channels: []solver.Channel{{Name: "home", Bandwidth: homeBand.Width, Limit: 2.9e5}}}
	losses := make([]units.Decibel, links)
	for i := range links {
		losses[i] = 60
		p.Links = append(p.Links, solver.Link{Name: fmt.Sprint("link", i), Channel: "home", Levels: []units.DBm{-20, -12}})
		p.Channels[0].Noise = append(p.Channels[0].Noise, 1500)
		p.Loss = append(p.Loss, losses)
	}
	return status.Decision{
		Serial: serial, Uptime: 90, Cause: "primary user on home", SolveTime: 2e-4, Problem: p, Plan: &solver.Plan{},
		Changes: []status.Change{{
			Link: "uplink", Action: status.Lower, Reason: reason.Text("limit at pu on home"),
			From: status.Place{Channel: "home", Power: new(units.DBm(-5))}, To: status.Place{Channel: "home", Power: new(units.DBm(-12))},
		}},
	}
}
