package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"slices"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon"
	"github.com/coexistd/coexistd/examples"
	"github.com/coexistd/coexistd/internal/status"
)

type demoCommand struct {
	Duration time.Duration `help:"Stop after this long, instead of at Ctrl-C."`
	Listen   string        `placeholder:"ADDRESS" help:"Serve the page and metrics here (default: 127.0.0.1:9752, or a free port if that is taken)."`
	Scenario string        `placeholder:"FILE" help:"Play this scenario, over and over, instead of the built-in one."`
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
	return scenario, overrideDuration(scenario, c.Duration)
}

// repeat makes a scenario endless, with its primary users' schedules played many times over.
func repeat(s *config.Scenario) {
	const mostSpans = 10_000
	for i, p := range s.Primaries {
		if len(p.On) == 0 || p.On[len(p.On)-1].To > s.Duration {
			continue
		}
		for shift := s.Duration; len(s.Primaries[i].On) < mostSpans && shift < 365*24*time.Hour; shift += s.Duration {
			for _, on := range p.On {
				s.Primaries[i].On = append(s.Primaries[i].On, config.Span{From: on.From + shift, To: on.To + shift})
			}
		}
	}
	s.Duration = math.MaxInt64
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

// A narrator tells the demo's story: who comes and goes, what is decided, and
// where that leaves the links once they have settled.
type narrator struct {
	out     io.Writer
	on      []string
	pending []status.Decision
	tableAt time.Duration
}

func (n *narrator) decided(d status.Decision) { n.pending = append(n.pending, d) }

func (n *narrator) watch(now time.Duration, snapshot func() status.Snapshot) {
	const settle = 200 * time.Millisecond
	s := snapshot()
	for _, p := range s.Primaries {
		switch i := slices.Index(n.on, p.Name); {
		case p.On && i < 0:
			n.on = append(n.on, p.Name)
			fmt.Fprintf(n.out, "%6.2f s  >>> primary user %s comes on\n", now.Seconds(), p.Name)
		case !p.On && i >= 0:
			n.on = slices.Delete(n.on, i, i+1)
			fmt.Fprintf(n.out, "%6.2f s  <<< primary user %s leaves\n", now.Seconds(), p.Name)
		}
	}
	for _, d := range n.pending {
		fmt.Fprintf(n.out, "%6.2f s  %s\n", d.Uptime, d.Cause)
		for _, change := range d.Changes {
			fmt.Fprintf(n.out, "            %s\n", change.Text)
		}
		n.tableAt = now + settle
	}
	n.pending = nil
	if n.tableAt != 0 && now >= n.tableAt && s.Zone != nil {
		n.tableAt = 0
		n.printZone(s.Zone)
	}
}

func (n *narrator) printZone(z *status.Zone) {
	table := newTable(n.out)
	fmt.Fprintln(table)
	for _, l := range z.Links {
		fmt.Fprintf(table, "          | %s\t%s\n", l.Name, linkCells(l))
	}
	for _, p := range z.Protected {
		if p.Active {
			fmt.Fprintf(table, "          | %s is protected, %v under the limit\n", p.Name, p.Margin)
		}
	}
	fmt.Fprintln(table)
	_ = table.Flush() // the summary reports a broken stdout
}
