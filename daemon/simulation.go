package daemon

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/control"
	"github.com/coexistd/coexistd/daemon/internal/frontend"
	"github.com/coexistd/coexistd/daemon/internal/simulation"
	"github.com/coexistd/coexistd/internal/lifecycle"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/internal/trace"
)

// What a Simulation tells of itself. Their JSON forms are those of the HTTP API and of "coexistd simulate".
type (
	// A Decision is one plan that changed something.
	Decision = status.Decision
	// A Snapshot is the state of all nodes and of their zone.
	Snapshot = status.Snapshot
	// A Summary is how a simulation went.
	Summary = simulation.Summary
	// A LinkSummary is one link's part of a Summary.
	LinkSummary = simulation.LinkSummary
)

// A TraceStep is what happened in one stretch of a simulation, as in "coexistd simulate --trace".
type TraceStep = trace.Step

// Simulation says how to run a scenario.
type Simulation struct {
	Scenario *config.Scenario
	Log      *slog.Logger
	// Policy, if set, makes the plans in place of the scenario's.
	Policy Policy
	// RealTime paces the run by the wall clock. Listener, which is optional,
	// serves the page, the API and the metrics meanwhile.
	RealTime bool
	Listener net.Listener

	// Decided and Progress, both optional, are called on Run's goroutine: the
	// first for each decision, the second every few simulated milliseconds.
	Decided  func(Decision)
	Progress func(now time.Duration, snapshot func() Snapshot)
	// Traced, which is optional, is called there too, after each TraceEvery of
	// simulated time. That is a multiple of 10 ms, or zero for 100 ms.
	Traced     func(TraceStep)
	TraceEvery time.Duration
}

// Run runs the scenario for its duration, or until ctx ends, and sums up what
// has happened by then. The same scenario always gives the same Summary.
func (o Simulation) Run(ctx context.Context) (_ Summary, err error) {
	if o.Scenario == nil {
		return Summary{}, errors.New("there is no scenario to run")
	}
	log := cmp.Or(o.Log, slog.Default())
	hooks, front := control.Hooks{}, frontend.New(log)
	if o.Listener != nil {
		hooks = front.Hooks()
	}
	hooks.Policy = o.Policy
	hooks.Decided = func(d Decision) {
		if d = front.Publish(d); o.Decided != nil {
			o.Decided(d)
		}
	}
	s, err := simulation.New(o.Scenario, nil, hooks, log)
	if err != nil {
		return Summary{}, err
	}
	var parts lifecycle.Group
	defer func() { err = errors.Join(err, parts.Stop(), s.Close()) }()

	var tracer *simulation.Tracer
	if o.Traced != nil {
		if tracer, err = simulation.NewTracer(s, cmp.Or(o.TraceEvery, 100*time.Millisecond), o.Traced); err != nil {
			return Summary{}, err
		}
		defer tracer.Flush()
	}
	front.Show(s)
	if o.Listener != nil {
		web, err := front.Serve(o.Listener, "")
		if err != nil {
			return Summary{}, err
		}
		parts.Start("the web server", web)
	}
	err = s.Run(ctx, o.Scenario.Duration, o.RealTime, func(now time.Duration) {
		if tracer != nil {
			tracer.Advance(now)
		}
		if o.Progress != nil {
			o.Progress(now, s.Snapshot)
		}
	})
	return s.Summary(), err
}
