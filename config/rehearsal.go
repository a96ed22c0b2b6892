package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/coexistd/coexistd/internal/soapyargs"
	"github.com/coexistd/coexistd/internal/textfile"
	"github.com/coexistd/coexistd/units"
)

// LoadRehearsal returns the scenario in which the hosts of one zone run together
// on simulated air. The file at the path room says where they stand, and who else is
// there. If the path is empty, a primary user visits each channel in turn.
func LoadRehearsal(name string, hosts []*Config, room string) (*Scenario, error) {
	s, err := castHosts(hosts)
	if err != nil {
		return nil, err
	}
	s.Name = printable(name)
	var data []byte
	if room != "" {
		if data, err = textfile.Read(room, maxFileBytes); err != nil {
			return nil, err
		}
	}
	if s, err = decode(room, data, maxFileBytes, func(root *table) *Scenario { return decodeRoom(root, s) }); err == nil && room == "" {
		s.inviteVisitors()
	}
	return s, err
}

// castHosts returns a scenario with the hosts' links and monitors, which stand nowhere yet.
func castHosts(hosts []*Config) (*Scenario, error) {
	first := slices.IndexFunc(hosts, func(h *Config) bool { return h.Fleet == nil || h.Fleet.Coordinator })
	if first < 0 {
		return nil, errors.New("none of the hosts coordinates: rehearse the whole testbed, or set fleet.coordinator")
	}
	lead := hosts[first]
	s := &Scenario{Hosts: slices.Concat(hosts[first:first+1], hosts[:first], hosts[first+1:]), Zone: lead.Zone, Sensing: lead.Sensing}
	for _, h := range s.Hosts {
		switch {
		case len(hosts) > 1 && h.Fleet == nil:
			return nil, fmt.Errorf("%s has no [fleet], so it would take no notice of the others", quote(h.Node.Name))
		case h != lead && lead.Fleet != nil && h.Fleet.Zone != lead.Fleet.Zone:
			return nil, fmt.Errorf("%s is in the zone %s, but its coordinator is in %s", quote(h.Node.Name), quote(h.Fleet.Zone), quote(lead.Fleet.Zone))
		case h.Radio == nil:
			continue
		}
		switch n := h.Node; n.Role {
		case Transmitter:
			s.Links = append(s.Links, SimulatedLink{
				Name: n.Link, Radio: h.Radio.Model(), Home: n.Home, Weight: n.Weight, MaxPower: h.Transmit.MaxPower, Source: Endpoint{Kind: TestSource},
			})
		case Monitor:
			s.Monitors = append(s.Monitors, SimulatedMonitor{Name: n.Name})
		case Receiver:
			if !slices.ContainsFunc(hosts, func(h *Config) bool { return h.Node.Role == Transmitter && h.Node.Link == n.Link }) {
				return nil, fmt.Errorf("%s receives the link %s, which no host transmits", quote(n.Name), quote(n.Link))
			}
		}
		s.SampleRate = max(s.SampleRate, h.Radio.SampleRate)
	}
	for _, c := range s.Zone.Channels {
		s.SampleRate = max(s.SampleRate, 1.25*c.Band.Width, c.discerningRate())
	}
	switch count := max(len(s.Links), len(s.Monitors)); {
	case count == 0:
		return nil, errors.New("none of the hosts has a radio")
	case count > maxSimulated:
		return nil, fmt.Errorf("there are %d links or monitors, and the simulator's limit is %d", count, maxSimulated)
	}
	return s, s.checkNames()
}

// checkNames makes sure that each name, in a room or in a loss, stands for one thing.
func (s *Scenario) checkNames() error {
	var errs []error
	hosts, sites := roster{}, roster{}
	claim := func(names roster, name, what string) {
		if owner, taken := names[name]; taken {
			errs = append(errs, fmt.Errorf("%s is the name of both %s and %s", quote(name), owner, what))
		}
		names[name] = what
	}
	ends := map[string]string{}
	for _, h := range s.Hosts {
		n := h.Node
		claim(hosts, n.Name, "a host")
		if other, taken := ends[n.Site()]; taken && n.Role != Monitor {
			errs = append(errs, fmt.Errorf("%s and %s are both the %s of the link %s", quote(other), quote(n.Name), n.Role, quote(n.Link)))
		}
		ends[n.Site()] = n.Name
	}
	if errs != nil {
		return errors.Join(errs...)
	}
	for _, l := range s.Links {
		claim(sites, l.Name, "a link")
		claim(sites, l.Name+transmitterSuffix, "a link's transmitter")
		claim(sites, l.Name+receiverSuffix, "a link's receiver")
	}
	for _, m := range s.Monitors {
		claim(sites, m.Name, "a monitor")
	}
	// A monitor may go by the name of the receiver that it stands beside.
	for _, name := range without(s.protectedNames(), s.monitorNames()) {
		claim(sites, name, "a protected receiver")
		claim(hosts, name, "a protected receiver")
	}
	return errors.Join(errs...)
}

func (s *Scenario) monitorNames() (names []string) {
	for _, m := range s.Monitors {
		names = append(names, m.Name)
	}
	return names
}

func (s *Scenario) protectedNames() (names []string) {
	for _, p := range s.Zone.protected() {
		if !slices.Contains(names, p.Name) {
			names = append(names, p.Name)
		}
	}
	return names
}

// The ends of a link are named after it.
const transmitterSuffix, receiverSuffix = "-tx", "-rx"

// Site returns the name that a node's radio has on simulated air.
func (n Node) Site() string {
	switch n.Role {
	case Transmitter:
		return n.Link + transmitterSuffix
	case Receiver:
		return n.Link + receiverSuffix
	default:
		return n.Name
	}
}

// Model returns the simulated radio that is most like this one: "hackrf" or "usrp".
func (r *Radio) Model() string {
	if r.Simulated() {
		return cmp.Or(r.Sim.Radio, "usrp")
	}
	if r.Hardware() && soapyargs.Parse(r.Device).Driver() == "hackrf" {
		return "hackrf"
	}
	return "usrp"
}

// StatesLosses reports whether the coordinator has losses to go by. If it has none, it is told the true ones.
func (s *Scenario) StatesLosses() bool {
	return s.Zone.Losses.Model != nil || len(s.statedLosses()) > 0
}

// statedLosses returns the losses that the coordinator has in figures, ranked as it ranks them.
func (s *Scenario) statedLosses() map[Path]units.Decibel {
	stated := map[Path]units.Decibel{}
	for _, h := range s.Hosts {
		if h.Node.Role != Transmitter {
			continue
		}
		if h.Transmit.LinkLoss != nil {
			stated[Path{h.Node.Link, h.Node.Link}] = *h.Transmit.LinkLoss
		}
		for _, p := range h.Zone.protected() {
			path := Path{h.Node.Link, p.Name}
			if least, met := stated[path]; p.Loss != nil && (!met || *p.Loss < least) {
				stated[path] = *p.Loss
			}
		}
	}
	for _, p := range s.Zone.protected() {
		for _, l := range s.Links {
			if beside, ok := s.Zone.Losses.Known[Path{l.Name, p.Monitor}]; ok {
				stated[Path{l.Name, p.Name}] = beside
			}
		}
	}
	for path, loss := range s.Zone.Losses.Known {
		stated[path] = loss
	}
	return stated
}
