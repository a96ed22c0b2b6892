package simulation

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/radios"
	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/sdr/sim"
)

// rehearsal builds the world of a scenario whose nodes have configs of their own.
func rehearsal(s *config.Scenario) (*World, error) {
	w := &World{Clock: &clock.Virtual{}, Reaction: reaction(s), Zone: s.Zone}
	scene := scene(s, w.Reaction)
	// A path-loss model must go by the positions in the configs, right or wrong.
	// Without one they only draw the map, which then shows the room.
	modelled := s.Zone.Losses.Model != nil
	if modelled {
		w.Zone.Channels = s.Hosts[0].Zone.Channels
	}
	for _, cfg := range s.Hosts {
		if cfg.Radio == nil {
			continue
		}
		host := standIn(*cfg, s)
		radio := &scene.Radios[slices.IndexFunc(scene.Radios, func(r sim.Radio) bool { return r.Name == host.Node.Site() })]
		if radio.Profile = sim.Profile(cfg.Radio.Model()); radio.Profile == sim.HackRF {
			w.Reaction = cmp.Or(s.Reaction, halfDuplexReaction)
		}
		if !modelled {
			host.Node.Position = &radio.Position
		}
		w.Hosts = append(w.Hosts, host)
	}
	scene.Reaction = w.Reaction

	var err error
	if w.Air, err = sim.NewAir(scene, w.Clock); err != nil {
		return nil, err
	}
	if !s.StatesLosses() {
		w.Zone.Losses.Known = w.TrueLosses(s)
	}
	for _, host := range w.Hosts {
		if err := w.calibrate(host); err != nil {
			return nil, fmt.Errorf("the radio of %s: %w", host.Node.Name, err)
		}
	}
	return w, nil
}

// standIn returns a host's config without what only its own radio and modem can
// do. A transmitter sends the test waveform whether or not it is enabled, since
// a rehearsal comes before that. Whatever the device is, the World opens only its own.
func standIn(cfg config.Config, s *config.Scenario) *config.Config {
	radio := *cfg.Radio
	radio.SampleRate = cmp.Or(radio.SampleRate, s.SampleRate)
	if !radio.Simulated() {
		radio.RXAntenna, radio.TXAntenna = "", ""
		if radio.Model() != string(sim.HackRF) {
			radio.RXElements = nil
		}
	}
	cfg.Radio, cfg.Receive = &radio, config.Receive{}
	if cfg.Node.Role == config.Transmitter {
		cfg.Transmit.Enabled, cfg.Transmit.Source = true, config.Endpoint{Kind: config.TestSource}
	}
	return &cfg
}

// calibrate replaces a real radio's calibration with the simulated one's. What is
// uncalibrated stays so, and keeps its margin.
func (w *World) calibrate(host *config.Config) error {
	own, cal := host.Calibration, &host.Calibration
	*cal = config.Calibration{Margin: own.Margin}
	if err := radios.Calibrate(host, w.Opener(host)); err != nil || host.Radio.Simulated() || own.File != "" {
		return err
	}
	if own.RXFullScale == nil {
		cal.RXFullScale = nil
	}
	if own.TXFullScale == nil {
		cal.TXFullScale = nil
	}
	return nil
}
