package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"slices"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon"
	"github.com/coexistd/coexistd/examples"
)

type demoCommand struct {
	Duration time.Duration `help:"Stop after this long, instead of at Ctrl-C."`
	Listen   string        `placeholder:"ADDRESS" help:"Serve the page and metrics here (default: 127.0.0.1:9752, or a free port if that is taken)."`
	Scenario string        `placeholder:"FILE" help:"Play this scenario, over and over, instead of the built-in one."`
	policyFlags
}

func (c *demoCommand) Run(ctx context.Context, con *console) error {
	scenario, err := c.load()
	if err != nil {
		return err
	}
	listener, err := c.listen()
	if err != nil {
		return err
	}
	defer func() { _ = listener.Close() }() // the server has usually closed it already

	fmt.Fprintf(con.out, "%d links on simulated air. No radio is used. Ctrl-C stops.\n", len(scenario.Links))
	fmt.Fprintf(con.out, "Live page  http://%[1]s/\nMetrics    http://%[1]s/metrics\n\n", listener.Addr())
	story := &narrator{out: con.out}
	summary, err := daemon.Simulation{
		Scenario: scenario, RealTime: true, Listener: listener, Log: simulationLog(con),
		Decided: story.decided, Progress: story.watch,
	}.Run(ctx)
	if err != nil {
		return err
	}
	return errors.Join(printSummary(con.out, summary), objection(summary))
}

func (c *demoCommand) load() (scenario *config.Scenario, err error) {
	if c.Scenario != "" {
		scenario, err = config.LoadScenario(c.Scenario)
	} else {
		scenario, err = config.ParseScenario("demo", []byte(examples.Demo))
	}
	if err != nil {
		return nil, err
	}
	repeat(scenario)
	return scenario, errors.Join(c.choose(scenario), overrideDuration(scenario, c.Duration))
}

// repeat makes a scenario endless, with the schedules of its primary users and neighbours played many times over.
func repeat(s *config.Scenario) {
	for _, others := range [][]config.Primary{s.Primaries, s.Neighbours} {
		for i := range others {
			others[i].On, others[i].Busy = repeated(others[i].On, s.Duration), repeated(others[i].Busy, s.Duration)
		}
	}
	s.Duration = math.MaxInt64
}

// repeated leaves a schedule alone that outlasts the period.
func repeated(spans []config.Span, period time.Duration) []config.Span {
	const mostSpans, longest = 10_000, 365 * 24 * time.Hour
	if len(spans) == 0 || spans[len(spans)-1].To > period {
		return spans
	}
	all := slices.Clone(spans)
	for shift := period; len(all) < mostSpans && shift < longest; shift += period {
		for _, span := range spans {
			all = append(all, config.Span{From: span.From + shift, To: span.To + shift})
		}
	}
	return all
}

func (c *demoCommand) listen() (net.Listener, error) {
	if c.Listen != "" {
		return net.Listen("tcp", c.Listen)
	}
	if listener, err := net.Listen("tcp", config.DefaultListen); err == nil {
		return listener, nil
	}
	return net.Listen("tcp", "127.0.0.1:0")
}
