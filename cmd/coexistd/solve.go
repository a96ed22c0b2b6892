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
	Experiment experimentCommand `cmd:"" help:"Regenerate the paper's figures and the detector's ROC curves, as plots and CSV."`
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
	runtime.GC() // so that a short search reuses the memory of the text, and is not interrupted to collect it
	start := time.Now()
	plan, err := solver.Solve(problem, options)
	if err != nil {
		return err
	}
	report := solveReport{
		Version: 1, Policy: options.Policy, Objective: problem.Objective.String(), Milliseconds: time.Since(start).Seconds() * 1000,
		Plan: plan, Violations: []solver.Violation{},
	}
	if violations := solver.Check(problem, plan); c.Raw {
		report.Violations = append(report.Violations, violations...)
	} else if len(violations) > 0 {
		report.Plan, report.Repaired = solver.Repair(problem, plan), violations
	}
	if c.JSON {
		return printJSON(con.out, report)
	}
	return report.writeTable(con.out)
}

func (c *solveCommand) options() (o solver.Options, err error) {
	o = solver.Options{Work: c.Work, Seed: c.Seed}
	switch {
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

func (c *solveCommand) read(con *console) (problem *solver.Problem, err error) {
	var text []byte
	name := c.Problem
	if name != "-" {
		text, err = textfile.Read(name, maxProblemBytes)
	} else if name = "standard input"; isTerminal(con.in) {
		err = errors.New("standard input is a terminal: pipe a problem in, or name a file")
	} else if text, err = textfile.ReadFrom(con.in, maxProblemBytes); err != nil {
		err = fmt.Errorf("%s: %w", name, err)
	}
	if err != nil {
		return nil, err
	}
	if problem, err = solver.ParseProblem(text); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if c.Objective != "" {
		problem.Objective, err = solver.ParseObjective(c.Objective)
	}
	return problem, err
}
