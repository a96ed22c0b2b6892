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
	Scenario string        `arg:"" help:"The scenario file."`
	JSON     bool          `help:"Print the summary as JSON."`
	Duration time.Duration `help:"Simulate this long instead."`
	Seed     *uint64       `placeholder:"N" help:"Use this seed instead."`
	policyFlags
	traceFlags
	RealTime bool `help:"Keep to the wall clock, for a modem that is connected to a link."`
	Quiet    bool `short:"q" help:"Do not tell what happens."`
}

func (c *simulateCommand) Run(ctx context.Context, con *console) error {
	scenario, err := c.load()
	if err != nil {
		return err
	}
	run := daemon.Simulation{Scenario: scenario, RealTime: c.RealTime, Log: simulationLog(con)}
	if !c.Quiet {
		story := &narrator{out: con.err}
		run.Decided, run.Progress = story.decided, story.watch
	}
	recorder, err := c.record(&run)
	if err != nil {
		return err
	}
	summary, err := run.Run(ctx)
	traceErr := recorder.finish(summary)
	if err != nil {
		return errors.Join(err, traceErr)
	}
	if c.JSON {
		err = printJSON(con.out, summary)
	} else {
		err = printSummary(con.out, summary)
	}
	if ctx.Err() != nil {
		return errors.Join(errors.New("interrupted before the end of the scenario"), traceErr)
	}
	return errors.Join(err, traceErr, objection(summary))
}

func (c *simulateCommand) load() (*config.Scenario, error) {
	scenario, err := config.LoadScenario(c.Scenario)
	if err != nil {
		return nil, err
	}
	if c.Seed != nil {
		scenario.Seed = *c.Seed
	}
	return scenario, errors.Join(c.choose(scenario), overrideDuration(scenario, c.Duration))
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
