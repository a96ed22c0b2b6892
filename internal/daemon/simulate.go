package daemon

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"time"

	"github.com/coexistd/coexistd/internal/config"
	"github.com/coexistd/coexistd/internal/daemon/status"
)

// Simulation says how to run a scenario.
type Simulation struct {
	Scenario *config.Scenario
	Log      *slog.Logger
	// RealTime paces the run by the wall clock. Listener, which is optional,
	// serves the page, the API and the metrics meanwhile.
	RealTime bool
	Listener net.Listener

	// Decided and Progress, both optional, are called on Run's goroutine: the
	// first for each decision, the second every few simulated milliseconds.
	Decided  func(status.Decision)
	Progress func(now time.Duration, snapshot func() status.Snapshot)
}

// Run runs the scenario for its duration, or until ctx ends, and sums up what
// has happened by then. The same scenario always gives the same Summary.
func (o Simulation) Run(ctx context.Context) (_ Summary, err error) {
	events, front := hooks{}, newFrontEnd(o.Log)
	if o.Listener != nil {
		events = front.hooks()
	}
	events.decided = func(d status.Decision) {
		if d = front.decided(d); o.Decided != nil {
			o.Decided(d)
		}
	}
	s, err := newSimulation(o.Scenario, nil, events, o.Log)
	if err != nil {
		return Summary{}, err
	}
	defer func() { err = errors.Join(err, s.close()) }()

	front.show(s)
	if o.Listener != nil {
		stop, err := front.serve(o.Listener, "")
		if err != nil {
			return Summary{}, err
		}
		defer stop()
	}
	err = s.run(ctx, o.Scenario.Duration, o.RealTime, func(now time.Duration) {
		if o.Progress != nil {
			o.Progress(now, s.snapshot)
		}
	})
	return s.summary(), err
}
