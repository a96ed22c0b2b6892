package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/solver"
)

type simulateCommand struct {
	Scenario string        `arg:"" help:"The scenario file."`
	JSON     bool          `help:"Print the summary as JSON."`
	Duration time.Duration `help:"Simulate this long instead."`
	Seed     *uint64       `placeholder:"N" help:"Use this seed instead."`
	Policy   string        `placeholder:"NAME" help:"Use this policy instead: default, paper, random, conservative or aggressive." type:"policy"`
	RealTime bool          `help:"Keep to the wall clock, for a modem that is connected to a link."`
	Quiet    bool          `short:"q" help:"Do not log the decisions."`
}

func (c *simulateCommand) Run(ctx context.Context, con *console) error {
	scenario, err := c.load()
	if err != nil {
		return err
	}
	run := daemon.Simulation{Scenario: scenario, RealTime: c.RealTime, Log: simulationLog(con)}
	if !c.Quiet {
		run.Decided = func(d status.Decision) { fmt.Fprintf(con.err, "%9.3f s  %s\n", d.Uptime, d.Summary()) }
	}
	summary, err := run.Run(ctx)
	if err != nil {
		return err
	}
	if c.JSON {
		err = printJSON(con.out, summary)
	} else {
		err = printSummary(con.out, summary)
	}
	if ctx.Err() != nil {
		return errors.New("interrupted before the end of the scenario")
	}
	return errors.Join(err, objection(summary))
}

func (c *simulateCommand) load() (*config.Scenario, error) {
	scenario, err := config.LoadScenario(c.Scenario)
	if err != nil {
		return nil, err
	}
	if c.Seed != nil {
		scenario.Seed = *c.Seed
	}
	if c.Policy != "" {
		policy, err := solver.ParsePolicy(c.Policy)
		if err != nil {
			return nil, err
		}
		scenario.Zone.Solver.Policy = string(policy)
	}
	return scenario, overrideDuration(scenario, c.Duration)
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

// simulationLog leaves out the routine lines of a dozen nodes, unless debugging was asked for.
func simulationLog(con *console) *slog.Logger {
	if con.log.Enabled(context.Background(), slog.LevelDebug) {
		return con.log
	}
	return slog.New(slog.NewTextHandler(con.err, &slog.HandlerOptions{Level: slog.LevelWarn}))
}

func objection(s daemon.Summary) error {
	if s.Violations == 0 {
		return nil
	}
	return fmt.Errorf("%s: the referee saw %d violation(s)", slices.Concat(s.Causes, s.FirstViolations)[0], s.Violations)
}

func printSummary(out io.Writer, s daemon.Summary) error {
	fmt.Fprintf(out, "Simulated %.1f s with seed %d and the %s policy.\n\n", s.Duration, s.Seed, s.Policy)
	table := newTable(out)
	fmt.Fprintln(table, "LINK\tON AIR\tHANDOVERS\tCHANNEL\tPOWER\tRATE")
	for _, l := range s.Links {
		fmt.Fprintf(table, "%s\t%.1f%%\t%d\t%s\n", l.Name, 100*l.AirShare, l.Handovers, linkCells(l.Link))
	}
	if len(s.Primaries) > 0 {
		fmt.Fprintln(table, "\nPRIMARY\tVISITS\tHEARD\tFIRST AFTER\tSLOWEST\tHARMED")
	}
	for _, p := range s.Primaries {
		first, slowest := "-", "-"
		if p.Heard > 0 {
			first, slowest = fmt.Sprintf("%.0f ms", 1000**p.FirstDetection), fmt.Sprintf("%.0f ms", 1000**p.WorstDetection)
		}
		fmt.Fprintf(table, "%s\t%d\t%d\t%s\t%s\t%.2f%%\n", p.Name, p.Visits, p.Heard, first, slowest, 100*p.HarmedShare)
	}
	fmt.Fprintf(table, "\nDecisions\t%d, with %d handover(s)\n", s.Decisions, s.Handovers)
	fmt.Fprintf(table, "Primary user onsets\t%d\n", s.Onsets)
	fmt.Fprintf(table, "Slowest reaction\t%.1f ms of %.0f ms allowed for a busy primary user\n", 1000*s.WorstReaction, 1000*s.AllowedReaction)
	for _, m := range s.Margins {
		fmt.Fprintf(table, "Least margin\t%v at %s on %s\n", m.Worst, m.Receiver, m.Channel)
	}
	fmt.Fprintf(table, "Violations\t%d\n", s.Violations)
	// A cause explains many violations that are all alike.
	const fewest = 3
	for _, line := range slices.Concat(s.Causes[:min(len(s.Causes), fewest)], s.FirstViolations[:min(len(s.FirstViolations), fewest)]) {
		fmt.Fprintf(table, "  %s\n", line)
	}
	return table.Flush()
}

// linkCells returns a link's channel, power and rate as cells of a table.
func linkCells(l status.Link) string {
	if !l.Transmitting {
		return l.Channel + "\tmuted\t-"
	}
	return fmt.Sprintf("%s\t%v\t%v", l.Channel, l.Power, l.Rate)
}
