package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/compare"
)

type compareCommands struct {
	Compare compareCommand `cmd:"" help:"Run policies on a scenario over many seeds, and write a table, CSV and plots."`
}

type compareCommand struct {
	Scenario string `arg:"" help:"The scenario file."`

	Policy   []string      `placeholder:"NAME" help:"Compare these, with commas between them: default, paper, random, conservative, aggressive, or external for the scenario's command. The default is all, and the first is the baseline."`
	Command  []string      `placeholder:"WORDS" sep:"none" help:"Add your own policy, such as \"python3 mine.py\". No shell is involved. It may be repeated."`
	Seeds    int           `placeholder:"N" default:"10" help:"Run each policy with so many seeds (default: 10)."`
	Seed     *uint64       `placeholder:"N" help:"Start from this seed, instead of the scenario's."`
	Duration time.Duration `help:"Simulate this long instead."`
	Jobs     *int          `placeholder:"N" help:"Run so many simulations at once (default: one for each core)."`
	Out      string        `placeholder:"DIR" default:"comparison" help:"Folder for the plots and CSV files (default: comparison)."`
	Force    bool          `help:"Replace output files that exist."`
}

func (c *compareCommand) Run(ctx context.Context, con *console) error {
	study, err := c.study()
	if err != nil {
		return err
	}
	for _, name := range study.Files() {
		if _, err := os.Lstat(filepath.Join(c.Out, name)); err == nil && !c.Force {
			return fmt.Errorf("%s already exists: choose another folder with --out, or replace it with --force", filepath.Join(c.Out, name))
		}
	}
	if err := os.MkdirAll(c.Out, 0o755); err != nil {
		return err
	}
	study.Log, study.Progress = simulationLog(con), progressLines(con)
	results, err := study.Run(ctx)
	if ctx.Err() != nil {
		err = fmt.Errorf("interrupted after %d of %d seeds", results.Seeds(), study.Seeds)
	}
	if results.Seeds() == 0 {
		return err
	}
	err = errors.Join(err, printComparison(con.out, results))
	if writeErr := results.Write(c.Out); writeErr != nil {
		return errors.Join(err, writeErr)
	}
	fmt.Fprintf(con.out, "\nWrote summary.csv, runs.csv, comparison.png and a timeline of each policy to %s\n", c.Out)
	return err
}

func (c *compareCommand) study() (*compare.Study, error) {
	scenario, err := config.LoadScenario(c.Scenario)
	if err != nil {
		return nil, err
	}
	study := &compare.Study{Scenario: scenario, Seeds: c.Seeds, Jobs: runtime.GOMAXPROCS(0)}
	if c.Seed != nil {
		scenario.Seed = *c.Seed
	}
	if c.Jobs != nil {
		study.Jobs = *c.Jobs
	}
	if err := overrideDuration(scenario, c.Duration); err != nil {
		return nil, err
	}
	for _, flags := range c.policies(scenario) {
		if _, err := parseScenarioPolicy(flags.Policy); err != nil {
			return nil, err
		}
		variant := *scenario
		if err := flags.choose(&variant); err != nil {
			return nil, err
		}
		study.Policies = append(study.Policies, variant.Zone.Solver)
	}
	return study, study.Check()
}

func (c *compareCommand) policies(scenario *config.Scenario) (all []policyFlags) {
	names := c.Policy
	if len(names) == 0 {
		names = append(builtInPolicies(), config.ExternalPolicy)
	}
	// With a command on the command line, "external" need not be the scenario's.
	if scenario.Zone.Solver.Command == nil && (len(c.Policy) == 0 || len(c.Command) > 0) {
		names = slices.DeleteFunc(slices.Clone(names), func(name string) bool { return name == config.ExternalPolicy })
	}
	for _, name := range names {
		all = append(all, policyFlags{Policy: name})
	}
	for _, command := range c.Command {
		all = append(all, policyFlags{Policy: config.ExternalPolicy, Command: &command})
	}
	return all
}

// progressLines tells of each run as it ends, with a guess at the time left.
func progressLines(con *console) func(compare.Progress) {
	began := time.Now()
	return func(p compare.Progress) {
		if p.Done == 0 {
			fmt.Fprintf(con.err, "Starting %d runs.\n", p.Total)
			return
		}
		line := fmt.Sprintf("%d of %d: %s, seed %d", p.Done, p.Total, p.Policy, p.Seed)
		if left := time.Since(began) / time.Duration(p.Done) * time.Duration(p.Total-p.Done); left >= time.Second {
			line += fmt.Sprintf(" (about %v left)", left.Round(time.Second))
		}
		fmt.Fprintln(con.err, forTerminal(line))
	}
}

func printComparison(out io.Writer, r compare.Results) error {
	scenario := r.Study.Scenario
	fmt.Fprintf(out, "%s: %v with each of %d seed(s), from %d. ± is the 95%% confidence interval of the mean.\n\n", scenario.Name, scenario.Duration, r.Seeds(), scenario.Seed)
	table := newTable(out)
	fmt.Fprint(table, "POLICY")
	for _, m := range compare.Metrics {
		fmt.Fprint(table, "\t", m.Heading)
	}
	fmt.Fprintln(table, "\tRATE GAIN\tVIOLATIONS")
	for i, o := range r.Outcomes {
		fmt.Fprint(table, forTerminal(o.Policy))
		for _, m := range compare.Metrics {
			fmt.Fprint(table, "\t", m.Shown(o).Mean().Text(m.Decimals, m.Unit))
		}
		gain := "baseline"
		if i > 0 {
			gain = r.RateGain(o).Gain(1)
		}
		fmt.Fprintf(table, "\t%s\t%d\n", gain, o.Violations())
	}
	if notes := r.Notes(); len(notes) > 0 {
		fmt.Fprintln(table)
		for _, note := range notes {
			fmt.Fprintln(table, forTerminal(note))
		}
	}
	return table.Flush()
}
