package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/internal/testbed"
)

// roomFlags say where a testbed is rehearsed.
type roomFlags struct {
	Room string `placeholder:"FILE" help:"Where the testbed's hosts stand, and which primary users come."`
	Zone string `placeholder:"NAME" help:"The zone to rehearse, if not the testbed's first."`
}

// stage loads a testbed's folder, or the config of a host on its own.
func (f roomFlags) stage(path string) (*config.Scenario, error) {
	hosts, err := f.hosts(path)
	if err != nil {
		return nil, err
	}
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	return config.LoadRehearsal(filepath.Base(absolute), hosts, f.Room)
}

func (f roomFlags) hosts(path string) ([]*config.Config, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		bed, err := testbed.Open(path)
		if err != nil {
			return nil, err
		}
		return bed.Configs(f.Zone)
	}
	host, err := config.Load(path)
	switch {
	case err != nil:
		return nil, err
	case host.Fleet != nil:
		return nil, fmt.Errorf(`%s is one host of a fleet: give the folder that "coexistd fleet init" wrote`, path)
	case f.Zone != "":
		return nil, fmt.Errorf("--zone is for a testbed's folder, and %s is a host on its own", path)
	}
	return []*config.Config{host}, nil
}

type rehearseCommand struct {
	Testbed string `arg:"" help:"The folder that \"fleet init\" wrote, or the config of a host on its own."`
	roomFlags
	Live   bool   `help:"Keep to the wall clock and serve the page, over and over until Ctrl-C."`
	Listen string `placeholder:"ADDRESS" help:"With --live, serve the page here (default: 127.0.0.1:9752, or a free port if that is taken)."`
	Strict bool   `help:"Fail also if a host takes no part, or a link never gets on air."`
	runFlags
}

func (c *rehearseCommand) Run(ctx context.Context, con *console) error {
	if c.Listen != "" && !c.Live {
		return errors.New("--listen needs --live: in virtual time there is no page")
	}
	scenario, err := c.stage(c.Testbed)
	if err != nil {
		return err
	}
	run := daemon.Simulation{Scenario: scenario}
	if c.Live {
		repeat(scenario)
		if run.Listener, err = (&demoCommand{Listen: c.Listen}).listen(); err != nil {
			return err
		}
		defer func() { _ = run.Listener.Close() }() // the server has usually closed it already
		run.RealTime = true
	}
	if err := c.adjust(scenario); err != nil {
		return err
	}
	c.introduce(con, run)

	var end daemon.Snapshot
	run.Progress = func(now time.Duration, snapshot func() daemon.Snapshot) {
		if now >= scenario.Duration || now%time.Second == 0 {
			end = snapshot()
		}
	}
	summary, err := c.play(ctx, con, run)
	idle := idlers(summary, end)
	for _, line := range idle {
		con.warn("%s", line)
	}
	if c.Strict && len(idle) > 0 {
		err = errors.Join(err, errors.New("not all of the testbed took part, and --strict is set"))
	}
	return err
}

func (c *rehearseCommand) introduce(con *console, run daemon.Simulation) {
	if !c.Quiet {
		fmt.Fprintf(con.err, "%d host(s) on simulated air. Each transmitter sends the test waveform, enabled or not. No radio is used.\n", len(run.Scenario.Hosts))
		if len(run.Scenario.Links) > 0 && !run.Scenario.StatesLosses() {
			fmt.Fprintln(con.err, "The configs state no losses, so the coordinator is told the true ones, as after a survey.")
		}
	}
	if c.Live {
		fmt.Fprintf(con.err, "Live page  http://%[1]s/\nMetrics    http://%[1]s/metrics\n", run.Listener.Addr())
	}
}

// idlers says who has had no share in a rehearsal. The referee has nothing against a testbed that stays silent.
func idlers(s daemon.Summary, end daemon.Snapshot) (lines []string) {
	if end.Zone == nil {
		return nil
	}
	if !slices.ContainsFunc(end.Nodes, func(n status.Node) bool { return n.Role == config.Transmitter }) {
		lines = append(lines, `no host is a transmitter, so nothing was sent: set node.role = "transmitter" in a config`)
	}
	for _, m := range end.Zone.Members {
		if m.Trouble.Given() {
			lines = append(lines, fmt.Sprintf("the host %s takes no part: %s", m.Name, m.Trouble))
		}
	}
	for _, n := range end.Nodes {
		at := slices.IndexFunc(s.Links, func(l daemon.LinkSummary) bool { return l.Name == n.Link })
		if n.Role == config.Transmitter && (at < 0 || s.Links[at].AirShare == 0) {
			lines = append(lines, fmt.Sprintf("the link %s never got on air: %s", n.Link, n.Silence))
		}
	}
	return lines
}
