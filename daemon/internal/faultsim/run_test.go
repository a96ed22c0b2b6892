package faultsim

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/coordinator"
	"github.com/coexistd/coexistd/daemon/internal/lease"
	"github.com/coexistd/coexistd/daemon/internal/node"
	"github.com/coexistd/coexistd/daemon/internal/policy"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/daemon/internal/simulation"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/solver"
	"github.com/coexistd/coexistd/units"
)

// A run is one schedule: a testbed, two candidates for coordinator, and a storm of faults.
type run struct {
	dice
	setup               *config.Scenario
	world               *simulation.World
	log                 *slog.Logger
	nodes, coordinators []*host
	bucket              bucket
	policy              policy.Func
	outcome
}

// An outcome is what came of a run.
type outcome struct {
	breaches       []string
	epochs, onsets int
	airTime        time.Duration
}

func (r *run) breach(format string, args ...any) {
	r.breaches = append(r.breaches, fmt.Sprintf("at %v, ", r.world.Clock.Now())+fmt.Sprintf(format, args...))
}

func play(seed uint64, logTo slog.Handler) (outcome, error) {
	r := &run{dice: dice{rand.New(rand.NewPCG(seed, 0))}}
	r.setup = r.scenario(seed)
	if r.chance(0.25) {
		// It takes its time in virtual time, so that much happens while it is asked.
		r.policy, r.setup.Zone.Solver.TimeLimit = greedy, r.between(time.Millisecond, 300*time.Millisecond)
	}
	var err error
	if r.world, err = simulation.NewWorld(r.setup); err != nil {
		return outcome{}, err
	}
	r.log = slog.New(virtualTime{logTo, r.world})
	for _, cfg := range r.world.Hosts {
		r.addNode(cfg)
	}
	r.addCoordinator("first")
	r.addCoordinator("second")
	hosts := slices.Concat(r.nodes, r.coordinators)
	for _, h := range hosts {
		r.world.Clock.After(r.between(0, 100*time.Millisecond), h.start)
	}
	r.planStorm()

	r.world.Clock.RunFor(stormEnds + time.Millisecond)
	r.awaitRecovery()
	r.judge()
	for _, h := range hosts {
		h.crash()
	}
	r.world.Clock.Run()
	return r.outcome, nil
}

// greedy is a user's policy that wants all for everyone.
func greedy(_ context.Context, p *solver.Problem) (plan solver.Plan, _ error) {
	for i, l := range p.Links {
		plan.Links = append(plan.Links, solver.Assignment{Name: l.Name, Action: solver.Move, Channel: p.Channels[i%len(p.Channels)].Name, Power: slices.Max(l.Levels)})
	}
	return plan, nil
}

func (r *run) addNode(cfg *config.Config) {
	h := r.newHost(cfg.Node.Name)
	r.nodes = append(r.nodes, h)
	h.start = func() {
		if h.stop != nil {
			return
		}
		h.generation++
		generation, w := h.generation, &witness{host: h, sensed: map[units.Hertz]time.Duration{}}
		n := node.New(node.Options{
			Config: cfg, Session: generation, Clock: h, Log: r.log, Detected: r.checkDetection(h), Hit: r.world.Hit(cfg),
			Open: func(s sdr.Settings) (_ sdr.Device, err error) {
				// The process before this one may still have the radio.
				if w.Device, err = r.world.Air.Open(cfg.Node.Name, s); err != nil {
					return nil, errors.New("busy")
				}
				return w, nil
			},
			Send: func(report protocol.Report) {
				if h.generation == generation {
					r.broadcast(h, report)
				}
			},
		})
		h.stop, h.deliverGrant = n.Stop, func(g protocol.Grant) {
			if g.Session == generation {
				w.granted(g)
			}
			n.Deliver(g)
		}
		r.world.Clock.Go(func() {
			if err := n.Run(); err != nil {
				r.breach("%s ended: %v", h.name, err)
			}
		})
	}
}

func (r *run) broadcast(from *host, report protocol.Report) {
	for _, to := range r.coordinators {
		from.send(to, func() { to.deliverReports(report) })
	}
}

func (r *run) addCoordinator(name string) {
	h := r.newHost(name)
	r.coordinators = append(r.coordinators, h)
	h.start = func() {
		if h.stop != nil {
			return
		}
		h.generation++
		generation := h.generation
		l := lease.New(lease.Config{ID: fmt.Sprint(name, generation), Duration: leaseDuration}, bucketClient{h, generation}, h)
		s := coordinator.NewService(coordinator.Options{
			Settings: coordinator.Settings{Zone: r.world.Zone, Seed: r.Uint64()},
			Clock:    h, Go: r.world.Clock.Go, Policy: r.policy, Lease: l, Log: r.log.With("coordinator", name),
			Send: func(g protocol.Grant) {
				if h.generation == generation {
					r.carry(h, g)
				}
			},
		})
		h.deliverReports, h.stop = s.Deliver, func() { l.Stop(); s.Stop() }
		r.world.Clock.Go(l.Run)
		r.world.Clock.Go(func() { _ = s.Run() }) // it cannot fail
	}
}

func (r *run) carry(from *host, g protocol.Grant) {
	to := r.nodes[slices.IndexFunc(r.nodes, func(h *host) bool { return h.name == g.Node })]
	r.epochs = max(r.epochs, int(g.ID.Epoch))
	from.send(to, func() { to.deliverGrant(g) })
}

// checkDetection catches a node that takes our own links for a primary user.
func (r *run) checkDetection(h *host) func(node.Detection) {
	return func(d node.Detection) {
		now := r.world.Clock.Now()
		since := now - 50*time.Millisecond
		for _, p := range r.setup.Primaries {
			if p.Band == d.Channel.Band && slices.ContainsFunc(p.On, func(s config.Span) bool { return s.From <= now && s.To > since }) {
				return
			}
		}
		r.breach("%s heard a primary user on %s, where there was none", h.name, d.Channel.Name)
	}
}

// awaitRecovery runs on until a link is on air under a Grant from after the storm.
func (r *run) awaitRecovery() {
	for r.world.Clock.Now() < recoveryBy {
		r.world.Clock.RunFor(100 * time.Millisecond)
		for _, usage := range r.world.Air.Referee().Verdict().Radios {
			if usage.Last > stormEnds+r.world.Zone.GrantLifetime {
				return
			}
		}
	}
	r.breach("no link is back on air")
}

func (r *run) judge() {
	verdict := r.world.Air.Referee().Verdict()
	r.breaches = append(r.breaches, verdict.Causes...)
	for _, v := range verdict.First {
		r.breaches = append(r.breaches, v.String())
	}
	r.onsets = verdict.Onsets
	for _, usage := range verdict.Radios {
		r.airTime += usage.AirTime
	}
}

// virtualTime stamps log lines with the simulation's time.
type virtualTime struct {
	slog.Handler
	world *simulation.World
}

func (v virtualTime) Handle(ctx context.Context, record slog.Record) error {
	record.Time, record.Message = time.Time{}, fmt.Sprintf("%.4f %s", v.world.Clock.Now().Seconds(), record.Message)
	return v.Handler.Handle(ctx, record)
}

func (v virtualTime) WithAttrs(attrs []slog.Attr) slog.Handler {
	return virtualTime{v.Handler.WithAttrs(attrs), v.world}
}
