package daemon

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/coexistd/coexistd/internal/config"
	"github.com/coexistd/coexistd/internal/daemon/coordinator"
	"github.com/coexistd/coexistd/internal/daemon/node"
	"github.com/coexistd/coexistd/internal/daemon/status"
	"github.com/coexistd/coexistd/internal/daemon/world"
)

const (
	// stride is how much virtual time passes between two chances to stop or to be looked at.
	stride = 10 * time.Millisecond
	// paceSlack is how far a paced simulation may fall behind the wall clock and still catch up.
	paceSlack = 200 * time.Millisecond
)

// A simulation is a scenario's nodes and coordinator at work in virtual time.
type simulation struct {
	// mu lets other goroutines look at the virtual world between strides.
	mu sync.Mutex
	crew
	scenario *config.Scenario
	world    *world.World
	// decisions are kept only as counts, so that memory stays flat.
	decisions int
	handovers map[string]int
	err       error
}

func newSimulation(scenario *config.Scenario, survey *coordinator.Survey, events hooks, log *slog.Logger) (*simulation, error) {
	w, err := world.New(scenario)
	if err != nil {
		return nil, err
	}
	s := &simulation{scenario: scenario, world: w, handovers: map[string]int{}}
	s.service = coordinator.NewService(coordinator.Options{
		Settings: coordinator.Settings{Zone: w.Zone, Repeatable: true, Seed: scenario.Seed, Survey: survey},
		Clock:    w.Clock, Lease: coordinator.Sole{}, Log: log, Send: s.sendGrant, Solved: events.solved,
		Decided: func(d status.Decision) { s.count(d, events.decided) },
	})
	for _, cfg := range w.Hosts {
		opts := node.Options{Config: cfg, Clock: w.Clock, Log: log, Open: w.Opener(cfg), Send: s.sendReport}
		if _, err := s.addNode(events.node(opts)); err != nil {
			return nil, errors.Join(err, s.closeModems())
		}
	}

	w.Clock.Go(s.service.Run)
	for _, n := range s.nodes {
		w.Clock.Go(func() {
			if err := n.Run(); s.err == nil {
				s.err = err
			}
		})
	}
	return s, nil
}

func (s *simulation) count(d status.Decision, pass func(status.Decision)) {
	s.decisions++
	for _, change := range d.Changes {
		if change.Action == status.Move {
			s.handovers[change.Link]++
		}
	}
	if d.Uptime = status.SecondsOf(s.world.Clock.Now()); pass != nil {
		pass(d)
	}
}

// run advances the simulation to the time end, or until ctx ends, calling
// strode after each stride. Paced, it keeps to the wall clock; on a busy host it
// then runs slow rather than letting the radios' timing slip.
func (s *simulation) run(ctx context.Context, end time.Duration, paced bool, strode func(now time.Duration)) error {
	origin := time.Now()
	for now := time.Duration(0); now < end && ctx.Err() == nil && s.err == nil; {
		s.mu.Lock()
		s.world.Clock.RunFor(min(stride, end-now))
		now = s.world.Clock.Now()
		s.mu.Unlock()
		strode(now)
		if paced {
			ahead := now - time.Since(origin)
			origin = origin.Add(max(-ahead-paceSlack, 0))
			time.Sleep(ahead)
		}
	}
	return s.err
}

// close shuts the nodes down, as SIGTERM would.
func (s *simulation) close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stopNodes()
	s.service.Stop()
	s.world.Clock.Run()
	return s.closeModems()
}

func (s *simulation) snapshot() status.Snapshot {
	s.mu.Lock()
	defer s.mu.Unlock()
	snapshot := s.crew.snapshot()
	snapshot.Uptime = status.SecondsOf(s.world.Clock.Now())
	on := s.world.Air.PrimariesOn()
	for _, p := range s.scenario.Primaries {
		snapshot.Primaries = append(snapshot.Primaries, status.Primary{Name: p.Name, On: slices.Contains(on, p.Name), Position: &p.Position})
	}
	return snapshot
}

func (s *simulation) spectra() []status.Spectrum {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.crew.spectra()
}

func (s *simulation) setOperatorMute(muted bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.crew.setOperatorMute(muted)
}

func (s *simulation) setPrimary(name string, on bool) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.world.Air.SetPrimary(name, on)
}
