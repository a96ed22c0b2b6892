package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon"
)

type simulateCommand struct {
	Scenario string `arg:"" help:"The scenario file."`
	runFlags
	RealTime bool `help:"Keep to the wall clock, for a modem that is connected to a link."`
}

func (c *simulateCommand) Run(ctx context.Context, con *console) error {
	scenario, err := config.LoadScenario(c.Scenario)
	if err != nil {
		return err
	}
	if err := c.adjust(scenario); err != nil {
		return err
	}
	_, err = c.play(ctx, con, daemon.Simulation{Scenario: scenario, RealTime: c.RealTime})
	return err
}

// runFlags are those of one run, of a scenario or of a rehearsal.
type runFlags struct {
	JSON     bool          `help:"Print the summary as JSON."`
	Duration time.Duration `help:"Simulate this long instead."`
	Seed     *uint64       `placeholder:"N" help:"Use this seed instead."`
	policyFlags
	traceFlags
	Quiet bool `short:"q" help:"Do not tell what happens."`
}

func (c *runFlags) adjust(scenario *config.Scenario) error {
	if c.Seed != nil {
		scenario.Seed = *c.Seed
	}
	return errors.Join(c.choose(scenario), overrideDuration(scenario, c.Duration))
}

// play runs a simulation and prints its summary. The error includes the referee's objection.
func (c *runFlags) play(ctx context.Context, con *console, run daemon.Simulation) (daemon.Summary, error) {
	run.Log = simulationLog(con)
	if progress := run.Progress; !c.Quiet {
		story := &narrator{out: con.err}
		run.Decided, run.Progress = story.decided, func(now time.Duration, snapshot func() daemon.Snapshot) {
			if story.watch(now, snapshot); progress != nil {
				progress(now, snapshot)
			}
		}
	}
	recorder, err := c.record(&run)
	if err != nil {
		return daemon.Summary{}, err
	}
	summary, err := run.Run(ctx)
	traceErr := recorder.finish(summary)
	if err != nil {
		return summary, errors.Join(err, traceErr)
	}
	if c.JSON {
		err = printJSON(con.out, summary)
	} else {
		err = printSummary(con.out, summary)
	}
	// A run with a page is meant to end with Ctrl-C.
	if ctx.Err() != nil && run.Listener == nil {
		return summary, errors.Join(errors.New("interrupted before the end of the scenario"), traceErr)
	}
	return summary, errors.Join(err, traceErr, objection(summary))
}

func overrideDuration(scenario *config.Scenario, d time.Duration) error {
	if d < 0 {
		return fmt.Errorf("--duration is %v, but must be above zero", d)
	}
	if d > 0 {
		scenario.Duration = d
	}
	return nil
}
