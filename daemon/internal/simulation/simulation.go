// Package simulation owns running a scenario: the real nodes and coordinator, on
// simulated air and in virtual time.
package simulation

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/control"
	"github.com/coexistd/coexistd/daemon/internal/coordinator"
	"github.com/coexistd/coexistd/daemon/internal/node"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/lifecycle"
	"github.com/coexistd/coexistd/internal/status"
)

const (
	// stride is how much virtual time passes between two chances to stop or to be looked at.
	stride = 10 * time.Millisecond
	// paceSlack is how far a paced simulation may fall behind the wall clock and still catch up.
	paceSlack = 200 * time.Millisecond
)

// A Simulation is a scenario's nodes and coordinator at work in virtual time.
type Simulation struct {
	// mu lets other goroutines look at the virtual world between strides.
	mu       sync.Mutex
	loops    control.Loops
	parts    []lifecycle.Part
	scenario *config.Scenario
	world    *World
	// sites holds each node's name on the air.
	sites map[string]string
	// decisions are kept only as counts, so that memory stays flat.
	decisions int
	handovers map[string]int
	// meters are by transmitter.
	meters map[string]*meter
	// repairs and fallbacks are the first few, in words.
	repairs, fallbacks []string
	err                error
}

// New returns a Simulation at time zero. The survey is optional.
func New(scenario *config.Scenario, survey *coordinator.Survey, hooks control.Hooks, log *slog.Logger) (*Simulation, error) {
	w, err := NewWorld(scenario)
	if err != nil {
		return nil, err
	}
	s := &Simulation{sites: map[string]string{}, scenario: scenario, world: w, handovers: map[string]int{}, meters: map[string]*meter{}}
	for _, l := range scenario.Links {
		s.meters[Transmitter(l.Name)] = &meter{referee: w.Air.Referee(), radio: Transmitter(l.Name), channel: l.Home}
	}
	s.loops.Coordinator = coordinator.NewService(coordinator.Options{
		Settings: coordinator.Settings{Zone: w.Zone, Seed: scenario.Seed, Survey: survey},
		Clock:    w.Clock, Go: w.Clock.Go, Policy: hooks.Policy, Lease: coordinator.Sole{}, Log: log, Send: s.sendGrant, Solved: hooks.Solved,
		Decided: func(d status.Decision) { s.count(d, hooks.Decided) },
	})
	for _, cfg := range w.Hosts {
		s.sites[cfg.Node.Name] = cfg.Node.Site()
		opts := node.Options{Config: cfg, Clock: w.Clock, Log: log, Open: w.Opener(cfg), Hit: w.Hit(cfg), Send: s.loops.SendReport}
		if _, err := s.loops.AddNode(hooks.Node(opts)); err != nil {
			return nil, errors.Join(err, s.loops.StopModems())
		}
	}

	s.start("the coordinator", s.loops.Coordinator)
	for i, n := range s.loops.Nodes {
		s.start(w.Hosts[i].Node.Name, n)
	}
	return s, nil
}

// start runs a part as a task of the virtual clock.
func (s *Simulation) start(name string, part lifecycle.Part) {
	s.parts = append(s.parts, part)
	s.world.Clock.Go(func() {
		if err := part.Run(); err != nil && s.err == nil {
			s.err = fmt.Errorf("%s: %w", name, err)
		}
	})
}

func (s *Simulation) sendGrant(g protocol.Grant) {
	if m := s.meters[s.sites[g.Node]]; m != nil {
		m.granted(g)
	}
	s.loops.SendGrant(g)
}

func (s *Simulation) count(d status.Decision, pass func(status.Decision)) {
	s.decisions++
	for _, change := range d.Changes {
		if change.Action == status.Move {
			s.handovers[change.Link]++
		}
	}
	d.Uptime = status.SecondsOf(s.world.Clock.Now())
	s.repairs, s.fallbacks = keepFirst(s.repairs, d.Uptime, d.Repairs...), keepFirst(s.fallbacks, d.Uptime, d.Fallback)
	if pass != nil {
		pass(d)
	}
}

func keepFirst(kept []string, at status.Seconds, texts ...string) []string {
	const most = 16
	for _, text := range texts {
		if text != "" && len(kept) < most {
			kept = append(kept, fmt.Sprintf("at %.2f s: %s", at, text))
		}
	}
	return kept
}

// Run advances the simulation to the time end, or until ctx ends, calling
// progress after each stride. Paced, it keeps to the wall clock; on a busy host it
// then runs slow rather than letting the radios' timing slip.
func (s *Simulation) Run(ctx context.Context, end time.Duration, paced bool, progress func(now time.Duration)) error {
	origin := time.Now()
	for now := time.Duration(0); now < end && ctx.Err() == nil && s.err == nil; {
		s.mu.Lock()
		s.world.Clock.RunFor(min(stride, end-now))
		now = s.world.Clock.Now()
		s.mu.Unlock()
		progress(now)
		if paced {
			ahead := now - time.Since(origin)
			origin = origin.Add(max(-ahead-paceSlack, 0))
			time.Sleep(ahead)
		}
	}
	return s.err
}

// Close shuts the nodes down, as SIGTERM would.
func (s *Simulation) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, part := range slices.Backward(s.parts) {
		part.Stop()
	}
	s.world.Clock.Run()
	return s.loops.StopModems()
}

// Snapshot implements frontend.Backend.
func (s *Simulation) Snapshot() status.Snapshot {
	s.mu.Lock()
	defer s.mu.Unlock()
	snapshot := s.loops.Snapshot()
	snapshot.Uptime = status.SecondsOf(s.world.Clock.Now())
	on := s.world.Air.PrimariesOn()
	for _, p := range s.scenario.Primaries {
		snapshot.Primaries = append(snapshot.Primaries, status.Primary{Name: p.Name, On: slices.Contains(on, p.Name), Position: &p.Position})
	}
	return snapshot
}

// Spectra implements frontend.Backend.
func (s *Simulation) Spectra() []status.Spectrum {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.loops.Spectra()
}

// SetOperatorMute implements frontend.Backend.
func (s *Simulation) SetOperatorMute(muted bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.loops.SetOperatorMute(muted)
}

// SetPrimary implements frontend.Backend.
func (s *Simulation) SetPrimary(name string, on bool) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.world.Air.SetPrimary(name, on)
}
