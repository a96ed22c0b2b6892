package main

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/coexistd/coexistd/internal/textfile"
	"github.com/coexistd/coexistd/solver"
)

// maxProblemBytes fits the largest problem with its losses written in full.
const maxProblemBytes = 128 << 20

// defaultTimeLimit leaves a thousand links time to be read and printed within a second.
const defaultTimeLimit = 500 * time.Millisecond

type solverCommands struct {
	Solve      solveCommand      `cmd:"" help:"Choose channels and powers for an allocation problem."`
	Experiment experimentCommand `cmd:"" help:"Regenerate the paper's figures, the detector's ROC curves and the detection times, as plots and CSV."`
}

type solveCommand struct {
	Problem string `arg:"" help:"A problem in JSON, or - for standard input."`

	JSON      bool           `help:"Print the plan as one JSON object."`
	TimeLimit *time.Duration `help:"How long to search, such as 10ms. The default is 500ms, unless --work is given." placeholder:"TIME"`
	Work      int64          `help:"Search for so many steps, which gives the same plan every time. A millisecond is about 400000." placeholder:"STEPS"`
	Seed      uint64         `help:"Seed of the search and of the random policy." placeholder:"N"`
	Policy    string         `help:"One of default, paper, random, conservative or aggressive." default:"default" placeholder:"NAME" type:"policy"`
	Objective string         `help:"max-rate, or max-links to serve as many links as possible first. The default is the problem's own, or else max-rate." placeholder:"NAME" type:"objective"`
	Raw       bool           `help:"Show the policy's plan as it is, with its violations, instead of repairing it."`
	Plan      string         `help:"Check and repair this plan of your own, instead of making one. - is standard input." placeholder:"FILE"`
}

func (c *solveCommand) Run(ctx context.Context, con *console) error {
	// Neither a search nor a read from a pipe can be interrupted, so they are left behind instead.
	done := make(chan error, 1)
	go func() { done <- c.solve(con) }()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return errors.New("interrupted before there was a plan")
	}
}

func (c *solveCommand) solve(con *console) error {
	options, err := c.options()
	if err != nil {
		return err
	}
	problem, err := c.read(con)
	if err != nil {
		return err
	}
	report := solveReport{Version: 1, Policy: options.Policy, Objective: problem.Objective.String(), Violations: []solver.Violation{}}
	if c.Plan != "" {
		err = c.amend(con, problem, &report)
	} else {
		err = c.search(problem, options, &report)
	}
	if err != nil {
		return err
	}
	if c.JSON {
		return printJSON(con.out, report)
	}
	return report.writeTable(con.out)
}

func (c *solveCommand) search(problem *solver.Problem, options solver.Options, report *solveReport) error {
	runtime.GC() // so that a short search reuses the memory of the text, and is not interrupted to collect it
	start := time.Now()
	plan, err := solver.Solve(problem, options)
	if err != nil {
		return err
	}
	report.Plan, report.Milliseconds = plan, time.Since(start).Seconds()*1000
	if violations := solver.Check(problem, plan); c.Raw {
		report.Violations = append(report.Violations, violations...)
	} else if len(violations) > 0 {
		report.Plan, report.Repaired = solver.Repair(problem, plan), violations
	}
	return nil
}

// amend treats a plan as the daemon does one from an external policy.
func (c *solveCommand) amend(con *console, problem *solver.Problem, report *solveReport) error {
	plan, err := parseInput(con, c.Plan, "plan", solver.ParsePlan)
	if err != nil {
		return err
	}
	start := time.Now()
	report.Plan, report.Amendments = solver.Amend(problem, plan)
	report.Policy, report.Milliseconds = "external", time.Since(start).Seconds()*1000
	if len(report.Amendments) > 0 {
		report.Repaired = solver.Check(problem, plan)
	}
	return nil
}

func (c *solveCommand) options() (o solver.Options, err error) {
	o = solver.Options{Work: c.Work, Seed: c.Seed}
	switch {
	case c.Plan != "" && (c.Raw || c.Policy != string(solver.Default)):
		return o, errors.New("--plan takes the place of a policy, so it can't go with --policy or --raw")
	case c.Plan == "-" && c.Problem == "-":
		return o, errors.New("the problem and the plan can't both come from standard input")
	case c.Work < 0:
		return o, errors.New("--work must be above zero")
	case c.TimeLimit != nil && *c.TimeLimit <= 0:
		return o, errors.New("--time-limit must be above zero")
	case c.TimeLimit != nil:
		o.TimeLimit = *c.TimeLimit
	case c.Work == 0:
		o.TimeLimit = defaultTimeLimit
	}
	o.Policy, err = solver.ParsePolicy(c.Policy)
	return o, err
}

func (c *solveCommand) read(con *console) (*solver.Problem, error) {
	problem, err := parseInput(con, c.Problem, "problem", solver.ParseProblem)
	if err == nil && c.Objective != "" {
		problem.Objective, err = solver.ParseObjective(c.Objective)
	}
	return problem, err
}

// parseInput parses the named file, or standard input for "-".
func parseInput[T any](con *console, name, what string, parse func([]byte) (T, error)) (parsed T, err error) {
	var text []byte
	if name != "-" {
		text, err = textfile.Read(name, maxProblemBytes)
	} else if name = "standard input"; isTerminal(con.in) {
		err = fmt.Errorf("standard input is a terminal: pipe a %s in, or name a file", what)
	} else if text, err = textfile.ReadFrom(con.in, maxProblemBytes); err != nil {
		err = fmt.Errorf("%s: %w", name, err)
	}
	if err != nil {
		return parsed, err
	}
	if parsed, err = parse(text); err != nil {
		err = fmt.Errorf("%s: %w", name, err)
	}
	return parsed, err
}
