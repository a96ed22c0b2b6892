package simulation

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/radios"
	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/sdr/sim"
	"github.com/coexistd/coexistd/units"
)

// The reaction times that coexistd promises with its default periods.
const (
	fullDuplexReaction = 20 * time.Millisecond
	halfDuplexReaction = 120 * time.Millisecond
)

// A World is a scenario, ready for its nodes to start.
type World struct {
	Clock *clock.Virtual
	Air   *sim.Air
	// Reaction is the referee's grace after a busy primary user's onset.
	Reaction time.Duration
	// Zone is what the coordinator is told.
	Zone config.Zone
	// Hosts has a config for each radio of the Air, which is named for the node's Site.
	Hosts []*config.Config
}

// NewWorld builds the world of a scenario, at time zero.
func NewWorld(s *config.Scenario) (*World, error) {
	if s.Hosts != nil {
		return rehearsal(s)
	}
	w := &World{Clock: &clock.Virtual{}, Reaction: reaction(s), Zone: s.Zone}
	var err error
	if w.Air, err = sim.NewAir(scene(s, w.Reaction), w.Clock); err != nil {
		return nil, err
	}
	if !s.StatesLosses() {
		w.Zone.Losses.Known = w.TrueLosses(s)
	}

	for _, l := range s.Links {
		node := config.Node{Name: Transmitter(l.Name), Role: config.Transmitter, Link: l.Name, Home: l.Home, Weight: l.Weight, Position: &l.TX}
		w.addHost(s, node).Transmit = config.Transmit{
			Enabled: true, Source: l.Source, Level: transmitLevel, MaxPower: l.MaxPower,
		}
		node.Name, node.Role, node.Position = Receiver(l.Name), config.Receiver, &l.RX
		w.addHost(s, node).Receive.Sink = l.Sink
	}
	for _, m := range s.Monitors {
		w.addHost(s, config.Node{Name: m.Name, Role: config.Monitor, Home: s.Zone.Channels[0].Name, Position: &m.Position})
	}
	for _, host := range w.Hosts {
		if err := radios.Calibrate(host, w.Opener(host)); err != nil {
			return nil, err
		}
	}
	return w, nil
}

// transmitLevel leaves a waveform 12 dB of room for its peaks.
const transmitLevel units.DBFS = -12

// Transmitter returns the name of a link's transmitting node.
func Transmitter(link string) string { return config.Node{Role: config.Transmitter, Link: link}.Site() }

// Receiver returns the name of a link's receiving node.
func Receiver(link string) string { return config.Node{Role: config.Receiver, Link: link}.Site() }

// Opener returns the Opener of a host's radio.
func (w *World) Opener(host *config.Config) radios.Opener { return radios.On(w.Air, host.Node.Site()) }

// Hit returns what tells the referee that a host has heard a primary user.
func (w *World) Hit(host *config.Config) func(units.Band, time.Duration) {
	return func(band units.Band, while time.Duration) { w.Air.Referee().Heard(host.Node.Site(), band, while) }
}

func (w *World) addHost(s *config.Scenario, node config.Node) *config.Config {
	host := &config.Config{
		Node: node, Sensing: s.Sensing, Zone: w.Zone,
		Radio: &config.Radio{Device: config.SimDevice, SampleRate: s.SampleRate},
	}
	w.Hosts = append(w.Hosts, host)
	return host
}

// TrueLosses returns the loss from each link to every receiver and monitor.
func (w *World) TrueLosses(s *config.Scenario) map[config.Path]units.Decibel {
	losses := map[config.Path]units.Decibel{}
	for _, from := range s.Links {
		for to, place := range receivers(s) {
			losses[config.Path{From: from.Name, To: to}] = w.Air.Loss(Transmitter(from.Name), place)
		}
	}
	return losses
}

// receivers maps the names that paths lead to onto the air's names for those places.
func receivers(s *config.Scenario) map[string]string {
	places := map[string]string{}
	for _, l := range s.Links {
		places[l.Name] = Receiver(l.Name)
	}
	for _, m := range s.Monitors {
		places[m.Name] = m.Name
	}
	for _, ch := range s.Zone.Channels {
		for _, p := range ch.Protected {
			places[p.Name] = p.Name
		}
	}
	return places
}

func reaction(s *config.Scenario) time.Duration {
	promised := fullDuplexReaction
	for _, l := range s.Links {
		if sim.Profile(l.Radio) == sim.HackRF {
			promised = halfDuplexReaction
		}
	}
	return cmp.Or(s.Reaction, promised)
}

func scene(s *config.Scenario, reaction time.Duration) sim.Scene {
	scene := sim.Scene{Seed: s.Seed, PathLoss: s.PathLoss, Shadowing: s.Shadowing, Reaction: reaction, Losses: overrides(s)}
	for _, l := range s.Links {
		profile := sim.Profile(l.Radio)
		scene.Radios = append(scene.Radios,
			sim.Radio{Name: Transmitter(l.Name), Position: l.TX, Profile: profile, MaxPower: l.MaxPower, ACLR: s.Zone.Solver.ACLR, Peer: Receiver(l.Name)},
			sim.Radio{Name: Receiver(l.Name), Position: l.RX, Profile: profile})
	}
	for _, m := range s.Monitors {
		scene.Radios = append(scene.Radios, sim.Radio{Name: m.Name, Position: m.Position, Profile: sim.Monitor})
	}
	for _, p := range s.Primaries {
		primary := radios.Primary(p)
		for _, ch := range s.Zone.Channels {
			if !p.MayOwn(ch) {
				primary.NeighbourOn = append(primary.NeighbourOn, ch.Name)
			}
		}
		scene.Primaries = append(scene.Primaries, primary)
	}
	for _, n := range s.Neighbours {
		scene.Neighbours = append(scene.Neighbours, radios.Primary(n))
	}
	for _, ch := range s.Zone.Channels {
		channel := sim.Channel{Name: ch.Name, Band: ch.Band, Limit: ch.Limit}
		for _, p := range ch.Protected {
			channel.Protected = append(channel.Protected, sim.Protected{Name: p.Name, Position: *p.Position, Noise: p.Noise})
		}
		scene.Channels = append(scene.Channels, channel)
	}
	return scene
}

// overrides returns the scenario's stated losses, in the air's names and in a fixed order.
func overrides(s *config.Scenario) []sim.Loss {
	sources, places := map[string]string{}, receivers(s)
	for _, l := range s.Links {
		sources[l.Name] = Transmitter(l.Name)
	}
	var losses []sim.Loss
	for _, path := range slices.SortedFunc(maps.Keys(s.TrueLosses), func(a, b config.Path) int {
		return cmp.Or(cmp.Compare(a.From, b.From), cmp.Compare(a.To, b.To))
	}) {
		from, to := cmp.Or(sources[path.From], path.From), cmp.Or(places[path.To], path.To)
		losses = append(losses, sim.Loss{From: from, To: to, Loss: s.TrueLosses[path]})
	}
	return losses
}
