package policy

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/coexistd/coexistd/solver"
)

// A process that has never answered may still be importing its libraries. Plan
// does not wait for it, but it is killed only after a grace, which doubles each
// time that it was not enough.
const (
	firstGrace   = 2 * time.Second
	longestGrace = 2 * time.Minute
)

// A Command is a program and its arguments, run without a shell.
type Command struct {
	Argv []string
	// Dir is its working directory, which a relative path to the program also starts from.
	Dir string
}

// Find returns the path of the program, and runs nothing.
func (c Command) Find() (string, error) {
	if len(c.Argv) == 0 || c.Argv[0] == "" {
		return "", errors.New("the policy's command is empty")
	}
	program := c.Argv[0]
	if strings.Contains(program, "/") && !filepath.IsAbs(program) {
		dir, err := filepath.Abs(c.Dir)
		if err != nil {
			return "", err
		}
		program = filepath.Join(dir, program)
	}
	path, err := exec.LookPath(program)
	if err != nil {
		return "", fmt.Errorf("the policy's command: %w", err)
	}
	return path, nil
}

// A keeper keeps a command running.
type keeper struct {
	command Command
	stderr  *stderrLog
	stopped context.Context

	mu      sync.Mutex // held through an exchange
	process *process   // nil if it could not be started
	grace   time.Duration
}

// NewCommand starts a command, which reads one problem per line from its standard
// input and writes one plan per line to its standard output. After a failure it is
// killed, with its children, and started again. Close ends it.
func NewCommand(c Command, o Options) (*Policy, error) {
	k := &keeper{command: c, stderr: &stderrLog{log: o.Log}, grace: firstGrace}
	p := NewFunc(k.plan, o)
	k.stopped, p.release = p.life, k.close
	if err := k.start(); err != nil {
		p.Close()
		return nil, err
	}
	return p, nil
}

func (k *keeper) start() (err error) {
	k.process, err = start(k.command, k.stderr)
	return err
}

func (k *keeper) plan(ctx context.Context, problem *solver.Problem) (solver.Plan, error) {
	line, err := problem.MarshalJSON()
	if err != nil {
		return solver.Plan{}, err
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	if err := k.stopped.Err(); err != nil {
		return solver.Plan{}, err
	}
	if k.process == nil {
		if err := k.start(); err != nil {
			return solver.Plan{}, failure(Died, "could not be started: %w", err)
		}
	}
	due, _ := ctx.Deadline()
	fresh := !k.process.hasAnswered
	if graceEnds := time.Now().Add(k.grace); fresh && graceEnds.After(due) {
		due = graceEnds
	}
	plan, fault := k.process.exchange(k.stopped, append(line, '\n'), due)
	if fault == nil {
		return plan, nil
	}
	if fresh && fault.Cause == Late {
		k.grace = min(2*k.grace, longestGrace)
	}
	k.process.kill()
	// The next one can start up during the rest. Should that fail, the next call says why.
	if k.process = nil; k.stopped.Err() == nil {
		_ = k.start()
	}
	return solver.Plan{}, fault
}

func (k *keeper) close() {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.process != nil {
		k.process.dismiss()
		k.process = nil
	}
}
