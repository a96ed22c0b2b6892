// Package compare owns the comparison of policies: one scenario, run with every
// policy over the same seeds, and the figures that come of it.
package compare

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon"
	"github.com/coexistd/coexistd/internal/trace/timeline"
)

const mostSeeds = 10_000

// A Study says what to compare.
type Study struct {
	// Scenario gives the first of the Seeds.
	Scenario *config.Scenario
	Seeds    int
	// Policies each replace the scenario's solver. The first is the baseline.
	Policies []config.Solver
	// Jobs is how many simulations run at once. It makes no difference to the results.
	Jobs int
	// Log gets what the runs of the first seed have to say, as the others would mostly repeat it.
	Log *slog.Logger
	// Progress is called at the start and after each run, never twice at once.
	Progress func(Progress)
}

// Progress says how far a Study has come, and which run was the last to end.
type Progress struct {
	Done, Total int
	Policy      string
	Seed        uint64
}

// Check says what keeps the Study from being run.
func (s *Study) Check() error {
	switch {
	case s.Seeds < 1 || s.Seeds > mostSeeds:
		return fmt.Errorf("%d seeds: use from 1 to %d", s.Seeds, mostSeeds)
	case s.Scenario.Seed > math.MaxUint64-uint64(s.Seeds-1):
		return fmt.Errorf("there are no %d seeds from %d on: start lower", s.Seeds, s.Scenario.Seed)
	case s.Jobs < 1:
		return fmt.Errorf("%d jobs: at least one is needed", s.Jobs)
	case len(s.Policies) == 0:
		return errors.New("there is no policy to run")
	case len(s.Scenario.Links) == 0:
		return errors.New("the scenario has no link for a policy to plan for")
	}
	for _, l := range s.Scenario.Links {
		if l.Source.IsModem() || l.Sink.IsModem() {
			return fmt.Errorf("the link %s has a source or sink of its own, which many runs cannot share: compare a scenario without them", l.Name)
		}
	}
	var names []string
	for _, p := range s.Policies {
		if slices.Contains(names, name(p)) {
			return fmt.Errorf("the policy %q is given twice", name(p))
		}
		names = append(names, name(p))
	}
	return nil
}

// name is a built-in policy's, or else the command.
func name(p config.Solver) string {
	if p.Policy == config.ExternalPolicy {
		return strings.Join(p.Command, " ")
	}
	return p.Policy
}

// Run runs a Study that has passed Check. If that fails or ctx ends, the
// Results hold the seeds that all policies had finished.
func (s *Study) Run(ctx context.Context) (Results, error) {
	results := Results{Study: s}
	for _, p := range s.Policies {
		results.Outcomes = append(results.Outcomes, &Outcome{Policy: name(p), Runs: make([]daemon.Summary, s.Seeds)})
	}
	var mu sync.Mutex
	done, total, finished := 0, s.Seeds*len(s.Policies), make([]int, s.Seeds)
	s.Progress(Progress{Total: total})

	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(s.Jobs)
	for run := 0; run < total && ctx.Err() == nil; run++ {
		// The user's own policies come last, and go first: they are the ones that may not start.
		seed, policy := run/len(s.Policies), len(s.Policies)-1-run%len(s.Policies)
		group.Go(func() (err error) {
			o := results.Outcomes[policy]
			if o.Runs[seed], err = s.simulate(ctx, policy, seed, &o.timeline); err != nil {
				return fmt.Errorf("%s, seed %d: %w", o.Policy, s.Scenario.Seed+uint64(seed), err)
			}
			mu.Lock()
			defer mu.Unlock()
			done++
			finished[seed]++
			s.Progress(Progress{done, total, o.Policy, o.Runs[seed].Seed})
			return nil
		})
	}
	err := group.Wait()
	if whole := slices.IndexFunc(finished, func(n int) bool { return n < len(s.Policies) }); whole >= 0 {
		for _, o := range results.Outcomes {
			o.Runs = o.Runs[:whole]
		}
		if err == nil {
			err = ctx.Err()
		}
	}
	return results, err
}

func (s *Study) simulate(ctx context.Context, policy, seed int, first *timeline.Timeline) (daemon.Summary, error) {
	scenario := *s.Scenario
	scenario.Seed, scenario.Zone.Solver = scenario.Seed+uint64(seed), s.Policies[policy]
	run := daemon.Simulation{Scenario: &scenario, Log: slog.New(slog.DiscardHandler)}
	if seed == 0 {
		run.Log, run.Traced = s.Log, first.Add
	}
	summary, err := run.Run(ctx)
	return summary, errors.Join(err, ctx.Err())
}
